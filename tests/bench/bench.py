"""The benchmark. `./build.sh bench [WORKLOAD...]` runs it; docs/performance.md has its rules."""

import argparse
import os
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import chance
import control
import costs
import decisions
import earlier
import error_plot
import gpu_code
import large_models
import on_gpu
import scale
import sobol_study
import solving
import stan_peer
from measure import Bench
from workloads import DENGUE, MALARIA, MODEL_FILES, SEASONAL

PARTS: dict[str, Callable[[Bench, list[str]], None]] = {
    **{work.name: partial(solving.beside_all, work) for work in (MALARIA, DENGUE, SEASONAL)},
    "lorenz": solving.lorenz,
    "robertson": solving.robertson,
    "sobol": sobol_study.beside_salib,
    "threads": costs.threads,
    "batches": costs.batches,
    "reductions": costs.reductions,
    "writing": costs.writing,
    "chance": chance.beside_peers,
    "sharing": scale.sharing,
    "summaries": scale.summaries,
    "idle": scale.idle_function,
    "mixed": costs.mixed,
    "start": costs.start,
    "refine": decisions.refining,
    "optimize": decisions.optimizing,
    "control": control.beside_ipopt,
    "equilibrium": decisions.resting,
    "function": decisions.from_python,
    "fit": stan_peer.beside_stan,
    "walk": stan_peer.walk_beside_stan,
    "groups": large_models.beside_odeint,
    "sizes": large_models.every_size,
    "growth": large_models.growth,
    "earlier": partial(earlier.beside_revision, earlier.LAST_RELEASE),
    "gpu": on_gpu.beside_the_cores,
    "gpu-code": gpu_code.describe,
    "plot": error_plot.plot,
}


def usable_backends(bench: Bench) -> list[str]:
    arguments = ["run", "dengue-treatment", "--backend", "cuda", "--overwrite"]
    try:
        bench.episweep(*arguments)
    except RuntimeError as failure:
        print("The GPU is not measured:", str(failure).split("error: ")[-1].strip())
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
    cores = len(os.sched_getaffinity(0))
    with (
        tempfile.TemporaryDirectory(dir=build) as folder,
        ProcessPoolExecutor(cores, get_context("spawn")) as pool,
    ):
        bench = Bench(build, Path(folder), cores, arguments.repeats, pool)
        for name, text in MODEL_FILES.items():
            (bench.folder / name).write_text(text)
        backends = usable_backends(bench)
        print(f"Figures are medians of {bench.repeats} runs or more, with the least and the most.")
        for name in arguments.parts or PARTS:
            PARTS[name](bench, backends)


if __name__ == "__main__":
    main()
