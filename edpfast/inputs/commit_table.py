"""The argument `commit`: whether to commit units, and a table of further columns for them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..case import Case
from ..case.extra_fields import COMMITMENT_COLUMNS
from ..case.labels import LabelIndex
from ..case.members import unit_column
from ..errors import CaseError
from .arguments import as_numbers, is_pandas

if TYPE_CHECKING:
    from ..readers.sheets.renames import Renames

_KNOWN = (*COMMITMENT_COLUMNS, "ramp_up", "ramp_down", "p0")


def with_commit_table(case: Case, table: Any, renames: Renames | None) -> Case:
    if not (isinstance(table, Mapping) or is_pandas(table, "DataFrame")):
        raise CaseError(f"commit is {table!r:.80}, but must be true, false or a table by unit.")
    rows, columns = list(range(len(case.gen))), dict(case._unit_columns)
    if "name" in table:
        rows = [LabelIndex(case, "gen").row(label, "commit") for label in table["name"]]
    for name in table:
        if name in _KNOWN:
            values = as_numbers(name, table[name])
            if values.shape not in ((), (len(rows),)):
                raise CaseError(f"commit needs {len(rows)} values of {name}, one for each unit.")
            own = columns[name] = unit_column(case, name, np.nan)
            own[rows] = np.where(np.isnan(values), own[rows], values)
        elif name != "name":
            raise CaseError(f"commit has the column {name!r}. It may have {', '.join(_KNOWN)}.")
    return replace(case, _unit_columns=columns)
