"""The two layouts of a model with groups: a row in each lane, and lanes across a row's groups.

Expected values are from SciPy, NumPy, closed forms, and the same models written out flat.
"""

import re
import shutil

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import norm, poisson

from grouped import END, GroupedModel
from program import assert_same_bits, near, outputs

ROWS, GROUPS = {"EPISWEEP_LAYOUT": "rows"}, {"EPISWEEP_LAYOUT": "groups"}
BETAS = [0.35, 0.5, 0.8]
SOLVERS = {
    "mixed": ("mixed = true\nrtol = 1e-9", 3e-7),
    "plain": ("mixed = false\nrtol = 1e-10", 3e-8),
    "dopri5": ("method = 'dopri5'\nrtol = 1e-10", 3e-7),
    "rosenbrock": ("method = 'rosenbrock'\nrtol = 1e-9", 3e-6),
    "rk4": ("method = 'rk4'\nstep = 0.05", 1e-5),
    "fixed": ("step = 0.1\norder = 8", 1e-6),
    "float32": ("precision = 'float32'", 5e-3),
}
CURVES = "trajectories = { save = ['I'], fresh = 'incidence(new[a])', times = [0, 11.5, 40] }\n"


def sweep_of(texts, solver, more=""):
    return f"time.end = {END}\ngrid.beta = {BETAS}\n{outputs(**texts)}{more}[solver]\n{solver}"


def check(model, found, tolerance):
    assert (found["status"] == 1).all()
    for name, exact in model.by_scipy(BETAS[1]).items():
        assert found[name][1] == near(exact, tolerance), name
    assert found["I"][..., 1] == near(found["middle"], 1e-3 * tolerance + 1e-6)
    assert found["fresh"].sum(-1) == near(found["cases"], tolerance)


def generated(seeds, *marks):
    return [pytest.param(seed, list(SOLVERS)[seed % 7], marks=marks) for seed in seeds]


@pytest.mark.parametrize(
    ("seed", "method"),
    generated([14])
    + generated(range(7), pytest.mark.slow)
    + generated([*range(7, 14), *range(15, 120)], pytest.mark.slow, pytest.mark.large),
)
def test_a_generated_model_agrees_with_its_flat_form_and_with_scipy(program, seed, method):
    model, (solver, tolerance) = GroupedModel(seed), SOLVERS[method]
    flat = program.sweep(sweep_of(model.flat_outputs(), solver), model=model.flat_text())
    for layout in (ROWS, GROUPS):
        found = program.sweep(
            sweep_of(model.outputs(), solver, CURVES), model=model.text(), **layout
        )
        check(model, found, tolerance)
        for name in model.outputs():
            plain = [flat[key] for a in range(model.size) if (key := f"{name}_{a}") in flat]
            np.testing.assert_allclose(
                found[name], np.squeeze(plain).T, 10 * tolerance, 0, True, name
            )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "size", "method", "architecture"),
    [(0, 7, "mixed", 89), (5, 13, "plain", 80), (3, 29, "dopri5", 89), (4, 3, "rosenbrock", 89)]
    + [
        pytest.param(seed, None, list(SOLVERS)[seed % 7], 89, marks=pytest.mark.large)
        for seed in range(20, 34)
    ],
)
def test_teams_of_threads_agree_with_the_cpu_and_scipy(gpu, seed, size, method, architecture):
    model, (solver, tolerance) = GroupedModel(seed, size), SOLVERS[method]
    sweep = sweep_of(model.outputs(), solver, CURVES)
    cpu = gpu.sweep(sweep, "--backend", "cpu", model=model.text())
    devices = {"STAND_IN_DEVICES": str(architecture)}
    found = gpu.sweep(sweep, "--backend", "cuda", model=model.text(), **devices, **GROUPS)
    check(model, found, tolerance)
    for name in model.outputs():
        np.testing.assert_allclose(found[name], cpu[name], 10 * tolerance, 0, True, name)


@pytest.mark.slow
@pytest.mark.parametrize("compiler", ["c++", "clang++-19"])
def test_teams_at_each_vector_width(program, compiler):
    """A processor without AVX-512 can only compile for it."""
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    model, (solver, tolerance) = GroupedModel(1, 13), SOLVERS["mixed"]
    tools = GROUPS | {"EPISWEEP_CXX": compiler, "EPISWEEP_CACHE": str(program.folder / "cache")}
    sweep = sweep_of(model.outputs(), solver, CURVES)
    for arch in ("sse2", "avx512"):
        found = program.sweep(sweep, model=model.text(), EPISWEEP_ARCH=arch, **tools)
        check(model, found, tolerance)
    program("compile", "s.toml", "--arch", "avx512", **tools)


ENDEMIC = """index a, b = 1..SIZE; param beta = 0.4; param C[a, b] = (1 + (a == b))/(SIZE + 1)
    new[a] = beta*S[a]*sum(b, C[a, b]*I[b])
    S[a]' = 0.02*(1 - S[a]) - new[a]; E[a]' = new[a] - 0.52*E[a]; I[a]' = 0.5*E[a] - 0.22*I[a]
    S[a](0) = 0.9; E[a](0) = 0; I[a](0) = 0.001*a; infected E[a], I[a]; infections E[a] = new[a]"""


def check_endemic(found):
    r0 = found["beta"] * 0.5 / (0.52 * 0.22)
    assert found["R0"] == near(r0, 1e-12)
    assert found["rest"] == near(np.outer(1 / r0, np.ones(found["rest"].shape[1])), 1e-8)


RESTING = "time.end = 50\ngrid.beta = [0.4, 0.9]\n" + outputs(R0="r0()", rest="equilibrium(S[a])")


@pytest.mark.parametrize("size", [7, pytest.param(18, marks=pytest.mark.slow)])
def test_r0_and_the_equilibrium_across_groups(program, size):
    check_endemic(program.sweep(RESTING, model=ENDEMIC.replace("SIZE", str(size)), **GROUPS))


@pytest.mark.slow
def test_a_team_on_real_threads_has_no_race_and_agrees_with_the_cpu(stand_in):
    """The sanitized build runs this under TSan."""
    model = ENDEMIC.replace("SIZE", "7") + "\nwhen I[a] > 0.02: E[a] = 0.9*E[a]"
    sweep = "time.end = 12\ngrid.beta = [0.4, 0.5, 0.6, 0.9, 1]\nsolver.method = 'auto'\n"
    sweep += outputs(R0="r0()", top="peak(I[a])", all="integral(sum(a, new[a]))")
    cpu = stand_in.sweep(sweep, "--backend", "cpu", model=model)
    cuda = ("--backend", "cuda", "--threads", 1)
    turns = stand_in.sweep(sweep, *cuda, model=model, STAND_IN_DEVICES="89")
    found = stand_in.sweep(
        sweep, *cuda, model=model, STAND_IN_DEVICES="89", STAND_IN_CONCURRENT="1"
    )
    assert_same_bits(found, turns)
    for name in ("R0", "top", "all"):
        assert found[name] == near(cpu[name], 1e-7)
    assert "8 threads a row" in stand_in("compile", "s.toml", "--arch", "sm_89").stderr


@pytest.mark.slow
def test_a_teams_equilibrium_on_a_gpu(gpu):
    check_endemic(gpu.sweep(RESTING, "--backend", "cuda", model=ENDEMIC.replace("SIZE", "4")))


@pytest.mark.slow
def test_a_large_stiff_model_keeps_its_matrix_off_a_threads_stack(gpu):
    model = """index a = 1..300; param k = 1; x[a](0) = 0; x[1](0) = 1
        x[a]' = k*(if(a == 1, 0, x[a - 1]) - x[a])"""
    sweep = "time.end = 0.1\ngrid.k = [2]\nsolver = { method = 'rosenbrock', atol = 1e-7 }\n"
    found = gpu.sweep(sweep + outputs(last="final(x[a])"), "--backend", "cuda", model=model)
    assert found["last"][0] == pytest.approx(poisson.pmf(range(300), 0.2), abs=1e-6)
    assert stack_of(gpu, "s.toml") < 4096


def stack_of(program, sweep):
    said = program("compile", sweep, "--arch", "sm_89").stderr
    return int(re.search(r"(\d+) bytes of stack", said)[1])


@pytest.mark.slow
@pytest.mark.parametrize("study", ["age-treatment", "district-travel"])
def test_a_study_with_groups_has_no_more_than_4096_bytes_of_stack_a_thread(stand_in, study):
    assert stack_of(stand_in, study) <= 4096


@pytest.mark.parametrize("shape", [(9, 2), pytest.param((6, 7), marks=pytest.mark.slow)])
def test_two_indices_are_a_kronecker_sum(program, shape):
    first, second = (np.random.default_rng(n).uniform(0, 0.2, (n, n)) for n in shape)
    model = f"""index a, b = 1..{shape[0]}; index r, s = 1..{shape[1]}; param k = 1
        param A[a, b] = {first.tolist()}; param B[r, s] = {second.tolist()}
        x[a, r]' = k*(sum(b, A[a, b]*x[b, r]) - sum(s, B[r, s]*x[a, s])); x[a, r](0) = a + r/9"""
    sweep = "time.end = 2\ngrid.k = [1]\n" + outputs(last="final(x[a, r])")
    start = np.add.outer(np.arange(1, shape[0] + 1), np.arange(1, shape[1] + 1) / 9)
    exact = expm(2 * first) @ start @ expm(-2 * second).T
    assert program.sweep(sweep, model=model, **GROUPS)["last"][0] == near(exact, 1e-7)


def test_a_value_that_is_missing_in_one_group_spoils_no_sum_without_it(program):
    model = """index a, b = 1..60; param k = 1; x[a]' = k/a; x[a](0) = 0
        param W[a, b] = (b <= a)*(a - b < 9)"""
    sweep = "time.end = 30.5\ngrid.k = [1]\n" + outputs(y="sum(b, W[a, b]*first_time(x[b] > 1))")
    exact = [sum(range(max(a - 8, 1), a + 1)) if a <= 30 else np.nan for a in range(1, 61)]
    for layout in (ROWS, GROUPS):
        np.testing.assert_allclose(program.sweep(sweep, model=model, **layout)["y"][0], exact)


def test_a_row_fails_whole_if_one_group_does(program):
    model = """index a = 1..50; param k = 1; x[a](0) = 1; y[a](0) = 1; nonnegative y[a]
        x[a]' = if(a == 49, k, 0.01)*x[a]^2; y[a]' = if(a == 2, k, 0.01)*(k < 0)"""
    sweep = "time.end = 2\ngrid.k = [0.1, 1, -1, 0.2]\n" + outputs(last="final(x[a])")
    found = program.sweep(sweep, model=model, **GROUPS)
    assert [one == 1 for one in found["status"]] == [True, False, False, True]
    assert "across the groups" in program.log
    assert found["status"][2] == 5 and np.isnan(found["last"][1:3]).all()
    assert found["last"][[0, 3], 48] == near([1 / 0.8, 1 / 0.6], 1e-7)


@pytest.mark.slow
def test_a_likelihood_counts_each_group_once(program):
    count, times = 51, [1, 2, 3]
    seen = np.random.default_rng(4).normal(0.6 * np.array(times)[:, None], 1, (3, count))
    lines = [",".join(["t", *(f"y{a}" for a in range(1, count + 1))])]
    lines += [",".join(map(str, [t, *row])) for t, row in zip(times, seen.tolist(), strict=True)]
    program.write("d.csv", "\n".join(lines))
    program.write("m.model", f"index a = 1..{count}; param k = 1; x[a]' = k; x[a](0) = 0")
    sweep = "model = 'm.model'\ntime.end = 3\nfit = { data = 'd.csv', time = 't', "
    sweep += "priors.k.uniform = [0, 2], "
    sweep += ", ".join(f"observe.y{a} = 'normal(x[{a}], 1)'" for a in range(1, count + 1)) + " }"
    slope = (seen.mean(1) @ times) / 14
    exact = norm.logpdf(seen, slope * np.array(times)[:, None]).sum()
    said = program("fit", program.write("s.toml", sweep), "--best", **GROUPS)
    numbers = [float(text) for text in re.findall(r"-?\d+\.\d+", said.stdout + said.stderr)]
    assert near(slope, 1e-4) in numbers and near(exact, 1e-3) in numbers


@pytest.mark.slow
def test_a_teams_bits_do_not_depend_on_threads_shards_or_a_kill(program):
    model = GroupedModel(4, 13)
    sweep = f"time.end = {END}\n{outputs(**model.outputs())}"
    sweep += "sample = { design = 'random', count = COUNT, vary.beta.uniform = [0.3, 0.9] }"
    few = program.sweep(sweep.replace("COUNT", "9"), model=model.text(), **GROUPS)
    many = sweep.replace("COUNT", "12000")
    whole = program.sweep(many, "--threads", 1, model=model.text(), **GROUPS)
    assert_same_bits(*({name: one[name][:9] for name in model.outputs()} for one in (few, whole)))
    for shard in ("0/2", "1/2"):
        program("run", "s.toml", "--shard", shard, "--threads", 3, "-o", "k.h5", **GROUPS)
    program("merge", "k.shard-0-of-2.h5", "k.shard-1-of-2.h5", "-o", "merged.h5")
    assert_same_bits(whole, program.read("merged.h5"))
    killed = program.start("run", "s.toml", "-o", "cut.h5", "--threads", 1, **GROUPS)
    program.wait_for_a_commit("cut.h5.partial")
    killed.kill()
    killed.communicate()
    program("run", "s.toml", "-o", "cut.h5", **GROUPS)
    assert_same_bits(whole, program.read("cut.h5"))


def test_an_unknown_layout_is_refused(program):
    said = program("solve", "sir", "--end", 1, status=2, EPISWEEP_LAYOUT="lanes").stderr
    assert "set it to rows or groups" in said
