"""A dispatch that is to be validated: an output for every unit, perhaps in every step."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...case import Case
from ...case.labels import LabelIndex
from ...errors import CaseError
from .renames import Renames
from .schedule_table import read_schedule, unit_columns
from .schema import Field, Schema
from .sheet import Sheet
from .sources import is_frame, open_sheets
from .table import Table
from .table_source import Entry, as_entry, open_entry
from .unit_numbers import number_in

_SCHEMA = Schema(
    "dispatch",
    {
        "name": Field("text", "unitname"),
        "unit": Field("text", fallbacks="generator gen"),
        "p": Field("power", required=True, fallbacks="pg output power generation dispatch mw"),
    },
    needs="p, in MW, or for a schedule with each unit's name or number",
    total_column="p",
)


def read_outputs(case: Case, source: Any, renames: Renames | None = None) -> FloatArray:
    """By unit, or for a schedule by step and unit."""
    if isinstance(source, str | os.PathLike) or is_frame(source):
        schema = _SCHEMA._replace(renames=renames or Renames())
        entry = as_entry("dispatch", source, "the dispatch")
        if (schedule := _schedule(case, entry, schema)) is not None:
            return schedule
        table = Table(open_entry(entry, schema), schema)
        table.drop_summaries()
        where, labels, values = table.sheet.source, _labels(case, table), table.numbers("p")
    else:
        is_labelled = isinstance(source, Mapping) or hasattr(source, "axes")
        where, labels = "p", list(source.keys()) if is_labelled else None
        values = _numbers([source[label] for label in labels]).T if labels else _numbers(source)
        if labels is None and values.ndim == 2 and len(values) == len(case.gen) != values.shape[1]:
            values = values.T
    if labels is None and (count := values.shape[-1]) != len(case.gen):
        each = " in each row, which is a step" * (values.ndim - 1)
        raise CaseError(f"{where} has {count} outputs{each}, but there are {len(case.gen)} units.")
    p = values if labels is None else values[..., _positions(case, labels, where)]
    for *step, unit in np.argwhere(~np.isfinite(p))[:1].tolist():
        output = f"the output of {case._label('gen', unit)}{''.join(f' in row {t}' for t in step)}"
        raise CaseError(f"{where}: {output} is not a finite number.")
    return p


def _schedule(case: Case, entry: Entry, schema: Schema) -> FloatArray | None:
    """A table with a column p is one dispatch, unless it also has a column for each unit."""
    sheets = [entry] if isinstance(entry, Sheet) else open_sheets(entry)
    for header in filter(None, map(schema.header, sheets)):
        has_p = any(match.name == "p" for match in schema.matches(header))
        if has_p and not unit_columns(case, header):
            return None
    schedules = (read_schedule(case, sheet) for sheet in sheets)
    return next((p for p in schedules if p is not None), None)


def _numbers(values: Any) -> FloatArray:
    try:
        if (array := np.array(values, dtype=np.float64)).ndim in (1, 2):
            return array
    except (TypeError, ValueError):
        pass
    raise CaseError("p must hold one number for each unit, in MW, or a row of them for each step.")


def _labels(case: Case, table: Table) -> list[Any] | None:
    """The units' names if a column holds them, or else numbers from 1 as in a written dispatch."""
    columns = [texts for name in ("unit", "name") if any(texts := table.texts(name) or ())]
    known = set(case.unit_names or ())
    for texts in reversed(columns):
        if len(known) == len(case.gen) and known.issuperset(texts):
            return list(texts)
    if not columns:
        return None
    first = 0 if "0" in columns[0] else 1
    return [text if (k := number_in(text)) is None else k - first for text in columns[0]]


def _as_papers_number(index: LabelIndex, labels: list[Any]) -> list[Any]:
    """Rows for labels that run from P1 or G1 on, unless they are the case's own."""
    numbers = [number_in(text) or 0 for text in map(str, labels) if text[:1].isalpha()]
    if sorted(numbers) == [*range(1, len(labels) + 1)] and None in map(index.find, labels):
        return [number - 1 for number in numbers]
    return labels


def _positions(case: Case, labels: list[Any], where: str) -> IndexArray:
    """By unit: where its label stands."""
    index, positions = LabelIndex(case, "gen"), np.full(len(case.gen), -1)
    for at, label in enumerate(_as_papers_number(index, labels)):
        if (row := index.find(label)) is None:
            raise CaseError(f"{where}: the case has no unit {label!r:.40}. {index.advice(label)}")
        if positions[row] >= 0:
            raise CaseError(f"{where} has two outputs for {case._label('gen', row)}. Keep one.")
        positions[row] = at
    if (positions < 0).any():
        unit = case._label("gen", int(positions.argmin()))
        raise CaseError(f"{where} has no output for {unit}. For one that is off, give 0.")
    return positions
