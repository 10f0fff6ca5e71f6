"""
Sparse depth with a guide
=========================

From 2 % of a disparity map. With the colour frame as ``guide``, its edges follow the objects'.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage import data

from sphinpaint import inpaint_sph

colour, _, disparity = (array[60:400, 80:560] for array in data.stereo_motorcycle())
mask = ~np.isfinite(disparity) | (np.random.default_rng(0).random(disparity.shape) > 0.02)
pictures = {
    "guide": colour,
    "filled": inpaint_sph(disparity, mask),
    "filled with the guide": inpaint_sph(disparity, mask, guide=colour),
}

figure, axes = plt.subplots(1, 3, figsize=(12, 3.2), layout="constrained")
for axis, (title, picture) in zip(axes, pictures.items(), strict=True):
    axis.imshow(picture, interpolation="nearest")
    axis.set_title(title)
    axis.set_axis_off()
