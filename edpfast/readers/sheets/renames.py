"""The user's own headers, and what each of them means."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from ...errors import CaseError
from .headers import LONGEST_HEADER, is_comment, split_unit
from .sheet import Cell, Row, listed, quoted, text_of
from .unit_conversion import is_unit


class Renames:
    """The `columns=` of one call, which may read several tables and profiles.

    A reader tries rows with `preview`, and passes the one that is its header to `apply`.
    Whoever made the object calls `check` once all is read.
    """

    def __init__(self, columns: Mapping[Any, Any] | None = None) -> None:
        if not isinstance(columns, Mapping | None):
            raise CaseError(
                'columns must be a dict from your headers to ours, as in {"PMax MW": "pmax"}, '
                f"not a {type(columns).__name__}."
            )
        self._targets: dict[str, str] = {}
        self._seen: dict[str, None] = {}  # the headers that were read, in order
        for header, target in (columns or {}).items():
            if not all(
                isinstance(side, str | int) and _one_line(str(side)) for side in (header, target)
            ):
                raise CaseError(
                    f"columns maps {header!r:.60} to {target!r:.60}, but it needs a header on each "
                    f"side, as in {as_option({'PMax MW': 'pmax'})}. To ignore one, map it to #."
                )
            own, target = _one_line(str(header)), _one_line(str(target))
            if self._targets.setdefault(own, target) != target:
                raise CaseError(f"columns gives the header {quoted(own)} two meanings. Keep one.")

    def __bool__(self) -> bool:
        return bool(self._targets)

    def __contains__(self, cell: Cell) -> bool:
        return _one_line(cell) in self._targets

    def preview(self, row: Row) -> Row:
        """The row as it would read if it were a header."""
        return Row(row.line, list(map(self._renamed, row.cells))) if self else row

    def apply(self, header: Row) -> Row:
        """The header in edpfast's words. Its cells count as met."""
        if self:
            self._seen |= dict.fromkeys(filter(None, map(_one_line, header.cells)))
        return self.preview(header)

    def check(self) -> None:
        """Refuse a key that no header has matched."""
        for own, target in self._targets.items():
            if own not in self._seen:
                option = as_option({own: target})
                raise CaseError(f"{option} names a column that no table has. {self._hint(own)}")

    def near_misses(self) -> str:
        """For the message about a missing column: the keys that nearly match a header."""
        unmet = (own for own in self._targets if own not in self._seen)
        return "".join(
            f" No header is {own!r}: did you mean {close!r}?"
            for own in unmet
            if (close := self._closest(own))
        )

    def _hint(self, own: str) -> str:
        if not self._seen:
            return "No table with headers was read."
        if close := self._closest(own):
            return f"Did you mean {close!r}?"
        return f"The headers are {listed(list(self._seen))}."

    def _closest(self, own: str) -> str | None:
        folded = {header[:LONGEST_HEADER].casefold(): header for header in self._seen}
        wanted = own[:LONGEST_HEADER].casefold()
        close = [
            header for header in folded if any(name == wanted for name, _ in split_unit(header))
        ]
        close = close or get_close_matches(wanted, folded, n=1)
        return folded[close[0]] if close else None

    def _renamed(self, cell: Cell) -> Cell:
        """The target, with the header's own unit unless it names one: kW must not become MW."""
        own = _one_line(cell)
        if (target := self._targets.get(own)) is None:
            return cell
        unit = "" if is_comment(target) or _unit_in(target) else _unit_in(own)
        return f"{target} ({unit})" if unit else target


def as_option(columns: Mapping[str, str]) -> str:
    """The option for a message, as the command line and as Python take it."""
    pairs = [(_escaped(own), _escaped(target)) for own, target in columns.items()]
    words = (f"{own}={target}" for own, target in pairs)
    # Between double quotes, a shell would expand the $ of "$/MWh".
    flags = (f"'{w}'" if set(w) & set("$`!") and "'" not in w else f'"{w}"' for w in words)
    entries = ", ".join(f'"{own}": "{target}"' for own, target in pairs)
    return f"{' '.join(f'--column {flag}' for flag in flags)} (in Python, columns={{{entries}}})"


def _escaped(text: str) -> str:
    printable = (
        c if c.isprintable() and c != "\\" else repr(c)[1:-1] for c in text[:LONGEST_HEADER]
    )
    return "".join(printable).replace('"', '\\"')


def _one_line(cell: Cell) -> str:
    """The header as one would type it, on one line."""
    return " ".join(unicodedata.normalize("NFC", text_of(cell)).split())


def _unit_in(header: str) -> str:
    """The unit that a header names. A bare letter, as in "Plant A", is taken for none."""
    units = (unit for _, unit in split_unit(header) if len(unit) > 1 or unit == "%")
    longest = max(filter(is_unit, units), key=lambda unit: len(unit.lstrip("/")), default="")
    return longest.strip("()[]")
