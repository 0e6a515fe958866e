"""Build the value of `[...]` and `{...}`, remembering the line of each row."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from .budget import MatlabError
from .syntax import Block, Expression, Matrix, Row
from .values import EMPTY, Value, as_cell, concatenate, size_of

Evaluate: TypeAlias = Callable[[Expression], Value]
Spend: TypeAlias = Callable[[int], None]
Piece: TypeAlias = tuple[Value, Sequence[int]]  # some rows, and their lines


def build(node: Matrix, evaluate: Evaluate, spend: Spend) -> Piece:
    pieces: list[Piece] = []
    for part in node.parts:
        for piece in _pieces(part, node.is_cell, evaluate, spend):
            spend(size_of(piece[0]))
            pieces.append(piece)
    if not pieces:
        return EMPTY.astype(object) if node.is_cell else EMPTY, []
    if len(pieces) == 1:
        return pieces[0]
    _check_widths(pieces)
    lines = array("q")
    for _, some in pieces:
        lines.extend(some)
    return concatenate([value for value, _ in pieces], 0), lines


def _pieces(part: Row | Block, is_cell: bool, evaluate: Evaluate, spend: Spend) -> Iterator[Piece]:
    if isinstance(part, Block):
        yield from _block(part, evaluate, spend)
        return
    try:
        values = [evaluate(element) for element in part.elements]
        row = concatenate([as_cell(v) for v in values] if is_cell else values, 1)
    except MatlabError as error:
        error.line = error.line or part.line
        raise
    yield row, [part.line]


def _block(block: Block, evaluate: Evaluate, spend: Spend) -> Iterator[Piece]:
    if block.words is None:
        yield block.cells, block.lines
        return
    spend(20 * len(block.words))
    numbers = np.array([word if isinstance(word, float) else 0.0 for word in block.words])
    others: dict[int, Value] = {}
    for code, word in enumerate(block.words):
        if not isinstance(word, float):
            try:
                value = evaluate(word)
            except MatlabError as error:
                error.line = error.line or block.lines[(block.cells == code).any(axis=1).argmax()]
                raise
            if isinstance(value, np.ndarray) and value.size == 1 and value.dtype == float:
                numbers[code] = value.item()
            else:
                others[code] = value
    if not others:
        yield numbers[block.cells], block.lines
        return
    spend(100 * block.cells.size)  # joined one by one, in Python
    for codes, line in zip(block.cells.tolist(), block.lines, strict=True):
        yield concatenate([others.get(c, numbers[None, c, None]) for c in codes], 1), [line]


def _check_widths(pieces: list[Piece]) -> None:
    """Blame the row that differs from most, which need not be the second."""
    rows = [(v.shape[1], lines) for v, lines in pieces if isinstance(v, np.ndarray) and v.size]
    counts: Counter[int] = Counter()
    for width, lines in rows:
        counts[width] += len(lines)
    if len(counts) > 1:
        usual = counts.most_common(1)[0][0]
        width, lines = next(row for row in rows if row[0] != usual)
        raise MatlabError(f"this row has {width} values, but others have {usual}.", lines[0])
