"""Runs the built program, and reads what it writes."""

import csv
import io
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("EPISWEEP_BUILD", ROOT / "build")).resolve()
STAND_IN = BUILD / "tests" / "stand_in"
CACHE = ROOT / "build" / "tests" / "cache"
DATA = ROOT / "tests" / "data"
MODELS = sorted(path.stem for path in (ROOT / "models").glob("*.model"))
SHIPPED = sorted(path.stem for path in (ROOT / "sweeps").glob("*.toml"))
STUDIES = [  # the sweeps that need no fit, and no schedules
    name
    for name in SHIPPED
    if not re.search(
        r'\[fit[].]|"posterior"|\[controls', (ROOT / "sweeps" / f"{name}.toml").read_text()
    )
]
TIGHT = "rtol = 1e-12\natol = 1e-16"


class Program:
    def __init__(self, folder, **environment):
        self.folder = folder
        inherited = {name: text for name, text in os.environ.items() if "SLURM" not in name}
        self.environment = {**inherited, "EPISWEEP_CACHE": str(CACHE)}
        self.environment["PYTHONPATH"] = str(BUILD / "python")
        self.environment.update(environment)

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return name

    def start(self, *arguments, before=(), **environment):
        return subprocess.Popen(
            [*before, BUILD / "episweep", *map(str, arguments)],
            cwd=self.folder,
            env={**self.environment, **environment},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def __call__(self, *arguments, status=0, before=(), **environment):
        process = self.start(*arguments, before=before, **environment)
        out, err = process.communicate(timeout=900)
        assert process.returncode == status, err
        return subprocess.CompletedProcess(arguments, status, out, without_compile_notes(err))

    def python(self, script):
        command = [sys.executable, "-c", script]
        return subprocess.check_output(command, cwd=self.folder, env=self.environment, text=True)

    def table(self, *arguments, **environment):
        """The CSV that a command prints, as a list of dicts with numbers where they are."""
        rows = csv.DictReader(io.StringIO(self(*arguments, **environment).stdout))
        return [{key: number_or_text(text) for key, text in row.items()} for row in rows]

    def sweep(self, text, *flags, model=None, output="out.h5", **environment):
        """Runs a sweep, given without its `model` line if `model` is a model's text."""
        if model is not None:
            text = f'model = "{self.write("m.model", model)}"\n{text}'
        arguments = ["run", self.write("s.toml", text), "-o", output, "--overwrite", *flags]
        self.log = self(*arguments, **environment).stderr
        return self.read(output)

    def read(self, name):
        """Every dataset of the root group."""
        with h5py.File(self.folder / name) as file:
            return {key: item[()] for key, item in file.items() if isinstance(item, h5py.Dataset)}

    def bookkeeping(self, name, dataset):
        with h5py.File(self.folder / name, locking=False) as file:
            return file["episweep"][dataset][()]

    def wait_for_a_commit(self, name):
        deadline = time.monotonic() + 120
        while not ((self.folder / name).exists() and self.bookkeeping(name, "checksum").any()):
            assert time.monotonic() < deadline
            time.sleep(0.02)


def without_compile_notes(said):
    """Whether they are said depends on how busy the machine is."""
    return re.sub(r"^compiling the model with .*\n", "", said, flags=re.MULTILINE)


def number_or_text(text):
    try:
        return float(text)
    except ValueError:
        return text


def near(expected, tolerance=1e-10):
    return pytest.approx(expected, rel=tolerance, abs=0)


def assert_same_bits(a, b):
    assert a.keys() == b.keys()
    for name, values in a.items():
        if np.asarray(values).dtype == object:
            assert list(values) == list(b[name])
        else:
            assert values.tobytes() == b[name].tobytes(), name


def reduced(study):
    """A shipped study with few samples and few points on its ranges."""
    text = (ROOT / "sweeps" / f"{study}.toml").read_text()
    text = re.sub(r"^count\s*=.*", "count = 4", text, flags=re.MULTILINE)
    text = re.sub(r"^tau_(1\d|[3-9]) *= \[0, (.*)\]", r"tau_\1 = [\2]", text, flags=re.MULTILINE)
    return re.sub(r"count = \d\d+|step = [\d.]+", "count = 5", text)


def over(name, first, last):
    """A grid of many values, for a result that could hang on a rounding."""
    return f"grid.{name} = {{ from = {first}, to = {last}, count = 500 }}\n"


def outputs(**expressions):
    return "".join(f'outputs.{name} = "{text}"\n' for name, text in expressions.items())


def dengue_rows(count, more=""):
    return f"""model = "dengue"
        time.end = 10
        grid.tau_1 = {{ from = 0, to = 1, count = 10 }}
        sample.design = "lhs"
        sample.count = {count // 10}
        sample.seed = 3
        sample.vary.beta_VH.uniform = [0.3, 0.7]
        outputs = {{ top = "peak(I_1)", deaths = "integral(delta_D1*I_1)" }}
        {more}"""
