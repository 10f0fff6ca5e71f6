"""Finding the tiles of a plane in which something plainly repeats.

Such a tile's spectrum has a peak far above the other frequencies in the same direction. Spectra
are dear, so a dense tile gets one only if its variogram dips; a deep dip alone shows a pattern that
bends. Of sparse tiles, a few are tried first.
"""

from __future__ import annotations

import numpy as np

from ..._types import Array, Mask
from ..looks import Glance, load_glancing
from ..method import Frame
from .refinement import grown

SIDE = 64
_WINDOW = np.outer(*[np.hanning(SIDE + 2)[1:-1]] * 2).astype(np.float32)
_FREQUENCIES = np.array(
    np.meshgrid(np.fft.fftfreq(SIDE, 1 / SIDE), np.arange(SIDE // 2 + 1), indexing="ij")
)
_RADII = np.hypot(*_FREQUENCIES)
_LOWEST = 4  # cycles in a tile
_EMPHASIS = ((_RADII >= _LOWEST) * np.minimum(_RADII, 8) ** 2).astype(np.float32)
_BESIDE = np.array([-4, -3, 3, 4, 5])  # cycles from a peak
_PROMINENCE, _DENSE_PROMINENCE, _MASK_PEAK = 19, 150, 0.3
_SPARSE, _FEWEST_KNOWN = 0.35, 0.03  # shares of known pixels
# The dips of a dense tile's variogram at which it is worth a spectrum, and at which it needs none.
_DIP, _PLAIN_DIP, _FEWEST_LINES = 1.6, 2.4, 3
_SPARSE_TILES_PER_LOOK, _FEWEST_LOOKS, _TILES_AT_ONCE = 8, 4, 256
_BESIDE_A_PATTERN = 2  # tiles
_BY_CHANCE, _SPARSE_BY_CHANCE = 0.008, 0.06  # the shares of tiles that may seem to repeat anyway


def _power(tiles: Array) -> Array:
    spectra = np.fft.rfft2(tiles)
    return np.asarray(spectra.real**2 + spectra.imag**2)


def _level_beside(power: Array, peaks: Array) -> Array:
    """Return each spectrum's mean power before and behind its peak, in the same direction."""
    peak = _FREQUENCIES.reshape(2, -1)[:, peaks, None]
    ray = peak * (1 + _BESIDE / np.maximum(np.hypot(*peak), 1))
    y, x = np.rint(ray).astype(int) % SIDE
    is_mirrored, is_used = x > SIDE // 2, np.hypot(*ray) >= 2
    y, x = (np.where(is_mirrored, -each % SIDE, each) for each in (y, x))
    beside = power[np.arange(len(power))[:, None], y, x]
    return np.asarray(beside.sum(axis=1, where=is_used) / is_used.sum(axis=1))


def have_peaks(values: Array, known: Mask) -> Mask:
    """Tell for each of some tiles whether its samples repeat."""
    weights = _WINDOW * known
    with np.errstate(all="ignore"):
        samples = np.where(known, values, 0)
        totals = weights.sum(axis=(1, 2), keepdims=True)
        samples -= np.einsum("tyx,tyx->t", samples, weights).reshape(-1, 1, 1) / totals
        samples *= weights
        samples /= np.abs(samples).max(axis=(1, 2), keepdims=True)
        power = _power(samples.astype(np.float32, copy=False))
        rows = power.reshape(len(power), -1)
        peaks = (rows * _EMPHASIS.ravel()).argmax(axis=1)
        shares = totals.ravel() / _WINDOW.sum()
        heights = rows[np.arange(len(rows)), peaks] / np.maximum(
            _PROMINENCE, _DENSE_PROMINENCE * shares
        )
        found = (heights > _level_beside(power, peaks)) & (shares > _FEWEST_KNOWN)
    if found.any():
        own = _power(weights[found])  # samples on a grid or on lines make peaks of their own
        is_scattered = own[:, _RADII >= _LOWEST].max(axis=1) < _MASK_PEAK * own[:, 0, 0]
        found[found] = is_scattered & (heights[found] > np.median(rows[found], axis=1))
    return np.asarray(found)


def _repeat(frame: Frame, gaps: Mask, tiles: Array) -> Mask:
    corners = np.minimum(tiles * SIDE, np.subtract(frame.grid.shape[1:], SIDE)).tolist()
    values, missing = (
        np.array([array[0, y : y + SIDE, x : x + SIDE, 0] for y, x in corners])
        for array in (frame.values, gaps)
    )
    return have_peaks(values, ~missing & np.isfinite(values))


def repeating_tiles(frame: Frame, seen: Glance) -> Mask | None:
    """Flag the tiles with gaps in which a plane's first channel repeats, if there are any."""
    if frame.grid.ndim != 2 or min(frame.grid.shape[1:]) < SIDE or seen.known < _FEWEST_KNOWN / 2:
        return None
    gaps, dips = frame.gaps, np.empty([-(-size // SIDE) for size in frame.grid.shape[1:]])
    lines = int(_FEWEST_LINES / seen.known**2.5) if seen.known >= _SPARSE else 0
    load_glancing(frame).dips(frame.values, gaps, frame.wanted, lines, dips, frame.grid.threads)
    by_chance = _BY_CHANCE * np.count_nonzero(dips >= 0)
    if lines and np.count_nonzero(dips > _DIP) <= by_chance:
        return None
    tiles, found = np.argwhere(dips >= 0), dips > _PLAIN_DIP

    def repeat(some: Array) -> Mask:
        starts = range(0, len(some), _TILES_AT_ONCE)
        parts = (_repeat(frame, gaps, some[start : start + _TILES_AT_ONCE]) for start in starts)
        return np.concatenate([np.zeros(0, bool), *parts])

    if lines:
        doubtful = np.argwhere((dips > _DIP) & ~found)
        found[*doubtful.T] = repeat(doubtful)
    else:
        count = min(max(len(tiles) // _SPARSE_TILES_PER_LOOK, _FEWEST_LOOKS), len(tiles))
        first = tiles[(np.arange(count) * 0.618034 % 1 * len(tiles)).astype(int)]
        if repeat(first).sum() > _SPARSE_BY_CHANCE * count:
            found[*tiles.T] = repeat(tiles)
    if found.sum() <= by_chance:
        return None
    # Beside a pattern, less evidence will do.
    beside = np.argwhere(grown(found, _BESIDE_A_PATTERN) & ~found & (dips >= 0))
    found[*beside.T] = repeat(beside) | (dips[*beside.T] > _DIP)
    return found
