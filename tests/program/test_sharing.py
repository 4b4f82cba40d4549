"""Rows that differ only in what acts late share their beginnings, and no others do."""

import re
import signal

import numpy as np
import pytest

from program import assert_same_bits, near, outputs

DECAY = "param k = 0.1; param u = 0; param T = 8\nx(0) = 1\n"
GRID = "grid.u = [0, 1, 2, 3]\n"
SIRS = """param beta = 0.4; param cut = 0; param reach = 0; param begins = 300
    infection = beta*(1 + 0.2*cos(t/9))*(1 - cut*(t >= begins))*S*I
    S' = 0.01*(1 - S - I) - infection; I' = infection - 0.2*I; S(0) = 0.99; I(0) = 0.01
    at t = 100: I = I/2
    at t = begins: S = (1 - reach)*S
    infected I; infections I = infection; disease_free S = 1"""
POLICIES = """time.end = 340
    grid = { cut = [0, 0.2, 0.5], reach = [0, 0.3] }
    sample = { design = "lhs", count = 40, vary.beta.uniform = [0.3, 0.6] }
    [trajectories]
    save = ["I"]
    new = "incidence(infection)"
    times = [5, 299, 300, 330]
    keep = 9
    [outputs]
    top = "peak(I)"
    late_top = "peak(I, 300, 340)"
    cases = "integral(infection)"
    then = "at(S, 300)"
    low = "first_time(I < 0.003 and t > 250)"
    cost = "cut*final(I)"
    """
POLICY_RESULTS = ["top", "late_top", "cases", "then", "low", "cost", "I", "new"]


def sharing(program, model, sweep):
    """The time of the fork and the axes that differ, or None."""
    program.write("m.model", model)
    path = program.write("s.toml", f"model = 'm.model'\ntime.end = 10\n{sweep}")
    said = program("check", path).stdout
    found = re.search(r"shared beginnings: until t = ([\d.]+), .* only in (.*)", said)
    return found and (round(float(found[1]), 6), found[2])


@pytest.mark.parametrize(
    ("equations", "more", "expected"),
    [
        ("x' = -k*x - u*(t >= T)*x", "", (8, "u")),
        ("x' = -if(t < T, k, u)*x", "", (8, "u")),
        ("x' = -k*x*exp(u*max(0, t - T))", "", (8, "u")),
        ("x' = -k*x\nat t = T: x = u*x", "", (8, "u")),
        ("x' = -k*x\nevery 1 from 6: x = u*x", "", (6, "u")),
        ("x' = -k*x - u*y*x\ny(0) = 0\nat t = 7: y = 1", "", (7, "u")),
        ("x' = -k*x - u*(t >= T)*x", "grid.T = [9, 5]", (5, "u and T")),
        ("x' = -k*x - u*(t >= T)*x", "grid.k = [1, 2]", (8, "u")),
        ("x' = -k*x - u*(t >= T)*x", "outputs.a = 'integral(u*x, 9, 10)'", (8, "u")),
        ("x' = -k*x - u*(t >= T)*x", "outputs.a = 'at(u*x, 4)'", (4, "u")),
        # Each of these lets u act from the start, or at a time that cannot be known.
        ("x' = -k*x - u*(t < T)*x", "", None),
        ("x' = -k*x - u*(1 + tanh(9*(t - T)))*x + (t > T)", "", None),
        ("x' = -k*x - u*(x < 0.5)*x", "", None),
        ("x' = -k*x - u*(mod(t, 1) > 0.9)*x", "", None),
        ("x' = -k*x - u*(t >= T or x < 0.9)*x", "", None),
        ("x' = -k*x - (t >= T - 3*u)*x", "", None),
        ("x' = -k*x - u*y*x + (t > T)\ny(0) = 0\ny' = 1e-30*x", "", None),
        ("x' = -k*x - u*y*x\ny(0) = 0\nwhen x < 0.9: y = 1", "", None),
        ("x' = -k*x - y*(t >= T)*x\ny(0) = u\ny' = 0", "", None),
        ("x' = -k*x - u*(t >= T)*x", "outputs.a = 'integral(u*x)'", None),
        ("x' = -k*x - u*(t >= T)*x", "outputs.a = 'first_time(x < u)'", None),
        ("x' = -k*x - u*(t >= T)*x", "trajectories = { y = 'u*x', times = [1, 9] }", None),
        ("x' = -k*x - u*(t >= T)*x", "scenarios = { a = {}, b = { T = 'T/100' } }", None),
        (
            "x' = -k*x - u*(t >= T)*x",
            "sample = { design = 'lhs', count = 9, vary.T.normal = { mean = 8, sd = 0.1 } }",
            None,
        ),
    ],
)
def test_check_says_what_is_shared(program, equations, more, expected):
    assert sharing(program, DECAY + equations, GRID + more) == expected


def test_scenarios_share_what_their_formulas_and_defaults_allow(program):
    model = DECAY + "x' = -k*x - u*(t >= T)*x"
    late = "scenarios = { a = {}, b = { u = 'u + k' }, c = { u = 2, T = 9 } }"
    assert sharing(program, model, late) == (8, "scenario")
    assert sharing(program, model, late.replace("T = 9", "k = 1")) is None


@pytest.mark.parametrize(
    ("solver", "tolerance"),
    [
        ("", 1e-6),
        pytest.param("mixed = true", 1e-6, marks=pytest.mark.slow),
        pytest.param("method = 'rk4'\nstep = 0.07", 0, marks=pytest.mark.slow),
        pytest.param("method = 'auto'", 1e-6, marks=pytest.mark.large),
        pytest.param("method = 'dopri5'", 1e-6, marks=pytest.mark.large),
        pytest.param("method = 'rosenbrock'", 1e-6, marks=pytest.mark.large),
        pytest.param("method = 'nsfd'\nstep = 0.25", 0, marks=pytest.mark.large),
        pytest.param("step = 0.7\norder = 5", 0, marks=pytest.mark.large),
        pytest.param("precision = 'float32'", 3e-3, marks=pytest.mark.large),
    ],
)
def test_shared_rows_agree_with_rows_that_share_nothing(program, solver, tolerance):
    shared = program.sweep(f"{POLICIES}[solver]\n{solver}", model=SIRS)
    assert "for each 6 rows that differ only in cut and reach" in program.log
    assert (shared["status"] == 1).all() and np.isfinite(shared["low"]).any()
    alone = program.sweep(f"{POLICIES}[solver]\n{solver}", model=SIRS, EPISWEEP_SHARING="off")
    assert "shared beginnings" not in program.log
    for name in POLICY_RESULTS:
        np.testing.assert_allclose(shared[name], alone[name], tolerance, err_msg=name)


def test_a_jump_at_the_fork_is_each_rows_own_and_hides_nothing_before_it(solve):
    """x is 2 at the fork, where y and z jump, and it grows by 0.5 after that."""
    model = """param u = 0; x' = 0.01; x(0) = 1; y = x*(1 - u*(t >= 100))
        z' = 0.01; z(0) = 1; at t = 100: z = z*(1 - u)"""
    more = outputs(a="peak(y)", b="first_time(y > 3)", c="peak(z, 100, 150)", d="peak_time(y)")
    found = solve(model, 150, f"grid.u = [-1, 0, 0.9]\n{more}")
    assert "shared beginnings" in solve.program.log
    expected = {"a": [5, 2.5, 2], "b": [100, np.nan, np.nan], "c": [4.5, 2.5, 0.7]}
    for name, values in (expected | {"d": [150, 150, 100]}).items():
        np.testing.assert_allclose(found[name], values, 1e-10, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("devices", ["80,80", pytest.param("89", marks=pytest.mark.large)])
def test_a_gpu_shares_them_too(gpu, devices):
    on_cpu = gpu.sweep(POLICIES, "--backend", "cpu", model=SIRS)
    on_gpu = gpu.sweep(POLICIES, "--backend", "cuda", model=SIRS, STAND_IN_DEVICES=devices)
    for name in POLICY_RESULTS:
        np.testing.assert_allclose(on_gpu[name], on_cpu[name], 1e-6, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["cpu", pytest.param("cuda", marks=pytest.mark.large)])
def test_teams_share_them_too(gpu, backend):
    """The closed form is exp(-k t - u (t - 8)), with k = a/20."""
    model = "index a = 1..12; param u = 0; x[a](0) = 1\nx[a]' = -(a/20 + u*(t > 8))*x[a]"
    sweep = f"time.end = 10\n{GRID}trajectories = {{ save = ['x'], times = [3, 10] }}"
    found = gpu.sweep(sweep, "--backend", backend, model=model, EPISWEEP_LAYOUT="groups")
    assert "shared beginnings" in gpu.log
    rates = np.arange(1, 13)[:, None] / 20 * [3, 10] + found["u"][:, None, None] * [0, 2]
    np.testing.assert_allclose(found["x"], np.exp(-rates), 1e-7)


@pytest.mark.slow
def test_failures_baselines_and_r0_are_each_rows_own(program):
    """x blows up at t = 1/k, unless it has been slowed by then."""
    model = """param k = 0.1; param u = 0; x(0) = 1; x' = k*x^2*(1 - u*(t > 8))
        I(0) = 0; I' = (1 + u)*I - I; infected I; infections I = (1 + u)*I; disease_free x = 0"""
    sweep = """time.end = 10\nbaseline.u = 0.5\ngrid = { k = [0.05, 0.11, 0.2], u = [0, 0.5, 1] }
        outputs = { y = "final(x)", gain = "y - baseline(y)", R = "r0()" }"""
    found = program.sweep(sweep, model=model)
    assert "differ only in u" in program.log
    k, u = found["k"][:, None], found["u"]
    left = 1 - k * (10 - 2 * u)
    assert ((found["status"] == 1) == (left > 0)).all()
    assert found["y"][left > 0] == near(1 / left[left > 0], 1e-6)
    assert (found["gain"][:2, 1] == 0).all()
    assert found["R"][0] == near(1 + u)


def test_the_bits_depend_on_no_threads_shards_or_interruptions(program):
    sweep = POLICIES.replace("count = 40", "count = 20000")
    whole = program.sweep(sweep, "--threads", 3, model=SIRS, output="whole.h5")
    for index in range(4):
        program("run", "s.toml", "-o", "m.h5", "--shard", f"{index}/4")
    program("merge", *(f"m.shard-{index}-of-4.h5" for index in range(4)), "-o", "m.h5")
    assert_same_bits(whole, program.read("m.h5"))

    path = program.folder / "m.h5"
    data = path.read_bytes()
    place = data.index(whole["cases"][2, 0, 777].tobytes())
    path.write_bytes(data[:place] + b"damaged!" + data[place + 8 :])
    assert "1 damaged block" in program("run", "s.toml", "-o", "m.h5", "--threads", 1).stderr
    assert_same_bits(whole, program.read("m.h5"))


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_bits(program):
    sweep = POLICIES.replace("count = 40", "count = 200000")
    whole = program.sweep(sweep, model=SIRS, output="whole.h5")
    process = program.start("run", "s.toml", "--threads", 1)
    program.wait_for_a_commit("s.h5.partial")
    process.kill()
    process.communicate()
    assert process.returncode == -signal.SIGKILL
    assert "resuming" in program("run", "s.toml").stderr
    assert_same_bits(whole, program.read("s.h5"))
