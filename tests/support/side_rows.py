"""Outages, reserves and users' limits as plain data, and random ones for a grid.

Units and branches are rows of their tables, from 0. Everything is in MW and $/MWh, and a cost of
None makes a limit hard.
"""

from dataclasses import replace
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

import edpfast as edp


class Zone(NamedTuple):
    name: str
    requirement: float
    units: list[int]
    shortage_cost: float | None = None
    within_ramp: bool = False
    direction: str = "up"
    product: str | None = None
    minutes: float | None = None


class Limit(NamedTuple):
    """lower ≤ Σ weight·output + Σ weight·b·δ ≤ upper."""

    name: str
    units: dict[int, float] | str  # or "emissions"
    branches: dict[int, float]
    lower: float = -np.inf
    upper: float = np.inf
    cost: float | None = None


class SideRows(NamedTuple):
    contingencies: str | list[int] = ()  # or "all"
    overload_cost: float | None = 1000.0
    reserves: list[Zone] = ()
    reserve_max: float | np.ndarray = np.inf  # by unit
    reserve_cost: float | np.ndarray = 0.0  # by unit
    constraints: list[Limit] = ()
    shed_cost: float | None = None
    ramp_up: float | np.ndarray = np.inf  # MW/h by unit, for the zones' minutes
    ramp_down: float | np.ndarray = np.inf
    totals: list[Limit] = ()  # on the sum over a horizon, in MWh


def with_random_rows(ppc, seed):
    """The grid with emergency ratings, and side rows of which many bind and some cannot be met."""
    rng = np.random.default_rng([seed, 1])
    branch, gen = ppc["branch"].copy(), ppc["gen"]
    load, m, count = max(abs(ppc["bus"][:, 2]).sum(), 10), len(branch), len(gen)

    def sometimes(chance, size=None):
        return rng.random(size) < chance

    def some(total, most):
        return sorted(rng.permutation(total)[: rng.integers(1, most + 1)].tolist())

    def price(*choices):
        return None if sometimes(0.35) else float(rng.choice(choices))

    def zone(name):
        units = some(count, count)
        requirement = load * len(units) / count * rng.choice([0, 0.05, 0.2, 0.6])
        return Zone(name, float(requirement), units, price(8, 300))

    def limit(name):
        on_units, on_branches = [(1, 0), (0, 1), (1, 1)][rng.integers(3) if m else 0]
        units = {u: float(rng.choice([1, 1, 0.4, -0.5])) for u in some(count, 4) * on_units}
        branches = {k: float(rng.choice([1, -1, 0.5])) for k in some(m, 3) * on_branches}
        middle = sum(units.values()) * load / count * rng.uniform(0.5, 1.5)
        width = load / count * rng.choice([0, 0.1, 0.5])
        lower, upper = float(middle - width), float(middle + width)
        sides = [(lower, upper), (lower, np.inf), (-np.inf, upper)][rng.integers(3)]
        return Limit(name, units, branches, *sides, price(5, 200))

    normal = np.where(branch[:, 5] > 0, branch[:, 5], 60 * sometimes(0.3, m))
    branch[:, 6:8] = normal[:, None] * rng.choice([0, 0, 0.8, 1.1, 1.4], (m, 2))
    rows = SideRows(
        contingencies=[[], "all", "all", some(m, max(m, 1))][rng.integers(4)],
        overload_cost=price(15, 1000),
        reserves=[zone(f"zone {k}") for k in range(rng.choice([0, 0, 1, 3]))],
        reserve_max=rng.choice([np.inf, np.inf, 0, 0.1, 0.5], count) * load / count,
        reserve_cost=rng.choice([0, 1, 4.5], count) * sometimes(0.7),
        constraints=[limit(f"limit {k}") for k in range(rng.choice([0, 0, 1, 3]))],
        shed_cost=5000.0 if sometimes(0.25) else None,
    )
    return ppc | {"branch": branch}, rows


def with_random_products(ppc, rows, seed):
    """Its zones get directions, products and minutes, and it may get more zones."""
    rng, count = np.random.default_rng([seed, 25]), len(ppc["gen"])
    load, zones = max(abs(ppc["bus"][:, 2]).sum(), 10), list(rows.reserves)
    for k in range(rng.integers(1, 5)):
        units = [u for u in range(count) if rng.random() < 0.8] or [0]
        cost = [None, 8.0, 300.0, 300.0][rng.integers(4)]
        zones.append(Zone(f"more {k}", load * rng.choice([0.02, 0.05, 0.15]), units, cost))
    zones = [
        zone._replace(
            direction=["up", "down"][rng.integers(2)],
            product=[None, "regulation", "flexible"][rng.integers(3)],
            minutes=[None, None, 10, 30][rng.integers(4)],
        )
        for zone in zones
    ]
    up, down = rng.choice([np.inf, 0.3, 1], (2, count)) * load / count
    return rows._replace(reserves=zones, ramp_up=up, ramp_down=down)


def with_random_totals(q, seed):
    """A horizon's problem with limits on totals, and an energy_min for some units."""
    rng, gen, branches = np.random.default_rng([seed, 251]), q.ppc["gen"], len(q.ppc["branch"])
    hours, count = q.given["hours"], len(gen)
    each = max(hours @ q.given["load"].sum(axis=1), 10) / count

    def total(name):
        units = {u: float(rng.choice([1, 0.4, -0.5])) for u in range(count) if rng.random() < 0.6}
        flows = {int(rng.integers(branches)): 1.0} if branches and rng.random() < 0.4 else {}
        units = units or ({} if flows else {0: 1.0})
        middle, width = (
            each * sum(units.values()) * rng.uniform(0.6, 1.4),
            rng.choice([0, each / 4]),
        )
        lower, upper = float(middle - width), float(middle + width)
        sides = [(lower, upper), (lower, np.inf), (-np.inf, upper)][rng.integers(3)]
        return Limit(name, units, flows, *sides, [None, None, 5.0, 200.0][rng.integers(4)])

    totals = [total(f"total {k}") for k in range(rng.integers(1, 3))]
    least = np.minimum(hours @ q.given["pmax"], 2 * each) * rng.choice([0.1, 0.4, 0.8], count)
    chosen = (rng.random(count) < 0.2) & (least > 0) & (gen[:, 7] > 0)
    given = q.given | {
        "energy_min": np.where(chosen, np.minimum(least, q.given["energy_max"]), np.nan)
    }
    return SimpleNamespace(**vars(q) | {"given": given, "rows": q.rows._replace(totals=totals)})


def with_random_emissions(q, seed):
    """A horizon's problem with emission curves and their price. If none has an e2, a cap too."""
    rng, hours, count = np.random.default_rng([seed, 252]), q.given["hours"], len(q.ppc["gen"])
    load, is_curved = np.maximum(q.given["load"].sum(axis=1), 10), rng.random() < 0.3
    columns = {
        "e2": rng.choice([0, 0.002], count) * is_curved,
        "e1": rng.choice([0, 0.4, 0.9], count),
        "e0": rng.choice([0, 0, 2, 15], count).astype(float),
    }
    kinks = enumerate(rng.uniform(0.2, 1, count) * load.mean() / count, 1)
    segments = [
        [[unit, 0, kink, 0, 0, 0], [unit, kink, np.inf, 0, 0.5, -0.5 * kink]]
        for unit, kink in kinks
        if rng.random() < 0.25
    ]
    ppc = q.ppc | {"gen_columns": columns, "gen_emissions": np.reshape(segments, (-1, 6))}
    given = q.given | {"emission_price": rng.choice([0, 20, 80], (len(hours), 1)) * np.ones(count)}
    rate, cost, rows = rng.uniform(0.3, 0.8), [None, 30.0, 200.0][rng.integers(3)], q.rows
    if not is_curved and rng.random() < 0.5:
        cap = Limit("CO2", "emissions", {}, upper=rate * load.max(), cost=cost)
        rows = rows._replace(constraints=[*rows.constraints, cap])
    elif not is_curved:
        cap = Limit("CO2", "emissions", {}, upper=rate * hours @ load, cost=cost)
        rows = rows._replace(totals=[*rows.totals, cap])
    return SimpleNamespace(**vars(q) | {"ppc": ppc, "given": given, "rows": rows})


def solver_for(ppc, rows, **options):
    """A `Solver` with these rows."""
    case = edp.read_case(ppc)
    columns = {"reserve_max": rows.reserve_max, "reserve_cost": rows.reserve_cost}
    if any(zone.minutes for zone in rows.reserves):
        columns |= {"ramp_up": rows.ramp_up, "ramp_down": rows.ramp_down}
    by_unit = {name: np.ones(len(case.gen)) * values for name, values in columns.items()}
    return edp.Solver(
        replace(case, _unit_columns=case._unit_columns | by_unit),
        contingencies=rows.contingencies if len(rows.contingencies) else None,
        overload_cost=rows.overload_cost,
        reserves=[edp.Reserve(**zone._asdict()) for zone in rows.reserves],
        constraints=[edp.Constraint(**limit._asdict()) for limit in rows.constraints]
        + [edp.Constraint(**limit._asdict(), total=True) for limit in rows.totals],
        shed_cost=rows.shed_cost,
        **options,
    )
