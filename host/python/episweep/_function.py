"""A model as a function of arrays, for SALib, SciPy, emcee and the like."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from episweep import _core
from episweep._calls import Path, Time, arguments_of, is_a, text_of
from episweep._core import InputError
from episweep._listener import Listener, warn

if TYPE_CHECKING:
    from numpy.typing import NDArray

# backend="auto" chooses as it would for a sweep of this size.
EXPECTED_ROWS = 100_000


def as_numpy(time: Any) -> Any:
    import numpy as np

    is_duration = isinstance(time, datetime.timedelta | np.timedelta64)
    return np.timedelta64(time) if is_duration else np.datetime64(time)


class Function:
    """What `episweep.function` returns. It can be pickled, and used after a fork."""

    def __init__(self, given: dict[str, list[bytes]], inputs: Sequence[str], start: str) -> None:
        self._given = given
        self._start = start
        self._process = 0
        self.inputs = list(inputs)
        self._outputs = self._compiled().outputs()
        self._fixed = set(self._compiled().parameters()) - set(inputs)

    def __reduce__(self) -> tuple[Any, ...]:
        return Function, (self._given, self.inputs, self._start)

    def __repr__(self) -> str:
        names = dict.fromkeys(array or name for name, array, _ in self._outputs)
        return f"<episweep.Function ({', '.join(self.inputs)}) -> {', '.join(names)}>"

    def _compiled(self) -> _core.CompiledFunction:
        if self._process != os.getpid():
            with Listener() as listener:
                self._engine = _core.CompiledFunction(self._given, listener)
                self._process = os.getpid()
        return self._engine

    def _numbers(self, given: Any) -> NDArray[Any]:
        """Dates become the days since the start, and durations days."""
        import numpy as np

        values = np.asarray(given)
        if values.dtype.kind not in "MmO":
            return np.asarray(values, float)
        if values.dtype.kind == "O":
            is_time = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
            each = [
                self._numbers(as_numpy(x)) if isinstance(x, is_time) else x for x in values.flat
            ]
            return np.array(each, float).reshape(values.shape)
        if values.dtype.kind == "M":
            if not re.match(r"\d{4}-\d\d-\d\d", self._start):
                raise InputError("a row holds a date, but the function's `start` is not one")
            values = values - np.datetime64(self._start)
        return np.asarray(values / np.timedelta64(1, "D"))

    def _columns(self, rows: Any) -> tuple[NDArray[Any], bool]:
        """As [input][row], and whether it was a single row."""
        import numpy as np

        try:
            if (
                isinstance(rows, Mapping)
                or is_a(rows, "pandas", "DataFrame")
                or (is_a(rows, "pandas", "Series") and rows.index.dtype.kind not in "iu")
            ):
                if missing := [name for name in self.inputs if name not in rows]:
                    raise InputError(f"the rows have no column '{missing[0]}'")
                if ignored := sorted(self._fixed.intersection(rows.keys())):
                    warn(f"'{ignored[0]}' is not among the inputs, so its values are ignored")
                named = np.broadcast_arrays(*(self._numbers(rows[name]) for name in self.inputs))
                values = np.moveaxis(np.array(named), 0, -1)
            else:
                values = self._numbers(rows)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{error}; give a number for each of {', '.join(self.inputs)}"
            ) from None
        if len(self.inputs) == 1 and values.ndim < 2 and values.shape != (1,):
            values = values[..., None]
        if values.ndim not in (1, 2) or values.shape[-1] != len(self.inputs):
            raise InputError(
                f"the rows have the shape {values.shape}, but need a column for each of "
                f"{', '.join(self.inputs)}"
            )
        return np.ascontiguousarray(np.atleast_2d(values).T), values.ndim == 1

    def __call__(self, rows: Any) -> Any:
        """Solves the rows. A row that fails has NaN for its outputs, and `status` says why.

        A DataFrame gives a DataFrame with the same index. Anything else gives a dict of arrays, in
        which an output with indices has a further axis for each; a single row gives single values.
        """
        import numpy as np

        columns, is_single = self._columns(rows)
        with Listener() as listener:
            *values, codes = self._compiled().solve(columns, listener)
        if is_a(rows, "pandas", "DataFrame"):
            import pandas as pd

            named = {
                name: column for (name, _, _), column in zip(self._outputs, values, strict=True)
            }
            status = pd.Categorical.from_codes(codes, _core.statuses)
            return pd.DataFrame({**named, "status": status}, index=rows.index, copy=False)
        found: dict[str, Any] = {}
        for place, (name, array, shape) in enumerate(self._outputs):
            if not array:
                found[name] = values[place]
            elif array not in found:
                entries = values[place : place + int(np.prod(shape))]
                found[array] = np.stack(entries, axis=-1).reshape(len(codes), *shape)
        found["status"] = np.array(_core.statuses, object)[codes]
        return {name: column[0] for name, column in found.items()} if is_single else found


def function(
    model: Path,
    *,
    inputs: Sequence[str],
    outputs: Mapping[str, str] | None = None,
    end: Time | None = None,
    start: Time | None = None,
    set: Mapping[str, Any] | None = None,
    backend: str = "cpu",
    threads: int | None = None,
    devices: Iterable[int] | None = None,
    **solver: Any,
) -> Function:
    """Compiles a model once, as a function from rows of `inputs` to `outputs`.

    `outputs` and `set` are as in a sweep, and any further keywords are the keys of its [solver].

        f = episweep.function("sir", end=160, inputs=["beta", "gamma"], outputs={"top": "peak(I)"})
        f([[0.3, 0.1], [0.4, 0.1]])["top"]
    """
    names = [inputs] if isinstance(inputs, str) else list(inputs)
    vary = {name: {"uniform": [0, 1]} for name in names}
    if not names or len(vary) < len(names):
        raise InputError("`inputs` must name some of the model's parameters, each once")
    sweep = {
        "model": model,
        "time": {"start": start, "end": end},
        "solver": solver,
        "set": set,
        "sample": {"design": "random", "count": EXPECTED_ROWS, "vary": vary},
        "outputs": outputs,
    }
    keywords = {"subject": sweep, "backend": backend, "threads": threads, "devices": devices}
    return Function(arguments_of("run", keywords), names, text_of(start or 0))
