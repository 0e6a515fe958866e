"""All that follows from a checked answer. `Dispatch` adds the ways to show and write it."""

from __future__ import annotations

import weakref
from functools import cached_property
from typing import Any

import numpy as np

from ..array_types import FloatArray
from ..case.labels import LabelIndex
from ..core.active_set import Log
from ..core.optimise import AUTO, OUTERS, Outcome
from ..core.own_method import method_name
from ..core.status import SOLVED
from ..errors import CaseError
from ..inputs.weights import one_row
from ..kernels.model.problem import PRICE
from ..kernels.model.scenario import Scenarios
from ..kernels.results.readout import Totals
from ..network.augmented import NO_ROWS, RowValues
from ..network.build import network_state, restore_network
from ..network.network import Network
from ..network.requirements import ContingencyPairs
from ..options import Options
from ..pickles import FORMAT_2_INPUTS, State, current, numbered, public_attributes, stored
from ..solving.attempt import Answer
from ..solving.certificates import cost_error, is_convex_at
from ..solving.search_result import SearchResult, relative_gap
from ..solving.shedding import ExtraUnits, with_extra_units
from .adjoint import LinearisedPeriod
from .chunk import STORED_TOTALS
from .gradient import Gradient
from .quantities import Quantities
from .rounds import Round, read_log
from .sensitivity import Sensitivity


class Solution(Quantities):
    _scheduled = False  # whether it is one step of a schedule
    _requested: tuple[str, ...] = ()  # further tables for its printout and files

    def __init__(
        self,
        network: Network,
        scenario: Scenarios,
        answer: Answer,
        totals: Totals,
        options: Options,
    ) -> None:
        point = answer.problem, answer.x, answer.side
        super().__init__(network, scenario, *point, answer.row_values, answer.pairs, answer.search)
        self.cost, self.losses, self._totals = totals.cost, totals.losses, totals
        self.method = method_name(options.method)
        self.outer = "branch-and-bound" if answer.search else list(OUTERS)[answer.outcome.outer]
        self.interior_iterations = answer.outcome.interior_iterations
        self._log, self._tol = answer.log, options.tol

    @cached_property
    def proven_global(self) -> bool:
        """Whether no dispatch can be cheaper, or after a search by more than the gap asked for."""
        if self._search:
            return self._search.proven
        return is_convex_at(self._problem, self._network.pattern, self._x, self._tol)

    @property
    def bound(self) -> float:
        """No dispatch costs less than this, in $/h. It is −inf where nothing is proven."""
        if self._search:
            return self._search.bound
        slack = cost_error(self._problem, self._x, self.cost, self._tol)
        return self.cost - slack if self.proven_global else -np.inf

    @property
    def gap(self) -> float:
        """The cost less the bound, as a share of the cost, or of 1 $/h if that is more."""
        return relative_gap(self.cost, self.bound)

    @property
    def nodes(self) -> int:
        """How many the search visited. 0 where the costs are convex, and need none."""
        return self._search.nodes if self._search else 0

    @cached_property
    def rounds(self) -> tuple[Round, ...]:
        """The rounds of the active-set method that led to this answer."""
        return read_log(self._network, self._log)

    def sensitivity(self, bus: int | str) -> Sensitivity:
        """How outputs and prices move per MW of load at this bus, with the binding set held.

        NaN if the binding limits leave no unit free to serve it.
        """
        case = self._network.case
        naming = LabelIndex(case, "bus")
        if (row := naming.find(bus)) is None:
            raise CaseError(f"{case.name} has no bus {bus!r}. {naming.advice(bus)}")
        return self._linearised.sensitivity(row)

    def gradient(
        self, *, p: Any = None, lmp: Any = None, flow_from: Any = None, cost: Any = None
    ) -> Gradient:
        """The derivative of a weighted sum of results by every input, from one linear solve.

        The limits that bind go on binding, and a unit with a non-convex cost stays on its stretch
        of the curve. Tied units share a change evenly.

        Args:
            p, lmp, flow_from: The weights on those arrays: one number for all, an array, or a
                dict or a Series by label, with 0 for what it leaves out.
            cost: The weight on the cost.

        Returns:
            A `Gradient`, with an array for each input, such as `load`, `pmax` and `cost_adder`.

        Raises:
            CaseError: There are no weights, or they do not fit the case.

        Example:
            >>> import edpfast as edp
            >>> d = edp.solve("silva14", load=280)
            >>> d.gradient(lmp={14: 1.0}).cost_adder.shape
            (5,)
        """
        given = {"p": p, "lmp": lmp, "flow_from": flow_from, "cost": cost}
        return self._linearised.gradient(one_row(self._network.case, given), self._scheduled)

    @cached_property
    def marginal_emissions(self) -> FloatArray:
        """By bus: the t/MWh that a MW more of load emits. NaN where no unit can respond."""
        return self._linearised.marginal_emissions()

    @cached_property
    def _linearised(self) -> LinearisedPeriod:
        return LinearisedPeriod(weakref.proxy(self))  # a circle would keep the factor alive

    def __getstate__(self) -> State:
        network, problem = self._network, self._problem
        rank, direction = network.grid.rank, network.direction
        own, units = len(network.grid.units.bus), len(problem.units.bus)
        buses, p, nu = np.split(self._x, [2 * len(rank), 2 * len(rank) + units])
        added, search = slice(own, units), "p unit_cost c2 c1 bound nodes proven timed_out"
        bus, cost = np.argsort(rank)[problem.units.bus[added]], problem.units.c1[added]
        shedding = {"bus": bus, "cost": cost, "lo": problem.lo[added], "hi": problem.hi[added]}
        scenario = stored(self._scenario, " ".join(Scenarios._fields))
        if not self._scenario.emission_price.any():
            del scenario["emission_price"]
        if np.isnan(scenario["emergency_rating"]).all():
            del scenario["emergency_rating"]
        return numbered(network_state(network), not FORMAT_2_INPUTS.issuperset(scenario)) | {
            "scenario": scenario,
            "scales": problem.typical,
            "shedding": shedding,
            "buses": buses.reshape(-1, 2)[rank],
            "pieces": (p, self._side[:units]),
            "branches": (nu * direction, self._side[units:] * direction.astype(np.int8)),
            "totals": stored(self._totals, STORED_TOTALS),
            "log": stored(self._log, "sides iterations factorizations mismatch"),
            "rows": stored(self._row_values, "value price variables row_side variable_side"),
            "pairs": self._pairs.state(),
            "found": self._search and stored(self._search, search),
            "tol": self._tol,
            "scheduled": self._scheduled,
            **stored(self, "method outer interior_iterations"),
            "attributes": public_attributes(self, but="rounds"),
        }

    def __setstate__(self, state: State) -> None:
        state = current("dispatch", state)
        network = restore_network(state)
        rank, direction = network.grid.rank, network.direction
        scenario = Scenarios(**network.base._asdict() | state["scenario"])
        shedding = ExtraUnits(**state["shedding"])
        problem = with_extra_units(
            network.problem(scenario),
            state["scales"][PRICE],
            shedding._replace(bus=rank[shedding.bus]),
        )._replace(typical=state["scales"])
        (p, unit_side), (nu, line_side) = state["pieces"], state["branches"]
        x = np.concatenate((state["buses"][np.argsort(rank)].ravel(), p, nu * direction))
        side = np.append(unit_side, line_side * direction).astype(np.int8)
        log, outer = Log(**state["log"]), OUTERS.get(state["outer"], AUTO)
        outcome = Outcome(SOLVED, outer, state["interior_iterations"], len(log.sides))
        options = Options(state["method"], "block", state["outer"], state["tol"], None)
        row_values = RowValues(**state["rows"]) if "rows" in state else NO_ROWS
        pairs = ContingencyPairs(**state.get("pairs", {}))
        answer = Answer(problem, x, side, outcome, log, row_values, pairs)
        if search := state.get("found") and SearchResult(**state["found"]):
            answer = answer._replace(problem=search.priced(problem), search=search)
        Solution.__init__(self, network, scenario, answer, Totals(**state["totals"]), options)
        vars(self).update(state["attributes"], _scheduled=state.get("scheduled", False))
