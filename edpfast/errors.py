"""The errors and the warning that edpfast raises."""

from __future__ import annotations

import sys
import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class EdpError(Exception):
    """The base of every error that edpfast raises."""


class CaseError(EdpError, ValueError):
    """A file, a table or an option is wrong. The message says where and what."""


class ConvergenceError(EdpError):
    """The solver stopped short of an optimum. This says nothing about feasibility."""


class InfeasibleError(EdpError):
    """No dispatch meets the loads within the limits.

    Attributes:
        proven: Whether a certificate rules out every dispatch. If not, none was found.
        shortfall: MW short, or in surplus if negative, by bus; in a horizon, by step and bus.
        branches: Rows, from 0, of the branches whose limits stand in the way.
    """

    def __init__(
        self,
        message: str,
        proven: bool,
        shortfall: NDArray[np.float64],
        branches: NDArray[np.intp],
    ) -> None:
        super().__init__(message)
        self.proven = proven
        self.shortfall = shortfall
        self.branches = branches

    def __reduce__(self) -> tuple[type[InfeasibleError], tuple[object, ...]]:
        return type(self), (str(self), self.proven, self.shortfall, self.branches)


class EdpWarning(UserWarning):
    """The answer stands, but something about the data or the model deserves a look."""


def warn(message: str) -> None:
    """An `EdpWarning` that names the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("edpfast."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EdpWarning, stacklevel=level)
