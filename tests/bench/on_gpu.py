"""A GPU beside all the cores of its own machine."""

import re
import statistics
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from measure import Bench, spread
from workloads import DENGUE, HOSPITAL, LORENZ, LORENZ_SOLVER, MALARIA, ROBERTSON, SEASONAL

NO_ROWS = "[store]\nrows = false"
SECONDS_A_RUN = 1.5
OUTBREAKS = """model = "sir"\ntime.end = 200\nreplicates.count = {}\nstore.rows = false
    [solver]\n{}"""
AGES = """model = "seir-16-ages"\ntime.end = 365\noutputs.ill = "final(sum(a, R[a]))"
    store.rows = false
    sample = {{ design = "random", count = {}, vary.beta.uniform = [0.03, 0.1] }}"""
SWEEPS: dict[str, Callable[[int], str]] = {
    **{
        work.name: partial(work.sweep, solver=solver, more=NO_ROWS)
        for work, solver in [
            *((one, "") for one in (MALARIA, DENGUE, SEASONAL, HOSPITAL)),
            (LORENZ, LORENZ_SOLVER),
            (ROBERTSON, "method = 'rosenbrock'"),
        ]
    },
    "seir-16-ages": AGES.format,
    "gillespie": lambda rows: OUTBREAKS.format(rows, "method = 'gillespie'"),
}


def rows_a_second(bench: Bench, name: str, backend: str, rows: int) -> float:
    """As `run` reports it, which leaves out the program's start and the audit."""
    (bench.folder / "rate.toml").write_text(SWEEPS[name](rows))
    said = bench.episweep("run", "rate.toml", "--overwrite", "--backend", backend)
    return float(re.findall(r"solving ([\d,]+) rows/s", said)[-1].replace(",", ""))


def fill_cache(bench: Bench, name: str, backend: str) -> None:
    (bench.folder / f"{name}-{backend}.toml").write_text(SWEEPS[name](10**6))
    bench.episweep("compile", f"{name}-{backend}.toml", "--backend", backend)


def beside_the_cores(bench: Bench, backends: list[str]) -> None:
    if "cuda" not in backends:
        return
    with ThreadPoolExecutor(bench.threads) as pool:
        for done in [pool.submit(fill_cache, bench, n, b) for n in SWEEPS for b in backends]:
            done.result()
    print(f"gpu: millions of rows a second without storing them, beside {bench.threads} threads")
    for name in SWEEPS:
        on_cpu = rows_a_second(bench, name, "cpu", 200_000)
        counts = {"cpu": SECONDS_A_RUN * on_cpu, "cuda": SECONDS_A_RUN * 40 * on_cpu}
        rates: dict[str, list[float]] = {backend: [] for backend in counts}
        for _ in range(bench.repeats):
            for backend, rows in counts.items():
                rates[backend].append(rows_a_second(bench, name, backend, int(rows)) / 1e6)
        ratios = [gpu / cpu for cpu, gpu in zip(*rates.values(), strict=True)]
        medians = (f"{backend} {statistics.median(found):.3g}" for backend, found in rates.items())
        print(f"  {name}: {', '.join(medians)}; {spread(ratios)} times as fast")
    stored = MALARIA.sweep(20_000_000, "")
    for backend in backends:
        times = [bench.run(stored, backend) for _ in range(bench.repeats)]
        print(
            f"  20 million stored malaria rows, the whole command on {backend}: {spread(times)} s"
        )
