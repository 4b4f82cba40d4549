"""The commands on a sweep, which is a shipped name, a path, a text, or a dict of the same keys."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from episweep._calls import Pairs, Path, Sweep, table, text, text_of
from episweep._files import TemporaryPath, open_dataset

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
    backend: str | None = None,
    threads: int | None = None,
    devices: Iterable[int] | None = None,
) -> xr.Dataset:
    """Solves every row of a sweep.

    With `out` the result is kept in that file, and a run that was interrupted resumes. Without it,
    the file is a temporary one, which lasts as long as the dataset. A large result is read lazily.
    """
    file = file_for(sweep, out or output, "sweep")
    text(
        "run",
        sweep,
        output=file,
        set=set,
        seed=seed,
        overwrite=overwrite,
        backend=backend,
        threads=threads,
        devices=devices,
    )
    return open_dataset(file)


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
    return table(
        "optimize",
        sweep,
        minimize=minimize,
        target=target,
        probability=probability,
        set=set,
        seed=seed,
        backend=backend,
        threads=threads,
        devices=devices,
    )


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
    import h5py

    file = (out or output) if best else file_for(sweep, out or output, "fit")
    found = table(
        "fit",
        sweep,
        output=file,
        best=best,
        set=set,
        seed=seed,
        overwrite=overwrite,
        backend=backend,
        threads=threads,
        devices=devices,
    )
    if file is not None:
        with h5py.File(file, locking=False) as stored:
            found.attrs["log_evidence"] = float(stored.attrs["log_evidence"])
        found.attrs["fit"] = file if isinstance(file, TemporaryPath) else os.path.abspath(file)
    return found


def compile(
    sweep: Sweep,
    *,
    set: Pairs | None = None,
    seed: int | None = None,
    backend: str | None = None,
    arch: str | None = None,
    emit: str | None = None,
    out: Path | None = None,
    output: Path | None = None,
) -> str:
    """Fills the cache with a sweep's kernels, or with emit="source" gives the code of one."""
    return text(
        "compile",
        sweep,
        set=set,
        seed=seed,
        backend=backend,
        arch=arch,
        emit=emit,
        output=out or output,
    )
