"""Groups of options that several commands take. A command names a group as one parameter."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any, cast

from ..errors import CaseError
from . import flags as o
from .inputs import chosen_case, chosen_columns, chosen_formulation, chosen_price, chosen_values

if TYPE_CHECKING:
    from ..dispatch_model import DispatchModel
    from ..readers.sheets.renames import Renames


@dataclass
class Setup:
    """The case, its model and the solver's options."""

    case: o.CaseName
    units: o.Units = None
    loss_table: o.LossTable = None
    storage: o.Storage = None
    add_units: o.AddUnits = None
    add_buses: o.AddBuses = None
    add_branches: o.AddBranches = None
    add_storage: o.AddStorage = None
    uniform_units: o.UniformUnits = False
    column: o.Column = None
    formulation: o.Preset = "standard"
    losses: o.Losses = None
    susceptance: o.Susceptance = None
    transformers: o.Transformers = None
    limits: o.Limits = None
    dclines: o.DcLines = None
    method: o.Method = "auto"
    backend: o.Backend = "block"
    outer: o.Outer = "auto"
    tol: o.Tol = 1e-8
    shed_cost: o.ShedCost = None
    gap: o.Gap = None
    time_limit: o.TimeLimit = 60.0
    secure: o.Secure = False
    contingencies: o.Contingencies = None
    overload_cost: o.OverloadCost = None
    reserve: o.Reserve = None
    reserve_down: o.ReserveDown = None
    reserves: o.Reserves = None
    constraints: o.Constraints = None

    def sources(self) -> list[str | None]:
        """The files that it may read."""
        tables = self.units, self.storage, self.contingencies, self.reserves, self.constraints
        return [self.case, self.loss_table, *tables, *chain(*self._additions().values())]

    @contextmanager
    def reading(self) -> Iterator[tuple[DispatchModel, Renames | None]]:
        """The model. Read the profiles within, so that a --column may serve them too."""
        from ..readers.renaming import renaming

        formulation = chosen_formulation(
            self.formulation,
            self.losses,
            self.susceptance,
            self.transformers,
            self.limits,
            self.dclines,
        )
        with renaming(chosen_columns(self.column)) as renames:
            case = chosen_case(self.case, self.units, self.uniform_units, renames, self.storage)
            if any(self._additions().values()):
                from ..readers.additions import with_additions

                case = with_additions(case, self._additions(), renames)
            from ..solver import Solver, model_of  # late, so that a bad case need not wait

            solver = Solver(
                case,
                formulation=formulation,
                method=self.method,
                backend=self.backend,
                outer=self.outer,
                tol=self.tol,
                shed_cost=self.shed_cost,
                gap=1e-7 if self.gap is None else self.gap,
                time_limit=self.time_limit,
                losses=self.loss_table,
                columns=cast(Any, renames),
                **self._requirements(),
            )
            yield model_of(solver), renames

    def _additions(self) -> dict[str, list[str]]:
        titles = "units", "buses", "branches", "storage"
        return {title: getattr(self, f"add_{title}") or [] for title in titles}

    def _requirements(self) -> dict[str, Any]:
        from ..case.requirements import Reserve

        if self.secure and self.contingencies:
            raise CaseError("--secure means every branch, and --contingencies some. Drop one.")
        flags = ("system", self.reserve, "up"), ("system down", self.reserve_down, "down")
        zones = [Reserve(name, mw, direction=way) for name, mw, way in flags if mw is not None]
        options: dict[str, Any] = {
            "contingencies": "all" if self.secure else self.contingencies,
            "reserves": list(filter(None, (self.reserves, *zones))) or None,
            "constraints": self.constraints,
        }
        if self.overload_cost is None:
            return options
        if not options["contingencies"]:
            raise CaseError("--overload-cost needs --secure or --contingencies.")
        return options | {"overload_cost": chosen_price("--overload-cost", self.overload_cost)}


@dataclass
class Changes:
    """The inputs of `solve` and `solve_many`, under the same names."""

    load: o.Loads = None
    load_scale: o.LoadScale = None
    pmin: o.Pmin = None
    pmax: o.Pmax = None
    availability: o.Availability = None
    cost_scale: o.CostScale = None
    cost_adder: o.CostAdder = None
    emission_price: o.EmissionPrice = None
    unit_on: o.UnitOn = None
    branch_on: o.BranchOn = None
    rating: o.Rating = None
    emergency_rating: o.EmergencyRating = None
    requirement: o.Requirement = None
    bound: o.Bound = None

    def sources(self) -> list[str]:
        """The files that it may read."""
        return [option for options in vars(self).values() for option in options or ()]

    def arguments(self, profile: str | None = None) -> dict[str, Any]:
        """As Python takes them. `profile` is one more of load."""
        given = {name: chosen_values(name, texts) for name, texts in vars(self).items() if texts}
        if profile is None:
            return given
        load = given.pop("load", [])
        return {"load": [profile, *(load if isinstance(load, list) else [load])]} | given


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: with a parameter for each field of a group."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in _parameters(command).items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
        flat += _parameters(groups[name]).values() if name in groups else [parameter]

    @functools.wraps(command)
    def run(**options: Any) -> None:
        for name, group in groups.items():
            options[name] = group(**{f.name: options.pop(f.name) for f in fields(group)})
        command(**options)

    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    vars(run)["__signature__"] = inspect.Signature(
        [one.replace(kind=one.KEYWORD_ONLY) for one in flat]
    )
    return run


def _parameters(function: Any) -> dict[str, inspect.Parameter]:
    return dict(inspect.signature(function, eval_str=True).parameters)
