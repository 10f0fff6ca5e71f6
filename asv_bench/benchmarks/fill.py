"""`inpaint_sph` and its peers: time, peak memory and error."""

import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from timeit import timeit

import numpy as np

from sphinpaint import inpaint_sph, sph_matrix, voronoi

from .cases import (
    FIELD_MASKS,
    MASKS,
    camera,
    clouds,
    make_mask,
    motorcycle,
    mse,
    phantom,
    scattered,
    scattered_holes,
    terrain,
)
from .peers import PEERS, scipy_nearest
from .scale import each, sides

METHODS = ("steered", "isotropic", "anisotropic")
FILLS = {method: partial(inpaint_sph, method=method) for method in METHODS} | PEERS


class _Fill:
    def prepare(self, fill: Callable[..., np.ndarray], truth: np.ndarray, mask: np.ndarray) -> None:
        self.truth, self.run = truth, partial(fill, truth * ~mask, mask)

    def time_fill(self, *_: object) -> None:
        self.run()

    def track_mse(self, *_: object) -> float:
        return mse(self.run(), self.truth)


class BesidePeers(_Fill):
    param_names = ("fill", "mask", "side")
    params = (each(*FILLS), each(*MASKS), sides(512))

    def setup(self, fill: str, kind: str, side: int) -> None:
        self.prepare(FILLS[fill], camera(side), make_mask(kind, (side, side)))


class SmoothField(_Fill):
    param_names = ("fill", "mask", "side")
    params = (each("steered", "biharmonic", "GDAL"), each(*FIELD_MASKS), sides(256))

    def setup(self, fill: str, kind: str, side: int) -> None:
        hills = terrain((side, side), np.random.default_rng(7)).astype(np.float32)
        self.prepare(FILLS[fill], hills, make_mask(kind, (side, side)))


class Guided(_Fill):
    param_names = ("guide", "mask", "side")
    params = (each(True, False), each("1 % known", "5 % known", "holes"), sides(500))

    def setup(self, is_guided: bool, kind: str, side: int) -> None:
        colour, disparity = (array[:side, :side] for array in motorcycle())
        fill = partial(inpaint_sph, guide=colour if is_guided else None)
        self.prepare(fill, disparity, make_mask(kind, (side, side)))


class Exemplar(_Fill):
    param_names = ("mask", "side")
    params = (each("holes", "one hole"), sides(512, 2048))

    def setup(self, kind: str, side: int) -> None:
        fill = partial(inpaint_sph, method="exemplar")
        self.prepare(fill, camera(side), make_mask(kind, (side, side)))


class NonLocal(_Fill):
    param_names = ("mask", "side")
    params = (each("scratches", "20 % known"), sides(512))

    def setup(self, kind: str, side: int) -> None:
        fill = partial(inpaint_sph, method="nonlocal")
        self.prepare(fill, camera(side), make_mask(kind, (side, side)))


class Stacks:
    """Frames filled along `axes`: many short series, and small images."""

    param_names = ("frames", "side")
    params = (each("series", "uneven series", "images"), sides(100))

    def setup(self, frames: str, side: int) -> None:
        rng = np.random.default_rng(0)
        cube = rng.normal(size=(36, side, side)).cumsum(axis=0)
        cube[rng.random(cube.shape) < 0.2] = np.nan
        dates = rng.exponential(size=36).cumsum() if frames == "uneven series" else None
        self.run = partial(
            inpaint_sph, cube, axes=(1, 2) if frames == "images" else 0, spacing=dates
        )

    def time_fill(self, *_: object) -> None:
        self.run()

    def peakmem_fill(self, *_: object) -> None:
        self.run()


class Cokriging(_Fill):
    param_names = ("dates", "side")
    params = (each(12, 48, 200), sides(128, 512))

    def setup(self, dates: int, side: int) -> None:
        rng = np.random.default_rng(0)
        grounds = np.array([camera(side), camera(side).T, terrain((side, side), rng)])
        series = np.tensordot(rng.random((dates, 3)), grounds, 1)
        series += rng.normal(size=series.shape)
        fill = partial(inpaint_sph, method="cokriging", channel_axis=0)
        self.prepare(fill, series.astype(np.float32), clouds(series.shape, rng))

    def peakmem_fill(self, *_: object) -> None:
        self.run()


class Nearest(_Fill):
    param_names = ("fill", "mask", "side")
    params = (each("ours", "SciPy"), each("5 % known", "95 % known", "one hole"), sides(1024))

    def setup(self, fill: str, kind: str, side: int) -> None:
        call = partial(inpaint_sph, method="nearest") if fill == "ours" else scipy_nearest
        self.prepare(call, camera(side).astype(np.uint8), make_mask(kind, (side, side)))


class Growth(_Fill):
    param_names = ("method", "mask", "side", "workers")
    params = (
        each(*METHODS[:2]),
        each("5 % known", "50 % known", "95 % known", "scratches", "one hole", "100 dead pixels"),
        sides(1024, 4096),
        each(2, 1),
    )

    def setup(self, method: str, kind: str, side: int, workers: int) -> None:
        fill = partial(inpaint_sph, method=method, workers=workers)
        self.prepare(fill, camera(side), make_mask(kind, (side, side)))

    def peakmem_fill(self, *_: object) -> None:
        self.run()


class BusyMachine:
    """Other programs keep every core busy."""

    param_names = ("method", "mask", "side")
    params = (each(*METHODS[:2]), each("5 % known", "scratches", "one hole"), sides(512))
    unit = "time over that of one thread"

    def track_threads(self, method: str, kind: str, side: int) -> float:
        fill = partial(inpaint_sph, camera(side), make_mask(kind, (side, side)), method=method)
        spin = [sys.executable, "-c", "for _ in range(10**9): pass"]
        others = [subprocess.Popen(spin) for _ in range(os.cpu_count() or 2)]
        try:
            turns = [
                [timeit(partial(fill, workers=n), number=1) for n in (None, 1)] for _ in range(40)
            ]
        finally:
            for process in others:
                process.kill()
                process.wait()
        return float(np.divide(*np.sum(turns, axis=0)))


class Kernels(_Fill):
    param_names = ("method", "kernel", "order", "side")
    params = (
        each(*METHODS),
        each("gaussian", "matern0", "matern2", "lucy", "cubic", "wendland"),
        each(0, 1),
        sides(512),
    )

    def setup(self, method: str, kernel: str, order: int, side: int) -> None:
        fill = partial(inpaint_sph, method=method, kernel=kernel, order=order)
        self.prepare(fill, camera(side), make_mask("5 % known", (side, side)))


class VolumeWithHoles(_Fill):
    param_names = ("fill", "side")
    params = (each("steered", "isotropic", "biharmonic"), sides(64))

    def setup(self, fill: str, side: int) -> None:
        mask = scattered_holes((side,) * 3, np.random.default_rng(0))
        self.prepare(FILLS[fill], phantom(side), mask)


class SparseVolume(_Fill):
    param_names = ("method", "side")
    params = (each("steered", "isotropic"), sides(256))

    def setup(self, method: str, side: int) -> None:
        mask = scattered(0.05, (side,) * 3, np.random.default_rng(0))
        self.prepare(FILLS[method], phantom(side), mask)


class Operators:
    param_names = ("side",)
    params = (sides(1024),)

    def setup(self, side: int) -> None:
        self.mask = make_mask("5 % known", (side, side))

    def time_voronoi(self, _: int) -> None:
        voronoi(self.mask)

    def time_matrix(self, _: int) -> None:
        sph_matrix(self.mask)
