"""What a kind of table looks like, and how its header is found on a sheet."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from itertools import islice, pairwise, zip_longest
from typing import NamedTuple

from .headers import HEADER_ROWS, normalize, split_unit
from .numbers import is_number
from .renames import Renames
from .sheet import Row, Sheet, text_of
from .unit_conversion import is_unit, scale_of

_REACTIVE = ("mvar", "kvar")


class Field(NamedTuple):
    quantity: str  # "text" for names, "label" for other text, "status", or one of `unit_conversion`
    aliases: str = ""  # other keys for it, with blanks between
    required: bool = False
    fallbacks: str = ""  # keys that mean it only where no other column does
    spellchecked: bool = True  # whether an unknown header that resembles it is an error
    lenient: bool = False  # if it cannot be read, the table is still of use
    keywords: str = ""  # a pattern of the words by which an unknown header suggests it

    def takes(self, unit: str, is_fallback: bool) -> bool:
        """Pmax (MVAr) is not pmax, Fuel ($/GJ) is no label, and Cost ($/h) is no price."""
        if self.quantity == "label" or (self.lenient and self.quantity == "status"):
            return not is_unit(unit) or not unit
        if is_fallback and unit:
            is_hourly = self.quantity == "c1" and re.fullmatch("(?i)[^w]*(/|per)[^w]*", unit)
            return scale_of(unit, self.quantity) is not None and not is_hourly
        return self.quantity == "unused" or normalize(unit) not in _REACTIVE


class Unmodelled(NamedTuple):
    """Columns that would change the answer, but that no field can take as they are."""

    keywords: str
    harmless: str  # a pattern of the cells that change nothing
    advice: str
    refused: bool = True  # or else only pointed out, since the table may well be right


class Match(NamedTuple):
    name: str
    position: int
    unit: str
    is_fallback: bool


class Schema(NamedTuple):
    """The columns that a kind of table may have."""

    name: str
    fields: Mapping[str, Field]
    titles: str = ""  # other keys that its sheet or file may have as a title
    needs: str = ""  # its required columns, in words
    total_column: str = ""  # what a row of totals would add up: the first of these that is there
    distinctive: str = ""  # fields of which a sheet must have one, to be known by its header
    unmodelled: tuple[Unmodelled, ...] = ()
    renames: Renames = Renames()

    @property
    def required(self) -> list[str]:
        return [name for name, field in self.fields.items() if field.required]

    def matches(self, row: Row) -> list[Match]:
        """The cells that are known headers."""
        cells = self.renames.preview(Row(row.line, row.cells[:1000])).cells
        texts = [cell.strip() if isinstance(cell, str) else "#" for cell in cells]
        candidates = [[(normalize(name), unit) for name, unit in split_unit(t)] for t in texts]
        names = {k: n for n, f in self.fields.items() for k in (normalize(n), *f.aliases.split())}
        # With its unit before or inside it, as in "MVA Load", a header yields to a plainer one.
        plain = [
            [split for split in splits if normalize(text).startswith(split[0])]
            for text, splits in zip(texts, candidates, strict=True)
        ]
        found = list(self._match_keys(plain, names, is_fallback=False))
        for match in found:
            candidates[match.position] = []
        absent = {n: f for n, f in self.fields.items() if n not in {match.name for match in found}}
        numeric = {n: f for n, f in absent.items() if f.quantity != "text"}
        names = {key: name for key, name in names.items() if name in numeric}
        names |= {k: n for n, f in numeric.items() for k in f.fallbacks.split()}
        found += self._match_keys(candidates, names, is_fallback=True)
        last = max((match.position for match in found), default=0)
        # A last column "unit" may well hold "kW".
        keys = [splits[0][0] if splits else "" for splits in candidates[:last]]
        for name, field in absent.items():
            wanted = field.fallbacks.split() if field.quantity == "text" else []
            if key := next((key for key in wanted if key in keys), None):
                found.append(Match(name, keys.index(key), "", True))
        return found

    def _match_keys(
        self, candidates: list[list[tuple[str, str]]], names: Mapping[str, str], is_fallback: bool
    ) -> Iterator[Match]:
        labels = set()
        for position, splits in enumerate(candidates):
            known = [(names[key], unit) for key, unit in splits if key in names]
            known.sort(key=lambda pair: scale_of(pair[1], self.fields[pair[0]].quantity) is None)
            for name, unit in known:
                field = self.fields[name]
                if field.takes(unit, is_fallback) and name not in labels:
                    labels |= {name} if field.quantity == "label" else set()  # the first will do
                    yield Match(name, position, unit, is_fallback)
                    break

    def header(self, sheet: Sheet) -> Row | None:
        """The first of the rows that name the most columns, or two rows that name more."""
        rows = list(islice(sheet.rows(), HEADER_ROWS))
        rows += [
            self._joined(upper, lower)
            for upper, lower in pairwise(rows)
            if lower.line == upper.line + 1 and not any(map(is_number, lower.cells))
        ]
        counted = [(len({match.name for match in self.matches(row)}), row) for row in rows]
        count, row = max(counted, key=lambda pair: pair[0], default=(0, None))
        return row if count else None

    def _joined(self, upper: Row, lower: Row) -> Row:
        """A header in two tiers, as with "Cost" over c2, c1 and c0, and "Name" over nothing."""
        above, below = ({match.position for match in self.matches(row)} for row in (upper, lower))
        cells = [
            f"{text_of(top)} {text_of(bottom)}".strip() if at in above - below else bottom or top
            for at, (top, bottom) in enumerate(zip_longest(upper.cells, lower.cells, fillvalue=""))
        ]
        return Row(lower.line, cells)

    def fits(self, sheet: Sheet) -> bool:
        header = self.header(sheet)
        found = {match.name for match in self.matches(header)} if header else set()
        distinctive = set(self.distinctive.split())
        return found.issuperset(self.required) and bool(found & distinctive or not distinctive)
