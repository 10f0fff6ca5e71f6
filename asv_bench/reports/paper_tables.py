"""The tables that set our errors beside those of the paper."""

from functools import partial

from benchmarks.cases import (
    mse,
    regular,
)

from sphinpaint import inpaint_sph, optimize_mask, optimize_samples

from . import baselines
from .measuring import Images, Rows

KERNELS = ("gaussian", "matern0", "matern2", "lucy", "cubic", "wendland")


def _beside(ours: float, published: float) -> str:
    return f"{ours:.2f} ({published:.2f})"


def paper_regular(images: Images) -> Rows:
    trui = images.special["trui"]
    mask = regular(4, trui.shape)
    yield ["ours (paper)", *KERNELS]
    for order, row in {
        0: (83.28, 83.22, 82.03, 81.15, 78.64, 81.94),
        1: (85.01, 80.57, 80.99, 82.71, 80.94, 79.53),
        "mixed": (78.37, 67.03, 68.12, 78.86, 72.78, 62.08),
    }.items():
        fill = partial(
            inpaint_sph, trui * ~mask, mask, method="isotropic", order=order, clip=False,
            reference=trui if order == "mixed" else None,
        )  # fmt: skip
        errors = (mse(fill(kernel=kernel), trui) for kernel in KERNELS)
        yield [f"order {order}", *map(_beside, errors, row)]


def paper_optimised(images: Images) -> Rows:
    trui = images.special["trui"]
    yield ["effort 0 / default effort (paper)", *KERNELS]
    for (method, order), row in {
        ("isotropic", 0): (19.62, 18.57, 17.93, 21.83, 21.19, 23.33),
        ("isotropic", "mixed"): (11.68, 9.95, 9.99, 12.15, 11.71, 11.83),
        ("anisotropic", "mixed"): (10.49, 9.51, 9.81, 11.57, 11.26, 11.95),
    }.items():
        optimize = partial(optimize_samples, trui, 0.05, method=method, order=order, rng=0)
        cells = []
        for kernel, published in zip(KERNELS, row, strict=True):
            plain, refined = (
                mse(optimize(kernel=kernel, effort=effort).reconstruct(), trui)
                for effort in (0, images.effort)
            )
            cells.append(f"{plain:.2f} / {_beside(refined, published)}")
        yield [f"{method}, order {order}", *cells]


def paper_few_samples(images: Images) -> Rows:
    """From 4 % of the pixels, without an order map."""
    trui = images.special["trui"]
    yield ["optimize_samples", "default effort", "two steps more"]
    for method in ("isotropic", "anisotropic"):
        optimize = partial(optimize_samples, trui, 0.04, method=method, rng=0)
        found = (optimize(effort=images.effort + more).reconstruct() for more in (0, 2))
        yield [method, *(f"{mse(rebuilt, trui):.2f}" for rebuilt in found)]


def paper_diffusion(images: Images) -> Rows:
    trui = images.special["trui"]
    mask = regular(4, trui.shape)
    yield ["ours (paper)", "grid of step 4", "5 %, densified, best values"]
    for fill, operator, name, on_grid, optimised in (
        (baselines.harmonic, baselines.harmonic_operator, "harmonic", 121.96, 20.18),
        (baselines.biharmonic, baselines.biharmonic_operator, "biharmonic", 67.95, 15.00),
    ):
        chosen = optimize_mask(trui, 0.05, inpaint=fill, rng=0)
        best = baselines.with_best_values(operator(chosen), trui)
        yield [
            name,
            _beside(mse(fill(trui, mask), trui), on_grid),
            _beside(mse(best, trui), optimised),
        ]
    yield ["EED", _beside(mse(baselines.eed(trui, mask), trui), 60.68), ""]
    yield ["steered", f"{mse(inpaint_sph(trui, mask), trui):.2f}", ""]
