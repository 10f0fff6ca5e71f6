"""The length that a classic NetCDF file must have. Its library reads zeros past the end."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))  # in bytes, by type


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    def __init__(self, file: BinaryIO, version: int) -> None:
        self.file, self.width = file, 8 if version == 5 else 4

    def number(self, width: int = 0) -> int:
        if len(data := self.file.read(width or self.width)) < (width or self.width):
            raise EOFError("its header runs past the end of the file")
        return int.from_bytes(data)

    def named_entries(self) -> Iterator[None]:
        """Stop after each name in a list of dimensions, attributes or variables."""
        self.number(4)
        for _ in range(self.number()):
            self.file.seek(_padded(self.number()), 1)
            yield

    def skip_attributes(self) -> None:
        for _ in self.named_entries():
            self.file.seek(_padded(_SIZES[self.number(4)] * self.number()), 1)


def check_complete(path: Path) -> None:
    with path.open("rb") as file:
        if file.read(3) != b"CDF":
            return
        header = _Header(file, version := int.from_bytes(file.read(1)))
        records = header.number()
        lengths = [header.number() for _ in header.named_entries()]  # 0 for that of the records
        header.skip_attributes()
        ends, in_records = [0], []
        for _ in header.named_entries():
            shape = [lengths[header.number()] for _ in range(header.number())]
            header.skip_attributes()
            size = _SIZES[header.number(4)] * math.prod(filter(None, shape))
            header.number()
            end = header.number(4 if version == 1 else 8) + size
            if 0 in shape:
                in_records.append((end, size))
            else:
                ends.append(end)
        step = sum(size if len(in_records) == 1 else _padded(size) for _, size in in_records)
        ends += [end + (records - 1) * step for end, _ in in_records if records]
        if max(ends) > file.seek(0, 2):
            raise EOFError("a variable runs past the end of the file")
