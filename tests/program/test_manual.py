"""The examples in the README and the manual work as printed."""

import math
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from program import ROOT


def blocks(page):
    return re.findall(r"^```\w*\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


def test_the_readme_example_finds_the_closed_form_peak(program):
    _, model, sweep, commands = blocks("README.md")
    program.write("flu.model", model)
    program.write("flu.toml", sweep)
    run, export = (shlex.split(line)[1:] for line in commands.splitlines())
    program(*run)
    threshold = 1000 * 0.1 / 0.5
    peak = 1000 - threshold - threshold * math.log(999 / threshold)
    assert program.table(*export)[0]["highest"] == pytest.approx(peak, rel=1e-8)


def test_the_manuals_model_sweep_and_python_work(program):
    assert (
        "4 states" in program("check", program.write("m.model", blocks("docs/models.md")[0])).stdout
    )
    assert program.sweep(blocks("docs/sweeps.md")[0])["new_cases"].shape == (2, 11, 2, 20, 101)
    program("run", "dengue-treatment")
    script = [sys.executable, "-c", blocks("docs/result-file.md")[0]]
    assert subprocess.check_output(script, cwd=program.folder, text=True).startswith("1034.01")


@pytest.mark.slow
def test_the_manuals_r_works(program):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    program("run", "dengue-treatment")
    script = ["Rscript", program.write("read.R", blocks("docs/result-file.md")[1])]
    printed = subprocess.check_output(script, cwd=program.folder, text=True)
    assert "1034.01" in printed and printed.split()[-2:] == ["101", "3"]


def test_the_manuals_second_wave_comes_on_the_day_it_says(program):
    model, sweep, commands = blocks("docs/accuracy.md")
    program.write("lockdown.model", model)
    program.write("lockdown.toml", sweep)
    run, export = (shlex.split(line)[1:] for line in commands.splitlines())
    program(*run)
    day = program.table(*export)[0]["second_wave"]
    assert f"on day {day:.4f}," in (ROOT / "docs" / "accuracy.md").read_text()


def test_the_manuals_groups_work(program):
    program.write("contacts.csv", "1,2,3\n4,5,6\n7,8,9\n")
    groups = program.write("m.model", blocks("docs/models.md")[3])
    assert "6 states" in program("check", groups).stdout


def test_the_tutorial_gives_the_answer_and_the_figure_that_it_shows(program):
    model, first, sweep, second, third, answer, fourth = blocks("docs/tutorial.md")
    program.write("outbreak.model", model)
    program.write("outbreak.toml", sweep)
    lines = (first + second + third + fourth).splitlines()
    printed = {words[1]: program(*words[1:]) for words in map(shlex.split, lines)}
    assert float(printed["r0"].stdout.split()[1].removeprefix("R0,")) == pytest.approx(2.4)
    assert printed["threshold"].stdout == answer
    assert not any("warning" in done.stderr for done in printed.values())
    figure = (ROOT / "docs" / "tutorial.svg").read_text().strip()
    assert figure in (program.folder / "outbreak.html").read_text()
