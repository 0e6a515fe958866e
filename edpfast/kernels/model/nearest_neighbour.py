"""An order for scenarios in which each is much like the one before."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..compiling.jit import kernel


@kernel
def nearest_neighbours(
    points: NDArray[np.float32], order: NDArray[np.intp], distance: NDArray[np.float32]
) -> None:
    """From the first point, always go on to the nearest that is left.

    `points` has a column for each entry of `order`, and both are rearranged. `distance` is scratch.
    """
    patterns = distance.view(np.int32)  # they sort alike, and their minimum vectorises
    for here in range(len(order) - 1):
        left = len(order) - here - 1
        for k in range(left):
            distance[k] = 0.0
        for axis in range(len(points)):
            own, others = points[axis, here], points[axis, here + 1 :]
            for k in range(left):
                distance[k] += (others[k] - own) * (others[k] - own)
        least, best = patterns[0], 0
        for k in range(left):
            least = min(least, patterns[k])
        while patterns[best] != least:
            best += 1
        a, b = here + 1, here + 1 + best
        order[a], order[b] = order[b], order[a]
        for axis in range(len(points)):
            points[axis, a], points[axis, b] = points[axis, b], points[axis, a]
