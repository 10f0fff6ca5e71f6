"""Averaging points before a surface is fitted: on a grid that is coarser, and along contours."""

from __future__ import annotations

import math

import numpy as np

from ..._inputs.places import Lattice
from ..._inputs.points import middles_and_spans
from ..._types import Array

_GRAIN = 2.0**-24  # of the points' extent; positions that differ by less are the same
_BLOCK = 4  # cells along each side of the blocks in which the points' density is judged
_FARTHEST_CELL = 2.0**52
_POINTS_PER_HEIGHT, _ALIKE, _CHECKED = 8, 0.8, 2000
_CONTOUR_CELL = 4  # in distances between the points of a contour


def averaged_in_cells(positions: Array, columns: Array, lattice: Lattice) -> tuple[Array, Array]:
    """Where the points are denser than a grid's nodes, replace those of each cell by their mean.

    Both arrays have a row for each coordinate or quantity. The cells go on beyond the grid.
    """
    with np.errstate(over="ignore"):
        cells = positions / np.reshape(lattice.steps, (-1, 1))
    phases = np.divide(lattice.origins, lattice.steps)
    cells -= (phases - np.rint(phases))[:, None]
    np.rint(cells, out=cells)
    if max(cells.max(), -cells.min()) > _FARTHEST_CELL:
        return positions, columns
    whole = cells.astype(np.int64)
    del cells
    blocks = _numbered(whole // _BLOCK)
    if np.bincount(blocks).max() <= (nodes := _BLOCK ** len(positions)):
        return positions, columns
    weights = _shares_of_repeats(positions)
    is_dense = (np.bincount(blocks, weights) > nodes + 0.5)[blocks]
    if not is_dense.any():
        return positions, columns
    groups = _numbered(whole)
    del whole, blocks
    sparse = np.flatnonzero(~is_dense)
    groups[sparse] = groups.max() + 1 + np.arange(len(sparse))
    return _means(groups, weights, positions, columns)


def sorted_with_subset(positions: Array, most: int) -> tuple[Array, Array]:
    """Number the points by their places, and choose at most so many that lie evenly among them."""
    order = np.lexsort(positions)
    return order, order[:: math.ceil(len(order) / most)]


def thinned_contours(positions: Array, columns: Array) -> tuple[Array, Array] | None:
    """If the points are digitised contours, replace short runs of them by their mean position.

    Such points share one height but lie a little off its line, so kriging would see terraces.
    Return None for other points.
    """
    values = columns[0]
    heights = np.unique(values)
    if len(positions) != 2 or not 3 <= len(heights) <= len(values) / _POINTS_PER_HEIGHT:
        return None
    from scipy.spatial import KDTree  # slow to load

    order, checked = sorted_with_subset(positions, _CHECKED)
    search = KDTree(positions.T[order], balanced_tree=False)
    distances, near = search.query(positions.T[checked], [2, 3, 9])
    step, _, far = np.median(distances, axis=0)
    is_alike = (values[order[near[:, :2]]] == values[checked, None]).all(axis=1)
    # Eight neighbours lie within two steps in an area, but not along a line.
    if is_alike.mean() < _ALIKE or not 0 < 2.1 * step < far:
        return None
    side = 2.0 ** round(math.log2(_CONTOUR_CELL * step))
    cells = np.vstack([np.floor(positions / side + 0.01), np.searchsorted(heights, values)])
    groups = _numbered(cells.clip(-_FARTHEST_CELL, _FARTHEST_CELL).astype(np.int64))
    return _means(groups, _shares_of_repeats(positions), positions, columns)


def _numbered(cells: Array) -> Array:
    """Give each distinct column of integers a number, which is at most a few times their count."""
    numbers, count = np.zeros(cells.shape[1], np.int64), 1
    for row in cells:
        if (size := int(row.max() - row.min()) + 1) > len(row):
            row, size = np.unique(row, return_inverse=True)[1], len(row)
        numbers *= size
        numbers += row - row.min()
        if (count := count * size) > 4 * len(row):
            numbers, count = np.unique(numbers, return_inverse=True)[1], len(row)
    return numbers


def _means(groups: Array, weights: Array, positions: Array, columns: Array) -> tuple[Array, Array]:
    totals = np.bincount(groups, weights)
    weights /= totals[groups]
    means = np.array([np.bincount(groups, weights * row) for row in (*positions, *columns)])
    means = means[:, totals > 0]
    return means[: len(positions)], means[len(positions) :]


def _repeats(positions: Array) -> tuple[Array, Array] | None:
    """Return each distinct position's first point, and each point's position, if any repeat."""
    hashes = np.zeros(positions.shape[1], np.uint64)
    for row in positions:
        hashes ^= (row + 0.0).view(np.uint64)
        hashes *= np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(32)
    if np.diff(np.sort(hashes)).all():  # far quicker than finding which are alike
        return None
    return np.unique(hashes, return_index=True, return_inverse=True)[1:]


def first_of_each(positions: Array) -> Array | slice:
    """Index one point at each distinct position."""
    return repeats[0] if (repeats := _repeats(positions)) else slice(None)


def with_exact_repeats(positions: Array) -> Array:
    """Give the points whose positions differ only by rounding the same position."""
    spans = middles_and_spans(positions)[1]
    grains = np.ldexp(_GRAIN, np.frexp(spans)[1])[:, None]
    if (repeats := _repeats(np.rint(positions / grains + 0.3))) is None:
        return positions
    lowest = np.full((len(positions), len(repeats[0])), np.inf)
    for row, own in zip(lowest, positions, strict=True):
        np.minimum.at(row, repeats[1], own)
    return lowest[:, repeats[1]]


def _shares_of_repeats(positions: Array) -> Array:
    """Return for each point 1 over the number of points at its position."""
    if (repeats := _repeats(positions)) is None:
        return np.ones(positions.shape[1])
    return np.asarray(1 / np.bincount(repeats[1])[repeats[1]])
