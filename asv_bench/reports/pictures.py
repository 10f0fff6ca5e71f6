"""Draw the pictures of the README and of the manual.

python -m reports.pictures
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from benchmarks.cases import make_mask
from matplotlib import cbook, colors
from scipy import ndimage
from skimage import data

from sphinpaint import griddata_sph, inpaint_sph, optimize_samples

DOC = Path(__file__).parents[2] / "doc"
SIDE = 256
Pair = tuple[np.ndarray, np.ndarray]  # before and after, in RGB from 0 to 1


def photograph(image: np.ndarray, mask: np.ndarray, shade: float, method: str = "steered") -> Pair:
    damaged = np.where(mask[..., None], shade, image / 255)
    return damaged, inpaint_sph(damaged, mask, method=method, channel_axis=-1)


def relief(heights: np.ndarray) -> np.ndarray:
    shaded = colors.LightSource().shade(
        heights, plt.get_cmap("gist_earth"), vmin=0, vmax=1100, dx=90, dy=90, blend_mode="soft"
    )
    return shaded[..., :3]


def jobs() -> dict[str, Pair]:
    square, rng = (SIDE, SIDE), np.random.default_rng(0)
    rocket = np.zeros((427, 427), bool)
    rocket[120:412, 198:236] = True
    heights = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][:SIDE, :SIDE] * 1.0
    voids = make_mask("text", square) | make_mask("scratches", square)
    points = rng.uniform(0, SIDE - 1, (6000, 2))
    gridded = griddata_sph(points, ndimage.map_coordinates(heights, points.T), np.indices(square))
    dots = np.ones((*square, 3))
    dots[*points.round().astype(int).T] = relief(heights)[*points.round().astype(int).T]
    rocket_picture = data.rocket()[:, 106:533]
    return {
        "scratches": photograph(data.chelsea()[20:276, 100:356], voids, 1),
        "10 % of the pixels": photograph(
            data.astronaut()[:SIDE, 100:356], rng.random(square) > 0.1, 0
        ),
        "an object": (rocket_picture / 255, photograph(rocket_picture, rocket, 1, "exemplar")[1]),
        "voids in a raster": (
            np.where(make_mask("holes", square)[..., None], 1, relief(heights)),
            relief(inpaint_sph(heights, make_mask("holes", square))),
        ),
        "scattered points": (dots, relief(gridded)),
    }


def save(name: str, rows: list[list[np.ndarray]], titles: list[str]) -> None:
    size = 2.4 * len(titles), 2.4 * len(rows) + 0.3
    figure, axes = plt.subplots(
        len(rows), len(titles), figsize=size, layout="constrained", squeeze=False
    )
    for axis, picture in zip(axes.flat, [each for row in rows for each in row], strict=True):
        axis.imshow(picture.clip(0, 1), cmap="gray", vmin=0, vmax=1)
        axis.set_axis_off()
    for axis, title in zip(axes[0], titles, strict=True):
        axis.set_title(title)
    figure.savefig(DOC / f"{name}.jpg", dpi=105, pil_kwargs={"quality": 85})


def main() -> None:
    pairs = jobs()
    save("jobs", [list(row) for row in zip(*pairs.values(), strict=True)], list(pairs))

    # These two repeat the page's own examples.
    cat, mask = data.chelsea()[20:276, 100:356], np.zeros((SIDE, SIDE), bool)
    mask[::32] = mask[1::32] = mask[:, 120:126] = True
    save("scratches", [[mask * 1.0, *photograph(cat, mask, 1)]], ["mask", "damaged", "filled"])
    camera = data.camera()[100:200, 200:300]
    samples = optimize_samples(camera, 0.05, rng=0)
    row = [camera / 255, samples.mask * 1.0, samples.reconstruct()]
    save("samples", [row], ["original", "the 500 chosen pixels", "rebuilt from them"])


if __name__ == "__main__":
    main()
