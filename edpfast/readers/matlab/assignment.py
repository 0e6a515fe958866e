"""Assign to a variable, to a field, or to part of an array."""

from __future__ import annotations

from . import indexing
from .budget import MAX_NESTING, MatlabError, too_deep
from .evaluator import Evaluator, field_of, indexable
from .syntax import Access, Reference
from .values import EMPTY, Array, Value, as_array, as_cell, from_array, is_cell, size_of


def assign(scope: Evaluator, target: Reference, value: Value | None) -> None:
    """Carry out `target = value`. None stands for the literal [] that deletes elements."""
    if len(target.path) > MAX_NESTING:
        raise too_deep()
    old = scope.variables.get(target.name)
    scope.variables[target.name] = _updated(scope, old, target.path, value, target.name)


def _updated(
    scope: Evaluator, old: Value | None, path: list[Access], value: Value | None, name: str
) -> Value:
    if not path:
        return EMPTY if value is None else value
    access, rest = path[0], path[1:]
    if access.kind != ".":
        if rest:
            raise MatlabError("assigning inside a cell or an array of structs is not supported.")
        return from_array(_with_elements(scope, old, access, value))
    if not isinstance(old, dict):
        if old is not None and size_of(old):
            raise MatlabError(f"a field is set in {name}, where there is no struct.")
        old = {}
    field = scope.field_name(access)
    inner = field_of(old, field, name) if rest and field in old else None
    scope.context.budget.spend(10 * len(old))
    return old | {field: _updated(scope, inner, rest, value, name)}


def _with_elements(
    scope: Evaluator, old: Value | None, access: Access, value: Value | None
) -> Array:
    context = scope.context
    if access.kind == "{":
        value = as_cell(EMPTY if value is None else value)
        if old is not None and not (size_of(old) or is_cell(old)):
            old = None
    if value is None:
        array = indexable(EMPTY if old is None else old, access)
        context.budget.spend(array.size)
        return indexing.delete(array, scope.subscripts(array, access.arguments))
    new = as_cell(value) if is_cell(old) and not is_cell(value) else as_array(value)
    array = EMPTY.astype(new.dtype) if old is None else indexable(old, access)
    subscripts = scope.subscripts(array, access.arguments)
    count = indexing.count(array, subscripts)
    if access.kind == "{" and count != 1:
        raise MatlabError("setting several cells at once with { } is not supported.")
    origin = context.origin_of(array)
    result = indexing.write(array, subscripts, new, context.is_unshared(array))
    context.budget.spend(count if result is array else count + result.size)
    context.mark_unshared(result)
    # A row still stands on its line after some of its columns change, but not once replaced.
    kept = len(subscripts) == 2 and subscripts[1] is not None and len(result) == len(array)
    context.set_origin(result, origin if kept else None)
    return result
