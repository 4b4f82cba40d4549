"""Bifurcations of a model with births and a treatment that saturates, has a cap or has a switch.
Along the endemic branch the transmission rate is a function of I in closed form, so the folds, the
Hopf points and the stable stretches are found on a fine grid of I."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from trial import Bench, Finding, judge

Array = NDArray[np.float64]
Piece = tuple[float, float, Callable[[Array], Array]]  # the treatment between two values of I


def treatment(random: np.random.Generator, kind: int) -> tuple[str, list[Piece]]:
    rate, level = random.uniform(0.05, 0.6), 10 ** random.uniform(-2.7, -1.2)
    if kind == 0:
        return f"{rate}*I/(1 + I/{level})", [(0, 1, lambda i: rate * i / (1 + i / level))]
    first: Piece = (0, level, lambda i: rate * i)
    if kind == 1:
        return f"min({rate}*I, {rate * level})", [first, (level, 1, lambda i: rate * level + 0 * i)]
    later = rate * random.uniform(0, 0.7)
    return f"if(I < {level}, {rate}, {later})*I", [first, (level, 1, lambda i: later * i)]


def trial(seed: int, bench: Bench) -> Finding:
    random = np.random.default_rng(seed)
    mu, gamma = 10 ** random.uniform(-2, -0.7), random.uniform(0.02, 0.2)
    people = 10.0 ** random.integers(0, 7)
    text, pieces = treatment(random, seed % 3)
    critical = gamma + mu + pieces[0][2](np.array(1e-12)) * 1e12
    low, high = critical * random.choice([0, 0.01]), critical * random.uniform(2, 30)

    points = [("transcritical", float(critical))]
    lowest, rises, swings = np.inf, None, None  # the least beta with a stable state
    for first, last, treated in pieces:
        i = np.geomspace(max(first, 1e-7), last, 400_000)
        out = (gamma + mu) * i + treated(i)
        i, out = i[out < 0.9999 * mu], out[out < 0.9999 * mu]
        if len(i) < 3:
            continue
        beta = out / (i * (1 - out / mu))
        slope = np.gradient(out, i, edge_order=2)
        trace = out / i - slope - beta * i - mu
        rising = np.diff(beta) > 0
        if first > 0 and seed % 3 == 1 and rises != rising[0]:
            points.append(("fold", beta[0]))
        elif first > 0 and seed % 3 == 1 and rises and swings != (trace[0] > 0):
            points.append(("switch", beta[0]))
        if seed % 3 == 2 and (first > 0 or i[-1] == last):
            points.append(("switch", beta[0 if first > 0 else -1]))
        points += [("fold", x) for x in beta[1:-1][np.diff(rising)]]
        points += [("hopf", x) for x in beta[1:][np.diff(trace > 0) & rising]]
        lowest = min(lowest, beta[1:][rising & (trace[1:] < 0)].min(initial=np.inf))
        rises, swings = rising[-1], trace[-1] > 0

    model = f"""param beta = 1; I = X/{people}; new = beta*S*I
        S' = {mu}*({people} - S) - new; X' = new - {gamma + mu}*X - {people}*({text})
        S(0) = {people}; X(0) = {people / 100}; infected X; infections X = new"""
    reply = bench("equilibria", bench.write("m.model", model), "--over", f"beta={low}:{high}")
    right = sorted(point for point in points if low < point[1] < high)
    found = sorted((row["point"], float(row["beta"])) for row in reply.rows if row["point"])
    faults = []
    if [name for name, _ in found] != [name for name, _ in right] or not np.allclose(
        [x for _, x in found], [x for _, x in right], 1e-3
    ):
        faults.append(f"the points are {right}, not {found}")
    advice = re.search(r"is not enough: .*?beta = ([\d.e-]*\d)", reply.said)
    if lowest < 0.999 * critical and not (advice and np.isclose(float(advice[1]), lowest, 1e-3)):
        faults.append(f"a stable state persists down to beta = {lowest}")
    elif advice and float(advice[1]) < 0.999 * lowest:
        faults.append("R0 < 1 is enough")
    return judge(reply, faults, "could not be followed|no endemic state")
