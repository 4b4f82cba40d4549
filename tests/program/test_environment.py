"""The cache of kernels, and room on the disk."""

import os

from program import dengue_rows


def test_a_damaged_cache_entry_is_rebuilt(program):
    cache = program.folder / "cache"
    solve = ["solve", "sir", "--end", 10]
    first = program(*solve, EPISWEEP_CACHE=str(cache)).stdout
    sound = {entry: entry.read_bytes() for entry in cache.iterdir()}
    assert len(sound) == 2
    for entry, data in sound.items():
        entry.write_bytes(data[:100] + bytes(1000) + data[1100:])
    assert program(*solve, EPISWEEP_CACHE=str(cache)).stdout == first
    assert all(entry.read_bytes()[100:1100] != bytes(1000) for entry in sound)


def test_a_full_cache_drops_old_entries_and_no_other_file(program):
    cache = program.folder / "cache"
    cache.mkdir()
    for name in ("notes.txt", "0" * 32 + ".kernel"):
        (cache / name).write_bytes(bytes(2_000_000))
        os.utime(cache / name, (0, 0))
    program("series", "sir", "--order", 1, EPISWEEP_CACHE=str(cache), EPISWEEP_CACHE_MB="1")
    assert sorted(entry.suffix for entry in cache.iterdir()) == [".kernel", ".txt"]
    assert not (cache / ("0" * 32 + ".kernel")).exists()


def test_a_result_too_large_is_refused_before_any_work(program):
    program.write("s.toml", dengue_rows(10**6))
    limited = program("run", "s.toml", status=1, before=["prlimit", "--fsize=1000000"])
    assert "file-size limit" in limited.stderr
    program.write("s.toml", dengue_rows(10**15))
    assert "of space free" in program("run", "s.toml", status=1).stderr
    assert os.listdir(program.folder) == ["s.toml"]
