"""MATPOWER's tables, checked for form and never modified."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..errors import CaseError
from .columns import Branch, Bus, DcLine, Gen
from .inputs import INPUTS
from .requirements import Constraint, Reserve
from .storage import Storage

# MATPOWER's fields of text by row: the attribute that holds each, and the table that it follows.
LABELS = {
    "bus_name": ("bus_names", "bus"),
    "gen_name": ("unit_names", "gen"),
    "branch_name": ("branch_names", "branch"),
    "genfuel": ("unit_fuels", "gen"),
}


class Origin(NamedTuple):
    """Where a table came from, so that an error can point at a row."""

    source: str  # "grid.m", or "grid.xlsx, sheet units"
    lines: Sequence[int] | None = None  # by row, from 1; None if the rows were computed
    word: str = "line"  # a sheet has rows instead


class Terminals(NamedTuple):
    """The row of the bus table at which each element stands."""

    unit: IndexArray
    branch_from: IndexArray
    branch_to: IndexArray
    dcline_from: IndexArray
    dcline_to: IndexArray


class Snapshots(NamedTuple):
    """A profile that came with the network. Its first row is in the tables."""

    labels: Any  # a pandas Index
    hours: FloatArray
    inputs: Mapping[str, FloatArray]  # `load`, and the inputs that vary: by snapshot and element


class _Schema(NamedTuple):
    noun: str
    width: int  # the fewest columns that will do
    finite: tuple[Any, ...] = ()
    unbounded: tuple[Any, ...] = ()  # limits: infinite is fine, NaN is not


SCHEMAS = {
    "bus": _Schema("bus", 13, (Bus.NUMBER, Bus.TYPE, Bus.PD, Bus.GS, Bus.VA)),
    "gen": _Schema("unit", 10, (Gen.BUS, Gen.STATUS), (Gen.PMAX, Gen.PMIN)),
    "branch": _Schema(
        "branch",
        11,
        (Branch.FROM, Branch.TO, Branch.R, Branch.X, Branch.TAP, Branch.SHIFT, Branch.STATUS),
        (Branch.RATE_A, Branch.ANGMIN, Branch.ANGMAX),
    ),
    "dcline": _Schema(
        "DC line",
        17,
        (DcLine.FROM, DcLine.TO, DcLine.STATUS, DcLine.LOSS0, DcLine.LOSS1),
        (DcLine.PMIN, DcLine.PMAX),
    ),
    "gencost": _Schema("the cost of unit", 4),
    "dclinecost": _Schema("the cost of DC line", 4),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CaseTables:
    """The tables and their checks. `Case` adds the ways to show and store them."""

    name: str = "case"
    base_mva: float
    bus: FloatArray
    gen: FloatArray
    branch: FloatArray
    gencost: FloatArray = field(default_factory=lambda: np.empty((0, 0)))
    dcline: FloatArray = field(default_factory=lambda: np.empty((0, 0)))
    dclinecost: FloatArray = field(default_factory=lambda: np.empty((0, 0)))
    bus_names: tuple[str, ...] | None = None
    unit_names: tuple[str, ...] | None = None
    branch_names: tuple[str, ...] | None = None
    unit_fuels: tuple[str, ...] | None = None
    _reserves: tuple[Reserve, ...] = ()  # these two name units and branches by any label
    _constraints: tuple[Constraint, ...] = ()
    # Further numbers by unit: those of `UNIT_COLUMNS` that were given. NaN is an empty cell.
    _unit_columns: Mapping[str, FloatArray] = field(default_factory=dict)
    _storage: Storage | None = None
    _snapshots: Snapshots | None = None
    _nonconvex: Mapping[str, FloatArray] = field(default_factory=dict)  # see `nonconvex.py`
    _text_ids: bool = False  # the buses go by their names, and their numbers are made up
    _extras: Mapping[str, Any] = field(default_factory=dict)  # unused fields, kept for writing
    _origins: Mapping[str, Origin] = field(default_factory=dict)  # by table
    _terminals: Terminals = field(init=False)

    def __post_init__(self) -> None:
        if not 0 < self.base_mva < np.inf:
            raise CaseError(f"{self._source('bus')}: baseMVA is {self.base_mva}, not above 0.")
        for table in SCHEMAS:
            object.__setattr__(self, table, self._frozen_copy(table))
        self._check_names()
        object.__setattr__(self, "_unit_columns", self._frozen_unit_columns())
        for table in SCHEMAS:
            self._check_numbers(table)
        self._check_buses()
        terminals = Terminals(
            self._rows_at("gen", Gen.BUS, "stands"),
            self._rows_at("branch", Branch.FROM, "starts"),
            self._rows_at("branch", Branch.TO, "ends"),
            self._rows_at("dcline", DcLine.FROM, "starts"),
            self._rows_at("dcline", DcLine.TO, "ends"),
        )
        object.__setattr__(self, "_terminals", terminals)

    @property
    def _is_units_alone(self) -> bool:
        """Whether its one bus comes from no table and has no load."""
        made_up = "gen" in self._origins and "bus" not in self._origins
        return made_up and len(self.bus) == 1 and not self.bus[0, Bus.PD]

    def _with_units(self, **fields: Any) -> Self:
        """The case with other units. Unused fields such as gentype followed the old rows."""
        extras = {key: value for key, value in self._extras.items() if not key.startswith("gen")}
        fields.setdefault("_unit_columns", {})
        fields.setdefault("_nonconvex", {})
        if self._snapshots:
            inputs = {k: v for k, v in self._snapshots.inputs.items() if INPUTS[k].table != "gen"}
            fields["_snapshots"] = self._snapshots._replace(inputs=inputs)
        return replace(self, **fields, _extras=extras)

    def _names(self, table: str) -> tuple[str, ...] | None:
        names = {"bus": self.bus_names, "gen": self.unit_names, "branch": self.branch_names}
        return self._storage.names if table == "_storage" and self._storage else names.get(table)

    def _label(self, table: str, row: int) -> str:
        """A row as a message names it: "bus 40", "bus north", "unit 2 (oil A)", "branch 4"."""
        if table == "bus" and self._text_ids and self.bus_names:
            return f"bus {self.bus_names[row]}"
        number = self.bus[row, Bus.NUMBER] if table == "bus" else row + 1
        names = self._names("gen" if table == "gencost" else table)
        name = f" ({names[row]})" if names and row < len(names) and names[row] else ""
        return f"{SCHEMAS[table].noun} {number:.16g}{name}"

    def _error(self, table: str, row: int, what: str) -> CaseError:
        """The error "grid.m, line 41: branch 4 <what>"."""
        where, origin = self._source(table), self._origins.get(table)
        if origin and origin.lines is not None and len(origin.lines) == len(getattr(self, table)):
            where += f", {origin.word} {origin.lines[row]}"
        return CaseError(f"{where}: {self._label(table, row)} {what}")

    def _source(self, table: str) -> str:
        origin = self._origins.get(table) or self._origins.get("bus")
        return origin.source if origin else self.name

    def _frozen_copy(self, table: str) -> FloatArray:
        width = SCHEMAS[table].width
        # By column, which is how the tables are read from here on.
        values = np.array(getattr(self, table), dtype=np.float64, order="F")
        if values.size == 0:
            values = np.empty((0, max(width, values.shape[-1])))
        elif values.ndim != 2 or values.shape[1] < width:
            raise CaseError(
                f"{self._source(table)}: {table} must be a matrix of at least {width} columns, "
                f"but its shape is {values.shape}."
            )
        values.flags.writeable = False
        return values

    def _frozen_unit_columns(self) -> dict[str, FloatArray]:
        columns = {name: np.array(v, dtype=np.float64) for name, v in self._unit_columns.items()}
        for name, values in columns.items():
            if values.shape != (len(self.gen),):
                raise CaseError(f"{self._source('gen')}: {name} needs one number for each unit.")
            values.flags.writeable = False
        return columns

    def _check_names(self) -> None:
        for attribute, table in LABELS.values():
            names, rows = getattr(self, attribute), len(getattr(self, table))
            if names is not None and len(names) != rows:
                where = self._source(table)
                raise CaseError(f"{where}: {table} has {rows} rows but {len(names)} names.")

    def _check_numbers(self, table: str) -> None:
        values, schema = getattr(self, table), SCHEMAS[table]
        for column in schema.finite + schema.unbounded:
            if column >= values.shape[1]:
                continue
            cells = values[:, column]
            bad = np.isnan(cells) if column in schema.unbounded else ~np.isfinite(cells)
            if bad.any():
                row = int(bad.argmax())
                value = "NaN" if np.isnan(cells[row]) else "an infinite value"
                what = f"has {value} as its {column.name} (column {column + 1} of {table})."
                raise self._error(table, row, what)

    def _check_buses(self) -> None:
        if not len(self.bus):
            raise CaseError(f"{self._source('bus')}: the bus table has no rows.")
        numbers, kinds = self.bus[:, Bus.NUMBER], self.bus[:, Bus.TYPE]
        repeated = np.ones(len(numbers), dtype=bool)
        repeated[np.unique(numbers, return_index=True)[1]] = False
        for bad, what in (
            ((numbers % 1 != 0) | (abs(numbers) > 2**53), "needs a whole number."),
            (repeated, "is listed twice."),
            (~np.isin(kinds, (1, 2, 3, 4)), "has a type other than 1, 2, 3 or 4."),
        ):
            if bad.any():
                raise self._error("bus", int(bad.argmax()), what)

    def _rows_at(self, table: str, column: int, verb: str) -> IndexArray:
        wanted = getattr(self, table)[:, column]
        rows = find_rows(self.bus[:, Bus.NUMBER], wanted)
        if (rows < 0).any():
            row = int(rows.argmin())
            what = f"{verb} at bus {wanted[row]:.16g}, which is not in the bus table."
            raise self._error(table, row, what)
        return rows


def find_rows(keys: FloatArray, wanted: FloatArray) -> IndexArray:
    """The position of each wanted value among the keys, or −1."""
    order = np.argsort(keys, kind="stable")
    rows = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return np.where(keys[rows] == wanted, rows, -1)
