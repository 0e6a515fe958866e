"""Where each table of a case is found: in a folder, a workbook or a dict."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from ...errors import CaseError, warn
from ..paths import TABLE_SUFFIXES
from .case_schemas import BUSES, SCHEMAS
from .headers import HEADER_ROWS, close_match, normalize
from .numbers import is_number
from .schema import Schema
from .sheet import Sheet, listed, quoted
from .sources import is_table, memory_sheet, open_sheets

_MAX_UNUSED_BYTES = 10**7  # a larger file beside the tables is a profile or a study

Entry = Sheet | Path  # a file is opened only if it is needed


@dataclass
class TableSource:
    """Tables that came together, each under its title."""

    name: str  # as messages call it
    entries: list[tuple[str, Entry]]
    is_single: bool = False  # one table, whose title says nothing
    is_dict: bool = False  # a dict, in which every entry is meant to be read

    @classmethod
    def of(cls, source: Any) -> TableSource:
        """The tables at a path or in a dict, or the one table that the source is."""
        if isinstance(source, str | os.PathLike):
            return cls._at(Path(source))
        if not holds_tables(source):
            kind = "DataFrame" if hasattr(source, "itertuples") else type(source).__name__
            sheet = memory_sheet(source, f"the units {kind}")
            return cls(sheet.source, [("units", sheet)], is_single=True)
        entries = [(str(key), as_entry(str(key), table)) for key, table in source.items()]
        return cls("The dict", entries, is_dict=True)

    @classmethod
    def _at(cls, path: Path) -> TableSource:
        name = path.name or str(path)
        try:
            if not path.is_dir():
                sheets = open_sheets(path)
                return cls(name, [(s.name, s) for s in sheets], is_single=len(sheets) == 1)
            files = sorted(p for p in path.iterdir() if p.suffix.lower() in TABLE_SUFFIXES)
        except OSError as error:
            raise CaseError(f"{path} cannot be read: {error.strerror}.") from None
        # Files that start so are locks and the like.
        return cls(name, [(p.stem, p) for p in files if not p.name.startswith((".", "~$"))])

    def has(self, title: str) -> bool:
        return bool(self._titled(normalize(title)))

    def take(self, schema: Schema) -> Sheet | None:
        """Remove and return the table whose title is the schema's name, or else an alias."""
        chosen = self._titled(normalize(schema.name)) or self._titled(schema.titles)
        return self._take(schema, chosen)

    def find(self, schemas: Sequence[Schema]) -> dict[str, Sheet]:
        """Take the sheet of each schema, by its title or, in a workbook, by its headers."""
        if self.is_single:
            sheet = open_entry(self.entries.pop()[1], schemas[0])
            _refuse_network_table(sheet, schemas)
            return {schemas[0].name: sheet}
        titled = {schema.name: self.take(schema) for schema in schemas}
        found = {s.name: titled[s.name] or self._take_by_headers(s) for s in schemas}
        return {name: sheet for name, sheet in found.items() if sheet}

    def report_unused(self, schemas: Sequence[Schema], found: Mapping[str, Sheet]) -> None:
        """Speak of what was not taken, if it may have been meant to be read."""
        if self.is_dict and self.entries:
            raise CaseError(
                f"The dict has {listed([title for title, _ in self.entries])}, which would not be "
                f"read. Its tables are {', '.join(schema.name for schema in schemas)}, one of each."
            )
        ignored = []
        for _, entry in self.entries:
            with suppress(CaseError, OSError):  # what is not needed may be damaged or too large
                if isinstance(entry, Path) or _holds_numbers(entry):
                    ignored.append(entry.name)
                if isinstance(entry, Sheet):
                    _warn_if_usable(entry, schemas, found)
                elif entry.stat().st_size <= _MAX_UNUSED_BYTES:
                    for sheet in open_sheets(entry):
                        _warn_if_usable(sheet, schemas, found)
        if ignored and list(found) == ["units"]:
            warn(
                f"{self.name} has no buses or branches table, so its units stand at one "
                f"bus. Ignored {listed(ignored)}."
            )

    def _titled(self, keys: str) -> list[Entry]:
        return [entry for title, entry in self.entries if normalize(title) in keys.split()]

    def _take_by_headers(self, schema: Schema) -> Sheet | None:
        known = " ".join(f"{other.name} {other.titles}" for other in SCHEMAS)
        titled = self._titled(known)
        sheets = [e for _, e in self.entries if isinstance(e, Sheet) and e not in titled]
        similar = [sheet for sheet in sheets if close_match(sheet.name, [schema.name])]
        return self._take(schema, [sheet for sheet in sheets if schema.fits(sheet)] or similar)

    def _take(self, schema: Schema, chosen: Sequence[Entry]) -> Sheet | None:
        _check_single(self.name, schema, [entry.name for entry in chosen])
        self.entries = [pair for pair in self.entries if pair[1] not in chosen]
        return open_entry(chosen[0], schema) if chosen else None


def holds_tables(source: Any) -> bool:
    """Whether it is a dict of tables, and not a dict of columns."""
    titles = [schema.name for schema in SCHEMAS]
    return isinstance(source, Mapping) and any(is_table(source[k]) or k in titles for k in source)


def as_entry(title: str, table: Any, where: str = "") -> Entry:
    if isinstance(table, str | os.PathLike):
        return Path(table)
    return replace(memory_sheet(table, where or f"the table {quoted(title)}"), name=title)


def open_entry(entry: Entry, schema: Schema) -> Sheet:
    if isinstance(entry, Sheet):
        return entry
    sheets = open_sheets(entry)
    fitting = sheets if len(sheets) == 1 else list(filter(schema.fits, sheets))
    if not fitting:
        raise CaseError(f"{entry.name} has no sheet with the columns {schema.needs}.")
    named = [sheet for sheet in fitting if normalize(sheet.name) == schema.name] or fitting
    _check_single(entry.name, schema, [sheet.name for sheet in named])
    return named[0]


def _check_single(where: str, schema: Schema, names: list[str]) -> None:
    if len(names) > 1:
        raise CaseError(
            f"{where}: each of {listed(names)} could be the {schema.name} table. "
            f"Give the name {schema.name} to just one."
        )


def _holds_numbers(sheet: Sheet) -> bool:
    return any(sum(map(is_number, row.cells)) > 1 for row in islice(sheet.rows(), HEADER_ROWS))


def _warn_if_usable(sheet: Sheet, schemas: Sequence[Schema], found: Mapping[str, Sheet]) -> None:
    """People keep transformers apart from lines, and hydro units apart from thermal ones."""
    for schema in schemas:
        # A list of loads by hour and bus has the columns of a buses table.
        if schema.name in found and schema.name != BUSES.name and schema.fits(sheet):
            what = f"not read, though it looks like a {schema.name} table. To use its rows, "
            sheet.warn(None, f"{what}move them to {found[schema.name].source}.")


def _refuse_network_table(sheet: Sheet, schemas: Sequence[Schema]) -> None:
    for schema in SCHEMAS[1:]:
        if not schemas[0].fits(sheet) and schema._replace(renames=schemas[0].renames).fits(sheet):
            raise sheet.error(
                None,
                f"this is a {schema.name} table, not a units table. For a network, give the "
                "folder, the workbook or the dict that holds all three tables.",
            )
