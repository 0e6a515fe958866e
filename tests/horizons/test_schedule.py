"""What a schedule holds, and what a horizon refuses."""

import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
from grids import grid

import edpfast as edp

BATTERY = {"name": ["cell"], "bus": [3], "power": [15], "energy": [30], "initial": [5]}
BATTERY |= {"eff_charge": [0.9], "self_discharge": [0.01], "cost": [1.0], "inflow": [1.0]}
DAY = {
    "load": np.outer([0.5, 0.6, 1.2, 1.1, 0.35], [0, 60, 140]),
    "hours": np.array([1, 2, 0.5, 1, 1]),
    "ramp_up": np.array([40.0, 110, np.inf]),
    "ramp_down": np.array([25.0, 110, np.inf]),
    "p0": np.array([60.0, np.nan, np.nan]),
    "energy_max": np.array([np.inf, 60, np.inf]),
}


def triangle():
    units = [(1, 10, 300, 0.01, 10), (2, 0, 41, 0.05, 14), (3, 3, 200, 0.1, 30)]
    branches = [(1, 2, 0.01, 0.1, 0), (2, 3, 0.01, 0.1, 0), (1, 3, 0.02, 0.1, 75)]
    return grid([0, 60, 140], units, branches)


def solved(storage=BATTERY, **changes):
    return edp.Solver(triangle(), storage=storage, tol=1e-10).solve_horizon(**DAY | changes)


def slope(name, base, step=1e-3):
    """Of the total cost, by each entry of an input."""
    steps = step * np.eye(np.size(base)).reshape(-1, *np.shape(base))
    ends = [[solved(**{name: base + k * s}).total_cost for s in steps] for k in (1, -1)]
    return np.subtract(*ends).reshape(np.shape(base)) / (2 * step)


def test_prices_and_multipliers_agree_with_finite_differences():
    s, hours = solved(), DAY["hours"][:, None]
    pmin, pmax = np.tile(triangle()["gen"][:, [9, 8]].T[:, None], (1, 5, 1))
    inflow = [solved(BATTERY | {"inflow": [1 + k]}).total_cost for k in (1e-3, -1e-3)]
    for found, expected in (
        (s.lmp, slope("load", DAY["load"]) / hours),
        (s.frame("mu_pmax"), -slope("pmax", pmax) / hours),
        (s.frame("mu_pmin"), slope("pmin", pmin) / hours),
        ((s.mu_ramp_up * hours**2).sum(axis=0), -slope("ramp_up", DAY["ramp_up"])),
        ((s.mu_ramp_down * hours**2).sum(axis=0), -slope("ramp_down", DAY["ramp_down"])),
        (s.mu_energy_max[0], -slope("energy_max", DAY["energy_max"])),
        ((s.mu_stored * hours).sum(), (inflow[1] - inflow[0]) / 2e-3),
    ):
        assert np.max(abs(expected)) > 0.1
        np.testing.assert_allclose(found, expected, atol=1e-3)
    parts = [s.frame(f"lmp_{part}") for part in ("energy", "loss", "congestion")]
    np.testing.assert_allclose(sum(parts), s.lmp)
    assert all(part.abs().max(axis=None) > 0.1 for part in parts)


def test_times_give_the_steps_their_lengths_and_labels():
    times = pd.to_datetime(["2026-01-01 00:00", "2026-01-01 02:00", "2026-01-01 02:30"])
    s = edp.Solver(triangle(), storage=BATTERY).solve_horizon(load=pd.Series([90, 200, 80], times))
    assert s.hours.tolist() == [2, 0.5, 0.5]
    assert s.total_cost == pytest.approx(s.cost @ [2, 0.5, 0.5])
    assert s.frame("stored")["cell"].index.equals(times)
    assert s.summary["discharge"].tolist() == s.discharge[:, 0].tolist()
    assert repr(s) == f"<Schedule of 'case': 3 steps, 3 solved, {s.total_cost:,.2f} $>"


def test_a_step_is_a_dispatch_with_the_same_outputs_and_prices():
    s = solved()
    for t in range(len(s)):
        d = pickle.loads(pickle.dumps(s[t]))
        assert (d.p, d.lmp, d.cost) == tuple(map(pytest.approx, (s.p[t], s.lmp[t], s.cost[t])))
        assert d.buses["load"].sum() + d.losses == pytest.approx(d.p.sum())
        margin = np.array([10, 14, 30]) + 2 * np.array([0.01, 0.05, 0.1]) * d.p
        assert d.lmp + d.mu_pmin - d.mu_pmax == pytest.approx(margin)
        assert repr(d)


def test_a_pickle_holds_plain_data_and_can_solve_again():
    s = solved(window=2, lookahead=1)
    stored = pickle.dumps(s)
    words = {arg for _, arg, _ in pickletools.genops(stored) if isinstance(arg, str)}
    modules = {word for word in words if word.startswith("edpfast")}
    assert modules <= {"edpfast.horizons.schedule", "edpfast.case", "edpfast.formulation"}
    back = pickle.loads(stored)
    assert (back.total_cost, back.stored.tolist()) == (s.total_cost, s.stored.tolist())
    assert back.frame("flow_from").equals(s.frame("flow_from"))


def test_ramps_go_by_any_label_over_the_tables_own():
    table = {"name": ["a", "b"], "pmax": [100, 100], "c1": [10, 50], "ramp_up": [5, None]}
    solver = edp.Solver(table | {"p0": [20, None]})
    for ramp_up, expected in ((None, 30), ({"b": 90}, 30), ({"a": 10}, 40), ({"unit 1": 20}, 60)):
        s = solver.solve_horizon(load=[80, 80], ramp_up=ramp_up)
        assert s.p[1, 0] == pytest.approx(expected)
    free = solver.solve_horizon(load=[80, 80], ramp_up=pd.Series({"a": np.nan}))
    assert free.p[:, 0] == pytest.approx([80, 80])


def test_matpowers_ramps_count_only_when_asked_for():
    ppc = grid([0], [(1, 0, 100, 0, 10), (1, 0, 100, 0, 50)])
    ppc["gen"] = np.pad(ppc["gen"], ((0, 0), (0, 11)))
    ppc["gen"][0, 18] = 5
    solve, load = edp.Solver(ppc).solve_horizon, [20, 80, 10]
    assert solve(load=load).p[:, 0] == pytest.approx(load)
    assert solve(load=load, ramp_up="case").p[:, 0] == pytest.approx([20, 20, 10])


def windy(price):
    return grid([0], [(1, 0, 100, 0, price), (1, 0, 100, 0, 40)])


@pytest.mark.parametrize("efficiency", [1, 0.8])
def test_a_store_does_not_charge_and_discharge_at_once_for_nothing(efficiency):
    store = {"bus": [1], "power": [20], "energy": [30], "eff_charge": [efficiency]}
    s = edp.Solver(windy(0), storage=store).solve_horizon(load=[30, 20, 40, 150, 30])
    assert not np.minimum(s.charge, s.discharge).any()
    assert s.total_cost == pytest.approx(40 * 30)
    assert s.lmp[:, 0] == pytest.approx([0, 0, 0, 40, 0], abs=1e-6)


def test_it_warns_where_burning_energy_pays():
    store = {"bus": [1], "power": [20], "energy": [1], "eff_charge": [0.5]}
    with pytest.warns(edp.EdpWarning, match="store 1 charges and discharges at once in step 0"):
        s = edp.Solver(windy(-10), storage=store).solve_horizon(load=[30])
    assert s.total_cost == pytest.approx(-10 * (30 + 20 - 9.5))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ramp_up": -1}, "ramp_up is -1 for unit 1"),
        ({"ramp_down": [1, 2]}, r"shape \(2,\).* one for each of the 3"),
        ({"ramp_up": {"wind": 1}}, "unknown label 'wind'"),
        ({"ramp_up": {0: 1, "unit 1": 2}}, "two values"),
        ({"ramp_up": "case"}, "has no RAMP_30"),
        ({"p0": "case"}, "must hold numbers by unit"),
        ({"p0": np.inf}, "p0 is inf"),
        ({"energy_max": [1, "a", 2]}, "must hold real numbers"),
        ({"hours": 0}, "hours holds 0"),
        ({"hours": [1, 2]}, "one for each of the 5"),
        ({"window": 0}, "window is 0"),
        ({"window": 2.5}, "window is 2.5"),
        ({"lookahead": 2}, "lookahead needs window"),
        ({"keep": "nothing"}, "array to keep"),
        ({"load": [], "hours": None}, "at least one step"),
        ({"load": np.ones(10**6), "hours": None}, "too many for one solve.* window=24"),
        (
            {
                "load": pd.Series([90, 80], pd.to_datetime(["2026-01-02", "2026-01-01"])),
                "hours": None,
            },
            "times must rise",
        ),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    with pytest.raises(edp.CaseError, match=message):
        solved(**changes)


def test_algorithm_1_alone_is_refused():
    with pytest.raises(edp.CaseError, match="outer='active-set'"):
        edp.Solver(triangle(), outer="active-set").solve_horizon(load=[90, 100])


def test_all_steps_read_at_once_agree_with_each_read_alone():
    scale = np.outer([1, 4, 0.25, 1, 9], np.ones(3))  # so that the steps' price levels differ
    s = solved(cost_scale=scale, branch_on=np.arange(15).reshape(5, 3) != 4)
    assert s.discharge.max() > 1
    for t in range(len(s)):
        d = s[t]
        np.testing.assert_allclose([s.cost[t], s.losses[t]], [d.cost, d.losses], rtol=1e-12)
        np.testing.assert_allclose([s.p[t], s.lmp[t]], [d.p, d.lmp], rtol=1e-12)
