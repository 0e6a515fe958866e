"""A solved case as MATPOWER's tables, which let a written workbook be read back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..array_types import FloatArray
from ..case import Case
from ..case.extra_fields import NONCONVEX
from ..case.labels import bus_labels
from ..case.members import Members
from ..case.nonconvex import headers_of_matrix
from ..case.requirements import caps_emissions, stated_options
from ..case.storage import RARE_COLUMNS, STORE_COLUMNS, Storage
from ..case.tables import LABELS
from ..readers.sheets.case_schemas import CONSTRAINTS, RESERVES
from ..readers.sheets.mpc import MPC_SCHEMAS, PREFIX, headers_of, rows_checksum
from ..readers.sheets.requirement_tables import TERM_COLUMNS
from ..readers.sheets.schema import Schema

Sheets = dict[str, dict[str, Any]]  # by title, then by header


def case_sheets(case: Case, ppc: Mapping[str, Any], results: Mapping[str, Any]) -> Sheets:
    """The sheets that hold the case, with a checksum of each sheet of results beside them."""
    sheets = {table: _columns(table, ppc[table]) for table in MPC_SCHEMAS if table in ppc}
    for key, (_, table) in LABELS.items():
        if key in ppc:
            sheets[table]["fuel" if key == "genfuel" else "name"] = ppc[key]
    sheets["gen"] |= {name: _cells(values) for name, values in case._unit_columns.items()}
    sheets |= {"storage": _storage(case, case._storage)} if case._storage else {}
    sheets |= {"reserves": _reserves(case)} if case._reserves else {}
    sheets |= {"constraints": _constraints(case)} if case._constraints else {}
    for name in filter(ppc.__contains__, NONCONVEX):
        headers = headers_of_matrix(name, ppc[name].shape[1])
        sheets[name] = dict(zip(headers, map(_cells, ppc[name].T), strict=True))
    info = {"baseMVA": _exact(ppc["baseMVA"]), "text_ids": ppc.get("text_ids", 0)}
    if "gen_snapshot_hours" in ppc:  # what a ramp from p0 spans
        info["shortest snapshot"], info["longest snapshot"] = map(
            _exact, ppc["gen_snapshot_hours"].flat
        )
    for title, columns in results.items():
        cells = (c.tolist() if hasattr(c, "tolist") else c for c in columns.values())
        if checksum := rows_checksum([list(columns), *zip(*cells, strict=True)]):
            info[f"checksum of {title}"] = checksum
    sheets["info"] = {"field": list(info), "value": list(info.values())}
    return {PREFIX + table: columns for table, columns in sheets.items()}


def _columns(table: str, matrix: FloatArray) -> dict[str, Any]:
    headers, fields = headers_of(table), MPC_SCHEMAS[table].fields
    headers += [f"cost_{count + 1}" for count in range(matrix.shape[1] - len(headers))]
    columns = dict(zip(headers, matrix.T, strict=False))
    for header, values in columns.items():
        is_input = header not in fields or fields[header].quantity != "unused"
        if is_input and header not in ("Va", "Pg"):
            columns[header] = _cells(values)
    return columns


def _storage(case: Case, storage: Storage) -> dict[str, Any]:
    buses = bus_labels(case)
    columns: dict[str, Any] = {"name": list(storage.names)} if storage.names else {}
    columns["bus"] = [buses[row] for row in storage.bus]
    names = (k for k in STORE_COLUMNS if k not in RARE_COLUMNS or storage.column(k).any())
    return columns | {name: _cells(storage.column(name)) for name in names}


def _reserves(case: Case) -> dict[str, Any]:
    members, rows = Members(case), []
    for zone in case._reserves:
        units = [] if zone.units is None else members.of_zone(zone)
        first, *rest = [members.label("units", row) for row in units] or [""]
        own = {"requirement": zone.requirement, "shortage_cost": zone.shortage_cost}
        own |= {name: getattr(zone, name) for name in stated_options(zone)}
        rows += [{"name": zone.name, "units": first} | own]
        rows += [{"name": zone.name, "units": label} for label in rest]
    columns = _by_column(rows, RESERVES)
    return {name: cells for name, cells in columns.items() if any(name in row for row in rows)}


def _constraints(case: Case) -> dict[str, Any]:
    members, rows = Members(case), []
    headers = {kind: header for header, kind in TERM_COLUMNS.items()}
    for one in case._constraints:
        own: dict[str, Any] = {"lower": one.lower, "upper": one.upper, "cost": one.cost}
        own["total"] = one.total or None
        if caps_emissions(one):
            rows.append({"name": one.name, "unit": one.units, "weight": 1} | own)
            own = {}
        for kind, row, weight in members.of_constraint(one):
            term = {"name": one.name, headers[kind]: members.label(kind, row), "weight": weight}
            rows.append(term | own)
            own = {}
    columns = _by_column(rows, CONSTRAINTS)
    return {name: cells for name, cells in columns.items() if name != "total" or any(cells)}


def _by_column(rows: list[dict[str, Any]], form: Schema) -> dict[str, Any]:
    cells = {header: [row.get(header) for row in rows] for header in form.fields}
    return {
        header: [cell if isinstance(cell, str | None) else _exact(float(cell)) for cell in column]
        for header, column in cells.items()
    }


def _cells(values: FloatArray) -> list[float | str]:
    return list(map(_exact, values.tolist()))


def _exact(number: float) -> float | str:
    """openpyxl writes 16 digits, so a number that needs 17 goes as text."""
    return repr(number) if abs(float(f"{number:.16g}") - number) > 0 else number
