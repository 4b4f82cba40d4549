"""The commands on a sweep, which is a shipped name, a path, a text, or a dict of the same keys."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from episweep._calls import Names, Pairs, Path, Sweep, call, table, text, text_of
from episweep._files import TemporaryPath, checksum_of, log_evidence_in, open_dataset

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def file_for(sweep: Sweep, out: Path | None, otherwise: str) -> str:
    if out is not None:
        return text_of(out)
    is_named = isinstance(sweep, str | os.PathLike) and "\n" not in text_of(sweep)
    stem = os.path.splitext(os.path.basename(text_of(sweep)))[0] if is_named else ""
    return TemporaryPath((stem or otherwise) + ".h5")


def run(
    sweep: Sweep,
    *,
    out: Path | None = None,
    output: Path | None = None,
    set: Pairs | None = None,
    seed: int | None = None,
    overwrite: bool = False,
    shard: str | None = None,
    backend: str | None = None,
    threads: int | None = None,
    devices: Iterable[int] | None = None,
) -> xr.Dataset:
    """Solves every row of a sweep.

    With `out` the result is kept in that file, and a run that was interrupted resumes. Without it,
    the file is a temporary one, which lasts as long as the dataset. A large result is read lazily.
    With shard="0/3" it writes just that part, for `merge`, and the dataset is empty.
    """
    if shard is not None:
        text("run", locals())
        import xarray

        return xarray.Dataset()
    out = file_for(sweep, out or output, "sweep")
    text("run", locals())
    return open_dataset(out)


def elasticities(
    sweep: Sweep,
    *,
    each: bool = False,
    set: Pairs | None = None,
    seed: int | None = None,
    backend: str | None = None,
    threads: int | None = None,
    devices: Iterable[int] | None = None,
) -> pd.DataFrame:
    """(p/y) dy/dp of each output for each parameter, at each point of the sweep."""
    return table("elasticities", locals())


def optimize(
    sweep: Sweep,
    *,
    minimize: str,
    target: str | None = None,
    probability: float | None = None,
    set: Pairs | None = None,
    seed: int | None = None,
    backend: str | None = None,
    threads: int | None = None,
    devices: Iterable[int] | None = None,
) -> pd.DataFrame:
    """The values of the grid's axes that meet the target with the least mean of `minimize`."""
    return table("optimize", locals())


def control(
    sweep: Sweep,
    *,
    minimize: str,
    target: str | None = None,
    probability: float | None = None,
    out: Path | None = None,
    output: Path | None = None,
    set: Pairs | None = None,
    seed: int | None = None,
    overwrite: bool = False,
    backend: str | None = None,
    threads: int | None = None,
    devices: Iterable[int] | None = None,
) -> pd.DataFrame:
    """Finds the best schedule of the sweep's controls, and gives each point's objective and status.

    The sweep is solved under those schedules into the file `out`, or else into a temporary one that
    lasts as long as the table. Its path is `attrs["result"]`, which `export`, `frontier` and
    `report` take.
    """
    out = file_for(sweep, out or output, "control")
    found = table("control", locals())
    found.attrs["result"] = out if isinstance(out, TemporaryPath) else os.path.abspath(out)
    return found


def fit(
    sweep: Sweep,
    *,
    out: Path | None = None,
    output: Path | None = None,
    best: bool = False,
    set: Pairs | None = None,
    seed: int | None = None,
    overwrite: bool = False,
    backend: str | None = None,
    threads: int | None = None,
    devices: Iterable[int] | None = None,
) -> pd.DataFrame:
    """Fits a model to data, and gives the posterior's figures, or with `best` the best fit.

    In a dict, `data` may be a DataFrame. The draws are in the file `out`, or else in a temporary
    one that lasts as long as the table. Its path is `attrs["fit"]`, which ArviZ opens. The table
    itself stands for it in `report` and as a sweep's `file`. `attrs` has "log_evidence" too.
    """
    out = (out or output) if best else file_for(sweep, out or output, "fit")
    found = table("fit", locals())
    if out is not None:
        path = out if isinstance(out, TemporaryPath) else os.path.abspath(out)
        found.attrs |= {
            "fit": path,
            "log_evidence": log_evidence_in(path),
            "checksum": checksum_of(found),
        }
    return found


def submit(
    sweep: Sweep,
    *,
    shards: int,
    out: Path | None = None,
    output: Path | None = None,
    set: Pairs | None = None,
    seed: int | None = None,
    backend: str | None = None,
    max_running: int | None = None,
    partition: str | None = None,
    merge_partition: str | None = None,
    time: str | int | None = None,
    account: str | None = None,
    gpus: str | int | None = None,
    gres: Names | None = None,
    cpus_per_task: int | None = None,
    sbatch: Names | None = None,
    dry_run: bool = False,
) -> str:
    """Submits a sweep's shards to Slurm, and says as which jobs. `dry_run` gives the script."""
    said = call("submit", locals())[1]
    return said.printed or "\n".join(said.notes)


def compile(
    sweep: Sweep,
    *,
    set: Pairs | None = None,
    seed: int | None = None,
    backend: str | None = None,
    arch: str | None = None,
    minimize: str | None = None,
    target: str | None = None,
    emit: str | None = None,
    out: Path | None = None,
    output: Path | None = None,
) -> str:
    """Fills the cache with a sweep's kernels, or with emit="source" gives the code of one."""
    return text("compile", locals())
