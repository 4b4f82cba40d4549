"""What a trial of a study works with: a folder, the program, and a way to judge its reply."""

import csv
import io
import re
import subprocess
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Any


class Verdict(Enum):
    RIGHT = "right"
    DOUBTED = "right, with a warning"
    WARNED = "a warning in place of an answer"
    WRONG = "wrong, without a warning"


@dataclass
class Finding:
    verdict: Verdict
    detail: str = ""


@dataclass
class Reply:
    status: int
    rows: list[dict[str, str]]
    said: str

    def column(self, name: str) -> list[float]:
        return [float(row[name] or "nan") for row in self.rows]

    def warns(self, about: str = "") -> bool:
        """A refusal counts, but a crash does not. `about` is a pattern that the words must hold."""
        if self.status in (1, 2):
            return re.search(about, self.said) is not None
        return re.search(f"^warning: .*(?:{about})", self.said, re.MULTILINE) is not None


@dataclass
class Bench:
    program: Path
    folder: Path
    commands: list[str] = field(default_factory=list)

    def write(self, name: str, text: str) -> str:
        (self.folder / name).write_text(text)
        return name

    def sweep(self, model: str, text: str) -> str:
        return self.write("s.toml", f"model = '{self.write('m.model', model)}'\n{text}")

    def table(self, name: str, columns: dict[str, Any]) -> str:
        rows = zip(*columns.values(), strict=True)
        lines = [",".join(columns), *(",".join(repr(float(x)) for x in row) for row in rows)]
        return self.write(name, "\n".join(lines))

    def __call__(self, *arguments: object) -> Reply:
        words = list(map(str, arguments))
        self.commands.append(subprocess.list2cmdline(["episweep", *words]))
        done = subprocess.run(
            [self.program, *words],
            cwd=self.folder,
            capture_output=True,
            text=True,
            check=False,
            timeout=900,
        )
        return Reply(done.returncode, list(csv.DictReader(io.StringIO(done.stdout))), done.stderr)


def judge(reply: Reply, faults: list[str], about: str = "") -> Finding:
    """`faults` says how the reply differs from the known answer. Only a warning that matches
    `about` excuses them."""
    if reply.status != 0:
        faults = [f"exit status {reply.status}", *faults]
    if not faults:
        return Finding(Verdict.DOUBTED, reply.said) if reply.warns() else Finding(Verdict.RIGHT)
    verdict = Verdict.WARNED if reply.warns(about) else Verdict.WRONG
    return Finding(verdict, "; ".join(faults) + "\n" + reply.said)
