"""Convex costs that touch the true ones from above, for every unit and step."""

from __future__ import annotations

from ..compiling.jit import kernel
from ..model.problem import Vector
from ..nonconvex.segments import Records, Segments, majorant


@kernel
def majorants(costs: Segments, points: Records, curvature: Vector, pairs: Records) -> None:
    """Two segments for each point, which is that of the unit with its number."""
    for unit in range(len(points)):
        majorant(costs, unit, points[unit], curvature[unit], pairs[2 * unit :])
