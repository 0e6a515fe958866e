"""Figures that do without pyplot and its global state."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Sequence
from typing import Any, BinaryIO

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..text.strings import printable
from ..writers.files import check_target, whole_file
from . import SUFFIXES

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, RED, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
SKY, PINK, BLACK, GREY, PALE = "#56B4E9", "#CC79A7", "#000000", "#777777", "#DDDDDD"


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook knows how to show a plain Figure only once pyplot has been used."""
        image = io.BytesIO()
        _render(self, image, "png", dpi=100)
        return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches."""
    return _NotebookFigure(figsize=(width, height), layout="constrained")


def save_figure(figure: Figure, target: str | os.PathLike[str]) -> None:
    """Write the whole picture or nothing, in the format of the suffix."""
    path = check_target(target, SUFFIXES)
    with whole_file(path) as file:
        _render(figure, file, path.suffix[1:].lower(), dpi=150)


def as_svg(figure: Figure) -> bytes:
    image = io.BytesIO()
    _render(figure, image, "svg", dpi=200, metadata={"Date": None})
    return image.getvalue()


def literal(text: str, width: int | None = None) -> str:
    """A label in which dollar signs do not start a formula."""
    return printable(text, width).replace("$", r"\$")


def say(axes: Axes, text: str) -> None:
    """In place of a panel that has nothing to show."""
    axes.text(0.5, 0.5, text, color=GREY, ha="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def legend_beside(figure: Figure, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    # Set afterwards, since Matplotlib may leave out a label that starts with an underscore.
    legend = figure.legend(handles, ["-"] * len(labels), loc="outside right center", frameon=False)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(literal(label, 28))


def _render(figure: Figure, file: BinaryIO, kind: str, dpi: int, **options: Any) -> None:
    with warnings.catch_warnings():
        # One for each letter that the font lacks; the picture shows a box there.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure.savefig(file, format=kind, dpi=dpi, **options)
