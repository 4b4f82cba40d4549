"""Result files: their layout, their readers, their repeatability, and the audit."""

import os
import platform
import re
import shutil
import subprocess

import h5py
import numpy as np
import pytest
import xarray
from scipy import stats
from scipy.integrate import solve_ivp

from program import DATA, STUDIES, assert_same_bits, dengue_rows


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
@pytest.mark.parametrize("fresh", [True, False], ids=["written now", "format 1"])
def test_xarray_reads_named_axes(program, engine, fresh):
    if fresh:
        program("run", DATA / "format-1.toml")
    else:
        shutil.copy(DATA / "format-1.h5", program.folder)
    with xarray.open_dataset(program.folder / "format-1.h5", engine=engine) as data:
        assert data["last"].dims == ("scenario", "gamma", "sample")
        assert data["I"].dims == ("scenario", "gamma", "kept_sample", "time")
        assert list(data.scenario.values) == ["usual", "no_contact"]
        assert "I(0)" in data["last"].coords
        # Without contact, I decays as exp(-gamma*t).
        alone = data.sel(scenario="no_contact", gamma=0.2)
        np.testing.assert_allclose(alone["last"], data["I(0)"] * np.exp(-2), rtol=1e-8)
        np.testing.assert_allclose(alone["I"].sel(time=5), data["I(0)"][:2] * np.exp(-1), rtol=1e-8)
        assert (data.status == 1).all()
        assert data.status.flag_meanings.split()[:2] == ["not_computed", "ok"]
        assert (data.format_version, data.seed, data.method) == (3 if fresh else 1, 7, "msdtm")
        assert data.attrs["sweep"] == (DATA / "format-1.toml").read_text()
        exported = program.table("export", "format-1.h5")
        assert [row["last"] for row in exported] == list(data["last"].values.ravel())


def test_a_sweep_of_one_row_has_scalars(program):
    program.sweep('model = "sir"\ntime.end = 0')
    with xarray.open_dataset(program.folder / "out.h5") as data:
        assert (data.final_S.shape, float(data.final_S)) == ((), 999)


@pytest.mark.slow
def test_a_million_rows_are_the_same_to_the_bit_for_any_threads(program):
    sweep = dengue_rows(10**6, "trajectories = { save = ['I_1'], times = [1, 10], keep = 5000 }")
    first = program.sweep(sweep, "--threads", 1)
    for threads in (2, 3):
        assert_same_bits(first, program.sweep(sweep, "--threads", threads))
    with xarray.open_dataset(program.folder / "out.h5") as data:
        assert dict(data.top.sizes) == {"tau_1": 10, "sample": 100_000}
        assert (data.top[:, :5000].values >= data.I_1.values.max(axis=2)).all()
    with h5py.File(program.folder / "out.h5") as file:
        assert file["top"].dims[0][0].name == "/tau_1"


@pytest.mark.slow
def test_memory_is_small_and_does_not_grow_with_the_rows(program):
    peaks = []
    for rows in (10**6, 10**7):
        program("compile", program.write("s.toml", dengue_rows(rows)))
        done = program("run", "s.toml", "--overwrite", "--threads", 2, before=["time", "-f", "%M"])
        peaks.append(int(done.stderr.split()[-1]) / 1024)
    assert peaks[0] < 200
    assert peaks[1] < peaks[0] + 2


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="these are x86 vector widths")
@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_each_vector_width_and_compiler_matches_scipy(program, precision):
    sweep = f"""time.end = 5
        solver.precision = "{precision}"
        grid.a = {{ from = 0.1, to = 1, count = 21 }}"""
    model = "param a = 1\nx' = a*cos(t)*sqrt(x) - log(x) + exp(-x) - x^a/9\nx(0) = 2"

    def rate(t, x, a):
        return a * np.cos(t) * np.sqrt(x) - np.log(x) + np.exp(-x) - x**a / 9

    exact = solve_ivp(rate, (0, 5), [2.0] * 21, args=(np.linspace(0.1, 1, 21),), rtol=1e-12, atol=0)
    settings = [{"EPISWEEP_ARCH": arch} for arch in ("sse2", "avx2", "avx512")]
    if clang := shutil.which("clang++-19") or shutil.which("clang++"):
        settings.append({"EPISWEEP_CXX": clang, "EPISWEEP_CACHE": str(program.folder / "cache")})
    for environment in settings:
        found = program.sweep(sweep, model=model, **environment)["final_x"]
        assert found.dtype == precision
        np.testing.assert_allclose(found, exact.y[:, -1], rtol=1e-8 if "64" in precision else 2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_every_shipped_study_runs_cleanly(program, study):
    log = program("run", study, "-o", "out.h5").stderr
    assert "ok, 0 failed" in log
    assert "warning" not in log
    difference = program.bookkeeping("out.h5", "audit_difference")
    # Whole counts are the same or not, so under chance an audit that passes finds no difference.
    assert difference == 0 if study == "elimination" else 0 < difference < 1e-7


def test_the_summary_counts_failed_rows_by_cause(program):
    model = "param a = 0\nparam b = 0\nx' = a*x^2 - b\nx(0) = 1\nnonnegative x"
    sweep = """time.end = 1
        scenarios = { fine = {}, pole = { a = 2 }, poles = { a = 3 }, drained = { b = 2 } }
        outputs.never = 'first_time(x > 5)'"""
    assert list(program.sweep(sweep, model=model)["status"]) == [1, 4, 4, 5]
    for words in ("1 row ok, 3 failed", "2 step_too_small", "1 negative", "'never' is NaN"):
        assert words in program.log


@pytest.mark.parametrize(
    ("model", "flags", "setting"),
    [
        ("x' = -x\nx(0) = 1", "--end 5 --method rk4 --step 1", "shorter step"),
        ("x' = -x\nx(0) = 1e-20", "--end 200 --atol 1e-11", "remove atol"),
        (
            "x' = y - 1e6\ny' = 0\nx(0) = 1\ny(0) = 1e6 + 0.01",
            "--end 9 --precision float32",
            "float64",
        ),
        ("x' = x^2\nx(0) = 1", "--end 1.2 --method nsfd --step 0.3", "unconfirmed"),
    ],
)
def test_the_audit_names_the_setting_to_change(program, model, flags, setting):
    warning = program("solve", program.write("m.model", model), *flags.split()).stderr
    assert warning.startswith("warning: the audit")
    assert setting in warning


def test_a_run_stores_its_audit(program):
    sweep = "time.end = 5\nsolver = { method = 'rk4', step = 1 }"
    found = program.sweep(sweep, model="x' = -x\nx(0) = 1")["final_x"]
    assert found == pytest.approx((1 - 1 + 1 / 2 - 1 / 6 + 1 / 24) ** 5)
    expected = abs(found - np.exp(-5)) / (np.exp(-5) + 1e-3)
    assert program.bookkeeping("out.h5", "audit_difference") == pytest.approx(expected)
    assert "shorter step" in program.log
    assert os.listdir(program.folder).count("out.h5") == 1


DISTRIBUTIONS = {
    "uniform = [2, 5]": stats.uniform(2, 3),
    "loguniform = [1e-3, 10]": stats.loguniform(1e-3, 10),
    "normal = { mean = 3, sd = 2 }": stats.norm(3, 2),
    "normal = { mean = 0.3, sd = 1, min = 0, max = 2 }": stats.truncnorm(-0.3, 1.7, 0.3, 1),
    "normal = { mean = 0, sd = 1, min = 7 }": stats.truncnorm(7, np.inf),
    "lognormal = { median = 2, sigma = 0.5 }": stats.lognorm(0.5, scale=2),
    "triangular = { min = 1, mode = 2, max = 5 }": stats.triang(0.25, 1, 4),
    "beta = { a = 2, b = 5 }": stats.beta(2, 5),
    "gamma = { shape = 3, scale = 0.5 }": stats.gamma(3, scale=0.5),
}


def test_latin_draws_fall_in_scipys_strata_for_every_distribution(program):
    forms = [*DISTRIBUTIONS, "integer = [-1, 2]", "choice = [7, 0.5]"]
    model = "".join(f"param p{i} = 0\n" for i in range(len(forms)))
    vary = "".join(f"p{i}.{form}\n" for i, form in enumerate(forms))
    result = program.sweep(
        f"[sample]\ndesign = 'lhs'\ncount = 1000\n[sample.vary]\n{vary}", model=model
    )
    for i, law in enumerate(DISTRIBUTIONS.values()):
        assert sorted(np.floor(1000 * law.cdf(result[f"p{i}"]))) == list(range(1000)), forms[i]
    assert sorted(result["p9"]) == sorted([-1, 0, 1, 2] * 250)
    assert sorted(result["p10"]) == sorted([7, 0.5] * 500)


@pytest.mark.slow
@pytest.mark.parametrize(("precision", "lanes"), [("float64", "2d"), ("float32", "4s")])
def test_arm_gets_vector_code(program, precision, lanes):
    compiler = shutil.which("clang++-19")
    if compiler is None:
        pytest.skip("clang++-19 is not installed")
    program.write("s.toml", dengue_rows(10_000, f"solver.precision = '{precision}'"))
    source = program("compile", "s.toml", "--backend", "cpu", "--emit", "source").stdout
    command = [
        compiler,
        "--target=aarch64-linux-gnu",
        "-std=c++17",
        "-O2",
        "-S",
        "-o-",
        "-xc++",
        "-",
    ]
    assembly = subprocess.check_output(command, input=source, text=True)
    assert len(re.findall(rf"fmla\s+v\d+\.{lanes}", assembly)) > 200
