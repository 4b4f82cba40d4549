"""Writes the fuzzer's first inputs, from the shipped models and studies: seeds.py FOLDER"""

import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SMALL = "param a = 1; param b = 2\nx' = -a*x^b\nx(0) = 1"
HEAD = "model = 'm'\ntime = { start = -1, end = '1/7' }\n"
TABLE = HEAD + "sample = { design = 'table', file = 't' }"
DRAWS = [
    "a.normal = { mean = 1, sd = 2, min = 0 }, b.choice = [1, 2]",
    "a.beta = { a = 2, b = 3 }, b.gamma = { shape = 2, scale = 1 }",
    "a.triangular = { min = 0, mode = 1, max = 2 }, b.integer = [1, 4]",
]


def inputs() -> list[str]:
    models = [*ROOT.glob("models/*.model"), *ROOT.glob("tests/*/*.model")]
    found = [path.read_text() for path in sorted(models)]
    for path in sorted(ROOT.glob("sweeps/*.toml")):
        model = ROOT / "models" / f"{tomllib.loads(path.read_text())['model']}.model"
        found.append(f"{model.read_text()}\f{path.read_text()}")
    for table in ("a,b\n1,2\n3,4", 'Title\n"";"a";"b"\r\n"1";0,5;2\r\n\r\n', "\ufeffa\tb\n1e3\t-2"):
        found.append(f"{SMALL}\f{TABLE}\f{table}")
    for design, vary in zip(("morris", "saltelli", "lhs"), DRAWS, strict=True):
        sample = f"sample = {{ design = '{design}', count = 4, vary = {{ {vary} }} }}"
        found.append(f"{SMALL}\f{HEAD}{sample}\nsolver = {{ method = 'nsfd', step = 0.1 }}")
    return found


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for number, text in enumerate(inputs()):
        (folder / f"seed-{number}").write_text(text)
