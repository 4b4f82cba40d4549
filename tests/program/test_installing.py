"""The packages, building without root, and completion."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from cluster import need
from manual import blocks_of, lines_match
from program import BUILD, ROOT


def wheel():
    [path] = BUILD.glob("episweep-*.whl")  # `./build.sh slow` and `large` make it first
    return path


def installed(folder, requirement):
    """A new virtual environment outside the checkout, and the variables to use it with."""
    subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
    subprocess.run(
        [folder / "env/bin/pip", "install", "-q", "--no-compile", requirement], check=True
    )
    return {"PATH": f"{folder}/env/bin:/usr/bin", "HOME": str(folder), "CUDA_VISIBLE_DEVICES": ""}


def output_of(command, folder, environment):
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    return done.stdout


def check_readme_example(folder, environment):
    blocks = blocks_of((ROOT / "README.md").read_text())
    [place] = [i for i, block in enumerate(blocks) if block.language == "python"]
    printed = output_of(
        ["python", "-W", "error::UserWarning", "-c", blocks[place].text], folder, environment
    )
    assert lines_match(blocks[place + 1].text.splitlines(), printed.splitlines()), printed
    assert output_of(["episweep", "r0", "sir"], folder, environment).startswith("name,value\nR0,")


@pytest.mark.slow
def test_the_wheel_runs_the_readme_example_with_its_own_libraries(tmp_path):
    environment = installed(tmp_path, wheel())
    check_readme_example(tmp_path, environment)
    plague = """import datetime, episweep
time = {"start": datetime.date(1666, 6, 19), "end": 1}
print(episweep.run({"model": "sir", "time": time, "trajectories": {"times": [1]}}).time.item())"""
    assert output_of(["python", "-c", plague], tmp_path, environment).startswith("1666-06-20")
    [package] = tmp_path.glob("env/lib/*/site-packages/episweep")
    for binary in (package / "episweep", next(package.glob("_core*.so"))):
        needs = output_of(["ldd", binary], tmp_path, environment).splitlines()
        ours = [line for line in needs if "hdf5" in line or "sbml" in line or "libzip" in line]
        assert len(ours) >= 3 and all("episweep.libs" in line for line in ours)


@pytest.mark.slow
@pytest.mark.large
def test_the_extras_bring_a_compiler_and_nvrtc(tmp_path):
    environment = {
        **installed(tmp_path, f"{wheel()}[compiler,cuda]"),
        "PATH": f"{tmp_path}/env/bin",
    }
    check_readme_example(tmp_path, environment)
    found = output_of(["episweep", "doctor"], tmp_path, environment)
    assert "ziglang/zig" in found and "self-test, cpu:       ok" in found
    flags = ["--arch", "sm_80", "--emit", "ptx"]
    assert ".entry" in output_of(
        ["episweep", "compile", "boarding-school", *flags], tmp_path, environment
    )


@pytest.mark.slow
@pytest.mark.large
def test_pip_builds_the_package_from_the_repository(tmp_path):
    check_readme_example(tmp_path, installed(tmp_path, f"git+file://{ROOT}"))


@pytest.mark.slow
@pytest.mark.large
def test_the_demo_builds_on_conda_forge_without_root():
    need("micromamba", "setpriv")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["git", "clone", "-q", ROOT, folder / "source"], check=True)
        create = [
            "micromamba",
            "create",
            "-qy",
            "-p",
            folder / "env",
            "-f",
            ROOT / "environment.yml",
        ]
        subprocess.run([*create, "--always-copy"], check=True)
        as_nobody = []
        if os.geteuid() == 0:
            subprocess.run(["chown", "-R", "nobody", folder], check=True)
            as_nobody = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
        demo = [
            *as_nobody,
            shutil.which("micromamba"),
            "run",
            "-p",
            folder / "env",
            "./build.sh",
            "demo",
        ]
        environment = {"PATH": "/usr/bin", "HOME": name, "MAMBA_ROOT_PREFIX": f"{name}/mamba"}
        output_of(demo, folder / "source", environment)
        assert "What is the cheapest mix?" in (folder / "source/build/dengue.html").read_text()
        needs = output_of(["ldd", "build/episweep"], folder / "source", environment).splitlines()
        for library in ("libhdf5", "libsbml", "libfmt"):
            assert all(name in line for line in needs if library in line) and library in str(needs)


@pytest.mark.slow
def test_the_package_holds_a_program_that_needs_no_other_file_of_ours(program):
    need("dpkg-deb", "dpkg-shlibdeps")
    config = BUILD / "CPackConfig.cmake"
    subprocess.run(["cpack", "--config", config, "-B", program.folder], check=True)
    [package] = program.folder.glob("*.deb")
    depends = subprocess.check_output(["dpkg-deb", "-f", package, "Depends"], text=True)
    assert "g++" in depends and "libhdf5" in depends and "cuda" not in depends
    subprocess.run(["dpkg-deb", "-x", package, program.folder], check=True)
    assert (program.folder / "usr/share/bash-completion/completions/episweep").exists()
    assert not list(program.folder.glob("usr/**/libcuda*"))
    environment = {"PATH": "/usr/bin", "HOME": str(program.folder)}
    run = ["usr/bin/episweep", "run", "dengue-treatment"]
    subprocess.run(run, cwd=program.folder, env=environment, check=True)
    peaks = program.read("dengue-treatment.h5")["peak_infected"]
    assert peaks == pytest.approx([1331, 1034, 848], abs=0.5)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("sen", ["sensitivity"]),
        ("run dengue-t", ["dengue-treatment"]),
        ("run s.toml --over", ["--overwrite"]),
        ("solve sir --method rk", ["rk4"]),
    ],
)
def test_bash_completes_commands_flags_and_shipped_names(program, typed, offered):
    script = program("completion", "bash").stdout
    script += f"COMP_WORDS=(episweep {typed}); COMP_CWORD={len(typed.split())}; _episweep\n"
    script += 'echo "${COMPREPLY[@]}"'
    assert subprocess.check_output(["bash", "-c", script], text=True).split() == offered
