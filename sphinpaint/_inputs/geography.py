"""Where the points and the places lie: on the globe, and near one another."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from .._types import Array
from .places import Places

# The gap between the points and the places may be this many of the points' extents, or of steps.
_EXTENTS, _STEPS = 3, 8


def chord(degrees: float) -> float:
    """Return the straight distance between two unit vectors that are this arc apart."""
    return math.inf if degrees >= 180 else 2 * math.sin(math.radians(degrees) / 2)


def check_on_globe(name: str, coordinates: Sequence[Array]) -> None:
    if len(coordinates) != 2:
        raise ValueError(
            f"geographic=True needs longitude and latitude, but {name} has {len(coordinates)} "
            "coordinates"
        )
    low, high = _bounds(coordinates[1:])
    if (largest := max(-low[0], high[0])) > 90 + 1e-5:
        raise ValueError(
            f"{name} has a latitude {largest:.9g}° from the equator, but the poles are at 90°; "
            "with geographic=True, longitude comes first and latitude second, both in degrees"
        )


def check_near(positions: Array, places: Places, is_geographic: bool) -> None:
    """Refuse points that lie nowhere near the places."""
    ours, theirs = _bounds(list(positions)), _bounds(places.coordinates)
    if len(positions) == 2 and not is_geographic:
        _check_same_turn(ours, theirs)
    extent = np.max(ours[1] - ours[0])
    if np.isinf(theirs).any() or not (extent or places.lattice):
        return
    gaps = np.maximum(ours[0] - theirs[1], theirs[0] - ours[1])
    if is_geographic:  # longitudes may be a turn apart, and all meet at a pole
        apart = abs(math.remainder((ours[:, 0].sum() - theirs[:, 0].sum()) / 2, 360))
        gaps[0] = apart - (np.ptp(ours[:, 0]) + np.ptp(theirs[:, 0])) / 2
        gaps[0] *= math.cos(math.radians(np.abs([ours[:, 1], theirs[:, 1]]).max()))
    step = max(places.lattice.steps) if places.lattice else 0
    if gaps.max() > max(_EXTENTS * extent, np.max(theirs[1] - theirs[0]) + step, _STEPS * step):
        spans = [" by ".join(f"{a:.9g} to {b:.9g}" for a, b in box.T) for box in (ours, theirs)]
        raise ValueError(
            f"no point lies near the grid: points spans {spans[0]}, and xi spans {spans[1]}. Check "
            "that both have their coordinates in the same order and units"
        )


def _check_same_turn(ours: Array, theirs: Array) -> None:
    """Refuse what look like longitudes from 0 to 360 beside longitudes from -180 to 180."""
    for x, y in ((0, 1), (1, 0)):
        if np.abs([ours[:, y], theirs[:, y]]).max() > 90:
            continue
        for (low, high), (west, east) in permutations([ours[:, x], theirs[:, x]]):
            if low >= 0 and 180 < high <= 360 and -180 <= west < high - 360 and east <= 180:
                raise ValueError(
                    f"points and xi seem to count longitude differently, from {low:g} to {high:g} "
                    f"and from {west:g} to {east:g}; pass geographic=True, with longitude first"
                )


def _bounds(coordinates: Sequence[Array]) -> Array:
    """Return the lowest and the highest finite value of each coordinate."""
    bounds = []
    for array in coordinates:
        ends = array.min(initial=np.inf), array.max(initial=-np.inf)
        if not np.isfinite(ends).all():
            finite = array[np.isfinite(array)]
            ends = finite.min(initial=np.inf), finite.max(initial=-np.inf)
        bounds.append(ends)
    return np.array(bounds, float).T
