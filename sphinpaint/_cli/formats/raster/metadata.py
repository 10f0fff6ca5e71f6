"""All that a raster says besides its pixels, from one rasterio dataset to another."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..picture import Picture, present
from ..sidecars import is_statistic, world_transform

# From a pixel's corner to the map, as rasterio orders it: x = a column + b row + c, and so on.
Transform = tuple[float, ...]
_LOSSY = ("jpeg", "webp", "jxl")
# GDAL derives these from the file, or takes them in another way.
_DERIVED_DOMAINS = ("IMAGE_STRUCTURE", "DERIVED_SUBDATASETS", "SUBDATASETS", "RPC", "COLOR_PROFILE")
_BY_BAND = ("descriptions", "scales", "offsets", "units")


@dataclass
class Description:
    profile: dict[str, Any]  # for a GeoTIFF
    driver: str = ""  # GDAL's name for the format that it came in
    transform: Transform | None = None
    # Gives the projection and the transform, where that needs GDAL but reading the file does not.
    locate: Callable[[], tuple[Any, Transform]] | None = None
    attributes: dict[str, Any] = field(default_factory=dict)
    tags: dict[tuple[int, str | None], dict[str, str]] = field(default_factory=dict)  # 0: no band
    colormap: dict[int, tuple[int, ...]] | None = None
    overviews: list[int] = field(default_factory=list)
    has_mask: bool = False
    is_cloud_optimised: bool = False
    extras: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)

    def copy_options(self, driver: str) -> dict[str, Any]:
        profile = self.profile
        if driver == "AAIGrid":
            digits = {"float32": 9, "float64": 17}.get(profile["dtype"])
            return {"significant_digits": digits} if digits else {}
        if driver == "netCDF":
            is_modern = profile["dtype"] not in ("int8", "int16", "int32", "float32", "float64")
            return {
                "write_gdal_history": False,
                # Without coordinates, nothing would tell a reader that the rows were reversed.
                "write_bottomup": self.transform is not None,
                **({"format": "NC4", "compress": "deflate"} if is_modern else {}),
            }
        return {
            "blocksize": profile["blockxsize"], "compress": profile.get("compress", "none"),
            "predictor": "yes" if "predictor" in profile else "no", "bigtiff": "if_safer",
            "overviews": "force_use_existing",
        }  # fmt: skip


def describe(dataset: Any) -> Description:
    structure, flags = dataset.tags(ns="IMAGE_STRUCTURE"), dataset.mask_flag_enums[0]
    description = Description(
        _profile(dataset, structure),
        dataset.driver,
        None if dataset.transform.is_identity else dataset.transform[:6],
        attributes={name: getattr(dataset, name) for name in (*_BY_BAND, "colorinterp")},
        overviews=dataset.overviews(1),
        has_mask=[flag.name for flag in flags] == ["per_dataset"],
        is_cloud_optimised=structure.get("LAYOUT") == "COG",
    )
    if dataset.gcps[0]:
        description.attributes["gcps"] = dataset.gcps
    if dataset.rpcs:
        description.attributes["rpcs"] = dataset.rpcs
    for band in (0, *dataset.indexes):
        for domain in (None, *dataset.tag_namespaces(band)):
            tags = {k: v for k, v in dataset.tags(band, domain).items() if not is_statistic(k)}
            if tags and domain not in _DERIVED_DOMAINS and not (domain or "").startswith("xml:"):
                description.tags[band, domain] = tags
    if dataset.colorinterp[0].name == "palette":
        description.colormap = dataset.colormap(1)

    if description.profile.get("compress") in _LOSSY:
        description.profile["compress"] = "deflate"
        description.losses.append("lossy compression")
    is_placed = description.transform or dataset.gcps[0] or dataset.rpcs
    is_scaled = set(dataset.scales) != {1} or any(dataset.offsets) or any(dataset.units)
    is_tagged = any(set(tags) - {"AREA_OR_POINT"} for tags in description.tags.values())
    has_tags = is_tagged or any(dataset.descriptions)
    description.extras = present(
        {"georeferencing": is_placed, "scales and units": is_scaled, "tags": has_tags}
    )
    return description


def _profile(dataset: Any, structure: dict[str, str]) -> dict[str, Any]:
    profile = {**dataset.profile, "driver": "GTiff", "bigtiff": "if_safer"}
    if dataset.driver != "GTiff":
        profile = {
            k: v for k, v in profile.items() if k not in ("blockxsize", "blockysize", "tiled")
        }
    elif profile.get("blockxsize") != dataset.width:
        profile["tiled"] = True
    del profile["transform"], profile["nodata"]
    if structure.get("PREDICTOR", "1") != "1":
        profile["predictor"] = structure["PREDICTOR"]
    if bits := dataset.tags(1, "IMAGE_STRUCTURE").get("NBITS"):
        profile["nbits"] = bits
    colours = [colour.name for colour in dataset.colorinterp]
    profile["photometric"] = (
        "rgb" if colours[:3] == ["red", "green", "blue"]
        else "palette" if colours[0] == "palette"
        else "minisblack"
    )  # fmt: skip
    return profile | dataset.tags(ns="COLOR_PROFILE")


def fresh_description(picture: Picture) -> Description:
    *frames, height, width, channels = picture.planes.shape
    profile = {
        "driver": "GTiff", "width": width, "height": height, "count": math.prod(frames) * channels,
        "dtype": picture.pixels.dtype.name, "bigtiff": "if_safer",
    }  # fmt: skip
    if projection := picture.sidecars.get("projection"):
        profile["crs"] = projection.decode("latin-1")
    return Description(profile, transform=world_transform(picture.sidecars))


def description_for_floats(source: Description, picture: Picture) -> Description:
    """Describe a raster of floats with the source's place, layout and real units."""
    kept = ("crs", "tiled", "blockxsize", "blockysize", "interleave")
    profile = {name: source.profile[name] for name in kept if name in source.profile}
    place = {k: v for k, v in source.tags.get((0, None), {}).items() if k == "AREA_OR_POINT"}
    attributes = ("gcps", "rpcs", "units", "descriptions")
    return Description(
        fresh_description(picture).profile | profile | {"compress": "deflate"},
        transform=source.transform,
        locate=source.locate,
        attributes={k: v for k, v in source.attributes.items() if k in attributes},
        tags={(0, None): place},
    )


def apply_description(dataset: Any, description: Description) -> None:
    for name, value in description.attributes.items():
        if name not in ("descriptions", "units") or any(value):
            setattr(
                dataset,
                name,
                [v or "" for v in value] if name in ("descriptions", "units") else value,
            )
    for (band, domain), tags in description.tags.items():
        # Keys such as these would be taken for the function's own arguments.
        plain = {key.upper() if key in ("bidx", "ns") else key: text for key, text in tags.items()}
        dataset.update_tags(band, domain, **plain)
    if description.colormap:
        dataset.write_colormap(1, description.colormap)
