"""The public interface, one fact a line. At a release, add its output to the pinned lines:

python tests/interface.py >> tests/data/released_interface.txt
"""

import argparse
import inspect
from pathlib import Path

import xarray as xr

import sphinpaint
from sphinpaint._cli.arguments import build_parser
from sphinpaint.xarray import SphAccessor

PINNED = Path(__file__).parent / "data/released_interface.txt"


def parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind not in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD):
            yield f"{name}: argument {place} is {parameter.name}"
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield f"{name}: takes {parameter.name}{default}"
    required = [
        p.name for p in inspect.signature(function).parameters.values() if p.default is p.empty
    ]
    yield f"{name}: needs only {required}"


def library():
    instances = {
        "SparseImage": sphinpaint.SparseImage(
            [[0]], [1], kernel="lucy", method="isotropic", order=0
        ),
        "Voronoi": sphinpaint.voronoi([0]),
    }
    for name in sphinpaint.__all__:
        yield from parameters(name, getattr(sphinpaint, name))
    for name, instance in instances.items():
        for member in dir(instance):
            if not member.startswith("_"):
                yield f"{name}: has {member}"
                if inspect.ismethod(method := getattr(instance, member)):
                    yield from parameters(f"{name}.{member}", method)


def accessor():
    for holder in xr.DataArray([0]), xr.Dataset():
        yield f"{type(holder).__name__}.sph: is {type(holder.sph).__name__}"
    yield from parameters("SphAccessor", SphAccessor)
    yield from parameters("SphAccessor.inpaint", xr.Dataset().sph.inpaint)


def commands(name, parser):
    yield f"{name}: needs only {[action.dest for action in parser._actions if action.required]}"
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, subparser in action.choices.items():
                yield from commands(f"{name} {command}", subparser)
            continue
        for flag in action.option_strings or [action.dest]:
            yield f"{name} {flag}: nargs {action.nargs}, default {action.default}"
            yield from (f"{name} {flag}: accepts {choice}" for choice in action.choices or ())


def describe():
    return [*library(), *accessor(), *commands("sphinpaint", build_parser())]


if __name__ == "__main__":
    pinned = PINNED.read_text("utf-8").splitlines()
    print(*(line for line in describe() if line not in pinned), sep="\n")
