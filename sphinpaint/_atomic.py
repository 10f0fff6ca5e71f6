"""Writing files and their companions so that they are all new and whole, or all as they were."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Self

# On Windows, Python gives a folder of mode 0o700 an access list for its owner alone. A draft would
# inherit that list, and keep it when it is moved out.
_FOLDER_MODE = 0o777 if os.name == "nt" else 0o700
_ACCESS_LIST = "system.posix_acl_access"


class Replacement:
    """Drafts that replace their files together, if the `with` block ends without an error."""

    def __init__(self) -> None:
        self._drafts: dict[Path, Path] = {}  # by the path that was asked for
        self._stale: dict[Path, set[Path]] = {}

    def draft(self, path: Path, stale: Iterable[Path] = ()) -> Path:
        """Return the same name in a new folder. All that is written there moves beside `path`."""
        target = Path(os.path.realpath(path))
        check_not_protected(path)
        folder = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
        self._drafts[path] = folder / path.name  # first, or an interrupt could leave the folder
        with _naming(path):
            folder.mkdir(_FOLDER_MODE)
        self._stale[path] = set(stale)
        return self._drafts[path]

    def discard(self, path: Path) -> None:
        """Remove a draft, so that its file and that one's companions stay as they are."""
        shutil.rmtree(self._drafts[path].parent, ignore_errors=True)
        del self._drafts[path], self._stale[path]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None and self._drafts:
                self._commit()
        finally:
            for draft in self._drafts.values():
                shutil.rmtree(draft.parent, ignore_errors=True)

    def _commit(self) -> None:
        moves: dict[Path, Path] = {}
        for path, draft in self._drafts.items():
            with _naming(path):
                for new in draft.parent.iterdir():
                    place = path.with_name(new.name)
                    if new == draft:
                        place = Path(os.path.realpath(path))
                    _make_ready(new, place)
                    moves[place] = new
        # The first file may be the input, so it is never absent: its move ends the replacement.
        path, draft = next(iter(self._drafts.items()))
        target = Path(os.path.realpath(path))
        del moves[target]
        with _naming(path), _set_aside({*moves}.union(*self._stale.values()), draft):
            for place, new in moves.items():
                shutil.move(new, place)
            draft.replace(target)
        for folder in {place.parent for place in (target, *moves)}:
            _sync_folder(folder)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield where to write a draft and read it back. It then replaces the file at `path`."""
    with Replacement() as replacement:
        draft = replacement.draft(Path(path))
        with _naming(path):
            yield draft


def check_not_protected(path: Path) -> None:
    # The superuser may write anything, so the mode counts too.
    if path.is_file() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "it is write-protected", os.fspath(path))


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Make an error name this path, in place of its draft's."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None


def _make_ready(new: Path, place: Path) -> None:
    """Put a new file on the disk, with the rights of the one that it will replace."""
    with new.open("rb+") as file:
        os.fsync(file.fileno())
    if not place.is_file():
        return
    if hasattr(os, "chown"):
        old = place.stat()
        # Only the superuser may give a file away, and only a member may give it to a group.
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    _copy_extended_attributes(place, new)
    shutil.copymode(place, new)


def _copy_extended_attributes(old: Path, new: Path) -> None:
    """Give a file another's access list, labels and comments, on Linux, and none of its own."""
    if not hasattr(os, "listxattr"):
        return
    try:
        names = os.listxattr(old)
    except OSError:  # the file system has none
        return
    if _ACCESS_LIST in set(os.listxattr(new)) - set(names):  # which its folder has handed down
        os.removexattr(new, _ACCESS_LIST)
    for name in names:
        # The system sets a security label itself, and may let nobody else.
        with suppress(PermissionError) if name.startswith("security.") else nullcontext():
            os.setxattr(new, name, os.getxattr(old, name))


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows and some file systems cannot
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


@contextmanager
def _set_aside(places: set[Path], draft: Path) -> Iterator[None]:
    """Clear these places. Their files come back unless the draft has been moved into its own."""
    cleared: dict[Path, Path | None] = {}
    try:
        for number, place in enumerate(sorted(places)):
            if place.is_dir():
                raise IsADirectoryError(errno.EISDIR, f"its companion {place.name} is a folder")
            aside = place.with_name(f"{draft.parent.name}.{number}")
            cleared[place] = aside if os.path.lexists(place) else None
            if cleared[place]:
                place.rename(aside)
        yield
    finally:
        is_replaced = not draft.exists()
        for place, old in cleared.items():
            with suppress(OSError):  # one that fails must not stop the others
                if old and is_replaced:
                    old.unlink()
                elif old:
                    old.replace(place)
                elif not is_replaced:
                    place.unlink()
