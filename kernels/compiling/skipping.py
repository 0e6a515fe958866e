"""Finding the few entries of a long array that are not zero, sixteen at a time."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numpy.typing import NDArray

from .jit import part
from .lanes import WIDTH, first_lane
from .quads import _emitted_by


def _emit_nonzero(builder: Any, data: Any, k: Any) -> Any:
    kind = ir.VectorType(data.type.pointee, WIDTH)
    values = builder.load(builder.bitcast(builder.gep(data, [k]), kind.as_pointer()), align=1)
    compare = (
        builder.icmp_signed if isinstance(kind.element, ir.IntType) else builder.fcmp_unordered
    )
    flags = compare("!=", values, ir.Constant(kind, None))
    return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))


@_emitted_by(_emit_nonzero, types.int64)
def _nonzero(values: NDArray[Any], k: int) -> int:
    """A bit for each of the WIDTH entries from k on that is not zero."""
    return int((values[k : k + WIDTH] != 0) @ (1 << np.arange(WIDTH)))


@part
def next_nonzero(values: NDArray[Any], k: int) -> int:
    """The first place from k on whose entry is not zero, or the array's length."""
    while k + WIDTH <= len(values):
        found = _nonzero(values, k)
        if found:
            return k + first_lane(found)
        k += WIDTH
    while k < len(values) and values[k] == 0:
        k += 1
    return k
