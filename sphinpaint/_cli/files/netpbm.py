"""PBM, PGM and PPM, through netpbmfile."""

from __future__ import annotations

from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from .format import Format, Parts, PictureFormat, check_size
from .layer import Layer


class _Netpbm(PictureFormat):
    magic_number: ClassVar[Any]
    keeps = ("bit depth",)

    def decode(self) -> Layer:
        import netpbmfile

        with netpbmfile.NetpbmFile(self.path) as file:
            check_size(file.shape, self.choice.max_size)
            pixels, self._header = np.array(file.asarray()), file.header
        if pixels.dtype == bool:
            return Layer.of_rows(~pixels)  # in PBM, 1 is black
        if pixels.ndim > (3 if file.depth > 1 else 2):
            raise ValueError("it holds several images; save them as the pages of a TIFF")
        native = pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
        return Layer.of_rows(native, None if file.maxval in (255, 65535) else file.maxval)

    def parts(self) -> Parts:
        return {"comment": None} if "#" in self._header else {}

    @classmethod
    def encode(cls, path: Path, layer: Layer, source: Format | None) -> None:
        import netpbmfile

        pixels = np.ascontiguousarray(layer.values)
        if pixels.dtype == bool:
            netpbmfile.imwrite(path, ~pixels, magicnumber=cls.magic_number)
        else:
            peak = int(layer.value_range[1])
            netpbmfile.imwrite(path, pixels, magicnumber=cls.magic_number, maxval=peak)


class Pbm(_Netpbm):
    name, signature, suffixes, magic_number = "PBM", rb"P[14]\s", (".pbm",), "P4"
    channel_counts: ClassVar = {"bool": (1,)}


class Pgm(_Netpbm):
    name, signature, suffixes, magic_number = "PGM", rb"P[25]\s", (".pgm",), "P5"
    channel_counts: ClassVar = {"uint8": (1,), "uint16": (1,)}


class Ppm(_Netpbm):
    name, signature, suffixes, magic_number = "PPM", rb"P[36]\s", (".ppm",), "P6"
    channel_counts: ClassVar = {"uint8": (3,), "uint16": (3,)}
