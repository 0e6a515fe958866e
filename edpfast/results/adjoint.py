"""From weights on a period's results to its unknowns, and from derivatives back to its inputs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..array_types import FloatArray
from ..inputs.ramps import set_by_other_columns
from ..inputs.weights import Weights
from ..kernels.model.problem import AT_MAX, AT_MIN, PRICE, Flags, Vector
from ..kernels.model.scenario import NO_OWNER
from ..kernels.results import multipliers
from ..kernels.results.derivatives import weigh_flows, weigh_outputs
from ..network.augmented import AugmentedProblem
from ..network.constraints.families import by_family, limit_inputs
from ..network.side_rows import stacked
from ..solving.linearisation import Derivatives, Linearisation, lifted
from .gradient import Gradient
from .quantities import Quantities
from .sensitivity import Sensitivity

if TYPE_CHECKING:
    from ..solving.nonconvex.linearisation import LocalCosts

ByInput = dict[str, FloatArray]

_ROUNDING = 1e-7  # of a price


class Adjoint:
    """The chain rule of one period, which may be a step of a window. It solves nothing."""

    _local_costs: LocalCosts | None = None  # after a search

    def __init__(self, period: Quantities) -> None:
        self._period, self._network, self._problem = period, period._network, period._problem
        self._grid, self._scenario = period._network.grid, period._scenario
        self._price_rows = 2 * self._grid.rank.astype(np.intp) + 1
        self._buses = 2 * len(self._price_rows)
        self._pieces = np.flatnonzero(self._grid.pieces.owner != NO_OWNER)
        self._owner = self._grid.pieces.owner[self._pieces]
        # Where the price is shed_cost, more load is shed, or less is spilled, and no more moves.
        # That holds at a bus that sheds all its load too, since that limit rises with the load.
        self._capped = np.empty(0, np.intp)
        if period._shed_price < np.inf:
            price = np.where(period._injects, -period.lmp, period.lmp)
            self._capped = np.flatnonzero(price >= (1 - _ROUNDING) * period._shed_price)

    def on_emissions(self) -> Weights:
        return Weights(p=self._network.emissions.marginal(self._period.p))

    def on_unknowns(self, weights: Weights) -> Vector:
        """The derivative by x of the weighted outputs, prices and flows."""
        period, problem, mw = self._period, self._problem, self._grid.base_mva
        f = np.zeros(len(period._x))
        if weights.p is not None:
            weigh_outputs(problem, self._grid.pieces, weights.p, mw, f)
        if weights.lmp is not None:
            by_bus = np.where(np.isnan(period._balance_price), 0.0, weights.lmp)
            by_bus[self._capped] = 0.0
            f[self._price_rows] = by_bus * period._to_dollars_per_mwh
        if weights.flow_from is not None:
            direction = self._network.direction
            weigh_flows(problem.lines, direction, period._x, weights.flow_from, mw, f)
        return f

    def by_load(self, derivatives: Derivatives, cost: float) -> FloatArray:
        """`cost` is the weight on the period's cost."""
        period = self._period
        load: FloatArray = derivatives.limits.take(self._price_rows) / self._grid.base_mva
        load[np.isnan(period._balance_price)] = np.nan
        if len(self._capped):
            load[self._capped] = cost * period.lmp[self._capped]
        return load

    def by_input(self, derivatives: Derivatives, cost: float, spills: Flags | bool) -> ByInput:
        """With `capacity` for pmax as a limit on output and reserve together.

        A unit that `spills` may spill all its pmax under shed_cost, and any other its pmin.
        """
        load = self.by_load(derivatives, cost)
        by_input = {"load": load, "rating": self._by_rating(derivatives)}
        by_input |= self._by_unit_limits(derivatives, load) | self._by_costs(derivatives, cost)
        by_input["capacity"] = np.zeros(len(self._network.case.gen))
        for name in ("requirement", "bound", "emergency_rating"):
            by_input[name] = np.zeros(getattr(self._scenario, name).shape[1])
        if self._network.has_side_rows:
            self._add_rows(derivatives, by_input)
        if self._period._shed_price < np.inf:
            self._add_shedding(derivatives, cost, spills, by_input)
        return by_input

    def _by_rating(self, derivatives: Derivatives) -> FloatArray:
        network, problem = self._network, self._problem
        side = derivatives.side[len(problem.lo) - len(problem.lines.b) :]
        by_rating = np.zeros(len(side))
        if len(held := np.flatnonzero(side)):
            # What a MW more of rating saves at multipliers of 1 is how far it moves the limit.
            grid = network.grid, network.branches, network.direction, self._scenario.rating[0]
            multipliers.of_branches(
                *grid, problem, side.astype(float), side, by_rating, np.empty(len(side))
            )
            by_limit = derivatives.limits[held - len(side)] * side[held]
            by_rating[held] *= by_limit / problem.typical[PRICE]
        return by_rating

    def _by_unit_limits(self, derivatives: Derivatives, load: FloatArray) -> ByInput:
        """A looser limit moves nothing where no other unit can respond."""
        grid, scenario, by_input = self._grid, self._scenario, {}
        counts = scenario.unit_on[0] & ~np.isnan(load.take(self._network.case._terminals.unit))
        moves = np.empty(len(grid.pieces.owner), bool)
        for name, side in (("pmin", AT_MIN), ("pmax", AT_MAX)):
            limit = getattr(scenario, name)[0]
            multipliers.limiting_pieces(grid, limit, side, derivatives.side, moves)
            by_piece = derivatives.limits[self._buses :][: len(moves)] * moves / grid.base_mva
            # A non-convex unit may be held short of its limit.
            reached = abs(self._period.p - limit) <= 1e-6 * grid.base_mva
            by_input[name] = np.where(counts & reached, self._by_owner(by_piece) + 0.0, 0.0)
        return by_input

    def _by_costs(self, derivatives: Derivatives, cost: float) -> ByInput:
        grid, period = self._grid, self._period
        units, p, on = grid.units, period._outputs, self._scenario.unit_on[0]
        by_slope = derivatives.costs[: len(p)] / self._problem.typical[PRICE]
        adder = self._by_owner(by_slope) * grid.base_mva
        scale = self._by_owner(by_slope * (2 * units.c2 * p + units.c1))
        own_cost = self._by_owner((units.c2 * p + units.c1) * p + grid.pieces.c0) * on
        if local := self._local_costs:
            scale[local.unit], own_cost[local.unit] = adder[local.unit] * local.slope, local.cost
        return {"cost_adder": adder + cost * period.p, "cost_scale": scale + cost * own_cost}

    def _add_rows(self, derivatives: Derivatives, by_input: ByInput) -> None:
        results = self._period._row_results
        families = by_family(results.rows, derivatives.rows)
        for family, inputs in limit_inputs(self._network, self._scenario, results.pairs).items():
            for one in inputs:
                one.add(families[family].value, families[family].row_side, by_input[one.name])

    def _add_shedding(
        self, derivatives: Derivatives, cost: float, spills: Flags | bool, by_input: ByInput
    ) -> None:
        """A limit that forces a unit to give or to draw also sets how much may be let go."""
        period, scenario, bus = self._period, self._scenario, self._network.case._terminals.unit
        price, cap = period._balance_price[bus], period._shed_price
        by_load = derivatives.limits[self._price_rows[bus]] / self._grid.base_mva
        worth = np.where(scenario.unit_on[0], by_load - cost * cap * np.sign(price), 0.0)
        pmin, pmax = scenario.pmin[0], scenario.pmax[0]
        by_input["pmin"] += np.where((price < -cap) & (pmin > 0) & (spills == 0), worth, 0.0)
        by_pmax = np.where(pmax < 0, price > cap, (price < -cap) & spills)
        by_input["pmax"] += np.where(by_pmax, worth, 0.0)

    def _by_owner(self, by_piece: Vector) -> FloatArray:
        count = len(self._network.case.gen)
        return np.bincount(self._owner, by_piece.take(self._pieces), count).astype(float)


class LinearisedPeriod(Adjoint):
    """A period that was solved alone."""

    def __init__(self, period: Quantities) -> None:
        super().__init__(period)
        network, problem, x, side = self._network, self._problem, period._x, period._side
        kron, self._augmentation, pattern = None, None, network.pattern
        if period._search:
            from ..solving.nonconvex import linearisation as nonconvex

            assert network.cost_curves
            self._local_costs = nonconvex.local_costs(network.cost_curves, self._scenario, period.p)
            search, kron = (period._search, self._local_costs), network.cost_curves.losses
            problem, side = nonconvex.local_problem(network, *search, (problem, x, side))
        if network.has_side_rows and (families := list(period._row_results.rows.values())):
            self._augmentation = augmentation = AugmentedProblem(problem, rows := stacked(families))
            x, side = augmentation.lift(x, side, period._row_values, problem.typical[PRICE])
            problem, pattern = augmentation.augment(problem, rows), augmentation.pattern
        if kron is None:
            self._equations = Linearisation(problem, x, side, pattern)
        else:
            self._equations = nonconvex.KronLinearisation(problem, x, side, network, kron)

    def gradient(self, weights: Weights, is_step: bool = False) -> Gradient:
        """A step of a schedule has what binds as its own limits."""
        by_input = self.by_input(self._derivatives(weights), weights.cost, spills=False)
        by_input["pmax"] += by_input.pop("capacity")
        if not is_step:
            for name, idle in set_by_other_columns(self._network.case, self._scenario):
                by_input[name][idle] = 0.0
        return Gradient(**by_input)

    def marginal_emissions(self) -> FloatArray:
        return self.by_load(self._derivatives(self.on_emissions()), 0.0)

    def sensitivity(self, bus: int) -> Sensitivity:
        """To the load in this row."""
        period, augmentation = self._period, self._augmentation
        f = np.zeros(len(period._x))
        f[self._price_rows[bus]] = 0.0 if bus in self._capped else -1.0
        d = self._equations.solve(lifted(augmentation, f))
        if augmentation:
            d = augmentation.restrict(d, self._equations.side, 1.0)[0]
        lmp = d[self._price_rows] * period._to_dollars_per_mwh / self._grid.base_mva
        lmp[np.isnan(period.lmp)] = np.nan
        lmp[self._capped] = 0.0
        return Sensitivity(self._by_owner(d[self._buses :]), lmp)

    def _derivatives(self, weights: Weights) -> Derivatives:
        f = lifted(self._augmentation, self.on_unknowns(weights))
        return self._equations.derivatives(f, weights.cost).restricted(self._augmentation)
