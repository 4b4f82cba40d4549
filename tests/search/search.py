"""The search for wrong numbers: generated models, by the program and by an independent solver.

Usage: search.py BUILD_FOLDER FIRST_SEED COUNT [FOLDER]. A model with a wrong or failed row is kept
in FOLDER, under its seed. Exits with 1 if an ok row is wrong, or 1% of the rows fail.
"""

import math
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from case import Case
from generator import generate
from reference import Array, Reference

ROWS = 512
ROWS_COMPARED = 6
MOST_ERROR = 1e-4
LEAST_REPORTED = 1e-130  # the program may give 0 for less
AUDITED = 32


@dataclass
class Outcome:
    statuses: Counter[str] = field(default_factory=Counter)
    errors: list[float] = field(default_factory=list)  # of the rows compared
    ill_conditioned: int = 0
    wrong: list[str] = field(default_factory=list)

    def add(self, other: "Outcome") -> None:
        self.statuses += other.statuses
        self.errors += other.errors
        self.ill_conditioned += other.ill_conditioned
        self.wrong += other.wrong

    def failed(self) -> int:
        return self.statuses.total() - self.statuses["ok"]


def mixed(x: int) -> int:
    x = ((x ^ (x >> 30)) * 0xBF58476D1CE4E5B9) % 2**64
    x = ((x ^ (x >> 27)) * 0x94D049BB133111EB) % 2**64
    return x ^ (x >> 31)


def audited_rows() -> set[int]:
    """As host/run/audit.cpp picks them."""
    width = ROWS // AUDITED
    keys = [mixed(mixed((i + 1) * 0x9E3779B97F4A7C15 % 2**64)) for i in range(AUDITED)]
    inner = {i * width + keys[i] % width for i in range(1, AUDITED - 1)}
    return {0, ROWS - 1} | inner


def differences(case: Case, a: dict[str, Array], b: dict[str, Array]) -> dict[str, float]:
    """Relative to b, with no floor. Times count from the start."""
    found = {}
    for name, expected in b.items():
        origin = case.start if "_time(" in case.outputs.get(name, "") else 0
        with np.errstate(all="ignore"):
            gap = np.abs(a[name] - expected) / np.abs(expected - origin)
        same = (np.abs(a[name] - expected) <= LEAST_REPORTED) | (
            np.isnan(a[name]) & np.isnan(expected)
        )
        found[name] = float(np.nan_to_num(np.where(same, 0, gap), nan=math.inf).max())
    return found


def is_ill_conditioned(
    case: Case,
    values: dict[str, float],
    first: Reference,
    exact: dict[str, Array],
    names: list[str],
) -> bool:
    """Whether the reference's own answers move by a tenth of the bound, when the parameters move by
    the program's rtol; or its peak has a rival, or is too small to follow."""
    if names == ["turn"] and first.ambiguous:
        return True
    moved = {name: value * (1 + 1e-8) if name == "R_0" else value for name, value in values.items()}
    again = differences(case, Reference(case, moved, 1e-12).solve(), exact)
    return all(again[name] > MOST_ERROR / 10 for name in names)


def examine(build: Path, keep: Path | None, seed: int) -> Outcome:
    case = generate(seed)
    outcome = Outcome()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = [build / "episweep", "run", case.write(folder, ROWS), "-o", folder / "case.h5"]
        done = subprocess.run(
            [*map(str, command), "--threads", "1"], capture_output=True, text=True, check=False
        )
        if done.returncode != 0:
            raise RuntimeError(f"seed {seed}: {done.stderr}")
        with h5py.File(folder / "case.h5") as file:
            data = {key: file[key][()] for key in [*case.varied, *case.outputs, *case.trajectories]}
            meanings = file["status"].attrs["flag_meanings"].split()
            statuses = [meanings[code] for code in file["status"][()]]
        outcome.statuses.update(statuses)
        rows = sorted({row for row in range(ROWS) if statuses[row] == "ok"} - audited_rows())
        for row in random.Random(seed).sample(rows, min(ROWS_COMPARED, len(rows))):
            values = {key: float(data[key][row]) for key in case.varied}
            reference = Reference(case, values, 1e-11)
            exact = reference.solve()
            errors = differences(case, {key: data[key][row] for key in exact}, exact)
            names = [key for key, error in errors.items() if error > MOST_ERROR]
            if names and is_ill_conditioned(case, values, reference, exact, names):
                outcome.ill_conditioned += 1
                continue
            outcome.errors.append(max(errors.values()))
            outcome.wrong += [
                f"seed {seed}, row {row}: {key} is {data[key][row]}, not {exact[key]}"
                for key in names
            ]
        if keep and (outcome.wrong or outcome.failed()):
            shutil.copytree(folder, keep / str(seed), dirs_exist_ok=True)
    return outcome


def main() -> int:
    build, first, count = Path(sys.argv[1]).resolve(), int(sys.argv[2]), int(sys.argv[3])
    keep = Path(sys.argv[4]) if len(sys.argv) > 4 else None
    total = Outcome()
    seeds = range(first, first + count)
    with tempfile.TemporaryDirectory() as cache, ProcessPoolExecutor() as pool:
        os.environ["EPISWEEP_CACHE"] = cache
        for seed, outcome in zip(
            seeds, pool.map(partial(examine, build, keep), seeds), strict=True
        ):
            total.add(outcome)
            for line in outcome.wrong:
                print(line, flush=True)
            if outcome.failed():
                print(f"seed {seed}: {dict(outcome.statuses)}", flush=True)
    rows = total.statuses.total()
    print(f"{count} models, {rows} rows; {total.failed()} failed: {dict(total.statuses)}")
    print(
        f"{len(total.errors)} rows compared,"
        f" and {total.ill_conditioned} left out as ill-conditioned;"
        f" median error {np.median(total.errors):.1e}, largest {max(total.errors):.1e};"
        f" {len(total.wrong)} wrong values"
    )
    return int(bool(total.wrong) or total.failed() >= rows / 100)


if __name__ == "__main__":
    sys.exit(main())
