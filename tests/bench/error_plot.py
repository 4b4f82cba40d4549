"""Plots error against time on `malaria`, for episweep and each peer, as BUILD/error-time.svg."""

from functools import partial

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from measure import Bench
from peers import usual_peers
from solving import Trial, tolerances
from workloads import MALARIA

RTOLS = [1e-4, 1e-6, 1e-8, 1e-10, 1e-12]
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000"]


def curves(bench: Bench) -> dict[str, tuple[list[float], list[float]]]:
    """Each solver's times and errors. A peer has the setting that is fastest in the middle."""
    trial, rows = Trial.of(bench, MALARIA), MALARIA.rows // 2

    def our_time(rtol: float) -> float:
        return 1e6 * bench.run(MALARIA.sweep(rows, tolerances(rtol))) / rows

    timers = {"episweep": [partial(our_time, rtol) for rtol in RTOLS]}
    errors = {"episweep": [trial.our_error("cpu", rtol) for rtol in RTOLS]}
    for peer in usual_peers(bench):
        if peer.installed:
            best = min(peer.settings, key=partial(trial.peer_time, peer, tolerance=1e-9))
            # heyoka needs a tighter tolerance for the same error.
            rtols = [rtol / 100 for rtol in RTOLS] if peer.name == "heyoka" else RTOLS
            timers[peer.name] = [partial(trial.peer_time, peer, best, rtol) for rtol in rtols]
            errors[peer.name] = [trial.peer_error(peer, best, rtol) for rtol in rtols]
    turns = [[[timer() for timer in row] for row in timers.values()] for _ in range(3)]
    times = np.median(turns, axis=0).tolist()
    return {name: (took, errors[name]) for name, took in zip(timers, times, strict=True)}


def plot(bench: Bench, _backends: list[str]) -> None:
    lines = curves(bench)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "episweep"}):
        figure = Figure(figsize=(7, 4), layout="constrained")
        axes = figure.subplots()
        for (name, points), colour, marker in zip(lines.items(), COLOURS, "osD^v", strict=False):
            axes.loglog(*points, marker=marker, color=colour, label=name)
        axes.set(xlabel=f"microseconds a row, on {bench.threads} cores", ylabel="error")
        axes.grid(color="#e6e6e6")
        figure.legend(loc="outside upper center", ncols=len(lines), frameon=False)
        figure.savefig(bench.build / "error-time.svg", metadata={"Date": None, "Creator": None})
    print(f"plot: wrote {bench.build / 'error-time.svg'}")
