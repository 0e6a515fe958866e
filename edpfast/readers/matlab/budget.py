"""What a file may ask for, and the errors that stop it."""

from __future__ import annotations

MAX_NESTING = 32  # brackets, blocks or calls inside one another
MAX_ELEMENTS = 50_000_000  # in one array
MAX_TOKENS = 3_000_000  # outside plain blocks of numbers or names

# A step is one operation, or the handling of 200 array elements. A larger file gets more.
_FREE_STEPS, _MAX_STEPS, _CHARACTERS_A_STEP, _ELEMENTS_A_STEP = 500_000, 5_000_000, 8, 200


class MatlabError(Exception):
    """Code that is wrong, or that is beyond this reader. The place is filled in on the way up."""

    def __init__(self, what: str, line: int = 0) -> None:
        super().__init__(what)
        self.line = line
        self.source = ""

    def with_location(self) -> str:
        where = f"{self.source}, line {self.line}" if self.line else self.source
        return f"{where}: {self}"


class FatalError(MatlabError):
    """Ends the reading, even in a statement that sets only a field of no use to us."""


class LimitError(FatalError):
    """One of the limits was passed."""


class Budget:
    """The work left for one case, with the cases that it loads."""

    def __init__(self) -> None:
        self._allowed = _FREE_STEPS
        self._spent = 0.0
        self._tokens = 0

    def allow_for(self, text: str) -> None:
        self._allowed = min(self._allowed + len(text) // _CHARACTERS_A_STEP, _MAX_STEPS)

    def spend(self, elements: int = 0) -> None:
        self._spent += 1 + elements / _ELEMENTS_A_STEP
        if self._spent > self._allowed:
            raise LimitError(
                f"the file computes more than its limit of {self._allowed:,} steps. If no loop "
                "is endless, load the case in MATLAB or Octave and write it out with savecase."
            )

    def count_token(self) -> None:
        self._tokens += 1
        if self._tokens > MAX_TOKENS:
            raise LimitError(
                f"the code passes the limit of {MAX_TOKENS:,} tokens outside plain tables. "
                "Load the case in MATLAB or Octave and write it out with savecase."
            )


def check_size(rows: float, columns: float) -> None:
    """Refuse an array before it is allocated."""
    if max(rows, 1) * max(columns, 1) > MAX_ELEMENTS:
        raise LimitError(
            f"an array of {rows:.10g} by {columns:.10g} is too large: "
            f"the limit is {MAX_ELEMENTS:,} elements."
        )


def too_deep() -> LimitError:
    return LimitError(f"brackets, blocks or calls are nested past the limit of {MAX_NESTING}.")
