"""The one check for shares of capacity that were given where MW or MWh are read."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import warn

_LARGE = 10.0  # beside a smaller capacity, a value below 1 may well be in MW


def warn_of_shares(
    values: ArrayLike,
    capacity: ArrayLike,
    subject: str,
    unit: str = "MW",
    limit: float = 1.0,
    factor: str = "",
) -> None:
    """Warn if a column's values lie from 0 to the limit, beside capacities far above that.

    The two arrays broadcast, and `subject` names the column: "wind.csv: pmax". Zeros, NaN and
    infinite values say nothing either way, and nor do the capacities beside them. `factor` is an
    input that does take shares.
    """
    values, capacity = np.broadcast_arrays(np.asarray(values, float), np.asarray(capacity, float))
    given = np.isfinite(values) & (values != 0) & np.isfinite(capacity)
    values, capacity = values[given], capacity[given]
    if given.any() and ((values > 0) & (values <= limit)).all() and np.median(capacity) >= _LARGE:
        warn(
            f"{subject} is at most {limit:g}, beside up to {capacity.max():,.6g} {unit}. It is "
            f"read in {unit}, but looks like shares (per unit). If so, multiply it by the capacity"
            + (f", or pass it as {factor}." if factor else ".")
        )
