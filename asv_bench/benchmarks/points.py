"""`griddata_sph` beside SciPy, and the cost of `return_std`."""

from functools import partial

import numpy as np
from scipy import ndimage
from scipy.interpolate import griddata

from sphinpaint import griddata_sph, inpaint_sph

from .cases import camera, make_mask, mse, positions, terrain
from .scale import each, sides


class Points:
    """A point for each tenth node."""

    param_names = ("gridder", "kind", "side")
    params = (each("ours", "SciPy"), each("uniform", "clusters", "tracks"), sides(1024))

    def setup(self, gridder: str, kind: str, side: int) -> None:
        rng = np.random.default_rng(0)
        self.truth, points = terrain((side, side), rng), positions(kind, side, side**2 // 10, rng)
        values = ndimage.map_coordinates(self.truth, points.T, mode="mirror")
        grid = griddata_sph if gridder == "ours" else partial(griddata, method="cubic")
        self.run = partial(grid, points, values, tuple(np.indices((side, side))))

    def time_grid(self, *_: object) -> None:
        self.run()

    def track_error(self, *_: object) -> float:
        gridded = self.run()
        return mse(gridded[np.isfinite(gridded)], self.truth[np.isfinite(gridded)])


class ManyPoints:
    param_names = ("points_per_node", "side")
    params = (each(1, 10), sides(1024))

    def setup(self, points_per_node: int, side: int) -> None:
        points = positions("uniform", side, points_per_node * side**2, np.random.default_rng(0))
        self.run = partial(griddata_sph, points, np.sin(points[:, 0] / 20), np.ogrid[:side, :side])

    def time_grid(self, *_: object) -> None:
        self.run()

    def peakmem_grid(self, *_: object) -> None:
        self.run()


class Deviations:
    param_names = ("return_std", "mask", "side")
    params = (
        each(True, False),
        each("5 % known", "95 % known", "scratches", "one hole"),
        sides(512),
    )

    def setup(self, return_std: bool, kind: str, side: int) -> None:
        mask = make_mask(kind, (side, side))
        self.run = partial(inpaint_sph, camera(side) * ~mask, mask, return_std=return_std)

    def time_fill(self, *_: object) -> None:
        self.run()
