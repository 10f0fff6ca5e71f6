"""Format version 1, a NumPy archive. doc/file_format.rst is the specification."""

from __future__ import annotations

import io
import json
import tokenize
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from .._types import Array, Mask, Shape
from .container import SETTINGS, Contents, Lattice, check_declared_shape, unknown_version

VERSION = 1
_LONGEST_SETTINGS = 4096


def _errors_of_damage() -> Iterator[type[Exception]]:
    """Yield what the zip and npy readers raise on bytes that are not what they claim to be."""
    yield from (zipfile.BadZipFile, tokenize.TokenError, EOFError, OSError, OverflowError)
    yield from (RuntimeError, SyntaxError)
    # Damage can make a member name any codec that this Python has.
    for module, name in ("zlib", "error"), ("lzma", "LZMAError"), ("compression.zstd", "ZstdError"):
        with suppress(ImportError):
            yield getattr(import_module(module), name)


def encode(contents: Contents) -> bytes:
    mask, values, order_map, lattice, settings = contents
    if isinstance(lattice, Lattice):
        settings = {**settings, "lattice": [*lattice, values.dtype.name]}
        values = lattice.encode(values)
    arrays = {
        "version": np.array(VERSION, "<i8"),
        "shape": np.array(mask.shape + values.shape[1:], "<i8"),
        "settings": np.frombuffer(json.dumps(settings, separators=(",", ":")).encode(), np.uint8),
        "mask": np.packbits(mask),
        "values": values,
    }
    if order_map is not None:
        arrays["order_map"] = np.packbits(order_map[mask])
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            member = io.BytesIO()
            npy.write_array(member, array, allow_pickle=False)
            # A bare ZipInfo has a fixed date, so equal samples give equal files.
            archive.writestr(
                zipfile.ZipInfo(f"{name}.npy"), member.getvalue(), zipfile.ZIP_DEFLATED, 9
            )
    return buffer.getvalue()


def decode(file: BinaryIO, max_size: int) -> Contents:
    try:
        with zipfile.ZipFile(file) as archive:
            return _decode(archive, max_size)
    except tuple(_errors_of_damage()) as error:
        raise ValueError(
            f"it is truncated, damaged or not an .npz or .sph file ({error})"
        ) from None


def _decode(archive: zipfile.ZipFile, max_size: int) -> Contents:
    version = int(_read(archive, "version", "iu", ()))
    if version != VERSION:
        raise unknown_version(version)
    shape = tuple(_read(archive, "shape", "iu", 3).tolist())
    check_declared_shape(shape, max_size)
    settings = _read_settings(archive)

    mask = _read_bits(archive, "mask", shape[0] * shape[1]).reshape(shape[:2])
    missing = int(np.count_nonzero(mask))
    lattice = settings.pop("lattice", None)
    values = _read(archive, "values", "u" if lattice else "f", (mask.size - missing, *shape[2:]))
    if lattice:
        low, step, dtype = lattice
        lattice = Lattice(float(low), float(step))
        values = lattice.decode(values, np.dtype(dtype))
    order_map = None
    if settings["order"] == "mixed":
        order_map = np.zeros_like(mask)
        order_map[mask] = _read_bits(archive, "order_map", missing)
    return Contents(mask, values, order_map, lattice, settings)


def _read_settings(archive: zipfile.ZipFile) -> dict[str, Any]:
    text = _read(archive, "settings", "u", _LONGEST_SETTINGS).tobytes()
    try:
        settings = json.loads(text)
    except ValueError:
        settings = None
    if not isinstance(settings, dict) or set(settings) - {"lattice"} != set(SETTINGS):
        raise ValueError(f"its settings must be a JSON object with the keys {', '.join(SETTINGS)}")
    return settings


def _read_bits(archive: zipfile.ZipFile, name: str, count: int) -> Mask:
    return np.unpackbits(_read(archive, name, "u", (-(-count // 8),)), count=count).view(bool)


def _read(archive: zipfile.ZipFile, name: str, kinds: str, expected: Shape | int) -> Array:
    """Read one array, if its header has the shape expected, or is 1-D and at most that long."""
    if f"{name}.npy" not in archive.namelist():
        raise ValueError(f"it has no {name!r} array, so it is not a whole sphinpaint file")
    with archive.open(f"{name}.npy") as member:
        first = npy.read_magic(member) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
            member
        )
        fits = len(shape) == 1 and shape[0] <= expected if isinstance(expected, int) else False
        if not (fits or shape == expected) or dtype.kind not in kinds:
            count = f"at most {expected}" if isinstance(expected, int) else expected
            raise ValueError(
                f"it is inconsistent: {name!r} is {dtype} of shape {shape}, where {count} "
                f"{'floats' if kinds == 'f' else 'integers'} belong"
            )
        member.seek(0)
        array = npy.read_array(member, allow_pickle=False)
        if member.read(1):  # reaching the end also verifies the checksum
            raise ValueError(f"it is inconsistent: {name!r} is longer than its header says")
    return array
