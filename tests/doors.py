"""The ways in which a labelled array reaches a fill. The command needs an empty folder."""

import contextlib
import io

import xarray as xr

import sphinpaint.xarray  # noqa: F401
from sphinpaint import inpaint_sph
from sphinpaint._cli import main
from sphinpaint._cli.files.netcdf.dataset import import_netcdf

import_netcdf()  # without the warning that its wheels give
DOORS = ("function", "accessor", "command")
LAZY_TOO = (*DOORS, "dask")


def through(door, data, **options):
    """Fill a DataArray at one door, with options that all the doors have."""
    if door == "function":
        return inpaint_sph(data, **options)
    if door != "command":
        return (data.chunk() if door == "dask" else data).sph.inpaint(**options).values
    data.to_dataset(name=data.name or "v").to_netcdf("in.nc")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    with contextlib.redirect_stderr(io.StringIO()) as said:
        if main(["fill", "in.nc", "-o", "out.nc", *flags]):
            raise ValueError(said.getvalue().strip())
    return xr.load_dataset("out.nc")[data.name or "v"].values
