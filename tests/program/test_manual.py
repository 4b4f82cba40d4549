"""The README and the manual work as printed. manual.py says how their blocks are read."""

import math
import re

import pytest

from manual import FENCE, Reader, lines_match, same_picture
from program import ROOT

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BENCHMARK_PLOT = "error-time.svg"  # `./build.sh bench plot` draws it


def pages_with(*markers):
    return [name for name, path in PAGES.items() if any(m in path.read_text() for m in markers)]


def prose(path):
    return FENCE.sub("", path.read_text())


def follow(program, page, with_r=False):
    reader = Reader(program, with_r)
    reader.follow(page, PAGES[page].read_text())
    return reader


def anchors(path):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize(
    "page",
    [
        page if page in ("README.md", "commands.md") else pytest.param(page, marks=pytest.mark.slow)
        for page in pages_with("```", "~~~", "![")
    ],
)
def test_a_page_gives_the_outputs_and_the_figures_that_it_shows(program, page):
    reader = follow(program, page)
    for figure in set(re.findall(r"\]\(([^)]+\.svg)\)", prose(PAGES[page]))) - {BENCHMARK_PLOT}:
        assert reader.drew((PAGES[page].parent / figure).read_text()), figure


@pytest.mark.slow
@pytest.mark.parametrize("page", pages_with("```r\n"))
def test_a_pages_r_code_prints_what_it_shows(program, page):
    follow(program, page, with_r=True)
    assert (program.folder / "example.R").exists()


def test_the_readme_example_finds_the_closed_form_peak(program):
    follow(program, "README.md")
    threshold = 1000 * 0.1 / 0.5
    peak = 1000 - threshold - threshold * math.log(999 / threshold)
    row = program.table("export", "flu.h5", "--where", "beta=0.5", "--where", "gamma=0.1")[0]
    assert row["highest"] == pytest.approx(peak, rel=1e-8)


@pytest.mark.slow
def test_the_tutorials_r0_is_beta_over_gamma(program):
    follow(program, "tutorial.md")
    assert program.table("r0", "outbreak.model")[0]["value"] == pytest.approx(0.4 * 6)


@pytest.mark.slow
def test_the_example_sweep_has_the_dimensions_that_its_page_explains(program):
    follow(program, "sweeps.md")
    assert program.read("study.h5")["new_cases"].shape == (2, 11, 2, 20, 101)


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES.values():
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert not broken


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", prose(PAGES["README.md"]), re.MULTILINE)
    assert set(listed) == set(PAGES) - {"README.md"}


def test_the_page_on_commands_lists_every_command(program):
    commands = re.findall(r"^  ([a-z]\w*)  ", program("--help").stdout, re.MULTILINE)
    section = prose(PAGES["commands.md"]).split("\n## The commands")[1].split("\n## ")[0]
    assert set(re.findall(r"^\| \[?`(\w+)", section, re.MULTILINE)) == set(commands)


@pytest.mark.parametrize(
    ("shown", "printed", "matches"),
    [
        ("x,1.23,4.9e-3", "x,1.2341,0.00486", True),
        ("x,1.23", "x,1.236", False),
        ("R0,3", "R0,3.2", False),
        ("I_1,2", "I_2,2", False),
        ("a\n...\nin ... s", "a\nb\nc\nin 1.5 s", True),
        ("a", "a\nb", False),
        ("...\nb", "b\na", False),
    ],
)
def test_output_is_compared_to_the_digits_shown(shown, printed, matches):
    assert lines_match(shown.splitlines(), printed.splitlines()) == matches


def test_a_figure_may_differ_only_in_the_last_digit_of_a_coordinate():
    figure = '<path d="M71.8 25.0H45.2"/><text>0.1</text>'
    assert same_picture(figure, figure.replace("25.0", "24.9"))
    assert not same_picture(figure, figure.replace("25.0", "25.3"))
    assert not same_picture(figure, figure.replace(">0.1", ">0.2"))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```toml\nend = 1\n```", "fits no convention"),
        ("- ```sh\n  true\n  ```", "indented or malformed"),
        ("`a.model`:\n\n```\nx' = 1\n```", "no command reads"),
        ("```csv\n1\n```", "no command comes before"),
        ("```sh\necho 1\n```\n```csv\n2\n```", "but the commands print"),
        ("```sh\nepisweep slove\n```", "slove"),
        ("```sh\necho warning: >&2\n```", "a warning is not shown"),
        ("```sh\n./build.sh install\n```", "install"),
        ("In `host/cli/main.cpp`, add:\n\n```cpp\nint absent();\n```", "has these lines"),
    ],
)
def test_a_page_that_is_wrong_or_unchecked_fails(program, text, complaint):
    with pytest.raises(AssertionError, match=complaint):
        Reader(program).follow("extending.md", text)
