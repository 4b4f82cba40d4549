"""Samples as papers state them: by means and intervals, with correlations, one way at a time, or
with weights. Expected values are from scipy.stats."""

import numpy as np
import pytest
from scipy import optimize, stats

from program import assert_same_bits, near

SUM = "param a = 1\nparam b = 1\nparam c = 1\nparam d = 1\ny = a + 2*b - 3*c"
TAILS = [0.025, 0.975]


def sweep_of(design, vary, more=""):
    lines = "\n".join(f"vary.{line.strip()}" for line in vary.splitlines())
    return f"[sample]\ndesign = '{design}'\n{more}\n{lines}"


def refusal(program, sweep):
    program.write("m.model", SUM)
    return program("check", program.write("s.toml", f"model = 'm.model'\n{sweep}"), status=2).stderr


def solved(family, conditions, guess):
    """The member for which `conditions` gives zeros, found in the logarithms of its parameters."""
    root = optimize.root(lambda x: conditions(family(*np.exp(x))), np.log(guess), tol=1e-14)
    assert np.abs(root.fun).max() < 1e-12
    return family(*np.exp(root.x))


FAMILIES = {
    "normal": (stats.norm, [0.3, 0.1]),
    "lognormal": (lambda median, sigma: stats.lognorm(sigma, scale=median), [0.3, 0.3]),
    "gamma": (lambda shape, scale: stats.gamma(shape, scale=scale), [9, 0.03]),
    "beta": (stats.beta, [6, 14]),
}
STATEMENTS = {
    "mean = 0.3, sd = 0.08": lambda one: [one.mean() - 0.3, one.std() - 0.08],
    "ci = [0.12, 0.5]": lambda one: one.ppf(TAILS) - [0.12, 0.5],
    "mean = 0.3, ci = [0.14, 0.52]": lambda one: [one.mean() - 0.3, np.ptp(one.ppf(TAILS)) - 0.38],
}


def assert_quantiles(program, written, expected):
    """A parameter's place in the list decides its probabilities, which `uniform` shows."""
    probabilities = program.sweep(sweep_of("lhs", "a.uniform = [0, 1]", "count = 2000"), model=SUM)
    found = program.sweep(sweep_of("lhs", f"a.{written}", "count = 2000"), model=SUM)
    np.testing.assert_allclose(found["a"], expected.ppf(probabilities["a"]), 1e-9, 1e-12)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("statement", STATEMENTS)
def test_a_stated_distribution_has_scipys_quantiles(program, name, statement):
    family, guess = FAMILIES[name]
    expected = solved(family, STATEMENTS[statement], guess)
    assert_quantiles(program, f"{name} = {{ {statement} }}", expected)
    assert "warning" not in program.log


@pytest.mark.parametrize("mode", [2, 5, 14])
def test_pert_is_a_stretched_beta(program, mode):
    expected = stats.beta(1 + (mode - 2) / 3, 1 + (14 - mode) / 3, loc=2, scale=12)
    assert expected.mean() == near((2 + 4 * mode + 14) / 6)
    assert_quantiles(program, f"pert = {{ min = 2, mode = {mode}, max = 14 }}", expected)


def test_a_lognormal_takes_its_median_and_its_interval(program):
    expected = stats.lognorm(np.log(2) / stats.norm.ppf(0.975), scale=3)
    assert_quantiles(program, "lognormal = { median = 3, ci = [1.5, 6] }", expected)


@pytest.mark.slow
def test_intervals_of_many_sizes_are_met(program):
    random = np.random.default_rng(1)
    logits = random.normal(0, 4, (40, 1)) + 10 ** random.uniform(-2, 0.7, (40, 1)) * [-1, 1]
    cases = [("beta", ends) for ends in 1 / (1 + np.exp(-logits))]
    cases += [("gamma", ends) for ends in np.exp(2 * logits)]
    vary = [f"p{i}.{name}.ci = {ends.tolist()}" for i, (name, ends) in enumerate(cases)]
    model = "".join(f"param p{i} = 1\n" for i in range(len(cases))) + "y = p0"
    found = program.sweep(sweep_of("oneway", "\n".join(vary)), model=model)
    for i, (_, ends) in enumerate(cases):
        np.testing.assert_allclose(found[f"p{i}"][2 * i + 1 : 2 * i + 3], ends, 1e-9)


def test_an_interval_that_its_mean_pulls_aside_earns_a_warning(program):
    program.sweep(sweep_of("oneway", "a.normal = { mean = 3, ci = [2, 6] }"), model=SUM)
    assert "its 95% interval is 1 to 5;" in program.log


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("beta.ci = [88, 95]", "not percentages"),
        ("gamma.ci = [0, 2]", "a ci above 0"),
        ("beta = { mean = 0.5, sd = 0.6 }", "an sd below 0.5"),
        ("lognormal = { mean = 1, ci = [0.1, 20] }", "no distribution of this family"),
        ("gamma = { mean = 1, ci = [0.1, 50] }", "no distribution of this family"),
        ("normal = { mean = 5, ci = [1, 2] }", "mean inside its ci"),
        ("normal.ci = [2, 1]", "two rising numbers"),
        ("normal = { ci = [-1, 2], min = 0 }", "between min and max"),
        ("gamma = { shape = 2, mean = 1, sd = 1 }", "one description"),
        ("normal = { sd = 1, ci = [0, 1] }", "one description"),
        ("pert = { min = 3, mode = 1, max = 2 }", "in order"),
    ],
)
def test_what_a_family_cannot_meet_is_refused(program, written, cause):
    assert cause in refusal(program, sweep_of("oneway", f"a.{written}"))


MARGINS = """a.beta = { a = 2, b = 5 }\nd.uniform = [0, 1]
    b.normal = { mean = 0, sd = 1, min = 1 }\nc.gamma = { shape = 0.002, scale = 2 }"""
PAIRS = "correlate = [['a', 'b', 0.6], ['d', 'a', -0.7], ['b', 'd', -0.2]]"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("design", "count"), [("lhs", 10_000), ("sobol", 10_000), ("random", 80_000)]
)
def test_correlated_samples_keep_their_margins(program, design, count, seed):
    """Random draws need more, as 10,000 have a standard error of 0.01."""
    sweep = sweep_of(design, MARGINS, f"count = {count}\nseed = {seed}\n{PAIRS}")
    found = program.sweep(sweep, model=SUM)
    ranks = stats.spearmanr(np.array([found[name] for name in "abd"]).T).statistic
    np.testing.assert_allclose(ranks[np.triu_indices(3, 1)], [0.6, -0.7, -0.2], atol=0.02)
    margins = {"a": stats.beta(2, 5), "b": stats.truncnorm(1, np.inf), "d": stats.uniform}
    for name, margin in margins.items():
        distance = stats.kstest(found[name], margin.cdf).statistic
        assert distance < (1.001 / count if design == "lhs" else 2 / np.sqrt(count))


def test_the_copula_is_scipys(program):
    uniform = "a.uniform = [0, 1]\nb.uniform = [0, 1]"
    apart = program.sweep(sweep_of("random", uniform, "count = 20000"), model=SUM)
    more = "count = 20000\ncorrelate = [['a', 'b', 0.5]]"
    tied = program.sweep(sweep_of("random", uniform, more), model=SUM)
    r = 2 * np.sin(np.pi / 12)
    score = r * stats.norm.ppf(apart["a"]) + np.sqrt(1 - r * r) * stats.norm.ppf(apart["b"])
    np.testing.assert_allclose(tied["b"], stats.norm.cdf(score), 1e-11)
    np.testing.assert_allclose(tied["a"], apart["a"], 1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("design", ["lhs", "sobol"])
def test_a_gpu_draws_the_same_correlated_bits(gpu, design):
    vary = MARGINS.replace("d.uniform = [0, 1]", "d.pert = { min = 1, mode = 2, max = 5 }")
    sweep = sweep_of(design, vary, f"count = 300\n{PAIRS[:-1]}, ['c', 'b', 0.1]]")
    assert_same_bits(*(gpu.sweep(sweep, "--backend", on, model=SUM) for on in ("cpu", "cuda")))


@pytest.mark.parametrize(
    ("design", "pairs", "cause"),
    [
        ("lhs", "[['a', 'b', 0.9], ['a', 'd', 0.9]]", "not listed counts as 0"),
        ("lhs", "[['a', 'b', 60]]", "from -1 to 1"),
        ("lhs", "['a', 'b', 0.6]", "both pairs of brackets"),
        ("lhs", "[['a', 'b', 0.1], ['b', 'a', 0.2]]", "given twice"),
        ("lhs", "[['a', 'a', 0.1]]", "one parameter twice"),
        ("saltelli", "[['a', 'b', 0.5]]", "none can be correlated"),
        ("morris", "[['a', 'b', 0.5]]", "none can be correlated"),
    ],
)
def test_correlations_that_cannot_be_are_refused(program, design, pairs, cause):
    assert cause in refusal(program, sweep_of(design, MARGINS, f"count = 8\ncorrelate = {pairs}"))


def test_oneway_gives_each_output_at_each_parameters_ends(program):
    vary = """a.pert = { min = 0, mode = 1, max = 2 }\nb.normal = { mean = 0, sd = 1, min = 1 }
        c.choice = [5, 1, 2]\nd.integer = [1, 3]"""
    program.sweep(sweep_of("oneway", vary), model=SUM)
    low, middle, high = stats.truncnorm(1, np.inf).ppf([0.025, 0.5, 0.975])
    centre = 1 + 2 * middle - 6
    changes = [-1, 1, 2 * (low - middle), 2 * (high - middle), 3, -9, 0, 0]
    rows = program.table("sensitivity", "out.h5")
    assert [(row["parameter"], row["index"]) for row in rows] == [
        (name, end) for name in "abcd" for end in ("at_low", "at_high")
    ]
    assert [row["value"] for row in rows] == near([centre + change for change in changes])
    assert "one-way design visits a few levels" in program("summary", "out.h5").stderr
    program("report", "out.h5")
    page = (program.folder / "out.html").read_text()
    assert page.index(">c</text>") < page.index(">b</text>") < page.index(">a</text>")
    assert "does not change with 1 parameter" in page


def test_a_table_is_resampled_by_its_weights(program):
    program.write("t.csv", "a,w,b\n1,0,10\n2,1,20\n3,3,30\n4,0,40\n")
    sweep = "[sample]\ndesign = 'table'\nfile = 't.csv'\nweight = 'w'\ncount = 400"
    found = program.sweep(sweep, model=SUM)
    assert np.bincount(found["a"].astype(int), minlength=5).tolist() == [0, 0, 100, 300, 0]
    assert (found["b"] == 10 * found["a"]).all() and 2.5 < found["a"][:100].mean() < 2.95
    other = program.sweep(sweep, "--seed", 5, model=SUM)
    assert (other["a"] != found["a"]).any()
    program("run", "out.h5", "-o", "again.h5")
    assert_same_bits(other, program.read("again.h5"))
    assert "no column 'v'" in refusal(program, sweep.replace("'w'", "'v'"))
    assert "is a parameter" in refusal(program, sweep.replace("'w'", "'b'"))
    program.write("t.csv", "a,w\n1,-3.5\n2,-1.5\n")
    assert "not their logarithms" in refusal(program, sweep)
    program.write("t.csv", "a,w\n" + "".join(f"{i},{0.5**i}\n" for i in range(300)))
    program.sweep(sweep, model=SUM)
    assert "worth about 3 equal draws" in program.log
