"""The parts of a version 2 file. Each function writes its arguments, or reads them.

While reading, the arguments that stand for the file's contents are zeros.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from .._types import Array, Mask, Shape
from .coder import Coder, coarsest_grid, label_grids

MOST_LEVELS = 2**16
_LONGEST_NUMBER = 62
_STEP_BITS = 4  # below the leading one
_MODEL_BITS = (5, 3)
_FITTED_SAMPLES = 2048
# For the wide and the close crowding: the squared radius in typical cells, and the scale.
_CROWDINGS = ((16, 8192), (2, 4096))


def code_number(coder: Coder, number: int, low_bits: int = 0) -> int:
    """Code a number with an exponential Golomb code."""
    number, bits = number + (1 << low_bits), low_bits
    while coder.plain(number >> bits + 1 != 0, 1):
        bits += 1
        if bits > _LONGEST_NUMBER:
            raise ValueError("it is inconsistent: a number in it has no end")
    return coder.plain(number % (1 << bits), bits) + (1 << bits) - (1 << low_bits)


def code_signed(coder: Coder, number: int, low_bits: int) -> int:
    folded = code_number(coder, 2 * abs(number) - (number < 0), low_bits)
    return -(folded + 1) // 2 if folded % 2 else folded // 2


def storable_step(step: float) -> float:
    """Return the nearest step that `code_step` can write."""
    fraction, exponent = math.frexp(step)
    return math.ldexp(round(math.ldexp(fraction, _STEP_BITS + 1)), exponent - _STEP_BITS - 1)


def code_step(coder: Coder, step: float) -> float:
    fraction, exponent = math.frexp(step or 1)
    exponent = code_signed(coder, exponent, 3)
    digits = coder.plain(int(math.ldexp(fraction - 0.5, _STEP_BITS + 1)), _STEP_BITS)
    if not -1073 <= exponent <= 1024:
        raise ValueError("it is inconsistent: a step in it is beyond the range of floats")
    return math.ldexp(digits + (1 << _STEP_BITS), exponent - _STEP_BITS - 1)


def code_floats(coder: Coder, floats: Array) -> Array:
    stored = np.require(floats, floats.dtype.newbyteorder("<"), ["C", "W"])
    coder.plain_bytes(stored.reshape(-1).view(np.uint8))
    return stored


def grids_of(shape: Shape) -> Array:
    grids = np.empty(shape, np.uint8)
    label_grids(grids)
    return grids


def grid_sizes(shape: Shape) -> list[int]:
    """Count the pixels on each grid, from the finest."""
    from_here_up = []
    for grid in range(coarsest_grid + 1):
        rows, columns = (-(-size >> grid // 2) for size in shape)
        from_here_up.append((rows * columns + 1) // 2 if grid % 2 else rows * columns)
    return [a - b for a, b in zip(from_here_up, [*from_here_up[1:], 0], strict=True)]


def count_by_grid(known: Mask) -> list[int]:
    return np.bincount(grids_of(known.shape)[known], minlength=coarsest_grid + 1).tolist()


def code_positions(coder: Coder, known: Mask, counts: list[int]) -> None:
    sizes = grid_sizes(known.shape)
    counts = [code_number(coder, count, 5) for count in counts]
    if not any(counts) or any(count > size for count, size in zip(counts, sizes, strict=True)):
        raise ValueError("it is inconsistent: its samples do not fit its shape")
    area = known.size // sum(counts)
    radii = [min(math.isqrt(cells * area) + 1, 256) for cells, _ in _CROWDINGS]
    grids, before = [], 0
    for grid in range(coarsest_grid, -1, -1):
        typical = 2 * before + counts[grid] + 1
        units = [
            min(scale * known.size // (typical * radius**2), 2**24)
            for (_, scale), radius in zip(_CROWDINGS, radii, strict=True)
        ]
        grids.append((grid, counts[grid], sizes[grid], units))
        before += counts[grid]
    coder.positions(known, np.zeros((2, *known.shape), np.uint16), radii, grids)


def _located(known: Mask) -> tuple[Array, Array, Array]:
    rows, columns = np.array(np.nonzero(known), np.int32)
    return rows, columns, np.searchsorted(rows, rows).astype(np.int32)


def channel_table(models: Array) -> Array:
    """Turn each channel's width number and sameness into the table that `mixture.pxd` reads."""
    table = np.array(models, np.int32, order="C")
    table[:, 0] = (2 + table[:, 0] % 2) << table[:, 0] // 2
    return table


def fitted_models(known: Mask, codes: Array) -> Array:
    """Find the models that code these values shortest, by a search along each parameter in turn."""
    located, codes = _located(known), codes[:_FITTED_SAMPLES]
    levels = codes.max(axis=0).astype(np.int32) + 1
    models = np.array([[min(2 * int(count).bit_length() + 1, 31), 5] for count in levels])

    def length(channels: list[int], trial: Array) -> int:
        coder, chosen = Coder(), codes[:, channels].astype(np.int32, order="C")
        coder.values(*located, chosen, levels[channels], channel_table(trial[channels]))
        return len(coder.finish())

    for channel in range(len(models)):
        channels = sorted({0, channel})
        least = length(channels, models)
        for column, change in itertools.product((0, 1), (-1, 1)):
            trial = models.copy()
            while 0 <= trial[channel, column] + change < 2 ** _MODEL_BITS[column]:
                trial[channel, column] += change
                if (found := length(channels, trial)) > least:
                    break
                if found < least:
                    models, least = trial.copy(), found
    return models


def code_values(coder: Coder, known: Mask, codes: Array, models: Array) -> None:
    """Code the samples' values, which must be int32. Both arrays are read in place."""
    levels = codes.max(axis=0) + 1
    for channel, model in enumerate(models):
        count = 1 + code_number(coder, int(levels[channel]) - 1, 4)
        if count > MOST_LEVELS:
            raise ValueError(f"it is inconsistent: it declares {count} levels")
        levels[channel] = count
        model[:] = [coder.plain(*field) for field in zip(model, _MODEL_BITS, strict=True)]
    coder.values(*_located(known), codes, levels, channel_table(models))
