"""Reserve zones and constraints in case files and in tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from grids import CASES
from numpy.testing import assert_allclose, assert_equal
from round_trips import WAYS, and_back
from scipy import io, sparse
from tabular import network, saved

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning", "ignore:.*a bare number is")

CLEAN = (CASES / "clean.m").read_text()
LABELS = {"gen_name": ["a; b", "gas", "peak"], "genfuel": ["coal", "gas", "gas"]}
ZONES = [edp.Reserve("all", 60), edp.Reserve("quick", 45, units=["a; b", 2], shortage_cost=3.0)]
SUMS = [
    edp.Constraint("west", branches={0: 1, "branch 2": -1}, lower=-500, upper=400),
    edp.Constraint("CO2", units={"coal": 0.95, 1: 0.4}, angles={30: 0.1}, upper=170),
    edp.Constraint("mixed", units={2: 1}, branches={3: 0.5}, lower=70, cost=2.5),
]


def ring(name):
    return edp.solve(CASES / f"{name}_ring5.m", formulation="matpower")


def script(folder, text):
    return edp.read_case(saved(folder, CLEAN + text, "grid.m"))


def labelled(**fields):
    return edp.read_case(CASES / "clean.m").to_ppc() | LABELS | fields


def test_matpowers_answers():
    """From MATPOWER 8.1."""
    d = ring("reserves")
    assert_allclose([d.cost, *d.reserves.price, *d.lmp], [9358.5, 14.2, *[35.4] * 5])
    assert_allclose(d.reserve, [15, 50, 40, 30])
    d = ring("interface")
    row = d.constraints.loc["interface 1"]
    assert_allclose([d.cost, row.value, row.mu], [8913.23077, 240, 11.06154], rtol=1e-6)
    d = ring("rows")
    row = d.constraints.loc["row 1"]
    assert_allclose([d.cost, row.value, row.mu], [9473.96973, 290, 29.39022], rtol=1e-6)


@pytest.mark.parametrize("cost", ["[1 3]", "[1; 2; 3]"])
def test_reserve_offers_come_in_both_lengths_and_ramp_10_limits_them(cost, tmp_path):
    case = script(
        tmp_path,
        f"mpc.reserves = struct('zones', [1 0 1], 'req', 5, 'cost', {cost}, 'qty', [30; 20]);"
        "mpc.gen(:, 18) = [10; 0; 0]; mpc = toggle_reserves(mpc, 'on');",
    )
    assert case._reserves == (edp.Reserve("zone 1", 5, units=[0, 2]),)
    assert_equal(
        [case._unit_columns[f"reserve_{k}"][::2] for k in ("cost", "max")], [[1, 3], [10, 20]]
    )


def test_what_a_script_switches_off_is_left_out(tmp_path):
    text = "mpc.if.map = [7 1; 7 -3; 8 2]; mpc.if.lims = [7 -5 9]; mpc = toggle_iflims(mpc, 'on');"
    expected = edp.Constraint("interface 7", branches={0: 1, 2: -1}, lower=-5, upper=9)
    assert script(tmp_path, text)._constraints == (expected,)
    assert not script(tmp_path, text + "mpc = toggle_iflims(mpc, 'OFF');")._constraints


def test_the_matrix_in_every_form(tmp_path):
    narrow, wide = np.zeros((1, 7)), np.zeros((1, 14))
    narrow[0, [1, 6]] = wide[0, [1, 10]] = 180 / np.pi, 200
    ppc = edp.read_case(CASES / "clean.m").to_ppc() | {"u": 4.0}
    io.savemat(tmp_path / "five.mat", {"mpc": ppc | {"A": sparse.csc_matrix(wide)}})
    io.savemat(tmp_path / "four.mat", ppc | {"A": sparse.csc_matrix(wide)}, format="4")
    sources = [ppc | {"A": narrow}, ppc | {"A": sparse.csr_array(wide)}, *tmp_path.iterdir()]
    text = "mpc.A = sparse(1, [2 7 7], [180/pi 150 50]); mpc.u = 4;"
    for case in (*map(edp.read_case, sources), script(tmp_path, text)):
        assert case._constraints == (
            edp.Constraint("row 1", units={2: 2}, angles={20: 1}, upper=4),
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mpc.A = sparse(1, 5, 1, 1, 14);", "entry on Vm in row 1, column 5"),
        ("mpc.A = sparse(1, 14, 1);", "entry on Qg"),
        ("mpc.A = ones(1, 8);", "Extra variables"),
        ("mpc.A = ones(2, 7); mpc.u = 1;", "mpc.u must hold 2 numbers"),
        ("mpc.A = make_rows();", "mpc.A cannot be read"),
        ("mpc.A = sparse(3, 1, 1, 2, 7);", "within the size"),
        ("mpc.l = 0;", "mpc.A is missing"),
        ("mpc.if.map = [1 -2];", "mpc.if must be a struct with the fields map, lims"),
        ("mpc.if.map = [1 -5]; mpc.if.lims = [1 0 1];", "there is no branch 5"),
        ("mpc.if.map = [1 1]; mpc.if.lims = [2 0 1];", "interface 2 needs"),
        ("mpc.reserves.req = 150;", "mpc.reserves must be a struct"),
        ("mpc.reserves = struct('zones', [1 2 1], 'req', 1, 'cost', 1);", "must hold 0 or 1"),
        ("mpc.reserves = struct('zones', [1 0 1], 'req', 1, 'cost', 1);", "hold 3 or 2 numbers"),
        ("mpc = toggle_reserves(mpc, 'on');", "must have a field reserves"),
    ],
)
def test_faults_in_a_case_file(text, message, tmp_path):
    with pytest.raises(edp.CaseError, match=message):
        script(tmp_path, text)


def test_tables_mean_what_objects_do(tmp_path):
    zones = (
        "zone,Requirement (kW),units,shortage_cost\nall,60000,,\nquick,45000,a; b,3\n,,unit 3,\n"
    )
    sums = [
        {"name": "west", "branch": 0, "weight": 1, "lower": -500, "upper": 400},
        {"name": "CO2", "unit": "coal", "weight": 0.95},
        {"name": "west", "branch": "branch 2", "weight": -1, "upper": 400},
        {"name": "CO2", "unit": ["unit 2"], "weight": 0.4, "upper": 170},
        {"name": "CO2", "angle": 30, "weight": 0.1},
        {"name": "mixed", "unit": 2, "weight": 1, "lower": 70, "cost": 2.5},
        {"branch": 3, "weight": 0.5},
    ]
    expected = edp.solve(labelled(), reserves=ZONES, constraints=SUMS)
    for table in (sums, pd.DataFrame(sums)):
        d = edp.solve(labelled(), reserves=saved(tmp_path, zones), constraints=table)
        assert_allclose(d.p, expected.p)
        pd.testing.assert_frame_equal(d.constraints, expected.constraints)
        pd.testing.assert_frame_equal(d.reserves, expected.reserves)


@pytest.mark.parametrize(
    ("title", "text", "message"),
    [
        ("reserves", "name,requirement,units\nn,5,0; 9", "line 2: 'n' has the unknown label '9'"),
        ("reserves", "name,requirement\nn,5\nn,6", "line 3: 'n' has both 5 and 6"),
        ("reserves", "name,requirement,units\nn,,0", "has no requirement"),
        ("constraints", "name,unit,weight,upper\nc,0,1,5\nc,1,,", "line 3: 'c' has no weight"),
        ("constraints", "name,unit,upper\nc,0,5\nc,0,", "has a second weight"),
        ("constraints", "name,unit,upper (kW)\nc,0,5", "upper is in 'kW'"),
        ("constraints", "name,unit\nc,0", "no column lower or upper"),
    ],
)
def test_faults_in_a_table(title, text, message, tmp_path):
    with pytest.raises(edp.CaseError, match=message):
        edp.read_case(network(tmp_path, **{title: text}))


@pytest.mark.parametrize("way", WAYS)
def test_they_come_back(way, tmp_path):
    ppc = labelled(gen_columns={"reserve_max": [40, np.nan, 30], "reserve_cost": [1, 2, np.nan]})
    ppc["gen"] = np.pad(ppc["gen"], ((0, 0), (0, 21 - ppc["gen"].shape[1])), constant_values=1)
    ppc["gen"][:, 17] = 1  # a RAMP_10 that nobody asked for
    d = edp.solve(ppc, reserves=ZONES, constraints=SUMS)
    again = edp.solve(and_back(d._network.case, way, tmp_path))
    assert_allclose(again.cost, d.cost)
    pd.testing.assert_frame_equal(again.constraints, d.constraints, atol=1e-7)
    pd.testing.assert_frame_equal(again.reserves, d.reserves, atol=1e-7)


@pytest.mark.parametrize("suffix", ["m", "mat", "xlsx"])
def test_a_written_case_holds_the_calls_requirements_and_bounds(suffix, tmp_path):
    changes = {"requirement": {"all": 70}, "bound": {"CO2": 160}}
    edp.solve(labelled(), reserves=ZONES, constraints=SUMS, **changes).write(
        tmp_path / f"o.{suffix}"
    )
    case = edp.read_case(tmp_path / f"o.{suffix}")
    assert (case._reserves[0].requirement, case._constraints[1].upper) == (70, 160)


PRODUCTS = [
    edp.Reserve("spinning", 30),
    edp.Reserve("regulation up", 10, units=[1, 2], product="=Régul'n", minutes=1 / 3),
    edp.Reserve("regulation down", 12, direction="down", product="5", minutes=5, shortage_cost=9.0),
]


@pytest.mark.parametrize("way", WAYS)
def test_products_come_back_whole(way, tmp_path):
    ramps = {"ramp_up": [60, 600, 1500], "ramp_down": [30, 30, 30], "reserve_cost": [1, 2, 3]}
    for zones in PRODUCTS, PRODUCTS[2:]:
        d = edp.solve(labelled(gen_columns=ramps), reserves=zones)
        case = and_back(d._network.case, way, tmp_path)
        assert [replace(z, units=None) for z in case._reserves] == [
            replace(z, units=None) for z in zones
        ]
        pd.testing.assert_frame_equal(edp.solve(case).reserves, d.reserves, atol=1e-7)


def test_only_a_case_with_products_needs_the_later_pickle_format():
    formats = [
        edp.solve(labelled(), reserves=z)._network.case.__getstate__()["format"]
        for z in (ZONES, [edp.Reserve("a", 1, product="b")])
    ]
    assert formats == [2, 3]


def zones_in(folder, text):
    path = saved(folder, text, "reserves.csv")
    return edp.Solver(labelled(), reserves=path)._model.case._reserves


def test_a_table_gives_directions_products_and_minutes(tmp_path):
    text = "Zone,Req,Units,Direction,Product,Minutes (s)\n"
    text += "a,5,coal,Lower,,\n,,peak,DOWN,reg,300\nb,6,,-,-,\n"
    assert zones_in(tmp_path, text) == (
        edp.Reserve("a", 5, units=["coal", "peak"], direction="down", product="reg", minutes=5),
        edp.Reserve("b", 6),
    )


def test_0_or_infinite_minutes_in_a_table_are_no_limit(tmp_path):
    with pytest.warns(edp.EdpWarning, match="line 2: minutes is 0, which is taken as no limit"):
        zones = zones_in(tmp_path, "name,requirement,minutes\na,5,0\nb,6,inf\n")
    assert zones == (edp.Reserve("a", 5), edp.Reserve("b", 6))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,5,both,,", "line 2: direction is 'both'. Write up or down"),
        ("a,5,up/down,,", "line 2: direction is 'up/down'"),
        ("a,5,UpDown,,", "line 2: direction is 'UpDown'"),
        ("a,5,up,,\na,5,down,,", "line 3: 'a' has both 'up' and 'down' as its direction"),
        ("a,5,,x,\n,,,y,", "line 3: 'a' has both 'x' and 'y' as its product"),
        ("a,5,,,5\n,,,,10", "line 3: 'a' has both 5 and 10 as its minutes"),
        ("a,5,,,-1", "'a' has -1.0 as its minutes"),
    ],
)
def test_a_table_with_a_doubtful_product_is_refused(rows, message, tmp_path):
    with pytest.raises(edp.CaseError, match=message):
        zones_in(tmp_path, f"name,requirement,direction,product,minutes\n{rows}\n")


def test_a_written_matrix_is_sparse_as_matpower_needs_it(tmp_path):
    ring("rows").write(tmp_path / "out.mat")
    matrix = io.loadmat(tmp_path / "out.mat", simplify_cells=True)["mpc"]["A"]
    assert_allclose(matrix.toarray(), [[0] * 10 + [95, 80, 40, 35] + [0] * 4])


def test_other_units_take_over_names_and_fuels_but_not_rows():
    units = {"name": ["x", "y"], "fuel": ["gas", "coal"], "bus": 10, "pmax": 900, "c1": [30, 10]}
    cap = edp.Constraint("cap", units={"coal": 1}, upper=25)
    case = edp.Solver(labelled(), constraints=[cap])._model.network.case
    assert_allclose(edp.solve(case, units=units, formulation="dc", rating=0).p[1], 25)
    with pytest.raises(edp.CaseError, match="'cap' lists units by their rows"):
        edp.read_case(case.to_ppc(), units=units)


def test_uniform_units_keep_their_places_in_zones_and_constraints():
    ppc = edp.Solver(labelled(), reserves=ZONES, constraints=SUMS)._model.network.case.to_ppc()
    ppc["gen"][:, 1] = 0, 50, 50
    case = edp.with_uniform_units(ppc)
    assert [zone.units for zone in case._reserves] == [[0, 1], [1]]
    assert [one.units for one in case._constraints] == [{}, {0: 0.4}, {1: 1}]


def test_their_tables_take_the_users_own_headers():
    zones, columns = {"Product": ["spin"], "MW": 60}, {"Product": "name", "MW": "requirement"}
    d = edp.solve(labelled(), reserves=zones, columns=columns)
    assert d.reserves.requirement.to_dict() == {"spin": 60}


@pytest.mark.parametrize("label", ["Total", "SUM", "Grand total", "System total"])
def test_a_row_that_adds_up_the_zones_is_left_out(tmp_path, label):
    rows = f"name,requirement,units\nn,5,0\ns,7,1\n{label},12,"
    with pytest.warns(edp.EdpWarning, match="line 4: left out as a row of totals"):
        case = edp.read_case(network(tmp_path, reserves=rows))
    assert [zone.name for zone in case._reserves] == ["n", "s"]


def test_a_total_that_adds_nothing_up_is_a_zone_and_is_pointed_out(tmp_path):
    with pytest.warns(edp.EdpWarning, match="line 3: 'Total' is read as a zone"):
        edp.read_case(network(tmp_path, reserves="name,requirement,units\nn,5,0\nTotal,9,"))


def caps_named(*names):
    units = {"name": ["coal", "gas"], "pmax": 200, "c1": [10, 50]}
    caps = {"name": names, "unit": ["coal", "gas"], "weight": [1, 0.375], "upper": 100}
    return edp.read_case({"units": units, "constraints": caps})._constraints


@pytest.mark.parametrize("name", ["CO2\u00a0cap-A", "CO2  cap-A", "CO2 cap–A", "CO2\u200b cap-A"])
def test_names_that_print_alike_are_one_constraint(name):
    (cap,) = caps_named("CO2 cap-A", name)
    assert cap.units == {"coal": 1, "gas": 0.375}


@pytest.mark.parametrize("name", ["co2 cap", "CO₂ cap", "CO2_cap"])
def test_names_that_nearly_agree_are_pointed_out(name):
    with pytest.warns(edp.EdpWarning, match="row 2: .* are read as two names"):
        assert len(caps_named("CO2 cap", name)) == 2


def test_a_row_of_totals_is_no_constraint(tmp_path):
    rows = "name,unit,upper\na,unit 1,5\nb,unit 2,7\nTotal,,12"
    with pytest.warns(edp.EdpWarning, match="line 4: left out"):
        assert len(edp.read_case(network(tmp_path, constraints=rows))._constraints) == 2
