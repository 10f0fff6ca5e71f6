"""The few operations that are spelt differently for NumPy's, Dask's and `Windowed` arrays."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._types import Array, Shape, Window
from .windowed import Windowed, shape_of

WHOLE = math.inf  # as a margin: all of an axis


def is_dask_array(array: object) -> bool:
    # Whoever holds one has imported Dask already.
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(array, module.Array)


def is_lazy(array: object) -> bool:
    return isinstance(array, Windowed) or is_dask_array(array)


def loaded(array: Any) -> Array:
    """Return an array in memory, with its mask if it has one."""
    if isinstance(array, Windowed):
        return array.load()
    return array.compute() if is_dask_array(array) else array


def meta_of(array: Any, dtype: DTypeLike | None = None) -> Array:
    """Return an empty array of the type of a lazy one's chunks."""
    if not is_dask_array(array):
        return np.empty((0,) * array.ndim, dtype or array.dtype)
    from dask.array.utils import meta_from_array

    return meta_from_array(array, dtype=dtype)


def broadcast(array: Any, shape: Shape) -> Any:
    if array.shape == shape:
        return array
    return (
        array.broadcast_to(shape) if isinstance(array, Windowed) else np.broadcast_to(array, shape)
    )


def with_axis_moved(array: Any, source: int, destination: int) -> Any:
    order = list(range(array.ndim))
    order.insert(destination % array.ndim, order.pop(source))
    return array.transpose(order)


def mapped(
    function: Callable[..., Array],
    arrays: Sequence[Any],
    dtype: DTypeLike,
    *,
    margins: Mapping[int, float] | None = None,
    last_size: int | None = None,
    is_masked: bool = False,
) -> Any:
    """Apply a function of NumPy's arrays to arrays that broadcast, lazily if any of them is lazy.

    An entry of the result may depend on those within `margins` of it, which are given by axis. The
    result has the first array's shape, but for the length of its last axis if `last_size` is given.
    """
    if not any(map(is_lazy, arrays)):
        return function(*arrays)
    first = arrays[0]
    shape, widths = first.shape, {axis % first.ndim: m for axis, m in (margins or {}).items()}
    if last_size is not None:
        shape, widths = (*shape[:-1], last_size), widths | {first.ndim - 1: WHOLE}
    if any(map(is_dask_array, arrays)):
        meta = (np.ma if is_masked else np).empty((0,) * first.ndim, dtype)
        return _mapped_over_chunks(function, arrays, shape, widths, meta)
    read = partial(_read_mapped, function, list(map(Windowed.of, arrays)), widths)
    return Windowed(shape, dtype, read, Windowed.of(first).blocks)


def _read_mapped(
    function: Callable[..., Array],
    arrays: list[Windowed],
    margins: dict[int, float],
    window: Window,
) -> Array:
    parts = [array.read(_widened(window, margins, array.shape)) for array in arrays]
    starts = [int(min(span.start, margins.get(axis, 0))) for axis, span in enumerate(window)]
    inside = (slice(at, at + size) for at, size in zip(starts, shape_of(window), strict=True))
    return function(*parts)[tuple(inside)]


def _widened(window: Window, margins: Mapping[int, float], shape: Shape) -> Window:
    """Widen a window by margins, within a shape. An axis of length 1 is shared, so it is whole."""
    spans = []
    for axis, (span, size) in enumerate(zip(window, shape, strict=True)):
        margin = WHOLE if size == 1 else margins.get(axis, 0)
        spans.append(slice(int(max(span.start - margin, 0)), int(min(span.stop + margin, size))))
    return tuple(spans)


def _mapped_over_chunks(
    function: Callable[..., Array], arrays: Sequence[Any], shape: Shape, margins: dict[int, float],
    meta: Array,
) -> Any:  # fmt: skip
    import dask.array as da

    whole = [axis for axis, margin in margins.items() if margin >= shape[axis]]
    leader = next(filter(is_dask_array, arrays))
    chunks = tuple(
        (size,) if axis in whole or leader.shape[axis] != size else leader.chunks[axis]
        for axis, size in enumerate(shape)
    )
    parts = [in_chunks(array, chunks) for array in arrays]
    depths = {axis: int(margin) for axis, margin in margins.items() if axis not in whole}
    if depths:
        return da.map_overlap(function, *parts, depth=depths, boundary="none", meta=meta)
    return da.map_blocks(function, *parts, chunks=chunks, meta=meta)


def in_chunks(array: Any, chunks: Sequence[Shape], halos: Mapping[int, int] | None = None) -> Any:
    """Return any array as Dask's, in these chunks, with halos where they meet one another.

    An axis whose length is not that of its chunks becomes one chunk.
    """
    import dask.array as da

    own = zip(chunks, array.shape, strict=True)
    chunks = tuple(sizes if sum(sizes) == length else (length,) for sizes, length in own)
    if not isinstance(array, Windowed):
        lazy = array if is_dask_array(array) else da.from_array(array, chunks, asarray=False)
        lazy = lazy.rechunk(chunks)
        return da.overlap.overlap(lazy, halos, "none", allow_rechunk=False) if halos else lazy
    spans = [
        [_widened((span,), {0: (halos or {}).get(axis, 0)}, (sum(sizes),))[0] for span in spans]
        for axis, (sizes, spans) in enumerate(zip(chunks, chunk_spans(chunks), strict=True))
    ]
    padded = tuple(shape_of(tuple(along_axis)) for along_axis in spans)
    return da.map_blocks(partial(_read_chunk, array, spans), chunks=padded, meta=meta_of(array))


def chunk_spans(chunks: Sequence[Shape]) -> list[list[slice]]:
    """List where each chunk lies along each axis."""
    return [
        [slice(stop - size, stop) for size, stop in zip(sizes, accumulate(sizes), strict=True)]
        for sizes in chunks
    ]


def chunk_window(spans: list[list[slice]], block_id: Shape) -> Window:
    return tuple(along_axis[number] for along_axis, number in zip(spans, block_id, strict=True))


def _read_chunk(array: Windowed, spans: list[list[slice]], block_id: Shape = ()) -> Array:
    return array.read(chunk_window(spans, block_id))


def read_again(array: Any) -> Any:
    """Return a lazy array with a reading of its own, for a first pass that a fill must wait for.

    If the two passes shared one reading, every chunk would stay in memory between them. Dask's
    optimiser fuses the tasks that make a chunk into one, which has the name of the last.
    """
    if not is_dask_array(array):
        return array
    import dask

    return dask.optimize(array.map_blocks(np.asanyarray, meta=meta_of(array)))[0]
