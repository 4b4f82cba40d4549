"""The rules that hold the code together: its layers, and the contract of generated code."""

import re
import subprocess
from collections import defaultdict

import pytest

from fits import fit_table
from program import BUILD, ROOT, outputs

FULL_SWEEP = (
    'model = "m.model"\ntime.end = 1\ngrid.season = [0.1]\n'
    + outputs(a="peak(I*S)", b="at(I, 1)", c="r0()")
    + "[solver]\n"
)


def members(text):
    """Each static member's name, with its type or its parameters."""
    text = " ".join(re.sub(r"//.*", "", text).split())
    text = re.sub(r"EPISWEEP_\w+ |constexpr |const (?=(int|bool) )", "", text)
    found = re.findall(r"static (\w+) (\w+)(\([^;{]*\))?", text)
    return {(name, kind, parameters.replace("( ", "(")) for kind, name, parameters in found}


def test_generated_code_and_kernels_keep_to_the_contract(program):
    contract = members((ROOT / "kernels" / "model_contract.hpp").read_text())
    model = (ROOT / "models" / "seir.model").read_text() + "when I > 5: S = 0.9*S\n"
    program.write("m.model", model)
    written = set()
    solvers = ("method = 'auto'\nmixed = true", "method = 'nsfd'\nstep = 1")
    fit = fit_table("t,y\\n1,2", "t", "season.uniform = [0, 1]", "y = 'poisson(I)'")
    resting = "model = 'sir'\ntime.end = 1\n" + outputs(a="equilibrium(S)")
    random = "model = 'sir'\ntime.end = 1\nsolver.method = 'gillespie'"
    others = [f"model = 'm.model'\n{fit}", resting, random]
    for sweep in [*(FULL_SWEEP + solver for solver in solvers), *others]:
        source = program("compile", program.write("s.toml", sweep), "--emit", "source")
        written |= members(source.stdout.split("// ---- the model")[1])
    source = program("compile", "malaria-schedules", "--minimize", "J", "--emit", "source")
    written |= members(source.stdout.split("// ---- the model")[1])
    assert written == contract
    kernels = "".join(path.read_text() for path in (ROOT / "kernels").rglob("*.hpp"))
    assert set(re.findall(r"\bModel::(\w+)", kernels)) <= {name for name, _, _ in contract}


@pytest.mark.parametrize(
    ("path", "line", "allowed"),
    [
        ("host/run/a.cpp", '#include "host/model/model.hpp"', True),
        ("host/store/a.cpp", '#include "host/sweep/sweep.hpp"', False),
        ("host/engine/a.hpp", '#include "host/store/result_file.hpp"', False),
        ("host/engine/a.hpp", '#include "host/sweep/sweep.hpp"', False),
        ("host/design/a.hpp", '#include "host/problem/problem.hpp"', False),
        ("host/studies/a.hpp", '#include "host/report/page.hpp"', False),
        ("kernels/a.hpp", '#include "host/support/text.hpp"', False),
        ("host/cli/a.cpp", '  std::fputs("x", stderr);', True),
        ("host/run/a.cpp", '  std::fputs("x", stderr);', False),
        ("host/studies/a.cpp", '  fmt::print("x");', False),
        ("host/support/a.cpp", "  ::sigaction(SIGINT, &action, nullptr);", False),
        ("host/backend/a.cpp", "std::atomic<bool> stopping = false;", False),
        ("host/backend/a.cpp", "  static int calls = 0;", False),
    ],
)
def test_the_build_refuses_a_file_that_breaks_the_layers(tmp_path, path, line, allowed):
    (tmp_path / path).parent.mkdir(parents=True)
    (tmp_path / path).write_text(line + "\n")
    rules, script = BUILD / "layer_rules.cmake", ROOT / "cmake" / "check_layers.cmake"
    command = ["cmake", f"-DROOT={tmp_path}", f"-DRULES={rules}", "-P", script]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode == 0, path in done.stderr) == (allowed, not allowed)


def test_no_two_types_share_a_name():
    """The linker would take the code of one for the other, and say nothing."""
    files = defaultdict(list)
    for path in sorted((ROOT / "host").rglob("*.[ch]pp")):
        text = re.sub(r"(?ms)^namespace \{$.*?^\}  // namespace$", "", path.read_text())
        space = re.findall(r"(?m)^namespace ([\w:]+) \{", text)[:1]
        for name in re.findall(r"(?m)^(?:struct|class|enum class) (\w+)(?: final)? [:{]", text):
            files[(*space, name)].append(path.name)
    assert len(files) > 100
    assert {name: paths for name, paths in files.items() if len(paths) > 1} == {}
