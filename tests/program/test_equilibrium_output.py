"""The output equilibrium(x). Expected values are closed forms, or come from `equilibria`, which
shares no code with it, or from SciPy."""

import numpy as np
import pytest
from scipy import integrate, special

from program import assert_same_bits, near, outputs

SEIRS = """param beta = 1; param w = 0.01; param mu = 0
    S' = mu*(1 - S) + w*R - beta*S*I; E' = beta*S*I - (0.25 + mu)*E; I' = 0.25*E - (0.2 + mu)*I
    R' = 0.2*I - (w + mu)*R; C' = 0.25*E
    S(0) = 1 - 1e-6; E(0) = 0; I(0) = 1e-6; R(0) = 0; C(0) = 0"""


@pytest.mark.slow
@pytest.mark.parametrize("end", [0, 30, 400])
def test_seirs_rests_on_either_side_of_its_threshold(solve, end):
    """With mu = 0 the total is conserved. The counter C never rests, and is left out."""
    grid = """grid.beta = { from = 0.05, to = 3, count = 12, log = true }
        grid.w = [1e-4, 1e-2, 1]\ngrid.mu = [0, 4e-5]\n"""
    found = solve(SEIRS, end, grid + outputs(s="equilibrium(S)", i="equilibrium(I)"), solver="")
    assert "warning" not in solve.program.log
    beta, w, mu = np.meshgrid(found["beta"], found["w"], found["mu"], indexing="ij")
    s = np.minimum(1, (0.25 + mu) * (0.2 + mu) / (0.25 * beta))
    np.testing.assert_allclose(found["s"], s, 1e-8)
    i = (1 - s) / (1 + (0.2 + mu) / 0.25 + 0.2 / (w + mu))
    np.testing.assert_allclose(found["i"], i, 1e-8, 0)


def test_of_two_stable_states_it_takes_the_rows_own(solve):
    model = "param a = 0.3\nx' = x*(x - 0.3)*(1 - x)\nx(0) = a"
    starts = "grid.a = [0.01, 0.29, 0.29999, 0.3, 0.30001, 0.31, 0.9, 50]\n"
    found = solve(model, 0.1, starts + outputs(rest="equilibrium(x)"))
    np.testing.assert_allclose(found["rest"], [0, 0, 0, np.nan, 1, 1, 1, 1], 1e-12)


@pytest.mark.slow
def test_the_basin_is_that_of_the_flow_and_not_of_newtons_method(program):
    """A ball in two wells, which crosses between them several times. SciPy says where it stops."""
    model = "param u = 1\nx' = v\nv' = x - x^3 - v/4\nx(0) = 1\nv(0) = u"
    sweep = "time.end = 0\ngrid.u = { from = 0.1, to = 4, count = 60 }\n"
    found = program.sweep(sweep + outputs(rest="equilibrium(x)"), model=model)

    def ball(_, y):
        return [y[1], y[0] - y[0] ** 3 - y[1] / 4]

    wells = [
        np.sign(integrate.solve_ivp(ball, (0, 60), [1, u], "DOP853", rtol=1e-9).y[0, -1])
        for u in found["u"]
    ]
    known = np.isfinite(found["rest"])
    assert known.sum() >= 57 and np.count_nonzero(np.diff(wells)) >= 4
    np.testing.assert_allclose(found["rest"][known], np.array(wells)[known], 1e-10)


@pytest.mark.slow
def test_a_cycle_has_no_equilibrium(program):
    """In the first, the Brusselator, the steady state loses its stability at b = 2. In the second,
    a stable state lies within an unstable cycle of radius 1, and that within a stable one."""
    model = "param b = 1\nx' = 1 - (b + 1)*x + x^2*y\ny' = b*x - x^2*y\nx(0) = 1.2\ny(0) = 2"
    sweep = "time.end = 5\ngrid.b = [1, 1.9, 2.000001, 2.1, 4]\n" + outputs(rest="equilibrium(y)")
    found = program.sweep(sweep, model=model)
    np.testing.assert_allclose(found["rest"], [1, 1.9, np.nan, np.nan, np.nan], 1e-10)
    assert (found["status"] == 1).all() and "audit: warning" not in program.log
    assert "equilibrium() is NaN in some rows" in program("export", "out.h5").stderr
    model = """param b = 1\ng = -(x^2 + y^2 - 1)*(x^2 + y^2 - 4)/100
        x' = g*x - y\ny' = g*y + x\nx(0) = b\ny(0) = 0"""
    found = program.sweep(sweep.replace("1, 1.9,", "0.9, 1.1,"), model=model)
    np.testing.assert_array_equal(found["rest"], [0, *[np.nan] * 4])


@pytest.mark.slow
def test_the_size_of_an_outbreak_is_given_only_once_it_is_known(program):
    model = "S' = -2*S*I\nI' = 2*S*I - I\nS(0) = 0.99\nI(0) = 0.01"
    exact = -special.lambertw(-2 * 0.99 * np.exp(-2)).real / 2
    left = [
        program.sweep(f"time.end = {end}\n" + outputs(s="equilibrium(S)"), model=model)["s"]
        for end in range(2, 40, 3)
    ]
    assert np.isnan(left[0]) and np.isfinite(left[-1])
    assert all(np.isnan(s) or s == near(exact, 2e-8) for s in left)


@pytest.mark.slow
def test_switches_and_events_must_have_passed(program):
    model = """param when = 5; param dose = 2; x' = min(t/4, 1)*if(t < when, 1, 3) + k - x
        k' = 0; x(0) = 0; k(0) = 0\nat t = dose: k = 10"""
    sweep = "time.end = 6\ngrid = { when = [5, 6, 7], dose = [2, 8] }\n"
    found = program.sweep(sweep + outputs(rest="equilibrium(x)"), model=model)
    np.testing.assert_allclose(found["rest"], [[13, np.nan], [13, np.nan], [np.nan] * 2], 1e-12)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("x' = sin(t) - x", "goes on changing with time"),
        ("x' = if(sin(t) > 0, 1, 2) - x", "goes on changing with time"),
        ("x' = if(t > 9, 1, 2) - x", "let the span end after"),
        ("x' = -x\nevery 1 from 0: x = x + 1", "at any later time"),
    ],
)
def test_equations_that_never_settle_are_refused(program, model, cause):
    program.write("m.model", model + "\nx(0) = 1")
    program.write("s.toml", "model = 'm.model'\ntime.end = 5\n" + outputs(y="equilibrium(x)"))
    assert cause in program("check", "s.toml", status=2).stderr


@pytest.mark.slow
def test_chitnis_rests_at_the_published_share_whatever_the_threads(program):
    sweep = """model = "malaria-chitnis"\ntime.end = 365\noutputs.i = "equilibrium(I_h/N_h)"
        grid.sigma_v = { from = 0.2, to = 0.46, count = 2001 }"""
    found = program.sweep(sweep, "--threads", 1)
    assert found["i"][1000] == near(0.0803787804, 1e-9) and found["i"][0] == 0
    assert np.isfinite(found["i"]).all()
    assert_same_bits(found, program.sweep(sweep, "--threads", 3))


def generated_model(random):
    """Groups that mix, with births, waning immunity and saturating treatment."""
    groups = range(random.integers(1, 6))
    lines = []
    for a in groups:
        size, life, latent, rate, waning, beds = 10 ** random.uniform(
            [2, -4.5, -1, -1.5, -3, -3], [7, -2, 0, -0.5, -1, -1]
        )
        force = " + ".join(f"{random.uniform(0, 4) * rate / len(groups)}*I{b}/N{b}" for b in groups)
        lines += [
            f"N{a} = S{a} + E{a} + I{a} + R{a}",
            f"cured{a} = {rate}*I{a} + {rate / 2}*I{a}/(1 + I{a}/{beds * size})",
            f"S{a}' = {life}*({size} - S{a}) - ({force})*S{a} + {waning}*R{a}",
            f"E{a}' = ({force})*S{a} - {latent + life}*E{a}",
            f"I{a}' = {latent}*E{a} - cured{a} - {1.5 * life}*I{a}",
            f"R{a}' = cured{a} - {waning + life}*R{a}",
            f"S{a}(0) = {size}; E{a}(0) = 0; I{a}(0) = {size / 100}; R{a}(0) = 0",
            f"infections E{a} = ({force})*S{a}",
        ]
    return "\n".join([*lines, "infected " + ", ".join(f"E{a}, I{a}" for a in groups)])


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(i, marks=pytest.mark.large) for i in range(8, 150))]
)
def test_generated_models_rest_where_equilibria_finds_a_stable_state(program, seed):
    sweep = "time.end = 100\n" + outputs(S0="equilibrium(S0)", I0="equilibrium(I0)")
    model = generated_model(np.random.default_rng(seed))
    found = program.sweep(sweep, model=model)
    stable = [row for row in program.table("equilibria", "m.model") if row["stable"] == "true"]
    if np.isnan(found["I0"]):
        # A cycle may lie around a stable state, so only solving on can show that there is one.
        swings = {
            name: f"peak(I0, {start}, {start + 5e4})/trough(I0, {start}, {start + 5e4})"
            for name, start in (("late", 5e5), ("last", 9.5e5))
        }
        solved = program.sweep("time.end = 1e6\n" + outputs(**swings), model=model)
        assert solved["last"] > 1.1 and solved["last"] == near(solved["late"], 0.05)
    else:
        rest = [found["S0"], found["I0"]]
        assert any(rest == near([row["S0"], row["I0"]], 1e-8) for row in stable)
