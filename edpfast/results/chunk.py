"""The results of consecutive scenarios, as bare arrays."""

from __future__ import annotations

import warnings
from collections.abc import Container
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array_types import FloatArray, IndexArray
from ..case import Case
from ..case.emissions import emission_curves, has_emissions
from ..case.storage import Storage
from ..errors import EdpError, InfeasibleError
from ..inputs.total_limits import TotalLimits
from ..kernels.model.problem import Flags
from ..kernels.results.readout import Totals
from ..pickles import State

STATUSES = ("solved", "infeasible", "not_converged")
OUTAGE = "outage"  # the name of an index whose scenarios have no order but how bad they are
STORED_TOTALS = "cost losses ohmic peak_price"  # keys of a pickle


class Commitment(NamedTuple):
    """What the steps of a committed schedule have beside `unit_on` and `start_cost`."""

    committable: Flags  # by unit
    was_on: Flags  # by unit, before the horizon's first step


class Optimality(NamedTuple):
    """What the searches for a schedule's windows have proven."""

    gap: FloatArray  # by step: its window's
    bound: float  # in $, on the whole horizon. NaN if that has several windows


class ResultChunk(NamedTuple):
    """The results of consecutive scenarios, NaN where one failed."""

    status: NDArray[np.int8]  # index into STATUSES
    reason: NDArray[np.object_]
    totals: FloatArray  # the fields of `Totals`
    arrays: dict[str, FloatArray]
    hours: FloatArray | None = None  # if they are the steps of a schedule
    commitment: Commitment | None = None
    optimality: Optimality | None = None
    # For the report of a secure study: by scenario, what `RowResults.binding_outages` gives.
    binding: NDArray[np.object_] | None = None
    total_limits: TotalLimits | None = None  # the whole horizon's, if it has any
    unasked: tuple[str, ...] = ()  # the arrays that were kept for the summaries alone

    def total_cost(self, stores: Storage | None) -> float:
        """Of a whole schedule, in $, with any starts, stops, penalties and final value."""
        assert self.hours is not None
        total = float(self.column("cost") @ self.hours + np.sum(self.arrays.get("start_cost", 0)))
        total += self._penalty
        return total + (stores.final_cost(self.arrays["stored"][-1]) if stores else 0.0)

    @property
    def _penalty(self) -> float:
        """For passing the limits of soft totals."""
        if not (limits := self.total_limits):
            return 0.0
        assert self.hours is not None
        values = self.hours @ self.arrays["constraint_value"][:, limits.rows]
        return float(limits.penalty(values).sum())

    def asked_for(self, keep: Container[str]) -> ResultChunk:
        """With a note of what its task has kept beside these."""
        unasked = "emissions" in self.arrays and "emissions" not in keep
        return self._replace(unasked=("emissions",) * unasked)

    def column(self, name: str) -> FloatArray:
        """One of the totals."""
        return self.totals[:, Totals._fields.index(name)]

    def rows(self, chosen: slice) -> ResultChunk:
        arrays = {name: array[chosen] for name, array in self.arrays.items()}
        hours = None if self.hours is None else self.hours[chosen]
        optimality = self.optimality and self.optimality._replace(gap=self.optimality.gap[chosen])
        by_scenario = self.status[chosen], self.reason[chosen], self.totals[chosen]
        binding = None if self.binding is None else self.binding[chosen]
        chunk = ResultChunk(*by_scenario, arrays, hours, self.commitment, optimality, binding)
        return chunk._replace(total_limits=self.total_limits)

    def put(self, chosen: IndexArray | slice, other: ResultChunk) -> None:
        self.status[chosen], self.reason[chosen], self.totals[chosen] = other[:3]
        for name, array in other.arrays.items():
            self.arrays[name][chosen] = array
        if self.optimality and other.optimality:
            self.optimality.gap[chosen] = other.optimality.gap
        if self.binding is not None:
            self.binding[chosen] = other.binding

    def fail(self, rows: int | slice, error: EdpError, reason: str) -> None:
        status = "infeasible" if isinstance(error, InfeasibleError) else "not_converged"
        self.status[rows], self.reason[rows] = STATUSES.index(status), reason
        for array in (self.totals, *self.arrays.values()):
            array[rows] = np.nan

    def emissions(self, case: Case) -> FloatArray | None:
        """By scenario, in t/h. None unless the case has emission curves, and these arrays tell."""
        if not has_emissions(case):
            return None
        by_unit = self.arrays.get("emissions")
        if by_unit is None and "p" in self.arrays:
            curves = emission_curves(case)
            by_unit = curves.at(self.arrays["p"]) if curves.follow_output else None
        return None if by_unit is None else by_unit.sum(axis=1)

    def prices(self) -> FloatArray:
        """Three rows by scenario: the lowest, the median and the highest of the buses' prices."""
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all NaN
            lmp = self.arrays["lmp"]
            return np.array([f(lmp, axis=1) for f in (np.nanmin, np.nanmedian, np.nanmax)])


def restore_chunk(state: State) -> ResultChunk:
    totals = np.column_stack([state["totals"][name] for name in Totals._fields])
    chunk = ResultChunk(state["status"], state["reason"], totals, state["arrays"])
    chunk = chunk._replace(unasked=state.get("unasked", ()))
    if units := state.get("commitment"):
        chunk = chunk._replace(commitment=Commitment(units["committable"], units["was_on"]))
    if proof := units or state.get("optimality"):
        chunk = chunk._replace(optimality=Optimality(proof["gap"], proof["bound"]))
    if limits := state.get("total_limits"):
        chunk = chunk._replace(total_limits=TotalLimits(**limits))
    return chunk


def worst_first(cost: FloatArray) -> IndexArray:
    """The scenarios that failed, and then the rest from the costliest down."""
    return np.argsort(-np.where(np.isnan(cost), np.inf, cost), kind="stable")
