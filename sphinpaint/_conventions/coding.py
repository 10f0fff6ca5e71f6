"""Which of a variable's numbers are missing, and which ones a file would hold as data.

The arrays here have their channels last. Their numbers may be decoded already, or still as stored.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._types import Array, Mask
from . import attributes
from .kinds import flags_in_measurement
from .variable import Colours, Variable

# The ends of float32 and float64, however many of their digits are typed or stored.
_EXTREMES = ((3.39e38, 3.41e38), (1.79e308, math.inf))
_FEW_MARKERS, _STRAYS = 16, 0.05  # distinct values, and the share of outliers, beyond a valid range


@dataclass(frozen=True)
class Storage:
    """How a file holds the numbers."""

    dtype: np.dtype[Any]
    scaling: tuple[float, float] | None = None  # from its numbers to those in memory
    markers: tuple[float, ...] = ()  # the values that it would take as missing
    unwritten: float | None = None
    valid_range: tuple[float, float] | None = None
    flags: tuple[float, ...] = ()  # within a measurement, such as one for land

    @property
    def has_invalid_values(self) -> bool:
        return bool(self.valid_range or self.flags)


@dataclass(frozen=True)
class Coding:
    dtype: np.dtype[Any]  # that the numbers in memory are meant to have
    storage: Storage
    nodata: tuple[float, ...] = ()  # the values in memory that mean missing
    nodata_colours: tuple[tuple[float, ...], ...] = ()  # the same, if all channels must match
    colours: Colours = field(default_factory=Colours)
    has_negatives: bool = False  # which says where directions start

    @classmethod
    def of(cls, variable: Variable, stated_nodata: Sequence[float] = ()) -> Coding:
        dtype, colours = attributes.meant_dtype(variable), variable.colours
        if not (variable.attrs or variable.encoding or stated_nodata):
            return cls(dtype, Storage(dtype), colours=colours)
        stored = variable.as_stored()
        unwritten = attributes.unwritten_value(stored)
        markers = [*attributes.declared_missing(stored), unwritten]
        nodata = [*stated_nodata, *attributes.declared_missing(variable)]
        nodata_colours = [attributes.missing_colour(variable)]
        if colours.go_together:
            nodata, nodata_colours = [], [(value,) for value in nodata] + nodata_colours
        else:
            markers += stated_nodata
        storage = Storage(
            attributes.meant_dtype(stored),
            None if attributes.scaling_of(variable) else attributes.scaling_of(stored),
            tuple(value for value in markers if value is not None and value == value),
            unwritten,
            attributes.valid_range(stored),
            flags_in_measurement(stored),
        )
        numbers = tuple(value for value in nodata if value == value)
        return cls(dtype, storage, numbers, tuple(filter(None, nodata_colours)), colours)

    @property
    def is_plain(self) -> bool:
        """Tell whether NaN and a mask are all that mark a value, in memory and in a file."""
        storage = self.storage
        is_marked = (
            self.nodata or self.nodata_colours or storage.markers or storage.has_invalid_values
        )
        return not (is_marked or self.colours.has_alpha or self.colours.palette is not None)

    @property
    def needs_all_channels(self) -> bool:
        return bool(self.nodata_colours) or self.colours.has_alpha

    def numbers(self, values: Array) -> Array:
        """Return an array's numbers without its mask, and unsigned if they are meant so."""
        numbers = np.ma.getdata(values)
        return numbers if numbers.dtype.kind == self.dtype.kind else numbers.astype(self.dtype)

    def colour_channels(self, values: Array) -> Array:
        return values[..., :-1] if self.colours.has_alpha else values

    def is_nodata(self, values: Array) -> Mask:
        """Flag the entries that are NaN or masked, or have a value that means missing."""
        numbers = self.numbers(values)
        missing = numbers != numbers
        if np.ma.is_masked(values):
            missing |= np.ma.getmaskarray(values)
        for value in self.nodata:
            missing |= equal_to(numbers, value)
        for colour in self.nodata_colours:
            missing |= self._has_colour(numbers, colour)
        if self.storage.unwritten is not None:
            missing |= self._as_stored(numbers) == self.storage.unwritten
        return missing

    def is_missing(self, values: Array) -> Mask:
        """Flag the entries that are nodata or wholly transparent."""
        missing, numbers, palette = (
            self.is_nodata(values),
            self.numbers(values),
            self.colours.palette,
        )
        if self.colours.has_alpha:
            missing |= numbers[..., -1:] == 0
        if palette is not None and palette.shape[1] == 4:
            missing |= palette[:, 3].take(numbers, mode="clip") == 0
        return missing

    def is_invalid(self, values: Array) -> Mask:
        """Flag the flags and the values beyond the valid range. They stay, and are no samples."""
        stored = self._as_stored(self.numbers(values))
        invalid = np.isin(stored, self.storage.flags)
        if limits := self.storage.valid_range:
            invalid |= (stored < limits[0]) | (stored > limits[1])
        return invalid & ~self.is_missing(values)

    def checked_against(self, sample: Array, is_all: bool) -> Coding:
        """Drop what a sample of the values contradicts. It may be all of them."""
        numbers, storage = self.numbers(sample)[~self.is_missing(sample)], self.storage
        stored = self._as_stored(numbers)
        if storage.valid_range and is_stale(storage.valid_range, stored, is_all):
            storage = replace(storage, valid_range=None)
        if stored.size and not storage.scaling and np.isin(stored, storage.flags).all():
            storage = replace(storage, flags=())  # they are classes
        # A raster of aspects has -1 where it is flat.
        return replace(
            self, storage=storage, has_negatives=bool((numbers[numbers != -1] < 0).any())
        )

    def _has_colour(self, numbers: Array, colour: tuple[float, ...]) -> Mask:
        """Flag the pixels of a colour, which has one value for all channels or one for each."""
        if len(colour) != numbers.shape[-1]:
            numbers = self.colour_channels(numbers)
        if len(colour) not in (1, numbers.shape[-1]):
            return np.zeros((*numbers.shape[:-1], 1), bool)
        is_equal = equal_to(numbers[..., :1], colour[0])
        for channel in range(1, numbers.shape[-1]):
            is_equal &= equal_to(numbers[..., channel, None], colour[channel % len(colour)])
        return is_equal

    def _as_stored(self, numbers: Array, is_rounded: bool = True) -> Array:
        if scaling := self.storage.scaling:
            numbers = (numbers.astype(float) - scaling[1]) / (scaling[0] or 1)
        if is_rounded and numbers.dtype.kind == "f" and self.storage.dtype.kind != "f":
            return np.rint(numbers)
        return numbers

    def stored_as_data(self, numbers: Array) -> Array:
        """Convert filled floats to the nearest stored numbers that a file would hold as data."""
        storage = self.storage
        low, high = attributes.dtype_range(storage.dtype, self.colours.peak)
        if storage.valid_range:
            low, high = max(low, storage.valid_range[0]), min(high, storage.valid_range[1])
        exact = self._as_stored(numbers, is_rounded=False)
        stored = saturated(exact, storage.dtype, (low, high))
        markers = [
            m for m in storage.markers + storage.flags if attributes.can_hold(storage.dtype, m)
        ]
        if markers and storage.dtype.kind != "b":
            table = np.array(markers, storage.dtype)
            _step_off(stored, exact, (low, high), len(table), lambda: np.isin(stored, table))
        return stored

    def storable(self, numbers: Array) -> Array:
        """Move those filled floats that a file would take as missing or invalid, by the least."""
        storage = self.storage
        exact = self._as_stored(numbers, is_rounded=False)
        plain = saturated(exact, storage.dtype, attributes.dtype_range(storage.dtype))
        stored, (factor, offset) = self.stored_as_data(numbers), storage.scaling or (1, 0)
        return np.where(stored == plain, numbers, stored * float(factor) + offset)

    def avoid_nodata_colours(self, numbers: Array, exact: Array, is_filled: Mask) -> None:
        """Move the first channel of each filled pixel that has a colour which means missing."""
        if not self.nodata_colours or numbers.dtype.kind == "b":
            return

        def find_landed() -> Mask:
            landed = [self._has_colour(numbers, colour) for colour in self.nodata_colours]
            return is_filled[..., :1] & np.any(landed, axis=0)

        limits = attributes.dtype_range(numbers.dtype, self.colours.peak)
        _step_off(numbers[..., :1], exact[..., :1], limits, len(self.nodata_colours), find_landed)

    def mark_missing(self, numbers: Array, entries: Mask) -> None:
        """Make these entries read as missing, if the numbers have a way."""
        values = [value for value in self.nodata if attributes.can_hold(numbers.dtype, value)]
        colours = [
            colour
            for colour in self.nodata_colours
            if all(attributes.can_hold(numbers.dtype, value) for value in colour)
        ]
        if values:
            numbers[entries] = values[0]
        elif colours:
            has_all = len(colours[0]) in (1, numbers.shape[-1])
            channels = numbers if has_all else self.colour_channels(numbers)
            channels[entries.all(axis=-1)] = colours[0]
        elif numbers.dtype.kind == "f":
            numbers[entries] = np.nan
        elif self.storage.unwritten is not None:
            numbers[entries] = self.storage.unwritten
        elif self.colours.has_alpha:
            numbers[..., -1][entries[..., -1]] = 0


def is_stale(valid_range: tuple[float, float], sample: Array, is_all: bool) -> bool:
    """Tell whether arithmetic has left a valid range behind. Markers would be few values."""
    beyond = sample[(sample < valid_range[0]) | (sample > valid_range[1])]
    if is_all and 0 < beyond.size == sample.size:
        return True
    return beyond.size > _STRAYS * sample.size and np.unique(beyond).size > _FEW_MARKERS


def equal_to(numbers: Array, value: float) -> Mask:
    """Flag the numbers that equal a value. Any rounding of a float's extreme means that extreme."""
    if numbers.dtype.kind != "f":
        return np.asarray(numbers == value)
    if math.isnan(value):
        return np.isnan(numbers)
    for low, high in _EXTREMES:
        if low <= abs(value) < high:
            sizes = numbers if value > 0 else -numbers
            return (sizes >= np.float64(low)) & (sizes < np.float64(high))
    with np.errstate(over="ignore"):
        return np.asarray(numbers == numbers.dtype.type(value))


def saturated(floats: Array, dtype: np.dtype[Any], limits: tuple[float, float]) -> Array:
    """Convert floats to the nearest values of a dtype that lie within limits."""
    low, high = limits
    floats = floats.astype(np.promote_types(floats.dtype, float), copy=False)
    if dtype.kind != "f":
        # The largest 64-bit integers round up as floats, and would wrap.
        high = float(high) if float(high) <= high else math.nextafter(high, 0)
        floats = np.rint(floats)
    return np.clip(floats, low, high).astype(dtype)


def _step_off(
    values: Array,
    exact: Array,
    limits: tuple[float, float],
    steps: int,
    find_landed: Callable[[], Mask],
) -> None:
    """Move the values that have landed on a missing value by the least step, towards `exact`.

    Missing values may lie side by side, so this takes up to `steps`, and stays within the limits.
    """
    (low, high), landed = limits, find_landed()
    first, is_upwards = values[landed], np.zeros(values.shape, bool)
    is_upwards[landed] = (exact[landed] >= first) & (first <= high - steps) | (first < low + steps)
    for _ in range(steps if first.size else 0):
        found, upwards = values[landed], is_upwards[landed]
        if values.dtype.kind == "f":
            values[landed] = np.nextafter(found, np.where(upwards, high, low).astype(found.dtype))
        else:
            values[landed] = np.where(upwards, found + 1, found - 1)
        landed &= find_landed()
