"""A header is read for what it says, and one that could change the answer is not passed over."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from grids import CASES
from numpy.testing import assert_allclose, assert_array_equal
from tabular import book, saved, unit_numbers

import edpfast as edp
from edpfast.case.columns import Branch, Bus, Cost

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")

TABLES = {
    "units": {"name": ["coal", "gas"], "bus": [1, 2], "pmax": 200, "c1": [10, 50]},
    "buses": {"bus": [1, 2], "load": [0, 100]},
    "branches": {"from_bus": [1], "to_bus": 2, "r": 0, "x": 0.1},
    "storage": {"bus": [2], "power": 20, "energy": 40},
    "reserves": {"name": ["spin"], "requirement": 30},
    "constraints": {"name": ["cap"], "unit": "coal", "upper": 90},
}
BRANCH_HEADERS = "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX"
BLOCKS = {"name": "steam", "segment": [1, 2, 3], "pmin": [50, 100, 150], "pmax": [100, 150, 200]}


def read(title, columns, without=None):
    table = {header: cells for header, cells in TABLES[title].items() if header != without}
    return edp.read_case(TABLES | {title: table | columns})


def refusal(*arguments):
    with pytest.raises(edp.CaseError) as error:
        read(*arguments)
    return str(error.value)


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Cost per MWh", 20),
        ("marginal_cost_per_kwh", 0.02),
        ("Price/kWh", 0.02),
        ("c1/MWh", 20),
        ("price_eur_mwh", 20),
        ("cost_usd_kwh", 0.02),
        ("CostPerMWh", 20),
        ("Cost per kWh (EUR)", 0.02),
        ("$/MWh cost", 20),
    ],
)
def test_a_price_needs_no_currency(header, value):
    assert_allclose(unit_numbers(read("units", {header: value}, "c1"))[:, 3], 20)


def test_a_renamed_header_keeps_its_per_kwh():
    case = edp.read_case({"pmax": [9], "Tarif per kWh": 0.02}, columns={"Tarif per kWh": "c1"})
    assert_allclose(unit_numbers(case)[0, 3], 20)


@pytest.mark.parametrize(
    ("header", "value"),
    [("MW Load", 70), ("kW_demand", 7e4), ("LoadkW", 7e4), ("Load/MW", 70), ("Bus kW Load", 7e4)],
)
def test_a_unit_of_measure_may_stand_anywhere_in_a_header(header, value):
    assert_allclose(read("buses", {header: value}, "load").bus[:, Bus.PD], 70)


@pytest.mark.parametrize("header", ["Capacity", "Pmax", "MVA Rating", "Max MW Flow", "s_nom"])
def test_the_usual_words_for_a_rating_are_read(header):
    assert read("branches", {header: 80}).branch[0, Branch.RATE_A] == 80


def test_a_capacity_of_zero_is_said_to_be_no_limit():
    with pytest.warns(edp.EdpWarning, match="'Capacity' is 0, which is read as no limit"):
        read("branches", {"Capacity": 0})


@pytest.mark.parametrize(
    "columns",
    [
        {"heat rate": 10, "fuel price": 3, "no-load cost": 200},
        {"h1": 10, "fuel_price": 3, "fixed cost ($/h)": 200},
        {"h1": 10, "h0": 50, "fuel_price": 3, "c0": 50},
        {"h1": 9, "Fuel_Cost_per_MMBtu": 3, "Var_OM_Cost_per_MWh": 3, "c0": 200},
    ],
)
def test_a_no_load_cost_in_money_adds_to_the_cost_of_fuel(columns):
    assert_allclose(unit_numbers(read("units", columns, "c1"))[0, 2:], [0, 30, 200])


@pytest.mark.parametrize(
    "columns",
    [
        {"price": [20, 25, 30], "no-load cost": 500},
        {"price": [20, 25, 30], "Fixed cost": [500, 0, 0]},
        {"c1": [20, 25, 30], "c0": [500, None, None]},
        {"h1": [10, 12.5, 15], "fuel_price": 2, "h0": [250, None, None]},
    ],
)
def test_offer_blocks_pay_their_no_load_cost_once(columns):
    points = edp.read_case(BLOCKS | columns).gencost[0, Cost.FIRST :]
    assert_allclose(points, [50, 1500, 100, 2500, 150, 3750, 200, 5250])


def test_segments_that_may_be_meant_as_blocks_are_pointed_out():
    with pytest.warns(edp.EdpWarning, match="For offer blocks, fill in c0 in its first row only"):
        edp.read_case(BLOCKS | {"c1": [20, 25, 30], "c0": 500})
    with pytest.raises(edp.CaseError, match="row 2: c0 is empty"):
        edp.read_case(BLOCKS | {"c1": [20, 25, 30], "c0": [500, None, 7]})


@pytest.mark.parametrize(
    ("title", "header", "value", "meaning"),
    [
        ("units", "Active", [True, False], "status"),
        ("units", "Minimum (%)", 40, None),
        ("buses", "Gs", 2, None),
        ("branches", "Transfer limit", 80, "rating"),
        ("branches", "max_i_ka", 0.4, None),
        ("branches", "n_circuits", 2, None),
        ("branches", "num_parallel", 2, None),
        ("storage", "Charge (MW)", 5, "charge_power"),
        ("storage", "storage_initial", 8, "initial"),
        ("storage", "initial_fraction", 0.5, None),
        ("storage", "soc_percent", 10, None),
        ("storage", "RTE", 0.81, None),
        ("storage", "DoD", 0.8, None),
        ("reserves", "Generators", "coal", "units"),
        ("reserves", "Down", "yes", None),
        ("constraints", "Emission rate", 0.9, "weight"),
    ],
)
def test_a_column_that_matters_is_refused_and_offered_only_a_likely_meaning(
    title, header, value, meaning
):
    offered = refusal(title, {header: value}).split(f'--column "{header}=')[1:]
    assert [text.partition('"')[0] for text in offered] == [meaning, "#"][meaning is None :]


@pytest.mark.parametrize(
    ("title", "header", "value"),
    [
        ("units", "Active", True),
        ("units", "State", "TX"),
        ("units", "Initial state", [1, 0]),
        ("units", "AGC on", [1, 0]),
        ("units", "Turbine count", 40),
        ("buses", "MVAR Load", 10),
        ("buses", "MVA Load", 10),
        ("buses", "Gs", "0.0"),
        ("branches", "circuits", "1.0"),
        ("branches", "Parallel ID", 2),
        ("branches", "Capacitance", 12),
        ("branches", "Max temp", 80),
        ("branches", "Angle limit", 30),
        ("branches", "s_max_pu", 1),
        ("branches", "Tower count", 30),
        ("branches", "Loss ratio", 0.02),
        ("storage", "RTE", "100%"),
        ("storage", "Quantity", 1),
        ("storage", "End of life", 2040),
        ("storage", "Startup time", 1),
        ("reserves", "Reserve direction", "Raise"),
        ("constraints", "Shadow price", 3),
        ("branches", "circuits", 1),
        ("branches", "Circuit", 2),
        ("branches", "Max angle", 30),
        ("branches", "X/R ratio", 8),
        ("storage", "Capital cost", 300),
        ("storage", "Nominal voltage", 20),
    ],
)
def test_a_column_that_changes_nothing_costs_only_a_warning(title, header, value):
    with pytest.warns(edp.EdpWarning, match=f"ignored '{header}'"):
        read(title, {header: value})


def test_a_plants_count_of_units_is_pointed_out_and_multiplies_nothing():
    with pytest.warns(edp.EdpWarning, match="'Number of units'. A row's pmax is not multiplied"):
        assert_array_equal(unit_numbers(read("units", {"Number of units": 3}))[:, 1], 200)


@pytest.mark.parametrize(
    ("title", "missing", "header"),
    [
        ("units", "pmax", "Qmax"),
        ("units", "c1", "Cost per hour"),
        ("buses", "load", "MVAR Load"),
        ("buses", "load", "v_nom"),
        ("branches", "x", "x_ohm_per_km"),
    ],
)
def test_a_missing_column_is_not_sought_in_one_of_another_quantity(title, missing, header):
    assert "--column" not in refusal(title, {header: 2}, missing)


@pytest.mark.parametrize(
    ("title", "columns"),
    [
        ("units", {"Min_Power": [0.4, 0]}),
        ("units", {"Ramp_Up": [0.6, 1]}),
        ("storage", {"initial": 0.5}),
        ("reserves", {"requirement": 0.05}),
    ],
)
def test_shares_are_pointed_out_unless_the_header_names_a_unit(title, columns):
    with pytest.warns(edp.EdpWarning, match="looks like shares"):
        read(title, columns)
    ((header, values),) = columns.items()
    read(title, {f"{header} ({'MWh' if title == 'storage' else 'MW'})": values}, header)


def test_small_numbers_beside_small_units_are_megawatts():
    assert unit_numbers(read("units", {"pmax": 2, "pmin": 0.4}))[0, 0] == 0.4


@pytest.mark.parametrize("convert", [pd.DataFrame, pa.Table.from_pandas])
def test_matpowers_columns_go_by_their_names_in_any_order(convert):
    ppc = edp.read_case(CASES / "clean.m").to_ppc()
    frame = pd.DataFrame(ppc["branch"], columns=BRANCH_HEADERS.split())
    for columns in (frame.columns[::-1], np.roll(frame.columns, 3)):
        case = edp.read_case(ppc | {"branch": convert(frame[columns])})
        assert_array_equal(case.branch, ppc["branch"])


def test_columns_under_other_names_go_by_position():
    ppc = edp.read_case(CASES / "clean.m").to_ppc()
    frame = pd.DataFrame(ppc["branch"]).add_prefix("column ")
    assert_array_equal(edp.read_case(ppc | {"branch": frame}).branch, ppc["branch"])


def test_a_pyarrow_table_is_read_as_a_dataframe_is():
    assert_array_equal(
        unit_numbers(edp.read_case(pa.table({"c1": [3], "pmax": [9]}))), [[0, 9, 0, 3, 0]]
    )


def test_krons_table_takes_the_units_names_in_any_case():
    units = {"name": ["old coal", "gas"], "pmax": 9, "c1": 1}
    b = pd.DataFrame(np.diag([0.2, 0.1]), ["Gas", "Old Coal"], ["GAS", "old\u00a0coal"])
    case = edp.read_case(units, losses={"B": b, "base_mva": 1})
    assert_allclose(case._nonconvex["gen_losses"], np.diag([0.1, 0.2, 0]))


def test_krons_table_may_end_in_a_column_of_notes(tmp_path):
    path = saved(tmp_path, "term,1,Notes\n1,0.1,measured\nbase_mva,1,per MW", "losses.csv")
    case = edp.read_case({"pmax": [9], "c1": 1}, losses=path)
    assert_allclose(case._nonconvex["gen_losses"], np.diag([0.1, 0]))


def test_a_workbook_of_pypsas_is_said_to_be_one(tmp_path):
    sheets = {"network": [["name", "pypsa_version"]], "snapshots": [["snapshot"], ["now"]]}
    path = book(tmp_path, **sheets, buses=[["name", "v_nom"], ["a", 380]])
    with pytest.raises(edp.CaseError, match=r"PyPSA network. Load it with pypsa.Network\("):
        edp.read_case(path)


def test_pandapowers_files_are_pointed_to_its_own_loaders(tmp_path):
    sheets = {"parameters": [["name", "f_hz"]], "dtypes": [["element", "column", "dtype"]]}
    workbook = book(tmp_path, **sheets, bus=[["name", "vn_kv"], ["a", 380]])
    for path, loader in (workbook, "from_excel"), (saved(tmp_path, "{}", "net.json"), "from_json"):
        with pytest.raises(edp.CaseError, match=f"pandapower.*{loader}"):
            edp.read_case(path)
