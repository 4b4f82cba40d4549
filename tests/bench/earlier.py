"""Times this build beside that of an earlier commit, on the same sweep files."""

import io
import math
import subprocess
import sys
import tarfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from measure import CHECKED_ROWS, Array, Bench, error, spread
from solving import Trial
from workloads import DENGUE, HOSPITAL, MALARIA, SEASONAL, Workload

ROOT = Path(__file__).resolve().parents[2]
LAST_RELEASE = "ffc2fff"
RTOLS = [1e-8 * 1.5**power for power in range(-1, 7)]


def built(revision: str, build: Path) -> Path | None:
    """The build folder of that commit, which is kept for the next time."""
    source = build / "earlier" / revision
    if not (source / "build" / "episweep").exists():
        archive = subprocess.run(
            ["git", "archive", revision], cwd=ROOT, capture_output=True, check=False
        )
        if archive.returncode != 0:
            return None
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(source)
        for flags in (
            ["-B", "build", "-G", "Ninja", f"-DPython_EXECUTABLE={sys.executable}"],
            ["--build", "build", "--target", "episweep_core", "episweep"],
        ):
            subprocess.run(["cmake", *flags], cwd=source, stdout=subprocess.DEVNULL, check=True)
    return source / "build"


def error_of(program: Bench, workload: Workload, solver: str, exact: Array) -> float:
    program.run(workload.sweep(1000, solver))
    return error(program.columns("output", CHECKED_ROWS), exact)


def in_turns(bench: Bench, ours: Callable[[], float], theirs: Callable[[], float]) -> str:
    return spread([theirs() / ours() for _ in range(bench.repeats)])


def compare(bench: Bench, before: Bench, workload: Workload) -> None:
    """The earlier build runs at its defaults, and at the rtol that gives our default's error."""
    if workload.outputs:
        before.run(workload.sweep(1000, "rtol = 1e-13\nmixed = false"))
        exact = before.columns("output", CHECKED_ROWS)
    else:
        exact = Trial.of(bench, workload).exact
    ours = error_of(bench, workload, "", exact)
    theirs = error_of(before, workload, "", exact)
    rtol = min(
        RTOLS, key=lambda x: abs(math.log(error_of(before, workload, f"rtol = {x}", exact) / ours))
    )
    default, equal = (workload.sweep(workload.rows, text) for text in ("", f"rtol = {rtol}"))
    print(f"  at the defaults, our error is {ours:.2g} and its error {theirs:.2g}")
    for setting, sweep in (("the defaults", default), (f"equal error (rtol {rtol:.2g})", equal)):
        found = in_turns(bench, partial(bench.run, default), partial(before.run, sweep))
        print(f"    at {setting}: {found} times as fast")
    for rows in (workload.rows, 100):
        sweep = workload.sweep(rows, "")
        found = in_turns(
            bench, partial(before.cold_compile, sweep), partial(bench.cold_compile, sweep)
        )
        print(f"    compiling for {rows:,} rows: {found} times as long")


def beside_revision(revision: str, bench: Bench, _backends: list[str]) -> None:
    build = built(revision, bench.build)
    if build is None:
        print(f"earlier: git does not have {revision}")
        return
    for workload in (MALARIA, DENGUE, SEASONAL, HOSPITAL):
        print(f"{workload.name} beside {revision}: {workload.rows:,} rows, {bench.threads} threads")
        compare(bench, replace(bench, build=build), workload)
