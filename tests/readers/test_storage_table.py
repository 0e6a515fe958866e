"""The storage table, and PowerModels' mpc.storage."""

import numpy as np
import pandas as pd
import pytest
from grids import CASES
from numpy.testing import assert_equal
from round_trips import WAYS, and_back
from tabular import book, network, network_rows, saved

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")

CLEAN = CASES / "clean.m"
STORES = {"name": ["cell", "lake"], "bus": [30, 10], "power": [50, 20], "energy": [200, 900]}
FULL = STORES | {
    "charge_power": [40, 0],
    "eff_charge": [0.1 + 0.2, 1],
    "eff_discharge": [0.9, 0.8],
    "self_discharge": [0.01, 0],
    "initial": [10, 800],
    "final": [20, 0],
    "cyclic": [True, False],
    "inflow": [0, 7],
    "cost": [1.5, 0],
    "min_energy": [0.1, 100],
    "final_value": [0, 31.5],
    "spill_cost": [0, 2],
}
POWERMODELS = [30, 0, 0, 20, 100, 50, 70, 0.8, 0.9, 60, -50, 70, 0, 0.1, 0, 0, 1]


def stores(source=CLEAN, **options):
    return vars(edp.read_case(source, **options)._storage)


def test_defaults_fill_absent_columns_and_empty_cells():
    found = stores(storage=STORES | {"initial": [None, 300], "cyclic": ["yes", None]})
    expected = {"names": ("cell", "lake"), "bus": [2, 0], "power": [50, 20], "energy": [200, 900]}
    expected |= {"charge_power": [50, 20], "initial": [100, 300], "final": [100, 300]}
    expected |= {"eff_charge": 1, "eff_discharge": 1, "cyclic": [True, False]}
    expected |= {
        "unlimited": None,
        "levels": None,
        "min_energy": 0,
        "final_value": 0,
        "spill_cost": 0,
    }
    assert_equal(found, expected | {"self_discharge": 0, "inflow": 0, "inflows": None, "cost": 0})


def test_every_source_gives_the_same_stores(tmp_path):
    frame, expected = pd.DataFrame(FULL), stores(storage=FULL)
    folder = network(tmp_path, storage=frame.to_csv(index=False))
    in_memory = {path.stem: pd.read_csv(path) for path in folder.iterdir()} | {"storage": frame}
    assert_equal(stores(storage=frame.set_index("name")), expected)
    assert_equal(stores(storage=folder / "storage.csv"), expected)
    assert_equal(stores(folder), expected)
    assert_equal(stores(in_memory), expected)
    rows = [line.split(",") for line in frame.to_csv(index=False).splitlines()]
    assert_equal(stores(book(tmp_path, **network_rows(), Storage=rows)), expected)


def test_units_of_measure_are_converted():
    table = {"bus": 10, "Power (kW)": 500, "Energy (kWh)": 2000, "Charge efficiency (%)": 90}
    found = stores(storage=table)
    assert_equal([found[k] for k in ("power", "energy", "eff_charge")], [[0.5], [2], [0.9]])


def test_hours_stand_in_for_energy():
    table = {"bus": [10, 30], "power": [50, 20], "min_energy": [0, 20]}
    found = stores(storage=table | {"Duration (min)": [30, 240]})
    assert_equal([found["energy"], found["initial"]], [[25, 80], [12.5, 50]])
    assert_equal(stores(storage=table | {"max_hours": 2})["energy"], [100, 40])  # as in PyPSA
    mixed = stores(storage=table | {"hours": [2, None], "energy": [None, 70]})
    assert_equal(mixed["energy"], [100, 70])
    with pytest.raises(edp.CaseError, match=r"no column energy.*or hours"):
        stores(storage=table)
    with pytest.raises(edp.CaseError, match=r"row 2.*'long'"):
        stores(storage=table | {"hours": [2, "long"]})


@pytest.mark.parametrize(("hours", "message"), [(5, "but its hours make 100"), ("long", "ignored")])
def test_energy_wins_over_hours_that_disagree(hours, message):
    with pytest.warns(edp.EdpWarning, match=message):
        assert_equal(stores(storage=STORES | {"hours": [4, hours]})["energy"], [200, 900])


def test_a_table_without_rows_removes_the_stores():
    case = edp.read_case(CLEAN, storage=STORES)
    assert edp.read_case(case, storage=pd.DataFrame(STORES)[:0])._storage is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"eff_charge": [1, 90]}, "has 90 as its eff_charge"),
        ({"eff_discharge": [1, 0]}, "has 0 as its eff_discharge"),
        ({"initial": [0, 901]}, "has 901 as its initial.*900 MWh"),
        ({"final": [0, -1]}, "has -1 as its final"),
        ({"power": [1, np.inf]}, "has inf as its power"),
        ({"self_discharge": [0, 1]}, "has 1 as its self_discharge"),
        ({"min_energy": [0, 901]}, "has 901 as its min_energy.*900 MWh"),
        ({"min_energy": [0, -2]}, "has -2 as its min_energy"),
        ({"min_energy": [0, 50], "initial": [0, 40]}, "has 40 as its initial.*min_energy of 50"),
        ({"spill_cost": [0, -2]}, "has -2 as its spill_cost"),
        ({"final_value": [0, np.inf]}, "has inf as its final_value"),
        ({"energy": [200, None]}, "has neither an energy nor hours"),
        ({"energy": [200, None], "hours": [None, -1]}, "has -1 as its hours"),
        ({"bus": [10, 99]}, "stands at bus 99"),
    ],
)
def test_bad_data_names_the_store(change, message):
    with pytest.raises(edp.CaseError, match=rf"row 2: store 2 \(lake\) {message}"):
        stores(storage=STORES | change)


def test_an_unread_efficiency_is_refused():
    with pytest.raises(edp.CaseError, match="'Round trip efficiency' is unknown"):
        stores(storage=STORES | {"Round trip efficiency": 0.85})


def test_a_file_of_that_name_in_another_layout_is_passed_over(tmp_path):
    saved(network(tmp_path), "GEN UID,Max Volume GWh\nCSP,1.2\n", "storage.csv")
    with pytest.warns(edp.EdpWarning, match="storage.csv: not read"):
        assert edp.read_case(tmp_path)._storage is None


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("table", [FULL, {"bus": 20, "power": 1, "energy": 2}])
def test_stores_come_back(way, table, tmp_path):
    case = edp.read_case(CLEAN, storage=table)
    assert_equal(vars(and_back(case, way, tmp_path)._storage), vars(case._storage))


def test_powermodels_columns():
    found = stores(
        edp.read_case(CLEAN).to_ppc() | {"storage": [POWERMODELS, [*POWERMODELS[:-1], 0]]}
    )
    expected = {"bus": 2, "initial": 20, "energy": 100, "eff_charge": 0.8, "eff_discharge": 0.9}
    expected |= {"charge_power": [50, 0], "power": [60, 0]}  # within the thermal rating
    assert_equal({name: found[name] for name in expected}, expected)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [(12, 0.1, "resistance"), (14, 1, "standby loss"), (0, 5, "bus 5"), (3, np.nan, "NaN")],
)
def test_powermodels_data_that_is_refused(column, value, message):
    ppc = edp.read_case(CLEAN).to_ppc() | {"storage": np.array([POWERMODELS])}
    ppc["storage"][0, column] = value
    with pytest.raises(edp.CaseError, match=f"storage: store 1 .*{message}"):
        edp.read_case(ppc)


@pytest.mark.parametrize("empty", [[], (), {}, pd.DataFrame()])
def test_an_empty_table_means_no_stores(empty):
    assert edp.read_case(edp.read_case(CLEAN, storage=STORES), storage=empty)._storage is None
