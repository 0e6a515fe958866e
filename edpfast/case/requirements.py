"""What a user may require of a dispatch beyond its balances and limits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Final, Literal

DIRECTIONS = ("up", "down")
ALL_EMISSIONS: Final = "emissions"  # as a constraint's units


@dataclass(frozen=True)
class Reserve:
    """A zone whose running units must together keep some MW free to rise, or to fall.

    Zones with the same direction and product count the same MW, and different products need
    different MW. A unit's upward products share its headroom, pmax − p, and its downward ones its
    footroom, p − pmin. Each of the two sums is at most its `reserve_max`, and costs its
    `reserve_cost`. Both are columns of the units table; by default there is no limit and no cost.

    Attributes:
        name: What results and `requirement=` call it.
        requirement: In MW.
        units: The labels of the units that count, or of their fuels. By default, all.
        shortage_cost: $/MWh for reserve that is not held. By default all of it must be.
        within_ramp: Whether, in a horizon, all that its units hold in this direction also uses up
            their ramps, as in PGLib-UC. Upward, that includes `start_ramp` and `stop_ramp`. By
            default it needs headroom or footroom alone.
        direction: "up", the default, or "down".
        product: A name, such as "regulation", in any case of letters. The zones that have none
            share one product in each direction.
        minutes: The time in which it must be delivered. Each of its units then holds no more of
            the product than its `ramp_up` or `ramp_down` reaches in that time, whatever other
            zones allow. A unit with no ramp has no such limit. By default none has.

    Example:
        >>> d = edpfast.solve("rts73", reserves=[edpfast.Reserve("spinning", 400)])
        >>> d.reserves
        >>> down = edpfast.Reserve("down", 80, direction="down", product="regulation", minutes=5)
    """

    name: str
    requirement: float
    _: KW_ONLY
    units: Sequence[Any] | None = None
    shortage_cost: float | None = None
    within_ramp: bool = False
    direction: str = "up"
    product: str | None = None
    minutes: float | None = None


def stated_options(zone: Reserve) -> list[str]:
    """Those of its attributes that are stored and written only where they are not the default."""
    names = "within_ramp", "direction", "product", "minutes"
    return [name for name in names if getattr(zone, name) != getattr(Reserve, name)]


def product_key(product: str | None) -> str:
    """The same for all spellings of one product."""
    return (product or "").strip().casefold()


@dataclass(frozen=True)
class Constraint:
    """Limits on a weighted sum of outputs, flows and angles: an emission cap or an interface, say.

    Attributes:
        name: What results and `bound=` call it.
        units: Weights on outputs in MW, by the label of a unit or of a fuel. Or "emissions", for
            the t/h of all units by their emission curves, which must have no `e2`.
        branches: Weights on flows in MW, by the label of a branch. A flow is b·δ, the one at
            mid-line, from the `from` bus to the `to` bus.
        angles: Weights on angles in degrees, by the label of a bus.
        lower: The least that the sum may be. By default there is no limit.
        upper: The most that it may be. By default there is no limit.
        cost: The $/h that it costs to pass a limit by 1. By default the limits are hard.
        total: Whether the limits are on the sum over a whole horizon of the value times each step's
            hours, as for an annual carbon cap or a fuel contract. They are then in t or MWh, and
            `cost` is in $ for each of those. Only `solve_horizon` takes such a constraint.

    Example:
        >>> cap = edpfast.Constraint("CO2", units="emissions", upper=2700)
        >>> edpfast.solve("rts73", constraints=[cap]).constraints
    """

    name: str
    _: KW_ONLY
    units: Mapping[Any, float] | Literal["emissions"] = field(default_factory=dict)
    branches: Mapping[Any, float] = field(default_factory=dict)
    angles: Mapping[Any, float] = field(default_factory=dict)
    lower: float = -math.inf
    upper: float = math.inf
    cost: float | None = None
    total: bool = False


def caps_emissions(item: Constraint) -> bool:
    return isinstance(item.units, str) and item.units == ALL_EMISSIONS
