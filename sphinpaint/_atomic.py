"""Writing a file so that it is either whole or as it was."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def replacing_with_companions(
    path: str | os.PathLike[str], stale: Iterable[Path] = ()
) -> Iterator[Path]:
    """Yield the same name in a new folder.

    If the block ends without an error, all that it wrote there replaces the old files, the named
    one last, and the `stale` ones go.
    """
    named, target = Path(path), Path(os.path.realpath(path))
    try:
        with tempfile.TemporaryDirectory(".part", f".{target.name[:40]}.", target.parent) as folder:
            yield (draft := Path(folder, named.name))
            written = list(Path(folder).iterdir())
            for new in written:
                with new.open("rb+") as file:
                    os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            for companion in set(written) - {draft}:
                shutil.move(companion, named.with_name(companion.name))
            draft.replace(target)
    except OSError as error:
        if error.errno is None:
            raise
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    for old in stale:
        if old.name not in {new.name for new in written}:
            old.unlink(missing_ok=True)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a new file, which takes the path's place if the block ends without an error."""
    with replacing_with_companions(path) as draft, draft.open("xb") as file:
        yield file
