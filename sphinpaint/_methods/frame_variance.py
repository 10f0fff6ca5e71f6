"""What a whole frame says of a fill's error, so that level samples nearby prove nothing.

A deviation is at least a share of the error with which the frame's own samples are interpolated
over the same distance. Far from all samples, it grows to their spread and beyond.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._inputs.arrays import shores
from .._inputs.gaps import Gaps
from .._native.bitmap import Bitmap
from .._native.builds import load_build
from .._types import Array, Mask
from .._voronoi.cells import distances_to_known
from .method import Frame

if TYPE_CHECKING:
    from .frame_errors import FrameErrors

_SHARES = np.array([0.003, 0.01, 0.03, 0.1, 0.2, 0.3])  # of the squared error at lags 1 to 32
LAGS, _CELL_SHIFT = len(_SHARES), 2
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


def _least_deviations(frame: Frame, gaps: Mask, distances: Array, extents: Array | float) -> Array:
    """Return the least deviations by channel, or NaN. A chunk has its frame's errors."""
    table = np.full((frame.values.shape[3], LAGS + 2), np.nan)
    if "errors" in frame.extras:
        table[:, :LAGS] = frame.extras["errors"][0, 0, 0].reshape(-1, LAGS)
    else:
        table[:, :-1], table[:, -1] = _survey(frame.values, gaps), UNREACHED * extents
    # A lag that the frame does not show takes the error of the next shorter one.
    table[:, :LAGS] = np.sqrt(_SHARES) * np.fmax.accumulate(table[:, :LAGS], axis=1)
    least = distances.repeat(len(table) // distances.shape[3], axis=3)
    _load(frame.values).look_up(least, table)
    least[..., table[:, -1] == 0] = np.inf  # one sample says nothing
    return least


def widen_deviations(frame: Frame, gaps: Gaps) -> None:
    """Raise the deviations of channels that have the same gaps to the least that they allow."""
    grid, found, missing = frame.grid, frame.deviations, (~gaps.known).unpack()[..., None]
    if grid.is_signal:
        widen_along_signals(frame, missing, gaps.wanted.unpack()[..., None])
    if grid.is_signal or grid.places is not None or found is None:
        return
    side = 2**_CELL_SHIFT  # distances between single pixels would cost far more
    is_empty = ~gaps.known.cells(side)
    distances, extent = np.zeros((1, 1, 1)), grid.diagonal
    if is_empty.any():
        distances = side * distances_to_known(is_empty, grid.resized(is_empty.shape)) - 1
        spans = zip(Bitmap.pack(~is_empty).box(0), grid.spacing, grid.shape, strict=True)
        extent = math.hypot(*(min(side * (s.stop - s.start), n - 1) * step for s, step, n in spans))
    least = _least_deviations(frame, missing, distances[..., None], extent * (gaps.known.count > 1))
    by_cell = np.broadcast_to(least, (*is_empty.shape, least.shape[3]))
    _load(found).raise_deviations(found, gaps.wanted, by_cell, _CELL_SHIFT, grid.threads)
    if (is_unknown := np.isnan(least[0, 0, 0])).any():
        np.putmask(found, gaps.wanted.unpack()[..., None] & is_unknown & (found == 0), np.inf)


def widen_along_signals(frame: Frame, gaps: Mask, wanted: Mask) -> None:
    """Raise the deviations of signals, each of which may have gaps of its own."""
    if (found := frame.deviations) is None:
        return
    places = np.arange(frame.grid.shape[2], dtype=float)[:, None]
    if (positions := frame.grid.positions) is not None:
        places = positions[:, None] / frame.grid.usual_step
    before, after = shores(gaps[0, 0], places, (-np.inf, np.inf), 0)
    distances = np.minimum(places - before, after - places)[None, None]
    least = _least_deviations(frame, gaps, distances, before[-1] - after[0])
    np.fmax(found, least, out=found, where=wanted, casting="unsafe")
