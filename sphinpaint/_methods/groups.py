"""Filling a frame by groups of channels that have the same samples, and so share their weights."""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np

from .._inputs.arrays import in_any_channel, nothing_known
from .._inputs.gaps import Gaps
from .._inputs.options import Options
from .._inputs.scaling import tamed
from .._inputs.values import blank, survey_samples
from .._native.bitmap import Bitmap
from .._types import Array, Mask
from .frame_variance import widen_deviations
from .method import Frame, Method
from .orders import FillInOrder, fill_in_each_order
from .parts import engine_by_parts

_HEADROOM = 2.0**-16  # the share of the largest float that a wild value is cut to


class GroupedMethod(Method):
    """A blending method that needs only to fill channels that have the same gaps."""

    @abstractmethod
    def engine(self, gaps: Gaps, frame: Frame, options: Options) -> FillInOrder:
        """Return the function that fills these gaps."""

    def exponent_to_hold(self, values: Array, gaps: Gaps, ranges: Array) -> int:
        """Return the power of two that the engine's floats must hold, if the values are extreme."""
        return _largest_exponent(ranges)

    def fill(self, frame: Frame, options: Options) -> Array:
        if not self._fill_as_one_group(frame, options):
            missing = np.broadcast_to(frame.missing(), frame.values.shape)
            self.fill_groups(frame, missing, channels_alike(missing), options)
        return frame.values

    def fill_groups(
        self, frame: Frame, missing: Mask, groups: list[list[int]], options: Options
    ) -> None:
        for channels in groups:
            self.fill_group(frame, channels, missing[..., channels[0]], options)

    def fill_group(
        self, frame: Frame, channels: list[int], missing: Mask, options: Options
    ) -> None:
        """Fill some channels of a frame from the pixels that are not `missing`."""
        wanted = np.broadcast_to(frame.wanted, frame.values.shape)
        gaps = Gaps(~Bitmap.pack(missing), Bitmap.pack(in_any_channel(wanted[..., channels])))
        if not gaps.wanted.count:
            return
        if not gaps.known.count and len(channels) < wanted.shape[3] and options.raise_if_no_samples:
            raise nothing_known(channels[0], can_pass=True)
        part = frame.of_channels(channels)
        blank(part.values, ~gaps.known)
        ranges = survey_samples(part.values, gaps.known, frame.grid.threads)
        self._fill_gaps(part, gaps, ranges, options)
        for result, found in zip(frame.results, part.results, strict=True):
            for index, channel in enumerate(channels):
                np.copyto(result[..., channel], found[..., index], where=wanted[..., channel])

    def _fill_as_one_group(self, frame: Frame, options: Options) -> bool:
        """Fill in place, if the pixels outside one mask are finite or grey NaNs. Tell if so."""
        has_others = frame.hidden is not None and (frame.hidden & ~frame.wanted).any()
        if frame.wanted.shape[3] > 1 or has_others:
            return False
        gaps = Gaps.all_wanted(frame.wanted[..., 0])
        if gaps.wanted.count:
            ranges = survey_samples(frame.values, gaps.known, frame.grid.threads)
            if np.isnan(ranges).any():
                return False
            self._fill_gaps(frame, gaps, ranges, options)
        return True

    def _fill_gaps(self, frame: Frame, gaps: Gaps, ranges: Array, options: Options) -> None:
        """Write the wanted pixels. The other missing ones must be NaN, and stay so."""
        values = frame.values
        if options.max_distance < math.inf or not gaps.known.count:
            blank(values, gaps.wanted)
        if not gaps.known.count:
            if options.raise_if_no_samples:
                raise nothing_known(can_pass=True)
        elif are_extreme(ranges):
            self._fill_scaled(frame, gaps, ranges, options)
        else:
            engine = engine_by_parts(self.engine, self, gaps, frame, options)
            fill_in_each_order(engine, values, ranges, frame.extras, options)
        if frame.deviations is not None and gaps.known.count:
            widen_deviations(frame, gaps)

    def _fill_scaled(self, frame: Frame, gaps: Gaps, ranges: Array, options: Options) -> None:
        """Fill extreme values after scaling them by a power of two, which changes no digit."""
        values, extras, largest = frame.values, dict(frame.extras), np.finfo(frame.values.dtype).max
        shift = _safe_shift(self.exponent_to_hold(values, gaps, ranges), values.dtype)
        scaled, ranges = (tamed(part, -shift, largest * _HEADROOM) for part in (values, ranges))
        with np.errstate(all="ignore"):
            if "reference" in extras:
                extras["reference"] = np.ldexp(extras["reference"], shift)
            engine = engine_by_parts(self.engine, self, gaps, frame, options)
            fill_in_each_order(engine, scaled, ranges, extras, options)
            if (stds := frame.deviations) is not None:  # which no range of the samples bounds
                np.minimum(np.ldexp(stds, -shift), largest, out=stds)
            np.ldexp(scaled, -shift, out=values, where=gaps.wanted.unpack()[..., None])


def channels_alike(missing: Mask) -> list[list[int]]:
    """Group the channels, along the last axis, that miss the same pixels."""
    if missing.shape[-1] == 1:
        return [[0]]
    groups: dict[bytes, list[int]] = {}
    for channel in range(missing.shape[-1]):
        groups.setdefault(np.packbits(missing[..., channel]).tobytes(), []).append(channel)
    return list(groups.values())


def are_extreme(ranges: Array) -> bool:
    """Tell whether values within these ranges must be scaled before they are squared."""
    return bool(_safe_shift(_largest_exponent(ranges), ranges.dtype))


def _largest_exponent(ranges: Array) -> int:
    return math.frexp(np.abs(ranges).max())[1]


def _safe_shift(exponent: int, dtype: np.dtype[np.floating]) -> int:
    """Return the power of two, usually 0, that keeps the squares of such values in the dtype."""
    limit = np.finfo(dtype).maxexp // 3
    if exponent > limit:
        return limit - exponent
    return -exponent if exponent < -limit else 0
