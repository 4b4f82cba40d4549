"""Times a Sobol study of dengue beside SALib with SciPy."""

from dataclasses import replace
from functools import partial

import numpy as np
from SALib.analyze import sobol
from SALib.sample.sobol import sample
from scipy.integrate import solve_ivp

from measure import CHECKED_ROWS, Array, Bench, error, loosest_tolerance, reference, seconds, spread
from solving import tolerances
from workloads import DENGUE, DENGUE_DEFAULTS

BASE_SAMPLES = 16384
RESAMPLES = 100  # SALib's default
SOLVED_BY_SCIPY = 1000
RANGES = {name: (0.7 * value, 1.3 * value) for name, value in DENGUE_DEFAULTS.items()}
STUDY = replace(DENGUE, ranges=RANGES)
PROBLEM = {"num_vars": len(RANGES), "names": list(RANGES), "bounds": list(RANGES.values())}


def by_scipy(rtol: float, inputs: Array) -> Array:
    settings = {"method": "DOP853", "rtol": rtol, "atol": rtol / 1000}
    solutions = [
        solve_ivp(STUDY.rates, (0, STUDY.end), STUDY.start, args=(row,), **settings)
        for row in inputs.tolist()
    ]
    return np.array([solution.y[:, -1] for solution in solutions])


def beside_salib(bench: Bench, _backends: list[str]) -> None:
    rows = BASE_SAMPLES * (len(RANGES) + 2)
    print(f"sobol: {rows:,} rows of dengue, and the indices of the final I_1")

    def our_error(rtol: float) -> float:
        bench.run(STUDY.sweep(CHECKED_ROWS, tolerances(rtol)))
        return error(bench.columns("output", CHECKED_ROWS), exact)

    bench.run(STUDY.sweep(SOLVED_BY_SCIPY, ""))
    inputs = bench.columns("sampled", SOLVED_BY_SCIPY)
    exact = reference(STUDY, inputs[:CHECKED_ROWS])
    ours = loosest_tolerance(our_error)
    theirs = loosest_tolerance(lambda rtol: error(by_scipy(rtol, inputs[:CHECKED_ROWS]), exact))
    if ours is None or theirs is None:
        raise RuntimeError("a solver never reaches the target error")
    print(f"  rtol: episweep {ours[0]:.2g}, SciPy's DOP853 {theirs[0]:.2g}")
    sweep = STUDY.sweep(BASE_SAMPLES, tolerances(ours[0]), "saltelli", "[outputs]\ny='final(I_1)'")
    analyse = partial(bench.episweep, "sensitivity", "result.h5", "--resamples", str(RESAMPLES))
    whole, alone = [], []
    parts = np.array_split(inputs, 4 * bench.threads)
    for _ in range(bench.repeats):
        solved, analysed = bench.run(sweep), seconds(analyse)
        values = bench.columns("output", rows)[:, 0]
        drawn = seconds(partial(sample, PROBLEM, BASE_SAMPLES, calc_second_order=False))
        subset = seconds(lambda: list(bench.pool.map(partial(by_scipy, theirs[0]), parts)))
        salib = seconds(partial(sobol.analyze, PROBLEM, values, False, RESAMPLES))
        whole.append((drawn + subset * rows / len(inputs) + salib) / (solved + analysed))
        alone.append(salib / analysed)
    print(f"  the last run: `run` {solved:.3g} s, `sensitivity` {analysed:.3g} s")
    print(f"  from sweep file to indices: {spread(whole)} times as fast as SALib with SciPy")
    print(f"  the analysis alone: {spread(alone)} times as fast as SALib's")
