"""Refusing an emission price that the solver could not honour."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..case.emissions import require_emissions
from ..kernels.model.problem import Flags
from ..network.network import Network
from ..readers.profiles.compact import Array


def check_emission_price(network: Network, changes: Mapping[str, Array]) -> None:
    """Only a cost that is not convex in itself is searched, so any other must stay convex."""
    require_emissions(network.case, "emission_price is given")
    curves, costs = network.emissions, network.cost_curves
    (step, bend), concave = curves.jumps(), curves.terms[0] < 0
    if not (step.any() or (bend < 0).any() or concave.any()):
        return
    scale, price, on = np.broadcast_arrays(
        changes.get("cost_scale", network.base.cost_scale),
        changes["emission_price"],
        changes.get("unit_on", network.base.unit_on),
    )
    bad = _turn_concave(network, scale, price)
    bad[:, curves.owner[step != 0]] = True
    bad &= (price > 0) & (on != 0) & (~costs.nonconvex if costs else True)
    if bad.any():
        s, unit = divmod(int(bad.argmax()), bad.shape[1])
        raise network.case._error(
            "gen",
            unit,
            f"has a convex cost, but with an emission_price of {price[s, unit]:g} $/t its emission "
            "curve makes that non-convex. Give it a convex emission curve, or add what its "
            "emissions cost to its own cost.",
        )


def _turn_concave(network: Network, scale: Array, price: Array) -> Flags:
    """By scenario and unit: whether its priced marginal cost falls, on a piece or between two."""
    grid, (e2, e1, _) = network.grid, network.grid.emissions
    owner, width = grid.pieces.owner[: len(e1)], grid.pieces.hi - grid.pieces.offset
    c2, c1 = (
        scale[:, owner] * own[: len(e1)] + price[:, owner] * emitted
        for own, emitted in ((grid.units.c2, e2), (grid.units.c1, e1))
    )
    falls, k = c2 < 0, np.flatnonzero(owner[1:] == owner[:-1])
    k = k[np.isfinite(width[k])]
    at_end = c1[:, k] + 2 * c2[:, k] * width[k]
    falls[:, k] |= c1[:, k + 1] < at_end - 1e-12 * abs(at_end)
    return np.logical_or.reduceat(falls, np.flatnonzero(np.diff(owner, prepend=-1)), axis=1)
