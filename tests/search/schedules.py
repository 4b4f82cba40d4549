"""Problems of optimal control, and two other ways to them: SciPy solves under a given schedule, and
CasADi with IPOPT finds its own.
"""

import csv
import itertools
import math
import time
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import integrate, optimize

Schedule = dict[str, tuple[list[float], list[float]]]  # each control's times and values


@dataclass(frozen=True)
class Control:
    name: str
    low: float
    high: float
    every: float | None = None


@dataclass(frozen=True)
class Problem:
    """Expressions are in Python's spelling. The outputs are J, `spent`, `left` and `top`."""

    rates: dict[str, str]
    start: dict[str, float]
    end: float
    controls: list[Control]
    running: str  # whose integral is J
    cost: str = "0"  # and `spent`
    target: tuple[str, float] | None = None  # an output, and the most that it may be
    watched: str = "I"  # whose final value is `left`, and whose peak is `top`

    def write(self, folder: Path) -> list[str]:
        """Returns the arguments of `episweep control`."""
        model = [f"param {one.name} = 0" for one in self.controls]
        model += [f"{x}' = {rate}\n{x}(0) = {self.start[x]}" for x, rate in self.rates.items()]
        sweep = [f'model = "m.model"\ntime.end = {self.end}']
        for one in self.controls:
            every = f", every = {one.every}" if one.every else ""
            sweep.append(f"controls.{one.name} = {{ min = {one.low}, max = {one.high}{every} }}")
        sweep.append(f'[outputs]\nJ = "integral({self.running})"\nspent = "integral({self.cost})"')
        sweep.append(f'left = "final({self.watched})"\ntop = "peak({self.watched})"')
        (folder / "m.model").write_text("\n".join(model).replace("**", "^"))
        (folder / "s.toml").write_text("\n".join(sweep).replace("**", "^"))
        target = ["--target", "{} <= {}".format(*self.target)] if self.target else []
        return ["s.toml", "--minimize", "J", *target]

    def slopes(self, maths: Any) -> Any:
        """A function of t, the states and the controls, for their rates and the two integrands."""
        names = ["t", *self.rates, *(one.name for one in self.controls)]
        rates = ", ".join([*self.rates.values(), self.running, self.cost])
        return eval(f"lambda {', '.join(names)}: [{rates}]", {"sin": maths.sin})


BITES = "0.1*(1 - nets)/(S + I + R)"
MALARIA = Problem(
    {
        "S": f"0.05 - {BITES}*S*W - 5e-5*S + 0.005*R",
        "I": f"{BITES}*S*W - (0.02105 + 0.2*treat)*I",
        "R": "(0.02 + 0.2*treat)*I - 0.00505*R",
        "V": f"210 - {BITES}*V*I - (0.07 + 0.1*spray)*V",
        "W": f"{BITES}*V*I - (0.07 + 0.1*spray)*W",
    },
    {"S": 900, "I": 80, "R": 20, "V": 2800, "W": 200},
    100,
    [Control("nets", 0, 0.9), Control("treat", 0, 1), Control("spray", 0, 1)],
    "I + 60*nets**2 + 150*treat**2 + 50*spray**2",
)


def read_schedules(result: Path) -> list[Schedule]:
    with h5py.File(result) as file:
        records = file["episweep"]
        tables = dict(zip(records["data_file"].asstr(), records["data"].asstr(), strict=True))
    lines = [line for line in tables["(schedules)"].splitlines() if not line.startswith("#")]
    points: dict[str, Schedule] = {}
    for row in csv.DictReader(lines):
        times, values = points.setdefault(row["point"], {}).setdefault(row["control"], ([], []))
        times.append(float(row["time"]))
        values.append(float(row["value"]))
    return list(points.values())


def solved_by_scipy(problem: Problem, schedule: Schedule) -> dict[str, float]:
    slopes, count = problem.slopes(math), len(problem.rates)
    watched = list(problem.rates).index(problem.watched)
    y = np.array([*(problem.start[x] for x in problem.rates), 0, 0])
    knots = sorted({problem.end, *itertools.chain(*(times for times, _ in schedule.values()))})
    top = y[watched]
    for first, last in itertools.pairwise(knots):
        lines = []
        for one in problem.controls:
            times, values = schedule[one.name]
            i = int(np.searchsorted(times, (first + last) / 2)) - 1
            is_flat = one.every or i + 1 == len(times)
            slope = 0 if is_flat else (values[i + 1] - values[i]) / (times[i + 1] - times[i])
            lines.append((values[i] - slope * times[i], slope))
        found = integrate.solve_ivp(
            lambda t, y, lines=lines: slopes(t, *y[:count], *(a + b * t for a, b in lines)),
            (first, last),
            y,
            method="DOP853",
            rtol=1e-12,
            atol=1e-14,
            dense_output=True,
        )
        y, grid = found.y[:, -1], np.linspace(first, last, 41)
        i = int(found.sol(grid)[watched].argmax())
        summit = optimize.minimize_scalar(
            lambda t, found=found: -found.sol(t)[watched],
            bounds=grid[[max(i - 1, 0), min(i + 1, 40)]],
        )
        top = max(top, y[watched], -summit.fun)
    return {"J": y[count], "spent": y[count + 1], "left": y[watched], "top": top}


@dataclass(frozen=True)
class Peer:
    objective: float  # NaN if it has not converged
    seconds: float  # of the solver's call alone
    schedule: Schedule


def by_ipopt(problem: Problem, pieces: int, steps: int = 3) -> Peer:
    """Multiple shooting with linear pieces and RK4, from the middle of each range. A peak is
    bounded at every step. The states are positive, which keeps it among solutions that make sense.
    """
    casadi = import_module("casadi")

    slopes, count, h = problem.slopes(casadi), len(problem.rates), problem.end / pieces / steps
    watched, size = list(problem.rates).index(problem.watched), len(problem.controls)
    t, x, ends = casadi.SX.sym("t"), casadi.SX.sym("x", count), casadi.SX.sym("u", size, 2)

    def rate(y: Any, step: float) -> Any:
        u = ends[:, 0] + (ends[:, 1] - ends[:, 0]) * step / steps
        return casadi.vertcat(
            *slopes(t + step * h, *casadi.vertsplit(y[:count]), *casadi.vertsplit(u))
        )

    y, seen = casadi.vertcat(x, 0, 0), []
    for step in range(steps):
        k1 = rate(y, step)
        k2 = rate(y + h / 2 * k1, step + 0.5)
        k3 = rate(y + h / 2 * k2, step + 0.5)
        y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + rate(y + h * k3, step + 1))
        seen.append(y[watched])
    piece = casadi.Function("piece", [t, x, ends], [y, casadi.vertcat(*seen)])

    states = casadi.SX.sym("x", count, pieces)
    counts = [round(problem.end / c.every) if c.every else pieces + 1 for c in problem.controls]
    values = [casadi.SX.sym("u", number) for number in counts]
    now = guess = casadi.DM([problem.start[x] for x in problem.rates])
    middle = [[(one.low + one.high) / 2] * 2 for one in problem.controls]
    totals, gaps, heights, guesses = casadi.DM(0), [], [], []
    for i in range(pieces):
        own = [
            casadi.repmat(u[i * u.numel() // pieces], 1, 2) if one.every else u[i : i + 2].T
            for one, u in zip(problem.controls, values, strict=True)
        ]
        y, height = piece(i * steps * h, now, casadi.vertcat(*own))
        totals, now = totals + y[count:], states[:, i]
        gaps.append(y[:count] - now)
        heights.append(height)
        guess = piece(i * steps * h, guess, casadi.DM(middle))[0][:count]
        guesses += guess.elements()
    name, bound = problem.target or ("", 1)
    bounded = {"spent": totals[1], "left": now[watched], "top": casadi.vertcat(*heights)}
    limits = bounded.get(name, casadi.SX(0, 1)) / bound
    program = {
        "x": casadi.veccat(states, *values),
        "f": totals[0],
        "g": casadi.vertcat(*gaps, limits),
    }
    options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 500}}
    solver = casadi.nlpsol("solver", "ipopt", program, options)
    low, high = (
        np.repeat([getattr(c, end) for c in problem.controls], counts) for end in ("low", "high")
    )
    began = time.perf_counter()
    found = solver(
        x0=[*guesses, *(low + high) / 2],
        lbx=[*np.zeros(count * pieces), *low],
        ubx=[*np.full(count * pieces, np.inf), *high],
        lbg=[*np.zeros(count * pieces), *np.full(limits.numel(), -np.inf)],
        ubg=[*np.zeros(count * pieces), *np.ones(limits.numel())],
    )
    took = time.perf_counter() - began
    ends = np.cumsum([count * pieces, *counts])
    schedule = {
        one.name: (
            list(np.arange(len(part)) * (one.every or problem.end / pieces)),
            list(part),
        )
        for one, part in zip(
            problem.controls, np.split(found["x"].full()[:, 0], ends)[1:-1], strict=True
        )
    }
    return Peer(float(found["f"]) if solver.stats()["success"] else math.nan, took, schedule)
