"""Laying a georeferenced mask, region or guide on the grid of the input. GDAL resamples it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._conventions.steps import positions_along
from .._inputs.windowed import Windowed, shape_of, whole_window
from .._types import Array, Shape, Window
from .files import gdal
from .files.layer import Layer, Place
from .files.sidecars import place_beside, turned_upright

_PROBES = 33  # along each side of a window, to find what it covers in the other raster
_MARGIN = 4  # pixels round that, for the resampling
_ANY_PLANE = 'LOCAL_CS["any",UNIT["metre",1]]'  # for two rasters that name no projection


def place_on_map(layer: Layer) -> Place | None:
    """Return where a layer lies, from its file or from those beside it, if either says so."""
    if layer.place and layer.place.transform:
        return layer.place.located() if gdal.has_rasterio() else layer.place
    sidecars = turned_upright(layer.sidecars, layer.layout.orientation, layer.map_shape)
    transform, crs = place_beside(sidecars)
    return Place(transform, crs) if transform else None


def needs_warping(other: Layer, layer: Layer) -> bool:
    """Tell whether two layers are both on the map, but on different grids."""
    theirs, ours = place_on_map(other), place_on_map(layer)
    if not (theirs and ours and theirs.transform):
        return False
    if other.map_shape != layer.map_shape or not ours.has_grid_of(
        theirs.transform, layer.map_shape
    ):
        return True
    if not (theirs.crs and ours.crs and gdal.has_rasterio()):
        return False
    with gdal.gdal() as rasterio:
        return bool(
            rasterio.CRS.from_user_input(theirs.crs) != rasterio.CRS.from_user_input(ours.crs)
        )


def has_other_coordinates(other: Layer, layer: Layer) -> bool:
    """Tell whether layers of one shape lie apart, although one is on no grid that can be warped."""
    for theirs, ours in zip(_centres(other), _centres(layer), strict=True):
        if theirs is None or ours is None or not len(theirs) == len(ours) > 1:
            continue
        if np.abs(theirs - ours).max() > np.diff(ours).max() / 2:
            return True
    points = [_control_points(each.place or Place()) for each in (other, layer)]
    return all(points) and points[0] != points[1]


def _control_points(place: Place) -> set[tuple[float, ...]]:
    return {(point.row, point.col, point.x, point.y) for point in (place.gcps or [()])[0]}


def _centres(layer: Layer) -> list[Array | None]:
    """Return the ascending coordinates of a layer's rows and of its columns, where it has some."""
    if (place := layer.place) and place.transform:
        width, _, left, _, height, top = place.transform
        rows, columns = (np.arange(size) + 0.5 for size in layer.map_shape)
        return [np.sort(top + height * rows), np.sort(left + width * columns)]
    is_raster = layer.place is not None
    found = (
        positions_along(layer, layer.dims.index(dim)) if is_raster and dim in layer.dims else None
        for dim in layer.layout.map_dims
    )
    return [None if positions is None else np.sort(positions.values) for positions in found]


class Warp:
    """From a raster to the grid of a layer."""

    def __init__(self, other: Layer, layer: Layer) -> None:
        theirs, ours = place_on_map(other) or Place(), place_on_map(layer) or Place()
        self._their_shape, self._shape = other.map_shape, layer.map_shape
        self._their_matrix, self._matrix = _matrix_of(theirs), _matrix_of(ours)
        with gdal.gdal() as rasterio:
            self._their_crs = rasterio.CRS.from_user_input(theirs.crs or ours.crs or _ANY_PLANE)
            self._crs = rasterio.CRS.from_user_input(ours.crs or self._their_crs)
        rows, columns = self._their_pixels(whole_window(self._shape))
        steps = np.hypot(np.diff(rows, axis=1), np.diff(columns, axis=1))
        finite = steps[np.isfinite(steps)]
        self._is_finer = finite.size and np.median(finite) * (_PROBES - 1) > 1.01 * self._shape[1]

    def _their_pixels(self, window: Window) -> tuple[Array, Array]:
        """Return the other raster's rows and columns at a lattice of points over a window."""
        from rasterio import warp

        rows, columns = np.meshgrid(
            *(np.linspace(span.start, span.stop, _PROBES) for span in window), indexing="ij"
        )
        x, y = _moved(self._matrix, columns, rows)
        if self._their_crs != self._crs:
            try:
                with gdal.gdal():
                    moved = warp.transform(self._crs, self._their_crs, x.ravel(), y.ravel())
            except Exception:  # GDAL's own, if the window reaches beyond the projection's domain
                return np.full((2, *x.shape), np.nan)  # type: ignore[return-value]
            x, y = np.reshape(moved, (2, *x.shape))
        if self._their_crs.is_geographic:  # longitudes may be a turn apart
            middle = _moved(self._their_matrix, self._their_shape[1] / 2, 0)[0]
            x = x - 360 * np.round((x - middle) / 360)
        with np.errstate(invalid="ignore"):
            columns, rows = _moved(np.linalg.inv(self._their_matrix), x, y)
        return rows, columns

    def _their_window(self, window: Window) -> Window:
        pixels = self._their_pixels(window)
        if not np.isfinite(pixels).all():
            return whole_window(self._their_shape)
        spans = []
        for places, size in zip(pixels, self._their_shape, strict=True):
            # The probes may miss an extreme by a share of their step.
            margin = _MARGIN + np.ptp(places) / (_PROBES - 1)
            start, stop = np.clip([places.min() - margin, places.max() + margin + 1], 0, size)
            spans.append(slice(int(start), int(stop)))
        return tuple(spans)

    def covers_something(self) -> bool:
        """Tell whether the other raster reaches any pixel of the layer."""
        ones = Windowed.of(np.broadcast_to(True, self._their_shape))
        covered = self._warped(ones, "nearest")
        step = max(2**22 // self._shape[1], 1)
        strips = (
            slice(row, min(row + step, self._shape[0])) for row in range(0, self._shape[0], step)
        )
        return any(covered.read((rows, slice(0, self._shape[1]))).any() for rows in strips)

    def __call__(self, other: Layer, if_finer: str, otherwise: str) -> Layer:
        """Resample a displayed layer of booleans or floats. Beyond it, they are False or NaN."""
        order = [other.dims.index(dim) for dim in sorted(other.dims, key=lambda d: d in ("y", "x"))]
        bands = Windowed.of(other.values).transpose(order)
        warped = self._warped(bands, if_finer if self._is_finer else otherwise)
        return replace(other, values=warped.transpose(np.argsort(order).tolist()))

    def _warped(self, bands: Windowed, resampling: str) -> Windowed:
        shape: Shape = (*bands.shape[:-2], *self._shape)
        return Windowed(shape, bands.dtype, partial(self._read, bands, resampling))

    def _read(self, bands: Windowed, resampling: str, window: Window) -> Array:
        from rasterio import warp

        is_mask, theirs = bands.dtype == bool, self._their_window(window[-2:])
        result = np.full(
            shape_of(window), 0 if is_mask else np.nan, "u1" if is_mask else bands.dtype
        )
        if not all(shape_of(theirs)):
            return result.astype(bands.dtype, copy=False)
        source = (
            bands.read((*window[:-2], *theirs)).astype(result.dtype).reshape(-1, *shape_of(theirs))
        )
        # GDAL would spread a raster's outermost pixels to those that only touch them.
        nodata = 0 if is_mask else np.nan
        source = np.pad(source, ((0, 0), (1, 1), (1, 1)), constant_values=nodata)
        theirs = tuple(slice(span.start - 1, span.stop + 1) for span in theirs)
        # Left to wrap longitudes itself, GDAL takes a pixel on the seam to span the globe.
        for turn in (-360, 360, 0) if self._their_crs.is_geographic else (0,):
            matrix = self._their_matrix + np.outer([1, 0, 0], [0, 0, turn])
            with gdal.gdal() as rasterio, rasterio.Env(INSERT_CENTER_LONG=False):
                warp.reproject(
                    source, result.reshape(-1, *result.shape[-2:]),
                    src_transform=_from_corner_of(theirs, matrix), src_crs=self._their_crs,
                    dst_transform=_from_corner_of(window[-2:], self._matrix), dst_crs=self._crs,
                    src_nodata=nodata, dst_nodata=nodata, init_dest_nodata=False,
                    resampling=warp.Resampling[resampling], XSCALE=1, YSCALE=1,
                )  # fmt: skip
        return result.astype(bands.dtype, copy=False)


def _matrix_of(place: Place) -> Array:
    return np.reshape([*(place.transform or ()), 0, 0, 1], (3, 3))


def _moved(matrix: Array, x: Any, y: Any) -> list[Array]:
    return [a * x + b * y + c for a, b, c in matrix[:2]]


def _from_corner_of(window: Window, matrix: Array) -> Any:
    """Return a window's own transform."""
    from rasterio import Affine

    left, top = _moved(matrix, window[1].start, window[0].start)
    return Affine(*matrix[0, :2], left, *matrix[1, :2], top)
