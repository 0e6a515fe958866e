"""A `pandapowerNet` as a case: the problem of its `rundcopp`.

pandapower itself turns switches, transformers and the rest into buses and branches. Units, costs,
DC lines and stores come from the net's own tables, since that conversion loses or reorders them.
"""

from __future__ import annotations

import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...array_types import FloatArray, IndexArray
from ...case import Case
from ...case.columns import PIECEWISE, POLYNOMIAL, Branch, Bus
from ...case.storage import Storage
from ...errors import CaseError, warn
from .matpower_tables import circuits_field, dcline_table, gen_table

# The tables whose rows may be units. −1 marks the load sign convention.
SIGNS = {"ext_grid": 1, "gen": 1, "sgen": 1, "load": -1, "storage": -1}

_UNMODELLED = (
    "tcsc vsc vsc_stacked vsc_bipolar b2b_vsc line_dc load_dc source_dc asymmetric_load "
    "asymmetric_sgen"
)
_INPUT_COLUMNS = 13  # columns of bus and of branch

Element = tuple[str, int]  # a table of the net, and an index in it


class Conversion(NamedTuple):
    """A case, and how its rows stand in pandapower's own matrices. Branches have the same rows."""

    case: Case
    net: Any  # a copy, with the lookups from its tables to `ppc`
    ppc: dict[str, Any]
    buses: IndexArray  # by bus of the case: its row in `ppc`
    units: list[Element]
    stores: list[Element]


def read_pandapower(net: Any) -> Case:
    case = convert(net).case
    if not (len(net.poly_cost) or len(net.pwl_cost)):
        warn(f"{case.name} has no costs, so each unit costs 1 $/MWh, as in rundcopp.")
    if case._storage:
        warn(
            f"{case.name} has controllable storage, which only solve_horizon dispatches. To have "
            "it dispatched with no regard to its energy, as rundcopp does, set max_e_mwh to NaN."
        )
    lines = net.dcline[net.dcline.in_service & ~(net.dcline.p_mw > 0)]
    if (lines.loss_percent > 0).any():
        warn(
            f"{case.name}: a dcline whose p_mw is not above 0 runs from its to_bus, as in "
            "rundcopp, and its loss_percent is then a gain. Swap its ends, and make p_mw positive."
        )
    return case


def convert(net: Any) -> Conversion:
    name = str(net.name or "net")
    for table in _UNMODELLED.split():
        if table in net and (on := _flags(net[table], "in_service", True)).any():
            index = net[table].index[on][0]
            raise CaseError(f"{name} has {table} {index} in service, which edpfast does not model.")
    converted, ppc = _to_ppc(net, name)
    lookups = converted._pd2ppc_lookups
    buses, numbers = _kept_buses(net, ppc, lookups["bus"])
    number_of = numbers[lookups["bus"]]  # by pandapower's index
    bus, branch = ppc["bus"][buses, :_INPUT_COLUMNS], ppc["branch"].real[:, :_INPUT_COLUMNS].copy()
    bus[:, Bus.NUMBER] = numbers[buses]
    branch[:, : Branch.TO + 1] = numbers[branch[:, : Branch.TO + 1].astype(np.intp)]
    branch[np.isnan(branch[:, Branch.RATE_A]), Branch.RATE_A] = 0
    units, stores = _controllable(net)
    names = net.bus.name.reindex(bus[:, Bus.NUMBER].astype(np.int64))
    costs, circuits = _Costs(net), np.ones(len(branch))
    for key in {"line", "trafo"} & set(lookups["branch"]):
        circuits[slice(*lookups["branch"][key])] = net[key].parallel
    dclines = [("dcline", index) for index in net.dcline.index]
    case = Case(
        name=name,
        base_mva=float(ppc["baseMVA"]),
        bus=bus,
        branch=branch,
        gen=np.vstack([_gen(converted, table, units, number_of) for table in SIGNS]),
        gencost=costs.table(units),
        dcline=_dclines(net.dcline, number_of),
        dclinecost=costs.table(dclines),
        bus_names=tuple(map(_text, names)) if names.notna().any() else None,
        unit_names=_names(net, units),
        branch_names=_branch_names(net, lookups["branch"]),
        _storage=_storage(net, name, stores, costs, pd.Index(bus[:, Bus.NUMBER]), number_of),
        _extras=circuits_field(circuits)
        | ({"dcline_name": list(_names(net, dclines))} if dclines else {}),
    )
    return Conversion(case, converted, ppc, buses, units, stores)


def _to_ppc(net: Any, name: str) -> tuple[Any, dict[str, Any]]:
    """The first steps of rundcopp, on a copy. No public call of pandapower keeps the lookups."""
    from pandapower.auxiliary import _add_auxiliary_elements, _init_rundcopp_options
    from pandapower.pd2ppc import _pd2ppc
    from pandapower.pypower.idx_brch import BR_R_ASYM, BR_X_ASYM

    net = copy.deepcopy(net)
    # One cost of zero, since it complains both of no costs and of some mixtures.
    net.pwl_cost = net.pwl_cost[:0]
    net.poly_cost = pd.DataFrame(0, [0], net.poly_cost.columns).assign(et="none")
    try:
        _init_rundcopp_options(net, True, switch_rx_ratio=0.5, delta=0.0, trafo3w_losses="hv")
        _add_auxiliary_elements(net)
        ppc, _ = _pd2ppc(net)
    except Exception as error:  # whatever it raises for a faulty net
        raise CaseError(f"{name}: pandapower cannot convert it ({str(error)[:200]}).") from error
    if ppc["branch"][:, [BR_R_ASYM, BR_X_ASYM]][ppc["branch"][:, Branch.STATUS] != 0].any():
        raise CaseError(
            f"{name} has an impedance that differs by direction, which is not modelled."
        )
    return net, ppc


def _kept_buses(net: Any, ppc: dict[str, Any], lookup: IndexArray) -> tuple[IndexArray, IndexArray]:
    """The rows of `ppc` that the case keeps, in the net's order, and a number for each row.

    Buses that switches join go by the first one's index. Those that pandapower adds come last.
    """
    index = net.bus.index.to_numpy()
    own = pd.unique(lookup[index])
    added = np.setdiff1d(ppc["branch"][:, : Branch.TO + 1].real.astype(np.intp), own)
    numbers = np.full(len(ppc["bus"]), -1)
    numbers[lookup[index[::-1]]] = index[::-1]
    numbers[added] = index.max() + 1 + np.arange(len(added))
    return np.append(own, added), numbers


def _controllable(net: Any) -> tuple[list[Element], list[Element]]:
    """The units and the stores. All else is in the buses' loads."""
    controllable = {
        key: _flags(net[key], "controllable", False) | (key in ("ext_grid", "gen")) for key in SIGNS
    }
    stores = controllable["storage"] & np.isfinite(_column(net.storage, "max_e_mwh", np.nan))
    controllable["storage"] &= ~stores
    units = [(key, index) for key, rows in controllable.items() for index in net[key].index[rows]]
    return units, [("storage", index) for index in net.storage.index[stores]]


def _gen(net: Any, key: str, units: list[Element], number_of: IndexArray) -> FloatArray:
    table = net[key].loc[[index for own, index in units if own == key]]
    low, high = _column(table, "min_p_mw", -np.inf), _column(table, "max_p_mw", np.inf)
    if key == "gen" and "controllable" in table:  # as in rundcopp, None is false and NaN true
        low, high = np.where(table.controllable.to_numpy().astype(bool), (low, high), table.p_mw)
    limits = (low, high) if SIGNS[key] > 0 else (-high, -low)
    return gen_table(number_of[table.bus.to_numpy(np.intp)], table.in_service, *limits)


def _dclines(lines: Any, number_of: IndexArray) -> FloatArray:
    """rundcopp holds flow = (1 + loss_percent)·output + loss_mw, with both ends within max_p_mw."""
    max_p, forward = _column(lines, "max_p_mw", np.inf), lines.p_mw.to_numpy(float) > 0
    factor, loss = 1 + _column(lines, "loss_percent", 0) / 100, _column(lines, "loss_mw", 0)
    low, high = np.where(forward, 0.0, -max_p), np.where(forward, max_p, 0.0)
    limits = np.maximum(low, factor * low + loss), np.minimum(high, factor * high + loss)
    ends = [number_of[lines[end].to_numpy(np.intp)] for end in ("from_bus", "to_bus")]
    return dcline_table(ends, lines.in_service, limits, 1 / factor, loss / factor)


def _storage(
    net: Any, name: str, stores: list[Element], costs: _Costs, numbers: Any, number_of: IndexArray
) -> Storage | None:
    if not stores:
        return None
    table = net.storage.loc[[index for _, index in stores]]
    on, floor = table.in_service.to_numpy(bool), _column(table, "min_e_mwh", 0)
    for store, is_on in zip(stores, on, strict=True):
        if is_on and costs.has(store):
            raise CaseError(f"{name}: storage {store[1]} has a cost, which edpfast does not model.")
    full = table.max_e_mwh.to_numpy(float)
    columns: dict[str, Any] = {
        "names": _names(net, stores),
        "bus": numbers.get_indexer(number_of[table.bus.to_numpy(np.intp)]),
        "power": np.where(on, -_column(table, "min_p_mw", -np.inf), 0.0),
        "charge_power": np.where(on, _column(table, "max_p_mw", np.inf), 0.0),
        "energy": full,
        "initial": _column(table, "soc_percent", np.nan) / 100 * full,
    }
    for bad, what in (
        (np.isinf(columns["power"] + columns["charge_power"]), "a min_p_mw and a max_p_mw"),
        (
            (columns["initial"] < floor) | (columns["initial"] > full),
            "a soc_percent that puts its level between min_e_mwh and max_e_mwh",
        ),
    ):
        if bad.any():
            raise CaseError(f"{name}: storage {table.index[bad][0]} needs {what}.")
    return Storage.of(columns | {"min_energy": floor}, name)


class _Costs:
    """As rundcopp takes them: under the load sign convention, each coefficient changes its sign."""

    def __init__(self, net: Any) -> None:
        poly, pwl = net.poly_cost, net.pwl_cost[net.pwl_cost.power_type == "p"]
        coefficients = poly[["cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"]].to_numpy(float)
        self._poly = dict(zip(zip(poly.et, poly.element, strict=True), coefficients, strict=True))
        self._pwl = dict(zip(zip(pwl.et, pwl.element, strict=True), pwl.points, strict=True))
        self._default_cost = float(not (len(poly) or len(net.pwl_cost)))
        self._name = net.name or "net"

    def has(self, element: Element) -> bool:
        return element in self._pwl or bool(np.any(self._poly.get(element, 0)))

    def table(self, elements: list[Element]) -> FloatArray:
        rows = list(map(self._row, elements))
        table = np.zeros((len(rows), max(map(len, rows), default=0)))
        for cells, row in zip(table, rows, strict=True):
            cells[: len(row)] = row
        return table

    def _row(self, element: Element) -> list[float]:
        # A DC line's cost is on what its start gives, which is minus its flow.
        sign, direction = SIGNS.get(element[0], -1), 1 if element[0] in SIGNS else -1
        if element in self._poly:
            c2, c1, c0 = sign * self._poly[element]
            return [POLYNOMIAL, 0, 0, 3, c2, direction * c1, c0]
        if element not in self._pwl:
            return [POLYNOMIAL, 0, 0, 2, self._default_cost * (direction > 0), 0]
        start, stop, slope = np.array(self._pwl[element], dtype=float).T
        if (start[1:] != stop[:-1]).any():
            raise CaseError(f"{self._name}: the pwl_cost of {element[0]} {element[1]} has a gap.")
        if sign < 0 and (np.diff(slope) > 0).any():
            warn(
                f"{self._name}: the pwl_cost of {element[0]} {element[1]} is read by its own MW. "
                "rundcopp lays it over their negative, so its result may differ."
            )
            sign, direction = 1, -direction
        power = np.append(start[0], stop)
        cost = sign * np.cumsum(np.append(start[0] * slope[0], (stop - start) * slope))
        points = np.column_stack((direction * power, cost))[::direction]
        return [PIECEWISE, 0, 0, len(power), *points.flat]


def _branch_names(net: Any, ranges: dict[str, tuple[int, int]]) -> tuple[str, ...]:
    elements, sides = [], []
    for key in sorted(ranges, key=ranges.__getitem__):
        index = net[key].index
        if key == "switch":  # those with an impedance
            index = index[(net.switch.et == "b") & net.switch.closed & (net.switch.z_ohm > 0)]
        windings = (" hv", " mv", " lv") if key == "trafo3w" else ("",)
        count = ranges[key][1] - ranges[key][0]
        own = index if count == len(index) * len(windings) else range(count)
        elements += [(key, k) for _ in windings for k in own]
        sides += [side for side in windings for _ in own]
    return _names(net, elements, sides)


def _names(net: Any, elements: list[Element], sides: list[str] | None = None) -> tuple[str, ...]:
    """Each one's own name where it has one, if that tells them apart. Or else as in "gen 3"."""
    given = {key: net[key]["name"].to_dict() for key in {key for key, _ in elements}}
    pairs = list(zip(elements, sides or [""] * len(elements), strict=True))
    plain = tuple(f"{key} {index}{side}" for (key, index), side in pairs)
    own = tuple(
        f"{_text(given[key].get(index)) or f'{key} {index}'}{side}" for (key, index), side in pairs
    )
    return own if len(set(own)) == len(own) else plain


def _text(name: Any) -> str:
    return "" if pd.isna(name) else str(name)


def _column(table: Any, column: str, default: float) -> FloatArray:
    values = (
        table[column].astype(float).to_numpy() if column in table else np.full(len(table), np.nan)
    )
    return np.where(np.isnan(values), default, values)


def _flags(table: Any, column: str, default: bool) -> Any:
    return _column(table, column, default) != 0
