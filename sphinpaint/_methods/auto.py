"""`method="auto"`, where the labels leave the choice to each frame's values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._inputs.grid import Grid
from .._inputs.options import Dates, Options
from .._types import Array, Shape
from . import looks
from .cokriging.dates import without_land
from .cokriging.method import COKRIGING, MOST_COVARIATES
from .cycles import fill_with_cycles
from .meshfree.method import MESHFREE
from .method import Fill, Frame, Halo, LearningMethod, Method
from .nearest import NEAREST
from .rims import fill_past_rims, find_rims
from .similar_patches.method import fill_from_patches
from .similar_patches.repeats import repeating_tiles
from .similar_patches.windows import fill_window_by_window
from .steered_method import STEERED

_MOST_GLANCED = 4  # of the channels, unless each may hold classes


def choose(frame: Frame, options: Options, seen: list[looks.Glance]) -> Method:
    """Choose the method for a frame of amounts."""
    if frame.grid.places is not None:
        return MESHFREE
    if frame.grid.is_signal or options.max_distance < math.inf:
        return STEERED
    if options.learnt is not None:
        return COKRIGING
    if (guide := frame.extras.get("guide")) is not None:
        is_covariate = guide.shape[3] <= MOST_COVARIATES and looks.is_covariate(frame)
        return COKRIGING if is_covariate else STEERED
    if looks.have_other_gaps(frame):
        return COKRIGING
    return MESHFREE if looks.lie_on_lines(frame, seen[0]) else STEERED


class Auto(Method):
    name = "auto"
    accepts = STEERED.accepts | {"places"}
    most_neighbors = STEERED.most_neighbors
    overshoots = has_lattice = kriges = separates_signals = True

    def halo(self, grid: Grid, limit: float, step: float) -> Halo:
        return STEERED.halo(grid, limit, step)

    def fill(self, frame: Frame, options: Options) -> Array:
        count = frame.values.shape[3] if options.kind.name == "unknown" else _MOST_GLANCED
        seen = [] if frame.grid.is_signal else looks.glances(frame, count)
        is_class = looks.find_classes(frame, options.kind, seen)
        if options.dates and options.dates.is_stack:  # they are one variable, however cloudy
            is_class = [2 * sum(is_class) > len(is_class)] * len(is_class)
        if not any(is_class):
            return _fill_amounts(frame, options, seen[:_MOST_GLANCED])
        options.decisions.add("classes, so nearest")
        classes = NEAREST.fill(frame, options)
        if frame.deviations is not None or not all(is_class):
            _fill_amounts(frame, options, seen[:_MOST_GLANCED])
        np.copyto(frame.values, np.ma.getdata(classes), where=np.array(is_class))
        return frame.values


class AutoOverDates(Auto, LearningMethod):
    """The same for a series of maps, whose chunks are cokriged."""

    mixes_channels = True

    def halo(self, grid: Grid, limit: float, step: float) -> Halo:
        return (COKRIGING if limit == math.inf else STEERED).halo(grid, limit, step)

    def survey(self, frame: Frame, origin: Shape, whole: Grid) -> Any:
        return COKRIGING.survey(frame, origin, whole)

    def learn(self, surveys: Sequence[Any], whole: Grid, options: Options) -> Any:
        return COKRIGING.learn(surveys, whole, options)

    def fill(self, frame: Frame, options: Options) -> Array:
        assert options.dates is not None
        if options.dates.may_have_land:
            frame = without_land(frame, options)
        # A date may be empty, as a frame may.
        options = replace(options, raise_if_no_samples=False) if options.dates.is_stack else options
        return super().fill(frame, options)


def _fill_amounts(frame: Frame, options: Options, seen: list[looks.Glance]) -> Array:
    """Fill a frame of amounts, after finding how its axes are to be read."""
    grid, method = frame.grid, choose(frame, options, seen)
    if method is not COKRIGING and options.dates and options.dates.is_stack and grid.ndim > 1:
        return _fill_each(frame, 3, options)
    may_learn = method is STEERED and _is_free(frame, options) and options.may_learn_spacing
    if may_learn and (steps := looks.uneven_steps(frame, seen)):
        if (axis := _axis_of_stack(frame, steps, options)) is not None:
            return _fill_stack(frame, axis, options)
        frame = _with_steps(frame, steps, options)
    options.decisions.add(method.name)
    fill = _continuing_repeats(frame, options, seen) if method is STEERED else method.fill
    if method is COKRIGING or not _is_free(frame, options):
        return fill(frame, options)
    return fill_past_rims(fill, frame, frame.wanted, options)


def is_left_to_steered(plane: Frame, options: Options, seen: list[looks.Glance]) -> bool:
    """Tell whether `Auto` would hand a plane to `steered` as it is. `seen` has all its channels."""
    some = seen[:_MOST_GLANCED]
    return (
        not any(looks.find_classes(plane, options.kind, seen))
        and choose(plane, options, some) is STEERED
        and not (options.may_learn_spacing and looks.uneven_steps(plane, some))
        and repeating_tiles(plane, seen[0]) is None
        and find_rims(plane, plane.wanted) is None
    )


def _is_free(frame: Frame, options: Options) -> bool:
    """Tell whether the fill of a plane or a volume may depend on all of it."""
    return options.max_distance == math.inf and frame.grid.is_lattice and not frame.grid.is_signal


def _continuing_repeats(frame: Frame, options: Options, seen: list[looks.Glance]) -> Fill:
    """Return `steered`'s fill, or one that goes on from it with a frame's cycles or patterns."""
    if "guide" in frame.extras:
        return STEERED.fill
    if options.max_distance < math.inf:
        has_patterns = "patterns" in frame.extras and frame.extras["patterns"][0, 0, 0, 0]
        return fill_window_by_window if has_patterns else STEERED.fill
    if frame.grid.is_signal:
        return fill_with_cycles
    if (tiles := repeating_tiles(frame, seen[0])) is None:
        return STEERED.fill
    options.decisions.add("nonlocal where something repeats")
    return partial(fill_from_patches, tiles=tiles)


def _with_steps(frame: Frame, steps: list[float], options: Options) -> Frame:
    """Give a frame these steps, if they differ much from its own and let gaps draw on samples."""
    grid, first = frame.grid, 3 - frame.grid.ndim
    ratios = np.divide(steps, grid.spacing)[first:]
    is_other = ratios.max() > looks.PLAINLY_UNEVEN / 2 * ratios.min()
    is_other &= max(steps) >= looks.PLAINLY_UNEVEN
    if not (is_other and looks.can_bridge(frame, first + int(np.argmin(steps[first:])))):
        return frame
    options.decisions.add("steps of " + " by ".join(f"{step:.0f}" for step in steps[first:]))
    return replace(frame, grid=replace(grid, spacing=tuple(steps), globe=None))


def _axis_of_stack(frame: Frame, steps: list[float], options: Options) -> int | None:
    """Find the one rough axis of a volume, along which planes are stacked."""
    if not (options.may_learn_axes and frame.grid.ndim == 3):
        return None
    axis, (_, second, _) = int(np.argmax(steps)), sorted(steps)
    others = tuple(other for other in range(3) if other != axis)
    missing = frame.missing()
    if frame.values.shape[3] > 1 and missing.all(axis=others).any():
        return None
    is_alone = second <= min(max(steps) / 2, looks.PLAINLY_UNEVEN)
    is_plain = is_alone and max(steps) >= looks.PLAINLY_UNEVEN
    return axis if is_plain or looks.gaps_move(missing, axis) else None


def _fill_stack(frame: Frame, axis: int, options: Options) -> Array:
    """Fill the planes of a volume as dates, or each alone if they have channels of their own."""
    options.decisions.add("a stack of planes")
    if frame.values.shape[3] > 1:
        return _fill_each(frame, axis, options)

    def as_dates(array: Any) -> Any:
        return None if array is None else np.moveaxis(array, (axis, 3), (3, 0))

    values = as_dates(frame.values)
    grid = Grid.checked(values.shape[:3], None, frame.grid.workers)
    stack = Frame(
        values, as_dates(frame.wanted), as_dates(frame.hidden), {}, grid, as_dates(frame.deviations)
    )
    dates = Dates(np.arange(float(values.shape[3])), is_tried=True, is_stack=True)
    kind = options.kind._replace(name="amounts")
    BY_DATES.fill(stack, replace(options, dates=dates, kind=kind))
    return frame.values


def _fill_each(frame: Frame, axis: int, options: Options) -> Array:
    """Fill each plane or date of a frame as if it were alone."""
    options = replace(options, dates=None, raise_if_no_samples=False, may_learn_axes=False)
    if axis == 3:
        options = replace(options, may_differ_in_units=False)
    grid = frame.grid
    if axis < 3:
        grid = Grid.checked(grid.shape[:axis] + grid.shape[axis + 1 :], None, grid.workers)
    for number in range(frame.values.shape[axis]):
        index = (*[slice(None)] * axis, slice(number, number + 1))
        part = frame.of_part(index, grid)
        _fill_amounts(part, options, looks.glances(part, _MOST_GLANCED))
        for result, found in zip(frame.results, part.results, strict=True):
            result[index] = found.reshape(result[index].shape)
    return frame.values


BY_VALUES, BY_DATES = Auto(), AutoOverDates()
