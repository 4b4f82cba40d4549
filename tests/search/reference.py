"""Solves one row of a case with SciPy's DOP853, sharing no code or method with the program.

Errors are controlled relative to each state. Switches are held, and turned where their gaps cross
zero on the dense output.
"""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import DOP853
from scipy.optimize import brentq

from case import Case
from equations import Equations

Array = NDArray[np.float64]
SHARES = np.linspace(0, 1, 17)
MOST_STEPS = 100_000


@dataclass
class Stretch:
    """One step: its times, and a function of time that gives all that is watched."""

    times: Array
    watch: Callable[[Array], Array]
    values: Array


class Reference:
    def __init__(self, case: Case, values: dict[str, float], rtol: float) -> None:
        self.case, self.rtol = case, rtol
        self.equations = equations = Equations(case, values)
        code = equations.translator.code
        rates = equations.expand(case.rates)
        self.outputs = {name: code(text) for name, text in case.outputs.items()}
        self.saved = {name: code(text) for name, text in case.trajectories.items()}
        self.reductions = equations.translator.reductions
        self.sums = [
            k for k, (kind, _) in enumerate(self.reductions) if kind in {"integral", "incidence"}
        ]
        arguments = [x[0] if x else "0" for _, x in self.reductions]
        flows = [rates.get(name, "0") for name in equations.states] + [
            arguments[k] for k in self.sums
        ]
        changes = [equations.expand(event.assignments) for event in case.events]
        levels = [code(event.trigger) if event.kind == "when" else "0" for event in case.events]
        self.rates = equations.function(flows)
        self.watched = equations.function(arguments, arrays=True)
        self.levels = equations.function(levels)
        self.changes = [
            (list(change), equations.function(list(change.values()))) for change in changes
        ]
        self.gaps = equations.function(equations.translator.gaps, arrays=True)
        self.floors = equations.translator.floors

        self.t = float(case.start)
        self.y = np.array([*equations.initial.values(), *[0.0] * len(self.sums)])
        self.held = [0] * len(equations.translator.gaps)
        self.pieces = self.table_pieces()
        self.size = 1e-6 * (case.end - case.start)
        self.stretches: list[Stretch] = []
        self.results = [math.nan] * len(self.reductions)
        self.trajectories: dict[str, list[float]] = {name: [] for name in self.saved}
        self.ambiguous = False  # whether the time of a peak has a rival

    def solve(self) -> dict[str, Array]:
        self.set_switches(None)
        self.fill("r0", lambda _: self.reproduction_number())
        self.note_conditions()
        schedule = self.schedule()
        for stop in sorted(schedule):
            while self.t < stop:
                self.advance(stop)
            self.t = stop  # a switch that turns there may have been placed a rounding later
            before = self.now(self.levels)
            self.pieces = self.table_pieces()
            for number in schedule[stop]:
                self.fire(number)
            self.settle(before)
            self.record()
        self.fill("final", lambda k: self.now(self.watched)[k])
        self.fill("integral", lambda k: self.y[self.place_of_sum(k)])
        for kind, sign in (("peak", 1), ("trough", -1)):
            self.fill(kind, lambda k, sign=sign: sign * self.top(k, sign)[0])
            self.fill(f"{kind}_time", lambda k, sign=sign: self.time_of_top(k, sign))
        found = {
            name: self.equations.number(code, r=self.results) for name, code in self.outputs.items()
        }
        return {name: np.array(value) for name, value in (found | self.trajectories).items()}

    def fill(self, kind: str, value: Callable[..., Any]) -> None:
        for k, (name, _) in enumerate(self.reductions):
            if name == kind:
                self.results[k] = float(value(k))

    def now(self, function: Callable[..., list[Any]]) -> list[Any]:
        return function(self.t, self.y.tolist(), self.held, self.pieces)

    def place_of_sum(self, k: int) -> int:
        return len(self.equations.states) + self.sums.index(k)

    def schedule(self) -> dict[float, list[int]]:
        """Each time at which a step must end, with the events that fire then."""
        case, number = self.case, self.equations.number
        times = [
            case.end,
            *case.times,
            *(time for table in case.tables.values() for time in table.times),
        ]
        times += [number(x[1]) for kind, x in self.reductions if kind == "at"]
        if "feast" in case.parameters:
            times += [number(f"feast + {widths}*width") for widths in range(-3, 4)]
        stops: dict[float, list[int]] = {time: [] for time in times}
        for place, event in enumerate(case.events):
            if event.kind == "at":
                stops.setdefault(number(event.trigger), []).append(place)
            elif event.kind == "every":
                for time in np.arange(number(event.first), case.end, number(event.trigger)):
                    stops.setdefault(float(time), []).append(place)
        return {time: events for time, events in stops.items() if case.start <= time <= case.end}

    def table_pieces(self) -> list[tuple[float, float, float]]:
        pieces = []
        for table in self.case.tables.values():
            i = bisect.bisect_right(table.times, self.t) - 1
            slope = (table.values[i + 1] - table.values[i]) / (table.times[i + 1] - table.times[i])
            pieces.append((table.values[i], slope if table.kind == "linear" else 0, table.times[i]))
        return pieces

    def advance(self, stop: float) -> None:
        """Goes on to the stop, or to the first switch that turns before it."""
        held, pieces, origin = list(self.held), self.pieces, self.t
        solver = DOP853(
            lambda s, y: self.rates(origin + s, y.tolist(), held, pieces),
            0,
            self.y,
            stop - origin,
            max_step=(self.case.end - self.case.start) / 100,
            rtol=self.rtol,
            first_step=min(self.size, stop - origin),
        )
        # A gap that rests on zero, or is just past it by rounding, must move on to turn its switch.
        margins = np.maximum(self.excesses(np.array([origin]), self.y[:, None])[:, 0], 0)
        while solver.status == "running":
            # A state at zero has no size for its error to be relative to.
            solver.atol = np.where(solver.y == 0, 1e100, 1e-290)
            solver.step()
            if solver.status == "failed" or len(self.stretches) > MOST_STEPS:
                raise ArithmeticError(f"the reference is stuck at t = {origin + solver.t}")
            dense = solver.dense_output()
            self.size = solver.h_abs

            def states(t: Any, dense: Any = dense) -> Any:
                return dense(t - origin)

            turn = self.first_turn(origin + solver.t_old, origin + solver.t, states, margins)
            end = turn[0] if turn else origin + solver.t

            def watch(t: Array, states: Any = states) -> Array:
                return np.array(
                    np.broadcast_arrays(t, *self.watched(t, states(t), held, pieces))[1:]
                )

            times = self.t + (end - self.t) * SHARES
            self.stretches.append(Stretch(times, watch, watch(times)))
            self.t, self.y = end, states(end) if turn else solver.y.copy()
            if turn:
                self.turn(turn[1])
                return
        self.t = stop

    def excesses(self, t: Array, y: Array) -> Array:
        """How far each gap is on the wrong side for its held value, as [switch][time]."""
        rows = np.empty((len(self.held), len(t)))
        for k, gap in enumerate(self.gaps(t, y, self.held, self.pieces)):
            rows[k] = gap - self.held[k] - 1 if k in self.floors else gap * (1 - 2 * self.held[k])
        return rows

    def first_turn(
        self, start: float, end: float, states: Any, margins: Array
    ) -> tuple[float, int] | None:
        times = start + (end - start) * SHARES
        over = self.excesses(times, states(times)) > margins[:, None]
        over[:, 0] = False
        if not over.any():
            return None
        i = int(over.any(axis=0).argmax())

        def crossing(k: int) -> tuple[float, int]:
            def excess(t: float) -> float:
                at = np.array([t])
                return float(self.excesses(at, states(at))[k, 0] - margins[k])

            low, high = times[i - 1], times[i]
            # A gap that has just turned starts at zero, and may be back within one sample.
            inner = (
                [t for t in low + (high - low) * 0.5 ** np.arange(1, 30) if excess(t) < 0]
                if excess(low) >= 0
                else [low]
            )
            return (
                float(brentq(excess, inner[0], high, xtol=1e-300, rtol=1e-15)) if inner else low
            ), k

        return min(crossing(int(k)) for k in np.flatnonzero(over[:, i]))

    def turn(self, switch: int) -> None:
        before = self.now(self.levels)
        old = self.now(self.gaps)
        self.held[switch] = (
            self.held[switch] + 1 if switch in self.floors else 1 - self.held[switch]
        )
        if self.equations.translator.gaps[switch] == "(D) - (0)":
            self.y[self.equations.states.index("D")] = 0
        self.set_switches(old, switch)
        self.settle(before)

    def set_switches(self, old: list[Any] | None, turned: int = -1) -> None:
        """Sets those whose gaps have jumped from `old`, and so all of them if it is None."""
        for k in list(range(len(self.held))) * 2:
            gap = self.now(self.gaps)[k]
            if k != turned and (
                old is None or abs(gap - old[k]) > 1e-6 * max(abs(gap), abs(old[k]))
            ):
                self.held[k] = math.floor(gap) if k in self.floors else int(gap > 0)

    def fire(self, number: int) -> None:
        names, values = self.changes[number]
        old = self.now(self.gaps)
        for name, value in zip(names, self.now(values), strict=True):
            self.y[self.equations.states.index(name)] = value
        self.set_switches(old)

    def settle(self, before: list[Any]) -> None:
        """Fires the events whose conditions have turned true."""
        while True:
            self.note_conditions()
            levels = self.now(self.levels)
            due = [k for k, level in enumerate(levels) if level and not before[k]]
            if not due:
                return
            before = levels
            for number in due:
                self.fire(number)

    def note_conditions(self) -> None:
        for k, value in enumerate(self.now(self.watched)):
            if self.reductions[k][0] == "first_time" and value and math.isnan(self.results[k]):
                self.results[k] = self.t

    def record(self) -> None:
        for k, (kind, x) in enumerate(self.reductions):
            if kind == "at" and self.equations.number(x[1]) == self.t:
                self.results[k] = self.now(self.watched)[k]
        if self.t in self.case.times:
            for name, code in self.saved.items():
                if code.strip("()").startswith("r["):
                    place = self.place_of_sum(int(code.strip("()r[]")))
                    self.trajectories[name].append(self.y[place])
                    self.y[place] = 0
                else:
                    self.trajectories[name].append(self.now(self.equations.function([code]))[0])

    def top(self, k: int, sign: int) -> tuple[float, float]:
        """The highest value of sign*x, and its time, by closing in on the best stretches."""
        tops = []
        for stretch in sorted(self.stretches, key=lambda item: -(sign * item.values[k]).max())[:40]:
            times, values = stretch.times, sign * stretch.values[k]
            for _ in range(6):
                i = int(values.argmax())
                low, high = times[max(i - 1, 0)], times[min(i + 1, len(times) - 1)]
                times = low + (high - low) * SHARES
                values = sign * stretch.watch(times)[k]
            tops.append((float(values.max()), -float(times[values.argmax()])))
        value, time = max(tops)
        return value, -time

    def time_of_top(self, k: int, sign: int) -> float:
        value, time = self.top(k, sign)
        times = np.concatenate([stretch.times for stretch in self.stretches])
        values = sign * np.concatenate([stretch.values[k] for stretch in self.stretches])
        far = np.abs(times - time) > 0.01 * (self.case.end - self.case.start)
        self.ambiguous |= bool((values[far] >= value - 1e-6 * abs(value)).any())
        return time

    def reproduction_number(self) -> float:
        """From the Jacobian at the stated disease-free state, by complex steps."""
        equations, start = self.equations, (self.y, list(self.held))
        lines = equations.expand({name: text or "0" for name, text in self.case.infections.items()})
        rates = equations.expand(self.case.rates)
        flows = equations.function([*lines.values(), *(rates[name] for name in lines)], arrays=True)
        infected = [equations.states.index(name) for name in lines]
        self.y = self.y.copy()
        for name, code in equations.expand(self.case.disease_free).items():
            self.y[equations.states.index(name)] = equations.number(code)
        self.y[infected] = 1e-60
        self.set_switches(None)
        steps = self.y + 1e-80j * np.eye(len(self.y))[infected]
        slopes = np.array([flows(self.t, y, self.held, self.pieces) for y in steps]).imag.T * 1e80
        new, whole = np.split(slopes, 2)
        self.y, self.held = start
        return float(np.abs(np.linalg.eigvals(new @ np.linalg.inv(new - whole))).max())
