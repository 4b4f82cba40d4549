"""Mixed precision. Expected values are closed forms, unless a test says otherwise."""

import math

import numpy as np
import pytest

from program import assert_same_bits, dengue_rows, near, outputs, over

MIXED = "mixed = true"
INTEGRALS = {
    "exp(u)": np.exp,
    "1/u": np.log,
    "log(u)": lambda u: u * np.log(u) - u,
    "sqrt(u)": lambda u: u**1.5 / 1.5,
    "u^1.7": lambda u: u**2.7 / 2.7,
    "u^u*(1 + log(u))": lambda u: u**u,
    "u*u*cos(u)": lambda u: 2 * u * np.cos(u) + (u * u - 2) * np.sin(u),
    "tan(u/3)": lambda u: -3 * np.log(np.cos(u / 3)),
    "sinh(u) + tanh(u)": lambda u: np.cosh(u) + np.log(np.cosh(u)),
    "atan(u)": lambda u: u * np.arctan(u) - np.log1p(u * u) / 2,
    "1/(1 + exp(-u))": lambda u: np.log1p(np.exp(u)),
    "erf(u)": lambda u: u * np.vectorize(math.erf)(u) + np.exp(-u * u) / math.sqrt(math.pi),
    "if(u > 2, u, 2)": lambda u: np.where(u > 2, u * u / 2 + 2, 2 * u),
}


def test_every_kind_of_series_is_right_and_has_float32_terms(solve):
    model = "param v = 1; u' = -0.1*u; u(0) = v\n"
    model += "".join(f"x{i}' = -0.1*u*({f}); x{i}(0) = 100\n" for i, f in enumerate(INTEGRALS))
    wide = solve(model, 20, over("v", 1, 3), "mixed = false")
    found = solve(model, 20, over("v", 1, 3), MIXED)
    assert "float32 above term 3" in solve.program.log
    v = found["v"]
    for i, integral in enumerate(INTEGRALS.values()):
        name = f"final_x{i}"
        assert found[name] == near(100 + integral(v * math.exp(-2)) - integral(v), 1e-8), name
        assert np.mean(found[name] != wide[name]) > 0.9


@pytest.mark.parametrize(("people", "day"), [(1e10, 1), (1e-40, 86400e3), (1e60, 1e-12)])
def test_any_population_and_unit_of_time(solve, people, day):
    model = f"""param v = 1; N = {people}; S' = -v*S*I/N/{day}; I' = (v*S/N - 0.1)*I/{day}
        S(0) = N; I(0) = 1e-6*N"""
    found = solve(model, 400 * day, over("v", 0.3, 2) + outputs(top="peak(I)/N"), MIXED)
    r0 = found["v"] / 0.1
    assert found["top"] == near(1 + 1e-6 - (1 + np.log(r0)) / r0, 1e-7)


def test_rows_that_sink_out_of_float32s_range_and_rows_that_stay_in_it_share_a_batch(solve):
    model = "param a = 1; x' = -a*x*y; y' = 0.01*(1 - y); x(0) = 1; y(0) = 0.5"
    found = solve(model, 100, over("a", 0.01, 4), MIXED)
    assert found["final_x"] == near(np.exp(-found["a"] * (50 + 50 / math.e)), 2e-5)


@pytest.mark.parametrize("small", [1e-44, 1e-60])
def test_a_constant_or_a_product_that_float32_flushes_still_counts(solve, small):
    model = f"""param v = 1; param k = {small}; u' = -v*u; u(0) = 1e30; w' = -v*w; w(0) = 1e-22
        x' = k*u; x(0) = 1e30*k; y' = 1e14*w*w*u; y(0) = 1"""
    found = solve(model, 3, over("v", 0.5, 2) + f"grid.k = [{small}]\n", MIXED)
    v = found["v"]
    assert found["final_x"].ravel() == near(1e30 * small * (1 - np.expm1(-3 * v) / v), 1e-8)
    assert found["final_y"].ravel() == near(1 - np.expm1(-9 * v) / (3 * v), 1e-8)


def test_an_argument_whose_terms_cancel_is_left_to_float64(solve):
    model = """param v = 1; a' = -v*a; a(0) = 1e5 + 1; b' = -v*b; b(0) = 1e5
        x' = -v*(a - b)*exp(a - b); x(0) = exp(1)"""
    found = solve(model, 3, over("v", 0.1, 0.9), MIXED)
    assert found["final_x"] == near(np.exp(np.exp(-3 * found["v"])), 1e-7)


def test_a_trough_far_below_float32(solve):
    model = "param a = 1; I' = if(t < 100, -a, a)*I; I(0) = 1e-3"
    found = solve(model, 215, over("a", 0.2, 3.3) + outputs(back="first_time(I > 0.01)"), MIXED)
    assert found["back"] == near(200 + math.log(10) / found["a"], 1e-7)


def test_large_flows_that_cancel_leave_a_small_state_its_digits(solve):
    model = """param v = 1; a' = -v*a; a(0) = 1e6; b' = -v*b; b(0) = 1e6*(1 - 2^-20)
        x' = a - b - x; x(0) = 1"""
    found = solve(model, 3, over("v", 0.1, 0.9), MIXED)
    v, gap = found["v"], 1e6 * 2**-20
    assert found["final_x"] == near(
        gap * (np.exp(-3 * v) - math.exp(-3)) / (1 - v) + math.exp(-3), 1e-7
    )


def test_a_sum_that_rests_on_its_cap_stays_there_while_its_parts_move(solve):
    model = "param v = 1; A' = if(A + B < 100, v, 0) - 0.03*A; B' = 0.03*A; A(0) = 1; B(0) = 1"
    more = outputs(full="first_time(A + B >= 100)", total="final(A + B)", open="final(A + B < 100)")
    found = solve(model, 200, over("v", 1, 9) + more, MIXED)
    assert found["full"] == near(98 / found["v"], 1e-8) and not found["open"].any()
    assert found["total"] == near(np.full(500, 100), 1e-12)


def test_a_state_at_rest_at_zero_leaves_the_steps_lean_until_it_moves(solve):
    """Far from the pulse its rate underflows to exactly zero. Its area is 1e-20 sqrt(pi)."""
    model = """param v = 1; u' = -0.05*v*u; u(0) = 1; z' = 0*u; z(0) = 0
        x' = 1e-20*exp(-(t - 60*v)^2); x(0) = 0"""
    early = over("v", 1, 1.2) + outputs(u="at(u, 25)", x="final(x)", z="final(z)")
    wide, found = solve(model, 90, early, "mixed = false"), solve(model, 90, early, MIXED)
    assert found["x"] == near(np.full(500, 1e-20 * math.sqrt(math.pi)), 1e-6)
    assert found["u"] == near(np.exp(-1.25 * found["v"]), 1e-8) and not found["z"].any()
    assert np.mean(np.abs(found["u"] / wide["u"] - 1) > 1e-14) > 0.5


def test_a_peak_of_a_product_that_float32_flushes_is_found(solve):
    """x y = 1e-44 t exp(-v t) is highest at t = 1/v."""
    model = "param v = 1; x' = 1e-22; x(0) = 0; y' = -v*y; y(0) = 1e-22"
    more = outputs(top="peak(1e25*x*y)", when="peak_time(x*y)", half="first_time(x*y > 1e-44)")
    found = solve(model, 40, over("v", 0.05, 0.3) + more, MIXED)
    v = found["v"]
    assert found["top"] == near(1e-19 / v / math.e, 1e-8) and found["when"] == near(1 / v, 1e-7)
    assert found["half"] * np.exp(-v * found["half"]) == near(np.ones(500), 1e-7)


@pytest.mark.slow
def test_unrolled_series_of_every_kind_have_the_bits_of_rolled_ones(program):
    """Unrolled code keeps fewer of its float32 terms, and must keep all that are read."""
    model = """param v = 1; u' = -0.1*u*w/(1 + u*u); u(0) = v; w' = cos(t)*w/9; w(0) = 1
        x' = exp(-u) + log(u) + u^1.7 + atan(w) - t*x/9; x(0) = 100"""
    text = "time.end = 9\nsample = { design = 'table', file = 'v.csv' }\nsolver.mixed = true\n"
    text += outputs(top="peak(u*w)", x="final(x)", low="first_time(tanh(u) < 0.8)")
    found = []
    for count in (1000, 100):
        program.write("v.csv", "v\n" + "".join(f"{1 + i / 100 % 1}\n" for i in range(count)))
        result = program.sweep(text, model=model)
        found.append({name: result[name][:100] for name in ("top", "x", "low", "status")})
    assert ", unrolled" not in program("compile", "s.toml", "--backend", "cpu").stderr
    assert_same_bits(*found)


@pytest.mark.parametrize(
    ("factor", "mixes"),
    [("1", True), ("if(t < 50, 1, 0.5)", True), ("if(mod(t, 7) < 5, 1, 0.5)", False)],
)
def test_it_is_the_default_unless_stops_would_make_most_steps_careful(program, factor, mixes):
    model = f"param v = 1; S' = -v*{factor}*S*I; I' = v*{factor}*S*I - I/5; S(0) = 1; I(0) = 0.01"
    program.write("m.model", model)
    program.write("s.toml", "model = 'm.model'\ntime.end = 200\n" + over("v", 0.3, 1))
    for architecture in ("avx2", "sm_89"):
        source = program("compile", "s.toml", "--arch", architecture, "--emit", "source").stdout
        assert ("#define EPISWEEP_MIXED" in source) == mixes


def test_a_rows_bits_do_not_depend_on_its_neighbours_or_on_unrolling(program):
    """Rows with a large `gap` are left to float64 for some of their steps."""
    model = """param gap = 1; a' = -a; a(0) = gap; b' = -b; b(0) = gap
        S' = -S*I + a - b; I' = S*I - 0.3*I; S(0) = 1; I(0) = 1e-3"""
    rows = [f"{10 ** (i * 37 % 80 / 10)}\n" for i in range(1000)]
    text = "time.end = 40\nsample = { design = 'table', file = 'g.csv' }\nsolver.mixed = true\n"
    text += outputs(top="peak(I)", when="peak_time(I)", left="final(S)")
    program.write("g.csv", "gap\n" + "".join(rows))
    many = program.sweep(text, model=model)
    program.write("g.csv", "gap\n" + "".join(rows[::-3]))
    few = program.sweep(text, "--threads", 1, model=model)
    assert_same_bits(
        {name: many[name][::-3] for name in ("top", "when", "left")},
        {name: few[name] for name in ("top", "when", "left")},
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "environment", [{}, {"EPISWEEP_ARCH": "sse2"}, {"EPISWEEP_CXX": "clang++-19"}]
)
def test_it_agrees_with_float64_at_a_tighter_tolerance(program, tmp_path, environment):
    exact = program.sweep(dengue_rows(1000, "solver.rtol = 1e-13"))
    found = program.sweep(
        dengue_rows(1000, "solver.mixed = true"), EPISWEEP_CACHE=str(tmp_path), **environment
    )
    assert found["top"] == near(exact["top"], 1e-8) and found["deaths"] == near(
        exact["deaths"], 1e-8
    )


def test_a_conserved_total_gets_no_indices(program):
    text = "model = 'sir'\ntime.end = 100\nsolver.mixed = true\n" + outputs(all="final(S + I + R)")
    program.sweep(text + "sample = { design = 'lhs', count = 500, vary.beta.uniform = [0.2, 1] }")
    assert "is constant" in program("sensitivity", "out.h5").stderr


def test_it_is_refused_with_fixed_steps(program):
    said = program("solve", "sir", "--end", 1, "--step", 1, "--mixed", "true", status=2).stderr
    assert "mixed precision is for adaptive msdtm" in said
