"""An image as a file holds it: its own dtype and units, and what the file says about it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._inputs.arrays import spatial_shape
from ..._types import Array, Mask, Shape


@dataclass
class Picture:
    pixels: Array
    channel_axis: int | None = None
    colours: str = "bands"  # or "grey", "rgb" or "cmyk"
    has_alpha: bool = False  # as the last channel
    nodata: float | tuple[int, ...] | None = None  # a value, or a transparent colour
    invalid: Mask | None = None  # from a mask inside the file
    peak: int | None = None  # the largest value, if that is not the dtype's
    lossy: bool = False
    icc_profile: bytes | None = None
    georeferenced: bool = False
    # What a writer of the same family passes on, under "pillow" or "tiff".
    metadata: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def by_channel_count(cls, pixels: Array, channel_axis: int | None, **more: Any) -> Picture:
        """Take 1 to 4 channels as grey, grey and alpha, RGB, and RGBA."""
        channels = 1 if channel_axis is None else pixels.shape[channel_axis]
        colours = {1: "grey", 2: "grey", 3: "rgb", 4: "rgb"}.get(channels, "bands")
        return cls(pixels, channel_axis, colours, channels in (2, 4), **more)

    @property
    def spatial(self) -> Shape:
        axis = self.channel_axis
        return spatial_shape(self.pixels.shape, axis if axis is None else axis % self.pixels.ndim)

    @property
    def planes(self) -> Array:
        """A view with the channels last, even if there is only one."""
        if self.channel_axis is None:
            return self.pixels[..., None]
        return np.moveaxis(self.pixels, self.channel_axis, -1)

    @property
    def value_range(self) -> tuple[float, float]:
        dtype = self.pixels.dtype
        if dtype.kind == "b":
            return 0, 1
        if dtype.kind == "f":
            return -float(np.finfo(dtype).max), float(np.finfo(dtype).max)
        return np.iinfo(dtype).min, self.peak or np.iinfo(dtype).max

    def representable(self, values: Array) -> Array:
        """Round and saturate floats to the pixels' dtype."""
        low, high = self.value_range
        if self.pixels.dtype.kind != "f":
            # The largest 64-bit integers round up as floats, and would wrap.
            high = float(high) if float(high) <= high else math.nextafter(high, 0)
            values = np.rint(values)
        return np.clip(values, low, high).astype(self.pixels.dtype)


class Unreadable(ValueError):
    """Says why a file is refused, though it may be sound."""


def check_size(shape: Shape, max_size: int) -> None:
    if math.prod(shape) > max_size:
        raise Unreadable(
            f"it is too large: shape {shape} exceeds the limit of {max_size} values; "
            "raise that with --max-size"
        )
