"""From a fill to the numbers that a door returns. The arrays have their channels last.

A `result` is masked wherever it has no value. `given` holds the numbers as they came.
`wanted` is None if all the missing entries are.
"""

from __future__ import annotations

from enum import IntFlag

import numpy as np

from .._conventions.coding import Coding
from .._types import Array, Mask


class State(IntFlag):
    """What has become of an entry."""

    KNOWN = 0  # and left alone
    MISSING = 1  # in the data as it was given
    MARKED = 2  # by the mask or as missing, within the region
    WANTED = 4  # marked, and in a hole that was chosen
    FILLED = 8


def _is_filled(coding: Coding, result: Array, given: Array, wanted: Mask | None) -> Mask:
    return (coding.is_missing(given) if wanted is None else wanted) & ~np.ma.getmaskarray(result)


def states(
    coding: Coding, result: Array, given: Array, wanted: Mask | None = None,
    marks: Mask | None = None,
) -> Array:  # fmt: skip
    """Return the `State` of each entry."""
    missing = coding.is_missing(given)
    wanted = missing if wanted is None else wanted
    found = missing.astype(np.uint8)
    for flags, state in (
        (wanted if marks is None else marks, State.MARKED),
        (wanted, State.WANTED),
        (_is_filled(coding, result, given, wanted), State.FILLED),
    ):
        found |= flags * np.uint8(state)
    return found


def in_result_dtype(
    coding: Coding, result: Array, given: Array, wanted: Mask | None = None
) -> Array:
    """Return a result as plain numbers, whose filled ones a file would hold as data."""
    is_left, exact = np.ma.getmaskarray(result), np.ma.getdata(result)
    is_filled, numbers = (
        _is_filled(coding, result, given, wanted),
        coding.numbers(given).astype(exact.dtype),
    )
    if numbers.dtype.kind == "f":
        numbers[is_filled] = coding.storable(exact[is_filled])
    else:
        np.copyto(numbers, exact, where=is_filled)
    if coding.storage.has_invalid_values:
        is_left = is_left & ~(coding.is_invalid(given) & (True if wanted is None else ~wanted))
    if coding.nodata or coding.nodata_colours:
        coding.mark_missing(numbers, is_left)
    elif numbers.dtype.kind == "f":
        numbers[is_left] = np.nan
    return numbers


def in_given_dtype(
    coding: Coding, result: Array, given: Array, wanted: Mask | None = None
) -> Array:
    """Return the given numbers with only the wanted ones changed, so the others keep every bit."""
    missing, exact = coding.is_missing(given), np.ma.getdata(result)
    wanted = missing if wanted is None else wanted
    is_filled, numbers = _is_filled(coding, result, given, wanted), np.array(coding.numbers(given))
    if exact.dtype.kind != "f":
        np.copyto(numbers, exact, where=is_filled)
    else:
        numbers[is_filled] = coding.stored_as_data(exact[is_filled])
        coding.avoid_nodata_colours(numbers, exact, is_filled)
    is_lost = wanted & ~is_filled & ~missing
    if is_lost.any():
        coding.mark_missing(numbers, is_lost)
    numbers = numbers.astype(given.dtype, copy=False)
    if not np.ma.isMaskedArray(given):
        return numbers
    return np.ma.MaskedArray(numbers, np.ma.getmaskarray(given) & ~is_filled | is_lost)
