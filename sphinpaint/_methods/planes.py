"""Many small planes, such as a batch of thumbnails. Each gets the result that it would get alone.

The ordinary ones go through `steered`'s engine together, which fills its vectors and its threads.
"""

from __future__ import annotations

import math

import numpy as np

from .._inputs.arrays import in_any_channel, unbounded
from .._inputs.gaps import Gaps
from .._inputs.grid import Grid
from .._inputs.options import Options
from .._inputs.values import survey_parts
from .._native.bitmap import Bitmap
from .._types import Array
from . import looks
from .auto import BY_VALUES, is_left_to_steered
from .groups import are_extreme
from .method import Frame, Halo, Method
from .steered.driver import fill_planes
from .steered_method import STEERED


class Planes(Method):
    """A method as it fills a frame whose z counts planes."""

    def __init__(self, method: Method) -> None:
        self.method, self.name, self.accepts = method, method.name, method.accepts

    @staticmethod
    def can_serve(method: Method, grid: Grid, options: Options) -> bool:
        """Tell whether a call asks for nothing but plain fills of planes with this grid."""
        is_limited = min(options.max_distance, options.max_steps) < math.inf
        asks_for_more = is_limited or options.finds_std or options.order is not None
        return method in (STEERED, BY_VALUES) and grid.is_plain_plane and not asks_for_more

    def halo(self, grid: Grid, limit: float, step: float) -> Halo:
        return self.method.halo(grid, limit, step)

    def fill(self, frame: Frame, options: Options) -> Array:
        values, threads = frame.values, frame.grid.threads
        grid, marks = frame.grid.resized((1, *values.shape[1:3])), in_any_channel(frame.wanted)
        known, wanted = Gaps.all_wanted(marks)
        ranges = survey_parts(values, known, len(values), threads)
        # Such a plane has samples, and lacks only the wanted pixels, in all its channels.
        is_simple = np.isfinite(ranges).all(axis=(1, 2))
        is_simple &= (known.words == (~wanted).words).all(axis=(1, 2))
        is_simple &= (frame.wanted == marks[..., None]).all(axis=(1, 2, 3))
        words = wanted.words.copy()
        for z in range(len(values)):
            plane = Frame(values[z : z + 1], frame.wanted[z : z + 1], None, {}, grid)
            if is_simple[z] and not are_extreme(ranges[z]) and self._is_ordinary(plane, options):
                options.decisions.add(STEERED.name)
            else:
                self.method.fill(plane, options)
                words[z] = 0
        if not options.clip:
            ranges[:] = unbounded(values)
        ordinary = Gaps(known, Bitmap(wanted.shape, words))
        fill_planes(values, ordinary, ranges, grid, options, threads)
        return values

    def _is_ordinary(self, plane: Frame, options: Options) -> bool:
        seen = [] if self.method is STEERED else looks.glances(plane)
        if seen and not is_left_to_steered(plane, options, seen):
            return False
        return looks.find_exponents(plane, options.may_differ_in_units, seen) is None
