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


class Week:
    def __init__(self, report):
        self._report, self.case = report, edp.read_case("rts73")
        names, fuels = np.array(self.case.unit_names), np.array(self.case.unit_fuels)
        self.thermal = names[np.isin(fuels, ("coal", "ng", "oil", "nuclear"))]
        self.oil, self.prices = names[fuels == "oil"], published("prices").to_numpy()
        self.lossless = edp.Solver(self.case, formulation="dc", storage=[])
        # RTS-GMLC's model for PLEXOS prices each start and stop as a cold start, as gencost does.
        starts = ("start_cost", "warm_start_cost", "cold_start_cost")
        self.as_plexos = dict.fromkeys(starts, self.case.gencost[:, _STARTUP])
        self.as_plexos["stop_cost"] = self.case.gencost[:, _SHUTDOWN]

    def add(self, label, solver, commit=True, **options):
        """A row for this commitment, which is priced with both sets of costs."""
        s = solver.solve_horizon(commit=commit, **options)
        on = s.frame("unit_on")[self.thermal]
        own, theirs = (solver.solve_horizon(commit=c, unit_on=on) for c in (True, self.as_plexos))
        started, peaking = on.astype(int).diff() > 0, on[self.oil].any(axis=1).to_numpy()
        row = {
            "Commitment": label,
            "Cost, k$": own.total_cost / 1000,
            "With PLEXOS's start and stop costs, k$": theirs.total_cost / 1000,
            "Starts": int(s.summary["starts"].sum()),
            "Of combined cycles": int(started.filter(like="_CC_").to_numpy().sum()),
            "Hours with oil": int(peaking.sum()),
            "Mean price, $/MWh": float(s.lmp.mean()),
            "Without those hours": float(s.lmp[~peaking].mean()),
            "Median distance from PLEXOS's prices": f"{np.median(abs(s.lmp - self.prices)):.2f}",
        }
        self._report(TITLE, row)
        return s


def test_plexos_commitment(report):
    week = Week(report)
    s = week.add("1. PLEXOS's", week.lossless, unit_on=published("commitment")[week.thermal])
    assert (abs(s.lmp - week.prices) <= 0.01).mean() > 0.99
    assert s.cost.sum() == pytest.approx(12_897_281.79, rel=1e-7)


@pytest.mark.slow
def test_week_beside_plexos(report):
    week = Week(report)
    lossless, costs, no_oil = week.lossless, week.as_plexos, dict.fromkeys(week.oil, 0)
    week.add("2. With losses and the battery", edp.Solver(week.case), **ROLLED | {"gap": 0.005})
    rolled = [
        week.add("3. Without them", lossless, **ROLLED),
        week.add("4. As 3, looking 24 hours ahead", lossless, **ROLLED | {"lookahead": 24}),
    ]
    week.add("5. As 3, with PLEXOS's start and stop costs", lossless, costs, **ROLLED)
    week.add("6. As 5, with no oil", lossless, costs, unit_on=no_oil, **ROLLED)
    whole = week.add("7. As 3, in one window", lossless, time_limit=math.inf)
    assert whole.bound <= min(s.total_cost for s in rolled)
    report(TITLE, {"Commitment": "The bound of 7", "Cost, k$": whole.bound / 1000})
