"""The commands' output, errors and exit statuses."""

import math
import os
import pty
import re
import subprocess

import pytest

from program import BUILD, MODELS, SHIPPED, dengue_rows

DECAY = "param k = 1\nx' = -k*x\nx(0) = 1\ntwice = 2*x\n"


def test_every_command_has_help_with_an_example(program):
    commands = re.findall(r"^  (\w+)  ", program("--help").stdout, flags=re.MULTILINE)
    assert {"run", "solve", "series", "compare", "models", "init", "check"} <= set(commands)
    for command in commands:
        assert f"Example:\n  episweep {command}" in program(command, "--help").stdout
    assert re.fullmatch(r"episweep \d+\.\d+\.\d+\n", program("--version").stdout)


def test_solve_prints_the_asked_names_at_the_asked_times(program):
    model = program.write("d.model", DECAY)
    common = ["solve", model, "--end", 1, "--set", "k=1/2", "--show", "twice,k"]
    rows = program.table(*common, "--times", "0,0.25,1")
    assert [row["t"] for row in rows] == [0, 0.25, 1]
    assert rows[2] == {"t": 1, "twice": pytest.approx(2 * math.exp(-0.5), rel=1e-8), "k": 0.5}
    assert [row["t"] for row in program.table(*common, "--every", 0.3)] == [0, 0.3, 0.6, 0.9, 1]


def test_a_set_exponent_is_still_a_whole_power(program):
    model = program.write("p.model", "param n = 2\nx' = 1\ny' = x^n\nx(0) = 0\ny(0) = 0")
    assert program.table("solve", model, "--end", 1, "--set", "n=3")[-1]["y"] == pytest.approx(0.25)


def test_a_failed_solution_prints_no_numbers(program):
    done = program("solve", program.write("p.model", "x' = 2*x^2\nx(0) = 1"), "--end", 1, status=2)
    assert done.stdout == ""
    assert "step_too_small at t = 0.5" in done.stderr


def test_series_prints_the_transform(program):
    rows = program.table("series", program.write("d.model", DECAY), "--order", 4, "--set", "k=2")
    expected = [(-2) ** k / math.factorial(k) for k in range(5)]
    assert [row["x"] for row in rows] == pytest.approx(expected)
    assert "x(k+1) = (-k*x(k))/(k+1)" in program("series", "d.model", "--recurrences").stdout


def test_compare_flags_the_method_that_goes_negative(program):
    text = "S' = -S*I\nI' = S*I - 0.5*I\nS(0) = 990\nI(0) = 10\nnonnegative S, I"
    model = program.write("s.model", text)
    rk4, nsfd = program.table("compare", model, "--end", 10, "--methods", "rk4,nsfd", "--steps", 1)
    assert list(rk4) == ["method", "step", "max_error", "min_state", "status"]
    assert (rk4["status"], nsfd["status"]) == ("negative", "ok")
    assert rk4["min_state"] < 0 <= nsfd["min_state"]
    assert nsfd["max_error"] == pytest.approx(18.12383131 / 6.753490 - 1, rel=1e-3)


def test_shipped_files_are_listed_printed_and_valid(program):
    assert [row["name"] for row in program.table("models")] == MODELS
    assert [row["name"] for row in program.table("models", "--studies")] == SHIPPED
    for name in MODELS:
        program("check", program.write("copy.model", program("models", name).stdout))
        program("check", program.write("s.toml", program("init", "copy.model").stdout))


def test_the_starter_sweep_runs_with_its_comments_taken_off_too(program):
    text = program("init", program.write("g.model", "param β = 1\n" + DECAY)).stdout
    assert program.sweep(text)["final_x"].shape == (11,)
    head, tail = text.split("# [sample]")
    tail = re.sub(r"^#( |$)(?!Without)", "", tail, flags=re.MULTILINE)
    assert program.sweep(f"{head}[sample]{tail}")["x"].shape == (11, 1000, 101)


def test_check_gives_the_rows_and_the_disk_space(program):
    program.sweep(dengue_rows(100_000))
    report = program("check", "s.toml").stdout
    assert "rows: 100000 (tau_1 10 x sample 10000)" in report
    size = float(re.search(r"disk: ([\d.]+) MB", report)[1]) * 1e6
    assert size == pytest.approx((program.folder / "out.h5").stat().st_size, rel=0.02)


def test_the_dengue_study_has_the_peaks_of_an_independent_solver(program):
    program("run", "dengue-treatment")
    rows = program.table("export", "dengue-treatment.h5")
    assert [round(row["peak_infected"]) for row in rows] == [1331, 1034, 848]
    chosen = ["--where", "tau_1=0.75", "--columns", "deaths,I_1"]
    rows = program.table("export", "dengue-treatment.h5", *chosen)
    assert list(rows[0]) == ["tau_1", "time", "deaths", "I_1"]
    assert (len(rows), rows[-1]["I_1"]) == (101, pytest.approx(467.2329745, rel=1e-8))
    missed = program("export", "dengue-treatment.h5", "--where", "tau_1=0.7", status=2)
    assert "nearest is 0.75" in missed.stderr


def test_a_terminal_gets_aligned_tables_and_a_progress_bar(program):
    def on_a_terminal(*arguments):
        master, slave = pty.openpty()
        command = [BUILD / "episweep", *arguments]
        options = {"cwd": program.folder, "env": program.environment, "check": True}
        subprocess.run(command, stdout=slave, stderr=slave, **options)
        os.close(slave)
        with os.fdopen(master, "rb") as screen:
            return screen.read1().decode()

    program("solve", "sir", "--end", "10")  # so that no note of a slow compile is on the screen
    lines = on_a_terminal("solve", "sir", "--end", "10").splitlines()
    assert lines[0].split() == ["t", "S", "I", "R"]
    assert len({len(line) for line in lines}) == 1
    screen = on_a_terminal("run", program.write("s.toml", dengue_rows(600_000)), "--threads", "1")
    assert re.search(r"\[#*\.*\] +\d+% +[\d,]+ rows/s +[\d.]+ s left", screen)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("param gamma = 1\nx' = -gama*x\nx(0) = 1", "m.model:2:7: unknown name 'gama'"),
        ("x' = -x", "'x' has no initial value"),
        ("a = b\nb = a\nx' = a\nx(0) = 1", "circular definition: a -> b -> a"),
    ],
)
def test_a_faulty_model_exits_2_and_writes_nothing(program, model, words):
    program.write("m.model", model)
    sweep = program.write("s.toml", 'model = "m.model"\ntime.end = 1')
    for command in (["run", sweep], ["check", "m.model"], ["solve", "m.model", "--end", 1]):
        assert words in program(*command, status=2).stderr
    assert sorted(os.listdir(program.folder)) == ["m.model", "s.toml"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("rnu x", "did you mean 'run'"),
        ("run", "SWEEP is required"),
        ("run dengue-treatment --overwirte", "did you mean '--overwrite'"),
        ("run dengue-treatment --threads 0", "whole number from 1"),
        ("run dengue-treatment --set tau_1=1", "varies 'tau_1' in [grid]"),
        ("run nothing.toml", "no sweep file"),
        ("run bad.toml", "unknown key 'ned'"),
        ("solve dengu --end 1", "did you mean 'dengue'"),
        ("solve sir --end 1 --set beta=0,5", "decimal point"),
        ("solve bad.toml --end 1", "is a sweep, not a model"),
        ("solve sir --end -1", "before the start"),
        ("solve sir --end 1 --show Q", "unknown name 'Q'"),
        ("export bad.toml", "not a result file"),
    ],
)
def test_bad_input_exits_2(program, arguments, words):
    program.write("bad.toml", 'model = "sir"\n[time]\nned = 1')
    assert words in program(*arguments.split(), status=2).stderr


def test_a_missing_compiler_exits_1_unless_the_cache_is_warm(program):
    cache = {"EPISWEEP_CACHE": str(program.folder / "cache")}
    without = {**cache, "PATH": "/nonexistent", "CXX": "", "EPISWEEP_CXX": ""}
    error = program("run", "dengue-treatment", status=1, **without).stderr
    assert "no C++ compiler" in error
    assert "Install g++" in error
    assert os.listdir(program.folder) == []
    program("compile", "dengue-treatment", **cache)
    program("run", "dengue-treatment", **without)


def test_a_compiler_for_a_glibc_without_vector_functions_gives_kernels_that_load(program):
    script = """#!/bin/sh
        for word; do shift; [ "$word" = -lm ] || set -- "$@" "$word"; done; exec g++ "$@"
    """
    compiler = program.folder / program.write("compiler", script)
    compiler.chmod(0o755)
    where = {"EPISWEEP_CXX": str(compiler), "EPISWEEP_CACHE": str(program.folder / "cache")}
    model = "param k = 1; x' = exp(-k*x); x(0) = 0"  # x = log(1 + k*t)/k
    found = program.sweep("time.end = 1\ngrid.k = [1, 2]", model=model, **where)
    assert found["final_x"] == pytest.approx([math.log(2), math.log(3) / 2], 1e-7)


@pytest.mark.slow
def test_a_compiler_that_fails_with_the_tuning_flags_gives_the_same_bits(program):
    sweep = "model = 'dengue'\ntime.end = 10\ngrid.tau_1 = { from = 0, to = 1, count = 1000 }"
    script = """#!/bin/sh
        case "$*" in *-frename-registers*) ! $REFUSES && g++ "$@" ;; *) g++ "$@" ;; esac ||
            { echo failed >> "$0.log"; exit 1; }"""
    compiler = program.folder / program.write("compiler", script)
    compiler.chmod(0o755)
    results = []
    for refuses in ("false", "true"):
        where = {"EPISWEEP_CXX": str(compiler), "EPISWEEP_CACHE": str(program.folder / refuses)}
        results.append(program.sweep(sweep, REFUSES=refuses, **where)["final_I_1"].tobytes())
        assert compiler.with_suffix(".log").exists() == (refuses == "true")
    assert results[0] == results[1]


def test_an_unwritable_output_exits_1(program):
    for output in ("no/such/folder.h5", "/proc/out.h5", "."):
        assert "cannot write" in program("run", "dengue-treatment", "-o", output, status=1).stderr


def test_nothing_is_overwritten_without_the_flag(program):
    program("run", "dengue-treatment", "-o", "a.h5")
    program.write("notes.h5", "my notes")
    for name, words in (("a.h5", "other --set values"), ("notes.h5", "not this sweep's result")):
        before = (program.folder / name).read_bytes()
        changed = ["run", "dengue-treatment", "-o", name, "--set", "mu_V=0.6"]
        error = program(*changed, status=2).stderr
        assert words in error
        assert "--overwrite" in error
        assert (program.folder / name).read_bytes() == before
        program(*changed, "--overwrite")
        assert (program.folder / name).read_bytes() != before
    sweep = program.write("s.toml", 'model = "sir"\ntime.end = 1')
    program("run", sweep, "-o", sweep, "--overwrite", status=2)
    program("export", "a.h5", "-o", "a.h5", status=2)


def test_users_text_stays_in_the_comments_of_generated_code(program):
    model = "zebra' = -(zebra  # */ #error \\\n)\nzebra(0) = 1"
    result = program.sweep("time.end = 1\noutputs.'a\\' = 'final(zebra)'", model=model)
    assert result["a\\"] == pytest.approx(math.exp(-1))
    source = program("compile", "s.toml", "--emit", "source").stdout
    assert "zebra" in source
    assert "zebra" not in re.sub(r"//.*", "", source)
