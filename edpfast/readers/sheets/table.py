"""A table with named columns, found on a sheet and read column by column."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import SupportsIndex

import numpy as np

from ...array_types import FloatArray
from ...case.shares import warn_of_shares
from ...case.tables import Origin
from ...errors import CaseError, warn
from .body import Body, Column, is_total, label_of, summary_kind, warn_of_unread
from .headers import is_comment, normalize, says
from .numbers import decimal_mark, is_number
from .renames import as_option
from .schema import Field, Match, Schema
from .sheet import Cell, Row, Sheet, listed, quoted, text_of
from .unit_conversion import WHOLE, is_unit
from .unknown_columns import is_readable, likely_field, remedy

_ON = "true on yes y in inservice online active closed running sim si oui ja wahr vrai verdadeiro"
_ON += " verdadero vero waar prawda ligado ligada истина да"
_OFF = "false off no n out outofservice offline inactive open outage nao non nein falsch faux falso"
_OFF += " onwaar fałsz desligado desligada ложь нет"
_STATUS = {normalize(w): on for words, on in ((_ON, 1.0), (_OFF, 0.0)) for w in words.split()}
_TEXT_QUANTITIES = ("text", "label", "status")
_EMPTY = ("", "-", "–", "—")
_MISSING = (*_EMPTY, "na", "n/a", "nan", "none")


class Table:
    """The rows of one table."""

    def __init__(self, sheet: Sheet, schema: Schema) -> None:
        self.sheet, self._schema = sheet, schema
        self.title = schema.name
        header = schema.header(sheet)
        if header is None:
            first = next(sheet.rows(), None)
            found = f"starts with {listed(first.filled())}" if first else "is empty"
            what = f"a {schema.name} table needs a header with {schema.needs}, but this {found}."
            if first:
                schema.renames.apply(first)
                option = as_option({"HEADER": (schema.required or list(schema.fields))[0]})
                what += schema.renames.near_misses() or f" For headers of your own, pass {option}."
            raise sheet.error(None, what)
        matches = schema.matches(header)
        self.renamed_header = schema.renames.apply(header)
        self.fallbacks = {match.name for match in matches if match.is_fallback}
        self._lenient = [match for match in matches if schema.fields[match.name].lenient]
        matches = [match for match in matches if match not in self._lenient]
        numeric = [match.position for match in matches if self._is_numeric(match.name)]
        self.body = Body.under(sheet, header, numeric)
        self.columns: dict[str, Column] = {}
        self.unused_fields: set[str] = set()  # those that the columns given make needless
        for name, position, unit, _ in matches:
            self._add_column(name, position, unit)
        self.require(*schema.required)
        self.body.check_titles(self.columns.values(), self.body.above() + self.body.comments())
        self.rows = list(self.body.rows())
        self._lenient = list(filter(self._suits_its_cells, self._lenient))
        self._find_unheaded_names()
        self.detect_decimal_mark()

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    @property
    def origin(self) -> Origin:
        return Origin(self.sheet.source, [row.line for row in self.rows], self.sheet.row_noun)

    def error(self, what: str, row: SupportsIndex | None = None) -> CaseError:
        """An error in that row of data, or else in the header."""
        return self.sheet.error((self.body.header if row is None else self.rows[row]).line, what)

    def warn(self, what: str, row: SupportsIndex | None = None) -> None:
        warn(str(self.error(what, row)))

    def header_of(self, name: str) -> str:
        """A field's header as the user wrote it."""
        return text_of(self.body.header.at(self.columns[name].position))

    def position(self, name: str) -> int | None:
        """Where a field stands, even a lenient one that has not been read yet."""
        lenient = (match.position for match in self._lenient if match.name == name)
        return self.columns[name].position if name in self else next(lenient, None)

    def lenient_unit(self, name: str) -> str:
        """The unit of measure in a lenient field's header, if it has one."""
        return next((match.unit for match in self._lenient if match.name == name), "")

    def make_lenient(self, name: str) -> None:
        column = self.columns.pop(name)
        self._lenient.append(Match(name, column.position, column.unit, name in self.fallbacks))

    def detect_decimal_mark(self) -> None:
        numeric = [c for c in self.columns.values() if c.quantity not in (*_TEXT_QUANTITIES, "id")]
        cells = (row.at(column.position) for row in self.rows for column in numeric)
        self.body.mark = self.body.mark or decimal_mark(cells)

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self]:
            raise self.missing_error(missing)

    def missing_error(self, missing: list[str], meaning: str = "") -> CaseError:
        """The error for absent columns, with the option that would supply one."""
        what = f"the {self._schema.name} table has no column {' or '.join(missing)}."
        what += f" It needs {self._schema.needs}.{self._schema.renames.near_misses()}"
        wanted = {name: self._schema.fields.get(name, Field("power")) for name in missing}
        wanted = {name: field._replace(required=True) for name, field in wanted.items()}
        unknown = self.unknown_headers()
        for header in unknown:
            if name := likely_field(header, wanted):
                advice = remedy(header, name, wanted[name])
                return self.error(f"{what} Is {quoted(header)} meant to be {name}? {advice}")
        if possible := [header for header in unknown if is_readable(header, wanted[missing[0]])]:
            option = as_option({"HEADER": meaning or missing[0]})
            what += f" If one of {listed(possible)} is meant, pass {option}."
        return self.error(what)

    def unknown_headers(self, with_numbers: bool = False) -> list[str]:
        """The headers that were not understood, or those of them that have a number below."""
        known = self._positions()
        return [
            text_of(self.body.header.at(at))
            for at, meaning in enumerate(map(text_of, self.renamed_header.cells))
            if at not in known and meaning and not is_comment(meaning)
            if not with_numbers or any(is_number(row.at(at)) for row in self.rows)
        ]

    def check_targets(self, schemas: Sequence[Schema]) -> None:
        """Refuse a header that was renamed to one that none of the schemas knows."""
        for at, cell in enumerate(self.body.header.cells):
            if cell in self._schema.renames and text_of(cell) in self.unknown_headers():
                option = as_option({text_of(cell): text_of(self.renamed_header.at(at))})
                if not any(schema.matches(Row(0, [cell])) for schema in schemas):
                    known = f"They are {', '.join(self._schema.fields)}, and # ignores one."
                    raise self.error(f"{option} names no known column. {known}")

    def report_unread(self) -> None:
        """Refuse an unknown column that could change the answer, and warn of any other."""
        unknown, notes = self.unknown_headers(), ""
        absent = {n: f for n, f in self._schema.fields.items() if self.position(n) is None}
        absent = {name: field for name, field in absent.items() if name not in self.unused_fields}
        for header in unknown:
            at = list(map(text_of, self.body.header.cells)).index(header)
            cells = [text for row in self.rows if (text := text_of(row.at(at)))]
            fields = {n: f for n, f in absent.items() if _could_hold(f, header, cells)}
            name, ignore = likely_field(header, fields), as_option({header: "#"})
            if name:
                raise self.error(
                    f"the column {quoted(header)} is unknown but looks like {name}. The table has "
                    f"no column {name}, so this could be it. "
                    f"{remedy(header, name, fields[name])} If not, pass {ignore} to ignore it."
                )
            for keywords, harmless, advice, refused in self._schema.unmodelled:
                matters = (not re.fullmatch(harmless, text.lower()) for text in cells)
                if says(header, keywords) and any(matters):
                    what = f"the column {quoted(header)} is unknown, but seems to matter. {advice}"
                    if refused:
                        raise self.error(f"{what} To ignore it, pass {ignore}.")
                    notes += f" Mind {quoted(header)}. {advice}"
        if unknown:
            known = ", ".join(self._schema.fields)
            self.warn(f"ignored {listed(unknown)}: the known columns are {known}.{notes}")
        warn_of_unread(self.body, self.rows, self._positions())

    def _positions(self) -> set[int]:
        return {c.position for c in self.columns.values()} | {m.position for m in self._lenient}

    def drop_summaries(self) -> None:
        """Leave out rows of totals and averages. A complete row that sums nothing up is data."""
        if not self._schema.total_column:
            return
        kept: list[Row] = []
        sums = [0.0]  # running, of the rows kept
        group = 0  # where those since the last summary start
        for row in self.rows:
            amount = self._amount(row)
            if kept and self._is_summary(row, amount, sums, group):
                self.sheet.warn(row.line, "left out as a row of totals or averages.")
                group = len(kept)
            else:
                kept.append(row)
                sums.append(sums[-1] + amount)
        if len(kept) < len(self.rows):
            vars(self).pop("group_names", None)
        self.rows = kept

    def _amount(self, row: Row) -> float:
        if not (name := next((k for k in self._schema.total_column.split() if k in self), "")):
            return math.nan
        try:
            return self.body.number(row, self.columns[name])
        except CaseError:  # reported later, if the row is kept
            return math.nan

    def _is_summary(self, row: Row, amount: float, sums: list[float], group: int) -> bool:
        label, count = label_of(row), len(sums) - 1
        kind = summary_kind(label)
        if kind is None and row is self.rows[-1] and count > 1 and self._is_only_unnamed(row):
            kind = "sum"
        if kind not in ("sum", "mean"):
            return False
        needed = [c for n, c in self.columns.items() if self._is_numeric(n) and n != "rating"]
        if is_total(label) and not all(_is_data(row.at(c.position), c) for c in needed):
            return True
        # One row alone is the sum of its twin, as with the units "Total 1" and "Total 2".
        return any(
            math.isclose(total / (rows if kind == "mean" else 1), amount, rel_tol=1e-3)
            for total, rows in ((sums[-1], count), (sums[-1] - sums[group], count - group))
            if rows > (0 if is_total(label) else 1)
        )

    def _is_only_unnamed(self, row: Row) -> bool:
        if "name" not in self:
            return False
        at = self.columns["name"].position
        return [other for other in self.rows if not text_of(other.at(at))] == [row]

    def numbers(
        self, name: str, default: float | None = None, unbounded: bool = False
    ) -> FloatArray:
        """A column of numbers. With a default, it may be absent or have empty cells."""
        if name not in self:
            return np.full(len(self.rows), default, dtype=np.float64)
        column, values = self.columns[name], []
        is_lenient = self.title == "commit" or any(match.name == name for match in self._lenient)
        empty = _MISSING if is_lenient else _EMPTY
        for row in self.rows:
            is_empty = default is not None and text_of(row.at(column.position)).lower() in empty
            values.append(default if is_empty else self.body.number(row, column, unbounded))
        return np.array(values, dtype=np.float64)

    def numbers_or(self, name: str, absent: float, unbounded: bool = False) -> FloatArray:
        """A column of numbers that may be absent, but has no empty cells."""
        return self.numbers(name, None if name in self else absent, unbounded)

    def optional_numbers(self, name: str) -> FloatArray:
        """A column of numbers, or of yes and no as 1 and 0, with NaN where it is empty."""
        if self.columns[name].quantity != "status":
            return self.numbers(name, np.nan, unbounded=True)
        pairs = zip(self.rows, self.texts(name) or (), strict=True)
        return np.array(
            [np.nan if t.lower() in _MISSING else self._status(row, t, name) for row, t in pairs]
        )

    def lenient_numbers(self) -> dict[str, FloatArray]:
        """The lenient columns, with NaN where empty. One that cannot be read costs a warning."""
        found, mark = {}, self.body.mark
        # They may be the only ones to show a decimal mark, which then holds for them alone.
        cells = (row.at(match.position) for row in self.rows for match in self._lenient)
        self.body.mark = mark or decimal_mark(cells)
        for name, position, unit, _ in self._lenient:
            try:
                self._add_column(name, position, unit)
                found[name] = self.optional_numbers(name)
            except CaseError as error:
                if self.body.header.at(position) in self._schema.renames:
                    raise
                found.pop(name, None)  # two columns gave it
                warn(f"{error} Until then, {name} is ignored.")
        self.body.mark = mark
        return {name: values for name, values in found.items() if not np.isnan(values).all()}

    def strict_numbers(self, name: str) -> FloatArray:
        """A lenient column that turns out to be needed, so that a fault in it is an error."""
        for match in self._lenient:
            if match.name == name:
                self._add_column(name, match.position, match.unit)
        return self.numbers(name, np.nan, unbounded=True)

    def warn_of_shares(self, name: str, capacity: FloatArray | float) -> None:
        """A column that names no unit of measure may hold shares of the capacity."""
        if name in self and not (column := self.columns[name]).unit:
            subject = f"{self.sheet.where(self.body.header.line)}: {quoted(self.header_of(name))}"
            unit = "MWh" if column.quantity == "energy" else "MW"
            warn_of_shares(self.numbers(name, np.nan, unbounded=True), capacity, subject, unit)

    @cached_property
    def group_names(self) -> list[str]:
        """The names by which rows belong together. Those that print alike are made the same."""
        alike: dict[str, str] = {}
        similar: dict[str, str] = {}
        names = []
        for row, text in enumerate(self.texts("name") or ()):
            shown = "".join(c for c in text if unicodedata.category(c) != "Cf")
            shown = " ".join(re.sub("[‐‑‒–—−]", "-", shown).split())
            names.append(name := alike.setdefault(shown, text))
            key = re.sub("[ _]", "", unicodedata.normalize("NFKC", shown).casefold())
            if similar.setdefault(key, name) != name and name not in names[:-1]:
                what = f"{quoted(name)} and {quoted(similar[key])} are read as two names."
                self.warn(f"{what} If their rows belong together, spell them alike.", row)
        return names

    def cells(self, name: str) -> list[Cell]:
        return [row.at(self.columns[name].position) for row in self.rows]

    def texts(self, name: str) -> tuple[str, ...] | None:
        return tuple(map(text_of, self.cells(name))) if name in self else None

    def names(self) -> tuple[str, ...] | None:
        names = self.texts("name")
        for row, name in zip(self.rows, names or (), strict=False):
            if re.match(r"# ?[^\W\d]", name):  # unlike "#1", it may be meant as a comment
                self.sheet.warn(row.line, f"{quoted(name)} is read as a name, and its row is used.")
                break
        return names

    def statuses(self) -> FloatArray:
        """1 for on and 0 for off."""
        if (texts := self.texts("status")) is None:
            return np.ones(len(self.rows))
        values = np.array(list(map(self._status, self.rows, texts)), dtype=np.float64)
        said = [value for value, text in zip(values, texts, strict=True) if text]
        if "" in texts and any(said):  # then an empty cell may have been meant as off
            what = "status is empty, which is taken as on. Write on or off in every row."
            self.warn(what, texts.index(""))
        return values

    def flags(self, name: str) -> list[bool]:
        """A column of yes and no, in which an empty cell is no."""
        texts = self.texts(name) or [""] * len(self.rows)
        pairs = zip(self.rows, texts, strict=True)
        return [text not in _EMPTY and bool(self._status(row, text, name)) for row, text in pairs]

    def _status(self, row: Row, text: str, name: str = "status") -> float:
        whole, _, decimals = text.replace(",", ".").partition(".")
        if whole in ("0", "1") and not decimals.upper().removesuffix("E+00").strip("0"):
            return float(whole)
        if not text or normalize(text) in _STATUS:
            return _STATUS.get(normalize(text), 1.0)
        what = f"{name} is {quoted(text)}. Write 1 or 0, on or off, yes or no, true or false."
        raise self.sheet.error(row.line, what)

    def _find_unheaded_names(self) -> None:
        """Names often stand before the first header, as pandas writes an index."""
        at = min(column.position for column in self.columns.values()) - 1
        wanted = "name" in self._schema.fields and "name" not in self
        if wanted and at >= 0 and not text_of(self.body.header.at(at)):
            cells = [row.at(at) for row in self.rows]
            if any(text_of(cell) and not is_number(cell) for cell in cells):
                self.columns["name"] = Column(at, "name", "text")

    def holds_flags(self, name: str) -> bool:
        """Whether a column that may count hours, such as "Initial status", only says on or off."""
        at = self.position(name)
        assert at is not None
        return says(text_of(self.body.header.at(at)), r"\w*stat(?:us|e)") and not self._has_amounts(
            at
        )

    def _suits_its_cells(self, match: Match) -> bool:
        """A "Must run" that holds MW is no flag, and may be a minimum."""
        if self._schema.fields[match.name].quantity == "status":
            return not self._has_amounts(match.position)
        return not self.holds_flags(match.name)

    def _has_amounts(self, position: int) -> bool:
        """Numbers other than 0 and 1."""
        cells = (text_of(row.at(position)) for row in self.rows)
        return any(
            is_number(text) and not re.fullmatch(r"[01](?:[.,]0*)?(?:E\+00)?", text)
            for text in cells
        )

    def _is_numeric(self, name: str) -> bool:
        return self._schema.fields[name].quantity not in _TEXT_QUANTITIES

    def _add_column(self, name: str, position: int, unit: str) -> None:
        header, quantity = self.body.header, self._schema.fields[name].quantity
        if name in self:
            first, second = self.header_of(name), text_of(header.at(position))
            what = f"{quoted(first)} and {quoted(second)} both give {name}. Remove one, "
            option = f", or pass {as_option({second: '#'})}" if first != second else ""
            raise self.error(f"{what}or start its header with #{option}.")
        if quantity in WHOLE and not is_unit(unit):
            unit = ""  # "bus (number)"
        self.columns[name] = (
            self.body.column(position, name, quantity, unit)
            if self._is_numeric(name)
            else Column(position, name, quantity)
        )


def _could_hold(field: Field, header: str, cells: list[str]) -> bool:
    """Whether the cells are of the field's kind. A status that is on throughout changes nothing."""
    if field.quantity == "status" and says(header, field.keywords):
        flags = {_STATUS.get(normalize(text), text) for text in cells}
        return flags <= {0.0, 1.0, "0", "1"} and not flags <= {1.0, "1"}
    return field.quantity in (*_TEXT_QUANTITIES, "id") or any(map(is_number, cells))


def _is_data(cell: Cell, column: Column) -> bool:
    is_id = column.quantity == "id" and text_of(cell) not in _EMPTY and not is_total(text_of(cell))
    return is_id or is_number(cell)


def open_tables(
    sheets: Mapping[str, Sheet],
    schemas: Sequence[Schema],
    checks: Mapping[str, Callable[[Table], None]],
) -> dict[str, Table]:
    """The tables of one case. A table's own check may settle its columns first."""
    tables = {s.name: Table(sheets[s.name], s) for s in schemas if s.name in sheets}
    for name, table in tables.items():
        if name in checks:
            checks[name](table)
        table.check_targets(schemas)
    # Tables that were saved alike share a decimal mark, which one of them may not show.
    shown = {(table.sheet.separator, table.body.mark) for table in tables.values()}
    for table in tables.values():
        marks = [mark for separator, mark in shown if mark and separator == table.sheet.separator]
        if table.body.mark is None and len(marks) == 1:
            table.body.mark = marks[0]
        table.report_unread()
        table.drop_summaries()
    return tables
