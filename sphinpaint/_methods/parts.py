"""Frames that ignored pixels cut into parts, such as seas between land.

A part that has samples is filled from its own alone, and any other from all.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._inputs.gaps import Gaps
from .._inputs.grid import Grid
from .._inputs.options import Options
from .._inputs.values import known_range
from .._native.bitmap import Bitmap
from .._types import Array, Mask, Window
from .._voronoi.cells import nearest_points
from .method import Frame, Method
from .orders import FillInOrder

_SMALL_SIDE = 40  # parts within this are kriged together; it is less than any halo
_NEIGHBOURS, _POWER, _NUGGET = 12, 1.5, 0.02  # of that kriging, whose variogram is a power
_PIXELS_AT_ONCE = 2**14
Engine = Callable[[Gaps, Frame, Options], FillInOrder]


class Parts(NamedTuple):
    labels: Array  # 0 for the ignored pixels
    known: Mask
    wanted: Mask
    has_samples: Mask  # by label


def parts_of(gaps: Gaps) -> Parts | None:
    """Find the parts of a frame, if its samples lie in more than one."""
    if (ignored := gaps.ignored_gaps) is None:
        return None
    from scipy import ndimage  # slow to import

    labels, count = ndimage.label((~ignored).unpack())
    if count < 2:
        return None
    known, has_samples = gaps.known.unpack(), np.zeros(count + 1, bool)
    has_samples[labels[known]] = True
    return (
        Parts(labels, known, gaps.wanted.unpack(), has_samples) if has_samples.sum() > 1 else None
    )


def _places_apart(pixels: Mask, parts: Parts, grid: Grid) -> Array:
    """Return where some pixels lie, with a further coordinate that sets the parts far apart."""
    places = np.array(np.nonzero(pixels)) * np.reshape(grid.spacing, (3, 1))
    return np.vstack([places, parts.labels[pixels] * 2 * grid.diagonal])


def keep_labels_within(labels: Array, gaps: Gaps, grid: Grid, max_distance: float) -> None:
    """Give each pixel whose nearest sample lies in another part the nearest of its own."""
    if (parts := parts_of(gaps)) is None:
        return
    own, flat = parts.labels[parts.wanted], labels.reshape(-1)
    strays = np.zeros_like(parts.wanted)
    strays[parts.wanted] = parts.has_samples[own] & (parts.labels.take(labels[parts.wanted]) != own)
    if strays.any():
        points, places = (_places_apart(mask, parts, grid) for mask in (parts.known, strays))
        found, is_near = nearest_points(points, places, max_distance / grid.unit)
        pixels = np.flatnonzero(strays)
        flat[pixels] = np.where(
            is_near, np.flatnonzero(parts.known).take(found, mode="clip"), pixels
        )


def engine_by_parts(
    engine: Engine, method: Method, gaps: Gaps, frame: Frame, options: Options
) -> FillInOrder:
    """Return the function that fills each part of a frame with a method's engine."""
    grid = frame.grid
    if not grid.is_lattice or grid.is_signal or (parts := parts_of(gaps)) is None:
        return engine(gaps, frame, options)
    from scipy import ndimage

    boxes = ndimage.find_objects(parts.labels)
    has_gaps = np.bincount(parts.labels[parts.wanted], minlength=len(boxes) + 1) > 0
    is_small = np.array(
        [False, *(max(s.stop - s.start for s in box) <= _SMALL_SIDE for box in boxes)]
    )
    is_small &= method.kriges and options.order is None and "guide" not in frame.extras
    is_local = options.max_distance < math.inf
    # A part must start where the lattices of the whole do, or a chunk would differ from that.
    periods = [period if is_local else 1 for _, period in method.halos(grid, 1)]

    def fill(image: Array, order: int | None, bounds: Array) -> None:
        if (without := has_gaps & ~parts.has_samples).any():
            wanted = Bitmap.pack(parts.wanted & without[parts.labels])
            engine(gaps._replace(wanted=wanted), frame, options)(image, order, bounds)
        together = has_gaps & parts.has_samples & (is_small if order is None else False)
        for label in np.flatnonzero(has_gaps & parts.has_samples & ~together).tolist():
            spans = zip(boxes[label - 1], periods, strict=True)
            box = tuple(
                slice(span.start // period * period, -(-span.stop // period) * period)
                for span, period in spans
            )
            _fill_part(
                engine, parts, label, box, replace(frame, values=image), order, bounds, options
            )
        if together.any():
            _krige_small_parts(
                parts, together[parts.labels], replace(frame, values=image), bounds, options
            )

    return fill


def _fill_part(
    engine: Engine, parts: Parts, label: int, box: Window, frame: Frame, order: int | None,
    bounds: Array, options: Options,
) -> None:  # fmt: skip
    """Fill one part, in a copy of the box round it from which the other parts are gone."""
    is_own = parts.labels[box] == label
    known, wanted = is_own & parts.known[box], is_own & parts.wanted[box]
    # A grid has its axes of length 1 first.
    grid = Grid.checked(known.shape, frame.grid.spacing, frame.grid.workers)
    grid = replace(grid, unit=grid.unit * frame.grid.unit)
    values = np.where(known[..., None], frame.values[box], np.nan).reshape(*grid.shape, -1)
    extras = {
        name: np.ascontiguousarray(a[box]).reshape(*grid.shape, -1)
        for name, a in frame.extras.items()
        if name == "guide"
    }
    deviations = None if frame.deviations is None else np.zeros_like(values)
    part = Frame(values, wanted.reshape(*grid.shape, 1), None, extras, grid, deviations)
    if np.isfinite(bounds).all() and options.max_distance == math.inf:
        bounds = known_range(values)
    gaps = Gaps(*(Bitmap.pack(mask.reshape(grid.shape)) for mask in (known, wanted)))
    engine(gaps, part, options)(values, order, bounds)
    for result, found in zip(frame.results, part.results, strict=True):
        result[box][wanted] = found.reshape(*known.shape, -1)[wanted]


def _krige_small_parts(
    parts: Parts, is_small: Mask, frame: Frame, bounds: Array, options: Options
) -> None:
    """Fill all the small parts at once, each pixel from the nearest samples of its own part."""
    from scipy.spatial import KDTree

    known, wanted, grid = parts.known & is_small, parts.wanted & is_small, frame.grid
    points, places = (_places_apart(mask, parts, grid).T for mask in (known, wanted))
    search, samples = KDTree(points), frame.values[known].astype(float)
    found = np.empty((2, len(places), samples.shape[1]))
    for start in range(0, len(places), _PIXELS_AT_ONCE):
        some = slice(start, start + _PIXELS_AT_ONCE)
        distances, numbers = search.query(
            places[some], range(1, _NEIGHBOURS + 1), 0, 2, grid.diagonal
        )
        numbers = np.where(np.isfinite(distances), numbers, numbers[:, :1])
        found[:, some] = _kriged(points[numbers, :3], samples[numbers], distances)
        found[:, some][:, distances[:, 0] > options.max_distance / grid.unit * (1 + 1e-9)] = np.nan
    frame.values[wanted] = found[0].clip(*bounds)
    if frame.deviations is not None:
        frame.deviations[wanted] = found[1]


def _kriged(points: Array, samples: Array, distances: Array) -> tuple[Array, Array]:
    """Return the values and the deviations at places, each from its own neighbours.

    An absent neighbour is infinitely far away, and repeats the first.
    """
    is_present, count = np.isfinite(distances), distances.shape[1]
    between = np.linalg.norm(points[:, :, None] - points[:, None], axis=-1) ** _POWER
    system = np.zeros((len(points), count + 1, count + 1))
    system[:, :count, :count] = between * (is_present[:, :, None] & is_present[:, None])
    system[:, range(count), range(count)] = np.where(is_present, -_NUGGET, 1)
    system[:, count, :count] = system[:, :count, count] = is_present
    targets = np.column_stack([np.where(is_present, distances, 0) ** _POWER, np.ones(len(points))])
    weights = np.linalg.solve(system, targets[..., None])[..., 0]
    offsets = samples - samples[:, :1]
    values = samples[:, 0] + np.einsum("pn,pnc->pc", weights[:, :count], offsets)
    # The samples' own differences give the variogram its scale.
    scales = (offsets**2).sum(axis=1) / np.maximum(2 * between[:, 0].sum(axis=1), 1)[:, None]
    deviations = np.sqrt(scales * np.maximum((weights * targets).sum(axis=1), 0)[:, None])
    return values.clip(samples.min(axis=1), samples.max(axis=1)), deviations
