"""What a given schedule costs, and which limits it breaks in which step."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..array_types import FloatArray
from ..errors import CaseError
from ..horizons.horizon import Horizon
from ..inputs.study import expand
from ..solving.horizon.intertemporal_rows import IntertemporalRows
from ..solving.horizon.window import WindowInputs
from .violations import evaluate


class ScheduleEvaluation(NamedTuple):
    cost: float  # $
    losses: FloatArray  # by step
    imbalance: FloatArray
    violations: tuple[str, ...]


def evaluate_schedule(horizon: Horizon, p: FloatArray, tolerance: float) -> ScheduleEvaluation:
    network, options, study, data = horizon[:4]
    if len(data.storage):
        raise CaseError(f"{network.case.name}: check does not judge a schedule with stores.")
    if len(p) != study.size:
        raise CaseError(
            f"p has outputs for {len(p):,} steps, but the inputs have {study.size:,}. Give load "
            "for each step of p, and no more."
        )
    series, labels = (
        expand(network, study.part(0, study.size)),
        [*map(horizon.label, range(len(p)))],
    )
    steps = WindowInputs(network, options, series, IntertemporalRows(network, series, data), labels)
    by_step = [
        evaluate(network, options, *pair, tolerance)
        for pair in zip(steps.scenarios, p, strict=True)
    ]
    violations = [
        f"Step {labels[t]}: {text}"
        for t, step in enumerate(by_step)
        for text in (*step.violations, *_of_ramps(steps, p, t, tolerance))
    ]
    cost, losses, imbalance = np.array([step[:3] for step in by_step]).T
    violations += _of_budgets(steps, p, tolerance)
    return ScheduleEvaluation(float(cost @ data.hours), losses, imbalance, tuple(violations))


def _of_ramps(steps: WindowInputs, p: FloatArray, t: int, tolerance: float) -> Iterator[str]:
    """A step in which a unit starts or stops is free."""
    rows, since = steps.intertemporal, "the step before" if t else "its p0"
    rise = np.where(
        rows.on[t] & rows.on[max(t - 1, 0)], p[t] - (p[t - 1] if t else rows.p0), np.nan
    )
    for verb, name, move, limit in (
        ("rises", "up", rise, rows.up[t]),
        ("falls", "down", -rise, rows.down[t]),
    ):
        for unit in np.flatnonzero(move > limit + tolerance).tolist():
            yield (
                f"U{steps.network.case._label('gen', unit)[1:]} {verb} by {move[unit]:,.10g} MW "
                f"from {since}, {move[unit] - limit[unit]:,.6g} MW more than its ramp_{name} "
                "allows."
            )


def _of_budgets(steps: WindowInputs, p: FloatArray, tolerance: float) -> Iterator[str]:
    data, energy = steps.intertemporal.data, steps.intertemporal.energy(p)
    for name, word, side in (("energy_min", "below", -1), ("energy_max", "above", 1)):
        beyond = side * (energy - getattr(data, name))
        for unit in np.flatnonzero(beyond > tolerance * data.hours.sum()).tolist():
            yield (
                f"U{steps.network.case._label('gen', unit)[1:]} makes {energy[unit]:,.10g} MWh, "
                f"{beyond[unit]:,.6g} MWh {word} its {name}."
            )
