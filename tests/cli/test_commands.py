"""The other commands, and how all of them fail."""

import re
import subprocess
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from sphinpaint import __version__, optimize_samples
from sphinpaint._cli import filling, main, sampling
from sphinpaint._cli.files.npy import Npy


@pytest.fixture
def grey(photo, mask):
    Image.fromarray(photo.astype(np.uint8)).save("in.png")
    Image.fromarray(mask).save("mask.png")
    return photo


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
def test_optimize_reports_what_reconstruct_gives(run, photo, scale):
    image = np.dstack([photo, photo[::-1], photo]).astype(np.uint8) * scale
    Path("in.png").write_bytes(imagecodecs.png_encode(image))
    report = run("optimize", "in.png", "-o", "s.NPZ", "--density", 0.1, "--effort", 1)
    run("reconstruct", "s.NPZ", "-o", "out.png")
    rebuilt = imagecodecs.png_decode(Path("out.png").read_bytes())
    assert (rebuilt.dtype, rebuilt.shape) == (image.dtype, image.shape)
    error = np.mean((rebuilt - image.astype(float)) ** 2)
    psnr = 10 * np.log10((255.0 * scale) ** 2 / error)
    assert psnr > 25
    assert (
        f"630 samples, MSE {error:.4g}, PSNR {psnr:.2f} dB, {Path('s.NPZ').stat().st_size} bytes"
        in report
    )


@pytest.mark.parametrize("budget", [("--bytes", 630), ("--ratio", 30)])
def test_compress_fills_its_budget_and_reports_what_reconstruct_gives(run, photo, budget):
    image = np.dstack([photo, photo, photo[::-1]]).astype(np.uint8)
    Image.fromarray(image).save("in.png")
    report = run("compress", "in.png", "-o", "s.SPH", *budget, "--effort", 2)
    size = Path("s.SPH").rename("renamed").stat().st_size
    assert 590 < size <= 630
    run("reconstruct", "renamed", "-o", "out.png")
    error = np.mean(
        (imagecodecs.png_decode(Path("out.png").read_bytes()) - image.astype(float)) ** 2
    )
    assert error < 0.05 * image.var()
    assert f"MSE {error:.4g}," in report
    assert f"{size} bytes ({8 * size / photo.size:.3f} bits" in report


def test_samples_say_what_they_drop(warned, photo):
    Image.fromarray(photo.astype(np.uint8)).save("in.png", dpi=(300, 300))
    line = warned("optimize", "in.png", "-o", "s.sph", "--effort", 0)
    assert "s.sph has no resolution" in line


def test_progress_on_a_terminal(grey, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["optimize", "in.png", "-o", "s.npz", "--effort", "1"]) == 0
    assert "refining" in capsys.readouterr().err


def test_reconstruct_undoes_the_librarys_scaling(run, photo):
    optimize_samples(photo.astype(np.uint8), 1).save("s.npz")
    run("reconstruct", "s.npz", "-o", "out.npy")
    assert np.array_equal(np.load("out.npy"), photo)


def test_demo(run):
    assert float(re.search(r"error: (\S+)", run("demo"))[1]) < 300
    with Image.open("sphinpaint-demo.png") as picture:
        assert picture.size == (1024, 939)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [(["--version"], __version__), (["--help"], "examples:"), (["fill", "-h"], "--nodata 0")],
)
def test_help_and_version(arguments, text):
    command = [sys.executable, "-m", "sphinpaint", *arguments]
    assert text in subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.filterwarnings("default")
def test_warns_when_nothing_is_marked(grey, capsys):
    assert main(["fill", "in.png", "-o", "out.png"]) == 0
    assert "pass --mask or --nodata" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fill absent.png -o out.png", "absent.png: No such file"),
        ("fill . -o out.png", "Is a directory"),
        ("fill empty.png -o out.png", "empty.png: it is empty"),
        ("fill text.png -o out.png", "not a PNG"),
        ("fill in.png -o out.png --max-size 100", "limit of 100 values"),
        ("fill in.png -o out.png --mask small.npy", r"small.npy has shape \(3, 3\).*\(70, 90\)"),
        ("fill in.png -o out.png --invert-mask", "needs --mask"),
        ("fill in.png -o out.png --channel-axis 0", "is for .npy"),
        ("fill in.png -o out.xyz", "extension must be one of"),
        ("fill in.png -o out.ppm", "PPM cannot hold 1 channel"),
        ("fill in.png -o absent/out.png", "folder does not exist"),
        ("fill in.png -o .", "is a folder"),
        ("fill small.npy -o out.png", "PNG cannot hold float64 values; use .tif"),
        ("fill deep.tif -o out.jpg", "JPEG cannot hold uint16"),
        ("fill pages.tif -o out.png", r"cannot hold an array of shape \(5, 6, 7\)"),
        ("fill complex.npy -o out.npy", "complex.npy must hold real numbers"),
        ("fill in.png", "required: -o"),
        ("fill in.png -o out.png --kernel box", "invalid choice"),
        ("optimize in.png -o out.png", "saved as .npz"),
        ("optimize in.png -o absent/out.npz", "folder does not exist"),
        ("optimize small.npy -o out.npz", "3 NaN or nodata values"),
        ("reconstruct in.png -o out.png", "not an .npz or .sph file"),
        ("compress in.png -o out.npz --bytes 500", "saved as .sph"),
        ("compress in.png -o out.sph", "--bytes --ratio is required"),
        ("compress in.png -o out.sph --bytes 500 --ratio 9", "not allowed with"),
        ("compress in.png -o out.sph --ratio 0", "--ratio must be a positive number"),
        ("compress in.png -o out.sph --bytes 5", "smallest file for this image takes 2"),
    ],
)
def test_refusals_come_before_any_work(refused, grey, monkeypatch, arguments, message):
    Path("empty.png").touch()
    Path("text.png").write_text("not a picture")
    np.save("small.npy", np.where(np.eye(3), np.nan, 0))
    np.save("complex.npy", np.ones(3, complex))
    tifffile.imwrite("deep.tif", np.ones((6, 7), np.uint16))
    tifffile.imwrite("pages.tif", np.ones((5, 6, 7), np.uint8))
    for module, name in ((filling, "run"), (sampling, "optimize_samples")):
        monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail("work began"))
    assert re.search(message, refused(*arguments.split()))
    assert not list(Path().glob("*out*"))


@pytest.mark.parametrize("share", [0.003, 0.3, 0.6, 0.9])
@pytest.mark.parametrize(
    "name", ["a.png", "a.jpg", "a.pgm", "a.tif", "lzw.tif", "pages.tif", "a.npy"]
)
def test_truncated_files(refused, photo, name, share):
    image = Image.fromarray(photo.astype(np.uint8))
    if name == "a.npy":
        np.save(name, photo)
    elif name == "pages.tif":
        image.save(name, save_all=True, append_images=[image] * 3)
    else:
        image.save(name, compression="tiff_lzw" if name == "lzw.tif" else None)
    whole = Path(name).read_bytes()
    Path(name).write_bytes(whole[: int(share * len(whole))])
    assert re.search(rf"cannot read {name}: \w", refused("fill", name, "-o", "out.npy"))


def test_a_mask_that_leaves_nothing_known(refused, grey):
    line = refused("fill", "in.png", "-o", "out.png", "--mask", "in.png", "--nodata", 0)
    assert re.search("is known.*--invert-mask", line)
    assert not list(Path().glob("*out*"))


def test_a_decoders_own_message_is_passed_on(refused, photo):
    Image.fromarray(photo.astype(np.uint8)).save("a.jpg")
    Path("a.jpg").write_bytes(Path("a.jpg").read_bytes()[:-500])
    with pytest.raises(OSError, match="truncated") as theirs, Image.open("a.jpg") as image:
        image.load()
    assert refused("fill", "a.jpg", "-o", "out.npy").endswith(f"cannot read a.jpg: {theirs.value}")


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_old_output(refused, grey, monkeypatch, failure):
    def write(path, *_):
        path.write_bytes(b"half")
        raise failure

    Path("out.npy").write_bytes(b"precious")
    monkeypatch.setattr(Npy, "encode", write)
    line = refused("fill", "in.png", "--mask", "mask.png", "-o", "out.npy")
    assert re.search("interrupted|out.npy: No space left", line)
    assert Path("out.npy").read_bytes() == b"precious"
    assert sorted(path.name for path in Path().iterdir()) == ["in.png", "mask.png", "out.npy"]
