"""Interrupted and damaged runs end in the bits of an unbroken one."""

import signal

import h5py
import pytest

from program import assert_same_bits, dengue_rows


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGTERM, 3), (signal.SIGKILL, -9)])
def test_a_stopped_run_resumes(program, stop, status):
    whole = program.sweep(dengue_rows(500_000), output="whole.h5")
    process = program.start("run", "s.toml", "--threads", 1)
    program.wait_for_a_commit("s.h5.partial")
    process.send_signal(signal.SIGSTOP)
    assert "already writing" in program("run", "s.toml", status=1).stderr
    process.send_signal(stop)
    process.send_signal(signal.SIGCONT)
    process.communicate(timeout=30)
    assert process.returncode == status
    assert "is partial" in program("export", "s.h5", status=2).stderr
    assert "another seed" in program("run", "s.toml", "--seed", 4, status=2).stderr
    assert "resuming" in program("run", "s.toml").stderr
    assert_same_bits(whole, program.read("s.h5"))
    assert "already complete" in program("run", "s.toml").stderr


@pytest.mark.parametrize("damage", ["flipped", "truncated"])
def test_only_damaged_blocks_are_recomputed(program, damage):
    whole = program.sweep(dengue_rows(6400))
    path = program.folder / "out.h5"
    with h5py.File(path) as file:
        last_status = file["status"].id.get_offset() + 6399
    data = bytearray(path.read_bytes())
    data[last_status] ^= 1
    path.write_bytes(data if damage == "flipped" else data[:last_status])
    assert "damaged" in program("export", "out.h5", status=1).stderr
    assert "resuming with 6,336 rows" in program("run", "s.toml", "-o", "out.h5").stderr
    assert_same_bits(whole, program.read("out.h5"))


def test_a_result_stands_in_for_its_sweep(program):
    program.write("draws.csv", "k\n1\n2\n")
    sweep = "time.end = 1\nsample = { design = 'table', file = 'draws.csv' }"
    first = program.sweep(sweep, "--set", "x(0)=3", model="param k = 1\nx' = -k*x\nx(0) = 1")
    for name in ("draws.csv", "m.model", "s.toml"):
        (program.folder / name).unlink()
    program("run", "out.h5", "-o", "again.h5")
    assert_same_bits(first, program.read("again.h5"))


@pytest.mark.parametrize("rows", [100, 900])
def test_shards_merge_into_the_bits_of_one_run(program, rows):
    saved = "trajectories = { save = ['I_1'], times = [1, 10], keep = 7 }"
    whole = program.sweep(dengue_rows(rows, saved))
    for index in range(3):
        program("run", "s.toml", "-o", "a.h5", "--shard", f"{index}/3")
    program("run", "s.toml", "-o", "b.h5", "--shard", "2/3", "--seed", 9)
    shards = [f"a.shard-{index}-of-3.h5" for index in range(3)]
    for wrong, words in (
        (shards[:2], "shard 2 of 3 is missing"),
        ([*shards, shards[1]], "shard 1 is repeated"),
        ([*shards[:2], "b.shard-2-of-3.h5"], "another seed"),
    ):
        assert words in program("merge", *wrong, "-o", "a.h5", status=2).stderr
    assert "one shard" in program("export", shards[0], status=2).stderr
    program("merge", *reversed(shards), "-o", "a.h5")
    assert_same_bits(whole, program.read("a.h5"))
