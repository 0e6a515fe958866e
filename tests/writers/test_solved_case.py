"""A dispatch as a solved MATPOWER case. Columns are counted from 0, as in MATPOWER's idx_*."""

import re

import numpy as np
import pytest
import scipy.io
from grids import CASES
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import AWKWARD, clean, solved

import edpfast as edp

both_formats = pytest.mark.parametrize("suffix", [".m", ".mat"])
# Without the characters that a .m file spells out.
names = st.text(st.characters(exclude_categories=["C", "Zl", "Zp"], include_characters="\n\t"))


def read_back(d, path):
    d.write(path)
    return edp.read_case(path)


def test_result_columns_are_filled():
    d = solved(clean())
    ppc = d.to_ppc()
    bus, gen, branch = ppc["bus"], ppc["gen"], ppc["branch"]
    assert (bus.shape, gen.shape, branch.shape) == ((4, 17), (3, 25), (4, 21))
    assert (ppc["f"], ppc["success"]) == (d.cost, 1)
    np.testing.assert_array_equal(bus[:, [7, 8, 13]].T, [np.ones(4), d.angle, d.lmp])
    np.testing.assert_array_equal(gen[:, [1, 21, 22]].T, [d.p, d.mu_pmax, d.mu_pmin])
    np.testing.assert_array_equal(branch[:, [13, 15]].T, [d.flow_from, d.flow_to])


@pytest.mark.parametrize(
    ("ends", "limits", "column"),
    [
        ((10, 30), {5: 75}, 17),
        ((30, 10), {5: 75}, 18),
        ((30, 10), {5: 0, 11: -5}, 19),
        ((10, 30), {5: 0, 12: 5}, 20),
    ],
)
def test_a_branch_multiplier_stands_in_the_column_of_its_limit(ends, limits, column):
    ppc = clean()
    ppc["branch"][1, [0, 1, *limits]] = [*ends, *limits.values()]
    multipliers = solved(ppc).to_ppc()["branch"][:, 17:]
    assert np.argwhere(multipliers > 0).tolist() == [[1, column - 17]]


@pytest.mark.parametrize(("ends", "flow", "column"), [((10, 40), 8, 18), ((40, 10), 2, 17)])
def test_a_dc_line_has_its_flows_and_the_worth_of_its_limit(ends, flow, column):
    def with_limits(pmin, pmax):
        line = [*ends, 1, 0, 0, 0, 0, 1, 1, pmin, pmax, 0, 0, 0, 0, 0.5, 0.02]
        return solved(clean(dcline=[line], dclinecost=[[2, 0, 0, 3, 0.01, 1, 0]]))

    d = with_limits(2, 8)
    line, saved = d.to_ppc()["dcline"][0], (d.cost - with_limits(1.999, 8.001).cost) / 0.001
    assert line[3:5] == pytest.approx([flow, 0.98 * flow - 0.5])
    assert line[column] == pytest.approx(saved, rel=1e-3)
    assert np.count_nonzero(line[17:]) == 1


def test_old_results_and_foreign_columns_do_not_survive():
    ppc = clean(f=1.0, mu={"var": np.ones(3)}, shed=np.ones(4))
    for table, width in (("bus", 13), ("gen", 21), ("branch", 13)):
        ppc[table] = np.pad(ppc[table], ((0, 0), (0, width - ppc[table].shape[1])))
        ppc[table] = np.pad(ppc[table], ((0, 0), (0, 11)), constant_values=7)
    np.testing.assert_equal(solved(ppc).to_ppc(), solved(clean()).to_ppc())


def test_shedding_gets_a_field_of_its_own():
    ppc = solved(CASES / "three_units.csv", shed_cost=1000, load=1300).to_ppc()
    assert ppc["shed"] == pytest.approx([100])


@both_formats
@pytest.mark.parametrize("name", ["two_point_costs.m", "cost_rows.m", "switched_off.m"])
def test_a_written_case_solves_to_the_same_cost(tmp_path, name, suffix):
    units = len(edp.read_case(CASES / name).gen)
    d = solved(CASES / name, load=200, cost_scale=np.linspace(0.5, 2, units))
    assert solved(read_back(d, tmp_path / f"out{suffix}")).cost == pytest.approx(d.cost, rel=1e-8)


@both_formats
def test_units_alone_make_a_case_without_branches(tmp_path, suffix):
    case = read_back(solved(CASES / "three_units.csv", load=850), tmp_path / f"out{suffix}")
    assert case.unit_names == ("coal", "oil A", "oil B")
    assert solved(case).cost == pytest.approx(8194.36, abs=0.01)


@both_formats
def test_unused_fields_are_kept(tmp_path, suffix):
    notes = {
        "by": "it's me",
        "runs": 3,
        "empty": np.empty((0, 3)),
        "more": {"on": np.ones(2, bool)},
    }
    ppc = clean(genfuel=["coal", "", "gas"], notes=notes | {"end": 1, "none": {}})
    back = read_back(solved(ppc), tmp_path / f"out{suffix}").to_ppc()
    assert back["genfuel"] == ["coal", "", "gas"]
    assert set(back["notes"]) == {*notes, "none"}  # `end` cannot name a field
    assert back["notes"]["by"] == "it's me"
    assert np.ravel(back["notes"]["more"]["on"]).tolist() == [1, 1]


@pytest.mark.parametrize("stem", ["2024 peak-load", "end", "mpc", "São", "_a", "x" * 100, "a\nb"])
def test_the_function_has_a_valid_name_whatever_the_file_is_called(tmp_path, stem):
    solved(clean()).write(tmp_path / f"{stem}.m")
    first = (tmp_path / f"{stem}.m").read_text().split("\n")[0]
    assert re.fullmatch(r"function mpc = (?!end$|mpc$)[A-Za-z]\w{0,62}", first, re.ASCII)


def test_an_m_file_spells_out_control_characters(tmp_path):
    case = read_back(solved(clean(gen_name=AWKWARD)), tmp_path / "out.m")
    assert case.unit_names == (*AWKWARD[:2], AWKWARD[2].replace("\x1b", r"\x1b"))


def test_scipy_reads_the_mat_file(tmp_path):
    d = solved(clean(gen_name=AWKWARD))
    d.write(tmp_path / "out.mat")
    mpc = scipy.io.loadmat(tmp_path / "out.mat", simplify_cells=True)["mpc"]
    assert (mpc["version"], mpc["f"], mpc["gen_name"].tolist()) == ("2", d.cost, AWKWARD)
    np.testing.assert_array_equal(mpc["gen"][:, 1], d.p)


@both_formats
@settings(max_examples=40)
@given(
    labels=st.lists(names, min_size=7, max_size=7),
    load=st.floats(40, 130),
    pmax=st.sampled_from([150.0, 1e3 / 3, np.inf]),
    cost_scale=st.lists(st.floats(0.1, 10), min_size=3, max_size=3),
    outage=st.booleans(),
)
def test_writing_and_reading_back_changes_nothing(
    tmp_path_factory, suffix, labels, load, pmax, cost_scale, outage
):
    on = {"unit_on": [1, 1, not outage], "branch_on": [1, not outage, 1, 1]}
    ppc = clean(gen_name=labels[:3], bus_name=labels[3:])
    d = solved(ppc, load=load, pmax=pmax, cost_scale=cost_scale, **on)
    case = read_back(d, tmp_path_factory.getbasetemp() / f"back{suffix}")
    assert [*case.unit_names, *case.bus_names] == labels
    for table in ("bus", "gen", "branch", "gencost"):
        np.testing.assert_array_equal(getattr(case, table), d.to_ppc()[table])
    assert np.ravel(case.to_ppc()["f"]).tolist() == [d.cost]
    assert solved(case).cost == pytest.approx(d.cost, rel=1e-8)
