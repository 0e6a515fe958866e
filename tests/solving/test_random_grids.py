"""Properties that hold on any grid. The seeds are fixed."""

import naive
import numpy as np
import pytest
from grids import in_other_currency, random_grid, rebased

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")


@pytest.mark.parametrize("formulation", list(naive.PRESETS))
@pytest.mark.parametrize("first", range(0, 400, 100))
def test_each_ends_in_a_checked_optimum_or_a_true_diagnosis(formulation, first):
    solved = 0
    for seed in range(first, first + 100):
        ppc = rebased(random_grid(seed), (1, 1, 1, 1e-3, 1e4)[seed % 5])
        ppc = in_other_currency(ppc, (1, 1e-6, 1e7)[seed % 3])
        try:
            d = edp.solve(ppc, formulation=formulation)
        except edp.InfeasibleError as error:
            check_diagnosis(ppc, formulation, error)
        else:
            naive.check_feasible(ppc, d, formulation)
            naive.check_optimal(ppc, d, formulation)
            solved += 1
    assert 50 < solved < 100


def check_diagnosis(ppc, formulation, error):
    lossless = not naive.PRESETS[formulation][0]
    if lossless:
        assert error.proven
        assert not naive.lossless_is_feasible(ppc, formulation)
    if error.shortfall.any():  # shedding finds no way round it, and its answer is feasible
        price = 1e3 * abs(ppc["gencost"][:, 5]).max() or 1.0
        d = edp.solve(ppc, formulation=formulation, shed_cost=price)
        naive.check_feasible(ppc, d, formulation, shed_cost=price)
        assert abs(d.shed).sum() >= (0.999 if lossless else 0.01) * abs(error.shortfall).sum()


def shuffled(ppc, rng):
    """With new row orders, bus numbers and line directions; and the units' and buses' old rows."""
    buses, units = rng.permutation(len(ppc["bus"])), rng.permutation(len(ppc["gen"]))
    bus, gen, branch = ppc["bus"][buses], ppc["gen"][units], rng.permutation(ppc["branch"])
    numbers = rng.choice(10**6, len(bus) + 1, replace=False)
    for table, columns in ((bus, [0]), (gen, [0]), (branch, [0, 1])):
        table[:, columns] = numbers[table[:, columns].astype(int)]
    turned = rng.random(len(branch)) < 0.5
    branch[np.ix_(turned, [0, 1, 9, 11, 12])] = branch[np.ix_(turned, [1, 0, 9, 12, 11])] * [
        1,
        1,
        -1,
        -1,
        -1,
    ]
    return (
        ppc | {"bus": bus, "gen": gen, "branch": branch, "gencost": ppc["gencost"][units]},
        units,
        buses,
    )


def test_a_unique_answer_does_not_depend_on_how_the_grid_is_written():
    compared = 0
    for seed in range(250):
        ppc, rng = random_grid(seed, strictly_convex=True), np.random.default_rng(seed)
        other, units, buses = shuffled(ppc, rng)
        rate = 10 ** rng.uniform(-6, 6)
        other = in_other_currency(rebased(other, 10 ** rng.uniform(-2, 3)), rate)
        try:
            d = edp.solve(ppc)
        except edp.InfeasibleError:
            with pytest.raises(edp.InfeasibleError):
                edp.solve(other)
            continue
        if d.proven_global:
            found = edp.solve(other)
            assert found.cost / rate == pytest.approx(d.cost, rel=1e-7, abs=1e-6)
            assert found.p == pytest.approx(d.p[units], abs=1e-4)
            if np.isfinite(d.sensitivity(1).p).all() and not np.isnan(d.lmp).any():
                row = buses.argmin()  # bus 1, whose price is then unique
                assert found.lmp[row] / rate == pytest.approx(d.lmp[0], rel=1e-5)
            compared += 1
    assert compared > 150


def test_back_ends_agree(backend):
    for seed in range(60):
        ppc = random_grid(seed)
        d = edp.solve(ppc, backend=backend, shed_cost=1e5, formulation="powermodels")
        naive.check_feasible(ppc, d, "powermodels", shed_cost=1e5)
        expected = edp.solve(ppc, shed_cost=1e5, formulation="powermodels", outer="interior-point")
        assert d.cost == pytest.approx(expected.cost, rel=1e-7, abs=1e-4)
