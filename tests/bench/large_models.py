"""Models with many groups: their speed beside Boost.odeint, and how their costs grow."""

import csv
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from earlier import ROOT
from measure import Array, Bench, spread
from peers import usual_peers
from solving import Trial
from workloads import Workload

DATA = ROOT / "models" / "data"
REDUCTIONS = """
outputs = { top = "peak(sum(a, I[a]))", all = "integral(sum(a, I[a]))", R0 = "r0()" }
grid.beta = { from = 0.04, to = 0.1, count = 10000 }
"""
METHODS = ("msdtm", "dopri5", "rosenbrock", "auto", "rk4", "nsfd")


def table(name: str) -> Array:
    """The numbers of a shipped table, without its labels."""
    _, *lines = csv.reader((DATA / name).read_text().splitlines())
    return np.array([line[1:] for line in lines], dtype=float)


def age_workload(name: str, model: str, people: Array, share: Array, contacts: Array) -> Workload:
    """The equations of `seir-16-ages`, at any size."""

    def rates(_t: float, y: Sequence[float], p: Sequence[float]) -> Array:
        s, e, i, a, _ = np.reshape(y, (5, -1))
        new, onsets = p[0] * s * (contacts @ ((i + a / 2) / people)), e / 4
        ill, well = (0.2 + p[1]) * i, 0.2 * a
        return np.concatenate(
            [-new, new - onsets, share * onsets - ill, (1 - share) * onsets - well, ill + well]
        )

    first, none = 10.0 * (np.arange(len(people)) == 6), 0 * people
    start = [*(people - first), *none, *first, *none, *none]
    data = np.concatenate([people, share, contacts.ravel()])
    ranges = {"beta": (0.04, 0.1), "tau": (0.0, 0.1)}
    rows = 1_500_000 // len(people)
    return Workload(name, model, ranges, 365, start, rates, rows, data=list(data))


def dense_groups(bench: Bench, count: int) -> Workload:
    place = np.arange(count)
    people, share = 1e6 / count * (1.3 - 0.6 * place / count), 0.2 + 0.6 * place / count
    contacts = 1 + 5 * np.exp(-(((place[:, None] - place) * 10 / count) ** 2))
    contacts = contacts * 5 * people / people.sum()
    np.savetxt(bench.folder / f"contacts-{count}.csv", contacts, delimiter=",")
    lines = (DATA.parent / "seir-16-ages.model").read_text().splitlines()
    text = f"""index a, b = 1..{count}; param C[a, b] = matrix("contacts-{count}.csv")
        param N[a] = {people.tolist()}; param p[a] = {share.tolist()}\n"""
    text += "\n".join(line for line in lines if "data/" not in line).replace('"30-34"', "7")
    (bench.folder / f"groups-{count}.model").write_text(text)
    return age_workload(f"groups-{count}", f"groups-{count}.model", people, share, contacts)


def districts() -> Workload:
    people, trips = table("districts.csv")[:, 0], table("commuting.csv")

    def rates(_t: float, y: Sequence[float], p: Sequence[float]) -> Array:
        s, i, _ = np.reshape(y, (3, -1))
        new = p[0] * s * ((1 - p[1]) * i / people + p[1] * (trips @ (i / people)))
        return np.concatenate([-new, new - 0.2 * i, 0.2 * i])

    first = 10.0 * (np.arange(50) == 22)
    start = [*(people - first), *first, *(0 * people)]
    ranges = {"beta": (0.3, 0.6), "away": (0.01, 0.1)}
    data = [*people, *trips.ravel()]
    return Workload("districts", "sir-50-districts", ranges, 300, start, rates, 60_000, data=data)


def beside_odeint(bench: Bench, _backends: list[str]) -> None:
    people, share = table("ages.csv").T
    ages = age_workload("ages", "seir-16-ages", people, share, table("age-contacts.csv"))
    odeint = next(peer for peer in usual_peers(bench) if peer.name == "Boost.odeint")
    for work in (ages, districts(), dense_groups(bench, 60)):
        print(f"{work.name}: {work.rows:,} rows of {len(work.start)} states")
        trial = Trial.of(bench, replace(work, rows=work.rows // 20))
        trial = replace(trial, workload=work)
        sweep = trial.our_sweep("cpu")
        others = {"Boost.odeint": trial.at_its_best(replace(odeint, rows=work.rows // 20))}
        ours = []
        ratios: dict[str, list[float]] = {name: [] for name in others}
        for _ in range(bench.repeats):
            ours.append(microseconds(bench, sweep, work.rows))
            for name, timer in others.items():
                ratios[name] += [timer() / ours[-1]] if timer else []
        print(f"    {spread(ours)} microseconds a row")
        for name, found in ratios.items():
            print(f"    {spread(found)} times as fast as {name}")


def microseconds(bench: Bench, sweep: str, rows: int) -> float:
    return 1e6 * bench.run(sweep) / rows


def in_turns(bench: Bench, small: Callable[[], float], large: Callable[[], float]) -> str:
    pairs = [(small(), large()) for _ in range(bench.repeats)]
    ratios = [second / first for first, second in pairs]
    smalls, larges = map(list, zip(*pairs, strict=True))
    return f"{spread(smalls)} and {spread(larges)}: {spread(ratios)} times"


def compile_times(bench: Bench) -> None:
    print("growth: seconds to compile 16 groups and 60, with a peak, an integral and r0()")
    models = [dense_groups(bench, count).model for count in (16, 60)]
    for method in METHODS:
        more = REDUCTIONS + f"solver.method = '{method}'\n"
        more += "solver.step = 0.1" if method in ("rk4", "nsfd") else ""
        small, large = (f"model = '{model}'\ntime.end = 365\n{more}" for model in models)
        print(
            f"    {method}:",
            in_turns(bench, *(partial(bench.cold_compile, s) for s in (small, large))),
        )


def ring(bench: Bench, count: int, rows: int) -> str:
    links = np.roll(np.eye(count), 1, 0) + np.roll(np.eye(count), -1, 0)
    np.savetxt(bench.folder / f"ring-{count}.csv", links / 2, "%g", ",")
    (bench.folder / f"ring-{count}.model").write_text(f"""index a, b = 1..{count}
        param T[a, b] = matrix("ring-{count}.csv"); param beta = 0.4
        new[a] = beta*S[a]*(0.9*I[a] + 0.1*sum(b, T[a, b]*I[b]))/1e5
        S[a]' = -new[a]; I[a]' = new[a] - I[a]/5; R[a]' = I[a]/5
        S[a](0) = 1e5; I[a](0) = 1 + mod(a, 10); R[a](0) = 0""")
    return f"""model = 'ring-{count}.model'\ntime.end = 300\noutputs.all = "final(sum(a, R[a]))"
        grid.beta = {{ from = 0.3, to = 0.6, count = {rows} }}"""


def peak_megabytes(bench: Bench, sweep: str) -> float:
    """Of the whole run from an empty cache, or of the compiler if that takes more."""
    (bench.folder / "sweep.toml").write_text(sweep)
    command = ["time", "-f%M", str(bench.build / "episweep"), "run", "sweep.toml", "--overwrite"]
    with tempfile.TemporaryDirectory(dir=bench.folder) as cache:
        environment = bench.environment(cache)
        done = subprocess.run(
            command, cwd=bench.folder, env=environment, capture_output=True, check=True
        )
    return int(done.stderr.split()[-1]) / 1000


def events(bench: Bench, count: int, firing: int) -> str:
    lines = ["param v = 1; x' = v; x(0) = 0; m(0) = 0"]
    lines += [f"when x > {k + 0.5}: m = m + 1" for k in range(count)]
    (bench.folder / f"events-{count}.model").write_text("\n".join(lines))
    return f"""model = 'events-{count}.model'\ntime.end = {firing}
        grid.v = {{ from = 1, to = 1.002, count = 20000 }}"""


def growth(bench: Bench, _backends: list[str]) -> None:
    compile_times(bench)
    rings = [ring(bench, count, 20_000) for count in (40, 400)]
    print("growth: a ring of 40 patches and of 400")
    print("    seconds for 20,000 rows:", in_turns(bench, *(partial(bench.run, s) for s in rings)))
    print(
        "    seconds to compile:", in_turns(bench, *(partial(bench.cold_compile, s) for s in rings))
    )
    few = [ring(bench, count, 1000) for count in (40, 400)]
    print("    megabytes:", in_turns(bench, *(partial(peak_megabytes, bench, s) for s in few)))
    print("growth: seconds for 20,000 rows with 20 events and with 200")
    for firing in (20, 200):
        sweeps = events(bench, 20, 20), events(bench, 200, firing)
        timers = (partial(bench.run, sweep) for sweep in sweeps)
        print(f"    if {firing} of the 200 fire:", in_turns(bench, *timers))
