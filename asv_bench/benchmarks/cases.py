"""Masks and images for benchmarks. A mask is True where pixels are missing."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import color, data, transform

from .peers import scipy_nearest

Shape = tuple[int, ...]


def scattered(known: float, shape: Shape, rng: np.random.Generator) -> np.ndarray:
    return rng.random(shape, np.float32) >= known


def regular(step: int, shape: Shape, rng: np.random.Generator | None = None) -> np.ndarray:
    mask = np.ones(shape, bool)
    mask[(slice(1, None, step),) * len(shape)] = False
    return mask


def _drawn(shape: Shape, draw: Callable[[ImageDraw.ImageDraw], object]) -> np.ndarray:
    sheet = Image.new("L", (shape[1], shape[0]))
    draw(ImageDraw.Draw(sheet))
    return np.asarray(sheet) > 0


def scratches(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Straight lines 2 to 6 pixels wide, over about 7 % of the image."""
    count = shape[0] * shape[1] // 4000
    starts = rng.uniform(0, shape[::-1], (count, 2))
    lines = np.hstack([starts, starts + rng.normal(0, 60, (count, 2))]).tolist()
    widths = rng.integers(2, 7, count).tolist()
    return _drawn(
        shape, lambda pen: [pen.line(line, 255, w) for line, w in zip(lines, widths, strict=True)]
    )


def text(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    words = ["smoothed", "particles", "rebuild", "an", "image", "from", "few", "samples"]
    page = "\n".join(" ".join(rng.choice(words, shape[1] // 30)) for _ in range(shape[0] // 30))
    font = ImageFont.load_default(22)
    return _drawn(shape, lambda pen: pen.multiline_text((3, 3), page, 255, font, spacing=12))


def _discs(shape: Shape, centres: np.ndarray, radii: list[float]) -> np.ndarray:
    boxes = [[*(c[::-1] - r), *(c[::-1] + r)] for c, r in zip(centres, radii, strict=True)]
    return _drawn(shape, lambda pen: [pen.ellipse(box, 255) for box in boxes])


def holes(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    radii = [8.0, 12.0, 12.0, 16.0, 20.0, 28.0, 36.0]
    return _discs(shape, rng.uniform(0, shape, (len(radii), 2)), radii)


def one_hole(shape: Shape, rng: np.random.Generator | None = None) -> np.ndarray:
    return _discs(shape, np.array([shape]) / 2, [min(shape) / 5])


def survey_lines(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Parallel lines of samples, 7 to 16 pixels apart, at any slope."""
    (y, x), step = np.indices(shape), rng.integers(7, 17)
    return np.round(y + rng.uniform(-1, 1) * x + rng.integers(step)) % step != 0


def stations(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    return scattered(0.002, shape, rng)


def between_contours(field: np.ndarray, levels: int = 12) -> np.ndarray:
    bands = np.floor(levels * (field - field.min()) / np.ptp(field))
    return ndimage.minimum_filter(bands, footprint=ndimage.generate_binary_structure(2, 1)) == bands


def dead_pixels(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    mask = np.zeros(shape, bool)
    mask.flat[rng.choice(mask.size, 100, replace=False)] = True
    return mask


MASKS = {
    "1 % known": partial(scattered, 0.01),
    "5 % known": partial(scattered, 0.05),
    "20 % known": partial(scattered, 0.2),
    "50 % known": partial(scattered, 0.5),
    "90 % known": partial(scattered, 0.9),
    "95 % known": partial(scattered, 0.95),
    "99 % known": partial(scattered, 0.99),
    "grid of step 4": partial(regular, 4),
    "scratches": scratches,
    "text": text,
    "holes": holes,
    "one hole": one_hole,
    "survey lines": survey_lines,
    "stations": stations,
    "100 dead pixels": dead_pixels,
}
QUALITY_MASKS = (
    "1 % known", "5 % known", "20 % known", "grid of step 4", "scratches", "text", "holes",
)  # fmt: skip
FIELD_MASKS = ("5 % known", "50 % known", "99 % known", "scratches", "holes", "survey lines")


def make_mask(kind: str, shape: Shape, seed: int = 0) -> np.ndarray:
    return MASKS[kind](shape, np.random.default_rng(seed))


def grey(image: np.ndarray) -> np.ndarray:
    """On a scale of 0 to 255, from 8 bits."""
    return 255 * color.rgb2gray(image[..., :3]) if image.ndim == 3 else image.astype(float)


def halved(image: np.ndarray) -> np.ndarray:
    rows, columns = image.shape
    return transform.downscale_local_mean(image[: rows // 2 * 2, : columns // 2 * 2], 2).round()


def camera(side: int) -> np.ndarray:
    """The cameraman as float32, cropped or tiled to a square."""
    copies = -(-side // 512)
    return np.tile(data.camera(), (copies, copies))[:side, :side].astype(np.float32)


def motorcycle() -> tuple[np.ndarray, np.ndarray]:
    """A colour frame and its disparity, whose gaps take the nearest value."""
    colour, _, disparity = data.stereo_motorcycle()
    return colour, scipy_nearest(disparity, ~np.isfinite(disparity))


def phantom(side: int, seed: int = 0) -> np.ndarray:
    """A volume of overlapping balls on a slope, with soft edges and mild noise."""
    rng = np.random.default_rng(seed)
    z, y, x = np.ogrid[: 1 : side * 1j, : 1 : side * 1j, : 1 : side * 1j]
    volume = (40 * (x + y + z)).astype(np.float32)
    for (cz, cy, cx), radius in zip(rng.random((8, 3)), rng.uniform(0.1, 0.3, 8), strict=True):
        volume += rng.uniform(20, 60) * ((z - cz) ** 2 + (y - cy) ** 2 + (x - cx) ** 2 < radius**2)
    return ndimage.gaussian_filter(volume, 0.5) + rng.normal(0, 2, volume.shape).astype(np.float32)


def random_field(
    shape: Shape, rng: np.random.Generator, decay: float, blur: float = 0, extent: float = 300
) -> np.ndarray:
    """Of variance 1. Its power falls as frequency ** -decay, for waves shorter than `extent`."""
    frequencies = np.meshgrid(*(np.fft.fftfreq(2 * size) for size in shape), indexing="ij")
    squares = sum(np.square(frequencies))
    amplitudes = (squares + extent**-2) ** (-decay / 4) * np.exp(-2 * (np.pi * blur) ** 2 * squares)
    field = np.fft.ifftn(amplitudes * np.fft.fftn(rng.normal(size=squares.shape))).real
    field = field[tuple(map(slice, shape))]
    return (field - field.mean()) / field.std()


def terrain(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Made hills, in metres, with sharp valleys and with rougher and smoother parts."""
    valleys = sum(
        extent * np.abs(random_field(shape, rng, 5, extent=extent)) for extent in (160, 60, 25)
    )
    rubble = random_field(shape, rng, 3.5, extent=20) * np.exp(0.7 * random_field(shape, rng, 5))
    return ndimage.gaussian_filter(valleys + 3 * rubble, 0.6)


def scattered_holes(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Balls of radius 3 round one voxel in a thousand."""
    return ndimage.distance_transform_edt(rng.random(shape) > 0.001) <= 3


def positions(kind: str, side: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """About this many points between the nodes of a square grid, as (point, coordinate)."""
    found = rng.uniform(0, side - 1, (count, 2))
    if kind == "clusters":  # round thirty towns, and a quarter in the country
        near = np.arange(count) % 4 > 0
        found[near] = found[:30][rng.integers(30, size=near.sum())]
        found[near] += rng.normal(0, side / 35, (near.sum(), 2))
    elif kind == "tracks":  # straight, with a point at each step
        angles, steps = np.pi * rng.random(count // side + 1), np.arange(-side, side)[:, None, None]
        found = found[: len(angles)] + steps * np.column_stack([np.sin(angles), np.cos(angles)])
        found = found.reshape(-1, 2)
    return found[((found >= 0) & (found <= side - 1)).all(axis=1)]


def clouds(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Ragged clouds over a tenth to a half of each date, which is the first axis."""
    heights = np.array([terrain(shape[1:], rng) for _ in range(shape[0])])
    return np.array([height > np.quantile(height, rng.uniform(0.5, 0.9)) for height in heights])


def mse(result: np.ndarray, truth: np.ndarray) -> float:
    return float(np.mean(np.square(np.asarray(result, float) - truth)))
