"""The benchmark's workloads: each as a sweep file, and as equations for the peers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

Numbers = Sequence[float]


@dataclass(frozen=True)
class Workload:
    name: str
    model: str
    ranges: dict[str, tuple[float, float]]
    end: float
    start: Numbers
    rates: Callable[..., Any]  # of t, the states, the parameters, and a module with cos
    rows: int
    fixed: dict[str, float] = field(default_factory=dict)
    method: str = "msdtm"
    outputs: dict[str, str] = field(default_factory=dict)  # in place of the final states
    data: Numbers = ()  # the arrays of a model with groups, for a peer that is a program

    def sweep(self, rows: int, solver: str, design: str = "random", more: str = "") -> str:
        """The sweep file. A random design's first rows are the same for any count."""
        lines = [f'model = "{self.model}"', "[time]", f"end = {self.end}"]
        lines += ["[solver]", solver] if solver else []
        lines += ["[set]", *(f"{name} = {value}" for name, value in self.fixed.items())]
        lines += ["[sample]", f'design = "{design}"', f"count = {rows}", "seed = 1"]
        lines += ["[sample.vary]"]
        lines += [f"{name} = {{ uniform = {list(span)} }}" for name, span in self.ranges.items()]
        lines += ["[outputs]"] if self.outputs else []
        lines += [f'{name} = "{text}"' for name, text in self.outputs.items()]
        return "\n".join([*lines, more, ""])


def malaria_rates(_t: float, y: Numbers, p: Numbers, _maths: Any = math) -> Numbers:
    s_h, e_h, i_h, r_h, p_h, s_m, e_m, i_m = y
    b, e, r, beta_h = p
    mu_h, mu_m, eps_h, eps_m, omega = 0.0000548, 0.06667, 0.005882, 0.05556, 1 / 730
    people, mosquitoes = b * beta_h * s_h * i_m, b * 0.09 * s_m * i_h
    return [
        0.000215 - people - (mu_h + e) * s_h + omega * r_h,
        people - (eps_h + mu_h) * e_h,
        eps_h * e_h - (r + mu_h + 0.001) * i_h,
        r * i_h - (mu_h + omega) * r_h,
        e * s_h - mu_h * p_h,
        0.007 - mosquitoes - mu_m * s_m,
        mosquitoes - (eps_m + mu_m) * e_m,
        eps_m * e_m - (mu_m + 0.01) * i_m,
    ]


DENGUE_DEFAULTS = {
    "tau_1": 0.75,
    "beta_VH": 0.5,
    "beta_HV": 0.4,
    "gamma_1": 0.3254,
    "gamma_V": 0.03,
    "mu_V": 0.5,
    "delta_D1": 0.365,
    "eta_V": 0.4,
    "eta_A": 1.2,
    "eta_B": 0.5,
}


def dengue_rates(_t: float, y: Numbers, p: Numbers, _maths: Any = math) -> Numbers:
    """`p` holds the first few of DENGUE_DEFAULTS' parameters, or all of them."""
    s_h, e_1, i_1, r_1, s_v, e_v, i_v = y
    values = p if len(p) == len(DENGUE_DEFAULTS) else [*p, *[*DENGUE_DEFAULTS.values()][len(p) :]]
    tau, beta_vh, beta_hv, gamma_1, gamma_v, mu_v, delta, eta_v, eta_a, eta_b = values
    mu_h, total = 0.02041, s_h + e_1 + i_1 + r_1
    people = beta_vh * (eta_v * e_v + i_v) / total * s_h
    vectors = beta_hv * (eta_a * e_1 + eta_b * i_1) / total * s_v
    return [
        500 - mu_h * s_h - people,
        people - (gamma_1 + mu_h) * e_1,
        gamma_1 * e_1 - (tau + mu_h + delta) * i_1,
        tau * i_1 - mu_h * r_1,
        1e6 - mu_v * s_v - vectors,
        vectors - (gamma_v + mu_v) * e_v,
        gamma_v * e_v - mu_v * i_v,
    ]


def seasonal_rates(t: float, y: Numbers, p: Numbers, maths: Any = math) -> Numbers:
    s, e, i, _ = y
    infection = p[0] * (1 + 0.1 * maths.cos(2 * math.pi / 365 * t)) * (1e-6 * i) * s
    leaving = (1 / 7 + p[1]) * i
    return [-infection, infection - 1 / 5.2 * e, 1 / 5.2 * e - leaving, leaving]


def lorenz_rates(_t: float, y: Numbers, p: Numbers, _maths: Any = math) -> Numbers:
    return [10 * (y[1] - y[0]), y[0] * (p[0] - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]]


def robertson_rates(_t: float, y: Numbers, k: Numbers) -> Numbers:
    first, third = k[1] * y[1] * y[2] - k[0] * y[0], k[2] * y[1] * y[1]
    return [first, -first - third, third]


MALARIA = Workload(
    "malaria",
    "malaria-speir-sei",
    {"b": (0.05, 0.5), "e": (0, 0.5), "r": (0.01, 0.2), "beta_H": (0.02, 0.3)},
    365,
    [100, 20, 10, 0, 5, 1000, 20, 30],
    malaria_rates,
    2_000_000,
)
DENGUE = Workload(
    "dengue",
    "dengue",
    {"tau_1": (0, 1), "beta_VH": (0.3, 0.7), "beta_HV": (0.2, 0.6)},
    10,
    [3503, 490, 390, 87, 390, 100, 190],
    dengue_rates,
    3_000_000,
)
SEASONAL = Workload(
    "seasonal",
    "seir",
    {"beta": (0.2, 1.5), "tau": (0, 0.3)},
    730,
    [1e6 - 10, 0, 10, 0],
    seasonal_rates,
    2_000_000,
    {"season": 0.1},
)
LORENZ = Workload("lorenz", "lorenz.model", {"rho": (0, 21)}, 1, [1, 0, 0], lorenz_rates, 2_000_000)
LORENZ_MODEL = """
param rho = 21
x' = 10*(y - x)
y' = x*(rho - z) - y
z' = x*y - 8/3*z
x(0) = 1
y(0) = 0
z(0) = 0
"""
LORENZ_SOLVER = 'method = "rk4"\nstep = 0.001\nprecision = "float32"'
ROBERTSON = Workload(
    "robertson",
    "robertson.model",
    {"k1": (0.02, 0.08), "k2": (5e3, 2e4), "k3": (1.5e7, 6e7)},
    1e5,
    [1, 0, 0],
    robertson_rates,
    300_000,
    method="rosenbrock",
)
ROBERTSON_MODEL = """
param k1 = 0.04; param k2 = 1e4; param k3 = 3e7
a' = k2*b*c - k1*a; b' = k1*a - k2*b*c - k3*b^2; c' = k3*b^2
a(0) = 1; b(0) = 0; c(0) = 0
"""
HOSPITAL = Workload(
    "hospital",
    "hospital.model",
    {"beta": (0.3, 0.9), "cut": (0.2, 0.6), "begins": (20, 60), "tau": (0, 0.1)},
    540,
    [],
    lambda *_: [],  # no peer solves it
    1_000_000,
    outputs={"beds": "peak(H)", "cases": "integral(infection)", "immune": "final(R)"},
)
HOSPITAL_MODEL = """
param beta = 0.5; param cut = 0.4; param begins = 40; param tau = 0.05
N = S + E + A + I + H + R
infection = beta*if(t < begins, 1, 1 - cut)*S*(I + A/2)/N
S' = R/240 - infection
E' = infection - E/3
A' = 0.4*E/3 - A/6
I' = 0.6*E/3 - (1/7 + tau + 0.01)*I
H' = 0.01*I - H/12
R' = A/6 + (1/7 + tau)*I + 0.85*H/12 - R/240
S(0) = 5e6; E(0) = 0; A(0) = 0; I(0) = 50; H(0) = 0; R(0) = 0
nonnegative S, E, A, I, H, R
"""
WORKLOADS = {work.name: work for work in (MALARIA, DENGUE, SEASONAL, LORENZ, ROBERTSON)}
MODEL_FILES = {
    LORENZ.model: LORENZ_MODEL,
    ROBERTSON.model: ROBERTSON_MODEL,
    HOSPITAL.model: HOSPITAL_MODEL,
}
