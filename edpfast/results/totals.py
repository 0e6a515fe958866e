"""Running totals of a study or a schedule. They are gathered by chunk, with no array by bus."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..array_types import FloatArray
from ..case import Case
from ..inputs.total_limits import TotalLimits
from .chunk import Commitment, ResultChunk
from .columns import objects

if TYPE_CHECKING:
    import pandas as pd


class CommitmentTotals:
    """Over the solved steps of a committed schedule."""

    def __init__(self, first: Commitment) -> None:
        self.starts, self.stops, self.start_cost = np.zeros((3, len(first.was_on)))  # by unit
        self.committable = first.committable
        self.fewest, self.most = len(first.was_on), 0  # of the committable units that run
        self._latest = first.was_on.astype(float)

    def add(self, chunk: ResultChunk, repeats: FloatArray) -> None:
        """`repeats` says by step how often it counts."""
        from .commitment import switches

        on, ok = chunk.arrays["unit_on"], chunk.status == 0
        changes, self._latest = switches(self._latest, on), on[-1].copy()
        self.starts += repeats @ (changes > 0)
        self.stops += repeats @ (changes < 0)
        self.start_cost += repeats[ok] @ chunk.arrays["start_cost"][ok]
        running = on[ok][:, self.committable].sum(axis=1)
        self.fewest = int(running.min(initial=self.fewest))
        self.most = int(running.max(initial=self.most))


class StudyTotals:
    """`add` each chunk in order. If the chunks have `hours`, they are the steps of a schedule.

    `hours` says what each scenario stands for in the sums. By default that is a step's length.
    """

    def __init__(self, case: Case, index: pd.Index, hours: FloatArray | None = None) -> None:
        self.case, self.index, self.done, self.timed = case, index, 0, False
        self.status = np.zeros(len(index), np.int8)
        self.reason = np.full(len(index), "", dtype=object)
        self.cost, self.losses, self.shed, self.emissions = np.full((4, len(index)), np.nan)
        self.hours = np.full(len(index), np.nan) if hours is None else hours.copy()
        self.lowest, self.highest = np.inf, -np.inf  # prices
        # By store, in MWh.
        self.charged, self.discharged, self.spilled = np.zeros((3, len(case._storage or ())))
        self.left = case._storage.initial.copy() if case._storage else np.zeros(0)
        self.commitment: CommitmentTotals | None = None
        self._limits = TotalLimits()
        # By constraint, over the whole horizon: its value and its price times the hours, and those.
        self._sums = np.zeros((3, len(case._constraints)))
        self.gap = np.nan  # the worst window's
        self.bound: float | None = None  # after a search, as in `Optimality`

    @staticmethod
    def of(case: Case, index: pd.Index, results: ResultChunk) -> StudyTotals:
        """From all the results at once."""
        totals = StudyTotals(case, index)
        totals.add(results)
        return totals

    @property
    def noun(self) -> str:
        return "step" if self.timed else "scenario"

    @property
    def total_cost(self) -> float:
        """In $. NaN unless every step was solved."""
        return np.nan if np.isnan(self.cost).any() else self.solved_cost

    @property
    def solved_cost(self) -> float:
        """In $, over the steps that were solved."""
        ok = ~np.isnan(self.cost)
        running = float(self.cost[ok] @ self.hours[ok])
        return running + self.start_cost + self.final_cost + self.penalty

    @property
    def start_cost(self) -> float:
        return float(self.commitment.start_cost.sum()) if self.commitment else 0.0

    @property
    def final_cost(self) -> float:
        """In $: the `final_value` of what the stores have lost so far."""
        stores = self.case._storage
        return stores.final_cost(self.left) if stores and self.timed else 0.0

    @property
    def penalty(self) -> float:
        """In $, for passing the limits of soft totals. It is 0 until every step is solved."""
        return float(np.nansum(self.total_constraints()["penalty"]))

    def total_constraints(self) -> dict[str, Any]:
        """A table by total. Its results are NaN unless every step was solved."""
        limits, known = self._limits, 1.0 if self.done == len(self.index) else np.nan
        value, paid, hours = known * self._sums[:, limits.rows]
        return {
            "constraint": objects(self.case._constraints[row].name for row in limits.rows),
            "value": value,
            "lower": limits.lower,
            "upper": limits.upper,
            "penalty": limits.penalty(value),
            "mu": paid / hours,
        }

    def next_rows(self, chunk: ResultChunk) -> slice:
        return slice(self.done, self.done + len(chunk.status))

    def add(self, chunk: ResultChunk) -> None:
        rows, arrays = self.next_rows(chunk), chunk.arrays
        self.status[rows], self.reason[rows] = chunk.status, chunk.reason
        self.cost[rows], self.losses[rows] = chunk.column("cost"), chunk.column("losses")
        if (emissions := chunk.emissions(self.case)) is not None:
            self.emissions[rows] = emissions
        if "shed" in arrays:
            self.shed[rows] = abs(arrays["shed"]).sum(axis=1)
        if "lmp" in arrays:
            self.lowest = np.fmin.reduce(arrays["lmp"], axis=None, initial=self.lowest)
            self.highest = np.fmax.reduce(arrays["lmp"], axis=None, initial=self.highest)
        if chunk.hours is not None:
            self.timed, hours = True, self.hours[rows]
            np.copyto(hours, chunk.hours, where=np.isnan(hours))
            if "stored" in arrays and (ok := chunk.status == 0).any():
                self.charged += hours[ok] @ arrays["charge"][ok]
                self.discharged += hours[ok] @ arrays["discharge"][ok]
                self.spilled += hours[ok] @ arrays["spill"][ok]
                self.left[:] = arrays["stored"][ok][-1]
            if chunk.commitment:
                self.commitment = self.commitment or CommitmentTotals(chunk.commitment)
                self.commitment.add(chunk, hours / chunk.hours)
            if chunk.total_limits:
                rates = np.broadcast_arrays(arrays["constraint_value"], arrays["mu_constraint"], 1)
                self._limits, self._sums = chunk.total_limits, self._sums + chunk.hours @ rates
            if proof := chunk.optimality:
                self.gap = float(np.fmax.reduce(proof.gap, initial=self.gap))
                self.bound = proof.bound
        self.done = rows.stop
