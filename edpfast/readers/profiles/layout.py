"""Which columns of a profile hold labels and which hold values."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import islice, pairwise

from ...case.labels import PLURALS, folded
from ...errors import CaseError
from ..sheets.body import Body, Column, is_total, label_of, summary_kind, warn_of_unread
from ..sheets.headers import is_comment
from ..sheets.numbers import is_number
from ..sheets.renames import as_option
from ..sheets.sheet import Row, Sheet, listed, quoted, text_of
from .headers import ELEMENTS, HeaderParser, kinds_in_titles
from .periods import DST_PERIODS, is_day, row_period

_SAMPLE_ROWS = 50
_OF_TIME = re.compile(r"time|hour|duration|length|weight|interval|\b(dt|hrs|min)\b", re.IGNORECASE)
STATUS_WORDS = {"true": 1.0, "on": 1.0, "yes": 1.0, "false": 0.0, "off": 0.0, "no": 0.0}


class Layout:
    """The columns of a profile.

    Attributes:
        kind: "bus", "area", "unit", "branch", "total", or "hour" if each row is a day of totals.
        values: The columns of values. `numbers` has the bus, area, row or hour of each.
        labels: The role of each column of labels, by position.
        key: In a list with one value a row, the column that says whom it is for.
        total: A total beside loads by bus or area, which is only checked.
        summary_lines: The lines of totals, averages and the like that `rows` has passed over.
    """

    def __init__(self, sheet: Sheet, header: Row, parser: HeaderParser) -> None:
        self._sheet, self._header, self.parser = sheet, header, parser
        self.summary_lines: set[int] = set()
        self._renamed = parser.renames.apply(header)
        self._headings = parser.headings(header)
        self.body = Body.under(
            sheet, header, (i for i, h in enumerate(self._headings) if h.holds_values)
        )
        self._sample = list(islice(self.rows(), _SAMPLE_ROWS))
        if not self._sample:
            raise sheet.error(None, "the profile has no rows under its header.")
        self.labels = {at: self._headings[at].role for at in self._of_kind("label")}
        totals = self._of_kind("total")
        parts = self._of_kind("bus", "area", *ELEMENTS, "number") or self._hours(totals)
        self.key = self._key(parts)
        if len(totals) > 1:
            raise self._error(f"each of {self._listed(totals)} could be the {parser.name}.")
        self.values = [self._column(at) for at in parts or totals]
        self.total = self._column(totals[0]) if parts and totals else None
        self.numbers = [self._headings[at].number for at in parts]
        unknown = self._unknown_columns()
        self.kind = self._kind(parts)
        if self.total and (parser.name != "load" or self.kind not in ("bus", "area")):
            what = f"{self._listed(totals)} stands beside columns by {self.kind}."
            raise self._error(f"{what} To have it ignored, start its header with #.")
        self._report(unknown)
        self.body.check_titles(self.values, self.body.above())
        self._check_no_list_by_name()
        self._check_nothing_above()

    def headers_by_row(self) -> dict[int, str]:
        """How the profile heads each unit or branch, for messages."""
        if self.kind not in ELEMENTS:
            return {}
        pairs = zip(self.numbers, self.values, strict=False)
        return {int(row): text_of(self._header.at(column.position)) for row, column in pairs}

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

    def warn_of_bare_numbers(self, rows: Mapping[str, float]) -> None:
        if warning := self.parser.lookup.numbering_warning(rows):
            self._sheet.warn(self._header.line, warning)

    def _error(self, what: str) -> CaseError:
        return self._sheet.error(self._header.line, what)

    def _hours(self, totals: list[int]) -> list[int]:
        """The columns "hour 1", "hour 2" and so on. Beside a total, they are something else."""
        hours = self._of_kind("hour")
        return hours if len(hours) > len(totals) else []

    def _of_kind(self, *kinds: str) -> list[int]:
        return [at for at, heading in enumerate(self._headings) if heading.kind in kinds]

    def _listed(self, positions: list[int]) -> str:
        return listed([self._header.at(at) for at in positions])

    def _column(self, at: int) -> Column:
        title = f"the {self.parser.name} under {quoted(self._header.at(at))}"
        return self.body.column(at, title, self.parser.input.quantity, self._headings[at].unit)

    def _key(self, parts: list[int]) -> Column | None:
        keys, parser = self._of_kind("key"), self.parser
        if keys and (parts or (not self.labels and parser.name == "load")):
            raise self._error(
                f"the column {self._listed(keys[:1])} makes each row a place, but a profile has a "
                f"row for each scenario. {parser.advice} Or list three columns: time, "
                f"{parser.noun} and {parser.name}."
            )
        # A bus says more than its area.
        keys.sort(key=lambda at: self._headings[at].role != "bus")
        return Column(keys[0], self._headings[keys[0]].role, "whole") if keys else None

    def _kind(self, parts: list[int]) -> str:
        if not parts:
            return self.key.title if self.key else "total"
        kinds = {self._headings[at].kind for at in parts} - {"number"}
        if len(kinds) > 1:
            what = "there are columns of buses and columns of areas. Give the load in one way."
            raise self._error(what)
        kind = kinds.pop() if kinds else self._kind_of_numbers(parts)
        for number, count in Counter(self.numbers).items():
            if count > 1 or number not in self.parser.known.get(kind, self.numbers):
                what = "has more than one column" if count > 1 else "is not in the case"
                raise self._error(f"{self.parser.describe(kind, number)} {what}.")
        return kind

    def _kind_of_numbers(self, parts: list[int]) -> str:
        parser, titled = self.parser, kinds_in_titles(self._sheet, self.body.above())
        dst_day = is_day(self.numbers, DST_PERIODS) and self._row_period() == "day"
        if dst_day and not parser.covers_all(self.numbers):
            raise self._error(
                f"the {len(parts)} headers could be hours of the day, as when clocks change. If "
                f"so, give each hour a row. If not, head them '{parser.noun} 1' and so on."
            )
        if not parser.by_bus:
            self._check_numbers_of_elements(parts)
            return parser.noun
        # A title such as "Load of all buses" may stand over days and their hours too.
        ambiguous = not titled or self._row_period() == "day"
        if ambiguous and is_day(self.numbers) and self._has_hours_across():
            return "hour"
        return parser.kind_of(self.numbers, self._sheet, self._header, titled)

    def _row_period(self) -> str | None:
        labels = [text for at in self.labels for text in self._texts(at)]
        return row_period(self.labels.values(), labels)

    def _has_hours_across(self) -> bool:
        """Whether headers such as 1 to 24 are a day's hours, rather than buses or areas."""
        span, matching = self._row_period(), self.parser.matching(self.numbers)
        whole = self.parser.covers_all(self.numbers)
        if span == "time" or (whole and span is None):
            return False
        headers = f"the headers {self.numbers[0]:g} to {self.numbers[-1]:g}"
        if matching and (whole or span is None):
            raise self._error(
                f"{headers} could be hours of the day or {matching[0]} numbers. Head them "
                f"'hour 1', 'hour 2'... or '{matching[0]} 1', '{matching[0]} 2'..."
            )
        if matching:
            what = f"each row is a day, so {headers} are read as its hours."
            advice = f"If they are {matching[0]} numbers, head them '{matching[0]} 1' and so on."
            self._sheet.warn(self._header.line, f"{what} {advice}")
        return True

    def _check_numbers_of_elements(self, parts: list[int]) -> None:
        parser, span = self.parser, self._row_period()
        texts = [text_of(self._renamed.at(at)) for at in parts]
        if is_day(texts) and span != "time" and (span or not parser.covers_all(self.numbers)):
            raise self._error(
                f"the headers {texts[0]} to {texts[-1]} could be hours of the day, but a profile "
                f"of {parser.name} has a row for each hour. Head each column with a "
                f"{parser.noun}'s name, or '{parser.noun} 1', '{parser.noun} 2'..."
            )
        self.warn_of_bare_numbers(dict(zip(texts, self.numbers, strict=True)))

    def _unknown_columns(self) -> list[int]:
        """Those that are left once the first has been taken as labels, if it looks like them."""
        read = {column.position for column in self.values}
        unknown = [at for at in self._of_kind("unknown", "hour") if at not in read]
        unknown = [at for at in unknown if not is_comment(text_of(self._renamed.at(at)))]
        unknown = list(filter(self._texts, unknown))
        if unknown and not self.labels and self._holds_labels(unknown[0]):
            self.labels[unknown.pop(0)] = "label"
        return unknown

    def _report(self, unknown: list[int]) -> None:
        headed = [at for at in unknown if text_of(self._header.at(at))]
        headed = [at for at in headed if not text_of(self._header.at(at)).startswith("Unnamed: ")]
        numeric = [at for at in headed if self._may_hold_values(at)]
        if numeric and self.numbers:  # it may hold values, under a misspelt name
            own = text_of(self._header.at(numeric[0]))
            advice = "" if self.parser.by_bus else self.parser.lookup.advice(own)
            raise self._error(
                f"{self._listed(numeric)} names no single {self.kind} of the case. "
                f"{advice or self.parser.advice} To have a column ignored, start its header "
                f"with #, or pass {as_option({own: '#'})}."
            )
        for at in unknown:
            between = self.numbers and at not in headed and at > min(self.labels, default=-1)
            if between and self._may_hold_values(at):
                what = f"column {at + 1} holds numbers but has no header. {self.parser.advice}"
                raise self._error(what)
        if headed:
            what = f"ignored {self._listed(headed)}."
            if _OF_TIME.search(what):
                what += " If that sets how long a horizon's steps last, give it with hours=."
            self._sheet.warn(self._header.line, what)
        read = {*self.labels, *(column.position for column in self.values)}
        warn_of_unread(self.body, self._sample, read)

    def _texts(self, at: int) -> list[str]:
        return [text for row in self._sample if (text := text_of(row.at(at)))]

    def _may_hold_values(self, at: int) -> bool:
        texts = self._texts(at)
        if self.parser.input.is_status and any(text.lower() in STATUS_WORDS for text in texts):
            return True
        return (all if self.parser.by_bus else any)(map(_is_plain_number, texts))

    def _holds_labels(self, at: int) -> bool:
        """Whether a column holds words, dates or a count, or stands first with no header."""
        texts, first = self._texts(at), at < self.values[0].position
        if len(texts) < len(self._sample):
            return False
        if not all(map(_is_plain_number, texts)):
            if self._may_hold_values(at):
                return False
            return first or any(character.isdigit() for character in texts[0])
        if not text_of(self._header.at(at)):
            return first
        if self.parser.input.is_status and len(texts) <= 2:  # 0 and 1 are no count here
            return False
        counts = all(text.isdecimal() for text in texts) and int(texts[0]) <= 1
        return counts and all(int(b) - int(a) == 1 for a, b in pairwise(texts))

    def _check_no_list_by_name(self) -> None:
        """Such a list would pass for totals, each with a label of two words."""
        parser = self.parser
        if self.kind != "total":
            return
        for at in self._of_kind("label", "unknown"):
            names = set(self._texts(at))
            # Scenarios may be named after fuels, but hardly those of a unit's availability.
            by_fuel = parser.name == "availability" and self._headings[at].kind == "unknown"
            fuels = parser.lookup.groups if by_fuel else {}
            if len(names) > parser.by_bus and all(
                parser.lookup.by_name(name) is not None or folded(name) in fuels for name in names
            ):
                raise self._error(
                    f"the column {self._listed([at])} names {PLURALS[parser.input.table]}. For a "
                    f"list with one {parser.name} a row, head it '{parser.noun}'."
                )

    def _check_nothing_above(self) -> None:
        for row in self.body.above():
            if all(_is_plain_number(text_of(row.at(column.position))) for column in self.values):
                what = f"ignored, as it stands above the header on {self._sheet.row_noun} "
                self._sheet.warn(row.line, f"{what}{self._header.line}.")
                return


def _is_plain_number(text: str) -> bool:
    return (is_number(text) and not text[-1].isalpha()) or text.lower().endswith("mw")
