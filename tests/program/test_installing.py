"""The package, and completion."""

import subprocess

import pytest

from cluster import need
from program import BUILD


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
