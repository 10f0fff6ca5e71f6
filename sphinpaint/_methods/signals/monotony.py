"""Series that never fall, such as a meter's readings, and those that never rise."""

from __future__ import annotations

import math

import numpy as np

from ..._inputs.arrays import shores
from ..._types import Array, Mask

_FEWEST_SAMPLES, _GLANCE = 10, 64


def keep_monotone(signals: Array, known: Mask, reach: float) -> None:
    """Keep filled signals from turning in a gap, if their samples within reach of it never turn.

    Both arrays are by entry and channel.
    """
    channels = np.arange(signals.shape[1])
    if reach == math.inf:  # most signals soon both rise and fall
        start = np.where(known[:_GLANCE], signals[:_GLANCE], np.nan)
        falls, rises = start < np.fmax.accumulate(start), start > np.fmin.accumulate(start)
        channels = np.flatnonzero(~(falls.any(axis=0) & rises.any(axis=0)))
    for sign in (1, -1) if channels.size else ():
        signals[:, channels] = sign * _never_falling(
            sign * signals[:, channels], known[:, channels], reach
        )


def _never_falling(signals: Array, known: Mask, reach: float) -> Array:
    length = len(signals)
    entries = np.arange(length)[:, None]
    before, after = shores(~known, entries, (-1, length), 0)
    lows = np.where(before >= 0, np.take_along_axis(signals, before, 0), -np.inf)
    highs = np.where(after < length, np.take_along_axis(signals, after % length, 0), np.inf)
    falls = known & (signals < np.roll(lows, 1, axis=0)) & (entries > 0)

    first, last = (
        np.clip(shore, 0, length).astype(int) for shore in (before - reach, after + reach + 1)
    )

    def count_in_reach(flags: Mask) -> Array:
        totals = np.concatenate([np.zeros_like(flags[:1], int), flags.cumsum(axis=0)])
        return np.take_along_axis(totals, last, 0) - np.take_along_axis(totals, first, 0)

    is_held = ~known & np.isfinite(signals) & (count_in_reach(falls) == 0)
    is_held &= count_in_reach(known) >= _FEWEST_SAMPLES
    if not is_held.any():
        return signals
    # Sorted within their gap, the values keep their level and turn nowhere.
    held, gaps = (
        signals.clip(lows, highs).T[is_held.T],
        (before + (length + 1) * np.arange(known.shape[1])).T[is_held.T],
    )
    result = signals.copy()
    result.T[is_held.T] = held[np.lexsort((held, gaps))]
    return result
