"""The arrays of the master problem, as its rows and its columns come and go."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from ...array_types import FloatArray, IndexArray
from ...kernels.lagrangian import basis, master, simplex
from ...kernels.lagrangian.basis import SLACK, Basis
from ...kernels.lagrangian.master import NONE, Columns, Master, Rows, Variables
from ...kernels.lagrangian.simplex import Candidates, Settings, Simplex
from ...kernels.model.problem import Flags
from ...network import side_rows

_CANDIDATES = 32
_IDLE_COLUMNS = 200  # that the pool keeps, at least, beside one for each unit
_PIVOTS_A_ROW = 20  # before the basis is factored anew
_SLICE = 2e8  # pivots times rows squared, in one compiled call
_INFEASIBLE = 1e-7
_ROUNDING = 1e-10  # of a sum, relative to its terms


@dataclass(eq=False)
class Row:
    """Σ values·quantities against `rhs`. Its price may not be below 0 for ≥, nor above 0 for ≤."""

    quantities: IndexArray
    values: FloatArray
    rhs: float
    floor: float = -np.inf
    ceiling: float = np.inf


class Quantities(Protocol):
    """What the rows are written in: each unit's schedule, and then plain variables."""

    shape: tuple[int, int, int]  # of the schedules: by unit, kind of quantity and step
    variables: side_rows.Variables


class UnitProblems(Protocol):
    weight: float  # no schedule's quantities add up to much more

    def generate_columns(self, master: Master, y: FloatArray, now: int) -> tuple[float, float]:
        """Offer each unit's best schedule. Returns the Lagrangian, and its terms' sizes."""


class MasterProblem:
    """It starts with each unit's best schedule at these prices."""

    def __init__(
        self, model: Quantities, problems: UnitProblems, rows: list[Row], prices: FloatArray
    ) -> None:
        self._model, self._problems, self._scheduled = model, problems, int(np.prod(model.shape))
        units, no_flags = model.shape[0], np.zeros(0, bool)
        self._idle = units + max(_IDLE_COLUMNS, 2 * len(rows))
        self._columns = _new_columns(0, model.shape[1:])
        self._variables = Variables(*model.variables, np.zeros(0), no_flags)
        self._keys = np.full(units, NONE), np.ones(units)
        self._rounds = self._stale = 0
        self.work = 0  # the effort so far, in pivots and schedules
        self.noise = 0.0  # the latest bound's margin for rounding
        self._build(rows)
        reduced = self._variables.cost - (prices @ self._matrix)[self._scheduled :]
        self._variables.value[:] = np.where(reduced < 0, self._variables.hi, self._variables.lo)
        self.generate_columns(prices)
        missing = np.flatnonzero(self._keys[0] == NONE)
        self.unit_without_schedule = int(missing[0]) if len(missing) else None
        if not len(missing):
            self._restart()

    @property
    def prices(self) -> FloatArray:
        return self._simplex.y

    @property
    def slack_is_basic(self) -> Flags:
        return self._basis.slack_basic

    @property
    def columns(self) -> Columns:
        return self._columns

    def slacks(self) -> FloatArray:
        """By row."""
        slacks, own = np.zeros(len(self.rows)), self._basis.kind == SLACK
        slacks[self._basis.member[own]] = self._basis.level[own]
        return slacks

    def quantities(self) -> FloatArray:
        schedules = np.empty(self._model.shape)
        basis.mix(self._master, self._basis, schedules)
        return np.concatenate((schedules.ravel(), self._variables.value))

    def set_rows(self, rows: list[Row]) -> None:
        """The basis carries over if each row that goes has a basic slack."""
        old, slack_basic = self._basis, dict(zip(self.rows, self._basis.slack_basic, strict=True))
        self._build(rows)
        self._basis.slack_basic[:] = [slack_basic.get(row, True) for row in rows]
        self._factor(old)

    def generate_columns(self, prices: FloatArray) -> float:
        """Returns the Lagrangian bound at these prices, less a margin for rounding."""
        self._rounds += 1
        self._make_room()
        value, size = self._problems.generate_columns(self._master, prices, self._rounds)
        self.work += self._model.shape[0]
        self.noise = _ROUNDING * (size + self._model.shape[0])
        return value - self.noise

    def optimise(self, low: FloatArray, high: FloatArray, tolerance: float) -> tuple[float, bool]:
        """With the prices within these limits: the objective, and whether it is the least."""
        rows, size = self._master.rows, max(abs(low).max(initial=1.0), abs(high).max(initial=1.0))
        rows.low[:], rows.high[:] = low, high
        if self._stale > _PIVOTS_A_ROW * len(low):
            self._factor(self._basis)
        penalty = 100 * (size * self._problems.weight + abs(self._columns.cost).max(initial=0.0))
        least = max(tolerance / (1 + self._model.shape[0]), 1e-14 * penalty)
        most = int(min(_SLICE / (1 + len(low)) ** 2, 2e4)) + _CANDIDATES
        settings = Settings(penalty, least, 1e-10 * size, self._rounds, most)
        cost, pivots = simplex.optimise(self._master, self._basis, self._simplex, settings)
        self.work, self._stale = self.work + pivots, self._stale + pivots
        if np.isnan(cost) or basis.set_levels(self._master, self._basis) > _INFEASIBLE:
            self._factor(self._basis)
            return np.inf, False
        return cost, pivots < most

    def _build(self, rows: list[Row]) -> None:
        model, count, units = self._model, len(rows), self._model.shape[0]
        starts = np.cumsum([0, *(len(row.values) for row in rows)])
        quantities = np.concatenate([starts[:0], *(row.quantities for row in rows)])
        values = np.concatenate([np.empty(0), *(row.values for row in rows)])
        shape = count, self._scheduled + len(model.variables.cost)
        self.rows, self._matrix = rows, csr_array((values, quantities, starts), shape)
        matrix, rhs = self._matrix.tocsc(), np.array([row.rhs for row in rows], float)
        entries = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data
        self._grow_variables()
        self._grow_columns(self._idle + 3 * units + count + 1, count)
        own = Rows(*entries, rhs, *np.zeros((2, count)))
        self._master = Master(own, self._columns, self._variables, *self._keys)
        master.set_activities(self._master)
        self._basis, self._simplex = _new_basis(count), _new_simplex(count, units)

    def _grow_variables(self) -> None:
        (cost, lo, hi), (*_, value, basic) = self._model.variables, self._variables
        value = np.concatenate((value, lo[len(value) :]))
        basic = np.concatenate((basic, np.zeros(len(lo) - len(basic), bool)))
        self._variables = Variables(cost, lo, hi, np.where(basic | (value >= hi), value, lo), basic)

    def _grow_columns(self, least: int, rows: int) -> None:
        old = self._columns
        if len(old.unit) < least:
            self._columns = _new_columns(least + rows, self._model.shape[1:])
            for name in ("unit", "schedule", "cost", "banned", "basic", "used"):
                getattr(self._columns, name)[: len(old.unit)] = getattr(old, name)
        self._columns = self._columns._replace(activity=np.empty((len(self._columns.unit), rows)))

    def _make_room(self) -> None:
        """Free the idle columns that have gone unused for longest."""
        columns = self._columns
        if np.count_nonzero(columns.unit == NONE) <= self._model.shape[0]:
            idle = np.flatnonzero((columns.unit != NONE) & ~columns.basic)
            oldest = np.argsort(columns.used[idle], kind="stable")[: len(idle) - self._idle]
            columns.unit[idle[oldest]] = NONE

    def _factor(self, old: Basis) -> None:
        members = old.kind != SLACK
        basis.factor(self._master, self._basis, old.kind[members], old.member[members])
        self.work, self._stale = self.work + len(self.rows), 0
        if not basis.set_levels(self._master, self._basis) <= _INFEASIBLE:
            self._restart()

    def _restart(self) -> None:
        """From the keys and the slacks, which are always feasible."""
        (_, lo, hi, value, basic), columns = self._variables, self._columns
        value[:], basic[:] = np.where(2 * value < lo + hi, lo, hi), False
        columns.basic[:] = False
        columns.basic[self._keys[0]] = True
        basis.factor(self._master, self._basis, *np.empty((2, 0), np.int64))
        basis.set_levels(self._master, self._basis)


def _new_columns(count: int, shape: tuple[int, ...]) -> Columns:
    unit, used, cost = np.full(count, NONE), np.zeros(count, np.int64), np.zeros(count)
    schedule, (banned, basic) = np.empty((count, *shape)), np.zeros((2, count), bool)
    return Columns(unit, schedule, np.empty((count, 0)), cost, banned, basic, used)


def _new_basis(rows: int) -> Basis:
    kind, member, unit = np.zeros((3, rows), np.int64)
    level, lo, hi, entering, direction = np.zeros((5, rows))
    inverse, slack_basic = np.empty((rows, rows)), np.ones(rows, bool)
    return Basis(kind, member, unit, level, lo, hi, inverse, slack_basic, entering, direction)


def _new_simplex(rows: int, units: int) -> Simplex:
    kind, member = np.zeros((2, _CANDIDATES), np.int64)
    sign, gain, least, weight, score = np.zeros((5, _CANDIDATES))
    coefficients = np.empty((rows, _CANDIDATES))
    listed = Candidates(kind, member, sign, gain, least, weight, score, coefficients)
    key_value, key_speed = np.zeros((2, units))
    return Simplex(listed, np.zeros(rows), key_value, key_speed, np.empty(rows + 1, np.int64))
