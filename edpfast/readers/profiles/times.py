"""A profile's index: timestamps where they are unambiguous, else its own labels."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import lru_cache

import pandas as pd

from ..sheets.headers import normalize
from ..sheets.sheet import Cell, Sheet, quoted, text_of
from .periods import PERIODS_A_DAY, ROLES

_CLOCK = re.compile(r"(\d\d?)(?::(\d\d)(?::(\d\d(?:\.\d+)?))?)? ?(?:([ap])\.?m\.?)?", re.IGNORECASE)
_DATE_FORMATS = ("%Y %m %d", "%d %b %Y", "%b %d %Y", "%Y %b %d")
_SERIAL_DAY_0 = datetime(1899, 12, 30)
_SERIAL_DAYS = (25_569, 73_051)  # 1970 to 2100


def index_of(sheet: Sheet, columns: Sequence[tuple[str, str, Sequence[Cell]]]) -> pd.Index:
    """The index made of the label columns, each given by its header, role and cells."""
    name = " ".join(header for header, _, _ in columns).strip() or None
    if stamps := _timestamps(sheet, columns):
        return pd.DatetimeIndex(stamps, name=name)
    rows = zip(*(cells for _, _, cells in columns), strict=True)
    labels = [" ".join(map(text_of, cells)) for cells in rows]
    if all(re.fullmatch(r"(0|-?[1-9][0-9]{0,14})([.,]0)?", label) for label in labels):
        return pd.Index([int(re.split("[.,]", label)[0]) for label in labels], name=name)
    return pd.Index(labels, name=name)


def as_times(index: pd.Index) -> pd.Index:
    """A pandas object's labels as timestamps if they would be that in a file, else as they are."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) or not len(index):
        return index
    levels = [
        ("", ROLES.get(normalize(str(name)), "label"), list(index.get_level_values(k)))
        for k, name in enumerate(index.names)
    ]
    return pd.DatetimeIndex(stamps) if (stamps := _timestamps(None, levels)) else index


def _timestamps(
    sheet: Sheet | None, columns: Sequence[tuple[str, str, Sequence[Cell]]]
) -> list[datetime] | None:
    parts = {role: cells for _, role, cells in columns}
    if len(parts) < len(columns):
        return None
    try:
        if {"year", "month", "day"} <= parts.keys():
            triples = zip(parts.pop("year"), parts.pop("month"), parts.pop("day"), strict=True)
            days = [_date(" ".join(map(text_of, triple)), False) for triple in triples]
        else:
            role = next((r for r in ("date", "day", "time") if r in parts), next(iter(parts)))
            days = _datetimes(sheet, parts.pop(role), serial=role in ("date", "time"))
        if parts and len({day.time() for day in days}) > 1:  # no hour is to be added to those
            return None
        if "period" in parts:
            starts = _period_starts(parts.pop("period"))
            days = [day + start for day, start in zip(days, starts, strict=True)]
        elif parts:
            clock = parts.pop("hour" if "hour" in parts else "time")
            days = [day + time_of_day(cell) for day, cell in zip(days, clock, strict=True)]
        if "minute" in parts:
            minutes = [timedelta(minutes=int(text_of(cell))) for cell in parts.pop("minute")]
            days = [day + minute for day, minute in zip(days, minutes, strict=True)]
        offsets = {day.utcoffset() for day in days}
    except (ValueError, KeyError, OverflowError):
        return None
    if parts or not all(1700 < day.year < 2200 for day in days):  # what any pandas can hold
        return None
    if len(offsets) == 1:
        return days
    # Summer and winter time have two offsets. Any more are the ends of spans, as in 06:00-06:15.
    known = {offset % timedelta(hours=1) for offset in offsets if offset is not None}
    seasons = None not in offsets and len(offsets) == 2 and len(known) == 1
    return [day.astimezone(UTC) for day in days] if seasons else None


def _period_starts(cells: Sequence[Cell]) -> list[timedelta]:
    """Periods cut a day into equal parts, and the first starts at midnight."""
    periods = [int(text_of(cell)) for cell in cells]
    first = min(*periods, 1)
    count = max(periods) - first + 1
    if first < 0 or count not in PERIODS_A_DAY:
        raise ValueError("the length of a period is unknown")
    return [timedelta(days=1) / count * (period - first) for period in periods]


def _datetimes(sheet: Sheet | None, cells: Sequence[Cell], serial: bool) -> list[datetime]:
    """A column of dates, with or without times. Raises `ValueError` if it is anything else."""
    readings = []
    for day_first in (True, False):
        with suppress(ValueError):
            readings.append([_datetime(cell, day_first, serial) for cell in cells])
    if len(readings) == 2 and readings[0] != readings[1]:
        cell = next(c for c, a, b in zip(cells, *readings, strict=True) if a != b)
        what = f"{quoted(cell)} may have the day or the month first, so the dates stay text."
        if sheet:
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
    parts = re.split(r"[-/., ]+|(?<=\d)t(?=\d)", text.lower(), maxsplit=3)
    if len(parts) < 3:
        raise ValueError("not a date")
    day_first |= bool(re.match(r"\d+\.", text))  # 31.01. everywhere
    return _date(" ".join(parts[:3]), day_first) + time_of_day("".join(parts[3:]) or "0")


@lru_cache(1024)
def _date(text: str, day_first: bool) -> datetime:
    """Formats are explicit, since pandas would guess January 2 for 01.02.2024."""
    text = re.sub(r"(?<=[a-z]{3})[a-z.]+", "", text.lower())  # "sept." and "september" are "sep"
    for form in ("%d %m %Y" if day_first else "%m %d %Y", *_DATE_FORMATS):
        if pd.notna(stamp := pd.to_datetime(text, format=form, errors="coerce")):
            return datetime(stamp.year, stamp.month, stamp.day)
    raise ValueError("not a date")


def _to_the_second(moment: datetime) -> datetime:
    """A spreadsheet's times are fractions of a day, so 03:00 may be 02:59:59.997."""
    return (moment + timedelta(seconds=0.5)).replace(microsecond=0)


def time_of_day(cell: Cell) -> timedelta:
    if cell == datetime(1900, 1, 1):  # a spreadsheet's 24:00
        return timedelta(days=1)
    match = _CLOCK.fullmatch(text_of(cell))
    if match is None:
        raise ValueError("not a time")
    hours, minutes, seconds = (float(part or 0) for part in match.groups()[:3])
    if hours > (12 if match[4] else 24) or minutes >= 60 or seconds >= 60:
        raise ValueError("not a time")
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "p")
    return timedelta(hours=hours, minutes=minutes, seconds=round(seconds))
