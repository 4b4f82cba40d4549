"""Groups as a dimension of a result. Each decays at its own rate, so values are closed forms."""

import shutil
import subprocess

import numpy as np
import pytest
import xarray

from program import DATA, assert_same_bits, near

AGES = ["0-4", "5 to 74", "75+"]
RATES = np.array([0.1, 0.2, 0.3])


@pytest.fixture
def result(program):
    for name in ("format-2.toml", "format-2.model", "format-2.csv"):
        shutil.copy(DATA / name, program.folder)
    program("run", "format-2.toml", "-o", "r.h5")
    return program


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
@pytest.mark.parametrize("fresh", [True, False], ids=["written now", "format 2"])
def test_xarray_selects_by_label(result, engine, fresh):
    path = result.folder / "r.h5" if fresh else DATA / "format-2.h5"
    with xarray.open_dataset(path, engine=engine) as data:
        assert data.I.dims == ("k", "kept_sample", "a", "time")
        assert data["last"].dims == ("k", "sample", "a") and list(data.a.values) == AGES
        assert data.pairs.dims == ("k", "sample", "a", "n") and data.total.dims == ("k", "sample")
        assert data.I.sel(a="75+", k=2, time=5).values == near(
            data.first.values[:3] * np.exp(-3), 1e-7
        )
        exact = np.multiply.outer(data.first.values, np.exp(-10 * RATES))
        assert data["last"].sel(k=1).values == near(exact, 1e-7)
        assert data.pairs.sel(k=1, n=2).values == near(2 * exact, 1e-7)
        exported = result.table("export", path, "--columns", "last")
        assert [row["last"] for row in exported] == list(data["last"].values.ravel())


@pytest.mark.slow
def test_r_reads_the_same_numbers(result):
    script = """library(ncdf4); f <- nc_open("r.h5")
        cat(format(ncvar_get(f, "I")[2, ncvar_get(f, "a") == "75+", , 2], digits = 17))"""
    printed = subprocess.check_output(["Rscript", "-e", script], cwd=result.folder, text=True)
    assert [float(word) for word in printed.split()] == list(result.read("r.h5")["I"][1, :, 2, 1])


def test_tables_gain_a_column_for_each_index(result):
    data = result.read("r.h5")
    rows = result.table("export", "r.h5", "--where", "a=75+", "--where", "k=2")
    assert list(rows[0]) == ["k", "sample", "a", "n", "first", "last", "pairs", "total", "status"]
    assert [row["pairs"] for row in rows] == list(data["pairs"][1, :, 2].ravel())
    rows = result.table("export", "r.h5", "--trajectories")
    assert list(rows[0]) == ["k", "sample", "a", "time", "I", "status"]
    assert [row["I"] for row in rows] == list(data["I"].ravel())
    rows = result.table("export", "r.h5", "--columns", 'last["75+"],last_5_to_74')
    assert [row["last_75+"] for row in rows] == list(data["last"][..., 2].ravel())

    rows = result.table("summary", "r.h5", "--outputs", "last,total", "--where", "k=1")
    assert [(row["a"], row["output"]) for row in rows] == [
        *((a, "last") for a in AGES),
        ("", "total"),
    ]
    assert [row["mean"] for row in rows[:3]] == near(data["last"][0].mean(0))
    rows = result.table("summary", "r.h5", "--over-time", "--where", "a=5 to 74", "--where", "k=2")
    assert [row["mean"] for row in rows] == near(data["I"][1, :, 1].mean(0))
    rows = result.table("sensitivity", "r.h5", "--outputs", "last", "--where", "k=1")
    assert {row["a"] for row in rows} == set(AGES)
    rows = result.table(
        "threshold", "r.h5", "--over", "k", "--target", "last < 0.3", "--probability", 1
    )
    assert [(row["a"], row["k"]) for row in rows] == list(zip(AGES, [2, 1, 1], strict=True))
    assert "did you mean '75+'" in result("export", "r.h5", "--where", "a=75", status=2).stderr


def test_shards_and_repair_keep_an_arrays_bits(result):
    for shard in range(2):
        result("run", "format-2.toml", "-o", "m.h5", "--shard", f"{shard}/2")
    result("merge", "-o", "m.h5", "m.shard-0-of-2.h5", "m.shard-1-of-2.h5")
    whole = result.read("r.h5")
    assert_same_bits(whole, result.read("m.h5"))
    path = result.folder / "m.h5"
    path.write_bytes(path.read_bytes().replace(whole["pairs"][1, 7, 2, 1].tobytes(), bytes(8)))
    assert "1 damaged block" in result("run", "format-2.toml", "-o", "m.h5").stderr
    assert_same_bits(whole, result.read("m.h5"))


def test_a_plain_name_wins_and_plain_names_keep_their_layout(program):
    model = "index a = x, y; I[a]' = -I[a]; I[a](0) = 1; I = sum(a, I[a])"
    text = "time.end = 1\ntrajectories = {{ save = {}, times = [0, 1] }}"
    found = program.sweep(text.format('["I", "I_x", "I[y]"]'), model=model)
    assert set(found) == {"I", "I_x", "I_y", "final_I_x", "final_I_y", "status", "time"}
    assert found["I"] == near(2 * found["I_x"])
    assert program.sweep(text.format('["I[a]"]'), model=model)["I"].shape == (2, 2)
    assert list(program.table("solve", "m.model", "--end", 1, "--show", "I[a]")[0]) == [
        "t",
        "I_x",
        "I_y",
    ]


def test_one_entry_is_set_by_its_label(result):
    flags = ["--set", 'rate["75+"]=1', "--set", "rate_0-4=2", "--show", "I", "--times", 1]
    row = result.table("solve", "format-2.model", "--end", 1, *flags)[0]
    assert list(row.values())[1:] == near(np.exp([-2, -0.2, -1]), 1e-7)
    said = result("solve", "format-2.model", "--end", 1, "--set", "rate=1", status=2).stderr
    assert "has a value for each group" in said


def test_the_report_draws_the_groups_together_or_the_one_asked_for(result):
    result("report", "r.h5", "-o", "all.html")
    page = (result.folder / "all.html").read_text()
    assert "I by group over time" in page and "last by group against k" in page
    result("report", "r.h5", "-o", "one.html", "--where", "a=75+")
    assert "I[75+] over time" in (result.folder / "one.html").read_text()


def test_everyone_ages_at_once_and_a_label_has_its_own_assignment(program):
    model = """index a = "0-4", "5-74", "75+"; index r = 1..2
        S[a, r]' = 0; S[a, r](0) = r; S["0-4", r](0) = 10*r
        at t = 1: S[a, r] = S[a - 1, r], S["0-4", r] = 7"""
    flags = ["--end", 2, "--times", 2, "--show", 'S[a, 2],S["0-4", r]']
    printed = program("solve", program.write("m.model", model), *flags).stdout.splitlines()
    assert printed == ["t,S_0-4_2,S_5-74_2,S_75+_2,S_0-4_1,S_0-4_2", "2,7,20,2,7,7"]


def test_an_entry_that_is_an_axis_is_chosen_by_either_name(program):
    model = 'index a = "0-4", "75+"; param k[a] = 1; x[a]\' = k[a]; x[a](0) = 0'
    text = """time.end = 1\ngrid.'k["75+"]' = [2, 3]\noutputs.low = "trough(x[a])" """
    assert not np.signbit(program.sweep(text, model=model)["low"]).any()
    for name in ('k["75+"]', "k_75+"):
        assert {
            row["k_75+"] for row in program.table("export", "out.h5", "--where", f"{name}=3")
        } == {3}
    assert "chosen by a" in program("export", "out.h5", "--where", "age=75+", status=2).stderr
    said = program("summary", "out.h5", "--baseline", "a=75+", status=2).stderr
    assert "is an index of groups" in said
    said = program("solve", "m.model", "--end", 1, "--set", "k[a]=1", status=2).stderr
    assert "has a value for each group" in said


def test_an_index_in_the_time_of_an_event_gives_one_for_each_label(program):
    model = "index k = 1..3; R[k]' = k; R[k](0) = 0; Rt[k](0) = 0; at t = k: Rt[k] = R[k]"
    row = program.table("solve", program.write("m.model", model), "--end", 4)[-1]
    assert [row[f"Rt_{k}"] for k in (1, 2, 3)] == pytest.approx([1, 4, 9])


def test_an_array_that_is_far_too_large_is_refused_before_it_is_made(program):
    model = program.write("m.model", "index a, b, c = 1..2000; param x[a, b, c] = 1")
    said = program("check", model, status=2, before=["/usr/bin/time", "-f", "%M"]).stderr
    assert "limit of 2,000,000 terms" in said and int(said.split()[-1]) < 300_000
