"""The compiled code, and the choice between its builds."""

from __future__ import annotations

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

if find_spec(f"{__name__}.machine") is None:
    raise ImportError(
        "sphinpaint was imported from its source folder, which holds no compiled code. "
        "Run Python from another folder, or install with "
        "`pip install --no-build-isolation --editable .`"
    )

from . import machine

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

    from .distance import Distance
    from .engine import Engine
    from .optimiser import Optimiser

__all__ = ["instruction_sets", "load_distance", "load_engine", "load_optimiser", "machine"]


@cache
def instruction_sets() -> tuple[str, ...]:
    """Those that were built and that this processor runs, widest last."""
    return tuple(
        name
        for name in machine.instruction_sets()
        if find_spec(f"{__name__}.engine_2d_float32_{name}")
    )


def _load(source: str, ndim: int, dtype: DTypeLike) -> Any:
    available = instruction_sets()
    chosen = os.environ.get("SPHINPAINT_SIMD") or available[-1]
    if chosen not in available:
        raise ValueError(f"SPHINPAINT_SIMD is {chosen!r}; here it can be one of {available}")
    return import_module(f"{__name__}.{source}_{ndim}d_{np.dtype(dtype).name}_{chosen}")


def load_distance() -> Distance:
    return _load("distance", 3, np.float32)


def load_engine(shape: tuple[int, ...], dtype: DTypeLike) -> Engine:
    """The build for a (z, y, x) grid. A signal is an image of one row."""
    return _load("engine", 3 if shape[0] > 1 else 2, dtype)


def load_optimiser(dtype: DTypeLike) -> Optimiser:
    return _load("optimiser", 2, dtype)
