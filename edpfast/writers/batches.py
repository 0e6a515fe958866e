"""A study's results, one row a scenario: whole, or streamed as they are finished."""

from __future__ import annotations

import codecs
import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

from ..case import Case
from ..results.arrays import MEASURES
from ..results.chunk import STATUSES, ResultChunk
from ..results.columns import records
from ..results.tables import array_labels
from ..results.totals import StudyTotals
from ..text.strings import csv_text, storable
from .files import check_target, whole_file
from .jsontext import to_json
from .spreadsheets import write_xlsx

STREAMED = (".parquet", ".csv")
_ROW_GROUP = 32 << 20  # bytes: large enough that Parquet's own index stays small
_ROWS_AT_ONCE = 256

Append = Callable[[pd.Index, ResultChunk], None]


def write_batch(
    target: str | os.PathLike[str], case: Case, index: pd.Index, results: ResultChunk
) -> None:
    path = check_target(target, (*STREAMED, ".xlsx", ".json"))
    arrays = {name: array for name, array in results.arrays.items() if name not in results.unasked}
    results = results._replace(arrays=arrays)
    with whole_file(path) as file:
        if path.suffix.lower() == ".json":
            columns = _leading(index, results) | results.arrays
            data = _total(case, results) | {"index": columns.pop("scenario"), **columns}
            if "stored" in results.arrays:
                data["stores"] = _labels(case, "stored", 0)
            if results.total_limits:
                table = StudyTotals.of(case, index, results).total_constraints()
                data["total_constraints"] = records(table)
            file.write(to_json(data).encode())
        elif path.suffix.lower() == ".xlsx":
            _write_workbook(file, case, index, results)
        else:
            with stream(file, path, case) as append:
                for start in range(0, max(len(index), 1), _ROWS_AT_ONCE):
                    rows = slice(start, start + _ROWS_AT_ONCE)
                    append(index[rows], results.rows(rows))


def _write_workbook(file: BinaryIO, case: Case, index: pd.Index, results: ResultChunk) -> None:
    leading, measures = _leading(index, results), MEASURES | {"bound": "$"}
    # A sheet's dates start in 1900 and have no zone.
    if isinstance(index, pd.DatetimeIndex) and not (index.year <= 1900).any():
        if index.tz is not None:
            index, measures["scenario"] = index.tz_convert(None), "UTC"
        leading["scenario"] = index.floor("ms").to_pydatetime()
    sheets = {"scenarios": leading}
    for name, array in results.arrays.items():
        columns = _by_element(case, name, array)
        measures |= dict.fromkeys(columns, MEASURES[name])
        sheets[name] = {"scenario": leading["scenario"]} | columns
    if total := _total(case, results):
        sheets["summary"] = {name: [value] for name, value in total.items()}
    if results.total_limits:
        sheets["total_constraints"] = StudyTotals.of(case, index, results).total_constraints()
    write_xlsx(file, sheets, measures)


def _total(case: Case, results: ResultChunk) -> dict[str, Any]:
    total = {} if results.hours is None else {"total_cost": results.total_cost(case._storage)}
    if proof := results.optimality:
        total |= {"bound": proof.bound, "worst_gap": float(proof.gap.max())}
    return total


@contextmanager
def stream(file: BinaryIO, path: Path, case: Case) -> Iterator[Append]:
    """A function that appends scenarios. However the block ends, the file holds them all."""
    if path.suffix.lower() == ".csv":
        yield lambda index, chunk: _append_csv(file, case, index, chunk)
        return
    writer = _Parquet(file, case)
    try:
        yield writer.append
    finally:
        writer.close()


def _append_csv(file: BinaryIO, case: Case, index: pd.Index, chunk: ResultChunk) -> None:
    columns = _leading(index, chunk)
    for name in ("scenario", "reason"):
        columns[name] = [csv_text(c) if isinstance(c, str) else c for c in columns[name]]
    for name, array in chunk.arrays.items():
        columns |= _by_element(case, name, array)
    table = pa.table({storable(k): pa.array(v, from_pandas=True) for k, v in columns.items()})
    text, first = io.BytesIO(), file.tell() == 0
    stores = case._storage.names if case._storage else None
    names = (case.bus_names, case.unit_names, case.branch_names, stores)
    if first and not all("".join(texts or ()).isascii() for texts in names):
        text.write(codecs.BOM_UTF8)  # or Excel would read names in the local code page
    csv.write_csv(table, text, csv.WriteOptions(include_header=first))
    file.write(text.getbuffer())  # in one piece, so that an interrupt leaves whole rows
    file.flush()


class _Parquet:
    """Each array is one column of lists: a column for each of 70,000 buses would swamp the file."""

    def __init__(self, file: BinaryIO, case: Case) -> None:
        self._file, self._case = file, case
        self._writer: Any = None
        self._tables: list[Any] = []

    def append(self, index: pd.Index, chunk: ResultChunk) -> None:
        columns = _leading(index, chunk) | {
            name: pa.LargeListArray.from_arrays(
                np.arange(len(array) + 1) * array.shape[1], array.ravel()
            )
            for name, array in chunk.arrays.items()
        }
        if isinstance(index, pd.DatetimeIndex):
            columns["scenario"] = pa.array(index)
        table = pa.table(columns)
        if self._writer is None:
            labels = {
                k: to_json(_labels(self._case, k, v.shape[1])) for k, v in chunk.arrays.items()
            }
            schema = table.schema.with_metadata(labels)
            self._writer = parquet.ParquetWriter(self._file, schema, use_dictionary=["status"])
        self._tables.append(table)
        if sum(table.nbytes for table in self._tables) > _ROW_GROUP:
            self._flush()

    def close(self) -> None:
        if self._writer is None:  # nothing was finished, and a file must still be valid
            parquet.write_table(pa.table({"scenario": pa.nulls(0)}), self._file)
            return
        self._flush()
        self._writer.close()

    def _flush(self) -> None:
        tables, self._tables = self._tables, []
        if tables:
            self._writer.write_table(pa.concat_tables(tables))


def _leading(index: pd.Index, chunk: ResultChunk) -> dict[str, Any]:
    numeric = isinstance(index.dtype, np.dtype) and index.dtype.kind in "iuf"
    columns = {
        "scenario": index.to_numpy() if numeric else [str(label) for label in index],
        "status": [STATUSES[code] for code in chunk.status],
        "reason": [storable(reason) for reason in chunk.reason],
        "cost": chunk.column("cost"),
        "losses": chunk.column("losses"),
    } | ({} if chunk.hours is None else {"hours": chunk.hours})
    return columns | ({"gap": chunk.optimality.gap} if chunk.optimality else {})


def _labels(case: Case, name: str, count: int) -> list[Any]:
    labels = array_labels(case, name, count)[1]
    return list(range(1, len(labels) + 1) if isinstance(labels, range) else labels)


def _by_element(case: Case, name: str, array: Any) -> dict[str, Any]:
    labels = _labels(case, name, array.shape[1])
    return {f"{name}_{k}": column for k, column in zip(labels, array.T.copy(), strict=True)}
