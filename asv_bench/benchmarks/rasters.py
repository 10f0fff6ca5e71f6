"""A tiled, deflated float32 GeoTIFF with scratches, filled by the command line."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from .cases import make_mask, terrain
from .scale import sides

(PIECE,), NODATA = sides(1024), -9999


def _write(path: Path, side: int) -> None:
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
            _write(source, side)
        command = ["-m", "sphinpaint", "fill", source, "-o", output, "--max-distance", "16"]
        start = time.perf_counter()
        with subprocess.Popen([sys.executable, *command]) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"sphinpaint fill ended with status {status}")
        return {"seconds": time.perf_counter() - start, "bytes": 1024 * usage.ru_maxrss}


class LargeRaster:
    param_names = ("side",)
    params = (sides(5000, 20_000),)

    def setup_cache(self) -> dict[int, dict[str, float]]:
        return {side: measure(side) for side in self.params[0]}

    def track_seconds(self, found: dict[int, dict[str, float]], side: int) -> float:
        return found[side]["seconds"]

    def track_peak_bytes(self, found: dict[int, dict[str, float]], side: int) -> float:
        return found[side]["bytes"]
