"""Units in groups that share a colour: by fuel, or else each by itself."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..case.labels import as_first_spelt
from .figures import BLUE, GREEN, ORANGE, PINK, RED, SKY

_OTHERS = "#BBBBBB"
_PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PINK, "#F0E442", "#332288", "#8C510A", "#999933")
MOST = len(_PALETTE)  # groups that colours can tell apart
_BY_FUEL = {
    "coal|lignite": "#4D4D4D",
    "gas|ng|ccgt|ocgt": ORANGE,
    "oil|dfo|rfo|diesel": "#8C510A",
    "nuclear": PINK,
    "hydro|water": BLUE,
    "wind": SKY,
    "solar|pv": "#F0E442",
    "bio|biomass|wood": GREEN,
}


class Groups(NamedTuple):
    of_unit: IndexArray
    names: list[str]
    noun: str  # what a group is

    @property
    def has_others(self) -> bool:
        return self.names[-1:] == [f"other {self.noun}s"]

    def largest(self, size: FloatArray, most: int = MOST) -> Groups:
        """With only the groups whose units are largest in all. The rest become one, the last."""
        total = np.bincount(self.of_unit, size, len(self.names))
        count = len(total) if len(total) <= most + 1 else most
        kept = np.sort(np.argsort(-total, kind="stable")[:count])
        place = np.full(len(total), count)
        place[kept] = np.arange(count)
        names = [self.names[k] for k in kept] + [f"other {self.noun}s"] * (count < len(total))
        return Groups(place[self.of_unit], names, self.noun)

    def colours(self) -> list[str]:
        """A fuel's usual colour if it has one, and no colour twice."""
        usual: list[str] = []
        for name in self.names:
            colour = _usual_colour(name) if self.noun == "fuel" else ""
            usual.append("" if colour in usual else colour)
        if self.has_others:
            usual[-1] = _OTHERS
        spare = (colour for colour in _PALETTE if colour not in usual)
        return [colour or next(spare, _OTHERS) for colour in usual]


def unit_groups(count: int, names: Sequence[str] | None, fuels: Sequence[str] | None) -> Groups:
    if fuels is not None and any(fuels):
        found, of_unit = np.unique(np.array(as_first_spelt(fuels), object), return_inverse=True)
        return Groups(of_unit, [fuel or "no fuel given" for fuel in found], "fuel")
    given = [""] * count if names is None else names
    return Groups(np.arange(count), [n or f"unit {k + 1}" for k, n in enumerate(given)], "unit")


def _usual_colour(fuel: str) -> str:
    words = re.sub("[^a-z]", " ", fuel.lower())
    return next((c for known, c in _BY_FUEL.items() if re.search(rf"\b({known})\b", words)), "")
