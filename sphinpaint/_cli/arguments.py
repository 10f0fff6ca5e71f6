"""The commands' arguments and help."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._compress.compress import CODING_EFFORT
from .._inputs.options import KERNELS
from .._methods.paper.method import ISOTROPIC, PAPER_METHODS
from .._methods.table import AUTO, method_names
from .._optimize.pipeline import DEFAULT_EFFORT
from .._optimize.refine import MOST_EFFORT
from .._storage.container import MAX_SIZE
from . import sampling
from .demo import demo
from .filling import fill

_INPUTS = (
    "a PNG, JPEG, JPEG 2000, WebP, BMP, GIF, TGA, PBM, PGM, PPM, TIFF, GeoTIFF, ASCII grid, "
    "NetCDF, FITS or .npy file"
)
_EXAMPLES = {
    "fill": [
        "sphinpaint fill photo.png --mask scratches.png -o repaired.png",
        "sphinpaint fill depth.png --nodata 0 -o dense.png",
        "sphinpaint fill depth.png --nodata 0 --guide colour.png -o dense.png",
        "sphinpaint fill elevation.tif --max-distance 10 -o filled.tif",
        "sphinpaint fill elevation.tif -o filled.tif --std error.tif",
        "sphinpaint fill ocean.nc --variable temperature --region sea -o filled.nc",
        "sphinpaint fill ocean.nc --along time -o filled.nc",
    ],
    "compress": [
        "sphinpaint compress photo.png -o photo.sph --bytes 4000",
        "sphinpaint compress photo.png -o photo.sph --ratio 100",
    ],
    "optimize": ["sphinpaint optimize photo.png -o photo.npz --density 0.05"],
    "reconstruct": ["sphinpaint reconstruct photo.sph -o rebuilt.png"],
    "demo": ["sphinpaint demo"],
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"sphinpaint: error: {message} (see `{self.prog} --help`)\n")


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    joined: list[str] = []
    for word in argv:
        # argparse takes such a number as -3.4e38 for a flag.
        follows_nodata = joined and re.fullmatch("--nod(a(ta?)?)?", joined[-1])
        if follows_nodata and re.match(r"-[\d.in]", word, re.I):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return build_parser().parse_args(joined)


def _wrapped_axis(text: str) -> int | None:
    if text.lower() == "none":
        return None
    return {"x": -1, "y": -2, "z": -3}.get(text.lower()) or int(text)


def _examples(*names: str) -> str:
    return "examples:\n" + "\n".join(f"  {line}" for name in names for line in _EXAMPLES[name])


def _order(text: str) -> int | str:
    return int(text) if text.isdigit() else text


def _axis(text: str) -> int | str:
    return text if text in ("auto", "none") else int(text)


def _number(text: str) -> float:
    """Parse a number. Whole ones stay whole, since a float cannot hold every 64-bit integer."""
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def build_parser() -> argparse.ArgumentParser:
    description = "Rebuild images from sparse or damaged pixels."
    parser = _Parser(prog="sphinpaint", description=description, epilog=_examples(*_EXAMPLES))
    parser.add_argument("--version", action="version", version=f"sphinpaint {__version__}")
    subparsers = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    def command(run: Callable[[argparse.Namespace], None]) -> argparse.ArgumentParser:
        name, text = run.__name__, run.__doc__
        subparser = subparsers.add_parser(name, help=text, description=text, epilog=_examples(name))
        subparser.set_defaults(run=run)
        return subparser

    _add_fill(command(fill))
    _add_compress(command(sampling.compress))
    _add_optimize(command(sampling.optimize))
    _add_files(command(sampling.reconstruct), "a .sph or .npz file", "the image to write")
    command(demo).add_argument(
        "-o", "--output", type=Path, default=Path("sphinpaint-demo.png"), metavar="OUT",
        help="the picture to write (default: %(default)s)",
    )  # fmt: skip
    return parser


def _add_files(parser: argparse.ArgumentParser, source: str, target: str) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help=source)
    add("-o", "--output", type=Path, required=True, metavar="OUT", help=target)
    add("--workers", type=int, metavar="N", help="the number of threads (default: all cores)")
    add("--max-size", type=int, default=MAX_SIZE, metavar="N",
        help="refuse a file of over N values, in all channels (default: %(default)s)")  # fmt: skip


def _add_image_options(parser: argparse.ArgumentParser, target: str) -> None:
    add = parser.add_argument
    _add_image_files(parser, target)
    add("--kernel", choices=KERNELS, help="how weights fall with distance (default: matern0)")
    add("--min-neighbors", type=int, default=5, metavar="N",
        help="more gives a smoother, slower fill (default: %(default)s)")  # fmt: skip


def _add_image_files(parser: argparse.ArgumentParser, target: str) -> None:
    add = parser.add_argument
    _add_files(parser, _INPUTS, target)
    add("--channel-axis", type=_axis, default="auto", metavar="AXIS",
        help="the axis of a .npy array that holds channels, or 'none'. The default, 'auto', takes "
             "the last of three or more axes if its length is at most 4")  # fmt: skip
    add("--variable", action="append", metavar="NAME",
        help="a NetCDF variable to use, which may be repeated (default: all maps, or else all "
             "series), or a FITS extension (default: all that hold data)")  # fmt: skip


def _add_fill(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_image_options(parser, "the image to write; its extension chooses the format")
    add("--mask", type=Path, metavar="FILE", help="an image that is nonzero at the missing pixels")
    add("--region", type=Path, metavar="FILE_OR_VARIABLE",
        help="fill only where this image, or this variable of the input, is nonzero")  # fmt: skip
    add("--along", nargs="+", metavar="DIM",
        help="the dimensions to fill along: NetCDF's, or band, page, z, y and x")  # fmt: skip
    add("--invert-mask", action="store_true", help="the mask is nonzero where pixels are known")
    add("--nodata", type=_number, action="append", metavar="VALUE",
        help="the value of the missing pixels; may be given several times")  # fmt: skip
    add("--method", choices=method_names(), default=AUTO,
        help="exemplar removes objects, and nonlocal has the least error on photographs (default: "
        "auto, which chooses from the data)")  # fmt: skip
    add("--order", type=int, choices=(0, 1),
        help="0 stays within the values nearby; 1 continues slopes exactly")  # fmt: skip
    add("--max-distance", type=float, metavar="D",
        help="do not fill pixels that are more than D from every known one")  # fmt: skip
    add("--spacing", type=float, nargs="+", metavar="S", help="the pixel's size along each axis")
    add("--guide", type=Path, metavar="FILE", help="an image whose edges the fill follows")
    add("--guide-scale", type=float, metavar="S",
        help="how much two of the guide's pixels must differ to count as an edge")  # fmt: skip
    add("--wrap-axes", type=_wrapped_axis, nargs="+", metavar="AXIS",
        help="axes whose ends meet: x, y, z, their numbers, or none (default: a whole turn of "
             "longitude)")  # fmt: skip
    add("--max-hole-size", type=int, metavar="N", help="fill only holes of at most N pixels")
    add("--enclosed", action="store_true", help="fill only holes that touch no border")
    add("--each-page", action="store_true", help="fill each page on its own, not as a volume")
    add("--std", type=Path, metavar="FILE",
        help="also write each pixel's standard deviation, as floats, to this file")  # fmt: skip
    add(
        "--clip", action=argparse.BooleanOptionalAction,
        help="keep to the known range, or not; by default, only series and covariates may leave it",
    )  # fmt: skip


def _add_optimize(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_image_options(parser, "the .npz or .sph file to write")
    add("--density", type=float, default=0.05,
        help="share of pixels to keep (default: %(default)s)")  # fmt: skip
    add("--method", choices=PAPER_METHODS, default=ISOTROPIC.name,
        help="the fill that will rebuild the image (default: %(default)s)")  # fmt: skip
    add("--order", type=_order, choices=(0, 1, "mixed"),
        help="0 averages, 1 fits planes, and 'mixed' stores each pixel's better one")  # fmt: skip
    add("--bits", type=int, choices=range(17), metavar="N",
        help="round the values to 1 to 16 bits, or keep them with 0 (default: 8 for an 8-bit "
             "image, else 16)")  # fmt: skip
    _add_annealing(parser, DEFAULT_EFFORT)


def _add_compress(parser: argparse.ArgumentParser) -> None:
    _add_image_files(parser, "the .sph file to write")
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--bytes", type=int, metavar="N", help="the largest size of the file, in bytes")
    add("--ratio", type=float, metavar="R", help="make the file R times smaller than the pixels")
    _add_annealing(parser, CODING_EFFORT)


def _add_annealing(parser: argparse.ArgumentParser, effort: int) -> None:
    add = parser.add_argument
    add("--effort", type=int, default=effort, metavar="N",
        help=f"from 0 to {MOST_EFFORT}; each step lowers the error and doubles the time "
             "(default: %(default)s)")  # fmt: skip
    add("--seed", type=int, default=0, help="for the random search (default: %(default)s)")
