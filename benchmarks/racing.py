"""edpfast against general solvers, on equal terms."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any

from measuring import Contender, Run, take_turns, timed
from peers import PEERS, Entry
from references import RELATIVE

import edpfast as edp
from edpfast.case.columns import Branch


def fastest(peer: str, runs: Mapping[Any, Run], cost: float, tolerance: float = RELATIVE) -> float:
    """The seconds of a peer's fastest setting, among runs by (peer, setting).

    A setting that misses our cost is left out, with a warning. A peer with none left gets NaN.
    """
    times = []
    for (name, setting), run in runs.items():
        if name == peer and abs(run.cost - cost) <= tolerance * abs(cost):
            times.append(run.seconds)
        elif name == peer:
            warnings.warn(f"{peer} ({setting}) is left out: {run.cost}, not {cost}.", stacklevel=2)
    return min(times, default=math.nan)


class Race:
    """Some peers on one problem, each in all its settings."""

    def __init__(self, case: edp.Case, peers: Mapping[str, Entry], **changes: Any) -> None:
        self.contenders: dict[tuple[str, str], Contender] = {}
        self._targets = {}
        negative_resistance = (case.branch[case.branch[:, Branch.STATUS] > 0, Branch.R] < 0).any()
        for peer, entry in peers.items():
            for setting, run in entry.contenders(case, **changes).items():
                self.contenders[peer, setting] = run
            ours = edp.solve(case, formulation=entry.formulation, **changes)
            # There the cone relaxation is another problem.
            relaxed = peer == "Clarabel" and (negative_resistance or ours.lmp.min() < 0)
            self._targets[peer] = ours.cost, 1e-3 if relaxed else RELATIVE

    def times(self, runs: Mapping[Any, Run]) -> dict[str, float]:
        """By peer, from the runs of `contenders`."""
        return {peer: fastest(peer, runs, *target) for peer, target in self._targets.items()}


def race(
    case: edp.Case, peers: Mapping[str, Entry], samples: int, **changes: Any
) -> dict[str, float]:
    """The median seconds of each peer, and of edpfast from a `Case` to a checked `Dispatch`."""
    others, ours = Race(case, peers, **changes), timed(lambda: edp.solve(case, **changes).cost)
    runs = take_turns({("edpfast", ""): ours} | others.contenders, samples)
    return {"edpfast": runs["edpfast", ""].seconds} | others.times(runs)


def ipopt_cost(case: edp.Case, **changes: Any) -> float:
    """To check an answer whose time is not compared with a peer's."""
    return PEERS["Ipopt"].build(case, "monotone", **changes)().cost
