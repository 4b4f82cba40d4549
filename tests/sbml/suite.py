"""Counts the cases of the SBML Test Suite that episweep matches: suite.py PROGRAM FOLDER [CASE...]

FOLDER holds the numbered cases, at any depth. The exit status is 1 if any result is wrong.
"""

import csv
import io
import math
import os
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree


def names_in(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def shown_expressions(sbml: Path, settings: dict[str, str]) -> list[str]:
    """The suite asks for amounts or concentrations, and an id is whichever SBML's rules make it."""
    root = ElementTree.parse(sbml).getroot()
    species = {item.get("id"): item for item in root.findall(".//{*}species")}
    points = {
        item.get("id")
        for item in root.findall(".//{*}compartment")
        if float(item.get("spatialDimensions", 3)) == 0 and item.get("size") is None
    }
    shown = []
    for name in names_in(settings["variables"]):
        text = "t_" if name == "t" else name
        if name in species and (size := species[name].get("compartment")) not in points:
            is_amount = species[name].get("hasOnlySubstanceUnits") == "true"
            if is_amount != (name in names_in(settings["amount"])):
                text += f"/{size}" if is_amount else f"*{size}"
        shown.append(text)
    return shown


def agrees(found: float, expected: float, settings: dict[str, str]) -> bool:
    if not math.isfinite(expected):
        return found == expected or (math.isnan(found) and math.isnan(expected))
    allowed = float(settings["absolute"]) + float(settings["relative"]) * abs(expected)
    return abs(found - expected) <= allowed


def try_case(program: str, settings_file: Path) -> tuple[str, str]:
    """The outcome, which is match, refused, failed or WRONG; and its reason."""
    lines = [line.split(":", 1) for line in settings_file.read_text().splitlines() if ":" in line]
    settings = {key: value.strip() for key, value in lines}
    sbml = max(settings_file.parent.glob("*-sbml-l?v?.xml"))
    imported = subprocess.run([program, "import", sbml], capture_output=True, text=True)
    if imported.returncode != 0:
        return "refused" if imported.returncode == 2 else "WRONG", imported.stderr
    with next(settings_file.parent.glob("*-results.csv")).open() as file:
        expected = [[float(cell) for cell in row] for row in list(csv.reader(file))[1:] if row]
    with tempfile.NamedTemporaryFile("w", suffix=".model") as model:
        print(imported.stdout, file=model, flush=True)
        start, duration = float(settings["start"]), float(settings["duration"])
        steps = int(settings["steps"])
        times = [f"{start + duration * step / steps:.15g}" for step in range(steps + 1)]
        flags = ["--end", times[-1], "--times", ",".join(times)]
        flags += ["--rtol", "1e-10", "--atol", "1e-20"]
        flags += ["--show", ",".join(shown_expressions(sbml, settings))]
        for method in ("msdtm", "auto"):  # the first compiles sooner
            command = [program, "solve", model.name, "--method", method, *flags]
            solved = subprocess.run(command, capture_output=True, text=True)
            if solved.returncode == 0:
                break
    if solved.returncode != 0:
        return "failed" if solved.returncode == 2 else "WRONG", solved.stderr
    rows = list(csv.reader(io.StringIO(solved.stdout)))
    for row, wanted in zip(rows[1:], expected, strict=True):
        for name, cell, value in zip(rows[0], row, wanted, strict=True):
            if not agrees(float(cell), value, settings):
                return "WRONG", f"{name} is {cell}, not {value}, at t = {row[0]}"
    return "match", ""


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    cases = sorted(Path(sys.argv[2]).rglob("*-settings.txt"))
    cases = [case for case in cases if case.parent.name in sys.argv[3:] or len(sys.argv) == 3]
    counts: Counter[str] = Counter()
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        outcomes = pool.map(lambda case: try_case(sys.argv[1], case), cases)
        for case, (outcome, reason) in zip(cases, outcomes, strict=True):
            counts[outcome] += 1
            if outcome != "match":
                print(case.parent.name, outcome, " ".join(reason.split())[:200], flush=True)
    print(f"{len(cases)} cases:", ", ".join(f"{count} {name}" for name, count in counts.items()))
    sys.exit(counts["WRONG"] > 0 or not cases)


if __name__ == "__main__":
    main()
