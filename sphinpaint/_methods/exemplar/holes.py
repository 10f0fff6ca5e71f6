"""Finding the holes that are wide enough for texture, each with the surroundings that it copies."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._native.bitmap import Bitmap
from ..._types import Box, Mask

NARROW = 3  # a gap with no pixel deeper than this keeps the default fill
_TILE = 8  # holes are told apart on a grid of these
_LEAST_MARGIN, _MARGIN_PER_DEPTH = 32, 1.25
_LEAST_PIECE, _PIECE_PER_DEPTH, _LEAST_FILLED = 160, 8, 0.4


class Hole(NamedTuple):
    box: Box  # of the surroundings, in the image
    # These cover that box.
    own: Mask
    wide: Mask  # with the other holes there


def wide_cores(wanted: Bitmap) -> Bitmap:
    return wanted & ~wanted.near(~wanted, [0, NARROW, NARROW])


def _unpacked(bits: Bitmap, box: Box) -> Mask:
    rows, columns = box
    words = bits.words[:, rows, columns.start // 64 : -(-columns.stop // 64)]
    shape = (1, words.shape[1], columns.stop - columns.start // 64 * 64)
    return Bitmap(shape, np.ascontiguousarray(words)).unpack()[0, :, columns.start % 64 :]


def _grown(box: Box, margin: int, shape: tuple[int, ...]) -> Box:
    rows, columns = (
        slice(max(span.start - margin, 0), min(span.stop + margin, size))
        for span, size in zip(box, shape, strict=True)
    )
    return rows, columns


def bounding_box(members: Mask, margin: int) -> Box:
    _, rows, columns = Bitmap.pack(members[None]).box(0)
    return _grown((rows, columns), margin, members.shape)


def find_holes(wanted: Bitmap, cores: Bitmap) -> Iterator[Hole]:
    """Yield the wide holes. Whole images are handled as bits, so the cost follows the holes."""
    wide = wanted.near(cores, [0, NARROW + 1, NARROW + 1])
    rows = np.bitwise_or.reduceat(wide.words[0], np.arange(0, wide.shape[1], _TILE))
    tiles = rows.astype("<u8").view(np.uint8) != 0
    labels, _ = ndimage.label(tiles, np.ones((3, 3)))
    for number, spans in enumerate(ndimage.find_objects(labels), 1):
        own = labels[spans] == number
        depth = _TILE * int(ndimage.distance_transform_cdt(np.pad(own, 1)).max())
        for piece in _pieces(own, max(_LEAST_PIECE, _PIECE_PER_DEPTH * depth) // _TILE):
            y, x = (
                slice(_TILE * (span.start + part.start), _TILE * (span.start + part.stop))
                for span, part in zip(spans, piece, strict=True)
            )
            box = _grown((y, x), _LEAST_MARGIN + int(_MARGIN_PER_DEPTH * depth), wide.shape[1:])
            members = _unpacked(wide, box)
            is_own = np.zeros_like(members)
            inner = is_own[y.start - box[0].start :, x.start - box[1].start :]
            pixels = own[piece].repeat(_TILE, 0).repeat(_TILE, 1)[: len(inner), : inner.shape[1]]
            inner[: len(pixels), : pixels.shape[1]] = pixels
            yield Hole(box, members & is_own, members)


def _pieces(tiles: Mask, side: int) -> list[Box]:
    """Cut a hole that fills little of its box, such as a slanted stripe, into compact pieces."""
    box = bounding_box(tiles, 0)
    part, axis = tiles[box], int(np.argmax(tiles[box].shape))
    if min(part.shape) <= side or part.mean() >= _LEAST_FILLED:
        return [box]
    pieces = []
    for start, stop in pairwise((0, part.shape[axis] // 2, part.shape[axis])):
        corner = np.array([box[0].start, box[1].start]) + start * (np.arange(2) == axis)
        for spans in _pieces(part.take(range(start, stop), axis), side):
            y, x = (
                slice(s.start + at, s.stop + at)
                for s, at in zip(spans, corner.tolist(), strict=True)
            )
            pieces.append((y, x))
    return pieces
