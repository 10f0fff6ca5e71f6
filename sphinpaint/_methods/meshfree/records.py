"""The layouts that Python shares with balls.pxd and systems.pyx."""

from __future__ import annotations

import numpy as np

from ..._types import Array

SAMPLES, PROBED = 48, 32
POINT = np.dtype([("at", float, 3), ("spacing", float), ("number", np.intp)], align=True)
BALL = np.dtype([
    ("centre", float, 3), ("radius", float), ("reach", float), ("level", np.intc),
    ("residue", np.intc), ("samples", np.intc, SAMPLES),
])  # fmt: skip
MODEL = np.dtype([("metric", float, (3, 3)), ("smoothing_radius", float), ("nugget", float)])


def as_points(positions: Array) -> Array:
    """Make records of positions, which are by coordinate and point."""
    points = np.zeros(positions.shape[1], POINT)
    for axis, coordinate in enumerate(positions, 3 - len(positions)):
        points["at"][:, axis] = coordinate
    points["number"] = np.arange(len(points))
    return points
