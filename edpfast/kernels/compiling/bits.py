"""A double as an integer, and back. As with quads, each Python body is the definition."""

from __future__ import annotations

import numpy as np
from llvmlite import ir
from numba.core import types

from .quads import intrinsic


@intrinsic(lambda builder, value: builder.bitcast(value, ir.IntType(64)), types.int64)
def bits(value: float) -> int:
    """Positive doubles sort as their bits do, with NaN last. A maximum of integers vectorises."""
    return int(np.float64(value).view(np.int64))


@intrinsic(lambda builder, pattern: builder.bitcast(pattern, ir.DoubleType()), types.float64)
def double(pattern: int) -> float:
    return np.int64(pattern).view(np.float64)
