"""Titled tables of text, set for a terminal or for a notebook."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from html import escape
from typing import NamedTuple

from .strings import printable


class Section(NamedTuple):
    title: str
    columns: Mapping[str, list[str]]  # by header
    words: Collection[str] = ()  # the columns that are set flush left
    note: str = ""  # what was left out
    headed: bool = True


def facts(title: str, values: Mapping[str, str]) -> Section:
    """A list of labelled values."""
    columns = {"label": list(values), "value": list(values.values())}
    return Section(title, columns, words=columns.keys(), headed=False)


def as_text(sections: Iterable[Section]) -> str:
    return "\n\n".join(map(_text, sections))


def as_html(sections: Iterable[Section]) -> str:
    return f"<div>{''.join(map(_html, sections))}</div>"


def _text(section: Section) -> str:
    padded = []
    for header, column in section.columns.items():
        cells = [printable(cell) for cell in [header] * section.headed + column]
        widths = list(map(_width, cells))
        widest, left = max(widths), header in section.words
        gaps = (" " * (widest - width) for width in widths)
        padded.append([c + gap if left else gap + c for c, gap in zip(cells, gaps, strict=True)])
    rows = [f"  {'  '.join(row)}".rstrip() for row in zip(*padded, strict=True)]
    note = [f"  {printable(section.note)}"] if section.note else []
    return "\n".join([printable(section.title), *rows, *note])


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _html(section: Section) -> str:
    sides = ["left" if header in section.words else "right" for header in section.columns]

    def row(tag: str, cells: Iterable[str]) -> str:
        pairs = zip(sides, map(inert, cells), strict=True)
        inside = "".join(f'<{tag} style="text-align:{side}">{c}</{tag}>' for side, c in pairs)
        return f"<tr>{inside}</tr>"

    head = f"<thead>{row('th', section.columns)}</thead>" if section.headed else ""
    body = "".join(row("td", cells) for cells in zip(*section.columns.values(), strict=True))
    note = f"<p><i>{inert(section.note)}</i></p>" if section.note else ""
    return f"<p><b>{inert(section.title)}</b></p><table>{head}<tbody>{body}</tbody></table>{note}"


def inert(text: str) -> str:
    """As HTML that shows just this text."""
    # Notebooks read what stands between two dollar signs as a formula, but not across tags.
    return escape(printable(text)).replace("$", "<span>$</span>")
