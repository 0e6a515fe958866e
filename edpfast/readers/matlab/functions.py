"""The table of built-in functions, and those that handle text and structs."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import cache, partial
from inspect import signature
from typing import Any

import numpy as np

from ..matpower.struct import TOGGLES
from . import arrays, numeric
from .budget import LimitError, MatlabError
from .constants import DC_LINE_COLUMNS, INDEX_FUNCTIONS
from .numeric import Builtin
from .values import (
    Array,
    Value,
    as_array,
    as_cell,
    as_cells,
    as_logical,
    as_number,
    as_text,
    is_cell,
    scalar,
    size_of,
)

_MAX_TEXT = 100_000  # characters or cells that one call of a text function handles
_CONVERSION = re.compile(r"%%|%[-+0 ]?\d{0,2}(?:\.\d{1,2})?[disfge]|\\[nt\\]|[%\\]")
_ESCAPES = {"%%": "%", "\\n": "\n", "\\t": "\t", "\\\\": "\\"}


def _struct(*pairs: Value) -> Value:
    if len(pairs) % 2:
        raise MatlabError("struct takes pairs of a name and a value.")
    if any(map(is_cell, pairs)):
        raise MatlabError("a cell array here makes an array of structs, which is not supported.")
    return dict(zip(map(as_text, pairs[::2]), pairs[1::2], strict=True))


def _isfield(struct: Value, name: Value) -> Array:
    return scalar(as_text(name) in struct if isinstance(struct, dict) else False)


def _rmfield(struct: Value, names: Value) -> Value:
    unwanted = set(map(as_text, _size_checked(as_cells(names)).ravel()))
    if not isinstance(struct, dict) or not unwanted <= struct.keys():
        raise MatlabError("there is no such field to remove.")
    return {name: value for name, value in struct.items() if name not in unwanted}


def _size_checked(array: Array) -> Array:
    if array.size > 100 * _MAX_TEXT:
        raise LimitError(f"a text function is limited to {100 * _MAX_TEXT:,} elements.")
    return array


def _strcmp(fold: Callable[[str], str], left: Value, right: Value) -> Array:
    if is_cell(right):
        left, right = right, left
    text = fold(as_text(right))
    cells = _size_checked(as_cells(left))
    same = [isinstance(cell, str) and fold(cell) == text for cell in cells.ravel()]
    return np.array(same, dtype=bool).reshape(cells.shape)


def _cellstr(value: Value) -> Array:
    if is_cell(value):
        return as_array(value)
    if isinstance(value, str):
        return as_cell(value.rstrip(" "))
    characters = _size_checked(as_array(value))
    if characters.dtype.kind != "U" or not characters.size:
        raise MatlabError("text in quotes is needed here.")
    return np.array([["".join(row).rstrip(" ")] for row in characters.tolist()], dtype=object)


def _sprintf(template: Value, *values: Value) -> str:
    """Only with one plain value for each conversion: MATLAB would reuse the template."""
    left = list(reversed(values))

    def convert(match: re.Match[str]) -> str:
        if match[0] in _ESCAPES:
            return _ESCAPES[match[0]]
        if len(match[0]) == 1 or not left:
            raise MatlabError("this template is not supported.")
        if match[0].endswith("s"):
            return match[0] % as_text(left.pop())
        number = as_number(left.pop())
        is_integer = number.is_integer() and abs(number) < 1e15
        if not np.isfinite(number) or (match[0][-1] in "di" and not is_integer):
            raise MatlabError(f"writing {number} with {match[0]} is not supported.")
        return match[0] % number

    if sum(len(v) for v in (template, *values) if isinstance(v, str)) > _MAX_TEXT:
        raise LimitError(f"sprintf is limited to {_MAX_TEXT:,} characters.")
    text = _CONVERSION.sub(convert, as_text(template))
    if left:
        raise MatlabError("more values than conversions are not supported.")
    return text


def _num2str(value: Value) -> str:
    """Four decimals, or five digits of a number below 1."""
    if isinstance(value, str):
        return value
    number = as_number(value)
    if number.is_integer() or not math.isfinite(number):
        return _sprintf("%d", value)
    return f"{number:.{min(max(math.floor(math.log10(abs(number))), 0) + 5, 16)}g}"


def _ismember(value: Value, among: Value) -> tuple[Value, ...]:
    """Texts are given numbers, and looked up as those."""
    if not (is_cell(value) or is_cell(among)):
        return arrays.ismember(value, among)
    codes: dict[str, int] = {}

    def coded(texts: Value) -> Array:
        cells = _size_checked(as_cells(texts))
        numbers = [codes.setdefault(as_text(cell), len(codes)) for cell in cells.ravel()]
        return np.array(numbers, dtype=float).reshape(cells.shape)

    return arrays.ismember(coded(value), coded(among))


def _error(*values: Value) -> Value:
    message = " ".join(value for value in values if isinstance(value, str))
    raise MatlabError(f"the file stops itself: {message[:200]!r}.")


def _assert(condition: Value, *message: Value) -> tuple[Value, ...]:
    truth = as_logical(condition)
    if message and not isinstance(message[0], str):
        raise MatlabError("assert takes a condition, then a message.")
    if not (truth.size and truth.all()):
        _error(*message or ("assertion failed",))
    return ()


def _deal(outputs: int, *values: Value) -> tuple[Value, ...]:
    if len(values) not in (1, outputs):
        raise MatlabError("deal takes one value, or one for each output.")
    return values * outputs if len(values) == 1 else values


def _toggle(name: str, case: Value, word: Value) -> Value:
    """Only the status is kept, where MATPOWER keeps it."""
    userfcn = case.get("userfcn", {}) if isinstance(case, dict) else None
    status = userfcn.get("status", {}) if isinstance(userfcn, dict) else None
    wanted = as_text(word).lower()
    if not (isinstance(case, dict) and isinstance(userfcn, dict) and isinstance(status, dict)):
        raise MatlabError("a case without callbacks of its own is needed here.")
    if wanted == "status":
        found: Value = status.get(name, scalar(0))
        return found
    if wanted not in ("on", "off"):
        raise MatlabError("the second argument must be 'on', 'off' or 'status'.")
    if wanted == "on" and TOGGLES[name] not in case:
        raise MatlabError(f"the case must have a field {TOGGLES[name]}.")
    return case | {"userfcn": userfcn | {"status": status | {name: scalar(float(wanted == "on"))}}}


def _columns(name: str) -> tuple[Value, ...]:
    return tuple(map(scalar, INDEX_FUNCTIONS[name].values()))


_COUNT_OUTPUTS: dict[str, Builtin] = {"size": arrays.size, "find": arrays.find, "deal": _deal}
FUNCTIONS: dict[str, Builtin] = {
    **numeric.FUNCTIONS,
    **arrays.FUNCTIONS,
    **_COUNT_OUTPUTS,
    **{name: partial(_columns, name) for name in INDEX_FUNCTIONS},
    "idx_dcline": lambda: {name: scalar(column) for name, column in DC_LINE_COLUMNS.items()},
    **{f"toggle_{name}": partial(_toggle, name) for name in TOGGLES},
    "struct": _struct,
    "isfield": _isfield,
    "rmfield": _rmfield,
    "strcmp": partial(_strcmp, str),
    "strcmpi": partial(_strcmp, str.lower),
    "upper": lambda text: as_text(text).upper(),
    "lower": lambda text: as_text(text).lower(),
    "strtrim": lambda text: as_text(text).strip(" \t\n"),
    "cellstr": _cellstr,
    "sprintf": _sprintf,
    "num2str": _num2str,
    "ismember": _ismember,
    "error": _error,
    "assert": _assert,
}


def call(name: str, arguments: list[Value], outputs: int) -> tuple[Value, ...]:
    """All the outputs of a built-in function."""
    given: list[Any] = [outputs, *arguments] if name in _COUNT_OUTPUTS else arguments
    try:
        if not _takes(name, len(given)):
            raise MatlabError(f"a call with {len(arguments)} arguments is not supported.")
        result = FUNCTIONS[name](*given)
    except MatlabError as error:
        raise type(error)(f"in {name}, {error}") from None
    return result if isinstance(result, tuple) else (result,)


@cache
def _takes(name: str, count: int) -> bool:
    try:
        signature(FUNCTIONS[name]).bind(*[None] * count)
    except TypeError:
        return False
    return True


def extra_cost(value: Value) -> int:
    """The extra work, in elements, of passing text or cells through a function in Python."""
    is_numeric = isinstance(value, np.ndarray) and value.dtype.kind in "fb"
    return 0 if is_numeric else 10 * size_of(value)
