"""Many events whose conditions differ only in a number. Expected values are closed forms, and
those of the same events with conditions that are written so that they share no ladder.
"""

import numpy as np
import pytest

from program import near, outputs

GRID = "grid.v = { from = 0.5, to = 1.5, count = 21 }\n"
MODEL = "param v = 1; x' = v; m' = 0; h' = 0; y' = -y/9; x(0) = 0; m(0) = 0; h(0) = 0; y(0) = 1\n"


def ladders_in(program):
    source = program("compile", "s.toml", "--emit", "source").stdout
    return int(source.split("constexpr int ladders = ")[1].split(";")[0])


@pytest.mark.parametrize(
    ("head", "time_of"),
    [
        ("at t = {}", lambda k, v: k),
        ("when x > {}", lambda k, v: k / v),
        pytest.param("at t = 3*v + {}", lambda k, v: 3 * v + k, marks=pytest.mark.slow),
        pytest.param("when 0 - x <= -{}", lambda k, v: k / v, marks=pytest.mark.slow),
        pytest.param("when t > {}", lambda k, v: k, marks=pytest.mark.slow),
    ],
)
def test_doses_add_up_whatever_order_they_are_written_in(solve, head, time_of):
    marks = np.random.default_rng(1).permutation(60) + 0.5
    lines = [f"{head.format(k)}: y = y + {k / 10}, m = m + 1" for k in marks]
    found = solve(MODEL + "\n".join(lines), 40.27, GRID + outputs(y="final(y)", m="final(m)"))
    for v, y, m in zip(found["v"], found["y"], found["m"], strict=True):
        given = [(time_of(k, v), k / 10) for k in marks if time_of(k, v) < 40.27]
        assert m == len(given)
        assert y == near(sum(dose * np.exp((t - 40.27) / 9) for t, dose in [(0, 1), *given]), 1e-9)
    assert ladders_in(solve.program) == 1


def test_events_of_one_moment_fire_as_they_are_written(solve):
    """Each appends its digit. 0.1 + 0.2 is above 0.3, and the two are one moment."""
    heads = ["at t = 2", "at t = 0.1 + 0.2", "at t = 0.3", "every 9 from 2", "at t = 2", "at t = 0"]
    heads += ["at t = -1", "at t = 3"] + [f"at t = {k}" for k in range(5, 12)]
    lines = [f"{head}: h = 10*h + {digit % 9 + 1}" for digit, head in enumerate(heads)]
    assert set(solve(MODEL + "\n".join(lines), 3, GRID + outputs(h="final(h)"))["h"]) == {6231458}
    assert ladders_in(solve.program) == 1


@pytest.mark.slow
@pytest.mark.parametrize("sign", [">", ">=", "<", "<="])
@pytest.mark.parametrize("solver", ["rtol = 1e-10", "method = 'rk4'\nstep = 0.01"])
def test_a_subject_that_swings_fires_them_again_each_time(program, sign, solver):
    model = "param v = 1; x' = v*z; z' = -v*x; x(0) = 0.2; z(0) = 1; m(0) = 0; h(0) = 0\n"
    sweep = f"time.end = 20\n{GRID}{outputs(m='final(m)', h='final(h)')}[solver]\n{solver}"
    found = []
    for zero, ladders in (("", 1), (" + {k}*(v - v)", 0)):
        bounds = [f"{k / 5}{zero.format(k=k + 9)}" for k in range(-7, 8)]
        lines = [f"when x {sign} {one}: m = m + 1, h = h/2 + t*x" for one in bounds]
        found.append(program.sweep(sweep, model=model + "\n".join(lines)))
        assert ladders_in(program) == ladders
    assert list(found[0]["m"]) == list(found[1]["m"]) and found[0]["m"].min() > 10
    assert found[0]["h"] == pytest.approx(found[1]["h"], abs=1e-6)


def test_a_subject_that_an_event_sets_is_no_ladder(program):
    lines = [f"when x > {k}: m = m + 1" for k in range(1, 11)] + ["at t = 1.5: x = 20"]
    sweep = f"time.end = 2\n{GRID}{outputs(m='final(m)')}"
    assert set(program.sweep(sweep, model=MODEL + "\n".join(lines))["m"]) == {10}
    assert ladders_in(program) == 0


def test_each_group_may_have_a_day_of_its_own(program):
    days = np.random.default_rng(2).integers(1, 20, 53)
    model = f"""index a = 1..53; param v = 1; param day[a] = {days.tolist()}
        x[a]' = -v*open[a]*x[a]/9; x[a](0) = 1; open[a](0) = 1
        at t = day[a]: open[a] = 1/(a + 1)"""
    sweep = f"time.end = 20\n{GRID}{outputs(last='final(x[a])')}"
    for layout in ("rows", "groups"):
        found = program.sweep(sweep, model=model, EPISWEEP_LAYOUT=layout)
        spent = days + (20 - days) / np.arange(2, 55)
        assert found["last"] == near(np.exp(-np.outer(found["v"], spent) / 9), 1e-7)
    assert ladders_in(program) == 1
