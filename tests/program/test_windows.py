"""Outputs over a window of time, outputs of outputs, steps in ranges, and sweeps without [time]."""

import numpy as np
import pytest

from program import near, outputs, over

DECAY = "param k = 0.1; param begin = 100; x' = -k*x; x(0) = 1"


def test_a_window_sees_only_its_own_times(solve):
    """x = exp(-k t) and y = sin(t), whose late integral is far below the rounding of the whole."""
    model = DECAY + "\ny = sin(t)"
    asked = outputs(
        late="integral(x, begin, 500)",
        top="peak(x, begin, 500)",
        low="trough(x, 0, begin)",
        crest="peak_time(y, begin, begin + 6.5)",
        dip="trough_time(x, 1, begin)",
    )
    found = solve(model, 500, over("begin", 100, 450) + asked, solver="")
    begin = found["begin"]
    assert found["late"] == near((np.exp(-0.1 * begin) - np.exp(-50)) / 0.1, 1e-6)
    assert found["top"] == near(np.exp(-0.1 * begin), 1e-6)
    assert found["low"] == near(np.exp(-0.1 * begin), 1e-6)
    assert found["dip"] == near(begin)
    first_crest = np.pi / 2 + 2 * np.pi * np.ceil((begin - np.pi / 2) / (2 * np.pi))
    assert found["crest"] == near(first_crest, 1e-7)


def test_a_window_that_leaves_the_span_in_some_rows_is_nan_there(program):
    asked = outputs(sum="integral(x, begin, 10)", top="peak(x, begin, 10)")
    found = program.sweep(f"time.end = 10\ngrid.begin = [-1, 0, 10, 11]\n{asked}", model=DECAY)
    assert np.isnan(found["sum"]).tolist() == [1, 0, 0, 1] and found["sum"][2] == 0
    assert np.isnan(found["top"][[0, 1, 3]]).tolist() == [1, 0, 1]


def test_outputs_use_outputs_in_any_order_and_the_models_names_win(program):
    model = "index a = 1..3; param k = 2; x[a]' = a; x[a](0) = 0"
    asked = outputs(
        all="sum(a, each[a]) + k", each="final(x[a])", k="5*all", share="each[a]/(all - k)"
    )
    found = program.sweep(f"time.end = 2\n{asked}", model=model)
    assert (found["all"], found["k"]) == (near(14), near(70))
    assert found["share"] == near(np.array([1, 2, 3]) / 6)


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("from = 0, to = 1, step = 0.05", [i / 20 for i in range(21)]),
        ("from = 0.1, to = 0.7, step = 0.2", [0.1, 0.3, 0.5, 0.7]),
        ("from = 0, to = 1, step = 0.3", [0, 0.3, 0.6, 0.9]),
        ("from = 1, to = 0, step = -0.5", [1, 0.5, 0]),
        ("from = 1, to = 1.5, step = 2", [1]),
    ],
)
def test_a_step_gives_the_decimals_that_are_meant(program, written, values):
    sweep = f"time.end = 1\ngrid.k = {{ {written} }}"
    assert program.sweep(sweep, model=DECAY)["k"].tolist() == values


def test_a_sweep_that_solves_nothing_needs_no_time(program):
    sweep = "model = 'sir'\ngrid.beta = [0.2, 0.5]\n" + outputs(R0="r0()", herd="1 - 1/R0")
    assert program.sweep(sweep)["herd"] == near([0.5, 0.8])


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        ("outputs.a = 'peak(x)'", "'time'"),
        ("time.end = 9\noutputs.a = 'peak(x, 1)'", "peak(x, FROM, TO)"),
        ("time.end = 9\noutputs.a = 'peak(x, 5, 2)'", "must end after it begins"),
        ("time.end = 9\noutputs.a = 'integral(x, 5, 10)'", "outside the span"),
        ("time.end = 9\noutputs = { a = 'b', b = '2*a' }", "depends on itself"),
        ("time.end = 9\noutputs = { a = 'peak(x)', b = 'integral(x/a)' }", "only when the row has"),
        ("time.end = 9\ngrid.k = { from = 0, to = 1, step = 0 }", "does not lead"),
        ("time.end = 9\ngrid.k = { from = 0, to = 1, step = 1, count = 2 }", "does not go with"),
        ("time.end = 9\ngrid.k = { from = 0, to = 1, step = 1e-300 }", "more points than"),
        ("time.end = 9\nlabels.final_y = 'Y'", "did you mean 'final_x'"),
    ],
)
def test_what_cannot_be_meant_is_refused(program, lines, complaint):
    sweep = f"model = '{program.write('m.model', DECAY)}'\n{lines}"
    assert complaint in program("check", program.write("s.toml", sweep), status=2).stderr


def test_an_incidence_may_be_part_of_a_trajectory(solve):
    saved = "trajectories = { times = [0, 1, 3], x = '0.5*incidence(I)', y = 'incidence(I)/I' }"
    found = solve("I' = 1; I(0) = 1", 3, saved)
    assert (found["x"], found["y"]) == (near([0, 0.75, 3]), near([0, 0.75, 1.5]))
