"""A tiled, deflated float32 GeoTIFF with scratches, filled by the command line."""

import cProfile
import io
import os
import pstats
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import rasterio
import skimage.data
from PIL import Image
from rasterio.windows import Window

from sphinpaint._cli import main

from .cases import make_mask, terrain
from .scale import sides

(PIECE,), NODATA = sides(1024), -9999


def write_raster(path: Path, side: int) -> None:
    piece = terrain((PIECE, PIECE), np.random.default_rng(0)).astype(np.float32)
    piece[make_mask("scratches", piece.shape)] = NODATA
    with rasterio.open(
        path, "w", "GTiff", side, side, 1, "EPSG:32632", rasterio.Affine.scale(10, -10), "float32",
        NODATA, tiled=True, compress="deflate", zlevel=1, bigtiff="if_safer",
    ) as raster:  # fmt: skip
        for row in range(0, side, PIECE):
            for column in range(0, side, PIECE):
                part = piece[: side - row, : side - column]
                raster.write(part, 1, window=Window(column, row, *part.shape[::-1]))


def measure(side: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "in.tif"), Path(folder, "out.tif")
        with rasterio.Env(GDAL_CACHEMAX=32):
            write_raster(source, side)
        command = ["-m", "sphinpaint", "fill", source, "-o", output, "--max-distance", "16"]
        start = time.perf_counter()
        with subprocess.Popen([sys.executable, *command]) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"sphinpaint fill ended with status {status}")
        return {"seconds": time.perf_counter() - start, "bytes": 1024 * usage.ru_maxrss}


class ReadingBack:
    """The share of `sphinpaint fill`, start-up aside, that goes to checking the new file."""

    param_names = ("suffix",)
    params = ((".tif", ".nc", ".asc", ".png", ".npy"),)
    unit = "share"

    def track_share(self, suffix: str) -> float:
        with tempfile.TemporaryDirectory() as folder, redirect_stdout(None):
            raster, source, mask = (f"{folder}/{n}" for n in ("a.tif", f"b{suffix}", "mask.npy"))
            write_raster(Path(raster), side := 2 * PIECE)
            np.save(mask, make_mask("scratches", (side, side)))
            if suffix == ".png":
                Image.fromarray(skimage.data.astronaut()).resize((side, side)).save(source)
            else:
                with redirect_stderr(io.StringIO()):
                    main(["fill", raster, "-o", source])
            with cProfile.Profile() as profile:
                if main(["fill", source, "--mask", mask, "-o", source]):
                    raise RuntimeError("sphinpaint fill failed")
        times = pstats.Stats(profile).get_stats_profile()
        names = ("_read_back", "add")  # of the draft, and of the digests of what was written
        found = (times.func_profiles.get(name) for name in names)
        return sum(function.cumtime for function in found if function) / times.total_tt


class LargeRaster:
    param_names = ("side",)
    params = (sides(5000, 20_000),)

    def setup_cache(self) -> dict[int, dict[str, float]]:
        return {side: measure(side) for side in self.params[0]}

    def track_seconds(self, found: dict[int, dict[str, float]], side: int) -> float:
        return found[side]["seconds"]

    def track_peak_bytes(self, found: dict[int, dict[str, float]], side: int) -> float:
        return found[side]["bytes"]
