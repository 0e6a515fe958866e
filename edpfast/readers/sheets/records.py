"""A table with named columns, found on a sheet and read column by column."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from itertools import islice, pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from ...case import Origin, Table
from ...errors import CaseError
from .body import Body, Column, is_total, label_of, summary_kind, warn_of_unread
from .headers import HEADER_ROWS, is_remark, key_of, lookalike, splits
from .measures import is_unit
from .numerals import decimal_mark, is_number
from .renames import Renames
from .sheet import Row, Sheet, listed, quoted, text_of

_ON = "true on yes y in inservice online active closed running sim si oui ja wahr vrai verdadeiro"
_ON += " verdadero vero waar prawda ligado ligada истина да"
_OFF = "false off no n out outofservice offline inactive open outage nao non nein falsch faux falso"
_OFF += " onwaar fałsz desligado desligada ложь нет"
_STATUS = {key_of(w): on for words, on in ((_ON, 1.0), (_OFF, 0.0)) for w in words.split()}
_NOTHING = ("", "-", "–", "—")
_REACTIVE = ("mvar", "kvar")


class Field(NamedTuple):
    quantity: str  # "text", "status", or one that `measures` knows
    aliases: str = ""  # other keys for it, with blanks between
    required: bool = False
    stand_ins: str = ""  # keys that mean it only where no other column does


class Form(NamedTuple):
    """The columns that a kind of table may have."""

    name: str
    fields: Mapping[str, Field]
    summed: str  # the column that a row of totals would add up
    needs: str  # its required columns, in words
    renames: Renames = Renames()

    def matches(self, row: Row) -> Iterator[tuple[str, int, str]]:
        """The field, position and unit of each cell that is a known header."""
        names = {k: n for n, f in self.fields.items() for k in (key_of(n), *f.aliases.split())}
        cells = self.renames.preview(Row(row.line, row.cells[:1000])).cells
        headers = [cell.strip() if isinstance(cell, str) else "" for cell in cells]
        absent, last = dict(self.fields), 0
        for position, header in enumerate(headers):
            for name, unit in splits(header):
                if key_of(name) in names and key_of(unit) not in _REACTIVE:
                    absent.pop(names[key_of(name)], None)
                    last = position
                    yield names[key_of(name)], position, unit
                    break
        keys = list(map(key_of, headers[:last]))  # a last column "unit" may well hold "kW"
        for name, field in absent.items():
            if key := next((key for key in field.stand_ins.split() if key in keys), None):
                yield name, keys.index(key), ""

    def header(self, sheet: Sheet) -> Row | None:
        """The first of the rows that name the most columns, or two rows that name more."""
        rows = list(islice(sheet.rows(), HEADER_ROWS))
        rows += [
            self._joined(upper, lower)
            for upper, lower in pairwise(rows)
            if lower.line == upper.line + 1 and not any(map(is_number, lower.cells))
        ]
        counted = [(len({name for name, _, _ in self.matches(row)}), row) for row in rows]
        count, row = max(counted, key=lambda pair: pair[0], default=(0, None))
        return row if count else None

    def _joined(self, upper: Row, lower: Row) -> Row:
        """A header in two tiers, as with "Cost" over c2, c1 and c0, and "Name" over nothing."""
        above, below = ({at for _, at, _ in self.matches(row)} for row in (upper, lower))
        cells = [
            f"{text_of(top)} {text_of(bottom)}".strip() if at in above - below else bottom or top
            for at, (top, bottom) in enumerate(zip_longest(upper.cells, lower.cells, fillvalue=""))
        ]
        return Row(lower.line, cells)

    def fits(self, sheet: Sheet) -> bool:
        header = self.header(sheet)
        found = {name for name, _, _ in self.matches(header)} if header else set()
        return all(name in found for name, field in self.fields.items() if field.required)


class Records:
    """The rows of one table."""

    def __init__(self, sheet: Sheet, form: Form) -> None:
        self.sheet, self._form = sheet, form
        header = form.header(sheet)
        if header is None:
            first = next(sheet.rows(), None)
            found = f"starts with {listed(first.filled())}" if first else "is empty"
            what = f"a {form.name} table needs a header with {form.needs}, but this {found}."
            raise sheet.fault(None, what)
        matches = list(form.matches(header))
        self._meanings = form.renames.apply(header)
        numeric = [at for name, at, _ in matches if self._is_numeric(name)]
        self.body = Body.under(sheet, header, numeric)
        self.columns: dict[str, Column] = {}
        for name, position, unit in matches:
            self._add_column(name, position, unit)
        self.require(*(name for name, field in form.fields.items() if field.required))
        self.body.check_titles(self.columns.values(), self.body.above() + self.body.comments())
        self.rows = list(self.body.rows())
        self._find_unheaded_names()
        cells = (row.at(position) for row in self.rows for position in numeric)
        self.body.mark = self.body.mark or decimal_mark(cells)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    @property
    def origin(self) -> Origin:
        return Origin(self.sheet.source, [row.line for row in self.rows], self.sheet.word)

    def require(self, *names: str) -> None:
        missing = [name for name in names if name not in self]
        if not missing:
            return
        what = f"the {self._form.name} table has no column {' or '.join(missing)}."
        for header in self.unknown_headers():
            if name := lookalike(header, missing):
                what += f" Is {quoted(header)} meant to be {name}?"
        raise self.sheet.fault(self.body.header.line, f"{what} It needs {self._form.needs}.")

    def unknown_headers(self) -> list[str]:
        known = {column.position for column in self.columns.values()}
        headers = (text_of(c) for at, c in enumerate(self._meanings.cells) if at not in known)
        return [header for header in headers if header and not is_remark(header)]

    def report_unread(self) -> None:
        """Refuse a column that seems to be a misspelt one, and warn of any other unknown one."""
        unknown, line = self.unknown_headers(), self.body.header.line
        # Names as short as c2 resemble too much; `require` speaks up where they are missing.
        absent = [name for name in self._form.fields if name not in self and len(name) > 2]
        for header in unknown:
            if name := lookalike(header, absent):
                raise self.sheet.fault(
                    line,
                    f"the column {quoted(header)} is unknown but looks like {name}. "
                    "Rename it, or start its header with # to have it ignored.",
                )
        if unknown:
            known = ", ".join(self._form.fields)
            self.sheet.warn(line, f"ignored {listed(unknown)}: the known columns are {known}.")
        warn_of_unread(self.body, self.rows, {c.position for c in self.columns.values()})

    def drop_summaries(self) -> None:
        """Leave out rows of totals and averages. A complete row that sums nothing up is data."""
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
        self.rows = kept

    def _amount(self, row: Row) -> float:
        try:
            return self.body.number(row, self.columns[self._form.summed])
        except CaseError:  # reported later, if the row is kept
            return math.nan

    def _is_summary(self, row: Row, amount: float, sums: list[float], group: int) -> bool:
        label, count = label_of(row), len(sums) - 1
        kind = summary_kind(label)
        if kind is None and row is self.rows[-1] and count > 1 and self._alone_unnamed(row):
            kind = "sum"
        if kind not in ("sum", "mean"):
            return False
        needed = [c for n, c in self.columns.items() if self._is_numeric(n) and n != "rating"]
        if is_total(label) and not all(is_number(row.at(c.position)) for c in needed):
            return True
        # One row alone is the sum of its twin, as with the units "Total 1" and "Total 2".
        return any(
            math.isclose(total / (rows if kind == "mean" else 1), amount, rel_tol=1e-3)
            for total, rows in ((sums[-1], count), (sums[-1] - sums[group], count - group))
            if rows > (0 if is_total(label) else 1)
        )

    def _alone_unnamed(self, row: Row) -> bool:
        if "name" not in self:
            return False
        at = self.columns["name"].position
        return [other for other in self.rows if not text_of(other.at(at))] == [row]

    def numbers(self, name: str, default: float | None = None, unbounded: bool = False) -> Table:
        """A column of numbers. With a default, it may be absent or have empty cells."""
        if name not in self:
            return np.full(len(self.rows), default, dtype=np.float64)
        column = self.columns[name]
        return np.array(
            [
                default
                if default is not None and text_of(row.at(column.position)) in _NOTHING
                else self.body.number(row, column, unbounded)
                for row in self.rows
            ],
            dtype=np.float64,
        )

    def names(self) -> tuple[str, ...] | None:
        if "name" not in self:
            return None
        names = tuple(text_of(row.at(self.columns["name"].position)) for row in self.rows)
        for row, name in zip(self.rows, names, strict=True):
            if re.match(r"# ?[^\W\d]", name):  # unlike "#1", it may be meant as a comment
                self.sheet.warn(row.line, f"{quoted(name)} is read as a name, and its row is used.")
                break
        return names

    def statuses(self) -> Table:
        """1 for on and 0 for off."""
        if "status" not in self:
            return np.ones(len(self.rows))
        texts = [text_of(row.at(self.columns["status"].position)) for row in self.rows]
        values = np.array(list(map(self._status, self.rows, texts)), dtype=np.float64)
        said = [value for value, text in zip(values, texts, strict=True) if text]
        if "" in texts and any(said):  # then an empty cell may have been meant as off
            what = "status is empty, which is taken as on. Write on or off in every row."
            self.sheet.warn(self.rows[texts.index("")].line, what)
        return values

    def _status(self, row: Row, text: str) -> float:
        whole, _, decimals = text.replace(",", ".").partition(".")
        if whole in ("0", "1") and not decimals.upper().removesuffix("E+00").strip("0"):
            return float(whole)
        if not text or key_of(text) in _STATUS:
            return _STATUS.get(key_of(text), 1.0)
        what = f"status is {quoted(text)}. Write 1 or 0, on or off, yes or no, true or false."
        raise self.sheet.fault(row.line, what)

    def _find_unheaded_names(self) -> None:
        """Names often stand before the first header, as pandas writes an index."""
        at = min(column.position for column in self.columns.values()) - 1
        wanted = "name" in self._form.fields and "name" not in self
        if wanted and at >= 0 and not text_of(self.body.header.at(at)):
            cells = [row.at(at) for row in self.rows]
            if any(text_of(cell) and not is_number(cell) for cell in cells):
                self.columns["name"] = Column(at, "name", "text")

    def _is_numeric(self, name: str) -> bool:
        return self._form.fields[name].quantity not in ("text", "status")

    def _add_column(self, name: str, position: int, unit: str) -> None:
        header, quantity = self.body.header, self._form.fields[name].quantity
        if name in self:
            both = f"{quoted(header.at(self.columns[name].position))} and "
            both += quoted(header.at(position))
            what = f"{both} both give {name}. Remove one, or start its header with #."
            raise self.sheet.fault(header.line, what)
        if quantity == "whole" and not is_unit(unit):
            unit = ""  # "bus (number)"
        self.columns[name] = (
            self.body.column(position, name, quantity, unit)
            if self._is_numeric(name)
            else Column(position, name, quantity)
        )
