"""Branch and bound on one balance, in slices that Python can stop between.

It dives until it has a dispatch. Then each pass searches depth first under a cutoff, which rises
from pass to pass. A finished pass proves the least bound of all that it discarded.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..compiling.jit import kernel, portable
from ..model.problem import Vector
from .balance import (
    Balance,
    Bracket,
    copy_points,
    delivered,
    interpolate,
    linearise,
    maximise,
    noise_at,
    repair,
    respond,
    shortage,
)
from .branching import Tree, branch_point, enter, find_twins, push, tighten
from .local_search import LocalProblem, marginal_price, polish
from .segments import NOWHERE, Records, Segments, near, record, reset_domains

RUNNING, FULL, FINISHED = range(3)
# No dispatch costs as much as `ceiling`. The pass under way looks below `target`, and `floor` is
# the least bound that it has discarded. It began at node `begun`, and the last one took `spent`.
STATE = record("gap cost bound price ceiling target step floor", "nodes begun spent")
_TANGENTS = 30  # of the loss, in one node
_REMAINDER = 0.25  # of a step: too little to leave for a whole pass more
_SHORT_PASS = 10_000  # nodes
_EPSILON = 2.0**-52


class Search(NamedTuple):
    costs: Segments
    balance: Balance
    tree: Tree
    bracket: Bracket
    local: LocalProblem
    best: Records  # points by unit
    shares: Vector  # scratch by unit
    state: Records  # one


@kernel
def advance(search: Search, nodes: int) -> int:
    """Visit at most this many nodes. FULL asks for a longer trail or a longer stack of nodes."""
    tree, state, counts = search.tree, search.state[0], search.tree.counts[0]
    if state.nodes == 0:
        _begin(search)
    for _ in range(nodes):
        spare = len(tree.trail) - counts.trail - 3 * len(tree.domains)
        if spare < 0 or counts.waiting + 2 > len(tree.waiting):
            return FULL
        _visit(search)
        has_dived = state.step == 0.0 and state.cost < math.inf
        # The last pass would come next and repeat this one. A long one is worth its bound.
        is_overtaken = state.target < state.cost < state.target + (1.0 + _REMAINDER) * state.step
        is_overtaken &= state.nodes - state.begun < _SHORT_PASS
        if (has_dived or is_overtaken or counts.waiting == 0) and not _next_pass(search):
            return FINISHED
    return RUNNING


@kernel
def conclude(search: Search) -> tuple[float, bool, float, float, int]:
    """Improve the best dispatch by local search, and fill `shares`.

    Returns its price, whether it is proven, its cost, the bound and the nodes.
    """
    state = search.state[0]
    proven = state.bound >= state.cost - _tolerance(search) * 1.001
    _polish_best(search, state.price)
    price = marginal_price(search.costs, search.balance, search.best, search.shares)
    return price, bool(proven), float(state.cost), float(state.bound), int(state.nodes)


@portable
def _begin(search: Search) -> None:
    costs, balance, tree, state = search.costs, search.balance, search.tree, search.state[0]
    reset_domains(costs, tree.domains)
    if len(balance.b) == 0:
        find_twins(costs, tree)
    for unit in range(len(search.bracket.cached)):
        cached = search.bracket.cached[unit]
        cached.twin, cached.least, cached.most = tree.before[unit], math.inf, -math.inf
        cached.segment = NOWHERE
    largest, power = 0.0, abs(balance.totals[0].load)
    for unit in range(len(tree.domains)):
        domain, delivery = tree.domains[unit], balance.delivery[unit]
        p, most = max(abs(domain.lo), abs(domain.hi)), 0.0
        for k in range(domain.first, domain.last + 1):
            s = costs.segments[k]
            ripple = s.e * (1.0 + s.f * (p + abs(s.origin))) if s.e > 0.0 else 0.0
            most = max(most, (abs(s.c2) * p + abs(s.c1)) * p + abs(s.c0) + ripple)
        curvature = max(abs(delivery.under), abs(delivery.over))
        largest += most
        power += p * (1.0 + abs(balance.b0[unit]) + 4.0 * curvature * p)
        delivery.base_point = 0.5 * (domain.lo + domain.hi)
    # A sum of n terms, each a few operations long, is off by less than this share of their sizes.
    error = (len(tree.domains) + 16) * _EPSILON
    balance.totals[0].cost_noise, balance.totals[0].power_noise = error * largest, error * power
    linearise(balance)
    state.cost, state.bound, state.floor = math.inf, -math.inf, math.inf
    state.ceiling = state.target = 2.0 * largest + 1.0
    push(tree, NOWHERE, 0, 0, 0.0, 0.0, -math.inf)


@portable
def _tolerance(search: Search) -> float:
    """A little under the gap, which local search and rounding must not carry it over."""
    state = search.state[0]
    asked = 0.99 * state.gap * max(abs(state.cost), 1.0) / (1.0 + state.gap)
    return max(asked, 16.0 * noise_at(search.balance, state.price))


@portable
def _cutoff(search: Search) -> float:
    state = search.state[0]
    good_enough = state.cost - _tolerance(search) if state.cost < math.inf else math.inf
    return min(state.target, good_enough)


@portable
def _next_pass(search: Search) -> bool:
    """Take in what this pass proved, and start another if one is needed."""
    state, counts = search.state[0], search.tree.counts[0]
    if counts.waiting == 0:
        state.bound = max(state.bound, state.floor)
        if state.cost == math.inf or _cutoff(search) < state.target:
            return False
    if state.bound >= state.cost - _tolerance(search):
        return False
    spent = state.nodes - state.begun
    if state.step == 0.0:
        state.step, state.target = (state.cost - state.bound) / 16.0, state.bound
    else:  # aim at passes that grow about fourfold
        state.step *= 2.0 if spent < 4 * state.spent + 50 else 0.5 if spent > 8 * state.spent else 1
    state.target = max(state.target, state.bound) + max(state.step, _tolerance(search))
    if state.target + _REMAINDER * state.step > state.cost:
        state.target = state.ceiling
    state.begun, state.spent, state.floor = state.nodes, spent, math.inf
    reset_domains(search.costs, search.tree.domains)
    counts.waiting = counts.trail = 0
    push(search.tree, NOWHERE, 0, 0, 0.0, state.price, state.bound)
    return True


@portable
def _visit(search: Search) -> None:
    tree, state = search.tree, search.state[0]
    tree.counts[0].waiting -= 1
    node = tree.waiting[tree.counts[0].waiting]
    bound, price, is_root = node.bound, node.price, node.unit == NOWHERE
    if bound < _cutoff(search):
        if not enter(search.costs, tree, node):
            return
        state.nodes += 1
        bound, price, unit = _relax(search, bound, price)
        if is_root:
            state.bound, state.price = max(state.bound, bound), price
        if bound < _cutoff(search) and _branch(search, unit, price, bound):
            return
    state.floor = min(state.floor, bound)


@portable
def _relax(search: Search, bound: float, price: float) -> tuple[float, float, int]:
    """The node's bound, the price of `low`, and the unit that causes the gap, or NOWHERE.

    With losses it moves the tangent towards the solution, for as long as that is what is lacking.
    """
    costs, balance, bracket = search.costs, search.balance, search.bracket
    domains = search.tree.domains
    lossy, damping, previous, unit = len(balance.b) > 0, 1.0, -math.inf, NOWHERE
    if lossy:
        _place_tangent(search)
    for tangents in range(_TANGENTS, 0, -1):
        value, price, _ = maximise(costs, domains, balance, bracket, price, _cutoff(search))
        bound = max(bound, value)
        if bound >= _cutoff(search):
            break
        unit, excess = interpolate(costs, balance, bracket, price)
        missed = abs(price * shortage(balance, bracket.last, search.shares)) if lossy else 0.0
        improved = _update_incumbent(search, price)
        if not lossy or bound >= _cutoff(search):
            break
        if excess < max(0.5 * missed, 0.25 * min(_tolerance(search), 1.0)):
            unit = NOWHERE
        elif value + missed < _cutoff(search) or missed < 0.01 * excess:
            break
        if tangents > 1 and not (improved and _place_tangent(search)):
            damping, previous = damping * (0.5 if value < previous else 1.0), value
            for i in range(len(domains)):
                delivery = balance.delivery[i]
                delivery.base_point += damping * (bracket.last[i].p - delivery.base_point)
            linearise(balance)
    return bound, price, unit


@portable
def _place_tangent(search: Search) -> bool:
    """Take the tangent within the node: at the best dispatch, and return true, if that is there."""
    domains, holds_best = search.tree.domains, search.state[0].cost < math.inf
    for unit in range(len(domains)):
        holds_best &= domains[unit].lo <= search.best[unit].p <= domains[unit].hi
    for unit in range(len(domains)):
        delivery = search.balance.delivery[unit]
        wanted = search.best[unit].p if holds_best else delivery.base_point
        delivery.base_point = min(max(wanted, domains[unit].lo), domains[unit].hi)
    linearise(search.balance)
    return bool(holds_best)


@portable
def _update_incumbent(search: Search, price: float) -> bool:
    """Keep the interpolated dispatch if, once repaired, it is the best so far."""
    state, points = search.state[0], search.local.points
    copy_points(search.bracket.last, points)
    cost = repair(search.costs, search.balance, points, search.shares)
    if not cost < state.cost - noise_at(search.balance, price):
        return False
    state.cost = cost
    copy_points(points, search.best)
    if len(search.balance.b):  # the bound closes only with the tangent at the very optimum
        _polish_best(search, price)
    return True


@portable
def _polish_best(search: Search, price: float) -> None:
    state, points = search.state[0], search.local.points
    copy_points(search.best, points)
    cost = polish(search.costs, search.balance, search.local, price, search.shares)
    if cost <= state.cost + 4.0 * noise_at(search.balance, price):
        state.cost = cost
        copy_points(points, search.best)


@portable
def _branch(search: Search, unit: int, price: float, bound: float) -> bool:
    """Add two children, of which the nearer is visited first. False if nothing can be cut."""
    bracket, tree = search.bracket, search.tree
    one, other, p = 0, 0, 0.0
    if unit != NOWHERE:
        one, other, p = bracket.low[unit].segment, bracket.high[unit].segment, bracket.last[unit].p
        domain = tree.domains[unit]
        if one == other and not domain.lo + near(p) < p < domain.hi - near(p):
            unit = NOWHERE
    if unit == NOWHERE:
        unit = _loosest(search)
        if unit == NOWHERE:
            return False
        domain = tree.domains[unit]
        one, other, p = domain.first, domain.last, 0.5 * (domain.lo + domain.hi)
    below, end, above, start = branch_point(search.costs, one, other, p)
    _prune_segments(search, price)
    rises = 2.0 * bracket.last[unit].p > bracket.low[unit].p + bracket.high[unit].p
    for side in (-1, 1) if rises else (1, -1):
        push(
            tree, unit, side, above if side > 0 else below, start if side > 0 else end, price, bound
        )
    return True


@portable
def _loosest(search: Search) -> int:
    """The unit whose halving tightens the bound on the loss most, or else the widest."""
    chosen, most = NOWHERE, -1.0
    for unit in range(len(search.tree.domains)):
        domain, delivery = search.tree.domains[unit], search.balance.delivery[unit]
        width, off = domain.hi - domain.lo, abs(search.bracket.last[unit].p - delivery.base_point)
        score = (delivery.over - delivery.under + 1e-30) * width * (off + 1e-3 * width)
        if score > most and (domain.first < domain.last or width > near(domain.hi)):
            chosen, most = unit, score
    return chosen


@portable
def _prune_segments(search: Search, price: float) -> None:
    """Drop a domain's end segments that alone lift the bound at `low`'s price to the cutoff."""
    costs, balance, tree, low = search.costs, search.balance, search.tree, search.bracket.low
    state, cutoff = search.state[0], _cutoff(search)
    bound = price * balance.totals[0].demand - 2.0 * noise_at(balance, price)
    for unit in range(len(low)):
        bound += low[unit].cost - price * delivered(balance.delivery[unit], low[unit].p, price)
    for unit in range(len(low)):
        domain, delivery = tree.domains[unit], balance.delivery[unit]
        if domain.first == domain.last:
            continue
        rest = bound - low[unit].cost + price * delivered(delivery, low[unit].p, price)
        for side in (1, -1):
            s = end = domain.first if side > 0 else domain.last
            while s != low[unit].segment:
                p, cost, _ = respond(costs.segments[s], domain, delivery, price)
                lifted = rest + cost - price * delivered(delivery, p, price)
                if lifted < cutoff:
                    break
                state.floor, s = min(state.floor, lifted), s + side
            if s != end:
                edge = costs.segments[s].lo if side > 0 else costs.segments[s].hi
                tighten(tree, unit, side, s, edge)
