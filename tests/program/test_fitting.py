"""Posteriors, evidences and maxima against reference figures, and the fit's file."""

import signal
import subprocess
import sys
import time

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from cluster import need
from fits import (
    KIKWIT,
    LYNX,
    PROBLEMS,
    SCHOOL,
    SCHOOL_NOISE,
    SCHOOL_PRIORS,
    TWO_MODES,
    draws_of,
    fit_table,
    table_of,
)
from program import DATA, assert_same_bits, near


@pytest.mark.parametrize(
    ("name", "seeds"),
    [("school", 1), *(pytest.param(name, 10, marks=pytest.mark.slow) for name in PROBLEMS)],
)
def test_the_posterior_and_the_evidence_are_the_references(program, name, seeds):
    problem = PROBLEMS[name]
    for seed in range(seeds):
        done = program("fit", problem.write(program), "--seed", seed)
        table = table_of(done)
        assert list(table) == ["mean", "sd", "q2.5", "median", "q97.5", "ess", "rhat"]
        assert list(table.index) == list(problem.figures)
        for unknown, (mean, sd) in problem.figures.items():
            assert abs(table["mean"][unknown] - mean) < 0.1 * sd
            assert unknown == "k" or table["sd"][unknown] == near(sd, 0.12)
        with h5py.File(program.folder / "f.h5") as file:
            assert abs(file.attrs["log_evidence"] - problem.log_evidence) < 0.2
        if problem is TWO_MODES:
            assert abs(np.mean(draws_of(program)["a"] > 0) - 0.8) < 0.03
        assert done.stderr.count("warning:") == (name == "product"), done.stderr
        assert ("cannot separate 'a' and 'b'" in done.stderr) == (name == "product")


def test_the_maximum_and_its_profile_intervals_are_the_references(program):
    table = table_of(program("fit", SCHOOL.write(program), "--best"))
    assert list(table) == ["value", "low", "high"] and table.index[-1] == "log_likelihood"
    assert table["value"].to_numpy() == near([1.726641, 0.541046, 0.083515, -60.835014], 1e-5)
    intervals = table.loc[["beta", "gamma"], ["low", "high"]].to_numpy()
    assert intervals == near(np.array([[1.64163, 1.82156], [0.47014, 0.62967]]), 1e-5)
    assert not (program.folder / "f.h5").exists()


@pytest.mark.slow
def test_a_maximum_on_a_bound_and_a_second_maximum_are_told(program):
    """The line through the four points has the slope 2, and each 0.0447 from that costs 1/2."""
    assert "another maximum" in program("fit", TWO_MODES.write(program), "--best").stderr
    text = (
        (program.folder / "f.toml")
        .read_text()
        .replace("a = { uniform = [-5, 5] }", "a.uniform = [0, 1.9]")
    )
    done = program("fit", program.write("f.toml", text), "--best")
    low = 2 - np.sqrt(0.1**2 + stats.chi2.ppf(0.95, 1) * 0.002)
    assert table_of(done).loc["a"].tolist() == [1.9, near(low, 1e-6), 1.9]
    assert "on a bound of 'a'" in done.stderr


@pytest.mark.slow
def test_the_reported_effective_size_is_borne_out_by_other_seeds(program):
    tables = [
        table_of(program("fit", SCHOOL.write(program), "--seed", seed, "--overwrite"))
        for seed in range(60)
    ]
    errors = [
        (table["mean"] - [mean for mean, _ in SCHOOL.figures.values()])
        / table["sd"]
        * np.sqrt(table["ess"])
        for table in tables
    ]
    assert 0.6 < np.mean(np.square(errors)) < 1.4


@pytest.mark.slow
@pytest.mark.large
def test_true_values_have_uniform_ranks_among_the_draws(program):
    """Simulation-based calibration (Talts and others 2018), on data that SciPy simulates."""

    def flows(_, y, beta, gamma):
        return [-beta * y[0] * y[1] / 763, beta * y[0] * y[1] / 763 - gamma * y[1]]

    random = np.random.default_rng(1)
    program.write("m.model", SCHOOL.model)
    program.write(
        "f.toml", "model = 'm.model'\n" + fit_table("d.csv", "day", SCHOOL_PRIORS, SCHOOL_NOISE)
    )
    priors = {
        "beta": stats.truncnorm(-2, np.inf, 2, 1),
        "gamma": stats.truncnorm(-0.8, np.inf, 0.4, 0.5),
        "phi_inv": stats.expon(scale=0.2),
    }
    ranks = []
    for seed in range(200):
        true = {name: prior.rvs(random_state=random) for name, prior in priors.items()}
        days = np.arange(1, 15)
        means = solve_ivp(
            flows,
            (0, 14),
            [762, 1],
            "DOP853",
            days,
            args=(true["beta"], true["gamma"]),
            rtol=1e-10,
            atol=1e-30,
        ).y[1]
        counts = random.negative_binomial(1 / true["phi_inv"], 1 / (1 + true["phi_inv"] * means))
        pd.DataFrame({"day": days, "in_bed": counts}).to_csv(program.folder / "d.csv", index=False)
        program("fit", "f.toml", "--seed", seed, "--overwrite")
        draws = draws_of(program)
        ranks.append([np.mean(draws[name] < value) for name, value in true.items()])
    p_values = [stats.kstest(column, "uniform").pvalue for column in np.transpose(ranks)]
    print("p-values of uniformity:", p_values)
    assert min(p_values) > 0.01


def test_a_fit_is_the_same_on_any_number_of_threads_and_repeats_itself(program):
    program("fit", SCHOOL.write(program), "--threads", 1, "--seed", 5)
    for name in ("m.model", "f.toml"):
        (program.folder / name).unlink()
    program("fit", "f.h5", "--threads", 3, "-o", "again.h5")
    assert (program.folder / "f.h5").read_bytes() == (program.folder / "again.h5").read_bytes()


@pytest.mark.slow
def test_the_shipped_study_has_dates_and_is_the_same_fit(program):
    table = table_of(program("fit", "boarding-school"))
    assert table["mean"].tolist() == [
        pytest.approx(mean, abs=0.1 * sd) for mean, sd in SCHOOL.figures.values()
    ]
    with h5py.File(program.folder / "boarding-school.h5") as file:
        assert file["observed_data/time"].attrs["units"] == "days since 1978-01-21"
        assert file["observed_data/time"][()].tolist() == list(range(1, 15))


@pytest.mark.slow
def test_outputs_and_trajectories_are_those_of_each_draw(program):
    more = "outputs.R0 = 'beta/gamma'\ntrajectories = { save = ['I'], times = [0, 1e-3] }"
    table = table_of(program("fit", SCHOOL.write(program, more)))
    draws = draws_of(program)
    assert draws["R0"] == near(draws["beta"] / draws["gamma"])
    assert table["mean"]["R0"] == pytest.approx(3.22242, abs=0.028)
    with h5py.File(program.folder / "f.h5") as file:
        growth = np.log(file["trajectories/I"][..., 1]) / 1e-3
    assert growth == near(draws["beta"] * 762 / 763 - draws["gamma"], 1e-4)


ARVIZ = """import sys, warnings, matplotlib; matplotlib.use("Agg"); import arviz as az
fit = az.from_netcdf("f.h5")
az.summary(fit, round_to="none").to_csv("summary.csv")
loo = az.loo(fit)
print(loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo)
[name] = fit.log_likelihood.data_vars
observed = fit.observed_data[name]
assert fit.log_likelihood[name].dims == fit.posterior_predictive[name].dims
assert fit.log_likelihood[name].dims[2:] == observed.dims
assert observed.dtype.kind == fit.posterior_predictive[name].dtype.kind == "fi"[name != "all"]
is_new = hasattr(az, "loo_metrics")
pit = az.loo_pit(fit, var_names=name)[name] if is_new else az.loo_pit(fit, y=name)
assert pit.shape == observed.shape and 0.3 < pit.mean() < 0.7
(az.plot_ppc if hasattr(az, "plot_ppc") else az.plot_ppc_dist)(fit)
"""


@pytest.mark.slow
@pytest.mark.parametrize("problem", [LYNX, KIKWIT], ids=["two streams", "one"])
def test_arviz_summarises_cross_validates_and_plots_the_file(program, problem):
    ours = table_of(program("fit", problem.write(program)))
    environment = {**program.environment, "HOME": str(program.folder)}
    done = subprocess.run(
        [sys.executable, "-c", ARVIZ],
        cwd=program.folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    theirs = pd.read_csv(program.folder / "summary.csv", index_col=0).loc[ours.index]
    assert theirs[["mean", "sd", "r_hat"]].to_numpy() == near(
        ours[["mean", "sd", "rhat"]].to_numpy(), 1e-6
    )
    assert theirs["ess_bulk"].to_numpy() == near(ours["ess"].to_numpy(), 0.25)
    assert problem.log_evidence < float(done.stdout) < problem.log_evidence + 25


@pytest.mark.slow
@pytest.mark.large
def test_arviz_1_cross_validates_the_predictions(program):
    """It needs a newer Python than Debian's. Misaligned dimensions gave an RMSE of 32."""
    need("micromamba")
    prefix = program.folder / "env"
    create = [
        "micromamba",
        "create",
        "-qy",
        "-p",
        prefix,
        "-c",
        "conda-forge",
        "python=3.12",
        "pip",
    ]
    subprocess.run(create, check=True)
    subprocess.run(
        [prefix / "bin/pip", "install", "-q", "arviz>=1.3", "h5netcdf", "h5py", "matplotlib"],
        check=True,
    )

    def in_arviz(script):
        return subprocess.check_output([prefix / "bin/python", "-c", script], cwd=program.folder)

    program("fit", LYNX.write(program))
    in_arviz(ARVIZ)
    program("fit", "boarding-school", "-o", "f.h5", "--overwrite")
    printed = in_arviz(ARVIZ + "az.loo_pit(fit); print(az.loo_metrics(fit, kind='rmse').mean)")
    assert 36 < float(printed.split()[-1]) < 37.5


FROM_THE_FIRST_FILE = f"""model = 'sir'
    sample = {{ design = 'posterior', file = '{DATA}/fit-2.h5' }}
"""


def test_the_fits_of_earlier_formats_still_open(program):
    program("report", DATA / "fit-2.h5")
    program("report", DATA / "fit-3.h5")
    sweep = f"{FROM_THE_FIRST_FILE}set.N = 763\n"
    found = program.sweep(sweep + "outputs.R0 = 'r0()'")
    draws = draws_of(program, DATA / "fit-2.h5")
    assert found["R0"] == near((draws["beta"] / draws["gamma"]).ravel())


def test_no_file_is_lost_to_a_fit(program):
    name = SCHOOL.write(program)
    program("fit", name)
    first = draws_of(program)
    assert "is now 'f.earlier.h5'" in program("fit", name, "--seed", 9).stderr
    assert_same_bits(first, draws_of(program, "f.earlier.h5"))
    assert (
        "is no fit"
        in program("fit", name, "-o", program.write("notes.txt", "mine"), status=2).stderr
    )
    assert "inputs" in program("fit", name, "-o", "m.model", "--overwrite", status=2).stderr
    assert "give it to `episweep fit`" in program("run", name, status=2).stderr
    assert "is a fit" in program("sensitivity", "f.h5", status=2).stderr
    program("run", "dengue-treatment", "-o", "f.h5", status=2)


@pytest.mark.slow
def test_a_fit_that_is_interrupted_or_cannot_be_written_leaves_the_old_file(program):
    program("fit", LYNX.write(program))
    before = {path.name: path.read_bytes() for path in program.folder.iterdir()}
    process = program.start("fit", "f.toml", "--seed", 3, "--threads", 1)
    time.sleep(0.5)
    process.send_signal(signal.SIGINT)
    assert "nothing was written" in process.communicate()[1] and process.returncode == 3
    program("fit", "f.toml", "--seed", 3, before=["prlimit", "--fsize=300000"], status=1)
    assert before == {path.name: path.read_bytes() for path in program.folder.iterdir()}


def test_a_sweep_takes_joint_draws_and_others_beside_them(program):
    program("fit", SCHOOL.write(program))
    draws = draws_of(program)
    sweep = "model = 'sir'\noutputs.R0 = 'r0()'\n[sample]\n"
    sweep += "design = 'posterior'\nfile = 'f.h5'\ncount = 400\n"
    found = program.sweep(sweep + "vary.N.uniform = [700, 800]")
    assert "warning" not in program.log and "phi_inv" not in found
    assert found["R0"] == near((draws["beta"] / draws["gamma"]).ravel()[::10])
    assert np.histogram(found["N"], 4, (700, 800))[0].tolist() == [100] * 4
    assert "not independent" in program("sensitivity", "out.h5").stderr
    (program.folder / "f.h5").unlink()
    program("run", "out.h5", "-o", "again.h5")
    assert_same_bits(found, program.read("again.h5"))


def test_a_sweep_that_departs_from_the_fit_says_so(program):
    sweep = f"{FROM_THE_FIRST_FILE}grid.gamma = [1]\n"
    said = program("check", program.write("s.toml", sweep + "outputs.R0 = 'r0()'")).stderr
    assert "the fit had N=763" in said and "'gamma' is taken from [grid]" in said
    assert "gave this warning: there are too few effective draws" in said
    later = program.write(
        "s.toml", f"{FROM_THE_FIRST_FILE}time = {{ start = 1978-03-01, end = 1 }}"
    )
    assert "the fit started on 1978-01-21" in program("run", later).stderr
    assert "gave this warning" in program("summary", "s.h5").stderr


@pytest.mark.slow
def test_a_model_that_has_changed_since_the_fit_is_noticed(program):
    program("fit", SCHOOL.write(program))
    sweep = "time.end = 1\nsample = { design = 'posterior', file = 'f.h5' }"
    program.sweep(sweep, model=SCHOOL.model.replace("I(0) = 1", "I(0) = 5"))
    assert "the fit had I(0)=1, but this sweep takes 5" in program.log
