"""Net benefit, the value of information and elasticities. Expected values are closed forms, or
those of Chitnis, Hyman and Cushing (2008) by implicit differentiation."""

import re

import numpy as np
import pytest
from scipy import stats

from program import near, outputs

CHOICE = "param on = 0\nparam b = 1\nparam c = 800\nparam idle = 0\ncost = on*c\nburden = 5 - on*b"
UNCERTAIN = """{baseline}\nscenarios = {{ act = {{ on = 1 }}, wait = {{}} }}
    outputs = {{ cost = "cost", burden = "burden" }}
    [sample]\ndesign = "{design}"\ncount = {count}
    vary.b.normal = {{ mean = 1, sd = 0.5 }}\nvary.c.normal = {{ mean = 800, sd = 300 }}
    vary.idle.uniform = [0, 1]\n"""
FRONTIER = ["frontier", "out.h5", "--cost", "cost", "--burden", "burden"]


def uncertain(design="sobol", count=65536, baseline="baseline.scenario = 'wait'"):
    return UNCERTAIN.format(design=design, count=count, baseline=baseline)


def value_of_knowing(mean, sd):
    """Of a normal net benefit."""
    return sd * stats.norm.pdf(mean / sd) - abs(mean) * stats.norm.sf(abs(mean) / sd)


def test_net_benefit_and_the_value_of_information_have_their_closed_forms(program):
    program.sweep(uncertain(), model=CHOICE)
    act, wait, free, _ = program.table(*FRONTIER, "--wtp", "1000,0")
    assert list(act) == ["wtp", "scenario", "net_benefit", "probability", "evpi"]
    assert act["net_benefit"] == near(200, 1e-4) and wait["net_benefit"] == 0
    assert [act["probability"], wait["probability"]] == near([0.6342, 0.3658], 2e-3)
    assert act["evpi"] == wait["evpi"] == near(146.1723, 3e-4)
    assert free["evpi"] == near(value_of_knowing(800, 300), 0.01)
    rows = program.table(*FRONTIER, "--wtp", 1000, "--evppi")
    assert [list(row.values())[:2] for row in rows] == [[1000, name] for name in ("b", "c", "idle")]
    assert [row["evppi"] for row in rows] == near([115.2194, 45.3359, 0], 1e-3)


def test_without_a_baseline_net_benefit_is_over_the_first_strategy(program):
    program.sweep(uncertain(count=4096, baseline=""), model=CHOICE)
    act, wait = program.table(*FRONTIER, "--wtp", 1000)
    assert act["net_benefit"] == 0 and wait["net_benefit"] == near(-200, 2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_evppi_follows_a_curve_and_a_correlation(program, seed):
    """The burden averted is 4(b - 1)^2, which is chi-squared and has no trend in b. Through its
    correlation of r with c, `idle` tells of the cost."""
    sweep = uncertain("lhs", 20_000) + f"seed = {seed}\ncorrelate = [['c', 'idle', 0.8]]"
    program.sweep(sweep, model=CHOICE.replace("on*b", "on*4*(b - 1)^2"))
    found = [row["evppi"] for row in program.table(*FRONTIER, "--wtp", 800, "--evppi")]
    r = 2 * np.sin(np.pi * 0.8 / 6)
    by_curve = 800 * stats.chi2(1).expect(lambda x: max(x - 1, 0))
    assert found == near([by_curve, value_of_knowing(0, 300), value_of_knowing(0, 300 * r)], 0.08)


def test_strategies_that_are_the_same_share_their_probability(program):
    program.sweep(uncertain(count=256).replace("wait = {}", "wait = {}, too = {}"), model=CHOICE)
    act, wait, too = program.table(*FRONTIER, "--wtp", 1000)
    assert wait["probability"] == too["probability"] == near((1 - act["probability"]) / 2)


@pytest.mark.slow
def test_an_assumption_gets_a_frontier_for_each_of_its_values(program):
    model = "param k = 0\nparam price = 1\nx' = -k*x\nx(0) = 1"
    sweep = "baseline.k = 0\ntime.end = 1\ngrid = { k = [1, 0], price = [1, 3] }\n"
    program.sweep(sweep + outputs(cost="price*k", burden="final(x)"), model=model)
    assert "'price' moves no state" in program(*FRONTIER).stderr
    assert "--by price" in program(*FRONTIER).stderr
    assert "warning" not in program(*FRONTIER, "--where", "price=3").stderr
    assert "warning" not in program(*FRONTIER, "--by", "price").stderr
    rows = program.table(*FRONTIER, "--by", "price")
    assert [(row["price"], row["k"]) for row in rows] == [(1, 0), (1, 1), (3, 0), (3, 1)]
    averted = 1 - np.exp(-1)
    assert [row["icer"] for row in rows[1::2]] == near([1 / averted, 3 / averted], 1e-8)
    rows = program.table(*FRONTIER, "--by", "price", "--wtp", 2)
    assert [row["net_benefit"] for row in rows] == near(
        [2 * averted - 1, 0, 2 * averted - 3, 0], 1e-7
    )
    program("report", "out.h5", "--by", "price", "--wtp", 2)
    assert "worth its cost at price = 3?" in (program.folder / "out.html").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--evppi"], "needs a willingness to pay"),
        (["--wtp", "20,000"], "without a separator"),
        (["--wtp=-1"], "0 or more"),
        (["--by", "b"], "no axis 'b'"),
    ],
)
def test_flags_that_make_no_sense_are_refused(program, flags, cause):
    program.sweep(uncertain(count=8), model=CHOICE)
    assert cause in program(*FRONTIER, *flags, status=2).stderr


def test_a_strategy_has_one_colour_in_the_report(program):
    program.sweep(uncertain(count=1024), model=CHOICE)
    program("report", "out.h5", "--wtp", "500,1000", "--evppi", "--log", "burden")
    page = (program.folder / "out.html").read_text()
    assert set(re.findall(r'<g fill="(#\w+)"><text[^>]*>act<', page)) == {"#0072b2"}
    assert set(re.findall(r'<g fill="(#\w+)"><text[^>]*>wait<', page)) == {"#d55e00"}
    assert "the same sample under wait" in page and "(EVPPI)" in page and "(EVPI)" in page
    assert re.search(r">500</t.>\s*<td>wait<.*>1,000</t.>\s*<td>act<", page, re.DOTALL)


def test_a_report_compares_the_others_if_the_first_strategy_has_no_values(program):
    sweep = uncertain(count=64, baseline="").replace("{ act", "{ odd.on = 'sqrt(-1 - idle)', act")
    program.sweep(sweep, model=CHOICE)
    program("report", "out.h5", "--cost", "cost", "--burden", "burden", "--wtp", 1000)
    assert "the same sample under act" in (program.folder / "out.html").read_text()


def test_chitnis_indices_of_the_endemic_state(program):
    rows = program.table("elasticities", "malaria-endemic")
    assert list(rows[0]) == ["output", "parameter", "value"]
    found = {(row["output"], row["parameter"]): row["value"] for row in rows}
    names = ["sigma_v", "beta_hv", "gamma_h", "psi_v", "beta_vh", "nu_v", "mu_2v", "rho_h"]
    indices = [5.713612, 3.853222, -3.777646, -3.3512, 3.291342, 2.351732, -2.014414, 0.059128]
    assert [found["infectious", name] for name in names] == pytest.approx(indices, abs=1e-6)
    for row in program.table("r0", "malaria-chitnis")[1:]:
        assert found["R0", row["name"]] == pytest.approx(row["value"], abs=2e-7)


@pytest.mark.slow
def test_elasticities_at_each_point_and_at_the_medians(program):
    """x ends at s*exp(-m^n), where m is 2k unless a scenario gives it."""
    model = "param k = 1; param m = 2*k; param n = 2; param s = 1; param z = 0\n"
    program.write("m.model", model + "x' = -m^n*x + z; x(0) = s")
    sweep = """model = 'm.model'\ntime.end = 1\ngrid.s = [1, 7]
        scenarios = { usual = {}, fixed.m = 0.5, halved.m = "m/2" }
        sample = { design = "lhs", count = 9, vary.k.lognormal = { median = 0.3, sigma = 1 } }"""
    rows = program.table("elasticities", program.write("s.toml", sweep))
    assert len(rows) == 3 * 2 * 5
    for row in rows:
        m = {"usual": 0.6, "fixed": 0.5, "halved": 0.3}[row["scenario"]]
        by_k = 0 if row["scenario"] == "fixed" else -2 * m**2
        exact = {"k": by_k, "m": -2 * m**2, "n": -2 * m**2 * np.log(m), "s": 1, "z": 0}
        assert row["value"] == pytest.approx(exact[row["parameter"]], abs=1e-7), row


@pytest.mark.slow
def test_a_baseline_moves_only_with_the_parameters_that_it_shares(program):
    program.write("m.model", "param a = 2\nparam b = 3\ny = a*b")

    def of_ratio(axes):
        sweep = f"model = 'm.model'\n{axes}\n" + outputs(ratio="y/baseline(y)")
        return [
            row["value"] for row in program.table("elasticities", program.write("s.toml", sweep))
        ]

    assert of_ratio("baseline.a = 1\ngrid.a = [5]") == [1, 0]
    scenarios = "scenarios = { usual = {}, own.a = 5, other.b = 7, doubled.a = '2*a' }"
    assert of_ratio(f"baseline.scenario = 'usual'\n{scenarios}") == [0, 0, 1, 0, 0, 1, 0, 0]


def test_a_oneway_design_is_judged_at_its_medians(program):
    sweep = uncertain("oneway").replace("count = 65536", "").replace("b.normal", "b.gamma")
    program.sweep(sweep, model=CHOICE)
    assert program.table(*FRONTIER)[1]["icer"] == near(800 / stats.gamma(4, scale=0.25).median())
    assert "needs many samples" in program(*FRONTIER, "--wtp", 1, "--evppi", status=2).stderr


@pytest.mark.slow
def test_an_elasticity_that_does_not_exist_is_nan_and_says_why(program):
    program.write("m.model", "param a = 1\nparam b = 2\ncorner = b*max(a, 1)\nnone = a - a")
    done = program("elasticities", program.write("s.toml", "model = 'm.model'"))
    assert done.stdout.count("NaN") == 3 and "final_corner,b,1\n" in done.stdout
    assert "Just below it gives 0, and just above 1" in done.stderr
    assert "'final_none' is 0, so it has no elasticities" in done.stderr


@pytest.mark.slow
def test_python_gives_the_same_tables(program):
    program.sweep(uncertain(count=1024), model=CHOICE)
    script = """import episweep
flags = dict(cost="cost", burden="burden", wtp=[500, 1000])
print(episweep.frontier("out.h5", **flags).evpi.iloc[-1])
print(episweep.frontier("out.h5", **flags, evppi=True).evppi.iloc[3])
print(episweep.elasticities("s.toml").value.iloc[0])
episweep.report("out.h5", **flags, evppi=True, log="burden")"""
    assert list(map(float, program.python(script).split())) == [
        program.table(*FRONTIER, "--wtp", 1000)[0]["evpi"],
        program.table(*FRONTIER, "--wtp", 1000, "--evppi")[0]["evppi"],
        1,
    ]
