"""An array that stays in its file, and is read a window at a time."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._types import Array, Shape, Window


def whole_window(shape: Shape) -> Window:
    return tuple(slice(0, size) for size in shape)


def shape_of(window: Window) -> Shape:
    return tuple(span.stop - span.start for span in window)


class Windowed:
    """Like Dask's array it is lazy, but any window of it is read without the chunks round that.

    `read` takes a slice with a start and a stop for each axis. `blocks` is the shape of the parts
    that are best read together.
    """

    def __init__(
        self, shape: Shape, dtype: DTypeLike, read: Callable[[Window], Array], blocks: Shape = ()
    ) -> None:
        self.shape, self.dtype, self.read = tuple(shape), np.dtype(dtype), read
        self.blocks = tuple(blocks) or (1,) * len(shape)
        self.ndim, self.size = len(shape), math.prod(shape)

    @classmethod
    def of(cls, array: Array | Windowed) -> Windowed:
        if isinstance(array, Windowed):
            return array
        return cls(array.shape, array.dtype, array.__getitem__)

    def __dask_tokenize__(self) -> str:
        """Keep Dask from hashing the open file, and from sharing one reading between two passes."""
        return uuid.uuid4().hex

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self.load(), dtype)

    def load(self) -> Array:
        return self.read(whole_window(self.shape))

    def with_blocks(self, blocks: Shape) -> Windowed:
        return Windowed(self.shape, self.dtype, self.read, blocks)

    @property
    def chunks(self) -> tuple[Shape, ...]:
        """Return the length of each block along each axis, as Dask lists its chunks."""
        return tuple(
            tuple(min(block, size - start) for start in range(0, size, block))
            for size, block in zip(self.shape, self.blocks, strict=True)
        )

    def transpose(self, order: Sequence[int]) -> Windowed:
        def read(window: Window) -> Array:
            return self.read(tuple(window[place] for place in np.argsort(order))).transpose(order)

        shape, blocks = (
            tuple(sizes[axis] for axis in order) for sizes in (self.shape, self.blocks)
        )
        return Windowed(shape, self.dtype, read, blocks)

    def reshape(self, shape: Shape) -> Windowed:
        """Give the array another shape. Each window of that reads all of it."""
        return Windowed(shape, self.dtype, lambda window: self.load().reshape(shape)[window], shape)

    def broadcast_to(self, shape: Shape) -> Windowed:
        """Repeat the axes of length 1, to a shape with as many axes."""

        def read(window: Window) -> Array:
            spans = zip(window, self.shape, strict=True)
            own = self.read(tuple(slice(0, 1) if size == 1 else span for span, size in spans))
            return np.broadcast_to(own, shape_of(window))

        return Windowed(shape, self.dtype, read, self.blocks)

    def __getitem__(self, index: Any) -> Windowed:
        """Index with integers, None, an ellipsis, and slices whose step is 1 or -1."""
        items = list(index) if isinstance(index, tuple) else [index]
        place = items.index(...) if ... in items else len(items)
        lacking = self.ndim - sum(item is not None and item is not ... for item in items)
        items[place : place + 1] = [slice(None)] * lacking
        sizes, blocks = iter(self.shape), iter(self.blocks)
        # For each item: the cells of the source that it takes, or None for a new axis.
        taken = [None if item is None else range(next(sizes))[item] for item in items]
        item_blocks = [1 if item is None else next(blocks) for item in items]
        kept = [number for number, cells in enumerate(taken) if not isinstance(cells, int)]

        def read(window: Window) -> Array:
            spans = dict(zip(kept, window, strict=True))
            source: list[slice] = []
            inner: list[Any] = []
            for number, cells in enumerate(taken):
                if cells is None:
                    inner.append(None)
                elif isinstance(cells, int):
                    source.append(slice(cells, cells + 1))
                    inner.append(0)
                else:
                    part = cells[spans[number]]
                    source.append(slice(min(part[0], part[-1]), max(part[0], part[-1]) + 1))
                    inner.append(slice(None, None, part.step))
            return self.read(tuple(source))[tuple(inner)]

        shape = tuple(1 if c is None else len(c) for c in taken if not isinstance(c, int))
        return Windowed(shape, self.dtype, read, tuple(item_blocks[number] for number in kept))
