"""Rolling windows, and horizons that have no schedule."""

import pickle
import warnings

import numpy as np
import pytest
from grids import grid
from instances import instance

import edpfast as edp
from edpfast.horizons.rolling import Windows, solve_windows

PAIR = grid([0], [(1, 0, 100, 0, 10), (1, 0, 100, 0, 50)])
STORE = {"name": ["cell"], "bus": [1], "power": [10], "energy": [40]}


def test_a_week_in_windows_costs_little_more_than_foresight():
    case = edp.read_case("case118")
    given, storage = instance(case.bus, case.gen, 168, 1)
    calls, solver = [], edp.Solver(case, storage=storage)
    s = solver.solve_horizon(**given, window=24, lookahead=12, progress=lambda *k: calls.append(k))
    assert -1e-9 < s.total_cost / 16_112_220.153 - 1 < 1e-5  # Ipopt's, in one solve
    moves = np.diff(np.vstack((given["p0"], s.p)), axis=0)
    assert np.all((moves <= given["ramp_up"] + 1e-5) & (-moves <= given["ramp_down"] + 1e-5))
    assert calls == [(stop, 168) for stop in range(24, 169, 24)]


def test_a_budget_is_shared_out_and_a_window_in_need_borrows():
    solve, limits = edp.Solver(PAIR).solve_horizon, {"energy_max": [120, np.inf], "window": 1}
    assert solve(load=[90] * 4, **limits).p[:, 0] == pytest.approx([30] * 4)
    assert solve(load=[190, 90, 90, 90], **limits).p[:, 0].sum() == pytest.approx(120)


def test_a_store_that_must_fill_starts_in_time():
    solver = edp.Solver(PAIR, storage=STORE | {"initial": [0], "final": [40]})
    assert solver.solve_horizon(load=[50] * 4, window=1).stored[:, 0] == pytest.approx(
        [10, 20, 30, 40]
    )


def test_a_cyclic_store_ends_where_its_first_window_started():
    solver = edp.Solver(PAIR, storage=STORE | {"cyclic": [True]})
    s = solver.solve_horizon(load=[150, 50, 50, 150, 150, 50], window=2)
    assert s.discharge[0, 0] == pytest.approx(10)
    assert s.stored[-1, 0] == pytest.approx(s.stored[0, 0] + 10)


def test_a_cyclic_store_does_not_fill_beyond_what_it_can_give_back():
    store = STORE | {"cyclic": [True], "energy": [100], "charge_power": [50], "eff_charge": [0.9]}
    paid = {"cost_adder": {0: [0, 0, -20, -20, 0]}, "load": [150, 50, 50, 50, 50]}
    with warnings.catch_warnings(action="ignore"):  # it burns what it is paid to take
        s = edp.Solver(PAIR, storage=store).solve_horizon(**paid, window=2)
    assert s.stored[-1, 0] == pytest.approx(s.stored[0, 0] + s.discharge[0, 0])


def test_a_window_that_fails_is_reported_and_the_rest_go_on():
    with pytest.warns(
        edp.EdpWarning, match="2 of the 6 steps .* steps 2 to 3 .* step 3 is 40.0 MW"
    ):
        s = edp.Solver(PAIR, storage=STORE).solve_horizon(load=[50, 50, 50, 250, 50, 50], window=2)
    assert s.status.tolist() == ["solved"] * 2 + ["infeasible"] * 2 + ["solved"] * 2
    assert np.isnan(s.total_cost)
    assert np.isnan(s.stored[:, 0]).tolist() == np.isnan(s.cost).tolist() == (~s.ok).tolist()
    with pytest.raises(edp.InfeasibleError):
        s[2]


def test_windows_are_solved_only_as_they_are_asked_for():
    calls, horizon = (
        [],
        edp.Solver(PAIR)._model.horizon({"load": [50, 60, 70, 80, 90], "window": 2}, None),
    )
    stream = solve_windows(horizon, horizon.task("p"), lambda *k: calls.append(k))
    assert next(stream).common.arrays["p"][:, 0] == pytest.approx([50, 60])
    assert calls == [(2, 5)]
    assert [span.start for span in stream] == [2, 4]


@pytest.fixture
def solved_windows(monkeypatch):
    """The first step of each window that is solved from here on."""
    starts, solve = [], Windows.solve
    monkeypatch.setattr(Windows, "solve", lambda *a: starts.append(a[1].start) or solve(*a))
    return starts


@pytest.mark.parametrize("stored", [False, True])
def test_a_step_takes_one_solve_of_its_own_window(solved_windows, stored):
    load = 5500 + 1200 * np.sin(np.arange(30) / 3)
    solver = edp.Solver("rts73", contingencies="all")
    s = solver.solve_horizon(load=load, energy_max={"121_NUCLEAR_1": 11_950}, window=6, lookahead=2)
    s = pickle.loads(pickle.dumps(s)) if stored else s
    solved_windows.clear()
    for step in (29, 13, 14, 0, 20):
        assert s[step].p == pytest.approx(s.p[step], abs=1e-9)
        assert s[step].lmp == pytest.approx(s.lmp[step], abs=1e-9)
    assert solved_windows == [24, 12, 0, 18]
    assert len(s[20].contingencies)


def test_a_pickle_without_its_windows_starts_finds_each_once(solved_windows):
    s = edp.Solver(PAIR, storage=STORE).solve_horizon(load=[50, 150] * 4, window=2)
    state = s.__getstate__()
    del state["inputs"]["initial"]
    s.__setstate__(state)
    solved_windows.clear()
    for step in (5, 7, 3):
        assert s[step].p == pytest.approx(s.p[step])
    assert solved_windows == [0, 2, 4, 6, 2]


def refusal(ppc, storage=None, options=None, **given):
    with pytest.raises(edp.InfeasibleError) as caught:
        edp.Solver(ppc, storage=storage, **options or {}).solve_horizon(**given)
    assert caught.value.proven
    return caught.value


def test_a_ramp_in_the_way_is_named():
    error = refusal(PAIR, load=[20, 20, 90], ramp_up=[20, 30], p0=[20, 0], ramp_down=0)
    assert "20.0 MW" in str(error)
    assert "the ramps of unit 1, unit 2" in str(error)
    assert abs(error.shortfall).sum() == pytest.approx(20)


@pytest.mark.parametrize("load", [[210] * 3, [205, 230, 210, 201]])
def test_a_store_moves_no_shortfall_to_another_step(load):
    assert refusal(PAIR, STORE, load=load).shortfall[:, 0] == pytest.approx(np.subtract(load, 200))


def test_the_limit_on_a_horizons_size_counts_the_rows_of_reserves():
    solver = edp.Solver("rts73", reserves=[edp.Reserve("spinning", 500)])
    with pytest.raises(edp.CaseError, match="too many for one solve"):
        solver.solve_horizon(load=np.full(7600, 5500))


def test_a_budget_has_its_price_in_a_step_in_which_its_unit_is_off():
    on = [[1, 1], [0, 1], [1, 1]]
    s = edp.Solver(PAIR).solve_horizon(load=[50] * 3, unit_on=on, energy_max={0: 60})
    assert s.mu_energy_max[:, 0] == pytest.approx([50 - 10] * 3)
    assert s[1].units["pmax"].tolist() == [100, 100]


def test_an_empty_store_and_a_full_branch_are_named():
    ppc = grid([0, 10], [(1, 0, 300, 0, 10)], [(1, 2, 0, 0.1, 50)])
    store = STORE | {"bus": [2], "power": [50], "initial": [10], "final": [0]}
    error = refusal(ppc, store, load=[70, 70], hours=2)
    assert "2 steps are 70.0 MWh short" in str(error)
    assert "the energy of store 1 (cell); the limits of branch 1 (1-2)" in str(error)
    assert (error.branches.tolist(), error.shortfall[:, 1].sum()) == ([0], pytest.approx(35))


@pytest.mark.parametrize(
    ("storage", "given", "message"),
    [
        (None, {"load": [50, 230]}, "step 1 is 30.0 MW short. The units' own limits"),
        (None, {"load": [150] * 2, "energy_max": [60, 200]}, "40.0 MW.* energy_max of unit 1"),
        (None, {"p0": 90, "ramp_down": 5, "pmax": [90, 20]}, "step 1.* fall only to 80.0 MW"),
        (None, {"ramp_up": 5, "pmin": [0, 20], "p0": 1}, "step 1.* rise only to 11.0 MW"),
        (None, {"pmin": 20, "energy_max": 30}, "make unit 1 give 40.0 MWh"),
        (STORE | {"initial": [0], "final": [30]}, {}, r"\(cell\) can reach only 20.0 MWh"),
    ],
)
def test_other_causes_are_named(storage, given, message):
    with pytest.raises(edp.InfeasibleError, match=message):
        edp.Solver(PAIR, storage=storage).solve_horizon(**{"load": [50, 50]} | given)


def test_a_hard_constraint_that_no_shedding_meets_is_named():
    limit = {"constraints": [edp.Constraint("floor", units={0: 1}, lower=50)]}
    error = refusal(PAIR, None, limit, load=[60, 60], p0=0, ramp_up=[30, 99])
    assert "in step 0, the constraint 'floor' is 20 MW below 50" in str(error)
    assert "the ramps of unit 1" in str(error)
