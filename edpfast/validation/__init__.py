"""Checking a given dispatch: its true cost, its violations, and its excess over the optimum."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..array_types import FloatArray
from ..errors import CaseError, InfeasibleError
from ..formulation import Formulation
from ..options import check_positive
from ..readers import Source, read_case
from ..readers.renaming import renaming
from ..readers.sheets.dispatch_table import read_outputs
from ..solver import Headers, Solver, Values, model_of
from ..text.sections import Section, as_html, as_text, facts
from ..text.strings import amount, counted
from .violations import evaluate

if TYPE_CHECKING:
    from ..dispatch import Dispatch
    from ..dispatch_model import DispatchModel
    from ..kernels.model.scenario import Scenarios


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """What `check` finds. `print` sums it up.

    Attributes:
        feasible: Whether the dispatch breaks nothing by more than the tolerance.
        cost: What its outputs truly cost, in $/h.
        violations: A sentence for each thing that it breaks.
        excess: Its cost less the optimum's, in $/h. NaN if the case has no feasible dispatch.
            An infeasible dispatch may be below 0.
        losses: Those that its outputs cause, in MW.
        imbalance: The MW by which it is short of the load and those losses, or over if negative.
        optimum: The best `Dispatch`, or None if there is none.
    """

    feasible: bool
    cost: float
    violations: tuple[str, ...]
    excess: float
    losses: float
    imbalance: float
    optimum: Dispatch | None
    _name: str = field(default="case")

    def __repr__(self) -> str:
        state = "feasible" if self.feasible else counted(len(self.violations), "violation")
        return f"<Verdict on {self._name!r}: {state}, {amount(self.cost)} $/h>"

    def __str__(self) -> str:
        return as_text(self._sections())

    def _repr_html_(self) -> str:
        return as_html(self._sections())

    def _sections(self) -> list[Section]:
        values = {"Cost": f"{self.cost:,.6f} $/h", "Optimum": "none: no dispatch is feasible"}
        if best := self.optimum:
            proof = "proven" if best.proven_global else f"not proven, gap {best.gap:.1e}"
            values["Optimum"] = f"{best.cost:,.6f} $/h, {proof}"
            values["Excess"] = f"{self.excess:z,.6f} $/h"
        values["Losses"] = f"{amount(self.losses)} MW"
        title = f"{self._name}: the dispatch is {'feasible' if self.feasible else 'not feasible'}"
        broken = Section("It breaks", {"": list(self.violations)}, words=("",), headed=False)
        return [facts(title, values), *[broken] * (not self.feasible)]


def check(
    source: Source,
    p: Values,
    *,
    tolerance: float = 1e-3,
    formulation: str | Formulation = "standard",
    gap: float = 1e-7,
    time_limit: float | None = 60.0,
    units: Any = None,
    losses: Any = None,
    columns: Headers = None,
    load: Values = None,
    load_scale: Values = None,
    pmin: Values = None,
    pmax: Values = None,
    availability: Values = None,
    cost_scale: Values = None,
    cost_adder: Values = None,
    emission_price: Values = None,
    unit_on: Values = None,
    branch_on: Values = None,
    rating: Values = None,
    emergency_rating: Values = None,
) -> Verdict:
    """Check a dispatch, such as a published one, against a case and its optimum.

    Args:
        source: The case, as in `solve`. So are `formulation` and all that follows it.
        p: Every unit's output in MW: an array in the case's order, a dict or Series by label, or
            a table (a path or a DataFrame) with a column `p` and perhaps one of names.
        tolerance: The MW by which a limit or the balance may be missed. The default, 0.001,
            allows for outputs that were rounded to four decimals.

    Raises:
        CaseError: An input is wrong, or the case has reserves or constraints.

    Example:
        >>> verdict = check("valve3", [300.2669, 400, 149.6331])
        >>> verdict.feasible, verdict.violations
        (False, ('The outputs are 0.1 MW short of the load.',))
    """
    arguments = locals()
    with renaming(columns) as renames:
        case = read_case(source, units, losses=losses, columns=renames)
        model = model_of(Solver(case, formulation=formulation, gap=gap, time_limit=time_limit))
        scenario, outputs = model.scenario(arguments, renames), read_outputs(case, p, renames)
    return verdict_on(model, scenario, outputs, tolerance)


def verdict_on(
    model: DispatchModel, scenario: Scenarios, p: FloatArray, tolerance: float
) -> Verdict:
    network = model.network
    if network.requirements:
        raise CaseError(
            f"{network.case.name}: check does not judge reserves, constraints or contingencies."
        )
    tolerance = check_positive("tolerance", tolerance)
    evaluation = evaluate(network, model.options, scenario, p, tolerance)
    try:
        best = model.solve(scenario, warm=False)
    except InfeasibleError:
        best = None
    return Verdict(
        not evaluation.violations,
        evaluation.cost,
        evaluation.violations,
        evaluation.cost - best.cost if best else math.nan,
        evaluation.losses,
        evaluation.imbalance,
        best,
        network.case.name,
    )
