"""What the formats that GDAL reads or writes have in common, through rasterio."""

from __future__ import annotations

import base64
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..._conventions.variable import Colours
from ..._inputs.threads import thread_count
from ..._types import Array, Window
from . import conversions
from .format import CannotHold, Write, check_numbers
from .layer import BAND, Layer, Notes, Place, nodata_attributes, peak_of, with_palette
from .sidecars import is_statistic, place_beside

_CACHE_BYTES = 2**26
# A band's tags that say what its numbers mean, as they do in NetCDF.
_MEANINGFUL = ("long_name", "standard_name", "units", "valid_range", "flag_values", "flag_meanings")


def has_rasterio() -> bool:
    try:
        return find_spec("rasterio") is not None
    except (ImportError, ValueError):
        return False


@contextmanager
def gdal() -> Iterator[Any]:
    """Yield rasterio, with a bounded cache, and with threads to pack and unpack the blocks."""
    import rasterio
    import rasterio.shutil

    threads = str(thread_count(None, _CACHE_BYTES))
    with (
        rasterio.Env(
            GDAL_CACHEMAX=_CACHE_BYTES, GDAL_TIFF_INTERNAL_MASK=True, GDAL_NUM_THREADS=threads
        ),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        yield rasterio


@contextmanager
def opened_by_gdal(driver: str, path: Path, mode: str = "r") -> Iterator[Any]:
    """Open a file with this driver alone, since others would follow links to files and hosts."""
    with gdal() as rasterio, rasterio.open(path.absolute(), mode, driver=driver) as dataset:
        yield dataset


def described(dataset: Any, values: Any, nodata: float | None) -> Layer:
    """Make a layer of a dataset's bands, which are first or last as `dims_of` says."""
    tags = {
        band: {key: text for key, text in dataset.tags(band).items() if not is_statistic(key)}
        for band in (0, *dataset.indexes)
    }
    attrs: dict[str, Any] = {"scale_factor": dataset.scales, "add_offset": dataset.offsets}
    attrs |= nodata_attributes(nodata)
    if colour := tags[0].pop("NODATA_VALUES", None):
        attrs["NODATA_VALUES"] = colour
    by_band = [
        {"long_name": description, "units": unit} | tags[band]
        for band, description, unit in zip(
            dataset.indexes, dataset.descriptions, dataset.units, strict=True
        )
    ]
    for name in _MEANINGFUL:
        if by_band[0].get(name) and len({each.get(name) for each in by_band}) == 1:
            attrs[name] = by_band[0][name]
    profile = dataset.tags(ns="COLOR_PROFILE").get("SOURCE_ICC_PROFILE")
    notes = Notes(
        icc_profile=profile and base64.b64decode(profile), tags=tags,
        units=tuple(unit or "" for unit in dataset.units),
        descriptions=tuple(text or "" for text in dataset.descriptions),
    )  # fmt: skip
    transform = None if dataset.transform.is_identity else dataset.transform[:6]
    place = Place(transform, dataset.crs, dataset.gcps if dataset.gcps[0] else None, dataset.rpcs)
    return Layer(
        values, dims_of(dataset), attrs=attrs, colours=_colours(dataset), place=place, notes=notes
    )


def dims_of(dataset: Any) -> tuple[str, ...]:
    """Name a dataset's axes. The bands lie first only if the file keeps them apart."""
    if dataset.count == 1:
        return "y", "x"
    return (BAND, "y", "x") if dataset.profile.get("interleave") == "band" else ("y", "x", BAND)


def _colours(dataset: Any) -> Colours:
    names = [colour.name for colour in dataset.colorinterp]
    has_alpha = dataset.count > 1 and names[-1] == "alpha"
    bits = int(dataset.tags(1, "IMAGE_STRUCTURE").get("NBITS", 64))
    peak = peak_of(bits, np.dtype(dataset.dtypes[0]))
    if names[0] == "palette" and dataset.count == 1 + has_alpha:
        palette = np.array(list(dataset.colormap(1).values()), np.uint8)[:, :3]
        return with_palette(palette, len(palette), "classes", has_alpha=has_alpha, peak=peak)
    return Colours(
        "rgb" if names[:3] == ["red", "green", "blue"] else "bands", has_alpha, peak=peak
    )


def as_raster(layer: Layer, **marks: bool) -> Layer:
    """Convert a layer from another format to (band, y, x), with its place and its projection."""
    layer = conversions.displayed(conversions.with_plain_colours(layer))
    if layer.frame_dims and layer.place is None:
        raise CannotHold(f"an array of shape {layer.shape}")
    check_numbers(layer)
    if layer.place is None and any(found := place_beside(layer.sidecars)):
        layer = replace(layer, place=Place(*found))
    layer = conversions.with_frames_as_bands(conversions.with_one_mark(layer, **marks))
    return replace(conversions.widened(layer), place=(layer.place or Place()).located())


def check_is_upright(layer: Layer) -> None:
    transform = (layer.place or Place()).transform
    if transform and (transform[1] or transform[3] or transform[0] < 0):
        raise CannotHold("a rotated or mirrored grid")


def fresh_profile(rasterio: Any, layer: Layer) -> dict[str, Any]:
    """Return the options that create a plain GeoTIFF for a layer."""
    (height, width), place = layer.map_shape, layer.place or Place()
    profile = {
        "driver": "GTiff", "width": width, "height": height, "count": layer.band_count,
        "dtype": layer.dtype.name, "bigtiff": "if_safer", "crs": place.crs,
        "nodata": None if has_long_nodata(layer) else layer.nodata,
        "interleave": "band" if layer.band_axis == 0 else "pixel",
    }  # fmt: skip
    return profile | ({"transform": rasterio.Affine(*place.transform)} if place.transform else {})


def has_long_nodata(layer: Layer) -> bool:
    """Tell whether a nodata value has more digits than the float in which rasterio passes it on."""
    return isinstance(layer.nodata, int) and abs(layer.nodata) > 2**53


def describe(dataset: Any, layer: Layer) -> None:
    """Give a new dataset a layer's control points, scales, colour table and notes."""
    place, notes = layer.place or Place(), layer.notes
    for name in ("gcps", "rpcs"):
        if getattr(place, name):
            setattr(dataset, name, getattr(place, name))
    for name, values in zip(("scales", "offsets"), layer.scaling or (), strict=False):
        setattr(dataset, name, np.resize(values, dataset.count).tolist())
    for name in ("units", "descriptions"):
        if any(texts := getattr(notes, name)):
            setattr(dataset, name, [texts[band % len(texts)] for band in range(dataset.count)])
    for band, tags in notes.tags.items():
        dataset.update_tags(band, **{_tag_name(key): text for key, text in tags.items()})
    if layer.colours.palette is not None:
        dataset.write_colormap(1, dict(enumerate(map(tuple, layer.colours.palette.tolist()))))


def _tag_name(key: str) -> str:
    """Spell a key so that GDAL does not split it, nor rasterio take it for an argument."""
    return key.upper() if key in ("bidx", "ns") else re.sub("[:=]", "_", key)


def bands_and_box(dims: tuple[Any, ...], window: Window) -> tuple[list[int], Any]:
    """Return a window as rasterio takes it."""
    spans = dict(zip(dims, window, strict=True))
    bands = spans.get(BAND, slice(0, 1))
    box = tuple((spans[dim].start, spans[dim].stop) for dim in "yx")
    return list(range(bands.start + 1, bands.stop + 1)), box


def writer_into(dataset: Any, writes_mask: bool = True) -> Write:
    def write(layer: Layer, window: Window, values: Array) -> None:
        bands, box = bands_and_box(layer.dims, window)
        stored = np.moveaxis(layer.planes(values), -1, 0)
        dataset.write(np.ma.getdata(stored), bands, window=box)
        if writes_mask and np.ma.isMaskedArray(stored):
            dataset.write_mask(~np.ma.getmaskarray(stored).any(axis=0), window=box)

    return write
