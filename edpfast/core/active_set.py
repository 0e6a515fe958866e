"""The active-set method (the paper's Algorithm 1): solve for a binding set, revise it, repeat."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..kernels.compiling.jit import borrowed, portable
from ..kernels.limits import binding
from ..kernels.model.problem import POWER, Integers, Sides, Vector
from .methods import Code, iterate
from .status import ALL_AT_LIMITS, CYCLED, DIVERGED, SOLVED, TOO_MANY_ITERATIONS, TOO_MANY_ROUNDS
from .system import Kkt

MAX_ROUNDS = 60
MAX_ITERATIONS = 30  # of one round
BLOW_UP, _FINAL_BLOW_UP = (1e2, 1e12)  # mismatches that end it, with and without a fallback


@borrowed
class Log(NamedTuple):
    """What happened in each round."""

    sides: Sides  # row r: the binding set that round r held
    iterations: Integers
    factorizations: Integers
    mismatch: Vector  # row r: before each iteration of round r, and after its last


def new_log(elements: int) -> Log:
    iterations, factorizations = np.empty((2, MAX_ROUNDS), np.int64)
    sides = np.empty((MAX_ROUNDS + 1, elements), np.int8)
    return Log(sides, iterations, factorizations, np.empty((MAX_ROUNDS, MAX_ITERATIONS + 1)))


def no_log(elements: int) -> Log:
    """An empty log, for a solution that was found in another way."""
    counts = np.empty(0, np.int64)
    return Log(np.empty((0, elements), np.int8), counts, counts, np.empty((0, MAX_ITERATIONS + 1)))


@portable
def lossless_start(system: Kkt) -> Vector:
    """Step 1: the dispatch without losses or limits."""
    system.release()
    x = np.zeros(system.size())
    binding.enforce(system.problem, system.side, x, system.weight)
    return system.lossless_step(x, system.residual_with(0.0, x))


@portable
def solve_active_set(
    method: Code, system: Kkt, log: Log, x: Vector, tol: float, budget: int
) -> tuple[int, int, Vector, Vector]:
    """Steps 2 to 11, from x and the system's binding set. Returns status, rounds, x and f(x).

    With `budget` at 0 each round converges before its limits are looked at, as in the paper.
    Otherwise they are looked at after every iteration, and the budget limits the iterations.
    """
    problem, side, elements = system.problem, system.side, np.empty(len(system.side), np.uint32)
    rounds, spent, violated, fx = 0, 0, 1, x
    stride = 1 if budget else MAX_ITERATIONS
    blow_up = (BLOW_UP if budget else _FINAL_BLOW_UP) * max(1.0, problem.typical[POWER])
    binding.enforce(problem, side, x, system.weight)
    while True:
        if violated:
            if binding.record_set(side, log.sides, rounds):
                return CYCLED, rounds, x, fx
            if rounds == MAX_ROUNDS:
                return TOO_MANY_ROUNDS, rounds, x, fx
            log.iterations[rounds] = log.factorizations[rounds] = 0
            rounds, fx = rounds + 1, system.residual(x)
        done, factorizations = log.iterations[rounds - 1], system.backend.counter[0]
        history = log.mismatch[rounds - 1][done:][: 1 + stride]
        status, iterations, x, fx = iterate(method, system, x, fx, tol, history, blow_up)
        log.iterations[rounds - 1] += iterations
        log.factorizations[rounds - 1] += system.backend.counter[0] - factorizations
        spent += iterations
        if status == DIVERGED or (status == TOO_MANY_ITERATIONS and spent >= budget):
            no_free_unit = binding.lacks_free_unit(problem, system.backend.pinned, fx, tol)
            return ALL_AT_LIMITS if no_free_unit else status, rounds, x, fx
        violated = binding.list_violated(problem, side, x, fx, tol, elements)
        if status == SOLVED and not violated:
            return SOLVED, rounds, x, fx
        binding.revise(problem, side, elements[:violated], x, fx, system.weight)
