"""NumPy's .npy files."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from ..._inputs.axes import checked_channel_axis
from . import conversions
from .format import Format, WholeFormat, check_size
from .layer import Layer, Layout, array_dims

_MOST_CHANNELS = 4  # on a last axis that is taken to hold channels


class Npy(WholeFormat):
    name, signature, suffixes = ".npy", rb"\x93NUMPY", (".npy",)
    choices = frozenset({"channel_axis"})
    takes_sidecars = False

    def decode(self) -> Layer:
        mapped = np.load(self.path, mmap_mode="r", allow_pickle=False)
        check_size(mapped.shape, self.choice.max_size)
        axis: int | str | None = self.choice.channel_axis
        if isinstance(axis, str):
            has_channels = (
                axis == "auto" and mapped.ndim >= 3 and mapped.shape[-1] <= _MOST_CHANNELS
            )
            axis = -1 if has_channels else None
        dims = array_dims(mapped.ndim, checked_channel_axis(axis, mapped.shape))
        values = np.array(mapped, mapped.dtype.newbyteorder("="))
        return Layer(values, dims, layout=Layout(is_bare=True))

    @classmethod
    def converted(cls, layer: Layer, source: Format | None) -> list[Layer]:
        layer = conversions.with_one_mark(conversions.at_face_value(layer), prefers_nan=True)
        frames = layer.frame_dims
        if layer.place is None or not frames or list(layer.dims[: len(frames)]) != frames:
            return [layer]
        # A raster's frames are its bands, which have one axis.
        count = math.prod(layer.shape[: len(frames)])
        first = len(frames) - 1 if count > 1 else len(frames)
        shape = (count, *layer.shape[len(frames) :])[count == 1 :]
        return [replace(layer, values=layer.values.reshape(shape), dims=layer.dims[first:])]

    @classmethod
    def encode(cls, path: Path, layer: Layer, source: Format | None) -> None:
        with path.open("wb") as file:
            # Given the file itself, NumPy writes through C and misses an error on flushing.
            np.save(SimpleNamespace(write=file.write), np.ma.getdata(layer.values), False)
