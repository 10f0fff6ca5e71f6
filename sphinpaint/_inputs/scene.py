"""All of a call's arrays, checked against one another. They may be NumPy's or Dask's."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from . import advice, arrays
from .grid import check_axes
from .guide import check_guide
from .options import Options


class Scene(NamedTuple):
    image: Any
    mask: Any = None
    order: Any = None  # None, 0, 1, "mixed" or a map
    reference: Any = None
    guide: Any = None  # once checked, with a last axis of channels

    def checked(self, options: Options, read: Callable[[str, Any], Any]) -> tuple[Scene, Options]:
        """`read` turns a named argument into an array. The options get their axes from 0 up."""
        image = read("image", self.image)
        axis = arrays.checked_channel_axis(options.channel_axis, image.shape)
        spatial = arrays.spatial_shape(image.shape, axis)
        check_axes("image", spatial)
        mask = None if self.mask is None else read("mask", self.mask)
        if mask is None:
            is_masked = np.ma.isMaskedArray(getattr(image, "_meta", image))
            arrays.check_mask_can_be_inferred(image.dtype, is_masked)
        else:
            arrays.check_mask_shape(mask.shape, image.shape, axis)

        if arrays.is_dask_array(self.order):
            arrays.check_order_map(order := read("order", self.order), spatial)
        else:
            order = arrays.read_order(self.order, spatial)
        reference = None if self.reference is None else read("reference", self.reference)
        arrays.check_reference(reference, isinstance(order, str), image.shape)
        if options.method == "nearest" and not (isinstance(order, int | None) and not order):
            raise ValueError("method='nearest' fits nothing, so it takes no order; leave that out")
        if options.method == "exemplar":
            _check_exemplar(spatial, self.order)

        guide = None if self.guide is None else read("guide", self.guide)
        check_guide(guide, spatial, options)
        if guide is not None and guide.shape == spatial:
            guide = guide[..., None]

        if options.wrap_axes is not None or axis != options.channel_axis:
            wrapped = arrays.checked_wrap_axes(options.wrap_axes, image.shape, axis)
            options = replace(options, channel_axis=axis, wrap_axes=wrapped)
        if not options.finds_std:  # the fill has warned already
            if options.method != "nearest":
                advice.warn_if_shrunk(image.dtype, options.preserve_range)
            if axis is None and options.spacing is None:
                advice.warn_if_colours_are_an_axis(image.shape)
        return Scene(image, mask, order, reference, guide), options

    def arrays(self) -> Iterator[tuple[str, Any]]:
        """Those that were given, by name."""
        named = zip(self._fields, self, strict=True)
        return ((name, array) for name, array in named if hasattr(array, "shape"))

    def own_axis(self, name: str, axis: int, channel_axis: int | None) -> int:
        """The number that one of the image's spatial axes has in another array."""
        lacks_channels = name == "guide" or getattr(self, name).ndim < self.image.ndim
        return axis - (lacks_channels and channel_axis is not None and channel_axis < axis)


def _check_exemplar(spatial: tuple[int, ...], order: object) -> None:
    if len(spatial) != 2:
        raise ValueError(
            f"method='exemplar' needs two spatial axes, got shape {spatial}; pass channel_axis for "
            "a colour image, fill a stack plane by plane, or use method='steered'"
        )
    if order is not None:
        raise ValueError(
            "method='exemplar' takes no order; leave that out, or use method='steered'"
        )
