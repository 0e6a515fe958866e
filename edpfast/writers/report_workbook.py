"""A report as a workbook, and back from one, to serve as the base of another."""

from __future__ import annotations

import json
import os
from base64 import b64decode, b64encode
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import CaseError
from ..pickles import State
from ..readers.sheets.workbook import read_workbook
from ..results.columns import Arrays, length
from ..results.report_tables import MEASURES, PLACES
from .report_view import ReportView
from .spreadsheets import write_xlsx

# It holds the report's exact state. The other sheets are for people, who may edit them.
_HIDDEN = "edpfast"
_CELL = 32_000  # characters
_TABLES = ("units", "fuels", "areas", "stores", "congestion", "months")


def write_workbook(file: BinaryIO, view: ReportView, state: State) -> None:
    tables = view.shown.tables
    sheets: dict[str, Any] = {"totals": tables["totals"]}
    sheets |= {name: _counted_from_1(tables[name]) for name in _TABLES if length(tables[name])}
    for side, one in view.sides.items():
        if length(one.failed):
            sheets["failed_in_base" if side == "Base" else "failed"] = one.failed
    labels = list({k: None for one in view.sides.values() for k in one.about})
    notes = [view.subtitle] * view.signed + [*view.warnings()]
    sheets["about"] = {"item": labels + ["Note"] * len(notes)}
    for side, one in reversed(view.sides.items()):
        last = [""] * len(notes) if side == "Base" else notes
        sheets["about"][side.lower() or "study"] = [one.about.get(k, "") for k in labels] + last
    text = b64encode(json.dumps(state).encode()).decode()
    # A cell must not start with a plus sign. Decoding skips the mark.
    sheets[_HIDDEN] = {"state": [f"#{text[k : k + _CELL]}" for k in range(0, len(text), _CELL)]}
    write_xlsx(file, sheets, MEASURES, hidden=[_HIDDEN])


def read_state(source: str | os.PathLike[str]) -> State:
    path = Path(os.path.expanduser(source))  # noqa: PTH111  (pathlib's raises for an unknown user)
    advice = "Write the base study's report to an .xlsx file, and give that."
    sheets = read_workbook(path) if path.suffix.lower() == ".xlsx" else []
    for sheet in sheets:
        if sheet.name == _HIDDEN:
            text = "".join(str(cell) for _, cells in sheet.rows() for cell in cells[:1])
            try:
                return dict(json.loads(b64decode(text.removeprefix("state"))))
            except (ValueError, TypeError):
                raise CaseError(f"{path}: its sheet {_HIDDEN} is damaged. {advice}") from None
    raise CaseError(f"The base {path} is not the workbook of a report. {advice}")


def _counted_from_1(table: Arrays) -> dict[str, Any]:
    return table | {
        name: [k + 1 if isinstance(k, int) else k for k in table[name]]
        for name in PLACES.keys() & table.keys()
    }
