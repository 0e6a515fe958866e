"""A series of scenarios for one case, from a table or a MATPOWER change table."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from ...case import Case
from ...errors import CaseError
from ..sheets.renames import Renames
from ..sheets.sheet import Row, Sheet
from ..sheets.sources import frame_sheet
from .compact import ChangeList, Columns
from .headers import HeaderParser, header_parser
from .layout import Layout
from .periods import is_day
from .values import find_header, read_values


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """Scenarios, kept as compact as their file."""

    index: pd.Index  # timestamps, labels, or the numbers from 1
    inputs: Mapping[str, Columns | ChangeList]  # by input
    labelled: bool = True  # or else the index only counts the rows
    headers: Mapping[int, str] = field(default_factory=dict)  # by row of the case, as written
    grouped: frozenset[int] = frozenset()  # the rows that it sets through their fuel or area

    def __len__(self) -> int:
        return len(self.index)


def read_profile(
    path: str | os.PathLike[str], case: Case, name: str = "load", renames: Renames | None = None
) -> Profile:
    """Read one input's table (CSV or xlsx), or a change table (.m) with all that it changes."""
    path = Path(path)
    if path.suffix.lower() != ".m":
        parser = header_parser(case, name, renames or Renames())
        return _from_sheet(*find_header(path, parser), parser)
    from ..matlab import read_change_table
    from .change_table import ChangeTable

    changes = ChangeTable(read_change_table(path), case, path.name)
    if name not in (*changes.inputs, "load"):
        raise CaseError(f"{path.name} changes {' and '.join(changes.inputs)}, not {name}.")
    return Profile(changes.labels, changes.inputs)


def read_frame(frame: Any, case: Case, name: str, renames: Renames | None) -> Profile:
    """Read a DataFrame that has a file's headers. Without a column of labels, its index serves."""
    parser, source = header_parser(case, name, renames or Renames()), f"the {name} DataFrame"
    if frame.columns.nlevels > 1:
        raise CaseError(f"{source} has {frame.columns.nlevels} levels of headers. Keep one.")
    index, table = frame.index, frame.reset_index(drop=True)
    headings = parser.headings(next(frame_sheet(table[:0], source).rows(), None))
    has_labels = any(heading.kind in ("label", "key") for heading in headings)
    counts_rows = index.names == [None] and index.inferred_type == "integer"
    if not counts_rows and (has_labels or is_day(list(frame.columns))):
        names = [level or "label" for level in index.names]
        table = frame.reset_index(names=names, allow_duplicates=True)
    sheet = frame_sheet(table, source)
    header = next(sheet.rows(), None)
    if header is None or not any(heading.holds_values for heading in headings):
        raise parser.no_header(source, list(islice(sheet.rows(), 3)))
    if (empty := table.isna().all(axis=1).to_numpy()).any():
        raise sheet.error(int(empty.argmax()) + 1, "the row is empty. Fill it in, or drop it.")
    read = _from_sheet(sheet, header, parser)
    own = len(read) == len(index) and (not read.labelled or read.index.equals(index))
    # Minutes or days from 0 equal the frame's row numbers, but only their header tells the length.
    own &= not any(h.role in ("minute", "day", "month") or (h.role and h.unit) for h in headings)
    return replace(read, index=index, labelled=True) if own else read


def _from_sheet(sheet: Sheet, header: Row, parser: HeaderParser) -> Profile:
    layout = Layout(sheet, header, parser)
    index, data, grouped = read_values(layout)
    labelled = index is not None
    if index is None:
        index = pd.RangeIndex(1, len(data["values"]) + 1, name="scenario")
    headers = layout.headers_by_row()
    return Profile(index, {parser.name: data}, labelled, headers, frozenset(grouped.tolist()))
