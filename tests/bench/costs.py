"""What threads, outputs, the disk, stiff rows, start-up and large models cost, each as a ratio of
two of our own runs or as a time."""

import os
import statistics
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from measure import Bench, seconds, spread
from workloads import DENGUE, MALARIA


def ratio(bench: Bench, above: Callable[[], float], below: Callable[[], float]) -> str:
    return spread([above() / below() for _ in range(3 * bench.repeats)])


def threads(bench: Bench, _backends: list[str]) -> None:
    """Two runs of one thread share nothing, so they show what the machine's second core gives."""
    run = partial(bench.run, MALARIA.sweep(MALARIA.rows, ""), "cpu")
    flags = ["--backend", "cpu", "--threads", "1", "--overwrite"]

    def apart(name: str) -> float:
        return seconds(lambda: bench.episweep("run", "sweep.toml", "-o", name, *flags))

    ours, machine = [], []
    for _ in range(3 * bench.repeats):
        two, one = run(2), run(1)
        with ThreadPoolExecutor(2) as pair:
            machine.append(sum(one / took for took in pair.map(apart, ["a.h5", "b.h5"])))
        ours.append(one / two)
        for name in ("a.h5", "b.h5"):
            (bench.folder / name).unlink()
    print(f"threads: two solve malaria {spread(ours)} times as fast as one,")
    print(f"  and two separate runs at once {spread(machine)} times")


def batches(bench: Bench, _backends: list[str]) -> None:
    """One compiled sweep, called with 1,000 of its caller's rows at a time."""
    rows = 1_000_000
    sweep = MALARIA.sweep(rows, "")
    run = statistics.median(bench.run(sweep) for _ in range(bench.repeats)) / rows
    command = [str(bench.build / "tests" / "batch_meter"), "sweep.toml", "1000"]
    lines = subprocess.check_output(command, cwd=bench.folder, env=bench.environment(), text=True)
    times = [[float(word) for word in line.split()] for line in lines.splitlines()]
    print("batches: a malaria row in batches of 1,000 takes")
    print(f"  {spread([small / run for small, _ in times])} times as long as in `run`, and")
    print(f"  {spread([small / whole for small, whole in times])} as in one call for all the rows")


def reductions(bench: Bench, _backends: list[str]) -> None:
    states = ["S_H", "E_1", "I_1", "R_1", "S_V", "E_V", "I_V"]
    outputs = ["[outputs]", *(f"{name} = 'final({name})'" for name in states)]
    outputs += ["peak = 'peak(I_1)'", "deaths = 'integral(delta_D1*I_1)'"]
    more = partial(bench.run, DENGUE.sweep(DENGUE.rows, "", more="\n".join(outputs)))
    found = ratio(bench, more, partial(bench.run, DENGUE.sweep(DENGUE.rows, "")))
    print(f"reductions: with a peak and an integral, dengue takes {found} times as long")


def writing(bench: Bench, _backends: list[str]) -> None:
    saved = "[trajectories]\nsave = ['S_H', 'E_1', 'I_1', 'R_1', 'S_V', 'E_V', 'I_V']\n"
    sweep = DENGUE.sweep(200_000, "", more=saved + "times = { from = 0, to = 10, count = 101 }")
    piece = os.urandom(1 << 22)

    def plain_write(size: int) -> None:
        with (bench.folder / "plain.bin").open("wb", buffering=0) as file:
            for _ in range(size // len(piece)):
                file.write(piece)
            os.fdatasync(file.fileno())

    shares, rates = [], []
    for _ in range(bench.repeats):
        ours = bench.run(sweep)
        size = (bench.folder / "result.h5").stat().st_size
        (bench.folder / "result.h5").unlink()
        plain = seconds(partial(plain_write, size))
        (bench.folder / "plain.bin").unlink()
        shares.append(plain / ours)
        rates.append(size / plain / 1e6)
    print(f"writing: {size / 1e9:.2f} GB of trajectories at {spread(shares)} of the rate of")
    print(f"  a plain synced write, which is {spread(rates)} MB/s")


def mixed(bench: Bench, _backends: list[str]) -> None:
    """One row in a hundred has mosquitoes that live for seconds."""
    work, rows = replace(DENGUE, ranges={"tau_1": (0, 1)}), 1_000_000

    def run(count: int, method: str, deaths: list[float]) -> float:
        more = f"mu_V = {{ choice = {deaths} }}"
        return bench.run(work.sweep(count, f"method = '{method}'", "lhs", more))

    def apart() -> float:
        return run(rows // 100 * 99, "msdtm", [0.5]) + run(rows // 100, "rosenbrock", [1e7])

    found = ratio(bench, partial(run, rows, "auto", [1e7, *[0.5] * 99]), apart)
    print(f"mixed: with 1% stiff rows, auto takes {found} times as long as the two kinds apart")


def start(bench: Bench, _backends: list[str]) -> None:
    print("start: `solve` with a warm cache, ms; and with an empty one, s")
    for line in bench.episweep("models").splitlines()[1:]:
        model = line.split(",")[0]
        solve = partial(bench.episweep, "solve", model, "--end", "10", cache=model)
        cold = seconds(solve)
        print(f"  {model}: {spread([1e3 * seconds(solve) for _ in range(21)])}; {cold:.2g}")
