"""`griddata_sph` for distinct points within a grid of unit steps, one point at a time."""

import numpy as np

from . import pyramid, steered


def griddata(points, values, shape):
    cells = {}
    for point, value in zip(points, values, strict=True):
        cells.setdefault(tuple(np.rint(point).astype(int)), []).append((*point, value))
    samples, offsets = np.full((*shape, 1), np.nan), np.zeros((*shape, 2))
    for cell, rows in cells.items():
        *position, samples[cell] = np.mean(rows, axis=0)
        offsets[cell] = np.subtract(position, cell)
    known = np.isfinite(samples[..., 0])
    shore = known & pyramid.dilated(~known, 1)
    level = pyramid.Level(1, samples.copy(), samples, offsets, known, shore, np.ones(shape, bool))
    steered.fill(level, None)
    return level.values[..., 0]
