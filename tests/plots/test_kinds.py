"""The merit order, the network, and a study's stack, duration curves and ranked outages."""

import numpy as np
import pandas as pd
import pytest
from grids import CASES, grid, random_grid
from samples import AWKWARD, named, solved, windy

import edpfast as edp
from edpfast.plots import BATCH_KINDS, DISPATCH_KINDS
from edpfast.plots.bus_layout import place_buses
from edpfast.plots.study_plot import StudyPlot
from edpfast.results.offers import merit_order

pytestmark = pytest.mark.filterwarnings("error", "ignore::edpfast.EdpWarning")


def drawn(figure):
    """The first panel, and its artists by label."""
    assert figure._repr_png_().startswith(b"\x89PNG")
    axes = figure.axes[0]
    return axes, {artist.get_label(): artist for artist in axes.get_children()}


def legend(axes):
    return [text.get_text() for text in axes.figure.legends[0].get_texts()]


def test_the_merit_order_has_each_units_marginal_cost_and_used_part():
    axes, shown = drawn(solved(named(windy())).plot("merit-order"))
    tops = {
        k: np.array([p.vertices[:2] for p in shown[k].get_paths()]) for k in ("offered", "used")
    }
    assert tops["offered"] == pytest.approx(np.array([[[0, 0], [90, 0]], [[90, 20], [290, 60]]]))
    assert tops["used"] == pytest.approx(np.array([[[0, 0], [60, 0]], [[90, 20], [130, 28]]]))
    assert legend(axes)[:2] == ["Wind", "NG"]


@pytest.mark.parametrize("seed", range(8))
def test_the_used_offers_add_up_to_the_outputs_and_their_costs(seed):
    ppc = random_grid(seed)
    d = solved(ppc, shed_cost=1e5)
    unit, power, price = merit_order(d)
    used = power[:, 2] - power[:, 1]
    assert np.bincount(unit, used, len(d.p)) == pytest.approx(abs(d.p), abs=1e-6)
    area = np.bincount(unit, used * price[:, 1:3].mean(axis=1), len(d.p)) * np.sign(d.p)
    at_zero = 5 * (ppc["gencost"][:, 0] == 1) * ppc["gen"][:, 7]
    assert area + at_zero == pytest.approx(d.unit_cost, abs=1e-4)


def test_the_network_has_prices_on_buses_and_loading_on_branches():
    d = solved(CASES / "switched_off.m")
    axes, shown = drawn(d.plot("network"))
    prices = [*shown["bus"].get_array(), *shown["bus that exports"].get_array()]
    assert sorted(prices) == sorted(d.lmp[:4])
    assert shown["loading"].get_array().tolist() == pytest.approx([100])
    places = {text.get_text(): text.xy for text in axes.texts}
    (binding,) = shown["binding"].get_segments()
    assert binding[[0, -1]] == pytest.approx(np.array([places["10"], places["30"]]))
    assert len(shown["off"].get_segments()) == 2
    assert len(shown["bus without a price"].get_offsets()) == 1


def test_parallel_branches_and_dc_lines_each_show():
    ppc = grid(
        [0, 50], [(1, 0, 90, 0, 5)], [(1, 2, 0, 0.1, 60), (2, 1, 0, 0.1, 60)], [(1, 2, 0, 9, 0, 0)]
    )
    _, shown = drawn(solved(ppc).plot("network"))
    paths = [*shown["loading"].get_segments(), *shown["DC line"].get_segments()]
    assert len({tuple(path[1]) for path in paths}) == 3


def test_a_large_lattice_comes_out_flat_with_its_islands_apart():
    at = np.arange(900).reshape(30, 30)
    pairs = [(at[:-1], at[1:]), (at[:, :-1], at[:, 1:]), ([900, 901, 903, 5], [901, 902, 904, 5])]
    ends = np.hstack([np.reshape(pair, (2, -1)) for pair in pairs]).T
    places = place_buses(907, ends)
    true = np.column_stack(np.divmod(np.arange(900), 30))
    apart, wanted = (np.linalg.norm(xy[:, None] - xy, axis=2) for xy in (places, true))
    assert np.corrcoef(apart[:900, :900].ravel(), wanted.ravel())[0, 1] > 0.98
    assert (apart[900:] + np.eye(907)[900:]).min() > 0.9
    np.testing.assert_array_equal(place_buses(907, ends), places)


@pytest.mark.parametrize("kind", DISPATCH_KINDS)
def test_odd_dispatches_have_finite_pictures(kind):
    labels = {"bus_names": (r"$\x$", "_a"), "branch_names": (r"$\x$",), "unit_fuels": AWKWARD[1:]}
    for d in (
        solved(CASES / "three_units.csv", load=850, pmin=-np.inf, pmax=np.inf),
        solved(windy(), load=0, unit_on=False),
        solved(named(windy(), **labels)),
    ):
        axes, _ = drawn(d.plot(kind))
        assert np.abs([axes.get_xlim(), axes.get_ylim()]).max() < 1e5


def layers(shown, *names):
    return np.array([shown[k].get_data().values - shown[k].get_data().baseline for k in names])


def test_the_stack_is_by_fuel_or_else_by_unit():
    loads = [30, 100, 900]
    for fuels, names, expected in (
        (None, ["wind", "gas turbine"], [[30, 60, 0], [0, 40, 0]]),
        (("_hay", "_hay"), ["_hay"], [[30, 100, 0]]),
    ):
        batch = edp.Solver(named(windy(), unit_fuels=fuels)).solve_many(load=loads, keep=())
        axes, shown = drawn(batch.plot("stack"))
        assert layers(shown, *names) == pytest.approx(np.array(expected), abs=1e-6)
        assert legend(axes) == names[::-1]
        assert "1 not solved" in shown


def test_a_stack_of_many_units_loses_no_output_and_is_the_same_in_parts():
    units = [(1, 0, 1 + k / 10, 0.01, 10) for k in range(230)] + [(1, -50, -50, 0, 0)]
    case = edp.read_case(grid([1.0], units))
    batch, plot = edp.Solver(case).solve_many(load=[900, 1500, 2000]), StudyPlot(case, "stack")
    for rows in (slice(2), slice(2, 3)):
        plot.add(batch._results.rows(rows))
    for figure in (batch.plot("stack"), plot.draw(batch.index)):
        steps = [patch.get_data() for patch in figure.axes[0].patches]
        assert len(legend(figure.axes[0])) == 11
        assert sum(step.values - step.baseline for step in steps) == pytest.approx(
            [900, 1500, 2000]
        )


def test_duration_curves_run_from_the_highest_down_over_the_solved_scenarios():
    batch = edp.Solver(windy()).solve_many(load=[30, 110, 900, 100, 70])
    prices, shares, _ = drawn(batch.plot("duration"))[1]["highest bus"].get_data()
    assert prices == pytest.approx([30, 28, 22, 0], abs=1e-6)
    assert shares.tolist() == [0, 25, 50, 75, 100]


def test_outages_are_ranked_and_not_joined():
    loads = pd.Series([70, 900, 100, 80], pd.Index(["a", "b", r"$\x$", "d"], name="outage"))
    axes, _ = drawn(edp.Solver(windy()).solve_many(load=loads).plot())
    assert [text.get_text() for text in axes.get_yticklabels()] == ["b", r"\$\x\$", "d", "a"]
    assert axes.lines[0].get_xdata()[1:] == pytest.approx([960, 440, 210])
    assert {line.get_linestyle() for panel in axes.figure.axes for line in panel.lines} == {"None"}


def test_many_failed_outages_leave_room_for_the_costliest():
    loads = pd.Series([900] * 25 + list(range(70, 100))).rename_axis("outage")
    axes, _ = drawn(edp.Solver(windy()).solve_many(load=loads, keep=()).plot())
    assert [int(text.get_text()) for text in axes.get_yticklabels()] == [
        *range(8),
        *range(54, 42, -1),
    ]
    assert len(axes.figure.axes[-1].lines[0].get_xdata()) == 55


@pytest.mark.parametrize("kind", BATCH_KINDS)
@pytest.mark.parametrize("noun", ["hour", "outage"])
def test_a_study_of_one_scenario_or_of_failures_alone_is_drawn(kind, noun):
    for loads in ([], [70], [900, 900]):
        batch = edp.Solver(windy()).solve_many(load=pd.Series(loads, dtype=float).rename_axis(noun))
        assert f": {len(loads)} " in drawn(batch.plot(kind))[0].figure.get_suptitle()


def test_an_unknown_kind_is_refused_with_the_choices():
    with pytest.raises(edp.CaseError, match=r"'stack'.*merit-order"):
        solved(windy()).plot("stack")
    with pytest.raises(edp.CaseError, match=r"'network'.*duration"):
        edp.Solver(windy()).solve_many().plot("network")


def test_fuels_that_differ_only_in_capitals_are_drawn_as_one():
    units = {"fuel": ["Wind", "gas", "wind"], "pmax": 50, "c1": [0, 30, 0]}
    figure = edp.Solver(units).solve_many(load=[120, 130]).plot("stack")
    assert {"Wind", "wind", "gas"} & set(legend(figure.axes[0])) == {"Wind", "gas"}
