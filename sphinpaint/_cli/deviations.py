"""`fill --std`: a second file, with the standard deviation of each filled pixel."""

from __future__ import annotations

import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._types import Array
from . import windows
from .formats import checking
from .formats.catalogue import NETCDF_SUFFIXES, check_output, check_writable
from .formats.conversions import with_colours
from .formats.fits import native_for_floats
from .formats.netcdf.axes import find_grids
from .formats.netcdf.grid import NetcdfGrid, open_netcdf
from .formats.netcdf.twin import creating_twin
from .formats.picture import Picture
from .formats.raster.metadata import description_for_floats
from .formats.reading import read_picture, reporting
from .formats.writing import drafting, write_picture
from .masks import read_guide, read_mask
from .repair import standard_deviations
from .variables import frame_reader, put_frames

_PLACES = ("georeferencing", "coordinates", "header")  # what a format must keep, or be said to drop


@contextmanager
def writing_deviations(args: Namespace, driver: str | None) -> Iterator[None]:
    """Find the deviations before the fill may replace its input, and write them if it succeeds."""
    if args.std is None:
        yield
    elif driver == "netCDF" and args.std.suffix.lower() in NETCDF_SUFFIXES:
        check_writable(args.std)
        with drafting(args.std) as draft:
            with warnings.catch_warnings(action="ignore"):  # the fill gives them
                _write_variables(draft, args)
            yield
    else:
        with warnings.catch_warnings(action="ignore"):
            picture = _of_picture(args)
        yield
        write_picture(args.std, picture)


def _classes_have_none(args: Namespace) -> ValueError:
    return ValueError(f"{args.input} holds classes, which have no standard deviation; drop --std")


def _in_real_units(
    picture: Picture, marks: Array | None, guide: Array | None, args: Namespace
) -> Array:
    """Return the deviations in the file's real units, laid out as the pixels are."""
    found = np.empty(picture.pixels.shape, np.result_type(picture.pixels.dtype, np.float32))
    raster = picture.native_of("raster")
    factors = (
        picture.scaling[0] if picture.scaling else raster.attributes["scales"] if raster else 1
    )
    picture.arranged(found)[...] = standard_deviations(picture, marks, guide, args) * np.abs(
        factors
    )
    return found


def _of_picture(args: Namespace) -> Picture:
    source = read_picture(args.input, args.max_size, args.channel_axis, args.variable)
    if source.indices == "classes":
        raise _classes_have_none(args)
    if source.indices == "colours":
        source = with_colours(source)
    marks = args.mask and read_mask(args.mask, source, args.invert_mask, args.max_size)
    guide = args.guide and read_guide(args.guide, source, args)
    picture = Picture(
        _in_real_units(source, marks, guide, args), source.channel_axis,
        frame_axes=source.frame_axes, spacing=source.spacing, orientation=source.orientation,
        storage=source.storage, sidecars=source.sidecars,
        extras=[name for name in source.extras if name in _PLACES],
        losses=[name for name in source.losses if name in _PLACES],
    )  # fmt: skip
    if source.family == "raster":
        native = description_for_floats(source.native, picture)
        picture = replace(picture, family="raster", native=native, nodata=np.nan)
    elif source.family == "FITS":
        picture = replace(picture, family="FITS", native=native_for_floats(source, picture.pixels))
    check_output(args.std, picture)
    return picture


def _write_variables(draft: Path, args: Namespace) -> None:
    written: checking.Written = []
    with ExitStack() as files:
        with reporting(args.input):
            source = files.enter_context(open_netcdf(args.input))
            fields = find_grids(source, args.variable)
        grids = [NetcdfGrid(source, field, args.input) for field in fields]
        grids = [grid for grid in grids if grid.template.indices != "classes"]
        if not grids:
            raise _classes_have_none(args)
        twin = files.enter_context(creating_twin(draft, source, [grid.field for grid in grids]))
        for grid in grids:
            read, target = frame_reader(grid, args), NetcdfGrid(twin, grid.field, draft)
            for frames in grid.batches(windows.VALUES_PER_WINDOW):
                part, marks, guide = read(frames)
                part.pixels = _in_real_units(part, marks, guide, args)
                put_frames(target, written, frames, part, part.whole)
    with checking.reading_back(), open_netcdf(draft) as found:
        checking.check_variables(found, draft, written)
