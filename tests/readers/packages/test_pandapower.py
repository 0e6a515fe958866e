"""pandapower's nets, against its own rundcopp."""

import copy

import numpy as np
import pandas as pd
import pytest

import edpfast as edp

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")

TIGHT = {f"PDIPM_{name}TOL": 1e-10 for name in ("GRAD", "COMP", "COST")} | {"OPF_VIOLATION": 1e-9}


def mixed(base=1, **dcline):
    """Every kind of element, with odd indices. Bus 12 is joined to 11, and 17 is cut off."""
    net = pp.create_empty_network("mixed", sn_mva=base)
    for index, kv in {15: 110, 10: 110, 11: 110, 12: 110, 13: 110, 14: 20, 16: 10, 17: 110}.items():
        pp.create_bus(net, kv, name=f"B{index}", index=index)
    pp.create_bus(net, 110, index=20, in_service=False)
    pp.create_bus(net, 110, index=21)
    ends = [(10, 11), (12, 13), (13, 15), (15, 10), (10, 13), (11, 15), (13, 20), (15, 17)]
    for k, (start, end) in enumerate(ends):
        limit = {"max_i_ka": 0.16 if k == 0 else 0.5, "max_loading_percent": 100}
        pp.create_line_from_parameters(net, start, end, 10 + k, 0.1, 0.4, 10, index=2 * k, **limit)
    net.line.loc[[8, 14], "in_service"] = False
    pp.create_switch(net, 11, 12, "b")
    pp.create_switch(net, 13, 21, "b", z_ohm=0.5)
    pp.create_switch(net, 15, 10, "l", closed=False)
    pp.create_transformer(net, 13, 14, "40 MVA 110/20 kV", tap_pos=3, name="T")
    pp.create_transformer3w(net, 15, 14, 16, "63/25/38 MVA 110/20/10 kV")
    net.trafo.shift_degree = 2.0
    pp.create_impedance(net, 10, 21, 0.01, 0.6, 80)
    pp.create_shunt(net, 13, q_mvar=1, p_mw=0.5)
    pp.create_ward(net, 15, 2, 0, 1, 0)
    pp.create_xward(net, 11, 1, 0, 0.5, 0, 1, 5, 1)
    for bus, load in {11: 30, 12: 25, 13: 20, 14: 12, 16: 6, 17: 3, 21: 4}.items():
        pp.create_load(net, bus, load, scaling=1.1, controllable=False)
    pp.create_sgen(net, 14, 3, controllable=False)
    pp.create_storage(net, 16, 1, 5, controllable=False)
    free = {"controllable": True, "min_p_mw": 0}
    units = [
        ("ext_grid", pp.create_ext_grid(net, 10, va_degree=5, min_p_mw=0, max_p_mw=200), 20, 0.01),
        ("gen", pp.create_gen(net, 12, 0, index=1, name="peaker", max_p_mw=60, **free), 45, 0.05),
        ("gen", pp.create_gen(net, 13, 7, index=0, controllable=False), 90, 0),
        ("sgen", pp.create_sgen(net, 16, 0, max_p_mw=9, **free), 5, 0.02),
        ("load", pp.create_load(net, 13, 0, max_p_mw=15, **free), -40, -0.5),
        ("storage", pp.create_storage(net, 15, 0, np.nan, max_p_mw=4, **free), -60, 0),
    ]
    pp.create_gen(net, 15, 0, index=2, max_p_mw=99, in_service=False, **free)
    line = {"p_mw": 1, "loss_percent": 2, "loss_mw": 0.3, "max_p_mw": 10} | dcline
    units += [("dcline", pp.create_dcline(net, 10, 12, vm_from_pu=1, vm_to_pu=1, **line), 1, 0)]
    for table, index, linear, quadratic in units:
        pp.create_poly_cost(net, index, table, linear, 3, cp2_eur_per_mw2=quadratic)
    return net


def backwards():
    """On another base. There rundcopp would take loss_mw for pu."""
    net = mixed(10, p_mw=-1, loss_percent=0, loss_mw=0)
    net.dcline[["from_bus", "to_bus"]] = [[12, 10]]
    return net


def piecewise():
    net = mixed()
    net.poly_cost = net.poly_cost[:0]
    pp.create_pwl_cost(net, 0, "ext_grid", [[0, 50, 20], [50, 200, 26]])
    pp.create_pwl_cost(net, 1, "gen", [[0, 10, 30], [10, 60, 50]])
    pp.create_pwl_cost(net, 0, "dcline", [[-10, 0, 2]])
    pp.create_pwl_cost(net, 7, "load", [[-15, 0, -70]])
    return net


def falling_slopes():
    net = piecewise()
    net.pwl_cost.at[3, "points"] = [[-15, -5, -20], [-5, 0, -70]]
    return net


def empty_flags():
    net = mixed()
    net.dcline, net.poly_cost = net.dcline[:0], net.poly_cost[:-1]
    net.gen.loc[1, "p_mw"] = 55
    net.gen["controllable"] = pd.Series({1: None, 0: False, 2: True}, dtype=object)
    return net


@pytest.mark.parametrize(
    "make",
    [
        networks.case118,
        networks.case_illinois200,
        mixed,
        backwards,
        piecewise,
        falling_slopes,
        empty_flags,
    ],
)
def test_results_are_those_of_rundcopp(make):
    ours, theirs = make(), make()
    edp.solve(ours, formulation="dc").write_to(ours)
    pp.rundcopp(theirs, **TIGHT)
    assert ours.res_cost == pytest.approx(theirs.res_cost, rel=1e-7)
    assert ours.OPF_converged
    for key, table in theirs.items():
        if key.startswith("res_") and isinstance(table, pd.DataFrame) and len(table):
            options = {"atol": 1e-4, "check_like": True, "check_dtype": False, "obj": key}
            pd.testing.assert_frame_equal(ours[key], table, **options)


def test_names_and_rows_that_are_off_carry_over_and_the_net_is_left_alone():
    net = mixed()
    before = copy.deepcopy(net)
    d = edp.solve(net)
    assert pp.toolbox.nets_equal(net, before)
    assert list(d.buses.index[:3]) == [15, 10, 11]
    assert list(d.units.index[:4]) == ["ext_grid 0", "peaker", "gen 0", "gen 2"]
    assert list(d.units.status[:4]) == [True, True, True, False]
    assert not d.branches.status["line 8"]
    assert {"T", "trafo3w 0 mv", "switch 1", "impedance 0"} < set(d.branches.index)


def test_losses_reach_the_result_tables():
    net = networks.case118()
    d = edp.solve(net)
    d.write_to(net)
    assert net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum() == pytest.approx(d.losses)
    assert -net.res_bus.p_mw.sum() == pytest.approx(d.losses)
    assert d.losses > 10


def battery(net, **changes):
    limits = {"min_p_mw": -3, "max_p_mw": 2, "soc_percent": 50, "min_e_mwh": 4} | changes
    pp.create_storage(net, 12, 0, 20, name="cell", controllable=True, **limits)
    return net


def with_battery():
    return battery(mixed())


def test_controllable_storage_with_an_energy_is_a_store():
    with pytest.warns(edp.EdpWarning, match="only solve_horizon dispatches"):
        store = edp.read_case(with_battery())._storage
    found = store.power, store.charge_power, store.energy, store.initial
    assert (store.names, np.ravel(found).tolist()) == (("cell",), [3, 2, 20, 10])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: pp.create_tcsc(net, 10, 11, 1, -10, 5, 140), "has tcsc 0 in service"),
        (lambda net: pp.create_asymmetric_load(net, 10, 1), "has asymmetric_load 0"),
        (lambda net: pp.create_impedance(net, 10, 11, 0, 0.1, 1, 0, 0.2), "differs by direction"),
        (lambda net: battery(net, soc_percent=10), "storage 2 needs a soc_percent .* min_e_mwh"),
        (lambda net: battery(net, min_p_mw=np.nan), "storage 2 needs a min_p_mw"),
        (lambda net: net.ext_grid.drop(0, inplace=True), "add an ext_grid"),
    ],
)
def test_what_is_not_modelled_is_refused(change, message):
    net = mixed()
    change(net)
    with pytest.raises(edp.CaseError, match=message):
        edp.read_case(net)


def test_results_must_fit_the_net():
    net = mixed()
    with pytest.warns(edp.EdpWarning, match="served at bus 13 .* 8 MW from"):
        edp.solve(net, load={13: 30}).write_to(net)
    d = edp.solve(net)
    pp.create_gen(net, 10, 1)
    with pytest.raises(edp.CaseError, match="its units are not those that were solved"):
        d.write_to(net)
    with pytest.raises(edp.CaseError, match="not a str"):
        d.write_to("out.xlsx")


def test_one_step_of_a_schedule_is_written():
    net = with_battery()
    with pytest.warns(edp.EdpWarning, match="only solve_horizon"):
        s = edp.Solver(net).solve_horizon(pmax={"sgen 1": [9, 0]})
    with pytest.raises(edp.CaseError, match="Pick one with at="):
        s.write_to(net)
    s.write_to(net, at=1)
    assert net.res_storage.p_mw[2] == pytest.approx(-s.discharge[1, 0])
    assert net.res_storage.p_mw[2] < -1


def test_a_stores_level_includes_its_min_e_mwh():
    with pytest.warns(edp.EdpWarning, match="only solve_horizon"):
        solver = edp.Solver(with_battery())
    for window in (None, 1):
        s = solver.solve_horizon(pmax={"sgen 1": [9, 0, 9]}, window=window)
        assert s.stored[:, 0] == pytest.approx(10 + np.cumsum(s.charge - s.discharge), abs=1e-6)


def two_buses(**line):
    """Power costs 50 $/MWh at bus 0, and bus 1 takes 40 MW."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110)
    pp.create_line_from_parameters(net, 0, 1, 10, 0.1, 0.4, 10, 2, **line)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=300), "ext_grid", 50)
    pp.create_load(net, 1, 40, controllable=False)
    return net


@pytest.mark.parametrize("table", ["load", "storage", "dcline"])
def test_rising_slopes_go_by_an_elements_own_power(table):
    """The first 20 MW pay, and the next do not."""
    net, limits = two_buses(), {"controllable": True, "min_p_mw": 0, "max_p_mw": 50}
    if table == "dcline":
        index, slopes = pp.create_dcline(net, 0, 1, 1, 0, 0, 1, 1, max_p_mw=50), (-1, 2)
    elif table == "load":
        index, slopes = pp.create_load(net, 1, 0, **limits), (-70, -30)
    else:
        index, slopes = pp.create_storage(net, 1, 0, np.nan, **limits), (-70, -30)
    pp.create_pwl_cost(net, index, table, [[0, 20, slopes[0]], [20, 50, slopes[1]]])
    with pytest.warns(edp.EdpWarning, match=f"pwl_cost of {table}"):
        d = edp.solve(net, formulation="dc")
    assert d.cost == pytest.approx(2000 - (20 if table == "dcline" else 400))


def test_an_outage_of_parallel_circuits_warns():
    with pytest.warns(edp.EdpWarning, match=r"\(line 0\) has parallel circuits"):
        edp.Solver(two_buses(parallel=2), contingencies="all")


def test_writing_a_unit_that_is_out_of_service_warns():
    net = mixed()
    d = edp.solve(net, unit_on={"gen 2": True})
    with pytest.warns(edp.EdpWarning, match=r"\(gen 2\) is on .* out of service"):
        d.write_to(net)
