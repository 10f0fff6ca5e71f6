"""Handing arrays to the functions that write or count them, whole or a chunk at a time."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._inputs.lazy import chunk_spans, chunk_window, in_chunks, is_lazy
from .._inputs.windowed import whole_window
from .._types import Array, Shape, Window


class Sink(NamedTuple):
    array: Any
    take: Callable[[Window, Array], None]


def store(sinks: list[Sink], label: str) -> None:
    """Pass each array to its function. Lazy ones are computed together, to share their work."""
    for sink in sinks:
        if not is_lazy(sink.array):
            sink.take(whole_window(sink.array.shape), sink.array)
    if not (lazy := [sink for sink in sinks if is_lazy(sink.array)]):
        return
    import dask
    from tqdm.dask import TqdmCallback

    with TqdmCallback(desc=label) if sys.stderr.isatty() else nullcontext():
        # The libraries that hold the files take one thread, and the fill has threads of its own.
        dask.compute(*map(_receipts, lazy), scheduler="synchronous")


def _receipts(sink: Sink) -> Any:
    """Return a Dask array with one entry for each chunk, which is computed by handing that over."""
    chunks, ndim = sink.array.chunks, sink.array.ndim
    hand_over = partial(_hand_over, sink.take, chunk_spans(chunks))
    return in_chunks(sink.array, chunks).map_blocks(
        hand_over, chunks=(1,) * ndim, meta=np.empty((0,) * ndim, bool), name=f"store-{id(sink)}"
    )


def _hand_over(
    take: Callable[[Window, Array], None], spans: list[list[slice]], chunk: Array,
    block_id: Shape = (),
) -> Array:  # fmt: skip
    take(chunk_window(spans, block_id), chunk)
    return np.ones((1,) * chunk.ndim, bool)
