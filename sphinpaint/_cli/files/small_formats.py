"""WebP, BMP, GIF and TGA, for which Pillow does nearly all the work."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import imagecodecs
import numpy as np

from ..._conventions.variable import Colours
from ..._types import Array
from . import conversions
from .format import CannotHold, Format, Parts
from .layer import Layer, present
from .pillow import ANY_CHANNELS, PillowFormat, save_options, to_pillow


class _ChoosesColours(PillowFormat):
    """A format whose library chooses between grey, indices and colours."""

    @classmethod
    def comparable(cls, layer: Layer, values: Array, dtype: np.dtype[Any]) -> Array:
        return conversions.as_rgba(replace(layer, values=values))


class Webp(_ChoosesColours):
    name, plugin, signature, suffixes = "WebP", "WEBP", rb"RIFF....WEBP", (".webp",)
    channel_counts: ClassVar = {"uint8": ANY_CHANNELS}
    longest_side = 16383

    def check_complete(self) -> None:
        self._end = 8 + int.from_bytes(self.data[4:8], "little")
        if len(self.data) < self._end:
            raise EOFError("it ends too soon")

    def stored_pixels(self) -> Layer:
        return replace(super().stored_pixels(), is_lossy="VP8L" not in self._chunk_names())

    def _chunk_names(self) -> list[str]:
        names, place = [], 12
        while place < self._end:
            names.append(self.data[place : place + 4].decode("latin-1").strip())
            place += 8 + (int.from_bytes(self.data[place + 4 : place + 8], "little") + 1) // 2 * 2
        return names

    def parts(self) -> Parts:
        others = (n for n in self._chunk_names() if not re.match("VP8|ALPH|ICCP|EXIF|XMP", n))
        trailer = present({"data after the picture": self.data[self._end + 1 :]})
        return dict.fromkeys([*(f"{name} chunk" for name in others), *trailer])

    @classmethod
    def encode(cls, path: Path, layer: Layer, source: Format | None) -> None:
        layer = cls.as_in(source, layer)
        to_pillow(layer).save(path, "WEBP", lossless=True, exact=True, **save_options(layer))


class Bmp(_ChoosesColours):
    name = plugin = "BMP"
    signature, suffixes = rb"BM.{12}[\x0c-\x7c]\0\0\0", (".bmp",)
    channel_counts: ClassVar = {"bool": (1,), "uint8": (1, 3, 4)}
    keeps = ("colour table",)

    def parts(self) -> Parts:
        has_profile = self.data[14] == 124 and self.data[70:74] in (b"DEBM", b"KNIL")
        return dict.fromkeys(present({"embedded ICC profile": has_profile}))

    @classmethod
    def holds_palette(cls, layer: Layer) -> bool:
        palette = layer.colours.palette
        is_opaque = palette is not None and palette.shape[1] == 3 and layer.nodata is None
        return is_opaque and super().holds_palette(layer)

    @classmethod
    def encode(cls, path: Path, layer: Layer, source: Format | None) -> None:
        palette = layer.colours.palette
        if palette is not None and len(palette) == 2:
            # Pillow would take black and white in 8 bits for a picture of 1 bit.
            layer = replace(layer, colours=replace(layer.colours, palette=palette[[0, 1, 1]]))
        if layer.band_count == 4:  # Pillow's header would not declare the alpha channel
            per_metre = round((layer.notes.dpi or (96,))[0] / 0.0254)
            path.write_bytes(
                imagecodecs.bmp_encode(np.ascontiguousarray(layer.values), ppm=per_metre)
            )
        else:
            to_pillow(layer).save(path, "BMP", **save_options(layer))


class Gif(_ChoosesColours):
    name = plugin = "GIF"
    signature, suffixes = rb"GIF8[79]a", (".gif",)
    channel_counts: ClassVar = {"uint8": ANY_CHANNELS}
    keeps, longest_side = ("colour table",), 65535

    def check_complete(self) -> None:
        if not self.data.rstrip(b"\0").endswith(b";"):
            raise EOFError("it ends too soon")

    def parts(self) -> Parts:
        # Netscape's extension only says how often an animation repeats.
        programs = set(re.findall(rb"\x21\xff\x0b([ -~]{8})", self.data)) - {b"NETSCAPE"}
        found: Parts = {f"{name.decode().strip()} extension": None for name in programs}
        return found | {key: self.image.info[key] for key in {"comment"} & set(self.image.info)}

    @classmethod
    def converted(cls, layer: Layer, source: Format | None) -> list[Layer]:
        own = source.layers[0].colours if isinstance(source, cls) else Colours()
        if own.palette is None or layer.colours.palette is not None:
            return super().converted(layer, source)
        # Its colours have taken the place of its indices, and go back to the nearest of those.
        table = conversions.with_colours(Layer.of_rows(_ALL_INDICES, colours=own)).values
        snap = partial(_nearest_indices, table.reshape(len(own.palette), -1))
        return [conversions.by_pixel(layer, snap, np.uint8, 1, colours=own)]

    @classmethod
    def encode(cls, path: Path, layer: Layer, source: Format | None) -> None:
        palette, indices = layer.colours.palette, layer.values
        if palette is None:
            palette, indices = _indexed(layer.planes(np.ma.getdata(layer.values)))
        if not np.isin(palette[np.unique(indices), 3:], (0, 255)).all():
            raise CannotHold("pixels that are partly transparent")
        options: dict[str, Any] = {"optimize": False}
        if len(clear := np.flatnonzero(palette[:, 3:] == 0)):  # only one index can be transparent
            indices = np.where(np.isin(indices, clear), np.uint8(clear[0]), indices)
            options["transparency"] = int(clear[0])
        if isinstance(source, cls) and "comment" in source.image.info:
            options["comment"] = source.image.info["comment"]
        opaque = Layer.of_rows(indices, colours=Colours(palette=palette[:, :3]))
        to_pillow(opaque).save(path, "GIF", **options)


_ALL_INDICES = np.arange(256, dtype=np.uint8)[None]


def _nearest_indices(table: Array, planes: Array) -> Array:
    from scipy.spatial import KDTree  # slow to load

    return np.asarray(KDTree(table).query(planes)[1], np.uint8)[..., None]


def _indexed(planes: Array) -> tuple[Array, Array]:
    channels = {1: [0, 0, 0], 2: [0, 0, 0, 1]}.get(planes.shape[-1], slice(None))
    colours, indices = np.unique(planes.reshape(-1, planes.shape[-1]), axis=0, return_inverse=True)
    if len(colours) > 256:
        raise CannotHold(f"{len(colours)} colours")
    return colours[:, channels], indices.reshape(planes.shape[:2]).astype(np.uint8)


class Tga(_ChoosesColours):
    name = plugin = "TGA"
    suffixes = (".tga",)
    channel_counts: ClassVar = {"bool": (1,), "uint8": ANY_CHANNELS}
    longest_side = 65535

    @classmethod
    def recognises(cls, path: Path, start: bytes) -> bool:
        return path.suffix.lower() in cls.suffixes  # it has no signature

    def parts(self) -> Parts:
        has_extension = self.data.endswith(b"XFILE.\0") and any(self.data[-26:-18])
        found: Parts = dict.fromkeys(present({"extension area": has_extension}))
        if comment := self.image.info.get("id_section"):
            found["comment"] = comment
        return found

    @classmethod
    def encode(cls, path: Path, layer: Layer, source: Format | None) -> None:
        info = source.image.info if isinstance(source, cls) else {}
        options = {key: info[key] for key in {"id_section", "compression"} & set(info)}
        to_pillow(layer).save(path, "TGA", **options)
