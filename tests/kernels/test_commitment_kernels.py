"""The kernels of unit commitment, against enumeration, linear programs and dense algebra."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

import edpfast as edp
from edpfast.kernels.commitment import shift_factors
from edpfast.kernels.commitment.dynamic_programme import best_schedule
from edpfast.kernels.commitment.units import OUTPUT, RESERVE, STATUS, Fleet
from edpfast.kernels.security import laplacian
from edpfast.network.build import build_network
from edpfast.network.side_rows import Variables
from edpfast.solving.commitment.fleet import FleetProblems, new_workspace
from edpfast.solving.lagrangian.master_problem import MasterProblem, Row

STEPS, SPAN = 5, 12


def random_fleet(rng, units, curvature=0.0, upward=1, products=1):
    """Every limit is a whole number, so that linear costs have their optimum at whole outputs."""

    def by_unit(*values):
        return rng.choice(values, units).astype(float)

    def by_step(values):
        return np.repeat(values[:, None], STEPS, axis=1)

    hours = rng.choice([0.5, 1, 2], STEPS)
    time, pmin = hours.cumsum() - hours, by_step(by_unit(0, 2, 3))
    lengths = rng.integers(0, 4, (2 * units, STEPS)).astype(float)
    first = rng.uniform(1, 3, (units, STEPS))
    second = first + curvature * lengths[::2] + rng.uniform(0, 2, (units, STEPS))
    slopes = np.stack((first, second), axis=1).reshape(-1, STEPS)
    hours_on = by_unit(1, 9, -1, -9)

    def until(least, held):
        began = np.column_stack((-held, np.tile(time, (units, 1))))
        return np.maximum(time.searchsorted(began + least[:, None]), range(STEPS + 1))

    return Fleet(
        fixed=rng.choice([-1, 0, 1], (units, STEPS), p=[0.9, 0.05, 0.05]).astype(np.int8),
        pmin=pmin,
        pmax=pmin + lengths[::2] + lengths[1::2],
        base_cost=2 * pmin + rng.uniform(0, 3, (units, STEPS)),
        reserve_cost=by_step(by_unit(0, 0.3)),
        ramp_up=by_step(by_unit(1, 2, SPAN)),
        ramp_down=by_step(by_unit(1, 2, SPAN)),
        first_piece=2 * np.arange(units + 1),
        pieces=np.stack((lengths, slopes, 0 * slopes + curvature), axis=2),
        span=by_unit(SPAN),
        reserve_max=by_unit(0, 1, 2, SPAN),
        product_max=rng.choice([0.0, 1, 2, SPAN], (units, products), p=[0.1, 0.3, 0.2, 0.4]),
        upward=upward,
        within_ramp=rng.random((units, 2)) < 0.6,
        start_limit=by_unit(3, 4, np.inf),
        stop_limit=by_unit(3, 4, np.inf),
        start_cost=rng.uniform(0, 4, (units, 3)),
        start_after=np.tile([0, 1.25, 2.75], (units, 1)),
        stop_cost=by_unit(0, 1),
        hours_on=hours_on,
        p0=np.where((hours_on > 0) & (rng.random(units) < 0.7), 3.0, np.nan),
        on_until=until(by_unit(0, 2, 3), hours_on.clip(0)),
        off_until=until(by_unit(0, 2), (-hours_on).clip(0)),
        time=time,
    )


def switching_cost(f, g, on):
    """Infinite if the pattern is not allowed."""
    cost, was_on, run = 0.0, f.hours_on[g] > 0, 0
    for t, is_on in enumerate(on):
        if f.fixed[g, t] == (not is_on):
            return np.inf
        if is_on != was_on:
            if t < (f.on_until if was_on else f.off_until)[g, run]:
                return np.inf
            off = f.time[t] - (f.time[run - 1] if run else f.hours_on[g])
            cost += f.start_cost[g, sum(off >= f.start_after[g, 1:])] if is_on else f.stop_cost[g]
            was_on, run = is_on, t + 1
    return cost


def output_cost(f, g, t, p):
    cost, rest = f.base_cost[g, t], p - f.pmin[g, t]
    for length, slope, curvature in f.pieces[2 * g : 2 * g + 2, t]:
        used = rest.clip(0, length)
        cost, rest = cost + used * (slope + curvature * used / 2), rest - length
    return cost


def schedule_cost(f, g, schedule):
    on = schedule[STATUS] > 0
    cost = switching_cost(f, g, on) + np.sum(f.reserve_cost[g] * schedule[RESERVE:STATUS])
    return cost + sum(output_cost(f, g, t, schedule[OUTPUT, t]) for t in np.flatnonzero(on))


def least_on_a_grid(f, g, on, prices, spacing):
    """By a table over the outputs of each two steps."""
    before, values = f.p0[[g]], np.zeros(1)
    for t, is_on in enumerate(on):
        if not is_on:
            before, values = np.full(1, np.nan), np.full(1, values.min())
            continue
        most = f.pmax[g, t]
        if not (on[t - 1] if t else f.hours_on[g] > 0):
            most = min(most, f.start_limit[g])
        if t + 1 < STEPS and not on[t + 1]:
            most = min(most, f.stop_limit[g])
        p = np.arange(f.pmin[g, t], most + 1e-9, spacing)[:, None]
        rooms = [f.pmax[g, t] - p, p - f.pmin[g, t]]
        if f.within_ramp[g, 0]:
            rooms[0] = np.fmin(most - p, before + f.ramp_up[g, t] - p)
        if f.within_ramp[g, 1]:
            rooms[1] = np.fmin(rooms[1], p - before + f.ramp_down[g, t])
        rooms, earned = [np.minimum(room, f.reserve_max[g]) for room in rooms], 0.0
        margins = prices[RESERVE:STATUS, t] - f.reserve_cost[g, t]
        for k in np.argsort(-margins):
            held = np.minimum(rooms[way := int(k >= f.upward)], f.product_max[g, k])
            rooms[way], earned = rooms[way] - held, earned + max(margins[k], 0) * held
        cost = output_cost(f, g, t, p) - prices[STATUS, t] - prices[OUTPUT, t] * p - earned + values
        is_too_far = (p - before > f.ramp_up[g, t]) | (before - p > f.ramp_down[g, t])
        before, values = p[:, 0], np.where(is_too_far, np.inf, cost).min(axis=1)
    return values.min()


@pytest.mark.parametrize(("curvature", "spacing"), [(0.0, 1.0), (0.8, 1 / 16)])
@pytest.mark.parametrize(("upward", "products"), [(1, 1), (0, 1), (2, 4)])
def test_a_units_best_schedule_is_the_best_of_every_pattern(curvature, spacing, upward, products):
    rng, out, switching = np.random.default_rng(0), np.empty((2 + products, STEPS)), 0
    fleet = random_fleet(rng, 60, curvature, upward, products)
    work, patterns = new_workspace(fleet), list(itertools.product([False, True], repeat=STEPS))
    error = 1e-9 + STEPS * curvature * spacing**2 / 8  # of the nearest points of the grid
    for g in range(60):
        prices = rng.uniform(-1, 1, out.shape)
        prices[OUTPUT] = rng.uniform(0, 7, STEPS)
        prices[RESERVE:STATUS] = rng.uniform(-1, 2, (products, STEPS)).round(1)
        least = min(
            cost + least_on_a_grid(fleet, g, on, prices, spacing) if cost < np.inf else cost
            for on in patterns
            for cost in [switching_cost(fleet, g, on)]
        )
        value = best_schedule(fleet, work, g, prices, np.inf, out)
        assert least - error <= value <= least + 1e-9
        if value < np.inf:
            assert schedule_cost(fleet, g, out) - np.sum(prices * out) == pytest.approx(value)
            assert best_schedule(fleet, work, g, prices, value + 1e-6, out) == pytest.approx(value)
            assert best_schedule(fleet, work, g, prices, value - 1e-6, out) == value - 1e-6
            switching += 0 < out[STATUS].sum() < STEPS
    assert switching > 15


@pytest.mark.parametrize("seed", range(6))
def test_the_master_agrees_with_a_linear_program_and_meets_its_bound(seed):
    rng, units = np.random.default_rng(seed), 12
    fleet = random_fleet(rng, units, curvature=0.3 * (seed % 2))
    fleet.fixed[:] = -1
    fleet.ramp_down[:] = SPAN
    schedules = np.arange(units * 3 * STEPS).reshape(units, 3, STEPS)
    variables = Variables(rng.uniform(-1, 5, 4), -np.ones(4), np.full(4, 2.0))
    size, shape = schedules.size + 4, schedules.shape
    model = SimpleNamespace(variables=variables, shape=shape)
    matrix, rhs = (
        rng.uniform(-0.2, 1, (9, size)) * (rng.random((9, size)) < 0.2),
        rng.uniform(5, 40, 9),
    )
    rows = [Row(a.nonzero()[0], a[a != 0], b) for a, b in zip(matrix, rhs, strict=True)]
    master = MasterProblem(model, FleetProblems(fleet), rows[:6], np.zeros(6))
    for count in 6, 9:
        master.set_rows(rows[:count])
        low, high = np.full(count, -8.0), np.full(count, 8.0)
        for _ in range(40):
            cost, is_least = master.optimise(low, high, 1e-9)
            assert is_least
            bound = master.generate_columns(master.prices.clip(low, high))
            assert bound <= cost + 1e-9
        assert bound == pytest.approx(cost, abs=1e-4)
        activity = matrix[:count] @ master.quantities() + master.slacks()
        assert activity == pytest.approx(rhs[:count])
    pool = master.columns
    used = np.flatnonzero(pool.unit >= 0)
    columns = [matrix[:, schedules[pool.unit[j]].ravel()] @ pool.schedule[j].ravel() for j in used]
    coupling = np.column_stack((*columns, matrix[:, -4:], np.eye(9), -np.eye(9)))
    weights = np.pad(pool.unit[used] == np.arange(units)[:, None], ((0, 0), (0, 22)))
    peer = linprog(
        np.concatenate((pool.cost[used], variables.cost, high, -low)),
        A_eq=np.vstack((coupling, weights)),
        b_eq=np.append(rhs, np.ones(units)),
        bounds=[(0, None)] * len(used) + [(-1, 2)] * 4 + [(0, None)] * 18,
    )
    assert master.optimise(low, high, 1e-9)[0] == pytest.approx(peer.fun)


def test_shift_factors_and_power_flows_solve_the_dense_linearisation():
    network = build_network(edp.read_case("silva118"), edp.Formulation(), None)
    problem, rng = network.problem(network.base), np.random.default_rng(0)
    lines, n = problem.lines._replace(shift=rng.normal(0, 0.02, len(problem.lines.b))), 118
    factor, at = np.zeros(len(network.pattern.row)), rng.normal(0, 0.05, len(lines.b))
    laplacian.eliminate(network.pattern, lines, np.zeros((len(factor), 4)), factor)
    ends = np.eye(n)[lines.start] - np.eye(n)[lines.end]
    by_delta = ends.T * lines.b + abs(ends.T) * lines.g * at
    work, terms = np.array([np.ones(n), np.zeros(n), np.zeros(n)]), ends[7].copy()
    assert shift_factors.shift_factors(network.pattern, factor, lines, at, terms, work)
    assert work[1] @ by_delta @ ends == pytest.approx(terms, abs=1e-9)
    assert work[1, -1] == 1
    net, theta = rng.normal(0, 0.3, n), np.zeros(n)
    shift_factors.power_flow(network.pattern, factor, lines, at, net, theta, np.empty(n))
    leaving = by_delta @ (ends @ theta - lines.shift) - abs(ends.T) @ (lines.g * at**2 / 2)
    assert leaving[:-1] == pytest.approx(net[:-1], abs=1e-9)
