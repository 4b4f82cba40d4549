"""Fixtures for the tests that run the program as a user does."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from program import BUILD, CACHE, STAND_IN, TIGHT, Program


@pytest.fixture
def program(tmp_path):
    """The program in an empty folder, with no GPU in sight."""
    return Program(tmp_path, CUDA_VISIBLE_DEVICES="")


@pytest.fixture(scope="session")
def hardware():
    """Whether this machine has a usable GPU."""
    doctor = subprocess.run(
        [BUILD / "episweep", "doctor"],
        env={**os.environ, "EPISWEEP_CACHE": str(CACHE)},
        capture_output=True,
        text=True,
        check=False,
    )
    return "\nGPU 0:" in doctor.stdout


@pytest.fixture
def stand_in(tmp_path):
    """The program on the stand-in driver, which it finds as it would find the real one."""
    if not (STAND_IN / "libcuda.so.1").exists():
        if shutil.which("nvcc") or Path("/usr/local/cuda/include/cuda.h").exists():
            pytest.fail("the CUDA Toolkit is here, but the build did not find it; set CUDA_HOME")
        pytest.skip("the CUDA Toolkit was not found at build time")
    path = os.pathsep.join(filter(None, [str(STAND_IN), os.environ.get("LD_LIBRARY_PATH")]))
    (BUILD / "tests" / "translated").mkdir(exist_ok=True)
    return Program(
        tmp_path,
        LD_LIBRARY_PATH=path,
        STAND_IN_CACHE=str(BUILD / "tests" / "translated"),
        STAND_IN_LOG=str(tmp_path / "driver.log"),
    )


@pytest.fixture
def gpu(request, tmp_path, hardware):
    """The program on a real GPU where there is one, and else on the stand-in."""
    return Program(tmp_path) if hardware else request.getfixturevalue("stand_in")


@pytest.fixture(params=["cpu", pytest.param("cuda", marks=pytest.mark.slow)])
def solve(request):
    """Sweeps a model's text: on the CPU, and in the slow suite through the CUDA back end."""
    program = request.getfixturevalue("program" if request.param == "cpu" else "gpu")

    def run(model, end, more="", solver=TIGHT):
        text = f"time.end = {end}\n{more}\n[solver]\n{solver}"
        return program.sweep(text, "--backend", request.param, model=model)

    run.program = program
    return run


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A method of low order takes many thousands of steps a row to follow a state down to 1e-150,
    which is minutes on the stand-in driver. So is a stiff row that keeps its whole warp voting.
    """
    deep = (
        "test_the_hosts_may_die_out[cuda",
        "test_a_state_that_comes_back_is_on_time_or_fails_by_name[cuda",
    )
    for item in items:
        parameters = item.callspec.params.values() if hasattr(item, "callspec") else []
        if {"gpu", "hardware"} & set(item.fixturenames) or "cuda" in map(str, parameters):
            item.add_marker(pytest.mark.gpu)
        if item.name == "test_a_flow_that_fades_just_before_zero_is_not_overrun[cuda]":
            item.add_marker(pytest.mark.large)
        if item.name.startswith(deep) and ("dopri5" in item.name or "auto" in item.name):
            item.add_marker(pytest.mark.large)
