"""Compilers, the cache of kernels, and room on the disk and in memory."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

from cluster import need
from program import assert_same_bits, dengue_rows, near, outputs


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


@pytest.mark.slow
def test_a_limited_address_space_serves_a_small_model_and_is_named_for_a_large_one(program):
    limited = ["prlimit", "--as=409600000"]
    whole = program.sweep(dengue_rows(20_000))
    cache = {"EPISWEEP_CACHE": str(program.folder / "cache")}
    program("run", "s.toml", "-o", "l.h5", "--threads", 4, before=limited, **cache)
    assert_same_bits(whole, program.read("l.h5"))
    program.write("m.model", "index a = 1..500; x[a]' = -a*x[a]; x[a](0) = 1")
    solve = ["solve", "m.model", "--end", 1, "--method", "rosenbrock", "--show", "x_1"]
    advice = program(*solve, before=limited, status=1).stderr
    enough = re.search(r"`ulimit -v`.* raise that limit to (\d+)", advice)[1]
    program(*solve, before=["prlimit", f"--as={1024 * int(enough)}"])


def assert_compiles_for_every_width(program, tools):
    """With a lean step, both rolled and unrolled, whatever this machine can run."""
    for rows in (10, 1000):
        program.write("w.toml", dengue_rows(rows, "solver.mixed = true"))
        for width in ("avx512", "avx2", "sse2"):
            assert (
                f"{width}: order" in program("compile", "w.toml", "--arch", width, **tools).stderr
            )


@pytest.mark.slow
@pytest.mark.parametrize("compiler", ["g++", "clang++-19", "zig"])
def test_every_compiler_compiles_for_every_vector_width(program, compiler):
    if compiler == "zig":
        install = ["pip", "install", "-q", "--target", program.folder / "tools", "ziglang>=0.14"]
        subprocess.run([sys.executable, "-m", *install], check=True)
        compiler = str(program.folder / "tools" / "ziglang" / "zig")
    need(compiler)
    tools = {"EPISWEEP_CXX": compiler, "EPISWEEP_CACHE": str(program.folder / "cache")}
    assert_compiles_for_every_width(program, tools)
    exact = program.sweep(dengue_rows(1000, "solver.rtol = 1e-13"))
    found = program.sweep(dengue_rows(1000, "solver.mixed = true"), **tools)
    assert found["top"] == near(exact["top"], 1e-8)


@pytest.mark.slow
@pytest.mark.large
@pytest.mark.parametrize(
    ("package", "compiler"),
    [
        ("gxx_linux-64=8", "*-g++"),
        ("gxx", "g++"),
        ("clangxx=14", "clang++"),
        ("clangxx", "clang++"),
    ],
)
def test_the_oldest_and_the_newest_compilers_give_right_answers(program, package, compiler):
    """Logistic growth, which stops at t = 3, has a closed form."""
    need("micromamba")
    prefix = program.folder / "tools"
    create = ["micromamba", "create", "-qy", "-p", prefix, "-c", "conda-forge", package]
    subprocess.run(create, check=True)
    tools = {"EPISWEEP_CXX": str(min(prefix.glob(f"bin/{compiler}")))}
    tools["EPISWEEP_CACHE"] = str(program.folder / "cache")
    assert_compiles_for_every_width(program, tools)
    sweep = "time.end = 5\ngrid.r = { from = 0.1, to = 2, count = 1100 }\n"
    sweep += outputs(top="peak(sum(a, x[a]))", half="at(x[1], 1.5)")
    for groups, solver, arch in [
        (1, "mixed = true", "avx512"),
        (1, "mixed = true", "sse2"),
        (1, "precision = 'float32'", "avx2"),
        (1, "method = 'rosenbrock'", "avx512"),
        (80, "mixed = true", "avx512"),
    ]:
        model = f"""index a = 1..{groups}; param r = 1; x[a](0) = 0.1
            x[a]' = if(t < 3, r, 0)*exp(log(x[a]))*(1 - sqrt(x[a]^2))"""
        text = f"{sweep}solver.{solver}"
        found = program.sweep(text, "--backend", "cpu", model=model, EPISWEEP_ARCH=arch, **tools)
        tolerance = 1e-4 if "float32" in solver else 1e-7
        assert found["top"] == near(groups / (1 + 9 * np.exp(-3 * found["r"])), tolerance)
        assert found["half"] == near(1 / (1 + 9 * np.exp(-1.5 * found["r"])), tolerance)
