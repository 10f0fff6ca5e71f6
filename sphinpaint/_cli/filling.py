"""The command `fill`: each layer of its input goes to the library, and then to the outputs."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Hashable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._atomic import Replacement
from .._conventions.variable import Colours
from .._fill.pipeline import Plan, plan_fill, run
from .._fill.request import Request
from .._inputs.windowed import Windowed
from .._progress import Progress
from .._types import Array
from .beside import Beside
from .files import conversions
from .files.format import Choice, Format
from .files.layer import Layer, Notes
from .files.table import opened
from .outputs import Output, is_same_file, say_dropped
from .report import Tally, check_outcome, report
from .storing import store


def fill(args: Namespace) -> None:
    """Fill the missing pixels of an image: by default its NaNs, nodata and transparency."""
    _check_flags(args)
    choice = Choice(args.max_size, args.variable, args.along, args.channel_axis)
    # The files are closed before any is replaced, since Windows replaces no open file.
    with Replacement() as drafts, ExitStack() as files:
        source = files.enter_context(opened(args.input, choice))
        beside = Beside(files, source, args)
        jobs = [_job(layer, beside, args) for layer in beside.layers_to_fill()]
        outputs = _outputs(source, jobs, args)
        with ExitStack() as open_drafts:
            for output in outputs:
                open_drafts.enter_context(output.drafting(drafts))
            tallies = [_fill_layer(layer, plan, outputs, args) for layer, plan in jobs]
        check_outcome(tallies, outputs[0].is_in_place, args)
        outputs[0].finish(drafts, any(tally.has_changed for tally in tallies))
        for output in outputs[1:]:
            output.finish(drafts)
    for output in outputs:
        say_dropped(output.path, output.losses)
    report(tallies, args)


def _job(layer: Layer, beside: Beside, args: Namespace) -> tuple[Layer, Plan]:
    """Check the flags against a layer. A palette's colours take its place if they are blended."""
    request = Request(
        method=args.method, kernel=args.kernel, order=args.order, min_neighbors=args.min_neighbors,
        max_distance=args.max_distance, clip=args.clip, workers=args.workers,
        guide_scale=args.guide_scale, return_std=bool(args.std), nodata=args.nodata or (),
        max_hole_size=args.max_hole_size, enclosed=args.enclosed, keeps_dtype=True,
        measures_coordinates=layer.layout.is_calibrated,
        progress=Progress(sys.stderr.isatty(), delay=1),
    )  # fmt: skip
    arrays = beside.arrays_for(layer)
    if request.may_blend and layer.colours.indices == "colours":
        layer = conversions.with_colours(layer)
    has_flat_mask = "mask" in arrays and not set(layer.frame_dims) & set(arrays["mask"].dims)
    request = replace(
        request, beside=arrays, axes=_axes(layer, args), spacing=_spacing(layer, args),
        wrap_axes=_wrap_axes(layer, args), is_flat=args.each_page or has_flat_mask,
    )  # fmt: skip
    plan = plan_fill(layer, request)
    return layer, plan if plan.has_std else plan.without_std()


def _axes(layer: Layer, args: Namespace) -> list[int] | None:
    """Number the dimensions that --along names. Pages, or z, are the last of the frames."""
    names = args.along or layer.layout.along
    if not names:
        return None
    if len(set(names)) < len(names) or len(names) > 3:
        raise ValueError("--along takes one to three different dimensions")
    known: dict[Hashable, Hashable] = (
        dict.fromkeys(("page", "z"), layer.frame_dims[-1]) if layer.frame_dims else {}
    )
    known |= {dim: dim for dim in layer.dims}
    if not set(names) <= set(known):
        raise ValueError(
            f"--along must name axes of {args.input}: {', '.join(sorted(map(str, known)))}"
        )
    return [layer.dims.index(known[name]) for name in names]


def _spacing(layer: Layer, args: Namespace) -> Any:
    """Return --spacing. Two steps are those of the rows and the columns as displayed."""
    steps = args.spacing
    if (
        steps
        and len(steps) == 2
        and not args.along
        and set(layer.layout.map_dims) <= set(layer.dims)
    ):
        return dict(zip(layer.layout.map_dims, steps, strict=True))
    return steps[0] if steps and len(steps) == 1 else steps


def _wrap_axes(layer: Layer, args: Namespace) -> list[int] | None:
    """Renumber --wrap-axes, which counts the axes as they are displayed, without the channels."""
    if not args.wrap_axes:
        return None
    numbers = [number for number in args.wrap_axes if number is not None]
    dims = [*layer.frame_dims, *(dim for dim in layer.layout.map_dims if dim in layer.dims)]
    if not all(-len(dims) <= number < len(dims) for number in numbers):
        raise ValueError(f"--wrap-axes must name axes from 0 to {len(dims) - 1}, or x, y or z")
    return [layer.dims.index(dims[number]) for number in numbers]


def _outputs(source: Format, jobs: list[tuple[Layer, Plan]], args: Namespace) -> list[Output]:
    """Return the output of the filled layers, and with --std that of their deviations."""
    outputs = [Output(args.output, [layer for layer, _ in jobs], source)]
    if not args.std:
        return outputs
    if not (measured := [layer for layer, plan in jobs if plan.has_std]):
        raise ValueError(f"{args.input} holds classes, which get no standard deviation; drop --std")
    blanks = [_deviations(layer, Windowed.of(layer.values)) for layer in measured]
    return [*outputs, Output(args.std, blanks, source, derived=True)]


def _fill_layer(layer: Layer, plan: Plan, outputs: list[Output], args: Namespace) -> Tally:
    filled = run(plan, may_be_lazy=all(output.kind.by_windows for output in outputs))
    tally = Tally(layer, plan, args)
    sinks = outputs[0].sinks(replace(layer, values=filled.values)) + tally.sinks(filled)
    if filled.std is not None:
        sinks += outputs[1].sinks(_deviations(layer, filled.std))
    store(sinks, f"filling {tally.name}")
    return tally


def _deviations(layer: Layer, std: Any) -> Layer:
    """Make a layer of floats at another's place, with its deviations in real units."""
    dtype = np.result_type(layer.dtype, np.float32)
    factors = np.abs(layer.scaling[0]) if layer.scaling else 1
    place_tags = {k: v for k, v in layer.notes.tags.get(0, {}).items() if k == "AREA_OR_POINT"}
    notes = Notes(
        tags={0: place_tags}, units=layer.notes.units, descriptions=layer.notes.descriptions
    )
    bare = replace(
        layer, values=std, attrs={"_FillValue": np.nan}, encoding={}, colours=Colours(), notes=notes
    )
    return conversions.by_pixel(bare, partial(_scaled, factors, dtype), dtype)


def _scaled(factors: Any, dtype: np.dtype[Any], planes: Array) -> Array:
    return (planes * factors).astype(dtype)


def _check_flags(args: Namespace) -> None:
    if args.invert_mask and args.mask is None:
        raise ValueError("--invert-mask needs --mask")
    if args.guide_scale is not None and args.guide is None:
        raise ValueError("--guide-scale needs --guide")
    for name in ("mask", "guide", "region"):
        if is_same_file(getattr(args, name), args.output):
            raise ValueError(f"the output {args.output} is the {name}; choose another name")
    for name in ("input", "output", "mask", "guide", "region"):
        if is_same_file(args.std, getattr(args, name)):
            raise ValueError(f"--std {args.std} is the {name}; choose another name")
