"""Dates stand wherever times do. Expected days are counted by Python's datetime."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray

from program import near

MODEL = """param closing = date("2020-03-23")
    data rain = step("rain.csv", "day", "mm")
    x' = if(t > closing, rain, 0); x(0) = 0; n(0) = 0
    at t = date("2020-04-01 12:00"): n = t"""
SWEEP = """time = { start = 2020-02-01, end = 2020-09-01 }
    grid.closing = { from = 2020-03-01, to = "2020-03-21", count = 3 }
    outputs = { april = 'at(x, date("2020-04-11"))', n = "final(n)", last = "final(t)" }
    trajectories = { save = ["x"], times = { from = 2020-02-01, to = 2020-09-01, count = 214 } }"""


def day(date):
    return (pd.Timestamp(date) - pd.Timestamp("2020-02-01")) / pd.Timedelta(days=1)


@pytest.fixture
def dated(program):
    program.write("rain.csv", "day,mm\n30/01/2020,1\n01/04/2020,3\n31/12/2020,3\n")
    program.write("m.model", MODEL)
    return program


def test_a_sweep_counts_days_from_its_start_date(dated):
    found = dated.sweep(SWEEP, model=MODEL)
    closings = np.array([day(f"2020-03-{n}") for n in (1, 11, 21)])
    assert list(found["closing"]) == list(closings)
    assert found["april"] == near(day("2020-04-01") - closings + 30)
    assert (found["n"][0], found["last"][0]) == near((day("2020-04-01 12:00"), day("2020-09-01")))
    for engine in ("netcdf4", "h5netcdf"):
        with xarray.open_dataset(dated.folder / "out.h5", engine=engine) as data:
            assert data.x.sel(time="2020-04-11").values == near(found["april"])

    rows = dated.table("export", "out.h5", "--trajectories", "--where", "closing=2020-03-11")
    assert [rows[29][key] for key in ("closing", "time", "date")] == [39, 29, "2020-03-01"]
    assert dated.table("summary", "out.h5", "--over-time")[28]["date"] == "2020-02-29"
    dated("report", "out.h5")
    ticks = re.findall(r">(\w+ 2020)<", (dated.folder / "out.html").read_text())
    assert ticks == ["Mar 2020", "May 2020", "Jul 2020", "Sep 2020"]

    for shard in range(2):
        dated("run", "out.h5", "-o", "again.h5", "--shard", f"{shard}/2")
    dated("merge", *dated.folder.glob("again.shard*"), "-o", "again.h5")
    assert dated.table("export", "again.h5", "--trajectories")[29]["date"] == "2020-03-01"


def test_flags_take_dates(dated):
    flags = ["--start", "2020-02-01", "--end", "2020-05-01", "--set", "closing=2020-03-31"]
    rows = dated.table("solve", "m.model", *flags, "--times", "10,2020-04-02 06:00", "--show", "x")
    assert rows == [
        {"t": 10, "date": "2020-02-11 00:00:00", "x": 0},
        {"t": 61.25, "date": "2020-04-02 06:00:00", "x": near(1 + 3 * 1.25)},
    ]


def test_a_model_with_dates_is_checked_and_given_a_sweep_without_a_start(dated):
    assert "valid model" in dated("check", "m.model").stdout
    dated.write("s.toml", dated("init", "m.model").stdout)
    assert "valid sweep" in dated("check", "s.toml").stdout


@pytest.mark.parametrize(
    ("model", "time", "words"),
    [
        (MODEL, "end = 10", "rain.csv:2:1: this is a date, but there is no start date"),
        ('y = date("2020-03-23")', "end = 10", "`start = 2020-03-23` under [time]"),
        ("y = t", "end = 2020-09-01", "no start date"),
        ("y = t", "end = '2020-09-01'", "no start date"),
        ("y = t > 2020-03-23", "start = 2020-01-01, end = 9", 'write date("2020-03-23")'),
        ('y = date("2021-02-29")', "start = 2020-01-01, end = 9", "no such date"),
        ('y = date("3/4/2021")', "start = 2020-01-01, end = 9", "year, month and day"),
        (MODEL, "start = 2020-01-01, end = 9", "run from 2020-01-30 to 2020-12-31"),
    ],
)
def test_mistakes_with_dates_are_named(dated, model, time, words):
    dated.write("s.toml", f'model = "{dated.write("m.model", model)}"\ntime = {{ {time} }}')
    assert words in dated("check", "s.toml", status=2).stderr


def test_a_state_may_still_be_called_date(program):
    program.write("m.model", "date' = 1; date(0) = 5; y = date - date(0)")
    assert program.table("solve", "m.model", "--end", 2, "--times", 2, "--show", "y")[0]["y"] == 2


def test_without_a_start_date_subtractions_stay_subtractions(program):
    model = "param a = 0; param b = 0; y = a + b + 2000-10-10"
    found = program.sweep('set.a = "1000-50-20"', "--set", "b=1000-10-10", model=model)
    assert found["final_y"] == 930 + 980 + 1980


def test_the_units_of_a_dated_result_do_not_keep_it_from_being_mended(dated):
    whole = dated.sweep(SWEEP, model=MODEL)
    with (dated.folder / "out.h5").open("r+b") as file:
        file.seek(100)
        file.write(b"damage")
    assert "kept its" in dated("run", "s.toml", "-o", "out.h5").stderr
    assert (dated.read("out.h5")["x"] == whole["x"]).all()
