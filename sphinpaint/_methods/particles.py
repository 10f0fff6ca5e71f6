"""The default method for samples that lie off their cells' centres."""

from __future__ import annotations

import math

import numpy as np

from .._inputs.grid import Grid
from .._inputs.options import Options
from .._native.bitmap import Bitmap
from .._types import Array, Mask
from .signals.driver import Points, krige_line
from .steered.driver import PyramidFill


def fill_from_particles(
    values: Array, offsets: Array, wanted: Mask, grid: Grid, options: Options
) -> None:
    """Replace the wanted cells' samples or NaNs by the values at their centres.

    The arrays are (z, y, x, channel or axis). Such cells are what the pyramid holds above an image,
    so the fill begins on level 1.
    """
    known = ~np.isnan(values[..., 0])
    if grid.is_signal:
        positions = np.flatnonzero(known) + offsets[known][:, 0]
        places = Points(np.flatnonzero(wanted).astype(float), np.empty(wanted.sum()))
        for channel in np.moveaxis(values, -1, 0):
            samples = Points(positions, channel[known])
            krige_line(samples, places, options, None, math.inf, grid.threads)
            channel[wanted] = places.values
        return
    pyramid = PyramidFill(grid, options, values.dtype, first_level=1)
    samples_at = Bitmap.pack(known)
    cells = pyramid.build.PyramidLevel.of_particles(
        values, np.concatenate([values, offsets], axis=-1), samples_at,
        samples_at.near(~samples_at, [1] * 3), Bitmap.pack(wanted), grid.threads,
    )  # fmt: skip
    pyramid.fill(cells, 1)
