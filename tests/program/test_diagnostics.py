"""Each diagnostic is the same in the terminal, in a later command, in the report and in Python."""

import html
import re
import shutil
import sys
import warnings

import h5py
import pytest

from program import BUILD, CACHE, DATA, MODELS, outputs

sys.path.insert(0, str(BUILD / "python"))
import episweep

PULSED = """param k = 0.5
    S' = 0.01*(1 - S) - k*S*I; I' = k*S*I - 0.1*I; S(0) = 1; I(0) = 0.01
    every 100 from 0: S = 0.4*S
    infected I; infections I = k*S*I"""
OPEN = """param k = 5
    S' = k - 0.5*S*I/1000 - 0.02*S; I' = 0.5*S*I/1000 - 0.12*I; S(0) = 999; I(0) = 1
    infected I; infections I = 0.5*S*I/1000; disease_free S = 1000"""
BLOWS_UP = "param k = 1; x' = k*x^2; x(0) = 1"
GRID = "time.end = 1\ngrid.k = [0.4, 2]\n"
NOT_PERIODIC = GRID + outputs(R="r0(70)")
DRAWS = f"time.end = 1\nsample = {{ design = 'posterior', file = '{DATA}/fit-3.h5' }}\n"
SOME_FAIL = """time.end = 1
    grid.c = [0, 1]
    sample = { design = "lhs", count = 20, vary.k.uniform = [0, 1.25] }
    outputs.y = 'final(x) - c'
"""
KINDS = {
    "failed_rows": (BLOWS_UP, GRID, "1 row ok, 1 failed"),
    "audit": (
        "param k = 1; x' = -k*x; x(0) = 1",
        GRID + "solver = { method = 'rk4', step = 1 }",
        "the audit found 'final_x' off by",
    ),
    "periodic_r0": (PULSED, NOT_PERIODIC, "does not repeat itself with this period"),
    "r0": (OPEN, GRID + outputs(R="r0()"), "no equilibrium"),
    "fit": (
        "param beta = 1; param gamma = 1; param N = 5; x' = -x; x(0) = 1",
        DRAWS,
        "the fit had N=763",
    ),
    "input": (
        "param k = 1; x' = -k*x; x(0) = 1",
        GRID + "solver.rtol = 1e-30",
        "cannot reach rtol",
    ),
}


@pytest.fixture(autouse=True)
def beside_the_program(program, monkeypatch):
    monkeypatch.chdir(program.folder)
    monkeypatch.setenv("EPISWEEP_CACHE", str(CACHE))
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")


def alerts_of(program, *arguments):
    program("report", *arguments, "-o", "page.html")
    page = (program.folder / "page.html").read_text()
    return html.unescape("\n".join(re.findall("<strong>(.*?)</strong>", page, re.DOTALL)))


def warned(kind, words, function, *arguments, **keywords):
    """The one warning with those words that a call gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **keywords)
    [found] = [one.message for one in caught if words in str(one.message)]
    assert found.kind == kind
    return found


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_keeps_a_diagnostic_and_everything_that_reads_it_shows_that(program, kind):
    model, sweep, words = KINDS[kind]
    program.sweep(sweep, model=model)
    first = warned(kind, words, episweep.run, "s.toml")
    later = warned(kind, words, episweep.export, "out.h5")
    assert (str(later), later.values) == (str(first), first.values)
    said = [program.log, alerts_of(program, "out.h5")]
    for command in (["run", "s.toml", "-o"], ["summary"], ["export"], ["status"], ["report"]):
        done = program(*command, "out.h5")
        said.append(done.stdout + done.stderr)
    assert [text.count(str(first)) for text in said] == [1] * 7
    kept = program.bookkeeping("out.h5", "diagnostics").tobytes().decode()
    assert re.search(rf"^{kind} .*\n{re.escape(str(first))}\n\n", kept, re.MULTILINE)
    for shard in ("0/2", "1/2"):
        program("run", "s.toml", "-o", "m.h5", "--shard", shard)
    program("merge", "m.shard-0-of-2.h5", "m.shard-1-of-2.h5", "-o", "m.h5")
    assert words.replace("'final_x'", "a result") in program("summary", "m.h5").stderr


def test_figures_come_with_a_diagnostic_and_a_table_keeps_both(program):
    program.sweep(GRID, model=BLOWS_UP)
    with pytest.warns(episweep.EpisweepWarning):
        [kept] = episweep.export("out.h5").attrs["diagnostics"]
    assert (kept["kind"], kept["values"]) == ("failed_rows", {"rows": 2, "failed": 1})


def test_a_file_of_the_first_version_is_doubted_everywhere(program):
    shutil.copy(DATA / "format-1.h5", program.folder)
    words = "is from episweep 0.1.0"
    assert words in program("run", DATA / "format-1.toml").stderr
    assert words in program("summary", "format-1.h5").stderr
    assert words in alerts_of(program, "format-1.h5")
    warned("version", words, episweep.summary, "format-1.h5")


def test_a_file_of_the_third_format_still_has_its_values_and_diagnostics(program):
    done = program("export", DATA / "format-3.h5")
    assert "1 row ok, 1 failed" in done.stderr
    assert float(done.stdout.splitlines()[1].split(",")[1]) == pytest.approx(1 / 0.6, rel=1e-7)


def test_a_fault_of_the_machine_is_told_at_the_time_and_is_not_kept(program, monkeypatch):
    words = "set EPISWEEP_CACHE to a folder"
    program.sweep("time.end = 0", model=BLOWS_UP, EPISWEEP_CACHE=program.write("file", ""))
    assert words in program.log and program("export", "out.h5").stderr == ""
    monkeypatch.setenv("EPISWEEP_CACHE", "file")
    warned("machine", words, episweep.run, "s.toml")


@pytest.mark.parametrize(
    ("command", "question", "words"),
    [
        ("threshold", {"over": "c", "target": "y < 9"}, "count as missing the target"),
        ("optimize", {"minimize": "y"}, "such rows are left out of the mean"),
    ],
)
def test_a_report_gives_the_warnings_of_the_study_that_it_draws(program, command, question, words):
    program.sweep(SOME_FAIL, model=BLOWS_UP + "; param c = 0")
    flags = [word for name, text in question.items() for word in (f"--{name}", text)]
    assert words in program(command, "out.h5", *flags).stderr
    assert words in alerts_of(program, "out.h5", *flags)
    warned("study", words, getattr(episweep, command), "out.h5", **question)


def test_a_search_and_a_function_say_why_there_is_no_periodic_r0(program):
    words = KINDS["periodic_r0"][2]
    program.write("s.toml", f"model = '{program.write('m.model', PULSED)}'\n{NOT_PERIODIC}")
    said = program("optimize", "s.toml", "--minimize", "k", "--target", "R < 1").stderr
    assert said.count(words) == 1 and "Widen" not in said
    f = episweep.function("m.model", inputs=["k"], outputs={"R": "r0(70)"})
    for _ in range(2):
        warned("periodic_r0", words, f, [0.5])


def test_rows_from_before_an_interruption_still_say_why_they_have_no_r0(program):
    program.sweep(NOT_PERIODIC, model=PULSED)
    with h5py.File(program.folder / "out.h5") as file:
        offset = file["episweep/audit_checksum"].id.get_offset()
    with (program.folder / "out.h5").rename("out.h5.partial").open("r+b") as file:
        file.seek(offset)
        file.write(bytes(8))
    assert "resuming with 2 rows" in program("run", "s.toml", "-o", "out.h5").stderr
    assert KINDS["periodic_r0"][2] in program("export", "out.h5").stderr


def test_check_and_a_function_warn_of_wrong_lines_about_r0(program):
    assert "no equilibrium" in program("check", program.write("m.model", OPEN)).stderr
    warned(
        "r0",
        "no equilibrium",
        episweep.function("m.model", inputs=["k"], outputs={"R": "r0()"}),
        [5],
    )
    wrong = PULSED.replace("infections I = k", "infections I = 2*k")
    assert "warning: " in program("check", program.write("m.model", wrong)).stderr
    assert [name for name in MODELS if program("check", name).stderr] == []
