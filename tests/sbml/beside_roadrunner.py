"""Compares SBML models with libRoadRunner, and sweeps each: beside_roadrunner.py PROGRAM FILE...

It needs `pip install libroadrunner`. The exit status is 1 if any differs by more than 1e-6.
"""

import io
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import roadrunner

END = 200


def difference(program: str, sbml: Path, folder: Path) -> float:
    """The largest relative one, where values under 1e-9 of a species' highest count as that."""

    def run(*arguments: str) -> str:
        return subprocess.check_output([program, *arguments], cwd=folder, text=True)

    text = run("import", str(sbml.resolve()))
    (folder / "m.model").write_text(text)
    species = ElementTree.parse(sbml).getroot().findall(".//{*}species")
    ids = [item.attrib["id"] for item in species]
    flags = ["--every", "1", "--rtol", "1e-11", "--atol", "1e-25", "--show", ",".join(ids)]
    table = run("solve", "m.model", "--end", str(END), "--method", "auto", *flags)
    ours = np.loadtxt(io.StringIO(table), delimiter=",", skiprows=1, ndmin=2)[:, 1:]
    peer = roadrunner.RoadRunner(str(sbml))
    peer.integrator.relative_tolerance = 1e-13
    peer.integrator.absolute_tolerance = 1e-22
    peer.integrator.maximum_num_steps = 1_000_000
    selections = [
        name if item.get("hasOnlySubstanceUnits") == "true" else f"[{name}]"
        for name, item in zip(ids, species, strict=True)
    ]
    theirs = np.array(peer.simulate(0, END, END + 1, selections))

    name, value = re.findall(r"^param (\w+) = ([\d.e+-]+)(?: |$)", text, re.MULTILINE)[-1]
    grid = f"grid.{name} = {{ from = {value}, to = '1.2*{value} + 1e-9', count = 500 }}"
    (folder / "s.toml").write_text(f"model = 'm.model'\ntime.end = {END}\n{grid}")
    run("run", "s.toml", "--overwrite")
    if "500 rows ok" not in run("status", "s.h5"):
        return float("inf")
    floor = 1e-9 * np.abs(theirs).max(axis=0) + 1e-300
    return float(np.max(np.abs(ours - theirs) / (np.abs(theirs) + floor)))


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    program = str(Path(sys.argv[1]).resolve())
    found = []
    for name in sys.argv[2:]:
        with tempfile.TemporaryDirectory() as folder:
            found.append(difference(program, Path(name), Path(folder)))
        print(f"{Path(name).name}: {found[-1]:.2g}", flush=True)
    sys.exit(not all(gap <= 1e-6 for gap in found))


if __name__ == "__main__":
    main()
