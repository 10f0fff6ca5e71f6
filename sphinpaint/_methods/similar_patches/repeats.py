"""Finding the tiles of a plane in which something plainly repeats.

Such a tile's spectrum has a peak far above the other frequencies in the same direction. Spectra
are dear, so a dense tile gets one only if its variogram dips; a deep dip alone shows a pattern that
bends. Of sparse tiles, a few are tried first.
"""

from __future__ import annotations

import math

import numpy as np

from ..._inputs.grid import Grid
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
_DIP, _PLAIN_DIP, _FEWEST_LINES, _ALL_LINES = 1.6, 2.4, 3, 32
_FEW_TILES = 24  # of more, the dips of every other one are measured
_SPARSE_TILES_PER_LOOK, _FEWEST_LOOKS, _TILES_AT_ONCE = 16, 4, 256
_BESIDE_A_PATTERN = 2  # tiles
# The shares of tiles that may seem to repeat anyway: at all, by a slight dip, and if sparse.
_BY_CHANCE, _DIPS_BY_CHANCE, _SPARSE_BY_CHANCE = 0.008, 0.02, 0.06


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


def _dips(frame: Frame, lines: int, skips_half: bool) -> Array:
    dips = np.empty([-(-size // SIDE) for size in frame.grid.shape[1:]])
    load_glancing(frame).dips(
        frame.values, frame.gaps, frame.wanted, lines, skips_half, dips, frame.grid.threads
    )
    return dips


def as_column(values: Array, gaps: Mask) -> Frame:
    """Make a frame of some tiles, one below the other."""
    grid = Grid((1, len(values) * SIDE, SIDE), workers=1)
    return Frame(values.reshape(*grid.shape, 1), gaps.reshape(*grid.shape, 1), None, {}, grid)


def repeat_at(frame: Frame, corners: Array, heeds_dips: bool = False) -> Mask:
    """Tell for some tiles of a frame, given by their top and left, whether they repeat."""
    found = np.empty(len(corners), bool)
    for start in range(0, len(corners), _TILES_AT_ONCE):
        some = slice(start, start + _TILES_AT_ONCE)
        values, missing = (
            np.array([array[0, y : y + SIDE, x : x + SIDE, 0] for y, x in corners[some].tolist()])
            for array in (frame.values, frame.gaps)
        )
        found[some] = have_peaks(values, ~missing & np.isfinite(values))
        if heeds_dips:
            found[some] |= _dips(as_column(values, missing), _ALL_LINES, False)[:, 0] > _PLAIN_DIP
    return found


def has_room_for_a_tile(grid: Grid) -> bool:
    return grid.ndim == 2 and min(grid.shape[1:]) >= SIDE


def repeating_tiles(frame: Frame, seen: Glance) -> Mask | None:
    """Flag the tiles with gaps in which a plane's first channel repeats, if there are any."""
    if not has_room_for_a_tile(frame.grid) or seen.known < _FEWEST_KNOWN / 2:
        return None
    if seen.known < _SPARSE:
        dips = _dips(frame, 0, False)
        return _with_neighbours(frame, _sparse_seeds(frame, dips), dips)
    lines = min(int(_FEWEST_LINES / seen.known**2.5), _ALL_LINES)
    dips = _dips(frame, lines, math.prod(frame.grid.shape) > _FEW_TILES * SIDE**2)
    found = dips > _PLAIN_DIP
    if not (_exceed(dips > _DIP, _DIPS_BY_CHANCE, dips) or _exceed(found, _BY_CHANCE, dips)):
        return None
    doubtful = np.argwhere((dips > _DIP) & ~found)
    found[*doubtful.T] = _repeat(frame, doubtful)
    return _with_neighbours(frame, found, dips)


def _repeat(frame: Frame, tiles: Array) -> Mask:
    return repeat_at(frame, np.minimum(tiles * SIDE, np.subtract(frame.grid.shape[1:], SIDE)))


def _exceed(found: Mask, share: float, dips: Array) -> bool:
    """Tell whether some tiles are more than a share of those with gaps."""
    count = np.count_nonzero(found)
    return bool(count and count > share * np.count_nonzero(dips >= 0))


def _sparse_seeds(frame: Frame, dips: Array) -> Mask:
    """Try a few of the tiles with gaps, and all if those repeat."""
    tiles, found = np.argwhere(dips >= 0), np.zeros(dips.shape, bool)
    count = min(max(len(tiles) // _SPARSE_TILES_PER_LOOK, _FEWEST_LOOKS), len(tiles))
    first = tiles[(np.arange(count) * 0.618034 % 1 * len(tiles)).astype(int)]
    if _repeat(frame, first).sum() > _SPARSE_BY_CHANCE * count:
        found[*tiles.T] = _repeat(frame, tiles)
    return found


def _with_neighbours(frame: Frame, found: Mask, dips: Array) -> Mask | None:
    """Add the tiles beside a pattern, where less evidence will do. Return None without one."""
    if not _exceed(found, _BY_CHANCE, dips):
        return None
    beside = np.argwhere(grown(found, _BESIDE_A_PATTERN) & ~found & (dips >= 0))
    found[*beside.T] = _repeat(frame, beside) | (dips[*beside.T] > _DIP)
    return found
