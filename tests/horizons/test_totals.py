"""Limits on totals over a horizon, and a unit's energy_min."""

import json
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from commitment_cases import check_against_milp, random_problem
from round_trips import WAYS, and_back
from side_rows import with_random_totals
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app

# A MWh that moves from coal to gas costs 30 $ and saves 0.6 t, so carbon is worth 50 $/t.
UNITS = {"name": ["coal", "gas"], "pmax": [100, 100], "c1": [10, 40], "e1": [1.0, 0.4]}
LOAD = [60, 140, 100, 100]  # uncapped: 360 MWh of coal and 40 of gas, for 5,200 $ and 376 t
DAILY = {"window": 24, "lookahead": 12}


def cap(upper, **more):
    return edp.Constraint("CO2", units="emissions", upper=upper, total=True, **more)


def scheduled(*constraints, units=UNITS, shed_cost=None, **given):
    solver = edp.Solver(units, constraints=list(constraints), shed_cost=shed_cost)
    return solver.solve_horizon(**{"load": LOAD} | given)


@pytest.mark.parametrize("hours", [1, 0.5, [2, 0.5, 1, 0.25]])
def test_a_cap_holds_for_the_sum_at_one_price(hours, backend):
    lengths, coal = np.ones(4) * hours, np.minimum(LOAD, 100)
    free = lengths @ (coal + 0.4 * (LOAD - coal))
    solver = edp.Solver(UNITS, constraints=[cap(free - 30)], backend=backend)
    s = solver.solve_horizon(load=LOAD, hours=hours)
    assert s.total_cost == pytest.approx(lengths @ (10 * coal + 40 * (LOAD - coal)) + 30 * 50)
    assert s.mu_constraint.tolist() == [[pytest.approx(50)]] * 4
    assert np.ptp(s.mu_constraint) == 0
    assert s.constraint_value[:, 0] == pytest.approx(s.p @ UNITS["e1"])
    expected = {"value": free - 30, "lower": -np.inf, "upper": free - 30, "penalty": 0, "mu": 50}
    assert s.total_constraints.loc["CO2"].to_dict() == pytest.approx(expected)


def test_a_step_shows_the_totals_price_and_no_limit_of_its_own():
    d = scheduled(cap(346))[2]
    assert d.constraints.loc["CO2", ["upper", "mu"]].tolist() == [np.inf, pytest.approx(50)]
    assert d.lmp == pytest.approx([10 + 50])
    assert np.append(d.mu_pmin, d.mu_pmax) == pytest.approx([0] * 4, abs=1e-6)
    assert "priced as scheduled" in str(d)


@pytest.mark.parametrize("windows", [{}, {"window": 1}, {"window": 2, "lookahead": 1}])
@pytest.mark.parametrize("commit", [False, True])
def test_a_soft_limit_is_charged_once_on_the_true_total(windows, commit):
    s = scheduled(cap(300, cost=20), commit=commit, **windows)
    assert s.hours @ s.cost == pytest.approx(5200)
    assert s.total_constraints.penalty["CO2"] == pytest.approx(20 * 76)
    assert s.total_cost == pytest.approx(5200 + 20 * 76)
    assert s.report().totals["cost"] == pytest.approx(s.total_cost)
    assert "6,720.00 $ over 4 h" in str(s)


@pytest.mark.parametrize("total", [False, True])
def test_a_slack_cap_shows_the_true_emissions_of_a_curve_that_bends(total):
    ppc = edp.read_case({"pmax": [100], "c1": [10], "e1": [0.5]}).to_ppc()
    ppc["gen_emissions"] = np.array([[1, 0, 50, 0, 0, 0], [1, 50, np.inf, 0, 0.5, -25]])
    limit = edp.Constraint("CO2", units="emissions", upper=1000, total=total)
    s = edp.Solver(ppc, constraints=[limit]).solve_horizon(load=[40, 60], window=1)
    assert [s[t].constraints.value["CO2"] for t in (0, 1)] == pytest.approx([20, 35])
    assert s.total_constraints.value.tolist() == pytest.approx([55] * total)


def test_bound_replaces_a_totals_limit_for_all_steps():
    assert scheduled(cap(346), bound={"CO2": 316}).total_cost == pytest.approx(5200 + 60 * 50)
    assert scheduled(cap(346), bound=np.inf, window=2).total_cost == pytest.approx(5200)
    with pytest.raises(edp.CaseError, match="both 100 and 90 for the constraint 'CO2'"):
        scheduled(cap(346), bound={"CO2": [100, 100, 90, 100]})


@pytest.mark.parametrize("windows", [{}, {"window": 1}, {"window": 2, "lookahead": 1}])
def test_energy_min_makes_a_dear_unit_run(windows):
    s = scheduled(energy_min={"gas": 100}, **windows)
    assert s.p[:, 1].sum() == pytest.approx(100)
    assert s.total_cost == pytest.approx(5200 + 60 * 30)
    assert s.frame("mu_energy_min").iloc[-1].tolist() == pytest.approx([0, 30])
    assert s[3].lmp == pytest.approx([10])
    column = scheduled(units=UNITS | {"energy_min": [None, 100]}, **windows)
    assert column.total_cost == pytest.approx(s.total_cost)


def test_windows_ask_energy_min_of_the_steps_that_can_give_it():
    s = scheduled(energy_min={"gas": 90}, pmax={"gas": [50, 100, 0, 0]}, window=1)
    assert s.p[:, 1] == pytest.approx([30, 60, 0, 0], abs=1e-6)


def test_a_window_gives_as_much_of_its_share_as_a_ramp_allows():
    given = {"load": [100] * 4, "p0": {"gas": 0}, "ramp_up": {"gas": 20}}
    s = scheduled(energy_min={"gas": 190}, **given, window=1)
    assert s.p[:2, 1] == pytest.approx([20, 40])
    assert s.p[:, 1].sum() == pytest.approx(190)


def test_a_total_of_flows_and_angles_agrees_with_finite_differences():
    def cost(upper):
        tie = {"branches": {0: 1, 1: 1}, "angles": {14: 0.5}}
        limit = edp.Constraint("tie", **tie, upper=upper, total=True)
        solver = edp.Solver("silva14", constraints=[limit], tol=1e-10)
        return solver.solve_horizon(load=[200, 280, 240], hours=[1, 2, 0.5], ramp_up=40)

    upper = 0.9 * cost(np.inf).total_constraints.value["tie"]
    s = cost(upper)
    flows, angles = s.frame("flow_from") - s.frame("flow_to"), s.frame("angle")
    assert s.hours @ (flows.iloc[:, :2].sum(axis=1) + angles[14]) / 2 == pytest.approx(upper)
    saved = (cost(upper - 0.01).total_cost - cost(upper + 0.01).total_cost) / 0.02
    assert s.mu_constraint[:, 0] == pytest.approx([saved] * 3, rel=1e-4)
    assert saved > 0.01 * s.lmp.min() > 0


@pytest.mark.parametrize("commit", [False, True])
@pytest.mark.parametrize("shed_cost", [None, 1000])
def test_a_total_that_cannot_be_met_is_named(commit, shed_cost):
    contract = edp.Constraint("contract", units={"gas": 1}, lower=500, total=True)
    # Gas can give the 60, 100, 100 and 100 MW that the load and its pmax allow.
    text = "the total of the constraint 'contract' is 140 below the 500 that it must reach"
    with pytest.raises(edp.InfeasibleError, match=text) as caught:
        scheduled(contract, commit=commit, shed_cost=shed_cost)
    assert caught.value.proven
    assert not caught.value.shortfall.any()


def test_a_shortage_is_not_blamed_on_a_total():
    with pytest.raises(edp.InfeasibleError, match=r"step 1 is 50.0 MW short") as caught:
        scheduled(cap(1000), load=[60, 250])
    assert "CO2" not in str(caught.value)


@pytest.mark.parametrize(
    ("least", "error", "text"),
    [
        ({"gas": 500}, edp.InfeasibleError, r"give 400.0 MWh, and its energy_min asks for 500.0"),
        ({"gas": 390}, edp.InfeasibleError, r"30.0 MW in surplus.* the energy_min of unit 2"),
        ({"gas": -1}, edp.CaseError, "energy_min is -1 for unit 'gas'"),
        ({"gas": np.inf}, edp.CaseError, "must be a finite number from 0 up"),
        ({"coal": 1001}, edp.CaseError, "above its energy_max of 1000 MWh"),
    ],
)
def test_an_energy_min_that_cannot_be_met_is_named(least, error, text):
    with pytest.raises(error, match=text):
        scheduled(energy_min=least, energy_max={"coal": 1000})


def test_a_single_period_refuses_a_total_that_was_passed():
    solver = pickle.loads(pickle.dumps(edp.Solver(UNITS, constraints=[cap(100)])))
    for call in (solver.solve, solver.solve_many):
        with pytest.raises(edp.CaseError, match="'CO2' limits a total over time"):
            call(load=140)


def test_a_cases_own_totals_stand_idle_in_a_single_period():
    table = [{"name": "CO2", "unit": "emissions", "upper": 10, "total": "yes"}]
    grid = {"units": UNITS | {"energy_min": [None, 90]}, "constraints": table}
    solver = edp.Solver(grid)
    with pytest.warns(edp.EdpWarning, match="the limits of 'CO2' stand idle"):
        d = solver.solve(load=140)
    with pytest.warns(edp.EdpWarning, match="the limits of 'CO2' stand idle"):
        assert solver.solve_many(load=[60, 140]).cost == pytest.approx([600, 2600])
    assert d.cost == pytest.approx(2600)
    assert str(d).count("idle, as only a schedule") == 2
    for call in (solver.solve, solver.solve_many):
        with pytest.raises(edp.CaseError, match="'CO2' limits a total over time"):
            call(load=140, bound={"CO2": 50})
    with pytest.raises(edp.CaseError, match=r"check does not judge .*constraints"):
        edp.check(grid, [100, 40], load=140)


@pytest.mark.filterwarnings("ignore:.*stand idle")
@pytest.mark.parametrize("way", WAYS)
def test_totals_and_minima_are_stored_with_their_case(way, tmp_path):
    table = [
        {"name": "CO2", "unit": "emissions", "upper": 346, "total": True},
        {"name": "hourly", "unit": "coal", "upper": 100},
    ]
    units = UNITS | {"bus": [1, 1], "energy_min": [None, 100]}
    grid = {"units": units, "buses": {"bus": [1], "load": [90]}, "constraints": table}
    case = and_back(edp.read_case(grid), way, tmp_path)
    assert {one.name: one.total for one in case._constraints} == {"CO2": True, "hourly": False}
    assert case.__getstate__()["format"] == 3
    assert edp.Solver(case).solve_horizon(load=LOAD).total_cost == pytest.approx(5200 + 60 * 30)


@pytest.mark.parametrize("commit", [False, True])
def test_a_stored_schedule_solves_any_window_again(commit):
    s = scheduled(cap(400, cost=45), bound=330, energy_min={"gas": 70}, window=1, commit=commit)
    copy = pickle.loads(pickle.dumps(s))
    assert (s.__getstate__()["format"], copy.total_cost) == (3, s.total_cost)
    pd.testing.assert_frame_equal(copy.total_constraints, s.total_constraints)
    for t in (2, 0, 3):
        assert np.append(copy[t].p, copy[t].mu_constraint) == pytest.approx(
            np.append(s.p[t], s.mu_constraint[t]), abs=1e-6
        )


def test_a_schedule_without_them_is_stored_as_before():
    s = scheduled(energy_max=300, window=2)
    assert b"energy_min" not in pickle.dumps(s)
    assert s.__getstate__()["format"] == 2
    assert not pickle.loads(pickle.dumps(s)).mu_energy_min.any()
    assert s.total_constraints.empty


@pytest.mark.parametrize(
    ("row", "text"),
    [
        ({"upper (kt)": 1, "total": 1, "unit": "gas"}, "total in t or MWh, but upper is in 'kt'"),
        ({"upper": 1, "cost ($/kg)": 5, "total": 1}, r"cost is in '\$/kg'"),
        ({"upper (GWh)": 1, "total": 1, "unit": "gas"}, "upper is in 'GWh'"),
    ],
)
def test_a_limit_in_another_unit_of_measure_is_refused(row, text):
    with pytest.raises(edp.CaseError, match=text):
        scheduled({"name": "CO2", "unit": "emissions"} | row)


def test_total_must_be_yes_or_no():
    with pytest.raises(edp.CaseError, match="total=5000, but that must be True or False"):
        scheduled(edp.Constraint("CO2", units="emissions", total=5000))
    rows = {"name": ["a", "a"], "unit": ["coal", "gas"], "upper": 5, "total": ["yes", "no"]}
    with pytest.raises(edp.CaseError, match="both yes and no as its total"):
        edp.Solver(UNITS, constraints=rows)


def test_files_hold_the_totals(tmp_path):
    s = scheduled(cap(300, cost=20))
    s.write(tmp_path / "out.json")
    s.write(tmp_path / "out.xlsx")
    data = json.loads((tmp_path / "out.json").read_text())
    assert data["total_cost"] == pytest.approx(6720)
    assert data["total_constraints"][0]["value"] == pytest.approx(376)
    sheet = pd.read_excel(tmp_path / "out.xlsx", "total_constraints")
    assert sheet.filter(like="penalty").iloc[0, 0] == pytest.approx(1520)


@pytest.mark.parametrize(
    ("options", "cost"),
    [("", 6700), ("--window 2", 6700), ("--bound CO2=316", 8200), ("--energy-min gas=100", 7000)],
)
def test_the_command_takes_a_cap_from_a_table(options, cost, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(UNITS).to_csv("units.csv", index=False)
    pd.DataFrame({"hour": range(4), "total": LOAD}).to_csv("load.csv", index=False)
    (tmp_path / "cap.csv").write_text("name,unit,upper,total\nCO2,emissions,346,yes\n")
    command = f"schedule units.csv load.csv --constraints cap.csv {options}".split()
    data = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert data["total_cost"] == pytest.approx(cost)
    assert "Totals (penalty" in CliRunner().invoke(app, [*command, "--out", "out.csv"]).stdout
    written = pd.read_csv("out.csv")["constraint_value_CO2"].sum()
    assert written == pytest.approx(data["total_constraints"][0]["value"])
    refusal = CliRunner().invoke(app, ["series", *command[1:5]])
    assert "only `edpfast schedule` holds" in " ".join(refusal.stderr.split())


@cache
def weekly_range():
    """The t that rts73's week emits: at the least, and without a cap."""
    solver = edp.Solver("rts73", constraints=[cap(0, cost=2000)])
    return [solver.solve_horizon(bound=t).total_constraints.value["CO2"] for t in (0, np.inf)]


@pytest.mark.filterwarnings("ignore:.*charges and discharges at once")
@pytest.mark.parametrize("share", [1.1, 0.5, 0.1, 0.01])
def test_daily_windows_keep_a_weekly_cap_at_nearly_its_cost_and_price(share):
    limit = np.interp(share, [0, 1, 2], [*weekly_range(), 2 * weekly_range()[1]])
    solver = edp.Solver("rts73", constraints=[cap(limit)])
    whole, daily = solver.solve_horizon(), solver.solve_horizon(**DAILY, keep="emissions")
    assert daily.emissions.sum() <= limit * (1 + 1e-9)
    assert 1 - 1e-9 < daily.total_cost / whole.total_cost < (1.001 if share > 0.05 else 1.01)
    if share > 0.05:
        assert daily.mu_constraint == pytest.approx(whole.mu_constraint, rel=0.35)


@pytest.mark.filterwarnings("ignore:.*charges and discharges at once")
def test_committed_days_keep_a_cap_that_only_stopping_units_can_meet():
    limit = 0.9 * weekly_range()[0]
    s = edp.Solver("rts73", constraints=[cap(limit)], formulation="dc").solve_horizon(
        **DAILY, commit=True, gap=0.02, keep="emissions"
    )
    assert 0.97 * limit < s.emissions.sum() <= limit * (1 + 1e-9)
    assert s.mu_constraint[:-24].max() < 3 * s.mu_constraint[:-24].min()


def test_a_window_sheds_nothing_for_a_share_that_was_badly_forecast():
    # The forecast knows no ramps, so it expects gas to take over in the first steps.
    given = {"load": [100] * 6, "p0": {"coal": 100, "gas": 0}, "ramp_up": {"gas": 20}}
    s = scheduled(cap(400), shed_cost=500, **given, window=1, keep="shed")
    assert abs(s.shed).max() < 1e-6
    assert s.total_constraints.value["CO2"] == pytest.approx(400)


def test_a_large_secure_window_finds_the_same_cost_and_price(request):
    load = edp.Solver("rts73").solve_many().frame("load").sum(axis=1).to_numpy()[:12]
    solver = edp.Solver("rts73", constraints=[cap(np.inf)], contingencies="all")
    bound = 0.95 * solver.solve_horizon(load=load).total_constraints.value["CO2"]
    small = solver.solve_horizon(load=load, bound=bound)
    request.getfixturevalue("as_large")
    large = solver.solve_horizon(load=load, bound=bound)
    assert large.total_cost == pytest.approx(small.total_cost, rel=1e-8)
    assert large.mu_constraint == pytest.approx(small.mu_constraint, rel=1e-4)
    assert small.mu_constraint.min() > 1


@pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
def test_a_commitment_with_totals_agrees_with_a_milp():
    problems = (with_random_totals(random_problem(seed), seed) for seed in range(20))
    assert sum(map(check_against_milp, problems)) > 5
