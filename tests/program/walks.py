"""Fits of rates that change, with their known answers. tests/data/README.md has the sources."""

import numpy as np

from fits import Problem, fit_table
from program import ROOT

JAPAN_DATA = ROOT / "sweeps" / "data" / "japan-weekly.csv"
JAPAN_PRIORS = """s = { normal = { mean = 0, sd = 0.3, min = 0 } }
i0 = { lognormal = { median = 200, sigma = 1 } }
phi = { exponential = { rate = 5 } }
Rt.random_walk = { every = 7, sd = "s", start.lognormal = { median = 1.5, sigma = 0.3 } }"""
JAPAN = Problem(
    """param Rt = 1; param i0 = 200; param N = 1.26e8
    S' = -Rt*S*I/(4*N); E' = Rt*S*I/(4*N) - E/3; I' = E/3 - I/4; D' = E/12 - D/4
    S(0) = N; E(0) = i0; I(0) = i0; D(0) = i0/4""",
    "time.start = 2020-02-29\n"
    + fit_table(
        JAPAN_DATA, "date", JAPAN_PRIORS, 'cases = "negative_binomial(incidence(D/4), 1/phi)"'
    ),
    {
        "s": (0.3245, 0.0572),
        "i0": (413.0, 63.1),
        "phi": (0.01033, 0.0056),
        "Rt[0]": (1.344, 0.213),
        "Rt[42]": (0.771, 0.104),
        "Rt[126]": (1.560, 0.192),
        "Rt[266]": (1.067, 0.269),
    },
    float("nan"),
)
JAPAN_QUARTILES = {
    "2020-12-05": (12660, 15620, 19640),
    "2020-12-12": (10580, 16480, 26970),
    "2020-12-26": (6340, 18500, 65600),
}

# The state adds up the logarithm of the walk, so the posterior of that is normal.
SUMMED = "param r = 1; param more = 0; x' = log(r) + more; x(0) = 0"


def summed_fit(sd, noise):
    start = "start.lognormal = { median = 1, sigma = 0.5 }"
    walk = f"r.random_walk = {{ every = 1, sd = {sd}, {start} }}"
    return fit_table("data.csv", "t", walk, f'y = "normal(x, {noise})"')


def covariance_of_a_walk(count, sd):
    return 0.25 + sd**2 * np.minimum.outer(np.arange(count), np.arange(count))


def summed_data(program, count, sd, noise, seed):
    random = np.random.default_rng(seed)
    steps = random.normal(0, [0.5] + [sd] * (count - 1))
    values = steps.cumsum().cumsum() + random.normal(0, noise, count)
    program.write("data.csv", "t,y\n" + "".join(f"{i + 1},{y}\n" for i, y in enumerate(values)))
    return values


def summed_posterior(values, sd, noise, ahead=0):
    """The mean and the covariance of the walk's logarithms, and the log evidence."""
    count = len(values)
    prior = covariance_of_a_walk(count + ahead, sd)
    sums = np.tril(np.ones((count, count + ahead)))
    spread = sums @ prior @ sums.T + noise**2 * np.eye(count)
    gain = np.linalg.solve(spread, sums @ prior).T
    misfit = values @ np.linalg.solve(spread, values)
    evidence = -(misfit + np.linalg.slogdet(2 * np.pi * spread)[1]) / 2
    return gain @ values, prior - gain @ sums @ prior, evidence
