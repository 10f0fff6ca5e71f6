"""A short cut: keeping working space from being paged in afresh by every call."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

_LARGEST_BLOCK = 2**25 - 2**16  # about the most that glibc would heed


@lru_cache(maxsize=1)  # glibc remembers
def expect_working_space(size: int) -> None:
    """Say that about this many bytes will be taken and given back, in several pieces.

    glibc returns freed memory to the system once that is twice the largest block it has seen.
    Faulting it in again can double the time of a quick fill, so show it one block. That is never
    touched, and other allocators lose nothing by it.
    """
    np.empty(min(size, _LARGEST_BLOCK), np.uint8)
