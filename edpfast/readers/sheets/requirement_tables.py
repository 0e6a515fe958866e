"""From the tables `reserves` and `constraints` to reserve zones and constraints.

In both, the rows under one name belong together, and an empty name continues the row above.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.columns import Gen
from ...case.labels import LabelIndex
from ...case.members import TERMS, Members, has_unit_or_fuel
from ...case.requirements import ALL_EMISSIONS, Constraint, Reserve
from ...errors import CaseError
from ...text.strings import exact
from .body import is_total, summary_kind
from .headers import says
from .mpc import PREFIX
from .sheet import quoted
from .table import Table
from .unit_conversion import scale_of

# By column: the kind of weights whose labels it holds.
TERM_COLUMNS = {"unit": "units", "branch": "branches", "angle": "angles"}
_OTHER_MASS = r"(?:[kmg]t|k?g|lbs?)(?:co2\w*)?|(?:kilo|mega|pound|short|thousand|million)\w*"
_MULTIPLES = r"[kmg]t(?:co2\w*)?|[kgt]wh|(?:thousand|million)\w*"
_DIRECTIONS = {"up": r"up(?!.*(?:down|dn))\w*|raise|0", "down": r"down(?:wards?)?|dn|lower"}


def reserves_of(table: Table, case: Case) -> tuple[Reserve, ...]:
    labels, shared = _LabelCells(table, case), _GroupColumns(table, "requirement", "shortage_cost")
    shared.add("minutes", _minutes(table))
    shared.add(
        "direction", [_direction(table, *cell) for cell in enumerate(_texts(table, "direction"))]
    )
    shared.add("product", _texts(table, "product"))
    zones: list[Reserve] = []
    within_ramp = table.flags("within_ramp")
    is_written = table.sheet.name.startswith(PREFIX)  # edpfast writes no row of totals
    table.warn_of_shares("requirement", case.gen[:, Gen.PMAX].sum())
    for name, rows in _groups(table):
        need, cost, minutes, direction, product = shared.values(name, rows)
        if need is None:
            raise table.error(f"{quoted(name)} has no requirement.", rows[0])
        units = [label for row in rows for label in labels.listed(row, "units", "units", name)]
        is_sum = math.isclose(need, sum(zone.requirement for zone in zones), rel_tol=1e-3)
        if summary_kind(name) == "sum" and zones and is_sum and not (units or is_written):
            table.warn("left out as a row of totals. If it is a zone, rename it.", rows[0])
            continue
        if is_total(name) and zones and not (units or is_written):
            what = f"{quoted(name)} is read as a zone of all units. If it only adds up, delete it."
            table.warn(what, rows[0])
        ramps = any(within_ramp[row] for row in rows)
        kind = {"direction": direction or "up", "product": product, "minutes": minutes}
        zones.append(
            Reserve(name, need, units=units or None, shortage_cost=cost, within_ramp=ramps, **kind)
        )
    labels.warn_of_bare_numbers()
    return tuple(zones)


def constraints_of(table: Table, case: Case) -> tuple[Constraint, ...]:
    _check_constraint_columns(table)
    labels, shared = _LabelCells(table, case), _GroupColumns(table, "lower", "upper", "cost")
    factors, constraints = table.numbers("weight", np.nan if "weight" in table else 1).tolist(), []
    totals = table.lenient_numbers().get("total", np.zeros(len(table.rows)))
    for name, rows in _groups(table):
        weights: dict[str, Any] = {kind: {} for kind in TERM_COLUMNS.values()}
        caps = [row for row in rows if labels.means_emissions(row)]
        for row in rows:
            for column, kind in TERM_COLUMNS.items():
                if row in caps and column == "unit":
                    continue
                for label in labels.listed(row, column, kind, name):
                    if label in weights[kind] or math.isnan(factors[row]):
                        what = "a second weight" if label in weights[kind] else "no weight"
                        raise table.error(f"{quoted(name)} has {what} for {quoted(label)}.", row)
                    weights[kind][label] = factors[row]
        if caps:
            is_alone = not (weights["units"] or len(caps) > 1 or abs(factors[caps[0]] - 1) > 0)
            _check_cap(table, name, caps[-1], is_alone)
            weights["units"] = ALL_EMISSIONS
        if summary_kind(name) and not any(weights.values()):
            table.warn("left out as a row of totals or averages.", rows[0])
            continue
        lower, upper, cost = shared.values(name, rows)
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        if (total := 1 in totals[rows]) and 0 in totals[rows]:
            raise table.error(
                f"{quoted(name)} has both yes and no as its total. Keep one.", rows[0]
            )
        if total:
            _refuse_units(table, f"{quoted(name)} is a total in t or MWh", _MULTIPLES, rows[0])
        limits: dict[str, Any] = {"lower": lower, "upper": upper, "cost": cost, "total": total}
        constraints.append(Constraint(name, **weights, **limits))
    labels.warn_of_bare_numbers()
    return tuple(constraints)


def _texts(table: Table, name: str) -> list[str | None]:
    """None where a cell is empty, or holds a dash."""
    texts = table.texts(name) or [""] * len(table.rows)
    return [text if text.strip("-–—") else None for text in texts]


def _minutes(table: Table) -> FloatArray:
    """NaN for no limit, which tables also give as 0."""
    minutes = table.lenient_numbers().get("minutes", np.full(len(table.rows), np.nan))
    for row in np.flatnonzero(minutes == 0)[:1]:
        table.warn("minutes is 0, which is taken as no limit. For that, leave it empty.", row)
    return np.where(np.isin(minutes, (0, np.inf)), np.nan, minutes)


def _direction(table: Table, row: int, text: str | None) -> str | None:
    if text is None:
        return None
    for direction, words in _DIRECTIONS.items():
        if re.fullmatch(words, text.lower()):
            return direction
    raise table.error(f"direction is {quoted(text)}. Write up or down.", row)


def _check_cap(table: Table, name: str, row: int, is_alone: bool) -> None:
    subject = f"{quoted(name)} is on the emissions"
    if not is_alone:
        raise table.error(f"{subject}, so it takes no other units, and no weight but 1.", row)
    _refuse_units(table, f"{subject}, which are in t", _OTHER_MASS, row)


def _refuse_units(table: Table, subject: str, others: str, row: int) -> None:
    for title, column in table.columns.items():
        if says(column.unit, others):
            unit = quoted(column.unit.strip("()[]"))
            raise table.error(f"{subject}, but {title} is in {unit}.", row)


def _check_constraint_columns(table: Table) -> None:
    if not any(column in table for column in TERM_COLUMNS):
        raise table.missing_error(list(TERM_COLUMNS))
    if "lower" not in table and "upper" not in table:
        raise table.missing_error(["lower", "upper"])
    for name, column in table.columns.items():  # a sum has its own unit, so none is converted
        scales = (scale_of(column.unit, quantity) for quantity in ("power", "c1", "ratio", "angle"))
        if any(scale and scale.factor != 1 for scale in scales):
            unit = quoted(column.unit.strip("()[]"))
            raise table.error(f"{name} is in {unit}, but the weights are on MW and degrees.")


def _groups(table: Table) -> Iterator[tuple[str, list[int]]]:
    groups: dict[str, list[int]] = {}
    name = ""
    for row, text in enumerate(table.group_names if table.names() else ()):
        if not (name := text or name):
            raise table.error("name is empty. Give it a name.", row)
        groups.setdefault(name, []).append(row)
    return iter(groups.items())


class _GroupColumns:
    """Columns whose value belongs to a whole group: it stands in one row, or alike in several."""

    def __init__(self, table: Table, *numbers: str) -> None:
        self._table, self._columns = table, dict[str, list[Any]]()
        for name in numbers:
            self.add(name, table.numbers(name, np.nan, unbounded=True))

    def add(self, name: str, cells: Any) -> None:
        """Numbers or texts, with NaN or None where there is none."""
        self._columns[name] = [None if v != v else v for v in np.asarray(cells).tolist()]

    def values(self, group: str, rows: list[int]) -> Iterator[Any]:
        for name, column in self._columns.items():
            given = {column[row]: row for row in rows if column[row] is not None}
            if len(given) > 1:
                first, second, *_ = (quoted(v) if isinstance(v, str) else exact(v) for v in given)
                what = f"{quoted(group)} has both {first} and {second} as its {name}. Keep one."
                raise self._table.error(what, [*given.values()][1])
            yield next(iter(given), None)


class _LabelCells:
    """Cells that hold one label, or several between semicolons or commas."""

    def __init__(self, table: Table, case: Case) -> None:
        self._table, self._members, self._has_units = table, Members(case), bool(len(case.gen))
        self._texts = {name: table.texts(name) or () for name in table.columns}
        self._case, self._seen = case, {kind: list[str]() for kind in TERMS}

    def listed(self, row: int, column: str, kind: str, group: str) -> list[str]:
        labels = self._split(row, column, kind, group)
        self._seen[kind] += labels
        return labels

    def means_emissions(self, row: int) -> bool:
        """A unit or a fuel of that name comes first."""
        text = self._texts["unit"][row] if "unit" in self._texts else ""
        return text.casefold() == ALL_EMISSIONS and not has_unit_or_fuel(self._case, text)

    def warn_of_bare_numbers(self) -> None:
        for kind, labels in self._seen.items():
            if warning := LabelIndex(self._case, TERMS[kind]).numbering_warning(labels):
                self._table.sheet.warn(None, warning)

    def _split(self, row: int, column: str, kind: str, group: str) -> list[str]:
        if column not in self._texts or not (text := self._texts[column][row]):
            return []
        subject = f"{self._table.sheet.where(self._table.rows[row].line)}: {quoted(group)}"
        try:
            self._members.rows(kind, text, subject)
        except CaseError:
            # A list in a DataFrame's cell arrives as it prints.
            parts = re.split(";" if ";" in text else ",", text.removeprefix("[").removesuffix("]"))
            labels = [label for part in parts if (label := part.strip(" '\""))] or [text]
            for label in labels if self._has_units or kind != "units" else ():
                self._members.rows(kind, label, subject)
            return labels
        return [text]
