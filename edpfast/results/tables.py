"""A dispatch as plain columns, in the user's rows. Every table, file and picture starts here."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..case import Table
from ..case.columns import Branch, Bus, DcLine, Gen
from ..formulation import PRESETS
from ..network.labels import unit_labels
from .quantities import ARRAYS, BY_BUS

if TYPE_CHECKING:
    import pandas as pd

    from .solution import Solution

Arrays = dict[str, NDArray[Any]]

_SCALARS = ("cost", "losses", "proven_global", "method", "outer", "interior_iterations")


def units(d: Solution) -> Arrays:
    case, scenario = d._network.case, d._scenario
    return {
        "name": _names(case.unit_names, len(case.gen)),
        "bus": case.gen[:, Gen.BUS].astype(np.int64),
        "status": scenario.unit_on[0],
        "p": d.p,
        "pmin": scenario.pmin[0],
        "pmax": scenario.pmax[0],
        "mu_pmin": d.mu_pmin,
        "mu_pmax": d.mu_pmax,
        "unit_cost": d.unit_cost,
        "revenue": d.revenue,
        "curtailment": d.curtailment,
    }


def buses(d: Solution) -> Arrays:
    case = d._network.case
    return {
        "bus": case.bus[:, Bus.NUMBER].astype(np.int64),
        "name": _names(case.bus_names, len(case.bus)),
        "status": d._network.grid.served,
        "load": d._scenario.load[0],
        "generation": np.bincount(case._terminals.unit, d.p, len(case.bus)).astype(float),
    } | {name: getattr(d, name) for name in BY_BUS}


def branches(d: Solution) -> Arrays:
    table = d._network.case.branch
    return {
        "from_bus": table[:, Branch.FROM].astype(np.int64),
        "to_bus": table[:, Branch.TO].astype(np.int64),
        "status": d._scenario.branch_on[0],
        "flow_from": d.flow_from,
        "flow_to": d.flow_to,
        "loss": d.flow_from + d.flow_to,
        "rating": d._rating,
        "loading": d.loading,
        "mu_flow": d.mu_flow,
        "mu_angle": d.mu_angle,
        "rent": d.rent,
    }


def dclines(d: Solution) -> Arrays:
    table, flow = d._network.case.dcline, d.dcline_flow
    on = np.isin(np.arange(len(table)), d._network.dcline_owner)
    return {
        "from_bus": table[:, DcLine.FROM].astype(np.int64),
        "to_bus": table[:, DcLine.TO].astype(np.int64),
        "status": on,
        "dcline_flow": flow,
        "loss": np.where(on, table[:, DcLine.LOSS0] + table[:, DcLine.LOSS1] * flow, 0.0),
        "pmin": table[:, DcLine.PMIN],
        "pmax": table[:, DcLine.PMAX],
    }


def carried(d: Solution) -> Table:
    """By branch: the MW that the formulation holds against its rating."""
    return d._carried


def unit_states(d: Solution) -> NDArray[np.str_]:
    """By unit: `off`, `fixed`, `at max`, `at min` or `free`."""
    scenario, margin = d._scenario, 1e-7 * abs(d.p).max(initial=0.0)
    at_max, at_min = d.p >= scenario.pmax[0] - margin, d.p <= scenario.pmin[0] + margin
    return np.select(
        [~scenario.unit_on[0], at_max & at_min, at_max, at_min],
        ["off", "fixed", "at max", "at min"],
        "free",
    )


def model_name(d: Solution) -> str:
    """The preset's name, or how the formulation differs from `standard`."""
    formulation, standard = d._network.formulation, asdict(PRESETS["standard"])
    changes = (f"{k}={v}" for k, v in asdict(formulation).items() if v != standard[k])
    presets = (name for name, preset in PRESETS.items() if preset == formulation)
    return next(presets, f"standard with {', '.join(changes)}")


def frame(d: Solution, table: str) -> pd.DataFrame:
    """A new DataFrame that shares no memory with the dispatch."""
    import pandas as pd

    columns = {"units": units, "buses": buses, "branches": branches}[table](d)
    if table == "units":
        index = pd.Index(unit_labels(d._network.case), name="unit")
    elif table == "buses":
        index = pd.Index(columns.pop("bus"), name="bus")
    else:
        index = pd.RangeIndex(len(d.flow_from), name="branch")
    return pd.DataFrame(columns, index=index, copy=True)


def for_json(d: Solution) -> dict[str, Any]:
    head = {"case": d._network.case.name, "status": "solved"}
    return (
        head
        | {name: getattr(d, name) for name in _SCALARS}
        | {"formulation": asdict(d._network.formulation), "rounds": list(map(asdict, d.rounds))}
        | {name: getattr(d, name) for name in ARRAYS}
        | {table.__name__: _records(table(d)) for table in (units, buses, branches)}
    )


def for_sheets(d: Solution) -> dict[str, dict[str, Any]]:
    """The tables for people: rows numbered from 1, and statuses as 1 and 0."""
    summary: dict[str, Any] = {"case": d._network.case.name, "formulation": model_name(d)}
    summary |= {name: getattr(d, name) for name in _SCALARS} | {"rounds": len(d.rounds)}
    sheets = {
        "units": _numbered("unit", units(d)),
        "buses": buses(d),
        "branches": _numbered("branch", branches(d)),
    }
    if len(d.dcline_flow):
        sheets["dclines"] = _numbered("dcline", dclines(d))
    for columns in sheets.values():
        columns["status"] = columns["status"].astype(int)
    return sheets | {"summary": {name: [value] for name, value in summary.items()}}


def _records(columns: Arrays) -> list[dict[str, Any]]:
    """A table as one object a row."""
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _numbered(noun: str, columns: Arrays) -> Arrays:
    return {noun: np.arange(1, len(columns["status"]) + 1)} | columns


def _names(names: tuple[str, ...] | None, rows: int) -> NDArray[Any]:
    return np.array(names or [""] * rows, dtype=object)
