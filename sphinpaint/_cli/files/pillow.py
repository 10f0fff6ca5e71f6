"""What the formats that Pillow reads have in common."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from PIL import Image, UnidentifiedImageError

from ..._conventions.variable import Colours
from ..._types import Array
from .exif import as_stored, upright, upright_exif
from .format import Format, PictureFormat, check_size
from .layer import Layer, Layout, Notes, nodata_attributes, with_palette

ANY_CHANNELS = (1, 2, 3, 4)
_PLAIN_MODES = ("1", "L", "LA", "I", "I;16", "RGB", "RGBA", "CMYK", "P")
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:=["']|>))\d""")


class PillowFormat(PictureFormat):
    plugin: ClassVar[str]  # Pillow's name for it

    def check_complete(self) -> None:
        """Refuse a cut-off file that Pillow would read."""

    def decode(self) -> Layer:
        Image.MAX_IMAGE_PIXELS = None  # check_size sets the limit
        self.data = self.path.read_bytes()
        self.check_complete()
        try:
            self.image = image = Image.open(io.BytesIO(self.data), formats=[self.plugin])
        except UnidentifiedImageError:
            raise ValueError(
                f"it is a kind of {self.name} that Pillow does not read; convert it to PNG or TIFF"
            ) from None
        check_size((image.height, image.width, len(image.getbands())), self.choice.max_size)
        if getattr(image, "n_frames", 1) > 1 and image.format != "MPO":
            raise ValueError("it is an animation; save its frames as the pages of a TIFF")
        layer = self.stored_pixels()
        exif, orientation = upright_exif(image, self.exif())
        return replace(
            layer, values=np.ascontiguousarray(upright(layer.values, orientation)),
            layout=Layout(orientation=orientation), notes=_notes(image.info, exif, orientation),
        )  # fmt: skip

    def exif(self) -> Image.Exif:
        return self.image.getexif()

    def stored_pixels(self) -> Layer:
        """Decode the picture, without turning it upright."""
        image: Image.Image = self.image
        if image.mode not in _PLAIN_MODES:
            image = image.convert("RGBA" if image.has_transparency_data else "RGB")
        pixels = np.asarray(image)
        if image.mode == "P":
            return Layer.of_rows(
                pixels, colours=with_palette(_palette(image), int(pixels.max()) + 1)
            )
        if image.mode == "CMYK":
            return Layer.of_rows(pixels, colours=Colours("cmyk"))
        key = image.info.get("transparency")
        if image.mode == "1":  # Pillow's True is 255
            pixels, key = pixels.view(np.uint8) != 0, None if key is None else int(key != 0)
        return Layer.of_rows(pixels, attrs=nodata_attributes(key))

    @classmethod
    def as_in(cls, source: Format | None, layer: Layer) -> Layer:
        """Turn a layer back as a source of this format stores it, with that one's own notes."""
        if not isinstance(source, cls) or layer.layout.orientation == 1:
            return layer
        info = source.image.info
        notes = replace(_notes(info, info.get("exif"), 1), xmp=info.get("xmp"))
        return replace(layer, values=as_stored(layer.values, layer.layout.orientation), notes=notes)


def _palette(image: Image.Image) -> Array:
    """Return the colours of all 256 indices."""
    indices = Image.frombytes("P", (256, 1), bytes(range(256)))
    indices.putpalette(image.getpalette("RGBA") or [], "RGBA")
    indices.info = image.info
    return np.array(indices.convert("RGBA" if image.has_transparency_data else "RGB"))[0]


def _notes(info: dict[Any, Any], exif: bytes | None, orientation: int) -> Notes:
    order = slice(None, None, -1 if orientation > 4 else 1)
    dpi: Any = tuple(map(float, info.get("dpi", (0, 0))))
    aspect: Any = info.get("aspect") or (not info.get("jfif_unit") and info.get("jfif_density"))
    is_oblong = aspect and min(aspect) > 0 and aspect[0] != aspect[1]
    return Notes(
        icc_profile=info.get("icc_profile") or None,
        dpi=dpi[order] if min(dpi) > 0 else None,
        aspect=aspect[order] if is_oblong else None,
        exif=exif,
        xmp=_XMP_ORIENTATION.sub(rb"\g<1>1", info["xmp"]) if info.get("xmp") else None,
    )


def to_pillow(layer: Layer) -> Image.Image:
    pixels, palette = np.ascontiguousarray(layer.values), layer.colours.palette
    size = pixels.shape[1], pixels.shape[0]
    if layer.colours.space == "cmyk":
        return Image.frombytes("CMYK", size, pixels.tobytes())
    if palette is None:
        return Image.fromarray(pixels)
    image = Image.frombytes("P", size, pixels.tobytes())
    image.putpalette(palette[:256].tobytes(), "RGBA"[: palette.shape[1]])
    return image


def save_options(layer: Layer) -> dict[str, Any]:
    options = {name: getattr(layer.notes, name) for name in ("icc_profile", "dpi", "exif", "xmp")}
    return {name: value for name, value in options.items() if value}


def encoded(image: Image.Image, plugin: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, plugin, **options)
    return buffer.getvalue()
