"""The record of the active-set method's rounds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..core.active_set import Log
from ..kernels.model.problem import AT_MAX, AT_MIN, FREE, Flags
from ..kernels.model.scenario import NO_OWNER
from ..network.network import Network


@dataclass(frozen=True, eq=False)
class Round:
    """A round of the active-set method, and the limits that changed at its end, as rows from 0.

    `mismatch` holds the error before each iteration and after the last.
    """

    to_max: IndexArray
    to_min: IndexArray
    released: IndexArray
    branches_bound: IndexArray
    branches_released: IndexArray
    iterations: int
    factorizations: int
    mismatch: FloatArray


def read_log(network: Network, log: Log) -> tuple[Round, ...]:
    owner, first_line = network.grid.pieces.owner, log.sides.shape[1] - len(network.direction)

    def units(chosen: Flags) -> IndexArray:
        return np.unique(owner[chosen[: len(owner)] & (owner != NO_OWNER)])

    rounds = []
    for r, before in enumerate(log.sides):
        after = log.sides[min(r + 1, len(log.sides) - 1)]
        changed = after != before
        rounds.append(
            Round(
                to_max=units(changed & (after == AT_MAX)),
                to_min=units(changed & (after == AT_MIN)),
                released=units(changed & (after == FREE)),
                branches_bound=np.flatnonzero((changed & (after != FREE))[first_line:]),
                branches_released=np.flatnonzero((changed & (after == FREE))[first_line:]),
                iterations=int(log.iterations[r]),
                factorizations=int(log.factorizations[r]),
                mismatch=log.mismatch[r, : log.iterations[r] + 1],
            )
        )
    return tuple(rounds)
