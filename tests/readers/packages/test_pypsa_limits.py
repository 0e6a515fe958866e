"""PyPSA's limits over time and on its stores' levels, against its own optimize."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import edpfast as edp

pypsa = pytest.importorskip("pypsa")

pytestmark = [
    pytest.mark.filterwarnings("ignore::FutureWarning", "error::edpfast.EdpWarning"),
    pytest.mark.usefixtures("offline"),
]

STEPS = 6
OPTIONS = {"include_objective_constant": False, "log_to_console": False}


def plants(**limit):
    """Coal gives 1 t/MWh for 20 $, and gas 0.4 t/MWh for 50 $. So a tonne less costs 50 $."""
    n = pypsa.Network(name="grid", snapshots=range(STEPS))
    n.add("Carrier", ["coal", "gas"], co2_emissions=[0.4, 0.2])
    n.add("Bus", "b")
    costs = {"marginal_cost": [20, 50], "efficiency": [0.4, 0.5]}
    n.add("Generator", ["old", "new"], bus="b", carrier=["coal", "gas"], p_nom=200, **costs)
    n.add("Load", "town", bus="b", p_set=100)
    if limit:
        n.add("GlobalConstraint", "cap", **{"sense": "<=", "constant": 420} | limit)
    return n


def network(seed):
    """A ring with random weightings, limits over time and stores. A few cannot be met."""
    n, rng = pypsa.Network(name="grid", snapshots=range(STEPS)), np.random.default_rng(seed)
    hours = rng.choice([0.5, 1, 3], STEPS) if seed % 2 else np.full(STEPS, 2.0)
    factor = rng.choice([1, 1, 4])
    weights = {"objective": hours, "stores": hours, "generators": factor * hours}
    n.snapshot_weightings = pd.DataFrame(weights, n.snapshots)

    def wave(low, high):
        return pd.Series(rng.uniform(low, high, STEPS), n.snapshots)

    fuels, energy = ["coal", "gas", "gas", "oil", "wind"], 200 * factor * hours.sum()
    n.add("Carrier", ["coal", "gas", "oil"], co2_emissions=[0.34, 0.2, 0.27], nox=[3, 1, 0.5])
    n.add("Bus", ["a", "b", "c"], v_nom=220)
    n.add("Line", ["ab", "bc", "ca"], bus0=list("abc"), bus1=list("bca"), x=20, s_nom=110)
    n.add("Load", "town", bus="c", p_set=wave(150, 250))
    for k, (fuel, cost) in enumerate(zip(fuels, [20, 45, 60, 90, 1], strict=True)):
        own = {"marginal_cost": cost * rng.uniform(0.9, 1.1), "efficiency": rng.uniform(0.35, 0.6)}
        own |= {"p_max_pu": wave(0, 0.5)} if fuel == "wind" else {"sign": rng.choice([1, 1, 1.1])}
        own |= {"e_sum_min": rng.uniform(0, 0.1) * energy} if rng.random() < 0.4 else {}
        n.add("Generator", f"g{k}", bus="abcca"[k], carrier=fuel, p_nom=180, **own)
    for name, kind, attribute, sense, share in (
        ("CO2", "primary_energy", "co2_emissions", "<=", rng.uniform(0.25, 0.5)),
        ("NOx", "primary_energy", "nox", "<=", rng.uniform(1.5, 4)),
        ("gas", "operational_limit", "gas", rng.choice(["<=", ">=", "=="]), rng.uniform(0.2, 0.6)),
        ("none", "operational_limit", "nuclear", ">=", 1),
        ("volume", "transmission_volume_expansion_limit", "AC", "<=", 0),
    ):
        if rng.random() < 0.7:
            limit = {"carrier_attribute": attribute, "sense": sense, "constant": share * energy}
            n.add("GlobalConstraint", name, type=kind, **limit)
    dam = {"inflow": wave(0, 60), "spill_cost": rng.choice([0, 5]), "p_min_pu": 0}
    dam["state_of_charge_set"] = wave(5, 10).where(rng.random(STEPS) < 0.2)
    n.add("StorageUnit", "lake", bus="b", p_nom=25, max_hours=2, **dam)
    tank = {"e_min_pu": wave(-0.2, 0.5) if seed % 3 else 0.3, "e_max_pu": wave(0.6, 1)}
    tank |= {"e_cyclic": True, "carrier": "gas"} if rng.random() < 0.5 else {"e_initial": 10}
    n.add("Store", "tank", bus="c", e_nom=80, standing_loss=rng.choice([0, 0.03]), **tank)
    return n


@pytest.mark.parametrize("seed", range(12))
def test_costs_and_shadow_prices_are_those_of_optimize(seed):
    ours, theirs = network(seed), network(seed)
    solver = edp.Solver(ours, formulation="dc")
    if theirs.optimize(**OPTIONS)[1] == "infeasible":
        with pytest.raises(edp.InfeasibleError):
            solver.solve_horizon()
        return
    s = solver.solve_horizon()
    s.write_to(ours)
    assert [s.total_cost, ours.objective] == pytest.approx([theirs.objective] * 2, rel=1e-6)
    assert_allclose(ours.global_constraints.mu, theirs.global_constraints.mu, atol=1e-4)
    assert_allclose(ours.generators_t.p.T @ s.hours, theirs.generators_t.p.T @ s.hours, atol=1e-2)


@pytest.mark.parametrize(
    ("limit", "mu"),
    [
        ({}, -50),
        ({"sense": "=="}, -50),
        ({"constant": 700}, 0),
        ({"type": "operational_limit", "carrier_attribute": "gas", "sense": ">="}, 30),
        ({"type": "operational_limit", "carrier_attribute": "gas", "sense": "=="}, 30),
    ],
)
def test_mu_is_the_change_in_cost_for_one_more(limit, mu):
    n = plants(**{"constant": 420} | limit)
    edp.Solver(n).solve_horizon().write_to(n)
    assert n.global_constraints.mu["cap"] == pytest.approx(mu, abs=1e-5)


def test_a_cap_survives_files_and_pickles_and_holds_in_windows(tmp_path):
    n = plants(constant=420)
    n.export_to_netcdf(tmp_path / "grid.nc")
    for source in (n, tmp_path / "grid.nc", pickle.loads(pickle.dumps(edp.read_case(n)))):
        s = edp.Solver(source).solve_horizon(window=2, keep="emissions")
        assert [s.total_cost, s.emissions.sum()] == pytest.approx([300 * 20 + 300 * 50, 420])


def test_a_single_period_leaves_a_cap_idle_and_has_no_price_for_it():
    n = plants(constant=420)
    with pytest.warns(edp.EdpWarning, match="only solve_horizon"):
        d = edp.solve(n)
    d.write_to(n)
    assert_allclose(d.emissions, [100, 0], atol=1e-5)
    assert n.global_constraints.mu.isna().all()


def test_levels_that_vary_hold_in_windows_and_in_a_pickle():
    n = plants()
    floor = pd.Series([0, 0, 0.9, 0, 0.2, 0.4], n.snapshots)
    n.add("Store", "car", bus="b", e_nom=50, e_min_pu=floor, e_cyclic=True, standing_loss=0.1)
    case = pickle.loads(pickle.dumps(edp.read_case(n)))
    s = edp.Solver(case).solve_horizon(window=2)
    assert (s.stored[:, 0] >= 50 * floor - 1e-6).all()
    first = (s.stored[0, 0] + s.discharge[0, 0] - s.charge[0, 0]) / 0.9
    assert first == pytest.approx(s.stored[-1, 0])
    with pytest.warns(edp.EdpWarning, match="widest limits"):
        edp.Solver(case).solve_horizon(load=[90, 100])
    n.stores_t.e_max_pu["car"] = pd.Series([1, 0.1, 1, 1, 1, 1], n.snapshots)
    with pytest.raises(edp.CaseError, match=r"\(car\) is cyclic"):
        edp.Solver(n).solve_horizon(window=2)


def test_a_store_that_is_added_has_its_own_limits_beside_those_that_vary():
    n = plants()
    n.add("Store", "car", bus="b", e_nom=50, e_min_pu=np.linspace(0, 1, STEPS))
    lake = {"name": ["lake"], "power": 9, "energy": 30, "min_energy": 4, "final": 0}
    s = edp.Solver(edp.read_case(n).add(storage=lake)).solve_horizon()
    assert_allclose(s.stored[-1], [50, 4], atol=1e-5)


def test_an_inflow_replaces_only_the_series_that_it_names():
    n = plants()
    n.add("StorageUnit", ["high", "low"], bus="b", p_nom=10, inflow=3)
    n.storage_units_t.inflow["high"] = np.arange(STEPS, dtype=float)
    s = edp.Solver(n).solve_horizon(inflow={"low": 8})
    assert_allclose(s.frame("inflow"), [[t, 8] for t in range(STEPS)])


def test_an_efficiency_that_varies_matters_only_under_a_cap():
    free, capped = plants(), plants(constant=420)
    for n in (free, capped):
        n.generators_t.efficiency["new"] = np.linspace(0.4, 0.5, STEPS)
    assert edp.Solver(free).solve_horizon().total_cost == pytest.approx(600 * 20)
    with pytest.raises(edp.CaseError, match=r"'new' counts in .*'cap'.*one efficiency"):
        edp.read_case(capped)


@pytest.mark.parametrize(
    ("kind", "attributes"),
    [
        ("StorageUnit", {"bus": "b", "carrier": "gas"}),
        ("Store", {"bus": "b", "carrier": "gas"}),
        ("Store", {"bus": "pipe"}),  # it has its bus's carrier
    ],
)
@pytest.mark.parametrize(
    "limit", [{"sense": "<="}, {"type": "operational_limit", "carrier_attribute": "gas"}]
)
def test_a_store_that_a_constraint_counts_is_refused(kind, attributes, limit):
    n = plants(**limit)
    n.add("Bus", "pipe", carrier="gas")
    n.add(kind, "odd", **attributes)
    with pytest.raises(edp.CaseError, match=r"'odd' is not cyclic.*'cap'"):
        edp.read_case(n)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"sense": "<"}, "needs the sense"),
        ({"carrier_attribute": "sulphur"}, "has a carrier_attribute that is no column"),
        ({"carrier_attribute": "color"}, "has a carrier_attribute that is no column of numbers"),
        ({"investment_period": 2030}, "has an investment_period"),
    ],
)
def test_a_constraint_that_cannot_be_read_is_named(limit, message):
    with pytest.raises(edp.CaseError, match=f"GlobalConstraint 'cap' {message}"):
        edp.read_case(plants(**limit))


def test_weightings_of_generators_must_follow_the_hours():
    n = plants(constant=420)
    n.snapshot_weightings["generators"] = np.arange(1.0, STEPS + 1)
    with pytest.raises(edp.CaseError, match="between objective and generators"):
        edp.read_case(n)
