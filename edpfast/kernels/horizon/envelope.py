"""LDLᵀ of a symmetric matrix that is dense from each row's first entry to its diagonal.

Rows in the order of time make a band. A budget, or the end of a cyclic store, is one long row.
The rows are stored in strips of WIDTH, column by column, so that a strip's column is one vector.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiling.jit import borrowed, inline, kernel, summing_kernel
from ..compiling.lanes import WIDTH, add_scaled, read, repeated, write
from ..model.problem import Integers, Vector


@borrowed
class Envelope(NamedTuple):
    """The structure of a table of values with WIDTH columns, and scratch."""

    first: Integers  # by strip: its first column, which is even
    origin: Integers  # by strip: where its column 0 would stand
    pivot: Vector  # by row: inverse
    x: Vector  # by row
    strip: Vector  # one strip of −L·D


def new_envelope(rows: int) -> Envelope:
    first, origin = np.empty((2, strips := -(-rows // WIDTH)), np.int64)
    pivot, x = np.empty((2, strips * WIDTH))
    return Envelope(first, origin, pivot, x, np.empty((len(x), WIDTH)))


@inline
def strips_of(rows: int) -> int:
    return (rows + WIDTH - 1) // WIDTH


@inline
def reach(matrix: Envelope, row: int, column: int) -> None:
    """Make room for an entry."""
    matrix.first[row // WIDTH] = min(matrix.first[row // WIDTH], column & -2)


@inline
def add_entry(matrix: Envelope, values: Vector, i: int, j: int, value: float) -> None:
    row, column, width = np.uint64(max(i, j)), min(i, j), np.uint64(WIDTH)
    values[np.uint64(matrix.origin[row // width] + column), row % width] += value


@kernel
def decompose(matrix: Envelope, values: Vector, strips: int) -> None:
    """Leave L below the diagonal. A zero pivot spreads NaN."""
    first, origin, pivot, _, scaled = matrix
    zero, one = repeated(0.0), np.uint64(1)
    for strip in range(strips):
        own, begin = origin[strip], first[strip]
        for j in range(begin, (strip + 1) * WIDTH, 2):  # two columns, to fill the registers
            other, lane = origin[j // WIDTH], np.uint64(j % WIDTH)
            a, b = read(values, own + j), read(values, own + j + 1)
            for k in range(max(begin, first[j // WIDTH]), j):
                column, at = read(scaled, k - begin), np.uint64(other + k)
                a = add_scaled(a, values[at, lane], column)
                b = add_scaled(b, values[at, lane + one], column)
            for k in range(j, j + 2):
                column = add_scaled(zero, -1.0, a)
                write(scaled, k - begin, column)
                if j >= strip * WIDTH:
                    pivot[k] = -1.0 / scaled[k - begin, k % WIDTH]
                write(values, own + k, add_scaled(zero, pivot[k], a))
                a = add_scaled(b, values[other + j, lane + one], column)


@summing_kernel
def substitute(matrix: Envelope, values: Vector, strips: int) -> None:
    """Replace the matrix's x by the solution."""
    first, origin, pivot, x, sums = matrix
    for strip in range(strips):
        own, top, total = origin[strip], strip * WIDTH, repeated(0.0)
        for k in range(first[strip], top):
            total = add_scaled(total, x[np.uint64(k)], read(values, own + k))
        for lane in range(WIDTH):
            write(sums, 0, total)
            x[top + lane] -= sums[0, lane]
            total = add_scaled(total, x[top + lane], read(values, own + top + lane))
    for k in range(strips * WIDTH):
        x[k] *= pivot[k]
    for strip in range(strips - 1, -1, -1):
        own, top = origin[strip], strip * WIDTH
        write(sums, 0, repeated(0.0))
        for k in range(top + WIDTH - 1, top - 1, -1):
            dot = 0.0
            for lane in range(k - top + 1, WIDTH):
                dot += values[np.uint64(own + k), np.uint64(lane)] * sums[0, np.uint64(lane)]
            x[k] = sums[0, k - top] = x[k] - dot
        for k in range(first[strip], top):
            dot = 0.0
            for lane in range(WIDTH):
                dot += values[np.uint64(own + k), lane] * sums[0, lane]
            x[np.uint64(k)] -= dot
