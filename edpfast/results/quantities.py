"""The arrays of a dispatch, each computed from the solution when it is first read."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..case.columns import REFERENCE_BUS, Bus
from ..case.emissions import emitted
from ..kernels.model.admittance import NO_RATING
from ..kernels.model.problem import AT_MAX, AT_MIN, PRICE, Flags, Problem, Sides, Vector
from ..kernels.model.scenario import Scenarios
from ..kernels.results import multipliers, price_parts, readout
from ..network.augmented import NO_ROWS, RowValues
from ..network.network import Network
from ..network.requirements import NO_PAIRS, ContingencyPairs
from ..network.reserve_zones import DOWN, UP
from ..solving.search_result import SearchResult
from ..solving.shedding import shed_by_bus
from .pieces import PieceResults
from .row_results import RowResults


def _with_known(values: FloatArray, known: FloatArray) -> FloatArray:
    return np.where(np.isnan(known), values, known)


class Quantities:
    """Arrays follow the rows of the user's tables, with those that are switched off."""

    def __init__(
        self,
        network: Network,
        scenario: Scenarios,
        problem: Problem,
        x: Vector,
        side: Sides,
        row_values: RowValues = NO_ROWS,
        pairs: ContingencyPairs = NO_PAIRS,
        search: SearchResult | None = None,
    ) -> None:
        self._network, self._scenario = network, scenario
        self._problem, self._x, self._side = problem, x, side
        self._row_values, self._pairs, self._search = row_values, pairs, search

    @cached_property
    def p(self) -> FloatArray:
        """Output by unit, in MW."""
        p = np.empty(len(self._network.case.gen))
        readout.outputs(self._network.grid, self._scenario, 0, self._problem, self._x, p)
        return _with_known(p, self._search.p) if self._search else p

    @cached_property
    def mu_pmin(self) -> FloatArray:
        """By unit: $/h saved by a MW less of pmin."""
        mu = self._unit_multiplier(AT_MIN)
        return mu + self._row_results.room_price(DOWN) if self._network.has_side_rows else mu

    @cached_property
    def mu_pmax(self) -> FloatArray:
        """By unit: $/h saved by a MW more of pmax."""
        mu = self._unit_multiplier(AT_MAX)
        return mu + self._row_results.room_price(UP) if self._network.has_side_rows else mu

    @cached_property
    def unit_cost(self) -> FloatArray:
        """By unit: what its output costs, in $/h, with its fixed cost, adder and emissions."""
        by_unit = self._by_piece(self._problem).unit_cost[0]
        return _with_known(by_unit, self._search.unit_cost) if self._search else by_unit

    @cached_property
    def revenue(self) -> FloatArray:
        """By unit: its output times the price at its bus, in $/h."""
        return self._worth(self.p, self._network.case._terminals.unit)

    @cached_property
    def curtailment(self) -> FloatArray:
        """By unit: pmax − p in MW, if it runs and even its last MW costs nothing or less; or 0."""
        # The costs of a search's problem include Kron's losses.
        problem = self._network.problem(self._scenario) if self._search else self._problem
        return np.asarray(self._by_piece(problem).curtailment[0])

    @cached_property
    def emissions(self) -> FloatArray:
        """By unit, in t/h. It is 0 for a unit that is off, or has no emission curve."""
        curves, costs, on = (
            self._network.emissions,
            self._network.cost_curves,
            self._scenario.unit_on,
        )
        if not costs or curves.are_polynomials:
            return curves.at(self.p, on[0])
        # Where two fuels meet, it burns the cheaper.
        return emitted(costs.emissions[:, costs.segments_at(self.p, self._scenario)], self.p, on[0])

    @cached_property
    def angle(self) -> FloatArray:
        """By bus, in degrees. Each island's reference bus keeps the case's own angle."""
        theta = np.degrees(self._x[2 * self._network.grid.rank])
        own = self._network.case.bus[:, Bus.VA]
        return self._across_idle_branches(theta - theta[self._reference] + own[self._reference])

    @cached_property
    def shed(self) -> FloatArray:
        """By bus, in MW: unserved load if positive, spilled output if negative."""
        grid = self._network.grid
        return shed_by_bus(self._problem, len(grid.units.bus), self._x)[grid.rank] * grid.base_mva

    @cached_property
    def lmp(self) -> FloatArray:
        """By bus: the cost of a MW more of load, in $/MWh. NaN where no unit can serve it."""
        # More load there may go unserved, and less injection need not be spilled.
        return np.where(self._injects, self._price_of_injection, self._price_of_load)

    @cached_property
    def lmp_energy(self) -> FloatArray:
        """By bus: the price at its island's reference bus."""
        return self._price_parts.energy

    @cached_property
    def lmp_loss(self) -> FloatArray:
        """By bus: the energy price times the marginal losses of serving it from the reference."""
        return self._price_parts.loss

    @cached_property
    def lmp_congestion(self) -> FloatArray:
        """By bus: the rest of the price."""
        return self._price_parts.congestion

    @cached_property
    def loss_factor(self) -> FloatArray:
        """By bus: the MW of losses for a MW more of load there, served from its reference bus."""
        return self._split(np.ones(len(self._problem.load)), congested=True).loss

    @cached_property
    def flow_from(self) -> FloatArray:
        """By branch: the MW that enter it at its `from` bus."""
        return self._end_flows[0]

    @cached_property
    def flow_to(self) -> FloatArray:
        """By branch: the MW that enter it at its `to` bus."""
        return self._end_flows[1]

    @cached_property
    def mu_flow(self) -> FloatArray:
        """By branch: $/h saved by a MW more of rating."""
        return self._branch_multipliers[0]

    @cached_property
    def mu_angle(self) -> FloatArray:
        """By branch: $/h saved by a degree more of its angle limit."""
        return self._branch_multipliers[1]

    @cached_property
    def loading(self) -> FloatArray:
        """By branch: its flow as a share of its rating, so 1 is full. NaN without a rating."""
        return np.where(self._rating < np.inf, self._carried / self._rating, np.nan)

    @cached_property
    def rent(self) -> FloatArray:
        """By branch: what it delivers less what it takes in, each at its bus's price, in $/h."""
        at = self._network.case._terminals
        bought = self._worth(self.flow_from, at.branch_from)
        return self._worth(-self.flow_to, at.branch_to) - bought

    @cached_property
    def dcline_flow(self) -> FloatArray:
        """By DC line: the MW that enter it at its `from` bus."""
        return np.asarray(self._by_piece(self._problem).dcline_flow[0])

    @cached_property
    def reserve(self) -> FloatArray:
        """By unit: the MW that it holds in upward reserve, of all products."""
        return self._row_results.reserve(UP)

    @cached_property
    def reserve_down(self) -> FloatArray:
        """By unit: the MW that it holds in downward reserve, of all products."""
        return self._row_results.reserve(DOWN)

    @cached_property
    def reserve_revenue(self) -> FloatArray:
        """By unit: what the zones' prices pay for its reserve, in $/h. `revenue` leaves it out."""
        return self._row_results.reserve_revenue()

    @cached_property
    def overload(self) -> FloatArray:
        """By branch: the MW by which its worst listed outage takes it over its emergency rating."""
        return self._row_results.overload()

    @cached_property
    def reserve_price(self) -> FloatArray:
        """By reserve zone: the cost of a MW more of its requirement, in $/MWh."""
        return self._row_results.reserve_price()

    @cached_property
    def mu_constraint(self) -> FloatArray:
        """By constraint: $/h saved by a limit that is looser by 1."""
        return self._row_results.constraints()["mu"]

    @cached_property
    def _row_results(self) -> RowResults:
        network, overstated = self._network, 0.0
        if network.caps_emissions and not (curves := network.emissions).are_polynomials:
            # While a cap has no price, pieces of one cost may fill in any order.
            by_piece, on = network.grid.emissions[1], self._scenario.unit_on[0]
            counted = by_piece @ self._outputs[: len(by_piece)] + curves.terms[2, curves.first] @ on
            overstated = float(counted - self.emissions.sum())
        rows = self._row_values, self._pairs
        return RowResults(network, self._scenario, self._problem, *rows, overstated)

    @property
    def _outputs(self) -> Vector:
        """By piece, in pu, without any shedding."""
        return self._x[2 * len(self._problem.load) :][: len(self._network.grid.units.bus)]

    @property
    def _to_dollars_per_mwh(self) -> float:
        return float(self._problem.typical[PRICE]) / self._network.grid.base_mva

    @property
    def _suppliers(self) -> Problem:
        """The problem with every unit that can serve a MW more."""
        return self._problem

    @property
    def _output_price(self) -> FloatArray:
        """By piece, in $/MWh: what side rows charge for a MW more of output."""
        if not self._network.has_side_rows:
            return np.zeros(len(self._outputs))
        return self._row_results.output_price()

    @cached_property
    def _balance_price(self) -> FloatArray:
        """The multipliers of the balances."""
        scratch, prices = np.empty(len(self._problem.load)), np.empty(len(self._problem.load))
        readout.prices(self._network.grid, self._suppliers, self._x, scratch, prices)
        return prices

    @property
    def _shed_price(self) -> float:
        shedding = self._problem.units.c1[len(self._outputs) :]
        return abs(float(shedding[0])) * self._to_dollars_per_mwh if len(shedding) else np.inf

    @property
    def _injects(self) -> Flags:
        """By bus: whether its load is negative."""
        return self._problem.load[self._network.grid.rank] < 0

    @property
    def _price_of_load(self) -> FloatArray:
        return np.minimum(self._balance_price, self._shed_price)

    @property
    def _price_of_injection(self) -> FloatArray:
        return np.maximum(self._balance_price, -self._shed_price)

    def _by_piece(self, problem: Problem) -> PieceResults:
        outputs = self._outputs[None], self.p[None]
        return PieceResults(self._network, self._scenario, [problem], *outputs)

    def _worth(self, power: FloatArray, bus: IndexArray) -> FloatArray:
        """In $/h, at the prices of these buses. No power is worth 0, even without a price."""
        idle = np.isnan(self.lmp[bus]) & (abs(power) <= 1e-9 * self._network.grid.base_mva)
        return np.where(idle, 0.0, self.lmp[bus] * power + 0.0)

    def _unit_multiplier(self, side: int) -> FloatArray:
        network, mu = self._network, np.empty(len(self.p))
        market = multipliers.Market(
            np.array(self.p),
            network.case._terminals.unit.astype(np.intp),
            self._balance_price,
            self._shed_price,
            self._output_price,
        )
        multipliers.of_units(
            network.grid, self._scenario, 0, self._problem, self._x, market, side, mu
        )
        return mu

    @cached_property
    def _branch_multipliers(self) -> tuple[FloatArray, FloatArray]:
        network, (mu_flow, mu_angle) = self._network, np.empty((2, len(self._problem.lines.b)))
        grid = network.grid, network.branches, network.direction, self._scenario.rating[0]
        multipliers.of_branches(*grid, self._problem, self._x, self._side, mu_flow, mu_angle)
        return mu_flow, mu_angle

    @cached_property
    def _price_parts(self) -> price_parts.Parts:
        # Side rows, and the price of shedding, set prices apart as a binding line does.
        congested = self._network.has_side_rows or self._shed_price < np.inf
        congested = congested or price_parts.is_congested(self._problem.lines, self._side)
        return self._split(np.array(self.lmp), congested=congested)

    def _split(self, lmp: FloatArray, *, congested: bool) -> price_parts.Parts:
        network, lines = self._network, self._problem.lines
        queue = price_parts.new_queue(network.pattern, network.grid.rank)
        out = price_parts.Parts(*np.empty((3, 1, len(lmp))))
        price_parts.split(queue, 0, self._reference, lines, self._x, lmp, congested, out)
        price_parts.finish(queue, out)
        return price_parts.Parts(*(table[0] for table in out))

    @cached_property
    def _reference(self) -> IndexArray:
        return self._network.references(self._problem)

    def _across_idle_branches(self, angle: FloatArray) -> FloatArray:
        """Turn the islands that hang on a branch with b = 0 so that its δ is 0."""
        network, at, group = self._network, self._network.case._terminals, self._reference.copy()
        on, kind = self._scenario.branch_on[0], network.case.bus[:, Bus.TYPE]
        for k in np.flatnonzero(on & (group[at.branch_from] != group[at.branch_to])):
            i, j = at.branch_from[k], at.branch_to[k]
            delta = angle[i] - angle[j] - np.degrees(network.branches.shift[k])
            if kind[group[j]] == REFERENCE_BUS:
                i, j, delta = j, i, -delta
            if group[i] != group[j]:
                angle[group == group[j]] += delta
                group[group == group[j]] = group[i]
        return angle

    @cached_property
    def _end_flows(self) -> tuple[FloatArray, FloatArray]:
        network, lines = self._network, self._problem.lines
        at_from, at_to = np.empty((2, len(lines.b)))
        readout.flows(lines, network.direction, network.grid.base_mva, self._x, at_from, at_to)
        return at_from, at_to

    @property
    def _carried(self) -> FloatArray:
        """By branch: the MW that the formulation holds against its rating."""
        if self._network.formulation.limits == "midline":
            return abs(self.flow_from - self.flow_to) / 2
        return np.maximum(abs(self.flow_from), abs(self.flow_to))

    @property
    def _rating(self) -> FloatArray:
        """By branch, in MW: infinite where it has none."""
        stated = self._scenario.rating[0]
        return np.where((stated > 0) & (stated < NO_RATING), stated, np.inf)

    @property
    def _opening(self) -> Flags:
        """By branch: whether its multiplier is that of an upper limit on δ from `from` to `to`."""
        direction = self._network.direction
        return self._x[len(self._x) - len(direction) :] * direction > 0
