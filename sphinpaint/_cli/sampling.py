"""The commands that store an image as samples, and rebuild it."""

from __future__ import annotations

import math
import sys
from argparse import Namespace

import numpy as np

from .._inputs.arrays import to_float
from .._optimize.pipeline import optimize_samples
from .._optimize.sparse_image import SparseImage
from .formats.picture import Picture
from .formats.reading import read_picture
from .formats.writing import check_output, check_writable, write_picture
from .masks import shown
from .nodata import marked_missing


def optimize(args: Namespace) -> None:
    """Find the few pixels and values from which an image is best rebuilt."""
    if args.output.suffix.lower() != ".npz":
        raise ValueError(f"cannot write {args.output}: samples are saved as .npz")
    check_writable(args.output)
    picture = shown(read_picture(args.input, args.max_size, args.channel_axis))
    pixels = picture.pixels
    if not picture.has_alpha and (count := np.count_nonzero(marked_missing(picture))):
        raise ValueError(
            f"{args.input} has {count} NaN or nodata values; run `sphinpaint fill` on it first"
        )
    samples = optimize_samples(
        pixels, args.density, kernel=args.kernel, method=args.method, order=args.order,
        min_neighbors=args.min_neighbors, effort=args.effort, channel_axis=picture.channel_axis,
        preserve_range=True, rng=args.seed, progress=sys.stderr.isatty(), workers=args.workers,
    )  # fmt: skip
    bits = (8 if pixels.itemsize == 1 else 16) if args.bits is None else args.bits
    if bits:
        samples = samples.quantized(bits)
    size = samples.save(args.output)

    original = to_float(pixels, preserve_range=True).astype(float)
    error = np.mean(np.square(_rebuilt(samples, args.workers).pixels - original))
    peak = np.ptp(original) if pixels.dtype.kind == "f" else picture.value_range[1]
    psnr = 10 * math.log10(peak**2 / error) if error and peak else math.inf
    print(
        f"{args.output}: {len(samples.values)} samples, MSE {error:.4g}, PSNR {psnr:.2f} dB, "
        f"{size} bytes ({samples.bits_per_pixel:.3f} bits per pixel)"
    )


def reconstruct(args: Namespace) -> None:
    """Rebuild an image from optimised samples."""
    samples = SparseImage.load(args.input, max_size=args.max_size)
    check_output(args.output, _blank(samples))
    write_picture(args.output, _rebuilt(samples, args.workers))


def _blank(samples: SparseImage) -> Picture:
    pixels = np.broadcast_to(samples.source_dtype.type(0), samples.shape)
    return Picture.by_channel_count(pixels, samples.channel_axis)


def _rebuilt(samples: SparseImage, workers: int | None) -> Picture:
    """In the original's dtype and units."""
    picture, values = _blank(samples), samples.reconstruct(workers=workers)
    if samples.source_dtype.kind in "iu" and not samples.preserve_range:
        values *= picture.value_range[1]
    picture.pixels = picture.representable(values)
    return picture
