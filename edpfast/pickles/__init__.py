"""The format of pickles, and the migration of older ones. Each public class writes its own state.

A pickle names the public class, and holds a dict of plain data with a format number. Arrays follow
the user's rows, so no later change of the ordering or of a kernel's layout can spoil it. Keys are
spelt out, so that renaming a field cannot change them unnoticed.
"""

from typing import Any

from ..errors import CaseError

FORMAT = 2
# With something that a release of format 2 would drop unnoticed, such as a commitment. It refuses.
EXTENDED_FORMAT = 3
FORMAT_2_INPUTS = frozenset(
    {"load", "pmin", "pmax", "cost_scale", "cost_adder", "unit_on", "branch_on", "rating"}
    | {"requirement", "bound"}
)

State = dict[str, Any]


def stored(record: object, keys: str) -> State:
    """The attributes with these names, which have blanks between them."""
    return {key: getattr(record, key) for key in keys.split()}


def public_attributes(result: object, but: str = "") -> State:
    """With any that the user has set."""
    return {k: value for k, value in vars(result).items() if k[0] != "_" and k != but}


def numbered(state: State, extended: bool = False) -> State:
    """A state that is extended already stays so."""
    return state | {"format": EXTENDED_FORMAT if extended or is_extended(state) else FORMAT}


def is_extended(state: State | None) -> bool:
    return bool(state and state.get("format") == EXTENDED_FORMAT)


def current(kind: str, state: State) -> State:
    """A stored state in today's format."""
    if "_network" in state or "_whole" in state:
        from .format_1 import MIGRATIONS

        return MIGRATIONS[kind](state)
    if (number := state.get("format")) not in (FORMAT, EXTENDED_FORMAT):
        raise CaseError(
            f"This pickle of a {kind} has format {number}, but this edpfast reads formats 1 to "
            f"{EXTENDED_FORMAT}. Upgrade edpfast."
        )
    return state
