"""What keeps very large sweeps fast: shared beginnings, summaries in place of rows, and a function
without serial passes."""

import subprocess
import sys
from dataclasses import replace
from functools import partial

import earlier
from measure import Bench, spread

SETTLING = """param beta = 0.4; param gamma = 0.2; param waning = 0.004; param cut = 0
    infection = beta*(1 + 0.2*cos(2*pi*t/365))*(1 - cut*(t >= 7300))*S*I
    S' = waning*R - infection; I' = infection - gamma*I; R' = gamma*I - waning*R
    S(0) = 0.99; I(0) = 0.01; R(0) = 0"""
POLICIES = """model = "settling.model"
    time.end = 8030
    grid.cut = { from = 0, to = 0.3, count = 50 }
    sample = { design = "lhs", count = 20000, vary.beta.uniform = [0.3, 0.6] }
    outputs.cases = "integral(infection, 7300, 8030)"
    """
CURVES = """model = "seir"
    time.end = 365
    sample = { design = "lhs", count = 1000000, vary.beta.uniform = [0.3, 0.9] }
    trajectories = { save = ["E", "I", "R"], times = { from = 1, to = 365, step = 1 } }
    """
IDLE_FUNCTION = """import time, numpy, episweep
names = list("abcde")
model = "x' = 0\\nx(0) = 1\\n" + "".join(f"param {name} = 1\\n" for name in names)
f = episweep.function(model, end=0, inputs=names, outputs={2*n: f"{n}*final(x)" for n in names})
rows = numpy.random.default_rng(1).random((1_000_000, 5))
times = []
for _ in range(11):
    began = time.perf_counter()
    f(rows)
    times.append(time.perf_counter() - began)
print(numpy.median(times) * 1e3)"""


def sharing(bench: Bench, _backends: list[str]) -> None:
    (bench.folder / "settling.model").write_text(SETTLING)
    if build := earlier.built(earlier.LAST_RELEASE, bench.build):
        before = partial(replace(bench, build=build).run, POLICIES)
        found = earlier.in_turns(bench, partial(bench.run, POLICIES), before)
        print(f"sharing: 50 policies after 20 years run {found} times as fast as at the release")
    alone = partial(replace(bench, variables={"EPISWEEP_SHARING": "off"}).run, POLICIES)
    found = earlier.in_turns(bench, partial(bench.run, POLICIES), alone)
    print(f"sharing: and {found} times as fast as without it")


def summaries(bench: Bench, _backends: list[str]) -> None:
    without_rows = partial(bench.run, CURVES + "store.rows = false")
    found = earlier.in_turns(bench, without_rows, partial(bench.run, CURVES))
    storing = bench.run(CURVES)
    rate = (bench.folder / "result.h5").stat().st_size / storing / 1e6
    print(f"summaries: three daily curves are summed {found} times as fast as they are stored,")
    print(f"  which takes {storing:.2g} s at {rate:.0f} MB/s")


def idle_function(bench: Bench, _backends: list[str]) -> None:
    def nanoseconds(of: Bench) -> float:
        environment = {**of.environment(), "PYTHONPATH": str(of.build / "python")}
        command = [sys.executable, "-c", IDLE_FUNCTION]
        return float(subprocess.check_output(command, env=environment, cwd=of.folder))

    ours = [nanoseconds(bench) for _ in range(bench.repeats)]
    print(f"idle: with five inputs, five outputs and nothing to solve, {spread(ours)} ns a row")
    if build := earlier.built(earlier.LAST_RELEASE, bench.build):
        before = partial(nanoseconds, replace(bench, build=build))
        found = earlier.in_turns(bench, partial(nanoseconds, bench), before)
        print(f"  which is {found} times as fast as at the release")
