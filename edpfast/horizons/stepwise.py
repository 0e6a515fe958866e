"""The back end for a horizon. It factors each step alone, and keeps few ramp rows exactly.

The matrix M with the other ramp rows cut preconditions conjugate gradients on the true one, A.
They differ only in how the units of the chains respond to prices, so the iteration never
multiplies by the grid, and its only error is in the balances that those units stand in.
"""

from __future__ import annotations

import numpy as np

from ..case import Rows
from ..core.backend import aligned_blocks
from ..kernels.algebra import block, matrix
from ..kernels.horizon import border as borders
from ..kernels.horizon import chains as links
from ..kernels.horizon import envelope
from ..kernels.horizon.border import Border, Paths
from ..kernels.horizon.chains import NO_ROW, Chains, Gives
from ..kernels.horizon.envelope import Envelope
from ..kernels.model.problem import POWER, Flags, Problem, Sides, Vector
from .stacking import Stack

# Where many schedules cost the same, rounding times a larger give would swamp the tolerance. This
# only damps the steps, since the residual stays exact.
_MOST_GIVE = 1e7  # in typical outputs per price level
_FIRST_KEPT = 32  # ramp rows a step
_PATIENCE = 25  # iterations, after which twice as many rows are kept


class Stepwise:
    """For the stack's problem, or that with more plain units. `order` lists its rows by time."""

    def __init__(self, stack: Stack, chains: Chains, order: Rows, slots: int, error: float) -> None:
        self.pinned = np.zeros(len(stack.problem.load), np.int8)
        self.tally = np.zeros(1, np.int64)
        self._chains, self._least_error, self._error = chains, error, error
        self._kept = _FIRST_KEPT
        layout = _Layout(stack, order)
        self._slots = [_Factors(layout, chains) for _ in range(slots)]

    def slots(self) -> int:
        return len(self._slots)

    def allow(self, error: float) -> None:
        self._error = max(error, self._least_error)

    def factor_into(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> None:
        self.tally[0] += 1
        gives = weight[: len(problem.units.bus)]
        np.minimum(gives, _MOST_GIVE * problem.typical[POWER], out=gives)
        self._slots[slot].factor(problem, values, weight, self._kept, self.pinned)

    def solve_with(self, slot: int, x: Vector) -> None:
        factors, x = self._slots[slot], x[: 2 * len(self.pinned)]
        right = x.copy()
        while not factors.solve(x, self._error) and self._kept < len(self._chains.pieces):
            self._kept *= 2
            factors.factor(*factors.inputs, self._kept, self.pinned)
            x[:] = right


class _Layout:
    """What all factorizations of one stack share."""

    def __init__(self, stack: Stack, order: Rows) -> None:
        self.nodes, (start, row, ahead, target) = stack.starts.nodes, stack.pattern
        n = self.n = self.nodes[-1]
        self.steps = block.Pattern(start[: n + 1], row, ahead[:n], target)
        self.order, (later, earlier) = n + order, stack.meets
        place = np.arange(len(ahead))
        borders.tree_order(self.steps, np.ones(n, np.int64), place[:n])
        entries = np.argsort(place[earlier], kind="stable")
        self.later, self.earlier, self.block = later[entries], earlier[entries], len(row) + entries
        self.starts = np.append(np.searchsorted(place[self.earlier], self.nodes), len(entries))
        self.scratch = np.empty((3, n), np.int64)

    def border(self, kept: Flags, blocks: matrix.Blocks) -> tuple[Rows, Border]:
        """For flags by node: the rows that are kept, in order, and their entries."""
        rows, place = self.order[kept[self.order]], np.arange(len(kept))
        place[rows] = np.arange(len(rows))
        k = np.flatnonzero(kept[self.later] & kept[self.earlier])
        value = blocks[:, 3][self.block[k]]
        k, value = k[value != 0], value[value != 0]
        starts = np.searchsorted(k, self.starts)
        return rows, Border(starts, place[self.later[k]], place[self.earlier[k]], value)


class _Factors:
    def __init__(self, layout: _Layout, chains: Chains) -> None:
        self._layout, self._chains = layout, chains
        self._blocks = aligned_blocks(len(layout.steps.row) + len(layout.block))
        steps, count = chains.row.shape
        own, alone, pivot = np.empty((3, steps, count))
        left, right = np.zeros((2, steps + 1, count))
        ramp, cut = np.full((steps + 1, count), np.inf), np.zeros((steps + 1, count), bool)
        self._gives = Gives(own, ramp, left, right, cut, alone, pivot)

    def factor(
        self, problem: Problem, values: Vector, weight: Vector, kept: int, pinned: Sides
    ) -> None:
        layout, chains, gives, blocks = self._layout, self._chains, self._gives, self._blocks
        self.inputs, weight = (problem, values, weight), weight.copy()
        score = np.empty(chains.row.shape)
        links.sweep(chains, problem, weight, gives, score)
        worst = (
            np.partition(score, -kept - 1)[:, -kept - 1, None] if kept < len(chains.pieces) else 0
        )
        self._cut = np.logical_and(chains.row != NO_ROW, ~(score > worst), out=gives.cut[:-1])
        self._cut_prices, self._exact = 2 * chains.row[self._cut] + 1, not np.any(worst)
        links.cut_rows(chains, gives, weight)
        matrix.assemble(problem, values, weight, blocks, None, pinned)
        block.factor(layout.steps, blocks, pinned[: layout.n])
        stays = np.ones(len(pinned), bool)
        stays[self._cut_prices // 2] = False
        rows, self._border = layout.border(stays, blocks)
        self._prices, self._schur = 2 * rows + 1, self._complement(-blocks[rows, 3])

    def solve(self, x: Vector, error: float) -> bool:
        """Whether the balances came within the error."""
        problem, chains, gives = self.inputs[0], self._chains, self._gives
        b, mu = np.zeros((2, *gives.cut.shape))
        v, excess = np.zeros((2, *chains.row.shape))
        b[:-1][self._cut] = x[self._cut_prices]
        mu[:] = b
        links.respond(gives, v, mu, excess)
        links.add_outputs(chains, problem, gives.cut, excess, x)
        self._precondition(x)
        links.read_earnings(chains, problem, x, v)
        close = self._exact or self._iterate(x, v, error)
        links.respond(gives, v, b, excess)
        x[self._cut_prices] = b[:-1][self._cut]
        return close

    def _complement(self, diagonal: Vector) -> Envelope:
        layout, border, each = self._layout, self._border, np.arange(len(diagonal))
        first = each.copy()
        borders.find_envelope(border, first)
        ends = np.cumsum(each - first + 1)
        schur = Envelope(first, ends - 1 - each, np.zeros(ends[-1:].sum()))
        schur.values[ends - 1] = diagonal
        paths = Paths._make((*layout.scratch, np.empty(len(border.row), np.int64)))
        blocks, pairs = borders.find_paths(layout.steps, layout.nodes, border, paths)
        scratch = aligned_blocks(blocks), aligned_blocks(pairs * (pairs + 1) // 2)
        borders.add_steps(layout.steps, self._blocks, layout.nodes, border, paths, scratch, schur)
        envelope.decompose(schur)
        return schur

    def _precondition(self, x: Vector) -> None:
        """Replace x by M⁻¹·x."""
        layout, rows = self._layout, -x[self._prices]
        if len(rows):
            y = x.copy()
            block.solve(layout.steps, self._blocks, y)
            borders.gather(self._border, y, rows)
            envelope.substitute(self._schur, rows)
            borders.scatter(self._border, rows, x)
        block.solve(layout.steps, self._blocks, x)
        x[2 * layout.n :] = 0.0
        x[self._prices] = rows

    def _excess(self, v: Vector) -> Vector:
        """(M − A)·x, as outputs of the chains' units, for an x at which they earn v."""
        out = np.empty_like(v)
        links.respond(self._gives, v, np.zeros(self._gives.cut.shape), out)
        return out

    def _iterate(self, x: Vector, v: Vector, error: float) -> bool:
        """Conjugate gradients from x = M⁻¹·b. They keep v, the earnings at x, up to date."""
        problem, chains, cut = self.inputs[0], self._chains, self._gives.cut
        residual, earned = self._excess(v), np.empty_like(v)
        # The direction, the earnings along it, and M times it.
        direction = along = image = np.zeros(1)
        last = np.inf
        for _ in range(_PATIENCE):
            z = np.zeros(len(x))
            links.add_outputs(chains, problem, cut, residual, z)
            if not max(z.max(), -z.min()) > error:
                return True
            self._precondition(z)
            links.read_earnings(chains, problem, z, earned)
            size = _dot(residual, earned)
            beta, last = size / last, size
            direction, along, image = (
                z + beta * direction,
                earned + beta * along,
                residual + beta * image,
            )
            product = image - self._excess(along)
            alpha = size / _dot(product, along)
            x += alpha * direction
            v += alpha * along
            residual = residual - alpha * product
        return False


def _dot(a: Vector, b: Vector) -> float:
    return np.einsum("ij,ij", a, b)  # type: ignore[no-any-return]  # BLAS would start threads
