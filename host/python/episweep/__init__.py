"""Parameter sweeps, fits and treatment decisions for epidemic compartment models.

Each command of the program is a function of the same name, with its flags as keywords:

    data = episweep.run("dengue-uncertainty")
    episweep.threshold(data, over="tau_1", target="peak_infected < 1000", refine=True)

A model is a shipped name, a path, or text with a line break. A sweep is any of those, or a dict
with the keys of a sweep file. A result is a path, or the dataset that `run` returned.

Bad input raises InputError, and a fault of the machine OSError. Warnings go through `warnings`, and
other remarks to the logger "episweep".
"""

from episweep._core import InputError
from episweep._core import version as __version__
from episweep._function import Function, function
from episweep._listener import EpisweepWarning
from episweep._models import (
    check,
    compare,
    doctor,
    equilibria,
    import_sbml,
    init,
    models,
    r0,
    series,
    solve,
)
from episweep._results import (
    export,
    forecast,
    frontier,
    merge,
    report,
    sensitivity,
    status,
    summary,
    threshold,
)
from episweep._sweeps import compile as compile
from episweep._sweeps import control, elasticities, fit, optimize, run, submit

# `compile` is left out, so that `import *` does not hide the built-in one.
__all__ = [
    "EpisweepWarning",
    "Function",
    "InputError",
    "__version__",
    "check",
    "compare",
    "control",
    "doctor",
    "elasticities",
    "equilibria",
    "export",
    "fit",
    "forecast",
    "frontier",
    "function",
    "import_sbml",
    "init",
    "merge",
    "models",
    "optimize",
    "r0",
    "report",
    "run",
    "sensitivity",
    "series",
    "solve",
    "status",
    "submit",
    "summary",
    "threshold",
]
