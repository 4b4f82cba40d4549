"""Sensitivity indices, against closed forms and SALib."""

import numpy as np
import pytest
from SALib.analyze import morris, sobol
from scipy.stats import rankdata

ISHIGAMI = "param x1 = 0; param x2 = 0; param x3 = 0\ny = sin(x1) + 7*sin(x2)^2 + 0.1*x3^4*sin(x1)"
ANGLES = {name: f"uniform = {[-np.pi, np.pi]}" for name in ("x1", "x2", "x3")}
PROBLEM = {"num_vars": 3, "names": list(ANGLES), "bounds": [[-np.pi, np.pi]] * 3}
UNIT = {"a": "uniform = [0, 1]", "b": "uniform = [0, 1]"}
TWO = "param a = 0; param b = 0\n"


def sampled(design, count, vary, more="", outputs='y = "final(y)"'):
    lines = [f"vary.{name} = {{ {form} }}" for name, form in vary.items()]
    sample = "\n".join([f'design = "{design}"', f"count = {count}", more, *lines])
    return f"[sample]\n{sample}\n[outputs]\n{outputs}"


def column(rows, index, key="value", output="y"):
    return [row[key] for row in rows if row["index"] == index and row["output"] == output]


def prcc(inputs, y):
    inverse = np.linalg.inv(np.corrcoef([rankdata(x) for x in [*inputs, y]]))
    return -inverse[-1, :-1] / np.sqrt(inverse[-1, -1] * np.diag(inverse)[:-1])


def test_sobol_indices_match_the_closed_form_and_salib(program):
    data = program.sweep(sampled("saltelli", 16384, ANGLES, "second_order = true"), model=ISHIGAMI)
    rows = program.table("sensitivity", "out.h5")
    assert list(rows[0]) == ["output", "parameter", "index", "value", "low", "high"]
    assert column(rows, "S1") == pytest.approx([0.313905, 0.442411, 0], abs=0.01)
    assert column(rows, "ST") == pytest.approx([0.557589, 0.442411, 0.243684], abs=0.01)
    assert column(rows, "S2", "parameter") == ["x1:x2", "x1:x3", "x2:x3"]
    theirs = sobol.analyze(PROBLEM, data["y"], num_resamples=200, seed=1)
    theirs["S2"] = theirs["S2"][np.triu_indices(3, 1)]
    for index in ("S1", "ST", "S2"):
        assert column(rows, index) == pytest.approx(theirs[index], abs=1e-12)

    def widths(confidence):
        found = program.table("sensitivity", "out.h5", "--confidence", confidence)
        return np.subtract(column(found, "ST", "high"), column(found, "ST", "low"))

    assert widths("95%") == pytest.approx(2 * theirs["ST_conf"], rel=0.25)
    assert widths(0.99) / widths(0.8) == pytest.approx([2.576 / 1.282] * 3, rel=0.15)


@pytest.mark.parametrize("levels", [4, 6])
def test_morris_effects_match_salib(program, levels):
    data = program.sweep(sampled("morris", 300, ANGLES, f"levels = {levels}"), model=ISHIGAMI)
    rows = program.table("sensitivity", "out.h5")
    inputs = np.column_stack([data[name] for name in ANGLES])
    assert len(np.unique(inputs)) == levels
    theirs = morris.analyze(PROBLEM, inputs, data["y"], num_levels=levels)
    for index in ("mu", "mu_star", "sigma"):
        assert column(rows, index) == pytest.approx(list(theirs[index]), abs=1e-12)


def test_morris_effects_are_per_whole_range(program):
    vary = {**UNIT, "b": "uniform = [0, 100]"}
    program.sweep(sampled("morris", 50, vary), model=TWO + "y = -2*a + b")
    rows = program.table("sensitivity", "out.h5")
    assert column(rows, "mu") == pytest.approx([-2, 100], rel=1e-12)
    assert max(column(rows, "sigma")) < 1e-12
    assert "per whole range" in program("sensitivity", "out.h5").stderr


def test_an_offset_or_a_tiny_scale_changes_no_index(program):
    outputs = 'far = "1e8 + a + 2*b"\ntiny = "1e-20*(a + 2*b)"\nless = "1e-200*(a + 2*b)"'
    program.sweep(sampled("saltelli", 4096, UNIT, outputs=outputs), model=TWO)
    rows = program.table("sensitivity", "out.h5")
    for output in ("far", "tiny", "less"):
        for index in ("S1", "ST"):
            assert column(rows, index, output=output) == pytest.approx([0.2, 0.8], abs=0.005)
    assert program.table("summary", "out.h5")[2]["sd"] * 1e200 == pytest.approx(0.6455, abs=0.001)


@pytest.mark.parametrize("design", ["saltelli", "morris", "lhs"])
def test_constant_outputs_are_named_and_get_no_indices(program, design):
    vary = {"beta": "uniform = [0.01, 0.09]", "gamma": "uniform = [0.1, 0.2]"}
    outputs = 'total = "final(S + I + R)"\ntop = "peak(I)"\ny = "final(R)"'
    program.sweep('model = "sir"\ntime.end = 100\n' + sampled(design, 64, vary, outputs=outputs))
    assert {row["output"] for row in program.table("sensitivity", "out.h5")} == {"y"}
    log = program("sensitivity", "out.h5").stderr
    assert "'total' is constant at 1000" in log and "'top' is constant at 1," in log


@pytest.mark.parametrize("design", ["saltelli", "lhs"])
def test_rows_without_a_value_are_named_and_dropped_only_on_request(program, design):
    model = TWO + "x' = a + 2*b; x(0) = sqrt(a - 0.1)"
    data = program.sweep(
        "time.end = 1\n" + sampled(design, 512, UNIT, outputs='y = "final(x)"'), model=model
    )
    refusal = program("sensitivity", "out.h5", status=2)
    assert f"{np.isnan(data['y']).sum()} failed as not_finite" in refusal.stderr
    assert len(refusal.stdout.splitlines()) == 1
    rows = program.table("sensitivity", "out.h5", "--drop-failed")
    if design == "lhs":
        kept = np.isfinite(data["y"])
        expected = prcc([data["a"][kept], data["b"][kept]], data["y"][kept])
        assert column(rows, "prcc") == pytest.approx(expected, abs=1e-12)
    else:
        groups = data["y"].reshape(-1, 4)
        kept = groups[np.isfinite(groups).all(axis=1)].ravel()
        theirs = sobol.analyze({"num_vars": 2, "names": ["a", "b"]}, kept, calc_second_order=False)
        assert column(rows, "ST") == pytest.approx(theirs["ST"], abs=1e-12)


def test_prcc_averages_tied_ranks_in_any_row_order(program):
    """Checked with the inverse of the ranks' correlation matrix, by NumPy."""
    a, b, y = [3, 7, 1, 5, 8, 2, 6, 4], [6, 2, 4, 8, 5, 1, 3, 7], [0, 9, 0, 0, 7, 2, 5, 0]
    terms = [f"{value}*exp(-100*(a - {at})^2)" for at, value in zip(a, y, strict=True)]
    model = TWO + f"y = 1 + {' + '.join(terms)}"
    for order in (range(8), [5, 2, 7, 0, 3, 6, 1, 4]):
        program.write("d.csv", "a,b\n" + "".join(f"{a[i]},{b[i]}\n" for i in order))
        program.sweep('sample = { design = "table", file = "d.csv" }', model=model)
        rows = program.table("sensitivity", "out.h5")
        assert [row["value"] for row in rows] == pytest.approx([0.989542, -0.987243], abs=1e-6)
        assert {row["index"] for row in rows} == {"prcc"}


def test_seeds_give_other_draws_and_repeat(program):
    text = sampled("saltelli", 8, ANGLES)
    first, second, again = (program.sweep(text, "--seed", n, model=ISHIGAMI) for n in (1, 2, 1))
    assert (first["x1"] == again["x1"]).all() and not np.isin(first["x1"], second["x1"]).any()


def test_wide_intervals_suggest_a_count_that_does(program):
    program.sweep(sampled("saltelli", 32, ANGLES), model=ISHIGAMI)
    log = program("sensitivity", "out.h5").stderr
    assert "too wide to rank" in log
    count = int(log.split("a count of about ")[1].split()[0])
    program.sweep(sampled("saltelli", count, ANGLES), model=ISHIGAMI)
    assert "too wide" not in program("sensitivity", "out.h5").stderr


def test_indices_over_time_for_each_scenario(program):
    """x = a + k*b*t, whose variance splits as 1 to (k*t)^2."""
    text = "time.end = 2\nscenarios = { slow = { k = 1 }, fast = { k = 3 } }\n"
    text += "trajectories = { save = ['x'], times = [0, 1, 2], keep = 8193 }\n"
    model = TWO + "param k = 1; x' = k*b; x(0) = a"
    program.sweep(text + sampled("saltelli", 4096, UNIT, outputs=""), model=model)
    rows = program.table("sensitivity", "out.h5", "--over-time")
    assert list(rows[0])[:3] == ["scenario", "time", "output"]
    shares = [row["value"] for row in rows if (row["parameter"], row["index"]) == ("a", "ST")]
    assert shares == pytest.approx([1, 1 / 2, 1 / 5, 1, 1 / 10, 1 / 37], abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    ["saltelli", *(pytest.param(name, marks=pytest.mark.large) for name in ("morris", "random"))],
)
def test_intervals_hold_the_true_value_over_200_seeds(program, design):
    """Sobol's values are Ishigami's closed form; the others' come from 2,000,000 groups."""
    model = ISHIGAMI if design == "saltelli" else ISHIGAMI + " + x1 + 2*x2 - x3"
    if design == "saltelli":
        truth = [0.313905, 0.557589, 0.442411, 0.442411, 0, 0.243684]
    else:
        program.sweep(sampled(design, 2_000_000, ANGLES), model=model)
        truth = [row["value"] for row in program.table("sensitivity", "out.h5")]
    held = []
    for seed in range(1, 201):
        program.sweep(sampled(design, 1024, ANGLES), "--seed", seed, model=model)
        rows = zip(program.table("sensitivity", "out.h5"), truth, strict=True)
        held.append([row["low"] - 1e-9 <= value <= row["high"] + 1e-9 for row, value in rows])
    print(design, np.mean(held, axis=0))
    assert np.mean(held, axis=0).min() >= 0.9


@pytest.mark.parametrize(
    ("rule", "effect"),
    [("integer = [0, 1]", 1), ("integer = [0, 2]", 2), ("choice = [5, 1, 9]", 8)],
)
def test_morris_effects_of_a_discrete_parameter_are_per_its_range(program, rule, effect):
    text = f"""time.end = 1
        sample = {{ design = "morris", count = 50, vary = {{ n.{rule}, z.uniform = [0, 1] }} }}
        outputs.y = "n + 3*z"
        """
    program.sweep(text, model="param n = 0; param z = 0; x' = 0; x(0) = 0")
    found = [row["value"] for row in program.table("sensitivity", "out.h5")]
    assert found == pytest.approx([effect, effect, 0, 3, 3, 0], abs=1e-7)


@pytest.mark.parametrize("design", ["lhs", "saltelli", "morris"])
def test_values_that_are_only_noise_get_no_indices(program, design):
    text = f"""time.end = 100
        solver.atol = 1e-9
        sample = {{ design = "{design}", count = 64, vary.k.uniform = [0.5, 1] }}
        [outputs]
        left = "final(x)"
        scaled = "1e12*final(x)"
        leak = "final(x + y) - 1"
        early = "at(x, 5)"
        """
    program.sweep(text, model="param k = 1; x' = -k*x; y' = k*x; x(0) = 1; y(0) = 0")
    assert {row["output"] for row in program.table("sensitivity", "out.h5")} == {"early"}
    said = program("sensitivity", "out.h5").stderr
    assert said.count("solver's noise") == 2 and "'leak' is constant" in said
