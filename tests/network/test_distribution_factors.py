"""PTDFs and LODFs, against PYPOWER and against flows that are solved for directly."""

import numpy as np
import pytest
from grids import CASES, random_grid

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
LARGE = ("case2383wp", "case_ACTIVSg2000", "pglib_opf_case1354_pegase", "case2869pegase")


@pytest.mark.parametrize(
    "name",
    ["rts73", "silva14", "silva118", "silva300"]
    + [pytest.param(name, marks=pytest.mark.sweep) for name in LARGE],
)
def test_they_equal_pypowers(name):
    api, case = pytest.importorskip("pypower.api"), edp.read_case(name)
    bus, branch = np.array(case.bus), np.array(case.branch)
    row = {number: k for k, number in enumerate(bus[:, 0])}
    bus[:, 0], branch[:, :2] = np.arange(len(bus)), np.vectorize(row.get)(branch[:, :2])
    ptdf = api.makePTDF(case.base_mva, bus, branch)
    with np.errstate(all="ignore"):
        lodf = np.asarray(api.makeLODF(branch, ptdf))
    solver, each = edp.Solver(case, formulation="dc"), np.arange(len(branch))
    assert abs(solver.ptdf().to_numpy() - ptdf).max() < 1e-9
    start, end = branch[:, :2].T.astype(int)
    splits, ours = abs(ptdf[each, start] - ptdf[each, end] - 1) < 1e-9, solver.lodf().to_numpy()
    assert (np.isnan(ours) == splits).all()
    assert abs(ours - lodf)[:, ~splits].max() < 1e-8


def dense_ptdf(ppc, off=()):
    """By a dense solve in each island, with the series susceptances. Also counts the islands."""
    from scipy.sparse.csgraph import connected_components

    bus, branch = ppc["bus"], ppc["branch"]
    incidence = 1.0 * (branch[:, [0]] == bus[:, 0]) - (branch[:, [1]] == bus[:, 0])
    r, x, tap = branch[:, 2], branch[:, 3], np.where(branch[:, 8] == 0, 1, branch[:, 8])
    b = (branch[:, 10] != 0) * x / (r * r + x * x) / tap
    b[abs(incidence) @ (bus[:, 1] == 4) > 0] = b[list(off)] = 0
    matrix, inverse = incidence.T * b @ incidence, np.zeros((len(bus), len(bus)))
    count, island = connected_components(matrix != 0)
    for k in range(count):
        members = np.flatnonzero(island == k)
        rest = np.ix_(*[np.delete(members, np.argmax(bus[members, 1] == 3))] * 2)
        inverse[rest] = np.linalg.inv(matrix[rest])
    return b[:, None] * incidence @ inverse, count


@pytest.mark.parametrize("seed", range(30))
def test_rows_and_columns_give_the_flows_before_and_after_an_outage(seed):
    ppc, rng = random_grid(seed), np.random.default_rng(seed)
    ppc["branch"][rng.random(len(ppc["branch"])) < 0.2, 10] = 0
    solver, (expected, islands) = edp.Solver(ppc), dense_ptdf(ppc)
    ptdf, lodf = solver.ptdf(), solver.lodf()
    assert ptdf.to_numpy() == pytest.approx(expected, abs=1e-9)
    for k in range(len(lodf)):
        after, pieces = dense_ptdf(ppc, [k])
        moved = expected + lodf[[k]].to_numpy() * expected[k]
        assert np.isnan(moved).all() if pieces > islands else abs(moved - after).max() < 1e-8
        assert solver.ptdf(k).to_numpy() == pytest.approx(expected[[k]], abs=1e-9)
        assert solver.lodf(k).to_numpy() == pytest.approx(lodf.loc[[k]], abs=1e-9, nan_ok=True)


def test_parts_go_by_label_or_by_flag():
    solver = edp.Solver("rts73")
    whole, d = solver.ptdf(), solver.solve()
    assert whole.index.equals(d.branches.index)
    assert whole.columns.equals(d.buses.index)
    part = solver.ptdf(["branch 7", 0], [215, "bus 101"])
    assert part.to_numpy() == pytest.approx(whole.iloc[[6, 0]][[215, 101]].to_numpy())
    assert (part.index.name, part.columns.name, part.columns.tolist()) == (
        "branch",
        "bus",
        [215, 101],
    )
    loaded = d.branches["loading"] > 0.7
    for flags in (loaded, loaded[::-1], loaded.to_numpy()):
        assert set(solver.lodf(outages=flags).columns) == set(loaded.index[loaded])
    assert solver.lodf([], []).shape == (0, 0)
    with pytest.raises(edp.CaseError, match="buses has the unknown label 7"):
        solver.ptdf(buses=7)
    with pytest.raises(edp.CaseError, match="true or false for each of the 120 branches"):
        solver.ptdf([True, False])


def test_a_units_table_has_no_rows_and_a_faulty_branch_is_named():
    assert edp.Solver(CASES / "three_units.csv").ptdf().shape == (0, 1)
    ppc = edp.read_case("silva14").to_ppc()
    ppc["branch"][3, 2:4] = 0
    with pytest.raises(edp.CaseError, match=r"branch 4 .*zero impedance"):
        edp.Solver(ppc).lodf()


@pytest.mark.sweep
def test_one_row_on_70000_buses_needs_no_dense_matrix():
    solver = edp.Solver("case_ACTIVSg70k", formulation="dc")
    d = solver.solve()
    k = int(d.loading.argmax())
    injection = (d.buses["generation"] - d.buses["load"]).to_numpy()
    base = solver.ptdf(k).to_numpy()[0] @ injection
    assert base == pytest.approx(d.flow_from[k], rel=1e-3)  # phase shifters add the rest
    assert solver.lodf(k).shape == (1, len(d.loading))
    with pytest.raises(edp.CaseError, match=r"49\.\d GB .* Ask for a part"):
        solver.ptdf()
