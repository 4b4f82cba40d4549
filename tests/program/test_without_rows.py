"""A result that keeps summaries in place of rows answers as one with rows does."""

import re
import shutil
import signal
import time
from functools import partial

import numpy as np
import pytest
import xarray

from program import DATA, assert_same_bits

# A row fails where k is over 1.9, and `gap` has both signs.
MODEL = """param k = 1; param w = 0; param tau = 0
    x' = -(k + tau)*x + 1e-300*sqrt(1.9 - k); x(0) = 1"""
SWEEP = """time.end = 2
    grid.tau = [0, 0.5, 1]
    sample.design = "lhs"
    sample.count = 5000
    sample.vary = { k.uniform = [0, 2], w.normal = { mean = 0, sd = 1 } }
    trajectories = { save = ["x"], times = { from = 0, to = 2, count = 19 }, keep = 3000 }
    outputs.left = "final(x)"
    outputs.gap = "1e6*w*left"
    outputs.whole = "floor(3*k)"
    outputs.half = "first_time(x < 0.5)"
    outputs.cost = "100*tau + k"
    outputs.burden = "integral(x)"
    """
SALTELLI = SWEEP.replace('"lhs"', '"saltelli"\nsample.second_order = true').replace("5000", "1024")
STORE = 'store = { rows = false, targets = ["left < 0.3", "half < 1 and gap > -1e5"] }'


def both(program, sweep=SWEEP, *flags, **environment):
    """Leaves rows.h5 and out.h5, and returns the first."""
    rows = program.sweep(sweep, *flags, model=MODEL, output="rows.h5", **environment)
    program.sweep(sweep + STORE, *flags, model=MODEL, **environment)
    return rows


def assert_tables_agree(program, command, *flags, tolerance=1e-12):
    ours, theirs = (program.table(command, name, *flags) for name in ("out.h5", "rows.h5"))
    assert len(ours) == len(theirs) > 0
    for a, b in zip(ours, theirs, strict=True):
        close = partial(pytest.approx, rel=tolerance, abs=tolerance / 10, nan_ok=True)
        assert a == {name: x if isinstance(x, str) else close(x) for name, x in b.items()}


def assert_summarises(line, values, probabilities):
    """NumPy gives the expected values. A quantile is right to 0.1% of its value or of the rank."""
    present = values[np.isfinite(values)]
    exact = (len(present), len(values) - len(present), present.min(), present.max())
    assert (line["count"], line["missing"], line["min"], line["max"]) == exact
    assert line["mean"] == pytest.approx(present.mean(), abs=1e-14 * np.abs(present).max())
    assert line["sd"] == pytest.approx(present.std(ddof=1), rel=1e-12, abs=1e-15)
    for p in probabilities:
        found = line["median" if p == 0.5 else f"q{100 * p:.10g}"]
        low, middle, high = np.quantile(present, np.clip([p - 1e-3, p, p + 1e-3], 0, 1))
        assert low <= found <= high or found == pytest.approx(middle, rel=1e-3), (line, p)


def test_summaries_thresholds_and_frontiers_are_those_of_the_rows(program):
    rows = both(program)
    assert "14,250 rows ok, 750 failed" in program.log
    probabilities = [1e-4, 0.01234, 0.025, 0.33333, 0.5, 0.9, 0.99995]
    flags = ["--quantiles", ",".join(map(str, probabilities))]
    lines = program.table("summary", "out.h5", *flags)
    assert list(lines[0]) == list(program.table("summary", "rows.h5", *flags)[0])
    assert len(lines) == 18
    for line in lines:
        assert_summarises(line, rows[line["output"]][int(2 * line["tau"])], probabilities)
    lines = program.table("summary", "out.h5", "--over-time", "--where", "tau=1", *flags)
    for line, values in zip(lines, rows["x"][2].T, strict=True):
        assert_summarises(line, values, probabilities)

    for target in ("left<0.3", "half < 1 and gap > -1e5"):
        flags = ["--over", "tau", "--target", target, "--probability", "0.3,0.8"]
        assert_tables_agree(program, "threshold", *flags)
    assert_tables_agree(program, "threshold", *flags, "--refine")
    assert_tables_agree(program, "frontier", "--cost", "2*cost + tau^2", "--burden", "burden")
    program("report", "out.h5", "--target", "left < 0.3", "--over", "tau")
    assert "<svg" in (program.folder / "out.html").read_text()

    for command, *flags in (
        ["export"],
        ["sensitivity"],
        ["summary", "--baseline", "tau=0"],
        ["threshold", "--over", "tau", "--target", "left < 0.4"],
        ["frontier", "--cost", "cost^2", "--burden", "burden"],
        ["frontier", "--cost", "k", "--burden", "burden"],
        ["frontier", "--cost", "cost", "--burden", "burden", "--wtp", "1"],
    ):
        assert "has only their summaries" in program(command, "out.h5", *flags, status=2).stderr


def test_sobol_indices_are_those_of_the_rows(program):
    both(program, SALTELLI.replace("[0, 2]", "[0, 1.8]"))
    assert_tables_agree(program, "sensitivity", "--outputs", "left,gap,cost", tolerance=1e-7)


@pytest.mark.parametrize("sweep", [SWEEP, SALTELLI], ids=["lhs", "saltelli"])
def test_the_bits_depend_on_no_threads_or_shards(program, sweep):
    whole = program.sweep(sweep + STORE, "--threads", 1, model=MODEL)
    assert_same_bits(whole, program.sweep(sweep + STORE, "--threads", 5, model=MODEL))
    shards = [f"m.shard-{index}-of-7.h5" for index in range(7)]
    for index in range(7):
        program("run", "s.toml", "-o", "m.h5", "--shard", f"{index}/7")
    program("merge", *reversed(shards), "-o", "m.h5")
    assert_same_bits(whole, program.read("m.h5"))
    assert "already complete" in program("run", "s.toml", "-o", "m.h5").stderr

    path = program.folder / "m.h5"
    data = path.read_bytes()
    place = data.index(whole["burden"][1].tobytes())
    path.write_bytes(data[:place] + b"damaged!" + data[place + 8 :])
    assert "damaged" in program("summary", "m.h5", status=1).stderr
    assert "1 damaged block" in program("run", "s.toml", "-o", "m.h5").stderr
    assert_same_bits(whole, program.read("m.h5"))


@pytest.mark.slow
def test_a_run_that_is_stopped_within_a_point_resumes_there(program):
    sweep = SWEEP.replace("count = 5000", "count = 12e6").replace("0, 0.5, 1", "0")
    whole = program.sweep(sweep + STORE, model=MODEL, output="whole.h5")
    done = [0]
    for stop in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL):
        process = program.start("run", "s.toml", "--threads", 1)
        while rows_done(program) == done[-1]:
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(stop)
        process.communicate()
        done.append(rows_done(program))
    assert done == sorted(set(done)) and done[-1] < 12e6
    assert f"resuming with {done[-1]:,} rows" in program("run", "s.toml").stderr
    assert_same_bits(whole, program.read("s.h5"))


def rows_done(program):
    said = program.start("status", "s.h5").communicate()[0]
    found = re.search(r"([\d,]+) of [\d,]+ rows", said)
    return int(found[1].replace(",", "")) if found else 0


def bytes_to_the_host(program):
    log = program.folder / "driver.log"
    sizes = [int(size) for size in re.findall(r"to the host (\d+)", log.read_text())]
    log.unlink()
    return sum(sizes)


@pytest.mark.slow
def test_a_gpus_sums_agree_with_its_stored_rows(gpu):
    both(gpu, SALTELLI.replace("0, 0.5, 1", "0, 1"), "--backend", "cuda", "--threads", 2)
    assert_tables_agree(gpu, "summary", tolerance=1e-2)
    assert_tables_agree(gpu, "threshold", "--over", "tau", "--target", "left < 0.3")


@pytest.mark.slow
def test_a_gpu_adds_up_its_rows_as_the_host_would(stand_in):
    flags = ["--backend", "cuda", "--threads", 2]
    sweep = SALTELLI.replace("0, 0.5, 1", "0, 1").replace("[0, 2]", "[0, 1.8]")
    on_device = stand_in.sweep(sweep + STORE, *flags, model=MODEL, STAND_IN_DEVICES="80,80")
    assert "so the host does that" not in stand_in.log
    on_host = stand_in.sweep(sweep + STORE, *flags, model=MODEL, STAND_IN_MEMORY="1000000")
    assert "so the host does that" in stand_in.log
    assert_same_bits(on_device, on_host)


@pytest.mark.slow
def test_what_a_gpu_sends_back_does_not_grow_with_the_samples(stand_in):
    """Each launch is answered by a counter or two. Rows would take 9 bytes each."""
    sweep = """time.end = 0.1\nstore.rows = false
        sample = {{ design = "random", count = {}, vary.k.uniform = [1, 1.5] }}"""
    sizes = []
    for count in (10_000, 100_000):
        stand_in.sweep(sweep.format(count), "--backend", "cuda", "--threads", 2, model=MODEL)
        sizes.append(bytes_to_the_host(stand_in))
    assert abs(sizes[1] - sizes[0]) < 0.02 * 90_000, sizes


@pytest.mark.slow
@pytest.mark.large
def test_a_billion_rows_need_little_memory_and_little_disk(program):
    """x is exp(-k), with k uniform on [0, 1]."""
    program.write("m.model", "param k = 1\nx' = -k*x\nx(0) = 1")
    sweep = """model = "m.model"\ntime.end = 1\nstore.rows = false
        sample = { design = "random", count = 1e9, vary.k.uniform = [0, 1] }"""
    said = program("run", program.write("s.toml", sweep), before=["/usr/bin/time", "-f", "%M"])
    print(said.stderr)
    assert int(said.stderr.split()[-1]) < 300_000
    assert (program.folder / "s.h5").stat().st_size < 10e6
    [line] = program.table("summary", "s.h5")
    assert line["count"] == 1e9
    assert line["mean"] == pytest.approx(1 - np.exp(-1), abs=4 * 0.181 / 1e9**0.5)
    assert line["q2.5"] == pytest.approx(np.exp(-0.975), rel=1e-4)


@pytest.mark.parametrize("fresh", [True, False], ids=["written now", "kept"])
def test_the_file_is_read_by_name(program, fresh):
    """x is exp(-k*scale), with k uniform on [0, 1]."""
    name = "summaries-3"
    program("run", DATA / f"{name}.toml") if fresh else shutil.copy(
        DATA / f"{name}.h5", program.folder
    )
    with xarray.open_dataset(program.folder / f"{name}.h5") as data:
        assert data.left.sel(statistic="median").item() == pytest.approx(np.exp(-0.5), rel=1e-3)
        assert data.status.sel(status_name="ok").item() == 4096
        assert data.target_share.item() == pytest.approx(1 - np.log(2), abs=1e-3)
    assert program.table("summary", f"{name}.h5")[0]["mean"] == pytest.approx(1 - 1 / np.e, 1e-4)
    indices = program.table("sensitivity", f"{name}.h5")
    assert [line["value"] for line in indices] == pytest.approx([1, 1, 0, 0], abs=0.01)


@pytest.mark.parametrize(
    ("store", "words"),
    [
        ("rows = 'no'", "true or false"),
        ("row = false", "did you mean 'rows'"),
        ("rows = false, targets = ['left']", "one of <, <="),
        ("rows = false, targets = ['lefft < 1']", "did you mean 'left'"),
    ],
)
def test_a_bad_store_is_refused(program, store, words):
    program.write("m.model", MODEL)
    program.write("s.toml", f"model = 'm.model'\n{SWEEP}store = {{ {store} }}")
    assert words in program("check", "s.toml", status=2).stderr
