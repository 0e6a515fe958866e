"""After a first attempt has failed: show that the problem is infeasible, or try harder."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..core.interior import AGGRESSIVE, CAUTIOUS
from ..kernels.algebra.block import Pattern
from ..kernels.limits.capacity import lacks_balance
from ..kernels.limits.optimality import violation
from ..kernels.limits.start import scale_prices
from ..kernels.model.equations import residual, variable_cost
from ..kernels.model.problem import FREE, POWER, PRICE, Problem, Vector
from .attempt import Answer, SolveContext, retry, strategies_for
from .certificates import contradictory_lines, is_convex_at, violation_bound
from .shedding import at_level, least_violation, margin_of, shed_by_bus, with_shedding

_PENALTIES = (1e2, 1e5)  # in price levels
# With no cost at all on output, most prices would be zero and most outputs undetermined.
_TIE_BREAK = 1e-4
_CLEAR = 1e-3  # a violation, in typical outputs, that no rounding or tie-break explains
_LEVEL_STEP = 256.0
_NEAR_THE_NOSE = 0.3


class Failure(Exception):
    """What is known of a problem that was not solved. The diagnosis puts it into words.

    `phase_one` is the point of least violation, and `loop` lists lines whose limits conflict.
    """

    def __init__(
        self, status: int, phase_one: Answer | None = None, proven: bool = False, loop: Any = ()
    ) -> None:
        self.status, self.phase_one, self.proven, self.loop = status, phase_one, proven, loop


class PhaseOne(NamedTuple):
    """The search for the least violation."""

    answer: Answer
    context: SolveContext
    trusted: bool  # whether `block` solved it. On a library, lost digits may make a violation


def recover(problem: Problem, context: SolveContext, status: int) -> Answer:
    """A checked answer, or else a `Failure`."""
    phase_one, plain, trusted = rule_out(problem, context, status)
    violated = phase_one.solved and _sheds(problem, phase_one, plain)
    if context.options.outer != "active-set":
        if violated:
            phase_one = _past_the_nose(problem, phase_one, plain)
        retries = _retries(problem, phase_one, context, trusted)
        if best := _best(problem, retries, context.options.tol):
            return best
        if violated and _sheds(problem, phase_one, plain):
            raise Failure(status, phase_one, proven=False)
    raise Failure(status)


def rule_out(problem: Problem, context: SolveContext, status: int) -> PhaseOne:
    """Raises a `Failure` that is proven, or so clear that no attempt is worth its time."""
    if len(loop := contradictory_lines(problem)):
        raise Failure(status, loop=loop)
    answer, plain, trusted = phase_one = _least_violation(problem, context)
    if answer.solved and _sheds(problem, answer, plain):
        if _is_proven(problem, answer, plain):
            raise Failure(status, answer, proven=True)
        if trusted and context.options.outer != "active-set" and _is_clear_surplus(problem, answer):
            raise Failure(status, answer, proven=False)
    return phase_one


def is_unbalanced(problem: Problem, tol: float) -> bool:
    """Whether some island's units cannot meet its load, whatever its losses."""
    return lacks_balance(problem, tol, np.zeros((len(problem.load), 2)))


def sheds_clearly(problem: Problem, answer: Answer) -> bool:
    """Whether an answer with more units than the problem uses them, well beyond its tolerance."""
    return answer.solved and _most_shed(problem, answer) > _CLEAR * float(problem.typical[POWER])


def _is_clear_surplus(problem: Problem, phase_one: Answer) -> bool:
    """With losses a surplus seldom has a proof, but a retry only helps near a line's nose."""
    shed = shed_by_bus(phase_one.problem, len(problem.units.bus), phase_one.x)
    clear = shed.max() < _CLEAR * problem.typical[POWER] < -shed.min()
    return bool(clear) and _way_to_the_nose(problem, phase_one) < _NEAR_THE_NOSE


def _best(problem: Problem, answers: Iterator[Answer], tol: float) -> Answer | None:
    """The first that is optimal at the problem's own price level, or else the cheapest.

    At a raised level, the check cannot see a small step in price on a weak line beside strong ones.
    """
    loose = []
    for answer in answers:
        if not answer.solved:
            continue
        x, raised = answer.x.copy(), answer.problem.typical[PRICE] / problem.typical[PRICE]
        if raised == 1.0:
            return answer
        scale_prices(problem, raised, x)
        residual(problem, np.full_like(answer.side, FREE), 1.0, x, f := np.empty_like(x))
        if violation(problem, x, f) <= tol:
            return answer
        loose.append((variable_cost(problem, x), answer._replace(at_raised_level=True)))
    return min(loose, key=lambda costed: costed[0])[1] if loose else None


def _retries(
    problem: Problem, phase_one: Answer, context: SolveContext, trusted: bool
) -> Iterator[Answer]:
    """Ever more patient attempts. The clearer the violation that was found, the fewer."""
    strategies, own = strategies_for(context.options), context.options.backend
    # On a library, the violation itself may come from lost digits. So `block` always has a try.
    on_block = [] if own == "block" else [("block", AGGRESSIVE)]
    yield retry(problem, context, [(own, CAUTIOUS), *on_block])
    if sheds_clearly(problem, phase_one):
        return
    starts = [None, _angles(phase_one)] if phase_one.solved else [None]
    violated = phase_one.solved and _sheds(problem, phase_one, context)
    chosen = strategies[: 2 if trusted and own == "block" else 3] if violated else strategies
    for level, angles in itertools.product(_price_levels(problem), starts):
        answer = retry(at_level(problem, level), context, chosen, angles)
        if answer.solved and _level_fits(answer, problem):
            yield answer
    if violated:
        return
    # A feasible set without an interior, as when the load equals the capacity, gains one.
    highest = _price_levels(problem)[-1]
    for limits, level, penalty, angles in itertools.product(
        context.relaxations, dict.fromkeys((problem.typical[PRICE], highest)), _PENALTIES, starts
    ):
        elastic = with_shedding(problem, penalty * level, limits(problem))
        answer = retry(elastic, context, strategies, angles)
        if answer.solved and not _sheds(problem, answer, context) and _level_fits(answer, problem):
            yield _without_shedding(problem, answer)


def _price_levels(problem: Problem) -> list[float]:
    """From the median marginal cost up to the highest, which may be what sets the prices."""
    units, own = problem.units, len(problem.units.bus)
    output = np.clip(problem.typical[POWER], problem.lo[:own], problem.hi[:own])
    marginal = abs(2 * units.c2 * output + units.c1)[problem.lo[:own] < problem.hi[:own]]
    steps = int(np.log2(marginal.max(initial=1.0)) / np.log2(_LEVEL_STEP) + 0.5)
    return [problem.typical[PRICE] * _LEVEL_STEP**k for k in range(steps + 1)]


def _level_fits(answer: Answer, problem: Problem) -> bool:
    """Tolerances are relative to the price level, so one far above all prices checks little."""
    raised = answer.problem.typical[PRICE] > problem.typical[PRICE]
    return not raised or abs(answer.x[1 : 2 * len(problem.load) : 2]).max() > 1 / _LEVEL_STEP


def _past_the_nose(problem: Problem, phase_one: Answer, context: SolveContext) -> Answer:
    """A point with no violation if one turns up, and else `phase_one`.

    A line delivers most at the nose of its curve, |g·δ| = |b|, and the same power on either side. A
    local method does not cross, so it starts again with the line nearest its nose mirrored.
    """
    angles, share = _angles(phase_one), _way_to_the_nose(problem, phase_one)
    if share < _NEAR_THE_NOSE:
        return phase_one
    for factor, limits in itertools.product(
        (2 / share - 1, 1.5, 0.5, 0.0), context.relaxations[::-1]
    ):
        relaxed = least_violation(problem, limits, output=_TIE_BREAK)
        answer = retry(relaxed, context, strategies_for(context.options)[:2], factor * angles)
        if answer.solved and not _sheds(problem, answer, context):
            return answer
    return phase_one


def _way_to_the_nose(problem: Problem, answer: Answer) -> float:
    """The largest |g·δ| / |b| of a line."""
    lines, angles = problem.lines, _angles(answer)
    live = lines.b != 0
    loss_slope = lines.g * (angles[lines.start] - angles[lines.end] - lines.shift)
    return float(abs(loss_slope[live] / lines.b[live]).max(initial=0.0))


def _angles(answer: Answer) -> Vector:
    return answer.x[: 2 * len(answer.problem.load) : 2]


def _without_shedding(problem: Problem, answer: Answer) -> Answer:
    """What it sheds is within the tolerance, and must not be priced."""
    added = np.arange(len(problem.units.bus), len(answer.problem.units.bus))
    return answer._replace(
        problem=at_level(problem, answer.problem.typical[PRICE]),
        x=np.delete(answer.x, 2 * len(problem.load) + added),
        side=np.delete(answer.side, added),
    )


def _least_violation(problem: Problem, context: SolveContext) -> PhaseOne:
    """In the narrowest relaxation that has a solution."""
    newton = context.options._replace(method="newton", tol=min(context.options.tol, 1e-8))
    # Outputs cost next to nothing here, so their limits stand out only once the gap is small.
    plain, strategies = context._replace(options=newton, early_finish=False), strategies_for(newton)
    for some, limits in itertools.product((strategies[:2], strategies[2:]), context.relaxations):
        answer = retry(least_violation(problem, limits, output=_TIE_BREAK), plain, some)
        if answer.solved:
            break
    return PhaseOne(answer, plain, all(name == "block" for name, _ in some))


def _most_shed(problem: Problem, answer: Answer) -> float:
    return float(abs(shed_by_bus(answer.problem, len(problem.units.bus), answer.x)).max())


def _sheds(problem: Problem, answer: Answer, context: SolveContext) -> bool:
    return _most_shed(problem, answer) > margin_of(problem, context.options.tol)


def _is_proven(problem: Problem, phase_one: Answer, context: SolveContext) -> bool:
    """By the islands' capacity, or by a bound from a phase-one problem's prices."""
    margin = margin_of(problem, context.options.tol)
    if is_unbalanced(problem, context.options.tol):
        return True
    if _rules_out(context.pattern, problem, phase_one, margin):
        return True
    spill_costs = []
    if shed_by_bus(phase_one.problem, len(problem.units.bus), phase_one.x).max() > margin:
        spill_costs.append(0.0)  # then no price is negative
    if is_convex_at(phase_one.problem, context.pattern, phase_one.x, context.options.tol):
        spill_costs.append(1.0)
    for spill in spill_costs:
        relaxed = least_violation(problem, context.relaxations[-1], spill=spill)
        answer = retry(relaxed, context, strategies_for(context.options)[:1])
        if answer.solved and _rules_out(context.pattern, problem, answer, margin):
            return True
    return False


def _rules_out(pattern: Pattern, problem: Problem, answer: Answer, margin: float) -> bool:
    """Whether the prices of a phase-one problem's answer prove a violation."""
    prices = answer.x[1 : 2 * len(problem.load) : 2]
    if problem.side_row.any():  # then the buses cannot shed, and their prices have no bound
        prices = prices / max(1.0, abs(prices).max())
    prices = prices.clip(-1.0, 1.0)
    prices[abs(prices) < 1e-9] = 0.0  # noise below 0 would make an unlimited line concave
    return violation_bound(problem, pattern, prices, answer.x) > 10 * margin
