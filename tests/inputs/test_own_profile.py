"""A call's inputs on top of a network's series, against PyPSA with the same changes made to it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import edpfast as edp

pypsa = pytest.importorskip("pypsa")

pytestmark = [
    pytest.mark.filterwarnings("error::edpfast.EdpWarning"),
    pytest.mark.usefixtures("offline"),
]

STEPS = 5
BUSES, UNITS = ["a", "b", "c", "d"], ["coal", "gas", "oil", "wind"]


def random_network(rng, coupled):
    """A ring in which everything varies. A dear unit at each bus keeps it feasible."""
    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=STEPS, freq="2h"))
    n.snapshot_weightings = pd.Series(rng.choice([0.5, 2, 3], STEPS), n.snapshots)

    def series(low, high, names):
        return pd.DataFrame(rng.uniform(low, high, (STEPS, len(names))), n.snapshots, names)

    lines = [f"line {bus}" for bus in BUSES]
    n.add("Bus", BUSES, v_nom=220)
    ring = {"bus0": BUSES, "bus1": np.roll(BUSES, 1), "x": rng.uniform(5, 30, 4)}
    n.add("Line", lines, s_nom=60, s_max_pu=series(0.4, 1, lines), **ring)
    varying = {"p_max_pu": series(0.3, 1, UNITS), "marginal_cost": series(5, 80, UNITS)}
    n.add("Generator", UNITS, bus=rng.choice(BUSES, 4), p_nom=120, **varying)
    n.add("Generator", [f"peaker {bus}" for bus in BUSES], bus=BUSES, p_nom=500, marginal_cost=200)
    n.add("Load", BUSES, bus=BUSES, p_set=series(5, 90, BUSES))
    if coupled:
        inflow = series(0, 20, ["lake"])["lake"]
        n.add("StorageUnit", "lake", bus="b", p_nom=30, max_hours=2, inflow=inflow)
    return n


def random_changes(rng, n, times, labelled):
    """Makes them in the network, and returns them as a call's inputs, in random forms."""
    inputs = {}

    def draw(name, low, high, names):
        """By time and element, with NaN for what is not named."""
        values = pd.DataFrame(np.nan, times, names)
        some, each = (
            list(rng.choice(names, 2, replace=False)),
            rng.uniform(low, high, (len(times), 2)),
        )
        forms = ["none", "number", "dict", "series", "frame"]
        form = rng.choice(forms[3:] if name == labelled else forms)
        by_position = name != labelled and len(times) == STEPS and rng.random() < 0.5
        if form == "number":
            values[:] = inputs[name] = each[0, 0]
        elif form == "dict":
            values[some], inputs[name] = each[0], dict(zip(some, each[0], strict=True))
        elif form == "series":
            values[:] = each[:, [0] * len(names)]
            inputs[name] = list(each[:, 0]) if by_position else pd.Series(each[:, 0], times)
        elif form == "frame":
            values[some] = each
            inputs[name] = values[some].to_dict("list") if by_position else values[some]
        return values

    def dense(kind, attribute):
        return n.get_switchable_as_dense(kind, attribute).loc[times]

    units, lines = n.generators.index, n.lines.index
    scale, adder = draw("cost_scale", 0.5, 2, units), draw("cost_adder", 0, 30, units)
    cost = dense("Generator", "marginal_cost") * scale.fillna(1) + adder.fillna(0)
    pmax = draw("pmax", 250, 400, units) / n.generators.p_nom
    rating = draw("rating", 20, 60, lines) / n.lines.s_nom
    load, own = draw("load", 50, 200, BUSES), dense("Load", "p_set")
    if load.notna().all(axis=None):  # totals
        load *= own.div(own.sum(axis=1), axis=0)
    n.generators_t["marginal_cost"] = cost.reindex(n.snapshots)
    n.generators_t["p_max_pu"] = pmax.fillna(dense("Generator", "p_max_pu")).reindex(n.snapshots)
    n.lines_t["s_max_pu"] = rating.fillna(dense("Line", "s_max_pu")).reindex(n.snapshots)
    n.loads_t["p_set"] = load.fillna(own).reindex(n.snapshots)
    return inputs


@pytest.mark.parametrize("seed", range(12))
def test_inputs_apply_on_top_of_a_networks_series(seed):
    rng, coupled, count = np.random.default_rng(seed), seed % 2, (STEPS, 3, 1)[seed % 3]
    n = random_network(rng, coupled)
    solver = edp.Solver(n, formulation="dc")
    times = n.snapshots[np.sort(rng.choice(STEPS, count, replace=False))]
    labelled = None if count == STEPS else rng.choice(["load", "pmax", "cost_adder", "cost_scale"])
    inputs = random_changes(rng, n, times, labelled)
    n.set_snapshots(times)
    options = {"include_objective_constant": False, "log_to_console": False}
    assert n.optimize(**options) == ("ok", "optimal")
    s = solver.solve_horizon(**inputs)
    assert s.total_cost == pytest.approx(n.objective, rel=1e-7)
    assert pickle.loads(pickle.dumps(s))[count - 1].cost == pytest.approx(s.cost[-1], rel=1e-7)
    if not coupled:
        costs = (n.generators_t.p * n.generators_t.marginal_cost).sum(axis=1)
        assert_allclose(solver.solve_many(**inputs).cost, costs, rtol=1e-7)


def test_one_labelled_row_picks_its_snapshot_for_a_solve_and_for_outages():
    n = random_network(np.random.default_rng(0), coupled=False)
    solver, inputs = edp.Solver(n, formulation="dc"), {"cost_scale": 2, "cost_adder": {"gas": 5}}
    inputs["load"] = n.loads_t.p_set.iloc[[3], :1]
    n.set_snapshots(n.snapshots[[3]])
    alone = edp.Solver(n, formulation="dc")
    assert solver.solve(**inputs).cost == pytest.approx(alone.solve(**inputs).cost)
    found, expected = (one.solve_many(outages="units", **inputs).cost for one in (solver, alone))
    assert_allclose(found, expected)
