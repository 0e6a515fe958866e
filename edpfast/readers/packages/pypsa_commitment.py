"""PyPSA's committable generators, as the commitment's columns."""

from __future__ import annotations

import numpy as np

from ...array_types import FloatArray
from ...kernels.model.problem import Flags
from .pypsa_components import Component


def is_committable(generators: Component) -> Flags:
    return np.asarray((generators.fixed("committable") != 0) & generators.active)


def commitment_columns(
    generators: Component, pmin: FloatArray, hours: FloatArray
) -> dict[str, FloatArray]:
    """PyPSA counts times in snapshots. `pmin` is by snapshot, or one row, and in MW."""
    committable = is_committable(generators)
    min_up, min_down, up, down = (
        generators.required(name)[0]
        for name in ("min_up_time", "min_down_time", "up_time_before", "down_time_before")
    )
    for bad, what in (
        (~np.isnan(generators.series("p_set")).all(axis=0), "a p_set"),
        (generators.fixed("p_nom_mod") > 0, "a p_nom_mod"),
        (np.isinf(generators.fixed("p_nom")), "an infinite p_nom"),
        (
            (np.maximum(min_up, min_down) > 1) & (np.ptp(hours) > 0),
            "a min_up_time or min_down_time over snapshots of several lengths",
        ),
    ):
        what = f"is committable and has {what}, which edpfast does not model."
        generators.refuse(committable & bad, what)
    generators.refuse(
        committable & (up > 0) & (down > 0) & (down < min_down),
        "was both on and off before the first snapshot. Set its up_time_before, which is 1 by "
        "default, or its down_time_before to 0.",
    )
    off = np.where(down > 0, down, np.maximum(min_down, 1))  # without any, it may start at once
    columns = {
        "min_up": np.where(min_up > 1, min_up * hours[0], np.nan),
        "min_down": np.where(min_down > 1, min_down * hours[0], np.nan),
        "start_cost": generators.required("start_up_cost")[0],
        "stop_cost": generators.required("shut_down_cost")[0],
        "hours_on": np.where(up > 0, up, -off) * hours[0],
        "start_ramp": _cap(generators, pmin, "up", "start_up"),
        "stop_ramp": _cap(generators, pmin, "down", "shut_down"),
    }
    columns = {name: np.where(committable, values, np.nan) for name, values in columns.items()}
    return columns | {"committable": committable.astype(float)}


def _cap(generators: Component, pmin: FloatArray, direction: str, event: str) -> FloatArray:
    """The most MW in a start or before a stop. With either limit given, the other is 1 pu.

    PyPSA's one row for both also holds the output at the opposite event to cap − ramp or more.
    """
    ramp, cap = (generators.fixed(f"ramp_limit_{name}") for name in (direction, event))
    limited = is_committable(generators) & ~(np.isnan(ramp) & np.isnan(cap))
    sign = generators.fixed("sign")
    nominal = np.where(limited, generators.fixed("p_nom") * sign, np.nan)
    ramp, cap = (np.nan_to_num(pu, nan=1.0) * nominal for pu in (ramp, cap))
    generators.refuse(
        limited & ((sign < 0) | (pmin < 0).any(axis=0)),
        "is committable with a ramp limit and may take power, which edpfast does not model.",
    )
    opposite = "stop only from" if direction == "up" else "start only to"
    generators.refuse(
        cap - ramp > pmin.min(axis=0) + 1e-9 * nominal,
        f"has a ramp_limit_{event}, which is 1 if unset, above its p_min_pu plus its "
        f"ramp_limit_{direction}. PyPSA then lets it {opposite} an output above its minimum, "
        f"which edpfast does not model. Lower its ramp_limit_{event} to that sum.",
    )
    return np.asarray(cap)
