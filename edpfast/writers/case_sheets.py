"""A solved case as MATPOWER's tables, which let a written workbook be read back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..case import LABELS, Table
from ..case.additions import IN_STORAGE_MATRIX
from ..case.columns import Store
from ..readers.sheets.mpc import MPC_FORMS, PREFIX, headers_of, seal

Sheets = dict[str, dict[str, Any]]  # by title, then by header


def case_sheets(ppc: Mapping[str, Any], results: Mapping[str, Any] | None = None) -> Sheets:
    """The sheets that hold the case, with a checksum of each sheet of results beside them."""
    sheets = {table: _columns(table, ppc[table]) for table in MPC_FORMS if table in ppc}
    for key, (_, table) in LABELS.items():
        if key in ppc:
            sheets[table]["fuel" if key == "genfuel" else "name"] = ppc[key]
    sheets["gen"] |= {name: _cells(values) for name, values in ppc.get("gen_columns", {}).items()}
    if "storage" in ppc:
        sheets["storage"] = _storage(ppc)
    info = {"baseMVA": _exact(ppc["baseMVA"]), "text_ids": ppc.get("text_ids", 0)}
    for title, columns in (results or {}).items():
        cells = (c.tolist() if hasattr(c, "tolist") else c for c in columns.values())
        if checksum := seal([list(columns), *zip(*cells, strict=True)]):
            info[f"checksum of {title}"] = checksum
    sheets["info"] = {"field": list(info), "value": list(info.values())}
    return {PREFIX + table: columns for table, columns in sheets.items()}


def _columns(table: str, matrix: Table) -> dict[str, Any]:
    headers, fields = headers_of(table), MPC_FORMS[table].fields
    headers += [f"cost_{count + 1}" for count in range(matrix.shape[1] - len(headers))]
    columns = dict(zip(headers, matrix.T, strict=False))
    for header, values in columns.items():
        is_input = header not in fields or fields[header].quantity != "unused"
        if is_input and header not in ("Va", "Pg"):
            columns[header] = _cells(values)
    return columns


def _storage(ppc: Mapping[str, Any]) -> dict[str, Any]:
    matrix, buses = ppc["storage"], ppc["storage"][:, Store.BUS]
    columns = {"name": ppc["storage_name"]} if "storage_name" in ppc else {}
    if ppc.get("text_ids"):
        names = dict(zip(ppc["bus"][:, 0], ppc["bus_name"], strict=True))
        buses = [names[bus] for bus in buses]
    numbers = {name: matrix[:, at] for name, at in IN_STORAGE_MATRIX.items()}
    numbers |= ppc.get("storage_columns", {})
    return columns | {"bus": buses} | {name: _cells(values) for name, values in numbers.items()}


def _cells(values: Table) -> list[float | str]:
    return list(map(_exact, values.tolist()))


def _exact(number: float) -> float | str:
    """openpyxl writes 16 digits, so a number that needs 17 goes as text."""
    return repr(number) if abs(float(f"{number:.16g}") - number) > 0 else number
