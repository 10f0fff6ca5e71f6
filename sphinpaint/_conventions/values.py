"""What a variable's attributes say about its stored numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Mask
from .variable import Variable

_MISSING = ("_FillValue", "missing_value", "nodata", "nodatavals")
# What the NetCDF library leaves in cells that were never written.
_UNWRITTEN = {
    "i1": -127, "u1": 255, "i2": 1 - 2**15, "u2": 2**16 - 1, "i4": 1 - 2**31, "u4": 2**32 - 1,
    "i8": 2 - 2**63, "u8": 2**64 - 2, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36,
}  # fmt: skip
_CODE_WORDS = re.compile(
    r"(?<![a-z])(code|class(e|ification)?|categor(y|ie)|flag|mask|type|id|label|zone)s?(?![a-z])"
)
_FEW_CODES, _CELLS_PER_CODE = 32, 20


class Meaning(NamedTuple):
    dtype: np.dtype[Any]  # the stored one, or its unsigned twin
    scaling: tuple[float, float] | None  # a factor and an offset, to the real units
    declared: tuple[float, ...]  # the values that attributes call missing
    unwritten: tuple[float, ...]  # the value of a NetCDF cell that was never written, if it counts
    valid_range: tuple[float, float] | None  # values beyond it are markers, not data
    # "flags" and "directions" must not be blended. "codes" are named like flags, and "integers"
    # have no unit, so either may be flags. All else is "amounts".
    kind: str

    def decoded(self, stored: Array) -> Array:
        """Convert stored numbers to floats in the real units, with NaN for the missing ones."""
        stored, (factor, offset) = stored.astype(self.dtype), self.scaling or (1, 0)
        is_missing = np.isin(stored, np.array(self.declared + self.unwritten, self.dtype))
        return np.where(is_missing, np.nan, stored.astype(float) * factor + offset)


def meaning_of(variable: Variable) -> Meaning:
    factor, offset = (
        [*variable.numbers(name).tolist(), neutral][0]
        for name, neutral in (("scale_factor", 1), ("add_offset", 0))
    )
    scaling = None if (factor, offset) == (1, 0) else (factor, offset)
    declared = (value for values in declared_missing(variable).values() for value in values)
    return Meaning(
        _meant_dtype(variable),
        scaling,
        tuple(dict.fromkeys(declared)),
        _unwritten(variable),
        _valid_range(variable, scaling),
        _kind(variable, is_packed=scaling is not None),
    )


def declared_missing(variable: Variable) -> dict[str, list[float]]:
    """List by attribute the values that it calls missing, if the variable can hold them."""
    dtype = _meant_dtype(variable)
    as_number = float if dtype.kind == "f" else int
    return {
        name: [as_number(value) for value in _stored(variable, name) if _fits(value, dtype)]
        for name in _MISSING
    }


def _meant_dtype(variable: Variable) -> np.dtype[Any]:
    dtype = variable.dtype.newbyteorder("=")
    is_unsigned = variable.text("_Unsigned").lower() == "true" and dtype.kind == "i"
    return np.dtype(f"u{dtype.itemsize}") if is_unsigned else dtype


def _fits(value: float, dtype: np.dtype[Any]) -> bool:
    if dtype.kind == "f":
        return not math.isfinite(value) or abs(value) <= float(np.finfo(dtype).max)
    if dtype.kind not in "iu":
        return False
    return np.iinfo(dtype).min <= value <= np.iinfo(dtype).max and value % 1 == 0


def _stored(variable: Variable, attribute: str) -> list[float]:
    """Return an attribute's numbers, which are unsigned if the variable's are."""
    numbers, dtype = variable.numbers(attribute), _meant_dtype(variable)
    if numbers.dtype.kind == "i" and dtype.kind != variable.dtype.kind:
        return [number % 256**dtype.itemsize for number in numbers.tolist()]
    return numbers.tolist()


def _unwritten(variable: Variable) -> tuple[float, ...]:
    dtype = variable.dtype
    is_plain_byte = dtype.itemsize == 1 and not variable.is_enum  # all its values are in use
    if "_FillValue" in variable.attrs or is_plain_byte or dtype.kind != _meant_dtype(variable).kind:
        return ()
    value = _UNWRITTEN.get(dtype.str[1:])
    return () if value is None else (np.array(value, dtype).item(),)


def _valid_range(
    variable: Variable, scaling: tuple[float, float] | None
) -> tuple[float, float] | None:
    lows, highs = (_stored(variable, name) for name in ("valid_min", "valid_max"))
    if len(both := _stored(variable, "valid_range")) == 2:
        lows, highs = both[:1], both[1:]
    if not (lows or highs):
        return None
    low, high = [*lows, -math.inf][0], [*highs, math.inf][0]
    # The conventions give the range as it is stored, but some producers give it in real units.
    if scaling and variable.dtype.kind != "f" and isinstance([*lows, *highs][0], float):
        factor, offset = scaling
        low, high = sorted(np.rint((np.array([low, high]) - offset) / (factor or 1)).tolist())
    return (low, high) if low < high else None


def _kind(variable: Variable, is_packed: bool) -> str:
    words = " ".join([variable.name, *map(variable.text, ("standard_name", "long_name"))]).lower()
    units = variable.text("units").lower()
    is_angle = re.fullmatch(r"deg(rees?)?(_?t(rue)?)?|rad(ians?)?", units)
    if is_angle and re.search("direction|azimuth|heading|bearing|aspect", words):
        return "amounts" if re.search("spread|deviation|error", words) else "directions"
    # A float with flags is a measurement, a few of whose values are special.
    if is_packed or variable.dtype.kind == "f":
        return "amounts"
    if variable.is_enum or {"flag_values", "flag_masks", "flag_meanings"} & set(variable.attrs):
        return "flags"
    if units not in ("", "1", "-", "none"):
        return "amounts"
    return "codes" if _CODE_WORDS.search(words) else "integers"


def may_be_flags(kind: str, samples: Array) -> bool:
    """Tell whether a variable may hold classes that its attributes do not declare."""
    if kind != "integers":
        return kind == "codes"
    if len(np.unique(samples)) > min(_FEW_CODES, samples.size / _CELLS_PER_CODE):
        return False
    # A coarsely rounded amount has few values too, but it passes through those in between.
    steps = np.abs(np.diff(samples.astype(float)))
    return bool(3 * np.count_nonzero(steps > 1) > np.count_nonzero(steps))


def step_off(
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
