"""What the headers of a load profile stand for: buses, areas, the total or labels."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from ...case import Case
from ...case.columns import Bus
from ..sheets.headers import HEADER_ROWS, key_of, splits
from ..sheets.measures import is_unit
from ..sheets.numerals import is_number
from ..sheets.sheet import Row, Sheet, listed, text_of
from .times import ROLES

KINDS = {
    "bus": "bus",
    "buses": "bus",
    "node": "bus",
    "barra": "bus",
    "area": "area",
    "areas": "area",
}
ADVICE = "Head the columns 'total', or 'bus 10', 'bus 20'..., or 'area 1', 'area 2'..."

_LOAD = "(?:loads?|demanda?|pd|p|carga|last)"
_TOTAL = re.compile(f"(?:actual)?(?:(?:total|system|totalsystem){_LOAD}?|{_LOAD}(?:total)?)")
_NUMBERED = re.compile(rf"{_LOAD}?(?:at|in)?({'|'.join(KINDS)})(?:no)?([0-9]{{1,16}}){_LOAD}?")
_BARE = re.compile(
    rf"(?:{_LOAD}[ _]?)?([0-9]{{1,16}}(?:[.,]0|[.,][0-9]+e\+[0-9]+)?)", re.IGNORECASE
)
_KEY = re.compile(f"({'|'.join(KINDS)})(?:i|id|no|number)?")


class Heading(NamedTuple):
    """One header. A "number" is a bus or an area, and a "key" heads a column of such numbers."""

    kind: str  # "bus", "area", "number", "total", "label", "key" or "unknown"
    number: float = 0
    unit: str = ""
    role: str = ""  # of a label or a key

    @property
    def is_load(self) -> bool:
        return self.kind in ("bus", "area", "number", "total")


class Places:
    """The buses and areas of a case, by the names that a profile may give them."""

    def __init__(self, case: Case) -> None:
        numbers = case.bus[:, Bus.NUMBER].tolist()
        self.known = {"bus": set(numbers), "area": set(case.bus[:, Bus.AREA].tolist())}
        names = [name.strip().casefold() for name in case.bus_names or ()]
        counts = Counter(names)
        self.named = {n: bus for n, bus in zip(names, numbers, strict=False) if counts[n] == 1}
        self.named.pop("", None)

    def heading(self, header: str) -> Heading:
        if not header or header.startswith("Unnamed: "):  # as pandas heads an index
            return Heading("unknown")
        for name, unit in splits(header):
            if heading := self._read(name.strip()):
                return heading._replace(unit=unit)
        if header.strip("([").lower()[1:2] == "w" and is_unit(header):
            return Heading("total", unit=header)
        return Heading("unknown")

    def _read(self, name: str) -> Heading | None:
        key = key_of(name)
        if bare := _BARE.fullmatch(name):
            return Heading("number", float(bare[1].replace(",", ".")))
        if _TOTAL.fullmatch(key):
            return Heading("total")
        if key in ROLES:
            return Heading("label", role=ROLES[key])
        whole = name.removesuffix(".0")  # a key has no points, but "bus 2.1" is not bus 21
        if not re.search(r"\d\D+\d", whole) and (numbered := _NUMBERED.fullmatch(key_of(whole))):
            return Heading(KINDS[numbered[1]], float(numbered[2]))
        if column := _KEY.fullmatch(key):
            return Heading("key", role=KINDS[column[1]])
        if name.casefold() in self.named:
            return Heading("bus", self.named[name.casefold()])
        return None

    def header(self, sheet: Sheet) -> Row | None:
        """The first of the rows that head the most columns, one of them of loads."""
        rows = list(islice(sheet.rows(), HEADER_ROWS))
        width = max((len(row.filled()) for row in rows), default=0)
        best, most, in_table = None, 0, False
        for row in rows:
            headings = {self.heading(text) for text in map(text_of, row.cells[:20]) if text}
            # A row of bare numbers is data, unless it opens the table or has a label's header.
            opens = not in_table and (best is None or width > 2) and self._may_head(row, headings)
            if not opens and not any(heading.kind in ("label", "key") for heading in headings):
                headings = {heading for heading in headings if heading.kind != "number"}
            count = sum(heading.kind != "unknown" for heading in headings)
            if count > most and any(heading.is_load for heading in headings):
                best, most = row, count
            filled = row.filled()
            in_table |= len(filled) == width and len(set(filled)) > 1
            in_table |= len(filled) >= width - 1 and any(map(is_number, filled))
        return best

    def _may_head(self, row: Row, headings: set[Heading]) -> bool:
        numbers = {heading.number for heading in headings if heading.kind == "number"}
        first = text_of(row.cells[0])
        dated = first[:1].isdigit() and not self.heading(first).is_load
        return len(row.cells) > 1 and not dated and any(numbers & k for k in self.known.values())

    def kind_of(self, numbers: Sequence[float], sheet: Sheet, header: Row, above: list[Row]) -> str:
        """Whether headers that are bare numbers mean buses or areas."""
        fitting = [kind for kind, known in self.known.items() if known.issuperset(numbers)]
        titles = " ".join([sheet.name, *(text for row in above for text in row.filled())])
        said = {KINDS[key] for key in map(key_of, re.split(r"[\W_]+", titles)) if key in KINDS}
        if len(fitting) == 1 or (fitting and len(self.known["bus"]) == 1):
            return fitting[0]
        if len(said) == 1:
            return said.pop()
        if not fitting:  # the caller names the one that is missing
            return max(self.known, key=lambda kind: len(self.known[kind].intersection(numbers)))
        what = f"the headers {listed(numbers)} could be buses or areas of the case. {ADVICE}"
        raise sheet.fault(header.line, what)
