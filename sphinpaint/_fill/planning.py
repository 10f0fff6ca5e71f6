"""Whether frames can be cut into chunks, and into which ones an array in a file is cut."""

from __future__ import annotations

import math
from functools import partial

from .._inputs.lazy import in_chunks, loaded
from .._inputs.options import Options
from .._inputs.problem import SPATIAL_AXES, Problem
from .._inputs.threads import thread_count
from .._inputs.windowed import Windowed
from .._methods.method import LearningMethod, Method
from .._methods.table import refusal_for_lack_of
from .._types import Shape

VALUES_PER_CHUNK = 2**21
_LEARNING_CHUNKS = 8  # such a method gets chunks this many times as large, since they are inexact
# A file's own blocks are cut only beyond this many chunks, since each part would unpack them whole.
_MOST_CHUNKS_IN_ONE = 16


def why_frames_are_whole(problem: Problem, method: Method, options: Options) -> ValueError | None:
    """Return the error for cutting a frame of this problem into chunks, if that cannot be done."""
    if "chunks" not in method.accepts:
        return refusal_for_lack_of(method, "chunks")
    if isinstance(method, LearningMethod):
        if not options.finds_std:
            return None
        return ValueError(
            f"method={method.name!r} has no return_std for a frame in several chunks; call "
            ".compute() first, or rechunk so that each frame lies in one chunk"
        )
    if options.max_distance == math.inf:
        return ValueError(
            "a Dask array needs max_distance: without it a pixel can depend on samples any "
            "distance away, so no chunk could be filled on its own. Pass the farthest that "
            "the fill should reach, as a finite number, or call .compute() first. With axes, you "
            "can also rechunk so that each frame lies in one chunk"
        )
    if "guide" in problem.extras and options.guide_scale is None:
        return ValueError(
            "a Dask array needs guide_scale with its guide, or each chunk would choose its own; "
            "pass the difference that counts as an edge, such as 50 for 8-bit colour"
        )
    return None


def planned(problem: Problem, method: Method, options: Options, may_split: bool) -> Problem:
    """Load a problem from its file if it is small or cannot be cut, or else give it chunks."""
    values = problem.values
    if not isinstance(values, Windowed):
        return problem
    budget = VALUES_PER_CHUNK * (_LEARNING_CHUNKS if isinstance(method, LearningMethod) else 1)
    may_split &= math.prod(values.shape[-4:]) > 2 * budget and problem.grid.is_lattice
    may_split &= why_frames_are_whole(problem, method, options) is None
    least = list(values.shape[-4:])
    if may_split:
        least[:3] = _least_sides(problem, method, options)
    blocks = _grown((*values.blocks[:-4], *least), values.shape, budget)
    if values.size <= 2 * budget or blocks == values.shape:
        return problem.mapped(loaded)
    # The chunks of a file are filled one after another, so each gets all the threads.
    problem = problem.with_workers(thread_count(problem.grid.workers, values.size))
    if blocks[-4:] == values.shape[-4:]:  # without halos, one reading serves every step
        return problem.mapped(partial(in_chunks, chunks=values.with_blocks(blocks).chunks))
    return problem.mapped(lambda array: array.with_blocks((*blocks[:-1], array.shape[-1])))


def _least_sides(problem: Problem, method: Method, options: Options) -> list[int]:
    """Return the sides of the smallest chunk that holds whole blocks of the file, and its halo."""
    values, grid = problem.values, problem.grid
    halos, sides = method.halos(grid, options.max_distance), []
    for number, (axis, (halo, period)) in enumerate(zip(SPATIAL_AXES, halos, strict=True)):
        unit, size = math.lcm(values.blocks[axis], period), values.shape[axis]
        sides.append(size if number in grid.wrapped else min(-(-halo // unit) * unit, size))
    while math.prod(sides) * values.shape[-1] > _MOST_CHUNKS_IN_ONE * VALUES_PER_CHUNK:
        free = [n for n in range(3) if n not in grid.wrapped and sides[n] >= 4 * halos[n].width]
        if not free:
            break
        longest = max(free, key=sides.__getitem__)
        sides[longest] = -(-sides[longest] // (2 * halos[longest].period)) * halos[longest].period
    return sides


def _grown(least: Shape, shape: Shape, budget: int) -> Shape:
    """Bring a chunk's shape near a budget: by fewer frames, or by longer sides and more frames."""
    sizes, frames = list(map(min, least, shape)), range(len(shape) - 4)
    is_series = shape[-4:-2] == (1, 1)  # whose frames are the pixels of the file's blocks
    most = budget * (_MOST_CHUNKS_IN_ONE if is_series else 1)
    while math.prod(sizes) > most and any(sizes[axis] > 1 for axis in frames):
        longest = max(frames, key=sizes.__getitem__)
        sizes[longest] = -(-sizes[longest] // 2)
    for axes in (range(len(frames), len(shape)), frames):
        while 2 * math.prod(sizes) <= budget and (
            short := [a for a in axes if sizes[a] < shape[a]]
        ):
            shortest = min(short, key=sizes.__getitem__)
            sizes[shortest] = min(2 * sizes[shortest], shape[shortest])
    return tuple(sizes)
