"""Describing a target to Meson."""

import json
from pathlib import Path

from toolchains import MACOS, TOOLS, Target


def write_cross_file(target: Target, folder: Path) -> Path:
    python, tools = target.python.fetched(), TOOLS.fetched() / "bin"
    headers = python / ("include" if target.system == "windows" else "include/python3.11")
    pkg_config = folder / "pkgconfig"
    pkg_config.mkdir()
    for name in ("python3", "python-3.11"):
        text = f"Name: Python\nDescription: Python\nVersion: 3.11\nCflags: -I{headers}\n"
        (pkg_config / f"{name}.pc").write_text(text)

    programs = f"{target.compiler.fetched()}/bin/{target.prefix}"
    binaries: dict[str, object] = {"pkg-config": f"{tools}/pkg-config"}
    options: dict[str, object] = {}
    if target.system == "darwin":
        zig = [f"{tools}/python", "-m", "ziglang"]
        compiler = [*zig, "cc", "-target", f"aarch64-macos.{MACOS}"]
        binaries["ar"], options["c_link_args"] = [*zig, "ar"], ["-s"]
    else:
        compiler = [f"{programs}gcc"]
        binaries |= {name: programs + name for name in ("ar", "strip")}
        options["c_link_args"] = ["-s"]
    if target.system == "windows":
        compiler.append("-DMS_WIN64")
        # A libgomp of our own cannot clash with the OpenMP of another package.
        options["c_link_args"] = ["-s", "-static"]
        options["python.build_config"] = str(_write_windows_details(python, pkg_config, folder))
    # These headers must come before those of the Python that runs the build.
    binaries["c"] = [*compiler, f"-I{headers}"]

    sections: dict[str, dict[str, object]] = {
        "binaries": binaries,
        "built-in options": options,
        "properties": {"pkg_config_libdir": str(pkg_config)},
        "host_machine": {
            "system": target.system, "cpu_family": target.processor, "cpu": target.processor,
            "endian": "little",
        },
    }  # fmt: skip
    lines = []
    for title, entries in sections.items():
        lines += [f"[{title}]", *(f"{name} = {value!r}" for name, value in entries.items())]
    (path := folder / "cross.ini").write_text("\n".join(lines) + "\n")
    return path


def _write_windows_details(python: Path, pkg_config: Path, folder: Path) -> Path:
    """PEP 739's description of a Python that cannot run here."""
    library = str(python / "libs/python3.lib")
    details = {
        "schema_version": "1.0",
        "base_prefix": str(python),
        "platform": "win-amd64",
        "language": {"version": "3.11"},
        "implementation": {"name": "cpython"},
        "abi": {"flags": [], "extension_suffix": ".pyd", "stable_abi_suffix": ".pyd"},
        # Meson spells the key with a hyphen.
        "libpython": {"link_extensions": True}
        | dict.fromkeys(("dynamic", "dynamic_stableabi", "dynamic-stableabi"), library),
        "c_api": {"headers": str(python / "include"), "pkgconfig_path": str(pkg_config)},
    }
    (path := folder / "build-details.json").write_text(json.dumps(details))
    return path
