"""What a whole frame says of a fill's error, so that level samples nearby prove nothing.

A deviation is at least a share of the error with which the frame's own samples are interpolated
over the same distance. Far from all samples, it grows to their spread and beyond.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._inputs.grid import Grid
from .._native.bitmap import Bitmap
from .._native.builds import load_build
from .._types import Array, Mask
from .._voronoi.cells import distances_to_known
from .method import Frame

if TYPE_CHECKING:
    from .frame_errors import FrameErrors

_SHARES = np.array([0.003, 0.01, 0.03, 0.1, 0.2, 0.3])  # of the squared error at lags 1 to 32
LAGS = len(_SHARES)
UNREACHED = 0.3  # the share of the samples' extent at which the error equals their spread


def _load(values: Array) -> FrameErrors:
    return load_build(__package__, "frame_errors", 3, values.dtype)


def _survey(values: Array, gaps: Mask) -> Array:
    found = np.empty((values.shape[3], LAGS + 1))
    _load(values).survey(values, gaps, found)
    return found


def interpolation_errors(samples: Array) -> Array:
    """Return the errors by channel and lag, flattened, of patches that have NaN in their gaps."""
    planes = samples.reshape(-1, *samples.shape[2:]).astype(float)
    return _survey(planes, np.isnan(planes))[:, :LAGS].ravel()


def _distances(gaps: Mask, grid: Grid) -> tuple[Array, Array | float]:
    """Return each entry's distance to a sample, and each channel's extent of those, in steps."""
    if not grid.is_signal:
        sides = [span.stop - span.start - 1 for span in (~Bitmap.pack(gaps[..., 0])).box(0)]
        extent = math.hypot(*np.multiply(sides, grid.spacing))
        return distances_to_known(gaps[..., 0], grid)[..., None], extent
    places = np.arange(grid.shape[2], dtype=float)[:, None]
    if grid.positions is not None:
        places = grid.positions[:, None] / np.median(np.diff(grid.positions))
    before = np.maximum.accumulate(np.where(gaps[0, 0], -np.inf, places))
    after = np.minimum.accumulate(np.where(gaps[0, 0], np.inf, places)[::-1])[::-1]
    return np.minimum(places - before, after - places)[None, None], before[-1] - after[0]


def widen_deviations(frame: Frame, gaps: Mask, wanted: Mask) -> None:
    """Raise the wanted entries' deviations to the least that the frame allows.

    The masks have one channel, except in a signal. A chunk has its frame's errors as an extra.
    """
    if frame.deviations is None or frame.grid.places is not None:
        return
    distances, extents = _distances(gaps, frame.grid)
    table = np.full((frame.values.shape[3], LAGS + 2), np.nan)
    if "errors" in frame.extras:
        table[:, :LAGS] = frame.extras["errors"][0, 0, 0].reshape(-1, LAGS)
    else:
        table[:, :-1], table[:, -1] = _survey(frame.values, gaps), UNREACHED * extents
    # A lag that the frame does not show takes the error of the next shorter one.
    table[:, :LAGS] = np.sqrt(_SHARES) * np.fmax.accumulate(table[:, :LAGS], axis=1)
    _load(frame.values).raise_deviations(frame.deviations, wanted, distances, table)
