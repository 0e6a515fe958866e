"""PGLib-UC's model as a tight MILP for HiGHS, and a day of rts73 for PyPSA.

The MILP has binary variables for status, start and stop. Its rows are the strongest of the usual
ones: minimum times as sums of starts and of stops, limits on the output and on each piece of its
cost that follow the ramps after a start and before a stop, and starts matched to stops.
"""

from __future__ import annotations

import itertools
from typing import Any

import highspy
import naive
import numpy as np
import pypsa
from measuring import Run, stopwatch
from naive_rows import Program

Terms = list[tuple[int, float]]
_ZERO = 1e-9  # MW


class TightMilp(Program):
    def __init__(self, data: dict[str, Any]) -> None:
        super().__init__()
        steps = data["time_periods"]
        units = [
            _Unit(self, each, data["reserves"]) for each in data["thermal_generators"].values()
        ]
        self.status = np.array([unit.on for unit in units]).T
        self._binary = [x for unit in units for x in (*unit.on, *unit.start, *unit.stop)]
        for t in range(steps):
            least, most = (
                sum(plant[key][t] for plant in data["renewable_generators"].values())
                for key in ("power_output_minimum", "power_output_maximum")
            )
            supply = [(self.variable(least, most), 1)]
            supply += [term for u in units for term in ((u.on[t], u.pmin), (u.above[t], 1))]
            self.require(supply, data["demand"][t], data["demand"][t])
            self.require([(unit.reserve[t], 1) for unit in units], low=data["reserves"][t])

    def highs(self, **options: Any) -> highspy.Highs:
        lp, (matrix, *bounds) = highspy.HighsLp(), self.matrix()
        matrix = matrix.tocsc()
        matrix.eliminate_zeros()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_lower_, lp.col_upper_, lp.col_cost_, _ = np.array(self.variables, float).T
        lp.row_lower_, lp.row_upper_ = bounds
        held = lp.a_matrix_
        held.start_, held.index_, held.value_ = matrix.indptr, matrix.indices, matrix.data
        whole = np.isin(np.arange(lp.num_col_), self._binary)
        lp.integrality_ = [highspy.HighsVarType(int(kind)) for kind in whole]
        solver = highspy.Highs()
        for option, value in ({"output_flag": False, "threads": 1} | options).items():
            solver.setOptionValue(option, value)
        solver.passModel(lp)
        return solver

    def search(self, gap: float, limit: float) -> Run:
        """Its details are the bound. A run that reaches the limit counts as taking just that."""
        solver = self.highs(mip_rel_gap=gap, time_limit=limit)
        _, seconds = stopwatch(solver.run)
        ends = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit
        assert solver.getModelStatus() in ends
        info = solver.getInfo()
        return Run(info.objective_function_value, min(seconds, limit), info.mip_dual_bound)

    def cost_of(self, unit_on: Any) -> float:
        """The least cost with that commitment of the thermal units."""
        solver, columns = self.highs(mip_rel_gap=0.0), self.status.ravel()
        fixed = unit_on[:, : self.status.shape[1]].ravel().astype(float)
        solver.changeColsBounds(len(columns), columns, fixed, fixed)
        solver.run()
        return solver.getInfo().objective_function_value


class _Unit:
    """A thermal unit's variables and rows. Its output and limits are measured from its pmin."""

    def __init__(self, program: Program, unit: dict[str, Any], reserves: list[float]) -> None:
        self._program, self._steps = program, range(len(reserves))
        self.pmin, pmax = unit["power_output_minimum"], unit["power_output_maximum"]
        self._span, self._was_on = pmax - self.pmin, unit["unit_on_t0"]
        self._p0 = self._was_on * (unit["power_output_t0"] - self.pmin)
        self._up, self._down = unit["ramp_up_limit"], unit["ramp_down_limit"]
        self._first = min(unit["ramp_startup_limit"], pmax) - self.pmin
        self._last = min(unit["ramp_shutdown_limit"], pmax) - self.pmin
        self._min_up, self._min_down = unit["time_up_minimum"], unit["time_down_minimum"]
        points = [
            (point["mw"] - self.pmin, point["cost"]) for point in unit["piecewise_production"]
        ]
        self.on = [program.variable(*self._status(unit, t), points[0][1]) for t in self._steps]
        self.start = self._series(1, unit["startup"][-1]["cost"])
        self.stop, self.above = self._series(1), self._series(self._span)
        self.reserve = [program.variable(0, self._span * (need > 0)) for need in reserves]
        self._add_logic()
        self._add_limits(points)
        self._add_ramps()
        self._add_refunds(unit["startup"], unit["time_down_t0"])

    def _series(self, most: float, cost: float = 0.0) -> list[int]:
        return [self._program.variable(0, most, cost) for _ in self._steps]

    def _status(self, unit: dict[str, Any], t: int) -> tuple[int, int]:
        if not self._was_on:
            return unit["must_run"], int(unit["time_down_t0"] + t >= self._min_down)
        held = unit["time_up_t0"] + t < self._min_up or (t == 0 and self._p0 > self._last + _ZERO)
        return int(unit["must_run"] or held), 1

    def _add_logic(self) -> None:
        require = self._program.require
        for t, on in enumerate(self.on):
            change = [(on, 1), (self.start[t], -1), (self.stop[t], 1), *_back(self.on, t - 1, [-1])]
            require(change, *[self._was_on * (t == 0)] * 2)
            require([*_back(self.start, t, [1] * self._min_up), (on, -1)], high=0)
            require([*_back(self.stop, t, [1] * self._min_down), (on, 1)], high=1)

    def _add_limits(self, points: list[tuple[float, float]]) -> None:
        hours = np.arange(min(self._min_up, len(self._steps)))
        rising, falling = self._first + hours * self._up, self._last + hours * self._down
        # Reserve need not ramp down, so only the last hour before a stop limits it.
        self._limit([self.above, self.reserve], self._span, rising, falling[:1])
        pieces = []
        for (left, low), (right, high) in itertools.pairwise(points):
            pieces.append(self._series(right - left, (high - low) / (right - left)))
            self._limit(pieces[-1:], right - left, rising - left, falling - left)
        for t, above in enumerate(self.above):
            self._program.require([(above, -1), *((piece[t], 1) for piece in pieces)], 0, 0)

    def _limit(self, parts: list[list[int]], width: float, rising: Any, falling: Any) -> None:
        """Their sum is at most `width`, `rising[k]` k hours after a start, and so before a stop."""
        cuts = (width - limits.clip(0, width) for limits in (rising, falling))
        after, before = (tuple(cut[cut > _ZERO].tolist()) for cut in cuts)
        for starts, stops in _compatible(after, before, self._min_up):
            for t, on in enumerate(self.on):
                terms = [(on, -width), *((part[t], 1) for part in parts)]
                terms += _back(self.start, t, starts)
                terms += zip(self.stop[t + 1 :], stops, strict=False)
                self._program.require(terms, high=0)

    def _add_ramps(self) -> None:
        up, down, require = self._up, self._down, self._program.require
        for t, above in enumerate(self.above):
            p0, was_on = (self._p0, self._was_on) if t == 0 else (0, 0)
            if up < self._span:
                terms = [(above, 1), (self.reserve[t], 1), *_back(self.above, t - 1, [-1])]
                require([*terms, (self.on[t], -up), (self.start[t], up - self._first)], high=p0)
            if down < self._span:
                terms = _back(self.above, t - 1, [1]) + _back(self.on, t - 1, [-down])
                terms += [(above, -1), (self.stop[t], down - self._last)]
                require(terms, high=down * was_on - p0)

    def _add_refunds(self, categories: list[dict[str, float]], hours_off: int) -> None:
        """Each start is paid for as cold. One that is matched to a recent stop gets some back."""
        if len(categories) == 1:
            return
        by_start = {t: [(self.start[t], -1)] for t in self._steps}
        stops = dict(enumerate(self.stop)) | ({} if self._was_on else {-hours_off: None})
        for stopped, stop in stops.items():
            matches = []
            first, cold = (max(stopped + lag, 0) for lag in (self._min_down, categories[-1]["lag"]))
            for t in self._steps[first:cold]:
                cost = max(each["cost"] for each in categories if each["lag"] <= t - stopped)
                matches.append((self._program.variable(0, 1, cost - categories[-1]["cost"]), 1))
                by_start[t].append(matches[-1])
            if stop is not None:
                self._program.require([*matches, (stop, -1)], high=0)
            elif matches:
                self._program.require(matches, high=1)
        for terms in by_start.values():
            self._program.require(terms, high=0)


def _back(series: list[int], t: int, weights: Any) -> Terms:
    """The weights on step t and those before it, as far as the horizon reaches."""
    return list(zip(reversed(series[: t + 1]), weights, strict=False))


def _compatible(after: tuple[float, ...], before: tuple[float, ...], min_up: int) -> list[Any]:
    """Pairs of cuts after a start and before a stop, which no run can make add up to too much."""
    if not (after and before):
        return [(after, before)]
    if min_up == 1:  # a run of one hour has only the larger of the two
        both = max(after[0], before[0])
        return sorted({(after, (both - after[0],)), ((both - before[0],), before)})
    # A start and a stop among min_up consecutive terms would make too short a run.
    counts = {min(len(after), min_up - 1), min_up - min(len(before), min_up - 1)}
    return sorted({(after[:count], before[: min_up - count]) for count in counts})


def pypsa_network(q: Any) -> pypsa.Network:
    """A problem's lines and units, with chords for cost curves, hot starts only, and no ramps."""
    m, given, commit = naive.model(q.ppc, "matpower"), q.given, q.commit
    n, buses = pypsa.Network(snapshots=range(len(given["hours"]))), np.arange(m.n).astype(str)
    n.add("Bus", buses)
    n.add("Load", buses, bus=buses, p_set=given["load"])
    lines = np.arange(len(m.b)).astype(str)
    n.add("Line", lines, bus0=buses[m.i], bus1=buses[m.j], x=1 / m.b, s_nom=m.rating)
    for u in np.flatnonzero((m.unit_on | (commit["committable"] > 0)) & given["pmax"].any(axis=0)):
        pmax, pmin = given["pmax"][:, u].max(), m.gen[u, 9]
        low, high = (naive.cost_of(m.costs[u], p) for p in (pmin, pmax))
        slope = (high - low) / (pmax - pmin)
        unit = {"bus": buses[m.at[u]], "p_nom": pmax, "marginal_cost": slope}
        if commit["committable"][u]:
            unit |= {
                "committable": True,
                "p_min_pu": pmin / pmax,
                "stand_by_cost": low - slope * pmin,
                "start_up_cost": commit["start_cost"][u],
                "shut_down_cost": commit["stop_cost"][u],
                "min_up_time": int(np.ceil(commit["min_up"][u])),
                "min_down_time": int(np.ceil(commit["min_down"][u])),
                "up_time_before": int(max(commit["hours_on"][u], 0)),
                "down_time_before": int(max(-commit["hours_on"][u], 0)),
            }
        else:
            unit["p_max_pu"] = given["pmax"][:, u] / pmax
        n.add("Generator", str(u), **unit)
    return n
