import io
import json
import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import paper as oracle

from sphinpaint import SparseImage, optimize_values

SAVED = Path(__file__).parents[1] / "data"


@pytest.fixture
def samples(photo, rng):
    image = np.stack([photo, photo[::-1]], axis=1)[:21, :, :30].astype(np.uint8)
    return optimize_values(image, rng.random((21, 30)) > 0.1, order="mixed", channel_axis=1)


@pytest.fixture
def path(samples, tmp_path):
    samples.save(tmp_path / "samples.npz")
    return tmp_path / "samples.npz"


@pytest.mark.parametrize("bits", [None, 1, 8, 11, 16])
def test_round_trip(samples, tmp_path, bits):
    saved = samples if bits is None else samples.quantized(bits)
    if bits:
        assert np.abs(saved.values - samples.values).max() <= 0.5001 * np.ptp(samples.values) / (
            2**bits - 1
        )
        assert saved.nbytes < samples.nbytes
    path = tmp_path / "no suffix é"
    assert saved.save(path) == saved.nbytes == path.stat().st_size
    assert saved.bits_per_pixel == 8 * saved.nbytes / (21 * 30)
    loaded = SparseImage.load(path)
    assert_array_equal(loaded.reconstruct(), saved.reconstruct())
    assert repr(loaded) == repr(saved)
    assert (loaded.shape, loaded.source_dtype, loaded.preserve_range) == (
        (21, 2, 30),
        np.uint8,
        False,
    )


@pytest.mark.parametrize("name", ["version1_plain", "version1_mixed"])
def test_version_1_files_still_rebuild_the_same_image(instruction_set, name):
    assert_allclose(
        SparseImage.load(SAVED / f"{name}.npz").reconstruct(),
        np.load(SAVED / f"{name}.npy"),
        atol=1e-4,
    )


def test_the_documented_format_suffices_to_rebuild():
    with np.load(SAVED / "version1_mixed.npz", allow_pickle=False) as file:
        rows, columns, channels = file["shape"]
        settings = json.loads(file["settings"].tobytes())
        mask = np.unpackbits(file["mask"], count=rows * columns).astype(bool)
        first = np.zeros_like(mask)
        first[mask] = np.unpackbits(file["order_map"], count=mask.sum())
        values = settings["lattice"][0] + settings["lattice"][1] * file["values"]
    fills = [
        oracle.matrix(mask.reshape(rows, columns), settings["kernel"], order, settings["method"])
        @ values
        for order in (0, 1)
    ]
    rebuilt = np.where(first[:, None], fills[1], fills[0]).reshape(rows, columns, channels)
    assert_allclose(rebuilt, np.load(SAVED / "version1_mixed.npy"), atol=1e-4)


def rewrite(path, **changes):
    with np.load(path) as file:
        arrays = {**file, **changes}
    np.savez(path, **{name: array for name, array in arrays.items() if array is not None})


def settings_with(**changes):
    fields = {"kernel": "lucy", "method": "isotropic", "order": 0, "min_neighbors": 5,
              "channel_axis": 1, "source_dtype": "uint8", "preserve_range": True}  # fmt: skip
    return np.frombuffer(json.dumps(fields | changes).encode(), np.uint8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 3}, "version, 3, is newer.*upgrade"),
        ({"version": None}, "no 'version' array"),
        ({"order_map": None}, "no 'order_map' array"),
        ({"shape": [10**6, 10**6]}, "exceeds the limit of 268435456"),
        ({"shape": [-21, -30, 2]}, "not that of an image"),
        ({"shape": [22, 30, 2]}, "inconsistent: 'mask'"),
        ({"values": np.zeros((3, 2))}, "inconsistent: 'values'"),
        ({"values": np.array([None])}, "inconsistent: 'values' is object"),
        ({"settings": np.zeros(9, np.uint8)}, "settings must be a JSON object"),
        ({"settings": settings_with(kernel="box")}, "kernel must be one of"),
        ({"settings": settings_with(order=7)}, "order must be"),
        ({"settings": settings_with(channel_axis=None)}, "values has shape"),
        ({"settings": settings_with(source_dtype="U3")}, "source_dtype must hold"),
    ],
)
def test_refuses_inconsistent_files(path, changes, message):
    rewrite(path, **changes)
    with pytest.raises(ValueError, match=f"cannot load .*samples.npz: .*{message}"):
        SparseImage.load(path)


@pytest.mark.parametrize(
    "lattice",
    [[10**400, 1, "f8"], [0, -(10**400), "f8"], [0, 1e400, "f8"], [0, 1], [0, 1, 10**400]],
)
def test_refuses_an_impossible_lattice(samples, path, lattice):
    samples.quantized(8).save(path)
    rewrite(path, settings=settings_with(lattice=lattice))
    with pytest.raises(ValueError, match="cannot load"):
        SparseImage.load(path)


def test_accepts_a_file_that_numpy_saved_again(samples, path):
    rewrite(path, values=np.asfortranarray(samples.values.astype(">f8")))
    assert_array_equal(SparseImage.load(path).reconstruct(), samples.reconstruct())


def test_every_truncation_or_flipped_byte_is_refused_or_harmless(samples, path):
    whole = path.read_bytes()
    for place in range(0, len(whole), 3):
        path.write_bytes(whole[:place])
        with pytest.raises(ValueError, match="truncated"):
            SparseImage.load(path)
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            loaded = SparseImage.load(path)
        except ValueError:
            continue
        assert_array_equal(loaded.values, samples.values)
        assert_array_equal(loaded.order_map, samples.order_map)


@pytest.mark.parametrize("codec", [12, 14, 93], ids=["bzip2", "LZMA", "Zstandard"])
def test_a_member_that_names_another_codec_is_refused(samples, path, codec):
    whole = bytearray(path.read_bytes())
    whole[whole.index(b"PK\x01\x02") + 10] = codec  # in the first entry of the directory
    whole[whole.index(b"PK\x03\x04") + 8] = codec
    path.write_bytes(whole)
    with pytest.raises(ValueError, match="damaged"):
        SparseImage.load(path)


def test_a_lying_header_allocates_nothing(path):
    import zipfile

    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**14,)}
    )
    rewrite(path, values=None)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("values.npy", header.getvalue())
    with pytest.raises(ValueError, match="inconsistent: 'values'"):
        SparseImage.load(path)


def test_the_limit_is_the_callers(path):
    with pytest.raises(ValueError, match="limit of 1259"):
        SparseImage.load(path, max_size=21 * 30 * 2 - 1)


def test_a_failed_save_leaves_the_old_file(samples, path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=r"No space left.*samples\.npz"):
        samples.quantized(4).save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]
