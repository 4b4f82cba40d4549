"""The random methods give the laws that are known exactly."""

import platform

import numpy as np
import pytest
from scipy import integrate, stats

from laws import assert_counts_follow, assert_mean, assert_moments, assert_times_follow
from program import assert_same_bits, near, outputs

EXACT = "method = 'gillespie'"
SIR = """param cut = 0; param begins = 15; S(0) = 19; I(0) = 1; R(0) = 0
    infection = S -> I: 0.2*(1 - cut*(t >= begins))*S*I/20
    I -> R: 0.1*I"""


def steps_of(size):
    return f"method = 'euler_multinomial'\nstep = {size}"


def replicates(count):
    return f"replicates.count = {count}\n"


@pytest.fixture(params=["cpu", pytest.param("cuda", marks=[pytest.mark.slow, pytest.mark.large])])
def paths(request, program):
    if request.param == "cuda":
        if not request.getfixturevalue("hardware"):
            pytest.skip("so many replicates need a real GPU")
        program.environment = request.getfixturevalue("gpu").environment

    def run(model, end, count, more, solver=EXACT, *flags, **environment):
        text = f"time.end = {end}\n{replicates(count)}{more}\n[solver]\n{solver}"
        found = program.sweep(text, "--backend", request.param, *flags, model=model, **environment)
        assert "another path" not in program.log
        return found

    return run


@pytest.mark.parametrize(
    ("stages", "none", "everyone", "mean"),
    [(1, 0.3448275862, 0.0405731755, 7.1179437414), (3, 0.2294962133, 0.0379482889, 9.1849751485)],
)
def test_the_final_size_has_its_exact_law(paths, stages, none, everyone, mean):
    """The expected values are from Ball's (1986) recursion."""
    model = f"{SIR} in {stages} stages"
    cases = paths(model, 2000, 1_000_000, outputs(cases="integral(infection)"))["cases"]
    assert_mean(cases == 0, none)
    assert_mean(cases == 19, everyone)
    assert_mean(cases, mean)


@pytest.mark.slow
@pytest.mark.parametrize(("stages", "extinction"), [(1, 0.5), (3, 0.3305327288)])
def test_an_outbreak_dies_out_as_the_branching_process_says(paths, stages, extinction):
    model = f"I(0) = 1; on(0) = 1\n-> I: 0.2*on*I\nI -> : 0.1*on*I in {stages} stages"
    found = paths(f"{model}\nwhen I >= 30: on = 0", 1e5, 1_000_000, outputs(left="final(I)"))
    assert set(found["left"]) == {0, 30}
    assert_mean(found["left"] == 0, extinction)


@pytest.mark.parametrize(
    "solver", [EXACT, pytest.param(steps_of(0.01), marks=pytest.mark.slow)], ids=["exact", "steps"]
)
def test_the_four_families_of_evans_gillespie_and_wilkinson(paths, solver):
    """Three have closed forms, and the dimers' law is from their master equation."""
    model = """A(0) = 100; -> A: 0.1*A; A -> : 0.11*A
        B(0) = 0; -> B: 1; B -> : 0.1*B
        P(0) = 100; D(0) = 0; 2*P -> D: 0.001*P*(P - 1)/2; D -> 2*P: 0.01*D
        C(0) = 0; -> 5*C: 1; C -> : 0.2*C"""
    times = [5, 20, 50]
    found = paths(model, 50, 10_000, f"trajectories.times = {times}", solver)
    dimers = np.arange(51)
    up, down = 0.001 * (100 - 2 * dimers) * (99 - 2 * dimers) / 2, 0.01 * dimers
    master = np.diag(up[:-1], -1) + np.diag(down[1:], 1) - np.diag(up + down)
    for i, t in enumerate(times):
        left = np.exp(-0.01 * t)
        assert_moments(found["A"][:, i], 100 * left, 2100 * left * (1 - left))
        assert_counts_follow(found["B"][:, i], stats.poisson(10 * (1 - np.exp(-0.1 * t))))
        left = np.exp(-0.2 * t)
        assert_moments(found["C"][:, i], 25 * (1 - left), 25 * (1 - left) + 50 * (1 - left**2))
        law = integrate.solve_ivp(
            lambda _, p: master @ p, (0, t), 1.0 * (dimers == 0), rtol=1e-9, atol=1e-14
        ).y[:, -1]
        assert_moments(found["D"][:, i], law @ dimers, law @ dimers**2 - (law @ dimers) ** 2)
    assert (found["P"] + 2 * found["D"] == 100).all()


def test_rates_that_depend_on_time_are_exact_and_may_start_from_zero(paths, program):
    """Each is a Poisson process, whose mean is the integral of its rate."""
    rates = {
        "t^2/100": 10 / 3,
        "1 + cos(3*t)": 10 + np.sin(30) / 3,
        "300*exp(-((t - 7)/0.01)^2)": 3 * np.sqrt(np.pi),
        "max(0, sin(t))": 4,
        "if(t > 9, 5, 0)": 5,
        "rain": 10,
        "1/sqrt(t + 1e-6)": 2 * (np.sqrt(10 + 1e-6) - 1e-3),
        "t^1.5/(1 + t)": integrate.quad(lambda t: t**1.5 / (1 + t), 0, 10)[0],
    }
    program.write("rain.csv", "t,mm\n0,0\n4,2\n10,0")
    model = 'data rain = linear("rain.csv", "t", "mm")\n'
    model += "".join(f"X{i}(0) = 0\n-> X{i}: {rate}\n" for i, rate in enumerate(rates))
    found = paths(model, 10, 40_000, "")
    for i, mean in enumerate(rates.values()):
        assert_counts_follow(found[f"final_X{i}"], stats.poisson(mean))


def test_every_reduction_sees_the_path(paths):
    """One person leaves, at an exponential time T."""
    more = outputs(
        T="first_time(X < 1)",
        stay="integral(X)",
        top="peak(X*t)",
        when="trough_time(X)",
        worth="integral(exp(-0.3*t)*(leaves + X))",
        late="integral(leaves, 1, 2)",
        wave="discounted(X*cos(t), 0)",
        then="at(X, 1)",
        turn="first_time(X*sin(t) > 0.5 and t > 0)",
    )
    more += "trajectories = { save = ['X'], gone = 'incidence(leaves)', times = [0, 0.5, 1, 3] }"
    found = paths("X(0) = 1\nleaves = X -> : X", 40, 20_000, more)
    t = found["T"]
    assert_times_follow(t, stats.expon.cdf)
    fading = np.exp(-0.3 * t)
    expected = {"stay": t, "top": t, "when": t, "worth": fading + (1 - fading) / 0.3}
    expected |= {"late": (t > 1) & (t < 2), "wave": np.sin(t), "then": t > 1}
    expected["turn"] = np.where(t > np.pi / 6, np.pi / 6, np.nan)
    expected["X"] = t[:, None] > [0, 0.5, 1, 3]
    expected["gone"] = -np.diff(1.0 * expected["X"], prepend=1)
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, atol=1e-8, err_msg=name)


def test_a_step_draws_exact_binomials_and_shares_them_among_the_exits(paths):
    model = """param n = 1; param p = 0.5; param hazard = 1
        X(0) = n; A(0) = 0; B(0) = 0; C(0) = 0
        X -> A: 0.75*hazard*X; X -> B: 0.25*hazard*X; -> C: n*p"""
    cases = [(16e6, 3.14e-10), (1, 0.3), (19, 0.5), (20, 0.5), (100, 0.93), (1e6, 9.99e-6)]
    cases += [(1e6, 1e-5), (1e3, 0.05), (400, 0.8), (1e6, 0.02), (2e9, 0.4), (1e14, 1e-12)]
    more = "".join(
        f"scenarios.s{i} = {{ n = {n}, p = {p}, hazard = {-np.log1p(-p)} }}\n"
        for i, (n, p) in enumerate(cases)
    )
    found = paths(model, 1, 200_000, more, steps_of(1))
    for i, (n, p) in enumerate(cases):
        assert_counts_follow(found["final_A"][i], stats.binom(n, 0.75 * p))
        assert_counts_follow(n - found["final_X"][i], stats.binom(n, p))
        assert_counts_follow(found["final_C"][i], stats.poisson(n * p))


def test_no_step_takes_a_state_below_zero_and_the_audit_weighs_the_step(paths, program):
    model = """X(0) = 50; P(0) = 9; Y(0) = 1000; X -> : 9*X; X -> P: 9*X; 2*P -> : 5*P*(P - 1)
        P + X -> : P*X; Y -> : Y/2"""
    more = outputs(low="trough(min(X, P))", stay="integral(Y)")
    more += "trajectories = { save = ['Y'], times = [0.5, 1] }"
    found = paths(model, 40, 5000, more, steps_of(1))
    assert (found["status"] == 1).all() and (found["low"] == 0).all()
    assert (found["Y"][:, 0] == 1000).all()
    assert_counts_follow(found["Y"][:, 1], stats.binom(1000, np.exp(-0.5)))
    assert_mean(found["stay"], 1000 / -np.expm1(-0.5))  # 27% over the true 2,000
    said = program.log.split("warning: the step of 1 moves the mean of 'stay' by about +")[1]
    assert 20 < float(said.split("%")[0]) < 27


@pytest.mark.parametrize("solver", [EXACT, pytest.param(steps_of(0.5), marks=pytest.mark.slow)])
def test_events_keep_counts_whole_their_total_exact_and_their_means_right(paths, solver):
    model = """S(0) = 3; V(0) = 0; X(0) = 0; S -> V: 0; -> X: 2*(X < 4)
        at t = 1: S = 0.9*S, V = V + 0.1*S
        resets(0) = 0
        when X >= 4: X = X - 4, resets = resets + 1"""
    more = outputs(s="final(S)", v="final(V)", n="final(X + 4*resets)", top="peak(X)")
    found = paths(model, 10, 20_000, more, solver)
    assert (found["s"] + found["v"] == 3).all()
    assert_mean(found["v"], 0.3)
    assert ((found["top"] >= 4) == (found["n"] >= 4)).all()
    if solver == EXACT:
        assert_counts_follow(found["n"], stats.poisson(20))


@pytest.mark.parametrize(
    ("rate", "solver"),
    [
        ("0.2", EXACT),
        pytest.param("0.2*(1 + sin(t)/2)", EXACT, marks=pytest.mark.slow),
        pytest.param("0.2", steps_of(0.25), marks=pytest.mark.slow),
    ],
)
def test_policies_have_the_same_path_until_they_differ(paths, program, rate, solver):
    more = """grid = { cut = [0, 0.5], begins = [15, 20] }\noutputs.cases = 'integral(infection)'
        trajectories = { save = ['I'], times = [5, 14.9, 15, 20, 40] }"""
    model = SIR.replace("0.2", rate)
    found = paths(model, 60, 4000, more, solver, EPISWEEP_SHARING="off")
    ill = found["I"]
    assert (ill[..., :3] == ill[0, 0, :, :3]).all() and (ill[1, 1, :, 3] == ill[0, 0, :, 3]).all()
    assert (ill[0, 0] == ill[0, 1]).all() and (ill[1, 0, :, 4] != ill[0, 0, :, 4]).any()
    averted = found["cases"][0, 0] - found["cases"][1, 0]
    assert averted.std() < found["cases"][0, 0].std() / 2
    assert_same_bits(found, paths(model, 60, 4000, more, solver))
    assert "shared beginnings" in program.log


SEASONAL = """index a, b = 1..{}; S[a](0) = 300; I[a](0) = a
    infection[a] = S[a] -> I[a]: 0.4*exp(cos(t/3))*S[a]*sum(b, I[b])^0.9/{}
    I[a] -> : 0.2*I[a] in 2 stages
    at t = 7: S[a] = 0.8*S[a]"""
SEASONAL_OUTPUTS = outputs(
    cases="discounted(sum(a, infection[a]), 0.01)", top="peak_time(I[1])", stay="integral(I[1])"
)


@pytest.mark.slow
@pytest.mark.parametrize("solver", [EXACT, steps_of(0.3)], ids=["exact", "steps"])
def test_the_bits_do_not_depend_on_the_width_of_the_vectors(paths, solver):
    run = [SEASONAL.format(1, 300), 20, 1500, SEASONAL_OUTPUTS, solver]
    widest = paths(*run)
    assert (widest["status"] == 1).all()
    if platform.machine() == "x86_64":
        assert_same_bits(widest, paths(*run, EPISWEEP_ARCH="sse2"))
    few = paths(*run[:2], 7, *run[3:])
    assert_same_bits(few, {name: values[:7] for name, values in widest.items()})


@pytest.mark.slow
@pytest.mark.parametrize("solver", [EXACT, steps_of(0.3)], ids=["exact", "steps"])
@pytest.mark.parametrize("groups", [1, pytest.param(20, marks=pytest.mark.large)])
def test_a_gpu_takes_the_same_paths(gpu, solver, groups):
    sweep = f"time.end = 8\n{replicates(64)}{SEASONAL_OUTPUTS}[solver]\n{solver}"
    model = SEASONAL.format(groups, 300 * groups)
    on_cpu, on_gpu = (gpu.sweep(sweep, "--backend", name, model=model) for name in ("cpu", "cuda"))
    assert (on_gpu["status"] == 1).all()
    for name in ("cases", "top", "stay"):
        assert on_gpu[name] == near(on_cpu[name], 1e-9)


def test_an_event_keeps_each_total_and_rounds_unrelated_states_independently(paths):
    """V, W and `cost` have no flows. The dose is shared out by the size of the whole population."""
    model = """index a = 1..2; I[a](0) = 1; R[a](0) = 0; I[a] -> R[a]: 0*I[a]
        C[a](0) = 1; C[a] -> : 0*C[a]; S(0) = 5; S -> : 0*S; V(0) = 0; W(0) = 0; cost(0) = 0
        p = 3.5/(S + sum(a, I[a]))
        at t = 1: I[a] = (1 - p)*I[a], C[a] = C[a]/2, R[a] = R[a] + I[a]*p
        at t = 2: S = 0.7*S, V = V + S/10, W = W + 0.2*S, cost = cost + S/4"""
    more = outputs(i="final(I[a])", r="final(R[a])", c="final(sum(a, C[a]))", v="final(V)")
    found = paths(model, 3, 20_000, more + outputs(n="final(S + V + W)", paid="final(cost)"))
    assert (found["i"] + found["r"] == 1).all()
    assert_mean(found["i"].sum(axis=1) == 0, 0.25)
    assert_mean(found["c"] == 0, 0.25)
    assert (found["n"] == 5).all() and (found["paid"] == 1.25).all()
    assert_mean(found["v"] == 1, 0.5)


@pytest.mark.parametrize("solver", [EXACT, pytest.param(steps_of(0.01), marks=pytest.mark.slow)])
def test_a_threshold_that_an_event_undoes_has_its_time(paths, solver):
    model = "-> X: 1; X(0) = 0; when X >= 3: X = 0"
    found = paths(model, 60, 10_000, outputs(when="first_time(X >= 3)"), solver)
    assert_mean(found["when"], 3 if solver == EXACT else 3.005)


@pytest.mark.slow
@pytest.mark.parametrize("solver", [EXACT, steps_of(0.002)], ids=["exact", "steps"])
@pytest.mark.parametrize("rate", ["2*S*I/(S + I)", "2/((S + I)*(2 + t - t))*2*S*I"])
def test_a_population_may_die_out(paths, rate, solver):
    """All die if S is infected first, which has half the chance."""
    model = f"S -> I: {rate}; I -> : I; S(0) = 1; I(0) = 1"
    assert_mean(paths(model, 40, 10_000, outputs(n="final(S + I)"), solver)["n"] == 0, 0.5)


def test_what_is_wrong_in_a_row_fails_it_by_name(paths, program):
    model = "param n = 5; param k = 1; param c = 0; X(0) = n; X -> : k*X + c; -> X: (n > 6)*2*X"
    more = "scenarios = { a = {}, b.n = 2.5, c.k = -1, d.c = 1, e.n = 1000, f.n = '0.07*100 - 2' }"
    found = paths(model, 100, 2, more, EXACT + "\nmax_steps = 10000")
    names = [row["status"] for row in program.table("export", "out.h5")[::2]]
    assert names == ["ok", "fractional", "negative_rate", "negative", "event_limit", "ok"]
    assert np.isnan(found["final_X"][1:5]).all() and '"euler_multinomial"' in program.log


@pytest.mark.parametrize(
    ("model", "sweep", "words"),
    [
        ("X(0) = 2.5; X -> : X", "", "'X(0)' is 2.5, but a random row counts in whole numbers"),
        ("X(0) = 2; X -> : -1", "", "this rate is -1"),
        ("X(0) = 2; X -> : X; y' = 1; y(0) = 0", "", "'y' has an equation"),
        ("X(0) = 2; f = X -> : X", "outputs.a = 'integral(f^2)'", "stands for its events"),
        ("X(0) = 2; X -> : X", "solver.precision = 'float32'", "float32 is too coarse"),
        ("X(0) = 2; X -> : X", "solver.step = 1", "chooses its own steps"),
        ("X(0) = 2; X -> : X", "replicates.count = 0", "whole number"),
    ],
)
def test_what_cannot_be_solved_so_is_refused(program, model, sweep, words):
    program.write("m.model", model)
    program.write("s.toml", f"model = 'm.model'\ntime.end = 1\nsolver.{EXACT}\n{sweep}")
    assert words in program("check", "s.toml", status=2).stderr
