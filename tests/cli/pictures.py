"""Inputs for the command line, and what it should make of them."""

import numpy as np
import rasterio
from damage import refill
from numpy.testing import assert_array_equal

from sphinpaint._cli.files.netcdf.dataset import import_netcdf

netCDF4 = import_netcdf()  # without the warning that its wheels give
PLACE = {"crs": "EPSG:32632", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 5e6)}


def create_raster(name, pixels, driver="GTiff", **options):
    bands = pixels.reshape(-1, *pixels.shape[-2:])
    size = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    raster = rasterio.open(name, "w", driver=driver, dtype=bands.dtype, **size, **PLACE | options)
    raster.write(bands)
    return raster


def layered(photo, dtype, channels):
    planes = [np.roll(photo, 9 * c, axis=c % 2) + 1 for c in range(channels)]
    image = np.squeeze(np.dstack(planes)).clip(1, 255) * (
        251 if np.dtype(dtype).itemsize > 1 else 1
    )
    return image > 100 if dtype is bool else image.astype(dtype)


def expected_picture(image, mask):
    """With two or four channels, the last is the opacity, by which the colours count."""
    if image.ndim == 2 or image.shape[-1] == 3:
        return expected(image, mask)
    opaque, floats = np.iinfo(image.dtype).max, image.astype(np.float32)
    floats[..., :-1] *= floats[..., -1:] / opaque
    filled = refill(floats, mask, channel_axis=-1)
    filled[..., :-1] /= filled[..., -1:] / opaque
    return np.where(mask[..., None], np.rint(filled.clip(0, opaque)).astype(image.dtype), image)


def expected(image, mask, **options):
    options.setdefault("channel_axis", -1 if image.ndim > mask.ndim else None)
    filled = refill(image, mask, preserve_range=True, **options)
    return (filled if image.dtype.kind == "f" else np.rint(filled)).astype(image.dtype)


def assert_identical(found, wanted):
    assert found.dtype.name == wanted.dtype.name
    assert_array_equal(found, wanted)


def create_netcdf(variables, name="in.nc", **options):
    """Each is (dimensions, values, attributes), and is stored just so."""
    with netCDF4.Dataset(name, "w", **options) as file:
        for key, (dimensions, values, attributes) in variables.items():
            values, attributes = np.asarray(values), dict(attributes)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(
                key, values.dtype, dimensions.split(), fill_value=attributes.pop("_FillValue", None)
            )
            variable.setncatts(attributes)
            variable.set_auto_maskandscale(False)
            variable[:] = values


def stored(variable="z", name="out.nc"):
    with netCDF4.Dataset(name) as file:
        file.set_auto_maskandscale(False)
        return file[variable][:]
