"""Writes the fuzzer's first inputs, from the shipped models and studies: seeds.py FOLDER"""

import gzip
import io
import sys
import tomllib
import zipfile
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
    store = "outputs.y = 'peak(x)'\nstore = { rows = false, targets = ['y < a or not y > 2'] }"
    found.append(f"{SMALL}\f{HEAD}{sample}\n{store}")
    flows = """param a = 1; index g = 1..2; f[g] = x[g] -> x[g + 1]: a*x[g] in 2 stages
x[1] + y -> 2*y: x[1]*y*cos(t); -> y: a; x[g](0) = 9; y(0) = 1; infected y; at t = 0: x[1] = 4"""
    chance = "solver.method = 'gillespie'\nreplicates.count = 2\noutputs.n = 'integral(t*f[g])'"
    found.append(f"{flows}\f{HEAD}{chance}")
    fit = """fit = { data = 't', time = 'd', \
priors = { a.uniform = [0, 1], k.exponential.rate = 2 }, \
observe = { y = 'negative_binomial(incidence(a*x)*n, k)', z = 'binomial(n, x)' } }"""
    found.append(f"{SMALL}\f{HEAD}{fit}\fd,n,y,z\n0,9,1,\n0.1,7,NA,2\n-0.5,3,0,3")
    posterior = "sample = { design = 'posterior', file = 't', count = 2, vary.b.uniform = [1, 2] }"
    windows = "outputs = { p = 'peak(x, -1, 0)', q = 'p + integral(x, 0, a)' }\nlabels.q = 'Q'"
    found.append(f"{SMALL}\f{HEAD}{posterior}\n{windows}\f# fitted with b=1\na\n1\n2\n3")
    return found


def workbook() -> bytes:
    """Its parts are not compressed, so that the fuzzer's changes reach the XML."""
    links = [("1", "worksheet", "s"), ("2", "sharedStrings", "t"), ("3", "styles", "y")]
    parts = {
        "workbook.xml": '<w><sheets><sheet name="S" r:id="1"/></sheets></w>',
        "_rels/workbook.xml.rels": "<r>"
        + "".join(f'<l Id="{n}" Type="/{kind}" Target="{to}"/>' for n, kind, to in links)
        + "</r>",
        "t": "<sst><si><t>a</t></si><si><r><t>b</t></r></si></sst>",
        "y": '<s><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></s>',
        "s": '<w><sheetData><row r="2"><c r="B2" t="s"><v>0</v></c><c t="s"><v>1</v></c></row>'
        + "".join(f'<row><c r="B3" s="1"><v>{n}</v></c><c><v>2</v></c></row>' for n in (44e3, 45e3))
        + "</sheetData></w>",
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in parts.items():
            archive.writestr(zipfile.ZipInfo(f"xl/{name}"), text)
    return packed.getvalue()


def published() -> list[bytes]:
    model = "index a = x, y; param k = 1; I[a]' = -k*I[a]; I[a](0) = 1"
    head = "model = 'm'\ntime.start = 2020-12-21\n[fit]\ndata = 't'\npriors.k.uniform = [0, 1]\n"
    total = "\nobserve.n = 'poisson(incidence(I[x]))'"
    weeks = (
        "Title\ns,y,w,n\nA,2020,52,1\nB,2020,52,X\nA,2020,53,4\nA,2021,1,3\nB,2021,1,5\nSource: z"
    )
    cases = [
        ("time = { year = 'y', week = 'w' }\nwhere.s = ['A', 'B']\nmissing = ['X']" + total, weeks),
        ("time = 'w'\nwhere.s = 'A'\ncumulative = ['n']\nfrom = 2" + total, weeks),
        ("time = 'm'\naccumulate = ['n']\nto = '2021-03'" + total, "m,n\n2021-01,\n2021-02,5"),
        ("across = 'n'\ninterval = 'after'" + total, "r,12/21/20,12/22/20\nE,1,2"),
        (
            "time = 'd'\ngroups.a = 'g'\nobserve.n = 'binomial(N_of, I[a])'",
            "d,g,n,N of\n1,x,1,2\n1,y,0,3\n2,Total,1,1",
        ),
    ]
    series = 'data r = linear("t", "m", "n", s = ["A", 2]); y = r\f'
    series += (
        "model = 'm'\ntime = { start = 2021-01-01, end = 9 }\fs,m,n\nA,2021-W01,1\n2,2021-W01,NA"
    )
    return [series.encode(), *(f"{model}\f{head}{keys}\f{data}".encode() for keys, data in cases)]


def tables() -> list[bytes]:
    dated = 'data r = linear("t", "a", "b"); y = r*date("2021-02-01")\f'
    dated += "model = 'm'\ntime = { start = 2021-01-30, end = 2021-02-01T06:00:00 }\f"
    dates = b'# A;b;c\n30/01/21 0:00;1,5;"\xe9\nx"\n2 Feb 2021 1:00 PM;2;\n'
    groups = 'index a, b = labels("t", "g"); N[a] = column("t", "0-4"); C[a, b] = matrix("t")\f\f'
    found = [dated.encode() + table for table in (dates, gzip.compress(dates, mtime=0), workbook())]
    edges = 'index a, b = 1..3; C[a, b] = matrix("t"); N[a] = row("t", "x")\f\f'
    found += [
        edges.encode() + table for table in (b"from,to,w\n1,2,5", b',1,2,3\nx,"1,234",2,3\nNote: y')
    ]
    found += [b"\x89HDF" + bytes([0, 2, 0, 3, 1, 2, 0, 3, 2, 3, 2, 1, 0, 0, 0, 0, 2, 2, 3, 1])]
    return [*found, *published(), groups.encode() + b"g,0-4,75+\n0-4,1,2\n75+,3,4"]


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for number, text in enumerate([*(text.encode() for text in inputs()), *tables()]):
        (folder / f"seed-{number}").write_bytes(text)
