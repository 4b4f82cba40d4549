"""Random walks, linked priors and weekdays, against exact posteriors and Japan's reference."""

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fits import Problem, draws_of, fit_table, table_of
from program import near
from walks import (
    JAPAN,
    JAPAN_DATA,
    JAPAN_QUARTILES,
    SUMMED,
    summed_data,
    summed_fit,
    summed_posterior,
)

LARGE = [pytest.mark.slow, pytest.mark.large]


def fitted(program, model, fit, *flags):
    Problem(model, fit, {}, 0).write(program)
    done = program("fit", "f.toml", "--overwrite", *flags)
    assert "warning" not in done.stderr, done.stderr
    return table_of(done)


def evidence_of(program):
    with h5py.File(program.folder / "f.h5") as file:
        return float(file.attrs["log_evidence"])


def assert_draws_match(draws, means, sds, sizes):
    """Within 4.5 of the standard errors that the reported effective sizes give."""
    assert min(sizes) > 400
    assert np.max(np.abs(draws.mean(0) - means) / sds * np.sqrt(sizes)) < 4.5
    assert np.max(np.abs(draws.std(0) / sds - 1) * np.sqrt(2 * sizes)) < 4.5


@pytest.mark.parametrize("count", [6, 20, *(pytest.param(n, marks=LARGE) for n in (200, 500))])
def test_a_walk_has_its_exact_posterior_and_evidence(program, count):
    mean, covariance, evidence = summed_posterior(
        summed_data(program, count, 0.1, 0.3, 1), 0.1, 0.3
    )
    table = fitted(program, SUMMED, summed_fit(0.1, 0.3))
    assert list(table.index) == [f"r[{i}]" for i in range(count)]
    draws = np.log(draws_of(program)["r"]).reshape(-1, count)
    assert_draws_match(draws, mean, np.sqrt(np.diag(covariance)), table.ess.to_numpy())
    assert evidence_of(program) == pytest.approx(evidence, abs=0.1 + count / 500)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "noise"), [(20, 5), *(pytest.param(200, x, marks=LARGE) for x in (0.05, 30))]
)
def test_an_unknown_sd_has_its_posterior_by_quadrature(program, count, noise):
    """Where the noise is large, the posterior is a funnel."""
    values = summed_data(program, count, 0.1, noise, 2)
    prior = "[fit.priors]\ns = { normal = { mean = 0, sd = 0.3, min = 0 } }"
    table = fitted(program, SUMMED, summed_fit("'s'", noise).replace("[fit.priors]", prior))
    grid = np.geomspace(1e-5, 1.5, 600)
    heights = np.array([summed_posterior(values, sd, noise)[2] for sd in grid])
    heights += stats.halfnorm.logpdf(grid, scale=0.3) + np.log(grid * np.log(grid[1] / grid[0]))
    weights = np.exp(heights - heights.max())
    ranks = np.interp(draws_of(program)["s"].ravel(), grid, (weights.cumsum() - weights / 2))
    assert stats.kstest(ranks / weights.sum(), "uniform").statistic < 2 / np.sqrt(table.ess["s"])
    assert evidence_of(program) == pytest.approx(heights.max() + np.log(weights.sum()), abs=0.4)


@pytest.mark.slow
@pytest.mark.parametrize("groups", [3, 14])
def test_priors_that_name_unknowns_give_the_hierarchical_posterior(program, groups):
    values = np.random.default_rng(3).normal(2, 1.5, groups)
    names = [f"y_{i + 1}" for i in range(groups)]
    pd.DataFrame([[1, *values]], columns=["t", *names]).to_csv(
        program.folder / "data.csv", index=False
    )
    priors = "k = { normal = { mean = 'mu', sd = 1 } }\nmu = { normal = { mean = 0, sd = 3 } }"
    model = f"index g = 1..{groups}\nparam k[g] = 0\nx' = 0; x(0) = 0"
    table = fitted(program, model, fit_table("data.csv", "t", priors, "y = 'normal(k[g], 1)'"))
    precision = 1 / 9 + groups / 2
    draws = draws_of(program)["mu"].reshape(-1, 1)
    assert_draws_match(
        draws, values.sum() / 2 / precision, precision**-0.5, table.ess[["mu"]].values
    )
    law = stats.multivariate_normal(np.zeros(groups), 9 + 2 * np.eye(groups))
    assert evidence_of(program) == pytest.approx(law.logpdf(values), abs=0.1)


@pytest.mark.slow
def test_every_family_that_names_an_unknown_has_its_own_law(program):
    """The data say nothing, so each unknown's probability given `a` is uniform."""
    laws = {
        "normal = { mean = 1, sd = 'a', min = 0.5 }": lambda a: stats.truncnorm(-0.5 / a, 99, 1, a),
        "lognormal = { median = 'a', sigma = 0.5 }": lambda a: stats.lognorm(0.5, scale=a),
        "uniform = [0, 'a']": lambda a: stats.uniform(0, a),
        "loguniform = ['a', 2]": lambda a: stats.loguniform(a, 2),
        "exponential = { rate = 'a' }": lambda a: stats.expon(scale=1 / a),
        "gamma = { mean = 'a', sd = 0.25 }": lambda a: stats.gamma(16 * a * a, scale=1 / 16 / a),
        "beta = { mean = 'a', sd = 0.1 }": lambda a: stats.beta(
            a * (100 * a * (1 - a) - 1), (1 - a) * (100 * a * (1 - a) - 1)
        ),
    }
    priors = "a.uniform = [0.3, 0.7]\n" + "\n".join(f"k{i}.{law}" for i, law in enumerate(laws))
    model = "".join(f"param k{i} = 1\n" for i in range(len(laws))) + "x' = 0; x(0) = 0"
    program.write("data.csv", "t,y\n1,0\n")
    table = fitted(program, model, fit_table("data.csv", "t", priors, "y = 'normal(x, 1)'"))
    draws = {name: values.ravel() for name, values in draws_of(program).items()}
    ranks = [law(draws["a"]).cdf(draws[f"k{i}"]) for i, law in enumerate(laws.values())]
    for own in [*ranks, (draws["a"] - 0.3) / 0.4]:
        assert stats.kstest(own, "uniform").statistic < 2.2 / np.sqrt(table.ess.min())
    assert evidence_of(program) == pytest.approx(stats.norm.logpdf(0), abs=0.1)


@pytest.mark.slow
def test_two_modes_among_many_unknowns_are_not_passed_over(program):
    summed_data(program, 40, 0.1, 0.3, 1)
    table = pd.read_csv(program.folder / "data.csv").assign(z=1)
    table.to_csv(program.folder / "data.csv", index=False)
    fit = summed_fit(0.1, 0.3).replace("[fit.observe]", "k.uniform = [-2, 2]\n[fit.observe]")
    Problem(SUMMED, fit + "z = 'normal(k^2, 0.1)'", {}, 0).write(program)
    assert "more than one mode" in program("fit", "f.toml").stderr


@pytest.mark.slow
@pytest.mark.parametrize("interval", ["before", "after"])
def test_weekdays_are_those_of_the_rows_dates(program, interval):
    dates = pd.date_range("2021-03-03", periods=28)
    factors = np.array([0.4, 1.3, 1.2, 1.1, 1.0, 1.2, 0.8])
    cases = np.round(1e6 * factors[dates.day_of_week])
    pd.DataFrame({"date": dates, "cases": cases}).to_csv(program.folder / "data.csv", index=False)
    observe = "cases = 'poisson(weekday(0.3)*incidence(k))'"
    fit = fit_table("data.csv", "date", "k.uniform = [1e5, 1e7]", observe)
    fit = "time.start = 2021-03-02\n" + fit.replace("[fit]", f"[fit]\ninterval = '{interval}'")
    Problem("param k = 1; x' = k; x(0) = 0", fit, {}, 0).write(program)
    table = table_of(program("fit", "f.toml"))["mean"]
    assert list(table.index[[1, 7]]) == ["weekday_Mon", "weekday_Sun"]
    assert list(table) == near([1e6, *factors], 2e-4)
    rows = program.table("forecast", "f.h5", "--until", "2021-04-05", "--quantiles", "0.5")
    assert (rows[0]["target_end_date"], rows[-1]["target_end_date"]) == ("2021-03-31", "2021-04-05")
    assert [row["value"] for row in rows] == near(1e6 * factors[[2, 3, 4, 5, 6, 0]], 1e-3)


def test_a_sweep_of_draws_follows_each_path_and_walks_on(program):
    draws = pd.DataFrame({"r[0]": [1, 2] * 500, "r[2]": 3.0, "r[4]": 5.0, "r[sd]": 0.2})
    draws.to_csv(program.folder / "draws.csv", index=False)
    sweep = """time.end = 10
        sample = { design = "posterior", file = "draws.csv" }
        scenarios = { usual = {}, half = { r = "r/2" }, held = { r = 1 } }
        outputs.early = "at(x, 5)"
        trajectories = { save = ["r"], times = [1, 5, 7, 9] }"""
    found = program.sweep(sweep, model="param r = 1; param b = 2*r; x' = b; x(0) = r")
    usual = np.array([1, 2] * 500) * 5 + 22
    assert found["early"] == near(np.array([usual, usual / 2, [11] * 1000]), 1e-12)
    steps = np.diff(np.log(found["r"][0, :, 1:]))
    assert stats.kstest(steps.ravel() / 0.2, "norm").pvalue > 1e-3
    assert abs(np.corrcoef(steps.T)[0, 1]) < 0.12
    assert found["r"][1] == near(found["r"][0] / 2, 1e-15)
    draws.drop(columns="r[sd]").to_csv(program.folder / "draws.csv", index=False)
    assert "keeps its last value from t = 6" in program("check", "s.toml").stderr
    for header, status, words in [
        ("r[0],r[sd]", 2, "two pieces or more"),
        ("r,r[sd]", 2, "two pieces or more"),
        ("b,r[0]", 0, "left out: r[...]"),
        ("r,X", 2, "no parameter 'X'"),
    ]:
        program.write("draws.csv", header + "\n1,2\n3,4\n")
        assert words in program("check", "s.toml", status=status).stderr


@pytest.mark.slow
def test_r0_takes_the_first_piece_and_a_sweep_is_told_of_the_fitted_past(program):
    model = """param r = 2; param i0 = 5
        S -> I: r*S*I/1000; I -> : I; S(0) = 1000; I(0) = i0; infected I; disease_free S = 1000"""
    program.write("data.csv", "t,y\n1,12\n2,30\n")
    priors = """r.random_walk = { every = 1, sd = 0.1, start.uniform = [1, 3] }
        i0.uniform = [1, 9]
        noise.uniform = [1, 2]"""
    fit = fit_table("data.csv", "t", priors, "y = 'normal(I, noise)'") + "[outputs]\nR0 = 'r0()'"
    Problem(model, fit, {}, 0).write(program)
    program("fit", "f.toml")
    draws = draws_of(program)
    assert draws["R0"] == near(draws["r"][..., 0], 1e-12)
    sweep = "model = 'm.model'\ntime.end = 3\nsample = { design = 'posterior', file = 'f.h5' }\n"
    assert "warning" not in program("check", program.write("s.toml", sweep)).stderr
    program.write("s.toml", sweep + "solver.method = 'gillespie'\nset.i0 = 5")
    assert "fitted past anew" in program("check", "s.toml").stderr
    program.write("m.model", model.replace("= i0", "= 100*i0"))
    assert "'I(0)' is not the fit's" in program("check", program.write("s.toml", sweep)).stderr


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("sd = 0.1", "sd = 'nothing'", "neither a number nor the name"),
        ("sd = 0.1", "sd = 0", "must be above 0"),
        ("[fit.observe]", "a.uniform = [0, 1]\nmore.uniform = [0, '2*a']\n[fit.observe]", "alone"),
        ("sd = 0.1", "sd = 'r'", "is a walk"),
        ("every = 1", "every = 0.001", "from 2 to 500 pieces"),
        ("every = 1", "every = 100", "shorten `every`"),
        ("lognormal = { median = 1, sigma", "normal = { mean = 1, sd", "start must be above 0"),
        ("r.random", "'x(0)'.random", "only a `param`"),
        ("[fit.observe]", "a.uniform = [0, 'b']\nb.uniform = [0, 'a']\n[fit.observe]", "itself"),
        ("[fit.observe]", "a.uniform = [0, 1]\nmore.pert = { mode = 'a' }\n[fit.observe]", "form"),
        ("normal(x", "normal(weekday(0.3, 1)*x", "takes 1 argument"),
    ],
)
def test_a_wrong_walk_or_link_is_refused(program, old, new, words):
    summed_data(program, 6, 0.1, 0.3, 1)
    Problem(SUMMED, summed_fit(0.1, 0.3).replace(old, new), {}, 0).write(program)
    assert words in program("check", "f.toml", status=2).stderr


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=LARGE) for seed in range(10)])
def test_japan_has_its_reference_posterior_and_forecast(program, seed):
    table = fitted(program, JAPAN.model, JAPAN.fit, "--seed", seed)
    for name, (mean, sd) in JAPAN.figures.items():
        assert abs(table["mean"][name] - mean) < 0.15 * sd, name
        assert table.sd[name] == near(sd, 0.15), name
    rows = program.table("forecast", "f.h5", "--until", "2020-12-26", "--quantiles", "25%,50%,75%")
    for date, quartiles in JAPAN_QUARTILES.items():
        assert [row["value"] for row in rows if row["target_end_date"] == date] == near(
            quartiles, 0.1
        )


@pytest.mark.slow
@pytest.mark.large
def test_japans_daily_counts_fit_with_weekdays(program):
    fit = JAPAN.fit.replace(JAPAN_DATA.name, "japan-daily.csv").replace("(inc", "(weekday(0.3)*inc")
    table = fitted(program, JAPAN.model, fit)
    daily = pd.read_csv(JAPAN_DATA.with_name("japan-daily.csv"), parse_dates=["date"])
    ratios = daily.cases / daily.cases.rolling(7, center=True).mean()
    plain = ratios.groupby(daily.date.dt.day_of_week).mean()
    assert list(table["mean"].filter(like="weekday")) == pytest.approx(list(plain), abs=0.03)


@pytest.mark.slow
@pytest.mark.large
def test_ranks_are_uniform_and_forecasts_cover_over_data_from_the_prior(program):
    """The counts of a growth rate (r - 1)/2 have a closed form."""
    weeks, ahead, sets = 16, 3, 100
    priors = """s = { lognormal = { median = 0.08, sigma = 0.5 } }
        phi = { lognormal = { median = 0.03, sigma = 0.7 } }
        'x(0)' = { lognormal = { median = 300, sigma = 0.5 } }
        r.random_walk = { every = 1, sd = "s", start.lognormal = { median = 1, sigma = 0.1 } }"""
    fit = fit_table("data.csv", "t", priors, "y = 'negative_binomial(incidence(x), 1/phi)'")
    Problem("param r = 1; x' = (r - 1)/2*x; x(0) = 1", fit, {}, 0).write(program)
    ranks, covered = [], []
    for seed in range(sets):
        random = np.random.default_rng(seed)
        s, phi, first = random.lognormal(np.log([0.08, 0.03, 300]), [0.5, 0.7, 0.5])
        walk = np.exp(random.normal(0, [0.1] + [s] * (weeks + ahead - 1)).cumsum())
        rates = (walk - 1) / 2
        means = np.diff(first * np.exp(np.cumsum([0, *rates]))) / rates
        counts = random.poisson(random.gamma(1 / phi, phi * means))
        rows = "".join(f"{i + 1},{y}\n" for i, y in enumerate(counts[:weeks]))
        program.write("data.csv", "t,y\n" + rows)
        program("fit", "f.toml", "--overwrite", "--seed", seed)
        draws = draws_of(program)
        own = [draws["s"], draws["phi"], draws["x(0)"], draws["r"][..., 7], draws["r"][..., -1]]
        truth = [s, phi, first, walk[7], walk[weeks - 1]]
        ranks.append([np.mean(some < true) for some, true in zip(own, truth, strict=True)])
        rows = program.table("forecast", "f.h5", "--until", weeks + ahead, "--quantiles", "5%,95%")
        low, high = np.reshape([row["value"] for row in rows], (ahead, 2)).T
        covered.append((low <= counts[weeks:]) & (counts[weeks:] <= high))
    chances = [stats.kstest(column, "uniform").pvalue for column in np.transpose(ranks)]
    print("uniform ranks, p:", np.round(chances, 3), "covered:", np.sum(covered, 0))
    assert min(chances) > 0.002
    assert min(stats.binomtest(int(n), sets, 0.9).pvalue for n in np.sum(covered, 0)) > 0.003
