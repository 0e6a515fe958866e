"""A horizon without losses, slow and obvious, and random ones. It shares no code with the solver.

A horizon is the arguments of `solve_horizon` as full arrays, and a storage table as a dict.
"""

from types import SimpleNamespace

import naive
import naive_rows
import numpy as np


def step_case(ppc, given, t):
    bus, gen, branch = (ppc[name].copy() for name in ("bus", "gen", "branch"))
    bus[:, 2], gen[:, 7], gen[:, 8] = given["load"][t], given["unit_on"][t], given["pmax"][t]
    branch[:, 10] = given["branch_on"][t]
    if "pmin" in given:
        gen[:, 9] = given["pmin"][t]
    if "load_scale" in given:
        bus[:, 2] *= given["load_scale"][t]
    for u, share in enumerate(given["availability"][t] if "availability" in given else ()):
        if gen[u, 8] > 0 and gen[u, 8] >= gen[u, 9]:
            gen[u, 8] = share and share * gen[u, 8]
            gen[u, 9] = min(gen[u, 8:10])
    if "emergency_rating" in given:
        branch[:, 6], branch[:, 7] = 0, given["emergency_rating"][t]
    costs = ppc["gencost"].copy()
    for u, scale in enumerate(given["cost_scale"][t] if "cost_scale" in given else ()):
        costs[u, slice(4, None) if costs[u, 0] == 2 else slice(5, None, 2)] *= scale
    ppc = ppc | (
        {"emission_price": given["emission_price"][t]} if "emission_price" in given else {}
    )
    return ppc | {"bus": bus, "gen": gen, "branch": branch, "gencost": costs}


def with_factors(ppc, given, seed):
    """With availability, a scale on the loads, and emergency ratings that change by step."""
    rng, steps = np.random.default_rng([seed, 2501]), len(given["hours"])
    rating = ppc["branch"][:, 5]
    return given | {
        "availability": rng.choice([0.1, 0.8, 0.9, 1, 1, 1, 1, 1], given["pmax"].shape),
        "load_scale": rng.uniform(0.7, 1.1, given["load"].shape),
        "emergency_rating": rating * rng.choice([0, 1.2, 1.6, 3], (steps, len(rating))),
    }


def step_model(ppc, formulation, given, t):
    return naive.model(step_case(ppc, given, t), formulation)


def lossless_optimum(ppc, formulation, given, storage, rows, add_units=None):
    """The least cost in $, or INFEASIBLE. Shedding is unlimited only for a forced flow.

    `add_units` takes the place of `_add_ramps`, for units with other rules.
    """
    models = (step_model(ppc, formulation, given, t) for t in range(len(given["hours"])))
    for anywhere in (False, True) if rows.shed_cost else (False,):
        if anywhere and all(naive_rows._is_feasible_alone(m, rows.shed_cost) for m in models):
            break
        program, steps = _program(ppc, formulation, given, storage, rows, anywhere)
        if found := (add_units or _add_ramps)(program, steps, given, rows).solve():
            return found[0]
    return naive_rows.INFEASIBLE


def _program(ppc, formulation, given, storage, rows, anywhere):
    """All but the ramps, and each step's model and variables."""
    program, steps, flows = naive_rows.Program(), [], []
    rows = with_own_ramps(rows, given)
    for t, hours in enumerate(given["hours"]):
        m, first, constant = (
            step_model(ppc, formulation, given, t),
            len(program.variables),
            program.constant,
        )
        p, _, _, spill, _, flow = naive_rows._add_grid(program, m, rows.shed_cost, anywhere)
        balances = program.rows[len(program.rows) - m.n :]
        naive_rows._add_outages(program, m, rows, flow)
        up, down, floor = naive_rows._add_reserves(program, m, rows, p)
        naive_rows._add_limits(program, m, rows, p, flow)
        flows.append([])
        for store in _stores(storage):
            charge = program.variable(0, store.charge_power)
            discharge = program.variable(0, store.power, store.cost)
            balances[store.bus - 1][0].extend([(charge, -1), (discharge, 1)])
            flows[-1].append((charge, discharge))
        for k in range(first, len(program.variables)):
            low, high, c1, c2 = program.variables[k]
            program.variables[k] = low, high, c1 * hours, c2 * hours
        program.constant += (hours - 1) * (program.constant - constant)
        steps.append(SimpleNamespace(m=m, p=p, spill=spill, reserve=up, reserve_down=down))
        steps[-1].flow, steps[-1].floor = flow, floor
    for u, budget in enumerate(given["energy_max"]):
        energy = zip((step.p[u] for step in steps), given["hours"], strict=True)
        program.require(list(energy), _energy_min(given)[u], budget)
    for limit in rows.totals:
        terms = [(program.slack(limit.cost), sign) for sign in (1, -1)]
        for step, hours in zip(steps, given["hours"], strict=True):
            terms += [(x, hours * w) for x, w in naive_rows.unit_terms(limit, step.m, step.p)]
            terms += [(step.flow[k], hours * weight) for k, weight in limit.branches.items()]
        program.require(terms, limit.lower, limit.upper)
    for k, store in enumerate(_stores(storage)):
        inflow = _inflow(given, store, k)
        _add_store(program, store, given["hours"], inflow, [step[k] for step in flows])
    return program, steps


def _energy_min(given):
    return np.nan_to_num(given.get("energy_min", given["p0"] * np.nan), nan=-np.inf)


def check_totals(q, formulation, s):
    """Each total's value, and the limits of the hard ones. Returns the others' penalties in $."""
    hours, paid, flows, outputs = q.given["hours"], 0.0, 0.0, 0.0
    given = q.given | ({"unit_on": s.unit_on} if hasattr(q, "commit") else {})
    for t, h in enumerate(hours if q.rows.totals else ()):
        m = step_model(q.ppc, formulation, given, t)
        outputs += h * np.array([naive_rows.unit_value(k, m, s.p[t]) for k in q.rows.totals])
        flows = flows + h * m.b * (np.radians(s.angle[t, m.i] - s.angle[t, m.j]) - m.shift)
    for at, limit in enumerate(q.rows.totals):
        value = outputs[at] + sum(weight * flows[k] for k, weight in limit.branches.items())
        tol, excess = 1e-5 * q.ppc["baseMVA"], max(value - limit.upper, limit.lower - value)
        assert abs(s.total_constraints.value[limit.name] - value) <= tol, "a total's value"
        paid += naive_rows._priced(excess, limit.cost, tol, limit.name)
    return paid


def with_own_ramps(rows, given):
    return rows._replace(ramp_up=given["ramp_up"], ramp_down=given["ramp_down"])


def within_ramp(rows, way, u):
    return any(z.within_ramp and z.direction == way and u in z.units for z in rows.reserves)


def _stores(storage):
    rows = zip(*storage.values(), strict=True)
    unset = {"min_energy": 0, "final_value": 0, "spill_cost": 0}
    return [SimpleNamespace(**unset | dict(zip(storage, row, strict=True))) for row in rows]


def _inflow(given, store, k):
    return (
        given["inflow"][:, k] if "inflow" in given else np.full(len(given["hours"]), store.inflow)
    )


def final_cost(storage, s):
    """The $ by which what the stores hold has lost value."""
    ends = zip(_stores(storage), s.stored[-1], strict=True)
    return sum(k.final_value * (k.initial - last) for k, last in ends if not k.cyclic)


def ramp_steps(given, on, pmin, u):
    """The steps in which a unit has run before, and so has ramp limits."""
    p0 = given["p0"][u]
    before = [not np.isnan(p0) and not (p0 == 0 and pmin > 0), *on[:-1]]
    return np.flatnonzero(np.array(before) & on)


def can_bind(program, before, after, down, up):
    """Whether the limits of two outputs leave room for a larger move than these."""
    (low, high), (least, most) = (program.variables[x][:2] for x in (before, after))
    return most - low > up + 1e-9 or high - least > down + 1e-9


def _add_ramps(program, steps, given, rows):
    hours = given["hours"]
    for u, bus in enumerate(steps[0].m.at):
        p = [program.variable(*[np.nan_to_num(given["p0"][u])] * 2), *(s.p[u] for s in steps)]
        on, held = np.array([step.m.unit_on[u] for step in steps]), False
        for t in ramp_steps(given, on, steps[0].m.gen[u, 9], u):
            down, up = given["ramp_down"][u] * hours[t], given["ramp_up"][u] * hours[t]
            program.require([(p[t + 1], 1), (p[t], -1)], -down, up)
            if within_ramp(rows, "up", u):
                program.require([(p[t + 1], 1), (steps[t].reserve[u], 1), (p[t], -1)], high=up)
            if within_ramp(rows, "down", u):
                program.require([(p[t + 1], 1), (steps[t].reserve_down[u], -1), (p[t], -1)], -down)
            held |= can_bind(program, p[t], p[t + 1], down, up)
        # What a ramp may force on a unit may be spilled.
        for step in steps if held and rows.shed_cost else ():
            low, high, *cost = program.variables[step.spill[bus]]
            least, most = np.maximum(program.variables[step.p[u]][:2], 0)
            program.variables[step.spill[bus]] = low, high + most - least, *cost
    return program


def _add_store(program, store, hours, inflow, flows):
    values = [store.final_value, *[0] * (len(hours) - 1), -store.final_value]
    level = [program.variable(store.min_energy, store.energy, value) for value in values]
    for t, (h, (charge, discharge)) in enumerate(zip(hours, flows, strict=True)):
        terms = [(level[t + 1], 1), (level[t], -((1 - store.self_discharge) ** h))]
        terms += [(charge, -h * store.eff_charge), (discharge, h / store.eff_discharge)]
        terms.append((program.variable(0, inflow[t], h * store.spill_cost), h))
        program.require(terms, h * inflow[t], h * inflow[t])
    if store.cyclic:
        program.require([(level[0], 1), (level[-1], -1)], 0, 0)
    else:
        program.require([(level[0], 1)], store.initial, store.initial)
        program.require([(level[-1], 1)], low=store.final)


def check_schedule(ppc, formulation, given, storage, s):
    """With or without losses: every balance, ramp, budget and store, to 1e-6 pu."""
    tol, hours = 1e-6 * ppc["baseMVA"], given["hours"]
    models = [step_model(ppc, formulation, given, t) for t in range(len(hours))]
    for t, m in enumerate(models):
        delta = np.radians(s.angle[t, m.i] - s.angle[t, m.j]) - m.shift
        loss, sent = m.g * delta**2 / 2, s.dcline_flow[t]
        arrives = m.dc_on * (sent * (1 - m.dcline[:, 16]) - m.dcline[:, 15])
        surplus = s.shed[t] - m.load
        for bus, power in (
            (m.at, s.p[t]),
            (m.i, -loss - m.b * delta),
            (m.j, m.b * delta - loss),
            (m.dc_i, -sent),
            (m.dc_j, arrives),
            (storage["bus"] - 1, s.discharge[t] - s.charge[t]),
        ):
            np.add.at(surplus, bus, power)
        assert abs(surplus).max() <= tol, "balance"
        assert np.all(abs(m.b * delta) + abs(loss) <= m.rating + tol), "rating"
        low, high = m.gen[:, [9, 8]].T
        assert np.all(
            np.where(m.unit_on, (low - tol <= s.p[t]) & (s.p[t] <= high + tol), s.p[t] == 0)
        )
    moves = np.diff(np.vstack((given["p0"], s.p)), axis=0)
    for u, pmin in enumerate(ppc["gen"][:, 9]):
        t = ramp_steps(given, np.array([m.unit_on[u] for m in models]), pmin, u)
        assert np.all(moves[t, u] <= given["ramp_up"][u] * hours[t] + tol), "ramp up"
        assert np.all(-moves[t, u] <= given["ramp_down"][u] * hours[t] + tol), "ramp down"
    assert np.all(hours @ s.p <= given["energy_max"] + 10 * tol), "budget"
    assert np.all(hours @ s.p >= _energy_min(given) - 10 * tol), "energy_min"
    for k, store in enumerate(_stores(storage)):
        charge, discharge, stored, spill = (
            a[:, k] for a in (s.charge, s.discharge, s.stored, s.spill)
        )
        before = np.append(stored[-1] if store.cyclic else store.initial, stored[:-1])
        inflow = _inflow(given, store, k)
        net = store.eff_charge * charge - discharge / store.eff_discharge + inflow - spill
        left = before * (1 - store.self_discharge) ** hours
        assert np.allclose(stored, left + hours * net, 0, tol), "a store's balance"
        assert store.cyclic or stored[-1] >= store.final - tol, "final"
        assert np.all(stored >= store.min_energy - tol), "min_energy"
        limits = store.charge_power, store.power, store.energy, inflow
        for values, most in zip((charge, discharge, stored, spill), limits, strict=True):
            assert np.all((values >= 0) & (values <= most + tol)), "a store's limits"


def with_reservoirs(given, storage, seed):
    """The same horizon, in which some stores have a floor, values and an inflow that varies."""
    rng, count = np.random.default_rng([seed, 25]), len(storage["bus"])
    storage = storage | {
        "min_energy": storage["initial"] * rng.choice([0, 0.4, 1], count),
        "final_value": rng.choice([0, 8, 30, 200, -5], count),
        "spill_cost": rng.choice([0, 2, 60], count),
    }
    shape = len(given["hours"]), count
    inflow = storage["power"] * rng.choice([0, 0.3, 2], shape)
    return given | ({"inflow": inflow} if count and rng.random() < 0.5 else {}), storage


def random_horizon(ppc, seed):
    """Arguments and a storage table, with ties of which many bind and some cannot be met."""
    rng = np.random.default_rng([seed, 2])
    bus, gen, steps = ppc["bus"], ppc["gen"], int(rng.choice([1, 2, 4, 7]))
    total, units, count = max(abs(bus[:, 2]).sum(), 10), len(gen), int(rng.choice([0, 1, 1, 3]))

    def sometimes(chance, size=None):
        return rng.random(size) < chance

    def by_unit(chance, values, otherwise=np.inf):
        return np.where(sometimes(chance, units), values, otherwise)

    size, low = np.minimum(gen[:, 8], total), gen[:, 9].clip(-total, total)
    hours = (
        rng.choice([0.25, 1, 2], steps) if sometimes(0.5) else np.full(steps, rng.choice([1, 0.5]))
    )
    ramp = size * rng.choice([0, 0.05, 0.2, 0.5], units, p=[0.04, 0.3, 0.36, 0.3])
    windy = sometimes(0.2, units) & (gen[:, 9] <= 0)
    given = {
        "load": bus[:, 2]
        * rng.uniform(0.5, 1.0, (steps, 1))
        * rng.uniform(0.9, 1.1, (steps, len(bus))),
        "pmax": np.where(windy, size * rng.random((steps, units)), gen[:, 8]),
        "unit_on": (gen[:, 7] > 0) & ~sometimes(0.04, (steps, units)),
        "branch_on": (ppc["branch"][:, 10] > 0) & ~sometimes(0.02, (steps, len(ppc["branch"]))),
        "hours": hours,
        "ramp_up": by_unit(0.7, ramp),
        "ramp_down": by_unit(0.7 * ~windy, ramp * rng.choice([1, 1.5], units)),
        "p0": by_unit(0.3, low + (size - low) * rng.choice([0, 0.3, 0.5], units), np.nan),
        "energy_max": by_unit(0.2, hours.sum() * (low.clip(0) + rng.uniform(0, 0.4) * size)),
    }
    power = total * rng.choice([0.02, 0.1, 0.3], count)
    energy = power * rng.choice([0, 0.5, 2, 8], count, p=[0.04, 0.32, 0.32, 0.32])
    storage = {
        "bus": rng.integers(1, len(bus) + 1, count),
        "power": power,
        "charge_power": power * rng.choice([1, 1, 0.5, 0], count),
        "energy": energy,
        "eff_charge": rng.choice([1, 0.9], count),
        "eff_discharge": rng.choice([1, 0.85], count),
        "self_discharge": rng.choice([0, 0, 0.02], count),
        "initial": energy * rng.choice([0, 0.5, 1], count),
        "final": energy * rng.choice([0, 0, 0.3, 0.5], count),
        "cyclic": sometimes(0.3, count),
        "inflow": power * rng.choice([0, 0, 0.3, 2], count),
        "cost": rng.choice([0, 0, 3.0], count),
    }
    return given, storage
