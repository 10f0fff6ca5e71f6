"""Filling a cube: each channel is what the others predict, plus the default fill of the rest."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._inputs.grid import Grid
from ..._inputs.options import Options
from ..._inputs.threads import thread_count
from ..._native.builds import team
from ..._native.jobs import share_out
from ..._types import Array, Mask
from ..method import Frame
from ..steered_method import STEERED
from . import joint
from .covariance import WILD, Model, learn, load_moments, padded, units_of
from .guard import hold_back, useful_share
from .sample import Cube, Sample, unseen_pixels

# A longer series is cut into windows, each of which fills its middle channels.
WINDOW, _MARGIN = 64, 12
_LARGE_PLANE = 2**19  # pixels; the threads share such a plane, and otherwise take one each
_EDGE = 0.3  # the difference in a prediction that counts as an edge, in its channel's scales
_ROWS_AT_ONCE, _MOST_DOUBT = 2**14, 2**15


class ChannelWindow(NamedTuple):
    model: Model
    own: list[int]  # the channels that it fills


class Estimate(NamedTuple):
    values: Array
    deviations: Array | None  # before they are calibrated


class Prediction(NamedTuple):
    """What the other channels say of one."""

    values: Array
    scale: float  # the unit of the values
    doubts: Array | None  # the factor by which their own gaps raise the deviations


Store = Callable[[int, Estimate], None]  # takes a channel's number and its whole plane


def threads_for(cube: Cube) -> int:
    return thread_count(cube.grid.workers, cube.missing.size)


def learn_windows(sample: Sample, filled_count: int, threads: int) -> list[ChannelWindow]:
    """Learn a model for each run of channels. Constant and empty ones are in none."""
    units = units_of(sample.values)
    usable = np.flatnonzero(units.scales).tolist()
    guides = [channel for channel in usable if channel >= filled_count]
    usable = usable[: len(usable) - len(guides)]
    if not usable or len(usable + guides) < 2:
        return []
    count = 1 if len(usable) <= WINDOW else math.ceil(len(usable) / (WINDOW - 2 * _MARGIN))
    windows = []
    for number in range(count):
        start, stop = (len(usable) * end // count for end in (number, number + 1))
        channels = usable[max(start - _MARGIN, 0) : stop + _MARGIN] + guides
        model = team.together(threads, partial(learn, sample, units, channels, threads))
        windows.append(ChannelWindow(model, usable[start:stop]))
    return windows


class CubeFill:
    def __init__(self, cube: Cube, wanted: Mask, options: Options, finds_std: bool) -> None:
        self.cube, self.wanted, self.finds_std = cube, wanted, finds_std
        self.threads, self.grid, self.progress = threads_for(cube), cube.grid, options.progress
        if math.prod(cube.grid.shape) < _LARGE_PLANE:
            self.grid = replace(cube.grid, workers=1)
        self.options = Options(
            options.kernel, options.min_neighbors, raise_if_no_samples=False, clip=options.clip,
        )  # fmt: skip

    def run(self, windows: Sequence[ChannelWindow], store: Store) -> None:
        has_work = np.array([plane.any() for plane in self.wanted])
        alone = set(np.flatnonzero(has_work).tolist())
        total = sum(len(window.model.channels) + len(window.own) for window in windows)
        with self.progress("cokriging", total) as self.advance:
            for model, own in windows:
                alone -= set(own)
                if has_work[own].any():
                    self._fill_window(model, [c for c in own if has_work[c]], store)
            self._for_each(
                sorted(alone), lambda c: store(c, self._by_default(self.cube.samples(c)))
            )

    def _for_each(self, channels: Sequence[int], job: Callable[[int], object]) -> None:
        def run(channel: int, _: object) -> None:
            team.together(self.grid.threads, partial(job, channel))
            self.advance(1)

        share_out(run, channels, self.threads if self.grid.workers == 1 else 1)

    def _by_default(self, samples: Array, guide: Array | None = None) -> Estimate:
        return _default_fill(samples, self.grid, self.options, guide, self.finds_std)

    def _fill_window(self, model: Model, own: list[int], store: Store) -> None:
        planes = joint.new_planes(len(model.channels), self.grid)
        missing = self.cube.missing[model.channels]

        def scale(number: int) -> None:
            values, mean = self.cube.planes[model.channels[number]], float(model.means[number])
            with np.errstate(all="ignore"):
                np.divide(
                    values - mean, float(model.scales[number]), planes[number], casting="unsafe"
                )
            missing[number] |= ~(np.abs(planes[number]) <= WILD)

        def draft(number: int) -> None:
            scale(number)
            np.putmask(planes[number], missing[number], np.nan)
            if missing[number].all():
                planes[number] = 0
            _default_fill(planes[number], self.grid, replace(self.options, clip=True))

        def restore() -> None:
            for number in range(len(planes)):
                scale(number)
            np.copyto(planes, 0, where=missing)

        self._for_each(range(len(planes)), draft)
        solve = partial(joint.solve, planes, missing, model, self.cube.grid, self.threads, restore)
        team.together(self.threads, solve)
        is_unseen = unseen_pixels(missing)
        doubts = _doubts(missing, model, self.threads) if self.finds_std else None
        lacking = {n: planes[n].copy() for n in range(len(planes)) if missing[n].all()}
        joint.load_gradients().mix(padded(model.regression, np.float32), planes, self.threads)

        def finish(channel: int) -> None:
            number = model.channels.index(channel)
            if number in lacking:  # in this chunk, so it has no residual
                values = model.means[number] + model.scales[number] * lacking[number]
                store(channel, Estimate(values, None))
                return
            if not model.regression[number].any():
                store(channel, self._by_default(self.cube.samples(channel)))
                return
            predicted, size = planes[number], float(model.scales[number])
            samples = self.cube.samples(channel)
            hold_back(predicted, samples, size)
            if share := useful_share(samples, predicted, size, is_unseen, len(planes) - 1):
                doubt = None if doubts is None else 1 + np.float32(share) * (doubts[number] - 1)
                prediction = Prediction(predicted * np.float32(share), size, doubt)
                store(channel, self._with_prediction(channel, samples, prediction, is_unseen))
            else:
                store(channel, self._by_default(samples))

        self._for_each(own, finish)

    def _with_prediction(
        self, channel: int, samples: Array, prediction: Prediction, is_unseen: Mask
    ) -> Estimate:
        predicted, scale, doubts = prediction
        explained = np.multiply(predicted, scale, dtype=samples.dtype)
        np.putmask(predicted, is_unseen, np.nan)
        with np.errstate(over="ignore"):
            # As a guide, the prediction gets a slope of its own from place to place.
            values, deviations = self._by_default(samples - explained, guide=predicted)
            values += explained
        if deviations is not None and doubts is not None:
            deviations *= doubts
        if (self.wanted[channel] & (unseen := is_unseen & self.cube.missing[channel])).any():
            np.putmask(values, unseen, np.nan)
            _default_fill(values, self.grid, self.options)
            if deviations is not None and (own := self._by_default(samples).deviations) is not None:
                np.copyto(deviations, own, where=unseen)
        return Estimate(values, deviations)


def _default_fill(
    samples: Array,
    grid: Grid,
    options: Options,
    guide: Array | None = None,
    finds_std: bool = False,
) -> Estimate:
    """Fill the NaNs of a plane in place, by the default method."""
    extras = {} if guide is None else {"guide": (guide / _EDGE).astype(samples.dtype)[..., None]}
    values = samples[..., None]
    stds = np.zeros_like(values) if finds_std else None
    STEERED.fill(Frame(values, np.isnan(values), None, extras, grid, stds), options)
    return Estimate(samples, None if stds is None else stds[..., 0])


def _doubts(missing: Mask, model: Model, threads: int) -> Array:
    """Find how many times larger each entry's deviation is for lack of the other missing ones."""
    gaps, precision = missing.reshape(len(missing), -1), padded(model.of_steps, float)
    doubts = np.empty(gaps.shape, np.float16)
    for start in range(0, gaps.shape[1], _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        rows = np.ascontiguousarray(np.where(gaps[:, part].T, np.nan, 0.0))
        variances = load_moments().conditional_variances(rows, precision, threads)
        doubts[:, part] = np.sqrt(variances * np.diag(model.of_steps)).T.clip(max=_MOST_DOUBT)
    return doubts.reshape(missing.shape)
