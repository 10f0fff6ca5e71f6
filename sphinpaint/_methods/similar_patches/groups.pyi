from typing import Protocol

from ..._types import Array, Mask

class Groups(Protocol):
    """Any build of groups.pyx."""

    def krige_blocks(
        self,
        values: Array,
        nuggets: Array,
        flags: Array,
        is_active: Mask,
        sums: Array,
        blocks: Array,
        shift: tuple[int, int],
        threads: int,
    ) -> None: ...
