"""The derivatives of a weighted sum of results by every input."""

from __future__ import annotations

from dataclasses import dataclass

from ..array_types import FloatArray


@dataclass(frozen=True, eq=False)
class Gradient:
    """What `gradient` returns: the derivative of a weighted sum of results by each input.

    Each array follows the rows of the case's table, and is per unit of that input. That of a
    `Batch` or a `Schedule` has a row for each scenario or step. A limit that does not bind has 0.

    Attributes:
        load: By bus, per MW. NaN where no unit can respond.
        pmin, pmax: By unit, per MW.
        cost_adder: By unit, per $/MWh.
        cost_scale: By unit.
        rating, emergency_rating: By branch, per MW.
        requirement: By reserve zone, per MW.
        bound: By constraint, in its own unit.

    Example:
        >>> import edpfast as edp
        >>> d = edp.solve("silva14", load=280)
        >>> print(abs(d.gradient(cost=1).load - d.lmp).max() < 1e-9)
        True
    """

    load: FloatArray
    pmin: FloatArray
    pmax: FloatArray
    cost_adder: FloatArray
    cost_scale: FloatArray
    rating: FloatArray
    emergency_rating: FloatArray
    requirement: FloatArray
    bound: FloatArray
