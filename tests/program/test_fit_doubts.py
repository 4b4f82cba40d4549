"""Fits, and sweeps of their draws, on problems that invite a wrong answer. Expected values are
closed forms, or come from a search of a fine grid."""

import fcntl
import subprocess

import h5py
import numpy as np
import pytest

from cluster import namespace
from fits import SCHOOL, draws_of, fit_table, table_of
from program import near, outputs

pytestmark = pytest.mark.slow
STILL = "x' = 0; x(0) = 1"
DECAY = "param g = 0.1; param c = 1; I' = -g*I; I(0) = c"
HALVES = "t,y\n1,5000\n2,2500\n3,1250\n4,625"
KILLER = """#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
int rename(const char* from, const char* to) {
  return strcmp(to, "f.h5") == 0 ? raise(SIGKILL) : renameat(AT_FDCWD, from, AT_FDCWD, to);
}"""
POSTERIOR = "sample = { design = 'posterior', file = 'f.h5' }\n"


def fit(program, model, data, priors, observe, *flags, more="", status=0):
    program.write("m.model", model)
    program.write("d.csv", data)
    text = f"model = 'm.model'\n{more}\n" + fit_table("d.csv", "t", priors, observe)
    return program("fit", program.write("f.toml", text), *flags, status=status)


def fit_decay(program, data=HALVES, more=""):
    priors = "g.uniform = [0, 2]\nc.uniform = [0, 1e5]"
    fit(program, DECAY, data, priors, "y = 'poisson(I)'", more=more)


def test_a_scenario_that_sets_a_fitted_parameter_leaves_the_others_their_draws(program):
    fit_decay(program)
    sweep = POSTERIOR + "time.end = 200\nscenarios = { usual = {}, drug = { g = 1 } }\n"
    found = program.sweep(sweep + outputs(days="integral(I)"), model=DECAY)
    assert found["days"][0].mean() == near(14_430, 1e-3) and "warning" not in program.log
    assert found["days"] == near(np.array([found["c"] / found["g"], found["c"]]), 1e-6)
    for command in ("summary", "sensitivity", "report"):
        program(command, "out.h5")


def test_an_axis_that_a_posterior_has_cut_off_is_told(program):
    fit_decay(program)
    model = "param R0 = 2; param k = 1; param g = R0/20; param c = 1; I' = -k*g*I; I(0) = c"
    program.sweep(POSTERIOR + "time.end = 1\ngrid = { R0 = [1, 2], k = [1, 2] }", model=model)
    assert program.log.count("warning") == 1 and "'R0' has no effect" in program.log


def test_another_start_or_other_equations_are_told(program):
    fit_decay(program, HALVES.replace("\n", "\n199"), "time.start = 1990")
    span = POSTERIOR + "time = { start = 1990, end = 2030 }\n"
    program.sweep(span.replace("1990", "2020"), model=DECAY)
    assert "the fit started at t = 1990" in program.log and "begin afresh" in program.log
    program.sweep(span, model=DECAY.replace("-g*I", "-g*I^2"))
    assert "the equation of 'I' is not the fit's" in program.log
    treated = DECAY.replace("-g*I", "-(g + tau)*I; param tau = 0; T' = tau*I; T(0) = 0")
    program.sweep(span + "grid.tau = [0, 1]", model=treated)
    assert "warning" not in program.log


def test_a_profile_tries_every_day_for_a_time_of_change(program):
    data = "t,y\n" + "".join(f"{t + 1},{y}\n" for t, y in enumerate([8, 10, 10, 9, 7, 8, 6, 4]))
    asked = "t0.uniform = [0, 8]\nr.uniform = [0, 2]", "y = 'normal(10*if(t < t0, 1, r), 2)'"
    for seed in range(10):
        table = table_of(fit(program, STILL, data, *asked, "--best", "--seed", seed))
        assert table.loc["r", ["low", "high"]].tolist() == near([0.2865, 0.8236], 2e-4), seed


def test_a_peak_that_holds_no_posterior_is_still_the_best_fit(program):
    observe = "y = 'poisson(1e8*b*exp(-b))'\nz = 'normal(b, 5)'"
    for seed in range(10):
        flags = ["--best", "--seed", seed]
        done = fit(program, STILL, "t,y,z\n1,1000,0", "b.uniform = [0, 20]", observe, *flags)
        assert table_of(done)["value"].tolist() == near([1e-5, -6.9013], 1e-4), seed


@pytest.mark.parametrize("flags", [["--best"], ["--overwrite"]])
def test_an_interval_that_only_anothers_bound_closes_is_doubted(program, flags):
    data = "t,y\n1,100\n2,100\n3,100\n4,100"
    asked = "p.uniform = [0, 1]\nq.uniform = [0.2, 0.6]", "y = 'poisson(incidence(1000*p*q))'"
    for seed in range(5):
        said = fit(program, STILL, data, *asked, *flags, "--seed", seed).stderr
        assert "cannot separate 'p' and 'q'" in said


def test_a_vague_prior_keeps_the_probability_that_lies_below_float64(program):
    data = "t,y\n" + "".join(f"{t},0\n" for t in range(1, 11))
    asked = STILL, data, "a.gamma = { shape = 0.001, scale = 1000 }", "y = 'poisson(a)'"
    for seed in range(5):
        fit(program, *asked, "--seed", seed, "--overwrite")
        with h5py.File(program.folder / "f.h5") as file:
            assert file.attrs["log_evidence"] == pytest.approx(-0.001 * np.log(10_001), abs=0.03)
        table = table_of(fit(program, *asked, "--best", "--seed", seed))
        assert table.loc["a"].tolist() == [0, 0, near(0.192073, 1e-5)], seed
    fit(program, STILL, "t,y\n1,3", "a.beta = { a = 0.01, b = 0.01 }", "y = 'binomial(3, a)'")
    with h5py.File(program.folder / "f.h5") as file:
        exact = np.log(0.01 * 1.01 * 2.01 / (0.02 * 1.02 * 2.02))
        assert file.attrs["log_evidence"] == pytest.approx(exact, abs=0.05)


def test_a_fit_is_summarised_and_exported(program):
    fit_decay(program, more="trajectories = { save = ['I'], times = [0, 1] }")
    draws = draws_of(program)
    rows = program.table("export", "f.h5")
    assert list(rows[0]) == ["chain", "draw", "g", "c"] and rows[1001]["g"] == draws["g"][1, 1]
    assert [row["median"] for row in program.table("summary", "f.h5")] == near(
        [np.median(draws[name]) for name in "gc"]
    )
    first = program.table("summary", "f.h5", "--over-time")[0]
    assert (first["time"], first["output"], first["mean"]) == (0, "I", near(draws["c"].mean()))
    row = program.table("export", "f.h5", "--columns", "g,I")[3]
    assert row["I"] == near(draws["c"][0, 1] * np.exp(-row["g"]), 1e-7)


def test_an_array_has_a_prior_beside_an_entry_that_is_set(program):
    model = f"index a = 1..3; param w[a] = 1; {STILL}"
    priors = "w.uniform = [0, 9]\n'w[3]'.uniform = [20, 40]"
    data, observe = "t,y_1,y_2,y_3\n1,2,5,30", "y = 'poisson(w[a])'"
    table = table_of(fit(program, model, data, priors, observe, "--best", more="set.'w[1]' = 2"))
    assert table["value"][:-1].to_dict() == {"w_2": near(5, 1e-5), "w_3": near(30, 1e-5)}


def test_a_fitted_date_is_shown_as_one_and_draws_may_be_dates(program):
    model, start = f"param day = 0; {STILL}", "time.start = 2020-03-01"
    asked = "t,y\n1,10.5", "day.uniform = [2020-03-01, 2020-03-31]", "y = 'normal(day, 1)'"
    row = table_of(fit(program, model, *asked, more=start)).loc["day"]
    assert list(row[-3:]) == ["2020-03-09", "2020-03-11", "2020-03-13"]
    assert row["median"] == near(10.5, 0.02)
    best = table_of(fit(program, model, *asked, "--best", more=start)).loc["day"]
    assert best["value_date"] == "2020-03-11"
    program("report", "f.h5")
    assert "2020-03-09 to 2020-03-13" in (program.folder / "f.html").read_text()
    program.write("e.csv", "day\n2020-03-05\n2020-04-01 12:00")
    sweep = f"{start}\nsample = {{ design = 'table', file = 'e.csv' }}\n" + outputs(d="day")
    assert program.sweep(sweep, model=model)["d"].tolist() == [4, 31.5]


@pytest.mark.parametrize("name", ["draw", "chain"])
def test_a_column_may_have_the_name_of_a_dimension(program, name):
    fit(program, STILL, f"t,{name}\n1,3", "a.uniform = [0, 9]", f"{name} = 'poisson(a)'")
    program("report", "f.h5")
    assert draws_of(program, group="posterior_predictive")[f"{name}_"].shape == (4, 1000, 1)


def test_check_refuses_what_fit_would(program):
    data = "t,y\n" + "".join(f"{t},1\n" for t in range(1, 30_000))
    fit(program, STILL, data, "a.uniform = [0, 9]", "y = 'poisson(a)'", status=2)
    assert "more numbers than the limit" in program("check", "f.toml", status=2).stderr


def test_a_fit_takes_the_lock_that_a_run_does(program):
    with (program.folder / "f.h5.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "already writing" in program("fit", SCHOOL.write(program), status=1).stderr
    assert not (program.folder / "f.h5").exists()


def test_the_earlier_fit_stays_at_its_path_until_the_new_one_takes_it(program):
    fit_decay(program)
    before = (program.folder / "f.h5").read_bytes()
    program.write("kill.c", KILLER)
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-o", "kill.so", "kill.c"], cwd=program.folder, check=True
    )
    program("fit", "f.toml", "--seed", 1, status=-9, LD_PRELOAD=str(program.folder / "kill.so"))
    assert (program.folder / "f.h5").read_bytes() == before
    program("fit", "f.toml", "--seed", 1)
    left = {path.name for path in program.folder.iterdir()} - {
        "m.model",
        "d.csv",
        "kill.c",
        "kill.so",
    }
    assert left == {"f.toml", "f.h5", "f.earlier.h5"}


def test_a_full_disk_is_named_plainly(program):
    fit_decay(program)
    said = program(
        "fit", "f.toml", "-o", "g.h5", before=["prlimit", "--fsize=200000"], status=1
    ).stderr
    assert "File too large; make room" in said and "HDF5" not in said
    disk = program.folder / "small"
    disk.mkdir()
    with namespace("--mount", f"mount -t tmpfs -o size=100k none {disk}") as inside:
        said = program(
            "fit", program.folder / "f.toml", "-o", disk / "g.h5", before=inside, status=1
        ).stderr
    assert "No space left on device; make room" in said and "HDF5" not in said


def test_the_best_fit_says_where_its_priors_kept_it_from_looking(program):
    data = "t,y\n" + "".join(f"{t},{20 if t < 9 else 40}\n" for t in range(1, 20))
    priors = "a.normal = { mean = 10, sd = 0.3 }\nc.normal = { mean = 9, sd = 2 }"
    said = fit(program, STILL, data, priors, "y = 'poisson(if(t < c, a, 2*a))'", "--best").stderr
    assert "far out in the prior of 'a'" in said and "has steps in 'c'" in said
    assert "does not fit" not in said
