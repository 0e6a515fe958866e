"""A grid as the user gave it."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..pickles import State, current, numbered, stored
from ..text.sections import as_html, facts
from ..text.strings import amount, counted
from .columns import ISOLATED_BUS, Branch, Bus, DcLine, Gen
from .extra_fields import EMISSIONS, PROFILE_BUSES, commits_by_default, extension_fields
from .nonconvex import checked_matrices
from .requirements import Constraint, Reserve, caps_emissions, stated_options
from .storage import Storage
from .tables import LABELS, SCHEMAS, CaseTables, Origin, Snapshots

# The keys of a pickle. A private one is the field of that name, after its underscore.
_PUBLIC = (
    "name base_mva bus gen branch gencost dcline dclinecost bus_names unit_names branch_names "
    "unit_fuels"
)
_PRIVATE = "reserves constraints unit_columns storage snapshots nonconvex text_ids extras origins"
_RESERVE = "name requirement units shortage_cost"
_CONSTRAINT = "name units branches angles lower upper cost"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Case(CaseTables):
    """A grid in MATPOWER's format version 2. Get one from `read_case`.

    The tables are read-only; one that the source lacks has no rows. `add` gives a case with more
    rows. For other changes, edit the dict from `to_ppc` and read that.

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

    def __post_init__(self) -> None:
        super().__post_init__()
        if self._nonconvex:
            object.__setattr__(self, "_nonconvex", checked_matrices(self))

    def add(
        self,
        *,
        units: Any = None,
        buses: Any = None,
        branches: Any = None,
        storage: Any = None,
        columns: Mapping[Any, Any] | None = None,
    ) -> Case:
        """A new case, with the rows of these tables after its own. This one stays as it is.

        Each table is a path, a DataFrame, a dict of columns or a list of dicts, with the columns
        that `read_case` takes. The case keeps its own profile, in which the new rows are constant.

        Args:
            units: With `bus`, `pmax` in MW and `c1` in $/MWh, and any other column of units.
            buses: With `bus`, and perhaps `load` in MW, `area` and `name`. The other tables may
                name these buses too.
            branches: With `from_bus`, `to_bus`, and `r` and `x` in pu on 100 MVA; perhaps with
                `rating` and `emergency_rating` in MW, and `name`.
            storage: With `bus`, `power` in MW and `energy` in MWh, and any other column of stores.
            columns: Your own headers and what they mean, as in {"Size": "pmax"}.

        Raises:
            CaseError: A table is wrong, a name or a bus's number is taken, or a bus is unknown.

        Example:
            >>> case = edpfast.read_case("silva14")
            >>> larger = case.add(units={"bus": [9], "pmax": [50], "c1": [12]})
            >>> len(larger.gen) - len(case.gen)
            1
        """
        given = {"units": units, "buses": buses, "branches": branches, "storage": storage}
        sources = {title: [] if table is None else [table] for title, table in given.items()}
        # The readers import this class, so they are looked up only now, by name.
        additions = import_module("..readers.additions", __name__)
        case: Case = additions.with_additions(self, sources, columns)
        return case

    def to_ppc(self) -> dict[str, Any]:
        """A PYPOWER-style dict with copies of the tables, as MATPOWER would load them."""
        ppc: dict[str, Any] = {"version": "2", "baseMVA": self.base_mva}
        for table in SCHEMAS:
            values = getattr(self, table)
            if len(values) or table in ("gen", "branch"):
                ppc[table] = np.array(values, order="C")
        for key, (attribute, _) in LABELS.items():
            if (names := getattr(self, attribute)) is not None:
                ppc[key] = list(names)
        if self._text_ids:
            ppc["text_ids"] = 1
        ppc |= extension_fields(self)
        return ppc | {k: copy.deepcopy(v) for k, v in self._extras.items() if k not in ppc}

    def __repr__(self) -> str:
        buses, units = counted(len(self.bus), "bus", "buses"), counted(len(self.gen), "unit")
        branches, load = counted(len(self.branch), "branch", "branches"), self.bus[:, Bus.PD].sum()
        return f"<Case {self.name!r}: {buses}, {units}, {branches}, {load:,.6g} MW of load>"

    def _repr_html_(self) -> str:
        served, running = self.bus[:, Bus.TYPE] != ISOLATED_BUS, self.gen[:, Gen.STATUS] > 0
        capacity = sum(self.gen[running & served[self._terminals.unit], Gen.PMAX].tolist())
        values = {
            "Buses": _in_service(served),
            "Units": _in_service(running),
            "Branches": _in_service(self.branch[:, Branch.STATUS] != 0),
        }
        if len(self.dcline):
            values["DC lines"] = _in_service(self.dcline[:, DcLine.STATUS] > 0)
        if self._storage:
            values["Stores"] = f"{len(self._storage):,}"
        values["Load"] = f"{amount(self.bus[served, Bus.PD].sum())} MW"
        values["Capacity"] = f"{amount(capacity)} MW"
        return as_html([facts(f"Case {self.name}", values)])

    def __getstate__(self) -> State:
        private = {key: getattr(self, f"_{key}") for key in _PRIVATE.split()} | {
            "reserves": [
                stored(one, " ".join((_RESERVE, *stated_options(one)))) for one in self._reserves
            ],
            "constraints": [
                stored(one, _CONSTRAINT + " total" * bool(one.total)) for one in self._constraints
            ],
            "storage": self._storage and self._storage.state(),
            "snapshots": self._snapshots and stored(self._snapshots, "labels hours inputs"),
            "origins": {table: tuple(origin) for table, origin in self._origins.items()},
        }
        return numbered(stored(self, _PUBLIC) | private, _is_extended(self))

    def __setstate__(self, state: State) -> None:
        """It is built anew, since a pickled array forgets that it was read-only."""
        state = current("case", state)
        state = state | {
            "reserves": tuple(Reserve(**one) for one in state.get("reserves", ())),
            "constraints": tuple(Constraint(**one) for one in state.get("constraints", ())),
            "storage": state.get("storage") and Storage.restore(state["storage"]),
            "snapshots": state.get("snapshots") and Snapshots(**state["snapshots"]),
            "origins": {table: Origin(*origin) for table, origin in state["origins"].items()},
        }
        fields = {key: key for key in _PUBLIC.split()} | {k: f"_{k}" for k in _PRIVATE.split()}
        Case.__init__(self, **{name: state[key] for key, name in fields.items() if key in state})


def _is_extended(case: Case) -> bool:
    """Whether a pickle of format 2 cannot hold it."""
    return bool(
        commits_by_default(case)
        or any(map(stated_options, case._reserves))
        or any(one.total or caps_emissions(one) for one in case._constraints)
        or "energy_min" in case._unit_columns
        or EMISSIONS in case._nonconvex
        or (case._storage and case._storage.is_extended)
        or PROFILE_BUSES in case._extras
    )


def _rebuilt(fields: State) -> Case:
    """A pickle of format 1 calls this."""
    return Case(**fields)


def _in_service(on: NDArray[np.bool_]) -> str:
    return f"{len(on):,}" + ("" if on.all() else f" ({on.sum():,} in service)")
