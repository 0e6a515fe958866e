"""The branch table under a formulation, and the faults that keep a branch from being on."""

from __future__ import annotations

import functools

import numpy as np

from ..array_types import FloatArray
from ..case import Case
from ..case.columns import Branch
from ..formulation import Formulation
from ..kernels.model.admittance import BranchData, Branches, Rules, model
from ..text.strings import exact

_ELECTRICAL = Branch.R, Branch.X, Branch.TAP, Branch.SHIFT
_COLUMNS = *_ELECTRICAL, Branch.ANGMIN, Branch.ANGMAX, Branch.RATE_A
_NO_BRANCHES = Branches(*np.empty((len(Branches._fields), 0)))


@functools.cache
def rules_of(formulation: Formulation) -> Rules:
    return Rules(
        losses=bool(formulation.losses),
        series=formulation.susceptance == "series",
        transformers=bool(formulation.transformers),
        limits=formulation.limits != "off",
        at_ends=formulation.limits == "ends",
    )


def model_branches(case: Case, formulation: Formulation) -> tuple[Branches, dict[int, str]]:
    """The branches, and what is wrong with those that cannot be switched on."""
    table, at = case.branch, case._terminals
    if not len(table):
        return _NO_BRANCHES, {}
    if table.shape[1] <= Branch.ANGMAX:
        table = np.zeros((len(table), Branch.ANGMAX + 1), order="F")
        table[:, : Branch.ANGMIN] = case.branch[:, : Branch.ANGMIN]
        table.flags.writeable = False  # as a case's are, or Numba would compile once more
    data = BranchData(at.branch_from, at.branch_to, *[table[:, column] for column in _COLUMNS])
    branches = Branches(*np.empty((len(Branches._fields), len(table))))
    suspect = np.empty(len(table), np.intp)
    if not (count := model(data, rules_of(formulation), branches, suspect)):
        return branches, {}
    odd, loops = suspect[:count].tolist(), at.branch_from == at.branch_to
    faults = {row: _fault(table[row], branches, row, loops[row]) for row in odd}
    # A loop without a phase shift carries nothing.
    idle = [row for row in odd if faults[row] or loops[row]]
    b, g, _, lo, hi = branches
    b[idle], g[idle], lo[idle], hi[idle] = 0.0, 0.0, -np.inf, np.inf
    return branches, {row: fault for row, fault in faults.items() if fault}


def _fault(cells: FloatArray, branches: Branches, row: int, loop: bool) -> str:
    if np.isnan(branches.b[row]):
        if cells[Branch.X] == 0 and cells[Branch.R] != 0:
            return "has x = 0, which susceptance='reactance' cannot model. Use 'series'."
        return "has zero impedance. Merge its two buses, or give it a small reactance."
    if cells[Branch.RATE_A] < 0:
        return f"has a negative rating, {cells[Branch.RATE_A]:g} MW. Use 0 for no limit."
    if cells[Branch.ANGMIN] > cells[Branch.ANGMAX]:
        return (
            f"has ANGMIN {exact(cells[Branch.ANGMIN])} above ANGMAX {exact(cells[Branch.ANGMAX])}."
        )
    if loop and not (branches.shift[row] == 0 and branches.lo[row] <= 0 <= branches.hi[row]):
        return "starts and ends at one bus, yet has a phase shift or demands an angle."
    return ""
