"""The least costs that tests/reference holds."""

from __future__ import annotations

import csv

from workloads import TESTS

RELATIVE = 1e-6  # how near a cost must come to a peer's or a reference


def _find(table: str, column: str, **key: object) -> float:
    with (TESTS / "reference" / f"{table}.csv").open() as file:
        (row,) = (r for r in csv.DictReader(file) if all(r[k] == str(v) for k, v in key.items()))
    return float(row[column])


def dispatch(name: str) -> float:
    return _find("pglib" if name.startswith("pglib") else "matpower", "cost_standard", case=name)


def secure(name: str) -> float:
    return _find("secure", "cost", case=name)


def horizon(name: str, hours: int, seed: int) -> float:
    return _find("horizons", "cost", case=name, hours=hours, seed=seed)


def large_horizon(kind: str, name: str, hours: int, seed: int, stores: int = 40) -> float:
    """No general solver takes these. edpfast found them with cold starts alone."""
    key = {"kind": kind, "case": name, "hours": hours, "seed": seed, "stores": stores}
    return _find("large_horizons", "cost", **key)


def infeasible_hours(step: int) -> int:
    """Among every so many of case_ACTIVSg2000's year, with its own pmin."""
    return int(_find("infeasible_hours", "infeasible", step=step))
