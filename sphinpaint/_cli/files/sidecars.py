"""The files beside an image in which GDAL and other programs keep more about it."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..._atomic import check_not_protected
from ..._types import Array, Shape
from .exif import as_stored

_STATISTICS = "STATISTICS_"
# These describe the old pixels. A mask is written inside the new file.
_DERIVED = (".ovr", ".msk", ".msk.ovr", ".aux")
# The kinds of file that take their projection from a .prj of their own name.
_PROJECTED = (".asc", ".shp", ".bil", ".bip", ".bsq", ".flt", ".sdat", ".csv")
_PLACED_BY_WORLD_FILE = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".jp2", ".webp")
_RPC_ENDINGS = {"RPB": ".rpb", "RPC": "_rpc.txt"}  # a satellite image's rational polynomials
# Companions that nothing here writes: the endings after an image's name, and after its stem.
_AFTER_NAME, _AFTER_STEM = (".aux", ".vat.dbf", ".xml", ".xmp"), (".imd", ".tab", ".clr")


def _rpc_files(image: Path) -> dict[str, list[Path]]:
    return {
        kind: [image.with_name(image.stem + ending) for ending in (end.upper(), end)]
        for kind, end in _RPC_ENDINGS.items()
    }


def _world_files(image: Path) -> list[Path]:
    suffix = image.suffix.lower() or ".tif"
    return [image.with_suffix(end) for end in (f"{suffix[:2]}{suffix[-1]}w", f"{suffix}w")]


def _appended(image: Path, suffix: str) -> Path:
    return image.with_name(image.name + suffix)


def _found(*paths: Path) -> Path | None:
    spellings = (p for path in paths for p in (path, path.with_suffix(path.suffix.upper())))
    return next((path for path in spellings if path.is_file()), None)


def is_statistic(tag: str) -> bool:
    return tag.startswith(_STATISTICS)


def has_mask_file(image: Path) -> bool:
    return _found(_appended(image, ".msk")) is not None


def _has_world_file(image: Path) -> bool:
    return "world" in read_sidecars(image)


def projection_file(image: Path) -> Path | None:
    return _found(image.with_suffix(".prj"))


def read_sidecars(image: Path) -> dict[str, bytes]:
    """Read an image's "world" file, "projection", RPCs, and "notes" without their statistics."""
    sidecars = {}
    if world := _found(*_world_files(image), image.with_suffix(".wld")):
        sidecars["world"] = world.read_bytes()
        if projection := projection_file(image):
            sidecars["projection"] = projection.read_bytes()
    if (notes := _found(_appended(image, ".aux.xml"))) and (kept := _without_statistics(notes)):
        sidecars["notes"] = kept
    for kind, paths in _rpc_files(image).items():
        if polynomials := _found(*paths):
            sidecars[kind] = polynomials.read_bytes()
    return sidecars


def _world_matrix(world: bytes) -> Array | None:
    """Return the matrix from the column and row of a pixel's centre to the map."""
    try:
        numbers = np.array(world.replace(b",", b".").split()[:6], float)
        return np.vstack([numbers.reshape(3, 2).T, [0, 0, 1]])
    except ValueError:  # GDAL ignores it too
        return None


def _shift(pixels: float) -> Array:
    return np.array([[1, 0, pixels], [0, 1, pixels], [0, 0, 1]])


def _world_transform(sidecars: Mapping[str, bytes]) -> tuple[float, ...] | None:
    """Return the transform from a pixel's corner to the map, in rasterio's order."""
    matrix = _world_matrix(sidecars.get("world", b""))
    return None if matrix is None else tuple((matrix @ _shift(-0.5))[:2].ravel().tolist())


def place_beside(sidecars: Mapping[str, bytes]) -> tuple[tuple[float, ...] | None, str | None]:
    """Return the transform and the projection that an image's sidecars give it."""
    notes = ElementTree.fromstring(sidecars.get("notes", b"<none/>"))
    transform = _world_transform(sidecars)
    if text := notes.findtext("GeoTransform"):
        transform = tuple(_gdal_matrix(text).ravel().tolist())
    return transform, notes.findtext("SRS") or sidecars.get("projection", b"").decode(
        "latin-1"
    ) or None


def _gdal_matrix(text: str) -> Array:
    return np.roll(np.array(text.split(","), float).reshape(2, 3), -1, axis=1)


def turned_upright(
    sidecars: Mapping[str, bytes], orientation: int, shape: Shape
) -> dict[str, bytes]:
    """Turn the sidecars of stored pixels into those of displayed pixels of this shape."""
    # A displayed pixel's column and row, from its stored ones; three pixels fix the matrix.
    rows, columns = (as_stored(axis, orientation) for axis in np.indices((2, 2)))
    corners = [(columns[at], rows[at]) for at in ((0, 0), (0, 1), (1, 0))]
    origin, along_x, along_y = np.array(corners)
    steps = np.column_stack([along_x - origin, along_y - origin])
    to_shown = np.vstack(
        [np.column_stack([steps, origin * np.subtract(shape[::-1], 1)]), [0, 0, 1]]
    )
    to_stored, turned = np.linalg.inv(to_shown).round(), dict(sidecars)
    if (matrix := _world_matrix(sidecars.get("world", b""))) is not None:
        numbers = (matrix @ to_stored)[:2].T.ravel().tolist()
        turned["world"] = "".join(f"{number!r}\n" for number in numbers).encode()
    if "notes" in sidecars:
        turned["notes"] = _turned_notes(sidecars["notes"], _shift(0.5) @ to_stored @ _shift(-0.5))
    return turned


def _turned_notes(notes: bytes, to_stored: Array) -> bytes:
    root = ElementTree.fromstring(notes)
    for element in root.iter("GeoTransform"):
        matrix = _gdal_matrix(element.text or "")
        element.text = ", ".join(map(repr, np.roll(matrix @ to_stored, 1, axis=1).ravel().tolist()))
    for point in root.iter("GCP"):
        stored = [float(point.get(name, 0)) for name in ("Pixel", "Line")]
        column, row, _ = np.linalg.solve(to_stored, [*stored, 1]).tolist()
        point.attrib.update(Pixel=repr(column), Line=repr(row))
    return ElementTree.tostring(root, "unicode").encode()


def _without_statistics(notes: Path) -> bytes:
    try:
        root = ElementTree.parse(notes).getroot()
    except ElementTree.ParseError:  # GDAL ignores it too
        return b""
    for parent in reversed(list(root.iter())):
        for child in list(parent):
            is_empty = child.tag in ("Metadata", "PAMRasterBand") and not len(child)
            is_derived = child.tag == "Histograms" or child.get("domain") == "IMAGE_STRUCTURE"
            if is_empty or is_derived or is_statistic(child.get("key", "")):
                parent.remove(child)
    return ElementTree.tostring(root, "unicode").encode() if len(root) else b""


def tag_without_statistics(xml: bytes) -> bytes:
    """Remove the statistics from the metadata that GDAL keeps inside a TIFF."""
    try:
        root = ElementTree.fromstring(xml.rstrip(b"\0"))
    except ElementTree.ParseError:
        return xml
    root[:] = [item for item in root if not is_statistic(item.get("name", ""))]
    return ElementTree.tostring(root, "unicode").encode()


def write_sidecars(image: Path, sidecars: Mapping[str, bytes]) -> None:
    """Write the sidecars that the image's own writer has not made."""
    paths = {
        "world": _world_files(image)[0],
        "projection": image.with_suffix(".prj"),
        "notes": _appended(image, ".aux.xml"),
        **{kind: spellings[0] for kind, spellings in _rpc_files(image).items()},
    }
    has_use_for_projection = "world" in sidecars or image.suffix.lower() in _PROJECTED
    for kind, contents in sidecars.items():
        if not paths[kind].exists() and (kind != "projection" or has_use_for_projection):
            paths[kind].write_bytes(contents)


def _namesakes(image: Path) -> list[Path]:
    siblings = sorted(image.parent.iterdir())
    return [path for path in siblings if path.stem == image.stem and path.name != image.name]


def _shares_with(image: Path) -> Path | None:
    """Find another file of the same stem, whose .prj or .wld would have the name of this one's."""
    for other in _namesakes(image):
        suffix = other.suffix.lower()
        if suffix in _PROJECTED or (suffix in _PLACED_BY_WORLD_FILE and _has_world_file(other)):
            return other
    return None


def stale_sidecars(image: Path) -> list[Path]:
    """List the old sidecars that would be taken for a new file's own."""
    stale = [_appended(image, suffix) for suffix in (*_DERIVED, ".aux.xml")]
    if image.exists():
        stale += _world_files(image)
        if not any(other.suffix.lower() in _PLACED_BY_WORLD_FILE for other in _namesakes(image)):
            stale += [path for paths in _rpc_files(image).values() for path in paths]
    is_placed = image.suffix.lower() == ".asc" or (image.exists() and _has_world_file(image))
    if is_placed and not _shares_with(image):
        stale += [image.with_suffix(".prj"), image.with_suffix(".wld")]
    return [found for path in stale if (found := _found(path))]


def lost_companions(source: Path, is_in_place: bool) -> list[str]:
    """Name the files beside a source that its output will not have."""
    endings = {end: _found(_appended(source, end)) for end in _AFTER_NAME}
    endings |= {end: _found(source.with_suffix(end)) for end in _AFTER_STEM}
    if is_in_place:  # its companions stay, unless they are stale
        endings = {end: found for end, found in endings.items() if end in _DERIVED}
    return [f"{ending} file" for ending, found in endings.items() if found]


def copy_with_mask_and_overviews(source: Path, image: Path) -> None:
    shutil.copyfile(source, image)
    for ending in _DERIVED:
        if found := _found(_appended(source, ending)):
            shutil.copyfile(found, _appended(image, ending))


def check_companions(image: Path, draft: Path) -> None:
    """Refuse a draft that would replace a protected file or another's .prj, or be mislabelled."""
    for new_file in draft.parent.iterdir():
        check_not_protected(image.with_name(new_file.name))
    old, new = projection_file(image), projection_file(draft)
    if old is None or not (new or image.suffix.lower() == ".asc"):
        return
    if (other := _shares_with(image)) and not (new and new.read_bytes() == old.read_bytes()):
        raise ValueError(
            f"cannot write {image}: {old.name} is the projection of {other.name}, and this "
            "one's is not the same; choose another name"
        )
