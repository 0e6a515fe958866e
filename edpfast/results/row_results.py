"""What the side rows of a solution say, family by family, in the user's rows and units."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..array_types import FloatArray, IndexArray
from ..case.labels import LabelIndex
from ..case.requirements import product_key
from ..kernels.model.problem import FREE, Problem, Vector
from ..kernels.model.scenario import Scenarios
from ..network.augmented import RowValues
from ..network.constraints.emergency_ratings import emergency_ratings, left_behind
from ..network.constraints.families import by_family, families
from ..network.network import Network
from ..network.requirements import ContingencyPairs
from ..network.side_rows import SideRows
from .columns import Arrays, objects


class RowResults:
    """The rows are made again from the scenario, so a result keeps only their values.

    `overstated` is the t/h by which a row on the emissions exceeds the true ones.
    """

    def __init__(
        self,
        network: Network,
        scenario: Scenarios,
        problem: Problem,
        values: RowValues,
        pairs: ContingencyPairs,
        overstated: float,
    ) -> None:
        self._overstated = overstated
        self._network, self._scenario, self._problem = network, scenario, problem
        self.values, self.pairs, self._mw = values, pairs, network.grid.base_mva

    @cached_property
    def rows(self) -> dict[str, SideRows]:
        return families(self._network, self._scenario, self._problem, self.pairs)

    def reserve(self, direction: int) -> FloatArray:
        """By unit, in MW: the sum of its products."""
        if not (zones := self._network.zones):
            return np.zeros(len(self._network.case.gen))
        own = zones.direction[zones.holdings.product] == direction
        return self._by_unit(zones.holdings.unit[own], self._holdings[own])

    def reserve_by_product(self) -> Arrays:
        """MW by unit, for each product that has a name and is not alone in its direction."""
        zones, columns = self._network.zones, dict[str, NDArray[Any]]()
        if not zones:
            return columns
        for product, first in zip(*np.unique(zones.product, return_index=True), strict=True):
            name, direction = self._network.case._reserves[first].product, zones.direction[product]
            if name and product_key(name) and np.sum(zones.direction == direction) > 1:
                own = zones.holdings.product == product
                header = f"{('reserve', 'reserve_down')[direction]}:{name.strip()}"
                columns[header] = self._by_unit(zones.holdings.unit[own], self._holdings[own])
        return columns

    def reserve_revenue(self) -> FloatArray:
        if not (zones := self._network.zones):
            return np.zeros(len(self._network.case.gen))
        price = self.reserve_price() @ zones.members
        return self._by_unit(zones.holdings.unit, self._holdings * price)

    def reserve_price(self) -> FloatArray:
        count = len(self._network.case._reserves)
        return self._mu("reserves")[:count] / self._mw if count else np.empty(0)

    def room_price(self, direction: int) -> FloatArray:
        """By unit, in $/MWh: what its reserve would gain from a MW more of headroom or footroom."""
        price, zones = np.zeros(len(self._network.case.gen)), self._network.zones
        if zones:
            own = np.flatnonzero(zones.providers.direction == direction)
            mu = self._mu("reserves")[len(zones.requirement) + own]
            price[zones.providers.unit[own]] = mu / self._mw
        return price

    def output_price(self) -> FloatArray:
        """By piece, in $/MWh: what the rows charge for a MW more of output."""
        price = np.zeros(len(self._network.grid.units.bus))
        for name, rows in self.rows.items():
            row, piece, weight = rows.outputs
            np.add.at(price, piece, self._by_family[name].price[row] * weight / self._mw)
        return price

    def overload(self) -> FloatArray:
        overload = np.zeros(len(self._network.case.branch))
        if "outages" in self.rows and len(paid := self._by_family["outages"].variables):
            overload[self.pairs.branch] = paid[self.pairs.place] * self._mw
        return overload

    def reserves(self) -> Arrays:
        zones, stated = self._network.zones, self._network.case._reserves
        return {
            "zone": objects(zone.name for zone in stated),
            "requirement": self._scenario.requirement[0],
            "held": zones.members @ self._holdings if zones else np.empty(0),
            "price": self.reserve_price(),
            "direction": objects(zone.direction for zone in stated),
            "product": objects(zone.product or "" for zone in stated),
        }

    def constraint_values(self) -> FloatArray:
        if not (constraints := self._network.constraints):
            return np.empty(0)
        values = self._by_family["constraints"]
        row, variable, sign = self.rows["constraints"].uses
        beyond = np.bincount(row, -sign * values.variables[variable], len(constraints.size))
        value = values.value + beyond - constraints.emissions * self._overstated
        return np.asarray(value * constraints.size)

    def constraint_sides(self) -> FloatArray:
        """1 where the upper limit has the price, and −1 where the lower has."""
        return np.asarray(np.sign(self._by_family["constraints"].price))

    def constraints(self) -> Arrays:
        value = lower = upper = mu = self.constraint_values()
        if constraints := self._network.constraints:
            mu = self._mu("constraints") / constraints.size
            lower, upper = constraints.step_limits(self._scenario.bound[0])
        names = objects(one.name for one in self._network.case._constraints)
        return {"constraint": names, "value": value, "lower": lower, "upper": upper, "mu": mu}

    def contingencies(self) -> Arrays:
        """The pairs that are at their limit or beyond it, the highest `mu` first."""
        pairs, flow, mu, binding = self.pairs, np.empty(0), np.empty(0), np.empty(0, bool)
        if len(pairs.branch):
            values, mu = self._by_family["outages"], self._mu("outages") / self._mw
            flow = pairs.sign * (values.value * self._mw + self.overload()[pairs.branch])
            binding = values.value >= self.rows["outages"].hi * (1 - 1e-7)
        order = np.flatnonzero(binding)
        order = order[np.lexsort((pairs.outage[order], pairs.branch[order], -mu[order].round(6)))]
        return self._outage_table(pairs.branch[order], pairs.outage[order], flow[order], mu[order])

    def binding_outages(self) -> list[tuple[int, int, float, float]]:
        """The branch, outage, mu and overload of each of those pairs."""
        if not len(self.pairs.branch):
            return []
        table = self.contingencies()
        columns = (table[name].tolist() for name in ("branch", "outage", "mu", "overload"))
        return list(zip(*columns, strict=True))

    def left_behind(self) -> list[int]:
        """The branches with a new rating that bind on the case's own emergency rating."""
        if not len(self.pairs.branch) or self._scenario.rating is self._network.base.rating:
            return []
        return left_behind(self._network.case, self._scenario, self.contingencies()["branch"])

    def screen(self, x: Vector) -> Arrays:
        """Each rated branch's worst outage, the most loaded first."""
        branch, outage, _, flow = self._monitored.worst(self._problem, x)
        values = self.contingencies()
        pairs = zip(values["branch"], values["outage"], strict=True)
        priced = dict(zip(pairs, values["mu"], strict=True))
        mu = np.array([priced.get(pair, 0.0) for pair in zip(branch, outage, strict=True)])
        table = self._outage_table(branch, outage, flow * self._mw, mu)
        order = np.argsort(-(abs(table["flow"]) / table["rating"]).round(9), kind="stable")
        return {name: column[order] for name, column in table.items()}

    def skipped(self) -> tuple[str, ...]:
        """The listed outages that the dispatch is not secured against, each with its reason."""
        if not (contingencies := self._network.contingencies):
            return ()
        name, rows = LabelIndex(self._network.case, "branch").label, self._monitored.skipped
        splitting = (f"{name(row)} would split its island" for row in rows.tolist())
        return (*splitting, *contingencies.left_out)

    @cached_property
    def _by_family(self) -> dict[str, RowValues]:
        return by_family(self.rows, self.values)

    @cached_property
    def _monitored(self) -> Any:
        from ..network.constraints.monitored_set import MonitoredSet

        return MonitoredSet(self._network, self._scenario, self._problem)

    @property
    def _holdings(self) -> FloatArray:
        """In MW."""
        assert self._network.zones
        count = len(self._network.zones.holdings.unit)
        return self._by_family["reserves"].variables[:count] * self._mw

    def _by_unit(self, units: IndexArray, values: FloatArray) -> FloatArray:
        return np.bincount(units, values, len(self._network.case.gen)).astype(float)

    def _mu(self, family: str) -> FloatArray:
        values = self._by_family[family]
        return np.where(values.row_side == FREE, 0.0, abs(values.price))

    def _outage_table(
        self, branch: IndexArray, outage: IndexArray, flow: FloatArray, mu: FloatArray
    ) -> Arrays:
        rating = np.empty(0)
        if len(branch):
            rating = emergency_ratings(self._network.case, self._scenario, branch)[0]
        over = abs(flow) - rating
        return {
            "branch": branch,
            "outage": outage,
            "flow": flow,
            "rating": rating,
            "overload": np.where(over > 1e-7 * self._mw, over, 0.0),
            "mu": mu,
        }
