"""
Patterns
========

Four fifths of the pixels of a brick wall are lost. Similar patches restore its joints.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage import data

from sphinpaint import inpaint_sph

wall = data.brick()[:200, :200] / 255
damaged = np.where(np.random.default_rng(0).random(wall.shape) < 0.2, wall, np.nan)
pictures = {
    "damaged": damaged,
    "steered": inpaint_sph(damaged, method="steered"),
    "nonlocal": inpaint_sph(damaged, method="nonlocal"),
    "original": wall,
}

figure, axes = plt.subplots(1, 4, figsize=(13, 3.6), layout="constrained")
for axis, (title, picture) in zip(axes, pictures.items(), strict=True):
    axis.imshow(picture, "gray", vmin=wall.min(), vmax=wall.max(), interpolation="nearest")
    axis.set_title(title)
    axis.set_axis_off()
