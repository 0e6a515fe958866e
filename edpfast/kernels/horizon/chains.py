"""A unit's ramp rows form a chain through the steps, which is tridiagonal.

With g[t] the unit's price response ∂P/∂λ in step t, v[t] what it earns from all but its ramps, and
μ[t] the price of the row between steps t − 1 and t, whose value has the price response e[t]:

    P[t] = g[t]·(v[t] − μ[t] + μ[t + 1]),    P[t] − P[t − 1] − e[t]·μ[t] = b[t].

Tables have a row a step and a column a chain. Responses span twenty orders of magnitude, so the
sweeps add and divide, and never subtract.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..algebra.matrix import PENALTY_WEIGHT
from ..compiling.bits import bits, double
from ..compiling.jit import borrowed, inline, kernel, part
from ..model.problem import POWER, Flags, Index, Integers, Problem, Units, Vector, links_at, price

NO_ROW = -1
_CROWDING = 3  # no step keeps more than this many times its share of the rows


@borrowed
class Chains(NamedTuple):
    row: Integers  # the node of the row that leads into the step
    value: Integers  # that row's slack variable, which is a unit
    first: Index  # the unit's first piece
    pieces: Index  # by chain: how many it has


@borrowed
class Incidence(NamedTuple):
    """The balances that the chains' units appear in, but for their ramp rows, by node."""

    cell: Index  # the place in a table, row after row
    node: Index
    gain: Vector
    starts: Integers  # where each step's start, then the budgets', then their end


@borrowed
class ChainFactors(NamedTuple):
    """The factors of the tridiagonal systems. All have a row more than there are steps."""

    own: Vector  # g
    ramp: Vector  # e: infinite where there is no row
    left: Vector  # the response of the step before, with the chain before that
    right: Vector  # the response of the step, with the chain after it
    pivot: Vector  # inverse
    decoupled: Vector  # g, reduced by what lies beyond the rows that are cut
    mu: Vector  # scratch
    earned: Vector  # scratch: with the prices of the rows that are kept


@kernel
def list_incidence(chains: Chains, units: Units, incidence: Incidence) -> int:
    """Returns their number."""
    (steps, count), (cell, node, gain, _), used = chains.row.shape, incidence, 0
    for t in range(steps):
        for c in range(count):
            u, after = chains.first[t, c], chains.row[min(t + 1, steps - 1), c]
            cell[used], node[used], gain[used] = t * count + c, units.bus[u], units.gain[u]
            used += 1
            for k in links_at(units, u):
                bus, share = units.links[k]["bus"], units.links[k]["gain"]
                if bus != chains.row[t, c] and bus != after:
                    cell[used], node[used], gain[used] = t * count + c, bus, share
                    used += 1
    return used


@part
def factor(
    chains: Chains, problem: Problem, weight: Vector, ldl: ChainFactors, score: Vector
) -> None:
    """Factor the chains. A row's score is how far a price in one step moves the other step's P."""
    g, e, left, right, pivot = ldl.own, ldl.ramp, ldl.left, ldl.right, ldl.pivot
    least, (steps, count) = problem.typical[POWER] / PENALTY_WEIGHT, score.shape
    for t in range(steps):
        for c in range(count):
            total = 0.0
            for u in range(chains.first[t, c], chains.first[t, c] + chains.pieces[c]):
                total += weight[u]
            g[t, c] = total
            e[t, c] = np.inf if chains.row[t, c] == NO_ROW else weight[chains.value[t, c]] + least
        for c in range(count):
            pivot[t, c] = 1.0 / (e[t, c] + left[t, c] + g[t, c])
            left[t + 1, c] = g[t, c] / (1.0 + g[t, c] / (e[t, c] + left[t, c]))
    for t in range(steps - 1, -1, -1):
        for c in range(count):
            right[t, c] = g[t, c] / (1.0 + g[t, c] / (e[t + 1, c] + right[t + 1, c]))
            score[t, c] = left[t, c] * right[t, c] / (e[t, c] + left[t, c] + right[t, c])


@part
def _threshold(score: Vector, least: float, most: int) -> float:
    """A score from `least` up that no more than `most` are above, and nearly the lowest such."""
    low, high, level = bits(least), bits(np.inf), bits(least)
    while True:
        above, threshold = 0, double(level)
        for t in range(len(score)):
            for c in range(score.shape[1]):
                above += score[t, c] > threshold
        low, high = (level, high) if above > most else (low, level)
        if above == most or high - low < 2**44:
            return double(high)
        level = low + (high - low) // 2


@part
def choose_cuts(score: Vector, kept: int, cut: Flags) -> None:
    """Cut all but the rows with the highest scores, `kept` a step on average."""
    overall = _threshold(score, 0.0, kept * len(score))
    for t in range(len(score)):
        threshold = _threshold(score[t : t + 1], overall, _CROWDING * kept)
        for c in range(score.shape[1]):
            cut[t, c] = not score[t, c] > threshold


@part
def cut_rows(chains: Chains, ldl: ChainFactors, cut: Flags, by_node: Flags, weight: Vector) -> None:
    """A cut row adds its curvature in series to each side. Scale the pieces' weights to match."""
    g, e, left, right = ldl.own, ldl.ramp, ldl.left, ldl.right
    for t in range(len(cut)):
        for c in range(len(chains.pieces)):
            if chains.row[t, c] != NO_ROW:
                by_node[chains.row[t, c]] = cut[t, c]
            before = 1.0 / (e[t, c] + left[t, c]) if cut[t, c] else 0.0
            after = t + 1 < len(cut) and cut[t + 1, c]
            share = 1.0 / (1.0 + g[t, c] * (before + after / (e[t + 1, c] + right[t + 1, c])))
            ldl.decoupled[t, c] = share * g[t, c]
            for u in range(chains.first[t, c], chains.first[t, c] + chains.pieces[c]):
                weight[u] *= share


@part
def _find_prices(ldl: ChainFactors, v: Vector, mu: Vector) -> None:
    """Replace b by μ."""
    g, pivot, (steps, count) = ldl.own, ldl.pivot, v.shape
    for c in range(count):
        mu[0, c] = pivot[0, c] * (g[0, c] * v[0, c] - mu[0, c])
    for t in range(1, steps):
        for c in range(count):
            pushed = g[t, c] * v[t, c] - g[t - 1, c] * (v[t - 1, c] - mu[t - 1, c])
            mu[t, c] = pivot[t, c] * (pushed - mu[t, c])
    for t in range(steps - 2, -1, -1):
        for c in range(count):
            mu[t, c] += pivot[t, c] * g[t, c] * mu[t + 1, c]


@inline
def _price_of(row: int, x: Vector) -> float:
    value: float = 0.0 if row == NO_ROW else x[price(row)]
    return value


@part
def condense(chains: Chains, ldl: ChainFactors, x: Vector, b: Vector, out: Vector) -> None:
    """Move the rows' entries of x to b, and set out = P where nothing is earned."""
    mu, (steps, count) = ldl.mu, out.shape
    for t in range(steps):
        for c in range(count):
            mu[t, c] = b[t, c] = _price_of(chains.row[t, c], x)
            out[t, c] = 0.0
            if chains.row[t, c] != NO_ROW:
                x[price(chains.row[t, c])] = 0.0
    _find_prices(ldl, out, mu)
    for t in range(steps):
        for c in range(count):
            out[t, c] = ldl.own[t, c] * (mu[t + 1, c] - mu[t, c])


@kernel
def expand(chains: Chains, ldl: ChainFactors, v: Vector, b: Vector, x: Vector) -> None:
    """Set the rows' prices in x. b is lost."""
    _find_prices(ldl, v, b)
    for t in range(len(b)):
        for c in range(len(chains.pieces)):
            if chains.row[t, c] != NO_ROW:
                x[price(chains.row[t, c])] = b[t, c]


@part
def add_earnings(incidence: Incidence, step: int, x: Vector, v: Vector) -> None:
    """Add to v, row after row, what a step's balances pay at the prices in x."""
    for k in range(np.uint64(incidence.starts[step]), np.uint64(incidence.starts[step + 1])):
        v[incidence.cell[k]] += incidence.gain[k] * x[price(incidence.node[k])]


@part
def respond(chains: Chains, ldl: ChainFactors, x: Vector, v: Vector, out: Vector) -> None:
    """out = P for b = 0, less what it would be with the rows cut, which have no price in x."""
    mu, earned, (steps, count) = ldl.mu, ldl.earned, v.shape
    for t in range(steps):
        for c in range(count):
            mu[t, c] = _price_of(chains.row[t, c], x)
    for t in range(steps):
        for c in range(count):
            earned[t, c] = v[t, c] + (mu[t + 1, c] - mu[t, c])
        for c in range(count):
            mu[t, c] = 0.0
    _find_prices(ldl, v, mu)
    for t in range(steps):
        for c in range(count):
            power = ldl.own[t, c] * (v[t, c] - mu[t, c] + mu[t + 1, c])
            out[t, c] = power - ldl.decoupled[t, c] * earned[t, c]


@part
def add_outputs(incidence: Incidence, step: int, power: Vector, x: Vector) -> None:
    """Add a table of outputs, row after row, to a step's balances in x."""
    for k in range(np.uint64(incidence.starts[step]), np.uint64(incidence.starts[step + 1])):
        x[price(incidence.node[k])] += incidence.gain[k] * power[incidence.cell[k]]


@part
def imbalance(incidence: Incidence, power: Vector) -> float:
    """The most that such a table adds to a balance."""
    node, most, total = incidence.node, 0, 0.0
    for k in range(len(node)):
        total += incidence.gain[k] * power[incidence.cell[k]]
        if k + 1 == len(node) or node[k + 1] != node[k]:
            most, total = max(most, bits(abs(total))), 0.0
    return double(most)
