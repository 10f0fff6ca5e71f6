"""Writing an output: a draft, which is read back and only then replaces the old file."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, redirect_stderr
from functools import partial
from pathlib import Path
from typing import Any

from ..._atomic import Replacement
from ..._types import Window
from . import checking, sidecars
from .catalogue import Format, check_output, check_writable, converted
from .conversions import widened, with_one_nodata
from .inventory import dropped, features
from .netcdf.grid import NetcdfGrid, open_netcdf
from .netcdf.writing import creating_twin, opening_copy, structure
from .picture import Picture, expect, warn
from .raster.ascii_grid import copying_ascii_grid
from .raster.writing import creating, description_of, is_upside_down
from .reading import NotRead
from .windowed import Put

# Writes a draft, through the function that it yields. It then reads the draft back, and adds to the
# list what was dropped.
Writer = Callable[[Path, list[str]], AbstractContextManager[Put]]


class NotWritten(OSError):
    """Names the output and the cause."""


class Outputs(Replacement):
    """The files of one run, none of which is replaced until all have been read back."""

    def __init__(self) -> None:
        super().__init__()
        self._losses: dict[Path, list[str]] = {}

    @contextmanager
    def writing(self, path: Path, writer: Writer) -> Iterator[Put]:
        check_writable(path)
        draft = self.draft(path, sidecars.stale_sidecars(path))
        losses = self._losses[path] = []
        with _without_native_messages(), _blaming(path, draft), writer(draft, losses) as put:
            yield _blaming(path, draft)(put)
        sidecars.check_companions(path, draft)

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        super().__exit__(kind)
        for path, names in self._losses.items() if kind is None else ():
            say_dropped(path, names)


@contextmanager
def _blaming(path: Path, draft: Path) -> Iterator[None]:
    """Turn a library's failure into an error that names the output."""
    try:
        yield
    except (NotRead, NotWritten, MemoryError, TypeError, ValueError):
        raise
    except Exception as error:  # GDAL and HDF5 raise all sorts
        try:
            if isinstance(error, OSError) and (error.errno or 0) > 0:
                raise
            _raise_if_out_of_space(draft.parent)
        except OSError as cause:
            raise NotWritten(cause.errno, cause.strerror, str(path)) from None
        raise NotWritten(f"cannot write {path}: {error}; nothing was replaced") from None


def _raise_if_out_of_space(folder: Path) -> None:
    """Bring out a full disk by one more write, since GDAL and HDF5 hide the system's reason."""
    largest = max(folder.iterdir(), key=lambda file: file.stat().st_size, default=folder / "probe")
    with largest.open("ab") as file:
        file.write(bytes(2**20))


@contextmanager
def _without_native_messages() -> Iterator[None]:
    """Silence the lines that libtiff prints for each failed write."""
    stream = sys.__stderr__
    if stream is None or stream is not sys.stderr:
        yield
        return
    stream.flush()
    with (
        open(os.dup(2), "w", 1, stream.encoding, stream.errors) as ours,
        open(os.devnull, "wb") as nowhere,
        redirect_stderr(ours),
    ):
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(ours.fileno(), 2)


def say_dropped(path: Path, names: list[str]) -> None:
    if names:
        listed = " or ".join(dict.fromkeys(names))
        warn(f"{path} has no {listed}; that was dropped")


def _sidecars_for(kind: Format, picture: Picture) -> dict[str, bytes]:
    found = picture.sidecars
    if kind.family == ".npy":
        return {}
    if kind.driver in ("AAIGrid", "netCDF"):  # these hold the transform themselves
        found = {name: contents for name, contents in found.items() if name != "world"}
    has_use_for_projection = "world" in found or kind.driver == "AAIGrid"
    return {k: v for k, v in found.items() if k != "projection" or has_use_for_projection}


@contextmanager
def writing_raster(
    kind: Format, template: Picture, draft: Path, losses: list[str]
) -> Iterator[Put]:
    """Write the raster that `template` describes, a window at a time."""
    assert kind.driver is not None
    driver, template = kind.driver, widened(template)
    written: list[tuple[Window, bytes]] = []
    meant: list[str] = []
    height, must_flip = template.spatial[-2], is_upside_down(driver, template)

    def put(part: Picture, window: Window) -> None:
        part = widened(with_one_nodata(part))
        meant.extend(features(part))
        if must_flip:
            part = part.cropped((slice(None, None, -1), slice(None)))
            window = slice(height - window[0].stop, height - window[0].start), window[1]
        write(part, window)
        written.append((window, checking.window_digest(driver, part)))

    is_copy = driver == description_of(template).driver == "AAIGrid"
    with (
        copying_ascii_grid(template.source, draft)
        if is_copy and template.source
        else creating(driver, draft, template)
    ) as write:
        yield put
    sidecars.write_sidecars(draft, _sidecars_for(kind, template))
    found = checking.check_raster(draft, driver, template, written)
    losses += dropped(meant, template, found, draft)


@contextmanager
def writing_whole(kind: Format, draft: Path, losses: list[str]) -> Iterator[Put]:
    """Write a picture that comes in one piece, converted as its format needs."""

    def put(picture: Picture, window: Window) -> None:
        picture = converted(kind, picture)
        if kind.write is None:
            with writing_raster(kind, picture, draft, losses) as write:
                write(picture, picture.whole)
            return
        kind.write(draft, picture)
        sidecars.write_sidecars(draft, _sidecars_for(kind, picture))
        found = checking.check_picture(draft, kind, picture)
        losses.extend(dropped(features(picture), picture, found, draft))

    yield put


@contextmanager
def writing_netcdf(
    grids: list[NetcdfGrid], is_twin: bool, draft: Path, _losses: list[str]
) -> Iterator[Put]:
    """Write parts of these grids into a copy of their file, or into a twin of it with floats."""
    source = grids[0].template.source
    written: list[tuple[Any, Window, Any, bytes]] = []
    assert source is not None

    def put(part: Picture, window: Window) -> None:
        grid: Any = part.storage
        grid.write(target[grid.name], part, window)
        written.append((grid, window, part.pixels.dtype, checking.digest(part.pixels)))

    with creating_twin(draft, grids) if is_twin else opening_copy(source, draft, grids) as target:
        yield put
    with checking.reading_back(), open_netcdf(draft) as found:
        for grid, window, dtype, meant in written:
            values = grid.values(found[grid.name], window).astype(dtype)
            expect("values", checking.digest(values) == meant)
        if not is_twin:
            expect("variables", list(structure(found)) == list(structure(grids[0].dataset)))
            sidecars.write_sidecars(draft, sidecars.read_sidecars(source))


def write_picture(path: Path, picture: Picture) -> None:
    writer = partial(writing_whole, check_output(path, picture))
    with Outputs() as outputs, outputs.writing(path, writer) as put:
        put(picture, picture.whole)
