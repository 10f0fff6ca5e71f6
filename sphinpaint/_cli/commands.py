"""What the commands `fill`, `optimize` and `reconstruct` do."""

from __future__ import annotations

import math
import sys
import warnings
from argparse import Namespace
from functools import partial

import numpy as np

from .._inpaint import inpaint_sph
from .._inputs.arrays import to_float
from .._optimize.pipeline import optimize_samples
from .._optimize.sparse_image import SparseImage
from .._types import Array, Mask
from .formats.picture import Picture
from .formats.reading import read_picture
from .formats.writing import check_output, check_writable, write_picture
from .masks import marked_missing, read_mask


def fill(args: Namespace) -> None:
    """Fill the missing pixels of an image: by default its NaNs, nodata and transparency."""
    if args.invert_mask and args.mask is None:
        raise ValueError("--invert-mask needs --mask")
    picture = read_picture(args.input, args.max_size, args.channel_axis)
    check_output(args.output, picture)
    hidden = marked_missing(picture)
    tagged = picture.nodata
    if args.nodata is not None:
        picture.nodata = args.nodata
        hidden |= marked_missing(picture)
    targets = hidden
    if args.mask is not None:
        targets = read_mask(args.mask, picture, args.invert_mask, args.max_size)
    if not targets.any():
        remedy = "" if args.mask or args.nodata is not None else "; pass --mask or --nodata"
        warnings.warn(f"no pixel of {args.input} is marked as missing{remedy}", stacklevel=1)

    each_page = len(picture.spatial) > 2 and (args.each_page or targets.ndim < hidden.ndim)
    targets = np.broadcast_to(targets, hidden.shape)
    _store(picture, _filled(picture.planes, targets, hidden, each_page, args), targets, hidden)
    picture.nodata = tagged
    write_picture(args.output, picture)


def _filled(planes: Array, targets: Mask, hidden: Mask, each_page: bool, args: Namespace) -> Array:
    if args.max_distance is None and targets.any() and (targets | hidden).all():
        remedy = "; if the mask marks the known pixels, pass --invert-mask" if args.mask else ""
        raise ValueError(f"no pixel of {args.input} is known{remedy}")
    spacing = args.spacing[0] if args.spacing and len(args.spacing) == 1 else args.spacing
    inpaint = partial(
        inpaint_sph, kernel=args.kernel, method=args.method, order=args.order,
        min_neighbors=args.min_neighbors, max_distance=args.max_distance, spacing=spacing,
        channel_axis=-1, preserve_range=True, clip=args.clip, workers=args.workers,
    )  # fmt: skip
    image = np.ma.MaskedArray(planes, hidden)
    if not each_page:
        return inpaint(image, targets).data
    pages = np.ndindex(planes.shape[:-3])
    return np.reshape([inpaint(image[i], targets[i]).data for i in pages], planes.shape)


def _store(picture: Picture, filled: Array, targets: Mask, hidden: Mask) -> None:
    """Write only the filled pixels, so that the known ones keep every bit."""
    planes, reached = picture.planes, targets & ~np.isnan(filled)
    values = picture.representable(filled[reached])
    nodata = picture.nodata if isinstance(picture.nodata, int | float) else None
    if nodata is not None and planes.dtype.kind in "iu" and picture.colours != "rgb":
        # A filled pixel must not read as missing.
        low, high = picture.value_range
        upwards = (filled[reached] >= nodata) & (nodata < high) | (nodata == low)
        values[(values == nodata) & upwards] += 1
        values[values == nodata] -= 1
    planes[reached] = values

    # Pixels beyond --max-distance are marked as missing, if they are not yet and the file can.
    far = targets & ~reached & ~hidden
    if nodata is not None and picture.value_range[0] <= nodata <= picture.value_range[1]:
        planes[far] = nodata
    elif planes.dtype.kind == "f":
        planes[far] = np.nan
    elif picture.has_alpha:
        planes[..., -1][far[..., -1]] = 0


def optimize(args: Namespace) -> None:
    """Find the few pixels and values from which an image is best rebuilt."""
    if args.output.suffix.lower() != ".npz":
        raise ValueError(f"cannot write {args.output}: samples are saved as .npz")
    check_writable(args.output)
    picture = read_picture(args.input, args.max_size, args.channel_axis)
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
