"""What only a workbook has: number formats, formulas and an archive's limits."""

import zipfile
from datetime import datetime

import pytest
from numpy.testing import assert_allclose
from tabular import UNITS, assert_sample_units, book, network_rows, rewrite_sheet

from edpfast.case.columns import Branch, Gen
from edpfast.errors import CaseError
from edpfast.readers.sheets import workbook
from edpfast.readers.sheets.cases import read_tables

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("style", ['#,##0 "kW"', r"0\ \k\W;\-0\ \k\W", '0.0,"MW"'])
def test_a_unit_in_a_number_format_counts_as_it_would_in_csv(tmp_path, style):
    path = book(tmp_path, [("C2", style)], units=[UNITS[0], ["a", 1, 2000, 3, 4, 5]])
    assert read_tables(path).gen[0, Gen.PMAX] == 2


def test_number_formats_that_change_the_meaning_are_honoured(tmp_path):
    units = [UNITS[0], [7, 1, 2, 3, 4, 5]]
    assert read_tables(book(tmp_path, [("A2", "000")], units=units)).unit_names == ("007",)
    rows = network_rows()
    del rows["branches"]
    branches = [["from_bus", "to_bus", "r (%)", "x (%)"], [10, 20, 0.02, 8]]
    case = read_tables(book(tmp_path, [("C2", "0.0%")], **rows, branches=branches))
    assert_allclose(case.branch[0, [Branch.R, Branch.X]], [0.02, 0.08])


def test_a_number_turned_into_a_date_is_refused(tmp_path):
    with pytest.raises(CaseError, match=r"row 2: c1 is '2024-02-07.*a date"):
        read_tables(book(tmp_path, units=[UNITS[0], ["a", 1, 2, 3, datetime(2024, 2, 7), 5]]))


def test_a_formula_needs_its_saved_result(tmp_path):
    units = [UNITS[0], ["a", 1, "=2*B2", 3, 4, 5]]
    for placeholder in (b"<v/>", b"<v>0</v>"):
        with pytest.raises(CaseError, match="a formula with no saved result"):
            read_tables(rewrite_sheet(book(tmp_path, units=units), b"<v/>", placeholder))
    case = read_tables(rewrite_sheet(book(tmp_path, units=units), b"<v/>", b"<v>2</v>"))
    assert case.gen[0, Gen.PMAX] == 2


@pytest.mark.parametrize("declared", [b"A1:XFD1048576", b"A1:B2"])
def test_declared_dimensions_are_not_trusted(tmp_path, declared):
    assert_sample_units(read_tables(rewrite_sheet(book(tmp_path, units=UNITS), b"A1:F3", declared)))


def test_workbooks_over_the_limits_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 1000)
    path = rewrite_sheet(book(tmp_path, units=UNITS), b'<row r="3"', b'<row r="2000000000"')
    with pytest.raises(CaseError, match="over the limit of 1,000 rows"):
        read_tables(path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/padding.xml", "")
        archive.getinfo("xl/padding.xml").file_size = 3 * 10**9
    with pytest.raises(CaseError, match="unpacks to 3,000 MB, above the limit"):
        read_tables(path)


def test_an_old_workbook_gets_advice(tmp_path):
    (tmp_path / "units.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with pytest.raises(CaseError, match="Save it as xlsx"):
        read_tables(tmp_path / "units.xls")
