"""Maxima and profile intervals of two unknowns, by brute force. For each value of the first, the
second has its maximum in closed form. The first is a rate, a time of change or a frequency, or it
has a narrow peak near its bound."""

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from trial import Bench, Finding, judge

Array = NDArray[np.float64]
SHAPES = ["exp(a*t/8)", "if(t < 8*a, 1, 0.4)", "2 + sin(6*a*t)", "1 + t*a/(a + 1e-4)*exp(-3*a)"]
FALL = stats.chi2.ppf(0.95, 1) / 2


def shape_of(kind: int, a: Array, t: Array) -> Array:
    a = a[:, None]
    if kind == 1:
        return np.where(t < 8 * a, 1, 0.4)
    if kind == 3:
        return 1 + t * a / (a + 1e-4) * np.exp(-3 * a)
    return np.exp(a * t / 8) if kind == 0 else 2 + np.sin(6 * a * t)


def trial(seed: int, bench: Bench) -> Finding:
    random = np.random.default_rng(seed)
    kind = seed % len(SHAPES)
    times = np.sort(random.uniform(0.2, 8, random.integers(6, 20)))
    true = np.array([random.uniform(0.1, 0.9)])
    counts = random.poisson(10 ** random.uniform(0.7, 2.5) * shape_of(kind, true, times)[0])
    # The last term tells the two sides of the fourth shape's hump apart, by much or by little.
    sd = random.uniform(0.05, 0.25) if kind == 3 else 100

    grid = np.union1d(np.linspace(0, 1, 200_001), np.geomspace(1e-9, 1e-2, 50_001))
    shapes = shape_of(kind, grid, times)
    levels = counts.sum() / shapes.sum(axis=1)
    heights = np.log(levels) * counts.sum() + np.log(shapes) @ counts - counts.sum()
    heights += stats.norm.logpdf(grid, 0, sd) + stats.poisson.logpmf(counts, 1).sum() + len(counts)
    top = heights.max()
    inside = heights > top - FALL
    # Given a, the log likelihood falls by n*(u - 1 - log(u)) at u times the best level.
    ratios = np.geomspace(0.3, 3, 200_001)
    falls = counts.sum() * (ratios - 1 - np.log(ratios))
    room, middle = heights[inside] - top + FALL, falls.argmin()
    lows = np.interp(room, falls[middle::-1], ratios[middle::-1]) * levels[inside]
    highs = np.interp(room, falls[middle:], ratios[middle:]) * levels[inside]
    right = np.array([[grid[inside].min(), grid[inside].max()], [lows.min(), highs.max()]])

    seen = np.where(np.arange(len(times)) == 0, 0, np.nan)
    data = bench.table("d.csv", {"t": times, "y": counts, "z": seen})
    text = f"[fit]\ndata = '{data}'\ntime = 't'\nseed = {seed}\n"
    text += "priors = { a.uniform = [0, 1], c.loguniform = [0.1, 1e4] }\n"
    text += f"observe = {{ y = 'poisson(c*({SHAPES[kind]}))', z = 'normal(a, {sd})' }}"
    reply = bench("fit", bench.sweep("x' = 0; x(0) = 0", text), "--best")
    if reply.status != 0:
        return judge(reply, [])
    faults = []
    if abs(reply.column("value")[2] - top) > 1e-2:
        faults.append(f"the maximum is {top}, not {reply.column('value')[2]}")
    found = np.array([reply.column("low")[:2], reply.column("high")[:2]]).T
    if (
        abs(found - right) > 0.02 * np.diff(right) + np.array([[1e-5], [0]]) * (right > 0.01)
    ).any():
        faults.append(f"the intervals are {right.tolist()}, not {found.tolist()}")
    return judge(reply, faults, "still other maxima|searches disagree")
