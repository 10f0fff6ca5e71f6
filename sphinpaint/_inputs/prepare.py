"""From the arrays and axes of any call to one `Problem`, and from its result back again."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._conventions.places import Globe
from .._conventions.variable import Variable
from .._types import Array, Mask, Shape
from . import arrays
from .axes import Axes
from .containers import nan_for_masked
from .grid import Grid, check_pixel_count, checked_spacing
from .labels import matched
from .lazy import broadcast, is_dask_array, is_lazy, mapped
from .problem import Problem
from .windowed import Windowed


class Geometry(NamedTuple):
    """Where the pixels lie. Lists follow the order in which the axes are named."""

    spacing: Any = None
    counted_steps: list[float] | None = None  # in which a further limit is measured
    ranks: Array | None = None  # if `spacing` holds the distinct coordinates of a series, sorted
    places: Array | None = None  # by coordinate and pixel
    globe: Globe | None = None


class Restore(NamedTuple):
    """How a result gets the axes, and the chunks or the order, that the caller expects."""

    axes: Axes
    image: Any

    def __call__(self, result: Any) -> Any:
        result = self.axes.restored(result)
        if is_dask_array(self.image):
            return result.rechunk(self.image.chunks)
        if is_lazy(result) or result.flags.c_contiguous:
            return result
        return result.copy(order="C")


def prepare(
    image: Variable,
    beside: dict[str, Variable],
    layout: Axes,
    *,
    order: Any = None,
    geometry: Geometry,
    wrap_axes: Any = None,
    workers: int | None = None,
) -> tuple[Problem, Restore]:
    """Check an image against the arrays beside it and the other arguments, and arrange them all."""
    if not is_lazy(image.values):
        check_pixel_count("image", layout.spatial_shape)
    grid = _grid(layout, geometry, wrap_axes, workers)
    arrays.read_order(order, layout.spatial_shape)
    _check_reference(beside.get("reference"), is_mixed=isinstance(order, str))
    arranged, read, extras = layout.arranged(image.values), _reader_like(image.values), {}
    for name, other in beside.items():
        array = read(name, matched(name, other, image, layout.channel, layout.is_stack))
        extras[name] = _arranged_beside(name, array, layout, arranged.shape)
    return Problem(arranged, extras.pop("mask", None), extras, grid), Restore(layout, image.values)


def _reader_like(values: Any) -> Callable[[str, Any], Any]:
    """Return the function that checks an argument, and makes it the same kind of array as these."""
    if isinstance(values, Windowed):
        return arrays.windowed_array
    return arrays.lazy_array if is_dask_array(values) else arrays.eager_array


def _lattice(layout: Axes, spacing: Any, workers: int | None) -> Grid:
    shape = layout.spatial_shape
    if spacing is None:
        return Grid.checked(shape, None, workers)
    steps = checked_spacing(spacing, len(shape))  # in the order in which `axes` names them
    return Grid.checked(shape, [steps[layout.named.index(a)] for a in layout.spatial], workers)


def _grid(layout: Axes, geometry: Geometry, wrap_axes: Any, workers: int | None) -> Grid:
    shape, spacing, first = layout.spatial_shape, geometry.spacing, 3 - len(layout.long)
    if geometry.ranks is not None:
        grid = Grid.of_coordinates(spacing, workers) if len(spacing) > 1 else Grid((1, 1, 1))
        grid = replace(grid, shape=(1, 1, *shape), ranks=geometry.ranks)
    elif len(shape) == 1 and shape[0] > 1 and np.shape(spacing) == shape:
        grid = Grid.of_coordinates(spacing, workers)
    else:
        grid = _lattice(layout, spacing, workers)
    if geometry.counted_steps:
        counted = _lattice(layout, geometry.counted_steps, None)
        grid = replace(grid, counted_steps=tuple(counted.unit * step for step in counted.spacing))
    if geometry.places is not None:
        return replace(grid, places=geometry.places)
    if globe := geometry.globe:
        y, x = (first + layout.long.index(a) for a in (globe.latitude_axis, globe.longitude_axis))
        grid = replace(grid, globe=globe._replace(latitude_axis=y, longitude_axis=x))
    if wrapped := layout.wrapped(wrap_axes):
        if not grid.is_lattice:
            raise ValueError(
                "spacing holds uneven coordinates, which do not say how far the ends of a wrapped "
                "axis lie apart; drop wrap_axes, or repeat the series before and after itself"
            )
        return replace(grid, wrapped=tuple(first + layout.long.index(axis) for axis in wrapped))
    return grid


def _check_reference(reference: Any, is_mixed: bool) -> None:
    if is_mixed and reference is None:
        raise ValueError("order='mixed' needs the ground truth; pass it as reference")
    if reference is not None and not is_mixed:
        raise ValueError(
            "reference is used only by order='mixed'; pass that order, or drop reference"
        )


def _arranged_beside(name: str, array: Any, layout: Axes, shape: Shape) -> Any:
    """Arrange an array that goes with the image, whose own arrangement has this shape."""
    if name == "order" and array.dtype != bool:
        arrays.check_order_map(array, layout.spatial_shape)
    if name in ("mask", "region", "if_missing") and array.dtype != bool:
        array = mapped(_is_nonzero, [array], bool)
    if layout.is_stack:
        array = _unmasked(array)
    for reading in layout.readings(array, may_end_in_channels=name == "guide"):
        if _fits(name, array.shape, reading.shape, layout, shape):
            return broadcast(reading, (*shape[:-1], reading.shape[-1]))
    raise ValueError(
        f"{name} has shape {array.shape} and image has shape {layout.shape}; "
        + _remedy(name, array.shape, layout)
    )


def _is_nonzero(array: Array) -> Mask:
    return array != 0


def _fits(name: str, given: Shape, arranged: Shape, layout: Axes, shape: Shape) -> bool:
    channels = {"order": (1,), "reference": (shape[-1],)}.get(name, (1, shape[-1]))
    if name == "guide":  # it has channels of its own, and must span the frame
        has_channels = arranged[-1] > 0 and arranged[-4:-1] == shape[-4:-1]
    else:
        has_channels = arranged[-1] in channels
    if layout.is_stack:
        sizes = zip(arranged[:-1], shape[:-1], strict=True)
        return has_channels and all(size in (1, full) for size, full in sizes)
    if name == "guide":
        return has_channels and layout.spatial_shape in (given, given[:-1])
    shared = tuple(1 if axis == layout.channel else size for axis, size in enumerate(layout.shape))
    return has_channels and given in (layout.spatial_shape, layout.shape, shared)


def _remedy(name: str, given: Shape, layout: Axes) -> str:
    image, spatial = layout.shape, layout.spatial_shape
    if layout.is_stack:
        return f"it must broadcast to that with as many axes, or have a frame's shape, {spatial}"
    if name == "guide":
        return f"it must have shape {spatial}, with or without a last axis of channels"
    if name != "mask":
        return f"it must have shape {image if name == 'reference' else spatial}"
    for axis in reversed(range(len(image)) if given else ()):
        if given == image[:axis] + image[axis + 1 :]:
            number = -1 if axis == len(image) - 1 else axis
            return f"it fits one channel, so pass channel_axis={number}"
    return f"it must have shape {spatial}" + (f" or {image}" if spatial != image else "")


def _unmasked(array: Any) -> Any:
    """Put NaNs in place of an array's mask, which broadcasting would drop."""
    if not arrays.carries_mask(array):
        return array
    floats = array.astype(np.result_type(array.dtype, np.float32))
    return mapped(nan_for_masked, [floats], floats.dtype)
