"""Everything sees the same side of a switch, also where a state rests exactly on its threshold.

Expected values are closed forms.
"""

import math

import numpy as np
import pytest

from program import near, outputs, over

STOCK = "param v = 1; rate = if(D > 0, v, 0); D' = -rate; D(0) = 5000"
SOLVERS = ["", "method = 'dopri5'", "method = 'rk4'\nstep = 0.7"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_stock_that_has_run_out_is_empty_for_everything(solve, solver):
    more = over("v", 20, 500) + "trajectories = { save = ['rate', 'D'], times = [300, 365] }\n"
    more += outputs(last="final(rate)", then="at(rate, 300)", seen="final(n)", low="trough(D)")
    more += outputs(empty="first_time(D <= 0)", owed="first_time(D < 0)", left="final(D) > 0")
    found = solve(STOCK + "; n(0) = 1; at t = 300: n = rate; nonnegative D", 365, more, solver)
    for name in ("last", "then", "seen", "low", "left", "rate", "D"):
        assert not found[name].any(), name
    assert found["empty"] == near(5000 / found["v"], 1e-12)
    assert np.isnan(found["owed"]).all() and "warning" not in solve.program.log


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["", "method = 'dopri5'"])
@pytest.mark.parametrize(
    "model",
    [
        STOCK + "; V' = rate",
        "param v = 1; V' = if(V < 5000, v, 0)",
        "param v = 1; V' = if(V/7 >= 5000/7, 0, v)",
        "param v = 1; V' = if(t < 5000/v, v, 0)",
        "param v = 1; V' = v*on; on(0) = 1; at t = 5000/v: on = 0",
    ],
)
def test_a_threshold_that_a_stop_reaches_is_met_and_not_passed(solve, model, solver):
    """A wave beside it makes the steps many, so that V gathers rounding errors."""
    more = over("v", 20, 500) + outputs(met="first_time(V >= 5000)", past="first_time(V > 5000)")
    more += outputs(fired="final(n)", full="final(if(V >= 5000, 1, 0))")
    model += "; V(0) = 0; n(0) = 0; when V > 5000: n = 1; w' = cos(t/3); w(0) = 2"
    found = solve(model, 365, more, solver)
    assert found["met"] == near(5000 / found["v"], 1e-12)
    assert np.isnan(found["past"]).all() and not found["fired"].any() and found["full"].all()


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["", "precision = 'float32'"])
@pytest.mark.parametrize("action", ["on = 0", "x = 1"])
@pytest.mark.parametrize("sign", [">=", ">"])
def test_first_time_sees_what_fires_an_event(solve, sign, action, solver):
    model = f"param r = 1; x' = r*x*on; x(0) = 1; on' = 0; on(0) = 1; when x {sign} 500: {action}"
    more = outputs(met="first_time(x >= 500)", past="first_time(x > 500)", top="peak(x)")
    found = solve(model, 365, over("r", 0.1, 0.5) + more, solver)
    times = near(math.log(500) / found["r"], 1e-5 if solver else 1e-9)
    assert found["met"] == times and (found["top"] == 500).all()
    assert found["past"] == times if sign == ">" else np.isnan(found["past"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("x", ["V", "0.3*V + V^2/1e4", "v*t"])
def test_min_and_max_never_pass_their_bounds(solve, x, solver):
    model = f"""param v = 1; V' = v; V(0) = 0; x = {x}; n(0) = 0; m(0) = 0
        when min(x, 5000) > 5000: n = 1; when min(x, 5000) >= 5000: m = m + 1"""
    more = outputs(n="final(n)", m="final(m)", under="first_time(max(5000 - x, 0) < 0)")
    more += outputs(top="peak(min(x, 5000))", low="trough(max(5000 - x, 0))")
    found = solve(model, 365, over("v", 20, 500) + more, solver)
    assert not found["n"].any() and (found["m"] == 1).all() and np.isnan(found["under"]).all()
    assert (found["top"] == 5000).all() and not found["low"].any()


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["", "method = 'dopri5'"])
@pytest.mark.parametrize(
    ("model", "reduction", "first"),
    [
        ("x' = r*x; x(0) = 1; when x > 100: x = 1", "peak_time(x)", math.log(100)),
        ("x' = r*cos(r*t); x(0) = 0", "peak_time(x)", math.pi / 2),
        ("x' = r*cos(r*t); x(0) = 1", "trough_time(x)", 3 * math.pi / 2),
        (
            "x' = r*cos(r*t); x(0) = 0; n(0) = 0; every 0.1 from 0: n = n + 1",
            "peak_time(x)",
            math.pi / 2,
        ),
        ("x' = r*cos(r*t); x(0) = 0", "peak_time(min(x, 0.5))", math.pi / 6),
        ("x' = r*if(mod(r*t, 2) < 1, 1, -1); x(0) = 3", "peak_time(x)", 1),
    ],
)
def test_of_equal_peaks_the_first_gives_the_time(solve, model, reduction, first, solver):
    found = solve(
        f"param r = 1; {model}", 365, over("r", 0.1, 0.5) + outputs(when=reduction), solver
    )
    assert found["when"] == near(first / found["r"], 1e-6)


def test_a_peak_that_is_higher_or_still_rising_is_no_tie(solve):
    model = "param r = 1; x' = r*exp(-r*t); x(0) = 1; y = (1 + 1e-5*r*t)*sin(r*t)"
    found = solve(
        model, 100, over("r", 0.1, 0.3) + outputs(x="peak_time(x)", y="trough_time(y)"), ""
    )
    assert (found["x"] == 100).all()
    last = (np.floor((100 * found["r"] / math.pi - 1.5) / 2) * 2 + 1.5) * math.pi / found["r"]
    falling = np.sin(100 * found["r"]) * (1 + 1e-3 * found["r"]) < -(1 + 1e-5 * found["r"] * last)
    assert found["y"] == near(np.where(falling, 100, last), 1e-5)


@pytest.mark.parametrize(
    ("events", "count"),
    [
        ("t0(0) = 1e9; when t > v: t0 = t; when t == t0 + 30", lambda v: np.ones(len(v))),
        ("p' = 0; p(0) = v; when mod(t, p) == 0", lambda v: 365 // v),
        ("when mod(t, v) == 0", lambda v: 365 // v),
        ("when t/v == 3", lambda v: np.ones(len(v))),
    ],
)
def test_an_equality_of_times_fires(solve, events, count):
    found = solve(f"param v = 1; x(0) = 0; {events}: x = x + 1", 365, over("v", 20.01, 100), "")
    assert found["final_x"].tolist() == count(found["v"]).tolist()


@pytest.mark.parametrize("condition", ["sin(t/7) == 0.5", "cos(t) == 1", "t^2 == 2", "y == 3"])
def test_an_equality_that_could_be_missed_is_refused(program, condition):
    program.write("m.model", f"y' = 1; y(0) = 0; x(0) = 0; when {condition}: x = 1")
    assert "use >= or <=" in program("solve", "m.model", "--end", 9, status=2).stderr


@pytest.mark.parametrize("solver", ["", "precision = 'float32'"])
def test_the_last_of_a_series_is_kept_far_from_time_zero(solve, solver):
    model = """param k = 1; x(0) = 0; y(0) = 0
        every 0.2 from 2024.2 until 2025: x = x + 1
        every 0.01 from 2024.01 until 2024 + k/100: y = y + 1"""
    found = solve(model, 2026, f"time.start = 2024\ngrid.k = {list(range(1, 200))}", solver)
    assert (found["final_x"] == 5).all() and found["final_y"].tolist() == found["k"].tolist()


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_cap_on_a_sum_is_one_switch_however_it_is_spelt(solve, solver):
    model = """param v = 1; A' = if(A + B < 100, v, 0); B' = if(B + A < 100, 0.37*v, 0)
        A(0) = 0; B(0) = 0; left = 100 - A - B"""
    more = outputs(a="final(left > 0)", b="final((A + B)/100 < 1)", c="final(left < 0)")
    found = solve(model, 200, over("v", 0.8, 9) + more + outputs(d="at(A < 100 - B, 150)"), solver)
    assert [name for name in "abcd" if found[name].any()] == []
