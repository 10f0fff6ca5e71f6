"""`method="nearest"`: the nearest known pixel's value, in the image's own dtype."""

from __future__ import annotations

import math

import numpy as np

from .._inputs.arrays import in_any_channel, nothing_known
from .._inputs.gaps import Gaps
from .._inputs.grid import Grid
from .._inputs.options import Options
from .._native.bitmap import Bitmap
from .._types import Array, Mask
from .._voronoi.cells import nearest_known, nearest_points
from . import parts
from .groups import channels_alike
from .method import Frame, Halo, Method

_FEW = 0.03  # up to this share of the pixels, it is quicker to copy the image and index them


class Nearest(Method):
    name = "nearest"
    accepts = frozenset({"order=0", "coordinates", "places", "chunks"})
    blends = False

    def halo(self, grid: Grid, limit: float, step: float) -> Halo:
        return Halo(math.floor(limit / step) + 1, 1)

    def fill(self, frame: Frame, options: Options) -> Array:
        image = np.ascontiguousarray(frame.values, frame.values.dtype.newbyteorder("="))
        missing, unreached = frame.missing(), np.zeros(image.shape, bool)

        def copied(channels: list[int] | slice, first: int) -> Array:
            wanted = frame.wanted[..., channels] if frame.wanted.shape[3] > 1 else frame.wanted
            known, pixels = ~Bitmap.pack(missing[..., first]), Bitmap.pack(in_any_channel(wanted))
            if pixels.count and not known.count and options.raise_if_no_samples:
                raise nothing_known(first if len(groups) > 1 else None, can_pass=True)
            labels = _nearest(known, pixels, frame.grid, options.max_distance)
            if frame.grid.is_lattice and not frame.grid.is_signal:
                parts.keep_labels_within(
                    labels, Gaps(known, pixels), frame.grid, options.max_distance
                )
            if not known.count or options.max_distance < math.inf or frame.grid.places is not None:
                unreached[..., channels] = wanted & missing[..., first].take(labels)[..., None]
            if pixels.count <= _FEW * known.size:
                return _copied_to_few(image[..., channels], labels, pixels, wanted)
            filled = image[..., channels].reshape(known.size, -1).take(labels, axis=0, mode="clip")
            if missing is not frame.wanted:
                np.copyto(filled, image[..., channels], where=~wanted)
            return filled

        groups = channels_alike(missing)
        if len(groups) == 1:
            filled = copied(slice(None), 0)
        else:
            filled = np.empty_like(image)
            for channels in groups:
                filled[..., channels] = copied(channels, channels[0])
        if not unreached.any():
            return filled
        if image.dtype.kind == "f":
            filled[unreached] = np.nan
        return np.ma.MaskedArray(filled, unreached)


def _nearest(known: Bitmap, pixels: Bitmap, grid: Grid, max_distance: float) -> Array:
    """Return the flat index of each pixel's nearest sample, or its own if none is in reach."""
    if grid.places is not None and known.count:
        samples, places = np.flatnonzero(known.unpack()), np.flatnonzero(pixels.unpack())
        return _nearest_of(grid.places, samples, places, max_distance).reshape(grid.shape)
    if grid.positions is None or not known.count:
        return nearest_known(known, pixels, grid, max_distance / grid.unit)
    samples = np.flatnonzero(known.unpack())
    places = grid.positions[samples]
    labels = samples[np.searchsorted((places[:-1] + places[1:]) / 2, grid.positions)]
    is_near = abs(grid.positions[labels] - grid.positions) <= grid.reach_along_signal(max_distance)
    return np.where(is_near, labels, np.arange(known.size)).reshape(grid.shape)


def _nearest_of(places: Array, samples: Array, pixels: Array, max_distance: float) -> Array:
    """Return for each place the index of its nearest sample if it is wanted, or else its own."""
    labels, is_placed = np.arange(places.shape[1]), np.isfinite(places.sum(axis=0))
    samples, pixels = samples[is_placed[samples]], pixels[is_placed[pixels]]
    found, is_near = nearest_points(places[:, samples], places[:, pixels], max_distance)
    labels[pixels[is_near]] = samples[found[is_near]]
    return labels


def _copied_to_few(image: Array, labels: Array, pixels: Bitmap, wanted: Mask) -> Array:
    """Return a copy of the image in which these pixels have the values that `labels` point to."""
    rows, places = image.reshape(pixels.size, -1), np.flatnonzero(pixels.unpack())
    filled, is_wanted = rows.copy(), wanted.reshape(pixels.size, -1)[places]
    filled[places] = np.where(is_wanted, rows[labels.ravel()[places]], rows[places])
    return filled.reshape(image.shape)


NEAREST = Nearest()
