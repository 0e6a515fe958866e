"""What a unit's last output and its ramps leave it for one hour."""

from __future__ import annotations

import numpy as np

from ..case import Table


def starts_from(p0: Table, pmin: Table) -> Table:
    """p0, or NaN for a unit that starts: one that made nothing, below its minimum, was off."""
    return np.where((p0 == 0) & (pmin > 0), np.nan, p0)
