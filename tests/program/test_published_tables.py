"""Tables as agencies publish them. Each expected maximum is a closed form."""

import h5py
import numpy as np
import pandas as pd
import pytest

from fits import table_of
from program import near

GROWTH = "param r = 0; param c = 1; X' = r*X; X(0) = c"
RATES = "r.uniform = [-1, 1], c.loguniform = [0.01, 1000]"
DOUBLING = np.log(2)


class Fit:
    def __init__(self, program, data, observe, priors=RATES, model=GROWTH, span=""):
        self.program = program
        program.write("m.model", model)
        program.write("d.csv", data.replace(" / ", "\n"))
        self.text = f"model = 'm.model'\ntime = {{ {span} }}\n[fit]\ndata = 'd.csv'\n"
        self.text += f"priors = {{ {priors} }}\nobserve = {{ {observe} }}\n"

    def __call__(self, command, keys, *flags, status=0):
        name = self.program.write("f.toml", self.text + keys.replace("; ", "\n"))
        return self.program(command, name, *flags, status=status)

    def said(self, keys, status=0):
        return self("check", keys, status=status).stderr

    def best(self, keys, name):
        assert self.said(keys) == ""
        return table_of(self("fit", keys, "--best"))["value"][name]


def lines(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def level(program, data, span="", model="param a = 1; x' = 0; x(0) = 1"):
    """Its maximum is the sum of the counts over the time that they cover."""
    observe = "n = 'poisson(incidence(a*x))'"
    return Fit(program, data, observe, "a.uniform = [0, 1000]", model, span)


TOWNS = lines(
    "day,town,ill",
    [1, 2, 3, 4] * 2,
    ["North"] * 4 + ["South"] * 4,
    [10, 20, 40, 80, 80, 40, 20, 10],
)
WEEKS = lines(
    "year,week,ill", [2022] * 3 + [2023] * 3, [50, 51, 52, 1, 2, 3], 10 * 2 ** np.arange(6)
)
AGES = lines(
    "day,age,ill",
    [1, 2, 3, 4] * 3,
    np.repeat(["child", "adult", "Total"], 4),
    [10, 20, 40, 80] * 2 + [20, 40, 80, 160],
)
TOTALS = lines("day,total_cases", range(1, 9), range(10, 90, 10))
SLOWER = lines("day,cases,deaths", range(1, 15), [100] * 14, ([""] * 6 + [7]) * 2)
MONDAYS = lines(
    "date,n", pd.date_range("2024-01-01", periods=6, freq="7D").date, [700] * 3 + [140] * 3
)


@pytest.mark.parametrize(
    ("data", "observe", "keys", "span", "advice"),
    [
        (TOWNS, "ill = 'poisson(X)'", "time = 'day'", "", 'where = { town = "South" }'),
        (
            WEEKS,
            "ill = 'poisson(X)'",
            "time = 'week'",
            "",
            'time = { year = "year", week = "week" }',
        ),
        (AGES, "ill = 'poisson(X)'", "time = 'day'", "", 'where = { age = "Total" }'),
        (TOTALS, "total_cases = 'poisson(incidence(X))'", "time = 'day'", "", "cumulative = ["),
        (
            TOTALS.replace("total_", ""),
            "cases = 'poisson(incidence(X))'",
            "time = 'day'",
            "",
            "cumul",
        ),
        (SLOWER, "deaths = 'poisson(incidence(X))'", "time = 'day'", "", 'accumulate = ["deaths"]'),
        (MONDAYS, "n = 'poisson(incidence(X))'", "time = 'date'", "start = 2023-12-25", '"after"'),
    ],
)
def test_a_table_that_needs_a_key_gets_a_warning_that_names_it(
    program, data, observe, keys, span, advice
):
    said = Fit(program, data, observe, span=span).said(keys)
    assert said.count("warning:") == 1 and advice in said


def test_clean_counts_get_no_warning(program):
    """Waves, growth and decline, with noise, a few gaps and other columns."""
    for seed in range(60):
        random = np.random.default_rng(seed)
        days = np.arange(1, random.integers(5, 60))
        shape = [np.exp(-(((days - 20) / 9) ** 2)), np.exp(days / 7 - days[-1] / 7), 1 / days]
        counts = random.poisson(10 ** random.uniform(1, 4) * shape[seed % 3]).astype(object)
        counts[random.integers(len(days), size=seed % 2)] = "NA"
        data = lines(
            "day,n,town,rain", days, counts, ["North"] * len(days), random.random(len(days))
        )
        said = level(program, data).said("time = 'day'")
        assert said == "", seed


@pytest.mark.parametrize(
    ("data", "keys", "span", "complaint"),
    [
        (MONDAYS, "time = 'date'", "start = 2024-01-01", 'give `interval = "after"`'),
        (TOWNS.replace("ill", "n"), "time = 'day'", "", '`where = { "town" = "South" }`'),
        (TOWNS, "time = 'day'; where.town = 'Nort'", "", "no column 'n'"),
        (
            TOWNS.replace("ill", "n"),
            "time = 'day'; where.town = 'Nort'",
            "",
            "did you mean 'North'",
        ),
        (TOWNS.replace("ill", "n"), "time = 'day'; where.twn = 'North'", "", "did you mean 'town'"),
        ("a,3/13/21,3/14/21 / E,2,4", "time = 'date'", "start = 2021-03-12", 'across = "n"'),
        ("day,n / 1,X / 2,3", "time = 'day'", "", "missing = ["),
        ("day,n / 1,-99 / 2,3", "time = 'day'", "", "under `missing`"),
        ("day,n / 1,2", "time = 'day'; from = 5", "", "outside `from` and `to`"),
        ("day,n / 1,2", "time = 'day'; cumulative = ['m']", "", "uses no column 'm'"),
        ("w,n / 2021-W53,2", "time = 'w'", "start = 2021-01-01", "2021 has no ISO week 53"),
        ("w,n / 2021-W03,2", "time = 'w'", "", "`start = 2021-01-18`"),
        ("day,n / 1,2", "time = 'day'", "start = 2022-12-01, end = '2023-01'", "looks like a date"),
    ],
)
def test_a_mistake_is_refused_with_its_remedy(program, data, keys, span, complaint):
    assert complaint in level(program, data, span).said(keys, status=2)


DAYS = range(1, 22)
TESTED = "n = 'binomial(tests, r)'"
NEW = "n = 'poisson(incidence(X))'"


@pytest.mark.parametrize(
    ("data", "observe", "keys", "words"),
    [
        (lines("day,n", DAYS, [*range(10, 110, 10), 99, *range(110, 210, 10)]), NEW, "", "running"),
        (lines("day,n", DAYS, ([0] * 6 + [70]) * 3), NEW, "", "`missing = [0]`"),
        (TOWNS.replace("town", "Reporting area"), "ill = 'poisson(X)'", "", "'Reporting area'"),
        (AGES, "ill = 'poisson(X)'", "where.age = ['child', 'Total']", "may count twice"),
        ("day,p,n / 1,A,1 / 1,A,1 / 1,B,1", NEW, "where.p = ['A', 'B']", "all of them are added"),
        ("day,p,n / 1,A,1 / 1,B,1 / 2,A,1 / 2,A,1", NEW, "where.p = ['A', 'B']", "leaves 1 gap"),
        (
            "day,n,tests / 1,1,10 / 2,2,20 / 3,,30 / 4,4,40",
            TESTED,
            "cumulative = ['n', 'tests']",
            "same time",
        ),
        (
            "day,n,tests / 1,1,10 / 2,2,20 / 3,3,30 / 4,4,40",
            TESTED,
            "cumulative = ['n']",
            "`cumulative` too",
        ),
        ("day,n,tests / 1,,10 / 2,2,10", TESTED, "accumulate = ['n']", "as it stands"),
    ],
)
def test_rows_that_would_count_wrongly_are_doubted(program, data, observe, keys, words):
    assert words in Fit(program, data, observe).said(f"time = 'day'; {keys}")


@pytest.mark.parametrize(
    ("data", "keys", "status", "words"),
    [
        ("s,n / 2005-06,1 / 2006-07,1", "time = 's'", 2, "or a season"),
        ("y,w,n / 2006,52,1 / 2006,1,1", "time = { year = 'y', week = 'w' }", 0, "calendar year"),
        ("y,MMWR_Week,n / 2006,2,1", "time = { year = 'y', week = 'MMWR_Week' }", 0, "`system"),
    ],
)
def test_times_that_could_be_others_are_doubted(program, data, keys, status, words):
    assert words in level(program, data, "start = 2005-01-01").said(keys, status)


def test_an_empty_key_says_that_the_table_is_as_it_is_meant(program):
    fit = level(program, TOTALS.replace("total_cases", "n"))
    assert fit.said("time = 'day'; cumulative = []; accumulate = []; where = {}") == ""


@pytest.mark.slow
def test_one_place_or_the_sum_of_several_is_chosen(program):
    fit = Fit(program, TOWNS, "ill = 'poisson(X)'")
    assert fit.best("time = 'day'; where.town = 'North'", "r") == near(DOUBLING, 1e-6)
    assert fit.best("time = 'day'; where.town = 'South'", "r") == near(-DOUBLING, 1e-6)
    fit = Fit(program, AGES, "ill = 'poisson(X)'")
    for ages in ("'Total'", "['child', 'adult']"):
        assert fit.best(f"time = 'day'; where.age = {ages}", "c") == near(10, 1e-5)


@pytest.mark.slow
def test_weeks_go_on_through_the_new_year(program):
    fit = Fit(program, WEEKS, "ill = 'poisson(X)'", span="start = 2022-12-12")
    keys = "time = { year = 'year', week = 'week' }"
    assert fit.best(keys, "r") == near(DOUBLING / 7, 1e-6) and fit.best(keys, "c") == near(5, 1e-5)


@pytest.mark.slow
def test_the_differences_of_running_totals_are_fitted(program):
    fit = Fit(program, TOTALS, "total_cases = 'poisson(incidence(X))'")
    assert abs(fit.best("time = 'day'; cumulative = ['total_cases']", "r")) < 1e-6
    fit = level(program, "day,n / 1,500 / 2,510 / 3, / 4,540 / 5,530 / 6,538")
    done = fit("fit", "time = 'day'; cumulative = ['n']", "--best")
    assert table_of(done)["value"]["a"] == near(48 / 4, 1e-6) and "falls on line 6" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["", "method = 'dopri5'", "method = 'rk4'; step = 0.3"])
@pytest.mark.parametrize("backend", ["cpu", "cuda"])
def test_a_slower_column_covers_the_time_since_its_last_value(request, solver, backend):
    program = request.getfixturevalue("program" if backend == "cpu" else "gpu")
    observe = "cases = 'normal(incidence(100), 1)', deaths = 'poisson(f*incidence(100*t/7))'"
    fit = Fit(program, SLOWER, observe, "f.uniform = [0, 1]")
    keys = f"time = 'day'; accumulate = ['deaths']; draws = 100; [solver]; {solver}"
    fit("fit", keys, "--backend", backend)
    rows = pd.DataFrame(program.table("export", "f.h5"))
    with h5py.File(program.folder / "f.h5") as file:
        terms = file["log_likelihood/all"][()].reshape(len(rows), -1)
    means = np.outer(rows["f"], [350, 1050])
    assert terms[:, 14:] == near(7 * np.log(means) - means - np.log(5040), 1e-9)
    assert terms[:, :14] == near(np.full((len(rows), 14), -np.log(2 * np.pi) / 2), 1e-9)


@pytest.mark.slow
def test_a_date_may_begin_its_interval(program):
    model = 'param a = 1; param b = 1; x = if(t < date("2024-01-22"), a, b); y\' = 0; y(0) = 0'
    priors = "a.uniform = [0, 500], b.uniform = [0, 500]"
    fit = Fit(program, MONDAYS, "n = 'poisson(incidence(x))'", priors, model, "start = 2024-01-01")
    keys = "time = 'date'; interval = 'after'"
    assert [fit.best(keys, name) for name in "ab"] == near([100, 20], 1e-6)


ILINET = """PERCENTAGE OF VISITS FOR INFLUENZA-LIKE-ILLNESS REPORTED BY SENTINEL PROVIDERS
REGION TYPE,REGION,YEAR,WEEK,% WEIGHTED ILI,TOTAL PATIENTS,N
States,Ohio,2014,52,X,900,X
States,Iowa,2014,52,X,900,1
States,Ohio,2014,53,X,900,70
States,Ohio,2015,1,X,900,140
States,Ohio,2015,2,X,900,<5
"""
MMWR = "time = { year = 'YEAR', week = 'WEEK', system = 'mmwr' }; where.REGION = 'Ohio'"
SLOW = "time = 'day'; accumulate = ['n']"
DAILY = lines("day,n", range(-3, 12), [999] * 6 + [5, 6, 7] + [999] * 6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "keys", "span", "expected"),
    [
        (ILINET, f"{MMWR}; missing = ['X']; to = '2015-W01'", "start = 2014-12-21", 15),
        (ILINET, f"{MMWR}; from = '2014-W53'", "start = 2014-12-01, end = 2015-01-11", 15),
        ("w,n / 2020-W52,7 / 2021-W01,21", "time = 'w'", "start = 2020-12-01", 2),
        ("year_week,n / 2020-53,7 / 2021-01,21", "time = 'year_week'", "start = 2020-12-28", 2),
        ("m,n / 2023-03,62 / 2023-02,56 / 2022-12,9", "time = 'm'", "start = 2023-01-01", 2),
        ("y,m,n / 2024,Feb,58", "time = { year = 'y', month = 'm' }", "start = 2024-01-01", 2),
        (
            "d,n / 2023-01-01,62 / 2023-02-01,56",
            "time = 'd'; interval = 'after'",
            "start = 2023-01-01",
            2,
        ),
        (DAILY, "time = 'day'; from = 3; to = 5", "", 6),
        ("day,n / 1, / 2,20 / 3, / 4,X / 5, / 6,20", f"{SLOW}; missing = ['X']", "", 10),
        ("day,n / 1,0 / 2,20 / 3,0 / 4,20", f"{SLOW}; missing = [0]", "", 10),
        ("day,n / 1,40 / 2, / 3, / 4, / 5,40", SLOW, "", 10),
        ("day,n / 37,70 / 44,70", "time = 'day'; from = 37", "", 10),
        ("day;n / 1;1 001 / 2;799 / Total;1 800", "time = 'day'", "", 900),
        (DAILY, "time = 'day'", "start = 2, end = 5", 6),
        (
            "Region,Lat,3/13/21,3/14/21,3/15/21 / East,1.5,20,40,70 / West,2,1,1,1",
            "across = 'n'; where.Region = 'East'; cumulative = ['n']",
            "start = 2021-03-13",
            25,
        ),
        ('day,n / 1,"1,000" / 2,800 /  / Source: a ministry, 2021', "time = 'day'", "", 900),
        (
            "id,day,n / 039,1,4 / 040,1,9 / 039,2,-99",
            "time = 'day'; where.id = 39; missing = [-99]",
            "",
            4,
        ),
    ],
)
def test_each_count_covers_its_own_interval(program, data, keys, span, expected):
    assert level(program, data, span).best(keys, "a") == near(expected, 1e-6)


@pytest.mark.slow
def test_a_long_table_gives_each_group_its_rows_and_headings_lose_their_signs(program):
    data = "day,Age group,New cases,ALL TESTS / 1,0-4,3,10 / 1,Total,9,30 / 1,5+,6,20 / 2,5+,4,30"
    model = 'index a = "0-4", "5+"; param p[a] = 0.5; x\' = 0; x(0) = 0'
    observe = "New_cases = 'binomial(ALL_TESTS, p[a])'"
    fit = Fit(program, data, observe, "p.uniform = [0, 1]", model)
    keys = "time = 'day'; groups.a = 'Age group'"
    assert [fit.best(keys, name) for name in ("p_0-4", "p_5+")] == near([0.3, 0.2], 1e-6)
    assert "`groups = { a =" in fit.said("time = 'day'", status=2)


@pytest.mark.slow
def test_python_takes_the_keys(program):
    script = f"""import datetime, io, episweep, pandas as pd
data = pd.read_csv(io.StringIO({WEEKS!r})).assign(town="North")
fit = dict(data=data, time=dict(year="year", week="week"), where=dict(town=["North"]),
    missing=["X", -99], to=datetime.date(2023, 1, 9), cumulative=[],
    priors=dict(r=dict(uniform=[-1, 1]), c=dict(uniform=[0, 99])), observe=dict(ill="poisson(X)"))
fit["from"] = "2022-W51"
sweep = dict(model={GROWTH + chr(10)!r}, time=dict(start=datetime.date(2022, 12, 12)), fit=fit)
print(episweep.fit(sweep, best=True)["value"].iloc[0])"""
    assert float(program.python(script)) == near(DOUBLING / 7, 1e-6)


@pytest.mark.slow
def test_too_many_rows_are_refused_before_they_are_read(program):
    fit = level(program, "day,n\n" + "1,1\n" * 10_000_000)
    program.write("f.toml", fit.text + "time = 'day'")
    said = program("check", "f.toml", status=2, before=["/usr/bin/time", "-f", "%M"]).stderr
    assert "limit of 2,000,000 rows" in said and int(said.split()[-1]) < 300_000
