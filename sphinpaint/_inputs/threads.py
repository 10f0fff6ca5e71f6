"""How many threads a job gets."""

from __future__ import annotations

import os

from .._native.builds import machine, team
from .quota import container_quota

# Below this, waking a thread takes longer than its share of the work.
_PIXELS_PER_THREAD = 8192
# On a crowded machine, a job below this ends sooner than another thread would get a core.
_FEW_PIXELS = 2**19
# OpenMP aborts the process when it cannot start a thread.
_MOST_THREADS = 256

_forked = False


def _note_fork() -> None:
    global _forked
    _forked = True


# GCC's OpenMP runtime would wait for ever on the threads that stayed behind in the parent.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def _default_threads() -> int:
    threads = machine.default_threads()
    if "OMP_NUM_THREADS" in os.environ:
        return threads
    if hasattr(os, "sched_getaffinity"):
        # If OpenMP binds threads, it has already confined this one to its first place.
        threads = min(threads, len(machine.bound_processors() or os.sched_getaffinity(0)))
    return int(min(threads, container_quota()))


def thread_count(workers: int | None, pixels: int) -> int:
    if workers is None and pixels < _FEW_PIXELS and team.is_crowded():
        return 1
    most = min(pixels // _PIXELS_PER_THREAD, _MOST_THREADS)
    return 1 if _forked or most <= 1 else min(workers or _default_threads(), most)
