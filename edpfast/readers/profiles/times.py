"""A profile's index: timestamps where they are unambiguous, else its own labels."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta

import pandas as pd

from ..sheets.headers import normalize
from ..sheets.sheet import Cell, Sheet, quoted, text_of
from .periods import PERIODS_A_DAY

_ROLE_WORDS = {
    "time": "time timestamp datetime dateandtime datetimeutc utctimestamp snapshot snapshots "
    "datahora zeit zeitstempel",
    "date": "date data datum fecha дата",
    "hour": "hour hours hr h he hourending hora stunde heure uhrzeit",
    "year": "year",
    "month": "month",
    "day": "day",
    "period": "period",
    "step": "step timestep interval t",
    "label": "label scenario index id name case",
}
ROLES = {word: role for role, words in _ROLE_WORDS.items() for word in words.split()}

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, 9)
}
_CLOCK = re.compile(r"(\d\d?)(?::(\d\d)(?::(\d\d(?:\.\d+)?))?)? ?(?:([ap])\.?m\.?)?", re.IGNORECASE)
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d\d?|[a-z]{3,9})[-/., ] ?(\d{1,4})(?:,?[ t](.+))?"
)
_SERIAL_DAY_0 = datetime(1899, 12, 30)
_SERIAL_DAYS = (25_569, 73_051)  # 1970 to 2100


def index_of(sheet: Sheet, columns: Sequence[tuple[str, str, Sequence[Cell]]]) -> pd.Index:
    """The index made of the label columns, each given by its header, role and cells."""
    name = " ".join(header for header, _, _ in columns).strip() or None
    if stamps := _timestamps(sheet, columns):
        if len({stamp.utcoffset() for stamp in stamps}) > 1:  # summer and winter time
            stamps = [stamp.astimezone(UTC) for stamp in stamps]
        return pd.DatetimeIndex(stamps, name=name)
    rows = zip(*(cells for _, _, cells in columns), strict=True)
    labels = [" ".join(map(text_of, cells)) for cells in rows]
    if all(re.fullmatch(r"(0|-?[1-9][0-9]{0,14})([.,]0)?", label) for label in labels):
        return pd.Index([int(re.split("[.,]", label)[0]) for label in labels], name=name)
    return pd.Index(labels, name=name)


def _timestamps(
    sheet: Sheet, columns: Sequence[tuple[str, str, Sequence[Cell]]]
) -> list[datetime] | None:
    parts = {role: cells for _, role, cells in columns}
    if len(parts) < len(columns):
        return None
    try:
        if {"year", "month", "day"} <= parts.keys():
            triples = zip(parts.pop("year"), parts.pop("month"), parts.pop("day"), strict=True)
            days = [datetime(int(text_of(y)), _month(m), int(text_of(d))) for y, m, d in triples]
        else:
            role = next((r for r in ("date", "day", "time") if r in parts), next(iter(parts)))
            days = _datetimes(sheet, parts.pop(role), serial=role in ("date", "time"))
        if "period" in parts:
            starts = _period_starts(parts.pop("period"))
            days = [day + start for day, start in zip(days, starts, strict=True)]
        elif parts:
            clock = parts.pop("hour" if "hour" in parts else "time")
            days = [day + _time_of_day(cell) for day, cell in zip(days, clock, strict=True)]
    except (ValueError, KeyError, OverflowError):
        return None
    comparable = len({day.tzinfo is None for day in days}) == 1
    in_range = all(1700 < day.year < 2200 for day in days)  # what any pandas can hold
    return days if comparable and in_range and not parts else None


def _period_starts(cells: Sequence[Cell]) -> list[timedelta]:
    """Periods cut a day into equal parts, and the first starts at midnight."""
    periods = [int(text_of(cell)) for cell in cells]
    first = min(*periods, 1)
    count = max(periods) - first + 1
    if first < 0 or count not in PERIODS_A_DAY:
        raise ValueError("the length of a period is unknown")
    return [timedelta(days=1) / count * (period - first) for period in periods]


def _datetimes(sheet: Sheet, cells: Sequence[Cell], serial: bool) -> list[datetime]:
    """A column of dates, with or without times. Raises `ValueError` if it is anything else."""
    readings = []
    for day_first in (True, False):
        try:
            readings.append([_datetime(cell, day_first, serial) for cell in cells])
        except (ValueError, KeyError):
            continue
    if len(readings) == 2 and readings[0] != readings[1]:
        cell = next(c for c, a, b in zip(cells, *readings, strict=True) if a != b)
        what = f"{quoted(cell)} may have the day or the month first, so the dates stay text."
        sheet.warn(None, f"{what} For timestamps, write them as 2024-01-31.")
        readings.clear()
    if not readings:
        raise ValueError("not dates")
    return readings[0]


def _datetime(cell: Cell, day_first: bool, serial: bool) -> datetime:
    if isinstance(cell, datetime):
        return _to_the_second(cell)
    text = " ".join(text_of(cell).split())
    if serial and re.fullmatch(r"\d{5}([.,]\d+)?", text):
        days = float(text.replace(",", "."))
        if _SERIAL_DAYS[0] <= days <= _SERIAL_DAYS[1]:
            return _to_the_second(_SERIAL_DAY_0 + timedelta(days))
    if re.match(r"\d{4}-\d\d-\d\d(?!.(24|\d:)|.*[mM]$)", text):
        return datetime.fromisoformat(text.replace(" UTC", "Z"))
    match = _DATE.fullmatch(text.lower())
    if match is None:
        raise ValueError("not a date")
    first, gap, second, third, clock = match.groups()
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif len(third) != 4:
        raise ValueError("any of the three could be the year")
    elif first.isdigit() and (day_first or gap == "." or second.isalpha()):  # 31.01. everywhere
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    return datetime(int(year), _month(month), int(day)) + _time_of_day(clock or "0")


def _to_the_second(moment: datetime) -> datetime:
    """A spreadsheet's times are fractions of a day, so 03:00 may be 02:59:59.997."""
    return (moment + timedelta(seconds=0.5)).replace(microsecond=0)


def _month(cell: Cell) -> int:
    text = text_of(cell)
    return int(text) if text.isdigit() else _MONTHS[normalize(text)]


def _time_of_day(cell: Cell) -> timedelta:
    match = _CLOCK.fullmatch(cell.isoformat() if isinstance(cell, time) else text_of(cell))
    if match is None:
        raise ValueError("not a time")
    hours, minutes, seconds = (float(part or 0) for part in match.groups()[:3])
    if hours > (12 if match[4] else 24) or minutes >= 60 or seconds >= 60:
        raise ValueError("not a time")
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "p")
    return timedelta(hours=hours, minutes=minutes, seconds=round(seconds))
