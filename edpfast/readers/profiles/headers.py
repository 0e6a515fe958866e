"""What a profile's headers stand for: buses, areas, units, branches, the total or labels."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from ...case import Case
from ...case.columns import Bus
from ...case.input_labels import InputIndex
from ...case.inputs import INPUTS
from ...case.labels import NOUNS, PLURALS
from ...errors import CaseError
from ..sheets.body import label_of
from ..sheets.headers import HEADER_ROWS, normalize, split_unit
from ..sheets.numbers import is_bare_number, is_number
from ..sheets.renames import Renames, as_option
from ..sheets.sheet import Cell, Row, Sheet, listed, text_of
from ..sheets.unit_conversion import is_unit
from .periods import ROLES

KINDS = dict.fromkeys(("bus", "buses", "node", "barra"), "bus") | {"area": "area", "areas": "area"}
_LOAD = "(?:loads?|demanda?|pd|p|carga|last)"
_TOTAL = re.compile(f"(?:actual)?(?:(?:total|system|totalsystem){_LOAD}?|{_LOAD}(?:total)?)")
_FACTOR = re.compile(f"{_LOAD}?(?:scale|scaling|factor|scalefactor|scalingfactor|multiplier)")
_NUMBERED = re.compile(rf"{_LOAD}?(?:at|in)?({'|'.join(KINDS)})(?:no)?([0-9]{{1,16}}){_LOAD}?")
_BARE = re.compile(
    rf"(?:{_LOAD}[ _]?)?([0-9]{{1,16}}(?:[.,]0|[.,][0-9]+e\+[0-9]+)?)", re.IGNORECASE
)
_KEY = re.compile(f"({'|'.join(KINDS)})(?:i|id|no|number)?")
_HOUR = re.compile("(?:h|he|hr|hour|hora)([0-9]{1,2})")
_NO_LOAD = re.compile(r"^$|var\b|reactive|\bqd?\b|price|cost|[$€£%°]", re.IGNORECASE)
_STATUS = re.compile(
    "(?:is)?(?:status|state|on|onoff|online|committed|commitment|inservice)(?:01)?"
)
_ELEMENT_KEYS = {
    "unit": re.compile("(?:unit|gen|generator)(?:u?id|name)?"),
    "branch": re.compile("(?:branch|line)(?:u?id|name)?"),
    "zone": re.compile("(?:zone|reserve)(?:name)?"),
    "constraint": re.compile("constraint(?:name)?"),
    "store": re.compile("(?:store|storage|reservoir)(?:id|name)?"),
}
ELEMENTS = tuple(_ELEMENT_KEYS)


class Heading(NamedTuple):
    """One header.

    Values stand under a "bus", "area", "unit", "branch" or "hour"; under a bare "number", which
    may be any of those; or under a "total", which is for all. A "key" heads a column that says
    whom each row's value is for. The other kinds are "label" and "unknown".
    """

    kind: str
    number: float = 0  # of a bus, an area or an hour; the row of a unit or a branch
    unit: str = ""
    role: str = ""  # of a label or a key

    @property
    def holds_values(self) -> bool:
        return self.kind not in ("label", "key", "unknown")


def header_parser(case: Case, name: str, renames: Renames) -> HeaderParser:
    parser = HeaderParser if INPUTS[name].table == "bus" else ElementHeaderParser
    return parser(case, name, renames)


class HeaderParser:
    """Reads the headers of a profile of load or load_scale, which name a case's buses or areas."""

    def __init__(self, case: Case, name: str, renames: Renames) -> None:
        self.case, self.name, self.renames, self.input = case, name, renames, INPUTS[name]
        self.lookup, self.noun = InputIndex(case, self.input.table), NOUNS[self.input.table]
        self.by_bus = self.input.table == "bus"
        self.known = self._known()

    @property
    def advice(self) -> str:
        return "Head the columns 'total', or 'bus 10', 'bus 20'..., or 'area 1', 'area 2'..."

    def number_of(self, label: str) -> float | None:
        """The number that a `Heading` has for the element with this label."""
        row = self.lookup.find(label)
        return None if row is None else float(self.case.bus[row, Bus.NUMBER])

    def describe(self, kind: str, number: float) -> str:
        """The bus, area or element that a `Heading` means, for a message."""
        if kind in ELEMENTS:
            return self.lookup.label(int(number))
        if kind == "bus" and self.case._text_ids and number in self.known[kind]:
            return self.lookup.label(self.case.bus[:, Bus.NUMBER].tolist().index(number))
        return f"{kind} {number:.16g}"

    def headings(self, header: Row | None) -> list[Heading]:
        cells = self.renames.preview(header).cells if header else ()
        headings = [self.heading(text_of(cell)) for cell in cells]
        # Beside a column for all units, or a list of them, fuels are only remarks.
        if any(heading.kind in ("total", "key") for heading in headings):
            headings = [Heading("unknown") if self.is_fuel(h) else h for h in headings]
        if all(heading.kind != "key" for heading in headings):
            headings = self._with_key_of_fuels(cells, headings)
        if {heading.kind for heading in headings} - {"label", "unknown"} == {"key"}:
            for at, cell in enumerate(cells):  # in a list, the values need not name their input
                key = normalize(text_of(cell))
                if key == "value" or (self.input.is_status and _STATUS.fullmatch(key)):
                    headings[at] = Heading("total")
        return headings

    def is_fuel(self, heading: Heading) -> bool:
        return heading.kind == "unit" and self.lookup.is_group(heading.number)

    def _with_key_of_fuels(self, cells: Sequence[Cell], headings: list[Heading]) -> list[Heading]:
        """In a list that names no units, a column `fuel` says whom each value is for."""
        if not self.lookup.groups or any(h.kind in ("unit", "number") for h in headings):
            return headings
        keys = (normalize(text_of(cell)) == "fuel" for cell in cells)
        return [
            Heading("key", role="unit") if k else h for k, h in zip(keys, headings, strict=True)
        ]

    def heading(self, header: str) -> Heading:
        if not header or header.startswith("Unnamed: "):  # as pandas heads an index
            return Heading("unknown")
        for name, unit in split_unit(header):
            if heading := self._read(name.strip()):
                if self.is_fuel(heading) and self.lookup.by_name(header) is not None:
                    break
                return heading._replace(unit=unit)
        if (number := self.number_of(header)) is not None:  # a name with a sign such as % in it
            return Heading(self.noun, number)
        if self.name == "load" and header.strip("([").lower()[1:2] == "w" and is_unit(header):
            return Heading("total", unit=header)
        return Heading("unknown")

    def no_header(self, source: str, rows: Sequence[Row]) -> CaseError:
        """A meaning is offered only for a lone column of numbers."""
        what = f"starts with {listed(rows[0].filled())}" if rows else "is empty"
        headings = self.headings(rows[0] if rows else None)
        own = [
            text_of(rows[0].at(at))
            for at, heading in enumerate(headings)
            if heading.kind == "unknown" and any(is_number(row.at(at)) for row in rows[1:])
        ]
        meaning = {"HEADER": "area 1" if self.by_bus else f"{self.noun} 1"}
        if len(own) == 1 and not is_number(own[0]) and not _NO_LOAD.search(own[0]):
            if any(heading.kind == "key" for heading in headings):
                meaning = {own[0]: self.name}
            elif self.by_bus:
                meaning = {own[0]: "total"}
        hint = f"Or say what a header means, as in {as_option(meaning)}."
        values = "loads" if self.name == "load" else PLURALS[self.input.table]
        return CaseError(f"{source} has no header of {values}: it {what}. {self.advice} {hint}")

    def _known(self) -> dict[str, set[float]]:
        bus = self.case.bus
        return {"bus": set(bus[:, Bus.NUMBER].tolist()), "area": set(bus[:, Bus.AREA].tolist())}

    def _read(self, name: str) -> Heading | None:
        key, named = normalize(name), self.number_of(name)
        if self.case._text_ids and named is not None:
            return Heading("bus", named)
        if numbered := self._numbered(name):
            if not self.case._text_ids or numbered.kind == "area":
                return numbered
            # The buses' numbers are made up, so no header means one.
            is_area = numbered.kind == "number" and numbered.number in self.known["area"]
            return Heading("area", numbered.number) if is_area else None
        if _TOTAL.fullmatch(key) or (self.name == "load_scale" and _FACTOR.fullmatch(key)):
            return Heading("total")
        if key in ROLES:
            return Heading("label", role=ROLES[key])
        if column := _KEY.fullmatch(key):
            return Heading("key", role=KINDS[column[1]])
        if named is not None:
            return Heading("bus", named)
        return Heading("hour", float(hour[1])) if (hour := _HOUR.fullmatch(key)) else None

    def _numbered(self, name: str) -> Heading | None:
        if bare := _BARE.fullmatch(name):
            return Heading("number", float(bare[1].replace(",", ".")))
        whole = name.removesuffix(".0")  # a key has no points, but "bus 2.1" is not bus 21
        if not re.search(r"\d\D+\d", whole) and (numbered := _NUMBERED.fullmatch(normalize(whole))):
            return Heading(KINDS[numbered[1]], float(numbered[2]))
        return None

    def header(self, sheet: Sheet) -> Row | None:
        """The first of the rows that head the most columns, one of them of values."""
        rows = list(islice(sheet.rows(), HEADER_ROWS))
        width = max((len(row.filled()) for row in rows), default=0)
        best, most, in_table = None, (0, 0), False
        for at, row in enumerate(rows):
            headings = set(self.headings(Row(row.line, row.cells[:20])))
            if at and len(rows[at - 1].filled()) == width and self._is_data(rows[at:], headings):
                headings = set()
            # A row of bare numbers is data, unless it opens the table or has a label's header.
            opens = not in_table and (best is None or width > 2) and self._may_head(row, headings)
            if not opens and not any(heading.kind in ("label", "key") for heading in headings):
                headings = {heading for heading in headings if heading.kind != "number"}
            # A fuel may well be a title, so it loses a tie.
            count = sum(h.kind != "unknown" for h in headings), -sum(map(self.is_fuel, headings))
            if count > most and any(heading.holds_values for heading in headings):
                best, most = row, count
            filled = row.filled()
            in_table |= len(filled) == width and len(set(filled)) > 1
            in_table |= len(filled) >= width - 1 and any(map(is_number, filled))
        return best

    def _is_data(self, rows: Sequence[Row], headings: set[Heading]) -> bool:
        """Under a full row. One labelled "day" is data too, unless times or counts follow it."""
        row, below = rows[0], [label_of(other)[:1] for other in rows[1:3]]
        has_number = any(map(is_bare_number, row.filled()))
        if any(heading.kind in ("label", "key") for heading in headings):
            return has_number and not any(map(str.isdigit, below))
        return has_number or self._is_dated(row)

    def _is_dated(self, row: Row) -> bool:
        first = text_of(row.cells[0])
        return first[:1].isdigit() and not self.heading(first).holds_values

    def _may_head(self, row: Row, headings: set[Heading]) -> bool:
        numbers = {heading.number for heading in headings if heading.kind == "number"}
        known = any(numbers & known for known in self.known.values())
        return len(row.cells) > 1 and known and not self._is_dated(row)

    def matching(self, numbers: Sequence[float]) -> list[str]:
        """The kinds, such as "bus" and "area", that have all these numbers."""
        return [kind for kind, known in self.known.items() if known.issuperset(numbers)]

    def covers_all(self, numbers: Sequence[float]) -> bool:
        """Whether these are numbers of buses or areas that hold all the case's load."""
        loaded = self.case.bus[self.case.bus[:, Bus.PD] != 0]
        columns = {"bus": Bus.NUMBER, "area": Bus.AREA}
        return any(set(loaded[:, columns[kind]]) <= set(numbers) for kind in self.matching(numbers))

    def kind_of(self, numbers: Sequence[float], sheet: Sheet, header: Row, titled: set[str]) -> str:
        """Whether headers that are bare numbers mean buses or areas."""
        matching = self.matching(numbers)
        if len(matching) == 1 or (matching and len(self.known["bus"]) == 1):
            return matching[0]
        if len(titled) == 1:
            return next(iter(titled))
        if not matching:  # the caller names the one that is missing
            return max(self.known, key=lambda kind: len(self.known[kind].intersection(numbers)))
        what = f"the headers {listed(numbers)} could be buses or areas of the case. {self.advice}"
        raise sheet.error(header.line, what)


class ElementHeaderParser(HeaderParser):
    """Reads those of any other input, which name units, branches, stores, zones or constraints."""

    @property
    def advice(self) -> str:
        return f"Head each column with a {self.noun}. {self.lookup.advice(None)}"

    def number_of(self, label: str) -> float | None:
        return self.lookup.find(label)

    def covers_all(self, numbers: Sequence[float]) -> bool:
        return set(numbers) == set(range(len(getattr(self.case, self.input.table))))

    def _known(self) -> dict[str, set[float]]:
        count = len(getattr(self.case, self.input.table)) + len(self.lookup.groups)
        return {self.noun: set(range(count))}

    def _read(self, name: str) -> Heading | None:
        key, row = normalize(name), self.number_of(name)
        if row is not None and not (self.lookup.is_group(row) and key in ROLES):
            return Heading(
                "number" if _BARE.fullmatch(name) and name[0].isdigit() else self.noun, row
            )
        if key in ROLES:
            return Heading("label", role=ROLES[key])
        if _ELEMENT_KEYS[self.noun].fullmatch(key):
            return Heading("key", role=self.noun)
        return Heading("total") if key == normalize(self.name) else None


def kinds_in_titles(sheet: Sheet, above: Sequence[Row]) -> set[str]:
    """Which of "bus" and "area" the sheet's name and the rows above its header speak of."""
    titles = " ".join([sheet.name, *(text for row in above for text in row.filled())])
    return {KINDS[key] for key in map(normalize, re.split(r"[\W_]+", titles)) if key in KINDS}
