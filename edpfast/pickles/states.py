"""The format's number, and a case as plain data. Nothing here needs Numba."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from ..case import Case, Origin, Snapshots
from ..case.requirements import Constraint, Reserve
from ..case.storage import Storage
from ..errors import CaseError

FORMAT = 2

State = dict[str, Any]

_REQUIREMENTS = {"reserves": Reserve, "constraints": Constraint}


def numbered(state: State) -> State:
    return {"format": FORMAT} | state


def current(kind: str, state: State) -> State:
    """A stored state in today's format."""
    number = state.get("format") if "_network" not in state and "_whole" not in state else 1
    if number == 1:
        from . import format1

        migrated: State = getattr(format1, kind)(state)
        return migrated
    if number != FORMAT:
        raise CaseError(
            f"This pickle of a {kind} has format {number}, but this edpfast reads formats 1 to "
            f"{FORMAT}. Upgrade edpfast."
        )
    return state


def of_case(case: Case) -> State:
    state = {f.name.lstrip("_"): getattr(case, f.name) for f in fields(case) if f.init}
    state["storage"] = case._storage and dict(vars(case._storage))
    state["snapshots"] = case._snapshots and case._snapshots._asdict()
    state |= {key: [dict(vars(one)) for one in state[key]] for key in _REQUIREMENTS}
    return numbered(state | {"origins": {k: tuple(v) for k, v in case._origins.items()}})


def restore_case(case: Case, state: State) -> None:
    """It is built anew, since a pickled array forgets that it was read-only."""
    state = current("case", state)
    state = state | {"origins": {k: Origin(*v) for k, v in state["origins"].items()}}
    for key, kind in _REQUIREMENTS.items():
        state[key] = tuple(kind(**one) for one in state.get(key, ()))
    if state.get("storage"):
        state["storage"] = Storage(**state["storage"])
    if state.get("snapshots"):
        state["snapshots"] = Snapshots(**state["snapshots"])
    names = {f.name.lstrip("_"): f.name for f in fields(case) if f.init}
    Case.__init__(case, **{name: state[key] for key, name in names.items() if key in state})
