"""The table of methods, and the refusal of what a method cannot do."""

from __future__ import annotations

from collections.abc import Iterable

from .._inputs.options import Options, one_of
from .._inputs.problem import Problem
from .._messages import Argument, Message
from .cokriging.method import COKRIGING
from .exemplar.method import Exemplar
from .meshfree.method import MESHFREE
from .method import Method
from .nearest import NEAREST
from .paper.method import PAPER_METHODS
from .similar_patches.method import NONLOCAL
from .steered_method import STEERED

AUTO = "auto"
METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        STEERED,
        *PAPER_METHODS.values(),
        NEAREST,
        Exemplar(),
        COKRIGING,
        MESHFREE,
        NONLOCAL,
    )
}

_NO_ORDER = ("takes no order; leave that out, or use ",)
# What a method may accept, and what is said of one that does not.
_LACKS: dict[str, tuple[str | Argument, ...]] = {
    "order=0": _NO_ORDER,
    "order": _NO_ORDER,  # 1, "mixed" or a map
    "guide": ("cannot follow a guide; use the default, ",),
    "guide_scale": ("finds its guide's scale itself; drop ", Argument("guide_scale"), ", or use "),
    "return_std": ("has no estimate of its error; for ", Argument("return_std"), ", use "),
    "coordinates": ("needs even steps; pass one number as ", Argument("spacing"), ", or use "),
    "places": (
        "needs a lattice, and these cells have places of their own; to take them in their order, "
        "pass one number as ",
        Argument("spacing"),
        ", or use ",
    ),
    "chunks": (
        "cannot fill a frame in chunks, because a pixel may depend on any other; call .compute() "
        "first, pass axes with each frame in one chunk, or use ",
    ),
}
_NUMBERS = {1: "one", 2: "two", 3: "three"}


def method_names() -> list[str]:
    return [AUTO, *METHODS]


def method_named(name: object) -> Method | None:
    """Return the method of this name, or None if the choice is left to us."""
    return METHODS.get(one_of("method", name, method_names()))


def _mention(method: Method) -> Argument:
    return Argument("method", repr(method.name))


def _refusal(parts: Iterable[str | Argument], able: Iterable[Method]) -> ValueError:
    """Return an error that ends with the first two methods that would do."""
    first, *others = map(_mention, able)
    return ValueError(Message(*parts, first, *((" or ", others[0]) if others else ())))


def refusal_for_lack_of(method: Method, feature: str) -> ValueError:
    able = (other for other in METHODS.values() if feature in other.accepts)
    return _refusal((_mention(method), " ", *_LACKS[feature]), able)


def require(method: Method, feature: str) -> None:
    """Refuse a method that does not accept this feature."""
    if feature not in method.accepts:
        raise refusal_for_lack_of(method, feature)


def check_accepted(method: Method, problem: Problem, options: Options, ndim: int) -> None:
    """Refuse a call with this many spatial axes, if it asks for something that its method lacks."""
    if ndim not in method.ndims:
        needed = " or ".join(_NUMBERS[number] for number in method.ndims)
        complaint = (
            f" needs {needed} spatial axes, got {ndim}; name the axis of a colour image's "
            "channels, fill a stack plane by plane, or use "
        )
        able = (other for other in METHODS.values() if ndim in other.ndims)
        raise _refusal((_mention(method), complaint), able)
    if (count := options.min_neighbors) > method.most_neighbors:
        parts = (
            Argument("min_neighbors"), f" is {count}, but ", _mention(method),
            f" takes at most {method.most_neighbors}; lower it, or use ",
        )  # fmt: skip
        raise _refusal(parts, (m for m in METHODS.values() if count <= m.most_neighbors))
    if options.order == 0:
        require(method, "order=0")
    if options.order == 1 or {"order", "reference"} & set(problem.extras):
        require(method, "order")
    if problem.grid.places is not None:
        require(method, "places")
    elif not problem.grid.is_lattice:
        require(method, "coordinates")
    if "guide" in problem.extras:
        require(method, "guide")
        if options.guide_scale is not None:
            require(method, "guide_scale")
    elif options.guide_scale is not None:
        raise ValueError("guide_scale is used only with a guide; pass one, or drop guide_scale")
