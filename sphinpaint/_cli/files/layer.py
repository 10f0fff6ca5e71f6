"""A variable of a file, with what another format would need to know about it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from ..._conventions.attributes import declared_missing, dtype_range
from ..._conventions.coding import Coding
from ..._conventions.variable import Colours, Variable
from ..._types import Array, Mask, Shape

BAND = "band"  # the dimension of channels
COLOUR_SPACES = {"cmyk": "CMYK colours", "lab": "Lab colours", "ycbcr": "YCbCr colours"}
# From a pixel's corner to the map, as rasterio orders it: x = a column + b row + c, and so on.
Transform: TypeAlias = tuple[float, ...]


@dataclass(frozen=True)
class Place:
    """Where a raster lies, as it is displayed."""

    transform: Transform | None = None
    crs: Any = None
    gcps: Any = None
    rpcs: Any = None
    locate: Callable[[], Place] | None = None  # if the projection needs GDAL, but the file does not

    def located(self) -> Place:
        return self.locate() if self.locate else self

    def has_grid_of(self, transform: Transform, shape: Shape) -> bool:
        """Tell whether another transform puts a raster's corners within a tenth of a pixel."""
        ours = np.reshape(self.transform or np.full(6, np.nan), (2, 3))
        errors = (np.reshape(transform, (2, 3)) - ours) * (shape[1], shape[0], 1)
        return bool((np.abs(errors) < 0.1 * np.abs(ours[:, :2]).max(axis=1, keepdims=True)).all())


@dataclass(frozen=True)
class Notes:
    """What a file says besides its pixels, and another format may hold too."""

    icc_profile: bytes | None = None
    dpi: tuple[float, float] | None = None
    aspect: tuple[int, int] | None = None  # a resolution without a unit, if pixels are not square
    exif: bytes | None = None
    xmp: bytes | None = None
    tags: Mapping[int, Mapping[str, str]] = field(default_factory=dict)  # by band; 0 is the file
    units: tuple[str, ...] = ()  # these two are by band
    descriptions: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    """How the dimensions of a layer are displayed."""

    map_dims: tuple[Hashable, Hashable] = ("y", "x")  # those of the rows and the columns
    flipped: tuple[Hashable, ...] = ()  # those that are displayed from their end
    orientation: int = 1  # how the file stores the pixels, in EXIF's numbers; the layer is upright
    is_bare: bool = False  # whether it is only an array, whose axes mean what another file's do
    along: tuple[Hashable, ...] | None = None  # to fill along, if only the rest of the file says so
    is_calibrated: bool = False  # whether distances count in its coordinates


@dataclass(frozen=True, eq=False)
class Layer(Variable):
    """Its `scale_factor` and `add_offset` may have a value for each band."""

    layout: Layout = field(default_factory=Layout)
    place: Place | None = None  # every raster has one, even if that says nothing
    notes: Notes = field(default_factory=Notes)
    sidecars: Mapping[str, bytes] = field(default_factory=dict)
    is_lossy: bool = False

    @classmethod
    def of_rows(cls, pixels: Array, peak: int | None = None, **more: Any) -> Layer:
        """Make a picture of pixels that are (y, x) or (y, x, channel), with the usual colours."""
        if pixels.shape[2:] == (1,):
            pixels = pixels[..., 0]
        count = pixels.shape[2] if pixels.ndim == 3 else 1
        more.setdefault("colours", Colours.by_channel_count(count, peak=peak))
        return cls(pixels, ("y", "x", BAND)[: pixels.ndim], **more)

    @property
    def sizes(self) -> dict[Hashable, int]:
        return dict(zip(self.dims, self.shape, strict=True))

    @property
    def band_axis(self) -> int | None:
        return self.dims.index(BAND) if BAND in self.dims else None

    @property
    def band_count(self) -> int:
        return self.sizes.get(BAND, 1)

    @property
    def frame_dims(self) -> list[Hashable]:
        return [dim for dim in self.dims if dim not in (*self.layout.map_dims, BAND)]

    @property
    def map_shape(self) -> Shape:
        return tuple(self.sizes.get(dim, 1) for dim in self.layout.map_dims)

    @property
    def nodata(self) -> float | None:
        return next(iter(declared_missing(self)), None)

    @property
    def value_range(self) -> tuple[float, float]:
        return dtype_range(self.dtype, self.colours.peak)

    @property
    def scaling(self) -> tuple[Array, Array] | None:
        """Return the factors and the offsets to the real units: one, or one for each band."""
        factors, offsets = (self.numbers(name) for name in ("scale_factor", "add_offset"))
        if (factors == 1).all() and not offsets.any():
            return None
        return factors if factors.size else np.ones(1), offsets if offsets.size else np.zeros(1)

    def planes(self, values: Any) -> Any:
        """View an array with the layer's axes so that its channels, or its only one, are last."""
        if self.band_axis is None:
            return values[..., None]
        others = [axis for axis in range(len(self.dims)) if axis != self.band_axis]
        return values.transpose([*others, self.band_axis])

    def is_missing(self, values: Array) -> Mask:
        """Flag the missing entries of some of the layer's values, as planes."""
        return Coding.of(self).is_missing(self.planes(values))


def array_dims(ndim: int, channel_axis: int | None = None) -> tuple[str, ...]:
    """Name the axes of a bare array: the last are x, y and z, and any before those count frames."""
    count = ndim - (channel_axis is not None)
    dims = [*(f"frame{number}" for number in range(count - 3)), *"zyx"[max(3 - count, 0) :]]
    if channel_axis is not None:
        dims.insert(channel_axis % ndim, BAND)
    return tuple(dims)


def nodata_attributes(nodata: float | tuple[float, ...] | None) -> dict[str, Any]:
    """Return the attributes for a value, or a whole colour, that marks the missing pixels."""
    if nodata is None:
        return {}
    return {"NODATA_VALUES" if isinstance(nodata, tuple) else "_FillValue": nodata}


def with_palette(palette: Array, used: int, indices: str = "colours", **more: Any) -> Colours:
    """Describe a palette, whose first `used` colours may be an even ramp of greys."""
    greys = palette[:used].astype(float)
    ramp = np.linspace(greys[0, 0], greys[-1, 0], len(greys))[:, None]
    is_even = len(greys) > 2 and np.ptp(ramp) >= len(greys) - 1 and (greys[:, 3:] == 255).all()
    is_ramp = is_even and np.abs(greys[:, :3] - ramp).max() <= 1
    return Colours("grey", palette=palette, indices="greys" if is_ramp else indices, **more)


def peak_of(bits: int, dtype: np.dtype[Any]) -> int | None:
    return 2**bits - 1 if dtype.kind == "u" and bits < 8 * dtype.itemsize else None


def present(tests: Mapping[str, object]) -> list[str]:
    """List the names of the things whose test is true."""
    return [name for name, is_there in tests.items() if is_there]


def features(layer: Layer) -> list[str]:
    """Name what a layer has besides its pixels."""
    notes, colours, place = layer.notes, layer.colours, layer.place or Place()
    has_tags = any(set(tags) - {"AREA_OR_POINT"} for tags in notes.tags.values())
    return present({
        "ICC profile": notes.icc_profile, "resolution": notes.dpi, "EXIF": notes.exif,
        "pixel aspect": notes.aspect, "XMP": notes.xmp,
        "colour table": colours.palette is not None,
        "bit depth": colours.peak and colours.palette is None,
        "georeferencing": place.transform or place.gcps or place.rpcs or "world" in layer.sidecars,
        "units": any(notes.units), "tags": has_tags or any(notes.descriptions),
        COLOUR_SPACES.get(colours.space, ""): colours.space in COLOUR_SPACES,
    })  # fmt: skip
