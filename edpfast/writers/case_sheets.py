"""A solved case as MATPOWER's tables, which let a written workbook be read back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..case import LABELS, Table
from ..readers.sheets.mpc import MPC_FORMS, PREFIX, headers_of, seal

Sheets = dict[str, dict[str, Any]]  # by title, then by header


def case_sheets(ppc: Mapping[str, Any], results: Mapping[str, Any] | None = None) -> Sheets:
    """The sheets that hold the case, with a checksum of each sheet of results beside them."""
    sheets = {table: _columns(table, ppc[table]) for table in MPC_FORMS if table in ppc}
    for key, (_, table) in LABELS.items():
        if key in ppc:
            sheets[table]["fuel" if key == "genfuel" else "name"] = ppc[key]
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
            columns[header] = list(map(_exact, values.tolist()))
    return columns


def _exact(number: float) -> float | str:
    """openpyxl writes 16 digits, so a number that needs 17 goes as text."""
    return repr(number) if abs(float(f"{number:.16g}") - number) > 0 else number
