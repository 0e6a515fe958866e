"""Places for the buses of a diagram, from the connections alone. A branch is about 1 long."""

from __future__ import annotations

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from ..array_types import FloatArray, IndexArray

_LANDMARKS = 200  # the most buses that Kamada and Kawai's layout gets: its work grows as n²
_SMOOTHINGS = 30
_GAP = 1.5  # between islands


def place_buses(count: int, ends: IndexArray) -> FloatArray:
    """x and y by bus, for connections with these two ends. The same grid gets the same places."""
    ends = ends[ends[:, 0] != ends[:, 1]]
    links = sparse.csr_matrix((np.ones(len(ends)), tuple(ends.T)), shape=(count, count))
    links = (links + links.T).sign()
    _, island = csgraph.connected_components(links)
    order = np.argsort(island, kind="stable")
    islands = sorted(np.split(order, np.cumsum(np.bincount(island))[:-1]), key=len, reverse=True)
    places = np.empty((count, 2))
    places[np.concatenate(islands)] = _side_by_side(
        [
            _island(links[rows][:, rows]) if len(rows) > 2 else _in_a_row(len(rows))
            for rows in islands
        ]
    )
    return places


def _in_a_row(count: int) -> FloatArray:
    return np.column_stack((np.arange(count), np.zeros(count)))


def _island(links: sparse.csr_matrix) -> FloatArray:
    marks, hops = _landmarks(links)
    # Classical scaling of the distances is a start that is already untangled.
    squares = hops**2 - (hops**2).mean(axis=0)
    sizes, axes = np.linalg.eigh((squares.mean(axis=1)[:, None] - squares) / 2)
    start = axes[:, :-3:-1] * np.sqrt(abs(sizes[:-3:-1]))
    start += np.random.default_rng(0).normal(0, 0.05, start.shape)  # twins must not coincide
    distances = {i: dict(enumerate(row)) for i, row in enumerate(hops.tolist())}
    found = nx.kamada_kawai_layout(nx.empty_graph(len(marks)), distances, dict(enumerate(start)))
    places = np.array(list(found.values()))
    places *= hops.sum() / np.linalg.norm(places[:, None] - places, axis=2).sum()
    return _between(links, marks, places)


def _landmarks(links: sparse.csr_matrix) -> tuple[IndexArray, FloatArray]:
    """Buses that are spread over an island, each the farthest from those before, and their hops."""
    marks, hops, nearest = [], [], np.full(links.shape[0], np.inf)
    for _ in range(min(_LANDMARKS, len(nearest))):
        marks.append(int(nearest.argmax()))
        hops.append(csgraph.dijkstra(links, indices=marks[-1], unweighted=True).astype(np.float32))
        nearest = np.minimum(nearest, hops[-1])
    return np.array(marks), np.array([row[marks] for row in hops], float)


def _between(links: sparse.csr_matrix, marks: IndexArray, at_marks: FloatArray) -> FloatArray:
    """All the buses, hung between the landmarks on springs of length 1."""
    places = np.random.default_rng(0).normal(size=(links.shape[0], 2))
    places[marks] = at_marks
    rest = np.setdiff1d(np.arange(len(places)), marks)
    if not len(rest):
        return places
    laplacian, (i, j) = csgraph.laplacian(links).tocsr()[rest], links.nonzero()
    factors, held = splu(laplacian[:, rest].tocsc()), laplacian[:, marks] @ at_marks
    for _ in range(_SMOOTHINGS):  # stress majorization: L·x = Σ unit vectors along the links
        along = places[i] - places[j]
        along /= np.maximum(np.hypot(*along.T), 1e-9)[:, None]
        push = np.column_stack([np.bincount(i, part, len(places)) for part in along.T])
        places[rest] = factors.solve(push[rest] - held)
    return places


def _side_by_side(islands: list[FloatArray]) -> FloatArray:
    """The islands in rows, from the top left."""
    sizes = np.array([np.ptp(island, axis=0) + _GAP for island in islands])
    width = max(sizes[:, 0].max(), np.sqrt(2 * sizes.prod(axis=1).sum()))
    placed, left, top, height = [], 0.0, 0.0, 0.0
    for island, size in zip(islands, sizes, strict=True):
        if left + size[0] > width:
            left, top, height = 0.0, top - height, 0.0
        placed.append(island + np.array([left - island[:, 0].min(), top - island[:, 1].max()]))
        left, height = left + size[0], max(height, size[1])
    return np.concatenate(placed)
