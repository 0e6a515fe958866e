"""An atomic counter for threads. As with quads, the Python body is the definition."""

from __future__ import annotations

import threading

import numpy as np
from llvmlite import ir
from numba.core import types
from numpy.typing import NDArray

from .quads import intrinsic

_lock = threading.Lock()


@intrinsic(lambda b, data: b.atomic_rmw("add", data, ir.IntType(64)(1), "monotonic"), types.int64)
def take(queue: NDArray[np.int64]) -> int:
    """The next number, which no other thread gets. The queue is one entry, and starts at 0."""
    with _lock:
        queue[0] += 1
        return int(queue[0]) - 1
