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
from .forms import BUSES, FORMS
from .headers import HEADER_ROWS, key_of, lookalike
from .numerals import is_number
from .schema import Form
from .sheet import Sheet, listed, quoted
from .sources import is_table, memory_sheet, open_sheets

_LARGEST_SPARE = 10**7  # bytes; a larger file beside the tables is a profile or a study

Entry = Sheet | Path  # a file is opened only if it is needed


@dataclass
class Shelf:
    """Tables that came together, each under its title."""

    name: str  # as messages call it
    entries: list[tuple[str, Entry]]
    lone: bool = False  # one table, whose title says nothing
    by_hand: bool = False  # a dict, in which every entry is meant to be read

    @classmethod
    def of(cls, source: Any) -> Shelf:
        """The tables at a path or in a dict, or the one table that the source is."""
        if isinstance(source, str | os.PathLike):
            return cls._at(Path(source))
        if not holds_tables(source):
            kind = "DataFrame" if hasattr(source, "itertuples") else type(source).__name__
            sheet = memory_sheet(source, f"the units {kind}")
            return cls(sheet.source, [("units", sheet)], lone=True)
        entries = [(str(key), _entry(str(key), table)) for key, table in source.items()]
        return cls("The dict", entries, by_hand=True)

    @classmethod
    def _at(cls, path: Path) -> Shelf:
        name = path.name or str(path)
        if not _is_folder(path):
            sheets = open_sheets(path)
            return cls(name, [(sheet.name, sheet) for sheet in sheets], lone=len(sheets) == 1)
        try:
            files = sorted(p for p in path.iterdir() if p.suffix.lower() in TABLE_SUFFIXES)
        except OSError as error:
            raise CaseError(f"{path} cannot be read: {error.strerror}.") from None
        # Files that start so are locks and the like.
        return cls(name, [(p.stem, p) for p in files if not p.name.startswith((".", "~$"))])

    def has(self, title: str) -> bool:
        return bool(self._titled(key_of(title)))

    def take(self, form: Form) -> Sheet | None:
        """Remove and return the table whose title is the form's name or, failing that, like it."""
        return self._take(form, self._titled(key_of(form.name)) or self._titled(form.titles))

    def find(self, forms: Sequence[Form]) -> dict[str, Sheet]:
        """Take the sheet of each form, by its title or, in a workbook, by its headers."""
        if self.lone:
            sheet = open_entry(self.entries.pop()[1], forms[0])
            _refuse_lone_part(sheet, forms)
            return {forms[0].name: sheet}
        titled = {form.name: self.take(form) for form in forms}
        found = {form.name: titled[form.name] or self._take_by_look(form) for form in forms}
        return {name: sheet for name, sheet in found.items() if sheet}

    def report_rest(self, forms: Sequence[Form], found: Mapping[str, Sheet]) -> None:
        """Speak of what was not taken, if it may have been meant to be read."""
        if self.by_hand and self.entries:
            raise CaseError(
                f"The dict has {listed([title for title, _ in self.entries])}, which would not be "
                f"read. Its tables are {', '.join(form.name for form in forms)}, one of each."
            )
        ignored = []
        for _, entry in self.entries:
            with suppress(CaseError, OSError):  # what is not needed may be damaged or too large
                if isinstance(entry, Path) or _holds_numbers(entry):
                    ignored.append(entry.name)
                if isinstance(entry, Sheet):
                    _warn_of_spare([entry], forms, found)
                elif entry.stat().st_size <= _LARGEST_SPARE:
                    _warn_of_spare(open_sheets(entry), forms, found)
        if ignored and list(found) == ["units"]:
            warn(
                f"{self.name} has no buses or branches table, so its units stand at one "
                f"bus. Ignored {listed(ignored)}."
            )

    def _titled(self, keys: str) -> list[Entry]:
        return [entry for title, entry in self.entries if key_of(title) in keys.split()]

    def _take_by_look(self, form: Form) -> Sheet | None:
        known = " ".join(f"{other.name} {other.titles}" for other in FORMS)
        sheets = [
            e for _, e in self.entries if isinstance(e, Sheet) and e not in self._titled(known)
        ]
        fitting = [sheet for sheet in sheets if form.fits(sheet)]
        return self._take(form, fitting or [s for s in sheets if lookalike(s.name, [form.name])])

    def _take(self, form: Form, chosen: Sequence[Entry]) -> Sheet | None:
        _check_single(self.name, form, [entry.name for entry in chosen])
        self.entries = [pair for pair in self.entries if pair[1] not in chosen]
        return open_entry(chosen[0], form) if chosen else None


def holds_tables(source: Any) -> bool:
    """Whether it is a dict of tables, and not a dict of columns."""
    return isinstance(source, Mapping) and any(
        is_table(value) or any(key == form.name for form in FORMS) for key, value in source.items()
    )


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:
        return False  # reading it will say what is wrong


def _entry(title: str, table: Any) -> Entry:
    if isinstance(table, str | os.PathLike):
        return Path(table)
    return replace(memory_sheet(table, f"the table {quoted(title)}"), name=title)


def open_entry(entry: Entry, form: Form) -> Sheet:
    if isinstance(entry, Sheet):
        return entry
    sheets = open_sheets(entry)
    fitting = sheets if len(sheets) == 1 else list(filter(form.fits, sheets))
    if not fitting:
        raise CaseError(f"{entry.name} has no sheet with the columns {form.needs}.")
    named = [sheet for sheet in fitting if key_of(sheet.name) == form.name] or fitting
    _check_single(entry.name, form, [sheet.name for sheet in named])
    return named[0]


def _check_single(where: str, form: Form, names: list[str]) -> None:
    if len(names) > 1:
        raise CaseError(
            f"{where}: each of {listed(names)} could be the {form.name} table. "
            f"Give the name {form.name} to just one."
        )


def _holds_numbers(sheet: Sheet) -> bool:
    return any(sum(map(is_number, row.cells)) > 1 for row in islice(sheet.rows(), HEADER_ROWS))


def _warn_of_spare(spare: list[Sheet], forms: Sequence[Form], found: Mapping[str, Sheet]) -> None:
    """People keep transformers apart from lines, and hydro units apart from thermal ones."""
    for sheet in spare:
        for form in forms:
            # A list of loads by hour and bus has the columns of a buses table.
            if form.name in found and form.name != BUSES.name and form.fits(sheet):
                what = f"not read, though it looks like a {form.name} table. To use its rows, "
                sheet.warn(None, f"{what}move them to {found[form.name].source}.")


def _refuse_lone_part(sheet: Sheet, forms: Sequence[Form]) -> None:
    for form in FORMS[1:]:
        if not forms[0].fits(sheet) and form._replace(renames=forms[0].renames).fits(sheet):
            raise sheet.fault(
                None,
                f"this is a {form.name} table, not a units table. For a network, give the "
                "folder, the workbook or the dict that holds all three tables.",
            )
