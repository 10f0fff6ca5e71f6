"""From a caller's image to the working copy, and back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array, Mask, Shape
from .arrays import (
    as_mask,
    checked_channel_axis,
    spatial_shape,
    to_float,
)
from .grid import Grid
from .options import Options


@dataclass(frozen=True)
class Layout:
    """How a caller's image relates to the engine's (z, y, x, channel) array of floats."""

    shape: Shape
    dtype: np.dtype[Any]
    channel_axis: int | None
    preserve_range: bool
    grid: Grid

    @classmethod
    def checked(cls, image: Array, options: Options) -> Layout:
        channel_axis = checked_channel_axis(options.channel_axis, image.shape)
        spatial = spatial_shape(image.shape, channel_axis)
        grid = Grid.checked("image", spatial, options.spacing, options.workers)
        return cls(image.shape, image.dtype, channel_axis, bool(options.preserve_range), grid)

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
        converted = to_float(self.stack(np.asarray(reference)), self.preserve_range)
        converted /= self._result_factor
        return converted

    def finished(self, work: Array) -> Array:
        """Convert a working copy to the result's dtype and range."""
        if not self._takes_float32:
            return work
        return np.multiply(work, self._result_factor, dtype=np.float64)

    def targets(self, mask: Array | None, image: Array, hidden: Mask | None) -> Mask:
        """The pixels to fill, stacked, with one channel or all."""
        if mask is None:
            mask = np.isnan(image) if hidden is None else np.isnan(image) | hidden
        return as_mask(self.stack(mask))
