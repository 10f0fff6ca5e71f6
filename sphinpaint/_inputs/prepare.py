"""From the arrays and axes of any call to one `Problem`, and from its result back again."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._types import Shape
from . import arrays
from .axes import Axes
from .containers import is_table_with_gaps, nan_for_masked
from .grid import Grid, check_pixel_count, checked_spacing
from .labels import matched
from .problem import Problem


class Restore(NamedTuple):
    """How a result gets the axes and the container that the caller expects."""

    axes: Axes
    image: Any

    def __call__(self, result: Any) -> Any:
        result = self.axes.restored(result)
        if arrays.is_dask_array(result):
            return result.rechunk(self.image.chunks)
        if not np.ma.isMaskedArray(self.image):
            result = nan_for_masked(result)
        return result if result.flags.c_contiguous else result.copy(order="C")


def prepare(
    image: Any,
    mask: Any = None,
    *,
    order: Any = None,
    reference: Any = None,
    guide: Any = None,
    spacing: Any = None,
    channel_axis: int | None = None,
    wrap_axes: Any = None,
    axes: Any = None,
    workers: int | None = None,
    blends: bool = True,
) -> tuple[Problem, Restore]:
    """Check these arguments of `inpaint_sph` against one another, and arrange its arrays."""
    read = arrays.lazy_array if arrays.is_dask_array(image) else arrays.eager_array
    values = read("image", image)
    if blends and values.dtype.kind != "f" and is_table_with_gaps(image):
        values = values.astype(float)
    layout = Axes("image", values.shape, channel_axis, axes)
    if not arrays.is_dask_array(values):
        check_pixel_count("image", layout.spatial_shape)
    grid = _grid(layout, spacing, wrap_axes, workers)

    is_map = order is not None and np.ndim(order) > 0
    if not is_map:
        arrays.read_order(order, layout.spatial_shape)
    _check_reference(reference, is_mixed=isinstance(order, str))
    if mask is None:
        _check_mask_can_be_inferred(values)
    given = {"mask": mask, "order": order if is_map else None, "reference": reference}
    arranged, extras = layout.arranged(values), {}
    for name, value in (given | {"guide": guide}).items():
        if value is not None:
            array = read(name, matched(name, value, image, layout.channel, layout.is_stack))
            extras[name] = _arranged_beside(name, array, layout, arranged.shape)
    return Problem(arranged, extras.pop("mask", None), extras, grid), Restore(layout, image)


def _grid(layout: Axes, spacing: Any, wrap_axes: Any, workers: int | None) -> Grid:
    shape = layout.spatial_shape
    if len(shape) == 1 and shape[0] > 1 and np.shape(spacing) == shape:
        grid = Grid.of_coordinates(spacing, workers)
    elif spacing is None:
        grid = Grid.checked(shape, None, workers)
    else:  # the steps follow the order in which `axes` names them
        steps = checked_spacing(spacing, len(shape))
        grid = Grid.checked(shape, [steps[layout.named.index(a)] for a in layout.spatial], workers)
    if wrapped := layout.wrapped(wrap_axes):
        if grid.positions is not None:
            raise ValueError(
                "spacing holds uneven coordinates, which do not say how far the ends of a wrapped "
                "axis lie apart; drop wrap_axes, or repeat the series before and after itself"
            )
        first = 3 - len(layout.long)
        return replace(grid, wrapped=tuple(first + layout.long.index(axis) for axis in wrapped))
    return grid


def _check_mask_can_be_inferred(values: Any) -> None:
    if values.dtype.kind != "f" and not arrays.carries_mask(values):
        raise ValueError(
            f"mask is None, but an image of dtype {values.dtype} has no NaNs to mark what is "
            "missing; pass a mask, such as `image == nodata`"
        )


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
    if name == "mask" and array.dtype != bool:
        array = array != 0
    if layout.is_stack:
        array = _unmasked(array)
    for reading in layout.readings(array, may_end_in_channels=name == "guide"):
        if _fits(name, array.shape, reading.shape, layout, shape):
            wanted = (*shape[:-1], reading.shape[-1])
            return reading if reading.shape == wanted else np.broadcast_to(reading, wanted)
    raise ValueError(
        f"{name} has shape {array.shape} and image has shape {layout.shape}; "
        + _remedy(name, array.shape, layout)
    )


def _fits(name: str, given: Shape, arranged: Shape, layout: Axes, shape: Shape) -> bool:
    channels = {"mask": (1, shape[-1]), "order": (1,), "reference": (shape[-1],)}
    if name == "guide":  # it has channels of its own, and must span the frame
        has_channels = arranged[-1] > 0 and arranged[-4:-1] == shape[-4:-1]
    else:
        has_channels = arranged[-1] in channels[name]
    if layout.is_stack:
        sizes = zip(arranged[:-1], shape[:-1], strict=True)
        return has_channels and all(size in (1, full) for size, full in sizes)
    if name == "guide":
        return has_channels and layout.spatial_shape in (given, given[:-1])
    return has_channels and given in (layout.spatial_shape, layout.shape)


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
    if arrays.is_dask_array(floats):
        return floats.map_blocks(nan_for_masked, meta=np.asarray(floats._meta))
    return nan_for_masked(floats)
