"""Finding the holes that are wide enough for texture, each with the surroundings that it copies."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._native.bitmap import Bitmap
from ..._types import Mask, Window

NARROW = 3  # a gap with no pixel deeper than this keeps the default fill
_TILE = 8  # holes are told apart on a grid of these
_LEAST_MARGIN, _MARGIN_PER_DEPTH = 40, 2


class Hole(NamedTuple):
    box: Window  # of the surroundings, in the image
    # These cover that box.
    own: Mask
    wide: Mask  # with the other holes there


def wide_cores(wanted: Bitmap) -> Bitmap:
    return wanted & ~wanted.near(~wanted, [0, NARROW, NARROW])


def _unpacked(bits: Bitmap, box: Window) -> Mask:
    rows, columns = box
    words = bits.words[:, rows, columns.start // 64 : -(-columns.stop // 64)]
    shape = (1, words.shape[1], columns.stop - columns.start // 64 * 64)
    return Bitmap(shape, np.ascontiguousarray(words)).unpack()[0, :, columns.start % 64 :]


def _grown(box: Window, margin: int, shape: tuple[int, ...]) -> Window:
    rows, columns = (
        slice(max(span.start - margin, 0), min(span.stop + margin, size))
        for span, size in zip(box, shape, strict=True)
    )
    return rows, columns


def bounding_box(members: Mask, margin: int) -> Window:
    _, rows, columns = Bitmap.pack(members[None]).box(0)
    return _grown((rows, columns), margin, members.shape)


def find_holes(wanted: Bitmap, cores: Bitmap) -> Iterator[Hole]:
    """Yield the wide holes. Whole images are handled as bits, so the cost follows the holes."""
    wide = wanted.near(cores, [0, NARROW + 1, NARROW + 1])
    rows = np.bitwise_or.reduceat(wide.words[0], np.arange(0, wide.shape[1], _TILE))
    tiles = rows.astype("<u8").view(np.uint8) != 0
    labels, _ = ndimage.label(tiles, np.ones((3, 3)))
    for number, spans in enumerate(ndimage.find_objects(labels), 1):
        depth = _TILE * ndimage.distance_transform_cdt(np.pad(labels[spans] == number, 1)).max()
        y, x = (slice(_TILE * span.start, _TILE * span.stop) for span in spans)
        box = _grown((y, x), _LEAST_MARGIN + _MARGIN_PER_DEPTH * int(depth), wide.shape[1:])
        own_tiles = np.ix_(*(np.arange(span.start, span.stop) // _TILE for span in box))
        members = _unpacked(wide, box)
        yield Hole(box, members & (labels[own_tiles] == number), members)
