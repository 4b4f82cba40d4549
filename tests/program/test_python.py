"""The Python package, as it is built beside the program."""

import copy
import datetime
import gc
import inspect
import io
import os
import pickle
import subprocess
import sys
import threading
import time
import types
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fits import SCHOOL_DATA
from program import BUILD, CACHE, near

sys.path.insert(0, str(BUILD / "python"))
import episweep
from episweep import _core, _files

pytestmark = pytest.mark.filterwarnings("error::episweep.EpisweepWarning")

SWEEP = {
    "model": "sir",
    "time": {"end": 160},
    "grid": {"gamma": np.array([0.1, 0.2])},
    "sample": {"design": "lhs", "count": np.int64(50), "vary": {"beta": {"uniform": (0.3, 0.5)}}},
    "outputs": {"top": "peak(I)"},
}
SLOW_SWEEP = {**SWEEP, "solver": {"method": "rk4", "step": 1e-3}}
SLOW_SWEEP["sample"] = {**SWEEP["sample"], "count": 3000}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EPISWEEP_CACHE", str(CACHE))
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")


def sir_peak(beta, gamma):
    level = 1000 * gamma / beta
    return 1000 - level - level * np.log(999 / level)


def sir_function(**more):
    return episweep.function(
        "sir", end=160, inputs=["gamma", "beta"], outputs={"top": "peak(I)"}, **more
    )


def in_a_new_process(program, script):
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=program.environment,
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_each_command_is_a_function_with_its_flags():
    commands = _core.options_of_commands()
    for name, options in commands.items():
        function = getattr(episweep, name.replace("import", "import_sbml"))
        keywords = inspect.signature(function).parameters
        flags = {key[2:].replace("-", "_") for key, _, _ in options if key.startswith("--")}
        assert function.__doc__ and ("solver" in keywords or flags <= set(keywords)), name


def test_a_dict_gives_a_dataset_and_a_study_gives_the_commands_table(program):
    data = episweep.run(SWEEP)
    assert data.top.dims == ("gamma", "sample") and os.listdir() == []
    assert data.top.values == near(sir_peak(data.beta.values, data.gamma.values[:, None]), 1e-7)
    episweep.run(SWEEP, out=Path("a.h5"))
    printed = program("summary", "a.h5", "--where", "gamma=0.2", "--quantiles", "0.1,0.9").stdout
    for result in (data, "a.h5", xr.open_dataset("a.h5")):
        found = episweep.summary(result, where={"gamma": 0.2}, quantiles=[0.1, 0.9])
        assert found.equals(pd.read_csv(io.StringIO(printed), converters={"sd": float}))
    assert "What is the cheapest" in episweep.report(data, minimize="top").read_text()


def test_a_dataset_that_was_changed_is_not_taken_for_its_file():
    data = episweep.run(SWEEP, out="a.h5")
    episweep.summary(data.assign(twice=2 * data.top))
    for other in (data.isel(sample=slice(10)), data.assign(top=2 * data.top), 2 * data):
        with pytest.raises(episweep.InputError, match="this dataset"):
            episweep.summary(other)
    episweep.run(SWEEP, out="a.h5", seed=2, overwrite=True)
    with pytest.raises(episweep.InputError, match="one of them has changed"):
        episweep.summary(data)


def test_a_temporary_file_lasts_as_long_as_its_dataset_and_a_large_one_is_lazy(monkeypatch):
    monkeypatch.setattr(_files, "LAZY_BYTES", 100)
    data = copy.deepcopy(episweep.run(SWEEP).encoding), episweep.run(SWEEP)
    paths = [str(data[0]["source"]), str(data[1].encoding["source"])]
    gc.collect()
    top = data[1].top
    assert all(map(os.path.exists, paths)) and not top.variable._in_memory
    assert len(episweep.summary(data[1])) == 2
    del data
    gc.collect()
    assert not os.path.exists(paths[0]) and float(top.max()) > 400


def test_a_model_may_be_text_and_a_time_a_date():
    model = "param k = 1\nx' = -k*x; x(0) = 1"
    found = episweep.solve(
        model,
        start=datetime.date(2020, 3, 1),
        end=np.datetime64("2020-03-03"),
        every=1,
        set={"k": 0.5},
    )
    assert found["x"].to_numpy() == near(np.exp([0, -0.5, -1]), 1e-7)
    assert found["date"].tolist() == ["2020-03-01", "2020-03-02", "2020-03-03"]
    sweep = {"model": model, "time": {"start": pd.Timestamp("2020-03-01"), "end": 2}}
    data = episweep.run({**sweep, "trajectories": {"save": ["x"], "times": range(3)}})
    assert data.x.sel(time="2020-03-02") == near(np.exp(-1), 1e-7)
    assert episweep.check(model).startswith("this is a valid model")


def test_errors_and_warnings_are_pythons_own():
    assert issubclass(episweep.InputError, ValueError)
    with pytest.raises(episweep.InputError, match="did you mean 'beta'"):
        episweep.solve("sir", end=1, set={"bta": 1})
    with pytest.raises(episweep.InputError, match="nests more than"):
        loop = {"model": "sir"}
        loop["time"] = loop
        episweep.run(loop)
    with pytest.raises(TypeError, match="rtoll"):
        episweep.solve("sir", end=1, rtoll=1)
    with pytest.raises(OSError, match='backend="cpu"'):
        episweep.run(SWEEP, backend="cuda")
    with pytest.warns(episweep.EpisweepWarning, match="100 failed") as caught:
        episweep.run({**SWEEP, "solver": {"max_steps": 2}})
    assert caught[0].filename == __file__


def test_a_mistake_in_a_dict_is_named_by_its_keys():
    sample = {**SWEEP["sample"], "vary": {"beta": {"uniform": [0, 1]}, "gama": {"uniform": [0, 1]}}}
    with pytest.raises(episweep.InputError, match=r"^sample\.vary\.gama: the model has no"):
        episweep.run({**SWEEP, "sample": sample})
    with pytest.raises(episweep.InputError, match=r"^outputs\.top: unknown name 'J'"):
        episweep.function("sir", end=1, inputs=["beta"], outputs={"top": "peak(J)"})
    for part, path in [
        ({"grid": {"gamma": [1, None]}}, "grid.gamma.1"),
        ({"time": {"end": pd.NaT}}, "time.end"),
        ({"time": None}, "the sweep"),
    ]:
        with pytest.raises(episweep.InputError, match=f"^{path}: "):
            episweep.run({**SWEEP, **part})
    with pytest.warns(episweep.EpisweepWarning, match="sample.file: empty rows are left out"):
        gapped = pd.DataFrame({"beta": [0.2, np.nan, 0.4]})
        episweep.check({**SWEEP, "sample": {"design": "table", "file": gapped}})
    with pytest.raises(episweep.InputError, match="'beta' is given twice"):
        sir_function(set={"beta": 1})


@pytest.mark.parametrize("labels", [["01001", "10001"], ["1.1", "1.10"], [1, 2]])
def test_labels_and_axes_keep_their_types_in_every_table(labels):
    written = ", ".join(f'"{label}"' for label in labels)
    model = f"index g = {written}; param k = 1\nx[g]' = k - x[g]; x[g](0) = 0"
    sweep = {"model": model, "time": {"end": 1}, "grid": {"k": [1, 2]}, "scenarios": {"007": {}}}
    data = episweep.run({**sweep, "outputs": {"final_x": "final(x[g])"}})
    assert data.g.values.tolist() == labels
    for table in (episweep.export(data), episweep.summary(data)):
        assert table["g"].tolist() == 2 * labels and table["k"].tolist() == [1, 1, 2, 2]
        assert set(table["scenario"]) == {"007"}
    assert episweep.export(data, where={"g": labels[1]})["g"].tolist() == 2 * labels[1:]
    assert episweep.threshold(data, over="k", target="final_x > 1")["g"].tolist() == labels
    states = episweep.equilibria(model + "; I' = -I; I(0) = 1; infected I", by_group=True)
    assert states["g"].tolist() == [*map(str, labels), ""] and states["x"].isna().sum() == 1
    states = episweep.equilibria(
        model + "; I[g]' = -I[g]; I[g](0) = 1; infected I[g]", by_group=True
    )
    assert states["g"].tolist() == labels and states["stable"].tolist() == [True, True]


def test_a_notebook_shows_a_report_which_is_still_a_path():
    page = episweep.report(episweep.run(SWEEP))
    assert page == Path("sweep.html") and page.parent._repr_html_() is None
    assert page._repr_html_().startswith("<iframe") and "&lt;svg" in page._repr_html_()


def test_shards_and_jobs_and_the_doctor_have_functions(program):
    for shard in ("0/2", "1/2"):
        assert not episweep.run(SWEEP, out="a.h5", shard=shard)
    episweep.merge(Path().glob("a.shard-*"), out="a.h5")
    assert xr.open_dataset("a.h5").equals(episweep.run(SWEEP))
    script = episweep.submit(SWEEP, shards=2, out="b.h5", sbatch=["--mem=1G"], dry_run=True)
    assert "#SBATCH --mem=1G" in script
    subprocess.run(
        ["bash", "-c", script], env={**program.environment, "SLURM_ARRAY_TASK_ID": "1"}, check=True
    )
    assert "complete; 36 of 36 rows" in episweep.status("b.h5")
    assert "self-test, cpu:       ok" in episweep.doctor()


def test_a_function_owns_its_model_and_its_tables(program, monkeypatch):
    program.write("rate.csv", "t,r\n0,2\n9,2\n")
    program.write(
        "m.model", 'param k = 1; data r = linear("rate.csv", "t", "r"); x\' = k*r; x(0) = 0'
    )
    f = episweep.function("m.model", end=1, inputs=["k"])
    program.write("rate.csv", "t,r\n0,5\n9,5\n")
    program.write("m.model", "param k = 1; x' = 0; x(0) = 0")
    monkeypatch.chdir("/")
    for other in (f, copy.deepcopy(f), pickle.loads(pickle.dumps(f))):
        assert other([3])["final_x"] == near(6)


def test_a_function_with_times_gives_trajectories():
    model = "index a = 1..2; param k = 1\nx[a]' = -a*k*x[a]; x[a](0) = 1"
    saved = {"each": "x[a]", "lost": "incidence(k*x[1])"}
    f = episweep.function(model, inputs=["k"], times=[0, 1, 3], trajectories=saved, outputs={})
    rates, times = np.array([0.5, 1, 2, 3]), np.array([0, 1, 3])
    expected = np.exp(-rates[:, None, None] * np.array([1, 2])[:, None] * times)
    found = f(pd.DataFrame({"k": rates}))
    assert found["each"] == near(expected, 1e-6)
    assert found["lost"][:, 1:] == near(-np.diff(expected[:, 0]), 1e-6)
    assert episweep.function("sir", inputs=["beta"], times=[0, 1])([0.3])["S"][0] == 999


def test_a_daemon_thread_may_be_inside_a_call_at_the_exit(program):
    script = f"""import episweep, threading, time
from episweep._listener import BUSY
f = episweep.function("sir", end=160, inputs=["gamma", "beta"], outputs={{"top": "peak(I)"}})
def again():
    while True: f([[0.1, 0.3]]*1000)
sweep = {episweep._calls.sweep_text(SLOW_SWEEP)!r}
for work in (again, again, lambda: episweep.run(sweep, out="a.h5")):
    threading.Thread(target=work, daemon=True).start()
while len(BUSY) < 3: time.sleep(0.001)"""
    assert in_a_new_process(program, script) == ""


def test_a_function_has_the_bits_of_a_table_sweep():
    rows = pd.DataFrame(
        np.random.default_rng(1).uniform([0.3, 0.05], [0.6, 0.2], (3000, 2)),
        columns=["beta", "gamma"],
    )
    sweep = {**SWEEP, "grid": None, "sample": {"design": "table", "file": rows}}
    expected = episweep.run(sweep).top.values
    f = sir_function()
    assert f(rows[["gamma", "beta"]].to_numpy())["top"].tobytes() == expected.tobytes()
    assert f(rows[::-1])["top"].equals(pd.Series(expected)[::-1])
    assert (
        f([rows.gamma[7], rows.beta[7]]) == f(rows.iloc[7]) == {"top": expected[7], "status": "ok"}
    )
    assert f({"gamma": 0.1, "beta": [0.3, 0.4]})["top"] == near(
        sir_peak(np.array([0.3, 0.4]), 0.1), 1e-7
    )
    assert f(np.empty((0, 2)))["top"].shape == (0,)
    for bad, complaint in [
        ([[1, 2, 3]], "shape"),
        ({"beta": 1}, "no column 'gamma'"),
        ([[1, np.nan]], "'beta' is NaN in row 0"),
        ([["a", 1]], "give a number"),
    ]:
        with pytest.raises(episweep.InputError, match=complaint):
            f(bad)


@pytest.mark.slow
def test_a_function_gives_arrays_and_tells_of_failed_and_of_inaccurate_rows():
    model = "index a = 1..3; param k = 1\nx[a]' = k*x[a]^2/a; x[a](0) = 1"
    f = episweep.function(model, end=1, inputs=["k"], outputs={"last": "final(x[a])"})
    with pytest.warns(episweep.EpisweepWarning, match="some rows failed"):
        found = f([0.5, 2])
    assert found["last"][0] == near(1 / (1 - 0.5 / np.arange(1, 4)), 1e-7)
    assert np.isnan(found["last"][1]).all() and found["status"][0] == "ok" != found["status"][1]
    with pytest.warns(episweep.EpisweepWarning, match="take a shorter step"):
        sir_function(method="rk4", step=4)([0.1, 0.5])


def test_a_function_counts_dates_and_durations_in_days():
    model = "param close = 1; param k = 1\nx' = if(t < close, k, 0); x(0) = 0"
    f = episweep.function(model, start=datetime.date(2020, 3, 1), end=60, inputs=["close"])
    dates = pd.Series(pd.to_datetime(["2020-03-06", "2020-03-16"]))
    for days in (
        dates,
        dates.dt.date,
        dates.dt.tz_localize("Asia/Tokyo"),
        dates - pd.Timestamp("2020-03-01"),
        list(dates.values),
    ):
        assert f({"close": days})["final_x"] == near([5, 15])
    zoned = episweep.function(
        model, start=pd.Timestamp("2020-03-01", tz="America/Lima"), end=60, inputs=["close"]
    )
    assert zoned({"close": dates})["final_x"] == near([5, 15])
    with pytest.warns(episweep.EpisweepWarning, match="'k' is not among the inputs"):
        f({"close": 1, "k": 2})
    with pytest.raises(episweep.InputError, match="`start` is not one"):
        sir_function()({"gamma": 1, "beta": dates})
    lengths = np.array([5, 36], "timedelta64[h]").astype("timedelta64[ns]")
    data = episweep.run({"model": model, "time": {"end": 60}, "grid": {"close": lengths}})
    assert data.final_x.values == near([5 / 24, 1.5])


def test_a_function_serves_threads_pickles_and_forks(program):
    f = sir_function()
    assert pickle.loads(pickle.dumps(f))([0.1, 0.3]) == f([0.1, 0.3])
    script = """import episweep, multiprocessing, concurrent.futures
f = episweep.function("sir", end=160, inputs=["gamma", "beta"], outputs={"top": "peak(I)"})
def top(beta): return f([0.1, beta])["top"]
betas = [0.3 + i/1000 for i in range(100)]
alone = list(map(top, betas))
with concurrent.futures.ThreadPoolExecutor(4) as pool: print(list(pool.map(top, betas)) == alone)
with multiprocessing.get_context("fork").Pool(2) as pool: print(pool.map(top, betas) == alone)"""
    assert in_a_new_process(program, script) == "True\nTrue\n"


@pytest.mark.slow
def test_other_threads_run_and_a_notebook_sees_progress(monkeypatch):
    shown = []
    handle = types.SimpleNamespace(update=lambda data, raw: shown.append(data["text/plain"]))
    display = types.SimpleNamespace(display=lambda data, raw, display_id: handle)
    shell = types.SimpleNamespace(kernel=None)
    monkeypatch.setitem(
        sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell, display=display)
    )
    worker = threading.Thread(target=episweep.run, args=[SLOW_SWEEP], kwargs={"threads": 1})
    worker.start()
    while worker.is_alive() and not shown:
        time.sleep(0.01)
    assert worker.is_alive() and "%" in shown[0] and "rows/s" in shown[0]
    worker.join()
    assert shown[-1] == ""


@pytest.mark.slow
def test_ctrl_c_stops_a_run_which_then_resumes(program):
    sweep = episweep._calls.sweep_text(SLOW_SWEEP)
    script = f"""import episweep, logging, os, signal, sys
from episweep._listener import Listener
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits SIG_IGN
Listener.progress = lambda self, share, *_: share > 0.1 and os.kill(os.getpid(), signal.SIGINT)
try:
    episweep.run({sweep!r}, out="a.h5", threads=1)
except KeyboardInterrupt:
    print("stopped", os.path.exists("a.h5"))
Listener.progress = lambda *_: None
logging.basicConfig(stream=sys.stdout, level="INFO")
print(int((episweep.run({sweep!r}, out="a.h5").status == 1).sum()))"""
    printed = in_a_new_process(program, script)
    assert (
        printed.startswith("stopped False")
        and "resuming with" in printed
        and printed.endswith("6000\n")
    )


def test_it_works_while_other_hdf5_libraries_hold_the_file():
    data = episweep.run(SWEEP, out="a.h5")
    with netCDF4.Dataset("a.h5") as other, xr.open_dataset("a.h5", engine="h5netcdf") as third:
        assert episweep.run(SWEEP, out="a.h5").equals(data)
        assert (other["top"][:] == data.top.values).all() and third.top.equals(data.top)


@pytest.mark.slow
def test_a_fit_of_a_dataframe_goes_on_to_a_decision():
    cases = pd.read_csv(SCHOOL_DATA, parse_dates=["date"]).set_index("date")
    priors = {"beta": {"uniform": [0, 5]}, "gamma": {"uniform": [0, 2]}}
    common = {
        "model": "sir",
        "time": {"start": datetime.date(1978, 1, 21), "end": 14},
        "set": {"N": 763},
    }
    spec = {
        **common,
        "fit": {
            "data": cases,
            "time": "date",
            "priors": priors,
            "observe": {"in_bed": "negative_binomial(I, 10)"},
        },
    }
    fit = episweep.fit(spec)
    assert fit["parameter"].tolist() == ["beta", "gamma"] and -80 < fit.attrs["log_evidence"] < -60
    assert episweep.fit(spec, best=True)["value"][0] == near(fit["mean"][0], 0.01)
    assert "Priors and posteriors" in episweep.report(fit).read_text()
    ahead = episweep.forecast(fit, until=datetime.date(1978, 2, 6), quantiles=[0.1, 0.9])
    assert ahead["horizon"].tolist() == [1, 1, 2, 2] and ahead["value"][0] < ahead["value"][1]
    sweep = {**common, "sample": {"design": "posterior", "file": fit}, "outputs": {"b": "beta"}}
    assert float(episweep.run(sweep).b.mean()) == near(fit["mean"][0])
    derived = fit.set_index("parameter")[["mean", "median"]].T.reset_index(drop=True)
    derived.columns.name, sweep["sample"] = None, {"design": "table", "file": derived}
    assert "fit" in derived.attrs and episweep.run(sweep).b.values.tolist() == [*derived["beta"]]
    first = episweep.fit(spec, out="f.h5")
    episweep.fit(spec, out="f.h5", seed=2)
    with pytest.raises(episweep.InputError, match="no longer holds this table's fit"):
        episweep.report(first)
    with pytest.warns(episweep.EpisweepWarning, match="R0 < 1 is not enough"):
        branches = episweep.equilibria("sis-treatment", over={"beta": (0.1, 0.7)})
    assert branches.query("point == 'fold'")["beta"].tolist() == [near(2 / 9, 1e-8)]
