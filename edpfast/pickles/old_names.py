"""The classes that older pickles name, so that `pickle.load` finds something under each.

`import edpfast` runs this, so it imports nothing heavy.
"""

from __future__ import annotations

import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any


class Fields(tuple[Any, ...]):
    """In place of a named tuple."""

    def __new__(cls, *fields: Any) -> Fields:
        return super().__new__(cls, fields)


class Attributes:
    """In place of any other class."""


_TUPLE, _OBJECT = "pickles.old_names:Fields", "pickles.old_names:Attributes"
_GONE = {
    "edpfast.kernels.block": {"Pattern": _TUPLE},
    "edpfast.kernels.branches": {"Branches": _TUPLE},
    "edpfast.kernels.problem": dict.fromkeys(("Lines", "Units", "Problem"), _TUPLE),
    "edpfast.kernels.report": {"Totals": _TUPLE},
    "edpfast.kernels.scenario": dict.fromkeys(("Grid", "Pieces", "Scenarios"), _TUPLE),
    "edpfast.judging": {"Verdict": "validation:Verdict"},
    "edpfast.rounds": {"Round": "results.rounds:Round"},
    "edpfast.sensitivity": {"Sensitivity": "results.sensitivity:Sensitivity"},
}
# These modules still exist. One that loses such a class takes `old_names` as its `__getattr__`.
_PRIVATE = {
    "edpfast.network": {"Network": _OBJECT},
    "edpfast.options": {"Options": _TUPLE},
    "edpfast.core.active_set": {"Log": _TUPLE},
    "edpfast.studies.task": {"Part": _TUPLE},
}


def old_names(module: str) -> Callable[[str], Any]:
    """A `__getattr__` for a module that once had more names."""

    def find(name: str) -> Any:
        place = (_GONE | _PRIVATE)[module].get(name)
        if place is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, attribute = place.partition(":")
        return getattr(importlib.import_module(f"edpfast.{home}"), attribute)

    return find


def stand_in_for_old_modules() -> None:
    for name in _GONE:
        sys.modules[name] = ModuleType(name)
        vars(sys.modules[name])["__getattr__"] = old_names(name)
