"""A guide image: its conversion to units of one edge."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._types import Array

# By default an edge is this share of the range between a channel's quantiles.
_EDGE, _QUANTILE = 0.15, 0.05
_SURVEYED = 2048  # pixels
_GOLDEN = (math.sqrt(5) - 1) / 2  # steps of this share line up with no row or pattern


def scaled_guide(guide: Array, scale: float | None, dtype: np.dtype[Any]) -> Array:
    """Return a (z, y, x, channel) guide in units of its scale, with NaN for its gaps."""
    with np.errstate(all="ignore"):
        if np.ma.is_masked(guide):
            guide = np.ma.filled(guide.astype(np.result_type(guide.dtype, np.float32)), np.nan)
        pixels = np.asarray(guide).reshape(-1, guide.shape[3])
        chosen = pixels[(np.arange(_SURVEYED) * _GOLDEN % 1 * len(pixels)).astype(np.intp)]
        middles, ranges = _survey(chosen, _QUANTILE)
        if scale is None:
            for flat in np.flatnonzero(ranges == 0):  # its few edges may have been missed
                ranges[flat] = _survey(np.unique(pixels[:, [flat]])[:, None], 0)[1][0]
            scales = _EDGE * math.sqrt(np.count_nonzero(ranges)) * np.where(ranges, ranges, np.inf)
        else:
            scales = np.full(len(ranges), scale, float)

        # Whole rows, since NumPy is slow along a short last axis.
        width, rows = guide.shape[2], pixels.reshape(-1, guide.shape[2] * guide.shape[3])
        if guide.dtype.itemsize > 2:
            rows = rows - np.tile(middles, width)  # an offset would cost float32 its digits
        factors = np.tile(np.nan_to_num(1 / scales), width).astype(np.result_type(rows, dtype))
        scaled = np.multiply(rows, factors, order="C").astype(dtype, copy=False)
        if guide.dtype.kind == "f":
            np.copyto(scaled, np.nan, where=np.isinf(scaled))
    return scaled.reshape(guide.shape)


def _survey(pixels: Array, quantile: float) -> tuple[Array, Array]:
    """Return each channel's median, and its range between two quantiles, of the finite values."""
    middles, ranges = np.zeros((2, pixels.shape[1]))
    for channel, values in enumerate(pixels.T.astype(float)):
        if (values := np.sort(values[np.isfinite(values)])).size:
            tail = int(quantile * values.size)
            middles[channel] = values[values.size // 2]
            ranges[channel] = values[-1 - tail] - values[tail]
    return middles, ranges
