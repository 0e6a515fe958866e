"""Ratings, cost adders, outages, labels and profiles as the inputs of a call."""

import doctest
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from grids import CASES, random_grid

import edpfast as edp
from edpfast import solver as solver_module
from edpfast.inputs.scenarios import many_scenarios

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning", "ignore:.*a bare number is")

CLEAN = edp.read_case(CASES / "clean.m")
NAMED = replace(CLEAN, bus_names=("N", "E", "S", "W"), unit_names=("coal", "gas", "wind"))
HOURS = pd.date_range("2030-01-01", periods=3, freq="h")


def cost_or_nan(source, **changes):
    try:
        return edp.solve(source, **changes).cost
    except edp.InfeasibleError:
        return np.nan


def with_rating_and_adder(ppc, rating, adder):
    branch, costs = ppc["branch"].copy(), ppc["gencost"].copy()
    branch[:, 5] = np.where(np.isinf(rating), 0, rating)
    for row, price in zip(costs, adder, strict=False):
        count = int(row[3])
        if row[0] == 1:
            row[5 : 4 + 2 * count : 2] += price * row[4 : 4 + 2 * count : 2]
        else:
            row[2 + count] += price
    return ppc | {"branch": branch, "gencost": costs}


@pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
def test_ratings_and_adders_give_the_cost_of_the_edited_case():
    single, many, expected = [], [], []
    for seed in range(40):
        ppc, rng = random_grid(seed), np.random.default_rng(seed)
        rating = rng.choice([0, np.inf, 40, 80, 150], (4, len(ppc["branch"])))
        adder = rng.uniform(-3, 20, (4, len(ppc["gen"])))
        many += edp.Solver(ppc).solve_many(rating=rating, cost_adder=adder).cost.tolist()
        for limits, prices in zip(rating, adder, strict=True):
            single.append(cost_or_nan(ppc, rating=limits, cost_adder=prices))
            expected.append(cost_or_nan(with_rating_and_adder(ppc, limits, prices)))
    for found in (single, many):
        assert found == pytest.approx(expected, rel=1e-7, abs=1e-4, nan_ok=True)
    assert np.isfinite(expected).sum() > 80


def test_an_adder_comes_after_the_scale_and_lifts_lossless_prices_by_itself():
    plain = edp.solve(CLEAN, formulation="dc")
    d = edp.solve(CLEAN, formulation="dc", cost_scale=2, cost_adder=7)
    assert d.lmp == pytest.approx(2 * plain.lmp + 7)
    assert d.cost == pytest.approx(2 * plain.cost + 7 * plain.p.sum())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rating": {"branch 2": -1}}, "rating is -1 for 'branch 2', but must be a number from 0"),
        ({"rating": np.nan}, "rating is NaN"),
        ({"rating": 100, "limits": "off"}, "rating has no effect under limits='off'"),
        ({"cost_adder": {"GAS": np.inf}}, "cost_adder is inf for unit 'GAS'"),
        ({"pmax": {2: np.nan}}, "pmax is NaN for the unit in row 2,"),
        ({"pmax": {"2": -5}}, "the unit in row 2 has pmin"),
        ({"load": {"W": np.nan}}, "load is NaN for bus 'W'"),
        ({"pmax": {"wnd": 5}}, "unknown label 'wnd'.*Did you mean 'wind'"),
        ({"pmax": {"wind": 5, "unit 3": 6}}, "two values for 'unit 3'"),
        ({"load": pd.DataFrame({"total": [1, 2]})}, "2 rows. For scenarios, use solve_many"),
        ({"columns": {"a": "total"}}, "names a column that no table has"),
    ],
)
def test_a_message_uses_the_callers_label(arguments, message):
    arguments = dict(arguments)
    model = edp.Formulation(limits=arguments.pop("limits", "ends"))
    with pytest.raises(edp.CaseError, match=message):
        edp.solve(NAMED, formulation=model, **arguments)


def test_python_takes_the_labels_that_files_and_reports_have():
    expected = edp.solve(NAMED, load={20: 70}, pmax={1: 90}, rating={1: 70}).cost
    for bus, unit, branch in (("bus 20", "unit 2", "branch 2"), ("E", "gas", "1"), ("20", "1", 1)):
        assert (
            edp.solve(NAMED, load={bus: 70}, pmax={unit: 90}, rating={branch: 70}).cost == expected
        )


def test_a_series_from_a_result_is_by_element():
    solver = edp.Solver("case5")
    d = solver.solve()
    batch = solver.solve_many(pmax=d.units.pmax * 1.5, unit_on=~np.eye(5, dtype=bool))
    assert batch.cost[3] == pytest.approx(17_432, abs=0.5)
    changes = {"load": d.buses.load * 0.9, "branch_on": d.branches.status}
    batch = solver.solve_many(**changes)
    assert batch.cost == pytest.approx([solver.solve(**changes).cost])


@pytest.mark.parametrize(
    ("name", "series"),
    [
        ("pmax", pd.Series([200, 100, 90])),
        ("pmax", pd.Series({2: 60})),
        ("load", pd.Series({20: 70, 40: 55})),
        ("rating", pd.Series({3: 70, 0: 155})),
    ],
)
def test_a_series_that_could_be_either_is_refused_until_its_index_says(name, series):
    solver, noun = edp.Solver(CLEAN), {"pmax": "unit", "load": "bus", "rating": "branch"}[name]
    with pytest.raises(edp.CaseError, match=f"could be .* or scenarios.*rename_axis.'{noun}'"):
        solver.solve_many(**{name: series})
    by_element = solver.solve_many(**{name: series.rename_axis(noun)})
    assert by_element.cost == pytest.approx([solver.solve(**{name: series}).cost])
    by_scenario = solver.solve_many(**{name: series.rename_axis("scenario")})
    assert by_scenario.index.tolist() == series.index.tolist()


def test_hours_that_count_from_one_stay_scenarios():
    assert len(edp.Solver("case118").solve_many(load=pd.Series(4000, range(1, 25)))) == 24


@pytest.mark.parametrize(
    ("kind", "table", "status"), [("branches", "branch", 10), ("units", "gen", 7)]
)
def test_each_outage_is_the_case_without_one_thing_that_is_on(kind, table, status):
    case = edp.read_case(CASES / "switched_off.m")
    batch = edp.Solver(case, shed_cost=500).solve_many(outages=kind, load=250)
    on = {"branches": range(4), "units": range(3)}[kind]
    assert (batch.index.name, len(batch)) == ("outage", len(on))
    for row, label, cost in zip(on, batch.index, batch.cost, strict=True):
        ppc = case.to_ppc()
        ppc[table][row, status] = 0
        assert cost == pytest.approx(edp.solve(ppc, shed_cost=500, load=250).cost)
        switch = {"branch_on" if kind == "branches" else "unit_on": {label: False}}
        assert cost == pytest.approx(edp.solve(case, shed_cost=500, load=250, **switch).cost)


def test_outages_start_from_the_status_that_is_given():
    batch = edp.Solver(NAMED).solve_many(outages="units", unit_on={"gas": False}, load=50)
    assert batch.index.tolist() == ["coal", "wind"]
    assert not batch.p[batch.ok, 1].any()


def test_outages_are_not_held_as_a_square():
    network = edp.Solver("case2869pegase")._model.network
    many_scenarios(network, {}, "units")
    tracemalloc.start()
    study = many_scenarios(network, {}, "branches")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < study.size**2 / 8
    assert np.argwhere(~study.part(7, 9)["branch_on"]).tolist() == [[0, 7], [1, 8]]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = {
        "load": "time,PJME_MW\n2030-01-01 00:00,200\n2030-01-01 01:00,220\n2030-01-01 02:00,240",
        "wind": "time,wind (kW)\n2030-01-01 02:00,6e4\n2030-01-01 00:00,4e4\n2030-01-01 01:00,5e4",
        "late": "time,gas\n2030-01-01 01:00,90\n2030-01-01 02:00,90\n2030-01-01 03:00,90",
        "once": "time,gas\n2030-01-01 01:00,90",
        "bare": "unit 2\n70\n80\n90",
        "carbon": "unit,cost_adder\ncoal,9\ngas,4",
    }
    for name, text in texts.items():
        (tmp_path / f"{name}.csv").write_text(text)


@pytest.mark.usefixtures("files")
def test_profiles_of_every_form_align_on_their_times():
    solver = edp.Solver(NAMED)
    arguments = {
        "load": "load.csv",
        "pmax": ["wind.csv", "bare.csv", 190],
        "cost_adder": "carbon.csv",
        "rating": pd.DataFrame({"branch 2": [72, 71, 70]}, HOURS[::-1].astype(str)),
    }
    batch = solver.solve_many(**arguments, columns={"PJME_MW": "total"})
    expected = [
        solver.solve(
            load=200 + 20 * k,
            pmax=[190, 70 + 10 * k, 40 + 10 * k],
            cost_adder=[9, 4, 0],
            rating={1: 70 + k},
        ).cost
        for k in range(3)
    ]
    assert batch.index.equals(HOURS)
    assert batch.cost == pytest.approx(expected)
    assert solver.solve(cost_adder="carbon.csv").cost == solver.solve(cost_adder=[9, 4, 0]).cost


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"total": [200, 220, 240]}, HOURS),
        pd.DataFrame({"time": HOURS, "Load (GW)": [0.2, 0.22, 0.24]}, [7, 8, 9]),
        pd.DataFrame({"hour": [0, 1, 2], "area 1": [200, 220, 240]}, HOURS.normalize()),
        pd.DataFrame({"area": 1, "load": [200, 220, 240]}, HOURS),
    ],
)
def test_a_frame_takes_the_headers_of_a_file(frame):
    solver = edp.Solver(CLEAN)
    batch = solver.solve_many(load=frame)
    assert batch.index.equals(HOURS)
    assert batch.cost == pytest.approx(solver.solve_many(load=[200, 220, 240]).cost)


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pmax": ["wind.csv", "late.csv"]}, r"\(late.csv\).*no row for 2030-01-01 00:00"),
        ({"pmax": ["wind.csv", "once.csv"]}, r"\(once.csv\).*no row for 2030-01-01 02:00"),
        ({"pmax": ["once.csv", "wind.csv"]}, "only it has a row for"),
        ({"pmax": "wind.csv", "load": pd.Series(200, HOURS.tz_localize("UTC"))}, "time zone"),
        ({"pmax": "bare.csv", "load": [1, 2]}, "differ in their number of scenarios"),
        ({"pmax": ["bare.csv", "late.csv"]}, "two values for unit 'gas', in bare.csv and late.csv"),
        ({"pmax": ["bare.csv", [1, 2, 3]]}, "only one number"),
        ({"pmax": ["bare.csv", 1, 2]}, "a number that no element would take"),
        ({"pmax": "sun.csv"}, "sun.csv: there is no such file"),
        ({"pmin": "wind.csv", "pmax": 55}, "Scenario 2030-01-01 02:00:00: .*unit 'wind .kW.' has"),
        ({"load": "load.csv"}, '--column "PJME_MW=total"'),
        ({"load": pd.DataFrame({"total": [1, None, 2]})}, "row 2: the row is empty"),
        ({"pmax": pd.DataFrame({"coal": [1.5], "sun": [2.5]})}, "'sun' names no single unit"),
        ({"pmax": pd.Series({10: 5}).rename_axis("bus")}, "goes by unit"),
        ({"unit_on": pd.DataFrame({"gas": [1, 2]})}, "unit_on is 2 for unit 'gas' in scenario 1"),
        ({"outages": "lines"}, "outages 'lines'. Choose from: branches, units"),
        ({"outages": "units", "pmax": "wind.csv"}, r"combined with the 3 of pmax \(wind.csv\)"),
        ({"outages": "units", "unit_on": False}, "no units that are on"),
    ],
)
def test_inputs_that_do_not_fit_are_refused(arguments, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.Solver(NAMED).solve_many(**arguments)


@pytest.mark.usefixtures("files")
def test_a_profile_for_a_unit_that_is_never_on_gives_a_warning():
    solver = edp.Solver(NAMED)
    with pytest.warns(edp.EdpWarning, match=r"pmax \(bare.csv\) has no effect .*'unit 2'"):
        solver.solve_many(pmax="bare.csv", unit_on={"gas": False}, load=100)
    assert solver.solve_many(pmax="bare.csv", unit_on={"gas": [0, 1, 0]}, load=100).ok.all()


@pytest.mark.usefixtures("files")
def test_a_study_is_plain_data():
    network = edp.Solver("case_ACTIVSg200")._model.network
    for arguments in ({"load": "contab_ACTIVSg200"}, {"pmax": "bare.csv"}):
        assert b"edpfast" not in pickle.dumps(many_scenarios(network, arguments).changes)
    assert b"edpfast" not in pickle.dumps(many_scenarios(network, {}, "units").changes)


def test_the_examples_in_the_docstrings_hold():
    failed, tried = doctest.testmod(solver_module)
    assert failed == 0 < tried
