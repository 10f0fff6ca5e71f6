"""Jobs of the usual sizes, through each door, beside the fastest peer for each."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from timeit import repeat
from typing import Any, NamedTuple

import cv2
import numpy as np
import xarray as xr
from scipy.interpolate import griddata
from skimage import data

import sphinpaint.xarray  # noqa: F401
from sphinpaint import griddata_sph, inpaint_sph

from .cases import make_mask, motorcycle, scattered, terrain
from .peers import gdal, guided_smoother, linear
from .rasters import write_raster
from .scale import QUICK, each

SIDE = 64 if QUICK else 2048
Call = Callable[[], object]
_BY_RASTERIO = """
import rasterio, rasterio.fill
with rasterio.open("a.tif") as old, rasterio.open("c.tif", "w", **old.profile) as new:
    new.write(rasterio.fill.fillnodata(old.read(1), old.read_masks(1)), 1)
"""
_BY_OPENCV = """
import cv2
cv2.imwrite("c.jpg", cv2.inpaint(cv2.imread("a.jpg"), cv2.imread("m.png", 0), 3, cv2.INPAINT_NS))
"""


class Race(NamedTuple):
    ours: Call
    theirs: Call
    peer: str

    def times_faster(self) -> float:
        """Take turns, so that a slow spell of the machine hits both."""
        turns = [
            [min(repeat(call, number=1, repeat=2)) for call in (self.ours, self.theirs)]
            for _ in range(1 if QUICK else 3)
        ]
        ours, theirs = np.min(turns, axis=0)
        return float(theirs / ours)


def _voids(side: int = SIDE, dtype: str = "f4") -> tuple[np.ndarray, Call]:
    heights = np.pad(terrain((side // 4,) * 2, np.random.default_rng(0)), (0, side), "symmetric")
    heights, mask = heights[:side, :side], make_mask("scratches", (side, side))
    return np.where(mask, np.nan, heights).astype(dtype), partial(gdal, heights.astype("f4"), mask)


def _raster(dtype: str = "f4", **options: Any) -> Race:
    voids, theirs = _voids(dtype=dtype)
    return Race(partial(inpaint_sph, voids, **options), theirs, "GDAL")


def _globe() -> Race:
    voids, theirs = _voids()
    ticks = {"lat": np.linspace(-80, 80, SIDE), "lon": np.arange(SIDE) * 360 / SIDE}
    return Race(xr.DataArray(voids, ticks).sph.inpaint, theirs, "GDAL")


def _marked_photograph(kind: str) -> tuple[np.ndarray, np.ndarray]:
    """Twelve megapixels, with marks everywhere or in one corner."""
    shape, part = (SIDE * 3 // 2, 2 * SIDE), SIDE // 4
    photograph = np.pad(data.astronaut(), [(0, shape[0]), (0, shape[1]), (0, 0)], "symmetric")
    mask = np.zeros(shape, bool)
    if kind == "corner":
        mask[:part, :part] = make_mask("text", (512, 512))[:part, :part]
    else:
        mask = make_mask(kind, shape)
    return photograph[: shape[0], : shape[1]].copy(), mask


def _in_place(kind: str) -> Race:
    photograph, mask = _marked_photograph(kind)
    theirs = partial(cv2.inpaint, photograph, mask.view(np.uint8), 3, cv2.INPAINT_NS)
    return Race(partial(inpaint_sph, photograph, mask, out=photograph), theirs, "OpenCV")


def _batch() -> Race:
    image = data.astronaut()[: SIDE // 4 + 16, : SIDE // 4 + 16].astype(np.float32)[:512, :512]
    mask = scattered(0.5, image.shape[:2], np.random.default_rng(0))
    count = len(image) // 32
    tiles, masks = (
        each.reshape(count, 32, count, 32, -1).swapaxes(1, 2).reshape(count**2, 32, 32, -1)
        for each in (image, mask)
    )
    ours = partial(inpaint_sph, tiles, masks, axes=(1, 2), channel_axis=3)
    return Race(ours, partial(inpaint_sph, image, mask), "our fill of one image as large")


def _points(count: int, side: int, days: tuple[int, ...] = ()) -> Race:
    rng = np.random.default_rng(0)
    points = rng.random((count, 2))
    values = np.sin(np.add.outer(points @ [7, 4], rng.uniform(0, 6, days)))
    values += rng.normal(0, 0.05, values.shape)
    job = points, values, tuple(np.indices((side, side)) / side)
    return Race(partial(griddata_sph, *job), partial(griddata, *job, method="cubic"), "SciPy")


def _depth() -> Race:
    colour, depth = motorcycle()
    job = depth.astype(np.float32), make_mask("5 % known", depth.shape)
    theirs = partial(guided_smoother, *job, colour)
    return Race(partial(inpaint_sph, *job, guide=colour), theirs, "OpenCV's fast global smoother")


def _signal() -> Race:
    walk = np.random.default_rng(0).normal(size=SIDE**2).cumsum()
    job = walk, make_mask("90 % known", walk.shape)
    return Race(partial(inpaint_sph, *job), partial(linear, *job), "NumPy's interp")


def _command(script: str, peer: str, arguments: str) -> Race:
    folder = tempfile.TemporaryDirectory()  # which lasts as long as the calls
    photograph, mask = _marked_photograph("corner")
    write_raster(Path(folder.name, "a.tif"), 2 * SIDE)
    cv2.imwrite(f"{folder.name}/a.jpg", photograph)
    cv2.imwrite(f"{folder.name}/m.png", 255 * mask.view(np.uint8))

    def python(*words: str) -> None:
        subprocess.run([sys.executable, *words], cwd=folder.name, check=True, capture_output=True)

    ours = partial(python, "-m", "sphinpaint", "fill", *arguments.split())
    return Race(ours, partial(python, "-c", script), f"a script with {peer}")


RACES: dict[str, Callable[[], Race]] = {
    "Scratches in 4 megapixels of terrain": _raster,
    "The same in float64": partial(_raster, "f8"),
    "The same, wrapped": partial(_raster, wrap_axes=1),
    "The same with pixels of 1 by 3": partial(_raster, spacing=(1, 3)),
    "The same on the globe, through xarray": _globe,
    "The same by meshfree": partial(_raster, method="meshfree"),
    "A caption in 12 megapixels of colour, in place": partial(_in_place, "corner"),
    "Scratches all over them, in place": partial(_in_place, "scratches"),
    "100 dead pixels in them, in place": partial(_in_place, "100 dead pixels"),
    "256 colour images of 32²": _batch,
    "2000 points onto 200² nodes": partial(_points, 2000, 200),
    "300 points onto 1024² nodes": partial(_points, 300, SIDE // 2),
    "100 000 points onto 1024² nodes": partial(_points, SIDE**2 // 42, SIDE // 2),
    "400 stations for 365 days": partial(_points, 400, 100, (365,)),
    "Depth from 5 % of its pixels, with a guide": _depth,
    "A signal of 4 million entries, 90 % known": _signal,
    "The command on a GeoTIFF of 16 megapixels":
        partial(_command, _BY_RASTERIO, "rasterio", "a.tif -o b.tif"),
    "The command on a JPEG of 12 megapixels":
        partial(_command, _BY_OPENCV, "OpenCV", "a.jpg --mask m.png -o b.jpg"),
}  # fmt: skip


class Everyday:
    param_names = ("job",)
    params = (each(*RACES),)
    unit, timeout = "times faster than the peer", 300

    def track_speed(self, job: str) -> float:
        return RACES[job]().times_faster()
