"""Plots error against time on `malaria`, for episweep and each peer, as BUILD/error-time.svg."""

from functools import partial

from matplotlib import rc_context
from matplotlib.figure import Figure

from measure import Bench
from peers import usual_peers
from solving import Trial, tolerances
from workloads import MALARIA

RTOLS = [1e-4, 1e-6, 1e-8, 1e-10, 1e-12]
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000"]


def plot(bench: Bench, _backends: list[str]) -> None:
    """A peer with several settings is shown at the one that is fastest in the middle."""
    trial, rows = Trial.of(bench, MALARIA), MALARIA.rows // 2
    times = [1e6 * bench.run(MALARIA.sweep(rows, tolerances(rtol))) / rows for rtol in RTOLS]
    lines = {"episweep": (times, [trial.our_error("cpu", rtol) for rtol in RTOLS])}
    for peer in usual_peers(bench):
        if peer.installed:
            best = min(peer.settings, key=partial(trial.peer_time, peer, tolerance=1e-9))
            times = [trial.peer_time(peer, best, rtol) for rtol in RTOLS]
            lines[peer.name] = (times, [trial.peer_error(peer, best, rtol) for rtol in RTOLS])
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
