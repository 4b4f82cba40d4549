"""The searches of tests/search, for wrong numbers in generated models and for wrong studies."""

import subprocess
import sys

import pytest

from program import BUILD, CACHE, ROOT

SEARCH = ROOT / "tests" / "search"
STUDIES = sorted(path.stem for path in (SEARCH / "studies").glob("[a-z]*.py"))


def search(script, *arguments):
    command = [sys.executable, SEARCH / script, BUILD, *arguments]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    print(done.stdout)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "count",
    [
        pytest.param(40, marks=pytest.mark.slow),
        pytest.param(1000, marks=[pytest.mark.slow, pytest.mark.large]),
    ],
)
def test_no_ok_row_of_a_generated_model_is_wrong(tmp_path, count):
    search("search.py", 0, count, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("count", [8, pytest.param(400, marks=pytest.mark.large)])
def test_no_generated_model_shares_a_beginning_wrongly(monkeypatch, count):
    monkeypatch.setenv("EPISWEEP_CACHE", str(CACHE))
    search("search_sharing.py", 0, count)


@pytest.mark.slow
@pytest.mark.parametrize("count", [6, pytest.param(300, marks=pytest.mark.large)])
def test_generated_models_follow_their_master_equations(monkeypatch, count):
    monkeypatch.setenv("EPISWEEP_CACHE", str(CACHE))
    search("search_chance.py", 0, count)


@pytest.mark.slow
@pytest.mark.parametrize("count", [8, pytest.param(200, marks=pytest.mark.large)])
@pytest.mark.parametrize("study", STUDIES)
def test_no_study_of_a_generated_problem_is_wrong(tmp_path, monkeypatch, study, count):
    monkeypatch.setenv("EPISWEEP_CACHE", str(CACHE))
    search("search_studies.py", study, 0, count, tmp_path)


@pytest.mark.slow
@pytest.mark.large
def test_no_schedule_of_a_generated_problem_is_worse_than_ipopts():
    search("search_control.py", 0, 50)


@pytest.mark.slow
@pytest.mark.large
def test_gradients_of_many_generated_models_agree_with_differences(monkeypatch):
    monkeypatch.setenv("TEST_GRADIENT_MODELS", "60")
    subprocess.run([BUILD / "tests" / "unit_tests", "--gtest_filter=Gradients.*"], check=True)
