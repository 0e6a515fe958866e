"""The branch table as lines of the model: susceptance, conductance and one interval for δ."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .case import Case, Table
from .columns import Branch
from .formulation import Formulation

NO_RATING = 1e10  # MW, as in MATPOWER
_NO_ANGLE = 360.0


class Branches(NamedTuple):
    """By row of the branch table, in pu and radians."""

    r: Table
    b: Table
    g: Table
    shift: Table
    reach: Table  # the largest |δ| that the rating allows
    lo: Table  # of δ, from the rating and the angle limits together
    hi: Table


def model_branches(case: Case, formulation: Formulation) -> tuple[Branches, dict[int, str]]:
    """The branches, and what is wrong with those that cannot be switched on."""
    table = case.branch
    r, x = table[:, Branch.R], table[:, Branch.X]
    tap, shift = 1.0, np.zeros(len(table))
    if formulation.transformers:
        tap = table[:, Branch.TAP] + (table[:, Branch.TAP] == 0)
        shift = np.radians(table[:, Branch.SHIFT])
    with np.errstate(all="ignore"):
        if formulation.susceptance == "series":
            admittance = 1 / ((r * r + x * x) * tap)
            b, g = x * admittance, r * admittance
        else:
            b = 1 / (x * tap)
            g = r * b * b
        usable = np.isfinite(b + g)
        if not formulation.losses:
            g = np.zeros(len(table))
        reach = _reach(table[:, Branch.RATE_A], case.base_mva, b, g, formulation)
    lo, hi = -reach, reach
    if formulation.limits != "off" and table.shape[1] > Branch.ANGMAX:
        low, high = table[:, Branch.ANGMIN], table[:, Branch.ANGMAX]
        given = (low != 0) | (high != 0)
        lo = np.where(given & (low > -_NO_ANGLE), np.maximum(lo, np.radians(low) - shift), lo)
        hi = np.where(given & (high < _NO_ANGLE), np.minimum(hi, np.radians(high) - shift), hi)
    branches = Branches(r, b, g, shift, reach, lo, hi)
    loops = case._terminals.branch_from == case._terminals.branch_to
    odd = np.flatnonzero(~usable | loops | (lo >= hi)).tolist()
    faults = {row: _fault(table[row], branches, row, loops[row]) for row in odd}
    # A loop without a phase shift carries nothing.
    idle = [row for row in odd if faults[row] or loops[row]]
    if idle:
        b[idle], g[idle], lo[idle], hi[idle] = 0.0, 0.0, -np.inf, np.inf
    return branches, {row: fault for row, fault in faults.items() if fault}


def _reach(rating: Table, base_mva: float, b: Table, g: Table, formulation: Formulation) -> Table:
    if formulation.limits == "off":
        return np.full(len(b), np.inf)
    limit = rating / base_mva
    # The root of |b|·δ + |g|·δ²/2 = limit, in a form that holds at g = 0.
    losses = 2 * abs(g * limit) if formulation.limits == "ends" else 0.0
    reach = 2 * limit / (abs(b) + np.sqrt(b * b + losses))
    return np.where((rating != 0) & (rating < NO_RATING), reach, np.inf)


def _fault(cells: Table, branches: Branches, row: int, loop: bool) -> str:
    if not np.isfinite(branches.b[row] + branches.g[row]):
        if cells[Branch.X] == 0 and cells[Branch.R] != 0:
            return "has x = 0, which susceptance='reactance' cannot model. Use 'series'."
        return "has zero impedance. Merge its two buses, or give it a small reactance."
    if cells[Branch.RATE_A] < 0:
        return f"has a negative rating, {cells[Branch.RATE_A]:g} MW. Use 0 for no limit."
    if len(cells) > Branch.ANGMAX and cells[Branch.ANGMIN] > cells[Branch.ANGMAX]:
        return f"has ANGMIN {cells[Branch.ANGMIN]:g} above ANGMAX {cells[Branch.ANGMAX]:g}."
    if loop and not (branches.shift[row] == 0 and branches.lo[row] <= 0 <= branches.hi[row]):
        return "starts and ends at one bus, yet has a phase shift or demands an angle."
    return ""
