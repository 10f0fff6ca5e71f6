"""Filling a Dask frame by a method that first learns from a survey of all its chunks."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from .._inputs.grid import Grid
from .._inputs.lazy import meta_of
from .._inputs.options import Options
from .._inputs.problem import Problem
from .._methods.method import LearningMethod
from .._types import Array, Shape
from .frame import frame_of, in_floats
from .frames import fill_frames, filled_dtype


def fill_from_surveys(
    problem: Problem, padded: Problem, depths: dict[int, int], method: LearningMethod,
    options: Options,
) -> Any:  # fmt: skip
    """Fill the chunks of `padded`, which are those of `problem` with halos of these depths."""
    names, grid = tuple(problem.arrays()), problem.grid
    options = replace(options, raise_if_no_samples=False)
    starts = [np.cumsum((0, *sizes[:-1])).tolist() for sizes in problem.values.chunks[:3]]
    boxed = {"chunks": (1,) * 4, "meta": np.empty((0,) * 4, object)}
    surveys = da.map_blocks(
        partial(_survey, names, grid, method, options, starts), *problem.arrays().values(), **boxed
    )
    learnt = surveys.rechunk((-1,) * 4).map_blocks(partial(_learn, grid, method, options), **boxed)
    origins = [[max(start - depths[a], 0) for start in starts[a]] for a in range(3)]
    return da.map_blocks(
        partial(_fill_chunk, names, grid, method, options, origins),
        learnt,
        *padded.arrays().values(),
        chunks=padded.values.chunks,
        meta=meta_of(padded.values, filled_dtype(padded.values.dtype, method)),
    )


def _in_a_box(thing: object) -> Array:
    """Wrap any object as a chunk of one entry."""
    box = np.empty((1,) * 4, object)
    box[0, 0, 0, 0] = thing
    return box


def _origin(starts: list[list[int]], block_id: Shape) -> Shape:
    return tuple(starts[axis][block_id[axis]] for axis in range(3))


def _survey(
    names: tuple[str, ...], grid: Grid, method: LearningMethod, options: Options,
    starts: list[list[int]], *chunks: Array, block_id: Shape = (),
) -> Array:  # fmt: skip
    problem = Problem.of_arrays(dict(zip(names, chunks, strict=True)), grid)
    frame, _ = in_floats(method, frame_of(problem, method), options)
    return _in_a_box(method.survey(frame, _origin(starts, block_id), grid))


def _learn(grid: Grid, method: LearningMethod, options: Options, surveys: Array) -> Array:
    return _in_a_box(method.learn(list(surveys.flat), grid, options))


def _fill_chunk(
    names: tuple[str, ...], grid: Grid, method: LearningMethod, options: Options,
    starts: list[list[int]], learnt: Array, *chunks: Array, block_id: Shape = (),
) -> Array:  # fmt: skip
    problem = Problem.of_arrays(dict(zip(names, chunks, strict=True)), grid)
    options = replace(options, learnt=(learnt.item(), _origin(starts, block_id)))
    return fill_frames(problem, method, options)[0]
