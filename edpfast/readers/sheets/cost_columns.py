"""Advice on a units table whose costs stand under headers that were not understood."""

from __future__ import annotations

import re
from typing import NoReturn

from .headers import normalize, split_unit
from .renames import as_option
from .sheet import listed, quoted
from .table import Table

_LETTER = re.compile(r"(?:cost|coef[a-z]*)*([a-f]|alpha|beta|gamma|[αβγ])i?(?:cost|coef[a-z]*)*")
_GREEK = {"alpha": "a", "beta": "b", "gamma": "c", "α": "a", "β": "b", "γ": "c"}


def refuse_missing_price(table: Table, curve: tuple[str, str, str]) -> NoReturn:
    """Say why the table gives no price, and what would settle it."""
    headers = table.unknown_headers()
    _refuse_letters(table, headers, curve)
    if {"qmax", "mbase"} <= set(map(normalize, headers)):
        raise table.error(
            "this is MATPOWER's gen table, which holds no costs. Add a column c1, or give as the "
            "case a folder or a workbook with the tables bus, gen, branch and gencost."
        )
    if "fuel_price" in table and "mwh" in table.columns["fuel_price"].unit.lower():
        option = as_option({table.header_of("fuel_price"): "c1"})
        raise table.error(f"there is no heat rate h1. If fuel is priced by output, pass {option}.")
    raise table.missing_error([curve[1]], meaning="h1 (Btu/kWh)" if curve[1] == "h1" else "")


def refuse_unread_nonconvex(table: Table) -> None:
    """Without its valve points or its zones, a table would give a cost that is too low."""
    headers = table.unknown_headers(with_numbers=True)
    if "valve_e" not in table and (valves := _valves(_letters(headers))):
        raise table.error(
            f"the columns {listed(list(valves))} could give valve points, as in |e·sin(f·(pmin − "
            f"P))|. If they do, pass {as_option(valves)}. If not, pass "
            f"{as_option(dict.fromkeys(valves, '#'))} to ignore them."
        )
    for header in table.unknown_headers():
        if re.search("valve|prohibited|forbidden|^poz", normalize(header)):
            raise table.error(
                f"the column {quoted(header)} is unknown. Valve points go under valve_e and "
                "valve_f, and prohibited zones under zones, or zone1_min, zone1_max and so on. "
                f"Rename it, or pass {as_option({header: '#'})} to ignore it."
            )


def _letters(headers: list[str]) -> dict[str, str]:
    return {
        _GREEK.get(match[1], match[1]): header
        for header in headers
        for name, _ in split_unit(header)
        if (match := _LETTER.fullmatch(normalize(name)))
    }


def _valves(letters: dict[str, str]) -> dict[str, str]:
    """Papers call the ripple's height and frequency e and f, or d and e."""
    for height, frequency in ("ef", "de"):
        if height in letters and frequency in letters:
            return {letters[height]: "valve_e", letters[frequency]: "valve_f"}
    return {}


def _refuse_letters(table: Table, headers: list[str], curve: tuple[str, str, str]) -> None:
    """Textbooks write both aP² + bP + c and a + bP + cP²."""
    every = _letters(headers)
    letters, valves = {k: header for k, header in every.items() if k in "abc"}, _valves(every)
    if "b" not in letters or len(letters) < 2:
        return
    orders = (dict(zip("abc", order, strict=True)) for order in (curve, curve[::-1]))
    meanings = ({letters[k]: order[k] for k in sorted(letters)} for order in orders)
    falling, rising = (as_option(columns | valves) for columns in meanings)
    ripple = f" Both take {listed(list(valves))} for the valve points' ripple." if valves else ""
    raise table.error(
        f"the columns {listed(list(letters.values()))} are used in both orders, so say which is "
        f"meant. For a·P² + b·P + c, pass {falling}. For a + b·P + c·P², pass {rising}.{ripple}"
    )
