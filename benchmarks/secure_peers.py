"""General solvers on the secure dispatch, with the constraint generation that edpfast uses.

Each round adds each overloaded branch's worst outage, and a branch has one priced overload. Only
the solver's calls are timed: neither the screen between them, nor building each round's model.
"""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from measuring import Contender, Run
from peers import PEERS, Entry, Model, ipopt_on, piqp_on
from scipy import sparse

import edpfast as edp
from edpfast.case.columns import Branch
from edpfast.network.screening import Screen

OVERLOAD_COST = 1000.0  # $/MWh
TOLERANCE = 1e-6  # pu

Rows = dict[tuple[int, int, float], float]  # the LODF, by branch, outage and the flow's sign
Prepare = Callable[[Model, Any], Contender]  # given a starting point, or None


class Generation:
    """The rounds of one scenario."""

    def __init__(self, case: edp.Case, losses: bool, **changes: Any) -> None:
        self.base = m = Model(case, losses, **changes)
        normal, short, emergency = case.branch[:, Branch.RATE_A : Branch.RATE_A + 3].T
        rating = np.maximum(normal, np.where(emergency > 0, emergency, short))
        self.limit = np.where(rating > 0, rating / case.base_mva, np.inf)
        self.price = OVERLOAD_COST * case.base_mva / m.level
        self.screen = Screen(m.network, m.problem, self.limit, m.on)
        # b·δ by branch is carried·θ − shifted.
        spread = sparse.eye_array(len(m.on), format="csr")[:, m.on] @ sparse.diags_array(m.b)
        self.carried, self.shifted = (spread @ m.across).tocsr(), spread @ m.shift

    def model(self, rows: Rows) -> Model:
        """With ±(F[branch] + LODF·F[outage]) − overload ≤ limit. An overload follows the units."""
        if not rows:
            return self.base
        m, count = copy.copy(self.base), len(rows)
        branch, outage, sign = map(np.array, zip(*rows, strict=True))
        overloaded, owner = np.unique(branch, return_inverse=True)
        lines, added = sparse.eye_array(len(m.on), format="csr"), len(overloaded)
        after = lines[branch] + sparse.diags_array(list(rows.values())) @ lines[outage]
        after = sparse.diags_array(sign) @ after
        m.supply = sparse.hstack((m.supply, sparse.csc_array((len(m.load), added))))
        m.c2, m.c1, m.lo, m.hi = (
            np.append(old, np.full(added, new))
            for old, new in ((m.c2, 0), (m.c1, self.price), (m.lo, 0), (m.hi, np.inf))
        )
        relief = -sparse.eye_array(len(m.c1), format="csr")[len(self.base.c1) + owner]
        m.limits = sparse.vstack((m.limits, after @ self.carried))
        m.unit_limits = sparse.vstack((sparse.csr_array((len(m.low), len(m.c1))), relief))
        m.low = np.append(m.low, np.full(count, -np.inf))
        m.high = np.append(m.high, self.limit[branch] + after @ self.shifted)
        return m

    def broken(self, rows: Rows, x: Any) -> Rows:
        """The rows to add after this solution."""
        outputs, theta = np.split(x, [len(x) - self.base.angles])
        allowed = self.limit + TOLERANCE
        allowed[sorted({branch for branch, _, _ in rows})] += outputs[len(self.base.c1) :]
        worst = self.screen.worst(self.carried @ theta - self.shifted, limit=allowed)
        keys = zip(worst.branch.tolist(), worst.outage.tolist(), np.sign(worst.flow), strict=True)
        return {key: lodf for key, lodf in zip(keys, worst.lodf, strict=True) if key not in rows}

    def rounds(self, prepare: Prepare, rows: Rows, x: Any) -> tuple[list[Contender], Rows, Any]:
        """Each round's solver, and the last one's rows and solution."""
        solvers = []
        while True:
            model = self.model(rows)
            solvers.append(prepare(model, self._start(model, x)))
            cost, _, x = solvers[-1]()
            if math.isnan(cost) or not (new := self.broken(rows, x)):
                return solvers, rows, x
            rows = rows | new

    def _start(self, model: Model, x: Any) -> Any:
        """The outputs and angles of an earlier solution."""
        if x is None:
            return None
        units = len(self.base.c1)
        return np.concatenate((x[:units], np.zeros(len(model.c1) - units), x[-model.angles :]))


def _secured(
    prepare: Prepare, case: edp.Case, losses: bool, before: Any, **changes: Any
) -> Contender:
    """`before` is a load whose rows and solution are kept, as a study keeps them."""
    if changes.pop("contingencies") != "all":
        raise ValueError("The peers study every outage.")
    rows: Rows = {}
    x = None
    if before is not None:
        earlier = Generation(case, losses, **changes | {"load": before})
        _, rows, x = earlier.rounds(prepare, rows, x)
    solvers, _, _ = Generation(case, losses, **changes).rounds(prepare, rows, x)

    def run() -> Run:
        runs = [solver() for solver in solvers]
        return runs[-1]._replace(seconds=sum(each.seconds for each in runs))

    return run


def ipopt(case: edp.Case, mu_strategy: str, before: Any = None, **changes: Any) -> Contender:
    """Each round starts from the solution of the one before, which is faster than from afar."""
    return _secured(lambda m, x: ipopt_on(m, mu_strategy, x), case, True, before, **changes)


def piqp(case: edp.Case, **changes: Any) -> Contender:
    """The lossless problem. PIQP takes no starting point."""
    return _secured(lambda m, _: piqp_on(m), case, False, None, **changes)


SECURE_PEERS = {
    "Ipopt": PEERS["Ipopt"]._replace(build=ipopt),
    "PIQP": PEERS["PIQP"]._replace(build=piqp),
}


def after_an_hour_of(load: Any) -> dict[str, Entry]:
    """Ipopt in the middle of a study."""
    return {"Ipopt": PEERS["Ipopt"]._replace(build=functools.partial(ipopt, before=load))}
