"""Maps of latitude and longitude, whose pixels narrow towards the poles.

Each zone of latitude is filled with its own spacing, and fades into the next. A gap at a pole is
filled on the sphere.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._conventions.places import Globe, on_sphere
from .._inputs.arrays import in_any_channel
from .._inputs.grid import Grid
from .._inputs.options import Options
from .._native.bitmap import Bitmap
from .._types import Array, Mask
from .meshfree.method import MESHFREE
from .method import Fill, Frame

_ZONE_RATIO, _MOST_ZONES, _FADE = 2.5, 3, 0.3  # of a pixel's width; on either side; of a zone
_LEAST_MARGIN, _MARGIN_PER_DEPTH = 24, 8  # rows
_POLAR, _CAP, _CAP_FADE, _CAP_MARGIN = 85, 60, 5, 10  # degrees


def fill_on_globe(fill: Fill, frame: Frame, globe: Globe, options: Options) -> Array:
    """Fill a frame in place, with `fill` for each of its zones."""
    grid, latitudes = frame.grid, globe.latitudes
    has_gaps = in_any_channel(frame.wanted).any(axis=(0, globe.longitude_axis))
    height = float(np.median(np.abs(np.diff(latitudes))))
    usual = grid.spacing[globe.longitude_axis] / grid.spacing[globe.latitude_axis] * height
    widths = np.maximum(globe.longitude_step * np.cos(np.radians(latitudes)), 1e-9)
    zones = np.log(usual / widths).clip(
        *np.log(_ZONE_RATIO) * np.array([-_MOST_ZONES, _MOST_ZONES])
    )
    zones /= math.log(_ZONE_RATIO)
    refills = []
    depth = Bitmap.pack(in_any_channel(frame.gaps)).depth()
    margin = int(max(_LEAST_MARGIN, min(_MARGIN_PER_DEPTH * depth, len(latitudes) // 8)))
    for zone in range(-_MOST_ZONES, _MOST_ZONES + 1):
        shares = ((0.5 - np.abs(zones - zone)) / _FADE + 0.5).clip(0, 1) if zone else 0 * zones
        for is_in_half in (latitudes >= 0, latitudes < 0):
            if (rows := np.flatnonzero((shares > 0) & is_in_half & has_gaps)).size:
                span = slice(max(rows[0] - margin, 0), rows[-1] + margin + 1)
                refills.append(
                    (*_rows(frame, globe, span, zone), _by_row(shares * is_in_half, globe))
                )
    is_plain = options.order is None and not {"guide", "order", "reference"} & set(frame.extras)
    caps = _polar_caps(frame, globe) if globe.is_whole_turn and is_plain else []

    fill(replace(frame, grid=replace(grid, globe=None)), options)
    usual_results = [result.copy() for result in frame.results] if refills else []
    lenient = replace(options, raise_if_no_samples=False)
    for index, part, shares in refills:
        fill(part, lenient)
        _blend_in(frame, index, part, shares[index], usual_results)
    for index, part, shares in caps:
        MESHFREE.fill(part, lenient)
        _blend_in(frame, index, part, shares, frame.results)
    return frame.values


def _by_row(values: Array, globe: Globe) -> Array:
    return values.reshape([-1 if axis == globe.latitude_axis else 1 for axis in range(4)])


def _rows(
    frame: Frame, globe: Globe, rows: slice, zone: int = 0
) -> tuple[tuple[slice, ...], Frame]:
    """Copy some rows of a frame, with the spacing of a zone. Return their index too."""
    index = (*[slice(None)] * globe.latitude_axis, rows)
    spacing = list(frame.grid.spacing)
    spacing[globe.longitude_axis] /= _ZONE_RATIO**zone
    grid = Grid.checked(frame.values[index].shape[:3], spacing, frame.grid.workers)
    return index, frame.of_part(index, grid)


def _polar_caps(frame: Frame, globe: Globe) -> list[tuple[tuple[slice, ...], Frame, Array]]:
    """List for each pole with a gap its rows' index, their frame on the sphere, and its shares."""
    caps, wanted = [], in_any_channel(frame.wanted)
    for degrees in (globe.latitudes, -globe.latitudes):
        is_polar = _by_row(
            degrees >= min(_POLAR, 90 - 1.5 * np.abs(np.diff(degrees)).max()), globe
        )[..., 0]
        if not (wanted & is_polar).any():
            continue
        gap = _connected(wanted, wanted & is_polar) & _by_row(degrees > _CAP, globe)[..., 0]
        lowest = degrees[gap.any(axis=(0, globe.longitude_axis))].min(initial=_POLAR)
        rows = np.flatnonzero(degrees >= lowest - _CAP_MARGIN)
        if len(rows) < 2:
            continue
        index, part = _rows(frame, globe, slice(rows[0], rows[-1] + 1))
        at = np.indices(part.grid.shape).reshape(3, -1)
        degrees_east = at[globe.longitude_axis] * globe.longitude_step % 360
        places = on_sphere(np.array([degrees_east, globe.latitudes[rows][at[globe.latitude_axis]]]))
        part = replace(
            part, wanted=part.wanted & gap[index][..., None], hidden=part.gaps, extras={},
            grid=replace(part.grid, places=places.round(12)),
        )  # fmt: skip
        caps.append((index, part, _by_row(((degrees[rows] - _CAP) / _CAP_FADE).clip(0, 1), globe)))
    return caps


def _connected(pixels: Mask, seeds: Mask) -> Mask:
    from scipy import ndimage  # slow to import

    labels = ndimage.label(pixels)[0]
    return np.isin(labels, np.unique(labels[seeds]))


def _blend_in(
    frame: Frame, index: tuple[slice, ...], part: Frame, shares: Array, before: list[Array]
) -> None:
    """Move a frame's wanted entries by shares of the way from what they were to a part's fill."""
    is_moved = np.broadcast_to(part.wanted & (shares > 0), part.values.shape)
    entries = np.unravel_index(np.flatnonzero(is_moved), is_moved.shape)
    shares = np.broadcast_to(shares, is_moved.shape)[entries]
    for result, found, old in zip(frame.results, part.results, before, strict=True):
        with np.errstate(all="ignore"):
            steps = shares * (found[entries] - old[index][entries])
        result[index][entries] += np.where(np.isfinite(steps), steps, 0)
