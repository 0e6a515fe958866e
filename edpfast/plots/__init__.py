"""Pictures of results. Only the modules below import Matplotlib."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from ..formulation import check_choice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..results.solution import Solution

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
# By kind: the module whose `plot_dispatch` draws it.
DISPATCH_KINDS = {
    "overview": "panels",
    "merit-order": "merit",
    "network": "diagram",
    "costs": "cost_curves",
}
# By kind: the arrays that it cannot do without.
BATCH_KINDS = {"overview": (), "stack": ("p",), "duration": ("lmp",)}


def draw_dispatch(d: Solution, kind: str) -> Figure:
    check_choice("kind of plot", kind, DISPATCH_KINDS)
    figure: Figure = importlib.import_module(f".{DISPATCH_KINDS[kind]}", __name__).plot_dispatch(d)
    return figure
