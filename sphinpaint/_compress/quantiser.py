"""The space in which `compress` works: decorrelated channels, in whole steps."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._inputs.arrays import result_dtype, to_float
from .._optimize.moving import Samples
from .._optimize.objective import Objective
from .._storage.container import OPPONENTS, Components
from .._storage.sections import MOST_LEVELS, fitted_models, storable_step
from .._storage.sparse_image import SparseImage
from .._types import Array, Mask

# Neighbours share their chrominance, so its rounding errors do not average out.
_CHROMINANCE_STEP = 0.7


class Candidate(NamedTuple):
    error: float
    size: int
    samples: SparseImage


class Palette:
    """An objective with its colours turned, which changes no squared error."""

    def __init__(self, source: Objective) -> None:
        if not source.target.any():  # a constant has no range to go by
            source = replace(source, scale=float(np.abs(source.offset).max()) or 1.0)
        self.source, channels = source, source.target.shape[3]
        self.is_colour = channels >= 3 and _gains_by_opponents(source.pixels[:, :3])
        self.lengths, target = np.ones(channels), source.target.copy()
        # Like the source's offset, half of each component's amount where the target is 0.
        self.origins = source.offset.copy()
        self.fineness = np.ones(channels)
        if self.is_colour:
            self.fineness[1:3] = _CHROMINANCE_STEP
            self.lengths[:3] = np.linalg.norm(OPPONENTS, axis=1)
            target[..., :3] = _projected(target[..., :3]) / self.lengths[:3]
            self.origins[:3] = _projected(self.origins[:3] / 8) / self.lengths[:3] ** 2 * 8
        self.objective = replace(source, target=target)

    @cached_property
    def finest_step(self) -> float:
        """Return the step that keeps whole numbers exact, or the finest that a file holds."""
        source, scale = self.source, self.source.scale
        step = 2 * float(np.ptp(self.objective.pixels, axis=0).max()) / MOST_LEVELS
        if source.dtype.kind == "f":
            return step or 2.0**-24
        unit = float(
            np.ptp(to_float(np.array([0, 1], source.dtype), source.options.preserve_range))
        )
        # Half a step in each component must add up to less than half a unit, in any channel.
        share = 0.57 if self.is_colour else 1 if unit == 1 else 0.96
        return max(step, share * unit / (2 * scale))


def _projected(colours: Array) -> Array:
    return np.einsum("...c,kc->...k", colours, OPPONENTS)


def _gains_by_opponents(colours: Array) -> bool:
    """Tell whether opponent colours need fewer bits, judged by the variances of the detail."""
    detail = np.diff(colours, axis=0, prepend=colours[:1])
    plain = np.square(detail).mean(axis=0)
    turned = np.square(_projected(detail)).mean(axis=0) / np.square(OPPONENTS).sum(axis=1)
    floor = 0.01 * plain.max()
    return bool(np.prod(turned + floor) < np.prod(plain + floor))


class Quantiser:
    """One step for all the components, in the target's units, as nearly as a file can say it."""

    def __init__(self, palette: Palette, step: float) -> None:
        self.palette, scale = palette, palette.source.scale
        with np.errstate(over="ignore"):
            halves = (
                np.maximum(step * palette.fineness, palette.finest_step) * scale / palette.lengths
            )
        # Neither a multiple nor a step may leave its type's range.
        halves = np.maximum(halves, np.abs(palette.origins) * 2.0**-52).clip(2.0**-1068, 2.0**1021)
        halves = np.array([storable_step(half) for half in halves.tolist()])
        self.stored_steps, self.steps = 2 * halves, halves / scale * palette.lengths
        self.base = np.rint(palette.origins / halves)
        # With this shift, the multiples of a step include 0.
        self.shift = (palette.origins / halves - self.base) * self.steps
        self.objective = replace(palette.objective, target=palette.objective.target + self.shift)
        pixels = self.objective.pixels / self.steps
        self.middle = np.rint((pixels.min(axis=0) + pixels.max(axis=0)) / 2)

    def codes(self, values: Array) -> Array:
        reach = MOST_LEVELS // 2 - 1
        return np.rint(values / self.steps).clip(self.middle - reach, self.middle + reach)

    def rounded(self, samples: Samples) -> Samples:
        return samples._replace(values=self.codes(samples.values) * self.steps)

    def fitted_models(self, samples: Samples) -> Array:
        codes = self.codes(samples.values)
        return fitted_models(self._known(samples), (codes - codes.min(axis=0)).astype(np.int32))

    def _known(self, samples: Samples) -> Mask:
        return ~samples.missing.reshape(self.objective.axes.spatial_shape)

    def candidate(self, samples: Samples, errors: Array, models: Array | None = None) -> Candidate:
        source = self.palette.source
        multiples = self.codes(samples.values).astype(np.int64) + self.base.astype(np.int64)
        models = self.fitted_models(samples) if models is None else models
        components = Components(multiples, self.stored_steps, self.palette.is_colour, models)
        values = components.decode(result_dtype(source.dtype))
        image = source.sparse_image(samples.missing, values, 0)._coded_as(components)
        return Candidate(float(errors.sum(dtype=float)), image.nbytes, image)
