"""The commands on a model.

`set` changes parameters and initial values. `start` is a time, or a date from which t counts days.
`solver` takes the keys of a sweep's [solver], such as method="rk4" and step=0.1.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from episweep._calls import Names, Pairs, Path, Sweep, Time, table, text

if TYPE_CHECKING:
    import pandas as pd


def solve(
    model: Path,
    *,
    end: Time,
    start: Time | None = None,
    set: Pairs | None = None,
    times: Iterable[Time] | str | None = None,
    every: float | None = None,
    show: Names | None = None,
    seed: int | None = None,
    **solver: Any,
) -> pd.DataFrame:
    """Solves a model once, and gives its states, or the names in `show`, at some times."""
    return table("solve", locals())


def series(
    model: Path,
    *,
    order: int | None = None,
    recurrences: bool = False,
    start: Time | None = None,
    set: Pairs | None = None,
    **solver: Any,
) -> pd.DataFrame | str:
    """The differential transform at the start, or with `recurrences` its formulas as text."""
    return (text if recurrences else table)("series", locals())


def compare(
    model: Path,
    *,
    end: Time,
    methods: Names,
    steps: Iterable[float] | float | str,
    start: Time | None = None,
    set: Pairs | None = None,
    **solver: Any,
) -> pd.DataFrame:
    """The relative error of fixed-step methods at the end."""
    return table("compare", locals())


def r0(
    model: Path,
    *,
    set: Pairs | None = None,
    start: Time | None = None,
    period: float | str | None = None,
    each: bool = False,
) -> pd.DataFrame:
    """R0 in the first row, and then each parameter's normalised sensitivity index."""
    return table("r0", locals())


def equilibria(
    model: Path,
    *,
    set: Pairs | None = None,
    start: Time | None = None,
    over: Mapping[str, tuple[float, float]] | str | None = None,
    by_group: bool = False,
    out: Path | None = None,
    output: Path | None = None,
) -> pd.DataFrame:
    """The steady states, with their stability.

    With over={"beta": (0.1, 0.5)} it follows every branch, and `out` names a page for the diagram.
    """
    return table("equilibria", locals())


def check(file: Sweep) -> str:
    """Validates a model, a sweep or a fit, and describes it."""
    return text("check", locals())


def init(model: Path) -> str:
    """The text of a sweep for a model, to start from."""
    return text("init", locals())


def import_sbml(file: Path, *, flows: bool = False) -> str:
    """The command `import`: an SBML file as a model's text."""
    return text("import", locals())


def models(name: str | None = None, *, studies: bool = False) -> pd.DataFrame | str:
    """A table of the shipped models or studies, or the text of one."""
    return (text if name else table)("models", locals())


def doctor(*, benchmark: bool = False) -> pd.DataFrame | str:
    """Tests each back end. With `benchmark` it gives their speeds, and the text as the notes."""
    return (table if benchmark else text)("doctor", {"": None, "benchmark": benchmark})
