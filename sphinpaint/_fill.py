"""Filling an array in memory: which pixels are sources, and which method runs on them.

Below `fill_array`, arrays are (z, y, x, channel), as `Layout.stack` gives them.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._inputs.arrays import (
    check_reference,
    hidden_entries,
    nothing_known,
    numeric_array,
    read_order,
    unbounded,
)
from ._inputs.grid import Grid
from ._inputs.layout import Layout
from ._inputs.options import Options
from ._inputs.values import known_ranges
from ._native.bitmap import Bitmap
from ._paper.model import PaperModel
from ._steered.model import SteeredModel
from ._types import Array, Mask, Order

_PIXELS_PER_CHOICE = 16384  # keeps the temporary arrays small


def fill_array(
    image: ArrayLike,
    mask: ArrayLike | None,
    order: Order,
    reference: ArrayLike | None,
    options: Options,
) -> Any:
    """Check, convert, fill, and convert back."""
    pixels, hidden = numeric_array("image", image), hidden_entries(image)
    layout = Layout.checked(pixels, options)
    targets = layout.read_mask(mask, pixels, hidden)
    orders = read_order(order, layout.spatial)
    truth = None if reference is None else numeric_array("reference", reference)
    check_reference(truth, isinstance(orders, str), pixels.shape)

    if isinstance(orders, np.ndarray):
        orders = layout.stack(orders)
    if truth is not None:
        truth = layout.working_reference(truth)
    if hidden is not None:
        hidden = layout.stack(hidden)
    work = layout.working_copy(pixels)
    if work.size:
        chosen = None if isinstance(orders, str) else orders
        _fill_targets(work, targets, hidden, chosen, truth, layout.grid, options)

    result = layout.unstack(layout.finished(work))
    if hidden is None:
        return result
    return np.ma.MaskedArray(result, layout.unstack(np.where(targets, np.isnan(work), hidden)))


def _fill_targets(
    work: Array,
    targets: Mask,
    hidden: Mask | None,
    order: int | Mask | None,
    reference: Array | None,
    grid: Grid,
    options: Options,
) -> None:
    """Overwrite the targets. Entries that are hidden or not finite are no sources."""
    if targets.shape[3] == 1 and hidden is None:
        wanted = Bitmap.pack(targets[..., 0])
        if not wanted.words.any():
            return
        known = ~wanted
        ranges = known_ranges(work, known, grid.threads)
        if not np.isnan(ranges).any():
            _fill_channels(work, targets[..., 0], known, ranges, order, reference, grid, options)
            return

    unusable = ~np.isfinite(work) | targets
    if hidden is not None:
        unusable |= hidden
    targets = np.broadcast_to(targets, work.shape)
    for channels in _channels_alike(unusable):
        if not targets[..., channels].any():
            continue
        missing = np.ascontiguousarray(unusable[..., channels[0]])
        if missing.all() and len(channels) < work.shape[3] and options.max_distance == math.inf:
            raise nothing_known(f" in channel {channels[0]}")
        part, known = work.take(channels, axis=3), ~Bitmap.pack(missing)
        truth = None if reference is None else reference[..., channels]
        ranges = known_ranges(part, known, grid.threads)
        _fill_channels(part, missing, known, ranges, order, truth, grid, options)
        for index, channel in enumerate(channels):
            np.copyto(work[..., channel], part[..., index], where=targets[..., channel])


def _fill_channels(
    work: Array,
    missing: Mask,
    known: Bitmap,
    ranges: Array,
    order: int | Mask | None,
    reference: Array | None,
    grid: Grid,
    options: Options,
) -> None:
    """Fill channels that have the same sources. A reference chooses the order."""
    if not known.count:
        if options.max_distance == math.inf:
            raise nothing_known()
        work.fill(np.nan)
        return
    if shift := _safe_exponent(ranges):
        with np.errstate(all="ignore"):
            scaled, ranges = np.ldexp(work, shift), np.ldexp(ranges, shift)
            reference = None if reference is None else np.ldexp(reference, shift)
            _fill_channels(scaled, missing, known, ranges, order, reference, grid, options)
            np.ldexp(scaled, -shift, out=work, where=missing[..., None])
        return

    if options.max_distance < math.inf:
        np.copyto(work, np.nan, where=missing[..., None])
    model = SteeredModel if options.method == "steered" else PaperModel
    fill = model(missing, known, grid, options).fill
    if reference is None and not isinstance(order, np.ndarray):
        fill(work, order, ranges if options.clip else unbounded(work))
        return
    first_order = work.copy()
    fill(work, 0, unbounded(work))
    fill(first_order, 1, unbounded(work))
    chosen = order if reference is None else choose_orders(work, first_order, reference)
    np.copyto(work, first_order, where=np.asarray(chosen))
    if options.clip:
        np.clip(work, *ranges, out=work)


def choose_orders(order0: Array, order1: Array, reference: Array) -> Mask:
    """Where order 1 is at least as near to the reference, over all channels (the last axis)."""
    rows = [array.reshape(-1, array.shape[-1]) for array in (order0, order1, reference)]
    chosen = np.empty(len(rows[0]), bool)
    for start in range(0, len(chosen), _PIXELS_PER_CHOICE):
        *fills, truth = (array[start : start + _PIXELS_PER_CHOICE] for array in rows)
        errors = [np.nansum(np.square(fill - truth, dtype=np.float64), axis=1) for fill in fills]
        chosen[start : start + _PIXELS_PER_CHOICE] = errors[1] <= errors[0]
    return chosen.reshape(*order0.shape[:-1], 1)


def _channels_alike(unusable: Mask) -> list[list[int]]:
    """Group the channels that have the same mask, since they can share their weights."""
    groups: dict[bytes, list[int]] = {}
    for channel in range(unusable.shape[3]):
        groups.setdefault(np.packbits(unusable[..., channel]).tobytes(), []).append(channel)
    return list(groups.values())


def _safe_exponent(ranges: Array) -> int:
    """A power of two, usually 2⁰, that keeps squares of the values from over- and underflow."""
    exponent = math.frexp(float(np.abs(ranges).max()))[1]
    limit = np.finfo(ranges.dtype).maxexp // 3
    return limit - exponent if exponent > limit else -exponent if exponent < -limit else 0
