"""How long a horizon's steps last, whatever labels them."""

from __future__ import annotations

import re
from datetime import timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..case import Case
from ..errors import CaseError, warn
from ..readers.profiles.periods import DST_PERIODS, PERIODS_A_DAY, ROLES
from ..text.strings import exact
from .alignment import in_order_of
from .arguments import as_vector, is_pandas

_ADVICE = "Give each step's length with hours=."
_CLOCK = re.compile(r"(?<![\d:+])\d\d?(?:(?::\d\d){1,2}(?:\.\d+)?(?: ?[ap]\.?m\b)?| ?[ap]\.?m\b)")
_DATE = re.compile(r"\d+[-/.]\w+(?:[-/.]\d+)?|\d{8}")
_CALENDAR = re.compile(
    r"(date|day|week|month|quarter|year|sec|second|settlement)s?|[dwq]|(mon|tue|wed|thu|fri|sat|sun)"
    r"(\w*day)?|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|(sept?|oct|nov|dec)(.m?ber)?|winter|spring|summer|autumn|night|morning|evening"
    r"|qh|ptu|mtu|isp|sp|doy|dayof\w+|viertelstunde"
    # German, French, Spanish and Portuguese
    r"|\w*tag|mittwoch|woche|monat|jahr|januar|jour|(lun|mar|mercre|jeu|vendre|same)di|dimanche"
    r"|semaine|mois|ann[eé]e|janvier|d[ií]a|lunes|seg(unda)?|domingo|semana|m[eê]s|a[nñ]o|enero"
    r"|janeiro"
)
_HOUR = timedelta(hours=1)
_LONGEST_DAY = 25
_YEARS = range(1980, 2101)


def step_lengths(
    case: Case, size: int, labels: Any, hours: Any, snapshots: IndexArray | None
) -> FloatArray:
    """In hours. `snapshots` holds each step's row among the case's snapshots, if it has one."""
    if hours is not None:
        hours = as_vector("hours", in_order_of(labels, hours, "hours"), size, "steps")
        if not (good := (hours > 0) & (hours < np.inf)).all():
            what = exact(hours[good.argmin()])
            raise CaseError(f"hours holds {what}, but must be finite and above 0.")
        return np.asarray(hours)
    if case._snapshots and snapshots is not None:
        return _weightings(case.name, case._snapshots.labels, case._snapshots.hours)[snapshots]
    lengths = None if labels is None else _from_labels(labels)
    own = case._snapshots.hours if case._snapshots else np.ones(1)
    if (own != 1).any() and (lengths is None or (size == len(own) and (lengths != own).any())):
        what = f"The steps are not the snapshots of {case.name}, so its weightings do not apply"
        how = "each lasts an hour" if lengths is None else "their labels decide"
        warn(f"{what} and {how}. {_ADVICE}")
    return np.ones(size) if lengths is None else lengths


def _weightings(name: str, labels: Any, weightings: FloatArray) -> FloatArray:
    """PyPSA leaves them at 1 whatever the snapshots' times."""
    if (weightings == 1).all() and len(labels) > 1 and is_pandas(labels, "DatetimeIndex"):
        usual = np.median(_between(labels))
        if usual != 1:
            what = f"{name}: its snapshots are {usual:g} h apart, but their weightings are 1"
            warn(f"{what}, so each step lasts an hour, as in PyPSA. {_ADVICE}")
    return weightings


def _from_labels(labels: Any) -> FloatArray | None:
    """A step lasts until the next, and the last as long as the one before. None if none tells."""
    from ..readers.profiles.times import as_times

    if is_pandas(labels, "PeriodIndex") and len(labels) == 1:
        labels = labels.append(labels + 1)
        return _checked(_between(labels.to_timestamp()), labels, np.zeros(1, bool))
    if is_pandas(labels, "IntervalIndex") and is_pandas(labels.length, "TimedeltaIndex"):
        return np.asarray(labels.length / _HOUR, float)
    if len(labels) < 2:
        return None
    if is_pandas(times := as_times(labels), "DatetimeIndex", "TimedeltaIndex"):
        may_change = np.zeros(len(times), bool)
        if is_pandas(times, "DatetimeIndex") and times.tz is None:  # on a Sunday of these months
            day = (times.day_of_week == 6) & times.month.isin([3, 4, 9, 10, 11])
            may_change = day & ((times.hour < 4) | (times.hour >= 22))
        hours = _checked(_between(times), labels, may_change[:-1])
        return np.append(hours, hours[-1])
    try:
        return _from_text(labels)
    except ValueError:
        warn(
            f"The steps' labels may be times, but do not tell how long a step lasts: they run from "
            f"'{labels[0]!s:.60}' to '{labels[-1]!s:.60}'. Each is taken as an hour. {_ADVICE}"
        )
        return np.ones(len(labels))


def _between(times: Any) -> FloatArray:
    return np.asarray((times[1:] - times[:-1]) / _HOUR)


def _checked(hours: FloatArray, labels: Any, may_change: Any) -> FloatArray:
    """The hours from each label to the next, but for the hour that clocks skip or repeat."""
    usual = hours[hours > 0].min(initial=np.inf)
    changed = may_change & (usual <= 1) & np.isclose(abs(hours - usual), 1)
    changed &= np.isclose(np.append(hours[1:], usual), usual)
    skipped, hours = changed & (hours > usual), np.where(changed, usual, hours)
    if not (good := hours > 0).all():
        step = int(good.argmin())
        raise CaseError(
            f"The steps' times must rise, but {labels[step + 1]} follows {labels[step]}. Sort "
            "them, or give each step's length with hours=."
        )
    around = np.pad(hours, 1, mode="reflect")
    long = (hours > _LONGEST_DAY) | (hours > 4 * np.maximum(around[:-2], around[2:]))
    for found, why in (
        (skipped, "the gap is taken for a change of clocks"),
        (long, "that is unusually long"),
    ):
        for step in np.flatnonzero(found)[:1]:
            what = f"The step from {labels[step]} to {labels[step + 1]} lasts {hours[step]:,.6g} h"
            warn(f"{what}: {why}. If that is wrong, give each step's length with hours=.")
    return hours


def _from_text(labels: Any) -> FloatArray | None:
    """By times of day or by counts, which need no date. `ValueError` if they are ambiguous."""
    from ..readers.profiles.times import time_of_day

    rows = labels if labels.nlevels > 1 else zip(labels)
    texts = [re.sub(r"(?<=\d)h(?=\d\d)", ":", " ".join(map(str, row)).lower()) for row in rows]
    texts = [text.removesuffix(".0") for text in texts]
    header = " ".join(str(name) for name in labels.names if name is not None)
    header = re.sub("(?<=[a-z])(?=[A-Z])", " ", header).lower()
    if header != "hours" and re.search(r"hours|duration|weight|half|quarter.?h|[(\[_]s\b", header):
        raise ValueError("a column may hold the lengths, or count parts of hours")
    clocks = [_CLOCK.findall(text) for text in texts]
    if not all(clocks):
        return _from_counts(labels, texts, re.findall(r"[^\W\d_]+", f"{header} {texts[0]}"))
    start, end = (np.array([time_of_day(row[k]) / _HOUR for row in clocks]) for k in (0, -1))
    # From and to. A second clock with two values at most is an offset from UTC.
    if (spans := (end - start) % 24).all() and len(set(end)) > min(2, len(end) - 1):
        return np.asarray(spans)
    dates = [_DATE.findall(_CLOCK.split(text)[0]) for text in texts]
    return _from_times_of_day(start, dates, labels)


def _from_times_of_day(times: FloatArray, dates: list[list[str]], labels: Any) -> FloatArray:
    hours = np.diff(times).round(12)
    midnight = hours < -1  # a fall of up to an hour may be a change of clocks
    new_day = np.array([a != b for a, b in pairwise(dates)])
    if (new_day & ~midnight).any() or (hours[midnight] > -12).any() or hours.max() > _LONGEST_DAY:
        raise ValueError("days may lie between them, or they are out of order")
    hours = _checked(hours + 24 * midnight, labels, times[:-1] < 4)
    return np.append(hours, hours[-1])


def _from_counts(labels: Any, texts: list[str], words: list[str]) -> FloatArray | None:
    """Labels that end in a number: an hour, a minute, or a period of the day or of the hour."""
    roles = [role for word in words if (role := (ROLES | {"min": "minute"}).get(word))]
    units = [role for role in roles if role in ("hour", "minute", "period", "step")]
    dated = "date" in roles or any(map(_CALENDAR.fullmatch, words)) or _DATE.search(texts[0])
    numbers = [re.findall(r"\d+(?:\.\d+)?", text.replace(",", ".")) for text in texts]
    if not all(numbers) and not dated and sum(map(bool, numbers)) <= len(texts) / 2:
        return None  # names
    if not all(numbers) or (units and roles[-1] != units[-1] and len(numbers[0]) > 1):
        raise ValueError("the last number is not the one that counts time")
    outer, last = (np.array([float(row[k:][0]) for row in numbers]) for k in (-2, -1))
    rises, count = np.diff(last), last.max() - min(last.min(), 1) + 1
    restarts = (rises < 0) & (last[1:] == last.min())
    counts = ((rises == 1) | restarts).all()
    dates = [_DATE.findall(text.rpartition(" ")[0]) for text in texts]
    of_a_day = count in PERIODS_A_DAY[1:] and {"period", "interval"}.intersection(words)
    cyclic = of_a_day or (restarts.any() and count != 24)
    if units[-1:] == ["minute"]:
        return _from_times_of_day(last / 60 + outer * ("hour" in units), dates, labels)
    if units[-1:] == ["hour"]:
        if (outer[1:] == last[:-1]).all() and (last > outer).all():  # from and to
            return np.asarray(last - outer)
        if counts:
            return np.ones(len(last))
        if "hours" not in words and ((last % 1 == 0).all() or np.allclose(rises, rises[0])):
            return _from_times_of_day(last, dates, labels)
    elif counts and "hour" in units:
        if count in (2, 4, 6, 12) and restarts.any():
            return np.full(len(last), 1 / count)
    elif counts and dated:
        daily = len(set(map(tuple, dates))) <= 1 + restarts.sum()
        if (units or dates[0]) and daily and count in (*PERIODS_A_DAY, *DST_PERIODS):
            return np.full(len(last), 24 / min(PERIODS_A_DAY, key=lambda k: abs(k - count)))
    elif last[0] < 1e5:  # from 1e5 up, a date without its dashes
        years = not units and last.min() in _YEARS and last.max() in _YEARS
        # Sorting or filtering leaves a Series with some of its row numbers.
        rows = not (words or dated) and np.diff(np.sort(last)).min() == 1
        if ((counts and not cyclic) or rows) and not years:
            return None
    raise ValueError("what the numbers count is unknown")
