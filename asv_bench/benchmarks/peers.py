"""The libraries that users call today, each as f(image, mask) on a scale of 0 to 255."""

import contextlib
import io
import subprocess
import tempfile
from functools import partial

import cv2
import numpy as np
from rasterio.fill import fillnodata
from scipy.interpolate import griddata
from scipy.ndimage import distance_transform_edt
from skimage.restoration import inpaint_biharmonic


def _opencv(image: np.ndarray, mask: np.ndarray, algorithm: int) -> np.ndarray:
    return cv2.inpaint(image.astype(np.uint8), mask.astype(np.uint8), 3, algorithm)


def _frequency_selective(image: np.ndarray, mask: np.ndarray, algorithm: int) -> np.ndarray:
    result = np.empty(image.shape, np.uint8)
    cv2.xphoto.inpaint(image.astype(np.uint8), 255 * (~mask).astype(np.uint8), result, algorithm)
    return result


def gdal(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    return fillnodata(image.astype(np.float32), (~mask).astype(np.uint8), max_search_distance=200)


def linear(signal: np.ndarray, mask: np.ndarray) -> np.ndarray:
    result = signal.copy()
    result[mask] = np.interp(np.flatnonzero(mask), np.flatnonzero(~mask), signal[~mask])
    return result


def guided_smoother(depth: np.ndarray, mask: np.ndarray, colour: np.ndarray) -> np.ndarray:
    smoother = cv2.ximgproc.createFastGlobalSmootherFilter(colour, 100, 10)
    weights = (~mask).astype(np.float32)
    return smoother.filter(depth * weights) / np.maximum(smoother.filter(weights), 1e-30)


def dineof(cube: np.ndarray) -> np.ndarray:
    """Fill the NaNs of a cube of dates with pyDINEOF, which may keep up to 15 modes."""
    import pydineof
    import xarray as xr

    days = np.datetime64("2020", "ns") + np.arange(len(cube)) * np.timedelta64(1, "D")
    ticks = {"time": days, "lat": range(cube.shape[1]), "lon": range(cube.shape[2])}
    data, modes = xr.DataArray(cube.astype(float), ticks, name="z"), min(15, len(cube) - 7)
    with contextlib.redirect_stdout(io.StringIO()):
        filled = pydineof.run_2D(data, data.notnull().any("time"), nev=modes, ncv=modes + 6, seed=0)
    return filled.reindex_like(data).transpose(*data.dims).values


def scipy_linear(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Linear inside the samples' hull, and the nearest sample outside it."""
    known, result = np.argwhere(~mask), image.astype(float)
    result[mask] = griddata(known, image[~mask], np.argwhere(mask))
    outside = np.isnan(result)
    result[outside] = griddata(known, image[~mask], np.argwhere(outside), "nearest")
    return result


def scipy_nearest(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    return image[tuple(distance_transform_edt(mask, return_distances=False, return_indices=True))]


def patch_match(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    import patchmatch  # it compiles itself on import, against OpenCV's headers

    colour = np.dstack(3 * [image.astype(np.uint8)])
    return patchmatch.inpaint(colour, mask.astype(np.uint8), patch_size=3)[..., 0]


def shift_map(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    result, known = np.empty(image.shape, np.uint8), 255 * (~mask).astype(np.uint8)
    cv2.xphoto.inpaint(image.astype(np.uint8), known, result, cv2.xphoto.INPAINT_SHIFTMAP)
    return result


def pykrige(points: np.ndarray, values: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """The grid and its deviations, from 20 neighbours and a power variogram that it fits itself."""
    from pykrige import OrdinaryKriging

    nodes = np.arange(side, dtype=float)
    model = OrdinaryKriging(*points.T[::-1], values, "power", nlags=40, weight=True)
    gridded, variances = model.execute("grid", nodes, nodes, backend="C", n_closest_points=20)
    return np.asarray(gridded), np.sqrt(np.abs(np.asarray(variances)))


def gmt_surface(points: np.ndarray, values: np.ndarray, side: int) -> np.ndarray:
    """GMT's `blockmean` and `surface`, without tension. The program `gmt` must be on the path."""
    grid = [f"-R0/{side - 1}/0/{side - 1}", "-I1", "-bi3d"]
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        rows = np.column_stack([points[:, ::-1], values]).tobytes()
        means = run(["gmt", "blockmean", *grid, "-bo3d"], input=rows).stdout
        run(["gmt", "surface", *grid, "-Ggrid.nc"], input=means)
        return np.frombuffer(run(["gmt", "grd2xyz", "grid.nc", "-ZBLd"]).stdout).reshape(side, side)


PEERS = {
    "biharmonic": inpaint_biharmonic,
    "OpenCV Navier-Stokes": lambda image, mask: _opencv(image, mask, cv2.INPAINT_NS),
    "OpenCV Telea": lambda image, mask: _opencv(image, mask, cv2.INPAINT_TELEA),
    "GDAL": gdal,
    "griddata": scipy_linear,
}
SLOW_PEERS = {
    "OpenCV FSR, fast": partial(_frequency_selective, algorithm=cv2.xphoto.INPAINT_FSR_FAST),
    "OpenCV FSR, best": partial(_frequency_selective, algorithm=cv2.xphoto.INPAINT_FSR_BEST),
}
