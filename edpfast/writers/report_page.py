"""A report as one HTML page, which needs no other file and runs no script."""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from ..results.columns import length, rows_of
from ..text.scales import in_words
from ..text.sections import Section, inert
from ..text.strings import printable
from .report_view import ReportView, captions

_ROWS_OPEN, _ROWS_FOLDED, _BARS = 12, 200, 7


class Picture(NamedTuple):
    """Users' names stand in its legend, where the browser's fonts set them."""

    title: str
    svg: bytes
    legend: Sequence[tuple[str, str]] = ()  # names and colours
    note: str = ""


def page(view: ReportView, pictures: Iterable[Picture], title: str | None) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(printable(title or view.title))}</title>"
        "<style>body { margin: 0 } @page { margin: 14mm }</style></head>\n"
        f"<body>{fragment(view, pictures, title)}</body></html>\n"
    )


def fragment(view: ReportView, pictures: Iterable[Picture], title: str | None = None) -> str:
    """The page's content, with a style that reaches nothing around it."""
    tiles = (
        f"<div><dt>{inert(name)}</dt><dd><b>{inert(value)}</b>{_unbroken(detail)}</dd></div>"
        for name, value, detail in view.headlines()
    )
    parts = [
        f"<style>{files(__package__).joinpath('report.css').read_text('utf-8')}</style>",
        f'<h1>{inert(title or view.title)}</h1><p class="subtitle">{inert(view.subtitle)}</p>',
        *(f'<p class="warning">{inert(warning)}</p>' for warning in view.warnings()),
        f'<dl class="headlines">{"".join(tiles)}</dl>',
        *map(_section, view.comparison()),
        f'<div class="pair">{"".join([*map(_picture, pictures), *_dearest_limits(view)])}</div>',
        f'<div class="pair">{"".join(map(_section, view.balances()))}</div>',
        *map(_section, view.tables(_ROWS_FOLDED)),
        _section(view.about()),
        _note("Made with edpfast."),
    ]
    return '<div class="edpfast-report">\n{}\n</div>'.format("\n".join(parts))


def _picture(picture: Picture) -> str:
    source = f"data:image/svg+xml;base64,{b64encode(picture.svg).decode()}"
    keys = (
        f'<li><i style="background:{colour}"></i>{inert(printable(name, 32))}</li>'
        for name, colour in picture.legend
    )
    return (
        f'<section><h2>{inert(picture.title)}</h2><img alt="{escape(picture.title)}" '
        f'src="{source}"><ul class="legend">{"".join(keys)}</ul>{_note(picture.note)}</section>'
    )


def _dearest_limits(view: ReportView) -> Iterator[str]:
    every = view.shown.tables["congestion"]
    limits = rows_of(every, np.flatnonzero(abs(every["mu"]) >= 0.005)[:_BARS])
    title = "The dearest limits" + ": change" * view.signed
    if not length(limits):
        none = "No limit's price changes." if view.signed else "No branch's rating has a price."
        yield from [f"<section><h2>{title}</h2><p>{none}</p></section>"] * view.is_solved
        return
    longest = abs(limits["mu"]).max()
    rows = zip(captions(limits, "branch"), captions(limits, "outage"), limits["mu"], strict=True)
    bars = (
        f"<li><span>{inert(branch)}{inert(f', after losing {outage}' if outage else '')}</span>"
        f"<b>{inert(in_words(mu, '$', view.signed))}</b>"
        f'<i class="{"falls" if mu < 0 else "rises" if view.signed else "level"}" '
        f'style="width:{abs(mu) / longest:.1%}"></i></li>'
        for branch, outage, mu in rows
    )
    note = _note("What 1 MW more of the branch's rating would save over the study.")
    yield f'<section><h2>{title}</h2><ul class="bars">{"".join(bars)}</ul>{note}</section>'


def _section(section: Section) -> str:
    """A long table is cut short, and opens in full at a click."""
    count = length(section.columns)
    title = f"<h2>{inert(section.title)}</h2>"
    if count <= 2 * _ROWS_OPEN:
        return f"<section>{title}{_table(section, count)}{_note(section.note)}</section>"
    whole = f"<summary>Show {count} rows</summary>{_table(section, count)}{_note(section.note)}"
    short = _table(section, _ROWS_OPEN) + _note(f"Shown: the first {_ROWS_OPEN} rows.")
    return f'<section class="long">{title}<details>{whole}</details><div>{short}</div></section>'


def _table(section: Section, count: int) -> str:
    kinds = [' class="words"' * (header in section.words) for header in section.columns]

    def row(tag: str, cells: Iterable[str]) -> str:
        pairs = zip(kinds, cells, strict=True)
        return "".join(f"<{tag}{kind}>{cell}</{tag}>" for kind, cell in pairs)

    head = f"<thead><tr>{row('th', map(_header, section.columns))}</tr></thead>" * section.headed
    rows = zip(*(cells[:count] for cells in section.columns.values()), strict=True)
    is_balance = [*section.words] == [""]
    body = "".join(
        "<tr{}>{}</tr>".format(
            ' class="sum"' * (is_balance and cells[0].startswith("=")), row("td", map(inert, cells))
        )
        for cells in rows
    )
    return f'<div class="table"><table>{head}<tbody>{body}</tbody></table></div>'


def _header(text: str) -> str:
    name, _, unit = text.removesuffix(")").partition(" (")
    return inert(name) + f"<small>{inert(unit)}</small>" * bool(unit)


def _unbroken(text: str) -> str:
    """A number stays on one line with its unit."""
    return re.sub(r"(?<=\d) ", "&nbsp;", inert(text))


def _note(text: str) -> str:
    return f'<p class="note">{inert(text)}</p>' if text else ""
