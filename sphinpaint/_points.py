"""`griddata_sph`, the front door for samples that lie off the grid."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._fill.gridding import Particles, gather
from ._fill.solve import fill
from ._inputs.arrays import result_dtype
from ._inputs.grid import Grid
from ._inputs.nodes import Nodes
from ._inputs.options import Options
from ._inputs.points import checked_positions, checked_values
from ._inputs.prepare import prepare
from ._methods.default import DEFAULT
from ._methods.groups import channels_alike, safe_exponent
from ._methods.particles import fill_from_particles
from ._native.builds import team
from ._types import Array


def griddata_sph(
    points: ArrayLike | tuple[ArrayLike, ...],
    values: ArrayLike,
    xi: ArrayLike | tuple[ArrayLike, ...],
    *,
    max_distance: float | None = None,
    clip: bool = False,
    return_std: bool = False,
    workers: int | None = None,
) -> Any:
    """Interpolate scattered measurements onto an evenly spaced grid, by local kriging.

    Parameters
    ----------
    points : array_like of shape (n, ndim), or tuple of ndim arrays of shape (n,)
        The positions of the measurements, in one to three dimensions. All coordinates must be in
        the same unit.
    values : array_like of shape (n,) or (n, channels)
        The measurements. Those that are NaN, infinite or masked are skipped, and those at the
        same position are averaged.
    xi : tuple of ndim arrays, or array_like
        The grid's nodes, as `numpy.mgrid`, `numpy.ogrid` or `numpy.meshgrid` gives them, with the
        coordinates in the same order as in `points`. Each may ascend or descend, in even steps.
    max_distance : float, optional
        Nodes farther than this from every point become NaN. It is in the points' unit. By default
        every node gets a value, even beyond the outermost points.
    clip : bool, optional
        Clip each channel to the range of its values.
    return_std : bool, optional
        Also return the standard deviation of each node's error.
    workers : int, optional
        The number of threads, as in `inpaint_sph`. The result does not depend on it.

    Returns
    -------
    gridded : ndarray
        The values at the nodes. It has the shape of the grid, and then the channels if `values`
        has any. It is float32 for float16 and float32 values, and float64 otherwise.
    std : ndarray
        Only with `return_std`. It has the shape, dtype and unit of `gridded`.

    See Also
    --------
    inpaint_sph : The same method for samples that lie on the grid.
    scipy.interpolate.griddata : Interpolation on triangles, which takes any `xi`.

    Notes
    -----
    The points that are nearest to the same node are merged into one, at their mean position, so
    detail finer than the grid is averaged. Points outside the grid are used within a margin of
    about eight times the typical distance between points. Around a large grid, that margin is at
    most half of its side, or a third in a volume. If every point lies on a node, the result is that
    of `inpaint_sph`.

    Examples
    --------
    >>> import numpy as np
    >>> from sphinpaint import griddata_sph
    >>> points = np.random.default_rng(0).uniform(0, 10, (500, 2))
    >>> y, x = np.mgrid[0:10:41j, 0:10:41j]
    >>> gridded = griddata_sph(points, np.sin(points[:, 0]), (y, x))
    >>> gridded.shape, bool(np.abs(gridded - np.sin(y)).mean() < 0.01)
    ((41, 41), True)
    """
    positions = checked_positions(points)
    given = checked_values(values, positions.shape[1])
    nodes = Nodes.checked(xi, len(positions))
    options = Options.checked(max_distance=max_distance, clip=False)
    kinds = [options, replace(options, finds_std=True)] if return_std else [options]
    columns = given.reshape(len(given), math.prod(given.shape[1:]))
    results = [np.empty((*nodes.sizes, columns.shape[1])) for _ in kinds]

    for channels in channels_alike(~np.isfinite(columns)):
        is_known = np.isfinite(columns[:, channels[0]])
        if not is_known.any():
            where = f" in channel {channels[0]}" if given.ndim > 1 else ""
            raise ValueError(f"values has no finite number{where}, so there is nothing to grid")
        used = slice(None) if is_known.all() else is_known
        known = columns[used][:, channels].astype(np.float64, copy=False)
        found = _gridded(positions[:, used], known, nodes, kinds, workers)
        if clip:
            found[0] = found[0].clip(known.min(axis=0), known.max(axis=0))
        for result, part in zip(results, found, strict=True):
            result[..., channels] = part

    shape, dtype = (*nodes.shape, *given.shape[1:]), result_dtype(given.dtype)
    arrays = [np.ascontiguousarray(nodes.as_given(r), dtype).reshape(shape) for r in results]
    return tuple(arrays) if return_std else arrays[0]


def _gridded(
    positions: Array, values: Array, nodes: Nodes, kinds: list[Options], workers: int | None
) -> list[Array]:
    """Grid the points once for each of these options, into an array by node and channel."""
    particles = gather(positions, values, nodes)
    if not particles.offsets.any():
        return [_from_pixels(particles, nodes, options, workers) for options in kinds]
    found = [_from_particles(particles, nodes, options, workers) for options in kinds]
    if kinds[0].max_distance < math.inf:
        is_far = _is_beyond(kinds[0], positions, nodes)
        for array in found:
            array[is_far] = np.nan
    return found


def _from_pixels(
    particles: Particles, nodes: Nodes, options: Options, workers: int | None
) -> Array:
    problem, restore = prepare(
        nodes.as_given(particles.values), spacing=nodes.spacing[nodes.order], channel_axis=-1,
        workers=workers,
    )  # fmt: skip
    options = replace(options, max_distance=options.max_distance / nodes.steps.min())
    return nodes.ascending(restore(fill(problem, DEFAULT, options)))[particles.window]


def _from_particles(
    particles: Particles, nodes: Nodes, options: Options, workers: int | None
) -> Array:
    shape = particles.values.shape
    grid = Grid.checked(shape[:-1], nodes.spacing, workers)
    wanted = np.zeros(shape[:-1], bool)
    wanted[particles.window] = True
    shift = safe_exponent(np.fmax.reduce(np.abs(particles.values), None), np.dtype(np.float64))
    work = np.ldexp(particles.values, shift).reshape(*grid.shape, -1)
    fill_cells = partial(
        fill_from_particles, work, particles.offsets.reshape(*grid.shape, -1),
        wanted.reshape(grid.shape), grid, replace(options, max_distance=math.inf),
    )  # fmt: skip
    team.together(grid.threads, fill_cells)
    return np.ldexp(work.reshape(shape)[particles.window], -shift)


def _is_beyond(options: Options, positions: Array, nodes: Nodes) -> Array:
    """Flag the nodes that have no point within `max_distance`."""
    from scipy.spatial import KDTree  # slow to load

    tree = KDTree(positions.T - nodes.lowest, balanced_tree=False, compact_nodes=False)
    places = np.moveaxis(np.indices(tuple(nodes.sizes)), 0, -1) * nodes.steps
    bound = options.max_distance + nodes.steps.min()
    return tree.query(places, distance_upper_bound=bound)[0] > options.max_distance
