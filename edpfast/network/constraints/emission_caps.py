"""The checks and the weights of a constraint on the sum of all emissions."""

from __future__ import annotations

import math

import numpy as np

from ...case import Case
from ...case.emissions import EmissionCurves, emission_curves, require_emissions
from ...case.members import has_unit_or_fuel
from ...case.requirements import ALL_EMISSIONS, Constraint
from ...errors import CaseError
from ...formulation import PRESETS
from ...kernels.model.problem import Flags


def emission_weights(case: Case, cap: Constraint) -> dict[int, float]:
    """By the row of each unit that emits: its t/MWh, on the first segment if it has several."""
    subject = f"The constraint {cap.name!r}"
    require_emissions(case, f"{subject} is on the emissions")
    if has_unit_or_fuel(case, ALL_EMISSIONS):
        raise CaseError(f"{subject} is on the emissions, but a unit or fuel has that name too.")
    curves = emission_curves(case)
    _refuse(case, cap, curves, curves.terms[0] != 0, "has an e2 that is not 0")
    if not curves.are_polynomials:
        _check_segments(case, cap, curves)
    units = np.unique(curves.owner[curves.terms.any(axis=0)])
    return dict(zip(units.tolist(), curves.terms[1, curves.first[units]].tolist(), strict=True))


def _check_segments(case: Case, cap: Constraint, curves: EmissionCurves) -> None:
    """Weights on a unit's pieces give its emissions only if those fill from the lowest up."""
    from ..cost_curves import cost_curves_for

    (step, bend), later = curves.jumps(), curves.lo > -math.inf
    _refuse(case, cap, curves, (step != 0) | (bend < 0), "has an emission curve that is not convex")
    searched = cost_curves_for(case, PRESETS["standard"]).nonconvex[curves.owner]
    _refuse(case, cap, curves, searched & later, "has segments of emissions and a non-convex cost")
    if cap.lower is not None and cap.lower > -math.inf and (bend > 0).any():
        unit = case._label("gen", curves.owner[bend.argmax()])
        raise CaseError(
            f"The constraint {cap.name!r} cannot have a lower limit, since the emission curve of "
            f"{unit} bends. Give it only an upper one."
        )


def _refuse(case: Case, cap: Constraint, curves: EmissionCurves, bad: Flags, what: str) -> None:
    if bad.any():
        raise CaseError(
            f"The constraint {cap.name!r} cannot limit the emissions, since "
            f"{case._label('gen', curves.owner[bad.argmax()])} {what}. Put a price on them "
            "instead, with emission_price, and raise it until they are low enough."
        )
