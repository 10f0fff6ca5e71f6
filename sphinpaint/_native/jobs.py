"""Independent jobs on several Python threads, which a Ctrl-C stops."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from threading import Event
from typing import TypeVar

from .builds import machine

Item = TypeVar("Item")
Result = TypeVar("Result")
CheckStop = Callable[[], None]  # raises once the job is no longer wanted


def share_out(
    job: Callable[[Item, CheckStop], Result], items: Sequence[Item], threads: int
) -> list[Result]:
    """Run `job` on each item, and return the results in order."""
    stop = Event()

    def check_stop() -> None:
        if stop.is_set():
            raise CancelledError

    if min(threads, len(items)) <= 1:
        return [job(item, check_stop) for item in items]
    with ThreadPoolExecutor(threads, initializer=_unbind) as pool:
        try:
            return list(pool.map(lambda item: job(item, check_stop), items))
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _unbind() -> None:
    """Free a new thread from the one place to which OpenMP may have bound its parent."""
    if hasattr(os, "sched_setaffinity") and (processors := machine.bound_processors()):
        with suppress(OSError):
            os.sched_setaffinity(0, processors)
