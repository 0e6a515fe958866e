"""Which physics a dispatch obeys."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Literal

from .errors import CaseError


def check_choice(option: str, value: object, choices: Collection[object]) -> None:
    """Refuse a value that is not among the choices, by naming them."""
    if not (isinstance(value, str | bool) and value in choices):
        raise CaseError(f"Unknown {option} {value!r}. Choose from: {', '.join(map(str, choices))}.")


@dataclass(frozen=True, kw_only=True)
class Formulation:
    """The model of the network. The defaults are the `standard` preset.

    Attributes:
        losses: False sets every conductance g to 0.
        susceptance: `series` is b = x/((r²+x²)τ), g = r/((r²+x²)τ); `reactance` is
            b = 1/(xτ), g = r·b².
        transformers: False sets every tap τ to 1 and every phase shift to 0.
        limits: `ends` holds both end flows within the rating, `midline` holds b·δ within it,
            and `off` drops all flow and angle limits.
        dclines: Whether DC lines are dispatched.
    """

    losses: bool = True
    susceptance: Literal["series", "reactance"] = "series"
    transformers: bool = True
    limits: Literal["ends", "midline", "off"] = "ends"
    dclines: bool = True

    def __post_init__(self) -> None:
        check_choice("susceptance", self.susceptance, ("series", "reactance"))
        check_choice("limits", self.limits, ("ends", "midline", "off"))
        for switch in ("losses", "transformers", "dclines"):
            check_choice(f"value of {switch}", getattr(self, switch), (True, False))


PRESETS = {
    "standard": Formulation(),
    "dc": Formulation(losses=False, susceptance="reactance"),
    "matpower": Formulation(losses=False, susceptance="reactance", dclines=False),
    "powermodels": Formulation(losses=False, transformers=False),
    "egret": Formulation(limits="midline", dclines=False),
}


def as_formulation(choice: str | Formulation) -> Formulation:
    """The formulation itself, or the preset of that name."""
    if isinstance(choice, Formulation):
        return choice
    check_choice("formulation", choice, PRESETS)
    return PRESETS[choice]


def formulation_name(formulation: Formulation) -> str:
    """The preset's name, or how the formulation differs from `standard`."""
    standard = asdict(PRESETS["standard"])
    changes = (f"{k}={v}" for k, v in asdict(formulation).items() if v != standard[k])
    presets = (name for name, preset in PRESETS.items() if preset == formulation)
    return next(presets, f"standard with {', '.join(changes)}")
