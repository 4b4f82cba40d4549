"""The report, as headless Chromium shows it."""

import json
import re
import shutil
import subprocess
from urllib.parse import unquote

import pytest

from program import STUDIES, dengue_rows, reduced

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


def opened(program):
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    program("report", "out.h5")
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
    sweep = """time.end = 1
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
