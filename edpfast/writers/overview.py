"""A case at a glance."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..case import Case
from ..case.columns import ISOLATED_BUS, Branch, Bus, DcLine, Gen
from ..text.sections import as_html, facts
from ..text.strings import amount


def case_html(case: Case) -> str:
    served, running = case.bus[:, Bus.TYPE] != ISOLATED_BUS, case.gen[:, Gen.STATUS] > 0
    capacity = sum(case.gen[running & served[case._terminals.unit], Gen.PMAX].tolist())
    values = {
        "Buses": _in_service(served),
        "Units": _in_service(running),
        "Branches": _in_service(case.branch[:, Branch.STATUS] != 0),
    }
    if len(case.dcline):
        values["DC lines"] = _in_service(case.dcline[:, DcLine.STATUS] > 0)
    if case._storage:
        values["Stores"] = f"{len(case._storage):,}"
    values["Load"] = f"{amount(case.bus[served, Bus.PD].sum())} MW"
    values["Capacity"] = f"{amount(capacity)} MW"
    return as_html([facts(f"Case {case.name}", values)])


def _in_service(on: NDArray[np.bool_]) -> str:
    return f"{len(on):,}" + ("" if on.all() else f" ({on.sum():,} in service)")
