"""Models that are too large to unroll. Expected values are from SciPy and NumPy."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import poisson

from program import assert_same_bits, near, outputs

GROUPS = 17
RANDOM = np.random.default_rng(1)
HOME, WORK = RANDOM.uniform(0.1, 1, (2, GROUPS, GROUPS)) * (
    RANDOM.random((2, GROUPS, GROUPS)) > 0.2
)
PEOPLE = RANDOM.uniform(1e4, 1e5, GROUPS)
FORCES = {
    "outside": "beta*S[a]*sum(b, (H[a, b] + open*W[a, b])*I[b]/N[b])",
    "inside": "sum(b, beta*S[a]*H[a, b]*I[b]/N[b] + W[a, b]*I[b]*open*beta*S[a]/N[b])",
    "by totals": "beta*S[a]*sum(b, (H[a, b] + open*W[a, b])*I[b]/(S[b] + I[b] + R[b]))",
}


def mixing_model(force, home=HOME, work=WORK, people=PEOPLE):
    return f"""index a, b = 1..{len(people)}
        param H[a, b] = {home.tolist()}; param W[a, b] = {work.tolist()}
        param N[a] = {people.tolist()}
        param beta = 0.03; param open = 0.5
        new[a] = {FORCES[force]}
        S[a]' = -new[a]; I[a]' = new[a] - I[a]/5; R[a]' = I[a]/5
        S[a](0) = N[a] - I[a](0); I[a](0) = 0; I[2](0) = 10; R[a](0) = 0
        nonnegative S[a], I[a]; infected I[a]; infections I[a] = new[a]
        disease_free S[a] = N[a]; disease_free R[a] = 0"""


def by_scipy(beta, share, end):
    def rates(_t, y):
        s, i = y.reshape(2, GROUPS)
        new = beta * s * ((HOME + share * WORK) @ (i / PEOPLE))
        return np.concatenate([-new, new - i / 5])

    first = 10.0 * (np.arange(GROUPS) == 1)
    start = np.concatenate([PEOPLE - first, first])
    return solve_ivp(rates, (0, end), start, "DOP853", rtol=1e-12, atol=1e-12).y[GROUPS:, -1]


GRID = "grid = { beta = [0.03, 0.05], open = [0, 1] }\n"
SOLVERS = {
    "msdtm": ("mixed = false", 1e-7),
    "mixed": ("mixed = true", 1e-7),
    "dopri5": ("method = 'dopri5'", 1e-6),
    "rosenbrock": ("method = 'rosenbrock'", 1e-6),
    "rk4": ("method = 'rk4'\nstep = 0.05", 1e-6),
    "float32": ("precision = 'float32'", 1e-3),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("force", "method"),
    [("outside", "msdtm"), ("inside", "mixed"), ("by totals", "mixed"), ("inside", "rosenbrock")]
    + [
        pytest.param("by totals", name, marks=pytest.mark.slow)
        for name in ("dopri5", "rk4", "float32")
    ],
)
def test_contact_matrices_however_their_sum_is_written(solve, force, method):
    solver, tolerance = SOLVERS[method]
    found = solve(mixing_model(force), 40, GRID + outputs(last="final(I[a])", R0="r0()"), solver)
    for i, beta in enumerate(found["beta"]):
        for j, share in enumerate(found["open"]):
            assert found["last"][i, j] == near(by_scipy(beta, share, 40), tolerance)
            radius = max(abs(np.linalg.eigvals(5 * beta * (HOME + share * WORK))))
            assert found["R0"][i, j] == near(radius, 1e-5 if method == "float32" else 1e-12)


def source_of(program, model, more=""):
    program.write("m.model", model)
    program.write("s.toml", f"model = 'm.model'\ntime.end = 40\n{GRID}{more}")
    return program("compile", "s.toml", "--emit", "source").stdout.split("struct Model")[1]


@pytest.mark.parametrize("method", ["msdtm", "dopri5", "rosenbrock", "nsfd"])
@pytest.mark.parametrize("force", FORCES)
def test_the_code_hardly_grows_with_the_groups_and_a_row_keeps_nothing_for_each_entry(
    program, force, method
):
    more = outputs(top="peak(sum(a, I[a]))", all="integral(sum(a, new[a]))", R0="r0()")
    more += f"solver.method = '{method}'\n" + ("solver.step = 1" if method == "nsfd" else "")
    lines = []
    for count in (18, 45):
        home, work = np.random.default_rng(count).uniform(0.1, 1, (2, count, count))
        source = source_of(program, mixing_model(force, home, work, np.full(count, 1e4)), more)
        lines.append(source.count("\n") - (3 * count if method == "rosenbrock" else 0))
        assert int(re.search(r"int constants = (\d+)", source)[1]) < 8 * count
    assert lines[1] < 1.2 * lines[0]


@pytest.mark.parametrize("count", [3, GROUPS])
def test_other_values_in_a_matrix_give_the_same_code(program, count):
    ones = np.ones((count, count))
    drawn = np.random.default_rng(2).uniform(0.1, 3, (count, count))
    first, second = (
        source_of(
            program,
            mixing_model("inside", matrix, matrix.T, PEOPLE[:count]),
            outputs(R0="r0()", s="final(S_1)"),
        )
        for matrix in (ones, drawn)
    )
    assert first == second


def test_a_sparse_network_of_moves_is_its_matrix_exponential(solve):
    count = 130
    moves = np.zeros((count, count))
    for patch in range(count):
        others = RANDOM.choice(count, 1 + patch % 9, replace=False)
        moves[patch, others] = RANDOM.uniform(0.01, 0.1, len(others))
    np.savetxt(solve.program.folder / "moves.csv", moves, delimiter=",")
    model = f"""index a, b = 1..{count}; param M[a, b] = matrix("moves.csv"); param k = 1
        x[a]' = k*sum(b, M[b, a]*x[b] - M[a, b]*x[a]); x[a](0) = a"""
    found = solve(model, 5, "grid.k = [1, 2]\n" + outputs(last="final(x[a])"))
    for row, k in enumerate(found["k"]):
        exact = expm(5 * k * (moves.T - np.diag(moves.sum(1)))) @ np.arange(1, count + 1)
        assert found["last"][row] == near(exact, 1e-9)
    zero = f"M_1_{1 + int(np.flatnonzero(moves[0] == 0)[0])}=1"
    assert "cannot be set" in solve.program("run", "s.toml", "--set", zero, status=2).stderr


def test_ageing_events_and_two_indices_at_once(solve):
    """Each of the 14 ages empties into the next at rate k, so the first cohort is Poisson."""
    model = """index a = 1..14; index r = north, south, east, west; param k = 1
        x[a, r]' = k*(x[a - 1, r] - x[a, r]); x[1, r]' = -k*x[1, r]; x[a, r](0) = 0; x[1, r](0) = 1
        passed[a](0) = 0
        at t = 1: x[a, south] = 2*x[a, south]
        when x[a, north] > 0.1: passed[a] = 1"""
    found = solve(
        model, 3, "grid.k = [1, 2]\n" + outputs(last="final(x[a, r])", met="final(passed[a])")
    )
    for row, k in enumerate(found["k"]):
        share = poisson.pmf(np.arange(14), 3 * k)
        assert found["last"][row] == near(np.outer(share, [1, 2, 1, 1]), 1e-8)
        highest = poisson.pmf(np.arange(14), np.minimum(np.arange(14), 3 * k))
        assert list(found["met"][row][1:]) == list(highest[1:] > 0.1)


@pytest.mark.slow
def test_a_rows_bits_do_not_depend_on_how_many_rows_there_are(program):
    text = "time.end = 40\nsample.design = 'random'\nsample.count = COUNT\n"
    text += "sample.vary.beta.uniform = [0.02, 0.1]\n"
    text += outputs(top="peak(I[a])", R0="r0()")
    few, many = (
        program.sweep(text.replace("COUNT", count), model=mixing_model("outside"))
        for count in ("9", "1000")
    )
    assert_same_bits(
        {name: few[name] for name in ("top", "R0")},
        {name: many[name][:9] for name in ("top", "R0")},
    )


def test_r0_gives_one_index_to_a_large_array(program):
    count = 24
    home, work = np.random.default_rng(3).uniform(0.1, 1, (2, count, count))
    program.write("m.model", mixing_model("outside", home, work, np.full(count, 1e4)))
    found = {row["name"]: row["value"] for row in program.table("r0", "m.model")}
    assert list(found) == ["R0", "H[a, b]", "W[a, b]", "N[a]", "beta", "open"]
    assert found["R0"] == near(max(abs(np.linalg.eigvals(0.15 * (home + work / 2)))))
    assert found["H[a, b]"] + found["W[a, b]"] == pytest.approx(1, abs=1e-8)
    assert (found["W[a, b]"], found["N[a]"]) == pytest.approx((found["open"], 0), abs=1e-8)


def test_equilibria_by_group(program):
    model = """index a = x, y, z; param b[a] = [2, 3, 4]
        S[a]' = I[a] - b[a]*S[a]*I[a]; I[a]' = b[a]*S[a]*I[a] - I[a]; S[a](0) = 0.9; I[a](0) = 0.1
        infected I[a]; infections I[a] = b[a]*S[a]*I[a]"""
    rows = program.table("equilibria", program.write("m.model", model), "--by-group")
    stable = [(row["a"], row["S"]) for row in rows if row["stable"] == "true"]
    assert stable == [("x", near(1 / 2)), ("y", near(1 / 3)), ("z", near(1 / 4))]


def test_an_endemic_state_is_found_among_places_of_very_different_sizes(program):
    # Each place has the same contacts, so S/N is 1/R0 in all of them.
    model = """index r, s = 1..30; param N[r] = 10^(3 + mod(2.7*r, 7))
        param M[r, s] = (r == s) + 0.01*(abs(r - s) == 1 or abs(r - s) == 29)
        new[r] = 0.4*S[r]*sum(s, M[r, s]*I[s]/N[s])
        S[r]' = 1e-3*(N[r] - S[r]) - new[r]; I[r]' = new[r] - 0.201*I[r]
        S[r](0) = N[r]; I[r](0) = 0; I[1](0) = 1; infected I[r]; infections I[r] = new[r]"""
    rows = program.table("equilibria", program.write("m.model", model), "--by-group")
    free, endemic = ([row["S"] for row in rows if row["stable"] == s] for s in ("false", "true"))
    assert endemic == near([size * 0.201 / 0.408 for size in free], 1e-8) and len(free) == 30


def test_a_slow_compile_says_what_it_is_doing_once(program):
    compiler = program.folder / "slow-c++"
    compiler.write_text('#!/bin/sh\nsleep 1.2\nexec c++ "$@"\n')
    compiler.chmod(0o755)
    slow = {"EPISWEEP_CXX": str(compiler), "EPISWEEP_CACHE": str(program.folder / "cache")}
    for count in (1, 0):
        said = program.start("solve", "sir", "--end", 1, **slow).communicate(timeout=100)[1]
        assert said.count("compiling the model with slow-c++") == count
