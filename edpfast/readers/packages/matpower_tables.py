"""MATPOWER's tables from plain columns, for the readers of other packages' networks."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...array_types import FloatArray
from ...case.columns import POLYNOMIAL, DcLine, Gen
from ..sheets.mpc import default_rows


def gen_table(bus: Any, on: Any, pmin: Any, pmax: Any) -> FloatArray:
    gen = default_rows("gen", len(bus))
    gen[:, Gen.BUS], gen[:, Gen.STATUS], gen[:, Gen.PMIN], gen[:, Gen.PMAX] = bus, on, pmin, pmax
    return gen


def quadratic_costs(c2: FloatArray, c1: FloatArray, c0: Any = 0.0) -> FloatArray:
    return np.column_stack(np.broadcast_arrays(POLYNOMIAL, 0, 0, 3, c2, c1, c0))


def dcline_table(ends: Any, on: Any, limits: Any, efficiency: Any, loss: Any = 0.0) -> FloatArray:
    """The flow at the from end is within `limits`. The to end gets efficiency·flow − loss."""
    table, limits = default_rows("dcline", len(on)), np.array(limits)
    table[:, [DcLine.FROM, DcLine.TO]], table[:, DcLine.STATUS] = np.transpose(ends), on
    table[:, DcLine.LOSS0], table[:, DcLine.LOSS1] = loss, 1 - efficiency
    # MATPOWER takes a negative limit as one on the far end.
    table[:, [DcLine.PMIN, DcLine.PMAX]] = np.where(
        limits < 0, efficiency * limits - loss, limits
    ).T
    return table


def circuits_field(circuits: FloatArray) -> dict[str, FloatArray]:
    """A case's extra field, if any branch stands for several circuits."""
    return {"branch_circuits": circuits} if (circuits > 1).any() else {}
