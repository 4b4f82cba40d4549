"""Optima over two controls, by brute force. A few samples may be rare and costly, the draws come
in an order, and the cost has several wells."""

import numpy as np
from numpy.typing import NDArray

from trial import Bench, Finding, judge

Array = NDArray[np.float64]
MODEL = """param u = 0; param v = 0; param r = 1; param e = 1
    growth = r*(1 - e*u)*(1 - 0.6*v)"""


def trial(seed: int, bench: Bench) -> Finding:
    random = np.random.default_rng(seed)
    count = int(random.choice([1, 30, 400, 800]))
    r, e = random.uniform(1, 2, count), random.uniform(0.5, 1, count)
    r[count - random.integers(0, min(count, 5)) :] = random.uniform(3, 8)
    e[:: random.choice([2, 4, 8])] = random.uniform(0.95, 1)
    price, harm = 10 ** random.uniform(-0.7, 0.7), 10 ** random.uniform(-1, 2.5)
    ripple, waves = random.choice([0, 0.1]), random.uniform(5, 25)
    probability = float(random.choice([0, 0.5, 0.95, 1]))
    limit = random.uniform(1.7, 2.2) if probability == 1 else random.uniform(0.8, 1.5)

    def cost_at(u: Array, v: Array) -> Array:
        growth = r * (1 - e * u[:, None]) * (1 - 0.6 * v[:, None])
        cost = u + price * v**2 + ripple * np.sin(waves * (u - v))
        cost += harm * np.maximum(growth - 2.2, 0).mean(axis=1)
        return np.where((growth < limit).mean(axis=1) >= probability, cost, np.inf)

    centre, least = np.array([0.5, 0.5]), np.inf
    for reach, points in ((0.5, 121), (0.02, 41), (0.002, 41)):
        axes = np.clip(centre[:, None] + np.linspace(-reach, reach, points), 0, 1)
        u, v = (axis.ravel() for axis in np.meshgrid(*axes))
        costs = cost_at(u, v)
        centre, least = np.array([u[costs.argmin()], v[costs.argmin()]]), costs.min()

    draws = bench.table("d.csv", {"r": r, "e": e})
    text = "grid = { u = [0, 1], v = [0, 0.5, 1] }\noutputs.g = 'growth'\n"
    text += f"sample = {{ design = 'table', file = '{draws}', seed = {seed} }}"
    cost = f"u + {price}*v^2 + {ripple}*sin({waves}*(u - v)) + {harm}*max(g - 2.2, 0)"
    flags = ["--target", f"g < {limit}", "--probability", probability] if probability else []
    reply = bench("optimize", bench.sweep(MODEL, text), "--minimize", cost, *flags)
    [found] = reply.column("objective") or [np.nan]
    faults = []
    if np.isfinite(least) and not found <= least + 1e-3 * max(abs(least), 0.1):
        faults.append(f"{centre} costs {least}, and not {found}")
    if np.isfinite(found):
        limit += 1e-12
        [again] = cost_at(np.array(reply.column("u")), np.array(reply.column("v")))
        faults += [] if abs(again - found) < 1e-9 else [f"that point costs {again}"]
    return judge(reply, faults, "no two searches|no point was found")
