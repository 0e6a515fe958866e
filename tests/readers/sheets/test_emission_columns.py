"""Emission rates in a units table. The expected values are worked out by hand."""

import pytest
from grids import TESTS
from numpy.testing import assert_allclose
from round_trips import WAYS, and_back

import edpfast as edp

POUND, MMBTU = 0.45359237e-3, 1.05505585262  # in t, and in GJ
COSTS = {"name": ["coal", "gas"], "pmax": [100, 100], "c1": [20, 40]}
HEAT = {"name": ["coal", "gas"], "pmax": [100, 100], "fuel_price": [2, 5]}
# Coal burns 50 MMBtu/h, and 8 a MWh up to 60 MW, and 11 beyond.
BLOCKS = {
    "name": ["coal", "coal", "gas"],
    "segment": [1, 2, 1],
    "pmin": [0, 60, 0],
    "pmax": [60, 100, 100],
    "h1": [8, 11, 7],
    "h0": [50, None, 0],
    "fuel_price": [2, 2, 5],
    "co2 (t/MMBtu)": [0.1, None, 0.05],
}


def emissions(table, load=150, **options):
    """Coal gives 100 MW of the 150."""
    return edp.solve(table, load=load, **options).emissions


@pytest.mark.parametrize(
    ("header", "size"),
    [
        ("e1", 1),
        ("co2", 1),
        ("Emission rate", 1),
        ("CO₂ intensity [tCO2/MWh]", 1),
        ("co2_kg_per_mwh", 1e-3),
        ("Carbon intensity (gCO2e/kWh)", 1e-3),
        ("CO2 emissions, lb/MWh", POUND),
        ("Emission factor (tonnes/MWhe)", 1),
        ("co2 (short tons/MWh)", 2000 * POUND),
        ("co2 (metric tons/MWh)", 1),
    ],
)
def test_a_rate_per_mwh_is_read_in_its_unit(header, size):
    assert_allclose(emissions(COSTS | {header: [0.9, 0.4]}), [90 * size, 20 * size])


def test_a_curve_counts_its_constant_only_while_the_unit_runs():
    table = COSTS | {"e2 (kg/MW²h)": [2, 1], "e1 (kg/MWh)": [-100, None], "e0 (kg/h)": [500, 700]}
    assert_allclose(emissions(table), [10.5, 3.2])
    assert_allclose(emissions(table, 50), [0.5, 0.7])
    assert_allclose(emissions(table, 50, unit_on={"gas": 0}), [0.5, 0])


@pytest.mark.parametrize(
    ("table", "burnt"),
    [
        (HEAT | {"h1": [10, 7]}, [1000, 350]),
        (HEAT | {"h2": [0.01, 0.02], "h1": [9, 6], "h0": [80, 30]}, [1080, 380]),
        (COSTS | {"Heat rate (Btu/kWh)": [10_000, 7000]}, [1000, 350]),
        (HEAT | {"h1 (GJ/MWh)": [10, 7]}, [1000 / MMBTU, 350 / MMBTU]),
    ],
)
def test_a_rate_per_mmbtu_follows_the_heat_curve(table, burnt):
    rates = {"CO2 (lb/MMBtu)": [210, 118]}
    assert_allclose(emissions(table | rates), [burnt[0] * 210 * POUND, burnt[1] * 118 * POUND])


@pytest.mark.parametrize(("load", "burnt"), [(30, 290), (60, 530), (80, 750)])
def test_a_rate_per_mmbtu_follows_incremental_heat_rates(load, burnt):
    assert_allclose(emissions(BLOCKS, load), [0.1 * burnt, 0])


def test_each_fuel_of_a_unit_emits_at_its_own_rate():
    table = {"name": ["dual"] * 2, "segment": [1, 2], "pmin": [0, 50], "pmax": [50, 100]}
    table |= {"fuel": ["gas", "oil"], "c1": [30, 25], "c0": [0, 400], "co2": [0.4, 0.8]}
    assert_allclose([emissions(table, load)[0] for load in (40, 70)], [16, 56])


@pytest.mark.parametrize("way", WAYS)
def test_curves_are_read_back_whole(tmp_path, way):
    units = BLOCKS | {"e2": [None, None, 0.001], "bus": [1] * 3}
    case = edp.read_case({"units": units, "buses": {"bus": [1], "load": [150]}})
    assert_allclose(emissions(and_back(case, way, tmp_path)), [97, 17.5 + 2.5])


def test_the_papers_units_keep_their_emission_curves():
    ppc = edp.read_case({k: cells[2:] + cells[:2] for k, cells in BLOCKS.items()}).to_ppc()
    ppc["gen"][:, 1] = 0, 80  # only coal has an output, and stays
    assert_allclose(emissions(edp.with_uniform_units(ppc), 80), [75])


def test_of_the_gases_of_rts_gmlc_co2_is_read_unless_another_is_renamed():
    path, columns = TESTS / "cases" / "rts_units" / "gen.csv", {"HR_avg_0": "h1 (Btu/kWh)"}
    for more, rate in (({}, 160), ({"Emissions CH4 Lbs/MMBTU": "e1"}, 0.002)):
        with pytest.warns(edp.EdpWarning, match="ignored 'Gen ID'"):
            case = edp.read_case(path, columns=columns | more)
        assert case.to_ppc()["gen_columns"]["e1"][0] == pytest.approx(13.114 * rate * POUND)


def test_rates_may_be_the_only_numbers_that_show_the_decimal_mark(tmp_path):
    (tmp_path / "units.csv").write_text("pmax;c1;co2\n100;20;1,125\n100;40;0,425\n")
    assert_allclose(emissions(tmp_path / "units.csv"), [112.5, 21.25])


def test_a_row_of_totals_under_segments_is_left_out():
    total = {"name": "Total", "pmax": 260}
    with pytest.warns(edp.EdpWarning, match="row of totals"):
        found = emissions({k: [*cells, total.get(k)] for k, cells in BLOCKS.items()})
    assert_allclose(found, [97, 17.5])


def test_a_renamed_gas_keeps_the_unit_in_its_header():
    found = emissions(COSTS | {"NOx (lb/MWh)": [2, 1]}, columns={"NOx (lb/MWh)": "e1"})
    assert_allclose(found, [200 * POUND, 50 * POUND])


def test_a_ton_is_metric_with_a_warning():
    with pytest.warns(edp.EdpWarning, match="taken as in metric tons"):
        assert_allclose(emissions(COSTS | {"CO2 (tons/MWh)": [0.9, 0.4]}), [90, 20])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"co2": [900, 400]}, "names no unit, and 900 t/MWh is too much"),
        ({"co2 (lb/MMBtu)": [210, 118]}, "there is no heat rate"),
        ({"co2 (lb/MMBtu)": [210, 118], "heat rate": [10_000, 7000]}, "'heat rate' names no unit"),
        ({"co2 (lb/MMBtu)": [210, 118], "heat rate": [10, None]}, "h1 is empty"),
        ({"co2 (kg/l)": [2, 2], "heat rate (GJ/MWh)": [10, 7]}, "heat curve counts GJ"),
        ({"co2": ["high", 0.4]}, "e1 is 'high'"),
        ({"co2": ["inf", 0.4]}, "e1 is infinite"),
        ({"co2": ["210 lb/MMBtu", 0.4]}, "must be named in the header"),
        ({"co2": [1, 1], "emission rate": [2, 2]}, "both give e1"),
        ({"e1": [1, 1], "e0 (MWh)": [2, 2]}, "lack their e0"),
        ({"CO2 (t/yr)": [3, 2]}, "ignored 'CO2"),
        ({"Emissions (t/h)": [3, 2]}, "ignored 'Emissions"),
        ({"NOx (kg/MWh)": [3, 2]}, "ignored 'NOx"),
    ],
)
def test_unclear_rates_cost_a_warning_and_not_the_table(columns, message):
    with pytest.warns(edp.EdpWarning) as caught:
        d = edp.solve(COSTS | columns, load=150)
    assert message in " ".join(str(one.message) for one in caught)
    assert_allclose(d.p, [100, 50])
    assert "emissions" not in d.units
