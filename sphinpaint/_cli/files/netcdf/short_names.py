"""Paths for the NetCDF library, which on Windows cannot open one with letters beyond ASCII."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def _is_spelt(path: Path) -> bool:
    return sys.platform != "win32" or str(path).isascii()


def spelt_for_netcdf(path: Path) -> Path:
    """Spell an existing file or folder as an absolute path, which cannot be taken for a URL."""
    found = path.absolute()
    if sys.platform == "win32" and not _is_spelt(found):
        short = ctypes.create_unicode_buffer(2**15)
        if not ctypes.windll.kernel32.GetShortPathNameW(str(found), short, len(short)):
            raise ctypes.WinError()
        if not _is_spelt(found := Path(short.value)):
            raise ValueError(
                f"on this drive, NetCDF cannot open {path}; use only ASCII letters in its path"
            )
    return found


@contextmanager
def created_for_netcdf(draft: Path) -> Iterator[Path]:
    """Yield where to create a file that is to have this path. Its folder must be a draft's own."""
    place = spelt_for_netcdf(draft.parent) / draft.name
    if _is_spelt(place):
        yield place
    else:
        yield (place := place.with_name("new.nc"))
        place.replace(draft)
