"""A unit's ramp rows form a chain through the steps, which is tridiagonal.

With g[t] the unit's give in step t, v[t] what it earns from all else, and μ[t] the price of the
row between steps t − 1 and t, whose value has the give e[t]:

    P[t] = g[t]·(v[t] − μ[t] + μ[t + 1]),    P[t] − P[t − 1] − e[t]·μ[t] = b[t].

A row that is cut is eliminated by these. Tables have a row a step and a column a chain. Gives
span twenty orders of magnitude, so the sweeps add and divide, and never subtract.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.matrix import STIFFNESS
from ..compiling.jit import kernel
from ..model.problem import POWER, Flags, Index, Problem, Vector, earnings, inject, price

NO_ROW = -1


class Chains(NamedTuple):
    row: NDArray[np.int64]  # the node of the row that leads into the step
    value: NDArray[np.int64]  # the unit that takes up that row's value
    first: Index  # the unit's first piece
    pieces: Index  # by chain: how many it has


class Gives(NamedTuple):
    """Of one factorization. `left` and `right` have a row of zeros before and after."""

    own: Vector  # g
    ramp: Vector  # e, and a last row: infinite where there is no row
    left: Vector  # row t + 1: the give of step t, with the chain before it
    right: Vector  # row t: the same with the chain after it
    cut: Flags  # and a last row
    alone: Vector  # g, stiffened by what lies beyond the rows that are cut
    pivot: Vector  # inverse, of the rows that are cut, and else 0


@kernel
def sweep(chains: Chains, problem: Problem, weight: Vector, gives: Gives, score: Vector) -> None:
    """Set the gives. A row's score is how far a price in one of its steps moves the other's P."""
    g, e, left, right = gives.own, gives.ramp, gives.left, gives.right
    least = problem.typical[POWER] / STIFFNESS
    for t in range(len(g)):
        for c in range(len(chains.pieces)):
            total = 0.0
            for u in range(chains.first[t, c], chains.first[t, c] + chains.pieces[c]):
                total += weight[u]
            g[t, c] = total
            e[t, c] = np.inf if chains.row[t, c] == NO_ROW else weight[chains.value[t, c]] + least
        for c in range(len(chains.pieces)):
            left[t + 1, c] = g[t, c] / (1.0 + g[t, c] / (e[t, c] + left[t, c]))
    for t in range(len(g) - 1, -1, -1):
        for c in range(len(chains.pieces)):
            right[t, c] = g[t, c] / (1.0 + g[t, c] / (e[t + 1, c] + right[t + 1, c]))
            score[t, c] = left[t, c] * right[t, c] / (e[t, c] + left[t, c] + right[t, c])


@kernel
def cut_rows(chains: Chains, gives: Gives, weight: Vector) -> None:
    """Factor the rows that are cut, and scale the pieces' weights to the gives that they leave."""
    g, e, left, right, cut, alone, pivot = gives
    for c in range(len(chains.pieces)):
        behind = 0.0
        for t in range(len(g)):
            before = 1.0 / (e[t, c] + left[t, c]) if cut[t, c] else 0.0
            after = 1.0 / (e[t + 1, c] + right[t + 1, c]) if cut[t + 1, c] else 0.0
            share = 1.0 / (1.0 + g[t, c] * (before + after))
            alone[t, c] = share * g[t, c]
            for u in range(chains.first[t, c], chains.first[t, c] + chains.pieces[c]):
                weight[u] *= share
            pivot[t, c] = 1.0 / (e[t, c] + behind + g[t, c]) if cut[t, c] else 0.0
            behind = g[t, c] * (e[t, c] + behind) * pivot[t, c] if cut[t, c] else g[t, c]


@kernel
def respond(gives: Gives, v: Vector, mu: Vector, out: Vector) -> None:
    """Replace b in `mu`, which has a last row of zeros, by μ. out = P, less alone·v."""
    g, pivot, chains = gives.own, gives.pivot, v.shape[1]
    for c in range(chains):
        mu[0, c] = pivot[0, c] * (g[0, c] * v[0, c] - mu[0, c])
    for t in range(1, len(g)):
        for c in range(chains):
            pushed = g[t, c] * v[t, c] - g[t - 1, c] * (v[t - 1, c] - mu[t - 1, c])
            mu[t, c] = pivot[t, c] * (pushed - mu[t, c])
    for t in range(len(g) - 1, -1, -1):
        for c in range(chains):
            mu[t, c] += pivot[t, c] * g[t, c] * mu[t + 1, c]
            power = g[t, c] * (v[t, c] - mu[t, c] + mu[t + 1, c])
            out[t, c] = power - gives.alone[t, c] * v[t, c]


@kernel
def read_earnings(chains: Chains, problem: Problem, x: Vector, v: Vector) -> None:
    """From an x in which the rows that are cut have no price."""
    for t in range(len(v)):
        for c in range(v.shape[1]):
            v[t, c] = earnings(problem.units, chains.first[t, c], x)


@kernel
def add_outputs(chains: Chains, problem: Problem, cut: Flags, power: Vector, x: Vector) -> None:
    """Add outputs to the balances in x, and leave those of the rows that are cut at 0."""
    for t in range(len(power)):
        for c in range(power.shape[1]):
            inject(problem.units, chains.first[t, c], power[t, c], x)
            if cut[t, c]:
                x[price(chains.row[t, c])] = 0.0
