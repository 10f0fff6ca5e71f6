"""Moves that pay for their bits.

So where its place matters little, a sample settles on a coarse grid, which is cheap to code;
and where its value matters little, it takes a neighbour's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._native.jobs import CheckStop
from .._optimize.moving import Mover, Samples
from .._optimize.objective import Objective
from .._optimize.zones import Zone
from .._storage import sections
from .._types import Array, Mask

_LENIENCY = 2.5  # in bits
# In each round, for each sample.
_SWEEPS = 8
_EXCHANGES = 0.6
_REGRIDDING = 0.25  # the share of hops towards a coarser grid, and that towards a finer one
_EXCHANGE_STRIDES = (1, 2, 4)
_WIDEST_STRIDE = 8


class Prices(NamedTuple):
    bit: float  # the error that one is worth
    place_bits: Array  # by pixel
    steps: Array
    channels: Array


def place_bits(known: Mask) -> Array:
    """Return what a sample costs at each pixel, up to a constant.

    Half is what it costs now. The other half, a bit for each finer grid, is what it would cost
    if all grids had as many samples, and draws them off the fine ones from the start.
    """
    counts = np.array(sections.count_by_grid(known))
    shares = (counts + 1) / (np.array(sections.grid_sizes(known.shape)) + known.size / counts.sum())
    bits = (-np.log2(shares) - np.arange(len(counts))) / 2
    return bits.astype(np.float32)[sections.grids_of(known.shape)]


def move_at_prices(
    prices: Prices, heat: float, objective: Objective, samples: Samples, zone: Zone,
    rng: np.random.Generator, check_stop: CheckStop,
) -> Mover:  # fmt: skip
    mover = Mover.start(objective, samples, zone.core_in_window, check_stop)
    mover.leniency = _LENIENCY * prices.bit
    own_bits = np.ascontiguousarray(prices.place_bits[zone.window])
    mover.refiner.set_prices(prices.bit, own_bits, prices.steps, prices.channels)
    # The grids count from the image's corner.
    corner = np.array([[side.start] for side in zone.window])

    movers, places = mover.draw_exchanges(_EXCHANGES, rng)
    stride = rng.choice(_EXCHANGE_STRIDES, len(movers))
    mover.exchange(movers, (places + corner + stride // 2) // stride * stride - corner, heat, rng)
    for _ in range(_SWEEPS):
        mover.hop(_draw_hops(mover.places() + corner, rng) - corner, heat, rng)
    return mover


def _draw_hops(places: Array, rng: np.random.Generator) -> Array:
    """Draw for each sample a next place on its own square grid, or on a finer or coarser one."""
    digits = places[0] | places[1] | _WIDEST_STRIDE
    stride, luck = digits & -digits, rng.random(len(digits))
    coarser = (places + rng.integers(2 * stride, size=places.shape)) // (2 * stride) * (2 * stride)
    stride = np.where(luck > 1 - _REGRIDDING, np.maximum(stride // 2, 1), stride)
    return np.where(
        luck < _REGRIDDING, coarser, places + stride * rng.integers(-1, 2, places.shape)
    )
