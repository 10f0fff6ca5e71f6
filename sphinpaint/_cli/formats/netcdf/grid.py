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

from ...._conventions.values import Meaning, meaning_of
from ...._conventions.variable import Variable
from ...._types import Array, Shape, Window
from ..picture import Picture, Unreadable, needs_extra
from ..short_names import spelt_for_netcdf
from .classic import check_complete
from .fields import Field, contents_of, find_fields, is_old_gmt
from .place import describe_variable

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


def real_values(dataset: Any, variable: Variable) -> Array:
    """Read a variable whole, in its real units, with NaN for what is missing."""
    return meaning_of(variable).decoded(np.asarray(dataset[variable.path][...]))


class NetcdfGrid:
    """Some frames of one variable, which its pictures hold along their first axis."""

    def __init__(self, dataset: Any, field: Field, path: Path) -> None:
        self.field, self.name, self.dataset = field, field.variable.path, dataset
        self.meaning, self.stored_shape = meaning_of(field.variable), field.variable.shape
        self._frame_axes = [a for a in range(len(self.stored_shape)) if a not in (field.y, field.x)]
        self.order = [*self._frame_axes, field.y, field.x]  # the variable's axes in a picture
        self.frame_shape = tuple(self.stored_shape[axis] for axis in self._frame_axes)
        self.frames: Frames = tuple(slice(0, size) for size in self.frame_shape)
        self.shape = self.stored_shape[field.y], self.stored_shape[field.x]

        labels = (field.coordinates[axis] for axis in self.order)
        *others, y, x = (None if v is None else real_values(dataset, v) for v in labels)
        flips = y is not None and y[-1] > y[0], x is not None and x[-1] < x[0]
        self._flips = flips if field.is_map else (False, False)
        if y is not None and self._flips[0]:
            y = y[::-1]
        if x is not None and self._flips[1]:
            x = x[::-1]
        self.positions = [*others, y, x]
        chunks = dataset[self.name].chunking()
        self._chunks = chunks if isinstance(chunks, list) and len(chunks) > 1 else None
        self.block_shape = (
            (self._chunks[field.y], self._chunks[field.x]) if self._chunks else (1, self.shape[1])
        )
        self._frame_axis = (-1,) if math.prod(self.frame_shape) > 1 else ()  # of a picture's shape
        self.template = _template(self._blank(), self.meaning)
        self.template.storage, self.template.source = self, path
        describe_variable(self.template, dataset, field, y, x)

    @property
    def counts(self) -> Shape:
        """Return how many frames this part has along each of their dimensions."""
        return tuple(span.stop - span.start for span in self.frames)

    def _blank(self) -> Array:
        shape = (math.prod(self.counts), *self.shape) if self._frame_axis else self.shape
        return np.broadcast_to(np.zeros((), self.meaning.dtype), shape)

    def batches(self, most_values: int, whole: Shape) -> Iterator[NetcdfGrid]:
        """Yield the frames one at a time, or a few at once if they are stored among one another.

        Each batch spans the axes `whole`, which count from the end of a picture's planes.
        """
        first, split = min(self.field.y, self.field.x), []
        counts = list(self.frame_shape)
        for number, axis in enumerate(self._frame_axes):
            if number - len(counts) - 3 not in whole:
                split.append(number)
                if self._chunks or axis < first:
                    counts[number] = self._chunks[axis] if self._chunks else 1
        while split and math.prod(counts) * math.prod(self.shape) > most_values:
            if counts[largest := max(split, key=counts.__getitem__)] == 1:
                break
            counts[largest] = (counts[largest] + 1) // 2
        spans = (
            [slice(start, min(start + count, size)) for start in range(0, size, count)]
            for size, count in zip(self.frame_shape, counts, strict=True)
        )
        for frames in itertools.product(*spans):
            part = copy.copy(self)
            part.frames = frames
            part.template = replace(self.template, pixels=part._blank(), storage=part)
            yield part

    def _index(self, window: Window) -> tuple[slice, ...]:
        spans = [
            slice(size - span.stop, size - span.start) if flip else span
            for span, size, flip in zip(window, self.shape, self._flips, strict=True)
        ]
        return tuple([*self.frames, *spans][place] for place in np.argsort(self.order))

    def _flipped(self, planes: Array) -> Array:
        return np.flip(planes, tuple(axis for axis in (-2, -1) if self._flips[axis]))

    def displayed(self, stored: Array) -> Array:
        """Rearrange an array from the variable's axes, or its horizontal ones, to a picture's."""
        if stored.shape == self.stored_shape and self._frame_axes:
            planes = stored.transpose(self.order).reshape(self._frame_axis + self.shape)
        elif stored.ndim >= 2 and self.field.x < self.field.y:
            planes = stored.swapaxes(-2, -1)
        else:
            planes = stored
        return self._flipped(planes) if planes.ndim >= 2 else planes

    def as_array(self, pixels: Array) -> Array:
        """Return pixels as stored, with at most one axis for the frames if those come first."""
        stored, plane = self._as_stored(pixels), sorted([self.field.y, self.field.x])
        if self._frame_axis and max(self._frame_axes) > plane[0]:
            return stored
        return stored.reshape(*self._frame_axis, *(self.stored_shape[axis] for axis in plane))

    def _as_stored(self, pixels: Array) -> Array:
        """Rearrange pixels from a picture's axes to the variable's."""
        planes = self._flipped(pixels).reshape(*self.counts, *pixels.shape[-2:])
        return planes.transpose(np.argsort(self.order))

    def _rows(self, variable: Any, rows: slice) -> tuple[slice, Array]:
        """Return where some rows of a variable with one axis lie, and their values."""
        span = slice(rows.start * self.shape[1], rows.stop * self.shape[1])
        return span, variable[span].reshape(-1, self.shape[1])

    def values(self, variable: Any, window: Window) -> Array:
        """Read a window of these frames, from any variable or array that is laid out like ours."""
        index = self._index(window)
        if variable.ndim == 1:
            stored = self._rows(variable, index[0])[1][:, index[1]]
        else:
            stored = np.asarray(variable[index])
        planes = self._flipped(stored.transpose(self.order))
        return planes.reshape(self._frame_axis + planes.shape[-2:])

    def read(self, window: Window) -> Picture:
        planes = self.values(self.dataset[self.name], window)
        return replace(self.template, pixels=planes.astype(self.meaning.dtype, order="C"))

    def write(self, variable: Any, part: Picture, window: Window) -> None:
        stored = self._as_stored(part.planes[..., 0]).astype(variable.dtype, order="C")
        index = self._index(window)
        if variable.ndim == 1:
            span, rows = self._rows(variable, index[0])
            rows[:, index[1]] = stored
            index, stored = (span,), rows.ravel()
        members = getattr(variable.datatype, "enum_dict", None)
        if members is None or np.isin(stored, list(members.values())).all():
            variable[index] = stored
            return
        # The library refuses to write an enum's unwritten cells, so only the changed ones are.
        corner = [span.start for span in index]
        for cell in np.argwhere(stored != variable[index]):
            variable[tuple(cell + corner)] = stored[tuple(cell)]


def _template(blank: Array, meaning: Meaning) -> Picture:
    missing = meaning.declared + meaning.unwritten
    # Few readers know the library's own fill value, so NaN is the better mark for a float.
    has_nodata = bool(meaning.declared if blank.dtype.kind == "f" else missing)
    return Picture(
        blank, frame_axes=tuple(range(blank.ndim - 2)), family="raster", scaling=meaning.scaling,
        nodata=missing[0] if has_nodata else None, valid_range=meaning.valid_range,
        other_nodata=missing[1:] if has_nodata else missing,
        indices="classes" if meaning.kind in ("flags", "directions") else "amounts",
    )  # fmt: skip


def only_grid(grids: list[NetcdfGrid], is_chosen: bool) -> NetcdfGrid:
    """Return the one grid, for a format that holds no more."""
    if len(grids) > 1:
        raise Unreadable(
            f"it holds several grids ({', '.join(grid.name for grid in grids)}) where "
            "one is needed; choose the input's with --variable, or fill it into a .nc file"
        )
    grid, contents = grids[0], contents_of(grids[0].dataset)
    others = [v for v in contents.variables.values() if v.dims and not contents.describes_others(v)]
    if len(others) > 1 and not (is_chosen or is_old_gmt(grid.dataset)):
        grid.template.losses.append("other variables")
        grid.template.extras.append("other variables")
    return grid


@contextmanager
def open_variable(path: Path, chosen: list[str] | None) -> Iterator[NetcdfGrid]:
    with open_netcdf(path) as dataset:
        grids = [NetcdfGrid(dataset, field, path) for field in find_fields(dataset, chosen)]
        yield only_grid(grids, bool(chosen))
