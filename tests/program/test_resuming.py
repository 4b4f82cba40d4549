"""Interrupted and damaged runs end in the bits of an unbroken one."""

import fcntl
import os
import random
import re
import shutil
import signal
import subprocess
import time

import h5py
import pytest

from cluster import namespace
from program import DATA, assert_same_bits, dengue_rows


@pytest.mark.parametrize(
    ("stop", "status"),
    [(signal.SIGTERM, 3), (signal.SIGINT, 3), (signal.SIGUSR1, 3), (signal.SIGKILL, -9)],
)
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
    for command in ("status", "export", "summary", "sensitivity", "report"):
        assert "damaged" in program(command, "out.h5", status=1).stderr
    kept = "6,336" if damage == "flipped" else "6,400"  # a status that is cut off is guessed
    assert f"resuming with {kept} rows" in program("run", "s.toml", "-o", "out.h5").stderr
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


@pytest.mark.slow
def test_kills_at_random_moments_lose_nothing(program):
    """EPISWEEP_KILLS sets their number. Each resumes what the kill before left."""
    saved = "trajectories = { save = ['I_1'], times = [1, 10], keep = 1000 }"
    program("compile", program.write("s.toml", dengue_rows(600_000, saved)))
    began = time.monotonic()
    program("run", "s.toml", "-o", "whole.h5")
    seconds, whole = time.monotonic() - began, program.read("whole.h5")
    chance, kills = random.Random(1), 0
    while kills < int(os.environ.get("EPISWEEP_KILLS", 20)):
        process = program.start("run", "s.toml")
        time.sleep(seconds * chance.random() ** 2)
        process.kill()
        log = process.communicate()[1]
        assert process.returncode in (0, -9) and "damaged" not in log, log
        kills += process.returncode == -9
        if (program.folder / "s.h5").exists():
            assert_same_bits(whole, program.read("s.h5"))
            (program.folder / "s.h5").unlink()
    program("run", "s.toml")
    assert_same_bits(whole, program.read("s.h5"))


def test_a_flip_in_any_part_of_the_structure_is_found_and_mended(program):
    """HDF5 itself has no checksum on its heap of texts, and can crash on a flip there."""
    whole = program.sweep(dengue_rows(6400))
    path = program.folder / "out.h5"
    sound = path.read_bytes()
    with h5py.File(path) as file:
        audit = file["episweep/audit_difference"].id.get_offset()
    heap = sound.index(b"GCOL")
    for place in (audit, 60, heap + 8, heap + 24, sound.index(b"how the row ended")):
        path.write_bytes(sound[:place] + bytes([sound[place] ^ 16]) + sound[place + 1 :])
        assert "damaged" in program("status", "out.h5", status=1).stdout
        assert "resuming with 6,400 rows" in program("run", "s.toml", "-o", "out.h5").stderr
        assert_same_bits(whole, program.read("out.h5"))


def half_done(program):
    """Leaves out.h5.partial with its first 50 blocks of 64 rows, and returns the whole result."""
    whole = program.sweep(dengue_rows(6400))
    with h5py.File(program.folder / "out.h5", "r+") as file:
        file["episweep/checksum"][50:] = 0
    (program.folder / "out.h5").rename(program.folder / "out.h5.partial")
    assert "partial; 3,200 of 6,400 rows (50%)" in program("status", "out.h5").stdout
    return whole


def test_a_file_size_limit_met_on_resuming_loses_nothing(program):
    whole = half_done(program)
    run = ["run", "s.toml", "-o", "out.h5"]
    assert "File too large" in program(*run, before=["prlimit", "--fsize=90000"], status=1).stderr
    assert "resuming with 3,200 rows" in program(*run).stderr
    assert_same_bits(whole, program.read("out.h5"))


def test_a_disk_that_fills_loses_nothing(program):
    """The copy has holes, as on a file system that cannot reserve space."""
    whole = half_done(program)
    with h5py.File(program.folder / "out.h5.partial", "r+") as file:
        file["top"][5:] = 0
    disk = program.folder / "disk"
    disk.mkdir()
    copy = f"cp --sparse=always {program.folder}/out.h5.partial {disk}"
    setup = f"mount -t tmpfs -o size=1m none {disk} && {copy}"
    setup += f" && ! cat /dev/zero 2>/dev/null >{disk}/filler"
    with namespace("--mount", setup) as inside:
        run = ["run", program.folder / "s.toml", "-o"]
        assert "of space free" in program(*run, disk / "new.h5", before=inside, status=1).stderr
        assert "No space left" in program(*run, disk / "out.h5", before=inside, status=1).stderr
        subprocess.run([*inside, "rm", disk / "filler"], check=True)
        log = program(*run, disk / "out.h5", before=inside).stderr
        assert int(log.split("resuming with ")[1].split()[0].replace(",", "")) >= 3200
        subprocess.run([*inside, "cp", disk / "out.h5", program.folder], check=True)
    assert_same_bits(whole, program.read("out.h5"))


@pytest.mark.slow
def test_a_result_that_was_begun_in_float64_by_an_earlier_release_goes_on_so(program):
    """Today this sweep is mixed by default. The fixture's processor may have rounded otherwise."""
    for name in ("unfinished-2.toml", "unfinished-2.h5.partial"):
        shutil.copy(DATA / name, program.folder)
    before = program.read("unfinished-2.h5.partial")
    log = program("run", "unfinished-2.toml").stderr
    assert "resuming with 128 rows" in log and "not to the bit" not in log and "float32" not in log
    resumed = program.read("unfinished-2.h5")
    afresh = program.sweep((DATA / "unfinished-2.toml").read_text())
    assert "float32 above" in program.log and (resumed["status"] == 1).all()
    assert resumed["final_I"][0].tobytes() == before["final_I"][0].tobytes()
    assert resumed["final_I"] == pytest.approx(afresh["final_I"], rel=1e-6, abs=1e-12)


def test_a_locked_file_is_in_use_and_not_damaged(program):
    program.sweep("time.end = 1\ngrid.k = [0.4, 2]", model="param k = 1; x' = k*x^2; x(0) = 1")
    before = (program.folder / "out.h5").read_bytes()
    with (program.folder / "out.h5").open("r+b") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        for command in (["status"], ["summary"], ["run", "s.toml", "-o"]):
            program(*command, "out.h5")
            said = program(*command, "out.h5", HDF5_USE_FILE_LOCKING="TRUE", status=1).stderr
            assert "is in use" in said and "damaged" not in said
    assert (program.folder / "out.h5").read_bytes() == before


@pytest.mark.parametrize("lock", [fcntl.lockf, fcntl.flock])
def test_a_second_writer_is_refused_by_either_kind_of_lock(program, lock):
    """On GPFS, only the first kind reaches other nodes."""
    with (program.folder / "dengue-treatment.h5.lock").open("w") as held:
        lock(held, fcntl.LOCK_EX)
        assert "already writing" in program("run", "dengue-treatment", status=1).stderr


@pytest.mark.slow
def test_a_result_with_trajectories_that_is_cut_short_is_mended(program):
    saved = "trajectories = { save = ['I_1'], times = { from = 0, to = 10, count = 50 } }"
    whole = program.sweep(dengue_rows(20_000, saved))
    path = program.folder / "out.h5"
    content, kept = path.read_bytes(), []
    for share in (0.97, 0.4, 0.1, 0.01):
        path.write_bytes(content[: int(share * len(content))])
        assert "run or submit the sweep again" in program("status", "out.h5", status=1).stderr
        said = program("run", "s.toml", "-o", "out.h5").stderr
        kept.append(int(re.search(r"kept its (\d+) sound block", said)[1]))
        assert ("resuming with" in said) == (kept[-1] > 0)
        assert_same_bits(whole, program.read("out.h5"))
    assert kept[0] > kept[1] > kept[2] >= kept[3] == 0


def test_closed_descriptors_do_not_become_the_result(program):
    closed = ["sh", "-c", 'exec "$0" "$@" <&- >&- 2>&-']
    program.write("s.toml", dengue_rows(500_000))
    process = program.start("run", "s.toml", "--threads", 1, before=closed)
    program.wait_for_a_commit("s.h5.partial")
    process.send_signal(signal.SIGSTOP)
    held = [os.readlink(f"/proc/{process.pid}/fd/{number}") for number in range(3)]
    process.kill()
    process.communicate()
    assert held == ["/dev/null"] * 3
