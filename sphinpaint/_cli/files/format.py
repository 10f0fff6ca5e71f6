"""What every format offers: it lists its variables, reads a window, and writes one into a draft."""

from __future__ import annotations

import logging
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from ..._conventions.variable import Variable
from ..._inputs.windowed import Windowed, shape_of
from ..._messages import Message
from ..._storage.container import MAX_SIZE
from ..._types import Array, Shape, Window
from . import conversions
from .layer import COLOUR_SPACES, Layer

Write: TypeAlias = Callable[[Layer, Window, Array], None]  # a window of one of a draft's layers
Parts: TypeAlias = dict[str, object]  # by name, with the contents that must stay, or None


class Choice(NamedTuple):
    """The flags that say what to take from a file."""

    max_size: int = MAX_SIZE
    variables: list[str] | None = None
    along: list[str] | None = None
    channel_axis: int | str = "auto"
    takes_all: bool = False  # also the layers that would not be filled


class Format(ABC):
    """An open file. A subclass is a format, and needs an entry in table.py."""

    name: ClassVar[str]
    signature: ClassVar[bytes]  # a pattern for its first bytes
    suffixes: ClassVar[tuple[str, ...]]  # of an output
    choices: ClassVar[frozenset[str]] = frozenset()  # "variables" or "channel_axis", if it has them
    by_windows: ClassVar[bool] = True  # if not, `draft` gets each layer in one piece
    is_lossless: ClassVar[bool] = True
    takes_sidecars: ClassVar[bool] = True  # whether other programs would read files beside it

    def __init__(self, path: Path, choice: Choice) -> None:
        self.path, self.choice, self.handles = path, choice, ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.handles.close()

    @classmethod
    def recognises(cls, path: Path, start: bytes) -> bool:
        return bool(re.match(cls.signature, start, re.DOTALL))

    @abstractmethod
    def list_layers(self) -> list[Layer]:
        """List the chosen variables. Their values may be `windowed`, and so not read yet."""

    @abstractmethod
    def read(self, name: str, window: Window) -> Array:
        """Read a window of the layer with this path. It is masked if the file has a mask."""

    @classmethod
    @abstractmethod
    def draft(
        cls, path: Path, layers: list[Layer], source: Format | None
    ) -> AbstractContextManager[Write]:
        """Create a file for `converted` layers, and yield the function that writes into it."""

    def copy(self, path: Path, layers: list[Layer]) -> AbstractContextManager[Write]:
        """Start a draft that is this file with other values in some layers."""
        return self.draft(path, layers, self)

    @classmethod
    @abstractmethod
    def converted(cls, layer: Layer, source: Format | None) -> list[Layer]:
        """Give a layer the form in which this format holds it, or raise `CannotHold`."""

    @classmethod
    def suits(cls, layer: Layer) -> bool:
        """Tell whether this format is the one for a layer, if another has the same suffix."""
        return True

    @classmethod
    def comparable(cls, layer: Layer, values: Array, dtype: np.dtype[Any]) -> Array:
        """Return what must be the same in values of this dtype, and in those that are read back."""
        return values

    def parts(self) -> Parts:
        """List what the file holds besides its layers, to be compared with its copy's."""
        return {}

    def extras(self) -> list[str]:
        """Name what the file holds besides its layers, which another format drops."""
        return list(self.parts())

    def variable(self, name: str) -> Variable | None:
        """Find any variable of numbers by its name, if the format has names."""
        return None

    @cached_property
    def layers(self) -> list[Layer]:
        with reporting(self.path):
            return self.list_layers()

    def windowed(self, name: str, shape: Shape, dtype: DTypeLike, blocks: Shape) -> Windowed:
        """Return the values of a layer as an array that calls `read` when they are needed."""
        return Windowed(shape, dtype, partial(self._read_or_say_why, name), blocks)

    def _read_or_say_why(self, name: str, window: Window) -> Array:
        with reporting(self.path):
            check_size(shape_of(window), self.choice.max_size)
            return self.read(name, window)


class WholeFormat(Format):
    """A format whose library reads and writes one layer, in one piece."""

    by_windows = False

    @abstractmethod
    def decode(self) -> Layer: ...

    @classmethod
    @abstractmethod
    def encode(cls, path: Path, layer: Layer, source: Format | None) -> None: ...

    def list_layers(self) -> list[Layer]:
        return [self.decode()]

    def read(self, name: str, window: Window) -> Array:
        return self.layers[0].values[window]

    @classmethod
    @contextmanager
    def draft(cls, path: Path, layers: list[Layer], source: Format | None) -> Iterator[Write]:
        yield lambda layer, *_: cls.encode(path, layer, source)


class PictureFormat(WholeFormat):
    """A format that holds one plain picture."""

    channel_counts: ClassVar[dict[str, tuple[int, ...]]]  # by dtype
    keeps: ClassVar[tuple[str, ...]] = ()  # any of "colour table", "bit depth", "CMYK colours"
    longest_side: ClassVar[int] = 2**31

    @classmethod
    def converted(cls, layer: Layer, source: Format | None) -> list[Layer]:
        if not isinstance(source, cls):
            layer = conversions.as_picture(layer)
            if layer.colours.palette is not None and not cls.holds_palette(layer):
                layer = conversions.with_colours(layer)
            if "bit depth" not in cls.keeps:
                layer = conversions.stretched_to_8_bits(layer)
        cls._check_holds(layer)
        return [layer]

    @classmethod
    def holds_palette(cls, layer: Layer) -> bool:
        is_plain = layer.dtype == np.uint8 and not layer.colours.has_alpha
        return is_plain and "colour table" in cls.keeps

    @classmethod
    def _check_holds(cls, layer: Layer) -> None:
        if layer.frame_dims or not layer.values.size:
            raise CannotHold(f"an array of shape {layer.shape}")
        if max(layer.map_shape) > cls.longest_side:
            raise CannotHold(f"a side longer than {cls.longest_side} pixels")
        if layer.dtype.name not in cls.channel_counts:
            raise CannotHold(f"{layer.dtype.name} values")
        count = layer.band_count
        if space := COLOUR_SPACES.get(layer.colours.space):
            if space not in cls.keeps or count != 4:
                raise CannotHold(space)
        elif count not in cls.channel_counts[layer.dtype.name]:
            raise CannotHold("1 channel" if count == 1 else f"{count} channels")


class CannotHold(ValueError):
    """Names the part of a layer that a format cannot hold."""


class NotRead(ValueError):
    """Names the file and the cause."""


@contextmanager
def reporting(path: Path) -> Iterator[None]:
    """Turn a reader's failure into one that names the file, and passes its message on."""
    try:
        yield
    except (MemoryError, FileNotFoundError, IsADirectoryError, PermissionError, NotRead):
        raise
    except ModuleNotFoundError:  # the command names the extra that has it
        raise
    except EOFError as error:
        raise NotRead(f"cannot read {path}: it is truncated or damaged ({error})") from None
    except Exception as error:  # the decoders raise all sorts on a damaged file
        raise NotRead(Message(f"cannot read {path}: ", *said_by(error))) from None


def said_by(error: BaseException) -> tuple[Any, ...]:
    """Return the parts of an error's message. rasterio keeps GDAL's own as the cause."""
    if error.args and isinstance(error.args[0], Message):
        return error.args[0].parts
    error = error.__cause__ or error
    return (getattr(error, "strerror", None) or str(error) or type(error).__name__,)


def ignore_logged(logger: str, words: str) -> None:
    """Drop one message of a library, which does not apply to the way we use that."""
    logging.getLogger(logger).addFilter(lambda record: words not in record.getMessage())


def check_size(shape: Shape, max_size: int) -> None:
    if math.prod(shape) > max_size:
        raise ValueError(
            f"it is too large: shape {shape} exceeds the limit of {max_size} values; "
            "raise that with --max-size, or fill it in chunks with --max-distance"
        )


def check_numbers(layer: Layer, least_axes: int = 2) -> None:
    """Refuse a layer that is empty, has too few axes, or has numbers of over 64 bits."""
    if not layer.values.size or len(layer.dims) < least_axes:
        raise CannotHold(f"an array of shape {layer.shape}")
    if layer.dtype.itemsize > 8:
        raise CannotHold(f"{layer.dtype.name} values")
