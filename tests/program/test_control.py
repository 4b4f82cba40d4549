"""Optimal control, against closed forms, published answers and SciPy."""

import re
import sys

import numpy as np
import pytest

from program import ROOT, assert_same_bits, near, outputs

sys.path.append(str(ROOT / "tests" / "search"))
from schedules import MALARIA, read_schedules, solved_by_scipy

STEERED = "param u = 0; param a = 1; x' = u; x(0) = a"
QUADRATIC = "time.end = 1\ncontrols.u = { min = -3, max = 3 }\n"
QUADRATIC += outputs(J="integral((x^2 + u^2)/2)", last="final(x)")
LOCKDOWN = "param u = 0; S' = -(1 - u)*S*I/2; I' = (1 - u)*S*I/2 - I/4; S(0) = 0.99; I(0) = 0.01"
LEAST = np.tanh(1) / 2


@pytest.fixture
def control(program):
    def run(model, sweep, objective, *flags, **environment):
        program.write("m.model", model)
        program.write("s.toml", f'model = "m.model"\n{sweep}')
        flags = ["--minimize", objective, "--overwrite", *flags]
        return program.table("control", "s.toml", *flags, **environment)

    return run


def test_a_quadratic_problem_has_its_closed_form(control, program):
    assert control(STEERED, QUADRATIC, "J") == [{"objective": near(LEAST, 1e-6), "status": "ok"}]
    found = program.read("s.h5")
    assert len(found["time"]) == 201 and found["J"] == near(LEAST, 1e-6)
    np.testing.assert_allclose(found["u"], -np.sinh(1 - found["time"]) / np.cosh(1), atol=1e-3)


def test_each_point_has_its_own_schedule_and_the_result_is_an_ordinary_one(control, program):
    more = "grid.a = [1, 2]\nscenarios = { free = {}, held = { u = -0.5 } }\n"
    more += "baseline.scenario = 'held'\n" + outputs(gain="baseline(J) - J")
    rows = control(STEERED, more + QUADRATIC, "J")
    held = [(a * a - a / 2 + 1 / 12 + 1 / 4) / 2 for a in (1, 2)]
    assert [(row["scenario"], row["a"]) for row in rows[1:3]] == [("free", 2), ("held", 1)]
    assert [row["objective"] for row in rows] == near([LEAST, 4 * LEAST, *held], 1e-6)
    found = program.read("s.h5")
    assert found["gain"][0] == near(np.array(held) - [LEAST, 4 * LEAST], 1e-4)
    program("run", "s.h5", "-o", "again.h5")
    assert_same_bits(found, program.read("again.h5"))
    knots = program.table("export", "s.h5", "--schedules", "--where", "scenario=held")
    assert [(row["control"], row["time"], row["value"]) for row in knots] == [("u", 0, -0.5)] * 2
    refine = ["--over", "a", "--target", "J > 1", "--refine"]
    assert "no schedules" in program("threshold", "s.h5", *refine, status=2).stderr
    assert "no schedules" in program("elasticities", "s.h5", status=2).stderr


@pytest.mark.slow
def test_the_shipped_malaria_study_has_ipopts_answers(program):
    """They are from CasADi with IPOPT, by multiple shooting with 400 linear pieces."""
    expected = {
        "all": (
            4931.2767,
            [[0.9, 0.7312, 0.5006], [0.6382, 0.2808, 0.2079], [0.505, 0.3568, 0.293]],
        ),
        "nets_treat": (5494.0193, [[0.9, 0.9, 0.711], [0.6226, 0.2615, 0.1961], [0] * 3]),
        "nets_spray": (8654.1182, [[0.9, 0.9, 0.8791], [0] * 3, [0.7914, 0.1944, 0.189]]),
        "treat_spray": (8516.8013, [[0] * 3, [0.6629, 0.558, 0.3987], [1, 0.8395, 0.649]]),
    }
    rows = program.table("control", "malaria-schedules", "--minimize", "J", "-o", "m.h5")
    found, schedules = program.read("m.h5"), read_schedules(program.folder / "m.h5")
    assert [row["status"] for row in rows] == ["ok"] * 8
    for i, row in enumerate(rows):
        assert solved_by_scipy(MALARIA, schedules[i])["J"] == near(row["objective"], 1e-9)
        assert found["J"][i] == near(row["objective"], 1e-7)
        if answer := expected.pop(row["scenario"], None):
            assert row["objective"] == near(answer[0], 1e-5)
            values = [found[name][i, [0, 50, 100]] for name in ("nets", "treat", "spray")]
            np.testing.assert_allclose(values, answer[1], atol=0.009)
    assert not expected
    program("report", "m.h5")
    page = (program.folder / "m.html").read_text()
    assert page.count("<figcaption>The schedule of") == 7 and "no control" in page


def test_the_best_lockdown_is_one_spell_at_the_bound(control, program):
    """Britton and Leskelä (2023) prove its form."""
    sweep = "time.end = 400\ncontrols.u = { min = 0, max = 0.5 }\n" + outputs(spent="integral(u)")
    [row] = control(LOCKDOWN, sweep, "S(0) - final(S)", "--target", "spent <= 10")
    assert row == {"objective": near(0.598483, 1e-5), "status": "ok"}
    knots = program.table("export", "s.h5", "--schedules")
    assert [knot["value"] for knot in knots] == [0, 0, 0.5, 0.5, 0, 0]
    assert [knot["time"] for knot in knots[1:5]] == near([14.376, 14.376, 34.376, 34.376], 1e-3)
    assert 10 - 1e-4 < program.read("s.h5")["spent"] <= 10


@pytest.mark.slow
def test_a_peak_is_held_level_as_a_target_or_made_least(control, program):
    """x rises at 1 - u. To keep it under 1 until t = 3 takes an integral of u of 2, and its square
    is least where u is even. With that integral at most 1.5, the peak is at least 1.5.
    """
    model = "param u = 0; x' = 1 - u - (t > 3); x(0) = 0"
    sweep = "time.end = 4\ncontrols.u = { min = 0, max = 1 }\n"
    [row] = control(model, sweep, "integral(u^2)", "--target", "peak(x) <= 1")
    assert row == {"objective": near(4 / 3, 3e-5), "status": "ok"}
    [row] = control(model, sweep, "peak(x)", "--target", "integral(u) <= 1.5")
    assert row == {"objective": near(1.5, 3e-5), "status": "ok"}
    # Where control is cheaper later, it waits until the cap is reached and then holds x there.
    [row] = control(model, sweep, "integral((4 - t)*u)", "--target", "peak(x) <= 1")
    assert row == {"objective": near(4, 3e-5), "status": "ok"}
    assert program.read("s.h5")["x"].max() <= 1


@pytest.mark.slow
def test_one_schedule_serves_all_the_samples_or_a_share_of_them(control, program):
    """To lower the final x by d costs d^2/2, and the sample that must just meet it sets d."""
    sample = "sample = { design = 'lhs', count = 200, vary.a.uniform = [1, 2] }\n"
    for share in (1, 0.9):
        flags = ["--target", "last < 0", "--probability", share]
        [row] = control(STEERED, sample + QUADRATIC, "integral(u^2)/2", *flags)
        found = program.read("s.h5")
        assert (found["last"] < 0).mean() == share and found["x"].shape == (100, 201)
        hardest = np.sort(found["a"])[round(200 * share) - 1]
        assert row == {"objective": near(hardest**2 / 2, 1e-5), "status": "ok"}
    for threads in (1, 2):
        control(STEERED, sample + QUADRATIC, "J", "--threads", threads, "-o", f"{threads}.h5")
    found = program.read("1.h5")
    assert_same_bits(found, program.read("2.h5"))
    assert found["J"].mean() == near(LEAST * found["a"].mean() ** 2 + found["a"].var() / 2, 1e-6)


@pytest.mark.slow
def test_a_control_with_every_is_constant_between_its_dates(control, program):
    sweep = "time = { start = 2020-01-01, end = 10 }\ncontrols.u = { min = 0, max = 9, every = 4 }"
    model = "param u = 0; param twice = 2*u; x' = (twice - t)^2; x(0) = 0"
    [row] = control(model, sweep, "final(x)")
    assert row["objective"] == near((2 * 4**3 + 2**3) / 12, 1e-6)
    knots = program.table("export", "s.h5", "--schedules")
    assert [knot["time"] for knot in knots] == [0, 4, 8]
    assert [knot["value"] for knot in knots] == near([1, 3, 4.5], 1e-3)


@pytest.mark.slow
def test_doubts_are_told_and_kept(control, program):
    [row] = control(STEERED, QUADRATIC, "J", "--target", "last > 5")
    assert row["status"] == "infeasible" and np.isnan(row["objective"])
    assert program.read("s.h5")["last"] == near(4)
    for command in (["export", "s.h5"], ["run", "s.h5", "-o", "again.h5"], ["export", "again.h5"]):
        assert "warning: no start led to a schedule that meets" in program(*command).stderr
    # The middle of the range leads into the shallower of two wells.
    wells = "(last^2 - 4)^2 + last + integral(u^2)/1000"
    [row] = control(STEERED, QUADRATIC.replace("-3", "-4"), wells)
    assert row["status"] == "ok" and program.read("s.h5")["last"] == near(-2.03, 1e-3)
    assert "another start led to another optimum" in program("export", "s.h5").stderr
    [row] = control("param u = 0; x' = sqrt(-4 - u); x(0) = 1", QUADRATIC, "J")
    assert row["status"] == "not_converged" and np.isnan(row["objective"])


@pytest.mark.slow
def test_a_gpu_finds_the_same_schedule(gpu):
    gpu.write("m.model", STEERED)
    gpu.write("s.toml", f'model = "m.model"\ngrid.a = [1, 2]\n{QUADRATIC}')
    rows = gpu.table("control", "s.toml", "--minimize", "J", "--backend", "cuda")
    assert [row["objective"] for row in rows] == near([LEAST, 4 * LEAST], 1e-6)
    assert gpu.read("s.h5")["J"] == near([LEAST, 4 * LEAST], 1e-6)


@pytest.mark.slow
def test_from_python(program):
    program.write("m.model", STEERED)
    script = """import episweep
sweep = {"model": "m.model", "time": {"end": 1}, "controls": {"u": {"min": -3, "max": 3}}}
best = episweep.control(sweep, minimize="integral((x^2 + u^2)/2)")
knots = episweep.export(best.attrs["result"], schedules=True)
try:
    episweep.report(best)
except episweep.InputError as error:
    assert 'attrs["result"]' in str(error)
    print(best.objective[0], knots.value[0])"""
    assert [*map(float, program.python(script).split())] == near([LEAST, -np.tanh(1)], 1e-3)


def test_a_result_is_not_replaced_unasked(control, program):
    control(STEERED, QUADRATIC, "J")
    assert "already" in program("control", "s.toml", "--minimize", "J").stderr
    said = program("control", "s.toml", "--minimize", "J + last", status=2).stderr
    assert "from other schedules" in said and "--overwrite" in said and "searched" not in said
    assert (
        "give it to `episweep control`" in program("run", "s.toml", "-o", "a.h5", status=2).stderr
    )


@pytest.mark.parametrize(
    ("sweep", "objective", "words"),
    [
        ("", "final(x)", r"has no \[controls\]"),
        ("controls.u = [0, 1]", "final(x)", "needs its bounds"),
        ("controls.u = { min = 1, max = 1 }", "final(x)", "above `min`"),
        ("controls.u = { min = 0, max = inf }", "final(x)", "finite"),
        ("controls.u = { min = 0, max = 1, every = 0 }", "final(x)", "5,000 pieces"),
        ("controls.v = { min = 0, max = 1 }", "final(x)", "'v'"),
        ("controls.'x(0)' = { min = 0, max = 1 }", "final(x)", "initial value cannot"),
        ("controls.a = { min = 0, max = 1 }", "final(x)", "'a' is a function of time"),
        ("CONTROL\ngrid.u = [1]", "final(x)", r"in \[controls\] and again in \[grid\]"),
        ("CONTROL\nscenarios.b.u = '2*a'", "final(x)", "not at a formula"),
        ("CONTROL\ngrid.a = [1]\nbaseline.a = 1", "final(x)", "must be a scenario"),
        ("CONTROL\nsolver = { method = 'rk4', step = 0.1 }", "final(x)", "its own steps"),
        ("CONTROL", "a", "all schedules are alike"),
        ("CONTROL", "u", "changes with time"),
        ("CONTROL", "equilibrium(x)", "equilibri"),
    ],
)
def test_bad_input_is_named(program, sweep, objective, words):
    program.write("m.model", STEERED)
    sweep = sweep.replace("CONTROL", "controls.u = { min = 0, max = 1 }")
    program.write("s.toml", f'model = "m.model"\ntime.end = 1\n{sweep}')
    assert re.search(words, program("control", "s.toml", "--minimize", objective, status=2).stderr)
    assert not list(program.folder.glob("*.h5*"))


SPENT = "time.end = 100\n" + outputs(X="final(x)", cost="integral(u^2)")
UNIT = "controls.u = { min = 0, max = 1 }\n"


def test_an_event_at_a_knot_is_credited_to_the_new_piece(control):
    pulse = "param u = 0; x' = 0; x(0) = 0\nat t = 7: x = x + u"
    sweep = "controls.u = { min = 0, max = 1, every = 7 }\n" + SPENT.replace("100", "14")
    assert control(pulse, sweep, "cost - 7*X") == [{"objective": near(-1.75, 1e-6), "status": "ok"}]


@pytest.mark.parametrize(
    ("objective", "target", "least"),
    [
        ("0 - X", "cost <= 1e-6", -0.01),
        ("cost", "X >= 1e-4 and X <= 70", 1e-10),
        ("cost - integral(u, 41.3, 41.4)", "X <= 70", -0.025),
    ],
)
def test_a_schedule_far_smaller_or_shorter_than_its_bounds_is_found(
    control, objective, target, least
):
    found = control(STEERED, "set.a = 0\n" + UNIT + SPENT, objective, "--target", target)
    assert found == [{"objective": near(least, 5e-5), "status": "ok"}]


def test_a_target_that_doing_nothing_meets_is_never_infeasible(control):
    (row,) = control(STEERED, UNIT + SPENT, "0 - X", "--target", "cost <= 0")
    assert row["objective"] == -1 and row["status"] != "infeasible"


def test_a_target_with_two_sides_takes_the_cheapest_cluster_of_samples(control, program):
    program.write("k.csv", "k 0.1 0.2 0.5 0.55 0.6 1 1.05 1.1 1.15 3".replace(" ", "\n"))
    sweep = UNIT + "sample = { design = 'table', file = 'k.csv' }\n" + SPENT
    flags = ["--target", "X > 20 and X < 25", "--probability", "0.4"]
    found = control("param u = 0; param k = 1; x' = k*u; x(0) = 0", sweep, "cost", *flags)
    assert found == [{"objective": near(4, 5e-5), "status": "ok"}]


def test_a_scenarios_formula_follows_a_control(control):
    model = "param u = 0; param v = 0; x' = v; x(0) = 1"
    (row,) = control(model, "scenarios.a = { v = '1*u' }\n" + QUADRATIC, "J")
    assert row["objective"] == near(LEAST, 1e-6)
