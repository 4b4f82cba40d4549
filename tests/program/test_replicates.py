"""Replicates in files, in studies and in Python."""

import shutil

import numpy as np
import pytest
import xarray
from scipy import stats

from program import DATA, assert_same_bits

# The count at the end is Poisson, with the mean a + 2b + tau.
MODEL = "param a = 5; param b = 1; param tau = 0; X(0) = 0\n-> X: a + 2*b + tau"
SWEEP = """time.end = 1
    solver.method = "gillespie"
    replicates = { count = 7, seed = 3 }
    grid.tau = [0, 10, 20]
    sample = { design = "lhs", count = 150, seed = 4, vary.a.uniform = [0, 30] }
    outputs.n = "final(X)"
    trajectories = { times = [0.5, 1], keep = 20 }
    """


def test_a_row_depends_only_on_its_inputs_the_seed_its_sample_and_its_replicate(program):
    whole = program.sweep(SWEEP, "--threads", 3, model=MODEL, output="whole.h5")
    assert (whole["a"].shape, whole["n"].shape, whole["X"].shape) == (
        (150,),
        (3, 150, 7),
        (3, 20, 7, 2),
    )
    for index in range(4):
        program("run", "s.toml", "-o", "m.h5", "--shard", f"{index}/4", "--threads", 1)
    program("merge", *(f"m.shard-{index}-of-4.h5" for index in range(4)), "-o", "m.h5")
    assert_same_bits(whole, program.read("m.h5"))

    path = program.folder / "m.h5"
    data = path.read_bytes()
    place = data.index(whole["a"][77].tobytes())
    path.write_bytes(data[:place] + b"damaged!" + data[place + 8 :])
    assert "1 damaged block" in program("run", "s.toml", "-o", "m.h5").stderr
    assert_same_bits(whole, program.read("m.h5"))
    program("run", "whole.h5", "-o", "again.h5")
    assert_same_bits(whole, program.read("again.h5"))

    more = program.sweep(SWEEP.replace("count = 7", "count = 9").replace("0, 10,", ""), model=MODEL)
    assert (more["n"][0, :, :7] == whole["n"][2]).all()
    seeded = program.sweep(SWEEP, "--seed", 4, model=MODEL)
    assert (seeded["a"] == whole["a"]).all() and (seeded["n"] != whole["n"]).any()
    assert "another seed" in program("run", "s.toml", "-o", "out.h5", status=2).stderr

    line = program.table("export", "whole.h5", "--where", "tau=10")[7 * 100 + 5]
    expected = {"tau": 10, "sample": 100, "replicate": 5, "a": whole["a"][100]}
    assert line == expected | {"n": whole["n"][1, 100, 5], "status": "ok"}
    assert program.table("summary", "whole.h5")[0]["count"] == 1050
    program("report", "whole.h5", "--target", "n > 10", "--over", "tau")
    assert "7 replicates (seed 3)" in (program.folder / "whole.html").read_text()


@pytest.mark.parametrize("rows", ["true", "false"])
def test_a_report_gives_the_probability_of_a_condition(program, rows):
    sweep = f"""time.end = 1
        solver.method = "gillespie"
        replicates.count = 4000
        store.rows = {rows}
        outputs = {{ n = "final(X)", few = "n < 7" }}"""
    program.write("m.model", MODEL)
    program("run", program.write("s.toml", "model = 'm.model'\n" + sweep))
    share = program.table("summary", "s.h5", "--outputs", "few")[0]["mean"]
    assert share == pytest.approx(stats.poisson.cdf(6, 7), abs=0.03)
    program("report", "s.h5")
    page = (program.folder / "s.html").read_text()
    assert f">{share:.6g}<" in page and "of 4,000 replicates. A condition has the share" in page


@pytest.mark.slow
def test_solve_and_a_function_give_single_paths(program):
    sweep = "time.end = 9\nsolver.method = 'gillespie'\nreplicates = { count = 5, seed = 8 }\n"
    found = program.sweep(sweep + "trajectories = { times = [3, 9], keep = 2 }", model=MODEL)
    flags = ["--end", 9, "--times", "3,9", "--method", "gillespie", "--seed", 8]
    assert [row["X"] for row in program.table("solve", "m.model", *flags)] == list(found["X"][0])
    script = """import episweep, numpy
f = episweep.function("m.model", end=1, inputs=["a", "replicate"], method="gillespie")
n = f({"a": 10, "replicate": numpy.arange(9000) % 3000})["final_X"].reshape(3, -1)
dimensions = episweep.run("out.h5").X.dims
print((n == n[0]).all(), abs(n.mean() - 12) < 0.3, abs(n.var() - 12) < 1.5, dimensions)"""
    assert program.python(script) == "True True True ('kept_replicate', 'time')\n"


@pytest.mark.parametrize("store", ["", "store.rows = false"])
def test_sensitivity_takes_the_replicates_mean_and_says_how_much_is_chance(program, store):
    """The means vary by 75 + 25, and chance adds their mean, which is 15 + 8.66."""
    sweep = f"""time.end = 1\nsolver.method = "gillespie"\nreplicates.count = 40\n{store}
        [sample]\ndesign = "saltelli"\ncount = 1024
        vary = {{ a.uniform = [0, 30], b.uniform = [0, 8.66] }}"""
    program.sweep(sweep, model=MODEL)
    found = {
        (x["parameter"], x["index"]): x["value"] for x in program.table("sensitivity", "out.h5")
    }
    assert found["a", "S1"] == pytest.approx(0.75, abs=0.03)
    assert found["b", "ST"] == pytest.approx(0.25, abs=0.03)
    assert found["(chance)", "share"] == pytest.approx(23.66 / 123.66, abs=0.005)


@pytest.mark.slow
def test_a_thresholds_interval_allows_for_replicates_that_share_a_sample(program):
    """Over many seeds, it holds the true threshold, and is not far wider than their spread."""
    sweep = SWEEP.replace("lhs", "random").replace("count = 7", "count = 20").replace("30]", "8]")
    spread = np.linspace(0, 8, 401)
    taus = np.linspace(0, 20, 2001)
    truth = taus[np.argmax(stats.poisson.sf(12, spread + 2 + taus[:, None]).mean(1) >= 0.8)]
    found = []
    for seed in range(40):
        program.sweep(sweep, "--seed", seed, model=MODEL)
        flags = ["--over", "tau", "--target", "n > 12", "--probability", 0.8, "--refine"]
        found += program.table("threshold", "out.h5", *flags)
    assert sum(x["low"] <= truth <= x["high"] for x in found) >= 34
    width = np.mean([x["high"] - x["low"] for x in found])
    assert 0.7 < width / (3.92 * np.std([x["tau"] for x in found])) < 1.5


@pytest.mark.slow
def test_optimize_takes_replicates_as_samples(program):
    sweep = "time.end = 1\nsolver.method = 'gillespie'\nreplicates.count = 4000\ngrid.tau = [0, 20]"
    program.write("m.model", MODEL)
    program.write("s.toml", f"model = 'm.model'\n{sweep}")
    [best] = program.table("optimize", "s.toml", "--minimize", "tau", "--target", "final(X) > 10")
    assert stats.poisson.sf(10, 7 + best["tau"]) == pytest.approx(0.95, abs=0.015)


def test_a_kept_file_opens(program):
    shutil.copy(DATA / "replicates-3.h5", program.folder)
    with xarray.open_dataset(program.folder / "replicates-3.h5") as data:
        assert data.final_R.dims == ("sample", "replicate") and data.replicate_seed == 5
        assert ((data.final_S + data.final_I + data.final_R) == 1000).all()
    assert len(program.table("export", "replicates-3.h5")) == 12
