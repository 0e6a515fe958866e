"""Warnings for inputs that can be solved, but are unlikely to be what was meant."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, cast

import numpy as np

from ..case import Case
from ..case.columns import Branch, Bus, Gen
from ..case.inputs import FACTORS, INPUTS, SWITCHES
from ..case.shares import warn_of_shares
from ..errors import warn
from ..network.network import Network
from ..readers.profiles.compact import Columns
from ..text.strings import first_of
from .arguments import Argument, describe, is_pandas
from .study import Study, base_row, expanded_chunks

_PLACE = re.compile(r"zone|region|area|bus|node|country|^name$", re.IGNORECASE)
_NAMES_MW = re.compile(r"[(\[][kMG](W|VA)[)\]]$")
_LARGEST_FACTOR = 20


def warn_of_odd_values(case: Case, given: Iterable[Argument]) -> None:
    for argument in given:
        if argument.size > 1 or argument.is_profile:
            _warn_of_shares(case, argument)
        if argument.name == "load_scale" and argument.size:
            _warn_of_large_factors(argument)
        if argument.name == "load" and is_pandas(argument.scenarios, "MultiIndex"):
            _warn_of_places(argument.scenarios)


def warn_if_off(network: Network, study: Study, one: Argument) -> None:
    """A profile for a unit that is off is most likely meant for a unit that is on."""
    table, layer = INPUTS[one.name].table, one.values
    switch = SWITCHES.get(table, one.name)
    if switch == one.name or isinstance(layer, np.ndarray) or layer["kind"] != "columns":
        return
    parts = (getattr(part, switch) for part in expanded_chunks(network, study.only(switch)))
    on = np.any([status.any(axis=0) for status in parts], axis=0)
    own = base_row(network, one.name)[0]
    idle = [
        describe(network.case, table, row, one.labels.get(row))
        for row, column in one.named.items()
        if not on[row] and (layer["values"][:, column] != own[row]).any()
    ]
    if idle:
        listed = first_of(len(idle), idle[:3])
        warn(
            f"{one.title} has no effect on what is off throughout: {listed}. "
            f"Pass {switch} to switch it on."
        )


def _warn_of_places(index: Any) -> None:
    """A row for each time and zone may hold a part of that time's total."""
    for level in filter(lambda name: _PLACE.search(str(name)), index.names):
        if index.droplevel(level).has_duplicates:
            warn(
                f"load has a row for each {level!r}, and each row is a scenario. If they are parts "
                "of one, add them up, or give each a column."
            )


def _warn_of_large_factors(argument: Argument) -> None:
    data = argument.values
    values = data if isinstance(data, np.ndarray) else cast(Columns, data)["values"]
    if values.size and _LARGEST_FACTOR < values.mean() < np.inf:
        warn(
            f"{argument.title} is up to {values.max():,.6g}. It is a factor, with 1 for no "
            "change, but looks like percent or MW. Pass MW as load."
        )


def _warn_of_shares(case: Case, argument: Argument) -> None:
    """Each column is set against the load, pmax or rating that the case has for it."""
    data, table = argument.values, INPUTS[argument.name].table
    if argument.name not in ("load", "pmin", "pmax", "rating") or not argument.size:
        return
    sizes = getattr(case, table)[:, {"bus": Bus.PD, "gen": Gen.PMAX}.get(table, Branch.RATE_A)]
    if isinstance(data, np.ndarray):
        values, rows = data, np.arange(len(sizes))
        column = rows % max(data.shape[1], 1)
    elif data["kind"] == "columns":
        values, rows, column = data["values"], data["rows"], data["column"]
    else:
        return
    capacity = np.bincount(column, sizes[rows], values.shape[1])
    if table != "bus":  # one column may be for each of several
        capacity = capacity / np.bincount(column, minlength=values.shape[1]).clip(1)
    elif case._is_units_alone:
        capacity = capacity + case.gen[:, Gen.PMAX].sum()
    limit = 1.5 if table == "bus" else 1.0  # a load's shape may be relative to its mean
    small = np.flatnonzero((values[0] <= limit) & (capacity > limit))
    small = small[np.ceil(values[:, small].max(axis=0) / limit) == 1]
    if argument.name == "pmin" and np.isin(values[:, small], (0, 1)).all():
        return  # a round minimum of 1 MW is common
    in_mw = [row for row, label in argument.labels.items() if _NAMES_MW.search(str(label))]
    if len(small := np.setdiff1d(small, column[np.isin(rows, in_mw)])):
        first, *others = rows[column == small[capacity[small].argmax()]].tolist()
        named = "" if others else f" for {describe(case, table, first, argument.labels.get(first))}"
        factor = next((k for k, scaled in FACTORS.items() if scaled == argument.name), "")
        warn_of_shares(
            values[:, small], capacity[small], argument.title + named, limit=limit, factor=factor
        )
