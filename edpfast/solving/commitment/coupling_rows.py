"""The rows that tie the units together. Those that seldom bind are made once they are violated."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...kernels.commitment.units import RESERVE, STATUS
from ...kernels.lagrangian.master import NONE
from ...network.constraints.contingencies import outage_rows
from ...network.constraints.emergency_ratings import emergency_ratings
from ...network.constraints.linear import constraint_rows
from ...network.constraints.monitored_set import MonitoredSet
from ...network.constraints.reserves import reserve_rows
from ...network.requirements import ContingencyPairs
from ...network.reserve_zones import ReserveZones
from ...network.side_rows import Entries, SideRows, Variables
from ..constraint_generation import topology
from ..lagrangian.master_problem import Row
from .emissions import FleetEmissions
from .linear_grid import GridTerms, LinearGrid
from .model import Model

_VIOLATED = 1e-8  # pu
_AT_ONCE = 4  # new rows of a kind, in a step
_NO_QUANTITIES = np.empty(0, np.intp)


class CouplingRows:
    def __init__(self, model: Model) -> None:
        self._model, self._steps, self.grid = model, model.steps, LinearGrid(model)
        self._contingencies = model.steps.network.contingencies
        self._terms = dict[Row, GridTerms]()  # of the rows that follow the grid's tangents
        self._known = dict[tuple[object, ...], Row]()
        self._monitored = dict[bytes, MonitoredSet]()
        self._overloads = [dict[int, int]() for _ in model.each]  # by branch: its quantity
        self._emissions = FleetEmissions(model) if model.steps.network.caps_emissions else None
        self.balances = {row: t for t in model.each for row in self._balances(t)}
        """Each with its step."""
        self._values = dict[tuple[int, int], Row]()  # by step and constraint, of the totals
        own = [row for t in model.each for row in self._requirement_rows(t)]
        self.lasting = [*self.balances, *own, *self._energy_rows(), *self._total_rows()]
        self._has_limits = bool(np.isfinite([self.grid.lo, self.grid.hi]).any())

    def violated(self, quantities: FloatArray) -> list[Row]:
        """The worst of the other rows."""
        rows = list(self._spill_limits(quantities))
        rows += self._emissions.violated(quantities, _VIOLATED) if self._emissions else ()
        if self._has_limits or self._contingencies:
            angles = self.grid.angles(quantities)
            rows += self._line_limits(self.grid.deltas(angles))
            for t in self._model.each if self._contingencies else ():
                rows += self._outages(t, angles[t], quantities)
        return rows

    def move_tangents(self, deltas: FloatArray, kept: list[Row]) -> None:
        """Write these rows anew, and forget the others."""
        self.grid.at = np.array([self.grid.tamed(t, at) for t, at in enumerate(deltas)])
        rows = set(kept)
        self._terms = {row: terms for row, terms in self._terms.items() if row in rows}
        self._known = {key: row for key, row in self._known.items() if row in rows}
        for row, terms in self._terms.items():
            self.grid.write(row, terms)

    def loss_cuts(self, deltas: FloatArray, least: float, prices: dict[Row, float]) -> list[Row]:
        """Balances as ≥ rows with tangents here, where the first miss more than `least` of cost."""
        missed, cuts = self.grid.missed_losses(deltas), []
        for balance, t in self.balances.items():
            terms, problem = self._terms[balance], self._steps.problems[t]
            more = missed[t, problem.island[problem.lines.start] == terms.island].sum()
            if more * max(abs(prices.get(balance, 0.0)), 1.0) > least:
                # The balance itself must leave room for those losses.
                hi, k = (
                    self._model.variables.hi,
                    terms.own.quantities[0] - self._model.schedules.size,
                )
                hi[k] = hi[k] if hi[k] > 2 * more else 4 * more
                cut = Row(_NO_QUANTITIES, np.empty(0), 0.0, floor=0.0)
                at = self.grid.tamed(t, deltas[t])
                cuts.append(self.grid.write(cut, terms._replace(own=replace(cut)), at))
        return cuts

    def _on_grid(self, terms: GridTerms) -> Row:
        if terms.island is None and not len(terms.angles.row):
            return terms.own
        row = self.grid.write(replace(terms.own), terms)
        self._terms[row] = terms
        return row

    def _side_row(
        self, t: int, side: SideRows, k: int, uses: IndexArray, emissions: float = 0.0
    ) -> Row:
        """`emissions` is the row's weight on a t/h of them."""
        own = self._model.row(side, k, self._model.pieces[t], uses)
        own = self._emissions.added_to(own, t, emissions) if self._emissions and emissions else own
        angles = Entries._make(part[side.angles.row == k] for part in side.angles)
        return self._on_grid(GridTerms(own, t, angles))

    def _balances(self, t: int) -> Iterator[Row]:
        problem = self._steps.problems[t]
        lossy = problem.lines.start[problem.lines.g != 0]
        buses = np.concatenate((self._model.injections[t].bus, problem.load.nonzero()[0], lossy))
        for island in np.unique(problem.island[buses]).tolist():
            more_losses = self._model.add(Variables(*np.zeros((3, int(self.grid.has_losses)))))
            own = Row(more_losses, -np.ones(len(more_losses)), 0.0)
            yield self._on_grid(GridTerms(own, t, island=island))

    def _requirement_rows(self, t: int) -> Iterator[Row]:
        network, scenario = self._steps.network, self._steps.scenarios[t]
        if zones := network.zones:
            side = reserve_rows(network, scenario, zones)
            uses = self._reserve_quantities(t, zones, side.variables)
            # The units' own rows follow those of the zones. Each unit's schedule keeps to them.
            for k in np.flatnonzero(scenario.requirement[0] > 0).tolist():
                yield self._side_row(t, side, k, uses)
        if constraints := network.constraints:
            side = constraint_rows(network, scenario, self._steps.problems[t], constraints)
            uses = self._model.add_in_step(t, side.variables)
            totals = self._steps.intertemporal.totals
            limited = np.isfinite(side.lo) | np.isfinite(side.hi)
            summed = network.totals[totals.limited]
            side.lo[summed] = side.hi[summed] = 0.0
            for k in np.flatnonzero(np.isfinite(side.lo) | np.isfinite(side.hi)).tolist():
                row = self._side_row(t, side, k, uses, constraints.emissions[k])
                if limited[k] or self._keep_value(t, k, row):
                    yield row

    def _keep_value(self, t: int, k: int, row: Row) -> bool:
        """Of a total in one step, from the row that holds it at 0. Returns whether that is needed.

        A value that follows the grid's tangents gets a variable, which the row then defines.
        """
        if (terms := self._terms.get(row)) is None:
            self._values[t, k] = row
            return False
        value = self._model.add(Variables(np.zeros(1), np.array([-np.inf]), np.array([np.inf])))
        terms.own.quantities = np.append(terms.own.quantities, value)
        terms.own.values = np.append(terms.own.values, -1.0)
        self.grid.write(row, terms)
        self._values[t, k] = Row(value, np.ones(1), 0.0)
        return True

    def _total_rows(self) -> Iterator[Row]:
        model, rows = self._model, self._steps.intertemporal
        if not rows.sizes["totals"]:
            return
        side = rows.totals.limits()
        limits = np.array([side.lo, side.hi])
        largest = len(model.hours) * model.largest + abs(limits[np.isfinite(limits)]).max()
        cost = side.variables.cost * model.hours.max() / model.scale
        uses = model.add(side.variables._replace(cost=cost), largest)
        for k, constraint in enumerate(rows.data.totals.rows[rows.totals.limited].tolist()):
            row = model.row(side, k, _NO_QUANTITIES, uses)
            steps = [self._values[t, constraint] for t in model.each]
            weighted = (
                weight * one.values for weight, one in zip(rows.weights, steps, strict=True)
            )
            row.quantities = np.concatenate([row.quantities, *(one.quantities for one in steps)])
            row.values = np.concatenate([row.values, *weighted])
            row.rhs += rows.weights @ [one.rhs for one in steps]
            yield row

    def _reserve_quantities(self, t: int, zones: ReserveZones, variables: Variables) -> IndexArray:
        model, own = self._model, zones.holdings
        count = len(self._steps.network.case.gen) + model.pieces.shape[1]
        by_unit = np.full((count, len(zones.direction)), NONE)
        by_unit[model.units] = model.schedules[:, RESERVE:STATUS, t]
        shortages = Variables._make(part[len(own.unit) :] for part in variables)
        return np.append(by_unit[own.unit, own.product], model.add_in_step(t, shortages))

    def _energy_rows(self) -> list[Row]:
        """Those of the stores and the budgets."""
        model, steps = self._model, np.array(self._model.each)
        pieces, stores = model.pieces.shape[1] * steps, model.stores.shape[1] * steps
        outputs, rows = np.append(model.pieces, model.stores).astype(np.intp), []
        for side in self._steps.intertemporal.energy_rows(pieces, model.pieces.size + stores):
            uses = model.add_in_step(int(model.hours.argmax()), side.variables)
            rows += [model.row(side, k, outputs, uses) for k in range(len(side.lo))]
        return rows

    def _line_limits(self, deltas: FloatArray) -> Iterator[Row]:
        lines = self._steps.problems[0].lines
        above = lines.scale * deltas - self.grid.hi
        excess = np.maximum(above, self.grid.lo - lines.scale * deltas)
        for t in np.flatnonzero(excess.max(axis=1, initial=0.0) > _VIOLATED).tolist():
            for k in _worst(excess[t]):
                if (key := ("line", t, k, is_above := above[t, k] > 0)) not in self._known:
                    limit = (self.grid.hi if is_above else self.grid.lo)[t, k]
                    rhs = limit + lines.scale[k] * lines.shift[k]
                    prices = (-np.inf, 0.0) if is_above else (0.0, np.inf)
                    ends = np.array([lines.start[k], lines.end[k]])
                    angles = Entries(0 * ends, ends, lines.scale[k] * np.array([1.0, -1.0]))
                    own = Row(_NO_QUANTITIES, np.empty(0), rhs, *prices)
                    self._known[key] = self._on_grid(GridTerms(own, t, angles))
                yield self._known[key]

    def _outages(self, t: int, angles: FloatArray, quantities: FloatArray) -> Iterator[Row]:
        steps = self._steps
        network, scenario, problem = steps.network, steps.scenarios[t], steps.problems[t]
        if (key := topology(scenario)) not in self._monitored:
            self._monitored[key] = MonitoredSet(network, scenario, problem)
        monitored, overloads = self._monitored[key], self._overloads[t]
        monitored.set_ratings(scenario)
        margin = np.full(len(problem.lines.b), _VIOLATED)
        margin[list(overloads)] += quantities[list(overloads.values())]
        found = monitored.violated(problem, angles.repeat(2), margin)
        if not len(found.branch):
            return
        limit = emergency_ratings(network.case, scenario, found.branch)[0]
        for k in _worst(abs(found.flow) - limit / network.grid.base_mva):
            branch, sign = int(found.branch[k]), np.sign(found.flow[[k]])
            if (name := ("outage", t, branch, found.outage[k], sign[0])) not in self._known:
                one = found.branch[[k]], found.outage[[k]], found.lodf[[k]], sign, np.zeros(1, int)
                assert self._contingencies
                cost = self._contingencies.overload_cost
                side = outage_rows(network, problem, ContingencyPairs(*one), limit[[k]], cost)
                if cost and branch not in overloads:
                    overloads[branch] = self._model.add_in_step(t, side.variables)[0]
                uses = np.array([overloads.get(branch, NONE)])
                self._known[name] = self._side_row(t, side, 0, uses)
            yield self._known[name]

    def _spill_limits(self, quantities: FloatArray) -> Iterator[Row]:
        """A bus may spill only for those of its units that are on."""
        model, network = self._model, self._steps.network
        for t, spills in enumerate(model.spills):
            for k in np.flatnonzero(quantities[spills.unit] < -_VIOLATED).tolist():
                if (key := ("spill", t, k)) not in self._known:
                    own = np.flatnonzero(model.units < len(network.case.gen))
                    buses = network.grid.rank[network.case._terminals.unit[model.units[own]]]
                    own = own[buses == spills.bus[k]]
                    each = self._steps.intertemporal.spillable[t, model.units[own]]
                    each = each / network.grid.base_mva
                    least = model.variables.lo[spills.unit[k] - model.schedules.size] + each.sum()
                    named = np.append(model.schedules[own, STATUS, t], spills.unit[k])
                    self._known[key] = Row(named, np.append(each, 1.0), least, floor=0.0)
                row = self._known[key]
                if row.values @ quantities[row.quantities] < row.rhs - _VIOLATED:
                    yield row


def _worst(excess: FloatArray) -> list[int]:
    over = np.flatnonzero(excess > _VIOLATED)
    worst: list[int] = over[np.argsort(-excess[over], kind="stable")[:_AT_ONCE]].tolist()
    return worst
