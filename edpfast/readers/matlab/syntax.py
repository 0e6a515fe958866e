"""The syntax tree. A node whose line is 0 takes that of the node around it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from .values import Array, Value


class Constant(NamedTuple):
    value: Value


class Marker(NamedTuple):
    text: str  # ":" or "end" in a subscript, "~" for an output that is not wanted


class Unsupported(NamedTuple):
    """Valid code that is an error only if it is reached."""

    what: str


class Access(NamedTuple):
    kind: str  # "(", "{" or "."; the one argument of "." is the field's name
    arguments: list[Expression]


class Reference(NamedTuple):
    """A variable or a call, such as `mpc.bus(:, PD)` or `ones(3, 1)`."""

    name: str
    path: list[Access]
    line: int


class Unary(NamedTuple):
    operator: str
    operand: Expression


class Chain(NamedTuple):
    """Operators applied from left to right; flat, so that a long sum is not a deep tree."""

    first: Expression
    rest: list[tuple[str, Expression | None]]  # a transpose has no right side


class Range(NamedTuple):
    bounds: list[Expression]  # start and stop, or start, step and stop


class Row(NamedTuple):
    elements: list[Expression]
    line: int


class Block(NamedTuple):
    """Many rows read at once. With `words`, the cells are positions in that list."""

    cells: Array
    lines: Sequence[int]
    words: list[float | Expression] | None = None


class Matrix(NamedTuple):
    parts: list[Row | Block]
    is_cell: bool


Expression: TypeAlias = Constant | Marker | Unsupported | Reference | Unary | Chain | Range | Matrix


class Assign(NamedTuple):
    targets: list[Reference | None]  # none for an expression that stands alone
    value: Expression
    line: int


class If(NamedTuple):
    branches: list[tuple[Expression | None, list[Statement]]]  # no condition on `else`
    line: int


class Switch(NamedTuple):
    subject: Expression
    branches: list[tuple[Expression | None, list[Statement]]]
    line: int


class For(NamedTuple):
    name: str
    over: Expression
    body: list[Statement]
    line: int


class While(NamedTuple):
    condition: Expression
    body: list[Statement]
    line: int


class Try(NamedTuple):
    body: list[Statement]
    line: int


class Jump(NamedTuple):
    word: str  # "break", "continue" or "return"
    line: int


Statement: TypeAlias = Assign | If | Switch | For | While | Try | Jump


class Function(NamedTuple):
    name: str
    inputs: list[str]
    outputs: list[str]
    body: list[Statement]


class Program(NamedTuple):
    source: str
    main: Function  # a script is a function with no name
    functions: dict[str, Function]
