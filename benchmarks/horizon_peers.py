"""General solvers on a day with tight ramps and stores, and edpfast on longer horizons.

The peers get each hour's model of peers.py, a two-sided row for each ramp, and an equation for
each store and hour. Only their own solves are timed. edpfast's time runs from a `Case` in memory
to a checked `Schedule`.
"""

from __future__ import annotations

import math
import statistics
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import workloads  # isort: skip  # before NumPy starts any threads
import numpy as np
from measuring import clocked
from peers import Model, Peer, Run, clarabel_on, highs_on, ipopt_on, piqp_on
from scipy import sparse

import edpfast as edp
from edpfast.horizons.rolling import windows

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from instances import instance

TIGHT = 1  # the seed of `instance`
_FORMULATIONS = {True: "standard", False: edp.Formulation(losses=False)}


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


def edpfast(case: edp.Case, hours: int, losses: bool = True) -> Callable[[], edp.Schedule]:
    given, storage = instance(case.bus, case.gen, hours, TIGHT)
    stored = edp.read_case(case, storage=storage)
    return lambda: edp.Solver(stored, formulation=_FORMULATIONS[losses]).solve_horizon(**given)


def iterations(case: edp.Case, hours: int) -> int:
    given, storage = instance(case.bus, case.gen, hours, TIGHT)
    (solved,) = windows(edp.Solver(case, storage=storage)._horizon(given))
    return int(solved.found._answer.outcome.interior_iterations)


def race(case: edp.Case, samples: int) -> dict[str, float]:
    """The median seconds of edpfast, and of each peer in its faster setting. They take turns.

    A setting that misses our cost is named and left out. A peer with none left gets NaN.
    """
    costs = {losses: edpfast(case, 24, losses)().total_cost for losses in (True, False)}
    lossy, lossless, ours = Day(case, True), Day(case, False), clocked(edpfast(case, 24))
    runs: dict[tuple[str, str], Peer] = {
        ("edpfast", ""): lambda: Run(costs[True], ours()),
        **{("Ipopt", setting): ipopt_on(lossy, setting) for setting in ("monotone", "adaptive")},
        ("PIQP", ""): piqp_on(lossless),
        **{("Clarabel", setting): clarabel_on(lossless, setting) for setting in ("qdldl", "faer")},
        ("HiGHS", ""): highs_on(lossless),
    }
    if lossless.c2.any():  # its method for quadratic costs takes minutes, or gives up
        del runs["HiGHS", ""]
    # Without dense blocks, a factor of a large grid's whole day takes seconds.
    if len(case.bus) > 1000:
        del runs["Clarabel", "qdldl"]
    if len(case.bus) > 1500:
        del runs["PIQP", ""]
    turns = [{key: run() for key, run in runs.items()} for _ in range(samples)]
    times = dict.fromkeys((peer for peer, _ in runs), math.nan)
    for peer, setting in runs:
        cost, wanted = turns[0][peer, setting].cost, costs[peer in ("edpfast", "Ipopt")]
        if math.isclose(cost, wanted, rel_tol=1e-6):
            seconds = statistics.median(turn[peer, setting].seconds for turn in turns)
            times[peer] = float(np.fmin(times[peer], seconds))
        else:
            print(f"{case.name}: {peer} {setting} is left out: {cost} $", file=sys.stderr)
    return times


def rolling_year() -> None:
    """The year's loads, with the tight ramps and the stores of a day."""
    case = workloads.read("case_ACTIVSg2000")
    given, storage = instance(case.bus, case.gen, 1, TIGHT)
    s = edp.Solver(case, storage=storage).solve_horizon(
        load="scenarios_ACTIVSg2000",
        pmin=0,
        ramp_up=given["ramp_up"],
        ramp_down=given["ramp_down"],
        window=24,
        lookahead=12,
    )
    if not s.ok.all():
        sys.exit(s.reason[s.ok.argmin()])
