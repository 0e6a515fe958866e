"""Units that enter several balances, such as DC lines, as a sparse incidence matrix."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.model.problem import LINK, Index, Units, Vector

Numbers = NDArray[np.integer[Any]]

_NO_LINKS, _NO_BLOCKS = np.empty(0, LINK), np.empty(0, np.uint32)


class Incidence(NamedTuple):
    """A balance at `bus` receives gain·p from `unit`."""

    unit: Numbers
    bus: Numbers
    gain: Vector


def plain_units(bus: Index, gain: Vector, c2: Vector, c1: Vector) -> Units:
    """Units that enter one balance each."""
    return Units(bus, gain, c2, c1, np.zeros(len(bus) + 1, np.uint32), _NO_LINKS, _NO_BLOCKS)


def appended(units: Units, plain: Units) -> Units:
    """With more units that enter one balance each."""
    pairs: Any = zip(units[:4], plain[:4], strict=True)
    first = np.concatenate((units.first, plain.first[1:] + units.first[-1]))
    return Units._make((*(np.concatenate(pair) for pair in pairs), first, *units[5:]))


def links_of(units: Units) -> Incidence:
    """The units' incidence, apart from their own buses."""
    unit = np.arange(len(units.bus)).repeat(units.first[1:] - units.first[:-1])
    return Incidence(unit, units.links["bus"], units.links["gain"])


def incidence_of(units: Units) -> Incidence:
    """The units' whole incidence, with their own buses first."""
    own = Incidence(np.arange(len(units.bus)), units.bus, units.gain)
    return Incidence._make(map(np.append, own, links_of(units))) if len(units.links) else own


def coupled_buses(units: Units) -> tuple[Index, Index]:
    """Each pair of buses that share a unit, in the order of `Units.block`."""
    unit, bus, _ = links_of(units)
    count = np.arange(len(unit)) - units.first[unit] + 1  # the unit's bus, and the earlier links
    link = np.arange(len(unit)).repeat(count)
    place = np.arange(len(link)) - (count.cumsum() - count).repeat(count)
    other = np.where(place == 0, units.bus[unit[link]], bus[units.first[unit[link]] + place - 1])
    return bus[link].astype(np.uint32), other.astype(np.uint32)
