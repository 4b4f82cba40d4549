"""Fits beside CmdStan, which is found by the variable CMDSTAN: conda-forge's package sets it."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from measure import Array, Bench, seconds, spread

SEEDS = 40
SCHOOL = """functions {
  vector rates(real t, vector y, real beta, real gamma) {
    real infection = beta*y[1]*y[2]/763;
    return [-infection, infection - gamma*y[2]]';
  }
}
data { int n; array[n] real day; array[n] int in_bed; }
parameters { real<lower=0> beta; real<lower=0> gamma; real<lower=0> phi_inv; }
model {
  array[n] vector[2] y = ode_rk45(rates, [762, 1]', 0, day, beta, gamma);
  beta ~ normal(2, 1); gamma ~ normal(0.4, 0.5); phi_inv ~ exponential(5);
  in_bed ~ neg_binomial_2(y[:, 2], 1/phi_inv);
}
"""
LYNX = """functions {
  vector rates(real t, vector y, vector p) {
    return [(p[1] - p[2]*y[2])*y[1], (p[4]*y[1] - p[3])*y[2]]';
  }
}
data { int n; array[n] real t; vector[n] hare; vector[n] lynx; }
parameters { vector<lower=0>[4] p; vector<lower=0>[2] start; vector<lower=0>[2] s; }
model {
  array[n] vector[2] y = append_array({start}, ode_rk45(rates, start, 0, t[2:], p));
  p ~ normal([1, 0.05, 1, 0.05]', [0.5, 0.05, 0.5, 0.05]');
  start ~ lognormal(log(10), 1); s ~ lognormal(-1, 1);
  hare ~ lognormal(log(y[:, 1]), s[1]); lynx ~ lognormal(log(y[:, 2]), s[2]);
}
"""


JAPAN = """functions {
  vector rates(real t, vector y, real Rt) {
    real infection = Rt*y[1]*y[3]/(4*1.26e8);
    return [-infection, infection - y[2]/3, y[2]/3 - y[3]/4, y[2]/12 - y[4]/4, y[4]/4]';
  }
}
data { int n; array[n] int cases; }
parameters { real<lower=0> s; real<lower=0> i0; real<lower=0> phi; vector[n] log_Rt; }
model {
  vector[5] y = [1.26e8, i0, i0, i0/4, 0]';
  vector[n] reported;
  for (week in 1:n) {
    y[5] = 0;
    y = ode_rk45(rates, y, 0, {7.0}, exp(log_Rt[week]))[1];
    reported[week] = y[5];
  }
  s ~ normal(0, 0.3); i0 ~ lognormal(log(200), 1); phi ~ exponential(5);
  log_Rt[1] ~ normal(log(1.5), 0.3); log_Rt[2:] ~ normal(log_Rt[:n - 1], s);
  cases ~ neg_binomial_2(reported, 1/phi);
}
"""


def our_rate(bench: Bench, problem: Any, draws: int) -> tuple[float, float, float]:
    """Effective draws, by the spread of the means between seeds; seconds; and the reported size."""
    (bench.folder / "m.model").write_text(problem.model)
    text = problem.fit.replace("[fit]", f"[fit]\ndraws = {draws}")
    (bench.folder / "f.toml").write_text(f"model = 'm.model'\n{text}")
    bench.episweep("compile", "f.toml", "--backend", "cpu")
    times, means, sds, reported = [], [], [], []
    for seed in range(SEEDS):
        flags = ["fit", "f.toml", "--backend", "cpu", "--overwrite", "--seed", str(seed)]
        times.append(seconds(lambda flags=flags: bench.episweep(*flags)))  # type: ignore[misc]
        with h5py.File(bench.folder / "f.h5") as file:
            unknowns = [one for one in file["posterior"].values() if "ess" in one.attrs]
            means.append(np.hstack([values[()].mean((0, 1)) for values in unknowns]))
            sds.append(np.hstack([values[()].std((0, 1)) for values in unknowns]))
            reported.append(min(np.min(values.attrs["ess"]) for values in unknowns))
    sizes = np.mean(np.square(sds), axis=0) / np.var(means, axis=0, ddof=1)
    return float(sizes.min()), float(np.median(times)), float(np.median(reported))


def stan_rate(bench: Bench, program: Path, seed: int, start: str) -> tuple[float, float]:
    """The least bulk ESS of 4 chains of 1000 + 1000, and their seconds on all the cores."""

    def chain(number: int) -> Array:
        output = program.with_name(f"chain-{number}.csv")
        command = [
            str(program),
            "sample",
            f"id={number}",
            "random",
            f"seed={seed}",
            f"init={start}",
        ]
        command += ["data", f"file={program}.json", "output", f"file={output}"]
        subprocess.run(command, check=True, capture_output=True)
        return np.asarray(pd.read_csv(output, comment="#").filter(regex="[^_]$"))

    chains: list[Array] = []
    with ThreadPoolExecutor(bench.threads) as pool:
        taken = seconds(lambda: chains.extend(pool.map(chain, range(1, 5))))
    ess = import_module("arviz").ess
    return min(float(ess(draws)) for draws in np.moveaxis(np.array(chains), 2, 0)), taken


def problems(name: str) -> Any:
    sys.path.insert(0, str(Path(__file__).parents[1] / "program"))
    return import_module(name)


def walk_beside_stan(bench: Bench, _backends: list[str]) -> None:
    """Stan is given a start near the answer, and the centred form, which suits these data."""
    walks = problems("walks")
    start = {"s": 0.3, "i0": 400, "phi": 0.05, "log_Rt": [0.15] * 39}
    compare(bench, [("japan", walks.JAPAN, JAPAN, walks.JAPAN_DATA, start)], [4000])


def beside_stan(bench: Bench, _backends: list[str]) -> None:
    fits = problems("fits")
    cases = [
        ("school", fits.SCHOOL, SCHOOL, fits.SCHOOL_DATA, None),
        # It is given a start near the answer, so that no chain stays in a poor mode.
        (
            "lynx",
            fits.LYNX,
            LYNX,
            fits.DATA / "fitting" / "lynx-hare.csv",
            {"p": [0.6, 0.03, 0.8, 0.03], "start": [30, 5], "s": [0.4, 0.4]},
        ),
    ]
    compare(bench, cases, [4000, 40000])


def compare(bench: Bench, cases: list[Any], counts: list[int]) -> None:
    for name, problem, code, data, start in cases:
        theirs = []
        if "CMDSTAN" in os.environ and shutil.which("make"):
            program = bench.folder / name
            program.with_suffix(".stan").write_text(code)
            table = pd.read_csv(data).select_dtypes("number")
            program.with_suffix(".json").write_text(
                json.dumps({"n": len(table), **table.to_dict("list")})
            )
            (bench.folder / "start.json").write_text(json.dumps(start or {}))
            subprocess.run(
                ["make", "-C", os.environ["CMDSTAN"], program], check=True, capture_output=True
            )
            runs = [
                stan_rate(bench, program, seed + 1, str(bench.folder / "start.json"))
                for seed in range(bench.repeats)
            ]
            theirs = [size / taken for size, taken in runs]
            print(
                f"{name}: CmdStan gives {spread(theirs)} effective draws a second, "
                f"in {spread([taken for _, taken in runs])} s"
            )
        else:
            print(f"{name}: CmdStan is missing")
        for draws in counts:
            size, taken, reported = our_rate(bench, problem, draws)
            print(f"  {draws} draws take {taken:.3g} s; worth {size:.0f}, reported {reported:.0f}")
            if theirs:
                print(
                    f"    that is {spread([size / taken / rate for rate in theirs])} times its rate"
                )
