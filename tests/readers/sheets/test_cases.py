"""Cases from CSV files, workbooks and DataFrames."""

import csv
import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from grids import CASES
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from tabular import (
    HEADER,
    UNITS,
    assert_sample_units,
    book,
    network,
    network_rows,
    saved,
    unit_numbers,
)

from edpfast.case.columns import Branch, Bus, Cost, Gen
from edpfast.errors import CaseError, EdpWarning
from edpfast.readers import read_case
from edpfast.readers.sheets.cases import read_tables, with_units

pytestmark = pytest.mark.filterwarnings("error")


def assert_clean_network(case):
    assert case.base_mva == 100
    assert case.bus[:, :3].tolist() == [[10, 3, 0], [20, 2, 80], [30, 1, 122], [40, 2, 60]]
    assert case.gen[:, Gen.BUS].tolist() == [10, 20, 40]
    assert case.gencost[1].tolist() == [2, 0, 0, 3, 0.05, 18, 60]
    assert case.branch[1].tolist() == [10, 30, 0.03, 0.12, 0, 75, 0, 0, 0, 0, 1, -360, 360]
    assert case.branch[:, Branch.RATE_A].tolist() == [0, 75, 0, 0]


def test_a_folder_holds_a_network():
    assert_clean_network(read_tables(CASES / "clean_tables"))


@pytest.mark.parametrize("titles", [("Units", "BUS", "Lines"), ("Usinas", "Barras", "Linhas")])
def test_sheets_are_found_by_name_or_by_header(tmp_path, titles):
    rows = network_rows()
    sheets = dict(zip(titles, (rows["units"], rows["buses"], rows["branches"]), strict=True))
    assert_clean_network(read_tables(book(tmp_path, notes=[["Read me"]], **sheets)))


@pytest.mark.parametrize("name", ["three_units.csv", "three_units_excel.csv"])
def test_units_alone_are_one_bus_with_heat_curves_times_prices(name):
    case = read_tables(CASES / name)
    assert (len(case.bus), len(case.branch), case.bus[0, Bus.PD]) == (1, 0, 0)
    # Wood and Wollenberg's example 3A
    expected = [[0.001562, 7.92, 561], [0.00194, 7.85, 310], [0.00482, 7.97, 78]]
    assert_allclose(case.gencost[:, Cost.FIRST :], expected)
    assert case.unit_names[0] in ("coal", "carvão")


@given(
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from(
        [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    above=st.sampled_from([[], [["Térmicas, 2024"], []], [["Exported", "12"], ["By", "A; B"]]]),
    case=st.sampled_from([str.lower, str.upper, " {} ".format]),
    margin=st.sampled_from([[], [""]]),
    declared=st.booleans(),
)
def test_every_locale_reads_the_same(
    tmp_path_factory, separator, marks, encoding, end, quoting, above, case, margin, declared
):
    local = str.maketrans({".": marks[0], ",": marks[1]})
    rows = [[name, *(f"{x:,}".translate(local) for x in rest)] for name, *rest in UNITS[1:]]
    rows = [list(map(case, UNITS[0])), rows[0], [""] * 6, rows[1]]
    text = io.StringIO(f"sep={separator}{end}" * declared, newline="")
    text.seek(0, io.SEEK_END)
    writer = csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting)
    writer.writerows(above + [margin + row + margin for row in rows])
    path = saved(tmp_path_factory.getbasetemp(), text.getvalue(), encoding=encoding)
    assert_sample_units(read_tables(path))


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("−5", -5),
        ("(5)", -5),
        ("5-", -5),
        ("１２", 12),
        ("1,5E+02", 150),
        ("1.234.567", 1234567),
        ("1,23,456.5", 123456.5),
        ("0,125", 0.125),
        ("150 MW", 150),
        ("1500kW", 1.5),
        ("-Inf", -np.inf),
        (" $-   ", 0),
        (" -   € ", 0),
        (" -   ", 0),
    ],
)
def test_numbers_are_read_as_people_write_them(tmp_path, written, value):
    case = read_tables(saved(tmp_path, f"pmin;pmax;c2;c1;c0\n{written};9;0;1;0"))
    assert case.gen[0, Gen.PMIN] == value


@pytest.mark.parametrize("written", ["1.234", "1,234"])
def test_an_ambiguous_number_is_refused_unless_another_decides(tmp_path, written):
    text = f"pmin;pmax;c2;c1;c0\n0;{written};0;"
    with pytest.raises(CaseError, match=r"line 2: pmax .* could mean 1\.234 or 1234"):
        read_tables(saved(tmp_path, text + "7;0"))
    pmax = read_tables(saved(tmp_path, text + "7,5;0")).gen[0, Gen.PMAX]
    assert pmax == {"1.234": 1234, "1,234": 1.234}[written]


def test_a_table_borrows_the_decimal_mark_of_those_saved_like_it(tmp_path):
    units = "bus;pmin;pmax;c2;c1;c0\n10;0;9;0,02;1;0"
    network(tmp_path, units=units, buses="bus;load\n10;1.250\n20;0\n30;0\n40;0")
    assert read_tables(tmp_path).bus[0, Bus.PD] == 1250


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Pmin [MW];pmax_mw;c2 ($/MW²h);c1 in €/MWh;c0, $/h\n1;2;3;4;5", [1, 2, 3, 4, 5]),
        ("pmin (kW);pmax (GW);c2 ($/kW^2h);c1 ($/kWh);c0\n1;2;3;4;5", [1e-3, 2e3, 3e6, 4e3, 5]),
        ("pmin;pmax;c2;c1;c0\nkW;MW;-;$/MWh;$/h\n1;2;3;4;$5", [1e-3, 2, 3, 4, 5]),
        ("pmin,pmax,h2,h1,h0,Fuel cost (R/MBtu)\n1,2,3,4,5,2", [1, 2, 6, 8, 10]),
        ("500 kW sets, base case\npmin,pmax,c2,c1 (zł/kWh),c0\n1,2,3,4,5", [1, 2, 3, 4e3, 5]),
        ("# pmin,pmax,c2,c1,c0\n1,2,3,4,5\n# the end", [1, 2, 3, 4, 5]),
        (
            "pmin;pmax;h2 (MBtu/MW2h);h1 (Btu/kWh);h0 (MMBtu/h);Fuel price ($/MMBtu)\n"
            "1;2;3;9000;5;2",
            [1, 2, 6, 18, 10],
        ),
    ],
)
def test_units_of_measure_are_converted(tmp_path, text, expected):
    assert_allclose(unit_numbers(read_tables(saved(tmp_path, text))), [expected])


def test_branch_units_are_converted_and_ohms_refused(tmp_path):
    text = "From,To,R (%),X (p.u.),Rating (kVA),Tap,Shift (rad),Status\n10,20,2,.1,500,1.05,1,off"
    branch = read_tables(network(tmp_path, branches=text)).branch[0]
    assert_allclose(branch[:11], [10, 20, 0.02, 0.1, 0, 0.5, 0, 0, 1.05, 57.29578, 0])
    with pytest.raises(CaseError, match=r"branches\.csv, line 1: r is in 'ohm'"):
        read_tables(network(tmp_path, branches=text.replace("%", "ohm")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        ("a,b\n1,2", "needs a header with pmax"),
        ("bus,load\n1,2", "this is a buses table"),
        ("pmin,pmxa,c2,c1,c0\n1,2,3,4,5", "Is 'pmxa' meant to be pmax"),
        (HEADER + ",Staus\na,1,2,3,4,5,0", "'Staus' is unknown but looks like status"),
        (HEADER + ",Unit status\na,1,2,3,4,5,0", "looks like status"),
        (HEADER + ",P max\na,1,2,3,4,5,6", "both give pmax"),
        (HEADER + ",status\na,1,2,3,4,5,maybe", "line 2: status is 'maybe'"),
        (HEADER + ",status\na,1,2,3,4,5,0.5", "line 2: status is '0.5'"),
        (HEADER + ",h1\na,1,2,3,4,5,6", "Keep one set"),
        ("pmin,pmax,h2,h1,h0\n1,2,3,4,5", "no column fuel_price"),
        ("pmin,pmax,H1,H2,H3,fuel_price\n1,2,3,4,5,6", "numbered by their power"),
        ("pmin,pmax,h2,h1 (GJ/MWh),h0,fuel_price ($/MMBtu)\n1,2,3,4,5,6", "unit of fuel"),
        ("pmin,pmax,h2,h1 (Btu/kWh),h0,fuel_price\n1,2,3,4,5,6", "unit of fuel"),
        ("pmin,pmax,c2,c1 ($/MW²h),c0\n1,2,3,4,5", "c1 is in"),
        ("pmin,pmax (pu),c2,c1,c0\n1,2,3,4,5", "pmax is in 'pu'"),
        ("pmin,pmax %,c2,c1,c0\n1,2,3,4,5", "pmax is in '%'"),
        ("pmin,pmax (MW),c2,c1,c0\n1,2 kW,3,4,5", "but the header says 'MW'"),
        (f"All powers in kW\n{HEADER}\na,1,2,3,4,5", "the title speaks of kW"),
        (f"Potências em kW\n{HEADER}\na,1,2,3,4,5", "the column 'pmin' names no unit"),
        (f"Limits in p.u.\n{HEADER}\na,1,2,3,4,5", "the title speaks of p.u"),
        (f"{HEADER}\na,1,2,3,4,5\nNote: all in kW", "line 3: the title speaks of kW"),
        (HEADER + "\na,1,-,3,4,5", "pmax is '-'"),
        (HEADER + "\n\na,1,,3,4,5", "line 3: pmax is empty"),
        (HEADER + "\na,1,#DIV/0!,3,4,5", "a spreadsheet error"),
        (HEADER + "\na,1,2,NaN,4,5", "c2 is 'NaN'"),
        (HEADER + "\na,1,2,1e999,4,5", "must be finite"),
        (HEADER + "\na,1,2,0,02,4,5", "beyond the last column"),
        ("pmin;pmax;c2;c1;c0\n1;2;0,5;7.2;5", "other numbers here have a decimal comma"),
        ('pmin,pmax,c2,c1,c0,name\n1,2,3,4,5,"a\n1,2,3,4,5,b\n', "line 2: a quotation mark"),
    ],
)
def test_a_wrong_table_says_where_and_what(tmp_path, text, message):
    with pytest.raises(CaseError, match=r"units\.csv") as error:
        read_tables(saved(tmp_path, text))
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + ",owner,notes,#status\na,1,2,3,4,5,b,c,0", "ignored 'owner':"),
        ("pmin,pmax,c2,c1,c0,unit\n1,2,3,4,5,kW", "ignored 'unit'"),
        (HEADER + ",startup\na,1,2,3,4,5,6", "ignored 'startup'"),
        (HEADER + ",Pmax (MVAr)\na,1,2,3,4,5,6", "ignored 'Pmax"),
        (HEADER + ",fuel_price\na,1,2,3,4,5,6", "fuel_price is ignored"),
        (HEADER + "\na,1,2,3,4,5\nTotal,1,2,,,", "line 3: left out as a row of totals"),
        (HEADER + "\n# old,1,2,3,4,5", "is read as a name"),
        ("pmin,,pmax,c2,c1,c0\n1,9,2,3,4,5", "column 2 has no header"),
        ("pmin (kW),pmax (kW),c2,c1,c0\n1000,2000,3,4,5", "taken as per MW"),
    ],
)
def test_what_is_left_out_or_assumed_is_reported(tmp_path, text, message):
    with pytest.warns(EdpWarning, match=message):
        case = read_tables(saved(tmp_path, text))
    assert unit_numbers(case).tolist() == [[1, 2, 3, 4, 5]]


@pytest.mark.parametrize(
    "rows",
    [
        "a,1,20,3,4,5\nb,1,30,3,4,5\nPlant total (MW),2,50,6,8,10",
        "a,1,20,3,4,5\nb,1,30,3,4,5\n,2,50,6,8,10",
        "a,1,20,3,4,5\nb,1,30,3,4,5\nTotale,2,50,6,8,10\nAverage,1,25,3,4,5",
        "a,1,20,3,4,5\nSubtotal,1,20,3,4,5\nb,1,30,3,4,5\nSubtotal,1,30,3,4,5\nTotal,2,50,,,",
    ],
)
def test_totals_and_averages_do_not_become_units(tmp_path, rows):
    with pytest.warns(EdpWarning, match="left out as a row of totals"):
        assert read_tables(saved(tmp_path, f"{HEADER}\n{rows}")).unit_names == ("a", "b")


def test_units_named_like_summaries_are_kept(tmp_path):
    rows = "Total 1,1,20,3,4,5\nTotal 2,1,20,3,4,5\nPeak,1,20,3,4,5\nbig,3,60,9,12,15"
    assert len(read_tables(saved(tmp_path, f"{HEADER}\n{rows}")).gen) == 4


@pytest.mark.parametrize(
    "header",
    [
        "Name,Status,Limits,,Cost,,\n,,Pmin,Pmax,c2,c1,c0",
        "Unit,Status,Pmin,Pmax,Cost,,\n,,(MW),(MW),c2,c1,c0",
        "Generator,status,pmin,pmax,c2,c1,c0",
        "Voltages in pu\n,status,pmin,pmax,c2,c1,c0",
    ],
)
def test_a_header_may_have_two_tiers_and_another_word_for_name(tmp_path, header):
    case = read_tables(saved(tmp_path, f"{header}\ncoal,off,1,2,3,4,5"))
    assert (case.unit_names, case.gen[0, Gen.STATUS]) == (("coal",), 0)
    assert unit_numbers(case).tolist() == [[1, 2, 3, 4, 5]]


@pytest.mark.parametrize("title", ["Impedances in %", "r and x in pu on 10 MVA", "baseMVA,10"])
def test_a_title_that_rescales_impedances_is_refused(tmp_path, title):
    text = "\nfrom_bus,to_bus,r,x\n10,20,1,2"
    with pytest.raises(CaseError, match=r"branches\.csv, line 1: the title"):
        read_tables(network(tmp_path, branches=title + text))
    case = read_tables(network(tmp_path, branches="In pu, base 138 kV, 100 MVA base" + text))
    assert case.branch[0, Branch.X] == 2


def test_a_table_that_is_not_read_is_reported(tmp_path):
    rows = network_rows()
    with pytest.warns(EdpWarning, match="sheet transformers: not read.* to grid.xlsx, sheet bra"):
        assert_clean_network(read_tables(book(tmp_path, **rows, transformers=rows["branches"])))
    with pytest.warns(EdpWarning, match="stand at one bus. Ignored 'Barras'"):
        read_tables(book(tmp_path, units=UNITS, Barras=[["Barra", "Carga"], [1, 5]]))
    (tmp_path / "grid.xlsx").unlink()
    with pytest.warns(EdpWarning, match="hydro.csv: not read, though it looks like a units"):
        assert_clean_network(read_tables(network(tmp_path, hydro=HEADER + "\na,1,2,3,4,5")))


def test_names_stay_text(tmp_path):
    names = ("007", "=1+1", "NA", "1E5", "#1", "a, b", "Total")
    rows = [UNITS[0], *([name, 1, 2, 3, 4, 5] for name in names)]
    text = "\n".join(",".join(f'"{cell}"' for cell in row) for row in rows)
    assert read_tables(saved(tmp_path, text)).unit_names == names
    assert read_tables(book(tmp_path, units=rows)).unit_names == names


def test_status_words(tmp_path):
    words = ["1", "0.0", "ON", "off", "Yes", "não", "WAHR", "False", "In service"]
    text = HEADER + ",status\n" + "".join(f"a,1,2,3,4,5,{word}\n" for word in words)
    assert read_tables(saved(tmp_path, text)).gen[:, Gen.STATUS].tolist() == [1, 0] * 4 + [1]


def test_faults_between_tables_name_the_file_or_sheet_and_the_line(tmp_path):
    with pytest.raises(CaseError, match=r"branches\.csv, line 3: branch 1 ends at bus 41"):
        read_tables(network(tmp_path, branches="from_bus,to_bus,r,x\n\n10,41,0,1"))
    rows = network_rows()
    rows["buses"].append([20, 5])
    with pytest.raises(CaseError, match=r"grid\.xlsx, sheet buses, row 6: bus 20 is listed twice"):
        read_tables(book(tmp_path, **rows))


@pytest.mark.parametrize("table", ["units", "buses", "branches"])
def test_a_missing_table_is_named(tmp_path, table):
    (network(tmp_path) / f"{table}.csv").unlink()
    with pytest.raises(CaseError, match=f"no {table} table"):
        read_tables(tmp_path)


def test_a_network_needs_no_units_of_its_own_when_they_are_given(tmp_path):
    units, rows = CASES / "clean_tables" / "units.csv", network_rows()
    (network(tmp_path) / "units.csv").unlink()
    (tmp_path / "book").mkdir()
    for source in (tmp_path, book(tmp_path / "book", buses=rows["buses"], lines=rows["branches"])):
        case = read_case(source, units=units)
        assert (case.gen[:, Gen.BUS].tolist(), len(case.branch)) == ([10, 20, 40], 4)


def test_new_units_replace_those_of_a_network(tmp_path):
    old = replace(read_tables(CASES / "clean_tables"), _extras={"genfuel": ["ng"] * 3, "note": 1})
    path = saved(tmp_path, "name,bus,pmin,pmax,c2,c1,c0,status\nnew,30,1,2,3,4,5,False")
    frame = pd.read_csv(path)
    for units in (path, str(path), frame, frame.set_index("name"), frame.set_axis([7])):
        case = with_units(old, units)
        assert case.gen[:, [Gen.BUS, Gen.STATUS]].tolist() == [[30, 0]]
        assert unit_numbers(case).tolist() == [[1, 2, 3, 4, 5]]
        assert (case.unit_names, case._extras) == (("new",), {"note": 1})
        assert_array_equal(case.branch, old.branch)
    with pytest.raises(CaseError, match=r"DataFrame, row 1: unit 1 \(new\) stands at bus 31"):
        with_units(old, frame.assign(bus=31))
    with pytest.raises(CaseError, match="row 1: pmax is empty"):
        with_units(old, frame.assign(pmax=np.nan))
    with pytest.raises(CaseError, match="needs a column bus"):
        with_units(old, CASES / "three_units.csv")
    with pytest.raises(CaseError, match="a path or a pandas DataFrame"):
        with_units(old, 3)
