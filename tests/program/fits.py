"""Reference problems for fitting. tests/data/README.md says where they are from.

A figure is a posterior's mean and sd.
"""

import io
from dataclasses import dataclass

import h5py
import pandas as pd

from program import DATA, ROOT


@dataclass
class Problem:
    model: str
    fit: str
    figures: dict
    log_evidence: float

    def write(self, program, more=""):
        program.write("m.model", self.model)
        return program.write("f.toml", f'model = "m.model"\n{more}\n{self.fit}')


def table_of(done):
    return pd.read_csv(io.StringIO(done.stdout), index_col="parameter")


def draws_of(program, name="f.h5", group="posterior"):
    with h5py.File(program.folder / name) as file:
        return {key: item[()] for key, item in file[group].items() if item.ndim > 1}


def fit_table(data, time, priors, observe, end=None):
    ending = f"[time]\nend = {end}\n" if end else ""
    return (
        f'{ending}[fit]\ndata = "{data}"\ntime = "{time}"\n'
        f"[fit.priors]\n{priors}\n[fit.observe]\n{observe}\n"
    )


SCHOOL_DATA = ROOT / "sweeps" / "data" / "boarding-school.csv"
SCHOOL_PRIORS = """beta = { normal = { mean = 2, sd = 1, min = 0 } }
gamma = { normal = { mean = 0.4, sd = 0.5, min = 0 } }
phi_inv = { exponential = { rate = 5 } }"""
SCHOOL_NOISE = 'in_bed = "negative_binomial(I, 1/phi_inv)"'
SCHOOL = Problem(
    """param beta = 1; param gamma = 1
    S' = -beta*S*I/763; I' = beta*S*I/763 - gamma*I; S(0) = 762; I(0) = 1""",
    fit_table(SCHOOL_DATA, "day", SCHOOL_PRIORS, SCHOOL_NOISE, 14),
    {"beta": (1.73493, 0.05286), "gamma": (0.54197, 0.04537), "phi_inv": (0.13749, 0.07483)},
    -67.239751,
)
LYNX = Problem(
    """param alpha = 1; param beta = 1; param gamma = 1; param delta = 1
    u' = (alpha - beta*v)*u; v' = (delta*u - gamma)*v; u(0) = 1; v(0) = 1""",
    fit_table(
        DATA / "fitting" / "lynx-hare.csv",
        "t",
        """alpha = { normal = { mean = 1, sd = 0.5, min = 0 } }
        beta = { normal = { mean = 0.05, sd = 0.05, min = 0 } }
        gamma = { normal = { mean = 1, sd = 0.5, min = 0 } }
        delta = { normal = { mean = 0.05, sd = 0.05, min = 0 } }
        "u(0)" = { lognormal = { median = 10, sigma = 1 } }
        "v(0)" = { lognormal = { median = 10, sigma = 1 } }
        s_u = { lognormal = { median = "exp(-1)", sigma = 1 } }
        s_v = { lognormal = { median = "exp(-1)", sigma = 1 } }""",
        'hare = "lognormal(u, s_u)"\nlynx = "lognormal(v, s_v)"',
    ),
    {
        "alpha": (0.5469, 0.0631),
        "beta": (0.02775, 0.00415),
        "gamma": (0.8001, 0.0894),
        "delta": (0.02409, 0.00353),
        "u(0)": (34.04, 2.92),
        "v(0)": (5.936, 0.531),
        "s_u": (0.2481, 0.0433),
        "s_v": (0.2510, 0.0436),
    },
    -146.684,
)
KIKWIT = Problem(
    """param beta = 0.3; param k = 0.1; param tau = 60; param I0 = 1; param N = 200000
    b = beta*exp(-k*max(0, t - tau))
    S' = -b*S*I/N; E' = b*S*I/N - E/9; I' = E/9 - I/7; S(0) = N - 2*I0; E(0) = I0; I(0) = I0""",
    fit_table(
        DATA / "fitting" / "ebola-kikwit.csv",
        "day",
        """beta = { lognormal = { median = 0.3, sigma = 0.5 } }
        tau = { uniform = [30, 110] }
        k = { loguniform = [0.01, 1] }
        I0 = { lognormal = { median = 1, sigma = 1 } }
        phi = { loguniform = [1, 100] }""",
        'onset = "negative_binomial(incidence(E/9), phi)"',
    ),
    {
        "beta": (0.3263, 0.0244),
        "tau": (60.50, 3.42),
        "k": (0.0838, 0.0295),
        "I0": (0.844, 0.318),
        "phi": (21.98, 19.5),
    },
    -200.394,
)
TWO_MODES = Problem(
    "param a = 1; param b = 1; x' = max(a, -4*a); x(0) = b",
    fit_table(
        DATA / "fitting" / "two-modes.csv",
        "t",
        "a = { uniform = [-5, 5] }\nb = { uniform = [-5, 5] }",
        'y = "normal(x, 0.1)"',
    ),
    {"a": (1.5, 1.000812), "b": (1, 0.122474)},
    -5.1126,
)
PRODUCT = Problem(
    "param a = 1; param b = 1; x' = x; x(0) = b",
    fit_table(
        DATA / "fitting" / "product.csv",
        "t",
        "a = { uniform = [0, 1] }\nb = { uniform = [0, 1] }",
        'y = "lognormal(a*x, 0.1)"',
    ),
    {"a": (0.392403, 0.249217), "b": (0.392403, 0.249217)},
    0.334953,
)
PROBLEMS = {
    "school": SCHOOL,
    "lynx": LYNX,
    "kikwit": KIKWIT,
    "modes": TWO_MODES,
    "product": PRODUCT,
}
