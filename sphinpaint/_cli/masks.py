"""Which pixels a mask file marks, however it was painted. Arrays here have their channels last."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._conventions.coding import Coding
from .._inputs.arrays import in_any_channel
from .._inputs.lazy import loaded
from .._types import Array, Mask
from .files.conversions import by_pixel, shown
from .files.layer import Layer

# In a lossy mask with no brighter pixel than this, ringing cannot be told from the marks.
_FAINTEST_LOSSY_MARK = 32
# On a scale of 255: how far a copy may stray if it is lossy, and if only the original is.
_LOSSY_SLACK, _DECODER_SLACK = 40, 4
_LEAST_LEVELS = 8  # that a copy shares with the original; a mask has fewer
_LARGEST_PAINTED_RASTER = 2**22  # values; a larger one of plain bands is left in its file


def marks_of(mask: Layer, path: Path, invert: bool, image: Layer | None = None) -> Layer:
    """Turn a mask into booleans. It may be a copy of `image` with strokes, if it has its axes."""
    is_numeric = not (mask.colours.go_together or mask.is_lossy)
    if is_numeric and mask.place and mask.values.size > _LARGEST_PAINTED_RASTER:
        return _marked(mask, partial(_numeric_marks, mask, invert), mask.band_count)
    mask = replace(mask, values=loaded(mask.values))
    if image is not None and (strokes := _strokes_on_copy(mask, image)) is not None:
        return _marked(mask, lambda _: (strokes != invert)[..., None])
    is_picture = not (mask.place or mask.layout.is_bare) and mask.dtype.kind == "u"
    if is_numeric and not (is_picture and invert):
        has_own_bands = image is not None and mask.band_count == image.band_count
        count = mask.band_count if has_own_bands else 1
        return _marked(mask, partial(_numeric_marks, mask, invert, count=count), count)
    return _marked(mask, lambda _: _painted_marks(mask, path, invert)[..., None])


def _marked(mask: Layer, function: Callable[[Array], Mask], count: int = 1) -> Layer:
    return by_pixel(mask, function, bool, count, attrs={}, encoding={})


def _numeric_marks(mask: Layer, invert: bool, planes: Array, count: int | None = None) -> Mask:
    """Flag the pixels that are nonzero and not nodata, or if inverted those that are zero."""
    is_nonzero = np.ma.getdata(planes) != 0
    marks = ~is_nonzero if invert else is_nonzero & ~Coding.of(mask).is_missing(planes)
    if count != 1:
        return marks
    return (marks.all if invert else marks.any)(axis=-1, keepdims=True)


def _colour_planes(layer: Layer) -> Array:
    planes = layer.planes(np.ma.getdata(layer.values))
    return planes[..., :-1] if layer.colours.has_alpha else planes


def _on_scale_of_255(layer: Layer) -> Array:
    return _colour_planes(layer).astype(np.float32) * np.float32(255 / layer.value_range[1])


def _strokes_on_copy(mask: Layer, image: Layer) -> Mask | None:
    """Flag the painted or erased pixels, if the mask is a copy of the image with some such."""
    is_alike = mask.planes(mask.values).shape[:-1] == image.planes(image.values).shape[:-1]
    if mask.dtype.kind != "u" or not is_alike or not _has_many_levels(mask):
        return None
    original = shown(replace(image, values=loaded(image.values)))
    channels = {_colour_planes(layer).shape[-1] for layer in (mask, original)}
    if original.dtype.kind != "u" or len(channels - {1}) > 1:
        return None
    copy, source = _on_scale_of_255(mask), _on_scale_of_255(original)
    slack = _LOSSY_SLACK if mask.is_lossy else _DECODER_SLACK if original.is_lossy else 0
    slack += mask.dtype != original.dtype
    changed = (np.abs(copy - source) > slack).any(axis=-1)
    alpha, own_alpha = (layer.planes(layer.values)[..., -1] for layer in (mask, original))
    if mask.colours.has_alpha and not np.array_equal(alpha, own_alpha):
        changed |= alpha < mask.value_range[1]
    # Black and white are in any mask, so they prove nothing.
    is_midtone = ((source > 2 * slack) & (source < 255 - 2 * slack)).any(axis=-1)
    shared = copy[is_midtone & ~changed]
    is_copy = (
        4 * len(shared) > np.count_nonzero(is_midtone) and len(np.unique(shared)) >= _LEAST_LEVELS
    )
    return changed if is_copy and changed.any() else None


def _has_many_levels(mask: Layer) -> bool:
    """Tell from a sample whether a mask may be a copy, which spares most masks the comparison."""
    values = np.ma.getdata(mask.values).ravel()
    return len(np.unique(values[:: len(values) // 2**16 | 1])) >= _LEAST_LEVELS


def _short_of_white(mask: Layer) -> Mask | None:
    """Flag the pixels that a brush has touched at all, if the mask's ground is white."""
    colours, white = _colour_planes(mask), mask.value_range[1]
    touched = colours.min(axis=-1) < (white / 2 if mask.is_lossy else white)
    is_on_white = 2 * np.count_nonzero(~touched) > np.count_nonzero(colours.any(axis=-1))
    return touched if is_on_white else None


def _painted_marks(mask: Layer, path: Path, invert: bool) -> Mask:
    colours = _colour_planes(mask)
    brightest = colours.max() if mask.is_lossy else 0
    if 0 < brightest < _FAINTEST_LOSSY_MARK:
        raise ValueError(
            f"the mask {path} is lossy and too faint to read (at most {brightest}); "
            "save it as black and white, or as PNG"
        )
    marks: Any = in_any_channel(colours > brightest / 2 if mask.is_lossy else colours != 0)
    visible = in_any_channel(~mask.is_missing(mask.values))
    if visible.all():
        soft = _short_of_white(mask) if invert else None
        return marks != invert if soft is None else soft
    if not mask.colours.has_alpha and (mask.place or mask.colours.space == "bands"):
        return ~marks if invert else marks & visible  # a raster's nodata is no transparent ground
    if not visible.any() and mask.colours.has_alpha:  # a program has left the alpha channel empty
        return marks != invert
    # Strokes on a transparent layer count even if they are black, unless black is its ground.
    is_on_black = 2 * np.count_nonzero(visible & ~marks) > visible.size and (visible & marks).any()
    return (visible & marks if is_on_black else visible) != invert
