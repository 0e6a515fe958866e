"""A unit commitment instance in the JSON format of PGLib-UC, as a case of one bus."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..array_types import FloatArray
from ..case import Case
from ..case.columns import PIECEWISE, POLYNOMIAL, REFERENCE_BUS, Bus
from ..case.extra_fields import COMMITS
from ..case.requirements import Reserve
from ..case.tables import Origin, Snapshots
from ..errors import CaseError, warn
from .decoding import read_text
from .packages.matpower_tables import gen_table
from .sheets.mpc import BASE_MVA, default_rows

_INSTANCE = "time_periods demand reserves thermal_generators renewable_generators"
_RENEWABLE = "name power_output_minimum power_output_maximum"
_THERMAL = (
    f"{_RENEWABLE} must_run ramp_up_limit ramp_down_limit ramp_startup_limit ramp_shutdown_limit "
    "time_up_minimum time_down_minimum power_output_t0 unit_on_t0 time_up_t0 time_down_t0 startup "
    "piecewise_production"
)


class _Record:
    """A JSON object with known keys. `where` starts the message of an error."""

    def __init__(self, value: Any, where: str, keys: str) -> None:
        self.where, self.fields = where, value
        if not isinstance(value, dict):
            raise CaseError(f"{where} must be a JSON object with the keys {keys}.")
        for key in value.keys() - keys.split():
            raise CaseError(f"{where} has the key {key!r:.40}, which PGLib-UC's model lacks.")

    def number(self, key: str) -> float:
        return self._finite(key, self._get(key))

    def flag(self, key: str) -> float:
        if self._get(key) not in (0, 1):
            raise CaseError(f"{self.where} has {self._get(key)!r:.40} as its {key}. Give 0 or 1.")
        return float(self._get(key))

    def series(self, key: str, count: int) -> FloatArray:
        if not (isinstance(values := self._get(key), list) and len(values) == count):
            raise CaseError(f"{self.where} needs {count} numbers as its {key}, one a time period.")
        return np.array([self._finite(key, value) for value in values])

    def points(self, key: str, first: str) -> tuple[list[float], list[float]]:
        """Of a list of objects: their numbers under `first`, which rise, and their costs."""
        if not (isinstance(items := self._get(key), list) and items):
            raise CaseError(f"{self.where} needs a list of one or more points as its {key}.")
        points = [_Record(item, f"{self.where}: {key}", f"{first} cost") for item in items]
        along, costs = ([point.number(name) for point in points] for name in (first, "cost"))
        if along != sorted(along):
            raise CaseError(f"{self.where} must list its {key} by rising {first}.")
        return along, costs

    def generators(self, kind: str, keys: str) -> dict[str, _Record]:
        if not isinstance(named := self.fields.get(f"{kind}_generators", {}), dict):
            raise CaseError(f"{self.where} must hold its {kind}_generators by name, in an object.")
        where = f"{self.where}: the {kind} generator"
        return {name: _Record(v, f"{where} {name!r:.80}", keys) for name, v in named.items()}

    def _get(self, key: str) -> Any:
        if key not in self.fields:
            raise CaseError(f"{self.where} has no {key}.")
        return self.fields[key]

    def _finite(self, key: str, value: Any) -> float:
        if type(value) not in (int, float) or not abs(value) < 1e300:
            wanted = "a number without quotes" if isinstance(value, str) else "a finite number"
            raise CaseError(f"{self.where} has {value!r:.40} in its {key}. Give {wanted}.")
        return float(value)


def read_pglib_uc(path: Path) -> Case:
    instance = _Record(_load(path), path.name, _INSTANCE)
    if (hours := instance.number("time_periods")) < 1 or hours % 1:
        raise CaseError(f"{path.name} has {hours:g} time_periods. Give a whole number from 1 up.")
    load = instance.series("demand", count := int(hours))
    needs = instance.series("reserves", count) if "reserves" in instance.fields else 0 * load
    thermal = instance.generators("thermal", _THERMAL)
    renewable = instance.generators("renewable", _RENEWABLE)
    if not thermal:
        raise CaseError(f"{path.name} has no thermal_generators.")
    pmin, pmax = (
        np.column_stack(
            [np.full(count, unit.number(key)) for unit in thermal.values()]
            + [unit.series(key, count) for unit in renewable.values()]
        )
        for key in ("power_output_minimum", "power_output_maximum")
    )
    rows = [_commitment(unit, bool(needs.any())) for unit in thermal.values()]
    table = pd.DataFrame(rows + [{"committable": 0.0}] * len(renewable))
    bus = default_rows("bus", 1)
    bus[0, [Bus.NUMBER, Bus.TYPE, Bus.PD]] = 1, REFERENCE_BUS, load[0]
    series = {name: v for name, v in (("pmin", pmin), ("pmax", pmax)) if (v != v[0]).any()}
    series["load"], zones = load[:, None], []
    if needs.any():
        series["requirement"] = needs[:, None]
        units = list(range(len(thermal)))
        zones.append(Reserve("spinning", float(needs[0]), units=units, within_ramp=True))
    return Case(
        name=path.stem,
        base_mva=BASE_MVA,
        bus=bus,
        gen=gen_table(np.ones(len(table)), ~(table["hours_on"] < 0), pmin[0], pmax[0]),
        branch=default_rows("branch", 0),
        gencost=_gencost([*map(_cost_row, thermal.values()), *[_constant(0)] * len(renewable)]),
        unit_names=(*thermal, *renewable),
        _unit_columns={str(name): table[name].to_numpy(float) for name in table},
        _reserves=tuple(zones),
        _snapshots=Snapshots(pd.RangeIndex(count, name="hour"), np.ones(count), series),
        _extras={COMMITS: 1},
        _origins={"bus": Origin(path.name)},
    )


def _load(path: Path) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(fields := dict(pairs)) < len(pairs):
            keys = pd.Index([key for key, _ in pairs])
            raise CaseError(f"{path.name} has the key {keys[keys.duplicated()][0]!r:.80} twice.")
        return fields

    text = read_text(path)
    try:
        data = json.loads(text, object_pairs_hook=without_repeats)
    except CaseError:
        raise
    except (ValueError, RecursionError) as error:
        raise CaseError(f"{path.name} is not valid JSON: {error}.") from None
    if not (isinstance(data, dict) and "thermal_generators" in data):
        raise CaseError(
            f"{path.name} has no thermal_generators. The only JSON files that are read are "
            "unit commitment instances in the format of PGLib-UC. For pandapower, pass the net "
            "that its from_json gives."
        )
    return data


def _commitment(unit: _Record, has_reserve: bool) -> dict[str, float]:
    """Its ramps bind the output above pmin in a start and a stop too."""
    pmin, pmax = unit.number("power_output_minimum"), unit.number("power_output_maximum")
    up, down, stop = (unit.number(f"ramp_{key}_limit") for key in ("up", "down", "shutdown"))
    if has_reserve and min(stop, pmax) > pmin + down:
        warn(
            f"{unit.where} has a ramp_shutdown_limit above its minimum plus its ramp_down_limit. "
            "Before a stop, its reserve is held to the lower too, which PGLib-UC does not ask."
        )
    is_on = unit.flag("unit_on_t0")
    held = max(unit.number("time_up_t0" if is_on else "time_down_t0"), 1e-12)  # 0 has no sign
    return {
        "committable": 1.0,
        "must_run": unit.flag("must_run"),
        "min_up": unit.number("time_up_minimum"),
        "min_down": unit.number("time_down_minimum"),
        "ramp_up": up,
        "ramp_down": down,
        "start_ramp": min(unit.number("ramp_startup_limit"), pmin + up),
        "stop_ramp": min(stop, pmin + down),
        "hours_on": held if is_on else -held,
        "p0": unit.number("power_output_t0") if is_on else math.nan,
    } | _start_costs(unit)


def _start_costs(unit: _Record) -> dict[str, float]:
    lags, costs = unit.points("startup", "lag")
    is_early = lags[0] > max(unit.number("time_down_minimum"), 1)
    if len(lags) > 3 or costs != sorted(costs) or (len(lags) > 1 and is_early):
        raise CaseError(
            f"{unit.where} has a startup that edpfast does not model. It takes up to three costs, "
            "which rise with their lags, and the first of which applies from time_down_minimum."
        )
    columns = {"start_cost": costs[0]}
    for kind, lag, cost in zip(("cold", "warm"), lags[:0:-1], costs[:0:-1], strict=False):
        columns |= {f"{kind}_after": lag, f"{kind}_start_cost": cost}
    return columns


def _cost_row(unit: _Record) -> list[float]:
    power, costs = unit.points("piecewise_production", "mw")
    for end, key in ((power[0], "power_output_minimum"), (power[-1], "power_output_maximum")):
        if not math.isclose(end, unit.number(key), rel_tol=1e-6, abs_tol=1e-6):
            raise CaseError(
                f"{unit.where} has a piecewise_production that ends at {end:g} MW, but its {key} "
                f"is {unit.number(key):g} MW. Make them equal."
            )
    if power[0] == power[-1]:
        return _constant(min(costs))
    return [PIECEWISE, 0, 0, len(power), *np.column_stack((power, costs)).ravel().tolist()]


def _constant(cost: float) -> list[float]:
    return [POLYNOMIAL, 0, 0, 3, 0, 0, cost]


def _gencost(rows: list[list[float]]) -> FloatArray:
    width = max(map(len, rows))
    return np.array([row + [0] * (width - len(row)) for row in rows], float)
