"""MATPOWER's change tables of loads and outages, applied as its `apply_changes` does."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...array_types import FloatArray, IndexArray
from ...case import Case
from ...case.columns import ISOLATED_BUS, Branch, Bus, Gen
from ...errors import CaseError
from ...text.strings import exact
from .compact import ADD, MULTIPLY, REPLACE, ChangeList, ZeroTotalError, fill

_CHUNK_CELLS = 2_000_000


class _Target(IntEnum):
    CT_TBUS = 1
    CT_TGEN = 2
    CT_TBRCH = 3
    CT_TAREABUS = 4
    CT_TAREAGEN = 5
    CT_TAREABRCH = 6
    CT_TLOAD = 7
    CT_TAREALOAD = 8
    CT_TGENCOST = 9
    CT_TAREAGENCOST = 10


_ALL_LOADS, _FIXED_LOADS = (1, 4), (2, 5)
_BY_AREA = (_Target.CT_TAREABUS, _Target.CT_TAREAGEN, _Target.CT_TAREABRCH, _Target.CT_TAREALOAD)
_SCALED = (_Target.CT_TLOAD, _Target.CT_TAREALOAD)  # their value is the total of many buses
_TARGETS = {
    "load": (_Target.CT_TBUS, _Target.CT_TAREABUS, *_SCALED),
    "unit_on": (_Target.CT_TGEN, _Target.CT_TAREAGEN),
    "branch_on": (_Target.CT_TBRCH, _Target.CT_TAREABRCH),
}
_KEYWORD = {int(target): key for key, targets in _TARGETS.items() for target in targets}
_COLUMN = {"load": Bus.PD + 1, "unit_on": Gen.STATUS + 1, "branch_on": Branch.STATUS + 1}
_NOUN = {"load": "bus", "unit_on": "unit", "branch_on": "branch"}
_COLUMN_NAMES = {
    "load": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "unit_on": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "branch_on": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
}


class ChangeTable:
    """One scenario a label, in order of first appearance. `inputs` has the changes by input."""

    def __init__(self, table: FloatArray, case: Case, source: str) -> None:
        self._table, self._case, self._source = table, case, source
        self._check_form()
        self._scenario, labels = pd.factorize(table[:, 0])
        whole = (labels % 1 == 0).all() and abs(labels).max() < 2**53
        self.labels = pd.Index(labels.astype(np.int64) if whole else labels, name="label")
        self._kinds, first, kind = np.unique(
            table[:, 2:6], axis=0, return_index=True, return_inverse=True
        )
        self._kind = kind.ravel()
        self._base: dict[str, NDArray[Any]] = {
            "load": case.bus[:, Bus.PD],
            "unit_on": case.gen[:, Gen.STATUS] > 0,
            "branch_on": case.branch[:, Branch.STATUS] != 0,
        }
        members = {row: self._checked_members(row) for row in sorted(first.tolist())}
        self._members = [members[row] for row in first.tolist()]
        self._rows = {key: self._rows_of(key) for key in _TARGETS}
        self.inputs = {
            key: self._change_list(key, rows) for key, rows in self._rows.items() if len(rows)
        }
        self._check_scaling()

    def _rows_of(self, key: str) -> IndexArray:
        """The changes to one input, by scenario."""
        rows = np.flatnonzero(np.isin(self._table[:, 2], _TARGETS[key]))
        return rows[np.argsort(self._scenario[rows], kind="stable")]

    def _change_list(self, key: str, rows: IndexArray) -> ChangeList:
        value = self._table[rows, 6]
        return ChangeList(
            kind="steps",
            base=self._base[key],
            # MATPOWER adds to the total of the connected buses, but then scales all to that sum.
            counted=self._case.bus[:, Bus.TYPE] != ISOLATED_BUS,
            starts=np.searchsorted(self._scenario[rows], np.arange(len(self.labels) + 1)),
            sort=self._kind[rows],
            value={"unit_on": value > 0, "branch_on": value != 0}.get(key, value),
            how=self._kinds[:, 3].astype(np.intp),
            in_total=np.isin(self._kinds[:, 0], _SCALED),
            members=self._members,
        )

    def _error(self, row: int, what: str) -> CaseError:
        label = self._table[row, 0]
        return CaseError(f"{self._source}: change {row + 1} (label {label:.15g}) {what}")

    def _check_form(self) -> None:
        if self._table.ndim != 2 or self._table.shape[1] != 7 or not len(self._table):
            raise CaseError(
                f"{self._source}: a change table needs at least one row of 7 columns, "
                f"but its shape is {self._table.shape}."
            )
        bad = ~np.isfinite(np.delete(self._table, 1, axis=1)).all(axis=1)  # CT_PROB is not used
        if bad.any():
            raise self._error(int(bad.argmax()), "holds NaN or an infinite value.")

    def _checked_members(self, row: int) -> IndexArray:
        """The rows of the case that a change touches, if it is one that can be applied."""
        target, number, column, how = self._table[row, 2:6].tolist()
        if unsupported := _unsupported(target, column, how):
            what = f"is {unsupported}. Only changes of load and outages can be applied."
            raise self._error(row, what)
        key = _KEYWORD[int(target)]
        count = len(self._base[key])
        if target in _BY_AREA:
            members = self._in_area(row, key, number)
        elif number.is_integer() and 0 <= number <= count:
            members = np.array([int(number) - 1]) if number else np.arange(count)
        else:
            what = f"is to row {number:.15g} of the {_NOUN[key]} table, which has {count:,} rows."
            raise self._error(row, what)
        if target in _SCALED and not (abs(column) in _FIXED_LOADS and how == MULTIPLY):
            self._refuse_dispatchable(row, members)
        return members

    def _in_area(self, row: int, key: str, area: float) -> IndexArray:
        inside, at = self._case.bus[:, Bus.AREA] == area, self._case._terminals
        if not inside.any():
            raise self._error(row, f"is to area {area:.15g}, which has no bus in the case.")
        if key == "branch_on":
            return np.flatnonzero(inside[at.branch_from] | inside[at.branch_to])
        return np.flatnonzero(inside if key == "load" else inside[at.unit])

    def _refuse_dispatchable(self, row: int, buses: IndexArray) -> None:
        gen = self._case.gen
        units = np.flatnonzero(
            (gen[:, Gen.PMIN] < 0) & (gen[:, Gen.PMAX] == 0) & (gen[:, Gen.STATUS] > 0)
        )
        if len(units) and (hit := np.isin(self._case._terminals.unit[units], buses)).any():
            unit = self._case._label("gen", int(units[hit.argmax()]))
            raise self._error(
                row,
                f"involves {unit}, a dispatchable load, which cannot be scaled. "
                "Scale the fixed load alone, with CT_LOAD_FIX_P and CT_REL.",
            )

    def _check_scaling(self) -> None:
        """Try now, not in mid-study, the scenarios that might scale a load of zero."""
        if not np.isin(self._kinds[:, 0], _SCALED).any():
            return
        load, (target, how, value) = self._base["load"], self._table[:, [2, 5, 6]].T
        unloaded = np.array(
            [
                kind[0] in _SCALED and load[members].sum() == 0
                for kind, members in zip(self._kinds, self._members, strict=True)
            ]
        )
        harmless = np.isin(target, _SCALED) & (how != ADD) & (value != 0) & ~unloaded[self._kind]
        to_check = np.unique(self._scenario[np.isin(target, _TARGETS["load"]) & ~harmless])
        try:
            for some in np.array_split(to_check, 1 + len(to_check) * len(load) // _CHUNK_CELLS):
                fill(np.empty((len(some), len(load))), self.inputs["load"], some)
        except ZeroTotalError as zero:
            change, wanted = zero.args
            what = f"asks for {wanted:g} MW where the case has no load to scale."
            raise self._error(int(self._rows["load"][change]), what) from None


def _unsupported(target: float, column: float, how: float) -> str | None:
    """The name of a kind of change that cannot be applied."""
    if target not in tuple(_Target):
        return f"to table {exact(target)}, which MATPOWER does not define"
    name, key = _Target(int(target)).name, _KEYWORD.get(int(target))
    if key is None:
        return f"a change of costs ({name})"
    if how not in (REPLACE, MULTIPLY, ADD):
        return f"of type {exact(how)}, not CT_REP, CT_REL or CT_ADD"
    if target in _SCALED:
        kind = {3: "CT_LOAD_DIS_PQ", 6: "CT_LOAD_DIS_P"}.get(
            int(abs(column)), f"code {exact(column)}"
        )
        return None if abs(column) in _ALL_LOADS + _FIXED_LOADS else f"{name} with {kind}"
    names: dict[float, str] = dict(enumerate(_COLUMN_NAMES[key].split(), start=1))
    if column != _COLUMN[key]:
        return f"to {names.get(column, f'column {exact(column)}')} ({name})"
    return None if key == "load" or how == REPLACE else f"to {names[column]} but not by CT_REP"
