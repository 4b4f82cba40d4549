"""Studies on problems that invite a wrong answer: rare samples, ties, tails and missing values.

Expected values are closed forms, or SciPy's.
"""

import signal
import time

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

from program import near, outputs

pytestmark = pytest.mark.slow
PLAIN = "param a = 0; param b = 0; param c = 1; y = c - a"


def write_sweep(program, model, text):
    return program.write("s.toml", f"model = '{program.write('m.model', model)}'\n{text}")


def page_of(program):
    program("report", "out.h5")
    return (program.folder / "out.html").read_text()


def test_optimize_is_not_misled_by_the_periods_of_a_sobol_sequence(program):
    model = "param u = 0; param v = 0; param e = 1; I(0) = 1\n"
    model += "I' = (0.2*(1 - e*u)*(1 - 0.6*v) - 0.1)*I"
    sweep = "time.end = 10\ngrid = { u = [0, 1], v = [0, 1] }\n"
    sweep += "sample = { design = 'sobol', count = 800, vary.e.uniform = [0.5, 1] }"
    flags = [write_sweep(program, model, sweep), "--minimize", "u+v", "--target", "final(I) < 1"]
    for seed in range(8):
        [row] = program.table("optimize", *flags, "--seed", seed)
        assert (row["u"], row["v"]) == (0, near(5 / 6, 1e-5)), seed


def test_optimize_counts_rare_and_costly_samples(program):
    model = """param beta = 0.1; param tau = 0; S(0) = 1; I(0) = 1e-6
        S' = -beta*S*I; I' = beta*S*I - (0.2 + tau)*I"""
    program.write("d.csv", "beta\n" + "0.1\n" * 398 + "1\n1\n")
    sweep = "time.end = 365\ngrid.tau = { from = 0, to = 1, step = 0.1 }\n"
    write_sweep(program, model, sweep + "sample = { design = 'table', file = 'd.csv' }")
    for seed in range(3):
        cost = "2000*tau + 1e6*(1 - final(S))"
        [row] = program.table("optimize", "s.toml", "--minimize", cost, "--seed", seed)
        assert (row["tau"], row["objective"]) == (near(0.7927, 1e-3), near(1593.90, 1e-5)), seed


def test_optimize_is_never_beaten_by_its_own_grid(program):
    write_sweep(program, PLAIN, "grid.a = { from = 0, to = 1, count = 11 }\n" + outputs(y="y"))
    [row] = program.table("optimize", "s.toml", "--minimize", "min(1 + a, 1e9*abs(a - 0.7))")
    assert row["a"] == near(0.7, 1e-9)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("command", ["optimize", "equilibria"])
def test_a_study_that_is_stopped_exits_with_3(program, command, stop):
    sweep = "time.end = 1e5\ngrid.w = [1, 2]\n"
    sweep += "sample = { design = 'lhs', count = 100000, vary.k.uniform = [1, 2] }"
    if command == "optimize":
        write_sweep(program, "param w = 1; param k = 1; x' = k*cos(w*t); x(0) = 0", sweep)
        process = program.start(command, "s.toml", "--minimize", "final(x)")
    else:
        model = "index a = 1..200; I[a]' = I[a]*(1 - a*I[a])^3; I[a](0) = 1; infected I[a]"
        process = program.start(command, program.write("m.model", model))
    with open(f"/proc/{process.pid}/status") as status:
        while not int(status.read().split("SigCgt:")[1].split()[0], 16) >> (signal.SIGTERM - 1) & 1:
            status.seek(0)
            time.sleep(0.01)
    process.send_signal(stop)
    assert "interrupted" in process.communicate(timeout=60)[1] and process.returncode == 3


def test_the_frontier_does_not_rank_the_solvers_error(program):
    model = """param care = 0; new = 0.4*S*I/1e5; S' = -new; I' = new - 0.2*I
        H' = 0.01*I - (0.1 + care)*H; S(0) = 99990; I(0) = 10; H(0) = 0"""
    sweep = "time.end = 200\ngrid.care = [0, 0.5, 2, 5]\n" + outputs(cases="integral(new)")
    program.sweep(sweep, model=model)
    rows = program.table("frontier", "out.h5", "--cost", "1000*care", "--burden", "cases")
    assert [row["care"] for row in rows if row["verdict"] == "efficient"] == [0]


def test_a_frontier_of_too_many_points_is_refused_before_it_is_read(program):
    sweep = (
        "grid = { a = { from = 0, to = 1, count = 4000 }, b = { from = 0, to = 1, count = 2501 } }"
    )
    program.sweep(sweep + "\nsolver.precision = 'float32'\n" + outputs(y="y"), model=PLAIN)
    flags = ["frontier", "out.h5", "--cost", "a", "--burden", "y"]
    said = program(*flags, status=2, before=["/usr/bin/time", "-f", "%M"]).stderr
    assert "10,000,000 points at most" in said and int(said.split()[-1]) < 200_000


@pytest.mark.parametrize("expression", ["log(-1 - final(I))", "r0()"])
def test_an_audit_with_nothing_to_compare_says_so(program, expression):
    program.sweep("model = 'sir'\ntime.end = 9\ngrid.beta = [0.2, 0.3]\n" + outputs(y=expression))
    assert "nothing was compared" in program.log and "difference is 0" not in program.log
    assert "nothing was compared" in program("status", "out.h5").stdout


def partial_correlation(columns, first, second):
    inverse = np.linalg.inv(np.corrcoef(stats.rankdata(columns, axis=1)))
    return -inverse[first, second] / np.sqrt(inverse[first, first] * inverse[second, second])


def test_prcc_takes_values_that_differ_by_rounding_as_ties(program):
    model = """param beta = 0.5; param gamma = 0.1; S(0) = 999; I(0) = 1; R(0) = 0; D(0) = 0
        S' = -beta*S*I/1000; I' = beta*S*I/1000 - gamma*I; R' = gamma*I; D' = 0
        when I > 100: D = 0.01*(S + I + R)"""
    sweep = "time.end = 300\nsample.design = 'lhs'\nsample.count = 1000\n" + outputs(d="final(D)")
    sweep += "sample.vary = { beta.uniform = [0.3, 1], gamma.uniform = [0.1, 0.2] }"
    for seed in range(5):
        found = program.sweep(sweep, "--seed", seed, model=model)
        columns = [found["beta"], found["gamma"], found["d"].round(6)]
        expected = [partial_correlation(columns, i, 2) for i in (0, 1)]
        assert [row["value"] for row in program.table("sensitivity", "out.h5")] == near(expected)
    assert "count as ties" in program("sensitivity", "out.h5").stderr


def test_a_constant_column_takes_no_degree_of_freedom(program):
    draws = np.random.default_rng(0).random((12, 2))
    found = []
    for header, more in (("a,b", ""), ("a,b,c", ",1")):
        program.write("d.csv", header + "".join(f"\n{a},{b}{more}" for a, b in draws))
        sweep = "sample = { design = 'table', file = 'd.csv' }\n" + outputs(z="a + sin(9*b)")
        program.sweep(sweep, model=PLAIN)
        found.append([row["p_value"] for row in program.table("sensitivity", "out.h5")])
    assert found[1] == near(found[0])


def test_morris_says_when_it_never_moves_a_parameter(program):
    sweep = "model = 'sir'\ntime.end = 200\nsample.design = 'morris'\nsample.count = 20\n"
    sweep += f"sample.vary = {{ beta.choice = {[0.2] * 9 + [0.9]}, gamma.uniform = [0.05, 0.1] }}\n"
    program.sweep(sweep + outputs(top="peak(I)"))
    done = program("sensitivity", "out.h5")
    assert (
        "beta,mu_star,0," not in done.stdout
        and "warning: the 4 Morris levels of beta" in done.stderr
    )


def test_every_study_says_that_morris_levels_are_not_the_distribution(program):
    model = "param beta = 0.5; param tau = 0; I' = (beta - 0.1 - tau)*I; I(0) = 1"
    sweep = "time.end = 1\ngrid.tau = [0, 0.5, 1]\n" + outputs(i="final(I)")
    sweep += (
        "sample = { design = 'morris', count = 20, vary.beta.normal = { mean = 0.5, sd = 0.1 } }"
    )
    program.sweep(sweep, model=model)
    for arguments in (
        ["threshold", "out.h5", "--over", "tau", "--target", "i < 1", "--refine"],
        ["optimize", "s.toml", "--minimize", "tau", "--target", "i < 1"],
        ["frontier", "out.h5", "--cost", "tau", "--burden", "i"],
        ["summary", "out.h5"],
    ):
        assert "warning: a Morris design visits a few levels" in program(*arguments).stderr
    assert "Morris design visits a few levels" in page_of(program)


def test_sobol_indices_of_a_heavy_tail_are_right_or_doubted(program):
    sweep = "sample = { design = 'saltelli', count = 1024, vary = { a.DRAW, b.DRAW } }\n"
    sweep += outputs(z="a + b")
    for seed in range(10):
        heavy = sweep.replace("DRAW", "lognormal = { median = 1, sigma = 2.5 }")
        program.sweep(heavy, "--seed", seed, model=PLAIN)
        assert "have not converged" in program("sensitivity", "out.h5").stderr
        program.sweep(heavy.replace("2.5", "0.4"), "--seed", seed, model=PLAIN)
        assert "converged" not in program("sensitivity", "out.h5").stderr


def test_a_time_that_never_comes_is_later_than_the_end(program):
    model = "param g = 0.1; I' = -g*I; I(0) = 1"
    sweep = "time.end = 30\n" + outputs(over="first_time(I < 0.01)")
    sweep += "sample = { design = 'lhs', count = 1000, vary.g.uniform = [LOW, HIGH] }"
    least = np.log(100) / 30
    program.sweep(sweep.replace("LOW, HIGH", f"{least - 0.078}, {least + 0.022}"), model=model)
    assert "Over 30; 22% reach it" in page_of(program)
    found = program.sweep(
        sweep.replace("LOW, HIGH", f"{least - 0.02}, {least + 0.08}"), model=model
    )
    median, low = np.quantile(np.log(100) / found["g"], [0.5, 0.025])
    assert f"{median:.4g} ({low:.4g} to over 30); 80% reach it" in page_of(program)


def test_pairs_that_the_baseline_lacks_are_told(program):
    sweep = "grid.a = [0, 1]\nsample = { design = 'lhs', count = 100, vary.c.uniform = [0, 1] }\n"
    program.sweep(sweep + outputs(z="sqrt(c - 0.2 + a)"), model=PLAIN)
    said = program("summary", "out.h5", "--baseline", "a=0", "--where", "a=1").stderr
    assert "no value at the baseline in 20 rows" in said


def test_a_threshold_has_a_line_for_each_probability(program):
    sweep = "grid.a = [0, 1, 2]\n" + outputs(y="y")
    sweep += "sample = { design = 'random', count = 200, vary.c.uniform = [0.5, 1.5] }"
    draws = np.sort(program.sweep(sweep, model=PLAIN)["c"])
    flags = ["threshold", "out.h5", "--over", "a", "--target", "y <= 0", "--refine"]
    rows = program.table(*flags, "--probability", "0.025,0.5,97.5%")
    assert [row["wanted_probability"] for row in rows] == [0.025, 0.5, 0.975]
    assert [row["a"] for row in rows] == near(draws[[4, 99, 194]], 1e-9)
    assert "decimal point" in program(*flags, "--probability", "0,95", status=2).stderr


def test_a_window_between_two_values_of_the_grid_is_found(program):
    program.sweep(
        "grid.a = [0, 1, 2, 3, 4]\n" + outputs(z="1 + (a - 1.4)^2*(3.5 - a)"), model=PLAIN
    )
    done = program("threshold", "out.h5", "--over", "a", "--target", "z < 1.01", "--refine")
    least = brentq(lambda a: (a - 1.4) ** 2 * (3.5 - a) - 0.01, 1, 1.4)
    assert float(done.stdout.split()[1].split(",")[0]) == near(least, 1e-9)
    assert "missed again at a = 2" in done.stderr


def test_failed_rows_are_not_taken_for_a_response_that_turns(program):
    program.sweep("grid.a = [0, 1, 2]\n" + outputs(z="sqrt(1.5 - a)"), model=PLAIN)
    said = program("threshold", "out.h5", "--over", "a", "--target", "z < 1").stderr
    assert "count as missing the target" in said and "not monotone" not in said


def test_optimize_says_when_the_target_may_hide_among_rows_without_a_number(program):
    write_sweep(program, PLAIN, "grid.a = [0, 2]\n" + outputs(z="sqrt(1 - a)"))
    said = program("optimize", "s.toml", "--minimize", "a", "--target", "z > 5").stderr
    assert "no point was found" in said and "gave NaN" in said
