"""The error function, wherever a function can stand. Expected values are closed forms."""

import math

import numpy as np
import pytest
from scipy.special import erf

from program import near, outputs, over


@pytest.mark.parametrize("method", ["msdtm", "dopri5", "rosenbrock"])
def test_erf_of_the_time_a_state_and_a_parameter(solve, method):
    model = """param v = 1; x' = erf(v*t); x(0) = 0; u' = -u; u(0) = v; z' = -u*erf(u); z(0) = 5
        pulse' = 1 + erf(2000*(t - v)) - erf(2000*(t - v - 0.01)); pulse(0) = 0"""
    more = outputs(x="final(x)", z="final(z)", pulse="final(pulse)", top="peak(erf(u))", e="erf(v)")
    found = solve(model, 3, over("v", 0.1, 2.5) + more, f"method = '{method}'\nrtol = 1e-10")
    v = found["v"]

    def area(x):
        return x * erf(x) + (np.exp(-x * x) - 1) / math.sqrt(math.pi)

    assert found["x"] == near(area(3 * v) / v, 1e-8)
    assert found["z"] == near(5 + area(v * math.exp(-3)) - area(v), 1e-8)
    assert found["pulse"] == near(np.full(500, 3.02), 1e-8)
    assert found["top"] == near(erf(v)) and found["e"] == near(erf(v), 1e-14)


def test_a_models_own_erf_wins(program):
    program.write("m.model", "erf' = erf(0); erf(0) = 3")
    assert program.table("solve", "m.model", "--end", 2, "--times", 2)[0]["erf"] == near(9)


def test_its_recurrence_is_printed(program):
    program.write("m.model", "x' = erf(x); x(0) = 1")
    assert "(0) = erf(x(0));" in program("series", "m.model", "--recurrences").stdout
