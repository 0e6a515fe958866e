"""The quickest proof that a problem is infeasible: an island's totals."""

from __future__ import annotations

from ..compiling.jit import inline, kernel
from ..model.problem import Problem, Vector, links_at
from .optimality import power_level


@inline
def _widen(spare: Vector, island: int, gain: float, lo: float, hi: float) -> None:
    """Add the least and the most of gain·p."""
    if gain != 0.0:  # 0·∞ is no power
        spare[island, 0] += min(gain * lo, gain * hi)
        spare[island, 1] += max(gain * lo, gain * hi)


@inline
def _any_lacks(problem: Problem, tol: float, spare: Vector) -> bool:
    margin, lacks = tol * power_level(problem), False
    for bus in range(len(spare)):
        if not problem.side_row[bus]:
            lacks |= (spare[bus, 0] > margin) | (spare[bus, 1] < -margin)
    return lacks


@kernel
def lacks_balance(problem: Problem, tol: float, spare: Vector) -> bool:
    """Whether some island's units cannot meet its load, whatever its losses.

    `spare` (n by 2) starts as zeros. It holds the range of each island's surplus.
    """
    lines, units, island = problem.lines, problem.units, problem.island
    lo, hi, own = problem.lo, problem.hi, len(units.bus)
    for bus in range(len(island)):
        _widen(spare, island[bus], -1.0, problem.load[bus], problem.load[bus])
    for u in range(own):
        _widen(spare, island[units.bus[u]], units.gain[u], lo[u], hi[u])
        for k in links_at(units, u):
            _widen(spare, island[units.links[k]["bus"]], units.links[k]["gain"], lo[u], hi[u])
    if not _any_lacks(problem, tol, spare):  # losses could only widen the ranges
        return False
    for k in range(len(lines.g)):
        widest = max(abs(lo[own + k]), abs(hi[own + k])) / lines.scale[k]
        _widen(spare, island[lines.start[k]], -lines.g[k], 0.0, widest * widest)
    return _any_lacks(problem, tol, spare)
