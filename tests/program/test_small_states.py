"""States that fall far below any absolute tolerance, at the default settings unless a test says.

Expected values are closed forms unless a test names another source.
"""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from program import near, outputs, over

LOCKDOWN = """param until = 220
    b = if(t > 30 and t < until, 0.037, 0.37)
    S' = -b*S*I; I' = b*S*I - 0.2*I; S(0) = 1; I(0) = 1e-6"""
DOWN_AND_UP = "param T = 1; I' = if(t < T, -1, t < 2*T)*I; I(0) = 1"
HOSTS = "N = S + I; S' = -S*I/N; I' = S*I/N - 0.6*I; S(0) = 1000; I(0) = 1; nonnegative S, I"
ADAPTIVE = [
    "method = 'msdtm'",
    pytest.param("method = 'dopri5'", marks=pytest.mark.slow),
    pytest.param("method = 'rosenbrock'", marks=pytest.mark.slow),
]


def second_wave(until):
    """By SciPy, in the logarithm of I, which needs no tolerance for small values."""

    def arrived(_, y):
        return y[1] - math.log(0.01)

    y = [1, math.log(1e-6)]
    for b, span in ((0.37, (0, 30)), (0.037, (30, until)), (0.37, (until, 2000))):
        arrived.terminal = True
        piece = solve_ivp(
            lambda _, y, b=b: [-b * y[0] * math.exp(min(y[1], 0)), b * y[0] - 0.2],
            span,
            y,
            "DOP853",
            events=arrived,
            rtol=1e-12,
            atol=1e-14,
        )
        y = piece.y[:, -1]
    return piece.t_events[0][0]


@pytest.mark.parametrize("solver", [*ADAPTIVE, "atol = 1e-11"])
def test_a_second_wave_comes_at_its_time_in_every_row(solve, solver):
    more = over("until", 220, 719) + outputs(wave="first_time(I > 0.01)")
    found = solve(LOCKDOWN, 1500, more, solver)
    assert (found["status"] == 1).all() and "warning" not in solve.program.log
    assert found["wave"][0] == pytest.approx(426.83969, abs=5e-6)
    assert found["wave"][::25] == near([second_wave(until) for until in found["until"][::25]], 3e-8)
    assert np.diff(found["wave"]) == near(np.full(499, 0.333 / 0.17), 1e-3)


@pytest.mark.parametrize(
    ("solver", "depth", "error"), [("", 340, 1e-5), ("precision = 'float32'", 65, 2e-3)]
)
def test_a_state_comes_back_from_as_deep_as_it_is_followed(solve, solver, depth, error):
    found = solve(
        DOWN_AND_UP, 700, over("T", 1, depth) + outputs(I="final(I)", low="trough(I)"), solver
    )
    assert found["I"] == near(np.ones(500), error)
    assert found["low"] == near(np.exp(-found["T"]), error)


@pytest.mark.parametrize(
    "solver", ["", "method = 'dopri5'", "atol = 1e-11", "precision = 'float32'"]
)
def test_a_state_that_comes_back_from_deeper_has_a_status(solve, solver):
    found = solve(DOWN_AND_UP, 4000, "grid.T = [350, 700, 2000]", solver)
    assert found["status"].tolist() == [8, 8, 8] and "3 underflow" in solve.program.log


def test_a_state_that_stays_down_or_is_fed_again_is_ok(solve):
    model = """gone' = -gone; gone(0) = 1
        dosed' = -dosed; dosed(0) = 1; at t = 999: dosed = dosed + 1
        fed' = exp(-(t - 1000)^2/4) - 2*fed; fed(0) = 1"""
    more = outputs(gone="final(gone)", low="trough(gone)", dosed="final(dosed)", fed="final(fed)")
    found = solve(model, 1000, more, "")
    assert (found["status"], found["gone"], found["low"]) == (1, 0, 0)
    assert found["dosed"] == near(1 / math.e, 1e-8)
    assert found["fed"] == near(math.sqrt(math.pi) * math.exp(4) * math.erfc(2), 1e-8)


@pytest.mark.parametrize("solver", ADAPTIVE)
@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("x' = -x; x(0) = 1e-20", 1e-20 * math.exp(-100)),
        ("x' = 1e-30 + 0.5*x; x(0) = 0", 2e-30 * math.expm1(50)),
        ("y' = 1; x' = 1e-30*y + 0.5*x; x(0) = 0; y(0) = 0", 4e-30 * (math.exp(50) - 51)),
        ("x' = (t >= 60)*1e-30 + 0.5*x; x(0) = 0", 2e-30 * math.expm1(20)),
        ("x' = -t^4*x/1e8; x(0) = 1e-40", 1e-40 * math.exp(-20)),
    ],
)
def test_a_tiny_state_beside_a_large_one_keeps_its_digits(solve, model, expected, solver):
    found = solve(f"{model}; N' = 0; N(0) = 1e9", 100, solver=solver)
    assert found["final_x"] == near(expected, 2e-6)


@pytest.mark.parametrize("solver", ADAPTIVE)
def test_a_long_chain_fills_from_nothing(solve, solver):
    """The last of 30 stages holds a Poisson probability. The chain opens late, at t = 100."""
    model = """index k = 0..29
        x[k]' = (t >= 100)*(x[k - 1] - x[k]); x[0]' = -(t >= 100)*x[0]
        x[k](0) = 0; x[0](0) = 1"""
    found = solve(model, 110, outputs(last="final(x_29)"), solver + "\nmax_steps = 20000")
    assert found["last"] == near(10**29 * math.exp(-10) / math.factorial(29), 1e-6)


@pytest.mark.parametrize("solver", ADAPTIVE)
def test_rates_that_cancel_to_rounding_do_not_stall_the_steps(solve, solver):
    model = """x' = 1 - exp(x); x(0) = 1
        a' = -0.1*a; b' = 0.1*a; a(0) = 1; b(0) = 0; leak' = 1 - a - b; leak(0) = 0"""
    found = solve(model, 1000, solver=solver + "\nmax_steps = 30000")
    assert (
        found["status"] == 1 and abs(found["final_x"]) < 1e-14 and abs(found["final_leak"]) < 1e-11
    )


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["", "method = 'dopri5'", "atol = 1e-11"])
@pytest.mark.parametrize("end", [1000, 5000])
def test_the_hosts_may_die_out(solve, end, solver):
    found = solve(HOSTS, end, over('"I(0)"', 1, 100) + outputs(N="final(N)"), solver)
    assert (found["status"] == 1).all() and np.abs(found["N"]).max() <= 1e-11 * (
        16 if "atol" in solver else 1
    )


def test_a_users_atol_spares_the_steps_that_it_always_did(solve):
    """Relative control would need some 250 steps to follow this decay."""
    model = "x' = -x; x(0) = 1"
    assert solve(model, 300, solver="max_steps = 100")["status"] == 3
    assert abs(solve(model, 300, solver="max_steps = 100\natol = 1e-6")["final_x"]) < 2e-5


def test_indices_of_a_tiny_output_are_those_of_its_true_values(program):
    """The coefficients are those of SciPy's solutions in the logarithm of I, to two digits."""
    model = """param beta = 0.1; param gamma = 0.4; param tau = 0
        S' = -beta*S*I; I' = beta*S*I - (gamma + tau)*I; S(0) = 1; I(0) = 0.01"""
    text = """time.end = 365
        sample.design = "lhs"
        sample.count = 2000
        sample.vary.beta.uniform = [0.05, 0.15]
        sample.vary.gamma.uniform = [0.3, 0.5]
        sample.vary.tau.uniform = [0, 0.2]
        outputs.I = "final(I)"
        """
    program.sweep(text, model=model)
    found = {row["parameter"]: row["value"] for row in program.table("sensitivity", "out.h5")}
    assert found == pytest.approx({"beta": 0.88, "gamma": -0.97, "tau": -0.97}, abs=0.011)
    program.sweep(text + "solver.atol = 1e-11", model=model)
    assert "atol" in program("sensitivity", "out.h5", status=2).stderr


@pytest.mark.parametrize("solver", ["", "method = 'dopri5'", "method = 'rk4'\nstep = 0.03"])
def test_an_incidence_keeps_its_digits_after_a_far_larger_one(solve, solver):
    more = "trajectories = { cases = 'incidence(k*x)', times = [0, 50, 100, 150, 200] }\n"
    found = solve("param k = 1; x' = -k*x; x(0) = 1", 200, more + over("k", 0.5, 1), solver)
    left = np.exp(-np.outer(found["k"], found["time"]))
    assert found["cases"][:, 1:] == near(-np.diff(left), 2e-6)


def test_the_time_of_a_trough_that_is_too_deep_to_follow_has_a_status(solve):
    more = "grid.k = [0.1, 1]\n" + outputs(when="trough_time(x)")
    found = solve("param k = 1; x' = -k*x; x(0) = 1", 1000, more, "")
    assert found["status"].tolist() == [1, 8] and found["when"][0] == 1000


@pytest.mark.parametrize("solver", [*ADAPTIVE, "method = 'auto'"])
@pytest.mark.parametrize(
    ("atol", "least", "most"), [("atol = 1e-9", 0.2, 3), ("", 3.2, 3.5), ("atol = 1e-9", 3.2, 9)]
)
def test_a_state_that_comes_back_is_on_time_or_fails_by_name(solve, solver, atol, least, most):
    model = "param a = 1; I' = if(t < 100, -a, a)*I; I(0) = 1e-3"
    model += "; W' = 1e4*(cos(t/50) - W); W(0) = 1" * ("auto" in solver)
    more = over("a", least, most) + outputs(back="first_time(I > 0.01)")
    found = solve(model, 215, more, f"{solver}\n{atol}")
    followed = found["a"] < math.log(1e147) / 100
    assert found["status"].tolist() == np.where(followed, 1, 8).tolist()
    assert found["back"][followed] == near(200 + math.log(10) / found["a"][followed], 1e-6)


@pytest.mark.parametrize("solver", ADAPTIVE)
def test_an_event_can_put_a_state_below_what_is_followed(solve, solver):
    model = "param a = 1; I' = 0.5*I*(1 - I); I(0) = 1e-3; at t = 10: I = 10^-a"
    found = solve(model, 900, over("a", 5, 170) + outputs(back="first_time(I > 0.5)"), solver)
    followed = found["a"] < 150
    assert found["status"].tolist() == np.where(followed, 1, 8).tolist()
    assert found["back"][followed] == near(10 + 2 * np.log(10 ** found["a"][followed] - 1), 1e-6)


@pytest.mark.slow
def test_a_fast_state_that_follows_a_lost_one_does_not_stall_the_steps(program):
    model = "I' = -0.2*I; H' = 0.01*I - 4*H; I(0) = 1; H(0) = 0"
    sweep = "time.end = 3000\nsolver.method = 'dopri5'\noutputs.ill = 'integral(I)'"
    assert program.sweep(sweep, model=model)["ill"] == pytest.approx(5, rel=1e-7)
