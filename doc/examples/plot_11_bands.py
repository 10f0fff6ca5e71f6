"""
Dead bands
==========

Each colour has lost other stripes, and green a wide patch. Cokriging fills each from the others.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage import data

from sphinpaint import inpaint_sph

photo = data.astronaut()[:260, 100:360] / 255
y, x, colour = np.indices(photo.shape)
mask = (y + x // 6 + 14 * colour) % 42 < 12
mask[70:150, 80:170, 1] = True
damaged = np.where(mask, 0, photo)
pictures = {
    "damaged": damaged,
    "each colour alone": inpaint_sph(damaged, mask, method="steered", channel_axis=-1),
    "cokriging": inpaint_sph(damaged, mask, method="cokriging", channel_axis=-1),
}

figure, axes = plt.subplots(1, 3, figsize=(12, 4.3), layout="constrained")
for axis, (title, picture) in zip(axes, pictures.items(), strict=True):
    axis.imshow(picture, interpolation="nearest")
    axis.set_title(title)
    axis.set_axis_off()
