"""How many threads a job gets."""

from __future__ import annotations

import math
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from .._native.builds import machine, team

# Below this, waking a thread takes longer than its share of the work.
_PIXELS_PER_THREAD = 8192
# On a crowded machine, a job below this ends sooner than another thread would get a core.
_FEW_PIXELS = 2**19
# OpenMP aborts the process when it cannot start a thread.
_MOST_THREADS = 256

_CGROUPS = Path("/sys/fs/cgroup")
_FORKED_WITHOUT_EXEC = 0x40  # among the flags that Linux keeps for a process


def _began_as_a_fork() -> bool:
    """Tell whether this process was forked before the package was imported. Only Linux says."""
    if sys.platform != "linux":
        return False
    try:
        status = Path("/proc/self/stat").read_bytes()
    except OSError:
        return False
    return bool(int(status.rpartition(b")")[2].split()[6]) & _FORKED_WITHOUT_EXEC)


_forked = _began_as_a_fork()


def _note_fork() -> None:
    global _forked
    _forked = True


# GCC's OpenMP runtime would wait for ever on the threads that stayed behind in the parent.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


@cache
def _quota() -> float:
    """Return how many cores' time a Linux container may take, from cgroups of either version."""
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # as for "max", which means no limit
            text = " ".join((_CGROUPS / name).read_text() for name in names)
            quota, period = map(int, text.split())
            if quota > 0:
                return math.ceil(quota / period)
    return math.inf


def _default_threads() -> int:
    threads = machine.default_threads()
    if "OMP_NUM_THREADS" in os.environ or not hasattr(os, "sched_getaffinity"):
        return threads
    # If OpenMP binds threads, it has already confined this one to its first place.
    if bound := machine.bound_processors():
        return min(threads, len(bound))
    return int(min(threads, len(os.sched_getaffinity(0)), _quota()))


def thread_count(workers: int | None, pixels: int) -> int:
    if workers is None and pixels < _FEW_PIXELS and team.is_crowded():
        return 1
    most = min(pixels // _PIXELS_PER_THREAD, _MOST_THREADS)
    return 1 if _forked or most <= 1 else min(workers or _default_threads(), most)
