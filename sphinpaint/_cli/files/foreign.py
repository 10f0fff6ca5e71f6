"""Naming the formats that are not read, with the way round each."""

from __future__ import annotations

import re
from pathlib import Path

from PIL import Image

_TO_PICTURE = "convert it to PNG or TIFF"
_TO_RASTER = "convert it to GeoTIFF with gdal_translate"


def _to_array(reader: str) -> str:
    return f"read it with {reader}, and save it as .npy with numpy.save"


# By a pattern for the first bytes.
_SIGNATURES = {
    rb".{344}n[i+]1\0|.{4}n[i+]2\0": ("NIfTI", _to_array("nibabel")),
    rb".{128}DICM": ("DICOM", _to_array("pydicom")),
    rb".{208}MAP ": ("MRC", _to_array("mrcfile")),
    rb"NRRD": ("NRRD", _to_array("pynrrd")),
    rb"MATLAB": ("MATLAB", _to_array("scipy.io.loadmat")),
    rb"\x89HDF|\x0e\x03\x13\x01": ("HDF", _to_array("h5py or xarray")),
    rb"PK\x03\x04": ("a zip or .npz archive", "save the image in it as a file of its own"),
    rb"\x1f\x8b": ("gzip", "unpack it"),
    rb"DS(AA|BB|RB)": ("a Surfer grid", _TO_RASTER),
    rb"GRIB": ("GRIB", _TO_RASTER),
    rb"EHFA_HEADER": ("Erdas Imagine", _TO_RASTER),
    rb"SQLite format": ("GeoPackage or SQLite", _TO_RASTER),
    rb"\s*<VRTDataset": ("GDAL's VRT", _TO_RASTER),
    rb"%PDF": ("PDF", _TO_PICTURE),
    rb"\x76\x2f\x31\x01": ("OpenEXR", _TO_PICTURE),
    rb"#\?R(ADIANCE|GBE)": ("Radiance HDR", _TO_PICTURE),
    rb"\xff\x0a|.{4}JXL ": ("JPEG XL", _TO_PICTURE),
    rb".{4}ftypavi": ("AVIF", _TO_PICTURE),
    rb".{4}ftyp(hei|hev|mif)": ("HEIF", _TO_PICTURE),
    rb"P7\s": ("PAM", _TO_PICTURE),
    rb"P[Ff]\s": ("PFM", _TO_PICTURE),
}
_NUMBER_ROW = re.compile(r"""^[ \t,;"]*(([-+]?[\d.][\d.e+-]*|nan|inf)([ \t,;"]+|$))+$""", re.I)


def foreign_format(path: Path, start: bytes) -> ValueError:
    for pattern, (name, remedy) in _SIGNATURES.items():
        if re.match(pattern, start, re.DOTALL):
            return _named(name, remedy)
    if _is_table(start):
        return _named("CSV or a like table of numbers", _to_array("numpy.genfromtxt"))
    try:
        with Image.open(path) as image:
            return _named(image.format or "unknown", _TO_PICTURE)
    except Exception:  # a plugin may fail in any way on bytes that are not its own
        return ValueError(
            "it is not a PNG, JPEG, TIFF or other format that `sphinpaint fill --help` lists"
        )


def _named(name: str, remedy: str) -> ValueError:
    return ValueError(f"its format is {name}, which sphinpaint does not read; {remedy}")


def _is_table(start: bytes) -> bool:
    lines = start.replace(b"\0", b"").decode("ascii", "ignore").splitlines()  # also from UTF-16
    return any(
        _NUMBER_ROW.match(line[:60].rstrip("nNaAiIfF+-")) for line in lines[:20] if len(line) > 2
    )
