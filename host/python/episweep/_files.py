"""Result files as datasets, and the way back from a dataset to its file."""

from __future__ import annotations

import os
import shutil
import tempfile
import weakref
import zlib
from typing import TYPE_CHECKING, Any, Self

from episweep._core import InputError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

LAZY_BYTES = 2**27  # a larger result stays on disk until its values are asked for
RECORDED = ("model", "sweep", "overrides", "seed")


def remove(folder: str, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


class TemporaryPath(str):
    """A path in a folder of its own, which is removed when nothing refers to this any longer."""

    def __new__(cls, name: str) -> Self:
        folder = tempfile.mkdtemp(prefix="episweep-")
        path = super().__new__(cls, os.path.join(folder, name))
        weakref.finalize(path, remove, folder, os.getpid())
        return path

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def open_dataset(path: str) -> xr.Dataset:
    import xarray as xr

    # An open file keeps its values even if the path is replaced, and HDF5 takes no lock on it.
    file = open(path, "rb")  # noqa: SIM115
    data = xr.open_dataset(file, engine="h5netcdf", decode_timedelta=False)
    if data.nbytes <= LAZY_BYTES:
        data.load().close()
        file.close()
    data.encoding["source"] = path if isinstance(path, TemporaryPath) else os.path.abspath(path)
    return data


def file_of(data: xr.Dataset) -> str:
    """Studies read the file, so the dataset must still be what that holds."""
    import xarray as xr

    path: str | None = data.encoding.get("source")
    if not path or not os.path.isfile(path):
        raise InputError(
            "this dataset has no result file behind it; pass what `episweep.run` returned, or keep "
            'the result with out="FILE" and pass that path'
        )
    stored = open_dataset(path)
    if stored.nbytes > LAZY_BYTES:
        is_same = all(data.sizes.get(name) == size for name, size in stored.sizes.items()) and all(
            name in data.indexes and data.indexes[name].equals(index)
            for name, index in stored.indexes.items()
        )
    else:
        is_same = all(
            name in data.variables and xr.DataArray(data.variables[name]).equals(xr.DataArray(one))
            for name, one in stored.variables.items()
        )
    if not is_same or any(data.attrs.get(key) != stored.attrs.get(key) for key in RECORDED):
        raise InputError(
            f"this dataset is not what its file '{path}' holds, as one of them has changed; pass "
            "the whole result, and choose from it with `where`"
        )
    return path


def log_evidence_in(path: str) -> float:
    import h5py

    with open(path, "rb") as file, h5py.File(file) as stored:
        return float(stored.attrs["log_evidence"])


def checksum_of(table: pd.DataFrame) -> int:
    return zlib.crc32(table.to_csv().encode())


def fit_of(table: pd.DataFrame, may_be_derived: bool = False) -> str | None:
    """The file that a fit's table stands for. pandas copies `attrs` to every derived table."""
    if "fit" not in table.attrs or not (
        may_be_derived or table.attrs.get("checksum") == checksum_of(table)
    ):
        return None
    path = str(table.attrs["fit"])
    if not os.path.isfile(path) or log_evidence_in(path) != table.attrs.get("log_evidence"):
        raise InputError(f"'{path}' no longer holds this table's fit; give each fit its own `out`")
    return path
