"""Fit the steered method's constants, and print them for sphinpaint/_steered/model.py.

    python asv_bench/fit_steered.py

This minimises the mean log error, over the kinds of mask and over images that come with
scikit-image, by a coordinate search. Check the result on other images before you adopt it.
"""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np
from benchmarks.cases import QUALITY_MASKS, grey, halved, make_mask, mse
from scipy import ndimage
from skimage import data

from sphinpaint import inpaint_sph
from sphinpaint._steered import model

SHARP = ("astronaut", "brick", "camera", "chelsea", "coffee", "grass", "gravel", "rocket")
SWEEPS = 4


def training_images() -> list[tuple[np.ndarray, float]]:
    """With their weights. Sharp photographs are what most users bring."""
    left, _, disparity = data.stereo_motorcycle()
    nearest = ndimage.distance_transform_edt(~np.isfinite(disparity), return_indices=True)[1]
    sharp = [halved(grey(image)) for image in (left, *(getattr(data, name)() for name in SHARP))]
    # Dropping pixels, instead of averaging them, leaves detail as fine as a good lens's.
    sharp += [grey(image)[::2, ::2] for image in (left, data.camera(), data.coffee())]
    soft = [
        grey(data.coins()),
        grey(data.astronaut())[:256, 100:356],
        grey(data.immunohistochemistry())[:256, :256],
        ndimage.gaussian_filter(grey(data.camera()), 1.0)[50:306, 150:406].round(),
        disparity[tuple(nearest)][::2, ::2],
    ]
    return [(image, 1.0) for image in sharp] + [(image, 0.15) for image in soft]


def search(loss: Callable[[dict[str, float]], float], start: dict[str, float]) -> dict[str, float]:
    """Scale each nonzero constant up or down in turn, while that pays."""
    best, least, factor = start, loss(start), 1.6
    for _ in range(SWEEPS):
        for name in start:
            for change in (factor, 1 / factor):
                while best[name]:
                    trial = {**best, name: float(f"{best[name] * change:.2g}")}
                    # The margin keeps constants still where they hardly matter.
                    if (found := loss(trial)) > least - 1e-4:
                        break
                    best, least = trial, found
        factor **= 0.7
    return best


def main() -> None:
    cases = [
        (image.astype(np.float32), make_mask(kind, image.shape, seed), weight)
        for seed, (image, weight) in enumerate(training_images())
        for kind in QUALITY_MASKS
    ]

    def log_error(kernel: str | None = None, stride: int = 1) -> float:
        chosen = cases[::stride]
        errors = [mse(inpaint_sph(image, mask, kernel=kernel), image) for image, mask, _ in chosen]
        return float(np.average(np.log(errors), weights=[weight for *_, weight in chosen]))

    def with_tuning(constants: dict[str, float]) -> float:
        model.TUNING = model.Tuning(**constants)
        return log_error()

    with_tuning(search(with_tuning, asdict(model.TUNING)))
    print(model.TUNING, flush=True)

    # The default kernel's support only sets the unit of the nuggets.
    for kernel in sorted(set(model.PROFILES) - {"matern0"}):

        def with_profile(constants: dict[str, float], kernel: str = kernel) -> float:
            model.PROFILES[kernel] = model.Profile(**constants)
            return log_error(kernel, stride=3)

        with_profile(search(with_profile, model.PROFILES[kernel]._asdict()))
        print(kernel, model.PROFILES[kernel], flush=True)


if __name__ == "__main__":
    main()
