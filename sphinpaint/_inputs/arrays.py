"""The input rules: from whatever a caller passes to plain arrays, and back."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._grid import Grid
from ._options import fixed_order, whole_number
from ._types import Array, Mask, Order, Shape


def numeric_array(name: str, value: ArrayLike) -> Array:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    check_dtype(name, array.dtype)
    return array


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


def warn_if_shrunk(dtype: np.dtype[Any], preserve_range: bool, stacklevel: int) -> None:
    if dtype.kind in "iu" and dtype.itemsize > 2 and not preserve_range:
        warnings.warn(
            f"an image of dtype {dtype} is divided by {np.iinfo(dtype).max}, as img_as_float "
            "does; pass preserve_range=True to keep its values",
            stacklevel=stacklevel + 1,
        )


def nothing_known(where: str = "") -> ValueError:
    return ValueError(
        f"no pixel is known{where}: each is masked or not finite. A mask is nonzero where "
        "pixels are missing; invert one that marks the known pixels"
    )


def _as_mask(array: Array) -> Mask:
    return np.ascontiguousarray(array if array.dtype == bool else array != 0)


def read_lone_mask(
    mask: ArrayLike, spacing: ArrayLike | None, workers: int | None, must_know: bool = True
) -> tuple[Mask, Grid]:
    """A mask that comes without an image."""
    array = numeric_array("mask", mask)
    grid = Grid.checked("mask", array.shape, spacing, workers)
    missing = _as_mask(array)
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
        raise ValueError("reference is used only by order='mixed'; pass that, or no reference")
    if reference is not None and reference.shape != shape:
        raise ValueError(f"reference has shape {reference.shape}; it must be the image's, {shape}")


@dataclass(frozen=True)
class Layout:
    """How a caller's image relates to the engine's (z, y, x, channel) array of floats."""

    shape: Shape
    dtype: np.dtype[Any]
    channel_axis: int | None
    preserve_range: bool
    grid: Grid

    @classmethod
    def checked(
        cls,
        image: Array,
        channel_axis: int | None,
        preserve_range: bool,
        spacing: ArrayLike | None,
        workers: int | None,
    ) -> Layout:
        channel_axis = checked_channel_axis(channel_axis, image.shape)
        spatial = spatial_shape(image.shape, channel_axis)
        grid = Grid.checked("image", spatial, spacing, workers)
        return cls(image.shape, image.dtype, channel_axis, bool(preserve_range), grid)

    @property
    def spatial(self) -> Shape:
        return spatial_shape(self.shape, self.channel_axis)

    @property
    def _takes_float32(self) -> bool:
        """Whether these integers are exact in float32, and scaled by a mere factor."""
        kinds = "iu" if self.preserve_range else "u"
        return self.dtype.kind in kinds and self.dtype.itemsize <= 2

    @property
    def _result_factor(self) -> float:
        scaled_later = self._takes_float32 and not self.preserve_range
        return 1 / np.iinfo(self.dtype).max if scaled_later else 1.0

    def stack(self, array: Array) -> Array:
        """Reshape an array of the image's shape, or of its spatial shape."""
        if self.channel_axis is None or array.ndim < len(self.shape):
            return array.reshape(*self.grid.shape, 1)
        channels = self.shape[self.channel_axis]
        return np.moveaxis(array, self.channel_axis, -1).reshape(*self.grid.shape, channels)

    def unstack(self, stacked: Array) -> Array:
        if self.channel_axis is None:
            return stacked.reshape(self.shape)
        array = stacked.reshape(*self.spatial, stacked.shape[-1])
        return np.ascontiguousarray(np.moveaxis(array, -1, self.channel_axis))

    def working_copy(self, image: Array) -> Array:
        stacked = self.stack(image)
        if self._takes_float32:
            return stacked.astype(np.float32, order="C")
        return to_float(stacked, self.preserve_range)

    def working_reference(self, reference: Array) -> Array:
        """Another image, converted by its own dtype, in the units of the working copy."""
        converted = to_float(self.stack(reference), self.preserve_range)
        converted /= self._result_factor
        return converted

    def finished(self, work: Array) -> Array:
        """Convert a working copy to the result's dtype and range."""
        if not self._takes_float32:
            return work
        return np.multiply(work, self._result_factor, dtype=np.float64)

    def read_mask(self, mask: ArrayLike | None, image: Array, hidden: Mask | None) -> Mask:
        """The pixels to fill, stacked, with one channel or all."""
        if mask is None:
            check_mask_can_be_inferred(image.dtype, hidden is not None)
            array = np.isnan(image) if hidden is None else np.isnan(image) | hidden
        else:
            array = numeric_array("mask", mask)
            check_mask_shape(array.shape, self.shape, self.channel_axis)
        return _as_mask(self.stack(array))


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
