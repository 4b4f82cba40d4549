"""Running episweep for the benchmark, and the rules by which errors and times are compared."""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

from workloads import Workload

Array = NDArray[Any]

CHECKED_ROWS = 200
ERROR_TARGET = 1e-8
TOLERANCES = [10 ** (-exponent / 6) for exponent in range(36, 85)]


@dataclass(frozen=True)
class Bench:
    build: Path
    folder: Path
    threads: int
    repeats: int

    def episweep(self, *arguments: str, cache: str = "cache") -> str:
        """Runs the program in the scratch folder, and returns all that it printed."""
        environment = {**os.environ, "EPISWEEP_CACHE": str(self.folder / cache)}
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
    """Final states by SciPy's DOP853 at its tightest."""
    span, settings = (0, workload.end), {"method": "DOP853", "rtol": 3e-14, "atol": 1e-20}
    solutions = [
        solve_ivp(workload.rates, span, workload.start, args=(row,), **settings)
        for row in inputs.tolist()
    ]
    return np.array([solution.y[:, -1] for solution in solutions])


def error(finals: Array, exact: Array) -> float:
    return float(np.max(np.abs(finals - exact) / (0.001 + np.abs(exact))))


def loosest_tolerance(error_at: Callable[[float], float]) -> tuple[float, float] | None:
    """The loosest rtol that reaches the target, with atol = rtol/1000; and its error."""
    for rtol in TOLERANCES:
        if (found := error_at(rtol)) <= ERROR_TARGET:
            return rtol, found
    return None


def spread(values: Sequence[float]) -> str:
    return f"{statistics.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"
