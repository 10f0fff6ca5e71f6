"""Each pixel's nearest known pixel."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import read_lone_mask
from .._inputs.grid import Grid
from .._native.bitmap import Bitmap
from .._native.builds import load_build
from .._types import Array, Mask

if TYPE_CHECKING:
    from .distance import Distance
    from .fast_paths.shallow import Shallow

_SMALL = 64 * 64  # pixels; with fewer, cropping takes longer than it saves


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

    See Also
    --------
    inpaint_sph : With ``method='nearest'``, it copies each known pixel's value over its cell.

    Notes
    -----
    The pixels that are nearest to the same known pixel form its Voronoi cell. The paper's methods
    weigh each known pixel by the area of that cell.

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
    areas = np.empty(missing.shape, np.int32)
    if missing.size:
        _transform(missing, grid, math.inf, labels=nearest, distances=distances, areas=areas)
    distances *= grid.unit
    return Voronoi(sample_numbers(missing)[nearest], distances, areas[~missing] + 1)


def sample_numbers(missing: Mask) -> Array:
    """Return the number of each known pixel in raster order, by flat index."""
    return np.cumsum(~missing, dtype=np.int32) - 1


def assign_cells(
    known: Bitmap, counted: Bitmap, grid: Grid, limit: float
) -> tuple[Array, Bitmap | None]:
    """Count the pixels of `counted` within `limit` in each cell. Also return those, unless all are.

    The counted pixels must be whole gaps.
    """
    if _is_worth_scanning(known, counted, grid):
        areas = np.zeros(grid.shape, np.int32)
        if _load_fast_paths().scan(known, counted, limit, grid.threads, areas=areas):
            return areas, None
    elif known.count + counted.count == known.size and _is_worth_stamping(known, grid):
        areas = np.zeros(grid.shape, np.int32)
        if _load_fast_paths().stamp(known, limit, grid.threads, areas):
            return areas, None
    # No cell reaches past a known pixel, so what lies beyond the gaps' rim does not matter.
    may_crop = counted.size > _SMALL and 0 < counted.count < counted.size / 2
    box = counted.box(margin=1) if may_crop else ()
    missing = np.ascontiguousarray(counted.unpack()[box])
    areas = np.empty(missing.shape, np.int32)
    reached = None if limit == math.inf else np.zeros(missing.shape, bool)
    _transform(missing, grid.resized(missing.shape), limit, areas=areas, reached=reached)
    areas = _uncropped(areas, box, grid)
    return areas, None if reached is None else Bitmap.pack(_uncropped(reached, box, grid))


def within_reach(known: Bitmap, pixels: Bitmap, grid: Grid, limit: float) -> Bitmap:
    """Return those of these missing pixels that have a known one within `limit`."""
    if _is_worth_scanning(known, pixels, grid) and _load_fast_paths().scan(
        known, pixels, limit, grid.threads
    ):
        return pixels
    reached = np.zeros(grid.shape, bool)
    _transform((~known).unpack(), grid, limit, reached=reached)
    return pixels & Bitmap.pack(reached)


def nearest_points(points: Array, places: Array, limit: float) -> tuple[Array, Mask]:
    """Number each place's nearest point, and flag those within a limit. Both are by coordinate."""
    from scipy.spatial import KDTree  # slow to load

    search, limit = (
        KDTree(points.T, balanced_tree=False, compact_nodes=False),
        limit * (1 + 1e-9) + 1e-150,
    )
    distances, numbers = search.query(places.T, distance_upper_bound=limit)
    return numbers, distances < np.inf


def distances_to_known(missing: Mask, grid: Grid) -> Array:
    """Return each pixel's distance to the nearest known one, in steps of the finest axis."""
    distances = np.zeros(grid.shape)
    _transform(missing, grid, math.inf, distances=distances)
    return distances


def nearest_known(known: Bitmap, pixels: Bitmap, grid: Grid, limit: float) -> Array:
    """Return the flat index of the nearest known pixel within `limit`, at these missing pixels.

    A known pixel has its own, and so has one out of reach.
    """
    labels = np.arange(known.size, dtype=np.int32).reshape(grid.shape)
    is_quick = _is_worth_scanning(known, pixels, grid)
    if not (
        is_quick and _load_fast_paths().scan(known, pixels, limit, grid.threads, labels=labels)
    ):
        _transform((~known).unpack(), grid, limit, labels=labels)
    return labels


def _load() -> Distance:
    return load_build(__package__, "distance", 3, np.float32)


def _load_fast_paths() -> Shallow:
    return load_build(f"{__package__}.fast_paths", "shallow", 2, np.float32)


def _is_worth_scanning(known: Bitmap, pixels: Bitmap, grid: Grid) -> bool:
    return _is_square_image(grid) and pixels.count <= known.count / 4


def _is_worth_stamping(known: Bitmap, grid: Grid) -> bool:
    return _is_square_image(grid) and 0.02 < known.count / known.size < 0.2


def _is_square_image(grid: Grid) -> bool:
    return grid.shape[0] == 1 and max(grid.spacing) == 1


def _uncropped(part: Array, box: tuple[slice, ...], grid: Grid) -> Array:
    if part.shape == grid.shape:
        return part
    whole = np.zeros(grid.shape, part.dtype)
    whole[box] = part
    return whole


def _transform(missing: Mask, grid: Grid, limit: float, **outputs: Array | None) -> None:
    scratch = np.empty(grid.shape, np.int32)
    # The margin keeps a pixel at exactly the limit inside, whatever the rounding of the spacing.
    limit *= 1 + 1e-12
    _load().transform(
        missing.reshape(grid.shape), scratch, grid.spacing, limit, grid.threads, **outputs
    )
