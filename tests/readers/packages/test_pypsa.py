"""PyPSA's networks, against its own optimize."""

import pickle

import numpy as np
import pandas as pd
import pytest
from grids import CASES
from numpy.testing import assert_allclose

import edpfast as edp

pypsa = pytest.importorskip("pypsa")

pytestmark = [
    pytest.mark.filterwarnings("error::edpfast.EdpWarning", "ignore:.*their weightings are 1"),
    pytest.mark.usefixtures("offline"),
]

STEPS = 6
HAS_SHIFTS = "phase_shift_max" in pypsa.Network().components["transformers"].static


def grid(hours=1.0):
    """Two AC islands and a DC grid. Quadratic costs make the dispatch unique."""
    n, rng = pypsa.Network(name="grid"), np.random.default_rng(0)
    n.set_snapshots(pd.date_range("2030-01-01", periods=STEPS, freq="3h"))
    n.snapshot_weightings = pd.Series(hours, n.snapshots, float)

    def wave(low, high):
        return pd.Series(rng.uniform(low, high, STEPS), n.snapshots)

    n.add("Bus", ["a", "b", "c", "far"], v_nom=220)
    n.add("Bus", "low", v_nom=110)
    n.add("Bus", ["x", "y"], v_nom=300, carrier="DC")
    n.add("Line", "1", bus0="a", bus1="b", x=30, r=2, s_nom=90, s_max_pu=wave(0.7, 1))
    typed = {"type": "Al/St 240/40 2-bundle 220.0", "length": 80, "num_parallel": 2}
    n.add("Line", "2", bus0="b", bus1="c", s_nom=400, **typed)
    n.add("Line", "3", bus0="c", bus1="a", x=20, r=1, s_nom=400)
    n.add("Line", "off", bus0="a", bus1="b", x=1, active=False)
    n.add("Line", ["d1", "d2"], bus0="x", bus1="y", r=[1, 3], s_nom=[15, 50])
    n.add("Transformer", "1", bus0="a", bus1="low", x=0.1, s_nom=200, tap_ratio=1.05)
    n.add("Transformer", "T", bus0="c", bus1="low", type="100 MVA 220/110 kV", tap_position=2)
    for name, bus, size, price in [
        ("coal", "a", 400, 20),
        ("gas", "b", 300, wave(50, 70)),
        ("oil", "far", 100, 45),
    ]:
        costs = {"marginal_cost": price, "marginal_cost_quadratic": 0.02}
        n.add("Generator", name, bus=bus, p_nom=size, carrier=name, **costs)
    n.add("Generator", "wind", bus="c", p_nom=150, p_max_pu=wave(0, 1), p_min_pu=wave(0, 0.01))
    n.add("Generator", "must", bus="low", p_nom=20, p_set=wave(5, 10), marginal_cost=99)
    flexible = {"sign": -2, "marginal_cost": -90, "marginal_cost_quadratic": 1}
    n.add("Generator", "heater", bus="b", p_nom=20, **flexible)
    n.add("Generator", "retired", bus="b", p_nom=500, active=False)
    for bus in ("b", "low", "far"):
        n.add("Load", bus, bus=bus, p_set=wave(20, 90) * (4 if bus == "b" else 1))
    n.add("Load", ["more", "none"], bus="b", p_set=10, active=[True, False])
    return n


def linked(hours=1.0):
    n = grid(hours)
    n.add("Link", "cable", bus0="far", bus1="a", p_nom=25, p_min_pu=-1, efficiency=0.95)
    n.add("Link", "in", bus0="a", bus1="x", p_nom=60, efficiency=0.98, marginal_cost=1)
    n.add("Link", "out", bus0="y", bus1="b", p_nom=60, marginal_cost_quadratic=0.01)
    n.add("Link", "spare", bus0="a", bus1="b", p_nom=60, active=False)
    return n


def stored(hours=1.0):
    n = linked(hours)
    lossy = {"efficiency_store": 0.9, "efficiency_dispatch": 0.95, "standing_loss": 0.02}
    n.add(
        "StorageUnit", "cycle", bus="b", p_nom=30, max_hours=3, cyclic_state_of_charge=True, **lossy
    )
    n.add(
        "StorageUnit",
        "full",
        bus="low",
        p_nom=10,
        state_of_charge_initial=10,
        p_min_pu=-0.5,
        **lossy,
    )
    rain = pd.Series([0, 90, 5, 0, 0, 20.0], n.snapshots)
    dam = {"p_min_pu": 0, "efficiency_store": 0, "marginal_cost": 2, "inflow": rain}
    n.add("StorageUnit", "lake", bus="far", p_nom=15, max_hours=2, **dam)
    n.add("StorageUnit", "idle", bus="b", p_nom=99, state_of_charge_initial=50, active=False)
    n.add("Store", "lake", bus="c", e_nom=50, e_max_pu=0.8, e_initial=20, standing_loss=0.01)
    n.add("Store", "tank", bus="y", e_nom=10, e_cyclic=True, standing_loss=0.01)
    return n


def ramped(hours=2.0):
    n = stored(hours)
    n.generators.loc["coal", ["ramp_limit_up", "ramp_limit_down", "p_init"]] = 0.05, 0.08, 150
    n.generators.loc["heater", "ramp_limit_up"] = 0.1
    n.generators.loc["oil", "e_sum_max"] = 60 * hours * STEPS
    return n


def reservoirs():
    n = stored(2.0)
    n.stores.loc[["lake", "tank"], "e_min_pu"] = 0.5, -0.2  # the lake starts below that
    n.storage_units.loc["lake", "spill_cost"] = 7
    n.generators.loc["gas", "e_sum_min"] = 1500
    return n


def uneven():
    return stored([1, 2, 0.5, 4, 1, 3])


def shifted():
    if not HAS_SHIFTS:
        pytest.skip("This PyPSA's optimize ignores phase shifts and limits on angles.")
    n = linked()
    n.transformers.loc["1", "phase_shift"] = 1.5
    n.lines.loc["3", "v_ang_max"] = 1.5
    return n


def optimized(n):
    """Without the rows that are off, on which some versions fail."""
    for kind in ("Generator", "Load", "Line", "Link", "StorageUnit"):
        n.remove(kind, n.components[kind].static.query("not active").index)
    options = {"include_objective_constant": False, "log_to_console": False}
    assert n.optimize(**options) == ("ok", "optimal")
    return n


@pytest.mark.parametrize("make", [linked, stored, ramped, reservoirs, uneven, shifted])
def test_results_are_those_of_optimize(make):
    ours, theirs = make(), optimized(make())
    s = edp.Solver(ours, formulation="dc").solve_horizon()
    assert s.total_cost == pytest.approx(theirs.objective, rel=1e-7)
    s.write_to(ours)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-7)
    for key, attributes in {
        "buses": "marginal_price p",
        "generators": "p",
        "loads": "p",
        "lines": "p0 p1",
        "transformers": "p0 p1",
        "links": "p0 p1",
        "storage_units": "p p_store p_dispatch",
        "stores": "p e",
    }.items():
        names = theirs.components[key].static.index
        names = names.difference(["x", "y"])  # behind idle links, a price is not unique
        for attribute in attributes.split() if len(names) else ():
            found, expected = (n.components[key].dynamic[attribute] for n in (ours, theirs))
            expected = expected.reindex(columns=names).fillna(0)
            assert_allclose(found[names], expected, atol=0.02, err_msg=f"{key} {attribute}")
    assert_allclose(ours.statistics.supply().sum(), theirs.statistics.supply().sum(), rtol=1e-4)


def test_scigrid_de_has_pypsas_objective():
    """From PyPSA 1.4 with HiGHS."""
    s = edp.Solver(CASES / "scigrid-de", formulation="dc").solve_horizon()
    assert s.total_cost == pytest.approx(6_684_817.32, abs=0.02)


def test_files_and_pickles_hold_the_same_problem_and_the_network_is_left_alone(tmp_path):
    n = ramped()
    case = edp.read_case(n)
    assert n.equals(ramped())
    n.export_to_netcdf(tmp_path / "grid.nc")
    n.export_to_csv_folder(tmp_path / "grid")
    s = edp.Solver(case).solve_horizon()
    for source in (*tmp_path.iterdir(), pickle.loads(pickle.dumps(case))):
        assert edp.Solver(source).solve_horizon().total_cost == pytest.approx(s.total_cost)
    assert_allclose(pickle.loads(pickle.dumps(s)).frame("flow_from"), s.frame("flow_from"))
    assert edp.solve(case.to_ppc()).cost == pytest.approx(edp.solve(case).cost)


def test_names_carry_over():
    s = edp.Solver(stored()).solve_horizon(window=3, lookahead=2)
    assert s.index.equals(stored().snapshots)
    assert list(s.frame("stored"))[-3:] == ["idle", "Store lake", "Store tank"]
    assert list(s[0].branches.index[-3:]) == ["d2", "Transformer 1", "Transformer T"]
    assert not s[0].units.status["retired"]


def test_a_dispatch_and_a_batch_fill_their_snapshots():
    n, expected = linked(), optimized(linked()).generators_t.p["gas"]
    solver = edp.Solver(n, formulation="dc")
    solver.solve().write_to(n)
    batch = solver.solve_many()
    batch[2].write_to(n, at="2030-01-01 06:00")
    batch.write_to(n, at=4)
    assert_allclose(
        n.generators_t.p["gas"], expected * [1, np.nan, 1, np.nan, 1, np.nan], atol=0.02
    )
    batch.write_to(n)
    assert_allclose(n.generators_t.p["gas"], expected, atol=0.02)
    with pytest.raises(edp.CaseError, match="labels must be snapshots"):
        batch[0].write_to(n, at="2031")


def test_the_series_serve_scenarios_that_are_the_snapshots():
    n = linked()
    solver, more = edp.Solver(n), n.loads_t.p_set[["far"]] + 5
    n.loads_t.p_set["far"] += 5
    assert_allclose(solver.solve_many(load=more).cost, edp.Solver(n).solve_many().cost)
    with pytest.warns(edp.EdpWarning, match="first snapshot gives pmin and pmax"):
        solver.solve_many(load=[300, 310])


def test_other_units_leave_the_old_ones_series_behind():
    units = {"bus": ["b", "far"], "pmax": 900, "c1": 10}
    n = grid()
    batch = edp.Solver(n, units=units, formulation="dc").solve_many()
    assert_allclose(batch.cost, 10 * (n.loads_t.p_set.sum(axis=1) + 10))


@pytest.mark.parametrize(
    ("kind", "attributes", "message"),
    [
        ("Generator", {"bus": "a", "p_nom_extendable": True}, "sets p_nom_extendable"),
        ("Link", {"bus0": "a", "bus1": "b", "committable": True}, "sets committable"),
        ("Generator", {"bus": "a", "e_sum_min": 5, "sign": -1}, "e_sum_min with a negative sign"),
        ("Generator", {"bus": "a", "ramp_limit_up": np.linspace(0, 1, STEPS)}, "varies in time"),
        ("Generator", {"bus": "nowhere"}, "unknown bus 'nowhere'"),
        ("Line", {"bus0": "a", "bus1": "b", "x": 1}, "may carry nothing"),
        ("Link", {"bus0": "a", "bus1": "b", "bus2": "c"}, "has a bus2"),
        ("Link", {"bus0": "a", "bus1": "b", "ramp_limit_up": 0.1}, "sets ramp_limit_up"),
        ("Link", {"bus0": "a", "bus1": "b", "p_max_pu": np.linspace(0, 1, STEPS)}, "varies"),
        ("StorageUnit", {"bus": "a", "spill_cost": np.arange(STEPS)}, "spill_cost that varies"),
        ("StorageUnit", {"bus": "a", "state_of_charge_set": 5}, "set outside its limits"),
        ("StorageUnit", {"bus": "a", "efficiency_dispatch": 2}, "has 2 as its eff_discharge"),
        ("Store", {"bus": "a", "e_nom": 1, "e_min_pu": 2}, "least level above its most"),
        ("Store", {"bus": "a", "e_nom": np.inf}, "needs a finite e_nom"),
        ("StorageUnit", {"bus": "a", "p_nom": np.inf}, "needs a finite p_nom"),
        ("GlobalConstraint", {"type": "custom"}, "does not model"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(kind, attributes, message):
    n = pypsa.Network(snapshots=range(STEPS))
    n.add("Bus", ["a", "b", "c"])
    n.add(kind, "odd", **attributes)
    with pytest.raises(edp.CaseError, match=f"odd.*{message}"):
        edp.read_case(n)


def test_weightings_and_periods_that_are_not_modelled():
    n = stored()
    n.snapshot_weightings["objective"] = 365
    with pytest.raises(edp.CaseError, match="differ between objective and stores"):
        edp.read_case(n)
    n.investment_periods = [2030, 2040]
    with pytest.raises(edp.CaseError, match="investment periods"):
        edp.read_case(n)


def plants(load, hours=1.0, **coal):
    """Coal at 20 $/MWh and gas at 50, on one bus."""
    n = pypsa.Network(snapshots=range(len(load)))
    n.snapshot_weightings.loc[:, :] = hours
    n.add("Bus", "b")
    n.add("Generator", "coal", bus="b", p_nom=100, marginal_cost=20, **coal)
    n.add("Generator", "gas", bus="b", p_nom=300, marginal_cost=50)
    n.add("Load", "town", bus="b", p_set=pd.Series(load, n.snapshots, float))
    return n


@pytest.mark.parametrize(
    ("coal", "output"),
    [
        ({"p_init": 10, "ramp_limit_up": 0.2}, 30),
        ({"p_init": 0, "ramp_limit_up": 0.2, "p_min_pu": 0.1}, 20),
        ({"e_sum_max": 75}, 25),
        ({"maintainable": False}, 60),  # a column that only a newer PyPSA knows
    ],
)
def test_one_snapshot_of_three_hours_is_the_same_in_every_call(coal, output):
    solver = edp.Solver(plants([60], 3.0, **coal))
    for result in (solver.solve(), solver.solve_many(), solver.solve_horizon()):
        assert result.p.ravel()[0] == pytest.approx(output)


def test_what_only_holds_over_the_snapshots_as_they_are_is_named():
    solver = edp.Solver(plants([60, 70], e_sum_max=100, ramp_limit_up=0.5))
    with pytest.warns(edp.EdpWarning, match="only solve_horizon holds e_sum_max"):
        solver.solve_many()
    with pytest.warns(edp.EdpWarning, match="differs from the snapshot weightings"):
        solver.solve_horizon(hours=0.5)
    with pytest.raises(edp.CaseError, match="in the order of network's snapshots"):
        solver.solve_horizon(load=pd.Series([70, 60], pd.Index([1, 0], name="snapshot")))
    with pytest.raises(edp.CaseError, match="exceeds its e_sum_max of 5 MWh"):
        edp.solve(plants([60], e_sum_max=5, p_min_pu=0.1))


def test_a_store_follows_the_steps_lengths():
    ours, theirs = plants([0, 300, 0]), plants([0, 300, 0], 0.1)
    for n in (ours, theirs):
        n.add("Store", "flywheel", bus="b", e_nom=20, e_initial=5, standing_loss=0.3)
    s = edp.Solver(ours).solve_horizon(hours=0.1)
    assert s.total_cost == pytest.approx(optimized(theirs).objective)


def triangle(carrier, **lines):
    n = pypsa.Network()
    n.add("Bus", ["a", "b", "c"], v_nom=220, carrier=carrier)
    lines = {"r": [1, 2, 1], "x": [10, 5, 20], "s_nom": [200, 200, 50]} | lines
    n.add("Line", ["ab", "bc", "ac"], bus0=["a", "b", "a"], bus1=["b", "c", "c"], **lines)
    n.add("Generator", ["cheap", "dear"], bus=["a", "c"], p_nom=300, marginal_cost=[10, 50])
    n.add("Load", "town", bus="c", p_set=150)
    return n


@pytest.mark.parametrize(
    ("carrier", "lines", "sent"),
    [
        (["AC", "industry", "AC"], {}, 50 * 35 / 15),  # divided by x
        (["industry", "AC", "AC"], {}, 50 * 4 / 3),  # divided by r
        ("DC", {"v_ang_max": 0.01}, 50 * 4 / 3),
        ("AC", {"r": 0, "x": 0, "active": [False, True, True]}, 50),  # no loop, so no matter
        ("electricity", {"r": 0, "active": [False, True, True]}, 50),
    ],
)
def test_a_grids_first_bus_decides_what_divides_its_flows(carrier, lines, sent):
    assert edp.solve(triangle(carrier, **lines), formulation="dc").p[0] == pytest.approx(sent)


def test_a_loop_that_is_not_ac_needs_resistances():
    with pytest.raises(edp.CaseError, match=r"'ab' needs an r .* carrier"):
        edp.read_case(triangle("electricity", r=0))


def test_an_outage_of_parallel_circuits_warns():
    n = triangle("AC", num_parallel=[1, 2, 1])
    with pytest.warns(edp.EdpWarning, match=r"\(bc\) has parallel circuits"):
        edp.Solver(n, contingencies="all")
    with pytest.warns(edp.EdpWarning, match="parallel circuits"):
        edp.Solver(n).solve_many(outages="branches")
    edp.Solver(n, contingencies=["ab"])


def test_writing_clears_old_multipliers_and_refuses_reordered_links():
    n = triangle("AC")
    n.add("Link", ["old", "new"], bus0="a", bus1="b", p_nom=[3, 1])
    n.lines_t["mu_upper"] = pd.DataFrame(-9.0, n.snapshots, n.lines.index)
    d = edp.solve(n)
    d.write_to(n)
    assert n.lines_t.mu_upper.isna().all(axis=None)
    n.remove("Link", "old")
    n.add("Link", "old", bus0="a", bus1="b", p_nom=3)
    with pytest.raises(edp.CaseError, match="its DC lines are not"):
        d.write_to(n)


def test_a_series_of_ratings_does_not_stop_a_solve_without_limits():
    assert edp.Solver(linked(), formulation=edp.Formulation(limits="off")).solve_many().ok.all()


@pytest.mark.parametrize(
    ("inputs", "lost"),
    [
        ({"cost_adder": [1, 2]}, "cost_adder"),
        ({"load": [300, 310]}, "load"),
        ({"pmax": {"gas": [1, 2]}}, "pmax"),
    ],
)
def test_other_scenarios_warn_of_a_series_that_they_do_not_replace(inputs, lost):
    with pytest.warns(edp.EdpWarning, match=f"first snapshot gives .*{lost}"):
        edp.Solver(linked()).solve_many(**inputs)


@pytest.mark.parametrize("suffix", [".m", ".mat", ".xlsx"])
def test_a_written_case_keeps_the_length_of_a_snapshot_for_its_ramps(suffix, tmp_path):
    n = pypsa.Network(snapshots=[0])
    n.snapshot_weightings.loc[:] = 2.0
    n.add("Bus", "a")
    n.add("Load", "town", bus="a", p_set=90)
    n.add("Generator", "coal", bus="a", p_nom=100, marginal_cost=10, ramp_limit_up=0.2, p_init=30)
    n.add("Generator", "gas", bus="a", p_nom=100, marginal_cost=50)
    edp.solve(n).write(tmp_path / f"solved{suffix}")
    assert edp.solve(tmp_path / f"solved{suffix}").p == pytest.approx([50, 40])
