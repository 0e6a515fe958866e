"""The committed week of rts73 beside PLEXOS's, changed one cause of their difference at a time."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import edpfast as edp

ORIGINALS = Path(__file__).parents[1] / "tests" / "cases" / "rts"
TITLE = "The week of rts73 beside PLEXOS"
ROLLED = {"window": 24, "lookahead": 12, "gap": 0.002, "time_limit": math.inf}
_STARTUP, _SHUTDOWN = 1, 2  # gencost's columns


def published(name):
    return pd.read_csv(ORIGINALS / f"plexos_{name}.csv", index_col=0, parse_dates=True)


def test_week_beside_plexos(quick, report):
    case, prices = edp.read_case("rts73"), published("prices").to_numpy()
    names, fuels = np.array(case.unit_names), np.array(case.unit_fuels)
    thermal, oil = names[np.isin(fuels, ("coal", "ng", "oil", "nuclear"))], names[fuels == "oil"]
    lossless = edp.Solver(case, formulation="dc", storage=[])
    # RTS-GMLC's model for PLEXOS prices each start and each stop as a cold start, as gencost does.
    starts = ("start_cost", "warm_start_cost", "cold_start_cost")
    as_plexos = dict.fromkeys(starts, case.gencost[:, _STARTUP])
    as_plexos["stop_cost"] = case.gencost[:, _SHUTDOWN]

    def add(label, solver, commit=True, **options):
        s = solver.solve_horizon(commit=commit, **options)
        on = s.frame("unit_on")[thermal]
        own, theirs = (
            solver.solve_horizon(commit=costs, unit_on=on).total_cost for costs in (True, as_plexos)
        )
        started, peaking = on.astype(int).diff() > 0, on[oil].any(axis=1).to_numpy()
        row = {
            "Commitment": label,
            "Cost, k$": own / 1000,
            "With PLEXOS's start and stop costs, k$": theirs / 1000,
            "Starts": int(s.summary["starts"].sum()),
            "Of combined cycles": int(started.filter(like="_CC_").to_numpy().sum()),
            "Hours with oil": int(peaking.sum()),
            "Mean price, $/MWh": float(s.lmp.mean()),
            "Without those hours": float(s.lmp[~peaking].mean()),
            "Median distance from PLEXOS's prices": f"{np.median(abs(s.lmp - prices)):.2f}",
        }
        report(TITLE, row)
        return s

    plexos = add("1. PLEXOS's", lossless, unit_on=published("commitment")[thermal])
    assert (abs(plexos.lmp - prices) <= 0.01).mean() > 0.99
    assert plexos.cost.sum() == pytest.approx(12_897_281.79, rel=1e-7)
    if quick:
        return
    add("2. With losses and the battery", edp.Solver(case), **ROLLED | {"gap": 0.005})
    add("3. Without them", lossless, **ROLLED)
    add("4. As 3, looking 24 hours ahead", lossless, **ROLLED | {"lookahead": 24})
    add("5. As 3, with PLEXOS's start and stop costs", lossless, as_plexos, **ROLLED)
    add("6. As 5, with no oil", lossless, as_plexos, unit_on=dict.fromkeys(oil, 0), **ROLLED)
    whole = add("7. As 3, in one window", lossless, time_limit=math.inf)
    assert whole.bound <= plexos.total_cost
    report(TITLE, {"Commitment": "The bound of 7", "Cost, k$": whole.bound / 1000})
