"""The CUDA back end in a Python process, beside other users of the GPU and across a fork."""

import shutil
from pathlib import Path

import pytest

DECAY = "param k = 1\nx' = -k*x\nx(0) = 1"
START = """
import ctypes, gc, math, multiprocessing, episweep
cuda = ctypes.CDLL("libcuda.so.1")

def decay(backend):
    return episweep.function("m.model", end=1, inputs=["k"], backend=backend)

def outcome(backend):
    try:
        return math.isclose(decay(backend)([2.0])["final_x"], math.exp(-2), rel_tol=1e-7)
    except OSError as error:
        return str(error)
"""


def test_the_callers_current_context_stays(gpu):
    gpu.write("m.model", DECAY)
    script = """
def current():
    context = ctypes.c_void_p()
    assert cuda.cuCtxGetCurrent(ctypes.byref(context)) == 0
    return context.value

def contexts_through_a_functions_life():
    f = decay("cuda")
    seen = [current()]
    f([2.0])
    seen.append(current())
    del f
    gc.collect()
    return {*seen, current()}

assert cuda.cuInit(0) == 0
assert contexts_through_a_functions_life() == {None}
own = ctypes.c_void_p()
assert cuda.cuDevicePrimaryCtxRetain(ctypes.byref(own), 0) == 0
assert cuda.cuCtxSetCurrent(own) == 0
assert contexts_through_a_functions_life() == {own.value}
"""
    gpu.python(START + script)


@pytest.mark.parametrize("first_use", ["outcome('cuda')", "cuda.cuInit(0)"])
def test_a_forked_worker_takes_the_cpu_or_says_why_it_has_no_gpu(gpu, first_use):
    gpu.write("m.model", DECAY)
    script = f"""{first_use}
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(*pool.map(outcome, ["auto", "cuda"]), sep="\\n")
print(outcome("cuda"))
"""
    by_auto, *by_cuda, in_parent = gpu.python(START + script).splitlines()
    assert by_auto == in_parent == "True"
    assert "forked" in by_cuda[0] and "spawn" in by_cuda[0]


def test_an_nvrtc_that_is_loaded_already_finds_its_builtins(gpu):
    """PyTorch loads its own copy by its path, from a folder that the loader does not search."""
    library = Path(shutil.which("nvcc") or "/usr/local/cuda/bin/nvcc").parents[1] / "lib64"
    builtins = sorted(library.glob("libnvrtc-builtins.so.*.*"))
    if not builtins:
        pytest.skip("the CUDA Toolkit's NVRTC was not found")
    shutil.copy(builtins[0], gpu.folder)
    for file in library.glob("libnvrtc.so.??"):
        (gpu.folder / file.name).symlink_to(file)
    gpu.write("m.model", DECAY)
    gpu.environment["EPISWEEP_CACHE"] = str(gpu.folder / "cache")
    script = """
import glob, os
ctypes.CDLL(os.path.abspath(glob.glob("libnvrtc.so.*")[0]))
print(outcome("cuda"))
print(*{line.split()[-1] for line in open("/proc/self/maps") if "nvrtc-builtins" in line})
"""
    assert gpu.python(START + script).split() == ["True", str(gpu.folder / builtins[0].name)]
