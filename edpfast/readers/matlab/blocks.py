"""The fast path: runs of rows that can be split at blanks, with no token-by-token parsing.

It takes only what is certain to mean the same as it would to the parser, and leaves it the rest.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from .budget import LimitError, MatlabError
from .lexer import Lexer
from .syntax import Block, Expression

# A run doubles while it succeeds, so one odd row costs little and memory stays flat.
_SHORTEST, _FIRST_RUN, _LONGEST_RUN = 120, 1 << 12, 1 << 18
_PLAIN = re.compile(r"(?:[-+*/^().,;0-9A-Za-z_ \t\n]++|[%#].*+)*+")
_LAST_ROW_ENDS = re.compile(r"\](?![ \t]*=)")  # before "=", these are the outputs of a call
_COMMENT = re.compile(r"[%#].*")
_REDUNDANT_CONTINUATION = re.compile(r";[ \t]*\.\.\..*(?=\n)")
_EMPTY_ELEMENT = re.compile(r",[ \t]*,")
_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?")
# The gap is bounded, or a long one would be searched again from each of its lines.
_NAME_ROWS = re.compile(r"(?:[ \t\n;]{0,60}+'[^'\n]*+'[ \t]*+(?=[;\n}%]))++")


class BlockReader:
    """Reads rows from where the lexer stands, which must be the start of a row."""

    def __init__(self, lexer: Lexer, parse_word: Callable[[str], Expression]) -> None:
        self._lexer, self._parse_word = lexer, parse_word
        self._run = _FIRST_RUN
        self._refused_up_to = 0

    def numbers(self) -> Block | None:
        start, text = self._lexer.position, self._lexer.text
        if start < self._refused_up_to:
            return None
        end = _end_of_rows(text, start, start + self._run)
        block = self._block(text[start:end]) if end - start >= _SHORTEST else None
        if block is None:
            self._run, self._refused_up_to = _FIRST_RUN, end
            return None
        self._run = min(2 * self._run, _LONGEST_RUN)
        self._lexer.skip_to(end)
        return block

    def names(self) -> Block | None:
        """Rows of a cell array that hold one quoted text each, with no quote inside it."""
        match = _NAME_ROWS.match(self._lexer.text, self._lexer.position)
        if match is None:
            return None
        names = match[0].split("'")[1::2]
        lines = [self._lexer.next_line] * len(names)
        self._lexer.skip_to(match.end())
        return Block(np.array(names, dtype=object).reshape(-1, 1), lines)

    def _block(self, body: str) -> Block | None:
        body = _COMMENT.sub("", body) if "%" in body or "#" in body else body
        if "..." in body:
            body = _REDUNDANT_CONTINUATION.sub(";", body)
        if "," in body:
            if _EMPTY_ELEMENT.search(body):
                return None
            body = body.replace(",", " ")
        rows, lines = _split_rows(body, self._lexer.next_line)
        if not rows:
            return None
        try:
            # Arrow's parser is faster, but its import takes back the gain.
            cells = np.loadtxt(rows, comments=None, ndmin=2)
        except ValueError:
            return self._block_of_words(rows, lines)
        # NumPy knows spellings, such as "INFINITY", that MATLAB does not.
        if np.isfinite(cells).all():
            return Block(cells, lines)
        return self._block_of_words(rows, lines)

    def _block_of_words(self, rows: list[str], lines: Sequence[int]) -> Block | None:
        """Rows such as `1 CT_TGEN -q/2`. Blanks part elements if each word parses alone."""
        table = [row.split() for row in rows]
        if len(set(map(len, table))) > 1:
            return None
        flat = list(chain.from_iterable(table))
        codes = {word: code for code, word in enumerate(dict.fromkeys(flat))}
        try:
            words = [float(w) if _NUMBER.fullmatch(w) else self._parse_word(w) for w in codes]
        except LimitError:
            raise
        except MatlabError:
            return None
        cells = np.fromiter(map(codes.__getitem__, flat), np.int32, len(flat))
        return Block(cells.reshape(len(table), -1), lines, words)


def _end_of_rows(text: str, start: int, limit: int) -> int:
    """Where the last whole row of plain characters ends."""
    stop = _end_of_plain(text, start, limit)
    if stop < limit and _LAST_ROW_ENDS.match(text, stop):
        return stop
    if (end := text.rfind("\n", start, stop)) >= 0:
        return end + 1
    line = text[start:stop]
    return start if "%" in line or "#" in line or "..." in line else start + line.rfind(";") + 1


def _end_of_plain(text: str, start: int, limit: int) -> int:
    if limit - start == _LONGEST_RUN:  # deep in a table, one test of the whole run is faster
        run = text[start:limit]
        if run.isascii() and not run.encode().translate(None, b"-+.,;0123456789eE \t\n"):
            return start + len(run)
    match = _PLAIN.match(text, start, limit)
    return match.end() if match else start


def _split_rows(body: str, first_line: int) -> tuple[list[str], Sequence[int]]:
    texts = [line.rstrip("; \t") for line in body.rstrip().split("\n")]
    if all(texts) and ";" not in "".join(texts):  # the usual layout: one row a line
        return texts, range(first_line, first_line + len(texts))
    rows, lines = [], []
    for number, line in enumerate(texts, first_line):
        for row in line.split(";"):
            if row and not row.isspace():
                rows.append(row)
                lines.append(number)
    return rows, lines
