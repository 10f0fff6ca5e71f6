"""The files beside an image in which GDAL and other programs keep more about it."""

from __future__ import annotations

from pathlib import Path
from xml.etree import ElementTree

_STATISTICS = "STATISTICS_"
# These describe the old pixels. A mask is written inside the new file.
_DERIVED = (".ovr", ".msk", ".msk.ovr", ".aux")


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


def read_sidecars(image: Path) -> dict[str, bytes]:
    """Under "world", "projection" and "notes"; the last without its statistics."""
    sidecars = {}
    if world := _found(*_world_files(image), image.with_suffix(".wld")):
        sidecars["world"] = world.read_bytes()
        if projection := _found(image.with_suffix(".prj")):
            sidecars["projection"] = projection.read_bytes()
    if (notes := _found(_appended(image, ".aux.xml"))) and (kept := _without_statistics(notes)):
        sidecars["notes"] = kept
    return sidecars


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
    """The same for the metadata that GDAL keeps inside a TIFF."""
    try:
        root = ElementTree.fromstring(xml.rstrip(b"\0"))
    except ElementTree.ParseError:
        return xml
    root[:] = [item for item in root if not is_statistic(item.get("name", ""))]
    return ElementTree.tostring(root, "unicode").encode()


def write_sidecars(image: Path, sidecars: dict[str, bytes]) -> None:
    """Those that the image's own writer has not made."""
    paths = {
        "world": _world_files(image)[0],
        "projection": image.with_suffix(".prj"),
        "notes": _appended(image, ".aux.xml"),
    }
    for kind, contents in sidecars.items():
        if not paths[kind].exists():
            paths[kind].write_bytes(contents)


def stale_sidecars(image: Path) -> list[Path]:
    """Those that would be taken for a new file's own."""
    stale = [_appended(image, suffix) for suffix in (*_DERIVED, ".aux.xml")]
    return stale + _world_files(image) * image.exists()
