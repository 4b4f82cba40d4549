"""Turns keywords into a command's arguments, and what it prints into a table."""

from __future__ import annotations

import datetime
import io
import numbers
import os
from collections.abc import Iterable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias

from episweep import _core
from episweep._core import InputError
from episweep._files import file_of
from episweep._listener import Listener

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
        if "fit" in value.attrs:
            return str(value.attrs["fit"])
        return str(value.to_csv(index=any(value.index.names)))
    if getattr(value, "ndim", None) == 0:
        kind = {"M": "datetime64[us]", "m": "timedelta64[us]"}.get(value.dtype.kind, value.dtype)
        value = value.astype(kind).item()
    if isinstance(value, datetime.timedelta):
        value /= datetime.timedelta(days=1)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, numbers.Real):
        return str(value) if isinstance(value, numbers.Integral) else repr(float(value))
    if isinstance(value, str):
        return value
    raise InputError(f"expected a number, a date, a text or a path, and got {type(value).__name__}")


def plain(value: Any, depth: int = 0) -> Any:
    """A part of a sweep, in the few types that the module takes. None leaves a key out."""
    if depth > DEEPEST:
        raise InputError(f"the sweep nests more than {DEEPEST} deep; does it contain itself?")
    if is_a(value, "pandas", "DataFrame") or isinstance(value, str | os.PathLike):
        return text_of(value)
    if isinstance(value, Mapping):
        return {str(k): plain(v, depth + 1) for k, v in value.items() if v is not None}
    if is_many(value):
        return [plain(item, depth + 1) for item in value]
    text = text_of(value)
    return text == "true" if text in ("true", "false") else (text,)


def sweep_text(sweep: Sweep) -> str:
    if isinstance(sweep, Mapping) and not is_a(sweep, "xarray", "Dataset"):
        return _core.toml_text(plain(sweep)) + "\n"
    return text_of(sweep)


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
    """The keywords are the flags' names. The argument without a flag is `subject`."""
    left = {name: value for name, value in keywords.items() if value is not None}
    if "out" in left:
        left["output"] = left.pop("out")
    given = {}
    for key, is_switch, repeats in options_of_commands()[command]:
        value = left.pop(key[2:].replace("-", "_") if key.startswith("--") else "subject", None)
        if is_switch:
            given[key] = [b""] if value else []
        elif value is not None:
            given[key] = [os.fsencode(text) for text in texts_of(key, value, repeats)]
    if left:
        raise TypeError(f"{command}() got an unexpected keyword argument '{next(iter(left))}'")
    if any(b"\0" in text for texts in given.values() for text in texts):
        raise InputError("an argument holds a null character; remove it")
    return {key: texts for key, texts in given.items() if texts}


def call(command: str, subject: Any, **keywords: Any) -> tuple[str, list[str]]:
    """What the command prints, and its notes."""
    given = arguments_of(command, {"subject": subject, **keywords})
    with Listener() as listener:
        printed = _core.call(command, given, listener)
    return printed.decode(errors="replace"), listener.notes


def text(command: str, subject: Any, **keywords: Any) -> str:
    return call(command, subject, **keywords)[0]


def table(command: str, subject: Any, **keywords: Any) -> pd.DataFrame:
    """It has the command's columns, and its notes in `attrs["notes"]`."""
    import pandas as pd

    printed, notes = call(command, subject, **keywords)
    if not printed:
        return pd.DataFrame()
    # Older versions get the last bit of a number wrong unless they are asked not to.
    is_exact = [int(part) for part in pd.__version__.split(".")[:2]] >= [3, 1]
    frame = pd.read_csv(
        io.StringIO(printed),
        keep_default_na=False,
        na_values=["NaN"],
        dtype={name: str for name in ("scenario", "output", "parameter", "point")},
        low_memory=False,
        **({} if is_exact else {"float_precision": "round_trip"}),
    )
    frame.attrs["notes"] = notes
    return frame
