"""The passes over one plane. Each cell of it goes on until its fill has settled."""

from __future__ import annotations

from itertools import count, product
from typing import TYPE_CHECKING

import numpy as np

from ..._inputs.scaling import tamed, typical_exponent
from ..._native.bitmap import Bitmap
from ..._native.builds import load_build
from ..._types import Array, Mask

if TYPE_CHECKING:
    from .groups import Groups

# These are as in groups.pyx.
GAP, SAMPLE, FAR = 1, 2, 4
CELL, BLOCK, LEAST_SIDE = 16, 64, 32
REACH_OF_A_PASS = 64  # with the cell that decides how far a pixel moves

CENTRES = (4, 4), (0, 0), (6, 2), (2, 6), (4, 0), (0, 4), (6, 6), (2, 2)  # of tiles, pass by pass
DEPTH, NEAR = 4, 2  # of the pixels that are improved; of the samples that are used
FIRST_NUGGET, NEXT_NUGGET = 0.25, 0.75  # shares of the first fill's variance, and of a pass's
RELAXATION = 1.4  # of each pass but a cell's last
FEWEST_PASSES, USUAL_PASSES, MOST_PASSES = 2, 4, 8  # only a pattern gains from the most
SETTLED, SPREADING = 0.001, 0.3  # a pass's and the total squared change, over the first variance
SLIGHT, _MOST_COUNTED = 0.06, 0.9  # a share of the cells' mean variance; the quantile it is cut to
FARTHEST_SPREAD = 8  # cells; smooth data would let it run on for ever
_WILDEST, _TINY = 1e7, 1e-20  # over the typical size of the values


def flags_of(wanted: Bitmap, known: Bitmap) -> tuple[Array, Array]:
    """Return each pixel's flags, and the flat indices of the gaps. A hole's depths are samples."""
    gaps = wanted.near(known, [DEPTH] * 3)
    absent = ~known & ~wanted
    samples = (~absent & ~gaps).near(gaps, [NEAR] * 3)
    far = wanted & ~wanted.near(known, [NEAR] * 3)
    flags = gaps.unpack()[0].view(np.uint8)
    pixels = np.flatnonzero(flags.view(bool))
    for members, flag in ((samples, SAMPLE), (far, FAR)):
        flags |= members.unpack()[0].view(np.uint8) * np.uint8(flag)
    return flags, pixels


def grown(cells: Mask, steps: int = 1) -> Mask:
    """Flag the cells that lie within some steps of these."""
    return Bitmap.pack(cells[None]).grown(steps).unpack()[0]


class Refinement:
    """The state of a filled plane, which has NaN where it has no value."""

    def __init__(
        self, plane: Array, deviations: Array, flags: Array, pixels: Array, threads: int
    ) -> None:
        self.flags, self.pixels, self.threads = flags, pixels, threads
        first = plane.take(pixels)
        self.exponent = typical_exponent(first[:: len(first) // 1024 + 1])
        self.values = np.ascontiguousarray(tamed(plane, self.exponent, _WILDEST))
        self.first = self.values.take(pixels)
        self.variances = tamed(deviations.take(pixels), self.exponent, _WILDEST) ** 2 + _TINY
        self.nuggets, self.sums = (
            np.empty_like(self.values),
            np.zeros((3, *plane.shape), plane.dtype),
        )
        self.nuggets.put(pixels, FIRST_NUGGET * self.variances)
        self.shape = tuple(-(-size // CELL) for size in plane.shape)
        rows, columns = np.divmod(pixels, plane.shape[1])
        self.cells = rows // CELL * self.shape[1] + columns // CELL
        self.build: Groups = load_build(__package__, "groups", 2, plane.dtype)

    def _by_cell(self, squares: Array, some: Array | slice = slice(None)) -> Array:
        return np.bincount(self.cells[some], squares, np.prod(self.shape)).reshape(self.shape)

    def _krige(self, is_active: Mask, number: int) -> None:
        rows, columns = np.nonzero(grown(is_active))
        has_work = np.zeros([size * CELL // BLOCK + 1 for size in self.shape], bool)
        has_work[rows * CELL // BLOCK, columns * CELL // BLOCK] = True
        # The last tiles may have their centres in a block beyond the image.
        has_work[-1] |= has_work[max(len(has_work) - 2, 0)]
        has_work[:, -1] |= has_work[:, max(has_work.shape[1] - 2, 0)]
        for first in product((0, 1), repeat=2):
            blocks = (2 * np.argwhere(has_work[first[0] :: 2, first[1] :: 2]) + first) * BLOCK
            self.build.krige_blocks(
                self.values, self.nuggets, self.flags, is_active, self.sums,
                blocks.astype(np.intc, order="C"), CENTRES[number % len(CENTRES)], self.threads,
            )  # fmt: skip

    def doubtful_cells(self) -> Mask:
        """Flag all cells but those, as in a clear sky, whose errors are slight beside the rest."""
        variances = self._by_cell(self.variances)
        some = np.sort(variances[variances > 0])
        return variances > SLIGHT * some.clip(max=some[int(_MOST_COUNTED * len(some))]).mean()

    def run(self, repeats: Mask, others: Mask | bool) -> Array:
        """Return the change of each gap, in the cells that repeat and in some others.

        From what repeats, it spreads while it changes much.
        """
        variances, passes = self._by_cell(self.variances), np.zeros(self.shape, int)
        is_active = (variances > 0) & (repeats | others)
        most = np.where(repeats, MOST_PASSES, USUAL_PASSES)
        is_open, sums = (variances > 0) & grown(repeats, FARTHEST_SPREAD), self.sums.reshape(3, -1)
        for number in count():
            if not is_active.any():
                break
            self._krige(is_active, number)
            # A cell that has settled would be moved by the few patches that reach into it.
            touched = np.flatnonzero(sums[2].take(self.pixels) > 0)
            some = touched[is_active.take(self.cells[touched])]
            pixels, touched = self.pixels[some], self.pixels[touched]
            steps, precisions, counts = sums.take(pixels, axis=1)
            for row in sums:
                row[touched] = 0
            with np.errstate(all="ignore"):
                steps = np.nan_to_num(steps / precisions, posinf=0, neginf=0)
                nuggets = np.fmin(
                    FIRST_NUGGET * self.variances[some], NEXT_NUGGET * counts / precisions
                )
            passes += is_active
            is_moving = self._by_cell(steps**2, some) > SETTLED * variances
            is_active &= (passes < FEWEST_PASSES) | (is_moving & (passes < most))
            steps[is_active.take(self.cells[some])] *= RELAXATION
            self.values.ravel()[pixels] += steps
            self.nuggets.ravel()[pixels] = nuggets + _TINY
            if (is_open & (passes == 0)).any():
                changes = self._by_cell((self.values.take(self.pixels) - self.first) ** 2)
                is_reached = grown((changes > SPREADING * variances) & (passes > 0), 2)
                is_active |= is_reached & is_open & (passes == 0)
        return tamed(self.values.take(self.pixels) - self.first, -self.exponent, np.inf)
