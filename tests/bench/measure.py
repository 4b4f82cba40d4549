"""Running episweep for the benchmark, and the rules by which errors and times are compared."""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.integrate import ode

from workloads import Workload

Array = NDArray[Any]

CHECKED_ROWS = 200
ERROR_TARGET = 1e-8
TOLERANCES = [10 ** (-exponent / 6) for exponent in range(30, 85)]


@dataclass(frozen=True)
class Bench:
    build: Path
    folder: Path
    threads: int
    repeats: int
    pool: Executor  # a process for each thread, for the peers that run in Python
    variables: dict[str, str] = field(default_factory=dict)

    def environment(self, cache: str = "cache") -> dict[str, str]:
        return {**os.environ, **self.variables, "EPISWEEP_CACHE": str(self.folder / cache)}

    def episweep(self, *arguments: str, cache: str = "cache") -> str:
        """Runs the program in the scratch folder, and returns all that it printed."""
        environment = self.environment(cache)
        command = [str(self.build / "episweep"), *arguments]
        done = subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, check=False
        )
        if done.returncode != 0:
            raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr}")
        return done.stdout + done.stderr

    def run(self, sweep: str, backend: str = "cpu", threads: int | None = None) -> float:
        """Seconds for the whole `run` command, which writes result.h5."""
        (self.folder / "sweep.toml").write_text(sweep)
        (self.folder / "result.h5").unlink(missing_ok=True)
        flags = ["--backend", backend, "--threads", str(threads or self.threads)]
        self.episweep("compile", "sweep.toml", *flags[:2])
        return seconds(lambda: self.episweep("run", "sweep.toml", "-o", "result.h5", *flags))

    def cold_compile(self, sweep: str) -> float:
        """Seconds to compile the sweep's kernel and its audit's into an empty cache."""
        (self.folder / "sweep.toml").write_text(sweep)
        with tempfile.TemporaryDirectory() as cache:
            arguments = ["compile", "sweep.toml", "--backend", "cpu"]
            return seconds(lambda: self.episweep(*arguments, cache=cache))

    def columns(self, role: str, rows: int) -> Array:
        """The first rows of result.h5's sampled parameters or outputs, as [row, column]."""
        with h5py.File(self.folder / "result.h5") as file:
            found = [data[:rows] for data in file.values() if data.attrs.get("role") == role]
        return np.column_stack(found)


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def reference(workload: Workload, inputs: Array) -> Array:
    """Final states by SciPy at its tightest: DOP853, or LSODA if the workload is stiff."""
    name = "dop853" if workload.method == "msdtm" else "lsoda"
    workload.rates(0, workload.start, inputs[0])  # SciPy would loop for ever on an exception
    finals = []
    for row in inputs.tolist():
        solver = ode(lambda t, y, row=row: workload.rates(t, y.tolist(), row))
        solver.set_integrator(name, rtol=3e-14, atol=1e-20, nsteps=10**7)
        finals.append(solver.set_initial_value(workload.start).integrate(workload.end).copy())
        if not solver.successful():
            raise RuntimeError(f"SciPy cannot solve {workload.name} at {row}")
    return np.array(finals)


def error(finals: Array, exact: Array) -> float:
    return float(np.max(np.abs(finals - exact) / (0.001 + np.abs(exact))))


def loosest_tolerance(
    error_at: Callable[[float], float], choices: Sequence[float] = TOLERANCES
) -> tuple[float, float] | None:
    """The loosest that reaches the target, and its error. Far from it, choices are passed over."""
    limit = choices[0]
    for tolerance in choices:
        if tolerance <= limit:
            if (found := error_at(tolerance)) <= ERROR_TARGET:
                return tolerance, found
            limit = tolerance * max(1e-2, 10 * ERROR_TARGET / found)
    return None


def spread(values: Sequence[float]) -> str:
    return f"{statistics.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"
