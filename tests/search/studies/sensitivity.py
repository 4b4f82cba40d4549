"""Sobol indices and Morris effects in closed form, and PRCC of outputs with ties, by SciPy."""

import numpy as np
from scipy import stats

from trial import Bench, Finding, judge

NAMES = ["a", "b", "c", "d"]
PLAIN = "; ".join(f"param {name} = 1" for name in NAMES) + "; y = a"


def distribution(random: np.random.Generator) -> tuple[str, float, float]:
    """With its mean and its variance."""
    kind = random.integers(4)
    if kind == 0:
        sigma = min(0.2 + random.exponential(0.4), 3)
        mean, variance = stats.lognorm.stats(sigma)
        return f"lognormal = {{ median = 1, sigma = {sigma} }}", mean, variance
    if kind == 1:
        values = [1.0] * int(random.integers(1, 9)) + [random.uniform(2, 5)]
        return f"choice = {values}", float(np.mean(values)), float(np.var(values))
    if kind == 2:
        shape = random.uniform(0.5, 4)
        return f"gamma = {{ shape = {shape}, scale = 1 }}", shape, shape
    high = random.uniform(1, 5)
    return f"uniform = [0, {high}]", high / 2, high**2 / 12


def sobol(random: np.random.Generator, seed: int, bench: Bench) -> Finding:
    """Of a*b + c + d."""
    texts, means, variances = zip(*(distribution(random) for _ in NAMES), strict=True)
    first = np.array(variances) * [means[1] ** 2, means[0] ** 2, 1, 1]
    joint = variances[0] * variances[1]
    total = first.sum() + joint
    exact = {"S1": first / total, "ST": (first + joint * np.array([1, 1, 0, 0])) / total}
    text = f"outputs.z = 'a*b + c + d'\n[sample]\ndesign = 'saltelli'\nseed = {seed}\n"
    text += f"count = {2 ** random.integers(10, 14)}\n"
    text += "".join(f"vary.{name}.{one}\n" for name, one in zip(NAMES, texts, strict=True))
    bench("run", bench.sweep(PLAIN, text))
    reply = bench("sensitivity", "s.h5")
    faults = [] if len(reply.rows) == 8 else ["indices are missing"]
    for row in reply.rows:
        right = exact[row["index"]][NAMES.index(row["parameter"])]
        # A 95% interval may miss, but not by as much again.
        if abs(float(row["value"]) - right) > max(0.02, float(row["high"]) - float(row["low"])):
            faults.append(
                f"{row['index']} of {row['parameter']} is {right:.3f}, not {row['value']}"
            )
    return judge(reply, faults, "not converged")


def prcc(random: np.random.Generator, seed: int, bench: Bench) -> Finding:
    """The total is conserved, so the output has two or three values but for rounding."""
    total, level = 10 ** random.uniform(0, 7), random.uniform(0.05, 0.4)
    model = f"""param beta = 1; param gamma = 1; param idle = 1; N = S + I + R
        S' = -beta*S*I/N; I' = beta*S*I/N - gamma*I; R' = gamma*I
        S(0) = {0.999 * total}; I(0) = {0.001 * total}; R(0) = 0; D(0) = 0
        when I > {level * total}: D = N"""
    text = (
        f"time.end = 300\noutputs.z = 'final(D) + {random.integers(2)}*if(idle > 1, final(N), 0)'\n"
    )
    text += f"[sample]\ndesign = 'lhs'\nseed = {seed}\ncount = {random.integers(50, 3000)}\n"
    text += "vary = { beta.uniform = [0.2, 1], gamma.uniform = [0.1, 0.2], idle.integer = [1, 2] }"
    bench("run", bench.sweep(model, text))
    rows = bench("export", "s.h5")
    columns = [rows.column(name) for name in ("beta", "gamma", "idle")]
    ranks = stats.rankdata([*columns, np.round(np.array(rows.column("z")) / total)], axis=1)
    inverse = np.linalg.inv(np.corrcoef(ranks))
    exact = -inverse[3, :3] / np.sqrt(inverse[3, 3] * np.diag(inverse)[:3])
    reply = bench("sensitivity", "s.h5")
    is_right = len(reply.rows) == 3 and np.allclose(reply.column("value"), exact, 0, 1e-6)
    return judge(reply, [] if is_right else [f"PRCC is {exact}"], "no index")


def morris(random: np.random.Generator, seed: int, bench: Bench) -> Finding:
    """Of a linear function, to which one parameter does not matter."""
    weights = np.append(random.normal(size=3) * 10 ** random.uniform(-2, 2, 3), 0)
    widths = 10 ** random.uniform(-1, 1, 4)
    terms = " + ".join(f"{weight}*{name}" for weight, name in zip(weights, NAMES, strict=True))
    text = f"outputs.z = '{terms}'\n[sample]\ndesign = 'morris'\nseed = {seed}\n"
    text += f"count = {random.integers(10, 50)}\nlevels = {2 * random.integers(1, 5)}\n"
    for name, width in zip(NAMES, widths, strict=True):
        text += f"vary.{name}.uniform = [1, {1 + width}]\n"
    bench("run", bench.sweep(PLAIN, text))
    reply = bench("sensitivity", "s.h5")
    found = [float(row["value"]) for row in reply.rows if row["index"] == "mu_star"]
    is_right = len(found) == 4 and np.allclose(found, abs(weights) * widths, 1e-8, 1e-12)
    return judge(reply, [] if is_right else [f"mu_star is {abs(weights) * widths}"], "no index")


def trial(seed: int, bench: Bench) -> Finding:
    return (sobol, prcc, sobol, morris)[seed % 4](np.random.default_rng(seed), seed, bench)
