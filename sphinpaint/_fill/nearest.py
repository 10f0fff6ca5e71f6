"""The nearest known pixel's value, in the image's own dtype."""

from __future__ import annotations

import math

import numpy as np

from .._inputs.arrays import in_any_channel, nothing_known
from .._inputs.grid import Grid
from .._inputs.options import Options
from .._native.bitmap import Bitmap
from .._types import Array, Mask
from .._voronoi.cells import nearest_known
from .channels import channels_alike

_FEW = 0.03  # up to this share of the pixels, it is quicker to copy the image and index them


def fill_nearest(
    image: Array, targets: Mask, hidden: Mask | None, grid: Grid, options: Options
) -> tuple[Array, Mask]:
    """The filled image, and the targets that no sample reaches."""
    image = np.ascontiguousarray(image, image.dtype.newbyteorder("="))
    unreached = np.zeros(image.shape, bool)
    if not image.size:
        return image.copy(), unreached
    unusable = targets if hidden is None else targets | hidden
    if image.dtype.kind == "f" and not (finite := np.isfinite(image)).all():
        unusable = unusable | ~finite

    def copied(channels: list[int] | slice, first: int) -> Array:
        missing, wanted = (
            unusable[..., first],
            targets[..., channels if targets.shape[3] > 1 else slice(1)],
        )
        known, pixels = ~Bitmap.pack(missing), Bitmap.pack(in_any_channel(wanted))
        if pixels.count and not known.count and options.must_know:
            raise nothing_known(f" in channel {first}" * (len(groups) > 1), can_pass=True)
        sources = nearest_known(known, pixels, grid, options.max_distance / grid.unit)
        if not known.count or options.max_distance < math.inf:
            unreached[..., channels] = wanted & missing.ravel().take(sources)[..., None]
        rows = image[..., channels].reshape(known.size, -1)
        if pixels.count > _FEW * known.size:
            filled = rows.take(sources, axis=0, mode="clip")
            if unusable is not targets:
                np.copyto(filled, image[..., channels], where=~wanted)
            return filled
        filled, places = rows.copy(), np.flatnonzero(pixels.unpack())
        is_wanted = wanted.reshape(known.size, -1)[places]
        filled[places] = np.where(is_wanted, rows[sources.ravel()[places]], rows[places])
        return filled.reshape(*grid.shape, -1)

    groups = channels_alike(unusable)
    if len(groups) == 1:
        filled = copied(slice(None), 0)
    else:
        filled = np.empty_like(image)
        for channels in groups:
            filled[..., channels] = copied(channels, channels[0])
    if image.dtype.kind == "f" and unreached.any():
        filled[unreached] = np.nan
    return filled, unreached
