"""The search for schedules that are not the best, in generated problems.

Usage: search_control.py BUILD FIRST_SEED COUNT

Each schedule is solved again by SciPy, and its objective is compared with that of CasADi and IPOPT,
by multiple shooting. Exits with 1 if an `ok` one is wrong or worse, or if over 4% are not `ok`.
"""

import csv
import io
import itertools
import os
import random
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from schedules import Control, Problem, by_ipopt, read_schedules, solved_by_scipy

MOST_LOSS = 1e-4


def generated(seed: int) -> Problem:
    """An epidemic with up to three controls, costs that are linear or not, and perhaps a target."""
    draw = random.Random(seed)

    def number(low: float, high: float) -> str:
        return f"{low * (high / low) ** draw.random():.3g}"

    end = float(number(40, 160))
    names = sorted(draw.sample(["cut", "treat", "shots"], draw.randint(1, 3)))
    bounds = {"cut": number(0.4, 0.9), "treat": number(0.1, 0.5), "shots": number(0.01, 0.08)}
    u = {name: name if name in names else "0" for name in bounds}
    gamma, waning = number(0.08, 0.25), draw.choice(["0", number(0.003, 0.03)])
    season = draw.choice(["1", "1", f"(1 + 0.3*sin(t/{number(4, 15)}))"])
    infection = f"{float(gamma) * float(number(1.5, 3.5)):.3g}*{season}*(1 - {u['cut']})*S*I/1000"
    rates = {
        "S": f"{waning}*R - {infection} - {u['shots']}*S",
        "I": f"{infection} - ({gamma} + {u['treat']})*I",
        "R": f"({gamma} + {u['treat']})*I + {u['shots']}*S - {waning}*R",
    }
    start = {"S": 980.0, "I": float(number(3, 30)), "R": 0.0}
    if draw.random() < 0.5:
        sigma = number(0.15, 0.5)
        rates |= {"E": f"{infection} - {sigma}*E", "I": f"{sigma}*E - ({gamma} + {u['treat']})*I"}
        start["E"] = 5.0
    power = draw.choice([2, 2, 1])
    controls = [
        Control(name, 0, float(bounds[name]), end / 10 if draw.random() < 0.15 else None)
        for name in names
    ]
    cost = " + ".join(f"{number(8, 150)}*({one.name}/{one.high})**{power}" for one in controls)
    kind = draw.choice(["none", "none", "budget", "final", "peak"])
    running = {"none": f"I + {cost}", "budget": "I"}.get(kind, f"{number(0.02, 0.3)}*I + {cost}")
    problem = Problem(rates, start, end, controls, running, cost, None)
    if kind == "none":
        return problem
    # Some constant share of every control just meets it, and so more would too.
    share = draw.uniform(0.15, 0.6)
    steady = {one.name: ([0.0], [share * one.high]) for one in controls}
    quantity = {"budget": "spent", "final": "left", "peak": "top"}[kind]
    bound = solved_by_scipy(problem, steady)[quantity]
    return replace(problem, target=(quantity, float(f"{1.1 * bound:.3g}")))


@dataclass(frozen=True)
class Outcome:
    status: str
    loss: float  # beside IPOPT, or NaN where that has failed
    faults: list[str]
    words: str


def examine(build: Path, seed: int) -> Outcome:
    problem = generated(seed)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = [str(build / "episweep"), "control", *problem.write(folder), "--threads", "1"]
        environment = {**os.environ, "EPISWEEP_CACHE": str(build / "tests" / "cache")}
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=True
        )
        (row,) = csv.DictReader(io.StringIO(done.stdout))
        exact = solved_by_scipy(problem, read_schedules(folder / "s.h5")[0])
    objective, peer = float(row["objective"] or "nan"), by_ipopt(problem, 200).objective
    loss = objective / peer - 1
    faults = []
    if row["status"] == "ok":
        faults += [f"worse than IPOPT by {loss:.2g}"] if loss > MOST_LOSS else []
        faults += [f"SciPy has {exact['J']}"] if abs(exact["J"] / objective - 1) > 1e-7 else []
        if problem.target and exact[problem.target[0]] > problem.target[1] * (1 + 1e-8):
            faults.append(f"misses its target, with {exact[problem.target[0]]}")
    effort = re.findall(r"searched for 1 schedule (.*)", done.stderr)[0]
    words = f"seed {seed}: {row['status']}, {loss:+.1e} beside IPOPT, {problem.target}, {effort}"
    return Outcome(row["status"], loss, faults, words)


def main() -> int:
    build, first, count = Path(sys.argv[1]).resolve(), int(sys.argv[2]), int(sys.argv[3])
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(partial(examine, build), range(first, first + count)))
    for one in outcomes:
        print(one.words, *one.faults, sep="; ")
    faults = list(itertools.chain(*(one.faults for one in outcomes)))
    others = sum(one.status != "ok" for one in outcomes)
    losses = np.array([one.loss for one in outcomes if one.status == "ok"])
    print(
        f"{others} of {count} not ok, {len(faults)} faults; IPOPT failed on "
        f"{np.isnan(losses).sum()} of the rest, and the worst loss is {np.nanmax(losses):.1e}"
    )
    return int(bool(faults) or others > 0.04 * count)


if __name__ == "__main__":
    sys.exit(main())
