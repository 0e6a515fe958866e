"""The search: the root, a first commitment, and then branching and dives in turn."""

from __future__ import annotations

import contextlib
from functools import partial
from typing import NamedTuple

import numpy as np

from ...kernels.commitment.units import STATUS
from ...kernels.model.problem import Flags
from ..time_limit import TimeLimit
from .dives import Dives
from .incumbents import Incumbents, Judge
from .model import Model
from .nodes import Nodes
from .relaxation import Relaxation
from .rounding import round_at_once
from .tree import Tree

_PENALTY = 1e3  # in price levels, for a violation in the nearest commitment
_SMALL_SHARE = 4  # the tree's work over the dives', in a small fleet
_PATIENCE = 200  # nodes, in a search that need not be complete


class Outcome(NamedTuple):
    commitments: list[Flags]  # by step and unit; the best comes first
    bound: float  # in $. Infinite if it is proven that there is none
    timed_out: bool


class _OutOfTime(Exception):
    pass


class Search:
    def __init__(self, model: Model, gap: float, limit: TimeLimit, judge: Judge) -> None:
        self._model, self._limit = model, limit
        self.relaxation = Relaxation(model)
        # The losses, and what a bus may spill, are all that the search does not model exactly.
        is_exact = not (model.spills or self.relaxation.coupling.grid.has_losses)
        incumbents = Incumbents(self.relaxation, gap, None if is_exact else judge)
        self._nodes = Nodes(self.relaxation, incumbents)
        self._round = partial(round_at_once, self.relaxation, incumbents, judge)
        self._tree: Tree | None = None

    def run(self, *, gives_up: bool = False) -> Outcome:
        """One that `gives_up` ends early if it has found no commitment."""
        nodes, timed_out = self._nodes, True
        self.relaxation.check_time = self._check_time
        with contextlib.suppress(_OutOfTime):
            self._explore(gives_up)
            timed_out = False
        self.relaxation.check_time = None  # so that no cycle keeps the window's arrays alive
        if timed_out and not nodes.incumbents.statuses:
            unfinished = self.relaxation.master.quantities()[self._model.schedules[:, STATUS]]
            self._round(np.maximum(unfinished, self.relaxation.solved_status))
        commitments = [*map(self._model.unit_on, reversed(nodes.incumbents.statuses))]
        bound = self._bound()
        if not commitments and bound > self._model.highest_cost * self._model.scale:
            bound = np.inf
        return Outcome(commitments, bound, timed_out)

    def _explore(self, gives_up: bool) -> None:
        nodes, master = self._nodes, self.relaxation.master
        root = nodes.root()
        tree = self._tree = Tree(nodes, root)
        dives = Dives(
            nodes, root, lambda: tree.is_finished, self._round if self._model.is_long else None
        )
        dives.round_up(root)
        dives.dive(root)
        lead = 0  # of the dives' work over the tree's
        while not tree.is_finished:
            if gives_up and nodes.count > _PATIENCE and not nodes.incumbents.statuses:
                return
            before = master.work
            if lead >= 0:
                tree.branch()
                lead -= master.work - before + 1
            else:
                dives.improve(tree.best)
                lead += (master.work - before + 1) * (_SMALL_SHARE if self._model.is_small else 1)

    def _bound(self) -> float:
        proven = self._tree.proven if self._tree else self._nodes.first_bound
        return min(proven, self._nodes.incumbents.cost) * self._model.scale

    def _check_time(self) -> None:
        nodes, cost = self._nodes, self._nodes.incumbents.cost * self._model.scale
        if not self._limit.allows(lambda: (cost, self._bound(), nodes.count)):
            raise _OutOfTime


def nearest_commitment(model: Model) -> Flags | None:
    """For a window that has none: one that violates the rows by little."""
    relaxation = Relaxation(model, _PENALTY)
    nodes = Nodes(relaxation, best := Incumbents(relaxation, 0.001, None))
    root = nodes.root()
    tree = Tree(nodes, root)
    Dives(nodes, root, lambda: False).round_up(root, np.inf)
    while not tree.is_finished and nodes.count < _PATIENCE:
        tree.branch()
    return model.unit_on(best.statuses[-1]) if best.statuses else None
