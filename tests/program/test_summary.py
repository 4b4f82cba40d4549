"""`summary` and `threshold`, against NumPy and closed forms."""

import numpy as np
import pytest

DECAY = "param tau = 0; param x0 = 1\nx' = -tau*x\nx(0) = x0"
SAMPLED = """time.end = 1
    grid.tau = { from = 0, to = 2, count = 21 }
    sample = { design = "lhs", count = 1000, vary.x0.uniform = [1, 2] }
    outputs = { left = "final(x)", bowl = "(tau - 1)^2", gaps = "sqrt(x0 - 1.1)" }
    trajectories = { save = ["x"], times = [0.5, 1], keep = 300 }"""


def assert_describes(row, values, prefix=""):
    names = ["mean", "sd", "min", "q2.5", "q25", "median", "q75", "q97.5", "max"]
    levels = np.nanquantile(values, [0, 0.025, 0.25, 0.5, 0.75, 0.975, 1])
    expected = [np.nanmean(values), np.nanstd(values, ddof=1), *levels]
    assert [row[prefix + name] for name in names] == pytest.approx(expected, rel=1e-12)
    assert row[prefix + "missing"] == np.isnan(values).sum()


def test_summaries_and_paired_differences_match_numpy(program):
    data = program.sweep(SAMPLED, model=DECAY)
    rows = program.table("summary", "out.h5", "--baseline", "tau=0", "--where", "tau=0.5")
    assert list(rows[0])[:4] == ["tau", "output", "mean", "sd"]
    assert_describes(rows[0], data["left"][5])
    assert_describes(rows[0], data["left"][5] - data["left"][0], "diff_")
    assert_describes(rows[2], data["gaps"][5])
    assert "'gaps' at tau = 0 has no value in 100 rows" in program("summary", "out.h5").stderr
    last = program.table("summary", "out.h5", "--over-time", "--baseline", "tau=1")[-1]
    assert_describes(last, data["x"][20, :, 1] - data["x"][10, :, 1], "diff_")


def test_the_threshold_is_the_least_rate_that_meets_the_target(program):
    """x0*exp(-tau) < 0.5 with probability p from tau = log(2 + 2p)."""
    program.sweep(SAMPLED, model=DECAY)
    search = ["threshold", "out.h5", "--over", "tau", "--target"]
    for probability, rate in ((0.5, 1.1), (0.8, 1.3), (1, 1.4)):
        [row] = program.table(*search, "left < 0.5", "--probability", probability)
        share = min(1, np.exp(rate) / 2 - 1)
        assert row == {"tau": rate, "probability": pytest.approx(share, abs=0.001)}
    assert "monotone" not in program(*search, "left < 0.5").stderr
    never = program(*search, "left <= 0.01")
    assert never.stdout.endswith("NaN,0\n") and "no value of tau meets" in never.stderr
    bowl = program(*search, "bowl < 0.1")
    assert bowl.stdout.endswith("0.7,1\n") and "missed again at tau = 1.4" in bowl.stderr
    assert "count as missing the target" in program(*search, "gaps > 0").stderr
    assert "did you mean 'left'" in program(*search, "lefd < 1", status=2).stderr


def test_a_threshold_for_each_point_of_the_other_axes(program):
    text = "time.end = 1\nscenarios = { one = {}, three = { x0 = 3 } }\ngrid.tau = [2, 0, 1, 3]"
    program.sweep(text, model=DECAY)
    assert program.table("threshold", "out.h5", "--over", "tau", "--target", "final_x<0.5") == [
        {"scenario": "one", "tau": 1, "probability": 1},
        {"scenario": "three", "tau": 2, "probability": 1},
    ]


@pytest.mark.slow
@pytest.mark.large
@pytest.mark.parametrize(
    ("design", "count", "saved"),
    [("random", 100_000_000, ""), ("saltelli", 1_250_000, "x = 'a + b*t'")],
)
def test_a_4_gb_result_is_analysed_in_under_1_gb(program, design, count, saved):
    """a + b has mean 1, median 1, and variance 1/6, half of it from each."""
    text = f"""time.end = 1
        sample.design = "{design}"
        sample.count = {count}
        sample.vary = {{ a.uniform = [0, 1], b.uniform = [0, 1] }}
        outputs = {{ y = "a + b", z = "a*b", w = "a - b" }}
    """
    if saved:
        text += f"trajectories = {{ {saved}, times = {{ from = 0, to = 1, count = 96 }} }}"
    program.write("m.model", "param a = 0; param b = 0")
    program("run", program.write("s.toml", 'model = "m.model"\n' + text))
    try:
        assert (program.folder / "s.h5").stat().st_size > 4e9
        flags = ["--over-time"] if saved else ["--outputs", "y"]
        timed = ["/usr/bin/time", "-f", "%M", "-o", "memory"]
        found = {}
        for command in ("summary", "sensitivity"):
            found[command] = program.table(command, "s.h5", *flags, before=timed)[-1]
            kilobytes = int((program.folder / "memory").read_text())
            print(design, command, kilobytes, "kB")
            assert kilobytes < 1e6
    finally:
        (program.folder / "s.h5").unlink()
    summary = [found["summary"][name] for name in ("mean", "median", "sd")]
    assert summary == pytest.approx([1, 1, 6**-0.5], abs=1e-3)
    assert found["sensitivity"]["value"] == pytest.approx(0.5 if saved else 0.974, abs=0.02)
