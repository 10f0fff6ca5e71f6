"""The tables of scattered points, error estimates, series and cubes."""

import shutil
from collections.abc import Callable, Iterable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from benchmarks.cases import (
    clouds,
    make_mask,
    mse,
    positions,
)
from benchmarks.peers import dineof, gmt_surface, pykrige
from scipy import ndimage
from scipy.interpolate import griddata
from scipy.stats import spearmanr

from sphinpaint import griddata_sph, inpaint_sph

from .measuring import Images, Rows, ratio, timed


def points(images: Images) -> Rows:
    """Within the points' hull, where SciPy has a result. GMT takes part if it is installed."""
    fills: dict[str, Callable[..., np.ndarray]] = {
        "griddata_sph": lambda p, v, side: griddata_sph(p, v, np.indices((side, side))),
        "SciPy cubic": lambda p, v, side: griddata(p, v, (*np.indices((side, side)),), "cubic"),
        "PyKrige": lambda *given: pykrige(*given)[0],
    }
    if shutil.which("gmt"):
        fills["GMT surface"] = gmt_surface
    kinds = {"sparse": 0.04, "dense": 0.25, "clusters": 0.1, "tracks": 0.15}
    found = np.empty((len(images.fields), len(fills), len(kinds), 2))
    for seed, field in enumerate(images.fields.values()):
        for number, (kind, share) in enumerate(kinds.items()):
            at = positions(kind, len(field), int(share * field.size), np.random.default_rng(seed))
            given = at, ndimage.map_coordinates(field, at.T, mode="mirror"), len(field)
            runs = [timed(partial(fill, *given), 0.05) for fill in fills.values()]
            inside = np.isfinite(runs[1][0])
            found[seed, :, number] = [(mse(grid[inside], field[inside]), t) for grid, t in runs]
    yield ["error (time) over griddata_sph", *kinds]
    # The median, since a peer that fails on one field would swamp a mean.
    for name, row in list(zip(fills, np.median(found / found[:, :1], axis=0), strict=True))[1:]:
        yield [name, *(f"{ratio(error)} ({seconds:.1f})" for error, seconds in row)]


def uncertainty(images: Images) -> Rows:
    kinds = ("5 % known", "50 % known", "scratches", "holes")
    yield ["errors within 1.96 std (rank correlation)", *kinds]

    def ours(image: np.ndarray, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return inpaint_sph(image, mask, return_std=True)

    def theirs(image: np.ndarray, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return pykrige(1.0 * np.argwhere(~mask), image[~mask], len(image))

    def cell(fill: Callable[..., Any], truths: Iterable[np.ndarray], kind: str) -> str:
        scores = []
        for seed, truth in enumerate(truths):
            mask = make_mask(kind, truth.shape, seed)
            filled, std = fill(truth * ~mask, mask)
            errors, std = np.abs(filled - truth)[mask], std[mask]
            scores.append((np.mean(errors <= 1.96 * std), spearmanr(errors, std).statistic))
        return "{:.1%} ({:.2f})".format(*np.mean(scores, axis=0)).replace("%", " %")

    for name, truths in ("photographs", images.photographs), ("fields", images.fields.values()):
        yield [name, *(cell(ours, truths, kind) for kind in kinds)]
    # It holds a matrix of all the samples' distances, so denser masks are beyond it.
    yield ["fields, PyKrige", cell(theirs, images.fields.values(), kinds[0]), *["n/a"] * 3]


def series(images: Images) -> Rows:
    """Series of 36 steps, with a fifth missing."""
    import xarray as xr

    rng, count = np.random.default_rng(0), images.side**2 // 3
    steps = np.arange(36)[:, None] + 12 * rng.random(count)
    yield ["over interpolate_na", "error", "times faster"]
    even = np.arange(len(steps), dtype=float)
    uneven = np.sort(rng.uniform(0, len(steps), len(steps)))
    noise = rng.normal(0, 0.05, steps.shape)
    for name, times, truth in (
        ("random walks", even, rng.normal(size=steps.shape).cumsum(axis=0)),
        ("seasons with noise", even, np.sin(np.pi * steps / 6) + noise),
        ("the same on uneven dates", uneven, (np.sin(np.pi * uneven / 6) + noise.T).T),
    ):
        values = np.where(rng.random(truth.shape) < 0.2, np.nan, truth)
        data = xr.DataArray(values).assign_coords(dim_0=times)
        theirs, their_time = timed(lambda data=data: data.interpolate_na("dim_0").values)
        ours, our_time = timed(partial(inpaint_sph, values, axes=0, spacing=times), their_time)
        inside = np.isfinite(theirs)
        errors = [mse(filled[inside], truth[inside]) for filled in (ours, theirs)]
        yield [name, ratio(errors[0] / errors[1]), ratio(their_time / our_time)]


def cubes(images: Images) -> Rows:
    """Series of dates under drawn clouds. pyDINEOF takes part if it is installed."""
    peers: dict[str, Callable[..., np.ndarray]] = {
        "steered, each date": partial(inpaint_sph, axes=(1, 2))
    }
    if find_spec("pydineof"):
        peers["pyDINEOF"] = dineof
    yield ["error (time) over cokriging", *peers]
    fills = [partial(inpaint_sph, method="cokriging", channel_axis=0), *peers.values()]
    for name, truth in images.cubes.items():
        cloudy = np.where(clouds(truth.shape, np.random.default_rng(0)), np.nan, truth)
        # DINEOF cannot take a date that is nearly all cloud.
        is_usable = np.isfinite(cloudy).mean(axis=(1, 2)) > 0.05
        cloudy, truth = cloudy[is_usable], truth[is_usable]
        runs = [timed(partial(fill, cloudy), 0.5) for fill in fills]
        scored = np.isnan(cloudy) & np.isfinite(truth + sum(filled for filled, _ in runs))
        found = np.array([(mse(filled[scored], truth[scored]), t) for filled, t in runs])
        yield [name, *(f"{ratio(error)} ({ratio(t)})" for error, t in found[1:] / found[0])]
