"""The Schur complement's factorization, against NumPy's dense solve."""

import numpy as np
import pytest

from edpfast.kernels.compiling.lanes import WIDTH
from edpfast.kernels.horizon import envelope


@pytest.mark.parametrize(("strips", "band", "long_rows"), [(1, 3, 0), (4, 1, 2), (6, 37, 19)])
def test_a_band_with_long_rows_is_solved(strips, band, long_rows):
    rng, size = np.random.default_rng(band), strips * WIDTH
    row, column = np.indices((size, size))
    within = (row > column) & ((row - column <= band) | (row >= size - long_rows))
    lower = np.where(within, rng.normal(size=(size, size)), 0.0)
    dense = lower + lower.T + np.diag(rng.choice([-1, 1], size) * rng.uniform(50, 90, size))
    matrix, columns = envelope.new_envelope(size), []
    for k, rows in enumerate(np.split(np.tril(dense), strips)):
        matrix.first[k] = first = rows.any(axis=0).argmax() & -2
        matrix.origin[k] = len(columns) - first
        columns.extend(rows.T[first : (k + 1) * WIDTH])
    values, right = np.array(columns), rng.normal(size=size)
    matrix.x[:] = right
    envelope.decompose(matrix, values, strips)
    envelope.substitute(matrix, values, strips)
    np.testing.assert_allclose(matrix.x, np.linalg.solve(dense, right), atol=1e-14)
