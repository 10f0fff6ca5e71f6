"""The tables of filling and of storage, and the list of all the manual's tables."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from benchmarks.cases import (
    FIELD_MASKS,
    QUALITY_MASKS,
    camera,
    clouds,
    make_mask,
    mse,
    phantom,
    scattered_holes,
)
from benchmarks.everyday import RACES
from benchmarks.fill import FILLS
from benchmarks.peers import SLOW_PEERS, patch_match, shift_map
from benchmarks.scale import each
from scipy import ndimage
from scipy.stats import gmean

from sphinpaint import griddata_sph, inpaint_sph

from . import baselines, coding
from .kriging_tables import cubes, points, series, uncertainty
from .measuring import Images, Rows, ratio, timed
from .paper_tables import paper_diffusion, paper_few_samples, paper_optimised, paper_regular

Fill = Callable[[np.ndarray, np.ndarray], np.ndarray]
BASELINES = {
    "harmonic": baselines.harmonic,
    "EED": baselines.eed,
    "Criminisi": baselines.criminisi,
}
NONLOCAL = partial(inpaint_sph, method="nonlocal")
DAMAGE = ("scratches", "text", "holes")


def _runs(fill: Fill, images: list[np.ndarray], kind: str, budget: float = 0.0) -> np.ndarray:
    """The error and the time for each image."""
    found = []
    for seed, image in enumerate(images):
        mask = make_mask(kind, image.shape, seed)
        result, seconds = timed(partial(fill, image * ~mask, mask), budget)
        found.append((mse(result, image), seconds))
    return np.array(found)


def quality(images: Images) -> Rows:
    yield ["error over biharmonic", *QUALITY_MASKS]
    errors = {
        name: [gmean(_runs(fill, images.photographs, kind)[:, 0]) for kind in QUALITY_MASKS]
        for name, fill in FILLS.items()
    }
    reference = errors.pop("biharmonic")
    for name, found in errors.items():
        yield [name, *map(ratio, np.divide(found, reference))]


def _beside_steered(fills: dict[str, Fill], images: list[np.ndarray]) -> Rows:
    kinds = ("5 % known", "grid of step 4", *DAMAGE)
    yield ["error (time) over steered", *kinds]
    ours = {kind: _runs(partial(FILLS["steered"], workers=1), images, kind, 0.1) for kind in kinds}
    for name, fill in fills.items():
        row: list[object] = [name]
        for kind in kinds:
            if name == "Criminisi" and kind not in DAMAGE:
                row.append("n/a")
            else:
                error, seconds = gmean(_runs(fill, images, kind) / ours[kind])
                row.append(f"{error:.2f} ({seconds:.0f})")
        yield row


def other_methods(images: Images) -> Rows:
    return _beside_steered({"biharmonic": FILLS["biharmonic"], **BASELINES}, images.photographs[:1])


def similar_patches(images: Images) -> Rows:
    return _beside_steered({"nonlocal": partial(NONLOCAL, workers=1)}, images.photographs)


def slow_peers(images: Images) -> Rows:
    """On the middles of a few photographs, since a whole one takes minutes."""
    side = max(images.side // 4, 64)
    middles = [
        image[tuple(slice((size - side) // 2, (size + side) // 2) for size in image.shape)]
        for image in images.photographs[::-6]
    ]
    peers = {name: SLOW_PEERS[name] for name in each(*SLOW_PEERS)}
    return _beside_steered({"nonlocal": partial(NONLOCAL, workers=1), **peers}, middles)


def texture(images: Images) -> Rows:
    """One wide hole in each photograph. PyPatchMatch takes part if it is installed."""
    fills: dict[str, Fill] = {
        "steered": FILLS["steered"],
        "exemplar": partial(inpaint_sph, method="exemplar"),
        "OpenCV SHIFTMAP": shift_map,
    }
    if find_spec("patchmatch"):
        fills["PyPatchMatch"] = patch_match
    found: dict[str, list[tuple[float, ...]]] = {name: [] for name in fills}
    for image in images.photographs:
        mask = make_mask("one hole", image.shape)
        for name, fill in fills.items():
            result, seconds = timed(partial(fill, image * ~mask, mask), 0.1)
            detail = [np.abs(ndimage.laplace(1.0 * grey))[mask].mean() for grey in (result, image)]
            found[name].append((detail[0] / detail[1], mse(result, image), seconds))
    yield ["one wide hole", "detail over the true", "error over steered", "time over steered"]
    reference = [1, *gmean(found["steered"])[1:]]
    for name, rows in found.items():
        yield [name, *map(ratio, gmean(rows) / reference)]


def speed(images: Images) -> Rows:
    kinds = ("5 % known", "50 % known", "95 % known", "scratches", "text", "one hole")
    image = camera(images.side)
    yield ["time over steered", *kinds]
    masks = [make_mask(kind, image.shape) for kind in kinds]
    # In turns, so that a slow spell of the machine hits all; the slowest peers get one turn.
    times = {name: np.full(len(kinds), np.inf) for name in FILLS}
    for number, mask in enumerate(masks):
        for _ in range(6):
            for name, fill in FILLS.items():
                if not 1 < times[name][number] < np.inf:
                    seconds = timed(partial(fill, image * ~mask, mask), images.side / 10_000)[1]
                    times[name][number] = min(times[name][number], seconds)
    reference = times.pop("steered")
    for name, found in times.items():
        yield [name, *map(ratio, np.divide(found, reference))]


def fields(images: Images) -> Rows:
    yield ["steered over biharmonic", *FIELD_MASKS]
    for name, field in images.fields.items():
        ours, theirs = (
            [gmean(_runs(FILLS[fill], 3 * [field], kind)[:, 0]) for kind in FIELD_MASKS]
            for fill in ("steered", "biharmonic")
        )
        yield [name, *map(ratio, np.divide(ours, theirs))]


def smooth_data(images: Images) -> Rows:
    """Hide some of the valid pixels, and measure on those."""
    kinds = ("5 % known", "20 % known", "50 % known", "scratches", "holes")
    yield ["steered over biharmonic", *kinds]
    for name, image in images.special.items():
        absent = image <= 0
        # Far outside the data, filling would only cost biharmonic time.
        (box,) = ndimage.find_objects(1 * ~absent)
        row: list[object] = [name]
        for kind in kinds:
            hidden = make_mask(kind, image[box].shape) & ~absent[box]
            mask = hidden | absent[box]
            ours, theirs = (
                mse(FILLS[fill](image[box] * ~mask, mask)[hidden], image[box][hidden])
                for fill in ("steered", "biharmonic")
            )
            row.append(ratio(ours / theirs))
        yield row


def volume(images: Images) -> Rows:
    yield ["over biharmonic", "error", "times faster"]
    truth = phantom(max(images.side // 8, 20))
    mask = scattered_holes(truth.shape, np.random.default_rng(0))
    theirs, their_time = timed(partial(FILLS["biharmonic"], truth * ~mask, mask))
    for method in ("steered", "isotropic"):
        ours, our_time = timed(partial(FILLS[method], truth * ~mask, mask), 0.3)
        yield [method, ratio(mse(ours, truth) / mse(theirs, truth)), ratio(their_time / our_time)]


def scale(images: Images) -> Rows:
    """Pairs of jobs, of which the first is the larger or the harder."""
    rng, side, edge = np.random.default_rng(0), 8 * images.side, images.side // 2
    large, small = camera(side), camera(side // 4)

    def fill(image: np.ndarray, kind: str, **options: bool) -> Callable[[], np.ndarray]:
        return partial(inpaint_sph, image, make_mask(kind, image.shape), **options)

    def grid(count: int) -> Callable[[], np.ndarray]:
        at = rng.uniform(0, len(small), (count, 2))
        return partial(griddata_sph, at, np.sin(at[:, 0] / 20), np.indices(small.shape))

    yield ["job", "beside", "times as long"]
    for job, other, calls in (
        (f"{side}² pixels, 5 % known", "a sixteenth as many",
         (fill(large, "5 % known"), fill(small, "5 % known"))),
        (f"{edge}³ voxels, 5 % known", f"{side}² pixels",
         (fill(phantom(edge), "5 % known"), fill(large, "5 % known"))),
        (f"100 dead pixels in {side}²", "copying the image",
         (fill(large, "100 dead pixels"), large.copy)),
        ("scratches, with return_std", "without it",
         (fill(small, "scratches", return_std=True), fill(small, "scratches"))),
        (f"ten points for each of {len(small)}² nodes", "one for each",
         (grid(10 * small.size), grid(small.size))),
    ):  # fmt: skip
        first, second = (timed(call, images.side / 200)[1] for call in calls)
        yield [job, other, f"{first / second:.1f}"]


def times(images: Images) -> Rows:
    """Some jobs, in seconds."""
    rng, side = np.random.default_rng(0), images.side
    height, width = 6 * side, 8 * side
    photograph = np.dstack(3 * [camera(width)[:height]]).astype(np.uint8)
    small, voxels = camera(side), phantom(side // 2)
    dates = camera(side) * rng.uniform(0.5, 1.5, (36, 1, 1)).astype(np.float32)
    dates += rng.normal(0, 2, dates.shape)
    dates[clouds(dates.shape, rng)] = np.nan
    at = rng.uniform(0, 2 * side, (4 * side * side // 10, 2))

    def fill(image: np.ndarray, kind: str, **options: Any) -> Callable[[], np.ndarray]:
        shape = image.shape[:-1] if "channel_axis" in options else image.shape
        return partial(inpaint_sph, image, make_mask(kind, shape), **options)

    yield ["job", "seconds"]
    for job, call in {
        f"{side}² grey pixels, with scratches": fill(small, "scratches"),
        f"{side}² grey pixels, 5 % known": fill(small, "5 % known"),
        f"{height} × {width} colour pixels, with scratches":
            fill(photograph, "scratches", channel_axis=-1),
        f"{height} × {width} colour pixels, 5 % known":
            fill(photograph, "5 % known", channel_axis=-1),
        f"{side}² grey pixels, one wide hole, by exemplar":
            fill(small, "one hole", method="exemplar"),
        f"{len(voxels)}³ voxels, 5 % known": fill(voxels, "5 % known"),
        f"36 cloudy dates of {side}², each on its own": partial(inpaint_sph, dates, axes=(1, 2)),
        f"36 cloudy dates of {side}², by cokriging":
            partial(inpaint_sph, dates, method="cokriging", channel_axis=0),
        f"{len(at):,} points onto {2 * side}² nodes":
            partial(griddata_sph, at, np.sin(at[:, 0] / 20), np.indices((2 * side, 2 * side))),
    }.items():  # fmt: skip
        yield [job, f"{timed(call, side / 200)[1]:.2g}"]


def everyday(_: Images) -> Rows:
    yield ["job", "peer", "times faster"]
    for job, make in RACES.items():
        race = make()
        yield [job, race.peer, f"{race.times_faster():.2g}"]


def storage(images: Images) -> Rows:
    yield ["image", "codec", "bytes", "MSE"]
    for name, image in images.coded.items():
        for codec, size, error in coding.points(
            image.round().astype(np.uint8), images.coding_effort
        ):
            yield [name, codec, size, round(error, 2)]


TABLES = {
    table.__name__: table
    for table in (
        speed, volume, quality, other_methods, similar_patches, slow_peers, texture, fields,
        smooth_data, points, uncertainty, series, cubes, scale, times, everyday, paper_regular,
        paper_optimised, paper_few_samples, paper_diffusion, storage,
    )
}  # fmt: skip
