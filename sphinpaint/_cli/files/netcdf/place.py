"""Where a NetCDF variable lies on the map. GDAL translates between CF's projections and its own."""

from __future__ import annotations

import tempfile
from collections.abc import Hashable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...._conventions.dimensions import coordinate
from ...._conventions.steps import positions_along, unit_named
from ...._conventions.variable import Variable
from .. import gdal
from ..layer import Place, Transform
from .dataset import attributes_of, import_netcdf, open_netcdf
from .short_names import spelt_for_netcdf

Described = tuple[str, dict[str, Any]]  # a variable's name and its attributes


def flipped_dims(variable: Variable, axes: tuple[int, ...]) -> tuple[Hashable, ...]:
    """List those of a map's axes, y and x, that run against a picture with north up."""
    flipped = []
    for axis, sign in zip(axes, (1, -1), strict=True):
        positions = positions_along(variable, axis)
        if positions and sign * (positions.values[-1] - positions.values[0]) > 0:
            flipped.append(variable.dims[axis])
    return tuple(flipped)


def place_of(variable: Variable, axes: tuple[int, ...], mapping: Variable | None) -> Place:
    """Return the place of a map with north up, if its coordinates are even."""
    y, x = (positions_along(variable, axis) for axis in axes)
    height, width = (each and each.lattice_step for each in (y, x))
    if not (y and x and height and width):
        return Place()
    height, width = abs(height), abs(width)
    transform = width, 0, x.values.min() - width / 2, 0, -height, y.values.max() + height / 2
    labels = [found for axis in axes if (found := coordinate(variable, axis))]
    return Place(transform, locate=partial(_located, transform, labels, mapping))


def gmt_place(dataset: Any) -> Place:
    width, height = dataset["spacing"][:].tolist()
    # The range is that of the cells' edges, or else that of their centres.
    margin = 0 if getattr(dataset["z"], "node_offset", 0) else 0.5
    left, top = float(dataset["x_range"][0]), float(dataset["y_range"][1])
    return Place((width, 0, left - margin * width, 0, -height, top + margin * height))


def _located(transform: Transform, labels: list[Variable], mapping: Variable | None) -> Place:
    """Find the projection, and the transform in its units.

    GDAL would parse the names of a file and its variable, so it reads a small file of our own.
    """
    with tempfile.TemporaryDirectory() as folder:
        stub = spelt_for_netcdf(Path(folder)) / "stub.nc"
        _write_stub(stub, transform, labels, mapping)
        with gdal.opened_by_gdal("netCDF", stub) as dataset:
            crs, theirs = dataset.crs, dataset.transform
    unit = unit_named(labels[1].text("units"))
    if crs and crs.is_projected and unit in ("km", "rad"):
        # For angles GDAL knows the factor, which is a satellite's height.
        factor = 1000 / crs.linear_units_factor[1] if unit == "km" else theirs.a / transform[0]
        transform = tuple(abs(factor) * number for number in transform)
    return Place(transform, crs)


def _write_stub(
    path: Path, transform: Transform, labels: list[Variable], mapping: Variable | None
) -> None:
    with import_netcdf().Dataset(path, "w") as stub:
        for dim, label, (step, start) in zip(
            "yx", labels, (transform[4:], transform[:3:2]), strict=True
        ):
            stub.createDimension(dim, 3)
            axis = stub.createVariable(dim, float, (dim,))
            axis[:] = start + step * np.arange(0.5, 3)
            names = {"units", "standard_name", "axis"} & set(label.attrs)
            axis.setncatts({name: label.attrs[name] for name in names})
        grid = stub.createVariable("grid", "f4", ("y", "x"))
        if mapping is not None:
            attrs = {name: value for name, value in mapping.attrs.items() if name[0] != "_"}
            attrs.pop("GeoTransform", None)
            stub.createVariable("mapping", "i1").setncatts(attrs)
            grid.grid_mapping = "mapping"


def cf_description(place: Place) -> tuple[Described, Described, Described | None]:
    """Have GDAL describe a place's y and x, and its projection, by the CF conventions."""
    if not place.crs:
        return ("y", {}), ("x", {}), None
    with tempfile.TemporaryDirectory() as folder, gdal.gdal() as rasterio:
        first, stub = (spelt_for_netcdf(Path(folder)) / name for name in ("stub.tif", "stub.nc"))
        transform = rasterio.Affine(*place.transform or ())
        rasterio.open(first, "w", "GTiff", 2, 2, 1, place.crs, transform, "int16").close()
        rasterio.shutil.copy(first, stub, driver="netCDF")
        with open_netcdf(stub) as dataset:
            grid = dataset["Band1"]
            y, x, *mapping = (
                (name, attributes_of(dataset[name]))
                for name in (*grid.dimensions, *getattr(grid, "grid_mapping", "").split())
            )
    return y, x, mapping[0] if mapping else None
