"""A grid as the user gave it: MATPOWER's tables, checked for form and never modified."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import CaseError
from ..pickles.old_names import old_names
from .columns import Branch, Bus, DcLine, Gen
from .extra_fields import further_fields
from .inputs import INPUTS
from .requirements import Constraint, Reserve
from .storage import Storage

Table = NDArray[np.float64]
Rows = NDArray[np.intp]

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

    unit: Rows
    branch_from: Rows
    branch_to: Rows
    dcline_from: Rows
    dcline_to: Rows


class Snapshots(NamedTuple):
    """A profile that came with the network. Its first row is in the tables."""

    labels: Any  # a pandas Index
    hours: Table
    inputs: Mapping[str, Table]  # `load`, and the inputs that vary: by snapshot and element


class _Form(NamedTuple):
    noun: str
    width: int  # the fewest columns that will do
    finite: tuple[Any, ...] = ()
    unbounded: tuple[Any, ...] = ()  # limits: infinite is fine, NaN is not


_FORMS = {
    "bus": _Form("bus", 13, (Bus.NUMBER, Bus.TYPE, Bus.PD, Bus.GS, Bus.VA)),
    "gen": _Form("unit", 10, (Gen.BUS, Gen.STATUS), (Gen.PMAX, Gen.PMIN)),
    "branch": _Form(
        "branch",
        11,
        (Branch.FROM, Branch.TO, Branch.R, Branch.X, Branch.TAP, Branch.SHIFT, Branch.STATUS),
        (Branch.RATE_A, Branch.ANGMIN, Branch.ANGMAX),
    ),
    "dcline": _Form(
        "DC line",
        17,
        (DcLine.FROM, DcLine.TO, DcLine.STATUS, DcLine.LOSS0, DcLine.LOSS1),
        (DcLine.PMIN, DcLine.PMAX),
    ),
    "gencost": _Form("the cost of unit", 4),
    "dclinecost": _Form("the cost of DC line", 4),
}


def _no_rows() -> Table:
    return np.empty((0, 0))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Case:
    """A grid in MATPOWER's format version 2. Get one from `read_case`.

    The tables are read-only; one that the source lacks has no rows. To change a case, edit
    the dict from `to_ppc` and read that.

    Attributes:
        name: The name of its file or folder, or "case".
        base_mva: The base of its per-unit impedances, in MVA.
        bus, gen, branch, gencost, dcline, dclinecost: Arrays with MATPOWER's columns.
        bus_names, unit_names, branch_names: A text for each row, or None. Buses that were given
            text for ids have those as their names, and are numbered from 1 in `bus`.
        unit_fuels: Each unit's fuel, as a label, or None.

    Example:
        >>> case = edpfast.read_case("silva14")
        >>> ppc = case.to_ppc()
        >>> ppc["bus"][:, 2] *= 1.05  # 5% more load
        >>> heavier = edpfast.read_case(ppc)
    """

    name: str = "case"
    base_mva: float
    bus: Table
    gen: Table
    branch: Table
    gencost: Table = field(default_factory=_no_rows)
    dcline: Table = field(default_factory=_no_rows)
    dclinecost: Table = field(default_factory=_no_rows)
    bus_names: tuple[str, ...] | None = None
    unit_names: tuple[str, ...] | None = None
    branch_names: tuple[str, ...] | None = None
    unit_fuels: tuple[str, ...] | None = None
    _reserves: tuple[Reserve, ...] = ()  # these two name units and branches by any label
    _constraints: tuple[Constraint, ...] = ()
    # Further numbers by unit: those of `UNIT_COLUMNS` that were given. NaN is an empty cell.
    _unit_columns: Mapping[str, Table] = field(default_factory=dict)
    _storage: Storage | None = None
    _snapshots: Snapshots | None = None
    _nonconvex: Mapping[str, Table] = field(default_factory=dict)  # see `nonconvex.py`
    _text_ids: bool = False  # the buses go by their names, and their numbers are made up
    _extras: Mapping[str, Any] = field(default_factory=dict)  # unused fields, kept for writing
    _origins: Mapping[str, Origin] = field(default_factory=dict)  # by table
    _terminals: Terminals = field(init=False)

    def __post_init__(self) -> None:
        if not 0 < self.base_mva < np.inf:
            raise CaseError(f"{self._source('bus')}: baseMVA is {self.base_mva}, not above 0.")
        for table in _FORMS:
            object.__setattr__(self, table, self._frozen_copy(table))
        self._check_names()
        object.__setattr__(self, "_unit_columns", self._frozen_unit_columns())
        for table in _FORMS:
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
        if self._nonconvex:
            from .nonconvex import checked_matrices

            object.__setattr__(self, "_nonconvex", checked_matrices(self))

    def to_ppc(self) -> dict[str, Any]:
        """A PYPOWER-style dict with copies of the tables, as MATPOWER would load them."""
        ppc: dict[str, Any] = {"version": "2", "baseMVA": self.base_mva}
        for table in _FORMS:
            values = getattr(self, table)
            if len(values) or table in ("gen", "branch"):
                ppc[table] = np.array(values, order="C")
        for key, (attribute, _) in LABELS.items():
            if (names := getattr(self, attribute)) is not None:
                ppc[key] = list(names)
        if self._text_ids:
            ppc["text_ids"] = 1
        ppc |= further_fields(self)
        return ppc | {k: copy.deepcopy(v) for k, v in self._extras.items() if k not in ppc}

    def __repr__(self) -> str:
        sizes = (
            f"{len(table):,} {noun}{ending * (len(table) != 1)}"
            for table, noun, ending in (
                (self.bus, "bus", "es"),
                (self.gen, "unit", "s"),
                (self.branch, "branch", "es"),
            )
        )
        load = self.bus[:, Bus.PD].sum()
        return f"<Case {self.name!r}: {', '.join(sizes)}, {load:,.6g} MW of load>"

    def _repr_html_(self) -> str:
        from ..writers.overview import case_html

        return case_html(self)

    def __getstate__(self) -> dict[str, Any]:
        from ..pickles.states import of_case

        return of_case(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        from ..pickles.states import restore_case

        restore_case(self, state)

    @property
    def _is_units_alone(self) -> bool:
        """Whether its one bus comes from no table and has no load."""
        made_up = "gen" in self._origins and "bus" not in self._origins
        return made_up and len(self.bus) == 1 and not self.bus[0, Bus.PD]

    def _with_units(self, **fields: Any) -> Case:
        """The case with other units. Unused fields such as gentype followed the old rows."""
        extras = {key: value for key, value in self._extras.items() if not key.startswith("gen")}
        fields.setdefault("_unit_columns", {})
        fields.setdefault("_nonconvex", {})
        if self._snapshots:
            inputs = {k: v for k, v in self._snapshots.inputs.items() if INPUTS[k].table != "gen"}
            fields["_snapshots"] = self._snapshots._replace(inputs=inputs)
        return replace(self, **fields, _extras=extras)

    def _label(self, table: str, row: int) -> str:
        """A row as a message names it: "bus 40", "bus north", "unit 2 (oil A)", "branch 4"."""
        if table == "bus" and self._text_ids and self.bus_names:
            return f"bus {self.bus_names[row]}"
        number = self.bus[row, Bus.NUMBER] if table == "bus" else row + 1
        names = {
            "bus": self.bus_names,
            "gen": self.unit_names,
            "gencost": self.unit_names,
            "branch": self.branch_names,
        }.get(table)
        name = f" ({names[row]})" if names and row < len(names) and names[row] else ""
        return f"{_FORMS[table].noun} {number:.16g}{name}"

    def _fault(self, table: str, row: int, what: str) -> CaseError:
        """The error "grid.m, line 41: branch 4 <what>"."""
        where, origin = self._source(table), self._origins.get(table)
        if origin and origin.lines is not None and len(origin.lines) == len(getattr(self, table)):
            where += f", {origin.word} {origin.lines[row]}"
        return CaseError(f"{where}: {self._label(table, row)} {what}")

    def _source(self, table: str) -> str:
        origin = self._origins.get(table) or self._origins.get("bus")
        return origin.source if origin else self.name

    def _frozen_copy(self, table: str) -> Table:
        width = _FORMS[table].width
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

    def _frozen_unit_columns(self) -> dict[str, Table]:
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
                raise CaseError(
                    f"{self._source(table)}: {table} has {rows} rows but {len(names)} names."
                )

    def _check_numbers(self, table: str) -> None:
        values, form = getattr(self, table), _FORMS[table]
        for column in form.finite + form.unbounded:
            if column >= values.shape[1]:
                continue
            cells = values[:, column]
            bad = np.isnan(cells) if column in form.unbounded else ~np.isfinite(cells)
            if bad.any():
                row = int(bad.argmax())
                value = "NaN" if np.isnan(cells[row]) else "an infinite value"
                what = f"has {value} as its {column.name} (column {column + 1} of {table})."
                raise self._fault(table, row, what)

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
                raise self._fault("bus", int(bad.argmax()), what)

    def _rows_at(self, table: str, column: int, verb: str) -> Rows:
        wanted = getattr(self, table)[:, column]
        rows = find_rows(self.bus[:, Bus.NUMBER], wanted)
        if (rows < 0).any():
            row = int(rows.argmin())
            what = f"{verb} at bus {wanted[row]:.16g}, which is not in the bus table."
            raise self._fault(table, row, what)
        return rows


def find_rows(keys: Table, wanted: Table) -> Rows:
    """The position of each wanted value among the keys, or −1."""
    order = np.argsort(keys, kind="stable")
    rows = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return np.where(keys[rows] == wanted, rows, -1)


if not TYPE_CHECKING:
    __getattr__ = old_names(__name__)
