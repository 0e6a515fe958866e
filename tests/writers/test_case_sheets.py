"""A written workbook reads back as the case that was solved."""

import numpy as np
import openpyxl
import pytest
from grids import CASES
from numpy.testing import assert_allclose, assert_array_equal

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")

LABELS = {
    "bus_name": ["north", "007", "=1+1", "Total"],
    "gen_name": ["1E5", "", "NA"],
    "branch_name": ["a", "b", "c", "-d"],
    "genfuel": ["coal", "ng", "ng"],
    "text_ids": 1,
}


@pytest.fixture(scope="module")
def dispatch():
    ppc = edp.read_case(CASES / "clean.m").to_ppc() | LABELS | {"baseMVA": 100 / 3}
    ppc["bus"][1, 4] = 0.1 + 0.2  # a shunt that needs 17 digits
    ppc["branch"][0, 11:13] = -20, 25
    ppc["gen"][0, 8] = np.inf
    ppc["gencost"] = np.pad(ppc["gencost"], ((0, 0), (0, 3)))
    ppc["gencost"][1] = 1, 0, 0, 3, 0, 0, 50, 900, 300, 7000
    ppc["dcline"] = [[10, 30, 1, 0, 0, 0, 0, 1, 1, 0, 20, 0, 0, 0, 0, 0.5, 0.01]]
    ppc["dclinecost"] = [[2, 0, 0, 2, 1 / 3, 0]]
    changes = {"load": 200 / 0.9, "cost_scale": 1.1, "branch_on": [True, True, True, False]}
    return edp.Solver(ppc).solve(**changes)


@pytest.fixture
def path(dispatch, tmp_path):
    dispatch.write(tmp_path / "out.xlsx")
    return tmp_path / "out.xlsx"


def edit(path, title, header, value):
    book = openpyxl.load_workbook(path)
    column = next(cells for cells in book[title].columns if cells[0].value == header)
    column[-1].value = value
    book.save(path)


def test_it_holds_what_a_written_m_file_holds(dispatch, path):
    dispatch.write(path.with_suffix(".m"))
    back, expected = (edp.read_case(p).to_ppc() for p in (path, path.with_suffix(".m")))
    assert {key: back[key] for key in LABELS} == LABELS
    for table in ("bus", "gen", "branch", "dcline"):
        assert_allclose(back[table], expected[table], rtol=1e-15)
    for key in ("baseMVA", "gencost", "dclinecost"):
        assert_array_equal(back[key], expected[key])
    assert_array_equal(back["bus"][:, :5], expected["bus"][:, :5])
    assert edp.solve(path).cost == pytest.approx(dispatch.cost, rel=1e-9)


def test_units_alone_keep_their_load(tmp_path):
    edp.solve(CASES / "linear_costs.csv", load=200).write(tmp_path / "out.xlsx")
    assert edp.solve(tmp_path / "out.xlsx").cost == pytest.approx(4040)


def test_an_edit_of_the_case_is_read(path):
    edit(path, "mpc.gen", "Pmax", 77)
    assert edp.read_case(path).gen[-1, 8] == 77


@pytest.mark.parametrize(
    ("title", "header"),
    [("units", "pmax"), ("buses", "load"), ("branches", "rating"), ("dclines", "status")],
)
def test_an_edit_of_the_results_is_reported(path, title, header):
    edit(path, title, header, 77)
    with pytest.warns(edp.EdpWarning, match=f"sheet {title}: .* the edits are not read"):
        edp.read_case(path)


def test_results_alone_are_refused(dispatch, path):
    book = openpyxl.load_workbook(path)
    for title in book.sheetnames:
        if title.startswith("mpc."):
            del book[title]
    book.save(path)
    dispatch.write(path.with_suffix(".csv"))
    for source in (path, path.with_suffix(".csv")):
        with pytest.raises(edp.CaseError, match=r"results of a dispatch.*write it again"):
            edp.read_case(source)
