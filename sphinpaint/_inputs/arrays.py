"""Checks and conversions of the arrays that a caller passes."""

from __future__ import annotations

import sys
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array, Mask, Order, Shape
from .advice import warn_of_masked_mask
from .containers import nan_for_masked, unwrapped
from .grid import Grid
from .options import fixed_order, whole_number


def masked_or_plain(name: str, value: ArrayLike) -> Array:
    """A masked array, if the value carries a mask of any kind."""
    try:
        array = unwrapped(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    check_dtype(name, array.dtype)
    return array


def numeric_array(name: str, value: ArrayLike) -> Array:
    array = masked_or_plain(name, value)
    if type(array) is np.ndarray:
        return array
    if name == "mask" and np.ma.is_masked(array):
        warn_of_masked_mask()
        return np.asarray(array)
    return np.asarray(nan_for_masked(array))


def is_dask_array(array: object) -> bool:
    # Whoever holds one has imported Dask already.
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(array, module.Array)


def check_dtype(name: str, dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biuf":
        remedy = "; fill the real and imaginary parts as two channels" if dtype.kind == "c" else ""
        raise TypeError(f"{name} must hold real numbers or booleans, got dtype {dtype}{remedy}")


def result_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def checked_channel_axis(channel_axis: int | None, shape: Shape) -> int | None:
    if channel_axis is None:
        return None
    axis = whole_number("channel_axis", channel_axis, least=-(2**31))
    if not -len(shape) <= axis < len(shape):
        raise ValueError(
            f"channel_axis is {axis}, but the image has shape {shape}; "
            "name one of its axes, or pass None for a grey image"
        )
    return axis % len(shape)


def checked_wrap_axes(wrap_axes: Any, shape: Shape, channel_axis: int | None) -> Shape:
    """Numbered as the array's axes are, in order. The ends of an axis of length 1 meet anyway."""
    if wrap_axes is None:
        return ()
    listed = wrap_axes if np.iterable(wrap_axes) and not isinstance(wrap_axes, str) else [wrap_axes]
    axes = [whole_number("wrap_axes", axis, least=-(2**31)) for axis in listed]
    if not all(-len(shape) <= a < len(shape) and a % len(shape) != channel_axis for a in axes):
        spatial = tuple(axis for axis in range(len(shape)) if axis != channel_axis)
        raise ValueError(
            f"wrap_axes is {wrap_axes!r}, but the spatial axes of shape {shape} are {spatial}; "
            "name some of those"
        )
    return tuple(sorted({axis % len(shape) for axis in axes if shape[axis] > 1}))


def spatial_shape(shape: Shape, channel_axis: int | None) -> Shape:
    return tuple(size for axis, size in enumerate(shape) if axis != channel_axis)


def check_mask_shape(found: Shape, image: Shape, channel_axis: int | None) -> None:
    spatial = spatial_shape(image, channel_axis)
    if found in (spatial, image):
        return
    fits = [axis for axis in range(len(image)) if found == spatial_shape(image, axis)]
    if fits and found:
        axis = -1 if fits[-1] == len(image) - 1 else fits[-1]
        remedy = f"it fits one channel, so pass channel_axis={axis}"
    else:
        remedy = f"it must have shape {spatial}" + (f" or {image}" if spatial != image else "")
    raise ValueError(f"mask has shape {found} and image has shape {image}; {remedy}")


def check_mask_can_be_inferred(dtype: np.dtype[Any], is_masked: bool) -> None:
    if dtype.kind != "f" and not is_masked:
        raise ValueError(
            f"mask is None, but an image of dtype {dtype} has no NaNs to mark what is missing; "
            "pass a mask, such as `image == nodata`"
        )


def nothing_known(where: str = "", can_pass: bool = False) -> ValueError:
    advice = ". To pass an empty frame through, give max_distance=np.inf" if can_pass else ""
    return ValueError(
        f"no pixel is known{where}: each is masked or not finite. A mask is nonzero where "
        f"pixels are missing; invert one that marks the known pixels{advice}"
    )


def as_mask(array: Array) -> Mask:
    return np.ascontiguousarray(array if array.dtype == bool else array != 0)


def in_any_channel(flags: Mask) -> Mask:
    """`any` along the last axis, which NumPy is slow at when that is short."""
    if not 0 < flags.shape[-1] <= 8:
        return np.asarray(flags.any(axis=-1))
    return reduce(np.logical_or, np.moveaxis(flags, -1, 0))


def read_lone_mask(
    mask: ArrayLike, spacing: ArrayLike | None, workers: int | None, must_know: bool = True
) -> tuple[Mask, Grid]:
    """A mask that comes without an image."""
    array = numeric_array("mask", mask)
    grid = Grid.checked("mask", array.shape, spacing, workers)
    missing = as_mask(array)
    if must_know and missing.size and missing.all():
        raise nothing_known()
    return missing, grid


def check_order_map(order: Any, shape: Shape) -> None:
    if order.shape != shape or order.dtype != bool:
        got = repr(order.item()) if order.ndim == 0 else f"{order.dtype} of shape {order.shape}"
        raise ValueError(
            f"order must be None, 0, 1, 'mixed' or a boolean map of shape {shape}, got {got}"
        )


def read_order(order: Order, shape: Shape) -> int | str | Mask | None:
    """None, 0, 1, "mixed", or an order map."""
    if order is None or (isinstance(order, str) and order == "mixed"):
        return order
    if (number := fixed_order(order)) is not None:
        return number
    order_map = np.asarray(order)
    check_order_map(order_map, shape)
    return order_map


def check_reference(reference: Any, mixed: bool, shape: Shape) -> None:
    if mixed and reference is None:
        raise ValueError("order='mixed' needs the ground truth; pass it as reference")
    if reference is not None and not mixed:
        raise ValueError(
            "reference is used only by order='mixed'; pass that order, or drop reference"
        )
    if reference is not None and reference.shape != shape:
        raise ValueError(f"reference has shape {reference.shape}; it must be the image's, {shape}")


def to_float(image: Array, preserve_range: bool) -> Array:
    """A C-ordered copy, converted as scikit-image does."""
    if image.dtype.kind in "iu" and not preserve_range and image.size:
        from skimage.util import img_as_float64  # a tenth of a second, so only on demand

        image = img_as_float64(image.astype(image.dtype.newbyteorder("="), copy=False))
    with np.errstate(invalid="ignore"):  # signalling NaNs under the mask
        return image.astype(result_dtype(image.dtype), order="C")


def hidden_entries(image: ArrayLike) -> Mask | None:
    """A masked array's mask."""
    return np.ma.getmaskarray(image) if np.ma.isMaskedArray(image) else None


def unbounded(stacked: Array) -> Array:
    """A lowest and a highest value for each channel that clip nothing."""
    return np.repeat(np.array([[-np.inf], [np.inf]], stacked.dtype), stacked.shape[3], axis=1)


def as_float64(floats: Array) -> Array:
    """The array itself, if it is float64 already."""
    with np.errstate(invalid="ignore"):  # signalling NaNs under the mask
        return floats.astype(np.float64, copy=False)
