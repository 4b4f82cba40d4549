"""A model as a function of arrays, for SALib, SciPy, emcee and the like."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from episweep import _core
from episweep._calls import Names, Path, Time, arguments_of, is_a, text_of
from episweep._core import InputError
from episweep._listener import Listener, warn

if TYPE_CHECKING:
    from numpy.typing import NDArray


def as_numpy(time: Any) -> Any:
    import numpy as np

    time = time.replace(tzinfo=None) if isinstance(time, datetime.datetime) else time
    is_duration = isinstance(time, datetime.timedelta | np.timedelta64)
    return np.timedelta64(time) if is_duration else np.datetime64(time)


class Function:
    """What `episweep.function` returns. It can be pickled, and used after a fork."""

    def __init__(
        self,
        given: dict[str, list[bytes]],
        inputs: Sequence[str],
        start: str,
        texts: dict[str, str],
    ) -> None:
        self._given = given
        self._start = start
        self._texts = texts  # of the model and its tables, which are read only once
        self._process = 0
        self.inputs = list(inputs)
        self._outputs = self._compiled().outputs()
        self._fixed = set(self._compiled().parameters()) - set(inputs)

    def __reduce__(self) -> tuple[Any, ...]:
        return Function, (self._given, self.inputs, self._start, self._texts)

    def __repr__(self) -> str:
        names = dict.fromkeys(array or name for name, array, *_ in self._outputs)
        return f"<episweep.Function ({', '.join(self.inputs)}) -> {', '.join(names)}>"

    def _compiled(self) -> _core.CompiledFunction:
        if self._process != os.getpid():
            with Listener(self._given["SWEEP"][0]) as listener:
                self._engine = _core.CompiledFunction(
                    self._given, self.inputs, self._texts, listener
                )
                self._texts = self._engine.texts()
                self._process = os.getpid()
        return self._engine

    def _numbers(self, given: Any) -> NDArray[Any]:
        """Dates become the days since the start, and durations days."""
        import numpy as np

        values = np.asarray(given)
        if values.dtype.kind not in "MmO":
            # A field of a packed record may not lie where a number can be read.
            return np.asarray(values, float) if values.flags.aligned else np.array(values, float)
        if values.dtype.kind == "O":
            is_time = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
            each = [
                self._numbers(as_numpy(x)) if isinstance(x, is_time) else x for x in values.flat
            ]
            return np.array(each, float).reshape(values.shape)
        if values.dtype.kind == "M":
            if not re.match(r"\d{4}-\d\d-\d\d", self._start):
                raise InputError("a row holds a date, but the function's `start` is not one")
            values = values - as_numpy(datetime.datetime.fromisoformat(self._start))
        return np.asarray(values / np.timedelta64(1, "D"))

    def _columns(self, rows: Any) -> tuple[list[NDArray[Any]], bool]:
        """A view of each input's values, and whether it was a single row."""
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
                if named[0].ndim == 1:
                    return list(named), False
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
        return list(np.atleast_2d(values).T), values.ndim == 1

    def __call__(self, rows: Any) -> Any:
        """Solves the rows. A row that fails has NaN for its outputs, and `status` says why.

        A DataFrame gives a DataFrame with the same index. Anything else gives a dict of arrays, in
        which an output with indices has a further axis for each; a single row gives single values.
        A function with `times` always gives the dict, in which the time is the last axis.
        """
        import numpy as np

        columns, is_single = self._columns(rows)
        codes = np.empty(len(columns[0]), np.uint8)
        # The system hands over one large block far sooner than several small ones.
        outputs = np.empty((sum(not times for *_, times in self._outputs), len(codes)))
        values = [*outputs, *(np.empty(len(codes) * times) for *_, times in self._outputs if times)]
        with Listener() as listener:
            self._compiled().solve(columns, values, codes, listener)
        if is_a(rows, "pandas", "DataFrame") and not any(times for *_, times in self._outputs):
            import pandas as pd

            named = {one[0]: column for one, column in zip(self._outputs, values, strict=True)}
            status = pd.Categorical.from_codes(codes.view(np.int8), _core.statuses)
            return pd.DataFrame({**named, "status": status}, index=rows.index, copy=False)
        found: dict[str, Any] = {}
        for place, (name, array, shape, times) in enumerate(self._outputs):
            last = [times] if times else []
            if not array:
                found[name] = values[place].reshape(len(codes), *last)
            elif array not in found:
                entries = values[place : place + int(np.prod(shape))]
                stacked = np.stack([one.reshape(len(codes), *last) for one in entries], axis=1)
                found[array] = stacked.reshape(len(codes), *shape, *last)
        words = np.array(_core.statuses, object)
        is_uniform = len(codes) > 5000 and codes.min() == codes.max()
        found["status"] = words[codes[:1]].repeat(len(codes)) if is_uniform else words[codes]
        return {name: column[0] for name, column in found.items()} if is_single else found


def function(
    model: Path,
    *,
    inputs: Sequence[str],
    outputs: Mapping[str, str] | None = None,
    times: Iterable[Time] | None = None,
    trajectories: Mapping[str, str] | Names | None = None,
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
    With `times` it also gives `trajectories`: some names, or a dict of expressions, or by default
    the states. `end` is then the last of the times unless it is given.

        f = episweep.function("sir", end=160, inputs=["beta", "gamma"], outputs={"top": "peak(I)"})
        f([[0.3, 0.1], [0.4, 0.1]])["top"]
    """
    names = [inputs] if isinstance(inputs, str) else list(inputs)
    saved = [trajectories] if isinstance(trajectories, str) else trajectories
    if times is not None or saved is not None:
        times = None if times is None else list(times)
        end = times[-1] if times and end is None else end
        saved = {**(saved if isinstance(saved, Mapping) else {"save": saved}), "times": times}
    time = {"start": start, "end": end}
    sweep = {"model": model, "time": time, "solver": solver, "set": set, "outputs": outputs}
    keywords = {"backend": backend, "threads": threads, "devices": devices}
    given = arguments_of("run", {"sweep": {**sweep, "trajectories": saved}, **keywords})
    return Function(given, names, text_of(start or 0), {})
