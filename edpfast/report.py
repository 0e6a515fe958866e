"""The sums of a whole study, or what they change from another's."""

from __future__ import annotations

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .errors import CaseError, warn
from .pickles import State, current, numbered, public_attributes
from .results.columns import is_text
from .results.report_tables import KEYS, ReportTables, mismatches, restore_tables
from .writers import REPORT_SUFFIXES
from .writers.files import check_target, whole_file
from .writers.report_view import ReportView

if TYPE_CHECKING:
    import pandas as pd


class Report:
    """What a study costs, gives, emits and earns in all. Get one from `batch.report()`.

    Sums are in MWh, $ and t, over the scenarios that were solved. With a `base`, every figure is
    the study's less the base's. Each table is a new DataFrame, by the labels of `Batch.frame`.
    `print` sums it up, a notebook shows its page, and `write` saves it.

    Example:
        >>> import edpfast as edp
        >>> solver = edp.Solver("rts73")
        >>> week = solver.solve_many()
        >>> week.report().fuels["energy"].idxmax()
        'ng'
        >>> upgraded = solver.solve_many(rating={"branch 85": 250})
        >>> print(upgraded.report(base=week).totals["cost"] < 0)
        True
    """

    def __init__(self, study: ReportTables, base: ReportTables | None = None) -> None:
        self._study, self._base = study, base

    @property
    def totals(self) -> pd.Series:
        """A Series, in which generation + discharge + `shed` = `load` + `losses` + charge.

        `hours` were solved, and `failed_hours` were not. `cost` has starts and penalties, and
        `losses` those of DC lines and shunts. `shed` is unserved load less spilled output. Then
        come `curtailment` and `emissions`. `load_payment` is the `revenue` of units and stores,
        plus the grid's `rent`.
        """
        import pandas as pd

        return pd.Series({name: v[0] for name, v in self._view.shown.tables["totals"].items()})

    @property
    def units(self) -> pd.DataFrame:
        """By unit: `energy`, `capacity_factor`, `cost`, `revenue`, `curtailment` and `emissions`.

        After a commitment it has `starts`, and `cost` includes those and the stops.
        """
        return self._frame("units")

    @property
    def fuels(self) -> pd.DataFrame:
        """The columns of `units`, by fuel. It is empty if the case names no fuels."""
        return self._frame("fuels")

    @property
    def areas(self) -> pd.DataFrame:
        """By area: `load`, `generation`, `net_export`, and `price` in $/MWh, weighted by load."""
        return self._frame("areas")

    @property
    def stores(self) -> pd.DataFrame:
        """By store: `charged`, `discharged`, full `cycles`, and `revenue` net of what it buys."""
        return self._frame("stores")

    @property
    def congestion(self) -> pd.DataFrame:
        """By `branch` and `outage` that ever bind, the dearest first. The intact grid's is "".

        It has the `hours` binding, `mu` (the $ that one MW more would save in all), and the
        `overload` in MWh.
        """
        return self._frame("congestion")

    @property
    def months(self) -> pd.DataFrame:
        """The `totals` by month. It is empty unless the scenarios' labels are times."""
        import pandas as pd

        table = self._frame("months")
        return table.set_axis(pd.PeriodIndex(table.index, freq="M", name="month"))

    @property
    def failed(self) -> pd.DataFrame:
        """By scenario of the study that was not solved, as text: `status`, `hours` and `reason`."""
        import pandas as pd

        return pd.DataFrame(self._study.failed).set_index("scenario")

    def write(self, path: str | os.PathLike[str], *, title: str | None = None) -> None:
        """Write the report, whole or not at all.

        Args:
            path: `.html` gives one page that stands alone, with pictures. `.xlsx` gives a sheet
                for each table, and can serve as the `base` of a later report.
            title: The page's heading. By default it names the case.

        Raises:
            CaseError: The suffix is neither, or the path cannot be written.
        """
        path = check_target(path, REPORT_SUFFIXES)
        with whole_file(path) as file:
            if path.suffix.lower() == ".xlsx":
                from .writers.report_workbook import write_workbook

                write_workbook(file, self._view, self._state())
            else:
                from .plots.report import pictures
                from .writers.report_page import page

                file.write(page(self._view, pictures(self._view), title and str(title)).encode())

    def __repr__(self) -> str:
        against = f" less {self._base.about['Case']!r}" if self._base else ""
        return f"<Report of {self._study.about['Case']!r}{against}: {self._study.about['Period']}>"

    def __str__(self) -> str:
        return self._view.text()

    def _repr_html_(self) -> str:
        from .plots.report import pictures
        from .writers.report_page import fragment

        return fragment(self._view, pictures(self._view))

    def __getstate__(self) -> State:
        return self._state() | {"attributes": public_attributes(self)}

    def __setstate__(self, state: State) -> None:
        state = current("report", state)
        Report.__init__(self, *(state[k] and restore_tables(state[k]) for k in ("study", "base")))
        vars(self).update(state["attributes"])

    def _state(self) -> State:
        sides = {"study": self._study.state(), "base": self._base and self._base.state()}
        return numbered(sides, extended=True)

    @cached_property
    def _view(self) -> ReportView:
        return ReportView(self._study, self._base)

    def _frame(self, name: str) -> pd.DataFrame:
        import pandas as pd

        table, keys = self._view.shown.tables[name], KEYS[name]
        levels = [table[key].tolist() for key in keys]
        index = pd.MultiIndex.from_arrays(levels, names=keys)
        figures = {header: column for header, column in table.items() if not is_text(column)}
        return pd.DataFrame(figures, index if keys[1:] else index.get_level_values(0), copy=True)


def as_base(base: Any) -> ReportTables:
    """From a report, or the path of its workbook."""
    subject = "base"
    if isinstance(base, str | os.PathLike):
        from .writers.report_workbook import read_state

        subject, state, base = f"The base {base}", read_state(base), Report.__new__(Report)
        base.__setstate__(state | {"attributes": {}})
    if not isinstance(base, Report):
        raise CaseError(
            f"base is a {type(base).__name__}, but must be a Batch, a Schedule, a Report, or the "
            "path of a report's workbook."
        )
    if base._base:
        raise CaseError(f"{subject} is a difference itself. Give the report of a single study.")
    return base._study


def new_report(study: ReportTables, base: ReportTables | None) -> Report:
    """It warns if the two are not like for like."""
    for reason in mismatches(study, base) if base else ():
        warn(reason)
    return Report(study, base)
