"""Reading image files, whose format is told from their first bytes."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import imagecodecs
import netpbmfile
import numpy as np
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from ..._inputs.arrays import check_dtype, checked_channel_axis
from .picture import Picture, Unreadable, check_size
from .tiff import read_tiff

_ORIENTATION = ExifTags.Base.Orientation
_PNG_DEPTH_OFFSET = 24
_PNG_CHANNELS = {0: 1, 2: 3, 4: 2, 6: 4}  # by the colour type, which follows the depth


def read_picture(path: Path, max_size: int, channel_axis: int | str = "auto") -> Picture:
    with path.open("rb") as file:
        start = file.read(32)
    if not start:
        raise ValueError(f"cannot read {path}: it is empty")
    is_array = start.startswith(b"\x93NUMPY")
    if channel_axis != "auto" and not is_array:
        raise ValueError(f"--channel-axis is for .npy arrays; {path} names its own channels")
    try:
        picture = (
            _read_npy(path, max_size, channel_axis) if is_array else _reader(start)(path, max_size)
        )
    except MemoryError:
        raise
    except Unreadable as error:
        raise ValueError(f"cannot read {path}: {error}") from None
    except Exception as error:  # the decoders raise all sorts on a damaged file
        raise ValueError(f"cannot read {path}: it is truncated or damaged ({error})") from None
    check_dtype(str(path), picture.pixels.dtype)
    checked_channel_axis(picture.channel_axis, picture.pixels.shape)
    picture.pixels = picture.pixels.astype(picture.pixels.dtype.newbyteorder("="), copy=False)
    return picture


def _reader(start: bytes) -> Callable[[Path, int], Picture]:
    if start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return read_tiff
    if start[:1] == b"P" and start[1:2] in b"123456" and start[2:3].isspace():
        return _read_netpbm
    return _read_with_pillow


def _read_npy(path: Path, max_size: int, channel_axis: int | str) -> Picture:
    mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    check_size(mapped.shape, max_size)
    if isinstance(channel_axis, str):
        has_channels = channel_axis == "auto" and mapped.ndim >= 3 and mapped.shape[-1] <= 4
        axis = -1 if has_channels else None
    else:
        axis = channel_axis
    return Picture(np.array(mapped), axis)


def _read_netpbm(path: Path, max_size: int) -> Picture:
    with netpbmfile.NetpbmFile(path) as file:
        check_size(file.shape, max_size)
        pixels = np.array(file.asarray())
        if pixels.dtype == bool:
            return Picture.by_channel_count(~pixels, None)  # in PBM, 1 is black
        return Picture.by_channel_count(pixels, -1 if file.depth > 1 else None, peak=file.maxval)


def _read_with_pillow(path: Path, max_size: int) -> Picture:
    Image.MAX_IMAGE_PIXELS = None  # check_size sets the limit
    try:
        opened = Image.open(path)
    except UnidentifiedImageError:
        raise Unreadable("it is damaged, or not a PNG, JPEG, TIFF, PGM, PPM or .npy file") from None
    with opened as image:
        check_size((image.height, image.width, len(image.getbands())), max_size)
        if getattr(image, "n_frames", 1) > 1 and image.format != "MPO":
            raise Unreadable("it is an animation; save its frames as the pages of a TIFF")
        image.load()
        if image.format == "PNG" and (deep := _read_deep_png(path, image)) is not None:
            picture, upright = deep, image.copy()
            upright.getexif().pop(_ORIENTATION, None)
        else:
            upright = ImageOps.exif_transpose(image)
            picture = _from_pillow(upright)
        picture.lossy = image.format in ("JPEG", "MPO", "WEBP")
        picture.icc_profile = image.info.get("icc_profile")
        picture.metadata["pillow"] = {"dpi": image.info["dpi"]} if "dpi" in image.info else {}
        if exif := upright.getexif():
            picture.metadata["pillow"]["exif"] = exif
    return picture


def _from_pillow(image: Image.Image) -> Picture:
    if image.mode not in ("1", "L", "LA", "I", "I;16", "F", "RGB", "RGBA", "CMYK"):
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    pixels = np.array(image)
    if pixels.dtype == bool:
        pixels = pixels.view(np.uint8) != 0  # Pillow's True is 255
    if image.mode == "CMYK":
        return Picture(pixels, -1, "cmyk")
    nodata = image.info.get("transparency")
    if image.mode == "1" and nodata is not None:
        nodata = int(nodata != 0)
    return Picture.by_channel_count(pixels, -1 if pixels.ndim == 3 else None, nodata=nodata)


def _read_deep_png(path: Path, image: Image.Image) -> Picture | None:
    """A PNG of 16 bits, of which Pillow would keep 8 in colour."""
    data = path.read_bytes()
    depth, colour_type = data[_PNG_DEPTH_OFFSET : _PNG_DEPTH_OFFSET + 2]
    if depth != 16:
        return None
    # The decoder turns a transparent colour into an alpha channel, which the file does not have.
    pixels = np.atleast_3d(imagecodecs.png_decode(data))[..., : _PNG_CHANNELS[colour_type]]
    turn = image.getexif().get(_ORIENTATION, 1)
    if turn in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    pixels = pixels[:: -1 if turn in (3, 4, 7, 8) else 1, :: -1 if turn in (2, 3, 6, 7) else 1]
    grey = pixels.shape[2] == 1
    return Picture.by_channel_count(
        pixels[..., 0] if grey else pixels, None if grey else -1,
        nodata=image.info.get("transparency"),
    )  # fmt: skip
