"""The results of a study."""

from __future__ import annotations

import copy
import os
from collections.abc import Sequence
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..array_types import FloatArray
from ..case import Case
from ..case.inputs import INPUTS
from ..dispatch import Dispatch
from ..errors import CaseError, warn
from ..formulation import check_choice
from ..inputs.study import Study
from ..inputs.weights import Weights, many_rows
from ..pickles import State, current, is_extended, numbered, public_attributes, stored
from ..results.arrays import KEEPABLE
from ..results.chunk import OUTAGE, STATUSES, STORED_TOTALS, ResultChunk, restore_chunk, worst_first
from ..results.gradient import Gradient
from ..results.tables import array_labels
from ..text.strings import counted
from .recompute import StudyRecomputer, restore_recomputer
from .task import StudyTask

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..report import Report
    from ..results.report_tables import ReportTables
    from ..results.report_totals import ReportTotals


class Recomputer(Protocol):
    """Solves a batch's scenarios again, for what it did not keep. It holds their inputs."""

    def arrays(self, names: tuple[str, ...]) -> dict[str, FloatArray]: ...
    def input(self, name: str, rows: slice) -> NDArray[Any]: ...
    def dispatch(self, s: int) -> Dispatch: ...
    def report_totals(self, hours: Any) -> ReportTotals: ...
    def gradient(self, weights: Sequence[Weights]) -> Gradient: ...

    def state(self) -> State: ...


class Batch:
    """The results of `Solver.solve_many`, a row for each scenario, with NaN where one failed.

    `summary` and `frame(name)` give labelled DataFrames, and `batch[i]` gives one scenario's whole
    `Dispatch`. Each array named in `keep` is an attribute too: by default `p`, in MW by scenario
    and unit, and `lmp`, in $/MWh by scenario and bus.

    Attributes:
        status: `solved`, `infeasible` or `not_converged`.
        ok: Whether it was solved.
        reason: Why it failed, or the gap at which its time ran out, or "".
        cost: In $/h.
        losses: In MW.

    Example:
        >>> import edpfast as edp
        >>> batch = edp.Solver("silva14").solve_many(load=[220, 250, 280])
        >>> batch.summary["status"].tolist()
        ['solved', 'solved', 'solved']
        >>> batch.frame("lmp").shape
        (3, 14)
        >>> print(batch[2].buses["load"].sum().round())
        280.0
    """

    def __init__(
        self, case: Case, index: Any, results: ResultChunk, recomputer: Recomputer | None
    ) -> None:
        self._case, self._index, self._results, self._recomputer = case, index, results, recomputer
        self._found_later: dict[str, FloatArray] = {}
        self._reported: ReportTables | None = None  # with its own hours
        self.status = np.array(STATUSES)[results.status]
        self.ok = results.status == 0
        self.reason = results.reason
        self.cost, self.losses = results.column("cost").copy(), results.column("losses").copy()
        vars(self).update(results.arrays)

    @cached_property
    def index(self) -> pd.Index:
        """The scenarios' labels: those of the inputs, or else the numbers from 0."""
        import pandas as pd

        return pd.RangeIndex(len(self)) if self._index is None else self._index

    @property
    def summary(self) -> pd.DataFrame:
        """A new DataFrame by scenario: `status`, `cost` in $/h, `losses` in MW, and `reason`.

        If `p` was kept it has `generation` in MW, and if `lmp` was, `lmp_min`, `lmp_median` and
        `lmp_max` over the buses, in $/MWh. A study of outages has `rank`: 1 is the worst, with
        those that failed before the costliest. A case with emission curves has `emissions` in
        t/h, if that or `p` was kept.
        """
        import pandas as pd

        results = self._results
        columns: dict[str, Any] = {"status": self.status, "cost": self.cost, "losses": self.losses}
        if "p" in results.arrays:
            columns["generation"] = np.where(self.ok, results.arrays["p"].sum(axis=1), np.nan)
        if (emissions := results.emissions(self._case)) is not None:
            columns["emissions"] = emissions
        if "lmp" in results.arrays:
            columns |= zip(("lmp_min", "lmp_median", "lmp_max"), results.prices(), strict=True)
        if self.index.name == OUTAGE:
            columns["rank"] = np.argsort(worst_first(self.cost)) + 1
        return pd.DataFrame(columns | {"reason": self.reason}, self.index.copy(), copy=True)

    def frame(self, name: str) -> pd.DataFrame:
        """One array as a new DataFrame: a row a scenario, and a column a unit, bus or branch.

        Args:
            name: Any array of `Dispatch`, such as `p`, `lmp`, `curtailment` or `rent`. If it was
                not named in `keep`, the first call solves the study again on this machine, with
                the same answers. Or an input, such as `load` or `pmax`, as it was solved: with
                the case's own values and profile. That takes no solve.

        Raises:
            CaseError: There is no such array, or it was not kept and the batch has no inputs.

        Example:
            >>> import edpfast as edp
            >>> batch = edp.Solver("silva14").solve_many(load=[220, 280])
            >>> batch.frame("loading").columns.name
            'branch'
        """
        check_choice("array", name, (*KEEPABLE, *INPUTS))
        return self._labelled(name, self._input(name) if name in INPUTS else self._array(name))

    def report(
        self, base: Batch | Report | str | os.PathLike[str] | None = None, hours: Any = None
    ) -> Report:
        """The sums of the whole study: by unit, fuel, area, store, binding limit and month.

        It solves the study once more on this machine, with the same commitment. Scenarios that
        failed are counted and named, and left out of the sums.

        Args:
            base: Another batch or schedule, its `Report`, or the path of that report's workbook.
                Every figure is then the difference from it, matched by label. It warns if the two
                differ in their scenarios, or in which of them failed.
            hours: How long all scenarios last or stand for, or each. It applies to a base that is
                a batch too. By default it follows from the times, and is 1 without them.

        Raises:
            CaseError: `base` or `hours` is wrong, or the batch has no inputs.

        Example:
            >>> import edpfast as edp
            >>> batch = edp.Solver("silva14").solve_many(load=[220, 280])
            >>> print(batch.report(hours=[16, 8]).totals["load"].round())
            5760.0
        """
        from ..report import as_base, new_report

        if isinstance(base, Batch):
            return new_report(self._report_tables(hours), base._report_tables(hours))
        tables = None if base is None else as_base(base)
        return new_report(self._report_tables(hours), tables)

    def gradient(
        self, *, p: Any = None, lmp: Any = None, flow_from: Any = None, cost: Any = None
    ) -> Gradient:
        """As `Dispatch.gradient`, with a row for each scenario, and NaN where one failed.

        It solves the study again on this machine. A `Schedule`'s is the gradient of the sum over
        its steps, each times its hours, through ramps, stores and budgets. That needs a horizon
        that was solved as one window.

        Args:
            p, lmp, flow_from: The weights on those arrays. A number, a row or a dict by label
                serves for all scenarios. An array with two axes, a DataFrame or a dict of lists
                has a row for each.
            cost: The weight on the cost. A batch also takes one for each scenario.

        Raises:
            CaseError: There are no weights, or they do not fit. Or a schedule has several windows.

        Example:
            >>> import edpfast as edp
            >>> batch = edp.Solver("silva14").solve_many(load=[220, 280])
            >>> batch.gradient(lmp={14: 1.0}).load.shape
            (2, 14)
        """
        given = {"p": p, "lmp": lmp, "flow_from": flow_from, "cost": cost}
        return self._inputs("a gradient").gradient(
            many_rows(self._case, given, self.ok, self.index)
        )

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each scenario, with its status, cost, losses and the kept arrays.

        Args:
            path: Its suffix picks the format: `.parquet`, `.csv`, `.xlsx` or `.json`.

        Raises:
            CaseError: The suffix is none of these, or the path cannot be written.
        """
        from ..writers.batches import write_batch

        write_batch(path, self._case, self.index, self._results)

    def write_to(self, net: Any, *, at: Any = None) -> None:
        """Fill the result tables of the PyPSA or pandapower network that was solved.

        Flows and angles that were not named in `keep` take one more solve.

        Args:
            net: A `pypsa.Network`, whose snapshots the scenarios are, or a `pandapowerNet`.
            at: The position or label of the one scenario to write. By default all are written,
                but a `pandapowerNet` holds only one.

        Raises:
            CaseError: The network no longer has the rows that were solved, or lacks a snapshot.
        """
        from ..writers.packages import write_network

        rows = slice(None) if at is None else [self._position(at)]

        def arrays(names: Sequence[str]) -> dict[str, FloatArray]:
            own = {k: v for k, v in vars(self).items() if isinstance(v, np.ndarray)}
            own |= self._arrays(names) | self._only_for_networks()
            return {name: values[rows] for name, values in own.items()}

        write_network(net, self._case, arrays, self.index[rows])

    def plot(self, kind: str = "overview") -> Figure:
        """A Matplotlib figure. A notebook shows it, and its `savefig(path)` writes it.

        Args:
            kind: `overview` is cost, losses and, if `lmp` was kept, prices by scenario. `stack` is
                the output by fuel, or by unit if the case has no fuels. `duration` is prices and
                cost, each sorted from the highest down. Outages are ranked from the worst.
                A schedule's `overview` is the stack, the stored energy and the prices, and
                with `commit` which units run.
        """
        from ..plots.study_plot import StudyPlot

        plot = StudyPlot(self._case, kind)
        timeline = self._results.hours is not None and kind == "overview"
        needed = self._arrays(("p", "lmp")) if timeline else {k: self._array(k) for k in plot.needs}
        plot.add(self._results._replace(arrays=self._results.arrays | needed))
        return plot.draw(self.index)

    def __getitem__(self, scenario: Any) -> Dispatch:
        """One scenario's whole `Dispatch`, solved again to the same answer as in the batch.

        Args:
            scenario: A whole number is a position, as in `batch.cost[i]`, even where the labels are
                numbers too. Anything else is a label of `index`, such as "2020-07-05 14:00".

        Raises:
            InfeasibleError, ConvergenceError: The scenario failed in that way.
            IndexError, KeyError: There is no such scenario.
        """
        position = self._position(scenario)
        return self._inputs("a scenario's Dispatch").dispatch(position)

    def __len__(self) -> int:
        return len(self.status)

    def __repr__(self) -> str:
        counts = np.bincount(self._results.status, minlength=len(STATUSES))
        tally = "".join(f", {n:,} {word}" for n, word in zip(counts, STATUSES, strict=True) if n)
        return f"<Batch of {self._case.name!r}: {counted(len(self), 'scenario')}{tally}>"

    def __getstate__(self) -> State:
        results, inputs = self._results, self._recomputer.state() if self._recomputer else None
        keys = f"status reason arrays{' unasked' * bool(results.unasked)}"
        return numbered(stored(results, keys), is_extended(inputs)) | {
            "case": self._case,
            "index": self._index,
            "totals": {name: results.column(name) for name in STORED_TOTALS.split()},
            "attributes": public_attributes(self),
            "inputs": inputs,
        }

    def __setstate__(self, state: State) -> None:
        state = current("batch", state)
        recomputer = restore_recomputer(state) if state.get("inputs") else None
        Batch.__init__(self, state["case"], state["index"], restore_chunk(state), recomputer)
        vars(self).update(state["attributes"])

    def __getattr__(self, name: str) -> FloatArray:
        raise AttributeError(f"This Batch has no {name!r}{how_to_get(name, 'solve_many')}.")

    def _report_tables(self, hours: Any) -> ReportTables:
        if hours is None and self._reported:
            return self._reported
        if not len(self):
            raise CaseError("This Batch has no scenarios, so there is nothing to report.")
        totals = self._inputs("a report").report_totals(hours)
        if proof := self._results.optimality:  # solving it again has proven nothing
            totals.gap = float(np.fmax.reduce(proof.gap))
        if not np.allclose(totals.cost, self._results.column("cost"), 1e-6, 1e-6, equal_nan=True):
            warn(
                f"{self._case.name}: solved again for its report, the study has other costs, as "
                "happens where a time limit ends a search. The report gives the new ones."
            )
        tables = totals.tables()
        if hours is None:
            self._reported = tables
        return tables

    def _labelled(self, name: str, array: NDArray[Any]) -> pd.DataFrame:
        import pandas as pd

        noun, labels = array_labels(self._case, name, array.shape[1])
        return pd.DataFrame(array, self.index.copy(), pd.Index(labels, name=noun), copy=True)

    def _only_for_networks(self) -> dict[str, FloatArray]:
        """By scenario: what `write_to` needs, and no user's array holds."""
        return {}

    def _array(self, name: str) -> FloatArray:
        return self._arrays([name])[name]

    def _arrays(self, names: Sequence[str]) -> dict[str, FloatArray]:
        """With all that it has. Those that were not kept take one more solve together."""
        known = self._results.arrays | self._found_later
        if missing := tuple(name for name in names if name not in known):
            again = self._inputs(f"{missing[0]!r}, which was not kept")
            self._found_later |= again.arrays(missing)
        return self._results.arrays | self._found_later

    def _input(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        """An input of these scenarios, as it was solved. The array must not be written to."""
        return self._inputs(f"the input {name!r}").input(name, rows)

    def _inputs(self, wanted: str) -> Recomputer:
        if self._recomputer is None:
            raise CaseError(
                f"This Batch comes from a pickle without its inputs, so it cannot give {wanted}. "
                "Run solve_many again."
            )
        return self._recomputer

    def _position(self, scenario: Any) -> int:
        if isinstance(scenario, Integral) and not isinstance(scenario, bool):
            if not -len(self) <= int(scenario) < len(self):
                size = counted(len(self), "scenario")
                raise IndexError(f"There is no position {scenario} in a batch of {size}.")
            return int(scenario) % len(self)
        from pandas.errors import InvalidIndexError

        try:
            rows = np.atleast_1d(np.arange(len(self))[self.index.get_loc(scenario)])
        except (KeyError, TypeError, InvalidIndexError):
            rows = np.empty(0, int)
        if len(rows) != 1:
            raise KeyError(
                f"{len(rows) or 'No'} scenarios have the label {scenario!r:.80}. Give one label of "
                "batch.index, or a position from 0."
            )
        return int(rows[0])


def how_to_get(name: str, method: str) -> str:
    """The end of the message for an attribute that is missing."""
    keep = f" name it in {method}(keep=[..., {name!r}]), or" * (name in KEEPABLE)
    return f":{keep} call frame({name!r})" if keep or name in INPUTS else ""


def collect(task: StudyTask, study: Study, results: ResultChunk) -> Batch:
    network = task.network
    recomputer = StudyRecomputer(lambda: network, task.options, bool(task.warm), own_inputs(study))
    return Batch(network.case, study.labels, results, recomputer)


def own_inputs(study: Study) -> Study:
    return study._replace(changes={k: _own_copy(values) for k, values in study.changes.items()})


def _own_copy(values: Any) -> Any:
    """The caller may edit an array later. Of a broadcast one, a single row will do."""
    repeats = isinstance(values, np.ndarray) and not values.strides[0]
    return copy.deepcopy(values[:1] if repeats else values)
