"""Runs the fenced blocks of a page of the manual in order, as its reader would.

The text before a block, or else its language, says what to do with it:

after "`name.ext`:"     Write it to that file, which a later command must read. After
                        "the end of `name.ext`:", append it.
sh                      Run each line. It must succeed, unless it ends in "# exits with status N".
                        Lines that would build the program are only checked against build.sh,
                        and those that would install it against INSTALLING.
python, r               Run it as a script.
csv                     Compare it with the standard output of the block before.
text                    The same, with each command's standard error after its standard output.
cpp                     Find its lines in the source file that the paragraph before it names.
text in architecture.md A diagram.

In a comparison, "..." stands for any text, or on a line of its own for any lines. A number with a
point or an exponent is compared to the digits shown. Anything else fails, and so does a warning
that the page does not show.
"""

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from decimal import Decimal

import pytest

from program import BUILD, ROOT, STAND_IN, without_compile_notes

FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
SHOWN_NUMBER = re.compile(rf"(?<![\w.])({NUMBER})(?!\w|\.\d)")


# test_installing.py does what these do.
INSTALLING = {
    "pip install .",
    "pip install build/episweep-*.whl",
    'pip install "$(ls build/episweep-*.whl)[compiler,cuda]"',
    "conda env create -f environment.yml",
    "conda activate episweep",
}


@dataclass
class Block:
    language: str
    text: str
    paragraph: str  # the one before it


def blocks_of(text):
    pieces = FENCE.split(text)
    assert not re.search(r"```|~~~", "".join(pieces[::3])), "a fence is indented or malformed"
    return [
        Block(language, body, " ".join(before.strip().split("\n\n")[-1].split()))
        for before, language, body in zip(pieces[:-1:3], pieces[1::3], pieces[2::3], strict=True)
    ]


def rounds_to(shown, printed):
    last_digit = 10.0 ** Decimal(shown).as_tuple().exponent
    tolerance = 1e-6 if shown.lstrip("-").isdigit() else 0.501 * last_digit
    return abs(float(shown) - float(printed)) <= tolerance


def line_matches(shown, printed):
    pieces = SHOWN_NUMBER.split(shown)
    words = [".*?".join(map(re.escape, piece.split("..."))) for piece in pieces[::2]]
    found = re.fullmatch(rf"(?<![\d.])({NUMBER})".join(words), printed.rstrip())
    return bool(found) and all(map(rounds_to, pieces[1::2], found.groups()))


def lines_match(shown, printed):
    if not shown:
        return not printed
    if shown[0] == "...":
        return any(lines_match(shown[1:], printed[i:]) for i in range(len(printed) + 1))
    return (
        bool(printed) and line_matches(shown[0], printed[0]) and lines_match(shown[1:], printed[1:])
    )


def same_picture(a, b):
    """Coordinates have one decimal, which another processor may round the other way."""
    a, b = (re.split(r"(\d+\.\d)(?=[ ,\")A-Za-z])", svg.strip()) for svg in (a, b))
    return a[::2] == b[::2] and all(
        abs(float(x) - float(y)) < 0.11 for x, y in zip(a[1::2], b[1::2], strict=True)
    )


def check_build_command(line):
    script = (ROOT / "build.sh").read_text()
    tool, *words = line.split("#")[0].split()
    if tool == "cmake":
        own = " ".join(re.findall(r"^ *cmake .*", script, re.MULTILINE)).split()
        flags = {word for word in words if word.startswith("-")}
        assert flags <= set(own), f"build.sh does not call CMake like this: {line}"
    else:
        assert re.search(rf"^  {words[0]}[) ].*?;;", script.split("\ncase ")[1], re.M | re.S), line


def check_excerpt(block):
    paths = [ROOT / name for name in re.findall(r"`([\w./-]+/[\w.-]+)`", block.paragraph)]
    lines = [line.strip() for line in block.text.splitlines() if line.strip() != "..."]
    sources = [path.read_text() for path in paths if path.is_file()]
    assert any(all(line in source for line in lines) for source in sources), (
        f"no file named in '{block.paragraph}' has these lines:\n{block.text}"
    )


class Reader:
    """Follows a page in the program's folder, which also serves as the home folder."""

    def __init__(self, program, with_r=False):
        self.folder = program.folder
        self.with_r = with_r
        (self.folder / "build").mkdir()
        for name in ("episweep", "cmake_install.cmake"):
            (self.folder / "build" / name).symlink_to(BUILD / name)
        path = f"{self.folder / 'build'}:{program.environment['PATH']}"
        self.environment = {**program.environment, "PATH": path, "HOME": str(self.folder)}
        self.exports = ""
        self.unread = set()
        self.results = []  # of the block before; None if it was R, and was left out

    def follow(self, name, text):
        for block in blocks_of(text):
            if target := re.search(r"(the end of )?`([\w.-]+\.\w+)`:$", block.paragraph):
                self.start_block()
                with (self.folder / target[2]).open("a" if target[1] else "w") as file:
                    file.write(block.text)
                self.unread.add(target[2])
            elif block.language == "cpp":
                check_excerpt(block)
            elif (name, block.language) == ("architecture.md", "text"):
                continue
            elif block.language in ("csv", "text"):
                self.compare(block)
            else:
                self.start_block()
                self.run(block)
        self.start_block()
        assert not self.unread, f"no command reads {self.unread}"

    def start_block(self):
        for done in self.results or []:
            assert not re.search("warning:|EpisweepWarning", done.stderr), (
                f"a warning is not shown: {done.stderr}"
            )
        self.results = []

    def run(self, block):
        if block.language == "sh":
            for line in block.text.replace("\\\n", "").splitlines():
                self.run_line(line)
        elif block.language == "python":
            self.execute([sys.executable, "-c", block.text])
        elif block.language == "r" and not self.with_r:
            self.results = None
        elif block.language == "r":
            if not shutil.which("Rscript"):
                pytest.skip("R is not installed")
            (self.folder / "example.R").write_text(block.text)
            self.execute(["Rscript", "example.R"])
        else:
            raise AssertionError(f"this block fits no convention:\n{block.text}")

    def run_line(self, line):
        if line.startswith(("./build.sh ", "cmake -S ", "cmake --build ")):
            check_build_command(line)
        elif line.startswith(("pip install ", "conda ")):
            assert line.split("#")[0].strip() in INSTALLING, f"test_installing.py lacks: {line}"
        elif line.startswith("export "):
            self.exports += line + "\n"
        else:
            if "--arch sm_" in line and not (STAND_IN / "libcuda.so.1").exists():
                pytest.skip("the CUDA Toolkit was not found at build time")
            if "cmake --install" in line and not (BUILD / "cmake_install.cmake").exists():
                pytest.skip("the program is not in a CMake build folder")
            status = re.search(r"# exits with status (\d)$", line)
            command = ["bash", "-e", "-o", "pipefail", "-c", self.exports + line]
            self.execute(command, int(status[1]) if status else 0)

    def execute(self, command, status=0):
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=900,
            check=False,
        )
        assert done.returncode == status, f"{command[-1]}\n{done.stderr}"
        done.stderr = without_compile_notes(done.stderr)
        self.results.append(done)
        self.mark_as_read(command[-1])

    def mark_as_read(self, text):
        """A command reads the files that it names, and those that they name in turn."""
        for name in re.findall(r"[\w.-]+", text):
            if name in self.unread:
                self.unread.remove(name)
                self.mark_as_read((self.folder / name).read_text())

    def compare(self, block):
        if self.results is not None:
            assert self.results, f"no command comes before this output:\n{block.text}"
            with_errors = block.language == "text"
            printed = "".join(done.stdout + done.stderr * with_errors for done in self.results)
            assert lines_match(block.text.splitlines(), printed.splitlines()), (
                f"the page shows:\n{block.text}\nbut the commands print:\n{printed}"
            )
            if with_errors and "warning:" in block.text:
                self.results = []
        self.start_block()

    def drew(self, svg):
        """Whether a report that the page wrote holds this figure."""
        reports = "".join(path.read_text() for path in self.folder.glob("*.html"))
        return any(same_picture(svg, drawn) for drawn in re.findall(r"<svg.*?</svg>", reports))
