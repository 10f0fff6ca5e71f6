"""Checks and conversions of the arrays that a caller passes."""

from __future__ import annotations

from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._messages import Argument, Message
from .._types import Array, Mask, Order, Shape
from .containers import nan_for_masked, unwrapped
from .grid import Grid, check_axes, check_pixel_count
from .lazy import is_dask_array, mapped, meta_of
from .options import fixed_order
from .windowed import Windowed


def masked_or_plain(name: str, value: ArrayLike) -> Array:
    """Return an argument as an array, which is masked if the value carries a mask of any kind."""
    try:
        array = unwrapped(value.load() if isinstance(value, Windowed) else value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    check_dtype(name, array.dtype)
    return array


def numeric_array(name: str, value: ArrayLike) -> Array:
    array = masked_or_plain(name, value)
    if type(array) is np.ndarray:
        return array
    if name == "mask" and np.ma.is_masked(array):
        return np.ma.filled(array != 0, True)  # as after `raster == nodata`
    return np.asarray(nan_for_masked(array))


def lazy_array(name: str, value: Any) -> Any:
    """Return an argument as a Dask array. Only an image or a guide keeps its mask."""
    import dask.array as da

    if not isinstance(value, da.Array):
        return da.from_array(eager_array(name, value), asarray=False)
    check_dtype(name, value.dtype)
    if np.isnan(value.size):
        raise ValueError(f"{name} has chunks of unknown size; call its .compute_chunk_sizes()")
    if name == "mask" and carries_mask(value):
        return mapped(partial(numeric_array, name), [value], value.dtype) != 0
    return value


def windowed_array(name: str, value: Any) -> Windowed:
    """Return an argument as a `Windowed` array. Only an image or a guide keeps its mask."""
    return value if isinstance(value, Windowed) else Windowed.of(eager_array(name, value))


def eager_array(name: str, value: ArrayLike) -> Array:
    """Return an argument as an array in memory. Only an image or a guide keeps its mask."""
    return (masked_or_plain if name in ("image", "guide") else numeric_array)(name, value)


def carries_mask(array: Any) -> bool:
    """Tell whether an array, or each chunk of a Dask array, is a masked array."""
    return np.ma.isMaskedArray(meta_of(array) if is_dask_array(array) else array)


def check_dtype(name: str, dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biuf":
        remedy = "; fill the real and imaginary parts as two channels" if dtype.kind == "c" else ""
        raise TypeError(f"{name} must hold real numbers or booleans, got dtype {dtype}{remedy}")


def result_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def nothing_known(channel: int | None = None, can_pass: bool = False) -> ValueError:
    """Return the error for an image, or one channel of it, that has no samples."""
    where = "" if channel is None else f" in channel {channel}"
    parts: list[str | Argument] = [
        f"no pixel is known{where}: each is masked or not finite. A mask is nonzero where "
        "pixels are missing; invert one that marks the known pixels"
    ]
    if can_pass:
        parts += [". To pass an empty frame through, give ", Argument("max_distance", "np.inf")]
    return ValueError(Message(*parts))


def as_mask(array: Array) -> Mask:
    return np.ascontiguousarray(array if array.dtype == bool else array != 0)


def in_any_channel(flags: Mask) -> Mask:
    """Return `any` along the last axis, which NumPy is slow at when that axis is short."""
    if not 0 < flags.shape[-1] <= 8:
        return np.asarray(flags.any(axis=-1))
    return reduce(np.logical_or, np.moveaxis(flags, -1, 0))


def read_lone_mask(
    mask: ArrayLike,
    spacing: ArrayLike | None,
    workers: int | None,
    raise_if_no_samples: bool = True,
) -> tuple[Mask, Grid]:
    """Read a mask that comes without an image."""
    array = numeric_array("mask", mask)
    check_axes("mask", array.shape)
    check_pixel_count("mask", array.shape)
    grid = Grid.checked(array.shape, spacing, workers)
    missing = as_mask(array)
    if raise_if_no_samples and missing.size and missing.all():
        raise nothing_known()
    return missing, grid


def check_order_map(order: Any, shape: Shape) -> None:
    if order.shape != shape or order.dtype != bool:
        got = repr(order.item()) if order.ndim == 0 else f"{order.dtype} of shape {order.shape}"
        raise ValueError(
            f"order must be None, 0, 1, 'mixed' or a boolean map of shape {shape}, got {got}"
        )


def read_order(order: Order, shape: Shape) -> int | str | Mask | None:
    """Check an order, and return it as None, 0, 1, "mixed" or a map."""
    if order is None or (isinstance(order, str) and order == "mixed"):
        return order
    if (number := fixed_order(order)) is not None:
        return number
    order_map = np.asarray(order)
    check_order_map(order_map, shape)
    return order_map


def to_float(image: Array, preserve_range: bool) -> Array:
    """Return a C-ordered copy of an image in floats, converted as scikit-image does."""
    if image.dtype.kind in "iu" and not preserve_range and image.size:
        from skimage.util import img_as_float64  # a tenth of a second, so only on demand

        image = img_as_float64(image.astype(image.dtype.newbyteorder("="), copy=False))
    with np.errstate(invalid="ignore"):  # signalling NaNs under the mask
        return image.astype(result_dtype(image.dtype), order="C")


def hidden_entries(image: ArrayLike) -> Mask | None:
    """Return a masked array's mask, or None for another array."""
    return np.ma.getmaskarray(image) if np.ma.isMaskedArray(image) else None


def nan_or_masked(image: Array) -> Mask:
    """Flag the entries of an image that are NaN or masked."""
    nans = np.isnan(np.asarray(image))
    return nans | np.ma.getmaskarray(image) if np.ma.isMaskedArray(image) else nans


def unbounded(values: Array) -> Array:
    """Return a lowest and a highest value for each channel that clip nothing."""
    return np.repeat(np.array([[-np.inf], [np.inf]], values.dtype), values.shape[-1], axis=1)


def as_float64(floats: Array) -> Array:
    """Convert floats to float64, with no copy if they are that already."""
    with np.errstate(invalid="ignore"):  # signalling NaNs under the mask
        return floats.astype(np.float64, copy=False)


def shores(
    missing: Mask, places: Array, beyond: tuple[float, float], axis: int
) -> tuple[Array, Array]:
    """Return the places of the last sample up to each entry of series, and the first from there on.

    The places ascend along the axis. `beyond` stands for them before and after all the samples.
    """
    before = np.maximum.accumulate(np.where(missing, beyond[0], places), axis)
    after = np.minimum.accumulate(np.flip(np.where(missing, beyond[1], places), axis), axis)
    return before, np.flip(after, axis)
