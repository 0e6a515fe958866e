"""A damaged table gives a case or a CaseError."""

import contextlib
import warnings

import pandas as pd
import pytest
from grids import CASES
from hypothesis import given
from hypothesis import strategies as st
from tabular import UNITS, book, network, rewrite_sheet

from edpfast.errors import CaseError, EdpWarning
from edpfast.readers.sheets.cases import read_tables

pytestmark = pytest.mark.filterwarnings("error")

PIECES = [b"", b'"', b",", b";", b"\n", b"-", b".", b"e999", b"(", b"#", b"\xff", b"\0", b"9" * 30]
damage = st.lists(
    st.tuples(st.integers(0, 5000), st.integers(0, 8), st.sampled_from(PIECES)), max_size=4
)


def damaged(data, edits):
    for position, length, piece in edits:
        position %= len(data) + 1
        data = data[:position] + piece + data[position + length :]
    return data


@given(name=st.sampled_from(["units.csv", "buses.csv", "branches.csv"]), edits=damage)
def test_a_damaged_csv_gives_a_case_or_a_case_error(tmp_path_factory, name, edits):
    folder = network(tmp_path_factory.mktemp("damaged"))
    (folder / name).write_bytes(damaged((folder / name).read_bytes(), edits))
    with (
        contextlib.suppress(CaseError),
        warnings.catch_warnings(action="ignore", category=EdpWarning),
    ):
        read_tables(folder)


MATPOWER = {
    title: frame.to_csv(index=False).encode()
    for title, frame in pd.read_excel(CASES / "matpower_sheets.xlsx", sheet_name=None).items()
} | {"info": b"version,2\nbaseMVA,100\n", "gen_name": b"a\nb\nc\n"}


@given(name=st.sampled_from(list(MATPOWER)), edits=damage)
def test_damaged_matpower_tables_give_a_case_or_a_case_error(tmp_path_factory, name, edits):
    folder = tmp_path_factory.mktemp("damaged")
    for title, data in (MATPOWER | {name: damaged(MATPOWER[name], edits)}).items():
        (folder / f"{title}.csv").write_bytes(data)
    with (
        contextlib.suppress(CaseError),
        warnings.catch_warnings(action="ignore", category=EdpWarning),
    ):
        read_tables(folder)


@given(inside=st.booleans(), edits=damage)
def test_a_damaged_workbook_gives_a_case_or_a_case_error(tmp_path_factory, inside, edits):
    path = book(tmp_path_factory.getbasetemp(), units=UNITS)
    if inside:
        rewrite_sheet(path, None, lambda sheet: damaged(sheet, edits))
    else:
        path.write_bytes(damaged(path.read_bytes(), edits))
    with (
        contextlib.suppress(CaseError),
        warnings.catch_warnings(action="ignore", category=EdpWarning),
    ):
        read_tables(path)
