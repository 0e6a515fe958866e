"""Reserves, ramps and budgets in a units table."""

import numpy as np
import pytest
from grids import CASES
from numpy.testing import assert_equal
from round_trips import WAYS, and_back

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")

UNITS = {"pmax": [300, 200, 100], "c1": [10, 20, 30]}
ALL = {
    "reserve_max": [10, np.nan, 0],
    "reserve_cost": [0.1 + 0.2, 2, 3],
    "ramp_up": [300, np.inf, 100],
    "ramp_down": [300, 200, np.nan],
    "p0": [100, 50, np.nan],
    "energy_max": [np.nan, 1000, 500],
}


def with_all():
    return edp.read_case(CASES / "clean.m", units=UNITS | ALL | {"bus": [10, 20, 30]})


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (
            {"Ramp Rate MW/Min": [1, 2, "NA"]},
            dict.fromkeys(("ramp_up", "ramp_down"), (60, 120, np.nan)),
        ),
        ({"ramp": 5, "Ramp Up (kW/s)": [1, None, 2]}, {"ramp_up": [3.6, 5, 7.2], "ramp_down": 5}),
        ({"UR": 4, "DR": 2, "P0": 3}, {"ramp_up": 4, "ramp_down": 2, "p0": 3}),
        ({"energy_max (GWh)": 2}, {"energy_max": 2000}),
        ({"Reserve price ($/MW)": 4, "ramp_up": None}, {"reserve_cost": 4}),
    ],
)
def test_usual_spellings_and_units(given, meant):
    columns = edp.read_case(UNITS | given)._unit_columns
    assert set(columns) == set(meant)
    for name, values in meant.items():
        np.testing.assert_allclose(columns[name], values)


@pytest.mark.parametrize(
    "given",
    [{"ramp_up": [1, "fast", 2]}, {"ramp_up (%/min)": 5}, {"ramp rate": 1, "max ramp": 2}],
)
def test_a_column_that_cannot_be_read_costs_a_warning_and_not_the_case(given):
    with pytest.warns(edp.EdpWarning, match="ramp.* ignored"):
        assert not edp.read_case(UNITS | given)._unit_columns


def test_a_column_that_was_asked_for_must_be_read():
    with pytest.raises(edp.CaseError, match=r"row 2.*'fast'"):
        edp.read_case(UNITS | {"R": [1, "fast", 2]}, columns={"R": "ramp"})


@pytest.mark.parametrize("way", WAYS)
def test_they_come_back(way, tmp_path):
    assert_equal(and_back(with_all(), way, tmp_path)._unit_columns, ALL)


def test_they_follow_their_units():
    assert not edp.read_case(with_all(), units=UNITS | {"bus": 10})._unit_columns
    ppc = with_all().to_ppc()
    ppc["gen"][:, 1] = 50, 0, 50
    assert_equal(edp.with_uniform_units(ppc)._unit_columns["reserve_max"], [10, 0])
    ppc["gen"], ppc["gencost"] = ppc["gen"][:2], ppc["gencost"][:2]
    with pytest.raises(edp.CaseError, match=r"gen_columns\.reserve_max must hold 2 numbers"):
        edp.read_case(ppc)
