"""Counts the machine code (SASS) of the CUDA kernels. It needs NVRTC and nvdisasm, and no GPU."""

import re
import subprocess
import sys
from collections import deque
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import earlier
from measure import Bench
from workloads import DENGUE, LORENZ, LORENZ_SOLVER, MALARIA, SEASONAL, Workload

# Conversions and comparisons of float64 take the same units as its arithmetic.
FLOAT64 = re.compile(r"D(FMA|MUL|ADD|SETP|MNMX)\b|\S*\.F64\b|MUFU\.\w+64H")
FLOAT32 = re.compile(r"F(FMA|MUL|ADD|SETP|MNMX)\b|MUFU\.(?!\w+64H)")
COUNTED_ROWS = 128


def opcode(instruction: str) -> str:
    return re.sub(r"^@\S+ ", "", instruction)


def ordinary_step(listing: str) -> list[str]:
    """The shortest way round the loop that holds the longest run of arithmetic without a branch.
    That is a step that takes none of the rare branches."""
    body = listing.split("\n.text.episweep_solve:")[1].split("\n//---")[0].split("\n$")[0]
    code: list[str] = []
    places = {}
    for line in map(str.strip, body.splitlines()):
        if line.endswith(":"):
            places[line[:-1]] = len(code)
        elif found := re.match(r"/\*\w+\*/\s+(.*?)\s*;", line):
            code.append(found[1])
    runs = (list(run) for _, run in groupby(range(len(code)), lambda at: "BRA" in code[at]))
    start = max(runs, key=lambda run: sum("FMA" in code[at] for at in run))[-1]
    came_from = {start + 1: start}
    queue = deque([start + 1])
    while (place := queue.popleft()) != start:
        jump = re.search(r"BRA.*`\((\S+)\)", code[place])
        onward = [places[jump[1]]] if jump else []
        onward += [] if re.match(r"BRA `|EXIT", code[place]) else [place + 1]
        queue.extend(target for target in onward if target not in came_from)
        came_from = dict.fromkeys(onward, place) | came_from
    step = [code[start]]
    while (place := came_from[place]) != start:
        step.append(code[place])
    return [opcode(instruction) for instruction in step]


def steps_a_row(bench: Bench, sweep: str) -> float:
    (bench.folder / "steps.toml").write_text(sweep)
    command = [str(bench.build / "tests" / "kernel_meter"), "steps.toml"]
    lines = subprocess.check_output(command, cwd=bench.folder, env=bench.environment(), text=True)
    return float(lines.split()[0])


def executed_float64(bench: Bench, program: Bench, sweep: str, architecture: int) -> float:
    """The PTX instructions a row for the float64 units, rare branches and all, as the stand-in
    driver executes them."""
    (bench.folder / "few.toml").write_text(sweep)
    log = bench.folder / "driver.log"
    log.unlink(missing_ok=True)
    environment = program.environment() | {
        "LD_LIBRARY_PATH": str(bench.build / "tests" / "stand_in"),
        "STAND_IN_DEVICES": str(architecture),
        "STAND_IN_LOG": str(log),
    }
    command = [str(program.build / "episweep"), "run", "few.toml", "--overwrite", "--backend=cuda"]
    subprocess.run(command, cwd=bench.folder, env=environment, capture_output=True, check=True)
    counts = re.findall(r"^float64 episweep_solve (\d+)", log.read_text(), flags=re.MULTILINE)
    return sum(map(int, counts)) / COUNTED_ROWS


def describe_kernel(bench: Bench, program: Bench, work: Workload, architecture: int) -> None:
    solver = LORENZ_SOLVER if work is LORENZ else ""
    (bench.folder / "sweep.toml").write_text(work.sweep(work.rows, solver))
    flags = ["--arch", f"sm_{architecture}", "--emit", "cubin", "-o", "kernel.cubin"]
    report = program.episweep("compile", "sweep.toml", *flags).strip()
    command = [str(next(Path(sys.prefix).rglob("bin/nvdisasm"))), "-c", "kernel.cubin"]
    step = ordinary_step(subprocess.check_output(command, cwd=bench.folder, text=True))
    wide, narrow = (sum(bool(kind.match(text)) for text in step) for kind in (FLOAT64, FLOAT32))
    counted = solver
    if order := re.search(r"order (\d+)", report):
        counted = f"order = {order[1]}\n" + ("" if program is bench else "atol = 1e-11")
    steps = steps_a_row(bench, work.sweep(work.rows, counted))
    executed = executed_float64(bench, program, work.sweep(COUNTED_ROWS, solver), architecture)
    print(f"  {work.name}{'' if program is bench else ' at ' + earlier.FIRST_RELEASE}, {report}")
    print(f"    a step: {len(step)} instructions, {wide} float64 and {narrow} float32")
    print(
        f"    a row of {steps:.0f} steps: {wide * steps:,.0f} float64 and {narrow * steps:,.0f}"
        f" float32; {executed:,.0f} float64 in the PTX as executed"
    )


def describe(bench: Bench, _backends: list[str]) -> None:
    if "NVRTC (" in bench.episweep("doctor") or not any(Path(sys.prefix).rglob("bin/nvdisasm")):
        print("gpu-code: NVRTC or nvdisasm is missing")
        return
    print("gpu-code: compiled, and not run on a GPU")
    for work in (MALARIA, DENGUE, SEASONAL, LORENZ):
        for architecture in (80, 89):
            describe_kernel(bench, bench, work, architecture)
    if build := earlier.built(earlier.FIRST_RELEASE, bench.build):
        for work in (MALARIA, DENGUE):
            describe_kernel(bench, replace(bench, build=build), work, 89)
