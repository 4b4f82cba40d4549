"""Times sweeps beside Boost.odeint at equal measured error."""

import statistics
import subprocess
from functools import partial

import numpy as np

from measure import CHECKED_ROWS, Array, Bench, error, loosest_tolerance, reference, spread
from workloads import LORENZ, LORENZ_MODEL, LORENZ_SOLVER, Workload

STEPPERS = ["fehlberg78", "dopri5", "cash_karp54", "bulirsch_stoer"]
PEER_SHARE = 20  # the peer solves one row for this many of ours, so both take seconds


def tolerances(rtol: float) -> str:
    return f"rtol = {rtol}\natol = {rtol / 1000}"


def odeint(
    bench: Bench, workload: Workload, inputs: Array, stepper: str, rtol: float
) -> tuple[float, Array]:
    """Seconds a row for the solving alone, and the final states."""
    files = [bench.folder / "inputs.bin", bench.folder / "finals.bin"]
    inputs.tofile(files[0])
    words = [workload.name, stepper, rtol, rtol / 1000, bench.threads, *files]
    took = subprocess.check_output([bench.build / "tests" / "odeint_peer", *map(str, words)])
    return float(took) / len(inputs), np.fromfile(files[1]).reshape(len(inputs), -1)


def best_odeint(
    bench: Bench, workload: Workload, inputs: Array, exact: Array
) -> tuple[str, float, float]:
    """The fastest stepper that reaches the target error, with its rtol and error."""

    def error_at(stepper: str, rtol: float) -> float:
        return error(odeint(bench, workload, inputs[:CHECKED_ROWS], stepper, rtol)[1], exact)

    trials = []
    for stepper in STEPPERS:
        if found := loosest_tolerance(partial(error_at, stepper)):
            took = min(
                odeint(bench, workload, inputs[:5000], stepper, found[0])[0] for _ in range(3)
            )
            trials.append((took, stepper, *found))
    return min(trials)[1:]


def tuned_sweep(bench: Bench, workload: Workload, backend: str, exact: Array) -> str:
    """Our sweep at the loosest tolerance that reaches the target error."""

    def error_at(rtol: float) -> float:
        bench.run(workload.sweep(CHECKED_ROWS, tolerances(rtol)), backend)
        return error(bench.columns("output", CHECKED_ROWS), exact)

    found = loosest_tolerance(error_at)
    if found is None:
        raise RuntimeError(f"episweep never reaches the target error on {workload.name}")
    print(f"  episweep on {backend}: rtol {found[0]:.2g}, error {found[1]:.2g}")
    return workload.sweep(workload.rows, tolerances(found[0]))


def beside_odeint(bench: Bench, workload: Workload, backends: list[str]) -> None:
    print(f"{workload.name}: {workload.rows:,} rows, {bench.threads} threads")
    peer_rows = workload.rows // PEER_SHARE
    bench.run(workload.sweep(peer_rows, ""))
    inputs = bench.columns("sampled", peer_rows)
    exact = reference(workload, inputs[:CHECKED_ROWS])
    stepper, rtol, peer_error = best_odeint(bench, workload, inputs, exact)
    print(f"  Boost.odeint: {stepper}, rtol {rtol:.2g}, error {peer_error:.2g}")
    for backend in backends:
        sweep = tuned_sweep(bench, workload, backend, exact)
        ours, theirs = [], []
        for _ in range(bench.repeats):
            ours.append(1e6 * bench.run(sweep, backend) / workload.rows)
            theirs.append(1e6 * odeint(bench, workload, inputs, stepper, rtol)[0])
        ratios = [peer / own for peer, own in zip(theirs, ours, strict=True)]
        print(f"    microseconds a row: episweep {spread(ours)}, Boost.odeint {spread(theirs)}")
        print(f"    episweep is {spread(ratios)} times as fast")
        if backend == "cpu":
            print(f"    cold compile: {spread([bench.cold_compile(sweep) for _ in range(3)])} s")


def lorenz(bench: Bench, backends: list[str]) -> None:
    print(f"lorenz: {LORENZ.rows:,} rows of 1,000 RK4 steps in float32")
    (bench.folder / LORENZ.model).write_text(LORENZ_MODEL)
    sweep = LORENZ.sweep(LORENZ.rows, LORENZ_SOLVER)
    for backend in backends:
        times = [1e6 * bench.run(sweep, backend) / LORENZ.rows for _ in range(bench.repeats)]
        exact = reference(LORENZ, bench.columns("sampled", CHECKED_ROWS))
        found = error(bench.columns("output", CHECKED_ROWS), exact)
        steps = 1e3 / statistics.median(times)
        print(
            f"  {backend}: {spread(times)} microseconds a row, {steps:,.0f} million steps/s, ",
            end="",
        )
        print(f"error {found:.2g}")
