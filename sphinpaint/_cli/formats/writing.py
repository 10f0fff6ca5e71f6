"""Writing an output: a draft, which is read back and only then replaces the old file."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr
from pathlib import Path

from ..._atomic import replacing
from ..._types import Window
from . import checking, sidecars
from .catalogue import Format, check_output, converted, dropped
from .conversions import widened, with_one_nodata
from .picture import Picture
from .raster.ascii_grid import copying_ascii_grid
from .raster.writing import creating, description_of, is_upside_down
from .reading import NotRead
from .tiff.tags import lost_tags
from .windowed import Put


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """Yield where to write. A library's failure there becomes an error that names the output."""
    with replacing(path, sidecars.stale_sidecars(path)) as draft, _without_native_messages():
        try:
            yield draft
        except (NotRead, MemoryError, TypeError, ValueError):
            raise
        except Exception as error:  # GDAL and HDF5 raise all sorts
            if isinstance(error, OSError) and (error.errno or 0) > 0:
                raise
            _raise_if_out_of_space(draft.parent)
            raise OSError(f"cannot write {path}: {error}; nothing was replaced") from None
        sidecars.check_shared_projection(path, draft)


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
        warnings.warn(f"{path} has no {listed}; that was dropped", stacklevel=1)


def _sidecars_for(kind: Format, picture: Picture) -> dict[str, bytes]:
    found = picture.sidecars
    if kind.family == ".npy":
        return {}
    if kind.driver in ("AAIGrid", "netCDF"):  # these hold the transform themselves
        found = {name: contents for name, contents in found.items() if name != "world"}
    has_use_for_projection = "world" in found or kind.driver == "AAIGrid"
    return {k: v for k, v in found.items() if k != "projection" or has_use_for_projection}


def _lost_tags(draft: Path, kind: Format, picture: Picture) -> list[str]:
    is_tiff = picture.family == "TIFF" or getattr(picture.native, "driver", "") == "GTiff"
    return (
        lost_tags(picture.source, draft)
        if picture.source and is_tiff and kind.name == "TIFF"
        else []
    )


@contextmanager
def writing_windows(
    path: Path, kind: Format, template: Picture, inputs: ExitStack | None = None
) -> Iterator[Put]:
    """Yield a function that writes one window of the raster that `template` describes.

    `inputs` is closed before the output is replaced, since Windows replaces no open file.
    """
    assert kind.driver is not None
    driver, template = kind.driver, widened(template)
    written: list[tuple[Window, bytes]] = []
    losses: list[str] = []
    height, must_flip = template.spatial[-2], is_upside_down(driver, template)

    def put(part: Picture, window: Window) -> None:
        part = widened(with_one_nodata(part))
        losses.extend(dropped(kind, part))
        if must_flip:
            part = part.cropped((slice(None, None, -1), slice(None)))
            window = slice(height - window[0].stop, height - window[0].start), window[1]
        write(part, window)
        written.append((window, checking.window_digest(driver, part)))

    with drafting(path) as draft:
        is_copy = driver == description_of(template).driver == "AAIGrid"
        with (
            copying_ascii_grid(template.source, draft)
            if is_copy and template.source
            else creating(driver, draft, template)
        ) as write:
            yield put
        if inputs:
            inputs.close()
        sidecars.write_sidecars(draft, _sidecars_for(kind, template))
        checking.check_raster(draft, driver, template, written)
        losses += _lost_tags(draft, kind, template)
    say_dropped(path, losses)


def write_picture(path: Path, picture: Picture) -> None:
    kind = check_output(path, picture)
    picture = converted(kind, picture)
    if kind.write is None:
        with writing_windows(path, kind, picture) as put:
            put(picture, picture.whole)
        return
    with drafting(path) as draft:
        kind.write(draft, picture)
        sidecars.write_sidecars(draft, _sidecars_for(kind, picture))
        checking.check_picture(draft, kind, picture)
        losses = dropped(kind, picture) + _lost_tags(draft, kind, picture)
    say_dropped(path, losses)
