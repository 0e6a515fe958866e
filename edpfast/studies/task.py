"""Solving one part of a study: a run of consecutive scenarios."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..core.methods import METHODS
from ..core.scenarios import Records, run_series_compiled
from ..core.status import SOLVED
from ..core.system import new_system
from ..errors import ConvergenceError, InfeasibleError
from ..formulation import check_choice
from ..kernels.model.problem import Flags
from ..kernels.model.readout import Totals
from ..kernels.model.scenario import Scenarios
from ..network.build import Network
from ..network.changes import Changes, single_hours
from ..options import Options
from ..results.part import STATUSES, Part
from ..results.quantities import ARRAYS, BY_BRANCH, BY_BUS, BY_UNIT, Quantities
from ..solving.attempt import plan_for
from ..solving.engine import Engine

_RECORDED = ("p", "lmp", "shed")  # the compiled loop gives these as they are


class Task:
    """What every part of a study needs. It pickles, and each thread gets a workspace of its own."""

    def __init__(self, network: Network, options: Options, keep: tuple[str, ...], warm: bool):
        self.network, self.options, self.keep, self.warm = network, options, keep, warm
        self._local = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Task, (self.network, self.options, self.keep, self.warm)

    def blank_part(self, count: int) -> Part:
        case = self.network.case
        widths = {
            "dcline_flow": len(case.dcline),
            "reserve": len(case.gen),
            "overload": len(case.branch),
        }
        widths |= {"reserve_price": len(case._reserves), "mu_constraint": len(case._constraints)}
        widths |= {
            name: len(table)
            for names, table in ((BY_UNIT, case.gen), (BY_BUS, case.bus), (BY_BRANCH, case.branch))
            for name in names
        }
        return Part(
            np.zeros(count, np.int8),
            np.full(count, "", dtype=object),
            np.empty((count, len(Totals._fields))),
            {name: np.empty((count, widths[name])) for name in self.keep},
        )

    def solve(self, values: Changes, count: int, stop: Flags | None = None) -> Part:
        """Solve `count` scenarios. Once stop[0] is set, the result is not to be used."""
        scenarios, part = single_hours(self.network, values), self.blank_part(count)
        stop = np.zeros(1, bool) if stop is None else stop
        if not hasattr(self._local, "engine"):
            problem = self.network.problem(self.network.base)
            self._local.engine = Engine(self.network, self.options, problem)
        engine: Engine = self._local.engine
        # Starting each part cold makes the results the same wherever and whenever it runs.
        engine.forget()
        engine.stop = stop
        left: Mapping[int, int | None] = dict.fromkeys(range(count))
        if self.options.backend == "block" and not (self.network.security or self.network.shapes):
            left = self._run_compiled(engine, scenarios, part, stop)
        for s, status in left.items():
            if not stop[0]:
                self._run_in_python(engine, _row(scenarios, s), status, part, s)
        return part

    def _run_compiled(
        self, engine: Engine, scenarios: Scenarios, part: Part, stop: Flags
    ) -> dict[int, int]:
        """Returns the status of each scenario that needs more than this."""
        network, work, count = self.network, engine.work, len(part.status)
        derived = [name for name in self.keep if name not in _RECORDED]
        records = Records(
            np.empty(count, np.int64),
            part.totals,
            part.arrays.get("p", np.empty((count, len(network.case.gen)))),
            part.arrays.get("lmp", np.empty((count, len(network.case.bus)))),
            np.empty((count, len(work.x) if derived else 0)),
            np.empty((count, len(work.side) if derived else 0), np.int8),
        )
        system = new_system(network.blank_problem(), engine.backend)
        method, plan = METHODS[self.options.method].code, plan_for(self.options, self.warm)
        run_series_compiled(method, system, work, plan, network.grid, scenarios, records, stop)
        if stop[0]:
            return {}
        done = (records.status == SOLVED) & ~engine.would_shed(part.column("peak_price"))
        if "shed" in part.arrays:
            part.arrays["shed"][:] = 0.0
        for s in np.flatnonzero(done).tolist() if derived else ():
            scenario = _row(scenarios, s)
            problem = network.problem(scenario)
            quantities = Quantities(network, scenario, problem, records.x[s], records.side[s])
            for name in derived:
                part.arrays[name][s] = getattr(quantities, name)
        return {s: int(records.status[s]) for s in np.flatnonzero(~done).tolist()}

    def _run_in_python(
        self, engine: Engine, scenario: Scenarios, status: int | None, part: Part, s: int
    ) -> None:
        """`status` is that of the first attempt, if there has been one."""
        problem = self.network.problem(scenario)
        try:
            if status is None:
                answer, totals = engine.solve(scenario, problem, self.warm)
            else:
                answer, totals = engine.rescue(scenario, problem, status)
        except (InfeasibleError, ConvergenceError) as error:
            verdict = "infeasible" if isinstance(error, InfeasibleError) else "not_converged"
            part.status[s], part.reason[s] = STATUSES.index(verdict), str(error)
            for array in (part.totals, *part.arrays.values()):
                array[s] = np.nan
        else:
            part.totals[s] = totals
            part.reason[s] = answer.found.caveat(totals.cost) if answer.found else ""
            quantities = Quantities(
                self.network,
                scenario,
                answer.problem,
                answer.x,
                answer.side,
                answer.held,
                answer.pairs,
                answer.found,
            )
            for name, array in part.arrays.items():
                array[s] = getattr(quantities, name)


def names_in(keep: str | Iterable[str] | None) -> list[Any]:
    """Not yet checked."""
    if keep is None:
        return []
    return [keep] if isinstance(keep, str) or not isinstance(keep, Iterable) else list(keep)


def new_task(
    network: Network, options: Options, keep: str | Iterable[str] | None, warm: bool
) -> Task:
    names = names_in(keep)
    for name in names:
        check_choice("array to keep", name, (*ARRAYS, "cost", "losses"))
    return Task(
        network, options, tuple(name for name in dict.fromkeys(names) if name in ARRAYS), warm
    )


def _row(scenarios: Scenarios, s: int) -> Scenarios:
    return Scenarios(*(table[s % len(table)][None] for table in scenarios))
