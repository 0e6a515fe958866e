"""A dispatch that is to be validated: an output for every unit."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...case import Case
from ...case.labels import LabelIndex
from ...errors import CaseError
from .renames import Renames
from .schema import Field, Schema
from .sources import is_frame
from .table import Table
from .table_source import as_entry, open_entry

_NUMBERED = re.compile(r"(?:pg?|g|gen|unit|u)?[ _]?(\d{1,9})(?:[.,]0*)?(?:e\+?0+)?")
_SCHEMA = Schema(
    "dispatch",
    {
        "name": Field("text", "unitname"),
        "unit": Field("text", fallbacks="generator gen"),
        "p": Field("power", required=True, fallbacks="pg output power generation dispatch mw"),
    },
    needs="p, in MW",
    total_column="p",
)


def read_outputs(case: Case, source: Any, renames: Renames | None = None) -> FloatArray:
    if isinstance(source, str | os.PathLike) or is_frame(source):
        schema = _SCHEMA._replace(renames=renames or Renames())
        table = Table(open_entry(as_entry("dispatch", source, "the dispatch"), schema), schema)
        table.drop_summaries()
        where, labels, values = table.sheet.source, _labels(case, table), table.numbers("p")
    else:
        is_labelled = isinstance(source, Mapping) or hasattr(source, "axes")
        where, labels = "p", list(source.keys()) if is_labelled else None
        values = _numbers([source[label] for label in labels] if labels else source)
    if labels is None and len(values) != len(case.gen):
        raise CaseError(f"{where} has {len(values)} outputs, but there are {len(case.gen)} units.")
    p = values if labels is None else values[_positions(case, labels, where)]
    if not np.isfinite(p).all():
        unit = case._label("gen", int(np.isfinite(p).argmin()))
        raise CaseError(f"{where}: the output of {unit} is not a finite number.")
    return p


def _numbers(values: Any) -> FloatArray:
    try:
        if (array := np.array(values, dtype=np.float64)).ndim == 1:
            return array
    except (TypeError, ValueError):
        pass
    raise CaseError("p must hold one number for each unit, in MW.")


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


def number_in(label: str) -> int | None:
    """The number of a unit that is labelled 3, 3.0, P3, G3 or unit 3."""
    match = _NUMBERED.fullmatch(label.lower())
    return int(match[1]) if match else None


def _positions(case: Case, labels: list[Any], where: str) -> IndexArray:
    """By unit: where its label stands."""
    index, positions = LabelIndex(case, "gen"), np.full(len(case.gen), -1)
    for at, label in enumerate(labels):
        if (row := index.find(label)) is None:
            raise CaseError(f"{where}: the case has no unit {label!r:.40}. {index.advice(label)}")
        if positions[row] >= 0:
            raise CaseError(f"{where} has two outputs for {case._label('gen', row)}. Keep one.")
        positions[row] = at
    if (positions < 0).any():
        unit = case._label("gen", int(positions.argmin()))
        raise CaseError(f"{where} has no output for {unit}. For one that is off, give 0.")
    return positions
