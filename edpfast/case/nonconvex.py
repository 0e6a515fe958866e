"""Valve points, fuels, prohibited zones and Kron's losses, as further matrices of a case.

`gen_segments` and `gen_zones` start with a unit's row, from 1. A segment's cost is added to the
unit's `gencost`, and a unit's first and last segments reach as far as its limits do.
`gen_losses` is K in loss = [P 1]·K·[P 1]ᵀ, in MW. `gen_emissions` has the segments of emission
curves, as `emissions.py` says.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum
from typing import Any

import numpy as np

from ..array_types import FloatArray
from ..errors import CaseError
from ..text.strings import exact
from .extra_fields import EMISSIONS, LOSSES, SEGMENTS, ZONES
from .tables import CaseTables


class Segment(IntEnum):
    UNIT = 0
    PMIN = 1
    PMAX = 2
    C2 = 3
    C1 = 4
    C0 = 5
    VALVE_E = 6
    VALVE_F = 7
    VALVE_FROM = 8


class Zone(IntEnum):
    UNIT = 0
    FROM = 1
    TO = 2


class EmissionSegment(IntEnum):
    UNIT = 0
    PMIN = 1
    PMAX = 2
    E2 = 3
    E1 = 4
    E0 = 5


_RANGES: dict[str, tuple[type[IntEnum], str]] = {
    SEGMENTS: (Segment, "segment"),
    ZONES: (Zone, "prohibited zone"),
    EMISSIONS: (EmissionSegment, "segment of emissions"),
}


def headers_of_matrix(name: str, width: int) -> list[str]:
    if name == LOSSES:
        return [*(f"unit {k}" for k in range(1, width)), "constant"]
    return [column.name.lower() for column in _RANGES[name][0]]


def checked_matrices(case: CaseTables) -> dict[str, FloatArray]:
    """Read-only copies of those that have rows, with segments and zones in order."""
    matrices = {}
    for name, given in case._nonconvex.items():
        matrix = np.array(given, dtype=np.float64)
        if matrix.size:
            matrix = _losses(case, matrix) if name == LOSSES else _ranges(case, name, matrix)
            matrix.flags.writeable = False
            matrices[name] = matrix
    return matrices


def _losses(case: CaseTables, matrix: FloatArray) -> FloatArray:
    where, size = case._source("gen"), len(case.gen) + 1
    if len(case.bus) > 1 or len(case.branch) or len(case.dcline):
        raise CaseError(
            f"{case.name}: a table of Kron's losses goes with a units table alone. A network has "
            "the losses of its branches, so leave the table out."
        )
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        raise CaseError(f"{where}: {LOSSES} must hold {size} by {size} finite numbers.")
    return (matrix + matrix.T) / 2


def _ranges(case: CaseTables, name: str, matrix: FloatArray) -> FloatArray:
    (columns, noun), count = _RANGES[name], len(case.gen)
    is_shaped = matrix.ndim == 2 and matrix.shape[1] == len(columns)
    if not (is_shaped and np.isin(matrix[:, 0], np.arange(1, count + 1)).all()):
        raise CaseError(
            f"{case._source('gen')}: {name} needs the columns "
            f"{', '.join(headers_of_matrix(name, 0))}, with a unit's row from 1 to {count}."
        )
    matrix = matrix[np.lexsort(matrix[:, 2::-1].T)]
    for bad, what in _range_errors(matrix, noun):
        if bad.any():
            (unit, *own), other = matrix[bad.argmax(), :3], matrix[bad.argmax() - 1, 1:3]
            spans = (f"from {exact(lo)} to {exact(hi)} MW" for lo, hi in (own, other))
            raise case._error("gen", int(unit) - 1, f"has a {noun} {what.format(*spans)}")
    return matrix


def _range_errors(matrix: FloatArray, noun: str) -> Iterator[tuple[Any, str]]:
    unit, lo, hi = matrix.T[:3]
    unusable = np.isnan(matrix).any(axis=1) | np.isinf(matrix[:, 3:]).any(axis=1)
    yield unusable, "{} with NaN or an infinite value."
    is_reversed = lo > hi if noun.startswith("segment") else lo >= hi
    yield is_reversed, "{}. Write its lower end first, then a higher."
    overlaps = np.append(False, (unit[1:] == unit[:-1]) & (lo[1:] < hi[:-1]))
    yield overlaps, "{} that overlaps the one {}. Each must start where the last ends, or later."
