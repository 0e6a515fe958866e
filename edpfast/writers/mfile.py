"""A struct as a MATLAB function that returns it, with every number to its last digit."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

from ..readers.sheets.mpc import headers_of
from ..results.solved import is_matlab_name
from ..text.strings import printable

_HEADED = ("mpc.bus", "mpc.gen", "mpc.branch", "mpc.dcline")
_FOR_SPRINTF = str.maketrans({"\n": r"\n", "\t": r"\t", "\\": r"\\", "%": "%%"})


def write_m(file: BinaryIO, struct: Mapping[str, Any], stem: str, about: str) -> None:
    file.write(f"function mpc = {_function_name(stem)}\n% {about}\n\n".encode())
    file.writelines(f"{line}\n".encode() for line in _assignments("mpc", struct))


def _function_name(stem: str) -> str:
    name = re.sub("[^A-Za-z0-9_]", "_", stem)[:63]
    return name if is_matlab_name(name) and name != "mpc" else f"case_{name}"[:63]


def _assignments(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        if not value:
            yield f"{name} = struct();"
        for key, field in value.items():
            yield from _assignments(f"{name}.{key}", field)
    elif isinstance(value, str):
        yield f"{name} = {_text(value)};"
    elif isinstance(value, list):
        yield from (f"{name} = {{", *(f"\t{_text(text)};" for text in value), "};")
    elif hasattr(value, "tocoo"):
        entries, (rows, columns) = value.tocoo(), value.shape
        lists = (_numbers(k.tolist()) for k in (entries.row + 1, entries.col + 1, entries.data))
        yield f"{name} = sparse([{'], ['.join(lists)}], {rows}, {columns});"
    elif value.size == 0:
        yield f"{name} = zeros{value.shape};"
    elif value.size == 1:
        yield f"{name} = {_numbers([value.item()])};"
    else:
        if name in _HEADED:
            yield "\t".join(["\n%", *headers_of(name.removeprefix("mpc."))])
        yield f"{name} = ["
        yield from (f"\t{_numbers(row.tolist())};" for row in value)
        yield "];"


def _numbers(row: list[float]) -> str:
    text = "\t".join(repr(number + 0.0).removesuffix(".0") for number in row)
    return text.replace("inf", "Inf").replace("nan", "NaN")


def _text(text: str) -> str:
    """Quoted text ends at a line's end, so new lines and tabs go through `sprintf`."""
    parts = re.split("([\n\t])", text.replace("'", "''"))
    parts[::2] = map(printable, parts[::2])
    safe = "".join(parts)
    return f"'{safe}'" if len(parts) == 1 else f"sprintf('{safe.translate(_FOR_SPRINTF)}')"
