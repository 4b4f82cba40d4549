"""What refining a threshold, optimising and calling from Python cost, beside what they replace."""

import os
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import NonlinearConstraint, differential_evolution

from measure import CHECKED_ROWS, ERROR_TARGET, Array, Bench, error, seconds, spread
from workloads import DENGUE, MALARIA

CONTROLLED = """param u = 0; param tau = 0
S' = -0.3*(1 - u)*S*I; I' = 0.3*(1 - u)*S*I - (0.1 + tau)*I; S(0) = 0.999; I(0) = 0.001
"""
CONTROLS = "model = 'controlled.model'\ntime.end = 1000\ngrid = { u = [0, 1], tau = [0, 0.3] }\n"
CONTROLS += "outputs.top = 'peak(I)'\n"


def timed(bench: Bench, *arguments: str) -> Callable[[], float]:
    """After one call that fills the cache."""
    bench.episweep(*arguments)
    return lambda: seconds(lambda: bench.episweep(*arguments))


def refining(bench: Bench, _backends: list[str]) -> None:
    """Both are whole commands. A grid value's cost is the difference that 15 more of them make."""
    sweep = f"model = '{DENGUE.model}'\ntime.end = 10\noutputs.top = 'peak(I_1)'\n"
    sweep += "sample = { design = 'lhs', count = 10000, vary.beta_VH.uniform = [0.3, 0.7] }\n"
    sweep += "grid.tau_1 = { from = 0, to = 1, count = COUNT }"
    values = []
    for _ in range(3 * bench.repeats):
        more, fewer = (bench.run(sweep.replace("COUNT", count)) for count in ("21", "6"))
        flags = ["threshold", "result.h5", "--over", "tau_1", "--target", "top < 1000"]
        extra = timed(bench, *flags, "--refine")() - timed(bench, *flags)()
        values.append(15 * extra / (more - fewer))
    print(f"refine: on 10,000 samples it costs as much as {spread(values)} more grid values")


def cost_of(x: Array) -> float:
    return float(x[0] ** 2 + 20 * x[1] ** 2)


def peak_of(x: Array) -> float:
    contact, leaving = 0.3 * (1 - x[0]), 0.1 + x[1]

    def rates(_t: float, y: Array) -> list[float]:
        return [-contact * y[0] * y[1], (contact * y[0] - leaving) * y[1]]

    def turning(_t: float, y: Array) -> float:
        return float(contact * y[0] - leaving)

    found = solve_ivp(
        rates, (0, 1000), [0.999, 0.001], "DOP853", events=turning, rtol=1e-8, atol=1e-11
    )
    return float(max([0.001, found.y[1, -1], *(y[1] for y in found.y_events[0])]))


def optimizing(bench: Bench, _backends: list[str]) -> None:
    (bench.folder / "controlled.model").write_text(CONTROLLED)
    (bench.folder / "controls.toml").write_text(CONTROLS)
    flags = ["optimize", "controls.toml", "--minimize", "u^2 + 20*tau^2", "--target", "top < 0.05"]
    ours = timed(bench, *flags)
    print("optimize: two controls;", bench.episweep(*flags).split()[1], "by episweep")
    target = NonlinearConstraint(peak_of, -np.inf, 0.05)
    settings: dict[str, dict[str, Any]] = {
        "at its defaults": {},
        "to six digits of the cost": {"tol": 1e-6, "polish": False},
    }
    for name, setting in settings.items():
        ratios, own = [], []
        for seed in range(bench.repeats):
            found: list[Any] = []

            def search(seed: int = seed, setting: Any = setting, found: list[Any] = found) -> None:
                bounds = [(0, 1), (0, 0.3)]
                found.append(
                    differential_evolution(cost_of, bounds, constraints=target, rng=seed, **setting)
                )

            own.append(ours())
            # SciPy tests constraints one by one, so it is credited with a perfect use of the cores.
            ratios.append(seconds(search) / bench.threads / own[-1])
        print(f"  {spread(own)} s, and {spread(ratios)} times as fast as SciPy's differential")
        print(f"  evolution {name}, which last found {found[0].x} at a cost of {found[0].fun:.7g}")


def from_python(bench: Bench, _backends: list[str]) -> None:
    sys.path.insert(0, str(bench.build / "python"))
    os.environ["EPISWEEP_CACHE"] = bench.environment()["EPISWEEP_CACHE"]
    import episweep

    rows = 1_000_000
    sweep = MALARIA.sweep(rows, "")
    bench.run(sweep)
    inputs = bench.columns("sampled", rows)
    f = episweep.function(MALARIA.model, end=MALARIA.end, inputs=list(MALARIA.ranges))
    ratios = [seconds(lambda: f(inputs)) / bench.run(sweep) for _ in range(bench.repeats)]
    finals = np.column_stack([values for name, values in f(inputs).items() if name != "status"])
    same = "the same" if finals.tobytes() == bench.columns("output", rows).tobytes() else "OTHER"
    print(f"function: a million malaria rows take {spread(ratios)} times as long as `run`,")
    calls = [1e6 * seconds(lambda: f(inputs[0])) for _ in range(1000)]
    print(f"  with {same} bits. A call with one row takes {spread(calls)} microseconds")


def resting(bench: Bench, _backends: list[str]) -> None:
    """Chitnis's model, above its threshold. Each way of solving on gets the shortest span, to a
    fifth, that brings every row within the usual target of its equilibrium."""

    def sweep(rows: int, end: float, output: str, solver: str = "") -> str:
        return f"""model = "malaria-chitnis"\ntime.end = {end}\noutputs.i = "{output}(I_h/N_h)"
            sample = {{ design = "random", count = {rows}, vary.sigma_v.uniform = [0.33, 0.5] }}
            [solver]\n{solver}"""

    def shares(text: str) -> Array:
        bench.run(text)
        return bench.columns("output", CHECKED_ROWS)

    exact = shares(sweep(CHECKED_ROWS, 2e6, "final", "rtol = 1e-13"))
    found = error(shares(sweep(CHECKED_ROWS, 365, "equilibrium")), exact)
    print(f"equilibrium: after a span of a year, the error is {found:.2g}")
    for solver in ("method = 'msdtm'", "method = 'rosenbrock'"):
        end = next(
            span
            for span in 365 * 2 ** np.arange(4, 14, 0.25)
            if error(shares(sweep(CHECKED_ROWS, span, "final", solver)), exact) <= ERROR_TARGET
        )
        ratios = [
            bench.run(sweep(100_000, end, "final", solver))
            / bench.run(sweep(100_000, 365, "equilibrium"))
            for _ in range(bench.repeats)
        ]
        print(f"  {spread(ratios)} times as fast as {end / 365:.0f} years with {solver}")
