"""`griddata_sph`, the front door for samples that lie off the grid."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._conventions.places import on_sphere
from ._inputs import geography
from ._inputs.arrays import result_dtype, unbounded
from ._inputs.grid import whole_number
from ._inputs.options import Options
from ._inputs.places import Places
from ._inputs.points import (
    are_placed,
    by_names,
    checked_covariates,
    checked_positions,
    checked_values,
)
from ._inputs.values import known_range, loose_range
from ._methods.groups import channels_alike
from ._methods.meshfree.fitting import fitted
from ._methods.meshfree.merging import first_of_each, with_exact_repeats
from ._types import Array
from ._voronoi.cells import nearest_points


def griddata_sph(
    points: ArrayLike | tuple[ArrayLike, ...],
    values: ArrayLike,
    xi: ArrayLike | tuple[ArrayLike, ...],
    *,
    max_distance: float | None = None,
    clip: bool | None = None,
    return_std: bool = False,
    workers: int | None = None,
    covariates: tuple[ArrayLike, ArrayLike] | None = None,
    geographic: bool = False,
    rescale: bool | None = None,
) -> Any:
    """Interpolate scattered measurements at any places, by local kriging.

    Parameters
    ----------
    points : array_like of shape (n, ndim), or tuple of ndim arrays of shape (n,)
        The positions of the measurements, in one to three dimensions.
    values : array_like of shape (n, ...)
        The measurements, with any further axes as channels. One is skipped if it, its position or
        one of its covariates is NaN, infinite or masked. Those at the same position are averaged.
        A channel without any gives NaNs.
    xi : tuple of ndim arrays, or array_like of shape (..., ndim)
        The places at which to interpolate, with the coordinates in the same order as in `points`.
        A tuple's arrays are broadcast together. The array that `numpy.mgrid` gives works too.
        Labelled arrays are matched by the names of their dimensions.
    max_distance : float, optional
        Places farther than this from every point become NaN. It is in the points' unit. By default
        every place gets a value, even beyond the outermost points. If it is given, even as
        ``np.inf``, a call without measurements gives NaNs instead of an error.
    clip : bool, optional
        Clip each channel to the range of its values. By default a peak may rise beyond that, but
        not beyond an extreme that many values lie on. Without covariates, a sign that all the
        values share is kept too.
    return_std : bool, optional
        Also return the standard deviation of the error at each place.
    workers : int, optional
        The number of threads, as in `inpaint_sph`. The result does not depend on it.
    covariates : pair of array_like, optional
        Something that the values follow and that is known everywhere, such as elevation. The first
        array has it at the points, and the second at the places. Both may have a last axis of
        several covariates. Where one is NaN at a place, so is the result.
    geographic : bool, optional
        Take the coordinates as longitude and latitude in degrees, in that order, and measure
        distances on a sphere. `max_distance` is then in degrees of arc.
    rescale : bool, optional
        Learn a scale for each coordinate from the data. By default that is done if their units
        plainly differ, or the data lies in layers.

    Returns
    -------
    gridded : ndarray
        The values at the places. It has their shape, and then the channels if `values` has any. It
        is float32 for float16 and float32 values, and float64 otherwise.
    std : ndarray
        Only with `return_std`. It has the shape, dtype and unit of `gridded`.

    See Also
    --------
    inpaint_sph : With ``method="meshfree"``, the same for the known pixels of an image.
    scipy.interpolate.griddata : The function whose first three arguments this one takes.

    Notes
    -----
    The result is one smooth function of position, which does not depend on the other places that
    you ask for. There is one exception. Where the points are denser than the nodes of an evenly
    spaced grid, those that are nearest to the same node are averaged first. That needs a grid of at
    least 64 nodes, and 8 along each coordinate.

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
    points, values, xi, covariates = by_names(points, values, xi, covariates)
    if np.iscomplexobj(values):
        parts = griddata_sph(
            points, np.ma.stack([np.real(values), np.imag(values)], -1), xi,
            max_distance=max_distance, clip=clip, return_std=return_std, workers=workers,
            covariates=covariates, geographic=geographic, rescale=rescale,
        )  # fmt: skip
        joined = (parts[0] if return_std else parts) @ np.array([1, 1j], np.complex64)
        return (joined, np.linalg.norm(parts[1], axis=-1)) if return_std else joined
    positions = checked_positions(points)
    given = checked_values(values, positions.shape[1])
    places = Places.checked(xi, len(positions))
    at_points, at_places = checked_covariates(covariates, len(given), places.shape)
    reach = Options.checked(max_distance=max_distance).max_distance
    workers = None if workers is None else whole_number("workers", workers)
    if geographic:
        if rescale:
            raise ValueError("geographic and rescale exclude each other; pass only one of them")
        geography.check_on_globe("points", list(positions))
        geography.check_on_globe("xi", places.coordinates)
        places, reach = replace(places, embed=on_sphere), geography.chord(reach)
    channels = given.reshape(len(given), math.prod(given.shape[1:])).T
    is_usable = _usable(positions, channels, at_points, can_be_empty=max_distance is not None)
    if (is_used := np.asarray(is_usable.any(axis=0))).any():
        geography.check_near(_chosen(positions, is_used), places, geographic)

    dtype = result_dtype(given.dtype)
    largest = np.finfo(dtype).max
    results = [np.empty((places.size, len(channels)), dtype) for _ in range(1 + return_std)]
    for group in channels_alike(~is_usable.T):
        if not is_usable[group[0]].any():
            for result in results:
                result[:, group] = np.nan
            continue
        at, known, helpers = (
            _chosen(rows, is_usable[group[0]]) for rows in (positions, channels[group], at_points)
        )
        at = with_exact_repeats(at)
        surfaces = fitted(
            at, known, helpers if len(helpers) else None, lattice=places.lattice,
            embed=places.embed, rescale=not geographic and rescale, workers=workers,
        )  # fmt: skip
        far = _beyond(reach, at, places)
        bounds = _bounds(known.T, clip, keeps_sign=not at_places).clip(-largest, largest)
        for numbers, surface in surfaces:
            found = surface.at(places, at_places, return_std)
            found[0].clip(*bounds[:, numbers, None], out=found[0])
            found[..., far] = np.nan
            for result, rows in zip(results, found, strict=True):
                with np.errstate(over="ignore"):
                    result[:, np.take(group, numbers)] = rows.T

    arrays = [result.reshape((*places.shape, *given.shape[1:])) for result in results]
    return tuple(arrays) if return_std else arrays[0]


def _usable(positions: Array, channels: Array, covariates: Array, can_be_empty: bool) -> Array:
    """Flag the measurements that count, by channel and point."""
    is_usable = np.isfinite(channels)
    if channels.shape[0] and not (can_be_empty or is_usable.any()):
        raise ValueError(
            "values has no finite number, so there is nothing to grid; to get NaNs instead, pass "
            "max_distance=np.inf"
        )
    is_known = {"position": are_placed(positions), "covariate": np.isfinite(covariates).all(axis=0)}
    for what, flags in is_known.items():
        is_usable &= flags
        if channels.shape[0] and not (can_be_empty or is_usable.any()):
            raise ValueError(f"each point that has a value has a NaN or infinite {what}")
    return is_usable


def _bounds(samples: Array, clip: bool | None, keeps_sign: bool) -> Array:
    """Return the lowest and the highest value that each column's surface may have."""
    if clip is None:
        return loose_range(samples, keeps_sign).astype(float)
    return (known_range(samples, (0,)) if clip else unbounded(samples)).astype(float)


def _chosen(rows: Array, is_chosen: Array) -> Array:
    return rows if is_chosen.all() else rows[:, is_chosen]


def _beyond(reach: float, positions: Array, places: Places) -> Array:
    """List the flat indices of the places that have no point within this distance."""
    if reach == math.inf:
        return np.empty(0, int)
    finite = places.finite()
    distinct = positions[:, first_of_each(positions)]  # a tree is slow among repeats
    return finite[~nearest_points(places.embed(distinct), places.positions(finite), reach)[1]]
