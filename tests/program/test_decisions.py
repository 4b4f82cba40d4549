"""Exact thresholds, compound targets, the cheapest mix, and cost-effectiveness."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize, minimize_scalar

from program import near, outputs

CONTROLLED = """param u = 0; param tau = 0
    S' = -0.3*(1 - u)*S*I; I' = 0.3*(1 - u)*S*I - (0.1 + tau)*I; S(0) = 0.999; I(0) = 0.001"""
CONTROLS = "time.end = 1000\ngrid = { u = [0, 1], tau = { from = 0, to = 0.3, step = 0.05 } }\n"
CONTROLS += outputs(top="peak(I)")
PLAIN = "param a = 0; param b = 0; param c = 1; y = c - a"
NEEDS = "grid.a = { from = 0, to = 2, count = 9 }\noutputs = { left = 'y', 'c-a' = 'c - a' }\n"
NEEDS += "sample = { design = 'random', count = 2000, vary.c.uniform = [0.5, 1.5] }\n"


def tau_for_the_peak(u):
    """By the SIR's closed form for its peak."""
    level = brentq(lambda s: 1 - s - s * np.log(0.999 / s) - 0.05, 0.01, 0.99, xtol=1e-15)
    return 0.3 * (1 - u) * level - 0.1


def refined(program, target, *flags):
    return program.table("threshold", "out.h5", "--target", target, "--refine", *flags)


def optimum(program, cost, *flags, sweep="s.toml"):
    return program.table("optimize", sweep, "--minimize", cost, *flags)


def write_sweep(program, model, text):
    program.write("s.toml", f"model = '{program.write('m.model', model)}'\n{text}")


def test_the_refined_threshold_is_the_closed_forms(program):
    program.sweep(CONTROLS, model=CONTROLLED)
    for target in ("top < 0.05", "peak(I) < 0.05", "not (0.1 <= 2*top or tau < 0.01)"):
        [row] = refined(program, target, "--over", "tau", "--where", "u=0")
        assert list(row) == ["u", "tau", "probability", "low", "high"]
        assert (row["tau"], round(row["tau"], 8)) == (near(tau_for_the_peak(0), 1e-8), 0.11087208)
        assert row["low"] < row["tau"] == row["high"] < row["low"] + 1e-10


@pytest.mark.parametrize("probability", [0.05, 0.5, 0.95])
def test_under_uncertainty_it_is_a_quantile_with_the_interval_of_one(program, probability):
    """Each sample needs a = c, so these are order statistics of the same draws of c."""
    draws = np.sort(program.sweep(NEEDS, model=PLAIN)["c"])
    ranks = stats.binom.ppf([0.025, 0.975], 2000, probability).astype(int)
    for target in ("left <= 0", "c-a <= 0 and 2*c < 99"):
        [row] = refined(program, target, "--over", "a", "--probability", probability)
        assert row["a"] == near(draws[round(2000 * probability) - 1], 1e-9)
        assert [row["low"], row["high"]] == near(draws[ranks - [1, 0]], 1e-9)
        assert row["probability"] == probability


def test_samples_that_meet_the_target_only_between_grid_values_count(program):
    draws = np.sort(program.sweep(NEEDS, model=PLAIN)["c"])
    target = "left <= 0 or (a > 0.9 and a < 0.99 and c > 1.45)"
    [row] = refined(program, target, "--over", "a", "--probability", 0.47)
    share = np.mean((draws <= row["a"]) | (draws > 1.45))
    assert 0.9 < row["a"] < 0.99 and row["probability"] == share == 0.47


def test_too_few_samples_leave_the_interval_open(program):
    program.sweep(NEEDS.replace("2000", "20"), model=PLAIN)
    done = program("threshold", "out.h5", "--over", "a", "--target", "left < 0", "--refine")
    assert done.stdout.endswith(",NaN\n") and "Take more samples" in done.stderr


@pytest.mark.parametrize(
    ("target", "complaint"),
    [
        ("lft < 1 and a > 0", "did you mean 'left'"),
        ("left == 1", "one of <, <=, > and >="),
        ("left < 1 and a", "one of <, <=, > and >="),
        ("peak(y) < 1", "add it to [outputs]"),
    ],
)
def test_a_target_that_cannot_be_meant_is_refused(program, target, complaint):
    program.sweep(NEEDS, model=PLAIN)
    assert (
        complaint
        in program("threshold", "out.h5", "--over", "a", "--target", target, status=2).stderr
    )


def test_the_cheapest_mix_is_the_closed_forms(program):
    write_sweep(program, CONTROLLED, CONTROLS)
    [row] = optimum(program, "u^2 + 20*tau^2", "--target", "peak(I) < 0.05")
    exact = minimize_scalar(lambda u: u**2 + 20 * tau_for_the_peak(u) ** 2, (0, 0.5), tol=1e-12)
    assert list(row) == ["u", "tau", "objective", "probability"]
    assert (exact.x, exact.fun) == (near(0.247492, 1e-5), near(0.130126, 1e-5))
    assert list(row.values()) == [
        near(exact.x, 1e-4),
        near(0.058683, 1e-4),
        near(exact.fun, 1e-7),
        1,
    ]
    assert row["tau"] >= tau_for_the_peak(row["u"]) - 1e-8


def test_it_says_so_if_no_point_meets_the_target(program):
    write_sweep(program, CONTROLLED, CONTROLS)
    done = program("optimize", "s.toml", "--minimize", "u", "--target", "top < 1e-4")
    assert done.stdout.endswith("NaN,NaN,NaN,0\n") and "no point was found" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "cost", "target", "least"),
    [
        # Rastrigin's function, off centre, has 11 minima along each axis.
        (2, "sum(i, (x[i] - 1.3)^2 + 10 - 10*cos(2*pi*(x[i] - 1.3)))", "y < 1", 0),
        (6, "sum(i, (x[i] - 1.3)^2 + 10 - 10*cos(2*pi*(x[i] - 1.3)))", "y < 1", 0),
        # A narrow well far from a wide one.
        (2, "min(1 + sum(i, (x[i] + 2)^2)/50, 20*sum(i, (x[i] - 4)^2))", "y < 1", 0),
        # The cheaper of two islands that meet the target is the smaller by far.
        (2, "x[1] + 5", "sum(i, (x[i] - 3)^2) < 4 or sum(i, (x[i] + 4)^2) < 0.04", 0.8),
        # Twenty controls, of which the target needs some at a bound.
        (20, "sum(i, (x[i] + 5)^2)", "sum(i, if(i > 5, x[i] + 5, 0)) >= 30", 60),
    ],
)
def test_the_search_is_global_for_twenty_seeds_of_twenty(program, count, cost, target, least):
    grid = "".join(f"grid.x_{i + 1} = {{ from = -5, to = 5 }}\n" for i in range(count))
    write_sweep(program, f"index i = 1..{count}; param x[i] = 0; y = 0", grid + outputs(y="y"))
    for seed in range(20):
        [row] = optimum(program, cost, "--target", target, "--seed", seed)
        assert row["objective"] == pytest.approx(least, abs=1e-3, rel=1e-3), seed


@pytest.mark.slow
def test_each_scenario_gets_its_own_optimum_over_the_same_draws(program):
    """a + b must reach the 90% quantile q of k*c, and a^2 + 3 b^2 is then least at a = 3 q/4."""
    model = "param a = 0; param b = 0; param c = 1; param k = 1; y = k*c - a - b"
    sweep = "scenarios = { low = {}, high = { k = 2 } }\noutputs.left = 'y'\n"
    sweep += "grid = { a = [0, 3], b = { from = 1e-3, to = 10, count = 3, log = true } }\n"
    sweep += "sample = { design = 'lhs', count = 500, vary.c.uniform = [0.5, 1.5] }"
    draws = np.sort(program.sweep(sweep, model=model)["c"])
    flags = ["a^2 + 3*b^2 + c", "--target", "left <= 0", "--probability", 0.9]
    rows = optimum(program, *flags)
    assert rows == optimum(program, *flags, "--threads", 1, sweep="out.h5")
    for row, name, need in zip(rows, ("low", "high"), draws[449] * np.array([1, 2]), strict=True):
        assert (row["scenario"], row["probability"]) == (name, 0.9)
        assert (row["a"], row["b"]) == (near(0.75 * need, 3e-3), near(0.25 * need, 9e-3))
        assert row["objective"] == near(0.75 * need**2 + draws.mean(), 1e-5)


def monthly_infections(rates):
    def flows(t, y, rate):
        s, e, i, r, _ = y
        new = 0.28 * (1 + 0.35 * np.sin(2 * np.pi * t / 365)) * s * i / 1e6
        return [
            r / 365 - new,
            new - e / 3,
            e / 3 - (0.2 + rate) * i,
            (0.2 + rate) * i - r / 365,
            new,
        ]

    y = [1e6 - 1600, 600, 1000, 0, 0]
    for month, rate in enumerate(rates):
        span = 365 / 12 * np.array([month, month + 1])
        y = solve_ivp(flows, span, y, "DOP853", args=(rate,), rtol=1e-10, atol=1e-8).y[:, -1]
    return y[4]


@pytest.mark.slow
def test_twelve_monthly_rates_cost_what_slsqp_finds_with_scipys_solver(program):
    [row] = optimum(program, "effort", "--target", "infections < 1e5", sweep="monthly-treatment")
    other = minimize(
        lambda rates: 365 / 12 * rates @ rates,
        np.full(12, 0.1),
        method="SLSQP",
        bounds=[(0, 0.3)] * 12,
        constraints={"type": "ineq", "fun": lambda rates: np.log(1e5 / monthly_infections(rates))},
    )
    assert other.success and row["objective"] == near(other.fun, 0.005)
    assert monthly_infections(list(row.values())[:12]) < 1e5 * (1 + 1e-6)


def frontier(program, pairs):
    lines = "".join(
        f"scenarios.s{i} = {{ a = '{a}', b = {b} }}\n" for i, (a, b) in enumerate(pairs)
    )
    program.sweep(lines + outputs(harm="b"), model=PLAIN)
    return program.table("frontier", "out.h5", "--cost", "a", "--burden", "harm")


def test_the_frontier_gives_verdicts_and_incremental_ratios(program):
    rows = frontier(program, [(0, 100), (50, 95), (100, 60), (120, 70), (300, 50)])
    assert list(rows[0]) == ["scenario", "cost", "burden", "icer", "verdict"]
    verdicts = ["efficient", "extended_dominated", "efficient", "dominated", "efficient"]
    assert [row["verdict"] for row in rows] == verdicts
    np.testing.assert_equal([row["icer"] for row in rows], [np.nan, np.nan, 2.5, np.nan, 20])


def test_ties_and_straight_stretches_are_not_settled_by_rounding(program):
    line = [(f"0.1*{i}", 1000 - 0.3 * i) for i in range(300)]
    rows = frontier(program, [("0.3", 999.2), *line[::-1], line[7]])
    assert [row["scenario"] for row in rows if row["verdict"] != "efficient"] == ["s0"]
    assert [row["icer"] for row in rows[1:] if row["scenario"] != "s0"] == near([1 / 3] * 300, 1e-9)


def test_prcc_has_the_p_value_of_students_t(program):
    sweep = "sample.design = 'lhs'\nsample.count = 40\n"
    sweep += "sample.vary = { a.uniform = [0, 1], b.uniform = [0, 1] }\n"
    program.sweep(sweep + outputs(wave="a + sin(40*b)"), model=PLAIN)
    for row in program.table("sensitivity", "out.h5"):
        t = row["value"] * np.sqrt(37 / (1 - row["value"] ** 2))
        assert list(row)[-2:] == ["high", "p_value"]
        assert row["p_value"] == near(2 * stats.t.sf(abs(t), 37), 1e-9)
