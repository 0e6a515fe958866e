"""The headers of a profile's labels, and the periods of a day."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import Any

PERIODS_A_DAY = (24, 48, 96, 288)
DST_PERIODS = (23, 25, 46, 50, 92, 100)

_ROLE_WORDS = {
    "time": "time timestamp datetime dateandtime datetimeutc utctimestamp snapshot snapshots "
    "datahora zeit zeitstempel",
    "date": "date data datum fecha дата",
    "hour": "hour hours hr h he hourending hora stunde heure uhrzeit",
    "minute": "minute minutes",
    "year": "year",
    "month": "month",
    "day": "day",
    "period": "period",
    "step": "step timestep interval t",
    "label": "label scenario index id name case",
}
ROLES = {word: role for role, words in _ROLE_WORDS.items() for word in words.split()}
ROLES |= {
    prefix + word: ROLES[word]
    for prefix in ("settlement", "delivery", "trading")
    for word in ("date", "hour", "period", "interval")
}

_DATE = re.compile(r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4})(?:[ T]00:00(?::00)?\S*)?")
_CLOCK = re.compile(r"\d:\d\d")


def is_day(headers: Sequence[Any], lengths: Collection[int] = PERIODS_A_DAY) -> bool:
    """Whether the headers count a day's hours or shorter periods, from 0 or from 1."""
    if len(headers) not in lengths:
        return False
    texts = [str(header).removesuffix(".0") for header in headers]
    return any(texts == [str(k + first) for k in range(len(texts))] for first in (0, 1))


def row_period(roles: Collection[str], labels: Sequence[str]) -> str | None:
    """Whether labels with these roles make each row a "day" or a "time", if they tell."""
    dates = [bool(_DATE.fullmatch(label)) for label in labels]
    clocks = any(
        _CLOCK.search(label) for label, date in zip(labels, dates, strict=True) if not date
    )
    if clocks or {"hour", "period", "step"} & set(roles):
        return "time"
    if any(dates) or {"date", "day", "month"} & set(roles):
        return "day"
    return "time" if "time" in roles else None
