"""Forecasts, against exact predictive laws."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fits import Problem, fit_table
from program import near
from walks import SUMMED, summed_data, summed_fit, summed_posterior

COUNTED = "param k = 1; x' = k; x(0) = 0"


@pytest.mark.slow
def test_a_walks_forecast_has_its_exact_law_and_a_setting_leaves_the_past_alone(program):
    values = summed_data(program, 20, 0.1, 0.3, 1)
    Problem(SUMMED, summed_fit(0.1, 0.3), {}, 0).write(program)
    program("fit", "f.toml")
    mean, covariance, _ = summed_posterior(values, 0.1, 0.3, 3)

    def assert_laws(pieces, shifts, *flags):
        table = pd.DataFrame(program.table("forecast", "f.h5", "--until", 23, *flags))
        assert list(table.horizon) == list(table.target_end_date - 20) == sorted([1, 2, 3] * 23)
        for (_, own), count, shift in zip(table.groupby("horizon"), pieces, shifts, strict=True):
            sd = np.sqrt(covariance[:count, :count].sum() + 0.09)
            scores = (own.value - mean[:count].sum() - shift) / sd
            assert list(scores) == pytest.approx(stats.norm.ppf(own.output_type_id), abs=0.12)

    assert_laws([21, 22, 23], [0, 0, 0], "-o", "f.html")
    assert_laws([21, 22, 23], [2, 4, 6], "--set", "more=2")
    assert_laws([20] * 3, np.log([3, 9, 27]), "--set", "r=3")
    assert "<svg" in (program.folder / "f.html").read_text()
    for flags, words in [
        (["--until", 20.5], "give a later time"),
        (["--until", 1e6], "at most"),
        (["--until", 23, "--set", "x(0)=1"], "fitted past"),
        (["--until", 23, "--quantiles", "0,5"], "between 0 and 1"),
        (["--until", 23, "--set", "r=r/2"], "'r' is not a number"),
        (["--until", 23, "--set", "r[3]=2"], "set 'r'"),
        (["--until", 23, "-o", "f.csv"], "name an .html file"),
    ]:
        assert words in program("forecast", "f.h5", *flags, status=2).stderr
    assert "ignores the priors" in program("fit", "f.toml", "--best", status=2).stderr
    assert len(program.table("summary", "f.h5", "--outputs", "r")) == 20
    program("report", "f.h5", "-o", "fit.html")
    assert "Rates that change" in (program.folder / "fit.html").read_text()
    first = (program.folder / "f.h5").read_bytes()
    program("fit", "f.toml", "--threads", 1)
    assert (program.folder / "f.h5").read_bytes() == first


@pytest.mark.slow
@pytest.mark.parametrize(
    ("span", "ending"),
    [
        ("", ""),
        ("time.end = 7\n", ""),
        ("time.end = 7\n", "[fit.targets]\n'final(x)'.range = [-99, 99]"),
    ],
)
def test_a_stopped_walk_stops_with_the_data_however_far_the_fit_goes(program, span, ending):
    values = summed_data(program, 4, 0.5, 0.05, 1)
    fit = summed_fit("'s'", 0.05).replace("r.random", "s.uniform = [0.499, 0.501]\nr.random")
    Problem(SUMMED, f"{span}{fit}\n{ending}", {}, 0).write(program)
    program("fit", "f.toml")
    mean, covariance, _ = summed_posterior(values, 0.5, 0.05)
    table = pd.DataFrame(program.table("forecast", "f.h5", "--until", 6, "--set", "s=0"))
    own, weights = table[table.horizon == 2], np.array([1, 1, 1, 3])
    scores = (own.value - weights @ mean) / np.sqrt(weights @ covariance @ weights + 0.05**2)
    assert list(scores) == pytest.approx(stats.norm.ppf(own.output_type_id), abs=0.2)


def test_each_column_goes_on_at_its_own_spacing(program):
    days = pd.date_range("2024-01-01", "2024-04-30")
    table = pd.DataFrame({"date": days, "weekly": 70.0, "monthly": 10.0 * days.day})
    table.loc[days.day_of_week != 6, "weekly"] = table.loc[~days.is_month_end, "monthly"] = np.nan
    table.to_csv(program.folder / "data.csv", index=False)
    observe = "weekly = 'poisson(incidence(k))'\nmonthly = 'poisson(incidence(k))'"
    fit = fit_table("data.csv", "date", "k.gamma = { shape = 1, scale = 100 }", observe)
    fit = fit.replace("[fit]", "[fit]\naccumulate = ['weekly', 'monthly']")
    Problem(COUNTED, "time.start = 2023-12-31\n" + fit, {}, 0).write(program)
    program("fit", "f.toml")
    rows = program.table("forecast", "f.h5", "--until", "2024-06-30", "--quantiles", "0.9")
    shape, rate = 1 + table.weekly.sum() + table.monthly.sum(), 0.01 + 119 + 121
    expected = [("weekly", day, 7) for day in pd.date_range("2024-05-05", periods=9, freq="7D")]
    expected += [("monthly", pd.Timestamp(2024, 5, 31), 31), ("monthly", expected[-1][1], 30)]
    for row, (target, day, length) in zip(rows, expected, strict=True):
        assert (row["target"], row["target_end_date"]) == (target, f"{day:%Y-%m-%d}")
        assert row["value"] == near(stats.nbinom.ppf(0.9, shape, rate / (rate + length)), 0.013)


def test_trials_that_the_table_gives_ahead_are_used(program):
    program.write("data.csv", "t,n,y\n1,1000000,200000\n2,1000000,200000\n3,5000,\n4,,\n5,100,\n")
    fit = fit_table("data.csv", "t", "k.uniform = [0, 1]", "y = 'binomial(n, k)'")
    Problem("param k = 1; param first = 0; x' = k; x(0) = first", fit, {}, 0).write(program)
    program("fit", "f.toml")
    rows = program.table("forecast", "f.h5", "--until", 6, "--quantiles", "0.5")
    assert [row["value"] for row in rows] == pytest.approx([1000, 1000, 20, 20], abs=1)
    assert "to stay at its last value" in program("forecast", "f.h5", "--until", 4).stderr
    assert "warning" not in program("forecast", "f.h5", "--until", 3).stderr
    for setting, words in [("first=1", "no effect after the start"), ("k=2", "no path")]:
        assert words in program("forecast", "f.h5", "--until", 3, "--set", setting, status=2).stderr
