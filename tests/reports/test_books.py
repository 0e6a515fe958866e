"""A report's books balance, and agree with sums over each scenario's own `Dispatch`."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from commitment_cases import committed, with_random_commitment
from grids import CASES, grid
from samples import named, windy
from side_rows import solver_for
from test_combinations import BY_STEP, drawn

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")


def near(value, scale=1.0):
    return pytest.approx(value, rel=1e-6, abs=1e-5 * scale)


def with_areas(q, seed):
    q.ppc["bus"][:, 6] = np.random.default_rng([seed, 25]).integers(1, 4, len(q.ppc["bus"]))
    return q


def slow_sums(ppc, batch, hours):
    """Branch by branch and line by line. A schedule's dispatch has its stores in its load."""
    sums, limits = defaultdict(float), defaultdict(lambda: np.zeros(3))
    area, loads = dict(ppc["bus"][:, [0, 6]]), batch.frame("load").to_numpy()
    for t in np.flatnonzero(batch.ok):
        d, h = batch[int(t)], hours[t]
        buses, branches, links = d.buses.fillna(0), d.branches, d.dclines
        price, load, shunts = buses.lmp, loads[t] * buses.status, ppc["bus"][:, 4] * buses.status
        rent = -(price * shunts).sum()
        ends = [*branches[["from_bus", "to_bus", "flow_from", "flow_to"]].to_numpy()]
        for i, j, flow, loss in links[["from_bus", "to_bus", "dcline_flow", "loss"]].to_numpy():
            ends.append((i, j, flow, loss - flow))
        for i, j, at_i, at_j in ends:
            rent -= price[i] * at_i + price[j] * at_j
            sums["export", area[i]] += h * (at_i - at_j) / 2
            sums["export", area[j]] -= h * (at_i - at_j) / 2
        sums["rent"] += h * rent
        sums["load"] += h * load.sum()
        sums["shed"] += h * d.shed.sum()
        sums["losses"] += h * (branches.loss.sum() + links.loss.sum() + shunts.sum())
        sums["load_payment"] += h * (price * (load - d.shed)).sum()
        sums["stores"] += h * (price * (load - buses.load * buses.status)).sum()
        sums["revenue"] += h * np.nan_to_num(d.revenue)
        sums["energy"] += h * d.p
        sums["unit_cost"] += h * d.unit_cost
        for branch in np.flatnonzero(d.mu_flow):
            limits[branch, ""] += h * np.array([1, d.mu_flow[branch], 0])
        for pair in d.contingencies.itertuples():
            limits[pair.branch, pair.outage] += h * np.array([1, pair.mu, pair.overload])
    return sums, limits


def check_books(ppc, batch, hours, given=None):
    """Returns the report."""
    report, (sums, limits) = batch.report(hours=given), slow_sums(ppc, batch, hours)
    totals, units, stores = report.totals, report.units, report.stores
    money = max(1.0, np.nanmax(abs(batch.lmp), initial=0.0))
    assert [totals.hours, totals.failed_hours] == near([hours @ batch.ok, hours @ ~batch.ok])
    for name in ("load", "shed", "losses", "load_payment", "rent"):
        assert totals[name] == near(sums[name], money), name
    supply = units.energy.sum() + stores.discharged.sum() + totals.shed
    assert supply == near(totals["load"] + totals.losses + stores.charged.sum())
    earned = sums["revenue"].sum() + sums["stores"]
    assert [totals.revenue, stores.revenue.sum()] == near([earned, sums["stores"]], money)
    assert totals.load_payment == near(earned + sums["rent"], money)
    assert units.energy.to_numpy() == near(sums["energy"])
    assert units.revenue.to_numpy() == near(sums["revenue"], money)
    starts = np.nansum(getattr(batch, "start_cost", np.zeros((1, 1))), axis=0)
    assert units.cost.to_numpy() == near(sums["unit_cost"] + starts, money)
    assert report.areas.net_export.tolist() == near([sums["export", k] for k in report.areas.index])
    assert report.areas["load"].sum() == near(sums["load"])
    assert set(report.congestion.index) == set(limits)
    for pair, row in zip(report.congestion.index, report.congestion.to_numpy(), strict=True):
        assert row == near(limits[pair], money)
    assert (np.diff(report.congestion.mu) <= 1e-6).all()
    return report


def test_the_books_of_studies_balance():
    seen = set()
    for seed in range(1000, 1030):
        q = with_areas(drawn(seed), seed)
        rows = q.rows._replace(totals=())
        solver = solver_for(q.ppc, rows) if seed % 3 else edp.Solver(q.ppc, shed_cost=500)
        batch = solver.solve_many(**{k: v for k, v in q.given.items() if k in BY_STEP}, threads=1)
        if batch.ok.any():
            hours = np.linspace(0.5, 3, len(batch))
            report = check_books(q.ppc, batch, hours, hours)
            assert report.totals.cost == near(np.nansum(batch.cost * hours))
            outages = report.congestion.index.get_level_values("outage")
            features = {"shed": report.totals.shed, "failed": report.totals.failed_hours}
            features |= {"outage": (outages != "").any(), "intact": (outages == "").any()}
            features |= {"dc losses": q.ppc["dcline"][:, 15:].any()}
            features |= {"shift": q.ppc["branch"][:, 9].any(), "reserve": q.rows.reserves}
            seen |= {name for name, occurs in features.items() if occurs}
    assert len(seen) == 7


@pytest.mark.parametrize("windows", [{}, {"window": 2, "lookahead": 1}])
def test_the_books_of_schedules_balance(windows):
    whole = with_stores = 0
    for seed in range(1000 + len(windows) * 10, 1020 + len(windows) * 10):
        q = with_areas(drawn(seed), seed)
        storage = q.storage if len(q.storage["bus"]) else None
        try:
            s = solver_for(q.ppc, q.rows, storage=storage).solve_horizon(**q.given, **windows)
        except edp.InfeasibleError:
            continue
        if s.ok.any():
            report = check_books(q.ppc, s, s.hours)
            assert not s.ok.all() or report.totals.cost == near(s.total_cost)
            whole, with_stores = whole + s.ok.all(), with_stores + report.stores.charged.any()
    assert whole > 5
    assert with_stores > 2


def test_the_books_of_commitments_balance():
    starts = 0
    for seed in range(1000, 1016):
        q = with_random_commitment(with_areas(drawn(seed), seed), seed, most_free=3)
        try:
            s = committed(q)
        except (edp.InfeasibleError, edp.CaseError):  # some draws contradict themselves
            continue
        report = check_books(q.ppc, s, s.hours)
        assert report.totals.cost == near(s.total_cost)
        assert report.units.starts.sum() == s.summary.starts.sum()
        starts += s.start_cost.any()
    assert starts > 1


def test_two_hours_give_the_figures_worked_by_hand():
    # Wind sends 60 MW and then 40. Gas makes 40 MW for 960 $/h, at a price of 28 $/MWh.
    batch = edp.Solver(named(windy())).solve_many(load=[100, 40])
    report = batch.report(hours=[2, 3])
    assert report.totals.to_dict() == near(
        {"hours": 5, "failed_hours": 0, "cost": 1920, "load": 320, "losses": 0, "shed": 0}
        | {"curtailment": 210, "emissions": 0, "load_payment": 5600, "revenue": 2240, "rent": 3360}
    )
    columns = ["energy", "capacity_factor", "cost", "revenue", "curtailment", "emissions"]
    units = [[240, 240 / 450, 0, 0, 210, 0], [80, 0.08, 1920, 2240, 0, 0]]
    assert [*report.units] == [*report.fuels] == columns
    assert report.units.loc[["wind", "gas turbine"]].to_numpy() == near(np.array(units), 28)
    assert report.fuels.loc[["Wind", "NG"]].to_numpy() == near(np.array(units), 28)
    assert report.areas.loc[1].to_dict() == near(
        {"load": 320, "generation": 320, "net_export": 0, "price": 17.5}
    )
    assert report.congestion.loc["link", ""].to_dict() == near(
        {"hours": 2, "mu": 56, "overload": 0}
    )
    assert report.months.empty


def test_mu_is_what_a_megawatt_more_saves_over_the_study():
    solver = edp.Solver("rts73")
    week = solver.solve_many()
    (branch, _), dearest = next(week.report().congestion.iterrows())
    more = solver.solve_many(rating={branch: week.frame("rating")[branch].iloc[0] + 0.01})
    assert more.report(week).totals.cost == pytest.approx(-0.01 * dearest.mu, rel=1e-2)


def test_a_committed_secure_day_of_rts73_agrees_with_its_frames():
    solver = edp.Solver("rts73", contingencies="all", reserves=[edp.Reserve("spin", 300)])
    week = edp.Solver("rts73").solve_many()
    day = {name: week.frame(name).iloc[12:20] for name in ("load", "pmax")}
    s = solver.solve_horizon(**day, commit=True, gap=0.05, window=4)
    report = check_books(edp.read_case("rts73").to_ppc(), s, s.hours)
    assert report.totals.cost == near(s.total_cost)
    for name in ("emissions", "curtailment"):
        assert report.totals[name] == near(s.frame(name).sum().sum())
        assert report.units[name].to_numpy() == near(s.frame(name).sum().to_numpy())
    assert report.totals.emissions > 0
    additive = report.units.drop(columns="capacity_factor")
    by_fuel = additive.groupby(list(edp.read_case("rts73").unit_fuels)).sum()
    assert report.fuels[by_fuel.columns].to_numpy() == near(by_fuel.to_numpy())


def test_a_store_earns_the_spread_and_its_final_value_is_in_the_cost():
    # It fills with free wind, sells 20 MWh at 24 $/MWh, and keeps the 10 that its power cannot.
    store = {"name": ["b"], "bus": [2], "power": [20], "charge_power": [30], "energy": [30]}
    store |= {"initial": [0], "final_value": [5]}
    s = edp.Solver(windy(), storage=store).solve_horizon(load=[20, 100])
    report = s.report()
    assert report.stores.loc["b"].to_dict() == near(
        {"charged": 30, "discharged": 20, "cycles": 2 / 3, "revenue": 480}
    )
    assert report.totals.cost == near(440 - 50) == s.total_cost
    assert s.report(hours=52).totals.cost == near(52 * s.total_cost)


def test_a_priced_carbon_cap_with_reserve_both_ways_balances():
    cap = edp.Constraint("CO2", units="emissions", upper=8000, total=True, cost=7)
    zones = [edp.Reserve("up", 300), edp.Reserve("down", 200, direction="down", minutes=10)]
    solver = edp.Solver("rts73", constraints=[cap], reserves=zones, contingencies=[52, 53])
    inputs = {"load": [5000, 6200, 5600], "hours": [1, 2.5, 2], "emission_price": 4}
    s = solver.solve_horizon(**inputs, emergency_rating={"branch 53": 150})
    report = check_books(edp.read_case("rts73").to_ppc(), s, s.hours)
    assert report.totals.cost == near(s.total_cost)
    assert 7 * (report.totals.emissions - 8000) == near(s.total_constraints.penalty["CO2"])
    assert report.congestion.overload.any()
    for text in ("at most 8,000 in all", "would save 7.00 $", "(208-209): 150<", "200 MW down"):
        assert text in re.sub("</?span>", "", report._repr_html_())


def test_steps_that_stand_for_more_hours_count_their_starts_as_often():
    ppc = grid([100], [(1, 0, 80, 0, 10), (1, 10, 50, 0, 30)])
    commit = {"committable": [0, 1], "start_cost": [0, 500], "hours_on": [5, -5]}
    s = edp.Solver(ppc).solve_horizon(load=[50, 100], hours=0.5, commit=commit)
    report = s.report(hours=2)
    assert report.units.starts.tolist() == [0, 4]
    assert report.totals.cost == near(2 * 500 + 2 * 1400 + 4 * 500)


def test_krons_losses_are_bought_by_the_grid():
    losses = {"B": np.diag([3e-5, 9e-5, 12e-5]), "base_mva": 1}
    batch = edp.Solver(CASES / "three_units.csv", losses=losses).solve_many(load=[700, 850])
    totals = batch.report().totals
    assert totals.losses == near(batch.p.sum() - 1550)
    assert totals.rent == near(-batch.losses @ batch.lmp[:, 0])


@pytest.mark.sweep
def test_a_searched_schedule_is_reported_as_it_was_found():
    s = edp.Solver("valve13").solve_horizon(load=[1800, 1900], ramp_up=60, time_limit=0.2)
    report = s.report()
    assert report.totals.cost == near(s.total_cost) == report.units.cost.sum()
    assert report.units.energy.to_numpy() == near(s.p.sum(axis=0))


def test_months_split_the_totals_and_one_that_failed_is_not_zero():
    times = pd.Timestamp("2030-02-01") + pd.to_timedelta([-2, -1, 0, 28 * 24], unit="h")
    batch = edp.Solver(windy()).solve_many(load=pd.Series([100, 900, 40, 900], times))
    report = batch.report(hours=[1, 2, 3, 4])
    months = report.months
    assert months.index.equals(pd.period_range("2030-01", periods=3, freq="M"))
    assert [*months] == [*report.totals.index]
    assert months[["hours", "failed_hours"]].to_numpy().tolist() == [[1, 2], [3, 0], [0, 4]]
    assert months["load"].tolist() == pytest.approx([100, 120, np.nan], nan_ok=True)
    assert months.sum().to_numpy() == near(report.totals.to_numpy())
    assert report.failed.index.tolist() == ["2030-01-31 23:00:00", "2030-03-01 00:00:00"]
    assert report.failed.reason.tolist() == batch.reason[[1, 3]].tolist()
    assert "2 of 4 scenarios could not be solved" in str(report)


def test_a_study_with_no_solved_scenario_has_no_sums(tmp_path):
    report = edp.Solver(windy()).solve_many(load=[900, 950]).report()
    assert report.totals.dropna().to_dict() == {"hours": 0, "failed_hours": 2}
    assert report.units.isna().all(axis=None)
    report.write(tmp_path / "none.html")
    assert "2 of 2 scenarios could not be solved" in (tmp_path / "none.html").read_text("utf-8")
