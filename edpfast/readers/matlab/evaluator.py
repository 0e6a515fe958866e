"""Evaluate expressions over one function's variables."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ...case.tables import Origin
from ..matpower.fields import Unreadable
from . import indexing, matrices, operators, syntax
from .budget import MatlabError
from .context import Context
from .syntax import Expression, Program, Reference
from .values import (
    Array,
    Value,
    as_array,
    as_logical,
    as_number,
    as_text,
    from_array,
    is_cell,
    scalar,
    size_of,
)

SIZE_QUERIES = ("size", "numel", "length", "isempty")


class Evaluator(ABC):
    def __init__(self, program: Program, context: Context) -> None:
        self.program, self.context = program, context
        self.variables: dict[str, Value] = {}
        self._spend = context.budget.spend
        self._end: int | None = None  # what `end` means in the subscript at hand

    @abstractmethod
    def call(self, name: str, arguments: list[Value], outputs: int) -> tuple[Value, ...]:
        """The outputs of a function, of which at least `outputs` are wanted."""

    def evaluate(self, node: Expression) -> Value:
        if isinstance(node, syntax.Constant):
            self._spend(size_of(node.value))
            return node.value
        if isinstance(node, Reference):
            return self.outputs(node, 1)[0]
        if isinstance(node, syntax.Chain):
            return self._chain(node)
        value = self._compute(node)
        self._spend(size_of(value))
        return value

    def outputs(self, node: Reference, count: int) -> tuple[Value, ...]:
        """The value of a variable, or the outputs of a call."""
        try:
            values = self._resolve(node, count)
            self._spend(sum(map(size_of, values)))
            if len(values) < count:
                raise MatlabError(f"{node.name} gives {len(values)} values, not {count}.")
        except MatlabError as error:
            error.line = error.line or node.line
            raise
        return values

    def is_true(self, node: Expression) -> bool:
        """The condition of `if` or `while`, where `|` stops at a true scalar as `||` does."""
        while isinstance(node, syntax.Chain) and not node.rest:
            node = node.first
        if isinstance(node, syntax.Chain) and node.rest[0][0] == "|":
            truth = as_logical(self.evaluate(node.first))
            for _, right in node.rest:
                if right is not None and not (truth.size == 1 and truth.item()):
                    truth = self._apply("|", truth, right)
        else:
            truth = as_logical(self.evaluate(node))
        self._spend(truth.size)
        return bool(truth.size and truth.all())

    def subscripts(self, array: Array, nodes: list[Expression]) -> list[indexing.Subscript]:
        outer, found = self._end, []
        lengths = (array.size,) if len(nodes) == 1 else array.shape
        try:
            for position, node in enumerate(nodes):
                self._end = lengths[position] if position < 2 else 1
                value = self.evaluate(node)
                found.append(indexing.subscript(value))
                self._spend(self._end if found[-1] is None else 0)
        finally:
            self._end = outer
        return found

    def field_name(self, access: syntax.Access) -> str:
        node = access.arguments[0]
        return as_text(node.value if isinstance(node, syntax.Constant) else self.evaluate(node))

    def _compute(
        self, node: syntax.Marker | syntax.Unsupported | syntax.Unary | syntax.Range | syntax.Matrix
    ) -> Value:
        if isinstance(node, syntax.Matrix):
            value, lines = matrices.build(node, self.evaluate, self._spend)
            if isinstance(value, np.ndarray) and value.size > 1 and len(value) == len(lines):
                self.context.set_origin(value, Origin(self.program.source, lines))
            return value
        if isinstance(node, syntax.Unary):
            return operators.unary(node.operator, self.evaluate(node.operand))
        if isinstance(node, syntax.Range):
            return operators.make_range([self.evaluate(bound) for bound in node.bounds])
        if isinstance(node, syntax.Unsupported):
            raise MatlabError(f"{node.what} is not supported.")
        if node.text == ":":
            return ":"
        if node.text == "end" and self._end is not None:
            return scalar(self._end)
        raise MatlabError(f"'{node.text}' cannot stand here.")

    def _chain(self, node: syntax.Chain) -> Value:
        value = self.evaluate(node.first)
        for operator, right in node.rest:
            if right is None:
                self._spend(size_of(value))
                value = operators.unary(operator, value)
            elif operator not in ("&&", "||"):
                value = self._apply(operator, value, right)
            elif _scalar_logical(value) == (operator == "||"):
                return scalar(operator == "||")
            else:
                value = scalar(_scalar_logical(self.evaluate(right)))
        return value

    def _apply(self, operator: str, left: Value, node: Expression) -> Array:
        result = operators.binary(operator, left, self.evaluate(node))
        self._spend(result.size)
        return result

    def _resolve(self, node: Reference, count: int) -> tuple[Value, ...]:
        path = node.path
        if node.name in self.variables:
            value = self.variables[node.name]
        elif path and path[0].kind != "(":
            raise MatlabError(f"{node.name} is not defined.")
        else:
            evaluate = self._size_argument if node.name in SIZE_QUERIES else self.evaluate
            arguments = [evaluate(argument) for argument in path[0].arguments] if path else []
            if len(path) <= 1:
                return self.call(node.name, arguments, count)
            raise MatlabError(f"indexing the result of {node.name} is not supported.")
        for access in path:
            value = self._access(value, access, node.name)
        return (value,)

    def _size_argument(self, node: Expression) -> Value:
        """An argument whose elements are not touched, and so cost nothing."""
        if isinstance(node, Reference) and node.name in self.variables:
            self._spend(0)
            return self._resolve(node, 1)[0]
        return self.evaluate(node)

    def _access(self, value: Value, access: syntax.Access, name: str) -> Value:
        if access.kind == ".":
            return field_of(value, self.field_name(access), name)
        array = indexable(value, access)
        found = indexing.read(array, self.subscripts(array, access.arguments))
        self._spend(found.size + (len(value) if isinstance(value, str) else 0))
        if access.kind == "(":
            return from_array(found)
        if found.size != 1:
            raise MatlabError("taking several cells at once with { } is not supported.")
        content: Value = found.item()
        return content


def field_of(struct: Value, field: str, name: str) -> Value:
    if not isinstance(struct, dict) or field not in struct:
        raise MatlabError(f"{name} has no field {field[:60]}.")
    value: Value | Unreadable = struct[field]
    if isinstance(value, Unreadable):
        raise MatlabError(f"the field {field[:60]} is needed, but is unknown. {value.reason}")
    return value


def indexable(value: Value, access: syntax.Access) -> Array:
    if isinstance(value, dict):
        raise MatlabError("arrays of structs are not supported.")
    if access.kind == "{" and not is_cell(value):
        raise MatlabError("only a cell array can be indexed with { }.")
    return as_array(value)


def _scalar_logical(value: Value) -> bool:
    return bool(as_number(as_logical(value)))
