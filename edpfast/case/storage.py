"""Batteries and reservoirs: the storage table, checked and with its defaults filled in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..array_types import FloatArray
from ..errors import CaseError
from ..text.strings import exact

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False, kw_only=True)
class Storage:
    """Read-only arrays by store. `Storage.of` makes one.

    A cyclic store ends as it starts, at a level of its choice, whatever `initial` and `final` say.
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
    inflows: FloatArray | None = None  # by the case's snapshot and by store, if `inflow` varies
    unlimited: Mask | None = None  # from PyPSA: the Stores, whose power has no limit
    min_energy: FloatArray | float = 0.0  # MWh that the levels above count from. Results add it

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
                raise CaseError(
                    f"{where if isinstance(where, str) else where[row]}: "
                    f"{store_label(storage.names, row)} has {exact(filled[name][row])} as its "
                    f"{name}, which must be {rule.format(energy=exact(storage.energy[row]))}."
                )
        return storage

    def __len__(self) -> int:
        return len(self.bus)

    @property
    def labels(self) -> tuple[str, ...] | range:
        """The names if they tell the stores apart, and their rows otherwise."""
        return self.names if self.names and len(set(self.names)) == len(self) else range(len(self))

    def column(self, name: str) -> FloatArray:
        """As a table may hold it. From PyPSA, `initial` includes a step's loss, and may be more."""
        values: FloatArray = getattr(self, name).astype(float)
        return np.minimum(values, self.energy) if name == "initial" else values

    def _rules(self) -> Iterator[tuple[str, Mask, str]]:
        for name in ("power", "charge_power", "energy", "inflow"):
            values = getattr(self, name)
            yield name, (values >= 0) & (values < np.inf), "finite and at least 0"
        for name in ("eff_charge", "eff_discharge"):
            values = getattr(self, name)
            yield name, (values > 0) & (values <= 1), "a share above 0 and at most 1"
        loss = self.self_discharge
        yield "self_discharge", (loss >= 0) & (loss < 1), "a share of at least 0 and below 1"
        for name in ("initial", "final"):
            values = getattr(self, name)
            inside = (values >= 0) & (values <= self.energy)
            yield name, inside, "from 0 to its energy of {energy} MWh"
        yield "cost", np.isfinite(self.cost), "finite"


# The columns of numbers, from `power` to `cost`, in the order in which a table lists them.
STORE_COLUMNS = tuple(field.name for field in fields(Storage))[2:-3]


def store_label(names: tuple[str, ...] | None, row: int) -> str:
    """As a message names it: "store 2 (battery)"."""
    return f"store {row + 1}" + (f" ({names[row]})" if names and names[row] else "")


def _with_defaults(columns: Mapping[str, Any], count: int) -> dict[str, Any]:
    def column(name: str, default: Any) -> FloatArray:
        values = np.broadcast_to(np.asarray(columns.get(name, np.nan), dtype=np.float64), count)
        return np.where(np.isnan(values), default, values)

    power, energy = column("power", np.nan), column("energy", np.nan)
    initial = column("initial", energy / 2)
    defaults = {"power": power, "charge_power": power, "energy": energy}
    defaults |= {"initial": initial, "final": initial}
    filled = {
        name: column(name, defaults.get(name, 1.0 if name.startswith("eff") else 0.0))
        for name in STORE_COLUMNS
    }
    return filled | {"cyclic": filled["cyclic"] != 0}
