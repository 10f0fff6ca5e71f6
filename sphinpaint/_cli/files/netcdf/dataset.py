"""Opening a NetCDF file, and describing its variables."""

from __future__ import annotations

import mmap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .short_names import spelt_for_netcdf

_READ_AHEAD, _SMALL_FILE = 2**16, 2**22  # bytes


def import_netcdf() -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "numpy.ndarray size changed")  # as NumPy does
        import netCDF4
    return netCDF4


@contextmanager
def open_netcdf(path: Path, mode: str = "r") -> Iterator[Any]:
    """Open a dataset whose numbers are read and written as they are stored."""
    with import_netcdf().Dataset(spelt_for_netcdf(path), mode) as dataset:
        dataset.set_auto_maskandscale(False)
        yield dataset


def check_classic_is_complete(path: Path) -> None:
    """Refuse a cut-off classic file, which the library notices only if it is in memory."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY) as mapped:
        try:
            if len(mapped) > _SMALL_FILE:
                _last_values(mapped)
                return
            # It also reads ahead of a header, so a small file is padded, in two ways.
            one, other = (_last_values(mapped[:] + pad * _READ_AHEAD) for pad in (b"\0", b"\1"))
            if one == other:
                return
        except (OSError, RuntimeError):
            pass
    raise EOFError("a variable runs past the end of the file")


def _last_values(contents: Any) -> list[bytes]:
    with import_netcdf().Dataset("memory", memory=contents) as dataset:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        return [v[(-1,) * v.ndim].tobytes() for v in dataset.variables.values() if v.size]


def groups(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from groups(child)


def path_of(variable: Any) -> str:
    return f"{variable.group().path}/{variable.name}".lstrip("/")


def attributes_of(owner: Any) -> dict[str, Any]:
    return {name: owner.getncattr(name) for name in owner.ncattrs()}


def dtype_of(variable: Any) -> np.dtype[Any]:
    """Return a variable's dtype as xarray would encode it. Lists and strings are no numbers."""
    kind = type(variable.datatype).__name__
    if kind == "VLType":
        return np.dtype(str)
    dtype = variable.dtype.newbyteorder("=")
    return np.dtype(dtype, metadata={"enum": True}) if kind == "EnumType" else dtype


def is_old_gmt(dataset: Any) -> bool:
    """Tell whether a file is from GMT 3, which kept a grid's rows end to end, from the north."""
    names = {"x_range", "y_range", "spacing", "dimension", "z"}
    return names <= set(dataset.variables) and dataset["z"].ndim == 1
