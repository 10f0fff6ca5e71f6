"""NetCDF, through netCDF4: a variable as a grid, with north up whichever way it is stored."""

from __future__ import annotations

import copy
import itertools
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...._types import Array, Shape, Window
from ..picture import Picture, Unreadable, needs_extra
from ..short_names import spelt_for_netcdf
from .axes import Field, coordinate, find_grids, has_other_data, is_old_gmt
from .classic import check_complete
from .place import describe_variable
from .values import describe_values, meant_dtype

Frames = tuple[slice, ...]  # along each axis that is not horizontal
_CANNOT_WRITE = -103


class PlainHdf(ValueError):
    """The NetCDF library reads such a file, but does not write into it."""


def import_netcdf() -> Any:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "numpy.ndarray size changed")  # as NumPy does
            import netCDF4
    except ImportError:
        raise needs_extra("NetCDF", "netcdf") from None
    return netCDF4


@contextmanager
def open_netcdf(path: Path, mode: str = "r") -> Iterator[Any]:
    """Open a dataset whose numbers are read and written as they are stored."""
    netcdf = import_netcdf()
    check_complete(path)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*unsupported .*skipping")  # they are copied
        try:
            dataset = netcdf.Dataset(spelt_for_netcdf(path), mode)
        except OSError as error:
            if error.errno == _CANNOT_WRITE:
                raise PlainHdf(
                    f"cannot fill {path.name} as NetCDF: it is plain HDF5; name another output"
                ) from None
            if mode == "r" and (error.errno or 0) < 0:  # the library's own numbers
                raise EOFError(error.strerror) from None
            raise
    with dataset:
        dataset.set_auto_maskandscale(False)
        yield dataset


class NetcdfGrid:
    """Some frames of one variable, which its pictures hold along their first axis."""

    def __init__(self, dataset: Any, field: Field, path: Path) -> None:
        self.field, self.variable = field, dataset[field.name]
        self._is_flat = is_old_gmt(dataset) and self.variable.ndim == 1
        self.stored_shape: Shape = (
            tuple(dataset["dimension"][::-1].tolist()) if self._is_flat else self.variable.shape
        )
        self._frame_axes = [a for a in range(len(self.stored_shape)) if a not in field[1:]]
        self._order = [*self._frame_axes, field.y, field.x]
        self.frame_shape = tuple(self.stored_shape[axis] for axis in self._frame_axes)
        self.frames: Frames = tuple(slice(0, size) for size in self.frame_shape)
        self.shape = self.stored_shape[field.y], self.stored_shape[field.x]

        y, x = (None if self._is_flat else self._positions(axis) for axis in field[1:])
        self._flips = y is not None and y[-1] > y[0], x is not None and x[-1] < x[0]
        y, x = (
            p if p is None or not flip else p[::-1]
            for p, flip in zip((y, x), self._flips, strict=True)
        )
        chunks = self.variable.chunking()
        self._chunks = chunks if isinstance(chunks, list) and not self._is_flat else None
        self.block_shape = (
            (self._chunks[field.y], self._chunks[field.x]) if self._chunks else (1, self.shape[1])
        )

        self._is_series = math.prod(self.frame_shape) > 1
        self._frame_axis = (-1,) if self._is_series else ()  # in the shape of a picture
        self.template = Picture(
            self._blank(),
            frame_axes=(0,) if self._is_series else (),
            storage=self,
            source=path,
            family="raster",
        )
        describe_values(self.template, self.variable)
        describe_variable(self.template, self.variable, field, y, x)

    def _positions(self, axis: int) -> Any:
        labels = coordinate(self.variable, axis)
        if labels is None:
            return None
        picture = Picture(np.asarray(labels[:]))
        describe_values(picture, labels)
        factor, offset = picture.scaling or (1, 0)
        return picture.pixels.astype(float) * factor + offset

    def _blank(self) -> Array:
        count = math.prod(span.stop - span.start for span in self.frames)
        shape = (count, *self.shape) if self._is_series else self.shape
        return np.broadcast_to(np.zeros((), meant_dtype(self.variable)), shape)

    @property
    def dimensions(self) -> list[str]:
        """List the names of the frames' dimensions, then those of y and x."""
        names = ("y", "x") if self._is_flat else self.variable.dimensions
        return [names[axis] for axis in self._order]

    def of_frames(self, frames: Frames) -> NetcdfGrid:
        part = copy.copy(self)
        part.frames = frames
        part.template = replace(self.template, pixels=part._blank())
        return part

    def batches(self, most_values: int) -> Iterator[Frames]:
        """Yield the frames one at a time, or a few at once if they are stored among one another."""
        first = min(self.field.y, self.field.x)
        counts = [
            self._chunks[axis] if self._chunks else size if axis > first else 1
            for axis, size in zip(self._frame_axes, self.frame_shape, strict=True)
        ]
        while math.prod(counts) > max(most_values // math.prod(self.shape), 1):
            counts[counts.index(max(counts))] = (max(counts) + 1) // 2
        spans = (
            [slice(start, min(start + count, size)) for start in range(0, size, count)]
            for size, count in zip(self.frame_shape, counts, strict=True)
        )
        return itertools.product(*spans)

    def _index(self, window: Window) -> tuple[slice, ...]:
        spans = [
            slice(size - span.stop, size - span.start) if flip else span
            for span, size, flip in zip(window, self.shape, self._flips, strict=True)
        ]
        return tuple([*self.frames, *spans][place] for place in np.argsort(self._order))

    def _flipped(self, planes: Array) -> Array:
        return np.flip(planes, tuple(axis for axis in (-2, -1) if self._flips[axis]))

    def displayed(self, stored: Array) -> Array:
        """Rearrange an array from the variable's axes, or its horizontal ones, to a picture's."""
        if stored.shape == self.stored_shape and self._frame_axes:
            planes = stored.transpose(self._order).reshape(self._frame_axis + self.shape)
        elif stored.ndim >= 2 and self.field.x < self.field.y:
            planes = stored.swapaxes(-2, -1)
        else:
            planes = stored
        return self._flipped(planes) if planes.ndim >= 2 else planes

    def as_array(self, pixels: Array) -> Array:
        """Return pixels as stored, with at most one axis for the frames if those come first."""
        stored = self._as_stored(pixels)
        if self._is_series and max(self._frame_axes) > min(self.field[1:]):
            return stored
        sides = [self.stored_shape[axis] for axis in sorted(self.field[1:])]
        return stored.reshape(*self._frame_axis, *sides)

    def _as_stored(self, pixels: Array) -> Array:
        """Rearrange pixels from a picture's axes to the variable's."""
        counts = [span.stop - span.start for span in self.frames]
        planes = self._flipped(pixels).reshape(*counts, *pixels.shape[-2:])
        return planes.transpose(np.argsort(self._order))

    def _rows(self, rows: slice) -> tuple[slice, Array]:
        """Return where some rows of a flat variable lie, and their values."""
        span = slice(rows.start * self.shape[1], rows.stop * self.shape[1])
        return span, self.variable[span].reshape(-1, self.shape[1])

    def read(self, window: Window) -> Picture:
        if self._is_flat:
            stored = self._rows(window[0])[1][:, window[1]]
        else:
            stored = np.asarray(self.variable[self._index(window)])
        planes = self._flipped(stored.transpose(self._order))
        planes = planes.reshape(self._frame_axis + planes.shape[-2:])
        return replace(self.template, pixels=planes.astype(self.template.pixels.dtype, order="C"))

    def write(self, part: Picture, window: Window) -> None:
        stored = self._as_stored(part.planes[..., 0]).astype(self.variable.dtype, order="C")
        if self._is_flat:
            span, rows = self._rows(window[0])
            rows[:, window[1]] = stored
            self.variable[span] = rows.ravel()
        else:
            self.variable[self._index(window)] = stored


@contextmanager
def open_variable(path: Path, chosen: list[str] | None) -> Iterator[NetcdfGrid]:
    """Open the file's one grid, or the chosen one, for a format that holds no more."""
    with open_netcdf(path) as dataset:
        fields = find_grids(dataset, chosen)
        if len(fields) > 1:
            raise Unreadable(
                f"it holds several grids ({', '.join(field.name for field in fields)}) where "
                "one is needed; choose the input's with --variable, or fill it into a .nc file"
            )
        grid = NetcdfGrid(dataset, fields[0], path)
        if has_other_data(dataset, fields[0]) and not chosen:
            grid.template.losses.append("other variables")
            grid.template.extras.append("other variables")
        yield grid
