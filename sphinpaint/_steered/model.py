"""The steered method: its constants, its layers of particles and its passes."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._inputs.arrays import as_float64, unbounded
from .._inputs.grid import Grid
from .._inputs.options import MOST_STEERED_NEIGHBORS, Options
from .._native.bitmap import Bitmap
from .._native.builds import built_axes, load_build
from .._types import Array, Mask, Shape
from .._voronoi.cells import within_reach

if TYPE_CHECKING:
    from .passes import Passes


@dataclass(frozen=True)
class Tuning:
    """The constants, from asv_bench/fit_steered.py; doc/method.rst says how.

    Each is relative to a patch's own contrast and neighbour distance, so nothing depends on
    the whole image. A patch's texture runs from -1, for a smooth slope or a clean edge, to 1.
    """

    window: float = 4.4  # radius of the structure tensor's window, in mean neighbour distances
    roundness: float = 0.12  # the ratio of a kernel's axes is at most 1 + 1 / roundness
    faintness: float = 0.1  # weaker gradients than this, over the contrast, hardly steer
    roughness: float = 4.7  # stronger ones count as texture
    nugget: float = 0.006  # the variance that each sample is taken to have on its own
    nugget_growth: float = 5.0  # it is multiplied by exp(growth texture)
    softening: float = 0.6  # the radius, in pixels, over which a kernel's peak is rounded
    softening_decay: float = 2.0  # it is multiplied by exp(-decay texture)
    damping: float = 250.0  # a slope is halved if it explains this many times what it leaves
    pilot_nugget: float = 0.1  # the first pass is blurred, so that samples leave no dimples
    memory: float = 0.2  # the share of the second pass in the result; their errors differ
    shore: float = 2.2  # a hole begins this many sample spacings from the nearest sample
    relaxation: float = 0.7  # the radius over which it is smoothed, over the depth beyond that


class Profile(NamedTuple):
    support: float  # in mean neighbour distances
    least_nugget: float  # smooth kernels need one to keep their systems well-conditioned


TUNING = Tuning()
PROFILES = {
    "gaussian": Profile(1.6, 0.22),
    "matern0": Profile(8.0, 0.0),
    "matern2": Profile(1.8, 0.0061),
    "lucy": Profile(1.6, 0.21),
    "cubic": Profile(1.5, 0.096),
    "wendland": Profile(2.0, 0.66),
}

# By the number of axes, and for each of `min_neighbors`: a patch's neighbours, and how many
# particles a node must count round it to get a patch.
_NEIGHBOURS = {1: 3.2, 2: 3.2, 3: 4.8}
_ENOUGH = {1: 1.6, 2: 1.6, 3: 6.4}
# The share of those neighbours that each pass uses. The early ones only feed the next tensor.
_PASSES = (0.25, 0.5, 1.0)
_RADIUS = 1  # of a patch, in strides
_DAMPED = 2


def _load_passes(shape: Shape, dtype: DTypeLike) -> Passes:
    return load_build(__package__, "passes", built_axes(shape), dtype)


def _last_shift(reach: float, build: Passes) -> int:
    """The log of a stride at which every node has a neighbour, if one is within reach."""
    # The search must also span the patch's radius, and a merged cell's diagonal.
    strides = build.searched_strides - _RADIUS - 0.5
    return max(2, math.ceil(math.log2(max(reach, 1) / strides)))


def _ring_depth(min_neighbors: int) -> int:
    """Known pixels farther from a missing one are hidden behind the nearer ones."""
    return math.ceil((math.sqrt(_ENOUGH[2] * min_neighbors + 1) - 1) / 2)


def steered_halo(options: Options, grid: Grid, limit: float, _step: float) -> tuple[int, int]:
    """How many pixels away the input can matter, and the period of the tiles and lattices."""
    build = _load_passes(grid.shape, np.float32)
    stride = 2 ** _last_shift(limit, build)
    # The quarters are for merged cells and the tensor's differences.
    first = _RADIUS + build.searched_strides + 0.25
    steering = (len(_PASSES) - 1) * (_RADIUS + build.window_cells + 0.25)
    relaxing = build.relaxation_rounds * (build.widest_relaxation + 1 / stride)
    depth = _ring_depth(options.min_neighbors) + 1
    return math.ceil((first + steering + relaxing) * stride) + depth, max(stride, build.tile_side)


@dataclass
class Layer:
    """The particles at one scale, as `layers.pxd` describes them."""

    shift: int
    cells: Bitmap
    table: Array | None = None


class SteeredModel:
    """What the steered method needs of a (z, y, x) mask."""

    def __init__(self, missing: Mask, known: Bitmap, grid: Grid, options: Options) -> None:
        limit = options.max_distance / grid.unit
        self.grid, self.options, self.known = grid, options, known
        engine = _load_passes(grid.shape, np.float32)
        self.last_shift = _last_shift(min(limit, math.hypot(*grid.shape)), engine)
        self.wanted = self.missing = ~known
        if limit < math.inf:
            self.wanted = Bitmap.pack(within_reach(missing, grid, limit))
        counts = np.frombuffer(engine.count_by_tile(self.wanted), np.int64)
        self.tiles = np.flatnonzero(counts)
        self.staged_from = (np.cumsum(counts) - counts)[self.tiles]

    def fill(self, image: Array, order: int | None, bounds: Array) -> None:
        """Fill a (z, y, x, channel) image in place, clipped to bounds[0] and bounds[1]."""
        if order != 1:
            self._run(image, order, bounds)
            return
        # An undamped plane may rest on a few close samples and reach far beyond them.
        precise = as_float64(image)
        self._run(precise, order, unbounded(precise))
        np.clip(precise, bounds[0], bounds[1], out=image, casting="same_kind")

    def _run(self, image: Array, order: int | None, bounds: Array) -> None:
        _load_passes(image.shape, image.dtype).fill_steered(
            self,
            self._layers(image, with_moments=order == 1),
            self._passes(order, image.shape[3]),
            image,
            np.empty((self.wanted.count, image.shape[3]), image.dtype),
            np.zeros(self.grid.shape, image.dtype),
            bounds[0],
            bounds[1],
            self.grid.threads,
        )

    def _layers(self, image: Array, with_moments: bool) -> list[Layer]:
        engine, channels = _load_passes(image.shape, image.dtype), image.shape[3]
        row_length = 4 + channels + with_moments * 3 * (3 + channels)
        # A slope across a straight shore takes two rows of samples.
        depth = _ring_depth(self.options.min_neighbors) + with_moments
        layers = [Layer(0, self.known.near(self.missing, [depth] * 3))]
        for shift in range(1, self.last_shift - 1):
            child = layers[-1]
            parent = Layer(shift, Bitmap(tuple(-(-size // 2) for size in child.cells.shape)))
            engine.merge(child, parent, image, self.grid.threads)
            parent.table = np.zeros((parent.cells.count, row_length), image.dtype)
            engine.merge(child, parent, image, self.grid.threads)
            layers.append(parent)
        return layers

    def _passes(self, order: int | None, channels: int) -> list[dict[str, Any]]:
        """The fields of `Settings`, in `patches.pxd`, for each pass."""
        ndim, count = self.grid.ndim, self.options.min_neighbors
        planned = min(max(round(_NEIGHBOURS[ndim] * count), ndim + 2), MOST_STEERED_NEIGHBORS)
        common = {
            **asdict(TUNING),
            **PROFILES[self.options.kernel]._asdict(),
            "kernel": self.options.kernel,
            "trend": _DAMPED if order is None else order,
            "planned": planned,
            "enough": round(_ENOUGH[ndim] * count),
            "spacing": self.grid.spacing,
            "shape": self.grid.shape,
            "channels": channels,
        }
        # Under order 1 the neighbours decide which patches count, so all passes need the same.
        shares = [1.0 if order == 1 else share for share in _PASSES]
        return [
            {**common, "neighbours": math.ceil(share * planned), "steer": number > 0,
             "final": number == len(shares) - 1}
            for number, share in enumerate(shares)
        ]  # fmt: skip
