"""The processors that Linux's control groups allow."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

# The files that hold a quota and its period, by the type of the file system.
_FILES = {"cgroup2": ["cpu.max"], "cgroup": ["cpu.cfs_quota_us", "cpu.cfs_period_us"]}
_USUAL_MOUNTS = [("cgroup2", "/", "/sys/fs/cgroup"), ("cgroup", "/", "/sys/fs/cgroup/cpu")]


@cache
def container_quota(root: Path = Path("/")) -> float:
    """Return the least quota of this process's group and of those above it, which all bind it."""
    quotas, groups = [math.inf], _groups(root)
    for kind, top, place in [*_mounts(root), *_USUAL_MOUNTS]:
        group = PurePosixPath(groups.get(kind, "/"))
        # A container may see only the part of the hierarchy below `top`.
        is_visible = group.is_relative_to(top) and ".." not in group.parts
        below = group.relative_to(top) if is_visible else PurePosixPath()
        for folder in (below, *below.parents):
            quotas.append(_quota(root / place.lstrip("/") / folder, _FILES[kind]))
    return min(quotas)


def _quota(folder: Path, names: list[str]) -> float:
    # Without a limit, version 2 says "max" and version 1 says -1.
    with suppress(OSError, ValueError):
        quota, period = (int(x) for name in names for x in (folder / name).read_text().split())
        if quota > 0 and period > 0:
            return math.ceil(quota / period)
    return math.inf


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []


def _groups(root: Path) -> dict[str, str]:
    """Read this process's groups from lines of `number:controllers:path`. Version 2 lists none."""
    entries = (line.split(":", 2) for line in _lines(root / "proc/self/cgroup"))
    return {
        "cgroup" if entry[1] else "cgroup2": entry[2]
        for entry in entries
        if len(entry) == 3 and (not entry[1] or "cpu" in entry[1].split(","))
    }


def _mounts(root: Path) -> Iterator[tuple[str, str, str]]:
    """Yield the type of each hierarchy, the group at its top, and where it is mounted."""
    for line in _lines(root / "proc/self/mountinfo"):
        mount, _, system = (part.split() for part in line.partition(" - "))
        if len(mount) > 4 and system and system[0] in _FILES:
            yield system[0], _unescaped(mount[3]), _unescaped(mount[4])


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path)
