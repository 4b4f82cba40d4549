"""The best schedule against malaria, beside CasADi with IPOPT, and for a posterior's draws."""

import importlib.util
import re
import sys
from pathlib import Path

import numpy as np

from measure import Bench, spread

sys.path.append(str(Path(__file__).parents[1] / "search"))
from schedules import MALARIA, Schedule, by_ipopt, read_schedules, solved_by_scipy

SWEEP = """model = "malaria-control"\ntime.end = 100
    outputs.J = "integral(I + 60*nets^2 + 150*treat^2 + 50*spray^2)"
    [controls]
    nets = { min = 0, max = 0.9 }\ntreat = { min = 0, max = 1 }\nspray = { min = 0, max = 1 }
    """
DRAWS = '[sample]\ndesign = "posterior"\nfile = "draws.csv"'


def seconds_of_search(bench: Bench, sweep: str) -> float:
    """As `control` reports them, without its start, its compiling and its result file."""
    (bench.folder / "control.toml").write_text(sweep)
    flags = ["--minimize", "J", "--overwrite", "--backend", "cpu"]
    said = bench.episweep("control", "control.toml", *flags)
    if ",ok" not in said:
        raise RuntimeError(said)
    return float(re.findall(r"searched for 1 schedule in (\S+) s", said)[0])


def beside_ipopt(bench: Bench, _backends: list[str]) -> None:
    spread_of_draws = np.random.default_rng(1).lognormal(0, 0.15, (1000, 3))
    names = "to_people,to_mosquitoes,gamma"
    draws = np.array([0.1, 0.1, 0.02]) * spread_of_draws
    np.savetxt(bench.folder / "draws.csv", draws, delimiter=",", header=names, comments="")
    ratios = [
        seconds_of_search(bench, SWEEP + DRAWS) / seconds_of_search(bench, SWEEP)
        for _ in range(bench.repeats)
    ]
    print(f"control: one schedule for 1,000 draws takes {spread(ratios)} times as long as for one")
    if importlib.util.find_spec("casadi") is None:
        print("  CasADi is missing")
        return
    least = solved_by_scipy(MALARIA, by_ipopt(MALARIA, 800).schedule)["J"]

    def loss_of(schedule: Schedule) -> float:
        return solved_by_scipy(MALARIA, schedule)["J"] / least - 1

    loss = loss_of(read_schedules(bench.folder / "control.h5")[0])
    # The least work with which the peer's schedule is as good.
    choices = [(pieces, steps) for pieces in range(20, 400, 10) for steps in (1, 2)]
    pieces, steps = next(
        one for one in choices if loss_of(by_ipopt(MALARIA, *one).schedule) <= loss
    )
    pairs = [
        (seconds_of_search(bench, SWEEP), by_ipopt(MALARIA, pieces, steps).seconds)
        for _ in range(bench.repeats)
    ]
    print(
        f"  for one, {spread([1e3 * ours for ours, _ in pairs])} ms, within {loss:.1e} of the least"
    )
    print(
        f"  {spread([theirs / ours for ours, theirs in pairs])} times as fast as CasADi with IPOPT,"
        f" which needs {pieces} pieces of {steps} RK4 steps"
    )
