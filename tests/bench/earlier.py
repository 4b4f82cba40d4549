"""Times this build beside that of an earlier commit, on the same sweep files."""

import io
import subprocess
import tarfile
from dataclasses import replace
from pathlib import Path

from measure import CHECKED_ROWS, Bench, error, spread
from solving import Trial
from workloads import DENGUE, MALARIA, SEASONAL

ROOT = Path(__file__).resolve().parents[2]
FIRST_RELEASE = "591af01"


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
        subprocess.run([source / "build.sh", "build"], stdout=subprocess.DEVNULL, check=True)
    return source / "build"


def beside_revision(revision: str, bench: Bench, _backends: list[str]) -> None:
    build = built(revision, bench.build)
    if build is None:
        print(f"earlier: git does not have {revision}")
        return
    before = replace(bench, build=build)
    for workload in (MALARIA, DENGUE, SEASONAL):
        print(f"{workload.name} beside {revision}: {workload.rows:,} rows, {bench.threads} threads")
        trial = Trial.of(bench, workload)
        default = workload.sweep(workload.rows, "")
        for setting, ours, theirs in (
            ("equal error", trial.our_sweep("cpu"), replace(trial, bench=before).our_sweep("cpu")),
            ("no [solver]", default, default),
        ):
            ratios, errors = [], [0.0, 0.0]
            for _ in range(2 * bench.repeats):
                times = []
                for i, (program, sweep) in enumerate(((bench, ours), (before, theirs))):
                    times.append(program.run(sweep))
                    errors[i] = error(bench.columns("output", CHECKED_ROWS), trial.exact)
                ratios.append(times[0] / times[1])
            print(
                f"    {setting}: {spread(ratios)} times as long;"
                f" error {errors[0]:.2g}, and {errors[1]:.2g} then"
            )
