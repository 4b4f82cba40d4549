"""The examples in the README and the manual work as printed."""

import math
import re
import shlex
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
