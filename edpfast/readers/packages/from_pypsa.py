"""A `pypsa.Network` as a case: the problem of its `optimize`, without investment.

Series have a row a snapshot, or one row for all. The first snapshot fills the case's tables.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...array_types import FloatArray
from ...case import Case
from ...case.columns import REFERENCE_BUS, Branch, Bus
from ...case.extra_fields import COMMITS
from ...case.tables import Snapshots
from ...errors import CaseError
from ..sheets.mpc import BASE_MVA, default_rows
from .matpower_tables import circuits_field, dcline_table, gen_table, quadratic_costs
from .pypsa_commitment import commitment_columns, is_committable
from .pypsa_components import (
    Component,
    components,
    joined_names,
    name_of,
    refuse_unmodelled_network,
    side_by_side,
)
from .pypsa_constraints import emission_columns, energy_columns, global_constraints
from .pypsa_storage import read_storage

Fields = dict[str, Any]  # of a Case
Series = dict[str, FloatArray]  # by input

_ANY_REACTANCE = 1e-4  # pu, for a branch without impedance. With no loop, no flow depends on it


def read_pypsa_path(path: Path) -> Case:
    try:
        import pypsa
    except ImportError:
        raise CaseError(f"{path} is a PyPSA network. To read it, run: pip install pypsa") from None
    try:
        # It would ask online for a newer version of itself.
        with pypsa.option_context("general.allow_network_requests", False):
            n = pypsa.Network(path)
    except Exception as error:  # whatever its readers raise
        raise CaseError(f"{path}: PyPSA cannot read it ({str(error)[:200]}).") from error
    return read_pypsa(n)


def read_pypsa(n: Any) -> Case:
    if not hasattr(n, "has_scenarios"):
        raise CaseError("Networks of PyPSA are read from its version 1 on. Upgrade pypsa.")
    refuse_unmodelled_network(n)
    tables = components(n)
    for table in tables.values():
        table.refuse_unmodelled()
    hours = _hours(n, tables)
    load = bus_loads(tables["loads"], len(tables["buses"]))
    sign = _signs(tables["generators"])
    units, series = _units(n, tables["generators"], sign, hours)
    branches, rating = _branches(n, tables)
    series["rating"] = rating
    varying = {name: values for name, values in series.items() if (values != values[0]).any()}
    varying["load"] = np.broadcast_to(load, (len(hours), load.shape[1]))  # it sets their number
    extras: Fields = {"dcline_name": list(tables["links"].names)} if len(tables["links"]) else {}
    if units["_unit_columns"]:  # its name starts with "gen", so it goes if other units come
        extras["gen_snapshot_hours"] = np.array([hours.min(), hours.max()])
    if "committable" in units["_unit_columns"]:
        extras[COMMITS] = 1
    units["_unit_columns"] |= emission_columns(n, tables["generators"], sign)
    circuits = np.hstack([tables[k].fixed("num_parallel") for k in ("lines", "transformers")])
    return Case(
        name=name_of(n),
        base_mva=BASE_MVA,
        **_buses(tables["buses"], tables["generators"], load[0]),
        **units,
        **branches,
        **_links(tables["links"]),
        _constraints=global_constraints(n, tables, sign, hours),
        _storage=read_storage(name_of(n), tables["storage_units"], tables["stores"], hours),
        _snapshots=Snapshots(n.snapshots.copy(), hours, varying),
        _extras=extras | circuits_field(circuits),
    )


def bus_loads(loads: Component, buses: int) -> FloatArray:
    demand = loads.required("p_set") * -loads.fixed("sign") * loads.active
    total = np.zeros((len(demand), buses))
    np.add.at(total.T, loads.buses(), demand.T)
    return total


def _hours(n: Any, tables: dict[str, Component]) -> FloatArray:
    """The snapshots' lengths, which must be the same for costs and storage."""
    weights = n.snapshot_weightings
    hours: FloatArray = weights["objective"].to_numpy(float, copy=True)
    has_stores = tables["storage_units"].active.any() or tables["stores"].active.any()
    if not (len(hours) and ((hours > 0) & (hours < np.inf)).all()):
        raise CaseError(f"{name_of(n)} needs snapshots, each with an objective weighting above 0.")
    if has_stores and not np.array_equal(weights["stores"], hours):
        raise CaseError(
            f"{name_of(n)} has snapshot_weightings that differ between objective and stores, "
            "which edpfast does not model. Give both the snapshots' lengths in hours."
        )
    return hours


def _buses(buses: Component, generators: Component, load: FloatArray) -> Fields:
    bus = default_rows("bus", len(buses))
    bus[:, Bus.NUMBER], bus[:, Bus.PD] = np.arange(1, len(bus) + 1), load
    bus[:, Bus.BASE_KV] = buses.fixed("v_nom")
    slack_first = np.argsort(generators.static["control"].to_numpy() != "Slack", kind="stable")
    bus[generators.buses()[slack_first[:1]], Bus.TYPE] = REFERENCE_BUS
    return {"bus": bus, "bus_names": buses.names, "_text_ids": True}


def _limits(
    table: Component, min_pu: FloatArray, max_pu: FloatArray, p_set: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """In MW, from per unit of p_nom. Where p_set is given, it is both limits."""
    nominal = table.required("p_nom")[0]
    return np.fmax(_from_pu(min_pu, nominal), p_set), np.fmin(_from_pu(max_pu, nominal), p_set)


def _from_pu(pu: FloatArray, nominal: FloatArray) -> FloatArray:
    """In MW or MWh. 0 pu of an infinite capacity is 0."""
    return pu * np.where(pu == 0, 0.0, nominal)


def _signs(generators: Component) -> FloatArray:
    """A unit's output is sign·p."""
    sign = generators.required("sign")[0]
    generators.refuse(sign == 0, "has the sign 0.")
    return np.where(sign == 0, 1.0, sign)


def _units(
    n: Any, generators: Component, sign: FloatArray, hours: FloatArray
) -> tuple[Fields, Series]:
    p_set = generators.series("p_set")
    low, high = _limits(
        generators, generators.required("p_min_pu"), generators.required("p_max_pu"), p_set
    )
    pmin, pmax = np.where(sign > 0, low, high) * sign, np.where(sign > 0, high, low) * sign
    c2 = generators.fixed("marginal_cost_quadratic") / sign**2
    c1 = generators.required("marginal_cost") / sign
    columns = _ramps(generators, sign, hours) | energy_columns(n, generators, sign, pmin, hours)
    committable = is_committable(generators)
    columns |= commitment_columns(generators, pmin, hours) if committable.any() else {}
    is_on = generators.active & ~(committable & (generators.fixed("up_time_before") <= 0))
    stand_by = generators.required("stand_by_cost") * committable
    what = "has a stand_by_cost that varies in time, which edpfast does not model."
    generators.refuse(np.ptp(stand_by, axis=0) > 0, what)
    fuels = tuple(generators.static["carrier"].tolist())
    fields = {
        "gen": gen_table(generators.buses() + 1, is_on, pmin[0], pmax[0]),
        "gencost": quadratic_costs(c2, c1[0], stand_by[0]),
        "unit_names": generators.names,
        "unit_fuels": fuels if any(fuels) else None,
        "_unit_columns": {
            name: np.where(given, values, np.nan)
            for name, values in columns.items()
            if (given := np.isfinite(values)).any()
        },
    }
    return fields, {"pmin": pmin, "pmax": pmax, "cost_adder": c1 - c1[0]}


def _ramps(generators: Component, sign: FloatArray, hours: FloatArray) -> Series:
    """PyPSA's are in pu per snapshot. A start-up or shut-down limit alone makes that 1."""
    nominal, limits = generators.required("p_nom")[0] * abs(sign) / hours[0], []
    for direction, event in (("up", "start_up"), ("down", "shut_down")):
        pu, at_event = (generators.fixed(f"ramp_limit_{key}") for key in (direction, event))
        limits.append(_from_pu(np.where(np.isnan(pu) & ~np.isnan(at_event), 1.0, pu), nominal))
    up, down = np.where(sign > 0, limits, limits[::-1])
    limited = np.isfinite(up) | np.isfinite(down)
    was_off = generators.fixed("up_time_before") <= 0
    for bad, what in (
        (np.ptp(hours) > 0, "snapshots of several lengths"),
        (was_off & ~is_committable(generators), "up_time_before = 0"),
    ):
        generators.refuse(
            limited & bad, f"has a ramp limit with {what}, which edpfast does not model."
        )
    p_init = generators.fixed("p_init") * sign if "p_init" in generators.static else np.nan
    p_init = np.where(p_init == 0, 1e-12, p_init)  # the unit is running, and 0 would mean off
    return {"ramp_up": up, "ramp_down": down, "p0": np.where(limited & ~was_off, p_init, np.nan)}


def _branches(n: Any, tables: dict[str, Component]) -> tuple[Fields, FloatArray]:
    lines, transformers = tables["lines"], tables["transformers"]
    parts = _lines(n, lines, tables["buses"]), _transformers(n, transformers)
    carriers = tables["buses"].static["carrier"].to_numpy()
    first_bus, meshed = _sub_networks(len(carriers), lines, transformers)
    ratings = []
    for table, (branch, nominal) in zip((lines, transformers), parts, strict=True):
        at = table.buses("bus0")
        branch[:, Branch.FROM], branch[:, Branch.TO] = at + 1, table.buses("bus1") + 1
        rating = _from_pu(table.required("s_max_pu"), nominal)
        table.refuse(
            ~(rating > 0).all(axis=0),
            "may carry nothing. Give it an s_nom and an s_max_pu above 0, or make it inactive.",
        )
        ratings.append(np.where(rating < np.inf, rating, 0.0))
        max_angle = table.fixed("v_ang_max")
        table.refuse(max_angle <= 0, "needs a v_ang_max above 0.")
        if table is lines:  # only AC lines have angles
            own = table.static["carrier"].to_numpy()
            max_angle[np.where(own == "", carriers[at], own) != "AC"] = np.inf
        # A sub-network's first bus decides. If it is not AC, resistances divide the flows.
        is_ac, (r, x) = carriers[first_bus[at]] == "AC", branch[:, [Branch.R, Branch.X]].T
        table.refuse(
            ~is_ac & meshed[at] & (r == 0),
            "needs an r above 0, as the carrier of its meshed grid's first bus is not AC.",
        )
        weight = np.where(is_ac | (r == 0), x, r)
        max_angle *= np.divide(weight, x, out=np.full(len(x), np.inf), where=x != 0)
        weight[~meshed[at] & table.active & (r == 0) & (x == 0)] = _ANY_REACTANCE
        branch[:, Branch.R], branch[:, Branch.X] = r * is_ac, weight
        branch[:, Branch.ANGMAX] = np.fmin(max_angle, branch[:, Branch.ANGMAX])
        branch[:, Branch.ANGMIN] = -branch[:, Branch.ANGMAX]
        branch[:, Branch.RATE_A], branch[:, Branch.STATUS] = ratings[-1][0], table.active
    names = joined_names(lines, transformers, "Transformer")
    branch = np.vstack([part[0] for part in parts])
    return {"branch": branch, "branch_names": names}, side_by_side(ratings)


def _sub_networks(buses: int, *tables: Component) -> tuple[Any, Any]:
    """By bus: the first bus of its sub-network, and whether that has a loop."""
    ends = np.hstack([[t.buses(port)[t.active] for port in ("bus0", "bus1")] for t in tables])
    graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), (buses, buses))
    count, part = connected_components(graph, directed=False)
    meshed = np.bincount(part[ends[0]], minlength=count) >= np.bincount(part)
    return np.unique(part, return_index=True)[1][part], meshed[part]


def _lines(n: Any, lines: Component, buses: Component) -> tuple[FloatArray, FloatArray]:
    """Their impedances are in ohms."""
    typed, type_value = _standard_types(n, lines, "line_types")
    length = lines.fixed("length") / np.where(typed, lines.fixed("num_parallel"), 1)
    r, x = (np.where(typed, type_value(f"{k}_per_length") * length, lines.fixed(k)) for k in "rx")
    branch = default_rows("branch", len(lines))
    per_ohm = BASE_MVA / buses.fixed("v_nom")[lines.buses("bus0")] ** 2
    branch[:, Branch.R], branch[:, Branch.X] = r * per_ohm, x * per_ohm
    return branch, lines.fixed("s_nom")


def _transformers(n: Any, transformers: Component) -> tuple[FloatArray, FloatArray]:
    """Their impedances are in pu on their own rating."""
    typed, type_value = _standard_types(n, transformers, "transformer_types")
    percent = 100 * np.where(typed, transformers.fixed("num_parallel"), 1)
    taps = transformers.fixed("tap_position") - type_value("tap_neutral")
    standard = {
        "r": type_value("vscr") / percent,
        "x": np.sqrt(type_value("vsc") ** 2 - type_value("vscr") ** 2) / percent,
        "tap_ratio": 1 + taps * type_value("tap_step") / 100,
        "phase_shift": type_value("phase_shift"),
        "s_nom": type_value("s_nom"),
    }
    r, x, tap, shift, nominal = (
        np.where(typed, v, transformers.fixed(k)) for k, v in standard.items()
    )
    branch = default_rows("branch", len(nominal))
    rebase = BASE_MVA / np.where(nominal > 0, nominal, np.inf)
    branch[:, Branch.R], branch[:, Branch.X] = r * rebase, x * rebase
    branch[:, Branch.TAP], branch[:, Branch.SHIFT] = tap, shift
    return branch, nominal


def _standard_types(n: Any, table: Component, library: str) -> tuple[Any, Any]:
    """Which rows have a standard type, and a function that gives one of its numbers by row."""
    types, names = n.components[library].static, table.static["type"]
    rows = types.index.get_indexer(names)
    table.refuse((rows < 0) & (names != "").to_numpy(), f"has a type that is not in {library}.")
    return rows >= 0, lambda key: np.append(types[key].to_numpy(float), np.nan)[rows]


def _links(links: Component) -> Fields:
    if not len(links):
        return {}
    for port in links.static.filter(regex=r"^bus([2-9]|\d\d+)$"):
        has_port = (links.static[port].fillna("") != "").to_numpy()
        links.refuse(has_port, f"has a {port}, but edpfast models links between two buses.")
    efficiency = links.fixed("efficiency")
    links.refuse(~(efficiency > 0), "needs an efficiency above 0.")
    limits = _limits(links, *map(links.fixed, ("p_min_pu", "p_max_pu", "p_set")))
    ends = links.buses("bus0") + 1, links.buses("bus1") + 1
    return {
        "dcline": dcline_table(ends, links.active, limits, efficiency),
        "dclinecost": quadratic_costs(
            *map(links.fixed, ("marginal_cost_quadratic", "marginal_cost"))
        ),
    }
