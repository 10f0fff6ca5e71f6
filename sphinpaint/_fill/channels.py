"""Which pixels are sources for which channels."""

from __future__ import annotations

import math

import numpy as np

from .._inputs.arrays import in_any_channel, nothing_known
from .._inputs.gaps import Gaps
from .._inputs.values import blank, known_ranges
from .._native.bitmap import Bitmap
from .._types import Array, Mask
from .._voronoi.cells import distances_to_known
from .methods import Method

# Channels steer one another at a pixel if their gaps agree round it: for this many times as far
# as its nearest sample, and for at least this many pixels. That is about all that it depends on.
_AGREEMENT, _LEAST_AGREEMENT = 7, 78


def agreement_halo(limit: float) -> int:
    return math.ceil(max(_AGREEMENT * limit, _LEAST_AGREEMENT))


def fill_targets(work: Array, targets: Mask, hidden: Mask | None, method: Method) -> None:
    """Overwrite the targets. Entries that are hidden or not finite are no sources."""
    if hidden is not None and not (hidden & ~targets).any():
        hidden = None
    is_steered_signal = method.grid.is_signal and method.options.method == "steered"
    is_plain = targets.shape[3] == 1 and hidden is None and not is_steered_signal
    if is_plain and _fill_plainly(work, targets[..., 0], method):
        return
    unusable = ~np.isfinite(work) | targets
    if hidden is not None:
        unusable |= hidden
    targets = np.broadcast_to(targets, work.shape)
    if is_steered_signal:
        _check_signals(unusable, targets, method)
        method.fill_signals(work, ~unusable, targets)
        return
    groups = channels_alike(unusable)
    if len(groups) > 1 and method.options.method == "steered":
        _fill_unlike_channels(work, targets, unusable, method)
        return
    for channels in groups:
        _fill_group(work, channels, targets, unusable[..., channels[0]], method)


def _check_signals(unusable: Mask, targets: Mask, method: Method) -> None:
    if method.options.must_know:
        for channel in np.flatnonzero(unusable.all(axis=2) & targets.any(axis=2)):
            raise nothing_known("" if unusable.all() else f" in channel {channel}", can_pass=True)


def _fill_plainly(work: Array, targets: Mask, method: Method) -> bool:
    """Fill in place, if each pixel outside the mask is finite or a grey NaN."""
    wanted = Bitmap.pack(targets)
    if not wanted.count:
        return True
    known = ~wanted
    ranges = known_ranges(work, known, method.grid.threads)
    if np.isnan(ranges).any():
        return False
    method.fill(work, Gaps(known, wanted), ranges)
    return True


def _fill_group(
    work: Array, channels: list[int], targets: Mask, unusable: Mask, method: Method
) -> None:
    """Fill channels from the same sources."""
    wanted = Bitmap.pack(in_any_channel(targets[..., channels]))
    if not wanted.count:
        return
    missing = np.ascontiguousarray(unusable)
    if missing.all() and len(channels) < work.shape[3] and method.options.must_know:
        raise nothing_known(f" in channel {channels[0]}", can_pass=True)
    part, known = work.take(channels, axis=3), ~Bitmap.pack(missing)
    blank(part, ~known)
    ranges = known_ranges(part, known, method.grid.threads)
    method.of_channels(channels).fill(part, Gaps(known, wanted), ranges)
    for index, channel in enumerate(channels):
        np.copyto(work[..., channel], part[..., index], where=targets[..., channel])


def _fill_unlike_channels(work: Array, targets: Mask, unusable: Mask, method: Method) -> None:
    """Each on its own near where their gaps differ, and together elsewhere.

    Choosing for the whole array would let a gap in one corner change the far one.
    """
    channels, grid = list(range(work.shape[3])), method.grid
    for channel in channels:
        _fill_group(work, [channel], targets, unusable[..., channel], method)
    in_any, in_all = in_any_channel(unusable), ~in_any_channel(~unusable)
    if in_any.all() or not in_all.any():
        return
    to_sample, to_difference = (distances_to_known(m, grid) for m in (in_any, in_any == in_all))
    agreed = to_difference > np.maximum(_AGREEMENT * to_sample, _LEAST_AGREEMENT)
    if (agreed & in_all).any():
        together = work.copy()
        _fill_group(together, channels, targets, in_any, method.unclipped())
        if method.options.clip:
            lowest = work.min(axis=(0, 1, 2), where=~unusable, initial=np.inf)
            highest = work.max(axis=(0, 1, 2), where=~unusable, initial=-np.inf)
            np.clip(together, lowest, highest, out=together)
        np.copyto(work, together, where=targets & agreed[..., None])


def channels_alike(unusable: Mask) -> list[list[int]]:
    """Group the channels that have the same mask, since they can share their weights."""
    if unusable.shape[3] == 1:
        return [[0]]
    groups: dict[bytes, list[int]] = {}
    for channel in range(unusable.shape[3]):
        groups.setdefault(np.packbits(unusable[..., channel]).tobytes(), []).append(channel)
    return list(groups.values())
