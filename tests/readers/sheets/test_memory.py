"""Tables in memory, text ids, and the labels that a case carries."""

import contextlib
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edpfast as edp
from edpfast.readers.sheets import sources

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")

UNITS = {"name": ["007", "=1+1"], "pmax": [100, 200], "c1": [10, 30], "fuel": ["wind", "gas"]}
NETWORK = {
    "units": UNITS | {"bus": ["north", "1A"]},
    "buses": {"bus": ["north", "1A", "007"], "load": [0, 50, 70]},
    "branches": {
        "name": ["main", "spur"],
        "from": ["north", "1A"],
        "to": ["1A", "007"],
        "r": 0,
        "x": 0.1,
        "rating": [80, None],
    },
}


def labels(case):
    return case.bus_names, case._text_ids, case.unit_names, case.unit_fuels, case.branch_names


LABELS = (("north", "1A", "007"), True, ("007", "=1+1"), ("wind", "gas"), ("main", "spur"))
FRAME = pd.DataFrame(UNITS)


@pytest.mark.parametrize(
    "table",
    [
        UNITS,
        {header: np.array(cells) for header, cells in UNITS.items()},
        FRAME,
        FRAME.set_index("name").rename_axis(None),
        FRAME.to_dict(),
        FRAME.to_dict("records"),
        {"units": FRAME},
    ],
)
def test_a_table_in_memory_is_a_units_table(table):
    case = edp.read_case(table)
    assert repr(case) == "<Case 'case': 1 bus, 2 units, 0 branches, 0 MW of load>"
    assert edp.solve(table, load=150).cost == pytest.approx(100 * 10 + 50 * 30)
    assert labels(edp.read_case(case, units=table))[2:4] == LABELS[2:4]


def test_a_network_with_text_ids_reads_alike_from_memory_and_from_files(tmp_path):
    for name, table in NETWORK.items():
        pd.DataFrame(table).to_csv(tmp_path / f"{name}.csv", index=False)
    for source in (NETWORK, tmp_path, NETWORK | {"buses": tmp_path / "buses.csv"}):
        case = edp.read_case(source)
        assert labels(case) == LABELS
        assert edp.solve(case).cost == pytest.approx(80 * 10 + 40 * 30)
    assert (case._label("bus", 1), case._label("branch", 1)) == ("bus 1A", "branch 2 (spur)")


def test_labels_survive_every_round_trip(tmp_path):
    case = edp.read_case(NETWORK)
    for name in ("out.m", "out.mat"):
        edp.solve(case).write(tmp_path / name)
    for source in (case.to_ppc(), pickle.loads(pickle.dumps(case)), *tmp_path.iterdir()):
        assert labels(edp.read_case(source)) == LABELS


def test_fuels_follow_the_units():
    ppc = edp.read_case(NETWORK).to_ppc()
    ppc["gen"][1, 1] = 40
    assert edp.with_uniform_units(ppc).unit_fuels == ("gas",)
    case = edp.read_case(ppc, units={"bus": "007", "pmax": 9, "c1": 1})
    assert (case.gen[0, 0], case.unit_fuels, case.branch_names) == (3, None, LABELS[4])


def test_a_numbered_bus_may_go_by_its_name():
    buses = {"bus": [5, 6, 7], "name": ["north", "1A", "west"], "load": 0}
    case = edp.read_case(NETWORK | {"buses": buses})
    assert (case.branch[:, :2].tolist(), case._text_ids) == ([[5, 6], [6, 7]], False)


def test_an_index_of_text_gives_the_ids():
    buses = pd.DataFrame({"load": [0, 50, 70]}, index=LABELS[0])
    assert labels(edp.read_case(NETWORK | {"buses": buses})) == LABELS


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"units": UNITS | {"bus": "North"}}, "row 1: bus is 'North'.*Did you mean 'north'"),
        ({"units": UNITS | {"bus": 1}}, "bus is '1', which is not in the bus table"),
        ({"buses": {"bus": ["a", "a"], "load": 0}}, "row 2: bus 'a' is listed twice"),
        ({"buses": {"bus": ["a", None], "load": 0}}, "row 2: bus is ''"),
        ({"buses": {"bus": [1, 2], "name": "north", "load": 0}}, "name of several buses"),
        ({"units": UNITS | {"bus": [1, 2, 3]}}, "'fuel' has 2 and 'bus' has 3"),
        ({"units": [[1, 2]]}, "a table is a path"),
        ({"transformers": NETWORK["branches"]}, "'transformers', which would not be read"),
        ({"baseMVA": 10}, "'baseMVA'"),
    ],
)
def test_a_wrong_network_is_refused(change, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.read_case(NETWORK | change)


@pytest.mark.parametrize("table", [UNITS, FRAME])
def test_the_limit_on_cells_holds_in_memory(table, monkeypatch):
    monkeypatch.setattr(sources, "MAX_CELLS", 7)
    with pytest.raises(edp.CaseError, match="over the limit"):
        edp.read_case(table)


cells = st.sampled_from([None, "", "#N/A", "x", 10**400, 1j, b"1", True, pd.NaT, np.inf, -1, 0.5])
junk = st.recursive(
    cells, lambda c: st.lists(c, max_size=3) | st.dictionaries(cells, c, max_size=2)
)


@given(name=st.sampled_from(list(NETWORK)), at=st.integers(0, 6), value=junk, alone=st.booleans())
def test_a_damaged_table_gives_a_case_or_a_case_error(name, at, value, alone):
    headers = list(NETWORK[name])
    table = NETWORK[name] | {headers[at]: value} if at < len(headers) else value
    with contextlib.suppress(edp.CaseError), warnings.catch_warnings(action="ignore"):
        edp.read_case(NETWORK, units=table) if alone else edp.read_case(NETWORK | {name: table})
