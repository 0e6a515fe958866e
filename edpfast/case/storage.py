"""Batteries and reservoirs: the storage table, checked and with its defaults filled in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..array_types import FloatArray
from ..errors import CaseError
from ..pickles import State, stored
from ..text.strings import exact

Mask = NDArray[np.bool_]

# The keys of a pickle. Its levels count from `min_energy`.
_KEYS = (
    "names bus power charge_power energy eff_charge eff_discharge self_discharge initial final "
    "cyclic inflow cost inflows unlimited min_energy"
)
_LEVELS = ("energy", "initial", "final")


@dataclass(frozen=True, eq=False, kw_only=True)
class Storage:
    """Read-only arrays by store. `Storage.of` makes one.

    A cyclic store ends as it starts, at a level of its choice, whatever `initial` and `final` say.
    So its `final_value` earns nothing.
    """

    names: tuple[str, ...] | None
    bus: NDArray[np.intp]  # rows of the bus table
    power: FloatArray  # MW, discharging
    charge_power: FloatArray
    energy: FloatArray  # MWh
    eff_charge: FloatArray
    eff_discharge: FloatArray
    self_discharge: FloatArray  # share per hour
    initial: FloatArray  # MWh
    final: FloatArray  # the least at the end
    cyclic: Mask
    inflow: FloatArray  # MW, which may be spilled
    cost: FloatArray  # $/MWh discharged
    min_energy: FloatArray  # MWh. Only another package's may be below 0
    final_value: FloatArray  # $/MWh left at the end
    spill_cost: FloatArray  # $/MWh
    inflows: FloatArray | None = None  # by the case's snapshot and by store, if `inflow` varies
    levels: FloatArray | None = None  # by snapshot: the least and most MWh by store, if they vary
    unlimited: Mask | None = None  # from PyPSA: the Stores, whose power has no limit

    def __post_init__(self) -> None:
        for values in vars(self).values():
            if isinstance(values, np.ndarray):
                values.flags.writeable = False

    @classmethod
    def of(cls, columns: Mapping[str, Any], where: str | list[str]) -> Storage:
        """From columns named as the fields, of which all but three may be absent or hold NaN.

        `where` starts the message of an error: one text, or one for each store.
        """
        bus, names = np.array(columns["bus"], dtype=np.intp), columns.get("names")
        filled = _with_defaults(columns, len(bus))
        storage = cls(names=None if names is None else tuple(names), bus=bus, **filled)
        for name, good, rule in storage._rules():
            if not good.all():
                row = int(good.argmin())
                limits = {k: exact(filled[k][row]) for k in ("min_energy", "energy")}
                raise CaseError(
                    f"{where if isinstance(where, str) else where[row]}: "
                    f"{store_label(storage.names, row)} has {exact(filled[name][row])} as its "
                    f"{name}, which must be {rule.format(**limits)}."
                )
        return storage

    @classmethod
    def restore(cls, state: State) -> Storage:
        zeros = np.zeros(len(state["bus"]))
        floor = zeros + state.get("min_energy", 0.0)
        levels = {name: state[name] + floor for name in _LEVELS} | {"min_energy": floor}
        unset: State = {"final_value": zeros, "spill_cost": zeros}
        return cls(**unset | state | levels)

    def state(self) -> State:
        levels = {name: getattr(self, name) - self.min_energy for name in _LEVELS}
        return stored(self, _KEYS + " final_value spill_cost levels" * self.is_extended) | levels

    @property
    def is_extended(self) -> bool:
        """Whether a pickle of format 2 cannot hold it. There, `min_energy` loses nothing."""
        loses = self.min_energy * self.self_discharge
        below = np.minimum(self.initial, self.final) < self.min_energy
        return self.levels is not None or bool(
            np.any([self.final_value, self.spill_cost, loses, below])
        )

    def __len__(self) -> int:
        return len(self.bus)

    @property
    def labels(self) -> tuple[str, ...] | range:
        """The names if they tell the stores apart, and their rows otherwise."""
        return self.names if self.names and len(set(self.names)) == len(self) else range(len(self))

    def column(self, name: str) -> FloatArray:
        """As a table may hold it. From PyPSA, `initial` may lie outside the limits."""
        values: FloatArray = getattr(self, name).astype(float)
        return values.clip(self.min_energy, self.energy) if name == "initial" else values

    def retained(self, hours: FloatArray | float) -> FloatArray:
        """By store: the share of its energy that self-discharge leaves after these hours."""
        return np.power(1 - self.self_discharge, hours)

    def final_cost(self, last: FloatArray | float) -> float:
        """In $: the value of what the stores have lost by the time that they hold these MWh."""
        return float((self.final_value * ~self.cyclic) @ (self.initial - last))

    def _rules(self) -> Iterator[tuple[str, Mask, str]]:
        for name in ("power", "charge_power", "energy", "inflow", "spill_cost"):
            values = getattr(self, name)
            yield name, (values >= 0) & (values < np.inf), "finite and at least 0"
        for name in ("eff_charge", "eff_discharge"):
            values = getattr(self, name)
            yield name, (values > 0) & (values <= 1), "a share above 0 and at most 1"
        loss = self.self_discharge
        yield "self_discharge", (loss >= 0) & (loss < 1), "a share of at least 0 and below 1"
        for name in ("min_energy", "initial", "final"):
            values = getattr(self, name)
            inside = np.isfinite(values) & (values >= self.min_energy.clip(max=0.0))
            yield name, inside & (values <= self.energy), "from 0 to its energy of {energy} MWh"
        above = (self.initial >= self.min_energy) | self.cyclic
        yield "initial", above, "at least its min_energy of {min_energy} MWh"
        for name in ("cost", "final_value"):
            yield name, np.isfinite(getattr(self, name)), "finite"


# The columns of numbers, from `power` to `spill_cost`, in the order in which a table lists them.
STORE_COLUMNS = tuple(field.name for field in fields(Storage) if field.default is MISSING)[2:]
RARE_COLUMNS = ("min_energy", "final_value", "spill_cost")  # written only where they are not 0


def ample_power(least: FloatArray, most: FloatArray, hours: FloatArray) -> FloatArray:
    """MW that can never bind on a lossless store that lies between these MWh, or starts at 0."""
    return np.asarray(2 * (most - np.minimum(least, 0.0)) / hours.min())


def store_label(names: tuple[str, ...] | None, row: int) -> str:
    """As a message names it: "store 2 (battery)"."""
    return f"store {row + 1}" + (f" ({names[row]})" if names and names[row] else "")


def _with_defaults(columns: Mapping[str, Any], count: int) -> dict[str, Any]:
    def column(name: str, default: Any) -> FloatArray:
        values = np.broadcast_to(np.asarray(columns.get(name, np.nan), dtype=np.float64), count)
        return np.where(np.isnan(values), default, values)

    power, energy = column("power", np.nan), column("energy", np.nan)
    initial = column("initial", (column("min_energy", 0.0) + energy) / 2)
    defaults = {"power": power, "charge_power": power, "energy": energy}
    defaults |= {"initial": initial, "final": initial}
    filled = {
        name: column(name, defaults.get(name, 1.0 if name.startswith("eff") else 0.0))
        for name in STORE_COLUMNS
    }
    return filled | {"cyclic": filled["cyclic"] != 0}
