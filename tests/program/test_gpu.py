"""The CUDA back end, by executing the PTX that NVRTC made.

Tests on the `gpu` fixture run on real hardware where there is some. Those on `stand_in` need its
pretend devices or its injected errors.
"""

import csv
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from program import BUILD, DATA, MODELS, ROOT, STUDIES, assert_same_bits, dengue_rows, reduced

CUDA = ["--backend", "cuda"]
SOLVERS = {
    "adaptive": "",
    "fixed": "order = 6\nstep = 0.05",
    "rk4": "method = 'rk4'\nstep = 0.01",
    "nsfd": "method = 'nsfd'\nstep = 0.01\nnsfd_rate = 'a'",
}
POLE = "param a = 1\nx' = a*x^2\ny' = -1.5*a\nx(0) = 1\ny(0) = 1\nnonnegative y"


def on_both(program, sweep, model=None, **environment):
    cpu = program.sweep(sweep, "--backend", "cpu", model=model, output="cpu.h5")
    gpu = program.sweep(sweep, *CUDA, "--threads", 2, model=model, **environment)
    assert set(program.bookkeeping("out.h5", "backend")) == {2}
    return cpu, gpu


def assert_close(cpu, gpu, tolerance):
    assert cpu.keys() == gpu.keys()
    for name, values in cpu.items():
        if values.dtype.kind == "f":
            np.testing.assert_allclose(gpu[name], values, tolerance, tolerance / 1000, err_msg=name)
        else:
            np.testing.assert_array_equal(gpu[name], values)


def launches(program):
    lines = (program.folder / "driver.log").read_text().splitlines()
    return [line.split()[2:] for line in lines if line.startswith("launch episweep_solve")]


def quick_only(quick, values):
    return [
        value if value in quick else pytest.param(value, marks=pytest.mark.slow) for value in values
    ]


@pytest.mark.slow
@pytest.mark.parametrize("precision", quick_only(["float64"], ["float64", "float32"]))
@pytest.mark.parametrize("study", quick_only(["dengue-treatment", "plant-control"], STUDIES))
def test_shipped_studies_agree_with_the_cpu(gpu, study, precision):
    sweep = reduced(study)
    if "[replicates]" not in sweep:  # which are always in float64
        sweep += f"\n[solver]\nprecision = '{precision}'"
    if precision == "float32":  # which has too few digits for an equilibrium
        sweep = sweep.replace('"equilibrium(', '"final(')
    assert_close(*on_both(gpu, sweep), 1e-7 if precision == "float64" else 5e-4)
    assert "warning" not in gpu.log


def reference_solutions():
    groups = {}
    for row in csv.DictReader((DATA / "reference-solutions.csv").read_text().splitlines()):
        groups.setdefault((row["model"], row["setting"]), []).append(row)
    for (model, setting), rows in groups.items():
        for precision in ("float64", "float32"):
            marks = [] if (model, precision) == ("dengue", "float64") else [pytest.mark.slow]
            yield pytest.param(rows, precision, id=f"{model} {setting} {precision}", marks=marks)


@pytest.mark.parametrize(("rows", "precision"), list(reference_solutions()))
def test_models_match_the_reference_solutions(gpu, rows, precision):
    times = sorted({float(row["t"]) for row in rows})
    tight = precision == "float64"
    result = gpu.sweep(
        f"""model = "{rows[0]["model"]}"
        time.end = {times[-1]}
        set = {{ {rows[0]["setting"].replace(" ", ", ")} }}
        solver = {{ precision = "{precision}", rtol = {1e-12 if tight else 1e-6}, atol = 1e-16 }}
        trajectories = {{ save = {sorted({row["state"] for row in rows})}, times = {times} }}""",
        *CUDA,
    )
    for row in rows:
        found = result[row["state"]][times.index(float(row["t"]))]
        assert found == pytest.approx(float(row["value"]), rel=1e-8 if tight else 1e-4, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("precision", quick_only(["float64"], ["float64", "float32"]))
@pytest.mark.parametrize("method", quick_only(["adaptive", "rk4"], SOLVERS))
def test_every_method_at_awkward_sizes_with_failing_rows(gpu, method, precision):
    """x = 1/(1 - a*t). Rows with a = 0.9 go negative, and those with 40 meet their pole first."""
    for count in (1, 31, 33, 1025):
        sweep = f"""time.end = 1
            [solver]\nprecision = "{precision}"\n{SOLVERS[method]}
            [sample]\ndesign = "random"\ncount = {count}\nvary.a.choice = [0.1, 0.3, 0.5, 0.9, 40]
            [outputs]\nlast = "final(x)"\ntop = "peak(x*y)"\nwhen = "first_time(x > 1.05)"
            mid = "at(x, 0.55)"\narea = "integral(x)"
            [trajectories]\nsave = ["x"]\nnew = "incidence(a)"\ntimes = [0, 0.33, 1]\nkeep = 700"""
        cpu, found = on_both(gpu, sweep, POLE)
        assert_close(cpu, found, 1e-7 if precision == "float64" else 1e-4)
        a, sound = found["a"], found["a"] <= 0.5
        assert a.tobytes() == cpu["a"].tobytes()
        assert ((found["status"] == 1) == sound).all()
        assert np.isnan(found["last"][~sound]).all()
        accuracy = 1e-2 if method == "nsfd" else 1e-7 if precision == "float64" else 1e-5
        np.testing.assert_allclose(found["last"][sound], 1 / (1 - a[sound]), accuracy)
    assert 0 < sound.sum() < count


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.slow
def test_every_function_agrees_with_the_cpu(gpu, precision):
    model = """param a = 0.3
        x' = sin(t)*exp(-y) + log(2 + x^2)/9 + sqrt(1 + y^2)/9 - atan(x) + (2 + x^2)^a/9
        y' = tanh(x) - sinh(y) + tan(cos(x)/3) + cosh(x)/99 + 1/(1 + exp(-x))
        x(0) = 1\ny(0) = 0"""
    sweep = f"time.end = 3\ngrid.a = [0.2, 0.7]\nsolver.precision = '{precision}'"
    assert_close(*on_both(gpu, sweep, model), 1e-8 if precision == "float64" else 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("design", ["random", "lhs", "sobol", "saltelli", "morris", "table"])
def test_both_back_ends_draw_the_same_bits(gpu, design):
    vary = """count = 70\n[sample.vary]
        a.loguniform = [1e-3, 10]\nb.normal = { mean = 1, sd = 2, min = 0 }
        c.lognormal = { median = 2, sigma = 1 }\nd.triangular = { min = 0, mode = 1, max = 3 }
        e.beta = { a = 2, b = 3 }\nf.integer = [1, 6]
        i.gamma = { shape = 0.5, scale = 2 }\nj.gamma = { shape = 0.002, scale = 2 }"""
    gpu.write("t.csv", "a,b,c,d,e,f\n" + "".join(f"{i},2,3,4,5,6\n" for i in range(70)))
    sweep = f"""grid.g = [1, 2]\nscenarios = {{ one = {{}}, two = {{ h = 5 }} }}
        [sample]\ndesign = "{design}"\n{'file = "t.csv"' if design == "table" else vary}"""
    model = "".join(f"param {name} = 1\n" for name in "abcdefghij") + "y = a*b + c*d + e*f + g*h"
    assert_same_bits(*on_both(gpu, sweep, model))


@pytest.mark.slow
def test_a_large_model_is_rolled_and_agrees_with_the_cpu(gpu):
    chain = (f"x{i}' = k*(x{i - 1}*x{(i + 7) % 60} - x{i})\nx{i}(0) = 0.5\n" for i in range(1, 60))
    model = "param k = 1\nx0' = -x0\nx0(0) = 1\n" + "".join(chain)
    assert_close(*on_both(gpu, "time.end = 2\ngrid.k = [1, 2]", model), 1e-8)
    assert ", rolled" in gpu("compile", "s.toml", *CUDA).stderr


@pytest.mark.slow
def test_two_devices_share_the_rows_by_cubin_and_by_ptx(stand_in):
    sweep = dengue_rows(1030, "solver = { order = 7, mixed = false }")
    cpu, both = on_both(stand_in, sweep, STAND_IN_DEVICES="80,990")
    assert_same_bits(cpu, both)
    log = (stand_in.folder / "driver.log").read_text()
    assert {"load cubin", "load ptx", "leaked 0"} <= set(log.splitlines())
    assert {device for device, *_ in launches(stand_in)} == {"0", "1"}
    assert len({stream for _, stream, _ in launches(stand_in)}) == 4

    (stand_in.folder / "driver.log").unlink()
    assert_same_bits(cpu, stand_in.sweep(sweep, "--devices", 1, STAND_IN_DEVICES="80,990"))
    assert {device for device, *_ in launches(stand_in)} == {"1"}
    assert "no GPU 2" in stand_in("run", "s.toml", "--devices", 2, status=1).stderr


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("launch_ms", ["0", "1e9"])
def test_a_warp_takes_its_careful_steps_together(stand_in, launch_ms, seed):
    """Half of the rows sink out of float32's range, each at its own time. If every thread took
    such steps as they came, a warp would do twice the float64 work of its average thread.

    Where a launch ends changes the counts. The shortest and the longest do not hang on the clock.
    """
    model = "param k = 1; x' = -k*x*y; y' = 0.01*(1 - y); x(0) = 1; y(0) = 0.5"
    sweep = "time.end = 100\nsample = { design = 'lhs', count = 4000, vary.k.uniform = [0.1, 2] }"
    device = {"STAND_IN_DEVICES": "89", "EPISWEEP_LAUNCH_MS": launch_ms}
    found = stand_in.sweep(sweep, *CUDA, "--seed", seed, model=model, **device)
    assert "float32 above" in stand_in.log
    np.testing.assert_allclose(found["final_x"], np.exp(-found["k"] * (50 + 50 / np.e)), 2e-5)
    lines = (stand_in.folder / "driver.log").read_text().splitlines()
    counts = [line.split()[2:] for line in lines if line.startswith("counts episweep_solve")]
    _, by_warp, _, _, by_thread, _ = np.sum(np.array(counts, dtype=int), axis=0)
    assert by_thread < 32 * by_warp < 1.25 * by_thread


@pytest.mark.slow
@pytest.mark.large
@pytest.mark.parametrize("store", ["", "store.rows = false"], ids=["rows", "sums"])
def test_on_a_real_gpu_the_bits_survive_threads_short_launches_and_ctrl_c(gpu, hardware, store):
    """With enough rows to fill it many times over, which is where a race would show."""
    if not hardware:
        pytest.skip("so many rows need a real GPU")
    sweep = f"""model = "malaria-speir-sei"\ntime.end = 3650\n{store}
        sample = {{ design = "random", count = 8e6, vary.b.uniform = [0.05, 0.5] }}
        outputs = {{ top = "peak(I_H)", last = "final(I_H)" }}"""
    whole = gpu.sweep(sweep, *CUDA)
    assert_same_bits(whole, gpu.sweep(sweep, *CUDA, "--threads", 2, EPISWEEP_LAUNCH_MS="0"))
    process = gpu.start("run", "s.toml", *CUDA, EPISWEEP_LAUNCH_MS="0")
    while "solving" not in process.stderr.readline():
        assert process.poll() is None
    time.sleep(0.3)
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=10)
    assert process.returncode == 3
    gpu("run", "s.toml")
    assert_same_bits(whole, gpu.read("s.h5"))


LONG_ROWS_MODEL = "param k = 1\nparam s = 1\nx' = -k*(x - s)\nx(0) = 0"
LONG_ROWS = """model = "m.model"
    time.end = 1
    solver.max_steps = 2e9
    grid.k = [0, 1e12]
    sample = { design = "lhs", count = 64, vary.s.uniform = [1, 2] }"""


def test_a_long_row_takes_many_short_launches_and_ctrl_c_stops_it(stand_in):
    stand_in.write("m.model", LONG_ROWS_MODEL)
    sweep = stand_in.write("s.toml", LONG_ROWS)
    process = stand_in.start("run", sweep, *CUDA)
    stand_in.wait_for_a_commit("s.h5.partial")
    before = len(launches(stand_in))
    while len(launches(stand_in)) < before + 5:
        assert process.poll() is None
        time.sleep(0.02)
    process.send_signal(signal.SIGINT)
    assert "64 of 128 rows kept" in process.communicate(timeout=30)[1]
    assert process.returncode == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault",
    [
        {"STAND_IN_MEMORY": "110000"},
        {"STAND_IN_FAIL": "cuMemAllocHost:2:2"},
        {"STAND_IN_FAIL": "cuLaunchKernel:5:2"},
    ],
)
def test_out_of_memory_shrinks_the_batch_and_retries(stand_in, fault):
    sweep = dengue_rows(1030, "solver = { order = 7, mixed = false }")
    assert_same_bits(*on_both(stand_in, sweep, **fault))
    assert "ran out of memory; trying again" in stand_in.log
    assert "leaked 0" in (stand_in.folder / "driver.log").read_text()


def test_no_memory_at_all_is_an_error(stand_in):
    sweep = stand_in.write("s.toml", dengue_rows(1030, "solver = { order = 7, mixed = false }"))
    error = stand_in("run", sweep, *CUDA, status=1, STAND_IN_MEMORY="2000").stderr
    assert "cuMemAlloc failed: out of memory" in error


def test_a_device_error_stops_the_run_and_keeps_finished_blocks(stand_in):
    sweep = "time.end = 1\ngrid.k = { from = 0, to = 1, count = 9000 }"
    model = "param k = 1\nx' = -k*x\nx(0) = 1"
    whole = stand_in.sweep(sweep, "--backend", "cpu", model=model, output="cpu.h5")
    # Two streams cannot begin a fourth batch before they have written two.
    run = ["run", "s.toml", *CUDA, "--threads", 2]
    error = stand_in(*run, status=1, STAND_IN_FAIL="episweep_draw:4:719").stderr
    # The error stays with the context, so the other stream's next call may be the first to tell.
    assert re.search(r"error: cu\w+ failed: unspecified launch failure", error)
    assert set(stand_in.bookkeeping("s.h5.partial", "backend")) == {0, 2}
    log = stand_in("run", "s.toml", "--backend", "cpu").stderr
    assert re.search(r"resuming with (4,096|6,144) rows", log)
    assert "warning: earlier blocks were solved on the back end cuda" in log
    assert_close(whole, stand_in.read("s.h5"), 1e-7)


@pytest.mark.slow
def test_an_old_driver_is_named(stand_in):
    sweep = stand_in.write("s.toml", 'model = "sir"\ntime.end = 1')
    cache = {"EPISWEEP_CACHE": str(stand_in.folder / "cache")}
    old = stand_in("run", sweep, *CUDA, status=1, STAND_IN_VERSION="11080", **cache).stderr
    assert "driver is too old: it supports CUDA 11.8" in old
    if "NVRTC:                13" in stand_in("doctor").stdout:
        old = stand_in("run", sweep, *CUDA, status=1, STAND_IN_VERSION="12040", **cache).stderr
        assert "supports CUDA 12.4, which is older than NVRTC 13" in old


def test_cuda_without_a_gpu_exits_1(program):
    assert "cannot use a GPU" in program("run", "dengue-treatment", *CUDA, status=1).stderr
    assert list(program.folder.iterdir()) == []


@pytest.mark.slow
def test_a_node_without_nvrtc_runs_from_the_cache(stand_in):
    sweep = stand_in.write("s.toml", 'model = "sir"\ntime.end = 1')
    cache = {"EPISWEEP_CACHE": str(stand_in.folder / "cache")}
    bare = {**cache, "EPISWEEP_NVRTC": "/nonexistent"}
    assert "--arch sm_80" in stand_in("run", sweep, *CUDA, status=1, **bare).stderr
    stand_in("compile", sweep, "--arch", "sm_80", **cache)
    stand_in("run", sweep, *CUDA, EPISWEEP_CXX="/nonexistent", **bare)


def test_doctor_tests_each_back_end(gpu):
    report = gpu("doctor").stdout
    for line in ("compiler", "vector width", "driver", "NVRTC", "GPU 0"):
        assert f"\n{line}: " in report
    assert re.search(r"self-test, cpu: +ok", report)
    assert re.search(r"self-test, GPU 0: +ok", report)


def test_doctor_fails_on_a_faulty_gpu(stand_in):
    report = stand_in("doctor", status=1, STAND_IN_FAIL="cuLaunchKernel:3:719").stdout
    assert re.search(r"self-test, GPU 0: +FAILED: cuLaunchKernel failed", report)


@pytest.mark.slow
@pytest.mark.parametrize(
    "architecture", quick_only(["sm_80"], ["sm_75", "sm_80", "sm_90", "sm_120"])
)
@pytest.mark.parametrize("model", quick_only(["dengue", "sir"], MODELS))
def test_shipped_models_compile_to_cubins_that_mostly_fit_in_registers(
    stand_in, model, architecture
):
    sweep = stand_in.write("s.toml", stand_in("init", model).stdout)
    done = stand_in("compile", sweep, "--arch", architecture, "--emit", "cubin", "-o", "k.cubin")
    assert (stand_in.folder / "k.cubin").read_bytes().startswith(b"\x7fELF")
    if architecture == "sm_80" and model not in ("seir-16-ages", "sir-50-districts"):
        assert "unrolled" in done.stderr
        spilled = int(re.search(r"(\d+) bytes spilled", done.stderr)[1])
        assert spilled < (2000 if model == "seir-age" else 512)  # that one has 13 states


@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_only_the_float64_rk4_kernel_has_float64_arithmetic(stand_in, precision):
    sweep = dengue_rows(10, f"solver = {{ method = 'rk4', step = 0.1, precision = '{precision}' }}")
    ptx = stand_in("compile", stand_in.write("s.toml", sweep), "--emit", "ptx").stdout
    solver = ptx.split(".entry episweep_solve")[1].split(".entry")[0]
    wide = set(re.findall(r"\b(\w+)[.\w]*\.f64", solver))
    # Inputs are stored in float64, so a row loads and converts them as it begins.
    assert (wide <= {"ld", "cvt"}) == (precision == "float32")


def test_the_translator_refuses_what_it_does_not_know():
    sys.path.insert(0, str(ROOT / "tests" / "stand_in"))
    from ptx_to_c import Unsupported, translate

    for instruction in ("bar.sync 0", "add.rz.f32 %f1, %f1, %f1", "ld.const.u32 %r1, [%rd1]"):
        with pytest.raises(Unsupported):
            translate(f".visible .entry k(.param .u32 a)\n{{\n{instruction};\n}}")


@pytest.mark.slow
def test_one_compiled_sweep_solves_many_batches_of_its_callers_rows(gpu):
    flags = ["--gtest_filter=Engine.*ThroughCuda", "--gtest_also_run_disabled_tests"]
    command = [BUILD / "tests" / "unit_tests", *flags]
    environment = {**gpu.environment, "STAND_IN_LOG": "/dev/null"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert "[  PASSED  ] 1 test" in done.stdout, done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("models", [1, pytest.param(12, marks=pytest.mark.large)])
def test_gradients_agree_with_differences(gpu, models):
    environment = {**gpu.environment, "STAND_IN_LOG": "/dev/null", "TEST_ON_CUDA": "1"}
    environment["TEST_GRADIENT_MODELS"] = str(models)
    command = [BUILD / "tests" / "unit_tests", "--gtest_filter=Gradients.*"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert "[  PASSED  ] 3 tests" in done.stdout, done.stdout + done.stderr
