"""The tables that a case may have beside its network and its units."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...case import Case
from ...errors import CaseError, warn
from .forms import CONSTRAINTS, RESERVES, STORAGE
from .mpc import PREFIX
from .records import open_tables
from .renames import Renames
from .requirement_tables import constraints_of, reserves_of
from .schema import Form
from .sheet import Sheet
from .sources import memory_sheet
from .store_table import check_store_columns, stores_of
from .table_source import Shelf, open_entry

# By title: its form, and what makes the case's field of that name from it.
_ANNEXES = {
    "storage": (STORAGE, stores_of),
    "reserves": (RESERVES, reserves_of),
    "constraints": (CONSTRAINTS, constraints_of),
}
_CHECKS = {"storage": check_store_columns}


def take_annexes(shelf: Shelf, renames: Renames, strict: bool) -> dict[str, Sheet]:
    """Remove them from the shelf. Unless strict, a table in some other layout is passed over."""
    if shelf.lone:
        return {}
    found = {}
    for title, (form, _) in _ANNEXES.items():
        form = form._replace(renames=renames)
        if shelf.has(PREFIX + "info"):  # a written workbook, whose other sheets are results
            form = form._replace(name=PREFIX + title, titles="")
        if sheet := shelf.take(form) if strict else _take_fitting(shelf, form):
            found[title] = sheet
    return found


def with_annexes(case: Case, sheets: Mapping[str, Sheet], renames: Renames) -> Case:
    forms = [_ANNEXES[title][0]._replace(renames=renames) for title in sheets]
    tables = open_tables(sheets, forms, _CHECKS)
    fields: dict[str, Any] = {f"_{k}": _ANNEXES[k][1](table, case) for k, table in tables.items()}
    return replace(case, **fields) if fields else case


def with_table(case: Case, title: str, source: Any, renames: Renames | None = None) -> Case:
    """The case with its "storage", "reserves" or "constraints" from a path or a table in memory."""
    renames = renames or Renames()
    if isinstance(source, str | os.PathLike):
        sheet = open_entry(Path(source), _ANNEXES[title][0]._replace(renames=renames))
    else:
        sheet = memory_sheet(source, f"the {title} table")
    return with_annexes(case, {title: sheet}, renames)


def _take_fitting(shelf: Shelf, form: Form) -> Sheet | None:
    try:
        sheet = shelf.take(form)
    except CaseError as error:
        warn(f"{error} The {form.name} table is not read.")
        return None
    if sheet and not form.fits(sheet):
        sheet.warn(None, f"not read, since a {form.name} table needs the columns {form.needs}.")
        return None
    return sheet
