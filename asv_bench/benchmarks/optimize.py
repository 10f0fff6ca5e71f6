"""The optimisers, at one size and at 16 times the pixels."""

from functools import partial

import sphinpaint
from sphinpaint import optimize_mask, optimize_samples, optimize_values

from .cases import camera, make_mask, mse
from .scale import each, sides


class Optimize:
    param_names = ("method", "side")
    params = (each("isotropic", "anisotropic"), sides(256, 1024))
    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    def setup(self, _: str, side: int) -> None:
        self.image = camera(side)

    def time_mask(self, method: str, _: int) -> None:
        optimize_mask(self.image, 0.05, method=method, rng=0)

    def time_values(self, method: str, _: int) -> None:
        optimize_values(self.image, make_mask("5 % known", self.image.shape), method=method)

    def time_samples(self, method: str, _: int) -> None:
        optimize_samples(self.image, 0.05, method=method, rng=0)

    def peakmem_samples(self, method: str, _: int) -> None:
        optimize_samples(self.image, 0.05, method=method, effort=1, rng=0)

    def track_mse(self, method: str, _: int) -> float:
        samples = optimize_samples(self.image, 0.05, method=method, rng=0)
        return mse(samples.reconstruct(), self.image)


class Compress:
    param_names = ("ratio", "workers", "side")
    params = (each(30, 120), each(2, 1), sides(256))
    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    def setup(self, ratio: int, workers: int, side: int) -> None:
        if not hasattr(sphinpaint, "compress"):
            raise NotImplementedError("asv skips a commit from before `compress`")
        self.image = camera(side)
        budget = self.image.size // ratio
        self.run = partial(sphinpaint.compress, self.image, budget, rng=0, workers=workers)

    def time_compress(self, *_: object) -> None:
        self.run()

    def track_mse(self, *_: object) -> float:
        return mse(self.run().reconstruct(), self.image)
