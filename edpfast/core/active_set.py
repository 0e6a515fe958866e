"""Algorithm 1: solve with the binding limits held, revise them, and repeat."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.compiling.jit import borrowed, portable
from ..kernels.limits import binding
from ..kernels.model.problem import POWER, Sides, Vector
from .methods import iterate
from .status import ALL_AT_LIMITS, CYCLED, DIVERGED, SOLVED, TOO_MANY_ITERATIONS, TOO_MANY_ROUNDS
from .system import Kkt

MAX_ROUNDS = 60
MAX_ITERATIONS = 30  # of one round
BLOW_UP, _FINAL_BLOW_UP = (
    1e2,
    1e12,
)  # mismatches at which to give up, with and without another route


@borrowed
class Log(NamedTuple):
    """What happened in each round."""

    sides: Sides  # row r: the binding set that round r held
    iterations: NDArray[np.int64]
    factorizations: NDArray[np.int64]
    mismatch: Vector  # row r: before each iteration of round r, and after its last


def new_log(boxes: int) -> Log:
    iterations, factorizations = np.empty((2, MAX_ROUNDS), np.int64)
    sides = np.empty((MAX_ROUNDS + 1, boxes), np.int8)
    return Log(sides, iterations, factorizations, np.empty((MAX_ROUNDS, MAX_ITERATIONS + 1)))


def no_log(boxes: int) -> Log:
    """Of an answer that no round led to."""
    counts = np.empty(0, np.int64)
    return Log(np.empty((0, boxes), np.int8), counts, counts, np.empty((0, MAX_ITERATIONS + 1)))


@portable
def lossless_start(system: Kkt) -> Vector:
    """Step 1: the dispatch without losses or limits."""
    system.release()
    x = np.zeros(system.size())
    binding.enforce(system.problem, system.side, x, system.weight)
    return system.lossless_step(x, system.residual_with(0.0, x))


@portable
def solve_active_set(
    method: int | None, system: Kkt, log: Log, x: Vector, tol: float, patience: int
) -> tuple[int, int, Vector, Vector]:
    """Steps 2 to 11, from x and the system's binding set. Returns status, rounds, x and f(x).

    With `patience` at 0 each round converges before its limits are looked at, as in the paper.
    Otherwise they are looked at after every iteration, and that many iterations are all there is.
    """
    problem, side, boxes = system.problem, system.side, np.empty(len(system.side), np.uint32)
    rounds, spent, wrong, fx = 0, 0, 1, x
    stride = 1 if patience else MAX_ITERATIONS
    blow_up = (BLOW_UP if patience else _FINAL_BLOW_UP) * max(1.0, problem.typical[POWER])
    binding.enforce(problem, side, x, system.weight)
    while True:
        if wrong:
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
        if status == DIVERGED or (status == TOO_MANY_ITERATIONS and spent >= patience):
            stranded = binding.lacks_free_unit(problem, system.backend.pinned, fx, tol)
            return ALL_AT_LIMITS if stranded else status, rounds, x, fx
        wrong = binding.list_violated(problem, side, x, fx, tol, boxes)
        if status == SOLVED and not wrong:
            return SOLVED, rounds, x, fx
        binding.revise(problem, side, boxes[:wrong], x, fx, system.weight)
