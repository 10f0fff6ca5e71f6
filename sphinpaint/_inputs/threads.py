"""How many threads a job gets."""

from __future__ import annotations

import math
import os
from functools import cache
from pathlib import Path

from .._native.builds import machine
from .options import whole_number

# Below this, waking a thread takes longer than its share of the work.
_PIXELS_PER_THREAD = 8192
# OpenMP aborts the process when it cannot start a thread.
_MOST_THREADS = 256
_CGROUP = Path("/sys/fs/cgroup")

_forked = False


def _note_fork() -> None:
    global _forked
    _forked = True


# GCC's OpenMP runtime would wait for ever on the threads that stayed behind in the parent.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


@cache
def container_quota(root: Path = _CGROUP) -> int:
    """The processors that a cgroup, version 2 or 1, allows."""
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = (int(x) for name in names for x in (root / name).read_text().split())
        except (OSError, ValueError):
            continue
        if quota > 0:
            return math.ceil(quota / period)
    return _MOST_THREADS


def _default_threads() -> int:
    threads = machine.default_threads()
    if "OMP_NUM_THREADS" in os.environ:
        return threads
    if hasattr(os, "sched_getaffinity"):
        threads = min(threads, len(os.sched_getaffinity(0)))
    return min(threads, container_quota())


def thread_count(workers: int | None, pixels: int) -> int:
    threads = _default_threads() if workers is None else whole_number("workers", workers)
    if _forked:
        return 1
    return max(1, min(threads, pixels // _PIXELS_PER_THREAD, _MOST_THREADS))
