"""The default fill's levels: which cells each solves, and from one level to the next."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from sphinpaint._methods.steered.parameters import PARAMETERS

FITTED, FIXED = PARAMETERS["fitted"], PARAMETERS["fixed"]
LONE, SPARSE, RIM, DEEP, NARROW, SCATTERED, SHALLOW = range(7)


@dataclass
class Level:
    number: int
    values: np.ndarray  # the fill at each cell's centre, or NaN
    samples: np.ndarray  # the value of each cell's sample
    offsets: np.ndarray  # and where that lies, from the cell's centre
    known: np.ndarray
    shore: np.ndarray  # the known cells whose sample lies beside a gap
    wanted: np.ndarray
    deviations: np.ndarray | None = None
    scores: np.ndarray | None = None  # by site and model


def of_image(image, mask):
    values = np.where(mask[..., None], np.nan, np.atleast_3d(image))
    shore = ~mask & dilated(mask, 1)
    return Level(0, values, values.copy(), np.zeros((*mask.shape, 2)), ~mask, shore, mask)


def dilated(cells, radius):
    return ndimage.maximum_filter(cells, 2 * radius + 1, mode="constant")


def without_sample(level, radius):
    return level.wanted & ~dilated(level.known, radius)


def plan(level):
    """The kind of each cell's tile, or -1 if it is not solved here; and the cells far inside."""
    is_top = max(level.wanted.shape) <= 4
    narrow, deep = without_sample(level, 1), without_sample(level, 2)
    core = ~dilated(level.known, 4) & (level.number == 0)
    whole = ndimage.minimum_filter(level.known, 2, mode="nearest", origin=-1)  # blocks of samples
    kinds, far = np.full(level.wanted.shape, -1), deep & (core | (level.number > 0))
    for y, x in itertools.product(*(range(0, size, 4) for size in kinds.shape)):
        tile, box = (
            np.s_[y : y + 4, x : x + 4],
            np.s_[max(y - 4, 0) : y + 8, max(x - 4, 0) : x + 8],
        )
        around = level.known[box]
        is_rim = core[box].any() and whole[box].mean() > 0.05
        if around.mean() < 0.3 or is_rim:
            far[tile] = deep[tile]
        if around.mean() < 0.08 and not is_top:
            kinds[tile] = LONE if level.number else -1
        elif is_rim:
            kinds[tile] = RIM
        elif around.mean() < 0.35:
            kinds[tile] = SPARSE
        elif narrow[tile].any():
            kinds[tile] = DEEP if deep[tile].any() else NARROW
        else:
            is_solid = max(1 - 4 * (1 - around.mean()), whole[box].mean()) > 0.4
            kinds[tile] = SHALLOW if is_solid else SCATTERED
    far &= not is_top
    return np.where(level.wanted & ~far, kinds, -1), far


def blocks(wanted, shift):
    """The wanted cells of each square of 2 × 2."""
    cells = np.argwhere(wanted)
    squares = (cells + shift) // 2
    return [cells[(squares == square).all(axis=1)] for square in np.unique(squares, axis=0)]


def by_parent(array):
    """As (y, x, child, ...), with zeros beyond the borders."""
    rows, columns = array.shape[:2]
    padded = np.pad(array, [(0, rows % 2), (0, columns % 2)] + [(0, 0)] * (array.ndim - 2))
    return np.stack([padded[y::2, x::2] for y in (0, 1) for x in (0, 1)], axis=2)


def coarsen(level, served):
    """A parent's sample is the mean of its children's, or of those on the shore if some are."""
    shore = by_parent(level.shore).any(axis=2)
    present = np.where(shore[..., None], by_parent(level.shore), by_parent(level.known))[..., None]
    count = np.maximum(present.sum(axis=2), 1)
    samples = np.where(present, by_parent(level.samples), 0).sum(axis=2) / count
    places = (by_parent(level.offsets) + list(itertools.product((-0.5, 0.5), repeat=2))) / 2
    known = present.any(axis=2)
    return Level(
        level.number + 1,
        np.where(known, samples, np.nan),
        samples,
        (present * places).sum(axis=2) / count,
        known[..., 0],
        shore,
        dilated(by_parent(served).any(axis=2), 2),
    )


def doubled(values, is_cubic):
    """Along the first axis. The cubic goes on straight beyond the ends, and the line level."""
    margins = [(2, 2), (0, 0), (0, 0)]
    if is_cubic and len(values) > 1:
        before, after = values[0] - values[1], values[-1] - values[-2]
        ends = (
            [values[0] + 2 * before, values[0] + before],
            [values[-1] + after, values[-1] + 2 * after],
        )
        padded = np.concatenate([ends[0], values, ends[1]])
    else:
        padded = np.pad(values, margins, "edge")
    taps = np.array([-7, 105, 35, -5] if is_cubic else [0, 96, 32, 0]) / 128
    near = np.lib.stride_tricks.sliding_window_view(padded, 4, axis=0)
    halves = np.stack([near[:-1] @ taps[::-1], near[1:] @ taps], axis=1)
    return halves.reshape(-1, *values.shape[1:])


def interpolated(coarse, shape, is_cubic):
    tall = doubled(coarse, is_cubic)[: shape[0]]
    return doubled(tall.swapaxes(0, 1), is_cubic).swapaxes(0, 1)[:, : shape[1]]


def upsample(level, parent, unsolved, order):
    level.values[unsolved] = interpolated(parent.values, unsolved.shape, order != 0)[unsolved]
