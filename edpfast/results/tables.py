"""A dispatch as plain columns, in the user's rows. Every table, file and picture starts here."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array_types import FloatArray, IndexArray
from ..case import Case
from ..case.columns import Bus, DcLine
from ..case.emissions import has_emissions
from ..case.inputs import INPUTS
from ..case.labels import NOUNS, branch_labels, bus_labels, unit_labels
from ..formulation import formulation_name
from ..network.network import Network
from .arrays import ARRAYS, DECLARED
from .columns import Arrays, length, objects, records

if TYPE_CHECKING:
    import pandas as pd

    from .solution import Solution


_SCALARS = ("cost", "losses", "proven_global", "method", "outer", "interior_iterations")
_OF_THE_PROOF = ("bound", "gap", "nodes")
_BRANCH_ROWS = ("branch", "outage")  # columns that hold rows of the branch table, from 0


def units(d: Solution) -> Arrays:
    case, scenario = d._network.case, d._scenario
    columns = {
        "name": objects(case.unit_names or [""] * len(case.gen)),
        "bus": buses_at(case, case._terminals.unit),
        "status": scenario.unit_on[0],
        "p": d.p,
        "pmin": scenario.pmin[0],
        "pmax": scenario.pmax[0],
    }
    columns |= _arrays_by(d, "unit") | _if_given("fuel", case.unit_fuels) | _segments(d)
    columns |= {"emissions": d.emissions} if has_emissions(case) else {}
    return columns | (_reserve_columns(d) if case._reserves else {})


def _reserve_columns(d: Solution) -> Arrays:
    falls = any(zone.direction == "down" for zone in d._network.case._reserves)
    columns = {"reserve": d.reserve} | ({"reserve_down": d.reserve_down} if falls else {})
    return columns | d._row_results.reserve_by_product()


def _arrays_by(d: Solution, noun: str) -> Arrays:
    return {k: getattr(d, k) for k, one in DECLARED.items() if one.by == noun and not one.needs}


def _segments(d: Solution) -> Arrays:
    """Where some unit has several segments: the one that each runs on, from 1 up, or 0 if off."""
    costs = d._network.cost_curves
    if not costs or (np.diff(costs.curves.start)[costs.segmented] < 2).all():
        return {}
    counted = costs.segments_at(d.p, d._scenario) - costs.curves.start[:-1] + 1
    return {"segment": counted * d._scenario.unit_on[0]}


def buses(d: Solution) -> Arrays:
    case = d._network.case
    return {
        "bus": buses_at(case, np.arange(len(case.bus))),
        "name": objects(case.bus_names or [""] * len(case.bus)),
        "status": d._network.grid.served,
        "load": d._scenario.load[0],
        "generation": np.bincount(case._terminals.unit, d.p, len(case.bus)).astype(float),
    } | _arrays_by(d, "bus")


def branches(d: Solution) -> Arrays:
    case = d._network.case
    columns = {
        "from_bus": buses_at(case, case._terminals.branch_from),
        "to_bus": buses_at(case, case._terminals.branch_to),
        "status": d._scenario.branch_on[0],
        "flow_from": d.flow_from,
        "flow_to": d.flow_to,
        "loss": d.flow_from + d.flow_to,
        "rating": d._rating,
        "loading": d.loading,
    }
    columns |= _arrays_by(d, "branch") | _if_given("name", case.branch_names)
    return columns | ({"overload": d.overload} if is_secured(d) else {})


def dclines(d: Solution) -> Arrays:
    case, flow = d._network.case, d.dcline_flow
    table, on = case.dcline, np.isin(np.arange(len(flow)), d._network.dcline_owner)
    return {
        "from_bus": buses_at(case, case._terminals.dcline_from),
        "to_bus": buses_at(case, case._terminals.dcline_to),
        "status": on,
        "dcline_flow": flow,
        "loss": dcline_losses(d._network, flow),
        "pmin": table[:, DcLine.PMIN],
        "pmax": table[:, DcLine.PMAX],
    }


def dcline_losses(network: Network, flow: FloatArray) -> FloatArray:
    """In MW, at these flows by DC line."""
    table = network.case.dcline
    on = np.isin(np.arange(len(table)), network.dcline_owner)
    return np.where(on, table[:, DcLine.LOSS0] + table[:, DcLine.LOSS1] * flow, 0.0)


def is_secured(d: Solution) -> bool:
    return bool(d._network.contingencies)


def skipped_outages(d: Solution) -> tuple[str, ...]:
    return d._row_results.skipped()


class Layout(NamedTuple):
    """One table of a dispatch. An entry in TABLES puts it in frames, JSON, files and printouts."""

    columns: Callable[[Solution], Arrays]
    noun: str  # heads the rows' labels: a column of that name, or else their numbers
    labels: Callable[[Case], Sequence[Any]] | None = None  # of a frame's rows
    always: bool = False  # whether it is written even when it has no rows
    # With these, the printout lists the rows that are on, the largest in that column first.
    title: str = ""
    ranked_by: str = ""
    on_request: bool = False  # it is computed, and written, only once it has been asked for


TABLES = {
    "units": Layout(units, "unit", unit_labels, always=True),
    "buses": Layout(buses, "bus", bus_labels, always=True),
    "branches": Layout(branches, "branch", branch_labels, always=True),
    "dclines": Layout(dclines, "dcline", title="DC lines (MW)", ranked_by="dcline_flow"),
    "contingencies": Layout(
        lambda d: d._row_results.contingencies(),
        "rank",
        title="Binding outages (MW, $/MWh)",
        ranked_by="mu",
    ),
    "reserves": Layout(
        lambda d: d._row_results.reserves(),
        "zone",
        lambda case: [zone.name for zone in case._reserves],
        title="Reserves (MW, $/MWh)",
        ranked_by="price",
    ),
    "constraints": Layout(
        lambda d: d._row_results.constraints(),
        "constraint",
        lambda case: [limit.name for limit in case._constraints],
        title="Constraints (mu in $/h for one more)",
        ranked_by="mu",
    ),
    "screen": Layout(
        lambda d: d._row_results.screen(d._x),
        "rank",
        title="Each branch's worst outage (MW, $/MWh)",
        on_request=True,
    ),
}


def present(d: Solution) -> dict[str, Arrays]:
    """The tables that this dispatch has."""
    wanted = (k for k, layout in TABLES.items() if not layout.on_request or k in d._requested)
    found = {name: TABLES[name].columns(d) for name in wanted}
    return {name: table for name, table in found.items() if TABLES[name].always or length(table)}


def numbered(table: str, columns: Arrays) -> Arrays:
    """The table led by its rows' labels for people, who count from 1."""
    counted = {name: columns[name] + 1 for name in _BRANCH_ROWS if name in columns}
    return {TABLES[table].noun: np.arange(1, length(columns) + 1)} | columns | counted


def row_labels(case: Case, table: str, count: int) -> Sequence[Any]:
    """What the rows go by in Python. A range means that they have no labels of their own."""
    labels = TABLES[table].labels
    return range(count) if labels is None else labels(case)


def array_labels(case: Case, array: str, count: int) -> tuple[str, Sequence[Any]]:
    """What the columns of a study's array or input are, and their `row_labels`."""
    noun = DECLARED[array].by if array in DECLARED else NOUNS[INPUTS[array].table]
    if noun == "store":
        return noun, case._storage.labels if case._storage else range(0)
    table = next(name for name, layout in TABLES.items() if layout.noun == noun)
    return noun, row_labels(case, table, count)


def idle_stores(case: Case) -> str:
    """What is said of the stores of a single hour."""
    return f"{len(case._storage or ()):,} idle, as only a schedule runs stores"


def unit_states(d: Solution) -> NDArray[np.str_]:
    """By unit: `off`, `fixed`, `at max`, `at min` or `free`."""
    scenario, margin = d._scenario, 1e-7 * abs(d.p).max(initial=0.0)
    at_max, at_min = d.p >= scenario.pmax[0] - margin, d.p <= scenario.pmin[0] + margin
    return np.select(
        [~scenario.unit_on[0], at_max & at_min, at_max, at_min],
        ["off", "fixed", "at max", "at min"],
        "free",
    )


def price_scale(d: Solution) -> float:
    """The largest |price| in $/MWh; or, where all are 0 but for rounding, a typical unit's cost."""
    largest = float(abs(d.lmp[np.isfinite(d.lmp)]).max(initial=0.0))
    return largest if largest > 1e-8 * d._to_dollars_per_mwh else d._to_dollars_per_mwh


def ends(d: Solution) -> tuple[IndexArray, IndexArray]:
    """For the branches, and for the DC lines: the rows of their two buses, in two columns."""
    at = d._network.case._terminals
    return (
        np.column_stack((at.branch_from, at.branch_to)),
        np.column_stack((at.dcline_from, at.dcline_to)),
    )


def balance(d: Solution) -> dict[str, float]:
    """Where the power comes from and goes, in MW."""
    served = d._network.grid.served
    return {
        "Generation": d.p.sum(),
        "Load": d._scenario.load[0, served].sum(),
        "Losses": d.losses,
        "DC line losses": dclines(d)["loss"].sum(),
        "Shunts": d._network.case.bus[served, Bus.GS].sum(),
        "Unserved": d.shed[d.shed > 0].sum(),
        "Spilled": -d.shed[d.shed < 0].sum(),
        "Curtailed": d.curtailment.sum(),
    }


def case_name(d: Solution) -> str:
    return d._network.case.name


def frame(d: Solution, table: str) -> pd.DataFrame:
    """A new DataFrame that shares no memory with the dispatch."""
    import pandas as pd

    noun, columns = TABLES[table].noun, TABLES[table].columns(d)
    for name in filter(columns.__contains__, _BRANCH_ROWS):
        columns[name] = pd.Index(branch_labels(d._network.case)).to_numpy()[columns[name]]
    labels = columns.pop(noun, row_labels(d._network.case, table, length(columns)))
    index = pd.Index(labels, name=None if noun == "rank" else noun)  # a rank counts from 1
    return pd.DataFrame(columns, index=index, copy=True)


def for_json(d: Solution) -> dict[str, Any]:
    lacking = () if has_emissions(d._network.case) else ("emissions",)
    return (
        {"case": case_name(d), "status": "solved"}
        | {name: getattr(d, name) for name in (*_SCALARS, *_OF_THE_PROOF)}
        | {"formulation": asdict(d._network.formulation), "rounds": list(map(asdict, d.rounds))}
        | {name: getattr(d, name) for name in ARRAYS if name not in lacking}
        | {name: records(columns) for name, columns in present(d).items()}
        | ({"skipped_outages": skipped_outages(d)} if is_secured(d) else {})
    )


def for_sheets(d: Solution) -> dict[str, dict[str, Any]]:
    """The tables for people: rows numbered from 1, and statuses as 1 and 0."""
    summary: dict[str, Any] = {
        "case": case_name(d),
        "formulation": formulation_name(d._network.formulation),
    }
    summary |= {name: getattr(d, name) for name in _SCALARS} | {"rounds": len(d.rounds)}
    summary |= {name: getattr(d, name) for name in _OF_THE_PROOF}
    summary |= {"emissions": float(d.emissions.sum())} if has_emissions(d._network.case) else {}
    sheets: dict[str, dict[str, Any]] = {
        name: {k: v.astype(int) if v.dtype == bool else v for k, v in numbered(name, table).items()}
        for name, table in present(d).items()
    }
    if skipped := skipped_outages(d):
        sheets["skipped_outages"] = {"outage": list(skipped)}
    return sheets | {"summary": {name: [value] for name, value in summary.items()}}


def buses_at(case: Case, rows: IndexArray) -> NDArray[Any]:
    labels = bus_labels(case)
    return np.array(labels, object if isinstance(labels[0], str) else np.int64)[rows]


def _if_given(header: str, texts: Sequence[str] | None) -> Arrays:
    return {header: objects(texts)} if texts else {}
