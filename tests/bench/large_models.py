"""Models with many groups: their speed beside Boost.odeint, and how their costs grow."""

import csv
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from earlier import LAST_RELEASE, ROOT, built
from measure import CHECKED_ROWS, Array, Bench, spread
from peers import Peer, usual_peers
from solving import Trial
from workloads import Workload

DATA = ROOT / "models" / "data"
REDUCTIONS = """
outputs = { top = "peak(sum(a, I[a]))", all = "integral(sum(a, I[a]))", R0 = "r0()" }
grid.beta = { from = 0.04, to = 0.1, count = 10000 }
"""
SIZES = (2, 3, 4, 5, 6, 8, 11, 27, 120)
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

    first, none = 10.0 * (np.arange(len(people)) == min(6, len(people) - 1)), 0 * people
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
    text += "\n".join(line for line in lines if "data/" not in line)
    text = text.replace('"30-34"', str(min(7, count)))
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


def two_strains(bench: Bench) -> Workload:
    """21 groups and two strains that compete for the susceptible, with the peak of all the sick."""
    people = np.linspace(6e4, 3e4, 21)
    place = np.arange(21)
    contacts = (1 + 4 * np.exp(-(((place[:, None] - place) / 3) ** 2))) * 5 * people / people.sum()
    np.savetxt(bench.folder / "strains.csv", contacts, delimiter=",")
    (bench.folder / "strains.model").write_text(f"""index a, b = 1..21; index s = wild, variant
        param C[a, b] = matrix("strains.csv"); param N[a] = {people.tolist()}
        param beta = 0.05; param gain = 1.3; param edge[s] = if(s == wild, 1, gain)
        new[a, s] = beta*edge[s]*S[a]*sum(b, C[a, b]*I[b, s]/N[b])
        S[a]' = -sum(s, new[a, s]); E[a, s]' = new[a, s] - E[a, s]/4
        I[a, s]' = E[a, s]/4 - I[a, s]/5; R[a]' = sum(s, I[a, s])/5
        S[a](0) = N[a]; E[a, s](0) = 0; I[a, s](0) = 0; R[a](0) = 0
        I[7, wild](0) = 10; I[9, variant](0) = 1; nonnegative S[a], E[a, s], I[a, s], R[a]""")
    outputs = {f"R{a}": f"final(R[{a}])" for a in range(1, 22)} | {
        "top": "peak(sum(a, s, I[a, s]))"
    }
    ranges = {"beta": (0.03, 0.07), "gain": (1.0, 1.5)}
    return Workload("strains", "strains.model", ranges, 365, [], no_rates, 70_000, outputs=outputs)


def no_rates(_t: float, _y: Sequence[float], _p: Sequence[float]) -> Array:
    return np.zeros(0)


def trial_of(bench: Bench, release: Bench | None, work: Workload) -> Trial:
    """A peak has no reference in SciPy, so the last release gives it, in float64 at 1e-13."""
    if not work.outputs:
        return replace(Trial.of(bench, replace(work, rows=work.rows // 20)), workload=work)
    judge = release or bench
    judge.run(work.sweep(1000, "rtol = 1e-13\nmixed = false"))
    return Trial(bench, work, np.zeros(0), judge.columns("output", CHECKED_ROWS))


def compare(bench: Bench, work: Workload, peers: Sequence[Peer], with_layouts: bool) -> None:
    build = built(LAST_RELEASE, bench.build)
    release = replace(bench, build=build) if build else None
    print(f"{work.name}: {work.rows:,} rows")
    trial = trial_of(bench, release, work)
    sweep = trial.our_sweep("cpu")
    others = {peer.name: trial.at_its_best(replace(peer, rows=work.rows // 20)) for peer in peers}
    if release:
        its_sweep = replace(trial, bench=release).our_sweep("cpu")
        others[LAST_RELEASE] = partial(microseconds, release, its_sweep, work.rows)
    for layout in ("rows", "groups") if with_layouts else ():
        forced = replace(bench, variables={"EPISWEEP_LAYOUT": layout})
        others[f"the layout {layout}"] = partial(microseconds, forced, sweep, work.rows)
    ours = []
    ratios: dict[str, list[float]] = {name: [] for name in others}
    for _ in range(bench.repeats):
        ours.append(microseconds(bench, sweep, work.rows))
        for name, timer in others.items():
            ratios[name] += [timer() / ours[-1]] if timer else []
    print(f"    {spread(ours)} microseconds a row")
    for name, found in ratios.items():
        print(f"    {spread(found)} times as fast as {name}" if found else f"    {name}: missing")


def beside_odeint(bench: Bench, _backends: list[str]) -> None:
    people, share = table("ages.csv").T
    ages = age_workload("ages", "seir-16-ages", people, share, table("age-contacts.csv"))
    odeint = [peer for peer in usual_peers(bench) if peer.name == "Boost.odeint"]
    for work in (ages, districts(), dense_groups(bench, 60)):
        compare(bench, work, odeint, with_layouts=True)
    compare(bench, two_strains(bench), [], with_layouts=True)


def every_size(bench: Bench, _backends: list[str]) -> None:
    """The equations of `seir-16-ages` at other sizes: their speed, and their time to compile."""
    usual = dense_groups(bench, 16).sweep(10_000, "")
    for count in SIZES:
        work = dense_groups(bench, count)
        compare(bench, replace(work, rows=work.rows // 2), [], with_layouts=False)
        timers = (partial(bench.cold_compile, s) for s in (usual, work.sweep(10_000, "")))
        print("    seconds to compile 16 groups and these:", in_turns(bench, *timers))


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


def events(bench: Bench, count: int, head: str) -> str:
    lines = ["param v = 1; x' = v; x(0) = 0; m(0) = 0"]
    lines += [f"{head} {k + 0.5}: m = m + 1" for k in range(count)]
    (bench.folder / f"events-{count}.model").write_text("\n".join(lines))
    return f"""model = 'events-{count}.model'\ntime.end = {count}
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
    print("growth: seconds for 20,000 rows with 20 events and with 200, which all fire")
    for head in ("when x >", "at t ="):
        timers = (partial(bench.run, events(bench, count, head)) for count in (20, 200))
        print(f"    {head} ...:", in_turns(bench, *timers))
