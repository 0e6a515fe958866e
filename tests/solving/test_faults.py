"""Inputs that invite a wrong or misleading answer. Costs are Ipopt's, MATPOWER's or by hand."""

import naive
import numpy as np
import pytest
from feasible import feasible_grid
from grids import TESTS, grid

import edpfast as edp
from edpfast.core.optimise import Outcome
from edpfast.core.status import SOLVED
from edpfast.kernels.limits.start import scale_prices
from edpfast.kernels.model.problem import PRICE
from edpfast.solving.attempt import Answer
from edpfast.solving.caveats import RAISED_LEVEL
from edpfast.solving.certificates import violation_bound
from edpfast.solving.recovery import _best
from edpfast.solving.shedding import at_level

FAULTS = TESTS / "faults"
DC = edp.Formulation(losses=False, susceptance="reactance")
quiet = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")


def message(source, kind=edp.InfeasibleError, **options):
    with pytest.raises(kind) as caught:
        edp.solve(source, **options)
    return str(caught.value)


@quiet
@pytest.mark.parametrize(
    ("name", "formulation", "cost"),
    [
        ("false_proof", "standard", 2067.9055),
        ("nearly_free_unit", "standard", 234.000238),
        ("missed_solution", "standard", 3547.4806),
        ("dcline_reverse", DC, 2700),
        ("repeated_cost_point", "powermodels", 3849.1858),
        ("feeder_false_infeasible", edp.Formulation(susceptance="reactance"), 113.8664),
    ],
)
def test_the_optimum_is_found(name, formulation, cost, backend):
    ppc = edp.read_case(FAULTS / f"{name}.m").to_ppc()
    d = edp.solve(ppc, formulation=formulation, backend=backend)
    assert d.cost == pytest.approx(cost, rel=1e-6)
    naive.check_feasible(ppc, d, formulation)


def reordered(name, seed):
    ppc = edp.read_case(FAULTS / f"{name}.m").to_ppc()
    return ppc | {"bus": np.random.default_rng(seed).permutation(ppc["bus"])}


@quiet
@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_does_not_depend_on_the_order_of_the_buses(seed, backend):
    d = edp.solve(reordered("false_proof", seed), backend=backend)
    assert d.cost == pytest.approx(2067.9055, rel=1e-6)


def test_of_answers_at_a_raised_price_level_the_cheapest_is_taken():
    solver = edp.Solver("silva14")
    network, outcome = solver._model.network, Outcome(SOLVED, 0, 0, 0)
    problem = network.problem(network.base)

    def raised(d):
        x = d._x.copy()
        scale_prices(problem, 1 / 256, x)
        return Answer(at_level(problem, 256 * problem.typical[PRICE]), x, d._side, outcome, d._log)

    best = solver.solve()
    exact, near, far = map(raised, (best, *(solver.solve(pmax={0: best.p[0] - k}) for k in (1, 5))))
    assert _best(problem, iter([far, exact, near]), 1e-8) is exact
    assert _best(problem, iter([far, near, far]), 1e-8).x is near.x
    assert _best(problem, iter([near]), 1e-8).caveat(0.0) == RAISED_LEVEL
    assert _best(problem, iter([]), 1e-8) is None


@quiet
def test_a_grid_that_stalls_one_back_end_is_solved_on_all(backend):
    ppc = edp.read_case(FAULTS / "superlu_stall.m").to_ppc()
    d = edp.solve(ppc, backend=backend)
    naive.check_feasible(ppc, d)
    naive.check_optimal(ppc, d)
    assert 1337.21 < d.cost <= 1337.21699  # Ipopt's; at 3e5 $/MWh its last 0.002 are 5 mW


def test_one_expensive_unit_among_nearly_free_ones_sets_the_price():
    ppc = edp.read_case("case30").to_ppc()
    ppc["gencost"][1:, 4:7] = 1e-10, 0, 0
    d = edp.solve(ppc, load=215, pmax={1: 30, 2: 30})
    naive.check_feasible(d.to_ppc(), d)
    naive.check_optimal(d.to_ppc(), d)
    assert d.p[0] > 1


@quiet
@pytest.mark.parametrize("first", range(0, 900, 300))
def test_a_grid_that_is_feasible_by_construction_is_solved(first):
    for seed in range(first, first + 300):
        ppc, known_cost = feasible_grid(seed)
        d = edp.solve(ppc)
        naive.check_feasible(ppc, d)
        assert d.cost <= known_cost * (1 + 1e-6) + 1e-9 or not d.proven_global


@quiet
def test_no_prices_however_wrong_prove_a_feasible_grid_infeasible():
    for seed in range(150):
        network, rng = (
            edp.Solver(feasible_grid(seed)[0])._model.network,
            np.random.default_rng(seed),
        )
        problem, n = network.problem(network.base), len(network.grid.rank)
        for noise in (0, 1e-6, 1e-2, 1):
            x = noise * rng.normal(size=2 * n + len(problem.lo))
            prices = rng.choice([-1, 1]) + noise * rng.normal(size=n)
            assert violation_bound(problem, network.pattern, prices, x) <= 1e-12


def test_the_bound_is_the_shortage_at_the_right_prices_whatever_the_angles():
    network = edp.Solver(grid([0, 70], [(1, 0, 100, 0, 1)], [(1, 2, 0, 0.1, 50)]))._model.network
    problem, prices = network.problem(network.base), np.array([0.0, 1.0])[network.grid.rank]
    for x in np.random.default_rng(0).normal(size=(5, 6)):
        assert violation_bound(problem, network.pattern, prices, x) == pytest.approx(0.2)


def test_a_branch_too_stiff_for_doubles_is_named():
    """Whether doubles can hold its angle depends on which bus has the angle 0."""
    costs, errors = [], []
    for seed in range(12):
        try:
            costs.append(edp.solve(reordered("tiny_reactance", seed), formulation="matpower").cost)
        except edp.ConvergenceError as error:
            errors.append(str(error))
    assert costs == pytest.approx([5388.222] * len(costs), rel=1e-7)
    assert errors
    assert all("branch 2 (2-3, x = 1e-12)" in text for text in errors)


@pytest.mark.parametrize("source", [FAULTS / "feeder_false_infeasible.m", "case94pi"])
def test_a_shortage_that_comes_of_high_resistance_names_the_other_model(source):
    assert "susceptance='reactance'" in message(source)


def test_no_limit_is_blamed_where_the_units_range_is_at_fault():
    surplus = message(FAULTS / "surplus_blames_link.m")
    assert "The units' minimum, 210 MW, exceeds the load, 150 MW." in surplus
    short = message(FAULTS / "surplus_blames_link.m", load=500)
    assert "The units' capacity, 450 MW, is below the load, 500 MW." in short
    assert "behind" not in surplus + short


def test_there_is_no_price_where_no_unit_can_move():
    lmp = edp.solve(FAULTS / "price_without_units.m").lmp
    assert np.isnan(lmp).tolist() == [False] + [True] * 7
    links = [(2, 3, -9, 9, 0, 0), (1, 2, -9, 9, 0, 0)]
    d = edp.solve(grid([1, 0, 2, 5], [(1, 0, 50, 0, 10), (4, 5, 5, 0, 20)], [], links))
    assert d.lmp == pytest.approx([10, 10, 10, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("source", "price"),
    [
        (FAULTS / "price_at_exact_rating.m", 30.40),
        (grid([0, 50], [(1, 0, 100, 0.01, 10)], [(1, 2, 0, 0.1, 50)]), 11),
        (grid([0, 80], [(1, 0, 100, 0.01, 10), (2, 0, 30, 0, 40)], [(1, 2, 0, 0.1, 50)]), 40),
    ],
)
def test_behind_a_branch_that_is_exactly_full_the_price_is_what_a_mw_less_saves(
    source, price, backend
):
    assert edp.solve(source, backend=backend).lmp[-1] == pytest.approx(price, abs=0.01)


def test_the_multiplier_of_a_reverse_dc_limit_is_per_mw_that_arrives():
    ppc = edp.read_case(FAULTS / "dcline_reverse.m").to_ppc()
    ppc["dcline"][0, 16] = 0.05
    d = edp.solve(ppc, formulation=DC)
    ppc["dcline"][0, 9] -= 1
    saved = d.cost - edp.solve(ppc, formulation=DC).cost
    assert d.to_ppc()["dcline"][0, [4, 17]] == pytest.approx([-50, saved])


def test_two_reference_buses_in_one_island_are_warned_of(recwarn):
    with pytest.warns(edp.EdpWarning, match="bus 1 and bus 2 are both reference buses"):
        edp.solve(FAULTS / "two_references.m", formulation="matpower")
    apart = grid([5, 5], [(1, 0, 9, 0, 1), (2, 0, 9, 0, 1)])
    apart["bus"][:, 1] = 3
    edp.solve(apart)
    assert not recwarn


def test_a_dispatchable_load_is_written_at_its_power_factor():
    gen = edp.solve(FAULTS / "dispatchable_load.m", formulation="matpower").to_ppc()["gen"]
    assert gen[6:, 2] == pytest.approx([-15, -12, -7.5])


def test_a_cost_of_one_point_does_not_make_other_outputs_free():
    ppc = edp.read_case(FAULTS / "repeated_cost_point.m").to_ppc()
    ppc["gen"][2, 8] = 50
    assert "unit 3 has a point at 0 MW only" in message(ppc, edp.CaseError)
