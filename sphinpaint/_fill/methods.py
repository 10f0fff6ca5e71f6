"""Running a method on channels that have the same sources, at a safe scale and in each order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._inputs.arrays import in_any_channel, nothing_known, unbounded
from .._inputs.gaps import Gaps
from .._inputs.grid import Grid
from .._inputs.options import Options
from .._inputs.values import blank
from .._native.bitmap import Bitmap
from .._paper.model import PaperModel
from .._steered.driver import SteeredFill
from .._steered.signals import SignalFill
from .._types import Array, Mask

_PIXELS_PER_CHOICE = 16384  # keeps the temporary arrays small
_HEADROOM = 2.0**-16  # the share of the largest float that a wild value is cut to


@dataclass(frozen=True)
class Method:
    """A method with all that it needs besides the image and its gaps."""

    grid: Grid
    options: Options
    order: int | Mask | None
    reference: Array | None  # chooses the order, if given
    guide: Array | None  # in units of its scale

    def of_channels(self, channels: list[int]) -> Method:
        if self.reference is None:
            return self
        return replace(self, reference=self.reference[..., channels])

    def unclipped(self) -> Method:
        return replace(self, options=replace(self.options, clip=False))

    def fill(self, work: Array, gaps: Gaps, ranges: Array) -> None:
        """Write the targets. The other gaps must be NaN, and stay so."""
        if self.options.max_distance < math.inf or not gaps.known.count:
            blank(work, gaps.targets)
        if not gaps.known.count:
            if self.options.must_know:
                raise nothing_known(can_pass=True)
        elif safe_exponent(float(np.abs(ranges).max()), work.dtype):
            self._fill_scaled(work, gaps, ranges)
        else:
            self._fill_orders(work, gaps, ranges)

    def fill_signals(self, work: Array, known: Mask, targets: Mask) -> None:
        """The default method along one axis, where each channel has its own sources."""
        samples = np.where(known, work, np.nan)
        ranges = unbounded(work)
        if self.options.clip:
            ranges[:] = [extreme.reduce(samples[0, 0]) for extreme in (np.fmin, np.fmax)]
        model = SignalFill(known, targets, self.grid, self.options, self.guide)
        self._in_each_order(model.fill, samples, ranges)
        np.putmask(work, targets, samples)

    def _fill_scaled(self, work: Array, gaps: Gaps, ranges: Array) -> None:
        """Scale by a power of two, which changes no digit."""
        size, most = np.abs(ranges).max(), np.finfo(work.dtype).max * _HEADROOM
        if self.options.method == "steered":
            # Its squares must resolve the ordinary values, however many pixels hold a wild one.
            sizes = np.unique(np.abs(work[gaps.known.unpack()]))
            size = np.quantile(sizes[sizes > 0], 0.5, method="lower")
        shift = safe_exponent(float(size), work.dtype)
        with np.errstate(all="ignore"):
            scaled, ranges = (np.ldexp(array, shift).clip(-most, most) for array in (work, ranges))
            reference = None if self.reference is None else np.ldexp(self.reference, shift)
            replace(self, reference=reference)._fill_orders(scaled, gaps, ranges)
            if self.options.finds_std:  # which no range of the samples bounds
                np.minimum(scaled, np.ldexp(np.finfo(work.dtype).max, shift), out=scaled)
            np.ldexp(scaled, -shift, out=work, where=gaps.targets.unpack()[..., None])

    def _fill_orders(self, work: Array, gaps: Gaps, ranges: Array) -> None:
        model: SteeredFill | PaperModel
        if self.options.method == "steered":
            model = SteeredFill(gaps, self.grid, self.options, self.guide)
        else:
            model = PaperModel(gaps, self.grid, self.options)

        def fill(image: Array, order: int | None, bounds: Array) -> None:
            model.fill(image, order, bounds)
            if order == 1 and isinstance(model, SteeredFill):
                reached = gaps._replace(targets=gaps.targets & model.wanted)
                self._fit_remaining_planes(image, reached, bounds)

        self._in_each_order(fill, work, ranges)

    def _in_each_order(
        self, fill: Callable[[Array, int | None, Array], None], work: Array, ranges: Array
    ) -> None:
        if self.reference is None and not isinstance(self.order, np.ndarray):
            fill(work, self.order, ranges if self.options.clip else unbounded(work))
            return
        first_order = work.copy()
        fill(work, 0, unbounded(work))
        fill(first_order, 1, unbounded(work))
        chosen = (
            self.order
            if self.reference is None
            else choose_orders(work, first_order, self.reference)
        )
        np.copyto(work, first_order, where=np.asarray(chosen))
        if self.options.clip:
            np.clip(work, *ranges, out=work)

    def _fit_remaining_planes(self, image: Array, gaps: Gaps, bounds: Array) -> None:
        """The paper's method looks as far as it must for samples that determine a plane."""
        remaining = gaps.targets & Bitmap.pack(in_any_channel(np.isnan(image)))
        if remaining.count:
            options = replace(self.options, method="isotropic")
            PaperModel(gaps._replace(targets=remaining), self.grid, options).fill(image, 1, bounds)


def choose_orders(order0: Array, order1: Array, reference: Array) -> Mask:
    """Where order 1 is at least as near to the reference, over all channels (the last axis)."""
    rows = [array.reshape(-1, array.shape[-1]) for array in (order0, order1, reference)]
    chosen = np.empty(len(rows[0]), bool)
    for start in range(0, len(chosen), _PIXELS_PER_CHOICE):
        *fills, truth = (array[start : start + _PIXELS_PER_CHOICE] for array in rows)
        errors = [np.nansum(np.square(fill - truth, dtype=np.float64), axis=1) for fill in fills]
        chosen[start : start + _PIXELS_PER_CHOICE] = errors[1] <= errors[0]
    return chosen.reshape(*order0.shape[:-1], 1)


def safe_exponent(size: float, dtype: np.dtype[np.floating]) -> int:
    """A power of two, usually 2⁰, that keeps squares of such values from over- and underflow."""
    exponent, limit = math.frexp(size)[1], np.finfo(dtype).maxexp // 3
    return limit - exponent if exponent > limit else -exponent if exponent < -limit else 0
