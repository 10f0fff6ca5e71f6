"""The commands that store an image as samples, and rebuild it."""

from __future__ import annotations

import math
import sys
from argparse import Namespace
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from .._compress.compress import compress as compress_image
from .._conventions.coding import saturated
from .._conventions.variable import Colours
from .._inputs.arrays import to_float
from .._inputs.lazy import loaded
from .._optimize.pipeline import optimize_samples
from .._storage.sparse_image import SparseImage
from .files import conversions
from .files.format import Choice
from .files.layer import COLOUR_SPACES, Layer, array_dims, features
from .files.table import only_layer, opened
from .outputs import Output, check_writable, say_dropped, write_layer


def compress(args: Namespace) -> None:
    """Store an image in a given number of bytes."""
    layer, losses = _whole_layer(args, ".sph")
    budget = args.bytes
    if budget is None:
        if not 0 < args.ratio < math.inf:
            raise ValueError(f"--ratio must be a positive number, got {args.ratio:g}")
        budget = int(Fraction(layer.values.nbytes) / Fraction(args.ratio))
    samples = compress_image(layer.values, budget, **_common_options(args, layer))
    _save(samples, layer, losses, args)


def optimize(args: Namespace) -> None:
    """Find the few pixels and values from which an image is best rebuilt."""
    layer, losses = _whole_layer(args, ".npz", ".sph")
    samples = optimize_samples(
        layer.values, args.density, kernel=args.kernel, method=args.method, order=args.order,
        min_neighbors=args.min_neighbors, **_common_options(args, layer),
    )  # fmt: skip
    bits = (8 if layer.dtype.itemsize == 1 else 16) if args.bits is None else args.bits
    _save(samples.quantized(bits) if bits else samples, layer, losses, args)


def _whole_layer(args: Namespace, *suffixes: str) -> tuple[Layer, list[str]]:
    """Read the input as it is shown, and name what samples will not keep of it."""
    if args.output.suffix.lower() not in suffixes:
        raise ValueError(
            f"cannot write {args.output}: samples are saved as {' or '.join(suffixes)}"
        )
    check_writable(args.output)
    with opened(args.input, Choice(args.max_size, args.variable, None, args.channel_axis)) as file:
        layer = conversions.shown(only_layer(file))
        layer, extras = replace(layer, values=loaded(layer.values)), file.extras()
    if layer.path:  # a variable is stored with north up, like any other picture
        layer = conversions.displayed(layer)
    if space := COLOUR_SPACES.get(layer.colours.space):
        raise ValueError(
            f"{args.input} has {space}, which samples cannot record, so they would come back as "
            "RGB; convert it to RGB first"
        )
    if not layer.colours.has_alpha and (count := np.count_nonzero(layer.is_missing(layer.values))):
        raise ValueError(
            f"{args.input} has {count} NaN or nodata values; run `sphinpaint fill` on it first"
        )
    return replace(layer, values=np.ma.getdata(layer.values)), features(layer) + extras


def _common_options(args: Namespace, layer: Layer) -> dict[str, Any]:
    is_last = layer.band_axis == len(layer.dims) - 1
    return {
        "effort": args.effort, "channel_axis": -1 if is_last else layer.band_axis,
        "preserve_range": True, "rng": args.seed, "progress": sys.stderr.isatty(),
        "workers": args.workers,
    }  # fmt: skip


def _save(samples: SparseImage, layer: Layer, losses: list[str], args: Namespace) -> None:
    size = samples.save(args.output)
    say_dropped(args.output, losses)
    original = to_float(layer.values, preserve_range=True).astype(float)
    error = np.mean(np.square(_rebuilt(samples, args.workers).values - original))
    peak = np.ptp(original) if layer.dtype.kind == "f" else layer.value_range[1]
    psnr = 10 * math.log10(peak**2 / error) if error and peak else math.inf
    print(
        f"{args.output}: {len(samples.values)} samples, MSE {error:.4g}, PSNR {psnr:.2f} dB, "
        f"{size} bytes ({8 * size / samples.mask.size:.3f} bits per pixel)"
    )


def reconstruct(args: Namespace) -> None:
    """Rebuild an image from saved samples."""
    samples = SparseImage.load(args.input, max_size=args.max_size)
    Output(args.output, [_blank(samples)])  # which refuses a format that will not do
    write_layer(args.output, _rebuilt(samples, args.workers))


def _blank(samples: SparseImage) -> Layer:
    pixels = np.broadcast_to(samples.source_dtype.type(0), samples.shape)
    layer = Layer(pixels, array_dims(pixels.ndim, samples.channel_axis))
    return replace(layer, colours=Colours.by_channel_count(layer.band_count))


def _rebuilt(samples: SparseImage, workers: int | None) -> Layer:
    """Rebuild a layer from samples, in the original's dtype and units."""
    layer, values = _blank(samples), samples.reconstruct(workers=workers)
    if samples.source_dtype.kind in "iu" and not samples.preserve_range:
        values *= layer.value_range[1]
    return replace(layer, values=saturated(values, layer.dtype, layer.value_range))
