"""The search for wrong numbers in generated models, which tests/search holds."""

import subprocess
import sys

import pytest

from program import BUILD, ROOT


@pytest.mark.parametrize(
    "count",
    [
        pytest.param(40, marks=pytest.mark.slow),
        pytest.param(1000, marks=[pytest.mark.slow, pytest.mark.large]),
    ],
)
def test_no_ok_row_of_a_generated_model_is_wrong(tmp_path, count):
    command = [sys.executable, ROOT / "tests" / "search" / "search.py", BUILD, 0, count, tmp_path]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    print(done.stdout)
    assert done.returncode == 0, done.stderr
