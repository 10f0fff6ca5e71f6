"""Filling in the order that a call asks for: one for all pixels, or the better one for each."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._inputs.arrays import unbounded
from .._inputs.options import Options
from .._types import Array, Mask

# Fills an image in place, in an order, and clips each channel to bounds[0] and bounds[1].
FillInOrder = Callable[[Array, int | None, Array], None]
_PIXELS_PER_CHOICE = 16384  # keeps the temporary arrays small


def fill_in_each_order(
    fill: FillInOrder, values: Array, ranges: Array, extras: dict[str, Array], options: Options
) -> None:
    """Fill in the options' order; or in both, if the extras have a map or a reference to choose."""
    if "reference" not in extras and "order" not in extras:
        fill(values, options.order, ranges if options.clip else unbounded(values))
        return
    first_order = values.copy()
    fill(values, 0, unbounded(values))
    fill(first_order, 1, unbounded(values))
    if (chosen := extras.get("order")) is None:
        chosen = choose_orders(values, first_order, extras["reference"])
    np.copyto(values, first_order, where=chosen)
    if options.clip:
        np.clip(values, *ranges, out=values)


def choose_orders(order0: Array, order1: Array, reference: Array) -> Mask:
    """Flag the pixels where order 1 is at least as near to the reference, over all channels."""
    rows = [array.reshape(-1, array.shape[-1]) for array in (order0, order1, reference)]
    chosen = np.empty(len(rows[0]), bool)
    for start in range(0, len(chosen), _PIXELS_PER_CHOICE):
        *fills, truth = (array[start : start + _PIXELS_PER_CHOICE] for array in rows)
        errors = [np.nansum(np.square(fill - truth, dtype=np.float64), axis=1) for fill in fills]
        chosen[start : start + _PIXELS_PER_CHOICE] = errors[1] <= errors[0]
    return chosen.reshape(*order0.shape[:-1], 1)
