"""Continuing the cycles of a series, such as days and years, through its long gaps.

The sinusoids that stand far above the spectrum around them are fitted to the samples, the
strongest first. Steered kriging fills what they leave. The arrays are by channel and entry.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._inputs.arrays import shores
from .._inputs.options import Options
from .._inputs.scaling import quantiles
from .._types import Array, Mask
from .method import Frame
from .signals.monotony import keep_monotone
from .steered_method import STEERED, bounds_of_signals

_LONG_GAP, _BY_CHANCE = 6, 0.1  # in usual steps; how often scattered gaps may give one as long
_FEWEST_SAMPLES, _FEWEST_CYCLES, _MOST_CYCLES = 24, 3, 10
_PROMINENCE, _AROUND = 37, 20  # over the geometric mean of the power, within so many frequencies
_BELOW, _OVER_LEAKS = np.arange(2, 6, 0.5), 2  # frequencies below a peak; how far it exceeds them
_LOW_MIDDLE_HIGH = np.array([[0.02], [0.5], [0.98]])
_LEAST_POWER = 1e-7  # of the strongest cycle's; below it lies only what that has leaked
_MOST_STEPS_PER_ENTRY, _PADDING = 8, 2


def _shores(known: Mask) -> tuple[Array, Array]:
    """Number the samples before and after each entry. At the ends, both are the nearest one."""
    length = known.shape[1]
    before, after = shores(~known, np.arange(length), (-1, length), 1)
    return np.where(before < 0, after, before) % length, np.where(after == length, before, after)


def _may_have_long_gaps(missing: Mask, times: Array | None) -> Mask:
    """Flag the channels with a run of gaps that is long, and longer than chance would give."""
    if times is not None and np.diff(times).max() > _LONG_GAP / 2:
        return np.ones(len(missing), bool)
    runs, length, found = missing, 1, np.zeros(len(missing), bool)
    shares = np.count_nonzero(missing, axis=1) / missing.shape[1]
    while length < missing.shape[1] // 2 and runs.any():
        step = math.ceil(length / 2)
        runs, length = runs[:, step:] & runs[:, :-step], length + step
        if length >= _LONG_GAP - 1:
            found |= runs.any(axis=1) & (missing.shape[1] * shares**length < _BY_CHANCE)
    return found


def _strongest_frequencies(even: Array) -> tuple[Array, Array]:
    """Return each even series' strongest prominent frequency, and its power, which may be 0."""
    length, rows = even.shape[1], np.arange(len(even))
    size = _PADDING * 2 ** math.ceil(math.log2(length))
    centred = (even - even.mean(axis=1, keepdims=True)) * np.hanning(length)
    logs = np.log(np.abs(np.fft.rfft(centred, size)) ** 2 + 1e-300)
    reach = min(round(_AROUND * size / length), logs.shape[1] - 1)
    sums = np.pad(logs, [(0, 0), (reach + 1, reach)], "symmetric").cumsum(axis=1)
    around = (sums[:, 2 * reach + 1 :] - sums[:, : -2 * reach - 1]) / (2 * reach + 1)
    is_peak = np.zeros(logs.shape, bool)
    is_peak[:, 1:-1] = (logs[:, 1:-1] > logs[:, :-2]) & (logs[:, 1:-1] >= logs[:, 2:])
    is_peak[:, : math.floor((_FEWEST_CYCLES - 0.1) * size / length)] = False
    is_peak &= logs > around + math.log(_PROMINENCE)
    for shift in np.rint(_BELOW * size / length).astype(int):  # what a slower swing leaks is none
        is_peak[:, shift:] &= logs[:, shift:] > logs[:, :-shift] + math.log(_OVER_LEAKS)
    best = np.where(is_peak, logs, -np.inf).argmax(axis=1).clip(1, logs.shape[1] - 2)
    low, top, high = (logs[rows, best + step] for step in (-1, 0, 1))
    frequencies = (best + (high - low) / (2 * (2 * top - low - high) + 1e-300)) / size
    return frequencies, np.where(is_peak.any(axis=1), np.exp(top), 0)


def _sinusoid(rest: Array, known: Mask, times: Array, frequencies: Array) -> Array:
    """Fit a sinusoid beside a line to each series, and correct its frequency once. Return it."""
    line = np.broadcast_to((times - times.mean()) / np.ptp(times), rest.shape)
    for is_last in (False, True):
        phases = 2 * np.pi * frequencies[:, None] * np.ptp(times) * line
        cosine, sine = np.cos(phases), np.sin(phases)
        columns = [cosine, sine, np.ones_like(line), line]
        design = np.array(columns if is_last else [*columns, line * cosine, line * sine]) * known
        normal = np.einsum("asn,bsn->sab", design, design)
        normal += np.eye(len(design)) * 1e-9 * rest.shape[1]
        products = np.einsum("asn,sn->sa", design, rest)
        a, b, *others = np.linalg.solve(normal, products[..., None])[..., 0].T
        if not is_last:
            drift = (b * others[2] - a * others[3]) / (a**2 + b**2 + 1e-300)
            frequencies = frequencies + drift.clip(-1, 1) / (2 * np.pi * np.ptp(times))
    return np.asarray(a[:, None] * cosine + b[:, None] * sine)


def _resampled(series: Array, times: Array, others: Array) -> Array:
    """Interpolate each series linearly at other times."""
    places = np.interp(others, times, np.arange(len(times)))
    before = np.minimum(places.astype(int), len(times) - 2)
    return np.asarray(series[:, before] + (places - before) * np.diff(series)[:, before])


def cycles_of(series: Array, known: Mask, times: Array) -> Array:
    """Return the sum of each series' prominent sinusoids. The times are in usual steps."""
    before, after = _shores(known)
    shares = (times - times[before]) / np.maximum(times[after] - times[before], 1e-300)
    shares *= after != before
    lattice = np.arange(round(times[-1]) + 1)
    is_even = len(lattice) == len(times) and np.allclose(lattice, times, rtol=0, atol=0.1)
    waves, least, rows = np.zeros(series.shape), None, np.arange(len(series))
    for _ in range(_MOST_CYCLES):
        rest = np.where(known[rows], series[rows] - waves[rows], 0)
        starts, stops = (np.take_along_axis(rest, shore[rows], 1) for shore in (before, after))
        bridged = starts + shares[rows] * (stops - starts)
        even = bridged if is_even else _resampled(bridged, times, lattice)
        frequencies, powers = _strongest_frequencies(even)
        least = _LEAST_POWER * powers if least is None else least
        if not (is_found := powers > least[rows]).any():
            break
        rows = rows[is_found]
        waves[rows] += _sinusoid(rest[is_found], known[rows], times, frequencies[is_found])
    return waves


def fill_with_cycles(frame: Frame, options: Options) -> Array:
    """Fill signals in place. Their short gaps get the result of steered kriging."""
    missing, positions = frame.missing(), frame.grid.positions
    values = STEERED.fill(frame, options)
    if values.shape[2] < _FEWEST_SAMPLES:
        return values
    times = None if positions is None else positions / frame.grid.usual_step
    has_long_gaps = _may_have_long_gaps(np.ascontiguousarray(missing[0, 0].T), times)
    times = np.arange(float(values.shape[2])) if times is None and has_long_gaps.any() else times
    if times is None or not has_long_gaps.any() or times[-1] > _MOST_STEPS_PER_ENTRY * len(times):
        return values
    known, wanted = (np.broadcast_to(m, values.shape)[0, 0].T for m in (~missing, frame.wanted))
    chosen = np.flatnonzero(has_long_gaps & (np.count_nonzero(known, axis=1) >= _FEWEST_SAMPLES))
    is_taken = _in_long_gaps(known[chosen], times) & wanted[chosen]
    chosen, is_taken = (each[is_taken.any(axis=1)] for each in (chosen, is_taken))
    if not len(chosen):
        return values
    known, samples = known[chosen], np.where(known[chosen], values[0, 0].T[chosen], np.nan)
    with np.errstate(all="ignore"):
        # A wild value would drown every cycle.
        low, middle, high = quantiles(samples.T, _LOW_MIDDLE_HIGH, np.floor)[..., None].astype(
            float
        )
        scales = np.where(high > low, high - low, np.inf)
        waves = cycles_of(((samples - middle) / scales).clip(-2, 2), known, times) * (high - low)
    if not (has_cycles := np.isfinite(waves).all(axis=1) & waves.any(axis=1)).any():
        return values
    chosen, samples, waves, is_taken = (a[has_cycles] for a in (chosen, samples, waves, is_taken))
    _refill(frame, chosen, samples, waves, is_taken, options)
    return values


def _in_long_gaps(known: Mask, times: Array) -> Mask:
    starts, stops = shores(~known, times, (times[0] - 1, times[-1] + 1), 1)
    return np.asarray(stops - starts > _LONG_GAP + 0.5)


def _refill(
    frame: Frame, channels: Array, samples: Array, waves: Array, is_taken: Mask, options: Options
) -> None:
    """Fill some entries of some channels again, as these waves plus the fill of the rest."""
    rest = np.ascontiguousarray((samples - waves).T[None, None])
    deviations = None if frame.deviations is None else np.zeros_like(rest)
    part = Frame(rest, np.isnan(rest), None, {}, frame.grid, deviations)
    STEERED.fill(part, replace(options, clip=False))
    bounds = bounds_of_signals(samples.T[None, None], options)
    rest[0, 0] = np.where(np.isnan(samples), rest[0, 0].T + waves, samples).T.clip(*bounds)
    keep_monotone(rest[0, 0], (samples == samples).T, math.inf)
    for result, found in zip(frame.results, part.results, strict=True):
        result[0, 0][:, channels] = np.where(is_taken.T, found[0, 0], result[0, 0][:, channels])
