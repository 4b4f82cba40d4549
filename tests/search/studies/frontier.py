"""Frontiers with ties, by brute force. One control changes the solver's steps, but not the burden,
whose closed form is the final size of an SIR epidemic or the integral of a decay."""

from itertools import combinations, product

import numpy as np
from scipy.optimize import brentq

from trial import Bench, Finding, judge

MODEL = """param tau = 0; param care = 0; new = {beta}*S*I/{people}
    S' = -new; I' = new - (0.2 + tau)*I; H' = 0.01*I - (0.1 + care)*H
    S(0) = {people}; I(0) = {people}/1000; H(0) = 0"""
Point = tuple[float, float]


def verdict_of(point: Point, points: set[Point]) -> str:
    cost, burden = point
    if any(other != point and other[0] <= cost and other[1] <= burden for other in points):
        return "dominated"
    for a, b in combinations(sorted(points - {point}), 2):
        if a[0] < cost < b[0] and np.interp(cost, [a[0], b[0]], [a[1], b[1]]) < burden:
            return "extended_dominated"
    return "efficient"


def trial(seed: int, bench: Bench) -> Finding:
    random = np.random.default_rng(seed)
    beta, people = random.choice([0, 0.6, 1]), 10.0 ** random.integers(0, 8)
    rates = [0, *np.unique(random.integers(1, 30, 5) / 100).tolist()]
    cares = [0, *np.unique(random.integers(1, 50, 3) / 10).tolist()]
    price, fee, care_price = (
        random.integers(1, 2000),
        random.choice([0, 100]),
        random.choice([0, 7]),
    )

    def burden_of(tau: float) -> float:
        recovery = 0.2 + tau
        size = brentq(lambda z: z - 0.001 + np.expm1(-beta / recovery * z), 1e-4, 2, xtol=1e-16)
        return float(people * size / recovery)

    def point_of(tau: float, care: float) -> Point:
        return round(price * tau + fee * (tau > 0) + care_price * care, 9), burden_of(tau)

    text = f"time.end = 3000\ngrid = {{ tau = {rates}, care = {cares} }}\n"
    text += f"outputs.ill = 'integral(I)'\nsolver.method = '{random.choice(['msdtm', 'dopri5'])}'"
    bench("run", bench.sweep(MODEL.format(beta=beta, people=people), text))
    cost = f"{price}*tau + if(tau > 0, {fee}, 0) + {care_price}*care"
    reply = bench("frontier", "s.h5", "--cost", cost, "--burden", "ill")
    points = {point_of(tau, care) for tau, care in product(rates, cares)}
    efficient = sorted(point for point in points if verdict_of(point, points) == "efficient")
    faults = [] if len(reply.rows) == len(rates) * len(cares) else ["points are missing"]
    for row in reply.rows:
        point = point_of(float(row["tau"]), float(row["care"]))
        if row["verdict"] != verdict_of(point, points):
            faults.append(f"{row} is {verdict_of(point, points)}")
        elif point in efficient[1:]:
            before = efficient[efficient.index(point) - 1]
            ratio = (point[0] - before[0]) / (before[1] - point[1])
            faults += [] if abs(float(row["icer"]) / ratio - 1) < 1e-4 else [f"{row} has {ratio}"]
    return judge(reply, faults, "failed")
