"""Mask and guide files: which pixels a mask marks, however it was painted. Channels are last."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._types import Array, Mask
from .formats.conversions import at_face_value, with_colours
from .formats.picture import Picture, upright
from .formats.reading import read_picture
from .nodata import marked_missing

# In a lossy mask with no brighter pixel than this, ringing cannot be told from the marks.
_FAINTEST_LOSSY_MARK = 32
# On a scale of 255: how far a copy may stray if it is lossy, and if only the original is.
_LOSSY_SLACK, _DECODER_SLACK = 40, 4
_LEAST_LEVELS = 8  # that a copy shares with the original; a mask has fewer


def read_mask(path: Path, picture: Picture, invert: bool, max_size: int) -> Mask:
    """Read a mask of the picture's spatial shape or last axes, with one or all channels."""
    mask = _read_beside(path, picture, max_size)
    if mask.spatial == picture.spatial[::-1] != picture.spatial and picture.orientation > 4:
        mask.pixels = upright(mask.pixels, picture.orientation)  # painted on the stored rows
    if mask.colours == "bands" and not mask.has_alpha:
        if mask.pixels.shape == picture.pixels.shape:
            mask = replace(mask, channel_axis=picture.channel_axis, frame_axes=picture.frame_axes)
            strokes = _strokes_on_copy(mask, picture)
            return numeric_marks(mask, invert) if strokes is None else strokes != invert
        if mask.pixels.shape == picture.spatial:
            mask.channel_axis = None
    ndim = len(mask.spatial)
    if ndim < min(2, len(picture.spatial)) or mask.spatial != picture.spatial[-ndim:]:
        raise _other_size(f"the mask {path}", mask, picture)
    if (strokes := _strokes_on_copy(mask, picture)) is not None:
        return strokes != invert
    if mask.colours == "bands" and mask.planes.shape[-1] == 1 and not mask.lossy:
        return numeric_marks(mask, invert)
    return _painted_marks(mask, path, invert)[..., None]


def read_guide(path: Path, picture: Picture, args: Namespace) -> Array:
    guide = _read_beside(path, picture, args.max_size)
    if guide.family == ".npy" and picture.spatial in (guide.pixels.shape, guide.pixels.shape[:-1]):
        guide.channel_axis = None if guide.pixels.shape == picture.spatial else -1
    shapes = {picture.spatial, picture.spatial[len(picture.frame_axes) :]}
    if guide.spatial not in shapes | ({picture.spatial[-2:]} if args.each_page else set()):
        raise _other_size(f"the guide {path}", guide, picture)
    planes = guide.colour_planes
    return np.ma.MaskedArray(planes, marked_missing(guide)[..., : planes.shape[-1]])


def _other_size(name: str, other: Picture, picture: Picture) -> ValueError:
    shapes = f"{other.spatial}, but the image has shape {picture.spatial}"
    return ValueError(f"{name} has shape {shapes}; they must be the same size")


def _read_beside(path: Path, picture: Picture, max_size: int) -> Picture:
    """Read a mask or a guide in the picture's orientation. An array has its rows as stored."""
    other = shown(read_picture(path, max_size))
    if other.family == ".npy" and picture.storage:
        pixels = picture.storage.displayed(other.pixels)
        if picture.spatial[-pixels.ndim :] == pixels.shape:
            return replace(other, pixels=pixels, channel_axis=None)
        planes = np.moveaxis(picture.storage.displayed(np.moveaxis(other.planes, -1, 0)), 0, -1)
        return replace(other, pixels=planes, channel_axis=-1)
    if picture.family == ".npy" and other.storage:
        return replace(other, pixels=other.storage.as_array(other.pixels), frame_axes=())
    return other


def shown(picture: Picture) -> Picture:
    """Convert a picture to what a viewer shows."""
    return at_face_value(with_colours(picture) if picture.indices == "colours" else picture)


def numeric_marks(mask: Picture, invert: bool) -> Mask:
    """Flag a mask's nonzero pixels, without its own nodata unless nothing else is marked."""
    if invert and mask.family == "TIFF" and (soft := _short_of_white(mask)) is not None:
        return soft[..., None]
    nonzero = mask.planes != 0
    marks = nonzero & ~marked_missing(mask)
    return (marks if marks.any() else nonzero) != invert


def _on_scale_of_255(picture: Picture) -> Array:
    return picture.colour_planes.astype(np.float32) * np.float32(255 / picture.value_range[1])


def _strokes_on_copy(mask: Picture, picture: Picture) -> Mask | None:
    """Flag the painted or erased pixels, if the mask is a copy of the picture with some such."""
    original = shown(picture)
    kinds = {mask.pixels.dtype.kind, original.pixels.dtype.kind}
    channels = {mask.colour_planes.shape[-1], original.colour_planes.shape[-1]}
    if kinds != {"u"} or mask.spatial != original.spatial or len(channels - {1}) > 1:
        return None
    copy, source = _on_scale_of_255(mask), _on_scale_of_255(original)
    slack = _LOSSY_SLACK if mask.lossy else _DECODER_SLACK if original.lossy else 0
    slack += mask.pixels.dtype != original.pixels.dtype
    changed = (np.abs(copy - source) > slack).any(axis=-1)
    alpha = mask.planes[..., -1]
    if mask.has_alpha and not np.array_equal(alpha, original.planes[..., -1]):
        changed |= alpha < mask.value_range[1]
    # Black and white are in any mask, so they prove nothing.
    is_midtone = ((source > 2 * slack) & (source < 255 - 2 * slack)).any(axis=-1)
    shared = copy[is_midtone & ~changed]
    is_copy = (
        4 * len(shared) > np.count_nonzero(is_midtone) and len(np.unique(shared)) >= _LEAST_LEVELS
    )
    return changed[..., None] if is_copy and changed.any() else None


def _short_of_white(mask: Picture) -> Mask | None:
    """Flag the pixels that a brush has touched at all, if the mask's ground is white."""
    colours, white = mask.colour_planes, mask.value_range[1]
    touched = colours.min(axis=-1) < (white / 2 if mask.lossy else white)
    is_on_white = 2 * np.count_nonzero(~touched) > np.count_nonzero(colours.any(axis=-1))
    return touched if is_on_white else None


def _painted_marks(mask: Picture, path: Path, invert: bool) -> Mask:
    brightness = mask.colour_planes.max(axis=-1)
    if mask.lossy and 0 < brightness.max() < _FAINTEST_LOSSY_MARK:
        raise ValueError(
            f"the mask {path} is lossy and too faint to read (at most {brightness.max()}); "
            "save it as black and white, or as PNG"
        )
    marks = brightness > brightness.max() / 2 if mask.lossy else mask.colour_planes.any(axis=-1)
    visible = ~marked_missing(mask).all(axis=-1)
    if visible.all() or not (visible.any() or mask.nodata is not None):
        soft = _short_of_white(mask) if invert else None
        return marks != invert if soft is None else soft
    # Strokes on a transparent layer count even if they are black, unless black is its ground.
    is_on_black = 2 * np.count_nonzero(visible & ~marks) > visible.size and (visible & marks).any()
    return (visible & marks if is_on_black else visible) != invert
