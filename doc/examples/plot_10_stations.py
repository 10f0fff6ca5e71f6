"""
A map from scattered stations
=============================

`~sphinpaint.griddata_sph` turns 900 measurements into a map, and says how far to trust each part of
it. The standard deviation is large where the stations are few or the ground is rough, and so are
the true errors. The elevations are the USGS's, from Matplotlib's sample data.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import cbook
from scipy import ndimage

from sphinpaint import griddata_sph

heights = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][120:300, 200:380] * 1.0
stations = 179 * np.random.default_rng(0).random((900, 2)) ** 1.3
measured = ndimage.map_coordinates(heights, stations.T)
gridded, std = griddata_sph(stations, measured, np.mgrid[:180, :180], return_std=True)

figure, axes = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
figure.colorbar(axes[0].imshow(gridded, cmap="gist_earth"), label="m")
axes[0].plot(stations[:, 1], stations[:, 0], "k.", markersize=1.5)
for axis, errors in zip(axes[1:], (std, np.abs(gridded - heights)), strict=True):
    figure.colorbar(axis.imshow(errors, cmap="magma", vmin=0, vmax=120), label="m")
for axis, title in zip(axes, ("gridded", "standard deviation", "true error"), strict=True):
    axis.set_title(title)
    axis.set_axis_off()
