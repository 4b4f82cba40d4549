"""Conjugate posteriors and their evidence, in closed form, with priors from vague to sharp."""

import re

import numpy as np
from scipy import special, stats

from trial import Bench, Finding, judge


def trial(seed: int, bench: Bench) -> Finding:
    random = np.random.default_rng(seed)
    rows = int(random.integers(1, 12))
    first, second = 10 ** random.uniform(-3, 1.5, 2)
    if seed % 2 == 0:
        counts = random.poisson(10 ** random.uniform(-2, 3), rows)
        rate = first / max(counts.mean(), 0.1)
        prior, observe = f"gamma = {{ shape = {first}, scale = {1 / rate} }}", "poisson(a)"
        shape = first + counts.sum()
        exact = stats.gamma(shape, scale=1 / (rate + rows))
        evidence = first * np.log(rate) - shape * np.log(rate + rows) + special.gammaln(shape)
        evidence -= special.gammaln(first) + special.gammaln(counts + 1).sum()
    else:
        counts = random.binomial(20, random.beta(first + 0.3, second + 0.3), rows)
        prior, observe = f"beta = {{ a = {first}, b = {second} }}", "binomial(20, a)"
        shapes = first + counts.sum(), second + 20 * rows - counts.sum()
        exact = stats.beta(*shapes)
        evidence = special.betaln(*shapes) - special.betaln(first, second)
        evidence += np.log(special.comb(20, counts)).sum()
    data = bench.table("d.csv", {"t": np.arange(1, rows + 1), "y": counts})
    text = f"[fit]\ndata = '{data}'\ntime = 't'\nseed = {seed}\n"
    text += f"priors.a.{prior}\nobserve.y = '{observe}'"
    reply = bench("fit", bench.sweep("x' = 0; x(0) = 0", text))
    said = re.search(r"log evidence is (\S+)", reply.said)
    faults = []
    if not said or abs(float(said[1]) - evidence) > 0.1:
        faults.append(f"the log evidence is {evidence}")
    if not said or abs(reply.column("mean")[0] - exact.mean()) > 0.15 * exact.std():
        faults.append(f"the mean is {exact.mean()}")
    return judge(reply, faults, "runs disagree|too few effective")
