"""Users' own headers, through `columns=`."""

import pytest

import edpfast as edp
from edpfast.readers.sheets.renames import Renames

OWN = {"Floor": "pmin", "Size (kW)": "pmax", "a": "c2", "b": "c1 ($/kWh)", "c": "c0"}


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "units.csv"
    path.write_text("Floor,Size (kW),a,b,c\n10,200000,0.01,0.02,5\n")
    return path


def test_a_unit_comes_from_the_target_or_else_from_the_header(table):
    case = edp.read_case(table, columns=OWN)
    assert case.gen[0, 8:10].tolist() == [200, 10]
    assert case.gencost[0, 4:].tolist() == [0.01, 20, 5]


def test_a_key_that_matches_no_header_is_refused(table):
    with pytest.raises(edp.CaseError, match=r'--column "flor=status".*Did you mean .Floor'):
        edp.read_case(table, columns=OWN | {"flor": "status"})
    with pytest.raises(edp.CaseError, match="No table with headers"):
        edp.read_case("silva14", columns=OWN)


def test_shared_renames_are_checked_by_their_owner(table):
    renames = Renames(OWN | {"PJME_MW": "total"})
    edp.read_case(table, columns=renames)
    with pytest.raises(edp.CaseError, match="PJME_MW"):
        renames.check()


@pytest.mark.parametrize("columns", [["a"], {"a": None}, {"": "c2"}, {"a": "c2", "a ": "c0"}])
def test_a_malformed_mapping_is_refused(table, columns):
    with pytest.raises(edp.CaseError, match=r"^columns "):
        edp.read_case(table, columns=columns)
