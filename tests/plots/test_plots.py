"""What the pictures hold. Each is also drawn, since some faults show only then."""

import numpy as np
import pytest
from grids import CASES
from matplotlib.figure import Figure
from samples import AWKWARD, clean, solved

import edpfast as edp
from edpfast.plots.convergence import plot_convergence
from edpfast.plots.figures import save_figure

pytestmark = pytest.mark.filterwarnings("error")


def panels(d):
    figure = d.plot()
    assert isinstance(figure, Figure)
    assert figure.canvas.manager is None  # pyplot does not hold on to it
    assert figure._repr_png_().startswith(b"\x89PNG")
    return {axes.get_label(): axes for axes in figure.axes}


def dots(axes, label):
    return next(line.get_ydata() for line in axes.lines if line.get_label() == label)


def test_a_small_grid_shows_every_unit_and_bus_and_the_binding_branch():
    d = solved(clean())
    shown = panels(d)
    limits = [(bar.get_y(), bar.get_y() + bar.get_height()) for bar in shown["units"].patches]
    assert limits == [(20, 250), (10, 120), (0, 70)]
    np.testing.assert_array_equal(dots(shown["units"], "free"), d.p)
    np.testing.assert_array_equal(dots(shown["prices"], "price"), d.lmp)
    assert [text.get_text() for text in shown["prices"].get_xticklabels()] == [
        "10",
        "20",
        "30",
        "40",
    ]
    parts = [bar.get_height() for bar in shown["parts"].patches]
    assert parts == pytest.approx([*d.lmp_loss, *d.lmp_congestion])
    assert [bar.get_width() for bar in shown["branches"].patches] == pytest.approx([100])
    assert shown["branches"].get_yticklabels()[0].get_text() == "2 (10–30)"


def test_a_large_grid_is_sorted_and_has_few_labels():
    d = solved("silva300")
    shown = panels(d)
    np.testing.assert_array_equal(dots(shown["prices"], "price"), np.sort(d.lmp)[::-1])
    assert len(dots(shown["units"], "at max")) == 51
    assert all(len(axes.get_xticks()) < 15 for axes in shown.values())
    assert len(shown["branches"].patches) == 15
    assert "no branch has a rating" in shown["branches"].get_xlabel()


def test_one_bus_has_no_panels_for_a_network():
    assert set(panels(solved(CASES / "three_units.csv", load=850))) == {"units", "prices"}


def test_infinite_limits_and_missing_prices_leave_finite_axes():
    shown = panels(solved(CASES / "switched_off.m", pmin=-np.inf, pmax=np.inf))
    assert all(np.abs(axes.get_ylim()).max() < 1000 for axes in shown.values())


def test_a_grid_with_nothing_running_says_so():
    ppc = clean()
    ppc["bus"][:, [2, 4]] = 0
    shown = panels(solved(ppc, unit_on=False))
    assert shown["units"].texts[0].get_text() == "No unit is running"
    assert shown["prices"].texts[0].get_text() == "No bus has a price"


def test_names_are_never_formulas(tmp_path):
    d = solved(clean(gen_name=AWKWARD, bus_name=[r"$\oops$", r"\$\x$", "発", "$$"]))
    save_figure(d.plot(), tmp_path / "names.svg")  # a formula with these commands would raise
    assert b"\x1b" not in (tmp_path / "names.svg").read_bytes()


def test_convergence_is_drawn_on_a_log_scale_even_down_to_zero():
    axes = plot_convergence({"newton": [1, 1e-3, 0], "vy": [1, 1e-9]}, "grid", 1e-6).axes[0]
    assert axes.get_yscale() == "log"
    assert dots(axes, "vy").tolist() == [1, 1e-9]
    assert dots(axes, "newton").min() > 0


@pytest.mark.parametrize(("name", "start"), [("a.PDF", b"%PDF"), ("a.svg", b"<?xml")])
def test_the_suffix_picks_the_format(tmp_path, name, start):
    save_figure(Figure(), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    with pytest.raises(edp.CaseError, match="suffix"):
        save_figure(Figure(), tmp_path / "a.doc")
