"""R0 of periodic models."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import i0

from program import assert_same_bits, near, outputs

SEASONAL = """param S = 1; param swing = 0.8
    b = 0.5*(1 + swing*cos(2*pi*t/30))
    E' = b*S*I - E/8; I' = E/8 - I/5; E(0) = 0; I(0) = 1
    infected E, I; infections E = b*S*I"""
PULSED = """param T = 100; param first = 0; param mu = 0.01
    S' = mu*(1 - S) - 0.5*S*I; I' = 0.5*S*I - 0.1*I; S(0) = 1; I(0) = 0.01
    every T from first: S = 0.4*S
    infected I; infections I = 0.5*S*I"""


def pulsed_r0(period, mu=0.01):
    """5 times the mean of the periodic S, which has a closed form."""
    left = np.exp(-mu * period)
    return 5 * (1 - 0.6 / (1 - 0.4 * left) * (1 - left) / (mu * period))


def r0_of(program, model, period, *flags):
    return program.table("r0", program.write("m.model", model), "--period", period, *flags)


@pytest.mark.slow
def test_seasonal_contact_gives_the_floquet_threshold(program):
    def growth(r0):
        def rates(t, y):
            b = 0.5 * (1 + 0.8 * np.cos(2 * np.pi * t / 30)) / r0
            return (np.array([[-1 / 8, b], [1 / 8, -1 / 5]]) @ y.reshape(2, 2)).ravel()

        end = solve_ivp(rates, (0, 30), np.eye(2).ravel(), "DOP853", rtol=1e-13, atol=1e-15).y[
            :, -1
        ]
        return max(abs(np.linalg.eigvals(end.reshape(2, 2)))) - 1

    r0, by_s, _ = r0_of(program, SEASONAL, 30)
    assert r0["value"] == near(brentq(growth, 1, 4, xtol=1e-14), 1e-9)
    assert (round(r0["value"], 8), by_s["value"]) == (2.35759216, 1)


def test_pulse_vaccination_is_counted(program):
    found = r0_of(program, PULSED, "T")[0]["value"]
    assert (found, round(found, 8)) == (near(pulsed_r0(100), 1e-9), 2.77643709)


def test_the_output_follows_a_period_that_varies_whatever_the_first_round(solve):
    """With births as slow as 1e-5 a day, thousands of periods would pass before S settled."""
    grid = "grid.T = { from = 5, to = 400, count = 60 }\n"
    grid += "grid.first = [0, 3, 900]\ngrid.mu = [1e-5, 0.01]\n"
    found = solve(PULSED, 1, grid + outputs(R0="r0(T)", mixed="R0*final(t)"), solver="")
    expected = pulsed_r0(found["T"][:, None, None], found["mu"]) * np.ones((1, 3, 1))
    assert found["R0"] == near(expected, 1e-6)
    assert found["mixed"] == near(expected, 1e-6)


@pytest.mark.slow
def test_its_bits_do_not_depend_on_the_threads(program):
    sweep = "grid.T = { from = 5, to = 400, count = 300 }\n" + outputs(R0="r0(T)")
    assert_same_bits(*(program.sweep(sweep, "--threads", n, model=PULSED) for n in (1, 3)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "period", "expected"),
    [
        # Pulses of treatment: the period's growth is exp(10*(0.5/R0 - 0.1))/2.
        (
            """I' = 0.5*I - 0.1*I; I(0) = 1; every 10 from 0: I = I/2
            infected I; infections I = 0.5*I""",
            10,
            0.5 / (0.1 + np.log(2) / 10),
        ),
        # School terms: one infected state feels only the mean.
        (
            """b = if(t - 7*floor(t/7) < 5, 0.6, 0.1); I' = b*I - 0.2*I; I(0) = 1
            infected I; infections I = b*I""",
            7,
            3.2 / 7 / 0.2,
        ),
        # A closed population keeps the total that its line gives, though immunity wanes.
        (
            """f = 3e-4*(1 + 0.9*sin(2*pi*t/365))*S*I
            S' = R/100 - f; I' = f - 0.1*I; R' = 0.1*I - R/100; S(0) = 199; I(0) = 1; R(0) = 800
            infected I; infections I = f; disease_free S = 1000""",
            365,
            3,
        ),
        # Logistic hosts whose births stop at the start: over a period the mean of S is that of r.
        (
            """S' = S*(0.2*sin(pi*t/50)^2 - 0.05) - S^2/1000 - 0.01*S*I; I' = 0.01*S*I - 0.25*I
            S(0) = 1; I(0) = 1; infected I; infections I = 0.01*S*I""",
            50,
            2,
        ),
    ],
)
def test_closed_forms(program, model, period, expected):
    assert r0_of(program, model, period)[0]["value"] == near(expected, 1e-8)


BALANCED = """param mu = 0.5; param eps = 1; N = S + I + R
    S' = BIRTHS - 0.02*S*I - mu*S; I' = 0.02*S*I - (10 + mu)*I; R' = 10*I - mu*R
    S(0) = 600; I(0) = 1; R(0) = 399; infected I; infections I = 0.02*S*I; disease_free S = 1000
"""


@pytest.mark.slow
def test_births_that_balance_deaths_over_a_period_keep_the_population(program):
    """Every size of population is periodic then. R0 follows the mean of the one that is stated."""
    sweep = "grid.mu = { from = 0.02, to = 3, count = 30 }\n"
    sweep += "grid.eps = { from = 0, to = 1, count = 10 }\n"
    sweep += outputs(R0="r0(1)")
    found = program.sweep(sweep, model=BALANCED.replace("BIRTHS", "mu*(1 + eps*cos(2*pi*t))*N"))
    mu = found["mu"][:, None]
    assert found["R0"] == near(20 / (10 + mu) * i0(mu * found["eps"] / (2 * np.pi)), 1e-7)
    pulses = BALANCED.replace("BIRTHS", "0") + "every 1 from 0.5: S = S + (exp(mu) - 1)*N"
    mean = 2 * np.sinh(mu / 2) / mu * np.ones(10)
    assert program.sweep(sweep, model=pulses)["R0"] == near(20 / (10 + mu) * mean, 1e-7)


@pytest.mark.slow
def test_a_table_must_repeat_with_the_period(program):
    program.write("term.csv", "day,x\n0,1\n200,0.2\n250,1\n365,1")
    model = """data x = step("term.csv", "day", "x"); I' = 0.3*x*I - 0.1*I; I(0) = 1
        infected I; infections I = 0.3*x*I"""
    assert r0_of(program, model, 365)[0]["value"] == near(3 * 325 / 365, 1e-8)
    assert "do not repeat" in program("r0", "m.model", "--period", 100, status=2).stderr


@pytest.mark.slow
def test_a_model_without_seasons_has_its_usual_r0(program):
    usual = program.table("r0", "dengue")
    periodic = program.table("r0", "dengue", "--period", 1)
    assert [row["value"] for row in periodic] == pytest.approx(
        [row["value"] for row in usual], abs=1e-4
    )
    assert periodic[0]["value"] == near(usual[0]["value"], 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "period", "complaint"),
    [
        (SEASONAL, 31, "does not repeat itself"),
        (SEASONAL, 0, "must be above 0"),
        (PULSED, 30, "does not repeat itself"),
        (SEASONAL.replace("b = ", "b = if(t > 500, 0.5, 1)*"), 30, "does not repeat itself"),
        (SEASONAL.replace("b = ", "b = if(t > 3 and t < 4, 0, 1)*"), 30, "does not repeat itself"),
        (PULSED + "\nat t = 5: S = 1", 100, "does not go on for ever"),
        (PULSED.replace("mu*(1 - S)", "2*mu*S"), 100, "does not settle"),
        (PULSED.replace("mu*(1 - S)", "0"), 100, "does not settle"),
        (PULSED.replace("- 0.1*I", "+ 0.1*I"), 100, "would not die out"),
        (PULSED.replace("S = 0.4*S", "I = I + 1e-6"), 100, "no event brings any in"),
    ],
)
def test_a_model_without_one_is_refused(program, model, period, complaint):
    done = program("r0", program.write("m.model", model), "--period", period, status=2)
    assert complaint in done.stderr


@pytest.mark.slow
def test_a_sweep_says_why_some_rows_have_none(program):
    found = program.sweep("grid.T = [25, 30, 50]\n" + outputs(R0="r0(50)"), model=PULSED)
    assert found["R0"][[0, 2]] == near(pulsed_r0(np.array([25, 50])), 1e-8)
    assert np.isnan(found["R0"][1]) and "warning: r0(T) is NaN in some rows" in program.log


def seasonal_groups(count, contacts):
    return f"""index a, b = 1..{count}; {contacts}
        S[a]' = 0.01*(1 - S[a]) - new[a]; I[a]' = new[a] - 0.11*I[a]
        R[a]' = 0.1*I[a] - 0.01*R[a]; S[a](0) = 1; I[a](0) = 0.01; R[a](0) = 0
        infected I[a]; infections I[a] = new[a]"""


@pytest.mark.slow
def test_each_contact_has_the_index_that_the_eigenvectors_give(program):
    """With one season for all groups, R0 is that of the mean rates."""
    contacts = np.random.default_rng(2).uniform(0.01, 0.1, (12, 12))
    np.savetxt(program.folder / "c.csv", contacts, delimiter=",")
    lines = 'param C[a, b] = matrix("c.csv"); new[a] = (1 + cos(t))*S[a]*sum(b, C[a, b]*I[b])'
    model = program.write("m.model", seasonal_groups(12, lines))
    r0, *indices = [row["value"] for row in program.table("r0", model, "--period", "2*pi")]
    values, right = np.linalg.eig(contacts)
    top = np.argmax(abs(values))
    expected = np.outer(np.linalg.inv(right)[top], right[:, top]) * contacts / values[top]
    assert r0 == pytest.approx(values[top].real / 0.11, rel=1e-9)
    assert indices == pytest.approx(expected.real.ravel(), abs=2e-6)


def test_too_many_states_are_refused_before_any_work(program):
    model = program.write("m.model", seasonal_groups(660, "new[a] = (1 + cos(t))*S[a]*I[a]"))
    said = program("r0", model, "--period", "2*pi", status=2, before=["timeout", "60"]).stderr
    assert "200 states at most" in said


@pytest.mark.slow
def test_an_intervention_of_a_few_years_is_not_periodic_and_a_fixed_period_has_no_index(program):
    model = """param T = 365; new = 0.3*DIP*(1 + 0.5*cos(2*pi*t/T))*I
        I' = new - 0.1*I; I(0) = 1; infected I; infections I = new"""
    program.write("m.model", model.replace("DIP", "if(t > 800 and t < 3000, 0.2, 1)"))
    assert "does not repeat" in program("r0", "m.model", "--period", 365, status=2).stderr
    program.write("m.model", model.replace("DIP", "1"))
    assert "T,NaN" in program("r0", "m.model", "--period", 365).stdout
