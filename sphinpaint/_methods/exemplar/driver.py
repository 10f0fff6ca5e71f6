"""Adding texture to an image that the default method has filled."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..._inputs.arrays import in_any_channel, unbounded
from ..._inputs.gaps import Gaps
from ..._inputs.grid import Grid
from ..._inputs.options import Options
from ..._inputs.scaling import medians, spreads
from ..._inputs.values import survey_samples
from ..._native.bitmap import Bitmap
from ..._types import Array, Mask
from ..method import Frame
from ..steered.driver import SteeredFill
from .holes import Hole, find_holes, wide_cores
from .pyramid import FEWEST_SOURCES, SIDE
from .synthesis import Synthesis

_SURVEYED, _WILD = 1024, 1e3  # pixels; times the usual distance from the median
_SMOOTHLY = Options(min_neighbors=2)


def add_texture(frame: Frame, options: Options) -> None:
    """Add texture to the wide holes of a frame, in place."""
    work, hidden, threads = frame.values, frame.hidden, frame.grid.threads
    if min(work.shape[1:3]) < SIDE:
        return
    for channels, gaps, cores in _channels_by_holes(frame.wanted):
        holes = list(find_holes(gaps, cores))
        sizes = [int(hole.own.sum()) for hole in holes]
        with options.progress("adding texture", sum(sizes)) as advance:
            for hole, size in zip(holes, sizes, strict=True):
                part = (0, *hole.box)
                pixels = np.array(work[part][..., channels], order="C")
                wanted = frame.wanted[part][..., channels]
                unwanted = np.zeros_like(hole.own)
                if hidden is not None:
                    unwanted = in_any_channel(hidden[part][..., channels] & ~wanted)
                _add_to_hole(
                    pixels, wanted, unwanted, hole, threads, options.clip,
                    partial(_advance_by_share, advance, size),
                )  # fmt: skip
                work[part][..., channels] = pixels


def _advance_by_share(advance: Callable[[int], object], size: int, share: float) -> None:
    advance(int(share * size))


def _channels_by_holes(wanted: Mask) -> Iterator[tuple[list[int] | slice, Bitmap, Bitmap]]:
    """Yield the channels that have the same wide holes, with their gaps and those holes' cores."""
    groups: dict[bytes, tuple[list[int], Bitmap]] = {}
    for channel in range(wanted.shape[3]):
        if (cores := wide_cores(Bitmap.pack(wanted[..., channel]))).count:
            groups.setdefault(cores.words.tobytes(), ([], cores))[0].append(channel)
    for members, cores in groups.values():
        channels = slice(None) if len(members) == wanted.shape[3] else members
        yield channels, Bitmap.pack(in_any_channel(wanted[..., channels])), cores


def _interpolated(threads: int, values: Array, missing: Mask) -> Array:
    if missing.all():
        return np.zeros_like(values)
    image = np.array(values[None], order="C")
    grid = Grid(image.shape[:3], workers=threads)
    SteeredFill(Gaps.all_wanted(missing[None]), grid, _SMOOTHLY, None).fill(
        image, 0, unbounded(image)
    )
    return image[0]


def _normalised(pixels: Array, known: Mask) -> tuple[Array, float]:
    """Centre pixels and divide them by twice the returned scale. Cut wild values, and zero NaNs."""
    places = np.flatnonzero(known)
    surveyed = pixels.reshape(known.size, -1)[places[:: len(places) // _SURVEYED + 1]] / 2
    middle = medians(surveyed)
    offsets = (surveyed - middle).reshape(-1, 1)  # halves do not overflow
    scale = spreads(offsets, np.floor)[0] if offsets.any() else 1
    with np.errstate(all="ignore"):
        colours = pixels * 0.5
        colours -= np.tile(middle, (pixels.shape[1], 1))
        colours = np.divide(colours, scale, out=np.empty(pixels.shape, np.float32))
    colours.clip(-_WILD, _WILD, out=colours)
    colours[np.isnan(colours)] = 0
    return colours, float(scale)


def _add_to_hole(
    pixels: Array, wanted: Mask, hidden: Mask, hole: Hole, threads: int, clip: bool,
    advance: Callable[[float], object],
) -> None:  # fmt: skip
    """Add texture to one hole in its surroundings. Pixels that are hidden or not finite stay."""
    absent = in_any_channel(~np.isfinite(pixels)) | hidden
    own, known = hole.own & ~absent, ~absent & ~in_any_channel(wanted)
    if not (own.any() and known.any()):
        return
    colours, scale = _normalised(pixels, known)
    interpolate = partial(_interpolated, threads)
    if absent.any():
        colours = interpolate(colours, absent)
    synthesis = Synthesis(colours, own, hole.wide | absent, known, interpolate, threads)
    if len(synthesis.finest.sources) < FEWEST_SOURCES:
        return
    box, limits = synthesis.finest.box, np.finfo(pixels.dtype)
    with np.errstate(over="ignore"):
        textured = pixels[box] + 2 * (scale * synthesis.run(advance).astype(pixels.dtype))
    low, high = np.repeat([[limits.min], [limits.max]], pixels.shape[2], axis=1)
    if clip:  # the default's values count too, or a summit would be cut off
        low, high = survey_samples(pixels[None], Bitmap.pack(~absent[None]), threads)
    for channel, is_wanted in enumerate(np.broadcast_to(wanted[box], textured.shape).T):
        clipped = textured[..., channel].clip(low[channel], high[channel])
        np.copyto(pixels[box][..., channel], clipped, where=is_wanted.T & own[box])
