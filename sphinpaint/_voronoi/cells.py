"""Each pixel's nearest known pixel."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import read_lone_mask
from .._inputs.grid import Grid
from .._native.builds import load_build
from .._types import Array, Mask

if TYPE_CHECKING:
    from .distance import Distance


class Voronoi(NamedTuple):
    """The Voronoi cells of the known pixels, which are numbered in raster order."""

    labels: Array
    """For each pixel, the number of the nearest known pixel."""
    distances: Array
    """For each pixel, the Euclidean distance to that one."""
    areas: Array
    """For each known pixel, the number of pixels in its cell, itself included."""


def voronoi(
    mask: ArrayLike, *, spacing: ArrayLike | None = None, workers: int | None = None
) -> Voronoi:
    """Assign each pixel to the nearest known pixel, by an exact distance transform.

    A tie goes to the known pixel that comes first in raster order.

    Parameters
    ----------
    mask : (N,), (M, N) or (P, M, N) array_like
        Nonzero is missing.
    spacing : float or sequence of float, optional
        The pixel's size along each axis.
    workers : int, optional
        Threads, as in `inpaint_sph`.

    Returns
    -------
    labels : ndarray of int32
        ``image[mask == 0][labels]`` is the nearest-neighbour fill.
    distances : ndarray of float64
        In the units of `spacing`.
    areas : (K,) ndarray of int32
        The number of pixels in the cell of each of the K known pixels.

    Examples
    --------
    >>> from sphinpaint import voronoi
    >>> cells = voronoi([[0, 1, 1, 1, 0]])
    >>> cells.labels.tolist(), cells.areas.tolist()
    ([[0, 0, 0, 1, 1]], [3, 2])
    """
    missing, grid = read_lone_mask(mask, spacing, workers)
    nearest = np.arange(missing.size, dtype=np.int32).reshape(missing.shape)
    distances = np.zeros(missing.shape)
    areas = np.zeros(missing.shape, np.int32)
    if missing.size:
        _transform(missing, grid, math.inf, labels=nearest, distances=distances, areas=areas)
    distances *= grid.unit
    return Voronoi(sample_numbers(missing)[nearest], distances, areas[~missing] + 1)


def sample_numbers(missing: Mask) -> Array:
    """By flat index, the number of each known pixel in raster order."""
    return np.cumsum(~missing, dtype=np.int32) - 1


def assign_cells(missing: Mask, grid: Grid, limit: float) -> tuple[Array, Mask | None]:
    """By pixel, how many missing pixels within `limit` are nearest to it; and those, if limited."""
    # As one block, which the allocator keeps for the next call instead of paging it in again.
    areas, scratch = np.zeros((2, *grid.shape), np.int32)
    reached = None if limit == math.inf else np.zeros(grid.shape, bool)
    _transform(missing, grid, limit, scratch, areas=areas, reached=reached)
    return areas, reached


def within_reach(missing: Mask, grid: Grid, limit: float) -> Mask:
    """The missing pixels that have a known pixel within `limit`."""
    reached = np.zeros(grid.shape, bool)
    _transform(missing, grid, limit, reached=reached)
    return reached


def distances_to_known(missing: Mask, grid: Grid) -> Array:
    """In steps of the finest axis."""
    distances = np.zeros(grid.shape)
    _transform(missing, grid, math.inf, distances=distances)
    return distances


def nearest_known(missing: Mask, grid: Grid, limit: float) -> Array:
    """By pixel, the flat index of the nearest known one within `limit`; or else its own."""
    labels = np.arange(missing.size, dtype=np.int32).reshape(grid.shape)
    _transform(missing, grid, limit, labels=labels)
    return labels


def _transform(
    missing: Mask, grid: Grid, limit: float, scratch: Array | None = None, **outputs: Array | None
) -> None:
    if scratch is None:
        scratch = np.empty(grid.shape, np.int32)
    # The margin keeps a pixel at exactly the limit inside, whatever the rounding of the spacing.
    limit *= 1 + 1e-12
    build: Distance = load_build(__package__, "distance", 3, np.float32)
    build.transform(
        missing.reshape(grid.shape), scratch, grid.spacing, limit, grid.threads, **outputs
    )
