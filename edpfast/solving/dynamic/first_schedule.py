"""A first feasible schedule, or why there is none."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from ...array_types import FloatArray
from ...errors import ConvergenceError, InfeasibleError
from ...kernels.nonconvex.segments import near
from .. import diagnosis
from ..caveats import TIMED_OUT
from ..diagnosis import RELIEF, largest_first, some
from ..horizon.diagnosis import imbalance_by_step, in_the_way, without_shortfall
from ..nonconvex.single_bus import CHECK_BASE
from ..single_period import new_solver, solve_period
from ..time_limit import TimeLimit
from .annealing import Annealing
from .bound import Relaxation
from .local_problem import polish, solve_locally
from .model import SPARE, Model
from .zone_sides import choose_sides

Intervals = list[tuple[float, float]]

_STEPS_TRIED_ALONE = 3
_MOST_TANGENTS = 4  # of Kron's losses, each with its own MILP


def first_schedule(model: Model, goes_on: Callable[[], bool], limit: TimeLimit) -> FloatArray:
    """Each unit first keeps to its own limits. Then a search removes the imbalance."""
    rows = model.steps.intertemporal
    low, high = rows.reachable
    share = (model.load - low.sum(axis=1)) / np.maximum((high - low).sum(axis=1), 1e-300)
    outputs = nearest_paths(model, low + share.clip(0.0, 1.0)[:, None] * (high - low))
    if model.shed_cost:
        return model.balanced(outputs)
    elastic = Model(model.steps, elastic=True)
    p, proven = _balance(elastic, outputs, goes_on, limit)
    if _is_balanced(elastic, p):
        return model.balanced(p[:, :-SPARE])
    if not (proven or goes_on()):
        raise ConvergenceError(
            f"No convergence: {TIMED_OUT}, with neither a schedule nor a proof that there is "
            "none. Raise time_limit, or pass shed_cost."
        )
    raise _no_schedule(elastic, p, proven)


def least_shedding(
    model: Model, p: FloatArray, goes_on: Callable[[], bool], limit: TimeLimit
) -> FloatArray | None:
    """If this schedule sheds or spills: one that does so as little as it can, at any cost."""
    if _is_balanced(model, p):
        return None
    p = _balance(Model(model.steps, elastic=True), p[:, :-SPARE], goes_on, limit)[0]
    return model.balanced(p[:, :-SPARE])


def schedule_near(model: Model, target: FloatArray) -> FloatArray | None:
    """A feasible one, if a descent from these outputs of the case's units finds one."""
    outputs = nearest_paths(model, target)
    if model.shed_cost:
        return model.balanced(outputs)
    elastic = Model(model.steps, elastic=True)
    p = _least_imbalance(elastic, elastic.balanced(outputs))[0]
    return model.balanced(p[:, :-SPARE]) if _is_balanced(elastic, p) else None


def nearest_paths(model: Model, target: FloatArray) -> FloatArray:
    """Outputs near these that each unit's own zones and ramps allow. Raises if it has none."""
    p, up, down = np.array(target), model.problem.up, model.problem.down
    for unit in range(target.shape[1]):
        low, high = -np.inf, np.inf
        for t, reached in reversed(list(enumerate(_reachable(model, unit)))):
            wanted = min(max(target[t, unit], low), high)
            choices = [min(max(wanted, lo), hi) for lo, hi in reached]
            # The ramp to the next step comes first, and the target next.
            misses = [(max(low - x, x - high, near(wanted)), abs(x - wanted)) for x in choices]
            p[t, unit] = choices[misses.index(min(misses))]
            low, high = p[t, unit] - up[t, unit], p[t, unit] + down[t, unit]
    return p


def _reachable(model: Model, unit: int) -> Iterator[Intervals]:
    """By step: the outputs that the steps so far allow, in rising order."""
    (segments, start, up, down, *_), steps = model.problem, model.steps
    reached: Intervals = [(-np.inf, np.inf)]
    for t in range(len(up)):
        own, spread = segments[slice(*start[t * up.shape[1] + unit :][:2])], Intervals()
        for lo, hi in reached:
            lo, hi = lo - down[t, unit], hi + up[t, unit]
            spread.append((spread.pop()[0] if spread and lo <= spread[-1][1] else lo, hi))
        reached = [
            (min(max(lo, first), last), max(min(hi, last), first))
            for first, last in zip(own["lo"].tolist(), own["hi"].tolist(), strict=True)
            for lo, hi in spread
            if lo <= last + near(last) and hi >= first - near(first)
        ]
        if not reached:
            raise without_shortfall(
                steps,
                "schedule",
                f"in step {steps.labels[t]}, the zones and segments of "
                f"{steps.network.case._label('gen', unit)} allow no output that its limits and "
                "ramps leave it",
            )
        yield reached


def _balance(
    elastic: Model, outputs: FloatArray, goes_on: Callable[[], bool], limit: TimeLimit
) -> tuple[FloatArray, bool]:
    """The least imbalance that is found from these outputs, and whether some is proven to stay."""
    p, prices = _least_imbalance(elastic, elastic.balanced(outputs))
    if _is_balanced(elastic, p):
        return p, False
    proven = _is_infeasible(elastic, p, prices)
    p = _search(elastic, p, goes_on)
    return p if proven else _across_zones(elastic, p, limit), proven


def _least_imbalance(elastic: Model, p: FloatArray) -> tuple[FloatArray, FloatArray | None]:
    """By a descent. If some is left, it has prices too."""
    p = Annealing(elastic, p).best
    return (p, None) if _is_balanced(elastic, p) else polish(elastic, p)


def _search(elastic: Model, p: FloatArray, goes_on: Callable[[], bool]) -> FloatArray:
    """The least imbalance that annealing finds."""
    search = Annealing(elastic, p)
    for _ in search.slices(0.0, patience=1):
        if _is_balanced(elastic, search.best) or not goes_on():
            break
    return min(p, polish(elastic, search.best)[0], key=elastic.cost)


def _across_zones(elastic: Model, p: FloatArray, limit: TimeLimit) -> FloatArray:
    """The least imbalance with the zones' sides from a MILP, which moves all units at once."""
    nearest = p
    for _ in range(_MOST_TANGENTS if len(elastic.losses) else 1):
        if _is_balanced(elastic, nearest) or not limit.left:
            break
        if (outputs := choose_sides(elastic, p, limit.left)) is None:
            break
        p = _least_imbalance(elastic, elastic.balanced(nearest_paths(elastic, outputs)))[0]
        nearest = min(nearest, p, key=elastic.cost)
    return nearest


def _is_balanced(elastic: Model, p: FloatArray) -> bool:
    return bool(abs(p[:, -SPARE:]).max() <= elastic.noise)


def _is_infeasible(elastic: Model, p: FloatArray, prices: FloatArray | None) -> bool:
    """Whether a bound on the imbalance proves it, or a step that has no dispatch even alone."""
    relaxation, steps = Relaxation(elastic, p), elastic.steps
    tried = [relaxation.best_prices(np.zeros(len(p)), lambda: True)[0]]
    tried += [] if prices is None else [prices]
    if any(relaxation.bound(y) > elastic.noise * elastic.hours.sum() for y in tried):
        return True
    low, high = elastic.limits[:, :, :-SPARE]
    for t in largest_first(abs(p[:, -SPARE:]).sum(axis=1))[:_STEPS_TRIED_ALONE]:
        scenario = steps.scenarios[t]._replace(pmin=low[[t]], pmax=high[[t]])
        problem = steps.network.problem(scenario)
        options = steps.options._replace(gap=0.99, shed_cost=None)
        solver = new_solver(steps.network, options, problem)
        try:
            with suppress(ConvergenceError):
                solve_period(solver, scenario, problem, warm=False)
        except InfeasibleError as error:
            if error.proven:
                return True
    return False


def _no_schedule(elastic: Model, p: FloatArray, proven: bool) -> InfeasibleError:
    shortfall = p[:, -SPARE:].sum(axis=1, keepdims=True)
    shortfall[abs(shortfall) <= elastic.noise] = 0.0
    text = diagnosis.imbalances(shortfall, partial(imbalance_by_step, elastic.steps))
    cause = in_the_way(_obstacles(elastic, p))
    message = (
        f"{diagnosis.verdict('schedule', proven)}: in the nearest, {text}. {cause}. "
        f"Pass shed_cost to price it.{f' {CHECK_BASE}' * bool(len(elastic.losses))}"
    )
    return InfeasibleError(message, proven, shortfall, np.empty(0, np.intp))


def _obstacles(elastic: Model, p: FloatArray) -> Iterator[str]:
    """The ramps that bind, and the zones at which a unit stops although a MW more is needed."""
    (window, answer, *_), _, prices = solve_locally(elastic, p)
    ramps = abs(window.intertemporal.split(window.row_prices(answer))[0])
    side = np.where(abs(prices) > RELIEF, np.sign(prices), 0.0)[:, None]
    beyond = p + side * 1e-6 * elastic.power
    is_stopped = abs(elastic.points(beyond)["p"] - beyond) > 1e-7 * elastic.power
    zones = is_stopped & (elastic.limits[0] < beyond) & (beyond < elastic.limits[1])
    for what, relief in (
        ("the ramps of", ramps * (ramps > RELIEF)),
        ("the prohibited zones of", zones * 1.0),
    ):
        if relief.any():
            label = partial(elastic.steps.network.case._label, "gen")
            yield f"{what} {some(largest_first(relief.sum(axis=0)), label)}"
