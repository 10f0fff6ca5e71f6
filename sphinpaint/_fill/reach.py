"""Which gaps are short, and which pixels lie within some steps of a sample."""

from __future__ import annotations

import numpy as np

from .._inputs.arrays import shores
from .._inputs.grid import Grid
from .._methods.groups import channels_alike
from .._native.bitmap import Bitmap
from .._types import Array, Mask
from .._voronoi.cells import within_reach

_SERIES_AXIS = -2  # in (z, y, x, channel)


def _shores(missing: Mask) -> tuple[Array, Array, Array]:
    """Number the entries of series, and the last sample before and the first after each.

    All three have the series along their last axis. Beyond the ends, the shore is far away.
    """
    missing = np.moveaxis(missing, _SERIES_AXIS, -1)
    places, beyond = np.arange(missing.shape[-1], dtype=np.int32), 2 * missing.shape[-1]
    return places, *shores(missing, places, (-beyond, beyond), -1)


def in_short_gaps(missing: Mask, positions: Array, max_gap: float) -> Mask:
    """Flag the entries of series whose gap is short.

    A gap's length is the distance between its shores, or from its one shore to the series' end.
    """
    order = np.argsort(positions, kind="stable")
    ends = _shores(missing.take(order, _SERIES_AXIS))[1:]
    starts, stops = (positions[order].take(shore, mode="clip") for shore in ends)
    return np.moveaxis(stops - starts <= max_gap, -1, _SERIES_AXIS).take(
        order.argsort(), _SERIES_AXIS
    )


def beyond_steps(missing: Mask, grid: Grid, max_steps: float) -> Mask:
    """Flag the entries of a frame that lie more steps than this from their channel's samples."""
    if grid.is_signal:
        places, before, after = _shores(missing)
        is_far = np.minimum(places - before, after - places) > max_steps
        return np.moveaxis(is_far, -1, _SERIES_AXIS)
    in_steps, is_far = Grid.checked(grid.shape, grid.counted_steps, grid.workers), np.array(missing)
    for channels in channels_alike(missing):
        gaps = Bitmap.pack(missing[..., channels[0]])
        if 0 < gaps.count < gaps.size:
            reached = within_reach(~gaps, gaps, in_steps, max_steps / in_steps.unit)
            is_far[..., channels] = (gaps & ~reached).unpack()[..., None]
    return is_far
