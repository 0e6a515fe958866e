"""Solving one chunk of a study: a run of scenarios, each from the one before."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..case.emissions import has_emissions
from ..core.details import GROUPS, Details
from ..core.own_method import method_of
from ..core.scenarios import Records, run_series_compiled
from ..core.system import new_system
from ..errors import ConvergenceError, InfeasibleError
from ..formulation import check_choice
from ..inputs.study import Changes, scenario_at, single_periods
from ..kernels.model.problem import Flags, Problem
from ..kernels.model.scenario import Scenarios
from ..kernels.results.price_parts import Parts, new_queue
from ..kernels.results.readout import Totals
from ..network.network import Network
from ..options import Options
from ..pickles.old_names import old_names
from ..results.adjoint import LinearisedPeriod
from ..results.arrays import KEEPABLE, width
from ..results.chunk import ResultChunk
from ..results.pieces import BY_PIECE, PieceResults, share_costs
from ..results.quantities import Quantities
from ..results.solution import Solution
from ..solving.attempt import plan_for
from ..solving.convex import ConvexSolver
from ..solving.policy import price_cap
from ..solving.single_period import is_plain, new_solver, solve_period
from .marginal_emissions import fill_marginal_emissions

_RECORDED = ("p", "lmp", "shed", *chain(*GROUPS))  # the compiled loop gives these as they are
_FROM_OUTPUTS = ("emissions", "marginal_emissions", *BY_PIECE)  # for all of a chunk at once
_MOST_POINTS = 200_000  # numbers recorded at a time, so that they stay in the processor's cache


class StudyTask:
    """What every chunk of a study needs. It pickles, and each thread has its own workspace.

    With `binding`, its chunks list each scenario's binding outages.
    """

    def __init__(
        self,
        network: Network,
        options: Options,
        keep: tuple[str, ...],
        warm: bool,
        binding: bool = False,
    ) -> None:
        self.network, self.options, self.keep, self.warm = network, options, keep, warm
        self.binding, self._local = binding, threading.local()
        self._has_points = not set(keep) <= {*_RECORDED, "emissions"}  # whether it needs each x

    def __reduce__(self) -> tuple[Any, ...]:
        return StudyTask, (self.network, self.options, self.keep, self.warm, self.binding)

    def for_report(self, needs: Iterable[str]) -> StudyTask:
        """With these arrays too, and with the binding outages if there are contingencies."""
        keep, secure = tuple(dict.fromkeys((*self.keep, *needs))), bool(self.network.contingencies)
        return StudyTask(self.network, self.options, keep, self.warm, secure)

    def blank_chunk(self, count: int) -> ResultChunk:
        return ResultChunk(
            np.zeros(count, np.int8),
            np.full(count, "", dtype=object),
            np.empty((count, len(Totals._fields))),
            {name: np.empty((count, width(self.network.case, name))) for name in self.keep},
            binding=np.empty(count, object) if self.binding else None,
        )

    def solve(self, values: Changes, count: int) -> ResultChunk:
        """Solve `count` scenarios, in the order given."""
        results = self.blank_chunk(count)
        scenarios = single_periods(self.network, values, share=True)
        self.fill(results, scenarios, np.arange(count), np.zeros(1, bool))
        return results

    def fill(
        self, results: ResultChunk, scenarios: Scenarios, chunk: IndexArray, stop: Flags
    ) -> None:
        """Solve these scenarios into their rows. Once stop[0] is set, those are not to be used."""
        if not hasattr(self._local, "solver"):
            problem = self.network.problem(self.network.base)
            self._local.solver = new_solver(self.network, self.options, problem)
        solver: ConvexSolver = self._local.solver
        # Starting each chunk cold makes the results the same wherever and whenever it runs.
        solver.forget()
        left: Iterable[tuple[int, int | None]] = dict.fromkeys(chunk.tolist()).items()
        built_in = isinstance(self.options.method, str)
        if is_plain(self.network) and self.options.backend == "block" and built_in:
            count = len(chunk) * len(solver.work.x) * self._has_points // _MOST_POINTS + 1
            parts = np.array_split(chunk, min(count, max(len(chunk), 1)))
            left = chain(*(self._run_compiled(solver, scenarios, k, results, stop) for k in parts))
        for s, status in left:
            if stop[0]:
                return
            self._run_in_python(solver, scenario_at(scenarios, s), status, results, s, stop)

    def _run_compiled(
        self,
        solver: ConvexSolver,
        scenarios: Scenarios,
        chunk: IndexArray,
        results: ResultChunk,
        stop: Flags,
    ) -> Iterator[tuple[int, int | None]]:
        """Pauses at each scenario that needs more than this, with the status of any attempt."""
        network, work, count = self.network, solver.work, len(chunk)
        records = Records(
            chunk,
            np.empty(count, np.int64),
            np.empty((count, len(work.x) * self._has_points)),
            np.empty((count, len(work.side) * self._has_points), np.int8),
            results.totals,
            *self._tables(results, ("p", "lmp"), wanted=True),
        )
        if "p" not in self.keep and not set(_FROM_OUTPUTS).isdisjoint(self.keep):
            records = records._replace(p=np.empty((len(results.status), len(network.case.gen))))
        system = new_system(network.problem(scenarios), solver.backend)
        method, plan = method_of(self.options.method).code, plan_for(self.options, self.warm)
        details = self._details(results, system.problem)
        loop = method, system, work, plan, network.grid, scenarios, records, details, stop
        if "shed" in results.arrays:
            results.arrays["shed"][chunk] = 0.0
        first = 0
        while first <= count:  # an empty chunk compiles the loop
            tried = not solver.doubtful
            end = run_series_compiled(*loop, first, price_cap(self.options)) if tried else first
            if not stop[0]:
                self._derive(scenarios, records, slice(first, end), results.arrays)
            if end < count:
                yield int(chunk[end]), int(records.status[end]) if tried else None
            first = end + 1

    def _derive(
        self, scenarios: Scenarios, records: Records, turns: slice, arrays: dict[str, FloatArray]
    ) -> None:
        """Fill the arrays that the compiled loop does not give, for these turns of its chunk."""
        network, done = self.network, records.chunk[turns]

        def period(turn: int) -> Quantities:
            scenario = scenario_at(scenarios, records.chunk[turn])
            point = network.problem(scenario), records.x[turn], records.side[turn]
            return Quantities(network, scenario, *point)

        derived = [name for name in self.keep if name not in (*_RECORDED, *_FROM_OUTPUTS)]
        for turn, s in enumerate(done, turns.start) if derived else ():
            quantities = period(turn)
            for name in derived:
                arrays[name][s] = getattr(quantities, name)
        if len(done) and (by_piece := arrays.keys() & BY_PIECE):
            own = Scenarios._make(rows[done] if len(rows) > 1 else rows for rows in scenarios)
            different = done[:1] if share_costs(own) else done
            problems = (network.problem(scenario_at(scenarios, s)) for s in different)
            outputs = records.x[turns, 2 * len(network.grid.rank) :][
                :, : len(network.grid.units.bus)
            ]
            pieces = PieceResults(network, own, problems, outputs, records.p[done])
            for name in by_piece:
                arrays[name][done] = getattr(pieces, name)
        if "emissions" in arrays:
            on = scenarios.unit_on[done % len(scenarios.unit_on)]
            arrays["emissions"][done] = network.emissions.at(records.p[done], on)
        if (table := arrays.get("marginal_emissions")) is not None:
            solved = fill_marginal_emissions(network, scenarios, records, turns, table)
            for turn in turns.start + np.flatnonzero(~solved):
                table[records.chunk[turn]] = LinearisedPeriod(period(turn)).marginal_emissions()

    def _tables(
        self, results: ResultChunk, names: tuple[str, ...], wanted: bool = False
    ) -> list[FloatArray]:
        """Of arrays that are computed together: those kept, and else a row of scratch or none."""
        rows, case = int(wanted or any(k in results.arrays for k in names)), self.network.case
        return [results.arrays.get(name, np.empty((rows, width(case, name)))) for name in names]

    def _details(self, results: ResultChunk, problem: Problem) -> Details | None:
        if results.arrays.keys().isdisjoint(chain(*GROUPS)):
            return None
        network = self.network
        *tables, parts = (self._tables(results, group) for group in GROUPS)
        return Details(
            network.branches,
            network.direction,
            network.case._terminals.unit.astype(np.intp),
            network.is_reference,
            np.tile(network.references(problem), (2, 1)),
            new_queue(network.pattern, network.grid.rank),
            Parts(*parts),
            *chain(*tables),
        )

    def _run_in_python(
        self,
        solver: ConvexSolver,
        scenario: Scenarios,
        status: int | None,
        results: ResultChunk,
        s: int,
        stop: Flags,
    ) -> None:
        """`status` is that of the first attempt, if there has been one."""
        problem = self.network.problem(scenario)
        try:
            if is_plain(self.network):
                answer, totals = solver.solve_next(scenario, problem, self.warm, status)
            else:
                answer, totals = solve_period(solver, scenario, problem, self.warm, stop)
        except (InfeasibleError, ConvergenceError) as error:
            results.fail(s, error, str(error))
        else:
            results.totals[s] = totals
            results.reason[s] = answer.caveat(totals.cost)
            solution = Solution(self.network, scenario, answer, totals, self.options)
            for name, array in results.arrays.items():
                array[s] = getattr(solution, name)
            if results.binding is not None:
                results.binding[s] = solution._row_results.binding_outages()


def names_in(keep: str | Iterable[str] | None) -> list[Any]:
    """Not yet checked."""
    if keep is None:
        return []
    return [keep] if isinstance(keep, str) or not isinstance(keep, Iterable) else list(keep)


def new_task(
    network: Network, options: Options, keep: str | Iterable[str] | None, warm: bool
) -> StudyTask:
    names = names_in(keep)
    for name in names:
        check_choice("array to keep", name, (*KEEPABLE, "cost", "losses"))
    if "p" in names and has_emissions(network.case) and not network.emissions.follow_output:
        names.append("emissions")  # for the summaries
    arrays = tuple(name for name in dict.fromkeys(names) if name in KEEPABLE)
    return StudyTask(network, options, arrays, warm)


if not TYPE_CHECKING:
    __getattr__ = old_names(__name__)
