"""Prices, multipliers and sensitivities against finite differences of whole solves."""

import pickle

import numpy as np
import pytest
from grids import CASES, grid

import edpfast as edp
from edpfast.kernels.results import price_parts

STEP = 1e-3
NAMES = [
    "case5",
    "case30pwl",
    "pglib_opf_case30_ieee",
    CASES / "one_zero_angle.m",
    CASES / "shifter.m",
]


def slope(ppc, table, cell, field="cost", **options):
    """By a cell of the case."""
    values = []
    for change in (STEP, -STEP):
        edited = ppc[table].copy()
        edited[cell] += change
        values.append(getattr(edp.solve(ppc | {table: edited}, tol=1e-11, **options), field))
    return (values[0] - values[1]) / (2 * STEP)


@pytest.fixture(params=NAMES, ids=lambda name: getattr(name, "name", name))
def ppc(request):
    return edp.read_case(request.param).to_ppc()


def test_a_price_is_the_cost_of_more_load(ppc):
    expected = [slope(ppc, "bus", (row, 2)) for row in range(len(ppc["bus"]))]
    assert edp.solve(ppc).lmp == pytest.approx(expected, rel=1e-5)


def test_unit_multipliers_are_what_a_looser_limit_saves(ppc):
    d, rows = edp.solve(ppc), np.flatnonzero(ppc["gen"][:, 8] > ppc["gen"][:, 9])
    assert d.mu_pmax[rows] == pytest.approx(
        [-slope(ppc, "gen", (row, 8)) for row in rows], abs=1e-4
    )
    assert d.mu_pmin[rows] == pytest.approx([slope(ppc, "gen", (row, 9)) for row in rows], abs=1e-4)


@pytest.mark.parametrize("formulation", ["standard", "egret", "matpower"])
def test_mu_flow_is_what_a_higher_rating_saves(formulation):
    ppc = edp.read_case("case5").to_ppc()
    d = edp.solve(ppc, formulation=formulation)
    assert d.mu_flow[5] == pytest.approx(
        -slope(ppc, "branch", (5, 5), formulation=formulation), rel=1e-5
    )
    assert d.mu_flow[5] > 1
    assert not d.mu_flow[:5].any()
    assert not d.mu_angle.any()


def test_mu_angle_is_what_a_wider_angle_saves():
    ppc = edp.read_case(CASES / "one_zero_angle.m").to_ppc()
    ppc["branch"][3, 11] = 0.01
    d = edp.solve(ppc)
    assert d.mu_angle[3] == pytest.approx(slope(ppc, "branch", (3, 11)), rel=1e-5)
    assert d.mu_angle[3] > 1
    assert d.mu_flow[3] == 0


def test_the_loss_part_is_the_marginal_loss_from_the_reference(ppc):
    d, reference = edp.solve(ppc), np.flatnonzero(ppc["bus"][:, 1] == 3)[0]
    assert d.lmp_energy == pytest.approx(d.lmp[reference])
    assert d.lmp_energy + d.lmp_loss + d.lmp_congestion == pytest.approx(d.lmp, abs=1e-9)
    # The same flows, with every unit fixed and one more at the reference to take up any change.
    held = grid([0], [(bus, p, p, 0, 0) for bus, p in zip(ppc["gen"][:, 0], d.p, strict=True)])
    slack = grid([0], [(ppc["bus"][reference, 0], -99, 99, 0, 1)])
    flow = ppc | {table: np.vstack((held[table], slack[table])) for table in ("gen", "gencost")}
    off = edp.Formulation(limits="off")
    losses = [slope(flow, "bus", (row, 2), "losses", formulation=off) for row in range(len(d.lmp))]
    assert d.lmp_loss == pytest.approx(d.lmp[reference] * np.array(losses), abs=1e-5)


def test_a_price_has_no_congestion_part_without_a_binding_branch():
    d = edp.solve("case118")
    assert abs(d.lmp_congestion).max() < 1e-6 < 1 < abs(d.lmp_loss).max()
    assert not edp.solve("case5", formulation="matpower").lmp_loss.any()


@pytest.mark.parametrize("formulation", ["standard", "matpower"])
def test_sensitivities_match_finite_differences(formulation, backend):
    for name in ("case5", "case30", CASES / "shifter.m"):
        ppc = edp.read_case(name).to_ppc()
        d = edp.solve(ppc, formulation=formulation, backend=backend)
        for row in (1, 3):
            found = d.sensitivity(ppc["bus"][row, 0])
            for field in ("p", "lmp"):
                expected = slope(ppc, "bus", (row, 2), field, formulation=formulation)
                assert getattr(found, field) == pytest.approx(expected, rel=1e-4, abs=1e-6)


def test_a_dispatch_outlives_later_solves_and_pickling():
    solver = edp.Solver("case5")
    first, expected = solver.solve(), edp.solve("case5")
    solver.solve(load=700, branch_on=[True] * 5 + [False])
    first.sensitivity(2)
    for d in (first, pickle.loads(pickle.dumps(first))):
        assert d.lmp_loss == pytest.approx(expected.lmp_loss)
        assert d.sensitivity(3).p == pytest.approx(expected.sensitivity(3).p)
    with pytest.raises(edp.CaseError, match="no bus 77"):
        first.sensitivity(77)


def test_sensitivity_is_nan_where_no_unit_is_free():
    d = edp.solve(grid([50], [(1, 50, 50, 0, 10)]))
    assert np.isnan(d.sensitivity(1).p).all()


def test_shedding_caps_the_price_of_load():
    ppc = edp.read_case("case9target").to_ppc()
    d = edp.solve(ppc, shed_cost=30)
    rows = np.flatnonzero(ppc["bus"][:, 2])
    assert d.shed.sum() > 0
    assert d.lmp[rows] == pytest.approx(
        [slope(ppc, "bus", (r, 2), shed_cost=30) for r in rows], rel=1e-5
    )


def test_more_load_where_shedding_caps_the_price_moves_nothing():
    ppc = edp.read_case("case57").to_ppc()
    ppc["bus"][:, 2] *= 2200 / ppc["bus"][:, 2].sum()
    d, more = edp.solve(ppc, shed_cost=1000), edp.solve(ppc, shed_cost=1000, load={21: 0.01})
    assert d.sensitivity(21).lmp == pytest.approx((more.lmp - d.lmp) / 0.01, abs=1e-3)
    assert d.sensitivity(21).p == pytest.approx((more.p - d.p) / 0.01, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "bus", "changes"),
    [
        ("case30", 13, {"branch_on": {15: False}}),
        ("case39", 37, {"branch_on": {40: False}}),
        ("case_ACTIVSg200", 52, {"branch_on": {80: False}, "pmin": 0}),
        ("case9", 1, {"load": 0, "pmin": 0}),
    ],
)
def test_with_every_unit_at_a_limit_a_price_is_still_the_cost_of_more_load(name, bus, changes):
    solver, row = edp.Solver(name), bus - 1
    load = edp.read_case(name).bus[:, 2] * changes.get("load", 1)
    changes = changes | {"load": load}
    cold = solver.solve(**changes)
    raised = changes | {"load": load + STEP * (np.arange(len(load)) == row)}
    more = solver.solve(**raised)
    # At the usual tol, a cost's error is too large for so small a difference.
    before, after = (edp.solve(name, tol=1e-11, **given).cost for given in (changes, raised))
    expected = pytest.approx((after - before) / STEP, rel=1e-3)
    assert cold.lmp[row] == expected
    assert solver.solve(**changes).lmp[row] == expected
    assert solver.solve_many(**changes | {"load": [load]}).lmp[0, row] == expected
    assert cold.sensitivity(bus).p == pytest.approx((more.p - cold.p) / STEP, abs=1e-2)


def test_at_a_step_of_the_merit_order_the_next_unit_sets_the_price(backend):
    units = [(1, 0, 100, 0, 10), (1, 0, 100, 0, 30), (1, 0, 100, 0, 20)]
    solver = edp.Solver(grid([1], units), backend=backend)
    for warm in (False, True):
        batch = solver.solve_many(load=[0, 50, 100, 200, 300], warm=warm, keep=("lmp", "mu_pmax"))
        assert batch.lmp[:, 0] == pytest.approx([10, 10, 20, 30, 30])
        assert batch.mu_pmax[:, 0] == pytest.approx([0, 0, 10, 20, 20])


def ring(x):
    """With a rated branch, and a spur of two circuits. At x = −0.1 two reactances cancel."""
    lines = [(1, 2, 0, 0.1, 0), (2, 3, 0, x, 0), (3, 4, 0.01, 0.1, 60), (4, 1, 0.02, 0.3, 0)]
    lines += [(1, 3, 0.01, 0.2, 0), (4, 5, 0.01, 0.1, 0), (4, 5, 0.02, 0.2, 0)]
    units = [(1, 0, 300, 0.01, 10), (4, 0, 300, 0.01, 30), (5, 0, 300, 0.01, 40)]
    return grid([0, 10, 20, 60, 10], units, lines)


@pytest.mark.parametrize("keep", [("lmp_energy", "lmp_loss", "lmp_congestion"), ("lmp_loss",)])
def test_congested_scenarios_that_share_an_elimination_keep_their_own_parts(keep):
    solver, rng = edp.Solver(ring(0.05)), np.random.default_rng(0)
    load, on = rng.uniform(60, 250, 37), np.ones((37, 7), bool)
    on[:, 5:] = rng.random((37, 2)) < 0.5  # without both, bus 5 is its own reference
    batch = solver.solve_many(load=load, branch_on=on, keep=keep)
    singles = [solver.solve(load=a, branch_on=b, warm=False) for a, b in zip(load, on, strict=True)]
    assert 10 < sum(d.mu_flow.any() for d in singles) < 32
    for name in keep:
        expected = np.array([getattr(d, name) for d in singles])
        assert getattr(batch, name) == pytest.approx(expected, abs=1e-6), name


def test_reactances_may_cancel_in_either_place_of_the_queue():
    d, nearly = (edp.solve(ring(x), load=200) for x in (-0.1, -0.100001))
    queue = price_parts.new_queue(d._network.pattern, d._network.grid.rank)
    out = price_parts.Parts(*np.empty((3, 2, 5)))
    for s in range(2):
        price_parts.split(queue, s, d._reference, d._problem.lines, d._x, d.lmp.copy(), True, out)
    assert abs(nearly.lmp_congestion).max() > 1
    assert out.loss == pytest.approx(np.tile(nearly.lmp_loss, (2, 1)), abs=1e-4)
