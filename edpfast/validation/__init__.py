"""Checking a dispatch or a schedule: its true cost, its violations, and its excess cost."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..array_types import FloatArray
from ..dispatch import Dispatch
from ..errors import CaseError, InfeasibleError
from ..formulation import Formulation
from ..options import check_positive
from ..readers import Source, read_case
from ..readers.renaming import renaming
from ..readers.sheets.dispatch_table import read_outputs
from ..solver import Headers, Solver, Values, model_of
from ..text.sections import Section, as_html, as_text, facts
from ..text.strings import amount, counted, from_to
from .violations import evaluate

if TYPE_CHECKING:
    from ..dispatch_model import Arguments, DispatchModel
    from ..horizons.horizon import Horizon
    from ..horizons.schedule import Schedule
    from ..kernels.model.scenario import Scenarios
    from ..readers.sheets.renames import Renames

_OF_A_SCHEDULE = ("hours", "ramp_up", "ramp_down", "p0")


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """What `check` finds. `print` sums it up.

    For a schedule, `cost` and `excess` are in $, `losses` and `imbalance` are arrays by step, and
    `optimum` is the best `Schedule` that `solve_horizon` finds.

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
    losses: float | FloatArray
    imbalance: float | FloatArray
    optimum: Dispatch | Schedule | None
    _name: str = field(default="case")

    def __repr__(self) -> str:
        state = "feasible" if self.feasible else counted(len(self.violations), "violation")
        return f"<Verdict on {self._name!r}: {state}, {amount(self.cost)} {self._measure}>"

    def __str__(self) -> str:
        return as_text(self._sections())

    def _repr_html_(self) -> str:
        return as_html(self._sections())

    @property
    def _is_schedule(self) -> bool:
        return isinstance(self.losses, np.ndarray)

    @property
    def _measure(self) -> str:
        return "$" if self._is_schedule else "$/h"

    def _sections(self) -> list[Section]:
        noun, measure = "schedule" if self._is_schedule else "dispatch", self._measure
        values = {"Cost": f"{self.cost:,.6f} {measure}"}
        if (best := self.optimum) is None:
            values["Optimum"] = f"none: no {noun} is feasible"
        else:
            values |= _describe(best) | {"Excess": f"{self.excess:z,.6f} {measure}"}
        ends = (amount(float(end(self.losses))) for end in (np.min, np.max))
        values["Losses"] = f"{from_to(*ends)} MW"
        title = f"{self._name}: the {noun} is {'feasible' if self.feasible else 'not feasible'}"
        broken = Section("It breaks", {"": list(self.violations)}, words=("",), headed=False)
        return [facts(title, values), *[broken] * (not self.feasible)]


def _describe(best: Dispatch | Schedule) -> dict[str, str]:
    if isinstance(best, Dispatch):
        proof = "proven" if best.proven_global else f"not proven, gap {best.gap:.1e}"
        return {"Optimum": f"{best.cost:,.6f} $/h, {proof}"}
    if not hasattr(best, "bound"):
        return {"Optimum": f"{best.total_cost:,.6f} $"}
    bound = f"no schedule costs less than {best.bound:,.6f} $"
    return {"Best found": f"{best.total_cost:,.6f} $", "Bound": bound}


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
    hours: Values = None,
    ramp_up: Values = None,
    ramp_down: Values = None,
    p0: Values = None,
) -> Verdict:
    """Check a dispatch or a schedule, such as a published one, against a case and its optimum.

    Args:
        source: The case, as in `solve`. So are `formulation` and all that follows it. For a
            schedule the inputs go by step, as in `solve_horizon`, and so do those from `hours` on.
        p: Every unit's output in MW: an array in the case's order, a dict or Series by label, or
            a table (a path or a DataFrame) with a column `p` and perhaps one of names.
            For a schedule: an array by step and unit, a dict of lists by label, or a table with a
            row for each step and a column for each unit, or the other way round.
        tolerance: The MW by which a limit or the balance may be missed. The default, 0.001,
            allows for outputs that were rounded to four decimals.

    Raises:
        CaseError: An input is wrong, or the case has reserves or constraints, or for a schedule
            stores.

    Example:
        >>> verdict = check("valve3", [300.2669, 400, 149.6331])
        >>> verdict.feasible, verdict.violations
        (False, ('The outputs are 0.1 MW short of the load.',))
    """
    arguments = locals()
    with renaming(columns) as renames:
        case = read_case(source, units, losses=losses, columns=renames)
        model = model_of(Solver(case, formulation=formulation, gap=gap, time_limit=time_limit))
        judge = prepare(model, arguments, p, renames)
    return judge(tolerance)


def prepare(
    model: DispatchModel, arguments: Arguments, p: Values, renames: Renames | None
) -> Callable[[float], Verdict]:
    """Read the outputs and the inputs. What it returns gives the verdict for a tolerance."""
    if model.network.has_side_rows:
        raise CaseError(
            f"{model.case.name}: check does not judge reserves, constraints or contingencies."
        )
    if (outputs := read_outputs(model.case, p, renames)).ndim == 2:
        fixed = {"commit": False, "gap": None, "time_limit": None}  # the model has the last two
        return partial(_on_schedule, model.horizon({**arguments, **fixed}, renames), outputs)
    for name in (name for name in _OF_A_SCHEDULE if arguments.get(name) is not None):
        raise CaseError(
            f"{name} is for a schedule, but p is one dispatch. Give p by step and unit."
        )
    return partial(_on_dispatch, model, model.scenario(arguments, renames), outputs)


def _on_dispatch(
    model: DispatchModel, scenario: Scenarios, p: FloatArray, tolerance: float
) -> Verdict:
    tolerance = check_positive("tolerance", tolerance)
    cost, losses, imbalance, broken = evaluate(model.network, model.options, scenario, p, tolerance)
    try:
        best = model.solve(scenario, warm=False)
    except InfeasibleError:
        best = None
    excess = cost - best.cost if best else math.nan
    return Verdict(not broken, cost, broken, excess, losses, imbalance, best, model.case.name)


def _on_schedule(horizon: Horizon, p: FloatArray, tolerance: float) -> Verdict:
    from ..horizons.schedule import solve_schedule
    from .schedules import evaluate_schedule

    tolerance = check_positive("tolerance", tolerance)
    cost, losses, imbalance, broken = evaluate_schedule(horizon, p, tolerance)
    try:
        best = solve_schedule(horizon, ("p", "lmp"))
    except InfeasibleError:
        best = None
    excess, name = math.nan if best is None else cost - best.total_cost, horizon.network.case.name
    return Verdict(not broken, cost, broken, excess, losses, imbalance, best, name)
