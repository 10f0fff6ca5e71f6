"""`method="steered"`: the engine of `signals` along one axis, and that of `steered` otherwise."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._inputs.arrays import in_any_channel, nothing_known, unbounded
from .._inputs.gaps import Gaps
from .._inputs.grid import Grid
from .._inputs.options import Options
from .._inputs.scaling import typical_exponent
from .._inputs.values import known_range, loose_range
from .._native.bitmap import Bitmap
from .._types import Array, Mask
from .._voronoi.cells import distances_to_known
from .frame_variance import widen_along_signals
from .globe import fill_on_globe
from .groups import GroupedMethod
from .looks import find_exponents
from .method import Frame, Halo
from .orders import FillInOrder, fill_in_each_order
from .paper.method import ISOTROPIC
from .signals.driver import SignalFill, signal_halo
from .signals.monotony import keep_monotone
from .steered.driver import SteeredFill, steered_halo

# Channels steer one another at a pixel if their gaps agree round it: for this many times as far
# as its nearest sample, and for at least this many pixels. That is about all that it depends on.
_AGREEMENT, _LEAST_AGREEMENT = 7, 78


class Steered(GroupedMethod):
    name = "steered"
    accepts = frozenset(
        {"order=0", "order", "guide", "guide_scale", "return_std", "coordinates", "chunks"}
    )
    most_neighbors = 64
    overshoots = has_lattice = kriges = separates_signals = True

    def halo(self, grid: Grid, limit: float, step: float) -> Halo:
        width, period = (signal_halo(limit), 1) if grid.is_signal else steered_halo(grid, limit)
        planes = ISOTROPIC.halo(grid, limit, step)  # on which order 1 falls back
        agreement = math.ceil(max(_AGREEMENT * limit, _LEAST_AGREEMENT))
        return Halo(max(width, planes.width, agreement), max(period, planes.period))

    def fill(self, frame: Frame, options: Options) -> Array:
        if frame.grid.is_signal:
            return _fill_signals(frame, options)
        if frame.grid.globe and options.max_distance == math.inf:
            return fill_on_globe(self.fill, frame, frame.grid.globe, options)
        exponents = find_exponents(frame, options.may_differ_in_units)
        if exponents is None:
            return super().fill(frame, options)
        # Edges are found from all channels at once, so none may drown the others by its unit.
        extras = dict(frame.extras)
        with np.errstate(all="ignore"):
            if "reference" in extras:
                extras["reference"] = np.ldexp(extras["reference"], -exponents)
            scaled = replace(frame, values=np.ldexp(frame.values, -exponents), extras=extras)
            super().fill(scaled, options)
            for result, found in zip(frame.results, scaled.results, strict=True):
                np.ldexp(found, exponents, out=result, where=frame.wanted)
        return frame.values

    def engine(self, gaps: Gaps, frame: Frame, options: Options) -> FillInOrder:
        steered = SteeredFill(gaps, frame.grid, options, frame.extras.get("guide"))

        def fill(image: Array, order: int | None, bounds: Array) -> None:
            steered.fill(image, order, bounds, frame.deviations)
            if order != 1:
                return
            # The paper's method looks as far as it must for samples that determine a plane.
            remaining = gaps.wanted & steered.wanted & Bitmap.pack(in_any_channel(np.isnan(image)))
            if remaining.count:
                ISOTROPIC.engine(gaps._replace(wanted=remaining), frame, options)(image, 1, bounds)

        return fill

    def exponent_to_hold(self, values: Array, gaps: Gaps, ranges: Array) -> int:
        """Return the median power of two, since squares must resolve the ordinary values."""
        sizes = np.unique(np.abs(values[gaps.known.unpack()]))  # many pixels may hold a wild one
        return typical_exponent(sizes)

    def fill_groups(
        self, frame: Frame, missing: Mask, groups: list[list[int]], options: Options
    ) -> None:
        """Fill each channel alone near where their gaps differ, and all together elsewhere.

        Choosing for the whole array would let a gap in one corner change the far one.
        """
        values, channels = frame.values, list(range(frame.values.shape[3]))
        if len(groups) == 1:
            self.fill_group(frame, channels, missing[..., 0], options)
            return
        for channel in channels:
            self.fill_group(frame, [channel], missing[..., channel], options)
        in_any, in_all = in_any_channel(missing), ~in_any_channel(~missing)
        if in_any.all() or not in_all.any():
            return
        to_sample = distances_to_known(in_any, frame.grid)
        to_difference = distances_to_known(in_any == in_all, frame.grid)
        agreed = to_difference > np.maximum(_AGREEMENT * to_sample, _LEAST_AGREEMENT)
        if (agreed & in_all).any():
            together = frame.of_channels(channels)
            self.fill_group(together, channels, in_any, replace(options, clip=False))
            if options.clip:
                bounds = known_range(np.where(missing, np.nan, values))
                np.clip(together.values, *bounds, out=together.values)
            is_taken = frame.wanted & agreed[..., None]
            for result, found in zip(frame.results, together.results, strict=True):
                np.copyto(result, found, where=is_taken)


def bounds_of_signals(samples: Array, options: Options) -> Array:
    if options.clip and options.restores_peaks:
        return loose_range(samples[0, 0], keeps_sign=True)
    return known_range(samples) if options.clip else unbounded(samples)


def _fill_signals(frame: Frame, options: Options) -> Array:
    """Fill each channel of a signal from its own samples."""
    values = frame.values
    missing = frame.missing()
    known, wanted = (np.broadcast_to(m, values.shape) for m in (~missing, frame.wanted))
    if options.raise_if_no_samples:
        for channel in np.flatnonzero(~known.any(axis=2) & wanted.any(axis=2)):
            raise nothing_known(int(channel) if known.any() else None, can_pass=True)
    samples = np.where(known, values, np.nan)
    ranges = bounds_of_signals(samples, options)
    engine = SignalFill(known, wanted, frame.grid, options, frame.extras.get("guide"))
    fill = partial(engine.fill, deviations=frame.deviations)
    fill_in_each_order(fill, samples, ranges, frame.extras, options)
    if options.order is None:
        keep_monotone(samples[0, 0], known[0, 0], engine.reach)
    np.putmask(values, wanted, samples)
    widen_along_signals(frame, missing, wanted)
    return values


STEERED = Steered()
