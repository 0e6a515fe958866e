"""Solving a finished study again, for what its batch did not keep.

Where several dispatches cost the same, the one that is found depends on the start. So a replay
takes the study's own path: the same parts, each from cold, and each scenario from the one before.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import closing, suppress
from functools import cached_property

from ..case import Table
from ..dispatch import Dispatch
from ..errors import ConvergenceError, InfeasibleError
from ..kernels.model.scenario import Scenarios
from ..network.build import Network
from ..network.changes import Study, single_hours
from ..options import Options
from ..solving.attempt import attempt, plan_for
from ..solving.engine import Engine
from .scheduling import gather, part_size, run_study
from .task import Task


class Replay:
    """A study's inputs. A function gives the network, so that a pickle can build it late."""

    def __init__(
        self, network: Callable[[], Network], options: Options, warm: bool, study: Study
    ) -> None:
        self._build, self.options, self.warm, self.study = network, options, warm, study
        self._lock = threading.Lock()
        # An engine, and the scenario that it is ready for: a loop over them solves each once.
        self._ready: tuple[Engine, int] | None = None

    @cached_property
    def network(self) -> Network:
        return self._build()

    def arrays(self, names: tuple[str, ...]) -> dict[str, Table]:
        task, study = Task(self.network, self.options, names, self.warm), self.study
        with closing(run_study(task, study.size, study.part, None, None, False)) as parts:
            return gather(task, study.size, parts).arrays

    def dispatch(self, s: int) -> Dispatch:
        """Raises the scenario's error if it failed."""
        scenario = self._scenario(s)
        with self._lock:
            engine = self._engine_for(s)
            answer, totals = engine.solve(scenario, self.network.problem(scenario), self.warm)
            self._ready = engine, s + 1
        return Dispatch(self.network, scenario, answer, totals, self.options)

    def _engine_for(self, s: int) -> Engine:
        """An engine as the study's was when it came to scenario s."""
        network, options = self.network, self.options
        first = s - s % part_size(network, self.study.size) if self.warm else s
        ready, self._ready = self._ready, None
        if ready is None or not first < ready[1] <= s:
            ready = Engine(network, options, network.problem(network.base)), first
        engine, plan = ready[0], plan_for(options, self.warm)
        if network.shapes and network.shapes.needs_search(self._scenario(s).unit_on[0]):
            return engine  # a search starts cold
        for earlier in range(ready[1], s):  # a rescue would leave no trace in the workspace
            problem = network.problem(scenario := self._scenario(earlier))
            if not (network.security or network.shapes):
                attempt(problem, engine.backend, engine.work, plan, options)
                continue
            with suppress(InfeasibleError, ConvergenceError):
                engine.solve(scenario, problem, self.warm)
        return engine

    def _scenario(self, s: int) -> Scenarios:
        return single_hours(self.network, self.study.part(s, s + 1))
