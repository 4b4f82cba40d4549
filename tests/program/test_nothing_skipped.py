"""No step jumps a pulse or a dip, or outruns an output. Expected values are closed forms."""

import math
import re

import numpy as np
import pytest
from scipy.special import beta, betaln

from program import near, outputs, over

ADAPTIVE = [
    "method = 'msdtm'",
    pytest.param("method = 'dopri5'", marks=pytest.mark.slow),
    pytest.param("method = 'rosenbrock'", marks=pytest.mark.slow),
]


@pytest.mark.parametrize("solver", ADAPTIVE[:2])
@pytest.mark.parametrize(
    "wave", ["cos(2*pi*t/v)", "sin(2*pi*t/v)", "cos((t/v)^2/10)", "2*exp(-(t/v)^4) - 1"]
)
def test_an_output_is_followed_while_no_state_moves(solve, wave, solver):
    model = f"param v = 1; x' = 0; x(0) = 0; y = 1 + 0.2*({wave})"
    more = over("v", 20, 400) + outputs(low="trough(y)", high="peak(y)")
    found = solve(model, 3650, more, solver)
    assert found["low"] == near(np.full(500, 0.8), 1e-7)
    assert found["high"] == near(np.full(500, 1.2), 1e-7)


@pytest.mark.parametrize("solver", ADAPTIVE)
@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("1/(1 + u^8)", math.pi / 4 / math.sin(math.pi / 8)),
        ("1/(1 + ((c - v)/0.5)^8)", math.pi / 4 / math.sin(math.pi / 8)),
        ("exp(-u^2)", math.sqrt(math.pi)),
        ("(tanh(50*(u + 1)) - tanh(50*(u - 1)))/2", 2),
        ("(1 + u^2)^-6.5", math.sqrt(math.pi) * math.gamma(6) / math.gamma(6.5)),
        ("1/cosh(min(abs(u), 300))", math.pi),
        ("max(0, 1 - u^2)^20", math.sqrt(math.pi) * math.gamma(21) / math.gamma(21.5)),
    ],
)
def test_a_pulse_of_any_shape_is_not_jumped(solve, pulse, area, solver):
    model = f"param v = 1; u = (t - v)/0.5; x' = 1 + 100*{pulse}; x(0) = 0; c' = 1; c(0) = 0"
    found = solve(model, 3650, over("v", 200, 3000), solver)
    assert found["final_x"] == near(np.full(500, 3650 + 50 * area), 2e-8)


@pytest.mark.parametrize("solver", ADAPTIVE[:2])
@pytest.mark.parametrize("power", ["2000", "n"])
def test_a_high_power_of_a_wave_is_a_train_of_pulses(solve, power, solver):
    model = f"""param v = 1; param n = 1
        x' = 1 + 100*((1 + cos(2*pi*(t - v)/365))/2)^{power}; x(0) = 0"""
    found = solve(model, 7300, over("v", 20, 340) + "grid.n = [2000]", solver)
    mean = math.comb(4000, 2000) / 4**2000
    assert found["final_x"][:, 0] == near(np.full(500, 7300 * (1 + 100 * mean)), 1e-6)


@pytest.mark.slow
def test_a_flow_that_fades_just_before_zero_is_not_overrun(solve):
    model = "param v = 1; D' = -v*D/(D + 1e-6); D(0) = 5000"
    found = solve(model, 365, over("v", 20, 500), "method = 'auto'")
    assert np.abs(found["final_D"]).max() < 1e-11


@pytest.mark.parametrize("solver", ADAPTIVE)
def test_a_dip_inside_a_step_fails_the_row_and_a_touch_does_not(solve, solver):
    model = "param v = 1; param low = 0; x' = 2*(t - v); x(0) = v^2 + low; nonnegative x"
    found = solve(model, 100, over("v", 5, 60) + "grid.low = [-0.5, 0, 0.5]", solver)
    assert (found["status"] == [5, 1, 1]).all()


def test_a_negative_parameter_can_make_a_state_dip(solve):
    model = "param a = 0; x' = 1 + a*cos(t) - 1e-3*x; x(0) = 0.3; nonnegative x"
    assert solve(model, 50, "grid.a = [0.5, -1.2, -1.7]", "rtol = 1e-4")["status"].tolist() == [
        1,
        1,
        5,
    ]


@pytest.mark.parametrize("method", ["msdtm", "dopri5"])
def test_a_flow_from_an_empty_state_is_named_with_its_time(program, method):
    model = "S' = -10*S/(S + R); R' = -10*R/(S + R); S(0) = 1000; R(0) = 10; nonnegative S, R"
    arguments = [program.write("m.model", model), "--end", 365, "--method", method]
    said = program("solve", *arguments, status=2).stderr
    assert float(re.search(r"negative at t = ([\d.]+)", said)[1]) == near(101, 1e-6)
    assert "stop it at zero" in said


@pytest.mark.slow
@pytest.mark.parametrize(
    "rate", ["sqrt(max(x, 0))", "sqrt(max(0, x))", "if(x > 0, sqrt(x), 0)", "max(x, 0)^0.7"]
)
def test_a_root_can_empty_its_state(solve, rate):
    model = f"x' = -{rate}; x(0) = 1; N' = 1; N(0) = 1000"
    found = solve(model, 5, over('"x(0)"', 0.1, 1), "method = 'auto'\nmax_steps = 20000")
    assert np.abs(found["final_x"]).max() < 1e-11


def test_zero_to_the_power_zero_is_one(solve):
    more = "trajectories = { save = ['y'], times = [0, 2] }"
    found = solve(
        "y = t^t; x' = y; x(0) = 0", 2, more + "\n" + outputs(x="at(x, 1)"), "method = 'auto'"
    )
    assert found["y"].tolist() == [1, 4]
    assert found["x"] == near(-sum((-n) ** -n for n in range(1, 20)), 1e-7)
    rows = solve.program.table("solve", solve.program.write("y.model", "y = t^t"), "--end", 1)
    assert rows[0] == {"t": 0, "y": 1}


@pytest.mark.slow
@pytest.mark.parametrize("solver", ADAPTIVE[:2])
@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("(4*s*(1 - s))^20*(t < v)", 4**20 * beta(21, 21)),
        ("1e12*(s*(1 - s))^20*(t < v)", 1e12 * beta(21, 21)),
        ("if(t < v, (4*(c/v)*(1 - c/v))^200, 0)", 4**200 * beta(201, 201)),
        ("(4*s/(1 + s)^2)^100000", math.exp(1e5 * math.log(4) + betaln(100001, 99999))),
        ("(s*exp(1 - s))^n", math.exp(2e4 + math.lgamma(20001) - 20001 * math.log(2e4))),
    ],
)
def test_a_pulse_that_a_power_shapes_is_not_jumped(solve, pulse, area, solver):
    model = f"param v = 1; param n = 1; s = (t + 1e-9)/v; x' = {pulse}; x(0) = 1; c' = 1; c(0) = 0"
    found = solve(model, 365, over("v", 2, 300) + "grid.n = [20000]", solver)
    assert found["final_x"].ravel() == near(1 + area * found["v"], 1e-6)
