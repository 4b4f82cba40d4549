"""The search for wrong studies: generated problems whose answers are known.

Usage: search_studies.py BUILD_FOLDER STUDY FIRST_SEED COUNT [FOLDER]. STUDY names a module of
studies/. A problem that is not answered rightly is kept in FOLDER, under its seed. Exits with 1 if
an answer is wrong without a warning, or if over 5% get a warning in place of an answer.
"""

import importlib
import os
import shutil
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from trial import Bench, Finding, Verdict

MOST_WARNED = 0.05


def examine(build: Path, study: str, keep: Path | None, seed: int) -> Finding:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(build / "episweep", Path(folder))
        finding: Finding = importlib.import_module(f"studies.{study}").trial(seed, bench)
        if keep and finding.verdict != Verdict.RIGHT:
            bench.write("commands.txt", "\n".join([*bench.commands, "", finding.detail]))
            shutil.copytree(folder, keep / f"{study}-{seed}", dirs_exist_ok=True)
    return finding


def main() -> int:
    build, study = Path(sys.argv[1]).resolve(), sys.argv[2]
    first, count = int(sys.argv[3]), int(sys.argv[4])
    keep = Path(sys.argv[5]) if len(sys.argv) > 5 else None
    seeds = range(first, first + count)
    total: Counter[Verdict] = Counter()
    with tempfile.TemporaryDirectory() as cache, ProcessPoolExecutor() as pool:
        os.environ.setdefault("EPISWEEP_CACHE", cache)
        findings = pool.map(partial(examine, build, study, keep), seeds)
        for seed, finding in zip(seeds, findings, strict=True):
            total[finding.verdict] += 1
            if finding.verdict != Verdict.RIGHT:
                print(f"seed {seed} is {finding.verdict.value}: {finding.detail}", flush=True)
    print(f"{study}, {count} problems: " + "; ".join(f"{total[v]} {v.value}" for v in Verdict))
    return int(total[Verdict.WRONG] > 0 or total[Verdict.WARNED] > MOST_WARNED * count)


if __name__ == "__main__":
    sys.exit(main())
