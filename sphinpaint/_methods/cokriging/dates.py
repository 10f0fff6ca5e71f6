"""Channels that are dates: those that are nearly empty draw on time, and land stays empty.

Covariances that come from one clear corner can be far off elsewhere. A trial lays such a date's
gaps on a clear one, and finds the share of the interpolation in time that does best there.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._inputs.grid import Grid
from ..._inputs.options import Dates, Options
from ..._types import Array, Mask
from ..method import Frame
from ..steered_method import STEERED
from .sample import Cube, unseen_pixels

_FEW_KNOWN = 0.25  # the share below which a date is in doubt
_MOST_BANDS = 4  # so few channels without labels are colours
_DATES_PER_TRIAL, _ENTRIES_AT_ONCE = 2, 2**17
_BEYOND_CHANCE = 3

Cokrige = Callable[[Cube], Array]  # returns the filled planes


def times_of(cube: Cube, dates: Dates | None) -> Array | None:
    """Return the channels' times. Those without labels need levels that follow one another."""
    if dates is None or dates.times is not None:
        return dates and dates.times
    if cube.filled_count <= _MOST_BANDS or cube.grid.is_signal:
        return None
    step = math.ceil(math.sqrt(cube.missing[0].size / 1024))
    pairs = zip(cube.planes[: cube.filled_count], cube.missing, strict=False)
    some = [plane[..., ::step, ::step][~gaps[..., ::step, ::step]] for plane, gaps in pairs]
    with np.errstate(all="ignore"):
        levels = np.array([(a.mean(dtype=float), a.std(dtype=float)) for a in some if a.size])
        if len(levels) < 3 or not np.median(np.abs(np.diff(levels[:, 0], 2))) <= 4 * np.median(
            levels[:, 1]
        ):
            return None
    return np.arange(float(cube.filled_count))


def _known_shares(missing: Mask) -> Array:
    counts = np.array([plane.size - np.count_nonzero(plane) for plane in missing])
    return counts / max(np.count_nonzero(~unseen_pixels(missing)), 1)


def along_time(planes: Array, times: Array, chosen: Mask, finds_std: bool) -> Array:
    """Interpolate the chosen dates from the others. Return their values, and any deviations."""
    order = np.argsort(times, kind="stable")
    steps = np.diff(times[order])
    steps = np.maximum(steps, 1e-3 * (steps.mean() or 1))  # dates may be repeated
    grid = Grid.of_coordinates(np.cumsum([0, *steps]), 1)
    rows, options = (
        planes.reshape(len(planes), -1),
        Options(raise_if_no_samples=False, restores_peaks=True),
    )
    found = np.empty((1 + finds_std, np.count_nonzero(chosen), rows.shape[1]), planes.dtype)
    wanted, places = chosen[order].reshape(1, 1, -1, 1), np.argsort(order)[chosen]
    for start in range(0, rows.shape[1], width := math.ceil(_ENTRIES_AT_ONCE / len(rows))):
        values = rows[order, start : start + width][None, None]
        frame = Frame(values, wanted, None, {}, grid, np.zeros_like(values) if finds_std else None)
        STEERED.fill(frame, options)
        found[..., start : start + width] = [result[0, 0, places] for result in frame.results]
    return found.reshape(*found.shape[:2], *planes.shape[1:])


def _trial_dates(known: Array, is_doubtful: Mask, times: Array) -> list[int]:
    """Choose clear dates that are not side by side. Those between two clear ones come first."""
    ranks = np.argsort(np.argsort(times, kind="stable"))
    is_lacking = np.ones(len(ranks) + 2, int)
    is_lacking[ranks + 1] = is_doubtful
    lacking_neighbours = is_lacking[ranks] + is_lacking[ranks + 2]
    most = min(int(is_doubtful.sum()), math.ceil(np.sum(~is_doubtful) / _DATES_PER_TRIAL))
    chosen: list[int] = []
    for date in np.lexsort((-known.round(1), lacking_neighbours)).tolist():
        is_apart = all(abs(ranks[date] - ranks[other]) > 1 for other in chosen)
        if not is_doubtful[date] and is_apart and len(chosen) < most:
            chosen.append(date)
    return sorted(chosen)


def shares_of_time(cube: Cube, times: Array, cokrige: Cokrige | None) -> Array:
    """Return for each date the share that its gaps take from time; NaN if it is not in doubt.

    Without `cokrige` there is no trial, and only the empty dates are in doubt.
    """
    known = _known_shares(cube.missing[: cube.filled_count])
    shares, is_doubtful = np.where(known == 0, 1, np.nan), known < min(_FEW_KNOWN, known.max() / 2)
    if cokrige is None or np.count_nonzero(~is_doubtful) < 2 or not known[is_doubtful].any():
        return shares
    doubtful, clear = (
        np.flatnonzero(is_doubtful & (known > 0)),
        _trial_dates(known, is_doubtful, times),
    )
    ranks = ((np.arange(len(clear)) + 0.5) * len(doubtful) / len(clear)).astype(int)
    laid = doubtful[np.argsort(known[doubtful])[ranks]]
    trial, is_left_out = cube._replace(missing=cube.missing.copy()), is_doubtful.copy()
    trial.missing[clear] |= cube.missing[laid]
    is_left_out[clear] = True
    filled = cokrige(trial)
    timed, sums = along_time(filled, times, is_left_out, False)[0], []
    with np.errstate(all="ignore"):
        for date in clear:
            hidden = trial.missing[date] & ~cube.missing[date]
            own = filled[date][hidden].astype(float)
            errors = cube.planes[date][hidden] - own
            ways = timed[np.count_nonzero(is_left_out[:date])][hidden] - own
            sums.append((np.nansum(errors * ways), np.nansum(ways**2)))
        # Each date goes by the trials that hid about as much.
        likeness = np.exp(-(np.log(known[doubtful, None] / known[laid]) ** 2)) + 1e-9
        products, squares = (likeness @ np.array(sums)).T
        shares[doubtful] = np.nan_to_num(products / squares).clip(0, 1)
    return shares


def blend_in_time(frame: Frame, planes: Array, wanted: Mask, times: Array, shares: Array) -> None:
    """Move a filled frame's wanted entries towards what its planes give along time."""
    is_doubtful = np.isfinite(shares)
    if not (shares > 0).any() or is_doubtful.all():
        return
    results = [np.moveaxis(result, -1, 0) for result in frame.results]
    found = along_time(planes, times, is_doubtful, len(results) > 1)
    for number, date in enumerate(np.flatnonzero(is_doubtful)):
        is_taken, is_lacking = (
            wanted[date] & np.isfinite(found[0, number]),
            np.isnan(results[0][date]),
        )
        for result, timed in zip(results, found[:, number], strict=True):
            with np.errstate(all="ignore"):
                blend = shares[date] * timed + (1 - shares[date]) * result[date]
            np.copyto(
                result[date],
                np.where(is_lacking | (shares[date] == 1), timed, blend),
                "unsafe",
                is_taken,
            )


def has_land(missing: Mask) -> bool:
    """Tell whether the gaps move, and yet far more pixels lack every date than by chance."""
    known = _known_shares(missing)
    by_chance = np.prod(1 - known)
    return bool((known < 1).any() and unseen_pixels(missing).mean() > _BEYOND_CHANCE * by_chance)


def without_land(frame: Frame, options: Options) -> Frame:
    """Take land out of what a series wants. Unlike a lasting cloud, it has a shore that is seen."""
    missing = np.broadcast_to(np.moveaxis(frame.missing(), -1, 0), np.roll(frame.values.shape, 1))
    unseen = unseen_pixels(missing)
    if not unseen.any() or not (
        options.learnt[0].has_land if options.learnt else has_land(missing)
    ):
        return frame
    from scipy import ndimage  # slow to import

    counts, (labels, count) = (
        len(missing) - missing.sum(axis=0, dtype=np.int32),
        ndimage.label(unseen),
    )
    shores = np.where(unseen, 0, ndimage.maximum_filter(labels, 3)).ravel()
    sums, lengths = (np.bincount(shores, w, count + 1) for w in (counts.ravel(), None))
    usual = counts[~unseen].mean() if not unseen.all() else 1
    is_land = sums >= lengths * min(1 + (usual - 1) / 3, 2)
    for axis in np.flatnonzero(np.array(labels.shape) > 1):  # whatever reaches the border
        is_land[labels.take([0, -1], axis)] = True
    land = is_land[labels] & unseen
    options.decisions.add("what no date knows stays empty")
    np.copyto(frame.values, np.nan, where=land[..., None])
    return replace(frame, wanted=np.moveaxis(np.moveaxis(frame.wanted, -1, 0) & ~land, 0, -1))
