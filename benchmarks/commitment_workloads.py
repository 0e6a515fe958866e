"""Commitment problems on grids, in the form that the tests' checker takes."""

from __future__ import annotations

from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from commitment_cases import DEFAULTS, problem
from side_rows import SideRows, Zone
from workloads import read

# The cost and bound that a separate program for branch and price found. Its start and stop
# limits also cap reserve, so its problem is a little tighter.
TEXAS_COST, TEXAS_BOUND = 21_910_996.10, 21_906_415.17
_LOAD, _AREA, _STATUS, _PMAX, _PMIN = 2, 6, 7, 8, 9  # MATPOWER's columns
_STORE = "power charge_power energy eff_charge eff_discharge self_discharge initial final cyclic"


def rts73_profile(name: str, hours: int = 168) -> pd.DataFrame:
    """Its "load" or "pmax", with the week repeated as often as it takes."""
    week = pd.read_csv(files("edpfast") / "data" / f"rts73.{name}.csv", index_col=0)
    times = pd.date_range(week.index[0], periods=hours, freq="h", name="time")
    return week.iloc[np.arange(hours) % len(week)].set_index(times)


def rts73(hours: int, secure: bool = False) -> Any:
    """With its battery. A secure one has reserve for its largest unit, and every outage."""
    case = read("rts73")
    ppc, columns, stores = case.to_ppc(), case._unit_columns, case._storage
    area, size = case.bus[:, _AREA].astype(int) - 1, case.bus[:, _LOAD]
    load = rts73_profile("load", hours).to_numpy()[:, area] * size / np.bincount(area, size)[area]
    pmax, weather = np.tile(case.gen[:, _PMAX], (hours, 1)), rts73_profile("pmax", hours)
    pmax[:, pd.Index(case.unit_names).get_indexer(weather.columns)] = weather
    defaults = DEFAULTS | {"hours_on": np.where(case.gen[:, _STATUS] > 0, np.inf, -np.inf)}
    commit = {
        name: np.where(np.isnan(columns[name]), defaults[name], columns[name])
        for name in defaults.keys() & columns.keys()
    }
    storage = {name: getattr(stores, name) for name in (*_STORE.split(), "inflow", "cost")}
    zone = Zone("spinning", 400.0, np.flatnonzero(commit["committable"]).tolist())
    rows = SideRows("all", reserves=[zone]) if secure else None
    ramps = {name: columns[name] for name in ("ramp_up", "ramp_down")}
    q = problem(ppc, load, commit, rows, storage | {"bus": stores.bus + 1}, pmax=pmax, **ramps)
    return _numbered_from_one(q)


def texas() -> Any:
    """A day of case_ACTIVSg2000, with seeded weather and commitment data, and 3% reserve."""
    case, rng = read("case_ACTIVSg2000"), np.random.default_rng(0)
    ppc, fuels = case.to_ppc(), np.array(case.unit_fuels)
    shape = rts73_profile("load", 24).sum(axis=1).to_numpy()
    load = np.outer(0.95 * shape / shape.max(), case.bus[:, _LOAD])
    wind = rng.normal(0, 0.07, (9, 24)).cumsum(axis=1) + rng.uniform(0.4, 0.8, (9, 1))
    area = pd.Series(case.bus[:, _AREA], case.bus[:, 0]).loc[case.gen[:, 0]].to_numpy(int)
    sun = np.sin((np.arange(24)[:, None] - 6) * np.pi / 13).clip(0)
    kinds = [fuels == kind for kind in ("wind", "solar", "hydro")]
    pmax = case.gen[:, _PMAX] * np.select(kinds, [wind.clip(0.05, 1)[area].T, sun, 0.4], 1)
    thermal = np.flatnonzero(~np.any(kinds, axis=0))
    drawn = [_thermal_unit(rng, fuels[u], case.gen[u], case.gencost[u]) for u in thermal]
    table = pd.DataFrame(drawn, thermal).reindex(range(len(fuels)))
    ppc["gencost"] = np.tile([2.0, 0, 0, 3, *[0] * 8], (len(fuels), 1))
    ppc["gencost"][thermal] = table.pop("gencost")[thermal].tolist()
    ppc["gen"][:, _STATUS] = 1
    ppc["gen"][np.any(kinds, axis=0), _PMIN] = 0
    ramp, p0 = table.pop("ramp").fillna(np.inf), table.pop("p0")
    commit = dict(table.astype(float).fillna(DEFAULTS | {"committable": False}))
    rows = SideRows(reserves=[Zone("spinning", 0.03 * load.sum(axis=1), thermal.tolist())])
    given = {"pmax": pmax, "ramp_up": ramp, "ramp_down": ramp, "p0": p0}
    return _numbered_from_one(problem(ppc, load, commit, rows, **given))


def _thermal_unit(rng: np.random.Generator, fuel: str, gen: Any, cost: Any) -> dict[str, Any]:
    pmax, pmin = gen[[_PMAX, _PMIN]]
    # Minimum times to choose from, the ramp as a share of pmax, and a hot start in $/MW.
    hours, ramp, start = {
        "nuclear": ([24], 0.2, 200),
        "coal": ([8, 12, 24], 0.3, 90),
        "ng": ([4, 6, 8], 0.5, 50) if pmax > 100 else ([1, 2, 3], 1.0, 25),
    }[fuel]
    min_up, min_down = rng.choice(hours, 2)
    ramp *= pmax * rng.uniform(0.8, 1.2)
    mw = np.linspace(pmin, pmax, 4)
    points = np.column_stack((mw, np.polyval(cost[4:7], mw) * rng.uniform(0.8, 1.3)))
    is_on = gen[_STATUS] > 0 and (fuel != "ng" or pmax > 100)
    hours_on = rng.integers(1, 25) if is_on else -24
    start *= pmax * rng.uniform(0.7, 1.3)
    return {
        "gencost": [1, 0, 0, 4, *points.ravel()],
        "ramp": ramp,
        "p0": is_on * (0.9 * pmax if fuel == "nuclear" else (pmin + pmax) / 2),
        "committable": True,
        "must_run": fuel == "nuclear",
        "min_up": min_up,
        "min_down": min_down,
        "start_cost": start,
        "warm_after": 2 * min_down,
        "warm_start_cost": 1.3 * start,
        "cold_after": 4 * min_down,
        "cold_start_cost": 1.7 * start,
        "start_ramp": pmin + ramp / 2,
        "stop_ramp": pmin + ramp / 2,
        "hours_on": hours_on,
    }


def _numbered_from_one(q: Any) -> Any:
    """Only MATPOWER's own tables, with buses numbered by row, as the checker needs for stores."""
    tables = ("version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline")
    q.ppc = {name: q.ppc[name] for name in tables if name in q.ppc}
    numbers = pd.Index(q.ppc["bus"][:, 0].copy())
    for name, ends in {"bus": [0], "gen": [0], "branch": [0, 1], "dcline": [0, 1]}.items():
        for end in ends if name in q.ppc else ():
            q.ppc[name][:, end] = numbers.get_indexer(q.ppc[name][:, end]) + 1
    return q
