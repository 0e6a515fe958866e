"""Steps that threads take from one queue. No result depends on which thread takes which."""

from __future__ import annotations

from ..compiling.atomics import take
from ..compiling.jit import kernel
from ..model import equations
from ..model.problem import Integers, Problem, Vector


@kernel
def linearise_lines(
    problem: Problem,
    starts: tuple[Integers, Integers],
    concave: float,
    vectors: tuple[Vector, Vector, Vector],
    queue: Integers,
    thread: int,
) -> None:
    """From x, the buses' and lines' part of the residual, and the Jacobian's values."""
    (nodes, lines), (x, f, values) = starts, vectors
    while True:
        t = take(queue)
        if t >= len(nodes) - 1:
            return
        equations.set_loads(problem, nodes[t], nodes[t + 1], f)
        equations.add_lines(problem, 1.0, x, lines[t], lines[t + 1], f)
        equations.set_slopes(problem.lines, x, concave, lines[t], lines[t + 1], values)


@kernel
def add_units(problem: Problem, x: Vector, f: Vector) -> None:
    equations.add_units(problem, x, f)
