"""The commands that store an image as samples, and rebuild it."""

from __future__ import annotations

import math
import sys
from argparse import Namespace
from fractions import Fraction
from typing import Any

import numpy as np

from .._compress.compress import compress as compress_image
from .._inputs.arrays import to_float
from .._optimize.pipeline import optimize_samples
from .._storage.sparse_image import SparseImage
from .formats.catalogue import check_output, check_writable
from .formats.inventory import features
from .formats.picture import Picture, present
from .formats.reading import check_choices, read_picture
from .formats.writing import say_dropped, write_picture
from .masks import shown
from .nodata import marked_missing


def compress(args: Namespace) -> None:
    """Store an image in a given number of bytes."""
    picture = _whole_picture(args, ".sph")
    budget = args.bytes
    if budget is None:
        if not 0 < args.ratio < math.inf:
            raise ValueError(f"--ratio must be a positive number, got {args.ratio:g}")
        budget = int(Fraction(picture.pixels.nbytes) / Fraction(args.ratio))
    samples = compress_image(picture.pixels, budget, **_common_options(args, picture))
    _save(samples, picture, args)


def optimize(args: Namespace) -> None:
    """Find the few pixels and values from which an image is best rebuilt."""
    picture = _whole_picture(args, ".npz", ".sph")
    samples = optimize_samples(
        picture.pixels, args.density, kernel=args.kernel, method=args.method, order=args.order,
        min_neighbors=args.min_neighbors, **_common_options(args, picture),
    )  # fmt: skip
    bits = (8 if picture.pixels.itemsize == 1 else 16) if args.bits is None else args.bits
    _save(samples.quantized(bits) if bits else samples, picture, args)


def _whole_picture(args: Namespace, *suffixes: str) -> Picture:
    if args.output.suffix.lower() not in suffixes:
        raise ValueError(
            f"cannot write {args.output}: samples are saved as {' or '.join(suffixes)}"
        )
    check_writable(args.output)
    check_choices(args.input, args.channel_axis, args.variable)
    picture = shown(read_picture(args.input, args.max_size, args.channel_axis, args.variable))
    if not picture.has_alpha and (count := np.count_nonzero(marked_missing(picture))):
        raise ValueError(
            f"{args.input} has {count} NaN or nodata values; run `sphinpaint fill` on it first"
        )
    return picture


def _common_options(args: Namespace, picture: Picture) -> dict[str, Any]:
    return {
        "effort": args.effort, "channel_axis": picture.channel_axis, "preserve_range": True,
        "rng": args.seed, "progress": sys.stderr.isatty(), "workers": args.workers,
    }  # fmt: skip


def _save(samples: SparseImage, picture: Picture, args: Namespace) -> None:
    size, pixels = samples.save(args.output), picture.pixels
    beside = present({"georeferencing": picture.sidecars})
    say_dropped(args.output, features(picture) + picture.extras + beside)
    original = to_float(pixels, preserve_range=True).astype(float)
    error = np.mean(np.square(_rebuilt(samples, args.workers).pixels - original))
    peak = np.ptp(original) if pixels.dtype.kind == "f" else picture.value_range[1]
    psnr = 10 * math.log10(peak**2 / error) if error and peak else math.inf
    print(
        f"{args.output}: {len(samples.values)} samples, MSE {error:.4g}, PSNR {psnr:.2f} dB, "
        f"{size} bytes ({8 * size / samples.mask.size:.3f} bits per pixel)"
    )


def reconstruct(args: Namespace) -> None:
    """Rebuild an image from saved samples."""
    samples = SparseImage.load(args.input, max_size=args.max_size)
    check_output(args.output, _blank(samples))
    write_picture(args.output, _rebuilt(samples, args.workers))


def _blank(samples: SparseImage) -> Picture:
    pixels = np.broadcast_to(samples.source_dtype.type(0), samples.shape)
    return Picture.by_channel_count(pixels, samples.channel_axis)


def _rebuilt(samples: SparseImage, workers: int | None) -> Picture:
    """Rebuild a picture from samples, in the original's dtype and units."""
    picture, values = _blank(samples), samples.reconstruct(workers=workers)
    if samples.source_dtype.kind in "iu" and not samples.preserve_range:
        values *= picture.value_range[1]
    picture.pixels = picture.representable(values)
    return picture
