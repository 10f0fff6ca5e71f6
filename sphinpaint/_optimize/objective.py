"""What all the optimisers start from: a checked image, scaled to span 0 to 1."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import (
    hidden_entries,
    masked_or_plain,
    read_order,
    result_dtype,
    to_float,
)
from .._inputs.axes import Axes
from .._inputs.gaps import Gaps
from .._inputs.grid import Grid, check_pixel_count
from .._inputs.images import is_scaled
from .._inputs.options import Options, real_number
from .._messages import bad_argument
from .._methods.paper.method import PaperMethod, paper_method_named
from .._methods.paper.model import PaperModel
from .._storage.sparse_image import SparseImage
from .._types import Array, Mask, Order


@dataclass(frozen=True)
class Objective:
    axes: Axes
    dtype: np.dtype[np.generic]  # the image's
    grid: Grid
    method: PaperMethod
    options: Options
    order: int | str | Mask  # a string is "mixed"
    target: Array  # (1, y, x, channel), float64
    offset: Array  # by channel
    scale: float

    @classmethod
    def checked(
        cls,
        image: ArrayLike,
        kernel: str | None,
        method: str,
        order: Order,
        min_neighbors: int,
        channel_axis: int | None,
        preserve_range: bool,
        workers: int | None,
    ) -> Objective:
        paper = paper_method_named(method)
        given, image = image, masked_or_plain("image", image)
        pixels = np.asarray(image)
        is_kept = pixels.dtype.kind in "iu" and not is_scaled(given, pixels.dtype)
        preserve_range = bool(preserve_range) or is_kept
        options = Options.checked(kernel, min_neighbors, preserve_range=preserve_range)
        axes = Axes("image", pixels.shape, channel_axis)
        check_pixel_count("image", axes.spatial_shape)
        grid = Grid.checked(axes.spatial_shape, None, workers)
        if len(axes.spatial_shape) != 2 or not pixels.size:
            raise ValueError(
                f"image has shape {pixels.shape}, but the optimisers take a 2-D image that is "
                "not empty; if one axis holds channels, name it with channel_axis"
            )
        hidden = hidden_entries(image)
        if unusable := np.count_nonzero(~np.isfinite(pixels) | (hidden is not None and hidden)):
            raise ValueError(
                f"image has {unusable} entries that are NaN, infinite or masked, but the "
                "optimisers need the whole image; fill them first"
            )
        orders = read_order(0 if order is None else order, axes.spatial_shape)
        assert orders is not None

        # Halved first, so that the range of the largest floats does not overflow.
        halves = to_float(axes.arranged(pixels), preserve_range).astype(np.float64) / 2
        low, high = halves.min(axis=(0, 1, 2)), halves.max(axis=(0, 1, 2))
        scale = float((high - low).max()) or 1.0
        return cls(
            axes, pixels.dtype, grid, paper, options, orders, (halves - low) / scale, low, scale
        )

    def model(self, missing: Mask) -> PaperModel:
        """Return the model that rebuilds the image from the pixels that are not missing."""
        return self.method.model(Gaps.all_wanted(missing), self.grid, self.options)

    @property
    def pixels(self) -> Array:
        """Return the target, with a row for each pixel."""
        return self.target.reshape(-1, self.target.shape[3])

    @property
    def is_mixed(self) -> bool:
        return isinstance(self.order, str)

    def cropped(self, rows: slice, columns: slice) -> Objective:
        """Return the objective for a part of the image, on one thread."""
        target = np.ascontiguousarray(self.target[:, rows, columns])
        return replace(self, grid=Grid(target.shape[:3], workers=1), target=target)

    def sample_count(self, density: float) -> int:
        if isinstance(self.order, np.ndarray):
            raise ValueError("order cannot be a map while pixels are chosen; pass 0, 1 or 'mixed'")
        density, size = real_number("density", density), len(self.pixels)
        if not 0 < density <= 1:
            raise bad_argument(
                "density",
                f"is the share of pixels to keep, above 0 and at most 1 (0.05 keeps "
                f"5 %), got {density}",
            )
        if round(density * size) == 0:
            raise bad_argument(
                "density",
                f"{density} keeps none of the {size} pixels; pass at least {1 / size:.3g}",
            )
        return round(density * size)

    def unscaled(self, values: Array) -> Array:
        """Convert values, whose last axis holds the channels, back to the image's units."""
        with np.errstate(over="ignore"):  # a value may overshoot the largest float
            values = 2 * (values * self.scale + self.offset)
            return np.nan_to_num(values.astype(result_dtype(self.dtype)))

    def image(self) -> Array:
        """Return the image as floats, in the caller's layout."""
        return np.ascontiguousarray(self.axes.restored(self.unscaled(self.target)))

    def sparse_image(self, missing: Mask, values: Array, order: int | Mask) -> SparseImage:
        """Make the result from a mask and from values in the image's units."""
        axes = self.axes
        return SparseImage(
            missing.reshape(axes.spatial_shape),
            values[:, 0] if axes.channel is None else values,
            kernel=self.options.kernel,
            method=self.method.name,
            order=order.reshape(axes.spatial_shape) if isinstance(order, np.ndarray) else order,
            min_neighbors=self.options.min_neighbors,
            channel_axis=axes.channel,
            source_dtype=self.dtype,
            preserve_range=self.options.preserve_range,
        )
