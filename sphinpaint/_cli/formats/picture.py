"""An image as a file holds it: its own dtype and units, and what the file says about it."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..._types import Array, Mask, Shape, Window

COLOUR_SPACES = {"cmyk": "CMYK colours", "lab": "Lab colours", "ycbcr": "YCbCr colours"}


class Storage(Protocol):
    """For a file whose axes are stored otherwise than they are displayed. Arrays are as stored."""

    def displayed(self, stored: Array) -> Array: ...
    def as_array(self, pixels: Array) -> Array: ...


@dataclass
class Picture:
    pixels: Array  # upright, as displayed
    channel_axis: int | None = None
    # Or "grey", "rgb", "cmyk", "white is zero", "ycbcr" or "lab", whose a and b are offset.
    colours: str = "bands"
    has_alpha: bool = False  # as the last channel
    is_premultiplied: bool = False
    frame_axes: Shape = ()  # those along which nothing is blended, such as time
    spacing: tuple[float, ...] | None = None  # of a volume, in pixel widths
    nodata: float | tuple[int, ...] | None = None  # a value, or a transparent colour
    other_nodata: tuple[float, ...] = ()  # further values that mean the same
    valid_range: tuple[float, float] | None = None  # values beyond it are flags, not data
    invalid: Mask | None = None  # from a mask that comes with the file
    peak: int | None = None  # the largest value, if that is not the dtype's
    palette: Array | None = None  # RGB or RGBA for each value
    former_palette: Array | None = None  # one whose colours have replaced its indices
    indices: str = "colours"  # what a palette's indices stand for; or "classes", or "amounts"
    scaling: tuple[float, float] | None = None  # a factor and an offset, to the real units
    orientation: int = 1  # how the file stores the pixels, in EXIF's numbers
    storage: Storage | None = None
    lossy: bool = False
    icc_profile: bytes | None = None
    dpi: tuple[float, float] | None = None
    aspect: tuple[int, int] | None = None  # a resolution without a unit, if pixels are not square
    exif: bytes | None = None
    xmp: bytes | None = None
    sidecars: dict[str, bytes] = field(default_factory=dict)
    source: Path | None = None  # the file that it was read from
    # The family's writer gets `native`, from which it keeps the things named in `extras`.
    family: str = ""
    native: Any = None
    extras: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)  # what no writer keeps

    @classmethod
    def by_channel_count(cls, pixels: Array, channel_axis: int | None, **more: Any) -> Picture:
        """Take 1 to 4 channels as grey, grey and alpha, RGB, and RGBA."""
        channels = 1 if channel_axis is None else pixels.shape[channel_axis]
        colours = {1: "grey", 2: "grey", 3: "rgb", 4: "rgb"}.get(channels, "bands")
        return cls(pixels, channel_axis, colours, channels in (2, 4), **more)

    @classmethod
    def of_rows(cls, pixels: Array, **more: Any) -> Picture:
        """Make a picture from pixels that are (y, x) or (y, x, channel)."""
        if pixels.shape[2:] == (1,):
            pixels = pixels[..., 0]
        return cls.by_channel_count(pixels, -1 if pixels.ndim == 3 else None, **more)

    def arranged(self, array: Array) -> Array:
        """View an array like the pixels, with the frames first and the channels last."""
        if self.channel_axis is None:
            array = array[..., None]
        moved = [*self.frame_axes, -1 if self.channel_axis is None else self.channel_axis]
        return np.moveaxis(array, moved, [*range(len(self.frame_axes)), -1])

    @property
    def planes(self) -> Array:
        return self.arranged(self.pixels)

    @property
    def spatial(self) -> Shape:
        """Return the shape without the channels, but with the frames."""
        return self.planes.shape[:-1]

    @property
    def colour_planes(self) -> Array:
        return self.planes[..., : -1 if self.has_alpha else None]

    @property
    def rows(self) -> Array:
        """Return the pixels as encoders take them, without an axis for a single channel."""
        planes = self.planes
        return np.ascontiguousarray(planes[..., 0] if planes.shape[-1] == 1 else planes)

    @property
    def bands(self) -> Array:
        """Return the pixels as GDAL takes them, with the channels or the frames first."""
        return np.moveaxis(self.planes, -1, 0).reshape(-1, *self.spatial[-2:])

    @property
    def value_range(self) -> tuple[float, float]:
        dtype = self.pixels.dtype
        if dtype.kind == "b":
            return 0, 1
        if dtype.kind == "f":
            return -float(np.finfo(dtype).max), float(np.finfo(dtype).max)
        return np.iinfo(dtype).min, self.peak or np.iinfo(dtype).max

    def representable(self, values: Array) -> Array:
        """Round and saturate floats to the pixels' dtype."""
        low, high = self.value_range
        if self.valid_range:
            low, high = max(low, self.valid_range[0]), min(high, self.valid_range[1])
        if self.pixels.dtype.kind != "f":
            # The largest 64-bit integers round up as floats, and would wrap.
            high = float(high) if float(high) <= high else math.nextafter(high, 0)
            values = np.rint(values)
        return np.clip(values, low, high).astype(self.pixels.dtype)

    @property
    def whole(self) -> Window:
        height, width = (1, 1, *self.spatial)[-2:]
        return slice(0, height), slice(0, width)

    def cropped(self, window: Window) -> Picture:
        invalid = None if self.invalid is None else self.invalid[window]
        return replace(self, pixels=self.planes[..., *window, :], channel_axis=-1, invalid=invalid)

    def native_of(self, family: str) -> Any:
        return self.native if self.family == family else None


class Unreadable(ValueError):
    """Says why a file is refused, though it may be sound."""


class Mismatch(Exception):
    def __init__(self, what: str) -> None:
        super().__init__(f"the new file did not read back as it was written: {what}")


def expect(what: str, is_as_meant: object) -> None:
    if not is_as_meant:
        raise Mismatch(f"its {what} differed")


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)


def needs_extra(what: str, extra: str) -> Unreadable:
    return Unreadable(
        f'{what} needs the {extra} extra; install it with `pip install "sphinpaint[{extra}]"`, '
        f'or in a checkout `pip install ".[{extra}]"`'
    )


def check_size(shape: Shape, max_size: int) -> None:
    if math.prod(shape) > max_size:
        raise Unreadable(
            f"it is too large: shape {shape} exceeds the limit of {max_size} values; "
            "raise that with --max-size, or from Python fill it as a Dask array"
        )


def present(tests: dict[str, object]) -> list[str]:
    """List the names of the things whose test is true."""
    return [name for name, is_there in tests.items() if is_there]


def peak_of(bits: int, dtype: np.dtype[Any]) -> int | None:
    return 2**bits - 1 if dtype.kind == "u" and bits < 8 * dtype.itemsize else None


def upright(stored: Array, orientation: int, y: int = 0) -> Array:
    """View stored pixels as they are displayed. The axis of x follows that of y."""
    if orientation in (5, 6, 7, 8):
        stored = stored.swapaxes(y, y + 1)
    if orientation in (3, 4, 7, 8):
        stored = np.flip(stored, y)
    return np.flip(stored, y + 1) if orientation in (2, 3, 6, 7) else stored


def as_stored(shown: Array, orientation: int, y: int = 0) -> Array:
    return upright(shown, {6: 8, 8: 6}.get(orientation, orientation), y)
