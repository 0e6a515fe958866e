"""From what the user has (a file, a name, a dict) to a `Case`.

Each reader is imported when it is needed, so that reading a .m file loads NumPy alone.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ..case import Case
from ..errors import CaseError
from .paths import TABLE_SUFFIXES, locate

if TYPE_CHECKING:
    from .sheets.renames import Renames

__all__ = ["Source", "locate", "read_case"]

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Case

_SPREADSHEETS = (*TABLE_SUFFIXES, ".xls", ".ods")  # the last two only to get advice


def read_case(
    source: Source, units: Any = None, *, columns: Mapping[Any, Any] | Renames | None = None
) -> Case:
    """Read a grid. No code in a file is run, and the source is never modified.

    Args:
        source: The path of a MATPOWER .m or .mat case, of a workbook, of a units table or of a
            folder of tables; a name such as "silva14", or "case118" if the matpower package is
            installed; a PYPOWER-style dict; or a `Case`, which is returned as it is.
        units: A table of units that replaces those of the source.
        columns: Your own headers and what they mean, as in {"PMax MW": "pmax"}.

    Raises:
        CaseError: The source is missing or wrong. The message says where.
    """
    if columns is None:
        return _read_with(source, units, None)
    from .sheets.renames import Renames

    if isinstance(columns, Renames):  # it serves other tables too, so its owner checks it
        return _read_with(source, units, columns)
    renames = Renames(columns)
    case = _read_with(source, units, renames)
    renames.check()
    return case


def _read_with(source: Source, units: Any, renames: Renames | None) -> Case:
    case = source if isinstance(source, Case) else _read(source, units is None, renames)
    if units is None:
        return case
    from .sheets.cases import with_units

    return with_units(case, units, renames)


def _read(source: object, needs_units: bool, renames: Renames | None) -> Case:
    if isinstance(source, Mapping):
        from .matpower.struct import read_dict

        return read_dict(source)
    if isinstance(source, str | os.PathLike):
        return _read_path(locate(source), needs_units, renames)
    advice = " Call it, and pass what it returns." if callable(source) else ""
    raise CaseError(
        f"A case is a path, a name, a PYPOWER-style dict or a Case, not a "
        f"{type(source).__name__}.{advice}"
    )


def _read_path(path: Path, needs_units: bool, renames: Renames | None) -> Case:
    suffix = path.suffix.lower()
    if path.is_dir() or suffix in _SPREADSHEETS:
        from .sheets.cases import read_tables

        return read_tables(path, needs_units, renames)
    if suffix == ".m":
        from .matlab import read_matlab

        return read_matlab(path)
    if suffix == ".mat":
        from .matpower.mat import read_mat

        return read_mat(path)
    if suffix == ".py":
        raise CaseError(
            f"{path}: a Python file is never run. If you trust it, import it and pass its dict: "
            f"from {path.stem} import {path.stem}; edpfast.read_case({path.stem}())."
        )
    raise CaseError(
        f"{path}: the suffix names no format that can be read. Give a MATPOWER case (.m, .mat), "
        "a workbook (.xlsx), a units table (.csv) or a folder of tables."
    )
