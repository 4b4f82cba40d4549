"""The benchmark. `./build.sh bench [WORKLOAD...]` runs it; docs/performance.md has its rules."""

import argparse
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import sobol_study
import solving
from measure import Bench
from workloads import DENGUE, MALARIA, SEASONAL

PARTS: dict[str, Callable[[Bench, list[str]], None]] = {
    "malaria": lambda bench, backends: solving.beside_odeint(bench, MALARIA, backends),
    "dengue": lambda bench, backends: solving.beside_odeint(bench, DENGUE, backends),
    "seasonal": lambda bench, backends: solving.beside_odeint(bench, SEASONAL, backends),
    "lorenz": solving.lorenz,
    "sobol": sobol_study.beside_salib,
}


def usable_backends(bench: Bench) -> list[str]:
    arguments = ["run", "dengue-treatment", "--backend", "cuda", "--overwrite"]
    try:
        bench.episweep(*arguments)
    except RuntimeError as failure:
        print("The GPU is not measured:", str(failure).splitlines()[1].removeprefix("error: "))
        return ["cpu"]
    return ["cpu", "cuda"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the build folder")
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown workload {unknown.pop()}; choose from {', '.join(PARTS)}")
    build = arguments.build.resolve()
    # Results go beside the build, as the temporary folder may be in memory.
    with tempfile.TemporaryDirectory(dir=build) as folder:
        bench = Bench(build, Path(folder), len(os.sched_getaffinity(0)), arguments.repeats)
        backends = usable_backends(bench)
        print(f"Each figure is a median of {bench.repeats} runs, with the least and the most.")
        for name in arguments.parts or PARTS:
            PARTS[name](bench, backends)


if __name__ == "__main__":
    main()
