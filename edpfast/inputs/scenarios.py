"""From the arguments of one call to its scenarios: combined, aligned and checked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..case.inputs import INPUTS, SWITCHES
from ..case.labels import PLURALS, LabelIndex
from ..errors import CaseError
from ..formulation import check_choice
from ..kernels.model.scenario import Scenarios
from ..network.network import Network
from ..readers.profiles.compact import Array, Compact, Outages, rows_set_by
from .alignment import align
from .arguments import Argument, describe, has_profiles, is_pandas, parse_many, parse_one
from .checks import UserLabels, check, check_values
from .contingencies import check_given_emergency_ratings, warn_of_parallel_circuits
from .likely_mistakes import warn_if_off, warn_of_odd_values
from .own_profile import (
    Sources,
    overlay,
    snapshot_rows,
    snapshots_of,
    warn_of_unscaled_profile,
    warn_of_unused_series,
)
from .ramps import limit_single_periods, warn_of_energy_limits
from .study import (
    FREE,
    UNIT_LIMITS,
    LazyInput,
    Study,
    base_row,
    chunks,
    expand,
    in_full,
    inflow_of,
    rows_of,
    single_periods,
)

if TYPE_CHECKING:
    from ..readers.sheets.renames import Renames

_OUTAGES = {PLURALS[table]: table for table in ("branch", "gen")}


def one_scenario(
    network: Network, arguments: Mapping[str, Any], renames: Renames | None = None
) -> Scenarios:
    """The scenario of `solve`'s arguments."""
    warn_of_energy_limits(network.case, 1)
    given = []
    for name, value in arguments.items():
        if has_profiles(value) or is_pandas(value, "DataFrame"):
            given += (parsed := parse_many(network.case, {name: value}, renames))
            warn_of_odd_values(network.case, parsed)
        else:
            given.append(parse_one(network.case, name, value))
    arrays = {one.name: one.values for one in given if isinstance(one.values, np.ndarray)}
    is_plain = len(arrays) == len(given) and "emergency_rating" not in arrays
    if is_plain and all(one.size == 1 for one in given):  # nothing to combine
        check(network, arrays, None, {})
        return single_periods(network, arrays)
    for one in given:
        if one.size != 1:
            raise CaseError(f"{one.title} has {one.size:,} rows. For scenarios, use solve_many.")
    return single_periods(network, _build_study(network, given).part(0, 1))


def many_scenarios(
    network: Network,
    arguments: Mapping[str, Any],
    outages: str | None = None,
    renames: Renames | None = None,
) -> Study:
    """The study of `solve_many`'s arguments, whose scenarios are independent."""
    study = parse_study(network, arguments, outages, renames)
    limited = {"p0", "energy_max"} & set(network.case._unit_columns)
    for rows, part in chunks(network, study) if limited else ():
        limit_single_periods(network, expand(network, part), study.labels_or_rows[rows])
    warn_of_energy_limits(network.case, 1 if outages else study.size)
    return study


def parse_study(
    network: Network,
    arguments: Mapping[str, Any],
    outages: str | None,
    renames: Renames | None,
    status: NDArray[np.int8] | None = None,
) -> Study:
    """The study of these arguments. If they bring no scenarios, the case's profile may.

    With commitment, `status` is each unit's where `unit_on` is NaN or does not name it.
    """
    if "inflow" in arguments and not network.case._storage:
        raise CaseError(f"inflow is given, but {network.case.name} has no stores. Pass storage.")
    given = parse_many(network.case, arguments, renames)
    warn_of_odd_values(network.case, given)
    if outages is not None:
        return _outage_study(network, given, outages)
    return _build_study(network, given, many=True, status=status)


def _build_study(
    network: Network,
    given: Sequence[Argument],
    many: bool = False,
    status: NDArray[np.int8] | None = None,
) -> Study:
    size, labels, orders = align(given)
    changes, names, sources = dict[str, Any](), dict[str, dict[int, Any]](), {}
    if status is not None:
        changes["unit_on"] = np.full((1, len(status)), np.nan)
    for name in dict.fromkeys(one.name for one in given):
        own = [pair for pair in zip(given, orders, strict=True) if pair[0].name == name]
        sources[name] = _named_before_groups(own)
        _check_no_overlap(network, [one for one, _ in sources[name]])
        if name != "inflow":
            changes[name] = _combine_sources(network, sources[name], size, changes.get(name))
        names[name] = {row: label for one, _ in sources[name] for row, label in one.labels.items()}
    study = _on_own_profile(network, Study(changes, size, labels), sources, many)
    if "inflow" in sources:
        inflow = overlay(network, inflow_of(network.case, study), sources["inflow"])
        check_values(network, {"inflow": inflow}, study.labels_or_rows, names)
        study = study._replace(inflow=inflow)
    if status is not None:
        fixed = _fixed_statuses(network, study, status, names)
        study = study._replace(changes={**study.changes, "unit_on": fixed != 0}, fixed=fixed)
    _check_all(network, study, names)
    if emergency := sources.get("emergency_rating"):
        check_given_emergency_ratings(network, study, [one for one, _ in emergency])
    for one in given:
        if one.is_profile:
            warn_if_off(network, study, one)
    return study


def _fixed_statuses(
    network: Network, study: Study, status: NDArray[np.int8], names: UserLabels
) -> NDArray[np.int8]:
    fixed = np.empty((study.size, len(status)), np.int8)
    no_output = np.empty(fixed.shape, bool)
    for rows, part in chunks(network, study.only(*UNIT_LIMITS)):
        unset = np.isnan(given := part["unit_on"])
        check_values(
            network, {"unit_on": np.where(unset, 0, given)}, study.labels_or_rows[rows], names
        )
        fixed[rows] = np.where(unset, status, given) * network.unit_connected
        no_output[rows] = part.get("pmin", network.base.pmin) > part.get("pmax", network.base.pmax)
    # A unit is off while a profile leaves it no output. If the case itself does, that is an error.
    is_fault = no_output.all(axis=0) & (network.base.pmin > network.base.pmax)
    fixed[no_output & ~is_fault & (fixed == FREE)] = 0
    return fixed[:1].copy() if (fixed == fixed[:1]).all() else fixed


def _on_own_profile(
    network: Network, study: Study, sources: Mapping[str, Sources], many: bool
) -> Study:
    """Inputs that bring no scenarios are for all snapshots if `many`, else for the tables."""
    given = [one for pairs in sources.values() for one, _ in pairs]
    indexes = [one.scenarios for one in given if not one.broadcast]
    labels = study.labels if any(index is not None for index in indexes) else None
    wanted = study.size and (many or labels is not None)
    if not (wanted and (own := snapshots_of(network, needed=not indexes))):
        return study
    if not indexes:
        study, labels = study._replace(size=len(own.labels), labels=own.labels), own.labels
    if (rows := snapshot_rows(network.case, own, study.size, labels)) is None:
        if network.case._snapshots:
            warn_of_unused_series(network, own.inputs, given)
        elif labels is None and study.size == len(own.labels):
            warn_of_unscaled_profile(network.case, study.size, given)
        return study
    changes = dict(study.changes)
    for name, series in own.inputs.items():
        series = series[rows] if indexes else series
        if name == "cost_adder":  # how the cost curve itself varies, so it is scaled with it
            costs = {
                k: rows_of(v, 0, len(rows)) for k, v in changes.items() if k.startswith("cost")
            }
            changes[name] = series * costs.get("cost_scale", 1) + costs.get(name, 0)
        else:
            changes[name] = overlay(network, series, sources.get(name, []))
    return study._replace(changes=changes, snapshots=rows)


def _named_before_groups(sources: Sources) -> Sources:
    """An element that one source names itself takes nothing from its fuel or area in another."""
    if not any(one.grouped for one, _ in sources):
        return sources
    named = {row for one, _ in sources for row in one.named}
    return [(one.without(one.grouped & named), order) for one, order in sources]


def _combine_sources(network: Network, sources: Sources, size: int, base: Any) -> Array | LazyInput:
    """One input's values. A number among its sources is for the elements that no other names."""
    first, order = sources[0]
    lazy = LazyInput(base=base_row(network, first.name) if base is None else base, layers=[])
    if len(sources) == 1 and (array := _as_array(first.values, lazy["base"].shape[1])) is not None:
        return array if order is None else array[order]
    for one, order in sources:
        if isinstance(one.values, np.ndarray):
            if not (one.broadcast and INPUTS[one.name].usable(one.values).all()):
                what = f"only one number, which must be {INPUTS[one.name].wanted}"
                raise CaseError(f"Beside its profiles, {one.name} may list {what}.")
            lazy["base"] = in_full(network, one.name, one.values)
        else:
            rows = np.arange(max(size, one.size)) % max(one.size, 1) if order is None else order
            lazy["layers"].append((one.values, rows))
    return lazy if any(one.size != 1 for one, _ in sources) else rows_of(lazy, 0, 1)


def _as_array(values: Array | Compact, width: int) -> Array | None:
    """The values as an array in the case's order, if they are one already."""
    if isinstance(values, np.ndarray):
        return values
    if values["kind"] != "columns" or values["share"] is not None:
        return None
    in_order = all(np.array_equal(k, np.arange(width)) for k in (values["rows"], values["column"]))
    return values["values"] if in_order and values["values"].shape[1] == width else None


def _check_all(network: Network, study: Study, names: UserLabels) -> None:
    for rows, part in chunks(network, study):
        check(network, part, study.labels_or_rows[rows], names)


def _check_no_overlap(network: Network, sources: Sequence[Argument]) -> None:
    if len(sources) < 2:
        return
    name, table = sources[0].name, INPUTS[sources[0].name].table
    owner = np.full(len(getattr(network.case, table)), -1)
    for at, one in enumerate(sources):
        rows = np.empty(0, int) if isinstance(one.values, np.ndarray) else rows_set_by(one.values)
        if len(repeated := rows[owner[rows] >= 0]):
            element = describe(network.case, table, repeated[0], one.labels.get(repeated[0]))
            files = [
                source.source for source in (sources[owner[repeated[0]]], one) if source.source
            ]
            where = f", in {' and '.join(files)}" if files else ""
            raise CaseError(f"{name} has two values for {element}{where}. Keep one.")
        owner[rows] = at
    numbers = sum(isinstance(one.values, np.ndarray) for one in sources)
    if numbers > (owner < 0).any():
        raise CaseError(f"{name} lists a number that no element would take. Drop it.")


def _outage_study(network: Network, given: Sequence[Argument], outages: str) -> Study:
    import pandas as pd

    check_choice("kind of outages", outages, _OUTAGES)
    for one in given:
        if one.size != 1:
            raise CaseError(
                f"outages makes the scenarios, so it cannot be combined with the {one.size:,} of "
                f"{one.title}. Give one value for all, or run a study for each."
            )
    table, changes = _OUTAGES[outages], _build_study(network, given).part(0, 1)
    on = getattr(expand(network, changes), SWITCHES[table])
    lost, index = np.flatnonzero(on), LabelIndex(network.case, table)
    if not len(lost):
        raise CaseError(f"{network.case.name} has no {outages} that are on, so none can be lost.")
    if table == "branch":
        warn_of_parallel_circuits(network.case, on[0])
    lazy = LazyInput(base=on, layers=[(Outages(kind="outages", lost=lost), np.arange(len(lost)))])
    labels = pd.Index([index.label(row) for row in lost.tolist()], name="outage")
    return Study({**changes, SWITCHES[table]: lazy}, len(lost), labels)
