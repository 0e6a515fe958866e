"""General solvers on a day with tight ramps and stores.

The peers get each hour's model of peers.py, a two-sided row for each ramp, and an equation for
each store and hour. Only their own solves are timed.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from instances import instance
from measuring import Contender
from peers import PEERS, Model, clarabel_on, highs_on, ipopt_on, piqp_on
from scipy import sparse
from workloads import TIGHT

import edpfast as edp


class Day(Model):
    """Each hour's outputs are followed by its stores' charging, discharging and levels."""

    def __init__(self, case: edp.Case, losses: bool) -> None:
        given, storage = instance(case.bus, case.gen, 24, TIGHT)
        hours = [Model(case, losses, load=load) for load in given["load"]]
        first, count, mw = hours[0], len(storage["bus"]), case.base_mva
        self.level, self.constant = first.level, sum(m.constant for m in hours)
        stores = edp.read_case(case, storage=storage)._storage
        at = sparse.eye_array(len(first.load), format="csc")[:, first.network.grid.rank[stores.bus]]
        each, zeros = sparse.eye_array(24), np.zeros(3 * count)
        self.supply = sparse.kron(each, sparse.hstack((first.supply, -at, at, 0 * at)), "csc")
        for name in ("c2", "c1"):
            costs = (getattr(m, name) * m.level / self.level for m in hours)
            setattr(self, name, np.concatenate([np.append(cost, zeros) for cost in costs]))
        most = np.concatenate((stores.power, stores.power, stores.energy)) / mw
        self.lo, self.hi = (
            np.tile(np.append(*k), 24) for k in ((first.lo, zeros), (first.hi, most))
        )
        self.lo[-count:] = stores.final / mw
        for name in ("load", "b", "g", "shift", "low", "high"):
            setattr(self, name, np.concatenate([getattr(m, name) for m in hours]))
        for name in ("incidence", "across", "limits"):
            setattr(self, name, sparse.kron(each, getattr(first, name), "csr"))
        self.angles, self.unit_limits = (
            24 * first.angles,
            sparse.csr_array((len(self.low), len(self.lo))),
        )
        self._add_ramps(first, given, mw)
        self._add_balances(first, stores, mw)
        self.supply.eliminate_zeros()

    def _add_ramps(self, hour: Model, given: dict[str, Any], mw: float) -> None:
        owner, problem = hour.network.grid.pieces.owner, hour.problem
        free = (problem.lo < problem.hi)[: len(owner)]
        units = np.flatnonzero(np.isfinite(given["ramp_up"]))
        pieces = owner == units[:, None]
        outputs = np.zeros((len(units), len(self.lo) // 24))
        outputs[:, : free.sum()] = pieces[:, free]
        before = np.zeros((24, len(units)))
        before[0] = given["p0"][units] / mw - pieces[:, ~free] @ problem.lo[: len(owner)][~free]
        steps = sparse.eye_array(24) - sparse.eye_array(24, k=-1)
        rows = sparse.kron(steps, sparse.csr_array(outputs), "csr")
        self.unit_limits = sparse.vstack((self.unit_limits, rows))
        self.limits = sparse.vstack((self.limits, sparse.csr_array((before.size, self.angles))))
        self.low = np.append(self.low, before - given["ramp_down"][units] / mw)
        self.high = np.append(self.high, before + given["ramp_up"][units] / mw)

    def _add_balances(self, hour: Model, stores: Any, mw: float) -> None:
        """As buses without lines, so that every peer takes them for equations."""
        count = len(stores)
        nothing, one = np.zeros((count, len(hour.lo))), np.eye(count)
        now = np.hstack((nothing, -one * stores.eff_charge, one / stores.eff_discharge, one))
        before = np.hstack((nothing, 0 * one, 0 * one, one))
        rows = sparse.kron(sparse.eye_array(24), sparse.csr_array(now), "csr")
        rows -= sparse.kron(sparse.eye_array(24, k=-1), sparse.csr_array(before), "csr")
        self.supply = sparse.vstack((self.supply, rows), "csc")
        self.load = np.concatenate((self.load, stores.initial / mw, np.zeros(23 * count)))
        padding = sparse.csr_array((len(self.b), 24 * count))
        self.incidence = sparse.hstack((self.incidence, padding), "csr")


def contenders(case: edp.Case) -> dict[tuple[str, str], Contender]:
    """By peer and setting, without those that take many minutes. Only Ipopt has the losses."""
    lossy, lossless, buses = Day(case, True), Day(case, False), len(case.bus)
    runs = {("Ipopt", setting): ipopt_on(lossy, setting) for setting in PEERS["Ipopt"].settings}
    runs["Clarabel", "faer"] = clarabel_on(lossless, "faer")
    # Without dense blocks, a factor of a large grid's whole day takes seconds.
    if buses <= 1000:
        runs["Clarabel", "qdldl"] = clarabel_on(lossless, "qdldl")
    if buses <= 1500:
        runs["PIQP", "default"] = piqp_on(lossless)
    if not lossless.c2.any():  # its method for quadratic costs takes minutes, or gives up
        runs["HiGHS", "default"] = highs_on(lossless)
    return runs
