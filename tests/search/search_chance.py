"""The search for wrong laws: small generated models, by `gillespie` and by their master equation.

Usage: search_chance.py BUILD_FOLDER FIRST_SEED COUNT. Exits with 1 if the joint law of some model's
states fails a chi-squared test, as a true one would once in a million times.
"""

import itertools
import math
import random
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from scipy import integrate, sparse, stats

from reference import Array

NAMES = "ABC"
TIMES = [0.7, 3.0]
PULSE = 1.5
REPLICATES = 200_000
State = tuple[int, ...]
SEASONS: dict[str, Callable[[float], float]] = {
    "1": lambda _: 1,
    "(1 + sin(4*t))": lambda t: 1 + math.sin(4 * t),
    "(t > 1)": lambda t: float(t > 1),
    "t^2/3": lambda t: t * t / 3,
    "exp(-t)*3": lambda t: 3 * math.exp(-t),
    "abs(t - 2)": lambda t: abs(t - 2),
    "2/(1 + exp(5*(1 - t)))": lambda t: 2 / (1 + math.exp(5 * (1 - t))),
}


@dataclass
class Flow:
    change: State
    rate: str
    season: str

    def text(self) -> str:
        ends = [
            " + ".join(
                f"{sign * n}*{x}" for x, n in zip(NAMES, self.change, strict=True) if sign * n > 0
            )
            for sign in (-1, 1)
        ]
        return f"{' -> '.join(ends)}: {self.rate}*{self.season}"


def generated_flow(chance: random.Random, people: int) -> Flow:
    a, b, c = chance.sample(NAMES, 3)
    change, rate = chance.choice(
        [
            ({a: -1, b: 1}, a),
            ({a: -1, b: 1}, f"{a}*({b} + 0.3)/3"),
            ({a: -1, b: 1}, f"min({a}, 2)"),
            ({a: -1, b: 1}, f"{a}*({c} < 3)"),
            ({a: -1}, f"{a}/3"),
            ({a: 1}, f"({people} - A - B - C)"),
            ({a: -2, b: 1}, f"{a}*({a} - 1)/4"),
            ({a: -1, b: -1, c: 2}, f"{a}*{b}/3"),
        ]
    )
    season = chance.choice(["1", "1", "1", "1", "1", *SEASONS])
    return Flow(
        tuple(change.get(x, 0) for x in NAMES), f"{chance.uniform(0.2, 2):.3f}*{rate}", season
    )


def exact_laws(
    flows: list[Flow],
    states: list[State],
    start: State,
    after: Callable[[State, State], State],
    pulses: bool,
) -> list[Array]:
    """`after` gives what the model's `when` event makes of a jump from one state to another."""
    place = {state: i for i, state in enumerate(states)}
    parts = []
    for flow in flows:
        matrix = sparse.lil_matrix((len(states), len(states)))
        for state, i in place.items():
            if rate := eval(flow.rate, dict(zip(NAMES, state, strict=True))):
                target = after(state, tuple(x + n for x, n in zip(state, flow.change, strict=True)))
                matrix[place[target], i] += rate
                matrix[i, i] -= rate
        parts.append((matrix.tocsr(), SEASONS[flow.season]))
    law: Array = np.array([float(state == start) for state in states])
    laws: list[Array] = []
    for span in itertools.pairwise([0, TIMES[0], 1, PULSE, 2, TIMES[1]]):
        law = integrate.solve_ivp(
            lambda t, p: sum(season(t) * (matrix @ p) for matrix, season in parts),
            span,
            law,
            rtol=1e-9,
            atol=1e-13,
        ).y[:, -1]
        if pulses and span[1] == PULSE:
            targets = [place[after(state, (0, state[1] + state[0], state[2]))] for state in states]
            law = np.bincount(targets, law, len(states)).astype(float)
        laws += [law] if span[1] in TIMES else []
    return laws


def examine(build: Path, seed: int) -> float:
    """The least p-value."""
    chance = random.Random(seed)
    people = chance.randint(4, 9)
    flows = [generated_flow(chance, people) for _ in range(chance.randint(2, 6))]
    start = (people - 2, 1, 1)
    culls, pulses = chance.random() < 0.4, chance.random() < 0.4
    lines = [*(f"{x}(0) = {n}" for x, n in zip(NAMES, start, strict=True)), *map(Flow.text, flows)]
    lines += [f"{x} -> : 0" for x in NAMES]
    lines += [f"at t = {PULSE}: A = 0, B = B + A"] * pulses + ["when B > 2: C = 0"] * culls

    def after(old: State, new: State) -> State:
        return (*new[:2], 0) if culls and old[1] <= 2 < new[1] else new

    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "m.model").write_text("\n".join(lines))
        (Path(name) / "s.toml").write_text(
            f"model = 'm.model'\ntime.end = {TIMES[1]}\nsolver.method = 'gillespie'\n"
            f"replicates = {{ count = {REPLICATES}, seed = {seed} }}\ntrajectories.times = {TIMES}"
        )
        command = [str(build / "episweep"), "run", "s.toml", "--threads", "1"]
        said = subprocess.run(command, cwd=name, capture_output=True, text=True, check=False).stderr
        if "warning" in said or " 0 failed" not in said:
            raise RuntimeError(f"seed {seed}: {said}")
        with h5py.File(Path(name) / "s.h5") as file:
            found = np.stack([file[x][()] for x in NAMES], -1).astype(int)
    states = [x for x in itertools.product(range(people + 1), repeat=3) if sum(x) <= people]
    least = 1.0
    for i, law in enumerate(exact_laws(flows, states, start, after, pulses)):
        counts = Counter(map(tuple, found[:, i].tolist()))
        seen, expected = np.array([counts[state] for state in states]), law * REPLICATES
        common = expected > 20
        rest = expected[~common].sum()
        gaps = ((seen - expected)[common] ** 2 / expected[common]).sum()
        gaps += (REPLICATES - seen[common].sum() - rest) ** 2 / max(rest, 1)
        least = min(least, float(stats.chi2.sf(gaps, common.sum())))
    return least


def main() -> int:
    build, first, count = Path(sys.argv[1]).resolve(), int(sys.argv[2]), int(sys.argv[3])
    seeds = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        found = dict(zip(seeds, pool.map(partial(examine, build), seeds), strict=True))
    wrong = [seed for seed, p in found.items() if p < 5e-7]
    print(f"{count} models; the least p-value is {min(found.values()):.2g}; wrong seeds: {wrong}")
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main())
