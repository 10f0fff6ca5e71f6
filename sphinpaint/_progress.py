"""Progress bars, on request."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    shown: bool
    delay: float = 0  # seconds before a bar appears

    @contextmanager
    def __call__(self, label: str, total: int | None) -> Iterator[Callable[[int], object]]:
        """Yield a function that advances one bar."""
        if not self.shown:
            yield lambda _: None
            return
        from tqdm import tqdm

        with tqdm(desc=label, total=total, delay=self.delay) as bar:
            yield bar.update


NO_PROGRESS = Progress(False)
