"""The order in which a study's scenarios are solved.

A study is cut into groups of consecutive scenarios. Each group is ordered so that neighbours are
alike, and then cut into chunks. A chunk starts cold and runs on one worker. None of this depends on
the number of workers, and so neither do the results.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..case.inputs import INPUTS
from ..inputs.study import Changes, Study
from ..kernels.model.nearest_neighbour import nearest_neighbours
from ..network.network import Network

_MIN_CHUNKS = 32  # at least so many where the study allows, to spread over workers
_SHORTEST, _LONGEST = 8, 256  # scenarios of a chunk
_CHUNKS_PER_GROUP = 8
_CHUNK_CELLS, _GROUP_CELLS = 2_000_000, 5_000_000  # scenarios times buses: these bound memory
_RUNS = 16  # of elements, whose sums describe an input
_TOTAL = 3.0  # its weight beside them: the total moves the units along the merit order


class ChunkSizes(NamedTuple):
    """How many scenarios a chunk and a group have."""

    chunk: int
    group: int


def chunk_sizes(network: Network, study: Study, warm: bool) -> ChunkSizes:
    """A group is a single chunk, in the order given, where reordering would gain nothing.

    That is so without warm starts, in a search, and where the branches change: the rows of a secure
    dispatch last only as long as the grid stays the same.
    """
    buses, sample = len(network.case.bus), study.part(0, 2)
    lines_change = any(len(v) > 1 and INPUTS[name].table == "branch" for name, v in sample.items())
    cells = _CHUNK_CELLS if warm and not network.cost_curves else _CHUNK_CELLS // 10
    chunk = max(min(cells // buses, -(-study.size // _MIN_CHUNKS), _LONGEST), _SHORTEST)
    if not warm or network.cost_curves or lines_change:
        return ChunkSizes(chunk, chunk)
    return ChunkSizes(chunk, chunk * max(1, min(_GROUP_CELLS // buses // chunk, _CHUNKS_PER_GROUP)))


def ordered_chunks(changes: Changes, count: int, sizes: ChunkSizes) -> list[IndexArray]:
    """Of one group: each chunk's scenarios, counted from the group's first."""
    order = np.arange(count)
    varying = [values for values in changes.values() if len(values) > 1]
    if sizes.group > sizes.chunk and varying and count > _SHORTEST:
        points = np.ascontiguousarray(np.hstack([*map(_features, varying)]).T, np.float32)
        nearest_neighbours(points, order, np.empty(count, np.float32))
    return [order[start : start + sizes.chunk] for start in range(0, count, sizes.chunk)]


def _features(values: FloatArray) -> FloatArray:
    """A few numbers a scenario, as shares of the input's total, so that inputs can be compared."""
    width, runs = values.shape[1], min(_RUNS, values.shape[1])
    with np.errstate(all="ignore"):
        sums = np.add.reduceat(values, np.arange(runs) * width // runs, axis=1, dtype=float)
        sums[~np.isfinite(sums)] = 0.0  # limits may be infinite
        shares = np.nan_to_num(sums / abs(sums).sum(axis=1).max())
    total: FloatArray = _TOTAL * shares.sum(axis=1, keepdims=True)
    return np.hstack((total, runs**0.5 * shares)) if runs > 1 else total
