"""Writing an output: a draft, which is read back and only then replaces the old file."""

from __future__ import annotations

import errno
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from .._atomic import Replacement, check_not_protected
from .._inputs.windowed import Windowed
from .._types import Array, Window
from .checking import Written
from .files import sidecars
from .files.format import CannotHold, Choice, Format, NotRead, said_by
from .files.layer import Layer, features
from .files.table import format_for, only_layer, opened
from .storing import Sink, store

_READING_BACK = Choice(max_size=sys.maxsize // 16, takes_all=True)
_PLACES = ("coordinates", "header")  # the extras that derived layers should keep too


class NotWritten(OSError):
    """Names the output and the cause."""


class Output:
    """One file of a run. Making one refuses, before any long work, what its format cannot hold.

    Its layers are those of `source` with other values, unless they are only `derived` from those.
    """

    def __init__(
        self, path: Path, layers: list[Layer], source: Format | None = None, derived: bool = False
    ) -> None:
        check_writable(path)
        self.path, self.source, self.is_derived = path, source, derived
        self.kind = format_for(path, layers[0], source)
        self.is_copy = isinstance(source, self.kind) and not derived
        self.is_in_place = source is not None and is_same_file(source.path, path)
        if source is not None and not isinstance(source, self.kind):
            only_layer(source, layers)
        self.losses: list[str] = []
        self._written: dict[str, Written] = {}
        for layer in layers:
            for part in self._converted(replace(layer, values=Windowed.of(layer.values))):
                self._written[part.path] = Written(self.kind, part)

    def _converted(self, layer: Layer) -> list[Layer]:
        with self._blaming():
            return self.kind.converted(layer, self.source)

    @contextmanager
    def drafting(self, files: Replacement) -> Iterator[None]:
        """Open the draft, for the time in which `sinks` are used."""
        self._draft = files.draft(self.path, sidecars.stale_sidecars(self.path))
        layers = [written.meant for written in self._written.values()]
        if self.source and self.is_copy:
            drafting = self.source.copy(self._draft, layers)
        else:
            drafting = self.kind.draft(self._draft, layers, self.source)
        with self._blaming(), drafting as self._write:
            yield

    def sinks(self, layer: Layer) -> list[Sink]:
        """Return what writes the values of one of the layers into the draft."""
        return [Sink(part.values, partial(self._take, part)) for part in self._converted(layer)]

    def _take(self, layer: Layer, window: Window, values: Array) -> None:
        with self._blaming():
            self._write(layer, window, values)
        self._written[layer.path].add(window, values)

    def finish(self, files: Replacement, is_changed: bool = True) -> None:
        """Check the closed draft. If no value has changed, the source's bytes take its place."""
        if self.is_in_place and not is_changed:
            files.discard(self.path)
            return
        source, layer = self.source, next(iter(self._written.values())).meant
        with self._blaming():
            if (
                source
                and self.is_copy
                and not is_changed
                and source.path.suffix.lower() in source.suffixes
            ):
                sidecars.copy_with_mask_and_overviews(source.path, self._draft)
                self._write_sidecars(source.layers[0])
            else:
                self._write_sidecars(layer)
                self.losses = self._read_back()
        if source and not self.is_derived:
            self.losses += sidecars.lost_companions(source.path, self.is_in_place)
        self._refuse_losses_in_place()
        sidecars.check_companions(self.path, self._draft)

    def _write_sidecars(self, layer: Layer) -> None:
        if self.kind.takes_sidecars:
            sidecars.write_sidecars(self._draft, layer.sidecars)

    def _read_back(self) -> list[str]:
        """Compare the draft with what was written, and name what it lacks beside its source."""
        try:
            with opened(self._draft, _READING_BACK, self.kind) as draft:
                by_path = {layer.path: layer for layer in draft.layers}
                found = draft.layers
                if set(self._written) <= set(by_path):
                    found = [by_path[path] for path in self._written]
                for written, layer in zip(self._written.values(), found, strict=True):
                    written.check(layer)
                kept = {name for layer in found for name in features(layer)}
                return [name for name in self._features() if name not in kept] + self._lost_parts(
                    draft
                )
        except NotRead as error:
            cause = str(error).removeprefix(f"cannot read {self._draft}: ")
            raise OSError(f"the new file did not read back: {cause}") from None

    def _features(self) -> list[str]:
        meant = [written.meant for written in self._written.values()]
        layers = self.source.layers[:1] + meant if self.source and self.is_copy else meant
        return [name for layer in layers for name in features(layer)]

    def _lost_parts(self, draft: Format) -> list[str]:
        if self.source is None:
            return []
        if self.is_derived:
            is_own = isinstance(self.source, self.kind)
            return [] if is_own else [name for name in self.source.extras() if name in _PLACES]
        if not self.is_copy:
            return self.source.extras()
        old, new = self.source.parts(), draft.parts()
        changed = [f"unchanged {name}" for name in old if name in new and old[name] != new[name]]
        return [name for name in old if name not in new] + changed

    def _refuse_losses_in_place(self) -> None:
        if not self.is_in_place:
            return
        if not self.kind.is_lossless:
            problem = f"{self.kind.name} is compressed anew, which would change its known pixels"
        elif self.losses:
            problem = f"the new file would have no {_listed(self.losses)}"
        else:
            return
        raise ValueError(f"cannot replace {self.path}: {problem}; name another output")

    @contextmanager
    def _blaming(self) -> Iterator[None]:
        """Turn a library's failure into an error that names the output."""
        try:
            yield
        except CannotHold as error:
            problem = f"{self.kind.name} cannot hold {error}"
            remedy = " or ".join(
                suffix for suffix in (".tif", ".npy") if suffix not in self.kind.suffixes
            )
            raise ValueError(f"cannot write {self.path}: {problem}; use {remedy}") from None
        except (NotWritten, MemoryError, ModuleNotFoundError, TypeError, ValueError):
            raise
        except Exception as error:  # GDAL and HDF5 raise all sorts
            if isinstance(error, OSError) and (error.errno or 0) > 0:
                raise NotWritten(error.errno, error.strerror, str(self.path)) from None
            cause = "".join(map(str, said_by(error)))
            raise NotWritten(f"cannot write {self.path}: {cause}; nothing was replaced") from None


def _listed(names: list[str]) -> str:
    return " or ".join(dict.fromkeys(names))


def say_dropped(path: Path, names: list[str]) -> None:
    if names:
        warnings.warn(f"{path} has no {_listed(names)}, unlike the input", stacklevel=1)


def write_layer(path: Path, layer: Layer) -> None:
    """Write a layer that comes from no file."""
    output = Output(path, [layer])
    with Replacement() as files:
        with output.drafting(files):
            store(output.sinks(layer), f"writing {path}")
        output.finish(files)


def check_writable(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder; name the file to write", str(path))
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", str(path))
    check_not_protected(path)
    if not os.access(folder, os.W_OK):
        raise PermissionError(errno.EACCES, "its folder is not writable", str(path))


def is_same_file(one: Path | None, other: Path | None) -> bool:
    if one is None or other is None:
        return False
    if one.exists() and other.exists():
        return one.samefile(other)
    return len({os.path.normcase(os.path.realpath(path)) for path in (one, other)}) == 1
