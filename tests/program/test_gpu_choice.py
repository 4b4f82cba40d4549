"""Which back end and which GPUs a run takes, and what it does with those that will not serve."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from program import Program, assert_same_bits, dengue_rows, near

DECAY = "param k = 1\nx' = -k*x\nx(0) = 1"
MANY = "time.end = 1\ngrid.k = { from = 0, to = 1, count = 2000 }\n"
FAST = {"STAND_IN_CLOCK": "90000000"}
SPIN = "param k = 1\nx' = k*y\ny' = -k*x\nx(0) = 1\ny(0) = 0"


def spins(rows, most, more=""):
    """A row takes about as many steps as its `k`."""
    return f"time.end = 1\ngrid.k = {{ from = 0, to = {most}, count = {rows} }}\n{more}"


def choice(program, sweep, **environment):
    """What `run` says of its back end, and whether it has started CUDA. The run is then stopped."""
    program.write("m.model", SPIN)
    log = program.folder / program.write("driver.log", "")
    path = program.write("s.toml", f"model = 'm.model'\n{sweep}")
    process = program.start("run", path, "--overwrite", "--threads", 1, **environment)
    said = next(line for line in process.stderr if line.startswith("back end: "))
    process.kill()
    process.communicate()
    return said.removeprefix("back end: ").strip(), "cuInit" in log.read_text()


def test_auto_takes_the_faster_and_says_why(stand_in):
    long_rows = spins(20_000, 4e5)
    by_gpu, _ = choice(stand_in, long_rows, **FAST)
    assert re.fullmatch(r"cuda, as the GPU should be about [\d.]+ times as fast.* thread", by_gpu)
    assert choice(stand_in, long_rows, **FAST)[0] == by_gpu
    by_cpu, _ = choice(stand_in, long_rows, STAND_IN_CLOCK="9000")
    assert by_cpu.startswith("cpu, as 1 CPU thread should")
    by_cpu, _ = choice(stand_in, long_rows, STAND_IN_VERSION="11080")
    assert by_cpu.startswith("cpu, as the NVIDIA driver is too old")


def test_auto_starts_no_gpu_that_cannot_pay(stand_in):
    few = "cpu, as so few rows would not fill a GPU"
    short = "cpu, as starting a GPU would take longer than it saves"
    assert choice(stand_in, spins(3, 4e5), **FAST) == (few, False)
    assert choice(stand_in, spins(20_000, 50), **FAST) == (short, False)
    fixed = "solver = {{ method = 'rk4', step = {} }}"
    assert choice(stand_in, spins(20_000, 1, fixed.format(0.01)), **FAST) == (short, False)
    assert choice(stand_in, spins(20_000, 1, fixed.format(1e-6)), **FAST)[0].startswith("cuda")


@pytest.mark.slow
def test_auto_counts_the_time_that_the_disk_takes(stand_in):
    """A GPU of any speed would still wait for 2.4 GB to be written."""
    curves = "trajectories = { save = ['x'], times = { from = 0, to = 1, count = 1500 } }"
    ratios = [
        re.search(r"cuda, .* about ([\d.]+) times", choice(stand_in, sweep, **FAST)[0])[1]
        for sweep in (spins(200_000, 4000), spins(200_000, 4000, curves))
    ]
    assert float(ratios[0]) > 2 * float(ratios[1])


@pytest.mark.slow
def test_auto_leaves_a_small_fit_and_a_small_search_to_the_cpu(stand_in):
    stand_in.write("driver.log", "")
    stand_in("fit", "boarding-school")
    stand_in.write("s.toml", dengue_rows(100))
    stand_in("optimize", "s.toml", "--minimize", "tau_1", "--target", "top < 1000")
    assert "cuInit" not in (stand_in.folder / "driver.log").read_text()


@pytest.mark.slow
def test_a_workstations_gpu_mixes_precisions_unasked_and_the_file_says_so(stand_in):
    sweep = dengue_rows(200)
    exact = stand_in.sweep(sweep + "solver = { rtol = 1e-13, mixed = false }", "--backend", "cpu")
    assert set(stand_in.bookkeeping("out.h5", "wide_order")) == {0}
    found = stand_in.sweep(sweep, "--backend", "cuda", STAND_IN_DEVICES="89")
    assert set(stand_in.bookkeeping("out.h5", "wide_order")) == {4}
    assert found["top"] == near(exact["top"], 1e-8)
    assert found["deaths"] == near(exact["deaths"], 1e-8)
    stand_in.write("s.toml", sweep + "solver.mixed = false")
    assert "float32" not in stand_in("compile", "s.toml", "--arch", "sm_89").stderr


def test_a_resumed_run_stays_on_its_back_end(stand_in):
    sweep = MANY.replace("2000", "9000")
    stand_in.sweep(sweep, "--backend", "cuda", model=DECAY, output="whole.h5")
    run = ["run", "s.toml", "--threads", 2]
    stand_in(*run, "--backend", "cuda", status=1, STAND_IN_FAIL="episweep_draw:4:719")
    log = stand_in(*run).stderr
    assert "back end: cuda, as it solved the earlier blocks" in log
    assert_same_bits(stand_in.read("whole.h5"), stand_in.read("s.h5"))


@pytest.mark.parametrize(
    "fault",
    [
        {"STAND_IN_DEVICES": "35,80"},
        {"STAND_IN_DEVICES": "80,80", "STAND_IN_FAIL": "cuDeviceGet:1:1"},
    ],
)
def test_one_unusable_gpu_leaves_the_other_in_use(stand_in, fault):
    found = stand_in.sweep(MANY, "--backend", "cuda", model=DECAY, **fault)
    assert "warning: GPU 0 is left out: " in stand_in.log and " on GPU 1 (" in stand_in.log
    assert (found["status"] == 1).all()
    stand_in("run", "s.toml", "--backend", "cuda", "--devices", "0,1", status=1, **fault)


def test_a_batch_is_sized_by_the_rows_that_keep_trajectories(stand_in):
    sweep = """time.end = 1
        sample = { design = "random", count = 640, vary.k.uniform = [0, 1] }
        trajectories = { save = ["x"], times = { from = 0, to = 1, count = 500 }, keep = 2 }"""
    stand_in.sweep(sweep, "--backend", "cuda", model=DECAY, STAND_IN_MEMORY="400000")
    assert "ran out of memory" not in stand_in.log


@pytest.mark.slow
def test_rows_that_keep_no_trajectories_get_whole_batches(stand_in):
    """The stand-in's whole batch is 2,048 rows, and only 1,152 of the kept rows fit in one."""
    sweep = """time.end = 1
        sample = { design = "random", count = 16384, vary.k.uniform = [0, 1] }
        trajectories = { save = ["x"], times = { from = 0, to = 1, count = 5000 }, keep = 1500 }"""
    found = stand_in.sweep(sweep, "--backend", "cuda", "--threads", 2, model=DECAY)
    log = (stand_in.folder / "driver.log").read_text()
    batches = sorted(map(int, re.findall(r"launch episweep_draw .* (\d+)", log)))
    assert batches[0] < 1500 and batches[2:] == [2048] * 7
    np.testing.assert_allclose(found["x"][:, -1], np.exp(-found["k"][:1500]), 1e-8)


@pytest.mark.slow
def test_threads_that_really_run_at_once_give_the_same_bits(stand_in):
    """`./build.sh sanitize` runs this under TSan, with the kernel instrumented."""
    model = """param k = 1; S' = k*(1 - S) - S*I; I' = S*I - I/2; S(0) = 1; I(0) = 0.01
        at t = 2: I = I/2"""
    sweep = """time.end = 9\nsolver = { method = "auto", mixed = true }\ngrid.k = [1, 3, 1e5]
        sample = { design = "lhs", count = 150, vary."I(0)".uniform = [0.01, 0.1] }
        outputs.top = "peak(I)"\ntrajectories = { save = ["I"], times = [1, 9], keep = 70 }"""
    in_turn = stand_in.sweep(sweep, "--backend", "cuda", model=model)
    at_once = stand_in.sweep(sweep, "--backend", "cuda", model=model, STAND_IN_THREADS="8")
    assert_same_bits(in_turn, at_once)
    assert (at_once["status"] == 1).all() and len(set(at_once["method"].ravel())) == 2


@pytest.mark.parametrize(
    ("variable", "folder"),
    [
        ("CONDA_PREFIX", "lib"),
        ("VIRTUAL_ENV", "lib/python3.12/site-packages/nvidia/cuda_nvrtc/lib"),
    ],
)
def test_nvrtc_is_found_where_conda_and_pip_put_it(stand_in, variable, folder):
    """A driver for CUDA 12 cannot use the toolkit's NVRTC 13, so it looks for an older one."""
    place = stand_in.folder / "env" / folder
    place.mkdir(parents=True)
    command = ["cc", "-shared", "-xc", "-", "-o", place / "libnvrtc.so.12"]
    subprocess.run(command, input=b"int nothing;", check=True)
    stand_in.write("s.toml", 'model = "sir"\ntime.end = 1')
    environment = {variable: str(stand_in.folder / "env"), "STAND_IN_VERSION": "12040"}
    environment["EPISWEEP_CACHE"] = str(stand_in.folder / "cache")
    if "NVRTC:                13" not in stand_in("doctor").stdout:
        pytest.skip("this machine has an NVRTC 12 of its own")
    said = stand_in("run", "s.toml", "--backend", "cuda", status=1, **environment).stderr
    assert "the NVRTC library lacks nvrtcVersion" in said


@pytest.mark.slow
def test_doctor_times_and_compares_every_back_end(gpu):
    lines = gpu("doctor", "--benchmark").stdout.split("\n\n")[1].splitlines()
    assert lines[0] == "workload,backend,precision,order,rows_per_second,difference,check"
    rows = [line.split(",") for line in lines[1:]]
    assert {(row[0], row[1], row[2]) for row in rows} >= {
        (name, place, precision)
        for name in ("malaria", "dengue", "seasonal")
        for place in ("cpu", "GPU 0")
        for precision in ("float64", "mixed")
    }
    assert all(row[6] == "ok" and float(row[4]) > 0 for row in rows)
    assert all(float(row[5]) > 0 for row in rows if row[2] == "mixed")


def many_samples(program, outputs):
    sweep = (
        "time.end = 0\nsample = { design = 'random', count = 300000, vary.k.uniform = [0, 1] }\n"
    )
    sweep += "".join(f"outputs.y{i} = 'k + {i}'\n" for i in range(outputs))
    program.sweep(sweep, "--backend", "cpu", model=DECAY)
    return program("summary", "out.h5", "--backend", "cpu").stdout


@pytest.mark.slow
def test_long_summaries_move_to_the_gpu_and_survive_its_faults(stand_in):
    expected = many_samples(stand_in, 32)
    stand_in.environment["SLURM_CPUS_PER_TASK"] = "2"
    log = stand_in.folder / stand_in.write("driver.log", "")
    stand_in("summary", "out.h5", "--outputs", "y1,y2")
    assert "cuInit" not in log.read_text()
    done = stand_in("summary", "out.h5")
    assert done.stdout == expected and "statistics: Thrust on GPU 0" in done.stderr
    assert log.read_text().count("sort 300000") == 5
    assert stand_in("summary", "out.h5", STAND_IN_THRUST="short of memory").stdout == expected
    done = stand_in("summary", "out.h5", STAND_IN_THRUST="wrong")
    assert done.stdout == expected and "warning: the statistics stay off the GPU" in done.stderr
    for fault, words in (("wrong", "differ from the host's"), ("broken", "LaunchFailure")):
        done = stand_in("summary", "out.h5", "--backend", "cuda", status=1, STAND_IN_THRUST=fault)
        assert words in done.stderr and "--backend cpu" in done.stderr


@pytest.mark.slow
def test_the_library_that_nvcc_builds_loads_and_needs_a_gpu(tmp_path, hardware):
    if not shutil.which("nvcc") and not Path("/usr/local/cuda/bin/nvcc").exists():
        pytest.skip("there is no nvcc")
    program = Program(tmp_path)
    expected = many_samples(program, 1)
    assert re.search("statistics on a GPU: *(built|ok)", program("doctor").stdout)
    done = program("summary", "out.h5", "--backend", "cuda", status=0 if hardware else 1)
    assert done.stdout == expected if hardware else "cannot use a GPU for the stat" in done.stderr
