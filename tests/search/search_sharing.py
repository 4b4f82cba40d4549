"""The search for beginnings that are shared wrongly, in generated models.

Usage: search_sharing.py BUILD_FOLDER FIRST_SEED COUNT. Each parameter of a model is offered as an
axis. Those that the program takes for late make a grid, which is then solved again without
sharing. Exits with 1 if they differ, or if no model shared anything.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from generator import Generator
from reference import Array
from search import differences

SAMPLES = 8
MOST_AXES = 3
MOST_ERROR = 1e-6


def episweep(
    build: Path, folder: Path, command: str, sweep: str, *flags: str, sharing: str = "on"
) -> str:
    (folder / "s.toml").write_text(sweep)
    words = [str(build / "episweep"), command, "s.toml", *flags]
    done = subprocess.run(
        words,
        cwd=folder,
        env={**os.environ, "EPISWEEP_SHARING": sharing},
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode != 0:
        raise RuntimeError(f"{sweep}\n{done.stderr}")
    return done.stdout + done.stderr


def results(build: Path, folder: Path, sweep: str, sharing: str, rtol: float) -> dict[str, Array]:
    flags = ["--overwrite", "--threads", "1"]
    episweep(build, folder, "run", f"{sweep}solver.rtol = {rtol}", *flags, sharing=sharing)
    with h5py.File(folder / "s.h5") as file:
        return {name: item[()] for name, item in file.items() if isinstance(item, h5py.Dataset)}


def examine(build: Path, seed: int) -> list[str] | None:
    """What is wrong, or None if the model shares nothing."""
    generator = Generator(seed)
    case = generator.make()
    case.varied = {"R_0": case.varied["R_0"]}
    # Much can go wrong in what jumps at the very time at which a policy begins.
    case.outputs |= {"most": "peak(cases)", "least": "trough(contact)"}
    for moment in sorted({"begins", "campaign", "ends"} & set(generator.ranges)):
        case.outputs[f"most_after_{moment}"] = f"peak(cases, {moment}, {case.end})"
        case.outputs[f"least_before_{moment}"] = f"trough(cases, {case.start}, {moment})"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plain = case.write(folder, SAMPLES).read_text()

        order = generator.random.choice([1, -1])

        def with_axes(names: list[str], count: int) -> str:
            return plain + "".join(
                f"grid.{name} = {np.linspace(*generator.ranges[name], count)[::order].tolist()}\n"
                for name in names
            )

        def shares(names: list[str], count: int) -> bool:
            return "shared beginnings" in episweep(build, folder, "check", with_axes(names, count))

        axes = [name for name in generator.ranges if name != "R_0" and shares([name], 50)]
        axes = generator.random.sample(axes, min(MOST_AXES, len(axes)))
        count = 12 // max(1, len(axes))
        if not axes or not shares(axes, count):
            return None
        runs = [
            results(build, folder, with_axes(axes, count), sharing, rtol)
            for sharing, rtol in (("off", 1e-12), ("on", 1e-12), ("off", 1e-11))
        ]

    names = [*case.outputs, *case.trajectories]
    wrong = []
    for row in np.ndindex(runs[0]["status"].shape):
        exact, ours, other = ({name: run[name][row] for name in names} for run in runs)
        # A value that the tolerance itself moves is ill-conditioned.
        noise = differences(case, other, exact)
        wrong += [
            f"seed {seed}, axes {axes}, row {row}: {name} is {ours[name]}, not {exact[name]}"
            for name, error in differences(case, ours, exact).items()
            if error > max(MOST_ERROR, 100 * noise[name])
        ]
    return wrong


def main() -> int:
    build, first, count = Path(sys.argv[1]).resolve(), int(sys.argv[2]), int(sys.argv[3])
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(partial(examine, build), range(first, first + count)))
    sharing = [outcome for outcome in outcomes if outcome is not None]
    for outcome in filter(None, sharing):
        print(*outcome[:3], sep="\n")
    print(f"{len(sharing)} of {count} models shared; {sum(map(bool, sharing))} did so wrongly")
    return int(not sharing or any(sharing))


if __name__ == "__main__":
    sys.exit(main())
