"""Standard deviations, which are calibrated on samples that are hidden for the purpose."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..._inputs.options import Options
from ..._types import Array, Window
from .channels import ChannelWindow, CubeFill, Estimate
from .sample import Cube, unseen_pixels

_COVERED, _DEVIATIONS = 0.95, 1.96
_FEWEST_ERRORS, _MOST_ERRORS = 50, 2**16  # in all, and from each channel
_SCATTERED, _FEW = 0.6, 0.1  # ends of runs for each sample; the share that is then hidden
_LARGE_SIDE = 256
_SHIFT = 0.38  # of each side, so that the gaps fall on other ground


def _telling_part(cube: Cube) -> Cube:
    """Return of a large cube the quarter that has the most of both samples and gaps."""
    halves = [
        (slice(size // 2), slice(size // 2, None)) if size >= _LARGE_SIDE else (slice(None),)
        for size in cube.grid.shape
    ]

    def worth(part: Window) -> int:
        missing = cube.missing[:, *part]
        gaps = np.count_nonzero(missing) - len(missing) * np.count_nonzero(unseen_pixels(missing))
        return int(min(gaps, missing.size - np.count_nonzero(missing)))

    part = max(product(*halves), key=worth)
    planes = [plane[part] for plane in cube.planes]
    return Cube(
        planes, cube.missing[:, *part], cube.filled_count, cube.grid.resized(planes[0].shape)
    )


def calibration(cube: Cube, windows: Sequence[ChannelWindow], options: Options) -> float:
    """Find the factor with which the deviations cover the errors in a shifted copy of the gaps."""
    cube = _telling_part(cube)
    missing = cube.missing[: cube.filled_count]
    shifts = [round(_SHIFT * size) for size in cube.grid.shape]
    is_unseen, rng = unseen_pixels(cube.missing), np.random.default_rng(0)
    hidden = np.roll(missing & ~is_unseen, shifts, (1, 2, 3)) & ~missing
    for gaps, own in zip(missing, hidden, strict=True):
        # Where the samples are scattered, those gaps would hide most of them, so hide a few.
        if np.count_nonzero(gaps[..., 1:] != gaps[..., :-1]) > _SCATTERED * np.count_nonzero(~gaps):
            own[...] = ~gaps & (rng.random(gaps.shape, np.float32) < _FEW)
    hidden[(hidden | missing).all(axis=(1, 2, 3))] = False
    fewer = cube.missing.copy()
    fewer[: cube.filled_count] |= hidden
    hidden &= ~unseen_pixels(fewer)
    ratios: dict[int, Array] = {}
    step = max(np.count_nonzero(hidden) // (_MOST_ERRORS * len(hidden)), 1)

    def score(channel: int, estimate: Estimate) -> None:
        if estimate.deviations is not None:
            places = np.flatnonzero(hidden[channel] & (estimate.deviations > 0))[::step]
            with np.errstate(all="ignore"):
                errors = estimate.values.take(places) - cube.planes[channel].take(places)
                ratios[channel] = np.abs(errors) / estimate.deviations.take(places)

    CubeFill(cube._replace(missing=fewer), hidden, options, finds_std=True).run(windows, score)
    found = np.concatenate([np.empty(0), *ratios.values()])
    if len(found := found[np.isfinite(found)]) < _FEWEST_ERRORS:
        return 1
    return float(np.quantile(found, _COVERED)) / _DEVIATIONS
