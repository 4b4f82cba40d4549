"""What a fit observes: the likelihood itself, the data's forms, and the doubts that it raises."""

from decimal import Decimal, getcontext

import numpy as np
import pytest
from scipy import stats

from fits import (
    KIKWIT,
    SCHOOL,
    SCHOOL_DATA,
    SCHOOL_NOISE,
    SCHOOL_PRIORS,
    draws_of,
    fit_table,
    table_of,
)
from program import near

LEVEL = "param a = 1; x' = 0; x(0) = a"


def fit(program, model, data, priors, observe, *flags, more="", status=0):
    program.write("d.csv", data)
    text = f"model = '{program.write('m.model', model)}'\n{more}\n" + fit_table(
        "d.csv", "t", priors, observe
    )
    return program("fit", program.write("f.toml", text), "--overwrite", *flags, status=status)


def pointwise(program):
    [values] = [x for x in draws_of(program, group="log_likelihood").values() if x.ndim == 3]
    return values.reshape(-1, values.shape[-1])


def exact_negative_binomial(count, mean, size):
    """In 60 digits, with Stirling's series far enough out to have them."""
    getcontext().prec = 60

    def log_gamma(z):
        shift = sum((z + k).ln() for k in range(40))
        z += 40
        series = 1 / (12 * z) - 1 / (360 * z**3) + 1 / (1260 * z**5) - 1 / (1680 * z**7)
        return (z - Decimal("0.5")) * z.ln() - z + Decimal(2 * np.pi).ln() / 2 + series - shift

    x, m, n = map(Decimal, (float(count), float(mean), float(size)))
    ways = log_gamma(x + n) - log_gamma(n) - log_gamma(x + 1)
    return float(ways + n * (n / (n + m)).ln() + x * (m / (n + m)).ln())


@pytest.mark.parametrize("backend", ["cpu", pytest.param("cuda", marks=pytest.mark.slow)])
def test_each_distribution_keeps_its_digits_from_zero_to_billions(request, backend):
    program = request.getfixturevalue("program" if backend == "cpu" else "gpu")
    rows = [
        (count, mean, size)
        for count, mean in [
            (0, 1e-12),
            (0, 7),
            (1, 1e-30),
            (3, 2.5),
            (9, 40),
            (5e6, 5.002e6),
            (3e9, 3e9),
        ]
        for size in (1e-3, 0.7, 12, 1e7, 1e18)
    ]
    data = "t,m,size,n,nb,p,b,g,l\n" + "".join(
        f"1,{m},{size},{2 * x + 3 * (size > 1)},{x},{x},{x},{x},{x + 1}\n" for x, m, size in rows
    )
    observe = """nb = "negative_binomial(m*x, size)"
        p = "poisson(m*x)"
        b = "binomial(n, x/2)"
        g = "normal(m*x, 1 + m)"
        l = "lognormal((m + 1)*x, 0.5)"\n[solver]\nmax_steps = 100"""
    fit(program, LEVEL, data, "a.uniform = [0.9999999, 1.0000001]", observe, "--backend", backend)
    count, mean, size = np.transpose(rows)
    for a, found in list(zip(draws_of(program)["a"].ravel(), pointwise(program), strict=True))[:3]:
        expected = [
            [exact_negative_binomial(x, m * a, n) for x, m, n in rows],
            [exact_negative_binomial(x, m * a, 1e35) for x, m, _ in rows],
            stats.binom.logpmf(count, 2 * count + 3 * (size > 1), a / 2),
            stats.norm.logpdf(count, mean * a, 1 + mean),
            stats.lognorm.logpdf(count + 1, 0.5, scale=(mean + 1) * a),
        ]
        expected[2][count > 1e3] = np.log(
            stats.binom.pmf(count, 2 * count + 3 * (size > 1), a / 2)[count > 1e3]
        )
        assert found == pytest.approx(np.concatenate(expected), rel=1e-10, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "values", "expected"),
    [(SCHOOL, (1.7, 0.5, 0.1), -61.6255897874), (KIKWIT, (0.33, 60.5, 0.08, 0.8, 20), -190.454384)],
    ids=["school", "kikwit"],
)
@pytest.mark.parametrize("solver", ["", "method = 'auto'", "method = 'rk4'\nstep = 0.03"])
def test_the_log_likelihood_at_a_point_is_the_references(
    program, problem, values, expected, solver
):
    priors = "".join(
        f"{name}.uniform = [{value}, {value * (1 + 1e-11)}]\n"
        for name, value in zip(problem.figures, values, strict=True)
    )
    head, rest = problem.fit.split("[fit.priors]")
    program.write("m.model", problem.model)
    text = f"model = 'm.model'\n{head}draws = 100\n[fit.priors]\n{priors}"
    text += f"{rest[rest.index('[fit.observe]') :]}[solver]\n{solver}"
    program("fit", program.write("f.toml", text))
    assert pointwise(program).sum(axis=1) == near(
        np.full(100, expected), 1e-6 if "rk4" in solver else 1e-8
    )


def test_gaps_still_end_an_interval_in_any_order_of_rows_and_for_each_group(program):
    """x = t, so the incidence of a*x from s to t is a*(t^2 - s^2)/2."""
    model = "index g = young, old; param a[g] = 1; x' = 1; x(0) = 0"
    data = "t;y_young;y_old\n7;NA;80\n1;1\n2;;4\n\n4;13;20\n"
    observe = 'y = "poisson(2*incidence(a[g]*x))"'
    table = table_of(fit(program, model, data, "a = { gamma = { shape = 2, scale = 1 } }", observe))
    young, old = (draws.reshape(-1, 1) for draws in draws_of(program).values())
    expected = stats.poisson.logpmf(
        [1, 13, 4, 20, 80], np.hstack([young * [1, 12], old * [3, 12, 33]])
    )
    assert pointwise(program) == near(expected, 1e-9)
    for name, posterior in {
        "a_young": stats.gamma(16, scale=1 / 14),
        "a_old": stats.gamma(106, scale=1 / 49),
    }.items():
        assert table["mean"][name] == pytest.approx(posterior.mean(), abs=0.1 * posterior.std())
    predicted = draws_of(program, group="posterior_predictive")["y_old"].reshape(-1, 3)
    assert predicted.mean(axis=0) == near(106 / 49 * np.array([3, 12, 33]), 0.03)
    assert predicted[:, 2].var() == near(106 / 49 * 33 * (1 + 33 / 49), 0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("written", "prior"),
    [
        ("loguniform = [0.1, 30]", stats.loguniform(0.1, 30)),
        ("normal = { mean = 1, sd = 2 }", stats.norm(1, 2)),
        ("normal = { mean = 1, sd = 2, max = 0.5 }", stats.truncnorm(-np.inf, -0.25, 1, 2)),
        ("normal = { mean = -9, sd = 2, min = 0, max = 3 }", stats.truncnorm(4.5, 6, -9, 2)),
        ("lognormal = { median = 2, sigma = 0.7 }", stats.lognorm(0.7, scale=2)),
        ("triangular = { min = 0, mode = 3, max = 3 }", stats.triang(1, 0, 3)),
        ("triangular = { min = -1, mode = 0, max = 3 }", stats.triang(0.25, -1, 4)),
        ("beta = { a = 0.5, b = 3 }", stats.beta(0.5, 3)),
        ("gamma = { shape = 0.3, scale = 4 }", stats.gamma(0.3, scale=4)),
        ("exponential = { rate = 5 }", stats.expon(scale=0.2)),
    ],
)
def test_each_prior_gives_the_evidence_and_the_mean_of_quadrature(program, written, prior):
    done = fit(program, LEVEL, "t,y\n1,0.8", f"a = {{ {written} }}", 'y = "normal(x, 1)"')
    values = prior.ppf((np.arange(200_000) + 0.5) / 200_000)
    weights = stats.norm.pdf(0.8, values)
    evidence = float(done.stderr.split("log evidence is ")[1].split()[0])
    assert evidence == pytest.approx(np.log(weights.mean()), abs=0.04)
    found = table_of(done).loc["a"]
    assert found["mean"] == pytest.approx(
        np.average(values, weights=weights), abs=0.08 * found["sd"]
    )


@pytest.mark.slow
def test_counts_of_millions_give_their_narrow_posterior(program):
    """With a flat prior, the sum of the counts gives a gamma posterior."""
    counts = [round(3e6 * np.exp(0.1 * t)) for t in range(10)]
    data = "t,y\n" + "".join(f"{t},{y}\n" for t, y in enumerate(counts))
    done = fit(
        program, "x' = 0.1*x; x(0) = 1", data, '"x(0)".uniform = [0, 1e9]', 'y = "poisson(x)"'
    )
    exact = stats.gamma(sum(counts) + 1, scale=1 / np.exp(0.1 * np.arange(10)).sum())
    found = table_of(done).loc["x(0)"]
    assert abs(found["mean"] - exact.mean()) < 0.1 * exact.std() and found["sd"] == near(
        exact.std(), 0.06
    )
    assert "warning" not in done.stderr


SCHOOL_TEXT = SCHOOL_DATA.read_text().replace("day,", "t,")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        (
            ("beta = { normal = { mean = 2, sd = 1, min = 0 } }", "beta.uniform = [0, 1.5]"),
            "pressed against its prior's upper bound, 1.5",
        ),
        (("mean = 2, sd = 1,", "mean = 1, sd = 0.1,"), "far out in the tail"),
        ((SCHOOL_NOISE, 'in_bed = "poisson(I*exp(phi_inv/1e9))"'), "does not fit 'in_bed'"),
        (('time = "t"', 'time = "t"\ndraws = 200'), "too few effective draws"),
        (
            ("1/phi_inv", "sqrt(1.75 - beta)/sqrt(1.75 - beta)/phi_inv"),
            "within the posterior failed",
        ),
        (
            ("[fit]", "[solver]\nmethod = 'rk4'\nstep = 1\n[fit]"),
            "the audit found the log likelihood off",
        ),
    ],
)
def test_it_says_when_not_to_believe_it(program, change, doubt):
    program.write("m.model", SCHOOL.model)
    program.write("d.csv", SCHOOL_TEXT)
    text = "model = 'm.model'\n" + fit_table("d.csv", "t", SCHOOL_PRIORS, SCHOOL_NOISE)
    assert doubt in program("fit", program.write("f.toml", text.replace(*change))).stderr
    program("report", "f.h5")
    assert doubt.replace("'", "&#39;") in (program.folder / "f.html").read_text()


@pytest.mark.slow
def test_a_mistyped_count_is_named_by_its_line(program):
    data = "t,y\n" + "".join(f"{t},{500 if t == 20 else 47 + t % 7}\n" for t in range(1, 41))
    said = fit(program, LEVEL, data, "a.uniform = [0, 1000]", 'y = "poisson(x)"').stderr
    assert "500 on line 21" in said and "negative_binomial" in said
    assert "500 on line 21" in program("fit", "f.toml", "--best").stderr


@pytest.mark.slow
def test_a_week_that_is_left_out_is_noticed(program):
    data = "t,y\n" + "".join(f"{7 * week},7\n" for week in range(1, 12) if week != 5)
    asked = "a.uniform = [0, 9]", "y = 'poisson(incidence(x))'"
    assert "line 6 of the data is compared with" in fit(program, LEVEL, data, *asked).stderr
    assert "warning" not in fit(program, LEVEL, data + "35,NA", *asked).stderr


@pytest.mark.slow
def test_runs_that_find_different_needles_say_so(program):
    """Hundreds of narrow modes, in each of six unknowns, of which a run can keep only a few."""
    priors = "".join(f"a{i}.uniform = [0, 300]\n" for i in range(6))
    observe = "".join(f"y{i} = 'normal(sin(a{i}), 0.001*x)'\n" for i in range(6))
    data = "t," + ",".join(f"y{i}" for i in range(6)) + "\n1" + ",0.5" * 6
    said = fit(program, LEVEL, data, priors, observe).stderr
    assert "runs disagree" in said and "too few effective draws" in said


@pytest.mark.parametrize(
    ("data", "observe", "complaint"),
    [
        ("t,y\n1,2\n2,-1", "poisson(x)", "d.csv:3:3: 'y' is poisson, so this must be a whole"),
        ("t,y\n1,2.5", "negative_binomial(x, 3)", "d.csv:2:3: 'y' is negative_binomial"),
        ("t,y\n1,0", "lognormal(x, 1)", "d.csv:2:3: 'y' is lognormal"),
        ("t,y\n12,2\n11,2", "poisson(x)", "all are outside the span"),
        ("t,y\n1,2\n,2", "poisson(x)", "d.csv:3:1: this cell is empty"),
        ("t,z\n1,2", "poisson(x)", "d.csv:1:1: the table has no column 'y'"),
        ("t,y\n1,few", "poisson(x)", "d.csv:2:3: 'few' is not a number"),
        ("t,y\n1,NA", "poisson(x)", "this column has no values"),
        ("t,y,n\n1,2,", "binomial(n, x)", "d.csv:2:5: 'y' is observed in this row, and needs 'n'"),
        ("t,y,n\n1,5,4", "binomial(n, x)", "above its trials"),
        ("t,y\n0,2", "poisson(incidence(x))", "start one interval earlier"),
        ("t,y\n1,2\n1,3", "poisson(incidence(x))", "line 2 has this time too"),
        ("t,y,n\n1,2,3", "poisson(incidence(n*x))", "move that outside"),
        ("t,y\n1,2", "poison(x)", "did you mean 'poisson'"),
        ("t,y\n1,2", "normal(x)", "normal(mean, sd)"),
        ("t,y\n1,2", "normal(x, noise)", "give it a prior"),
        ("t,y\n1,2", "poisson(peak(x))", "cannot be used here"),
        ("t,y\n1,2", "poisson(0*x)", "impossible under nearly all"),
    ],
)
def test_bad_data_is_refused_with_its_line(program, data, observe, complaint):
    done = fit(
        program,
        LEVEL,
        data,
        "a.uniform = [0, 1]",
        f"y = '{observe}'",
        more="time.end = 10",
        status=2,
    )
    assert complaint in done.stderr and not (program.folder / "f.h5").exists()


def test_times_on_another_scale_are_noticed(program):
    asked = LEVEL, "t,y\n43891,1\n43892,2\n43893,1", "a.uniform = [0, 9]", "y = 'poisson(x)'"
    assert "long after the model's start" in fit(program, *asked).stderr
    said = fit(program, *asked, more="time.start = 2020-02-29", status=2).stderr
    assert "d.csv:2:1: this looks like a spreadsheet's number for a date" in said


@pytest.mark.parametrize(
    ("priors", "more", "complaint"),
    [
        ("aa.uniform = [0, 1]", "", "did you mean 'a'"),
        ("a.integer = [0, 1]", "", "must be continuous"),
        ("a.uniform = [0, 1]", "set.a = 1", "given in [set] and again in [fit.priors]"),
        ("a.uniform = [0, 1]", "grid.a = [1]", "a fit has no [grid]"),
        ("a.uniform = [0, 1]", "solver.precision = 'float32'", "more digits than float32"),
        ("", "", "no [fit.priors]"),
    ],
)
def test_a_fit_that_cannot_be_meant_is_refused(program, priors, more, complaint):
    assert (
        complaint
        in fit(program, LEVEL, "t,y\n1,2", priors, "y = 'poisson(x)'", more=more, status=2).stderr
    )
