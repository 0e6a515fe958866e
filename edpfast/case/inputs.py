"""The inputs by which a call may change a case. Readers, checks and commands all follow this."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Input(NamedTuple):
    table: str  # whose rows it follows
    quantity: str  # decides the units of measure that a header may name
    wanted: str  # what `usable` accepts, in words
    usable: Callable[[NDArray[Any]], Any]

    @property
    def is_status(self) -> bool:
        return self.quantity == "whole"

    @property
    def may_be_infinite(self) -> bool:
        return bool(self.usable(np.array(np.inf)))


_LIMIT = Input("gen", "power", "a number", lambda x: ~np.isnan(x))
_STATUS = Input("gen", "whole", "true or false", lambda x: (x == 0) | (x == 1))
_SCALE = Input("gen", "ratio", "a finite number from 0 up", lambda x: (x >= 0) & (x < np.inf))

INPUTS = {
    "load": Input("bus", "power", "a finite number", np.isfinite),
    "load_scale": _SCALE._replace(table="bus"),
    "pmin": _LIMIT,
    "pmax": _LIMIT,
    "availability": Input("gen", "ratio", "a share from 0 to 1", lambda x: (x >= 0) & (x <= 1)),
    "cost_scale": _SCALE,
    "unit_on": _STATUS,
    "branch_on": _STATUS._replace(table="branch"),
    "rating": Input("branch", "rating", "a number from 0 up (0 is no limit)", lambda x: x >= 0),
    "emergency_rating": Input("branch", "rating", "a number from 0 up", lambda x: ~(x < 0)),
    "cost_adder": Input("gen", "c1", "a finite number", np.isfinite),
    "emission_price": _SCALE._replace(quantity="emission_price"),
    "requirement": _SCALE._replace(table="_reserves", quantity="power"),
    "bound": _LIMIT._replace(table="_constraints"),
    "inflow": _SCALE._replace(table="_storage", quantity="power"),  # only a horizon takes it
}
# Those that multiply another input, with that one.
FACTORS = {"load_scale": "load", "availability": "pmax"}
# The input that switches a table's rows.
SWITCHES = {"gen": "unit_on", "branch": "branch_on"}
# The results that a gradient takes weights on, and whose rows those follow.
WEIGHED = {"p": "gen", "lmp": "bus", "flow_from": "branch"}


def table_of(name: str) -> str:
    """Whose rows an input follows, or a gradient's weights."""
    return WEIGHED.get(name) or INPUTS[name].table
