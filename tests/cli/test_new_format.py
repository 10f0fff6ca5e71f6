"""A format is one class and one entry in the table. All else follows from those."""

from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sphinpaint._cli.files import table
from sphinpaint._cli.files.format import PictureFormat
from sphinpaint._cli.files.layer import Layer


class Hex(PictureFormat):
    name, signature, suffixes = "a hex dump", rb"HEX\s", (".hex",)
    channel_counts: ClassVar = {"uint8": (1,)}

    def decode(self):
        rows = self.path.read_text().splitlines()[1:]
        return Layer.of_rows(np.uint8([list(bytes.fromhex(row)) for row in rows]))

    @classmethod
    def encode(cls, path, layer, source):
        path.write_text("\n".join(["HEX", *(row.tobytes().hex() for row in layer.values)]))


@pytest.fixture(autouse=True)
def with_a_new_format(in_empty_folder, monkeypatch):
    monkeypatch.setattr(table, "FORMATS", [*table.FORMATS, Hex])
    Path("a.hex").write_text("HEX\n0700\n0707")


def test_it_is_filled_converted_and_used_as_a_mask(run):
    run("fill", "a.hex", "--mask", "a.hex", "--invert-mask", "-o", "b.npy")
    assert_array_equal(np.load("b.npy"), [[7, 7], [7, 7]])
    run("fill", "a.hex", "--nodata", 0, "-o", "a.hex")
    assert Path("a.hex").read_text() == "HEX\n0707\n0707"


def test_it_refuses_what_it_cannot_hold(refused):
    np.save("floats.npy", np.eye(3))
    assert "a hex dump cannot hold float64 values" in refused("fill", "floats.npy", "-o", "a.hex")
