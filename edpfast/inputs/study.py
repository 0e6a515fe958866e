"""A study's checked inputs, and their expansion into the kernels' arrays, a few rows at a time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from ..array_types import IndexArray
from ..case import Case
from ..case.inputs import FACTORS, INPUTS
from ..kernels.model.scenario import Scenarios
from ..network.constraints.emergency_ratings import emergency_ratings
from ..network.network import Network
from ..pickles import FORMAT_2_INPUTS, State, numbered
from ..readers.profiles.compact import Array, Compact, fill
from .checks import load_shares
from .factors import with_factors
from .ramps import limit_single_periods

# By input: a row a scenario, or one for all; and a column an element, or one for all.
# A single column of loads holds totals.
Changes = Mapping[str, Array]

FREE = -1  # a status that the commitment decides

UNIT_LIMITS = ("unit_on", "pmin", "pmax", "availability")  # these decide a unit's range

_CHUNK_CELLS = 500_000


class LazyInput(TypedDict):
    """An input that is expanded only for the scenarios that are asked for."""

    base: Array  # one row, for what no layer sets
    layers: list[tuple[Compact, IndexArray]]  # in order, each with its row by scenario


class Study(NamedTuple):
    """The checked inputs of many scenarios."""

    changes: Mapping[str, Array | LazyInput]  # plain data
    size: int
    labels: Any  # of the scenarios, if a profile or a pandas object gave any
    snapshots: IndexArray | None = None  # their rows in the case's own profile, if it serves
    # With commitment, by step (or one row) and unit: 1, 0 or FREE. `unit_on` is then fixed != 0.
    fixed: NDArray[np.int8] | None = None
    inflow: Array | None = None  # MW by step and store, if the call gives any

    @property
    def labels_or_rows(self) -> Any:
        """What a message calls the scenarios."""
        return range(self.size) if self.labels is None else self.labels

    def part(self, start: int, stop: int) -> Changes:
        return {name: rows_of(values, start, stop) for name, values in self.changes.items()}

    def only(self, *names: str) -> Study:
        """With the changes to these inputs alone."""
        return self._replace(changes={k: v for k, v in self.changes.items() if k in names})

    def state(self) -> State:
        return numbered(
            {"changes": dict(self.changes)}, not FORMAT_2_INPUTS.issuperset(self.changes)
        )

    def intact(self) -> Changes:
        """Of a study of outages, the scenario in which nothing is lost."""
        return {k: v["base"] if isinstance(v, dict) else v for k, v in self.changes.items()}


def expand(network: Network, changes: Changes, share: bool = False) -> Scenarios:
    """Checked changes as the kernels take them, with the case's own values for the rest.

    The result may `share` the changes' memory if it is not kept.
    """
    full = {k: in_full(network, k, v, share) for k, v in changes.items() if k not in FACTORS}
    return with_factors(network.base._replace(**full) if full else network.base, changes)


def scenario_at(scenarios: Scenarios, s: int) -> Scenarios:
    return Scenarios(*(table[s % len(table)][None] for table in scenarios))


def base_row(network: Network, name: str) -> Array:
    """An input where nothing changes it."""
    if name in FACTORS:
        return np.ones(getattr(network.base, FACTORS[name]).shape)
    return np.asarray(getattr(network.base, name))


def in_full(network: Network, name: str, value: Array, share: bool = False) -> Array:
    """One input's checked values, with a column for every element."""
    base = base_row(network, name)
    if name == "load" and value.shape[1] == 1:
        value = np.where(network.grid.served, value * load_shares(network), base)
    elif INPUTS[name].is_status:
        connected = network.unit_connected if name == "unit_on" else network.branch_connected
        value = (value != 0) & connected
    if share and value.shape[1] == base.shape[1]:
        return np.require(value, base.dtype, ["C", "A", "W"])
    full = np.empty((len(value), base.shape[1]), base.dtype)
    full[:] = value
    return full


def single_periods(network: Network, changes: Changes, share: bool = False) -> Scenarios:
    """Independent scenarios, each within the ramps from the units table's p0."""
    return limit_single_periods(network, expand(network, changes, share))


def input_rows(
    network: Network, study: Study, name: str, rows: slice, *, independent: bool
) -> Array:
    """One input as it is solved, by scenario and element. The array is read-only.

    Scenarios that are `independent` are single periods, and the others the steps of a horizon.
    """
    if name == "inflow":
        return inflow_of(network.case, study)[rows]
    table, (start, stop, _) = INPUTS[name].table, rows.indices(study.size)
    changes = study.only(*(k for k in INPUTS if INPUTS[k].table == table)).part(start, stop)
    if name in FACTORS:
        values = in_full(network, name, changes.get(name, np.ones((1, 1))))
    else:
        expanded = single_periods if independent and table == "gen" else expand
        values = getattr(scenarios := expanded(network, changes), name)
        if name == "emergency_rating":
            values = emergency_ratings(network.case, scenarios)
    return np.broadcast_to(values, (stop - start, values.shape[1]))


def inflow_of(case: Case, study: Study) -> Array:
    """MW by step and store: the call's, or else the case's own. The array is read-only."""
    stores, inflow = case._storage, study.inflow
    if not stores:
        return np.empty((study.size, 0))
    if inflow is None and stores.inflows is not None and study.snapshots is not None:
        inflow = stores.inflows[study.snapshots]
    return np.broadcast_to(stores.inflow if inflow is None else inflow, (study.size, len(stores)))


def expanded_chunks(network: Network, study: Study) -> Iterator[Scenarios]:
    return (expand(network, part) for _, part in chunks(network, study))


def rows_of(values: Array | LazyInput, start: int, stop: int) -> Array:
    if isinstance(values, np.ndarray):
        return values if len(values) == 1 else values[start:stop]
    layers = [(layer, rows[start:stop]) for layer, rows in values["layers"]]
    # A status stays a number until it has been checked.
    given = (layer["values"] for layer, _ in layers if layer["kind"] == "columns")
    base = values["base"].astype(np.result_type(values["base"], *given))
    out: Array = np.repeat(base, len(layers[0][1]), axis=0)
    for layer, rows in layers:
        fill(out, layer, rows)
    return out


def chunks(network: Network, study: Study) -> Iterator[tuple[slice, Changes]]:
    """All scenarios, a few at a time. No part is a lone row, which would seem to serve all."""
    case = network.case
    step = max(2, _CHUNK_CELLS // max(len(case.bus), len(case.gen), len(case.branch)))
    for start in range(0, max(study.size, 1), step):
        rows = slice(max(0, min(start, study.size - 2)), start + step)
        yield rows, study.part(rows.start, rows.stop)
