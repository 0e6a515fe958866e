"""Read MATPOWER's .m files by evaluating the part of MATLAB that they use. Nothing is run.

text → lexer → expressions, statements (blocks: the fast path) → interpreter → fields
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.tables import LABELS
from ...errors import CaseError, warn
from ..decoding import read_text
from ..matpower.struct import (
    TABLES,
    case_from_fields,
    find_case_fields,
    in_version_2,
    separate_tables,
)
from ..paths import locate, named_case
from .budget import MatlabError, too_deep
from .context import Context
from .interpreter import results, run
from .statements import parse
from .syntax import Function
from .values import Value

__all__ = ["CHANGE_COLUMNS", "read_change_table", "read_matlab"]

_VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")
# A script's other variables are its own: an `N` there is no user cost.
_CASE_VARIABLES = (*_VERSION_1_OUTPUTS, *TABLES, "version", *LABELS)
CHANGE_COLUMNS = 7  # of a change table
_COMMA_IN_NUMBER = re.compile(r",(?<=\d,)\d++[ \t]++-?\d")  # comma first, for a quick search
_PASTED_ROW = re.compile(r"(?:[ \t]*+-?\d++(?:,\d++)?(?:[eE][-+]?\d++)?){4,}+[ \t;\]]*+(?:%|$)")


def read_matlab(path: Path) -> Case:
    """The case that a function or a script defines."""
    with _context(path) as context:
        struct, fields = _case_fields(*_evaluate(path, context))
    origins = {table: found for table in TABLES if (found := context.origin_of(fields.get(table)))}
    return case_from_fields(fields, path.name, name=path.stem, struct=struct, origins=origins)


def read_change_table(path: str | Path) -> FloatArray:
    """The rows of a MATPOWER change table: label, probability, table, row, column, kind, value."""
    path = locate(path)
    with _context(path) as context:
        main, variables = _evaluate(path, context)
        table = next(iter(results(main, variables, 1)), variables.get("chgtab"))
    if not (isinstance(table, np.ndarray) and table.dtype == float):
        raise CaseError(f"{path.name} gives no change table, a matrix such as chgtab.")
    if table.size and table.shape[1] != CHANGE_COLUMNS:
        raise CaseError(
            f"{path.name}: a change table has {CHANGE_COLUMNS} columns, not {table.shape[1]}."
        )
    return table.reshape(len(table) if table.size else 0, CHANGE_COLUMNS).copy()


@contextmanager
def _context(path: Path) -> Iterator[Context]:
    try:
        with np.errstate(all="ignore"):  # 1/0 is Inf, as in MATLAB
            yield Context(partial(_load, path.parent))
    except MatlabError as error:
        error.source = error.source or path.name
        raise CaseError(error.with_location()) from None
    except RecursionError:  # calls and brackets, each within the limit, can add up
        raise CaseError(f"{path.name}: {too_deep()}") from None
    except MemoryError:
        raise CaseError(f"{path.name}: there is not enough memory to read it.") from None


def _evaluate(path: Path, context: Context) -> tuple[Function, dict[str, Value]]:
    if path not in context.programs:
        text = read_text(path)
        _warn_of_decimal_commas(text, path.name)
        context.budget.allow_for(text)
        context.programs[path] = parse(text, path.name, context.budget)
    program = context.programs[path]
    return program.main, run(program, program.main, [], context)


def _warn_of_decimal_commas(text: str, source: str) -> None:
    """Pasted from a spreadsheet, they make each row longer alike, so the table still fits."""
    at = 0
    while match := _COMMA_IN_NUMBER.search(text, at):
        start = text.rfind("\n", 0, match.start()) + 1
        at = end if (end := text.find("\n", match.end())) >= 0 else len(text)
        if _PASTED_ROW.match(text[start:at].rpartition("[")[2]):
            line = text.count("\n", 0, start) + 1
            warn(
                f"{source}, line {line}: this row seems to have decimal commas, but MATLAB reads "
                "0,5 as the two numbers 0 and 5, and so does edpfast. Write 0.5."
            )
            return


def _load(folder: Path, context: Context, name: str, as_loadcase: bool) -> tuple[Value, ...] | None:
    """What `name` or `loadcase('name')` gives to a case that builds on another."""
    context.budget.spend(10_000)  # looking for a file is slow
    if (path := named_case(name, folder)) is None:
        return None
    main, variables = _evaluate(path, context)
    if as_loadcase:
        fields = in_version_2(_case_fields(main, variables)[1], path.name)
        context.budget.spend(sum(np.size(fields[table]) for table in ("gen", "branch")))
        return (fields,)
    if not main.name:
        raise MatlabError(f"{name} is a script, and calling a script is not supported.")
    return results(main, variables, len(main.outputs))


def _case_fields(main: Function, variables: dict[str, Value]) -> tuple[str, dict[str, Any]]:
    """The struct's name ("" if the tables stand alone), and the fields."""
    if not main.outputs:
        known = {k: v for k, v in variables.items() if isinstance(v, dict) or k in _CASE_VARIABLES}
        return find_case_fields(known)
    (first,) = results(main, variables, 1)
    if isinstance(first, dict):
        return main.outputs[0], first
    if len(main.outputs) < 4:
        raise MatlabError(
            f"{main.name} returns {main.outputs[0]}, which is not a case: a struct with baseMVA, "
            "bus, gen and branch."
        )
    results(main, variables, 4)
    keys = list(_VERSION_1_OUTPUTS)
    if main.outputs[4:] == ["gencost"]:
        keys.remove("areas")
    pairs = zip(keys, main.outputs, strict=False)
    return "", separate_tables({key: variables[name] for key, name in pairs if name in variables})
