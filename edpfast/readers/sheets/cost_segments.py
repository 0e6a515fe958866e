"""A units table's valve points, and its rows that are segments of one unit: fuels or blocks."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...array_types import FloatArray
from ...case.columns import PIECEWISE, Cost, Gen
from ...case.extra_fields import EMISSION_COLUMNS, EMISSIONS, SEGMENTS, ZONES
from ...case.nonconvex import EmissionSegment, Segment
from .case_schemas import UNITS
from .emission_columns import follows_heat
from .headers import normalize, says
from .prohibited_zones import prohibited_zones
from .renames import as_option
from .sheet import Row, quoted, text_of
from .table import Table

_UNIT_FIELDS = ("bus", "status", "zones", *(n for n, f in UNITS.fields.items() if f.lenient))

Groups = list[list[int]]  # by unit: its rows


def has_cost_segments(table: Table) -> bool:
    return any(name.startswith(("valve", "zone", "segment")) for name in table.columns)


def share_unit_cells(table: Table) -> None:
    """Copy what belongs to a whole unit from its first row to the others, which may repeat it."""
    if "name" not in table:
        for header in table.unknown_headers():
            if normalize(header) in UNITS.fields["name"].fallbacks.split():
                option = as_option({header: "name"})
                raise table.error(f"segments need their units' names. To use these, pass {option}.")
        table.warn(
            "segment is ignored, and each row is a unit: a unit's rows are known by their name."
        )
    names = (*_UNIT_FIELDS, *(name for name in table.columns if name.startswith("zone")))
    positions = {name: at for name in names if (at := table.position(name)) is not None}
    for first, *others in _groups(table):
        for k in others:
            row, model = table.rows[k], table.rows[first]
            cells = [row.at(at) for at in range(max(len(row.cells), len(model.cells)))]
            for name, at in positions.items():
                if name in EMISSION_COLUMNS and text_of(row.at(at)):
                    continue  # a segment may have a rate of its own
                if text_of(row.at(at)) not in ("", text_of(model.at(at))):
                    raise table.sheet.error(
                        row.line,
                        f"{_unit(table, row)} has {quoted(row.at(at))} as its {name} here, but "
                        f"{quoted(model.at(at))} in its first row. Give it there, or alike in all.",
                    )
                cells[at : at + 1] = [model.at(at)]
            table.rows[k] = Row(row.line, cells)


def unit_capacities(table: Table, pmax: FloatArray) -> FloatArray:
    """By row: the pmax of its whole unit."""
    whole = pmax.copy()
    for rows in _groups(table) if "segment" in table else ():
        whole[rows] = pmax[rows].max()
    return whole


def merge_segments(table: Table, by_row: dict[str, Any]) -> dict[str, Any]:
    """A case's fields by unit, from those by row. The table is left with each unit's first row."""
    groups, segments = _groups(table), _segments(table, by_row)
    first = [rows[0] for rows in groups]
    gen, costs, kept = by_row["gen"][first], list(by_row["gencost"][first]), []
    bent = [np.empty((0, len(EmissionSegment)))]
    for unit, rows in enumerate(groups):
        own = segments[rows][np.lexsort(segments[rows, 2:0:-1].T)]
        own[:, Segment.UNIT], has_ripple = unit + 1, own[:, Segment.VALVE_E].any()
        are_blocks = _are_blocks(table, rows, segments[rows, Segment.C0])
        if len(rows) == 1:
            own[:, Segment.C2 : Segment.VALVE_E] = 0.0  # they stay in gencost
            kept += [own] * int(has_ripple)
            continue
        gen[unit, [Gen.PMIN, Gen.PMAX]] = own[0, Segment.PMIN], own[:, Segment.PMAX].max()
        costs[unit][Cost.FIRST :] = 0.0
        bent.append(_emission_segments(table, by_row, unit, rows, are_blocks))
        if are_blocks:
            _join(own, segments[rows[0], Segment.C0])
        if are_blocks and not has_ripple and _is_polyline(own):
            costs[unit] = _polyline(own)
        else:
            kept.append(own)
    table.rows, width = [table.rows[k] for k in first], max(map(len, costs))
    names, fuels, emissions = by_row["unit_names"], by_row["unit_fuels"], np.vstack(bent)
    columns = {name: cells[first] for name, cells in by_row["_unit_columns"].items()}
    for name in columns.keys() & EMISSION_COLUMNS:
        columns[name][emissions[:, 0].astype(int) - 1] = 0.0  # their segments hold it all
    return {
        "gen": gen,
        "gencost": np.array([np.pad(cost, (0, width - len(cost))) for cost in costs]),
        "unit_names": names and tuple(names[k] for k in first),
        "unit_fuels": fuels and tuple(_fuel(fuels, rows, segments) for rows in groups),
        "_unit_columns": columns,
        "_nonconvex": {
            SEGMENTS: np.vstack([segments[:0], *kept]),
            ZONES: prohibited_zones(table),
            EMISSIONS: emissions,
        },
    }


def _groups(table: Table) -> Groups:
    if not ((labels := table.texts("segment")) and (names := table.group_names)):
        return [[k] for k in range(len(table.rows))]
    groups: dict[object, list[int]] = {}
    segmented = {name for name, label in zip(names, labels, strict=True) if label}
    for k, (name, label) in enumerate(zip(names, labels, strict=True)):
        rows = groups.setdefault(name if name in segmented else k, [])
        if label and not name:
            raise table.error("this segment needs its unit's name.", k)
        if any(labels[other] == label for other in rows):
            what = f"{_unit(table, table.rows[k])} has the segment {quoted(label)} twice."
            raise table.error(what, k)
        rows.append(k)
    return list(groups.values())


def _unit(table: Table, row: Row) -> str:
    return f"unit {quoted(row.at(table.columns['name'].position))}"


def _segments(table: Table, by_row: dict[str, Any]) -> FloatArray:
    """Each row as a segment of no unit yet."""
    lo, hi = by_row["gen"][:, Gen.PMIN], by_row["gen"][:, Gen.PMAX]
    e, f, origin = (table.numbers(f"valve_{name}", np.nan) for name in ("e", "f", "from"))
    if (half := np.isnan(e * f) & ((abs(e) > 0) | (abs(f) > 0))).any():
        what = "a ripple needs both valve_e and valve_f. For none, leave both empty."
        raise table.error(what, half.argmax())
    is_bare = "valve_f" in table and not table.columns["valve_f"].unit
    if is_bare and table.columns["pmax"].scale.factor != 1:
        raise table.error("pmax is not in MW, so name the unit of valve_f, as in (rad/kW).")
    ripple = np.nan_to_num(e * f) != 0
    waves = (np.where(ripple, v, 0.0) for v in (e, f, np.where(np.isnan(origin), lo, origin)))
    return np.column_stack((np.zeros(len(lo)), lo, hi, by_row["gencost"][:, Cost.FIRST :], *waves))


def _are_blocks(table: Table, rows: list[int], constants: FloatArray) -> bool:
    """Whether a unit's rows are offer blocks with one no-load cost, and not a whole curve each."""
    name = next((name for name in ("h0", "c0") if name in table), None)
    first, others = constants[0], constants[1:]
    if name is None or (not np.isnan(first) and np.isnan(others).all()):
        return True
    if np.isnan(constants).any():
        what = f"{name} is empty. Give it in every row, or for offer blocks in the unit's first."
        raise table.error(what, rows[np.isnan(constants).argmax()])
    fuels = {
        text_of(table.rows[k].at(table.columns["fuel"].position)) for k in rows if "fuel" in table
    }
    if len(fuels - {""}) > 1 or not ((others == first).all() or not others.any()):
        return False
    if not (are_blocks := says(table.header_of(name), r"no ?load\w*|fixed\w*")):
        table.warn(
            f"{_unit(table, table.rows[rows[0]])} has {name} in every row, so each row's price "
            f"applies to its whole output. For offer blocks, fill in {name} in its first row only.",
            rows[0],
        )
    return are_blocks


def _emission_segments(
    table: Table, by_row: dict[str, Any], unit: int, rows: list[int], are_blocks: bool
) -> FloatArray:
    """A unit's rows of `gen_emissions`, or none if one polynomial serves all its segments."""
    own, columns = np.zeros((len(rows), len(EmissionSegment))), by_row["_unit_columns"]
    own[:, 0], own[:, 1:3] = unit + 1, by_row["gen"][rows][:, [Gen.PMIN, Gen.PMAX]]
    for name in columns.keys() & EMISSION_COLUMNS:
        own[:, EmissionSegment[name.upper()]] = np.nan_to_num(columns[name][rows])
    no_load, *later = own[:, EmissionSegment.E0]
    own = own[np.lexsort(own[:, 2:0:-1].T)]
    if are_blocks and (follows_heat(table) or set(later) <= {0.0, no_load}):
        _join(own, no_load)
    terms = own[:, EmissionSegment.E2 :]
    return own[:0] if (terms == terms[0]).all() else own


def _join(blocks: FloatArray, no_load: float) -> None:
    """Give each block the constant with which it starts at the cost of the one before."""
    _, lo, _, c2, c1, *_ = blocks.T
    steps = (np.diff(c2) * lo[1:] + np.diff(c1)) * lo[1:]
    blocks[:, Segment.C0] = no_load - np.append(0, np.cumsum(steps))


def _is_polyline(blocks: FloatArray) -> bool:
    _, lo, hi, c2, *_ = blocks.T
    meet = (lo[1:] == hi[:-1]).all() and (lo < hi).all()
    return bool(meet and not c2.any() and np.isfinite(hi[-1] - lo[0]))


def _polyline(blocks: FloatArray) -> FloatArray:
    """As MATPOWER's piecewise cost, which needs no search if it is convex."""
    ends = np.append(blocks[0, Segment.PMIN], blocks[:, Segment.PMAX])
    c1, c0 = blocks[[0, *range(len(blocks))], Segment.C1 : Segment.VALVE_E].T
    return np.append([PIECEWISE, 0, 0, len(ends)], np.column_stack((ends, c1 * ends + c0)))


def _fuel(fuels: tuple[str, ...], rows: list[int], segments: FloatArray) -> str:
    """A unit's one fuel, or those of its segments from the lowest up."""
    labels = [fuels[k] for k in sorted(rows, key=lambda k: segments[k, Segment.PMIN])]
    distinct = set(labels) - {""}
    return "/".join(labels) if len(distinct) > 1 else "".join(distinct)
