"""Unit commitment, slow and obvious: a MILP and a checker. They share no code with the solver.

A problem has the parts of a horizon (`ppc`, `given`, `storage`, `rows`), and a table `commit` with
every column. In `given`, `unit_on` is 1, 0 or NaN.
"""

import itertools
import warnings
from types import SimpleNamespace

import naive
import naive_horizon
import naive_rows
import numpy as np
from scipy import sparse
from scipy.optimize import milp

ROUNDING = 1e-9  # hours
LARGEST = 1e4  # MW, in place of no limit. No system here comes near it.


def fixed_status(q):
    """By step and unit: 1, 0, or NaN where the commitment decides."""
    status = np.where(q.commit["committable"], np.nan, q.ppc["gen"][:, 7] > 0)
    status = np.where(q.commit["must_run"], 1, status)
    return np.where(np.isnan(q.given["unit_on"]), status, q.given["unit_on"])


def _units(q):
    columns = q.commit | {name: q.given[name] for name in ("ramp_up", "ramp_down", "p0")}
    for u in range(len(q.ppc["gen"])):
        cells = {name: column[u] for name, column in columns.items()}
        up, down = (naive_horizon.within_ramp(q.rows, way, u) for way in ("up", "down"))
        yield SimpleNamespace(row=u, within_ramp=up, within_ramp_down=down, **cells)


def _switch_cost(unit, on, hours):
    """The cost of ending a run on, or off, of so many hours. Infinite if that is too short."""
    hours += ROUNDING
    if on:
        return unit.stop_cost if hours >= unit.min_up else np.inf
    if hours < unit.min_down:
        return np.inf
    if hours >= unit.cold_after and unit.cold_after < np.inf:
        return unit.cold_start_cost
    if hours >= unit.warm_after and unit.warm_after < np.inf:
        return unit.warm_start_cost
    return unit.start_cost


def switch_costs(q, unit_on):
    """By step and unit: $ for starts and stops, or infinity where a minimum time is broken."""
    costs = np.zeros(unit_on.shape)
    for unit in _units(q):
        was_on, held = unit.hours_on > 0, abs(unit.hours_on)
        for t, on in enumerate(unit_on[:, unit.row]):
            if on != was_on:
                costs[t, unit.row], held = _switch_cost(unit, was_on, held), 0.0
            was_on, held = on, held + q.given["hours"][t]
    return costs


def commitments(q):
    """Every `unit_on` that is as fixed and keeps the minimum times."""
    fixed = fixed_status(q)
    for choice in itertools.product((0, 1), repeat=np.isnan(fixed).sum()):
        on = fixed.copy()
        on[np.isnan(fixed)] = choice
        if np.isfinite(switch_costs(q, on > 0)).all():
            yield on > 0


def caps(q, unit_on):
    """By step and unit: the start and stop limits that apply."""
    before = np.vstack((q.commit["hours_on"] > 0, unit_on[:-1]))
    after = np.vstack((unit_on[1:], np.ones_like(unit_on[0])))
    return np.minimum(
        np.where(unit_on & ~before, q.commit["start_ramp"], np.inf),
        np.where(unit_on & ~after, q.commit["stop_ramp"], np.inf),
    )


def as_horizon(q, unit_on):
    """The arguments of a plain horizon with that commitment, less its start and stop limits."""
    p0 = np.where(q.commit["hours_on"] > 0, q.given["p0"], np.nan)
    return q.given | {"unit_on": unit_on, "p0": p0}


def check_schedule(q, formulation, s):
    """With or without losses: every rule, to 1e-6 pu, and every cost."""
    tol, hours, on = 1e-6 * q.ppc["baseMVA"], q.given["hours"], np.asarray(s.unit_on)
    fixed, paid = fixed_status(q), switch_costs(q, on)
    assert np.all(np.isnan(fixed) | (on == fixed)), "a fixed status"
    assert np.isfinite(paid).all(), "a minimum time"
    assert np.allclose(s.start_cost, paid, rtol=1e-12, atol=0), "a start's or a stop's cost"
    given = as_horizon(q, on)
    naive_horizon.check_schedule(q.ppc, formulation, given, q.storage, s)
    within_ramp = [unit.within_ramp for unit in _units(q)]
    top = s.p + (s.reserve * within_ramp if q.rows.reserves else 0)
    assert np.all(top <= caps(q, on) + tol), "a start or stop limit"
    assert not np.any(~on[0] & (given["p0"] > q.commit["stop_ramp"] + tol)), "a stop from p0"
    rises = top - np.vstack((given["p0"], np.where(on, s.p, np.nan)[:-1]))
    too_fast = rises > np.outer(hours, given["ramp_up"]) + tol
    assert not np.any(on & too_fast), "reserve within the ramp"
    if any(within_ramp := [unit.within_ramp_down for unit in _units(q)]):
        falls = top - rises - (s.p - s.reserve_down * within_ramp)
        too_fast = falls > np.outer(hours, given["ramp_down"]) + tol
        assert not np.any(on & too_fast), "downward reserve within the ramp"
    for t in range(len(hours)):
        _check_step(q, formulation, given, s, t)
    total = hours @ s.cost + paid.sum() + (lost := naive_horizon.final_cost(q.storage, s))
    size = hours @ abs(s.cost) + paid.sum() + abs(lost)
    if q.rows.totals:  # their values are only as exact as the rows
        total, size = total + naive_horizon.check_totals(q, formulation, s), 1e3 * size + 1e6
    assert abs(s.total_cost - total) <= 1e-9 * size, "the total cost"


def _check_step(q, formulation, given, s, t):
    """As a single dispatch, in which the stores are load."""
    ppc = naive_horizon.step_case(q.ppc, given, t)
    np.add.at(ppc["bus"][:, 2], q.storage["bus"] - 1, s.charge[t] - s.discharge[t])
    names = ["p", "angle", "shed", "dcline_flow", "flow_from", "flow_to", "losses"]
    names += ["reserve"] * bool(q.rows.reserves) + ["overload"] * bool(len(q.rows.contingencies))
    names += ["reserve_down"] * any(zone.direction == "down" for zone in q.rows.reserves)
    d = SimpleNamespace(cost=s.cost[t], **{name: getattr(s, name)[t] for name in names})
    zones = [
        zone._replace(requirement=np.broadcast_to(zone.requirement, len(s.cost))[t])
        for zone in q.rows.reserves
    ]
    rows = naive_horizon.with_own_ramps(q.rows._replace(reserves=zones), given)
    paid = q.storage["cost"] * s.discharge[t] + q.storage.get("spill_cost", 0) * s.spill[t]
    naive_rows.check_dispatch(ppc, d, formulation, rows, paid)


def lossless_optimum(q, formulation):
    """The least cost in $, or INFEASIBLE."""
    fixed = fixed_status(q)

    def add_units(program, steps, *_):
        on = [_add_unit(program, steps, q, unit, fixed[:, unit.row]) for unit in _units(q)]
        _limit_spill(program, steps, q, on)
        _switch_outputs(program, steps, q.given["hours"], on)
        return MixedProgram(program, np.ravel(on))

    given = q.given | {"unit_on": fixed != 0}
    return naive_horizon.lossless_optimum(q.ppc, formulation, given, q.storage, q.rows, add_units)


def _add_unit(program, steps, q, unit, fixed):
    """Returns its status variables, from the state before the first step on."""
    hours, was_on = q.given["hours"], float(unit.hours_on > 0)
    on = [program.variable(*(0, 1) if np.isnan(x) else (x, x)) for x in (was_on, *fixed)]
    before = [(program.variable(*[np.nan_to_num(unit.p0)] * 2), 1)]
    for t, (starts, stops) in enumerate(_add_runs(program, unit, hours)):
        program.require([(on[t + 1], 1), (on[t], -1), (starts, -1), (stops, 1)], 0, 0)
        p, last = steps[t].p[unit.row], before[0][0]
        top = [(p, 1), (steps[t].reserve[unit.row], float(unit.within_ramp))]
        _require_if(program, [starts], top, unit.start_ramp)
        if t > 0 or not np.isnan(unit.p0):
            _require_if(program, [stops], before, unit.stop_ramp)
            _require_if(program, on[t : t + 2], [*top, (last, -1)], unit.ramp_up * hours[t])
            fall = [
                (last, 1),
                (p, -1),
                (steps[t].reserve_down[unit.row], float(unit.within_ramp_down)),
            ]
            _require_if(program, on[t : t + 2], fall, unit.ramp_down * hours[t])
        before = top
    return on


def _add_runs(program, unit, hours):
    """A variable for each run on or off, in one path through time. Yields the starts and stops."""
    count, time = len(hours), np.append(0, np.cumsum(hours))
    runs = [(unit.hours_on > 0, None, end) for end in range(count + 1)]
    runs += [
        (on, *span) for on in (False, True) for span in itertools.combinations(range(count + 1), 2)
    ]
    beginning, ending = {}, {}
    for on, first, end in runs:
        length = time[end] + (abs(unit.hours_on) if first is None else -time[first])
        if (cost := _switch_cost(unit, on, length) if end < count else 0) < np.inf:
            run = program.variable(0, 1, cost)
            beginning.setdefault((on, first), []).append((run, 1))
            ending.setdefault((on, end), []).append((run, 1))
    program.require(beginning[unit.hours_on > 0, None], 1, 1)
    for t in range(count):
        switches = program.variable(0, 1), program.variable(0, 1)
        for on, switch in zip((True, False), switches, strict=True):
            program.require([*beginning[on, t], (switch, -1)], 0, 0)
            program.require([*ending.get((not on, t), []), (switch, -1)], 0, 0)
        yield switches


def _require_if(program, conditions, terms, most):
    """terms ≤ most, where all the conditions are 1."""
    reach = np.minimum(np.abs([program.variables[x][:2] for x, _ in terms]), LARGEST).sum()
    if most < np.inf:
        program.require(
            terms + [(x, reach) for x in conditions], high=most + reach * len(conditions)
        )


def _limit_spill(program, steps, q, on):
    """A bus may spill the pmin of each unit that is on, and all of one that a ramp can hold."""
    allowed = {step.spill[bus]: [] for step in steps for bus in range(step.m.n)}
    for unit, status in zip(_units(q), on, strict=True) if q.rows.shed_cost else ():
        p = [program.variable(*[np.nan_to_num(unit.p0)] * 2), *(s.p[unit.row] for s in steps)]
        holding = []
        for t, hours in enumerate(q.given["hours"]):
            moves = unit.ramp_down * hours, unit.ramp_up * hours
            if (t or not np.isnan(unit.p0)) and naive_horizon.can_bind(
                program, *p[t : t + 2], *moves
            ):
                holding.append(_both(program, *status[t : t + 2]))
        held = program.variable(0, 1)
        program.require([(held, 1), *((x, -1) for x in holding)], high=0)
        for step, x in zip(steps, status[1:], strict=True):
            least, most = np.clip(program.variables[step.p[unit.row]][:2], 0, LARGEST)
            off = program.variable(0, 1)
            program.require([(off, 1), (x, 1)], 1, 1)
            terms = [(off, least), (_both(program, held, x), least - most)]
            allowed[step.spill[step.m.at[unit.row]]] += terms
    for spill, terms in allowed.items():
        _, most, *cost = program.variables[spill]
        program.variables[spill] = 0, np.inf, *cost
        program.require([(spill, 1), *terms], high=most)


def _both(program, one, other):
    """A variable that is at most either."""
    both = program.variable(0, 1)
    for x in one, other:
        program.require([(both, 1), (x, -1)], high=0)
    return both


def _switch_outputs(program, steps, hours, on):
    """Off, a unit gives nothing, holds nothing, and is paid back its curve's cost at 0 MW."""
    for (t, step), (u, status) in itertools.product(enumerate(steps), enumerate(on)):
        if not step.m.unit_on[u]:
            continue
        for x in step.p[u], step.reserve[u], step.reserve_down[u], step.floor[u]:
            low, high, *cost = program.variables[x]
            program.variables[x] = min(low, 0), max(high, 0), *cost
            program.require([(x, 1), (status[t + 1], -low)], low=0)
            program.require([(x, 1), (status[t + 1], -min(high, LARGEST))], high=0)
        if u in step.m.runs:
            program.variables[step.m.runs[u]] = 0, 1, 0, 0
            program.require([(step.m.runs[u], 1), (status[t + 1], -1)], 0, 0)
        refund = program.variable(0, 1, -hours[t] * naive.cost_of(step.m.costs[u], 0.0))
        program.require([(refund, 1), (status[t + 1], 1)], 1, 1)


def _exact_milp(cost, model, **options):
    """Without HiGHS's heuristics, which take most of the time of so small a program."""
    for name in "feasibility_jump", "rins", "rens", "root_reduced_cost":
        options[f"mip_heuristic_run_{name}"] = False
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy passes them on
        return milp(cost, **model, options={"mip_rel_gap": 0, **options})


class MixedProgram:
    """A program in which some variables are 0 or 1, solved by outer approximation.

    HiGHS chooses those, with tangents for the squares. Each choice is priced exactly and then ruled
    out, until none is left that might cost less. So HiGHS's tolerances do not reach the answer.
    """

    def __init__(self, program, binary):
        self.exact, self.binary, self.linear = program, binary, naive_rows.Program()
        self.linear.rows = list(program.rows)
        self.linear.variables = [(low, high, c1, 0) for low, high, c1, _ in program.variables]
        curved = [(x, each[3]) for x, each in enumerate(program.variables) if each[3]]
        self.squares = {x: self.linear.variable(0, np.inf, c2) for x, c2 in curved}

    def solve(self):
        """The least cost and its x, or None if there is no feasible x."""
        best = None
        for share in np.linspace(0, 1, 6):
            low, high = np.array(self.exact.variables)[:, :2].clip(-LARGEST, LARGEST).T
            self._add_tangents(low + share * (high - low))
        while found := self._choose():
            bound, choice = found
            if priced := self._price(choice):
                best = min(best or priced, priced, key=lambda found: found[0])
                self._add_tangents(priced[1])
            if best and best[0] - bound <= 1e-7 * abs(best[0]) + 1e-5:
                break
            changes = zip(self.binary, 1 - 2 * choice, strict=True)
            self.linear.require(list(changes), low=1 - choice.sum())
        return best

    def _add_tangents(self, at):
        for x, square in self.squares.items():
            self.linear.require([(square, 1), (x, -2 * at[x])], low=-(at[x] ** 2))

    def _choose(self):
        low, high, cost, _ = np.array(self.linear.variables, float).T
        whole = np.isin(np.arange(len(cost)), self.binary)
        model = {"integrality": whole, "bounds": (low, high), "constraints": self.linear.matrix()}
        rows, *limits = model["constraints"]
        rows = sparse.csc_array(rows)  # an older SciPy takes only 32-bit indices
        rows.indices, rows.indptr = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
        model["constraints"] = rows, *limits
        result = _exact_milp(cost, model)
        if result.status == 2:  # which HiGHS's presolve says of a rare feasible one
            result = _exact_milp(cost, model, presolve=False)
        if result.status == 2:
            return None
        assert result.status == 0, result.message
        return self.exact.constant + result.fun, result.x[self.binary].round()

    def _price(self, choice):
        for x, value in zip(self.binary, choice, strict=True):
            self.exact.variables[x] = value, value, *self.exact.variables[x][2:]
        return self.exact.solve()
