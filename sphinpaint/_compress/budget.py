"""Annealing for the least error in a number of bytes.

The price of a bit is the error that it removes as part of a typical sample. It sets the step
between levels, and steers the moves. Between rounds, samples come or go to meet the budget.
The constants were chosen on scikit-image's sample photographs.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._optimize.densify import densify_roughly, paper_errors, random_start, worst_pixels
from .._optimize.moving import Samples, play_round
from .._optimize.objective import Objective
from .._optimize.refine import warmth
from .._optimize.tonal import TonalSystem
from .._progress import Progress
from .._storage.sections import channel_table
from .._types import Array
from .priced_moves import Prices, move_at_prices, place_bits
from .quantiser import Candidate, Palette, Quantiser

_PRICE = 0.28  # over a typical sample's use for each of its bits
_PRICE_LIMITS = (0.1, 0.5, 3.0)  # least, first and most, over the error for each bit of the file
_STEP = 4.0  # over the root of the price for each pixel of a cell
_FIRST_HEAT = 6.0  # in bits
_ROUNDS_PER_FIT = 8  # of the coder's models
_MOST_CHANGE = 0.25  # of the samples, between two rounds
_SPARE_ROUNDS = 24


def affordable_samples(objective: Objective, budget: int) -> int:
    """Guess how many samples fit in a budget."""
    (pixels, channels), count = objective.pixels.shape, budget
    for _ in range(4):
        bits = max(math.log2(pixels / max(count, 1)), 0) + 1.5 + 1.2 * channels
        count = int(8 * (budget - 20 - 4 * channels) / bits)
    return min(count, pixels)


def anneal(
    palette: Palette, budget: int, rounds: int, rng: np.random.Generator, progress: Progress
) -> Iterator[Candidate]:
    """Yield each round's candidate. The last fits, unless the budget holds next to no samples."""
    objective, count = palette.objective, affordable_samples(palette.objective, budget)
    missing = densify_roughly(objective, random_start(objective, count, rng), count, progress)
    samples = Samples(missing, TonalSystem(objective, missing).improve(objective.target[~missing]))
    least, first, most = np.array(_PRICE_LIMITS) / (8 * budget)
    # Even a perfect fit must leave a bit some worth.
    error_floor = palette.finest_step**2
    bit = first * (paper_errors(objective, *samples).sum(dtype=float) + error_floor)
    shift = np.zeros(objective.target.shape[3])

    with progress("refining", rounds) as advance:
        for number in range(rounds + _SPARE_ROUNDS):
            count = len(samples.values)
            # The step follows the price while the samples are hot enough to recover.
            is_new_step = number < rounds and number in (0, 1, rounds // 8, rounds // 3)
            if is_new_step:
                quantiser = Quantiser(palette, _STEP * math.sqrt(bit * count / missing.size))
                values, shift = samples.values - shift + quantiser.shift, quantiser.shift
                values = TonalSystem(quantiser.objective, samples.missing).improve(values)
                samples = quantiser.rounded(samples._replace(values=values))
            if is_new_step or number % _ROUNDS_PER_FIT == 0:
                models = quantiser.fitted_models(samples)

            places = place_bits(~samples.missing.reshape(objective.axes.spatial_shape))
            prices = Prices(
                bit, places.reshape(missing.shape[1:]), quantiser.steps, channel_table(models)
            )
            play = partial(move_at_prices, prices, _FIRST_HEAT * bit * warmth(number, rounds))
            samples, uses = play_round(quantiser.objective, samples, play, rng)
            samples = quantiser.rounded(samples)
            errors = paper_errors(quantiser.objective, *samples)
            candidate = quantiser.candidate(samples, errors, models)
            yield candidate
            advance(number < rounds)
            if number >= rounds - 1 and candidate.size <= budget:
                return

            error = candidate.error + error_floor
            bit = _PRICE * np.median(uses) * count / (8 * candidate.size)
            bit = min(max(bit, least * error), most * error)
            # Once overdue, aim lower each time.
            aim = budget - (1 << max(number - rounds, 0)) + 1
            change = math.floor(
                count * np.clip(aim / candidate.size - 1, -_MOST_CHANGE, _MOST_CHANGE)
            )
            samples = _resized(quantiser, samples, max(change, 1 - count), uses, errors)


def _resized(
    quantiser: Quantiser, samples: Samples, change: int, uses: Array, errors: Array
) -> Samples:
    objective, missing = quantiser.objective, samples.missing.copy()
    values = objective.target.copy()
    values[~missing] = samples.values
    if change > 0:
        missing.flat[worst_pixels(errors, missing, objective.grid.threads)[:change]] = False
    else:
        missing.flat[np.flatnonzero(~missing)[np.argsort(uses, kind="stable")[:-change]]] = True
    return quantiser.rounded(Samples(missing, values[~missing]))
