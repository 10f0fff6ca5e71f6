"""What OME and ImageJ say about a stack, beyond its axes."""

from __future__ import annotations

from typing import Any
from xml.etree import ElementTree

_MICRONS = {
    "m": 1e6, "cm": 1e4, "mm": 1e3, "µm": 1, "um": 1, "micron": 1, "nm": 1e-3, "Å": 1e-4,
    "pm": 1e-6, "in": 25400, "inch": 25400,
}  # fmt: skip
_WIDEST_RATIO = 1e4


def volume_spacing(file: Any, page: Any) -> tuple[float, ...] | None:
    """Return a stack's spacing along z, y and x, in pixel widths."""
    if file.is_ome:
        pixels = ElementTree.fromstring(file.ome_metadata).find(".//{*}Pixels")
        found = {} if pixels is None else pixels.attrib
        if not {"PhysicalSizeZ", "PhysicalSizeX"} & set(found):
            return None
        width = found.get("PhysicalSizeX", 1)
        sizes = [float(found.get(f"PhysicalSize{axis}", width)) for axis in "ZYX"]
        units = [found.get(f"PhysicalSize{axis}Unit", "µm") for axis in "ZYX"]
    elif file.is_imagej and "spacing" in (found := file.imagej_metadata):
        sizes = [abs(float(found["spacing"])), *(1 / (dots or 1) for dots in page.resolution[::-1])]
        units = [found.get(f"{axis}unit", found.get("unit", "")) for axis in "zyx"]
    else:
        return None
    sizes = [size * _MICRONS.get(unit, 1) for size, unit in zip(sizes, units, strict=True)]
    is_usable = 0 < max(sizes) < _WIDEST_RATIO * min(sizes)
    return tuple(size / sizes[2] for size in sizes) if is_usable else None


def renamed_ome(xml: bytes, name: str) -> bytes:
    """Put a new file name into OME's XML, whose planes may name the file that they are in."""
    if b"FileName" not in xml:
        return xml
    root = ElementTree.fromstring(xml)
    for element in root.iterfind(".//{*}UUID[@FileName]"):
        element.set("FileName", name)
    ElementTree.register_namespace("", root.tag[1:].partition("}")[0])
    return ElementTree.tostring(root, "UTF-8", xml_declaration=True)
