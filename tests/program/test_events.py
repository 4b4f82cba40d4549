"""Switches, events, data, groups and stiffness, on the CPU and through the CUDA back end.

Expected values are closed forms unless a test names another source.
"""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from program import ROOT, TIGHT, assert_same_bits, near

ROBERTSON = """param k = 0.04
    a' = -k*a + 1e4*b*c; b' = k*a - 1e4*b*c - 3e7*b^2; c' = 3e7*b^2
    a(0) = 1; b(0) = 0; c(0) = 0"""
VAN_DER_POL = "x' = y; y' = 1000*(1 - x^2)*y - x; x(0) = 2; y(0) = 0"
RATES = "day,b\n0,0.1\n10,0.3\n20,0.1\n"
E = math.e


@pytest.mark.parametrize(
    ("model", "end", "expected"),
    [
        ("x' = -x; x(0) = 0; at t = 0: x = x + 10", 1, 10 / E),
        ("x' = -if(t >= 10.25 and t < 10.35, 5, 0)*x; x(0) = 1", 20, E**-0.5),
        ("x(0) = 1; b(0) = 2; at t = 1: x = b, b = x; at t = 2: x = 10*x + b", 2, 21),
        ("x' = 0; x(0) = 0; every 0.1 from 0.1: x = x + 1", 0.3, 3),
        ("x' = -min(x, 1); x(0) = 3.05", 3, E**-0.95),
        ("x' = floor(y) + abs(y - 2); y' = 1; x(0) = 0; y(0) = 0", 3.5, 4.5 + 2 + 1.125),
        ("x' = if(mod(t, 7) < 5, 1, 0) + floor(-t/10); x(0) = 0", 25, 19 - 45),
        ("x' = 1; x(0) = 0; when x > 1: x = 0", 7.25, 0.25),
    ],
)
def test_switches_and_events_give_the_closed_form(solve, model, end, expected):
    assert solve(model, end)["final_x"] == near(expected)
    assert "warning" not in solve.program.log


@pytest.mark.parametrize(
    ("solver", "steps", "order"),
    [("method = 'rk4'", [0.1, 0.25, 0.3], 4), ("order = 6", [0.3], 6), (TIGHT, [None], 0)],
)
def test_an_event_fires_once_at_its_exact_time(solve, solver, steps, order):
    more = "trajectories = { save = ['x'], times = [3.999999, 4, 5] }\n"
    more += "outputs = { when = 'first_time(n > 0)', n = 'final(n)', low = 'trough(x)' }"
    model = "x' = -x; x(0) = 10; n(0) = 0; at t = 4: x = x + 10, n = n + 1"
    for step in steps:
        found = solve(model, 5, more, solver + (f"\nstep = {step}" if step else ""))
        tolerance = step**order / 20 if step else 1e-10
        assert found["x"] == near([10 / E**3.999999, 10 + 10 / E**4, 3.7461738817], tolerance)
        assert (found["when"], found["n"], found["low"]) == (4, 1, near(10 / E**4, tolerance))


def test_each_row_has_its_own_times_and_thresholds(solve):
    model = """param T = 1; param low = 0.5
        x' = -x; x(0) = 1; at t = T: x = x + 1
        y' = -y; y(0) = 1; seen(0) = 0; when y < low: seen = t"""
    found = solve(model, 2, "grid = { T = [0.5, 1, 3], low = [0.01, 0.2, 0.7, 2] }")
    assert found["final_x"][:, 0] == near([0.3584654434, 0.5032147244, 0.1353352832], 1e-9)
    assert found["final_seen"][1] == near([0, -math.log(0.2), -math.log(0.7), 0])


def test_data_tables(solve):
    solve.program.write("b.csv", RATES)
    model = """data b = linear("b.csv", "day", "b"); data c = step("b.csv", "day", "b")
        x' = -b*x; y' = -c*y; z' = b > 0.2; x(0) = 1; y(0) = 1; z(0) = 0"""
    found = solve(model, 20, "trajectories = { save = ['x', 'y', 'z', 'c'], times = [10, 20] }")
    assert [*found["x"], *found["y"]] == near([E**-2, E**-4, E**-1, E**-4])
    assert [*found["z"], *found["c"]] == near([5, 10, 0.3, 0.1])


def test_chattering_has_a_status_of_its_own(solve):
    found = solve("x' = if(x > 0, -1, 1); x(0) = 1", 2, solver="max_steps = 200")
    assert found["status"] == 7 and "chattering" in solve.program.log


def test_a_ball_that_bounces_ever_faster_never_falls_through_the_floor(solve):
    """It lands at sqrt(0.2) with the speed sqrt(20), and comes to rest by t = 3 unless kept = 1."""
    model = "param kept = 1; h' = v; v' = -10; h(0) = 1; v(0) = 0; when h < 0: v = -kept*v"
    found = solve(model, 3, "grid.kept = [0.1, 0.5, 0.7, 1]")
    assert found["status"].tolist() == [7, 7, 7, 1]
    assert found["final_h"][3] == near(1 - 5 * (3 - 6 * 0.2**0.5) ** 2)


def test_sixteen_equal_groups_total_the_one_group_model(solve):
    contacts = np.random.default_rng(1).random((16, 16))
    np.savetxt(solve.program.folder / "c.csv", contacts / contacts.sum(1)[:, None], delimiter=",")
    model = """index a, b = 1..16
        param C[a, b] = matrix("c.csv"); param N[a] = 1e6/16
        force[a] = 0.5*sum(b, C[a, b]*I[b]/N[b])
        S[a]' = -force[a]*S[a]; E[a]' = force[a]*S[a] - E[a]/5; dI[a]/dt = E[a]/5 - I[a]/7
        S[a](0) = N[a] - I[a](0); E[a](0) = 0; I[a](0) = 10/16
        s' = -0.5*s*i/1e6; e' = 0.5*s*i/1e6 - e/5; i' = e/5 - i/7
        s(0) = 999990; e(0) = 0; i(0) = 10"""
    found = solve(model, 100, "outputs = { all = 'peak(sum(a, I[a]))', one = 'peak(i)' }")
    assert found["all"] == near(found["one"]) and found["one"] > 1e5


@pytest.mark.slow
@pytest.mark.parametrize("method", ["rosenbrock", "auto"])
@pytest.mark.parametrize(
    ("model", "end", "expected"),
    [
        (ROBERTSON, 1e11, {"a": 2.083340149701e-8, "b": 8.333360770335e-14, "c": 0.9999999791665}),
        (VAN_DER_POL, 2000, {"x": 1.706167732170, "y": -8.928097010248e-4}),
    ],
    ids=["robertson", "van der pol"],
)
def test_stiff_problems_match_the_test_set_for_ivp_solvers(solve, method, model, end, expected):
    found = solve(model, end, solver=f"method = '{method}'\nrtol = 1e-10\natol = 1e-20")
    assert {name: found[f"final_{name}"] for name in expected} == near(expected, 1e-6)
    assert "warning" not in solve.program.log


def test_auto_hands_over_just_the_rows_that_need_it(solve):
    model = """param k = 1; param start = 1
        x' = -k*(x - cos(t)); y' = 1; z' = y^1.5; x(0) = 0; y(0) = start; z(0) = 0"""
    more = (
        "grid = { k = [1, 1e9], start = [1, 0] }\ntrajectories = { save = ['x'], times = [0.37] }"
    )
    default = solve(model, 1, more, "max_steps = 10000")
    assert 'method = "auto"' in solve.program.log
    found = solve(model, 1, more, "method = 'auto'\nmax_steps = 10000")
    assert found["method"].tolist() == [[1, 2], [3, 3]] and (found["status"] == 1).all()
    assert found["final_x"][0, 0] == default["final_x"][0, 0]
    assert found["final_z"] == near(np.array([[0.4 * (2**2.5 - 1), 0.4]] * 2), 1e-7)
    assert found["x"][1].ravel() == near([math.cos(0.37)] * 2, 1e-7)
    assert solve.program.table("export", "out.h5")[1]["method"] == "dopri5"


@pytest.mark.parametrize(
    ("solver", "tolerance"),
    [
        ("method = 'dopri5'", 1e-6),
        ("method = 'rosenbrock'", 1e-6),
        ("precision = 'float32'", 1e-4),
        ("method = 'nsfd'\nstep = 0.0003", 1e-3),
    ],
)
def test_no_method_misses_a_narrow_window(solve, solver, tolerance):
    model = "x' = sin(t) > 0.9999; y' = -min(y, 1); x(0) = 0; y(0) = 19.05; n(0) = 0\n"
    found = solve(model + "every 2 from -4 until 10: n = n + 1", 20, solver=solver)
    assert found["final_x"] == near(6 * math.acos(0.9999), 30 * tolerance)
    assert (found["final_y"], found["final_n"]) == (near(E**-1.95, tolerance), 6)


def test_rows_with_events_do_not_depend_on_their_neighbours(program):
    text = """model = "seir-age"
        time.end = 200
        sample = { design = "random", count = %d, vary.day.uniform = [0, 99] }
        outputs = { top = "peak(infectious)", days = "integral(lockdown)" }"""
    few, many = program.sweep(text % 5), program.sweep(text % 300)
    assert_same_bits(few, {name: values[:5] for name, values in many.items()})


def test_tables_are_stored_and_guard_the_result(program):
    model = """data b = linear("b.csv", "day", "b"); x' = -b*x; x(0) = 1"""
    program.write("b.csv", RATES)
    first = program.sweep("time.end = 10", model=model)
    late = program("solve", "m.model", "--end", 21, status=2).stderr
    assert "the data 'b' run from t = 0 to t = 20" in late
    program.write("b.csv", RATES + "30,1\n")
    assert "another data table 'b.csv'" in program("run", "s.toml", "-o", "out.h5", status=2).stderr
    (program.folder / "b.csv").unlink()
    program("run", "out.h5", "-o", "again.h5")
    assert_same_bits(first, program.read("again.h5"))


def by_scipy(rates, span, start, **more):
    return solve_ivp(rates, span, start, method="DOP853", rtol=1e-12, atol=1e-14, **more)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["msdtm", "dopri5", "rosenbrock"])
def test_the_age_model_matches_scipy_restarted_at_each_event(program, method):
    contacts = np.loadtxt(
        ROOT / "models/data/contacts.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3)
    )
    people = np.array([2.25e5, 6.25e5, 2e5])

    def rates(_t, y, lockdown):
        s, e, i, _ = y.reshape(4, 3)
        cases = 0.035 * (1 - 0.6 * lockdown) * (contacts @ (i / people)) * s
        return np.concatenate([-cases, cases - e / 4, e / 4 - i / 5, i / 5])

    def turns(_t, y, lockdown):
        return y[6:9].sum() - (5000 if lockdown else 20000)

    turns.terminal = True
    y = np.concatenate([people - [0, 10, 0], [0, 0, 0], [0, 10, 0], [0, 0, 0]])
    t, lockdown, vaccinated, changes = 0, 0, False, 0
    while t < 400:
        part = by_scipy(rates, (t, 400 if vaccinated else 150), y, args=(lockdown,), events=turns)
        t, y = part.t[-1], part.y[:, -1]
        if part.status == 1:
            lockdown, changes = 1 - lockdown, changes + 1
        elif not vaccinated:
            y[:3], y[9:], vaccinated = y[:3] * 0.9, y[9:] + y[:3] * 0.1, True
    flags = ["--set", "day=150", "--set", "coverage=0.1", "--rtol", 1e-10, "--method", method]
    found = list(program.table("solve", "seir-age", "--end", 400, *flags)[-1].values())[1:]
    assert changes >= 2 and found == near([*y, lockdown], 1e-7)


def test_the_seasonal_model_matches_scipy_restarted_at_each_stop(program):
    days, rain = np.loadtxt(ROOT / "models/data/rainfall.csv", delimiter=",", skiprows=1).T

    def rates(t, y):
        people, free, exposed, infectious, spray = y
        dying, caught = 0.12 + 0.25 * spray, 0.025 * people * free
        return [
            0.05 * infectious * (1 - people) - people / 60,
            0.016 * np.interp(t, days, rain) - caught - dying * free,
            caught - (1 / 11 + dying) * exposed,
            exposed / 11 - dying * infectious,
            -spray / 120,
        ]

    y, rounds = [0.3, 0.5, 0.02, 0.02, 0], range(90, 1825, 365)
    for span in pairwise(sorted({*days, *rounds})):
        y = by_scipy(rates, span, y).y[:, -1]
        y[4] += 0.6 * (1 - y[4]) * (span[1] in rounds)
    found = program.table("solve", "malaria-seasonal", "--end", 1825, "--rtol", 1e-10)[-1]
    assert list(found.values())[1:] == near(list(y), 1e-7)
