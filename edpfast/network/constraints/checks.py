"""Checks that zones and constraints share."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

from ...errors import CaseError


def number(subject: str, what: str, value: Any, wanted: str, usable: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not usable(value):
        raise CaseError(f"{subject} has {value!r:.40} as {what}, which must be {wanted}.")
    return float(value)


def penalty(subject: str, what: str, cost: Any) -> float:
    """Infinite for a hard limit."""
    if cost is None:
        return math.inf
    return number(subject, what, cost, "a finite number above 0", lambda c: 0 < c < math.inf)
