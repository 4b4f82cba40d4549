"""Times sweeps beside other solvers at equal measured error."""

import statistics
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from measure import CHECKED_ROWS, Array, Bench, error, loosest_tolerance, reference, spread
from peers import Peer, cvode, usual_peers
from workloads import LORENZ, LORENZ_SOLVER, ROBERTSON, Workload


def tolerances(rtol: float, method: str = "msdtm") -> str:
    return f"method = '{method}'\nrtol = {rtol}\natol = {rtol / 1000}"


@dataclass(frozen=True)
class Trial:
    """A workload's first rows, and their exact final states."""

    bench: Bench
    workload: Workload
    inputs: Array
    exact: Array

    @staticmethod
    def of(bench: Bench, workload: Workload) -> "Trial":
        bench.run(workload.sweep(min(workload.rows, 80_000), tolerances(1e-6, workload.method)))
        inputs = bench.columns("sampled", 80_000)
        return Trial(bench, workload, inputs, reference(workload, inputs[:CHECKED_ROWS]))

    def our_error(self, backend: str, rtol: float) -> float:
        # Enough rows for the kernel that a long sweep gets.
        self.bench.run(self.workload.sweep(1000, tolerances(rtol, self.workload.method)), backend)
        return error(self.bench.columns("output", CHECKED_ROWS), self.exact)

    def our_sweep(self, backend: str) -> str:
        found = loosest_tolerance(partial(self.our_error, backend))
        if found is None:
            raise RuntimeError(f"episweep never reaches the target error on {self.workload.name}")
        print(f"  episweep on {backend}: rtol {found[0]:.2g}, error {found[1]:.2g}")
        return self.workload.sweep(self.workload.rows, tolerances(found[0], self.workload.method))

    def peer_error(self, peer: Peer, setting: str, tolerance: float) -> float:
        finals = peer.solve(self.workload, setting, tolerance, self.inputs[:CHECKED_ROWS])[1]
        return error(finals, self.exact)

    def peer_time(self, peer: Peer, setting: str, tolerance: float) -> float:
        """Microseconds a row."""
        took = peer.solve(self.workload, setting, tolerance, self.inputs[: peer.rows])[0]
        return 1e6 * took / peer.rows

    def at_its_best(self, peer: Peer) -> Callable[[], float] | None:
        """Times the peer's fastest setting that reaches the target error."""
        trials = []
        for setting in peer.settings if peer.installed else []:
            if found := loosest_tolerance(partial(self.peer_error, peer, setting), peer.tolerances):
                trials.append((self.peer_time(peer, setting, found[0]), setting, *found))
        if not trials:
            print(f"  {peer.name}:", "never reaches the error" if peer.installed else "missing")
            return None
        _, setting, tolerance, reached = min(trials)
        print(f"  {peer.name}: {setting}, tolerance {tolerance:.2g}, error {reached:.2g}")
        return partial(self.peer_time, peer, setting, tolerance)


def print_share(bench: Bench, sweep: str) -> None:
    """The kernel alone on one core, in turns with a loop of nothing but multiply-adds."""
    (bench.folder / "sweep.toml").write_text(sweep)
    command = [str(bench.build / "tests" / "kernel_meter"), "sweep.toml"]
    lines = subprocess.check_output(command, cwd=bench.folder, env=bench.environment(), text=True)
    steps, operations, rates, shares = zip(
        *(map(float, line.split()) for line in lines.splitlines()), strict=True
    )
    print(f"    {steps[0]:.1f} steps a row of {operations[0]:.0f} operations: {spread(shares)} of")
    print(f"    a core's {spread([rate / 1e9 for rate in rates])} billion vector multiply-adds/s")


def beside(trial: Trial, peers: Sequence[Peer], backends: list[str]) -> None:
    bench, workload = trial.bench, trial.workload
    print(f"{workload.name}: {workload.rows:,} rows, {bench.threads} threads")
    timers = {peer.name: timer for peer in peers if (timer := trial.at_its_best(peer))}
    for backend in backends:
        sweep = trial.our_sweep(backend)
        ours: list[float] = []
        theirs: dict[str, list[float]] = {name: [] for name in timers}
        for _ in range(bench.repeats):
            ours.append(1e6 * bench.run(sweep, backend) / workload.rows)
            for name, timer in timers.items():
                theirs[name].append(timer())
        print(f"    episweep: {spread(ours)} microseconds a row")
        for name, times in theirs.items():
            ratios = [peer / own for peer, own in zip(times, ours, strict=True)]
            print(f"    {name}: {spread(times)}; episweep is {spread(ratios)} times as fast")
        if backend == "cpu":
            print(f"    cold compile: {spread([bench.cold_compile(sweep) for _ in range(3)])} s")
            if workload.method == "msdtm":
                print_share(bench, sweep)


def beside_all(workload: Workload, bench: Bench, backends: list[str]) -> None:
    beside(Trial.of(bench, workload), usual_peers(bench), backends)


def robertson(bench: Bench, backends: list[str]) -> None:
    beside(Trial.of(bench, ROBERTSON), [cvode(bench)], backends)


def lorenz(bench: Bench, backends: list[str]) -> None:
    print(f"lorenz: {LORENZ.rows:,} rows of 1,000 RK4 steps in float32")
    sweep = LORENZ.sweep(LORENZ.rows, LORENZ_SOLVER)
    for backend in backends:
        times = [1e6 * bench.run(sweep, backend) / LORENZ.rows for _ in range(bench.repeats)]
        exact = reference(LORENZ, bench.columns("sampled", CHECKED_ROWS))
        found = error(bench.columns("output", CHECKED_ROWS), exact)
        steps = 1e3 / statistics.median(times)
        print(f"  {backend}: {spread(times)} microseconds a row, {steps:,.0f} million steps/s")
        print(f"    error {found:.2g}")
    print_share(bench, sweep)
