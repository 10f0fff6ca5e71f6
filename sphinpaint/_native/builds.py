"""The choice between the builds of an extension."""

from __future__ import annotations

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

if find_spec(f"{__package__}.machine") is None:
    raise ImportError(
        "sphinpaint was imported from its source folder, which holds no compiled code. "
        "Run Python from another folder, or install with "
        "`pip install --no-build-isolation --editable .`"
    )

from . import machine
from . import team as team
from . import words as words


@cache
def instruction_sets() -> tuple[str, ...]:
    """List the instruction sets that were built and that this processor runs, widest last."""
    return tuple(machine.instruction_sets())


@cache
def chosen_instruction_set() -> str:
    available = instruction_sets()
    chosen = os.environ.get("SPHINPAINT_SIMD") or available[-1]
    if chosen not in available:
        raise ValueError(
            f"SPHINPAINT_SIMD is {chosen!r}, but of the instruction sets that were built, this "
            f"processor runs only {available}; choose one of those, or unset it"
        )
    return chosen


def load_build(package: str, source: str, ndim: int, dtype: DTypeLike) -> Any:
    """Import the extension that was compiled from `source` for these axes and this dtype."""
    return _imported(package, source, ndim, np.dtype(dtype).char, chosen_instruction_set())


@cache
def _imported(package: str, source: str, ndim: int, dtype: str, instructions: str) -> Any:
    return import_module(f"{package}.{source}_{ndim}d_{np.dtype(dtype).name}_{instructions}")


def built_axes(shape: tuple[int, ...]) -> int:
    """Return the axes of the builds that serve a (z, y, x) grid. A signal counts as one row."""
    return 3 if shape[0] > 1 else 2
