"""Sets of pixels packed into 64-bit words, as `bitmap.pxd` reads them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from .._types import Array, Mask, Shape
from .builds import words as passes


@lru_cache(maxsize=8)
def _full_row(width: int) -> Array:
    row = np.full(-(-width // 64), ~np.uint64(0))
    row[-1:] >>= np.uint64(-width % 64)
    return row


class Bitmap:
    """A subset of a (z, y, x) grid. Bit i of a row's word w is column 64 w + i."""

    def __init__(self, shape: Shape, words: Array | None = None) -> None:
        self.shape = shape
        if words is None:
            words, self.count = np.zeros((*shape[:2], -(-shape[2] // 64)), np.uint64), 0
        self.words = words

    @classmethod
    def pack(cls, members: Mask) -> Bitmap:
        packed = np.packbits(members, axis=2, bitorder="little")
        if packed.shape[2] % 8 or not packed.flags.c_contiguous:
            padded = cls(members.shape).words.view(np.uint8)
            padded[..., : packed.shape[2]], packed = packed, padded
        return cls(members.shape, packed.view("<u8").astype(np.uint64, copy=False))

    def unpack(self) -> Mask:
        packed = self.words.astype("<u8", copy=False).view(np.uint8)
        return np.unpackbits(packed, axis=2, count=self.shape[2], bitorder="little").view(bool)

    def __invert__(self) -> Bitmap:
        return Bitmap(self.shape, self.words ^ _full_row(self.shape[2]))

    def __and__(self, other: Bitmap) -> Bitmap:
        return Bitmap(self.shape, self.words & other.words)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def count(self) -> int:
        return passes.count_followed(self, 0)

    @cached_property
    def skip(self) -> Array:
        """Return for each word the first one from there on that is not empty."""
        words = self.words.ravel()
        indices = np.arange(words.size, dtype=np.int32)
        indices[words == 0] = words.size
        np.minimum.accumulate(indices[::-1], out=indices[::-1])
        return indices

    @cached_property
    def is_clustered(self) -> bool:
        """Tell whether most members have another next to them in their row."""
        return 2 * passes.count_followed(self, 1) > self.count

    def box(self, margin: int) -> tuple[slice, ...]:
        """Return the least box round the members, with a margin. There must be members."""
        rows = np.bitwise_or.reduce(self.words, axis=2)
        merged = np.bitwise_or.reduce(self.words, axis=(0, 1), keepdims=True)
        columns = Bitmap((1, 1, self.shape[2]), merged).unpack()
        used = (np.flatnonzero(line) for line in (rows.any(axis=1), rows.any(axis=0), columns))
        return tuple(slice(max(line[0] - margin, 0), line[-1] + 1 + margin) for line in used)

    def cells(self, side: int) -> Mask:
        """Flag the cells that hold a member. Their side is a power of two."""
        words = self.words
        for axis in (1, 0) if len(words) > 1 else (1,):
            words = np.bitwise_or.reduceat(words, np.arange(0, words.shape[axis], side), axis)
        for power in range(min(side, 64).bit_length() - 1):
            words |= words >> np.uint64(2**power)
        found = Bitmap((*words.shape[:2], self.shape[2]), words).unpack()[..., :: min(side, 64)]
        if side <= 64:
            return found
        return np.logical_or.reduceat(found, np.arange(0, found.shape[2], side // 64), 2)

    def with_border(self) -> Bitmap:
        """Return these members, and the first and last pixels along each axis longer than 1."""
        words = self.words.copy()
        for axis in (0, 1):
            if self.shape[axis] > 1:
                words.swapaxes(0, axis)[[0, -1]] = ~np.uint64(0)
        words[..., 0] |= np.uint64(1)
        words[..., -1] |= np.uint64(1 << (self.shape[2] - 1) % 64)
        return Bitmap(self.shape, words)

    def grown(self, steps: int) -> Bitmap:
        """Return the pixels that lie within some steps of a member along every axis."""
        return (~Bitmap(self.shape)).near(self, [steps] * 3)

    def depth(self, spacing: Sequence[float] = (1, 1, 1)) -> float:
        """Return a power of two within which, along each axis, every member has a non-member."""
        others, depth = ~self, 1
        while self.near(others, [int(depth / step) for step in spacing]).count < self.count:
            if all(depth >= size * step for size, step in zip(self.shape, spacing, strict=True)):
                return math.inf
            depth *= 2
        return depth

    def near(self, others: Bitmap, radii: Sequence[int]) -> Bitmap:
        """Return the members that have one of `others` within a box of these radii."""
        grown = Bitmap(self.shape, others.words.copy())
        passes.dilate(grown, radii)
        return grown & self
