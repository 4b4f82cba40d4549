"""Counts what the CUDA kernels cost, by the warp. It needs NVRTC, and no GPU."""

import re
import subprocess
from dataclasses import dataclass

import numpy as np

from measure import Bench
from workloads import DENGUE, LORENZ, LORENZ_SOLVER, MALARIA, SEASONAL, Workload

# Two batches, each of 16 rows for every thread of the stand-in driver, as on a real GPU.
COUNTED_ROWS = 4096
WARP = 32


@dataclass(frozen=True)
class Counts:
    """For a row. A warp's instruction counts once for each of its threads, active or idle."""

    instructions: float
    float64: float
    float32: float
    active: float  # the share of those threads


def counted(bench: Bench, sweep: str, architecture: int) -> Counts:
    (bench.folder / "few.toml").write_text(sweep)
    log = bench.folder / "driver.log"
    log.unlink(missing_ok=True)
    environment = bench.environment() | {
        "LD_LIBRARY_PATH": str(bench.build / "tests" / "stand_in"),
        "STAND_IN_DEVICES": str(architecture),
        "STAND_IN_LOG": str(log),
        # The stand-in is slow, and its clock would cut the launches far shorter than a GPU's does.
        "EPISWEEP_LAUNCH_MS": "1e9",
    }
    command = [str(bench.build / "episweep"), "run", "few.toml", "--overwrite", "--backend=cuda"]
    subprocess.run(command, cwd=bench.folder, env=environment, capture_output=True, check=True)
    lines = re.findall(r"^counts episweep_solve (.*)", log.read_text(), flags=re.MULTILINE)
    totals = np.array([line.split() for line in lines], dtype=float).sum(axis=0)
    instructions, float64, float32 = totals[:3] * WARP / COUNTED_ROWS
    return Counts(instructions, float64, float32, totals[3] / totals[0] / WARP)


def describe_kernel(bench: Bench, work: Workload, architecture: int, solver: str) -> Counts:
    counts = counted(bench, work.sweep(COUNTED_ROWS, solver), architecture)
    flags = ["--arch", f"sm_{architecture}", "--emit", "cubin", "-o", "kernel.cubin"]
    report = bench.episweep("compile", "few.toml", *flags).strip().splitlines()[-1]
    print(f"  {work.name} ({'default' if solver in ('', LORENZ_SOLVER) else solver}), {report}")
    print(
        f"    a row: {counts.instructions:,.0f} instructions, {counts.float64:,.0f} float64 and"
        f" {counts.float32:,.0f} float32 operations; {counts.active:.0%} of the threads active"
    )
    return counts


def describe(bench: Bench, _backends: list[str]) -> None:
    if "NVRTC (" in bench.episweep("doctor"):
        print("gpu-code: NVRTC is missing")
        return
    print("gpu-code: counted by the warp on the stand-in driver, and not run on a GPU")
    for work in (MALARIA, DENGUE, SEASONAL):
        mixed = describe_kernel(bench, work, 89, "")
        plain = describe_kernel(bench, work, 89, "mixed = false")
        print(
            f"    on sm_89 the default does {mixed.float64 / plain.float64:.2f} of those in float64"
        )
    describe_kernel(bench, LORENZ, 89, LORENZ_SOLVER)
