"""Which columns of a load profile hold labels and which hold loads."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from ..sheets.body import Body, Column, is_total, label_of, summary_kind, warn_of_unread
from ..sheets.headers import is_remark
from ..sheets.numerals import is_number
from ..sheets.sheet import Row, Sheet, listed, quoted, text_of
from .places import ADVICE, Places

_SAMPLE_ROWS = 50


class Layout:
    """The columns of a profile.

    Attributes:
        kind: "bus", "area" or "total".
        loads: The columns of loads. `numbers` has the bus or area of each.
        labels: The role of each column of labels, by position.
        key: In a list with one load a row, the column that gives its bus or area.
        total: A total beside loads by bus or area, which is only checked.
        summary_lines: The lines of totals, averages and the like that `rows` has passed over.
    """

    def __init__(self, sheet: Sheet, header: Row, places: Places) -> None:
        self._sheet, self._header = sheet, header
        self.summary_lines: set[int] = set()
        self._headings = [places.heading(text_of(cell)) for cell in header.cells]
        self.body = Body.under(
            sheet, header, (i for i, h in enumerate(self._headings) if h.is_load)
        )
        self._sample = list(islice(self.rows(), _SAMPLE_ROWS))
        if not self._sample:
            raise sheet.fault(None, "the profile has no rows under its header.")
        self.labels = {at: self._headings[at].role for at in self._of_kind("label")}
        totals, parts = self._of_kind("total"), self._of_kind("bus", "area", "number")
        self.key = self._key(parts)
        if len(totals) > 1:
            raise sheet.fault(header.line, f"each of {self._listed(totals)} could be the load.")
        self.loads = [self._column(at) for at in parts or totals]
        self.total = self._column(totals[0]) if parts and totals else None
        self.numbers = [self._headings[at].number for at in parts]
        self.kind = self._kind(parts, places)
        self._report(self._unknown_columns())
        self.body.check_titles(self.loads, self.body.above())
        self._check_no_list_by_name(places)
        self._check_nothing_above()

    def rows(self) -> Iterator[Row]:
        """The rows of data. "Peak" is a scenario among named ones, but a summary among hours."""
        counted = None
        for row in self.body.rows():
            label = label_of(row)
            if counted is None:
                counted = label[:1].isdigit()
            elif not label[:1].isdigit() and (summary_kind(label) if counted else is_total(label)):
                self.summary_lines.add(row.line)
                continue
            yield row

    def _of_kind(self, *kinds: str) -> list[int]:
        return [at for at, heading in enumerate(self._headings) if heading.kind in kinds]

    def _listed(self, positions: list[int]) -> str:
        return listed([self._header.at(at) for at in positions])

    def _column(self, at: int) -> Column:
        title = f"the load under {quoted(self._header.at(at))}"
        return self.body.column(at, title, "power", self._headings[at].unit)

    def _key(self, parts: list[int]) -> Column | None:
        keys = self._of_kind("key")
        if keys and (parts or not self.labels):
            raise self._sheet.fault(
                self._header.line,
                f"the column {self._listed(keys[:1])} makes each row a place, but a profile has a "
                f"row for each scenario. {ADVICE} Or list three columns: time, bus and load.",
            )
        # A bus says more than its area.
        keys.sort(key=lambda at: self._headings[at].role != "bus")
        return Column(keys[0], self._headings[keys[0]].role, "whole") if keys else None

    def _kind(self, parts: list[int], places: Places) -> str:
        if not parts:
            return self.key.title if self.key else "total"
        kinds = {self._headings[at].kind for at in parts} - {"number"}
        if len(kinds) > 1:
            what = "there are columns of buses and columns of areas. Give the load in one way."
            raise self._sheet.fault(self._header.line, what)
        above = self.body.above()
        kind = (
            kinds.pop() if kinds else places.kind_of(self.numbers, self._sheet, self._header, above)
        )
        for number, count in Counter(self.numbers).items():
            if count > 1 or number not in places.known[kind]:
                what = "has more than one column" if count > 1 else "is not in the case"
                raise self._sheet.fault(self._header.line, f"{kind} {number:.16g} {what}.")
        return kind

    def _unknown_columns(self) -> list[int]:
        """Those that are left once the first has been taken as labels, if it looks like them."""
        unknown = [at for at in self._of_kind("unknown") if self._texts(at)]
        unknown = [at for at in unknown if not is_remark(text_of(self._header.at(at)))]
        if unknown and not self.labels and self._holds_labels(unknown[0]):
            self.labels[unknown.pop(0)] = "label"
        return unknown

    def _report(self, unknown: list[int]) -> None:
        headed = [at for at in unknown if text_of(self._header.at(at))]
        headed = [at for at in headed if not text_of(self._header.at(at)).startswith("Unnamed: ")]
        numeric = [at for at in headed if all(map(_is_plain_number, self._texts(at)))]
        if numeric and self.numbers:  # it may be a load, under a misspelt name
            raise self._sheet.fault(
                self._header.line,
                f"{self._listed(numeric)} names no single {self.kind} of the case. {ADVICE} "
                "To have a column ignored, start its header with #.",
            )
        for at in unknown:
            between = self.numbers and at not in headed and at > min(self.labels, default=-1)
            if between and all(map(_is_plain_number, self._texts(at))):
                what = f"column {at + 1} holds numbers but has no header. {ADVICE}"
                raise self._sheet.fault(self._header.line, what)
        if headed:
            self._sheet.warn(self._header.line, f"ignored {self._listed(headed)}.")
        read = {*self.labels, *(column.position for column in self.loads)}
        warn_of_unread(self.body, self._sample, read)

    def _texts(self, at: int) -> list[str]:
        return [text for row in self._sample if (text := text_of(row.at(at)))]

    def _holds_labels(self, at: int) -> bool:
        """Whether a column holds words, dates or a count, or stands first with no header."""
        texts, first = self._texts(at), at < self.loads[0].position
        if len(texts) < len(self._sample):
            return False
        if not all(map(_is_plain_number, texts)):
            return first or any(character.isdigit() for character in texts[0])
        if not text_of(self._header.at(at)):
            return first
        counts = all(text.isdecimal() for text in texts) and int(texts[0]) <= 1
        return counts and all(int(b) - int(a) == 1 for a, b in pairwise(texts))

    def _check_no_list_by_name(self, places: Places) -> None:
        """Such a list would pass for totals, each with a label of two words."""
        if self.kind != "total":
            return
        for at in self._of_kind("label", "unknown"):
            names = {text.casefold() for text in self._texts(at)}
            if len(names) > 1 and names <= places.named.keys():
                what = f"the column {self._listed([at])} names buses. For a list with one load a "
                what += "row, head it 'bus' and give their numbers."
                raise self._sheet.fault(self._header.line, what)

    def _check_nothing_above(self) -> None:
        for row in self.body.above():
            if all(_is_plain_number(text_of(row.at(column.position))) for column in self.loads):
                what = f"ignored, as it stands above the header on {self._sheet.word} "
                self._sheet.warn(row.line, f"{what}{self._header.line}.")
                return


def _is_plain_number(text: str) -> bool:
    return (is_number(text) and not text[-1].isalpha()) or text.lower().endswith("mw")
