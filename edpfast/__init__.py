"""Fast economic dispatch of power grids, with transmission losses.

`solve` dispatches a case once and returns a `Dispatch`. A `Solver` analyses a case once for many
solves, for a `Batch` of scenarios or for a `Schedule`. Values are in MW, $/h and $/MWh.

    >>> import edpfast as edp
    >>> d = edp.solve("silva14", load=280)
    >>> d.units.shape[0]
    5
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .errors import CaseError, ConvergenceError, EdpError, EdpWarning, InfeasibleError
from .formulation import Formulation
from .kernels.compiling.signals import signals_deferred
from .pickles.old_names import stand_in_for_old_modules

if TYPE_CHECKING:
    from .case import Case
    from .case.requirements import Constraint, Reserve
    from .core.methods import System
    from .dispatch import Dispatch
    from .experiment import compare
    from .horizons.schedule import Schedule
    from .readers import read_case
    from .readers.uniform import with_uniform_units
    from .report import Report
    from .results.gradient import Gradient
    from .roots import root
    from .solver import Solver, solve
    from .studies.batch import Batch
    from .validation import Verdict, check

__version__ = "0.1.0"
__all__ = [
    "Batch",
    "Case",
    "CaseError",
    "Constraint",
    "ConvergenceError",
    "Dispatch",
    "EdpError",
    "EdpWarning",
    "Formulation",
    "Gradient",
    "InfeasibleError",
    "Report",
    "Reserve",
    "Schedule",
    "Solver",
    "System",
    "Verdict",
    "check",
    "compare",
    "read_case",
    "root",
    "solve",
    "with_uniform_units",
]

# Imported on first use, since NumPy and Numba take a good part of a second.
_MODULES = {
    "Batch": "studies.batch",
    "Case": "case",
    "Constraint": "case.requirements",
    "Dispatch": "dispatch",
    "Gradient": "results.gradient",
    "Report": "report",
    "Reserve": "case.requirements",
    "Schedule": "horizons.schedule",
    "Solver": "solver",
    "System": "core.methods",
    "Verdict": "validation",
    "check": "validation",
    "compare": "experiment",
    "read_case": "readers",
    "root": "roots",
    "solve": "solver",
    "with_uniform_units": "readers.uniform",
}

stand_in_for_old_modules()


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'edpfast' has no attribute {name!r}")
    with signals_deferred():  # NumPy and Numba do not survive half an import
        globals()[name] = getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__]
