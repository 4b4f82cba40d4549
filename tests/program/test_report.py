"""The report, as headless Chromium shows it."""

import json
import re
import shutil
import subprocess
from urllib.parse import unquote

import pytest

from fits import LYNX
from program import STUDIES, dengue_rows, outputs, reduced

# Runs after the page's own script, and leaves its findings in the title.
PROBE = """<script>
addEventListener("load", async () => {
  const saved = [];
  URL.createObjectURL = blob => (saved.push(blob), "#");
  HTMLAnchorElement.prototype.click = () => {};
  document.querySelectorAll("button").forEach(button => button.click());
  const texts = await Promise.all(saved.map(blob => blob.text()));
  const outside = [...document.querySelectorAll("svg text")].filter(text => {
    const [a, b] = [text, text.ownerSVGElement].map(item => item.getBoundingClientRect());
    const beyond = a.left < b.left || a.right > b.right || a.top < b.top || a.bottom > b.bottom;
    return text.textContent && beyond;
  });
  document.title = encodeURIComponent(JSON.stringify({
    pictures: document.querySelectorAll("svg").length,
    saved: texts.filter(text => !new DOMParser().parseFromString(text, "image/svg+xml")
      .querySelector("parsererror")).length,
    outside: outside.map(text => text.textContent),
    foreign: document.querySelectorAll("img, iframe, link, b, [src], [href]").length,
    scripts: document.scripts.length,
    text: document.body.innerText,
  }));
});
</script>"""


def opened(program, *command):
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    program(*(command or ["report", "out.h5"]))
    page = (program.folder / "out.html").read_text()
    assert not re.search(r'd="[^"]*(nan|inf)', page)
    program.write("probed.html", page + PROBE)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", "--virtual-time-budget=5000", "--dump-dom"]
    flags += [f"--user-data-dir={program.folder}/profile", f"file://{program.folder}/probed.html"]
    shown = subprocess.run(["chromium", *flags], capture_output=True, text=True, timeout=120)
    found = json.loads(unquote(re.findall("<title>(.*?)</title>", shown.stdout)[0]))
    assert found["saved"] == found["pictures"] > 0
    assert (found["outside"], found["foreign"], found["scripts"]) == ([], 0, 2)
    return found["text"]


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_every_shipped_study_has_a_report(program, study):
    program.sweep(reduced(study))
    assert "Repeating the run" in opened(program)


@pytest.mark.slow
def test_markup_stays_text_and_failed_rows_are_shown(program):
    markup = "</title></pre></svg><script>alert(1)</script><b>bold</b> &amp; \"'"
    model = f"# {markup}\nparam a = 1 # {markup}\nparam b = 1; param c = 1\n"
    model += f"x' = a*b*c*x^2 # {markup}\nx(0) = 1"
    quoted = json.dumps(markup)
    sweep = f"title = {quoted}\nlabels = {{ a = {quoted}, x = {quoted} }}\n"
    sweep += """time.end = 1
        scenarios = { "a<b>c" = {}, other = { "x(0)" = 0.5 } }
        grid = { a = [0.1, 0.5, 2], b = [1, 2] }
        sample = { design = "lhs", count = 20, vary.c.uniform = [0.5, 1] }
        trajectories = { save = ["x"], times = [0, 0.5, 1] }"""
    program.sweep(sweep, model=model)
    text = opened(program)
    assert markup in text and "a<b>c" in text
    assert "rows failed" in text and "Grey cells have no value" in text


@pytest.mark.slow
@pytest.mark.large
def test_the_page_of_ten_million_rows_is_small(program):
    more = "grid.mu_V = { from = 0.3, to = 0.7, count = 100 }\n"
    more += "trajectories = { save = ['I_1'], times = [1, 5, 10], keep = 100 }"
    program("run", program.write("s.toml", dengue_rows(100_000, more)), "-o", "out.h5")
    assert "10,000,000 rows" in opened(program)
    assert (program.folder / "out.html").stat().st_size < 5e6


@pytest.mark.slow
def test_the_demos_page_answers_how_much_how_sure_and_what_is_cheapest(program):
    program("run", "dengue-control", "-o", "out.h5")
    target = ["--target", "deaths < 2000"]
    text = opened(program, "report", "out.h5", *target, "--over", "tau_1", "--minimize", "cost")
    [need] = program.table(
        "threshold", "out.h5", *target, "--over", "tau_1", "--where", "mu_V=0.5", "--refine"
    )
    [mix] = program.table("optimize", "dengue-control", *target, "--minimize", "cost")
    assert f"must be at least {need['tau_1']:.4g}" in text
    assert f"{need['low']:.4g} to {need['high']:.4g}" in text
    assert f"at {mix['tau_1']:.4g} and" in text and f"at {mix['mu_V']:.4g}." in text


@pytest.mark.slow
def test_the_pages_of_a_frontier_a_fit_and_a_bifurcation(program):
    program("run", "malaria-strategies", "-o", "out.h5")
    text = opened(program)
    assert (
        "cost-effectiveness plane: 200 samples" in text and "acceptability curves, from 500" in text
    )
    program("fit", LYNX.write(program), "-o", "out.h5", "--overwrite")
    text = opened(program)
    assert all(
        part in text
        for part in ("lynx: 21 observations", "Priors and posteriors", "Pairs", "R-hat")
    )
    text = opened(
        program, "equilibria", "sis-treatment", "--over", "beta=0.1:0.7", "-o", "out.html"
    )
    assert "R0 must be pushed below 0.444444" in text


def figures_of(program, *flags):
    program("report", "out.h5", *flags)
    found = re.findall(
        r"<figure>(.*?)<figcaption>(.*?)(?: <button|</fig)",
        (program.folder / "out.html").read_text(),
    )
    return {caption: svg for svg, caption in found}


def test_contours_lie_at_their_levels_on_axes_that_suit_the_grid(program):
    """R0 = 1 is the diagonal of two equal logarithmic axes, though they span less than a decade."""
    axis = "{ from = 0.1, to = 0.8, count = 30, log = true }"
    sweep = f"model = 'sir'\ngrid = {{ beta = {axis}, gamma = {axis} }}\nlabels.gamma = 'Cure'\n"
    program.sweep(sweep + outputs(R0="r0()", b="beta"))
    figures = figures_of(program, "--contour", "b=0.4", "--contour", "b=9")
    [(caption, svg)] = [item for item in figures.items() if "(R0) over" in item[0]]
    assert "contact rate (beta) and Cure" in caption and "b = 9 lies outside" in caption
    assert all(
        f">{words}<" in svg for words in ("Contact rate, 1/day (beta)", "Cure", "R0 = 1", "b = 0.4")
    )
    left, top, bottom, right = map(
        float, re.findall(r'"M(\S+) ([\d.]+)V([\d.]+)H([\d.]+)"', svg)[-1]
    )
    upright, _, diagonal, _ = re.findall(r'class="contour" d="([^"]*)"', svg)
    for path, expected in [
        (upright, lambda y: 2 / 3),
        (diagonal, lambda y: (bottom - y) / (bottom - top)),
    ]:
        for x, y in re.findall(r"([\d.]+) ([\d.]+)", path):
            assert (float(x) - left) / (right - left) == pytest.approx(
                expected(float(y)), abs=0.002
            )


def test_a_plot_leaves_out_an_incidences_first_zero_and_counts_only_rows_drawn(program):
    sweep = """time.end = 3
        sample = { design = "lhs", count = 40, vary.a.uniform = [-1, 3] }
        trajectories = { new = "incidence(5)", times = [0, 1, 2, 3] }"""
    program.sweep(sweep, model="param a = 1; x' = 0; x(0) = sqrt(a)")
    figures = figures_of(program)
    svg = figures["new over time. Median and central 95% of 30 samples."]
    assert (
        len(set(re.findall(r'<circle cx="[^"]*" cy="([^"]*)"', svg))) == 1
        and svg.count("<circle") == 3
    )
    program.sweep(sweep, model="param a = 1; x' = 0; x(0) = a")
    [svg] = [svg for text, svg in figures_of(program).items() if "in 40 samples. PRCC 1.00" in text]
    assert svg.count("h0") == 40


@pytest.mark.slow
def test_the_figures_of_a_treatment_study_open_whole(program):
    program("fit", "hepatitis-fit")
    assert "The targets and the fit" in opened(
        program, "report", "hepatitis-fit.h5", "-o", "out.html"
    )
    program("run", "hepatitis-treatment", "-o", "out.h5")
    flags = ["--wtp", "4000,20000", "--evppi", "--log", "cases,prevalence,endemic"]
    assert "(EVPPI)" in opened(program, "report", "out.h5", *flags)
    page = (program.folder / "out.html").read_text()
    assert ">2030<" in page and "2,030" not in page
