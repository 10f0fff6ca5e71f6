"""Whether a variable holds amounts, which may be blended, or classes or directions."""

from __future__ import annotations

import re

from .attributes import scaling_of
from .variable import Variable

_CODE_WORDS = re.compile(
    r"(?<![a-z])(code|class(e|ification)?|categor(y|ie)|flag|mask|type|id|label|zone)s?(?![a-z])"
)
_FEW_CODES, _CELLS_PER_CODE = 32, 20


def _words(variable: Variable) -> str:
    return " ".join([variable.name, *map(variable.text, ("standard_name", "long_name"))]).lower()


def is_direction(variable: Variable) -> bool:
    """Tell whether a variable is an angle that is named as a direction."""
    words = _words(variable)
    is_angle = re.fullmatch(r"deg(rees?)?(_?t(rue)?)?|rad(ians?)?", variable.text("units").lower())
    is_named = re.search("direction|azimuth|heading|bearing|aspect", words)
    return bool(is_angle and is_named and not re.search("spread|deviation|error", words))


def is_whole_numbers(variable: Variable) -> bool:
    """Tell whether a file stores the variable as integers that are not packed."""
    return variable.dtype.kind != "f" and scaling_of(variable) is None


def declares_classes(variable: Variable) -> bool:
    """Tell whether a variable has a legend, or is integers with flags or an enum."""
    if variable.colours.palette is not None:
        return variable.colours.indices == "classes"
    has_flags = {"flag_values", "flag_masks", "flag_meanings"} & set(variable.attrs)
    return is_whole_numbers(variable) and bool(variable.is_enum or has_flags)


def kind_of(variable: Variable) -> str:
    """Return "directions", "classes" or "amounts", for a variable as it is stored."""
    if is_direction(variable):
        return "directions"
    return "classes" if declares_classes(variable) else "amounts"
