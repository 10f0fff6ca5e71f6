"""Whether a variable holds amounts, which may be blended, or classes or directions."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np

from .._types import Array
from .attributes import scaling_of, stored_numbers, valid_range
from .variable import Variable

_CODE_WORDS = re.compile(
    r"(?<![a-z])(code|class(e|ification)?|categor(y|ie)|flag|mask|type|id|label|zone|cover|landuse"
    r"|landcover|lulc)s?(?![a-z])"
)
_DIRECTION_WORDS = re.compile(
    r"direction|azimuth|heading|bearing|aspect|(?<![a-z])(\w{0,4}dir|m?wd|mdww|mdts|vmdr|cog)(?![a-z])"
)
_NO_UNIT = re.compile(
    r"|1|-|none|n/?a|unitless|dimensionless|no ?units?|(id|class|code|flag|categor)\w*"
)
_FEW_VALUES, _FEWEST_PAIRS, _AT_A_GLANCE = 64, 30, 512
_EQUAL_NEIGHBOURS, _BEYOND_CHANCE = 0.8, 0.65
_LEVELS_OF_AN_AMOUNT, _SINGLE_STEPS = 5, 2 / 3


class Kind(NamedTuple):
    """What the labels say of a variable's values."""

    # "amounts", "classes" or "directions"; or "unknown", if only the values can show classes.
    name: str = "amounts"
    turn: float = 0  # of directions, in their unit
    is_named_as_codes: bool = False
    legend: tuple[float, ...] = ()  # the only values that classes would have


def _words(variable: Variable) -> str:
    return " ".join([variable.name, *map(variable.text, ("standard_name", "long_name"))]).lower()


def turn_of_direction(variable: Variable) -> float:
    """Return a whole turn in the variable's unit, if it is an angle named as a direction."""
    words, units = _words(variable), variable.text("units").lower()
    if not _DIRECTION_WORDS.search(words) or re.search("spread|deviation|error|uncert", words):
        return 0
    if re.fullmatch(r"(arc_?)?(deg(rees?)?|°)([ _]?\(?(t|true|n|north|from north)\)?)?", units):
        return 360
    if not units and variable.text("standard_name").endswith("_direction"):
        return 360
    return 2 * math.pi if re.fullmatch(r"rad(ians?)?", units) else 0


def has_unit(variable: Variable) -> bool:
    return not _NO_UNIT.fullmatch(variable.text("units").lower())


def flags_in_measurement(variable: Variable) -> tuple[float, ...]:
    """List the flags of a variable that may be a measurement, such as land in a map of ice."""
    flags, limits = tuple(stored_numbers(variable, "flag_values")), valid_range(variable)
    are_beyond_range = limits and not any(limits[0] <= flag <= limits[1] for flag in flags)
    is_measured = variable.dtype.kind == "f" or scaling_of(variable) or has_unit(variable)
    return flags if is_measured or are_beyond_range else ()


def declares_classes(variable: Variable) -> bool:
    """Tell whether a variable has a legend, or is an enum, or integers that are all flags."""
    if variable.colours.palette is not None:
        return variable.colours.indices == "classes"
    if variable.dtype.kind == "f" or scaling_of(variable) or flags_in_measurement(variable):
        return False
    return variable.is_enum or bool(
        {"flag_values", "flag_masks", "flag_meanings"} & {*variable.attrs}
    )


def kind_of(variable: Variable) -> Kind:
    """Find what the labels say of a variable, as it is stored."""
    if not (variable.attrs or variable.path or variable.encoding or variable.colours.go_together):
        return Kind("unknown")
    if turn := turn_of_direction(variable):
        return Kind("directions", turn / abs((scaling_of(variable) or (1,))[0]))
    if declares_classes(variable):
        return Kind("classes")
    if scaling_of(variable) or variable.colours.palette is not None:
        return Kind()
    if legend := flags_in_measurement(variable):
        return Kind("unknown", legend=legend)
    if has_unit(variable):
        return Kind()
    is_named = _CODE_WORDS.search(_words(variable)) or "flag_masks" in variable.attrs
    return Kind("unknown", is_named_as_codes=bool(is_named))


def are_plainly_amounts(samples: Array, kind: Kind) -> bool:
    """Tell whether the labels, or a few hundred of some samples, rule out classes."""
    if kind.name != "unknown" or kind.legend or kind.is_named_as_codes:
        return kind.name != "unknown"
    some = np.sort(samples[:: len(samples) // _AT_A_GLANCE + 1])
    return bool(np.count_nonzero(some[1:] != some[:-1]) >= _FEW_VALUES)


def look_like_classes(patches: Array, kind: Kind) -> bool:
    """Tell whether patches of one channel, by (patch, z, y, x) and NaN in the gaps, hold classes.

    Classes are a few whole numbers, and most neighbours are equal. That holds too for an amount
    that is rounded coarsely, but such a one passes through the values in between.
    """
    known = patches[np.isfinite(patches)]
    if are_plainly_amounts(known, kind) or (known != np.rint(known)).any():
        return False
    values, counts = np.unique(known, return_counts=True)
    if kind.legend:
        return bool(values.size and np.isin(values, kind.legend).all())
    if values.size < 2 or (values.size > _FEW_VALUES and not kind.is_named_as_codes):
        return False
    if kind.is_named_as_codes and values.size < _LEVELS_OF_AN_AMOUNT:
        return True
    ones, others = _neighbours(patches)
    if ones.size < _FEWEST_PAIRS:  # samples that seldom touch are compared with the next
        ones, others = known[:-1], known[1:]
    if ones.size < _FEWEST_PAIRS:
        return False
    differs = ones != others
    equal = 1 - np.count_nonzero(differs) / ones.size
    by_chance = np.sum((counts / known.size) ** 2)
    if equal < _EQUAL_NEIGHBOURS or equal - by_chance < _BEYOND_CHANCE * (1 - by_chance):
        return False
    steps = np.abs(values.searchsorted(ones[differs]) - values.searchsorted(others[differs]))
    return kind.is_named_as_codes or not _is_rounded_amount(values, steps)


def _neighbours(patches: Array) -> tuple[Array, Array]:
    """List the pairs of samples that lie side by side in their patch."""
    lines = [patches.swapaxes(0, axis) for axis in (1, 2, 3)]
    ones = np.concatenate([each[:-1] for each in lines], axis=None)
    others = np.concatenate([each[1:] for each in lines], axis=None)
    are_known = np.isfinite(ones) & np.isfinite(others)
    return ones[are_known], others[are_known]


def _is_rounded_amount(values: Array, steps: Array) -> bool:
    """Tell whether evenly spaced values mostly lie beside the next higher and lower ones."""
    spacings = np.diff(values)
    is_even = np.mean(spacings == spacings.min()) > 1 / 2
    is_gradual = not steps.size or np.mean(steps == 1) >= _SINGLE_STEPS
    return bool(values.size >= _LEVELS_OF_AN_AMOUNT and is_even and is_gradual)
