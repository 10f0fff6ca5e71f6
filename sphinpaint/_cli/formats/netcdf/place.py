"""A NetCDF variable described as a raster, for writing it in another format."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...._conventions.steps import corner_transform, unit_named
from ...._types import Array
from ..picture import Picture, present
from ..raster.metadata import Transform, fresh_description
from ..raster.reading import opened_by_gdal
from ..short_names import spelt_for_netcdf
from .fields import Field, is_old_gmt

# These have places of their own in a raster, or name other variables.
_NO_TAGS = (
    "_FillValue", "_Unsigned", "missing_value", "scale_factor", "add_offset", "units",
    "coordinates", "grid_mapping",
)  # fmt: skip


def describe_variable(
    picture: Picture, dataset: Any, field: Field, y: Array | None, x: Array | None
) -> None:
    """Set the picture's description. `y` and `x` are the centres of its rows and columns."""
    assert picture.source is not None
    variable = field.variable
    transform = _gmt_transform(dataset) if is_old_gmt(dataset) else corner_transform(y, x)
    picture.native = description = fresh_description(picture)
    description.driver, description.transform = "netCDF", transform
    if transform:
        units = (field.coordinates[field.x] or variable).text("units")
        description.locate = partial(_locate, picture.source, variable.path, transform, units)
    count, (factor, offset) = description.profile["count"], picture.scaling or (1, 0)
    description.attributes = {
        "scales": [factor] * count,
        "offsets": [offset] * count,
        "units": [variable.text("units")] * count,
    }
    tags = {name: _text(value) for name, value in variable.attrs.items() if name not in _NO_TAGS}
    description.tags = {(band + 1, None): tags for band in range(count)}

    has_place = bool({"grid_mapping", "coordinates"} & set(variable.attrs))
    is_lost = not transform and (y is not None or x is not None or has_place)
    picture.losses = present({
        "coordinates": is_lost,
        "labels of its frames": count > 1,
        "global attributes": dataset.ncattrs(),
    })  # fmt: skip
    has_attributes = tags or variable.text("units")
    picture.extras = present({"georeferencing": transform, "attributes": has_attributes})
    picture.extras += picture.losses


def _text(value: Any) -> str:
    return value if isinstance(value, str) else ", ".join(map(str, np.atleast_1d(value)))


def _gmt_transform(dataset: Any) -> Transform:
    width, height = dataset["spacing"][:].tolist()
    # The range is that of the cells' edges, or else that of their centres.
    margin = 0 if getattr(dataset["z"], "node_offset", 0) else 0.5
    left, top = float(dataset["x_range"][0]), float(dataset["y_range"][1])
    return width, 0, left - margin * width, 0, -height, top + margin * height


def _locate(path: Path, name: str, transform: Transform, units: str) -> tuple[Any, Transform]:
    """Return the projection, which GDAL knows how to read, and the transform in its units."""
    with opened_by_gdal("netCDF", f'NETCDF:"{spelt_for_netcdf(path)}":{name}') as dataset:
        crs, theirs = dataset.crs, dataset.transform
    if crs and crs.is_projected and unit_named(units) in ("km", "rad"):
        # GDAL knows the factor, such as a satellite's height, but only for the usual order of axes.
        is_km = unit_named(units) == "km"
        factor = 1000 / crs.linear_units_factor[1] if is_km else abs(theirs.a / transform[0])
        transform = tuple(factor * number for number in transform)
    return crs, transform
