"""Turns keywords into a command's arguments, and its answer into a table."""

from __future__ import annotations

import datetime
import numbers
import os
from collections.abc import Iterable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias

from episweep import _core
from episweep._core import InputError
from episweep._files import file_of, fit_of
from episweep._listener import Listener, warn

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Path: TypeAlias = str | os.PathLike[str]
Sweep: TypeAlias = "Path | Mapping[str, Any] | xr.Dataset"
Result: TypeAlias = "Path | xr.Dataset"
Time: TypeAlias = float | str | datetime.date
Names: TypeAlias = str | Iterable[str]
Pairs: TypeAlias = Mapping[str, Any] | Names  # {"beta": 0.3}, or "beta=0.3"

DEEPEST = 16
PROGRAM = os.fsencode(os.path.join(os.path.dirname(__file__), "episweep"))
TEXT, NUMBER, WHOLE, TRUTH = range(4)  # the types of a column
options_of_commands = cache(_core.options_of_commands)


def is_a(value: object, package: str, name: str) -> bool:
    """Without importing that package."""
    return any(
        kind.__name__ == name and kind.__module__.startswith(package) for kind in type(value).mro()
    )


def is_many(value: Any) -> bool:
    return (
        isinstance(value, Iterable)
        and not isinstance(value, str | bytes)
        and getattr(value, "ndim", 1) > 0
    )


def text_of(value: Any) -> str:
    """Of a number, a date, a name or a path, or of what stands for a file."""
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if is_a(value, "xarray", "Dataset"):
        return file_of(value)
    if is_a(value, "pandas", "DataFrame"):
        if "result" in value.attrs and "objective" in value:
            raise InputError('this is the table of `control`; its file is attrs["result"]')
        return fit_of(value) or str(value.to_csv(index=any(value.index.names)))
    if getattr(value, "ndim", None) == 0:
        kind = {"M": "datetime64[us]", "m": "timedelta64[us]"}.get(value.dtype.kind, value.dtype)
        value = value.astype(kind).item()
    if isinstance(value, datetime.timedelta):
        value /= datetime.timedelta(days=1)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.datetime):
        value = value.replace(tzinfo=None)
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, numbers.Real):
        return str(value) if isinstance(value, numbers.Integral) else repr(float(value))
    if isinstance(value, str):
        return value
    raise InputError(f"expected a number, a date, a text or a path, and got {type(value).__name__}")


def plain(value: Any, keys: tuple[str, ...] = ()) -> Any:
    """A part of a sweep, in the few types that the module takes. None leaves a key out."""
    if len(keys) > DEEPEST:
        raise InputError(f"the sweep nests more than {DEEPEST} deep; does it contain itself?")
    if is_a(value, "pandas", "DataFrame") and value.isna().all(axis=1).any():
        warn(f"{'.'.join(keys)}: empty rows are left out, so the rest move up")
    if is_a(value, "pandas", "DataFrame") or isinstance(value, str | os.PathLike):
        return text_of(value)
    if isinstance(value, Mapping):
        return {str(k): plain(v, (*keys, str(k))) for k, v in value.items() if v is not None}
    if is_many(value):
        return [plain(item, (*keys, str(place))) for place, item in enumerate(value)]
    if value is None or str(value) == "NaT":
        raise InputError(f"{'.'.join(keys)}: this value is missing; give it, or leave it out")
    text = text_of(value)
    return text == "true" if text in ("true", "false") else (text,)


def is_dict(sweep: object) -> bool:
    return isinstance(sweep, Mapping) and not is_a(sweep, "xarray", "Dataset")


def sweep_text(sweep: Sweep) -> str:
    return _core.toml_text(plain(sweep)) + "\n" if is_dict(sweep) else text_of(sweep)


def texts_of(key: str, value: Any, repeats: bool) -> list[str]:
    if not key.startswith("-") and not repeats:
        return [sweep_text(value)]
    if isinstance(value, Mapping):
        if key == "--over":
            return [f"{name}={':'.join(map(text_of, ends))}" for name, ends in value.items()]
        return [
            f"{name}={text_of(one)}"
            for name, some in value.items()
            for one in (some if is_many(some) else [some])
        ]
    texts = [text_of(item) for item in value] if is_many(value) else [text_of(value)]
    return texts if repeats else [",".join(texts)]


def arguments_of(command: str, keywords: Mapping[str, Any]) -> dict[str, list[bytes]]:
    """Of a function's `locals()`: first the argument without a flag, and then the flags."""
    (_, subject), *flags = keywords.items()
    left = {name: value for name, value in flags if value is not None}
    left |= {name: value for name, value in left.pop("solver", {}).items() if value is not None}
    if "out" in left:
        left["output"] = left.pop("out")
    given = {}
    for key, is_switch, repeats in options_of_commands()[command]:
        value = left.pop(key[2:].replace("-", "_"), None) if key.startswith("--") else subject
        if is_switch:
            given[key] = [b""] if value else []
        elif value is not None:
            given[key] = [os.fsencode(text) for text in texts_of(key, value, repeats)]
    if left:
        raise TypeError(f"{command}() got an unexpected keyword argument '{next(iter(left))}'")
    if any(b"\0" in text for texts in given.values() for text in texts):
        raise InputError("an argument holds a null character; remove it")
    return {key: texts for key, texts in given.items() if texts}


def call(command: str, keywords: Mapping[str, Any]) -> tuple[list[Any], Listener]:
    """The columns of the command's table, if it has one, and all else that it said."""
    given = arguments_of(command, keywords)
    sweep = next(iter(given.values()))[0] if is_dict(next(iter(keywords.values()))) else b""
    with Listener(sweep) as listener:
        return _core.call(command, given, PROGRAM, listener), listener


def text(command: str, keywords: Mapping[str, Any]) -> str:
    return call(command, keywords)[1].printed


def table(command: str, keywords: Mapping[str, Any]) -> pd.DataFrame:
    """It has the command's columns. Its notes and its diagnostics are in `attrs`."""
    import numpy as np
    import pandas as pd

    columns, said = call(command, keywords)
    named: dict[str, Any] = {}
    for heading, kind, values, texts in columns:
        name = f"{heading}.1" if heading in named else heading
        if texts:
            cells = [
                int(x) if kind == WHOLE else x == "true" if kind == TRUTH else x for x in texts
            ]
            named[name] = np.array(cells, object if kind == TEXT else None)[values.astype(int)]
        else:
            named[name] = values.astype(np.int64) if kind == WHOLE else values
    frame = pd.DataFrame(named, copy=False)
    frame.attrs = {"notes": said.printed.splitlines() + said.notes, "diagnostics": said.diagnostics}
    return frame
