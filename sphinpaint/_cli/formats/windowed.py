"""What GeoTIFF, ASCII grids and NetCDF have in common: they can be used a window at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from ..._types import Window
from .picture import Picture

Put = Callable[[Picture, Window], None]  # writes one window of an output


class Windowed(Protocol):
    """An open file, or one variable of it."""

    template: Picture  # describes all of it, and holds no pixels of its own
    block_shape: tuple[int, int]  # the rows and columns that are stored together

    def read(self, window: Window) -> Picture: ...


class InMemory:
    """A picture that has been read whole, and so is its own only window."""

    def __init__(self, picture: Picture) -> None:
        self.template, self.block_shape = picture, (1, 1)

    def read(self, window: Window) -> Picture:
        return self.template
