"""What the compiler makes of the CUDA kernels. It needs the CUDA Toolkit, and no GPU."""

import heapq
import re
import shutil
import subprocess
from itertools import groupby

from measure import Bench
from workloads import DENGUE, LORENZ, LORENZ_SOLVER, MALARIA, SEASONAL

INSTRUCTION = re.compile(r"^\s+/\*([0-9a-f]{4,})\*/\s+(.*?);", re.MULTILINE)


def quickest_step(listing: str) -> list[str]:
    """The shortest way round the loop that holds the longest run of code without a branch. That is
    a step that takes none of the rare branches."""
    code = INSTRUCTION.findall(listing)
    places = {int(address, 16): place for place, (address, _) in enumerate(code)}
    texts = [text for _, text in code]
    runs = groupby(range(len(texts)), lambda place: "BRA" in texts[place])
    arithmetic = re.compile(r"[DF](FMA|MUL|ADD)")
    longest = max(
        ([place for place in run if arithmetic.search(texts[place])] for _, run in runs), key=len
    )
    start = longest[len(longest) // 2]
    queue: list[tuple[int, int, tuple[int, ...]]] = [(1, start + 1, (start,))]
    seen = set()
    while (entry := heapq.heappop(queue))[1] != start:
        length, place, path = entry
        if place not in seen and place < len(texts):
            seen.add(place)
            text = texts[place]
            jump = re.search(r"BRA\b.*0x([0-9a-f]+)", text)
            onward = [places[int(jump[1], 16)]] if jump else []
            onward += [] if re.match(r"BRA 0x|EXIT|RET", text) else [place + 1]
            for target in onward:
                heapq.heappush(queue, (length + 1, target, (*path, place)))
    return [texts[place] for place in entry[2]]


def describe(bench: Bench, _backends: list[str]) -> None:
    if not shutil.which("cuobjdump"):
        print("gpu-code: cuobjdump is missing")
        return
    print("gpu-code: compiled for sm_80, and not run")
    for work in (MALARIA, DENGUE, SEASONAL, LORENZ):
        solver = LORENZ_SOLVER if work is LORENZ else ""
        (bench.folder / "sweep.toml").write_text(work.sweep(work.rows, solver))
        flags = ["--arch", "sm_80", "--emit", "cubin", "-o", "kernel.cubin"]
        report = bench.episweep("compile", "sweep.toml", *flags).strip()
        dump = ["cuobjdump", "--dump-sass", "--function", "episweep_solve", "kernel.cubin"]
        step = quickest_step(subprocess.check_output(dump, cwd=bench.folder, text=True))
        wide = sum(bool(re.search(r"\bD(FMA|MUL|ADD|SETP)", text)) for text in step)
        print(f"  {work.name}: {len(step)} instructions a step, {wide} in float64; {report}")
