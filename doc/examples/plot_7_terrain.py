"""
Voids in terrain
================

A hillshade shows every kink. Slopes and valleys carry on through the gaps, with no rim. The
elevations are the USGS's, from Matplotlib's sample data.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import cbook, colors

from sphinpaint import inpaint_sph

heights = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][60:240, 120:330] * 1.0
y, x = np.indices(heights.shape)
mask = np.random.default_rng(0).random(heights.shape) < 0.3
mask |= (np.hypot(y - 60, x - 150) < 14) | ((y + x // 6) % 45 < 4)
pictures = {
    "measured": np.where(mask, np.nan, heights),
    "filled": inpaint_sph(heights, mask),
    "true": heights,
}

figure, axes = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
for axis, (title, picture) in zip(axes, pictures.items(), strict=True):
    shade = colors.LightSource().hillshade(
        heights if title == "measured" else picture, dx=90, dy=90
    )
    axis.imshow(np.where(np.isnan(picture), np.nan, shade), cmap="gray", interpolation="nearest")
    axis.set_title(title)
    axis.set_axis_off()
