"""Runs clang-tidy on all C++: tidy.py BUILD

Most of clang-tidy's time goes to the standard headers, so each library or program is linted as one
unit that includes all of its files. The kernels are linted as host code, through a model generated
for each method. A unit is skipped if it passed before with the same text and settings.
"""

import hashlib
import json
import os
import platform
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SWEEP = """model = "m.model"
time.end = 1
grid.season = [0.1]
outputs = { a = "peak(I)", b = "first_time(I > 1)", c = "at(I, 1)", d = "integral(I)", r = "r0()" }
trajectories = { e = "incidence(I)", times = [1] }
[solver]
"""
FIT = """model = "m.model"
time.end = 1
fit.data = "t,y\\n1,2"
fit.time = "t"
fit.priors.season.uniform = [0, 1]
fit.observe.y = "poisson(incidence(I))"
"""
METHODS = {
    "adaptive_msdtm": "mixed = false",
    "adaptive_msdtm-mixed": "mixed = true\n[store]\nrows = false\n[scenarios]\na = {}\nb.late = 1",
    "adaptive_msdtm-looped": "mixed = true",
    "adaptive_msdtm-fit": "",
    "adaptive_msdtm-control": "[controls]\nlate = { min = 0, max = 1 }",
    "expansion": "step = 1",
    "rk4": "method = 'rk4'\nstep = 1\nprecision = 'float32'",
    "nsfd": "method = 'nsfd'\nstep = 1",
    "dopri5": "method = 'dopri5'",
    "rosenbrock": "method = 'rosenbrock'",
    "gillespie": "method = 'gillespie'",
    "euler_multinomial": "method = 'euler_multinomial'\nstep = 1",
}
Job = tuple[Path, list[str]]


@cache
def with_headers(path: Path) -> frozenset[Path]:
    names = re.findall(r'^#include "(.*)"', path.read_text(), flags=re.MULTILINE)
    found = [ROOT / name for name in names if (ROOT / name).exists()]
    return frozenset([path]).union(*map(with_headers, found))


def kernel_jobs(build: Path) -> list[Job]:
    """The generated model under #include lines, so that findings point into kernels/."""
    jobs: list[Job] = []
    model = (ROOT / "models" / "seir.model").read_text() + "when I > 5: S = 0.9*S\n"
    model += "param late = 0; at t = 0.9: I = I + late\n"
    groups = """index a, b = 1..60; param C[a, b] = 1/(a + b); x[a](0) = 1
        x[a]' = sum(b, C[a, b]*x[b])*x[a]"""
    for unit, solver in METHODS.items():
        kind = unit.partition("-")[2]
        (build / "lint" / "m.model").write_text(model + (groups if kind == "looped" else ""))
        sweep = build / "lint" / f"{unit}.toml"
        text = SWEEP.replace(', r = "r0()"', "") if kind == "control" else SWEEP
        sweep.write_text(FIT if kind == "fit" else text + solver)
        for entry in ("cpu", "cuda"):
            flags = ["--backend", entry, "--emit", "source"]
            flags += ["--minimize", "a + b + c + d"] if kind == "control" else []
            command = [str(build / "episweep"), "compile", str(sweep), *flags]
            teams = {**os.environ, "EPISWEEP_LAYOUT": "groups"}
            # It is linted with no flags for the processor, and so for the narrowest vectors.
            teams |= {"EPISWEEP_ARCH": "sse2"} if platform.machine() == "x86_64" else {}
            source = subprocess.check_output(command, text=True, env=teams)
            lines = re.findall(r"^#define .*", source.split("// ---- ")[0], re.MULTILINE)
            lines = [line for line in lines if "UNROLLED" not in line]
            lines += ['#include "tests/lint/cuda_as_host.hpp"'] if entry == "cuda" else []
            headers = re.findall(r"^// ---- (kernels/.*)", source, re.MULTILINE)
            # Those of one target are included by a header that chooses between them.
            headers = [name for name in headers if not re.search("lanes/(cpu|cuda)_", name)]
            lines += [f'#include "{name}"' for name in [*headers, "kernels/model_contract.hpp"]]
            lines += ["// NOLINTBEGIN", source.split("// ---- the model")[1], "// NOLINTEND", ""]
            path = sweep.with_name(f"{unit}_{entry}.cpp")
            path.write_text("\n".join(lines))
            jobs.append((path, ["--", "-std=c++17", f"-I{ROOT}"]))
    return jobs


def target_jobs(build: Path) -> list[Job]:
    files: dict[str, list[str]] = {}
    flags: dict[str, set[str]] = {}
    for entry in json.loads((build / "lint" / "compile_commands.json").read_text()):
        target = re.findall(r"CMakeFiles/([\w-]+)\.dir", entry["command"])[0]
        if build not in Path(entry["file"]).parents and "/site-packages/" not in entry["file"]:
            words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
            kinds = ("-D", "-I", "-isystem", "-std", "-fopenmp")
            wanted = {word for word in words if word.startswith(kinds)}
            flags.setdefault(target, set()).update(wanted)
            files.setdefault(target, []).append(entry["file"])
    jobs: list[Job] = []
    for target, names in sorted(files.items(), key=lambda item: -len(item[1])):
        path = build / "lint" / f"{target}.cpp"
        path.write_text("".join(f'#include "{name}"  // NOLINT\n' for name in sorted(names)))
        jobs.append((path, ["--", *sorted(flags[target])]))
    return jobs


def passes(job: Job, stamps: Path) -> bool:
    path, flags = job
    inputs = [*sorted(with_headers(path)), ROOT / ".clang-tidy"]
    stamp = stamps / hashlib.sha256(b"".join(file.read_bytes() for file in inputs)).hexdigest()
    if stamp.exists():
        return True
    command = ["clang-tidy-19", "--quiet", f"--config-file={ROOT}/.clang-tidy", str(path), *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode == 0:
        stamp.touch()
    else:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


def main() -> None:
    build = Path(sys.argv[1]).resolve()
    jobs = [*target_jobs(build), *kernel_jobs(build)]
    jobs.append((ROOT / "host/sbml/without_library.cpp", ["--", "-std=c++20", f"-I{ROOT}"]))
    stamps = build / "lint" / "passed"
    stamps.mkdir(exist_ok=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(lambda job: passes(job, stamps), jobs))
    print(f"clang-tidy: {sum(results)} of {len(results)} units are clean")
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
