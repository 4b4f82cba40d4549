"""The random methods beside rebop, GillesPy2 and NumPy.

Each peer solves the same process, so a replicate has as many events on average. A peer's time is
that of its solving alone, with a process on each core. Its mean is printed beside ours.
"""

import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from measure import Bench, spread


@dataclass(frozen=True)
class Network:
    """Reactions by mass action, as their rate, what they take and what they give."""

    name: str
    start: dict[str, int]
    reactions: list[tuple[float, str, str]]
    replicates: int

    def sweep(self, replicates: int, solver: str, more: str = "") -> str:
        lines = [f"{state}(0) = {count}" for state, count in self.start.items()]
        for i, (rate, taken, given) in enumerate(self.reactions):
            ends = " -> ".join(" + ".join(side.split()) for side in (taken, given))
            lines.append(f"f{i} = {ends}: {'*'.join([str(rate), *taken.split()])}")
        model = "\\n".join(lines)
        return f"""model = "{model}"\ntime.end = {END}\nsolver = {{ {solver} }}
            replicates.count = {replicates}\noutputs.left = "final(S)"\n{more}"""


END = 365
STEP = 0.25
SIR = Network("SIR", {"S": 9990, "I": 10, "R": 0}, [(3e-5, "S I", "I I"), (0.1, "I", "R")], 100_000)
HOST_AND_VECTOR = Network(
    "host and vector",
    {"S": 990, "E": 0, "I": 10, "R": 0, "U": 2000, "V": 0, "W": 0},
    [
        *[(2.5e-4, "S W", "E W"), (0.2, "E", "I"), (0.14, "I", "R"), (0.01, "R", "S")],
        *[(4e-5, "E", "S"), (4e-5, "I", "S"), (200, "", "U"), (2.5e-4, "U I", "V I")],
        *[(0.1, "V", "W"), (0.1, "U", ""), (0.1, "V", ""), (0.1, "W", "")],
    ],
    6000,
)
SEIR = Network(
    "SEIR",
    {"S": 999_900, "E": 0, "I": 100, "R": 0},
    [(2.5e-7, "S I", "E I"), (0.2, "E", "I"), (0.14, "I", "R")],
    100_000,
)
Peer = Callable[[Network, int, int], tuple[float, float]]  # gives seconds, and the mean of S


def by_rebop(network: Network, replicates: int, seed: int) -> tuple[float, float]:
    """Its core, without the xarray dataset that it would make for each replicate."""
    import rebop

    system = rebop.Gillespie()
    for rate, taken, given in network.reactions:
        system.add_reaction(rate, taken.split(), given.split())
    system.gillespie.set_init(network.start)
    began = time.perf_counter()
    left = [
        system.gillespie.run(END, 1, params={}, seed=seed * replicates + i, sparse=False)[1]["S"][
            -1
        ]
        for i in range(replicates)
    ]
    return time.perf_counter() - began, float(np.mean(left))


@cache
def gillespy_solver(name: str) -> Any:
    import gillespy2

    os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)  # for SCons
    [network] = [one for one in (SIR, HOST_AND_VECTOR) if one.name == name]
    model = gillespy2.Model()
    for state, count in network.start.items():
        model.add_species(gillespy2.Species(name=state, initial_value=count, mode="discrete"))
    for i, (rate, *sides) in enumerate(network.reactions):
        taken, given = ({x: side.split().count(x) for x in side.split()} for side in sides)
        model.add_parameter(gillespy2.Parameter(name=f"k{i}", expression=rate))
        model.add_reaction(gillespy2.Reaction(f"f{i}", taken, given, rate=f"k{i}"))
    model.timespan(np.array([0, END]))
    return gillespy2.SSACSolver(model=model)


def by_gillespy(network: Network, replicates: int, seed: int) -> tuple[float, float]:
    solver = gillespy_solver(network.name)
    began = time.perf_counter()
    paths = solver.run(number_of_trajectories=replicates, seed=seed + 1)
    return time.perf_counter() - began, float(np.mean([path["S"][-1] for path in paths]))


def by_numpy(network: Network, replicates: int, seed: int) -> tuple[float, float]:
    random = np.random.default_rng(seed)
    s, e, i = (np.full(replicates, network.start[state]) for state in "SEI")
    beta, sigma, gamma = (rate * STEP for rate, _, _ in network.reactions)
    began = time.perf_counter()
    for _ in range(round(END / STEP)):
        infected = random.binomial(s, -np.expm1(-beta * i))
        fallen_ill = random.binomial(e, -np.expm1(-sigma))
        recovered = random.binomial(i, -np.expm1(-gamma))
        s, e, i = s - infected, e + infected - fallen_ill, i + fallen_ill - recovered
    return time.perf_counter() - began, float(s.mean())


def mean_of(bench: Bench, output: str) -> float:
    with h5py.File(bench.folder / "result.h5") as file:
        return float(file[output][()].mean())


def compare(bench: Bench, network: Network, solver: str, name: str, peer: Peer, share: int) -> None:
    """The peer gets one in `share` of our replicates."""
    each = network.replicates // share // bench.threads
    ratios = []
    try:
        for _ in range(bench.repeats):
            ours = bench.run(network.sweep(network.replicates, solver)) / network.replicates
            jobs = [bench.pool.submit(peer, network, each, seed) for seed in range(bench.threads)]
            seconds, means = zip(*(job.result() for job in jobs), strict=True)
            ratios.append(np.mean(seconds) / (each * bench.threads) / ours)
    except ImportError:
        print(f"  {name} is missing")
        return
    left = f"S ends at {mean_of(bench, 'left'):.1f} and at {np.mean(means):.1f}"
    print(f"  {spread(ratios)} times as fast as {name}; {left}")


def beside_peers(bench: Bench, _backends: list[str]) -> None:
    exact = "method = 'gillespie'"
    for network in (SIR, HOST_AND_VECTOR):
        flows = " + ".join(f"f{i}" for i in range(len(network.reactions)))
        bench.run(network.sweep(1000, exact, f"outputs.events = 'integral({flows})'"))
        events = mean_of(bench, "events") * network.replicates
        rates = [
            events / 1e6 / bench.run(network.sweep(network.replicates, exact)) for _ in range(3)
        ]
        print(f"gillespie, {network.name}: {spread(rates)} million events a second")
        compare(bench, network, exact, "rebop", by_rebop, 10)
        compare(bench, network, exact, "GillesPy2", by_gillespy, 50)
    print(f"euler_multinomial, SEIR of a million people, step {STEP}:")
    compare(bench, SEIR, f"method = 'euler_multinomial', step = {STEP}", "NumPy", by_numpy, 5)
