"""The commands on a result, which is a path or the dataset that `run` returned.

`where` holds axes at values, as in {"tau": 0.5} or {"tau": [0, 0.5]}.
"""

from __future__ import annotations

import html
import pathlib
from collections.abc import Iterable
from typing import TYPE_CHECKING

from episweep._calls import Names, Pairs, Path, Result, Time, is_a, table, text, text_of
from episweep._files import fit_of

if TYPE_CHECKING:
    import pandas as pd


class Page(pathlib.PosixPath):
    """The path of a report. A notebook shows the report itself."""

    def _repr_html_(self) -> str | None:
        if self.suffix != ".html" or not self.is_file():
            return None
        page = html.escape(self.read_text("utf-8"))
        allowed = "allow-scripts allow-downloads"
        return f'<iframe sandbox="{allowed}" width="100%" height="800" srcdoc="{page}"></iframe>'


def summary(
    result: Result,
    *,
    where: Pairs | None = None,
    outputs: Names | None = None,
    over_time: bool = False,
    baseline: Pairs | None = None,
    quantiles: Iterable[float] | str | None = None,
    backend: str | None = None,
) -> pd.DataFrame:
    """Each output's mean, sd and quantiles over the samples, and its change from a baseline."""
    return table("summary", locals())


def sensitivity(
    result: Result,
    *,
    where: Pairs | None = None,
    outputs: Names | None = None,
    over_time: bool = False,
    confidence: float | None = None,
    resamples: int | None = None,
    drop_failed: bool = False,
    backend: str | None = None,
) -> pd.DataFrame:
    """Sobol indices, Morris effects or PRCC, as the design allows."""
    return table("sensitivity", locals())


def threshold(
    result: Result,
    *,
    over: str,
    target: str,
    probability: float | Iterable[float] | None = None,
    refine: bool = False,
    where: Pairs | None = None,
    backend: str | None = None,
    threads: int | None = None,
    devices: Iterable[int] | None = None,
) -> pd.DataFrame:
    """The least value of the axis `over` that meets a target; with `refine`, between the grid's."""
    return table("threshold", locals())


def frontier(
    result: Result,
    *,
    cost: str,
    burden: str,
    where: Pairs | None = None,
    by: Names | None = None,
    wtp: float | Iterable[float] | None = None,
    evppi: bool = False,
) -> pd.DataFrame:
    """Which points are cost-effective, with their incremental ratios, in order of cost.

    With `wtp` it gives their net benefits instead, or with `evppi` the value of knowing each
    sampled parameter.
    """
    return table("frontier", locals())


def export(
    result: Result,
    *,
    columns: Names | None = None,
    where: Pairs | None = None,
    trajectories: bool = False,
    schedules: bool = False,
    csv: bool = False,
    out: Path | None = None,
    output: Path | None = None,
) -> pd.DataFrame:
    """A result's rows. With `out` they go to that CSV file instead, and the table is empty."""
    return table("export", locals())


def report(
    result: Result | pd.DataFrame,
    *,
    out: Path | None = None,
    output: Path | None = None,
    where: Pairs | None = None,
    contour: Pairs | None = None,
    target: str | None = None,
    probability: float | None = None,
    over: str | None = None,
    minimize: str | None = None,
    cost: str | None = None,
    burden: str | None = None,
    by: Names | None = None,
    wtp: float | Iterable[float] | None = None,
    evppi: bool = False,
    log: Names | None = None,
    backend: str | None = None,
) -> pathlib.Path:
    """Writes one HTML page of plots, for a result or what `fit` returned, and gives its path."""
    result = (is_a(result, "pandas", "DataFrame") and fit_of(result, True)) or text_of(result)
    out = Page(out or output or pathlib.Path(result).stem + ".html")
    text("report", locals())
    return out


def forecast(
    fit: Path | pd.DataFrame,
    *,
    until: Time,
    quantiles: float | Iterable[float] | None = None,
    set: Pairs | None = None,
    out: Path | None = None,
    output: Path | None = None,
    backend: str | None = None,
    threads: int | None = None,
    devices: Iterable[int] | None = None,
) -> pd.DataFrame:
    """The quantiles of what a fit's columns will hold, as forecast hubs take them.

    `fit` is a fit's file, or the table that `fit` returned. `out` names a page with a fan chart.
    """
    fit = (is_a(fit, "pandas", "DataFrame") and fit_of(fit, True)) or text_of(fit)
    return table("forecast", locals())


def status(result: Result) -> str:
    """The progress of a result or its shards. It verifies every checksum."""
    return text("status", locals())


def merge(
    shards: Iterable[Path],
    *,
    out: Path | None = None,
    output: Path | None = None,
    overwrite: bool = False,
) -> None:
    """Joins the shards of a sweep into the result `out`."""
    if not (out or output):
        raise TypeError("merge() needs `out`, the result file")
    text("merge", locals())
