"""The tables that a case may have beside its network and its units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...case import Case
from ...errors import CaseError, warn
from .case_schemas import CONSTRAINTS, RESERVES, STORAGE
from .mpc import PREFIX
from .renames import Renames
from .requirement_tables import constraints_of, reserves_of
from .schema import Schema
from .sheet import Sheet
from .storage_table import check_size, stores_of
from .table import open_tables
from .table_source import TableSource, as_entry, open_entry

# By title: its schema, and what makes the case's field of that name from it.
_OPTIONAL_TABLES = {
    "storage": (STORAGE, stores_of),
    "reserves": (RESERVES, reserves_of),
    "constraints": (CONSTRAINTS, constraints_of),
}


def take_optional_tables(source: TableSource, renames: Renames, strict: bool) -> dict[str, Sheet]:
    """Remove them from the source. Unless strict, a table in some other layout is passed over."""
    if source.is_single:
        return {}
    found = {}
    for title, (schema, _) in _OPTIONAL_TABLES.items():
        schema = schema._replace(renames=renames)
        if source.has(PREFIX + "info"):  # a written workbook, whose other sheets are results
            schema = schema._replace(name=PREFIX + title, titles="")
        if sheet := source.take(schema) if strict else _take_fitting(source, schema):
            found[title] = sheet
    return found


def with_optional_tables(case: Case, sheets: Mapping[str, Sheet], renames: Renames) -> Case:
    """A table with no cells at all, such as [], leaves the case with none of its kind."""
    filled = {
        title: sheet for title, sheet in sheets.items() if sheet.separator or any(sheet.rows())
    }
    schemas = [_OPTIONAL_TABLES[title][0]._replace(renames=renames) for title in filled]
    tables = open_tables(filled, schemas, {"storage": check_size})
    for title in sheets:
        none = None if title == "storage" else ()
        value: Any = _OPTIONAL_TABLES[title][1](tables[title], case) if title in tables else none
        case = replace(case, **{f"_{title}": value})
    return case


def with_table(case: Case, title: str, source: Any, renames: Renames | None = None) -> Case:
    """The case with its "storage", "reserves" or "constraints" from a path or a table in memory."""
    renames = renames or Renames()
    schema = _OPTIONAL_TABLES[title][0]._replace(renames=renames)
    sheet = open_entry(as_entry(title, source, f"the {title} table"), schema)
    return with_optional_tables(case, {title: sheet}, renames)


def _take_fitting(source: TableSource, schema: Schema) -> Sheet | None:
    try:
        sheet = source.take(schema)
    except CaseError as error:
        warn(f"{error} The {schema.name} table is not read.")
        return None
    if sheet and not schema.fits(sheet):
        sheet.warn(None, f"not read, since a {schema.name} table needs the columns {schema.needs}.")
        return None
    return sheet
