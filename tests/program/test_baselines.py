"""Scenarios by formulas, outputs against a baseline, and discounting. Expected values are closed
forms, or are worked out from the stored rows."""

import numpy as np
import pytest

from program import assert_same_bits, near, outputs

DECAY = "param k = 1\nparam m = 2*k\nparam s = 1\nx' = -m*x\nx(0) = s"
STUDY = """model = "dengue"
    baseline = {baseline}
    time.end = 10
    scenarios.nets = {{ beta_VH = "0.5*beta_VH", mu_V = 0.7 }}
    scenarios.usual = {{}}
    grid = {{ tau_1 = {{ from = 0, to = 1, count = 11 }}, eta_V = [0.2, 0.4] }}
    sample = {{ design = "lhs", count = {count}, vary.beta_VH.uniform = [0.3, 0.7] }}
    [outputs]
    cases = "integral(gamma_1*E_1)"
    top = "peak(I_1)"
    averted = "1 - cases/baseline(cases)"
    lower = "baseline(peak(I_1)) - top"
    """


def test_a_scenarios_formula_starts_from_what_would_have_been(solve):
    scenarios = """[scenarios]
        usual = {}
        drawn = { s = "s/2" }
        gridded = { k = "3*k" }
        default = { m = "m + s" }
        swapped = { k = "s", s = "k" }
        fixed = { m = 5, "x(0)" = "x(0) + 1" }"""
    rest = "grid.k = [0.1, 0.2]\nsample = { design = 'lhs', count = 5, vary.s.uniform = [1, 2] }"
    found = solve(DECAY, 1, f"{rest}\n{scenarios}")
    k, s = np.meshgrid([0.1, 0.2], found["s"], indexing="ij")
    cases = [(s, 2 * k), (s / 2, 2 * k), (s, 6 * k), (s, 2 * k + s), (k, 2 * s), (s + 1, 5)]
    np.testing.assert_allclose(found["final_x"], [x * np.exp(-m) for x, m in cases], 1e-10)


@pytest.mark.slow
def test_r0_sees_a_scenarios_formula(program):
    sweep = "model = 'sir'\nset = { beta = 0.3, gamma = 0.1 }\n"
    sweep += "scenarios = { usual = {}, nets.beta = 'beta/2' }\n"
    found = program.sweep(sweep + outputs(plain="r0()", periodic="r0(10)"))
    assert [*found["plain"], *found["periodic"]] == near([3, 1.5, 3, 1.5], 1e-7)


def test_a_formula_without_a_value_fails_its_rows(program):
    sweep = "time.end = 1\nscenarios = { odd = { k = 'sqrt(k - 2)' }, usual = {} }"
    assert program.sweep(sweep, model=DECAY)["status"].tolist() == [2, 1]
    program("report", "out.h5")
    assert "scenario odd" in (program.folder / "out.html").read_text()


@pytest.mark.parametrize("backend", ["cpu", pytest.param("cuda", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("baseline", "rows"),
    [
        ("{ scenario = 'usual' }", np.s_[1:]),
        pytest.param("{ tau_1 = 0.3 }", np.s_[:, 3:4], marks=pytest.mark.slow),
        ("{ scenario = 'nets', eta_V = 0.4 }", np.s_[:1, :, 1:]),
    ],
)
def test_outputs_against_a_baseline_equal_those_from_its_rows(request, backend, baseline, rows):
    program = request.getfixturevalue("program" if backend == "cpu" else "gpu")
    found = program.sweep(STUDY.format(baseline=baseline, count=30), "--backend", backend)
    assert "warning" not in program.log
    assert (found["averted"] == 1 - found["cases"] / found["cases"][rows]).all()
    assert (found["lower"] == found["top"][rows] - found["top"]).all()


@pytest.mark.slow
def test_a_baseline_has_the_same_bits_for_any_threads_and_shards(program):
    sweep = STUDY.format(baseline="{ scenario = 'usual', tau_1 = 0 }", count=333)
    whole = program.sweep(sweep, "--threads", 1)
    assert_same_bits(whole, program.sweep(sweep, "--threads", 5))
    for shard in range(3):
        program("run", "s.toml", "--shard", f"{shard}/3", "-o", "merged.h5")
    program("merge", *program.folder.glob("merged.shard-*.h5"), "-o", "merged.h5")
    assert_same_bits(whole, program.read("merged.h5"))


@pytest.mark.slow
def test_many_outputs_still_equal_their_own_baselines(program):
    """With them, the baseline's problem has so many outputs that it is compiled into loops."""
    many = {f"o{i}": f"final(I_1 + {i}) - baseline(final(I_1 + {i}))" for i in range(50)}
    sweep = "model = 'dengue'\nbaseline.tau_1 = 0.5\ntime.end = 10\ngrid.tau_1 = [0.5]\n"
    found = program.sweep(sweep + outputs(**many))
    assert [found[name][0] for name in many] == [0] * 50


@pytest.mark.slow
def test_a_baseline_has_the_same_bits_after_a_kill(program):
    sweep = STUDY.format(baseline="{ scenario = 'usual', tau_1 = 0 }", count=20_000)
    whole = program.sweep(sweep)
    process = program.start("run", "s.toml", "--threads", 1)
    program.wait_for_a_commit("s.h5.partial")
    process.kill()
    process.communicate()
    assert "resuming with" in program("run", "s.toml").stderr
    assert_same_bits(whole, program.read("s.h5"))


@pytest.mark.slow
def test_searches_compare_their_own_rows_with_the_baseline(program):
    """x ends at exp(-2k), so it is halved from k = 0 at k = log(2)/2."""
    sweep = "baseline.k = 0\ntime.end = 1\ngrid.k = [0.1, 0.5, 1]\n"
    program.sweep(sweep + outputs(share="final(x)/baseline(final(x))"), model=DECAY)
    target = ["--target", "share < 0.5"]
    [row] = program.table("threshold", "out.h5", "--over", "k", *target, "--refine")
    assert row["k"] == near(np.log(2) / 2, 1e-7)
    [row] = program.table("optimize", "s.toml", "--minimize", "k", *target)
    assert row["k"] == near(np.log(2) / 2, 1e-5)


@pytest.mark.slow
def test_a_baseline_that_fails_is_told_of(program):
    sweep = "baseline.k = 3\ntime.end = 1\ngrid.k = [0.1]\noutputs.gain = 'baseline(final(x))'"
    found = program.sweep(sweep, model="param k = 1\nx' = k*x^2\nx(0) = 1")
    assert np.isnan(found["gain"]).all()
    assert "failed at the baseline" in program.log
    assert "failed at the baseline" in program("export", "out.h5").stderr


@pytest.mark.slow
def test_discounting_begins_at_the_start_or_at_its_window(program):
    def spent(years):
        return (1 - 1.03**-years) / np.log(1.03)

    sweep = "time = { start = 2025, end = 2035 }\ngrid.k = [0.03, 0]\n" + outputs(
        all="discounted(1, 0.03)", late="discounted(1, 0.03, 2031, 2035)", own="discounted(x, k)"
    )
    found = program.sweep(sweep, model="param k = 0\nx' = 0\nx(0) = 1")
    assert spent(10) == near(8.657526, 1e-7)
    assert found["all"] == near(spent(10), 1e-8) and found["late"] == near(spent(4), 1e-8)
    assert found["own"] == near([spent(10), 10], 1e-8)
    dated = "time = { start = 2025-01-01, end = 3652.5 }\n" + outputs(all="discounted(1, 0.03)")
    assert program.sweep(dated, model=DECAY)["all"] == near(365.25 * spent(10), 1e-8)
    assert "warning" not in program.log
    program.sweep(dated.replace("2025-01-01", "0"), model=DECAY)
    assert "if those are days, write (1 + 0.03)^(1/365.25) - 1" in program.log
    swept = "time.end = 30\ngrid.k = [0.03, {}]\n" + outputs(all="discounted(1, k)")
    program.sweep(swept.format(3), model=DECAY)
    assert "a rate of 3 in some rows, which is 300%" in program.log
    program.sweep(swept.format(0), model="# Time in weeks\n" + DECAY)
    assert "if those are weeks" in program.log


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        (outputs(y="baseline(final(x))"), "no baseline to compare with"),
        ("baseline = 'usual'", "an axis and its value"),
        ("baseline.scenario = 'usal'\nscenarios.usual = {}", "did you mean 'usual'"),
        ("baseline.s = 1\ngrid.k = [1]", "'s' is no axis"),
        (
            "baseline.k = 1\ngrid.k = [1]\n" + outputs(y="baseline(final(x))", z="peak(x/y)"),
            "known only when the row has ended",
        ),
        ("scenarios.odd.k = '2*x'", "changes with time"),
        ("scenarios.odd.k = '2*kk'", "kk"),
        (outputs(y="discounted(x, 3)"), "write 0.03 for 3%"),
    ],
)
def test_mistakes_are_named(program, sweep, cause):
    program.write("m.model", DECAY)
    program.write("s.toml", f"model = 'm.model'\ntime.end = 1\n{sweep}")
    assert cause in program("check", "s.toml", status=2).stderr
