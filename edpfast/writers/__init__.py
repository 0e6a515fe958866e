"""Results as files, tables and text. Each format is imported when it is needed."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ..formulation import formulation_name
from .files import check_target, whole_file

if TYPE_CHECKING:
    from ..results.solution import Solution

SUFFIXES = (".json", ".csv", ".xlsx", ".m", ".mat")
REPORT_SUFFIXES = (".html", ".xlsx")


def files_for(target: str | os.PathLike[str]) -> list[Path]:
    """Every file that writing a dispatch there may replace, the named one first, checked."""
    path = check_target(target, SUFFIXES)
    if path.suffix.lower() != ".csv":
        return [path]
    from ..results.tables import TABLES

    others = (table for table in (*TABLES, "skipped_outages", "summary") if table != "units")
    return [path, *(check_target(_beside(path, table), SUFFIXES) for table in others)]


def write_dispatch(dispatch: Solution, target: str | os.PathLike[str]) -> list[Path]:
    """Returns the files that it wrote, the named one first."""
    from ..case.extra_fields import LOSSES, SEGMENTS, ZONES
    from ..results import solved, tables
    from . import jsontext, matfile, mfile, spreadsheets

    path = files_for(target)[0]
    suffix = path.suffix.lower()
    if suffix == ".csv":
        parts = tables.for_sheets(dispatch)
        named = {path: parts.pop("units")}
        named |= {_beside(path, table): cells for table, cells in parts.items()}
        spreadsheets.write_csv_files(named)
        return list(named)
    with whole_file(path) as file:
        if suffix == ".json":
            file.write(f"{jsontext.to_json(tables.for_json(dispatch))}\n".encode())
        elif suffix == ".xlsx":
            from .case_sheets import case_sheets

            sheets = tables.for_sheets(dispatch)
            case, ppc = solved.required_case(dispatch), solved.solved_ppc(dispatch)
            spreadsheets.write_xlsx(file, sheets | case_sheets(case, ppc, sheets))
        elif suffix == ".m":
            formulation = formulation_name(dispatch._network.formulation)
            about = f"Solved by edpfast. Formulation: {formulation}."
            struct = solved.as_struct(dispatch)
            if struct.keys() & {SEGMENTS, ZONES, LOSSES}:
                about += " MATPOWER ignores gen_segments, gen_zones and gen_losses."
            mfile.write_m(file, struct, path.stem, about)
        else:
            matfile.write_mat(file, solved.as_struct(dispatch))
    return [path]


def _beside(path: Path, table: str) -> Path:
    return path.with_stem(f"{path.stem}_{table}")
