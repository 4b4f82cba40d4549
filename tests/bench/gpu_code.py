"""What the compiler makes of the CUDA kernels. It needs NVRTC, and no GPU."""

import re
from collections import deque
from itertools import groupby

from measure import Bench
from workloads import DENGUE, LORENZ, LORENZ_SOLVER, MALARIA, SEASONAL


def quickest_step(ptx: str) -> list[str]:
    """The shortest way round the loop that holds the longest run of code without a branch. That is
    a step that takes none of the rare branches."""
    body = ptx.split(".entry episweep_solve")[1].split(".entry")[0]
    code: list[str] = []
    places = {}
    for line in map(str.strip, body.splitlines()):
        if line.endswith(":"):
            places[line[:-1]] = len(code)
        elif re.match(r"[@a-z].*;", line):
            code.append(line)
    runs = (list(run) for _, run in groupby(range(len(code)), lambda at: "bra" in code[at]))
    start = max(runs, key=lambda run: sum("fma" in code[at] for at in run))[-1]
    came_from = {start + 1: start}
    queue = deque([start + 1])
    while (place := queue.popleft()) != start:
        jump = re.search(r"bra\S*\s+(\S+);", code[place])
        onward = [places[jump[1]]] if jump else []
        onward += [] if code[place].startswith(("bra", "ret")) else [place + 1]
        queue.extend(target for target in onward if target not in came_from)
        came_from = dict.fromkeys(onward, place) | came_from
    step = [code[start]]
    while (place := came_from[place]) != start:
        step.append(code[place])
    return step


def describe(bench: Bench, _backends: list[str]) -> None:
    print("gpu-code: compiled for sm_80, and not run")
    for work in (MALARIA, DENGUE, SEASONAL, LORENZ):
        solver = LORENZ_SOLVER if work is LORENZ else ""
        (bench.folder / "sweep.toml").write_text(work.sweep(work.rows, solver))
        flags = ["--arch", "sm_80", "--emit", "ptx", "-o", "kernel.ptx"]
        try:
            report = bench.episweep("compile", "sweep.toml", *flags).strip()
        except RuntimeError:
            print("  NVRTC is missing")
            return
        step = quickest_step((bench.folder / "kernel.ptx").read_text())
        wide = sum(bool(re.match(r"(fma|mul|add|sub)\S*\.f64", text)) for text in step)
        print(f"  {work.name}: {len(step)} PTX instructions a step, {wide} float64 arithmetic;")
        print(f"    {report}")
