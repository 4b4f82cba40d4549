"""Fits to targets. Expected values are closed forms, or come from plain rejection sampling."""

import re

import h5py
import numpy as np
import pytest
from scipy import stats

from program import near

DECAY = "param k = 1\nparam s = 1\nx' = -k*x\nx(0) = s"
PRIORS = "[fit.priors]\nk.uniform = [0, 2]\ns.lognormal = { median = 1, sigma = 0.5 }\n"


def fit(program, text, *flags, model=DECAY, status=0):
    program.write("m.model", model)
    program.write("f.toml", f"model = 'm.model'\ntime.end = 2\n{text}")
    program.log = program("fit", "f.toml", "--overwrite", *flags, status=status).stderr
    if status != 0:
        return program.log
    with h5py.File(program.folder / "f.h5") as file:
        draws = {name: item[()].ravel() for name, item in file["posterior"].items()}
        return draws, file.attrs["log_evidence"].item()


@pytest.mark.parametrize("seed", range(3))
def test_a_fit_to_ranges_agrees_with_rejection_sampling(program, seed):
    targets = """[fit.targets]\n"at(x, 1)".range = [0.3, 0.5]\ntotal.range = [0.9, 1.4]
        [outputs]\ntotal = "integral(x)" """
    found, log_evidence = fit(program, PRIORS + targets, "--seed", seed)
    assert "warning" not in program.log
    random = np.random.default_rng(seed)
    k, s = random.uniform(0, 2, 400_000), random.lognormal(0, 0.5, 400_000)
    middle, total = s * np.exp(-k), s * -np.expm1(-2 * k) / k
    kept = (middle > 0.3) & (middle < 0.5) & (total > 0.9) & (total < 1.4)
    assert stats.ks_2samp(found["k"], k[kept]).statistic < 0.035
    assert stats.ks_2samp(found["s"], s[kept]).statistic < 0.035
    assert log_evidence == pytest.approx(np.log(kept.mean()), abs=0.05)
    assert found["total"].min() >= 0.9 and found["total"].max() <= 1.4


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_ranges_that_one_prior_draw_in_a_million_meets(program, seed):
    """The ranges make a box of volume 0.01^3 in three sums of the unknowns, whose Jacobian is 1."""
    model = "param a = 1; param b = 1; param c = 1\nx' = a + b; y' = b + c; x(0) = 0; y(0) = 0"
    priors = "[fit.priors]\n" + "".join(f"{name}.uniform = [0, 1]\n" for name in "abc")
    targets = """[fit.targets]\n"at(x, 1)".range = [0.7, 0.71]\n"at(y, 1)".range = [1.2, 1.21]
        c.range = [0.8, 0.81]"""
    found, log_evidence = fit(program, priors + targets, "--seed", seed, model=model)
    assert log_evidence == pytest.approx(np.log(1e-6), abs=0.05)
    a, b, c = (found[name] for name in "abc")
    for total, low in ((a + b, 0.7), (b + c, 1.2), (c, 0.8)):
        assert stats.kstest(total, stats.uniform(low, 0.01).cdf).statistic < 0.035


@pytest.mark.slow
def test_a_normal_target_beside_data_has_the_conjugate_posterior(program):
    program.write("d.csv", "t,seen\n1,2.0\n2,2.4\n")
    text = """[fit]\ndata = "d.csv"\ntime = "t"\nobserve.seen = "normal(x, 0.5)"
        priors.s.normal = { mean = 0, sd = 2 }\ntargets."final(2*x)" = { mean = 6, ci = [4, 8] }
        [set]\nk = 0"""
    found, _ = fit(program, text)
    weights = np.array([1 / 4, 4, 4, (2 * stats.norm.ppf(0.975) / 2) ** 2])
    assert found["s"].mean() == pytest.approx(weights @ [0, 2, 2.4, 3] / weights.sum(), abs=0.02)
    assert found["s"].std() == near(weights.sum() ** -0.5, 0.05)
    best, _ = program.table("fit", "f.toml", "--best")
    assert best["value"] == near(weights[1:] @ [2, 2.4, 3] / weights[1:].sum(), 1e-5)


@pytest.mark.slow
def test_a_fit_without_data_is_summarised_reported_and_swept(program):
    fit(program, PRIORS + '[fit.targets]\n"final(x)" = { mean = 0.3, sd = 0.05 }')
    assert [row["output"] for row in program.table("summary", "f.h5")] == ["k", "s"]
    program("report", "f.h5")
    assert "the target of 0.3 (0.202" in (program.folder / "f.html").read_text()
    sweep = "time.end = 2\nsample = { design = 'posterior', file = 'f.h5' }"
    assert program.sweep(sweep, model=DECAY)["final_x"].mean() == pytest.approx(0.29, abs=0.02)


@pytest.mark.slow
def test_targets_that_cannot_be_met_are_named(program):
    said = fit(program, PRIORS + '[fit.targets]\n"final(x)/s".range = [2, 3]', status=2)
    assert re.search(r"'final\(x\)/s' at (1|0\.99\d*), where the target is 2 to 3", said)
    clash = '[fit.targets]\n"final(x)".range = [0.5, 0.6]\n"at(x, 1)".range = [0.1, 0.2]'
    assert "meet every target" in fit(program, PRIORS + clash, status=2)
    never = '[fit.targets]\n"first_time(x < 0)".range = [0, 1]'
    assert "at NaN" in fit(program, PRIORS + never, status=2)
    fit(program, PRIORS + '[fit.targets]\n"final(x)/s" = { mean = 2, sd = 0.1 }')
    assert "the model misses a target" in program.log


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("k = 0.4", "how near the output must come"),
        ("k = { mean = 0.4 }", "sd"),
        ("k = { range = [3, 1] }", "two rising numbers"),
        ("x = { range = [1, 3] }", "write final(x)"),
        ('"at(x, 9)" = { range = [1, 3] }', "outside the span"),
    ],
)
def test_a_target_that_is_badly_written_is_refused(program, line, cause):
    assert cause in fit(program, f"{PRIORS}[fit.targets]\n{line}", status=2)


@pytest.mark.slow
def test_a_binomial_count_is_drawn_as_a_share(program):
    program.write("d.csv", "t,tested,positive\n1,5000,1800\n2,20,3\n")
    text = '[fit]\ndata = "d.csv"\ntime = "t"\nobserve.positive = "binomial(tested, x)"\n'
    fit(program, text + "priors.k.uniform = [0, 2]")
    program("report", "f.h5")
    picture = re.search("<svg.*?</svg>", (program.folder / "f.html").read_text(), re.DOTALL)[0]
    assert "% of the trials" in picture and ">40<" in picture and ">1,000<" not in picture
