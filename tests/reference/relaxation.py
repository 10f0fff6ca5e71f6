"""The default fill's last step: Jacobi's method, and the stencil that the data teaches."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .pyramid import FITTED, FIXED


def second_difference(values, axis):
    """0 at the borders, where the values are taken to go on straight."""
    margins = [(1, 1) if other == axis else (0, 0) for other in range(3)]
    return np.pad(np.diff(values, 2, axis), margins) if values.shape[axis] > 2 else 0 * values


def laplacian(values):
    return (second_difference(values, 0) + second_difference(values, 1)) / 2


def relax(level, weights, stencils, order):
    """Jacobi's method: for the biharmonic equation, or where a pixel has a stencil, for that."""
    steps = (1 / 13, 1 / 6) if level.number > 1 else (1 / 13, 1 / 6, 1 / 2.25)
    for step in steps * (0 if order == 0 else 1 if level.number else 2):
        changes = -step * weights[..., None] * np.nan_to_num(laplacian(laplacian(level.values)))
        for pixel, stencil in stencils.items():
            changes[pixel] = follow_stencil(level, pixel, stencil)
        level.values += changes


class Stencil(NamedTuple):
    weights: np.ndarray
    step: float
    tolerance: float


def windows(array):
    """By pixel, the 25 round it, along a last axis. Beyond the borders they are NaN."""
    padded = np.pad(array, [(2, 2), (2, 2), (0, 0)], constant_values=np.nan)
    return np.lib.stride_tricks.sliding_window_view(padded, (5, 5), (0, 1)).reshape(
        *array.shape, 25
    )


def differences(window):
    """The means of opposite pixels, less the centre."""
    return (window[..., 13:] + window[..., 11::-1]) / 2 - window[..., 12:13]


def with_neighbours(sites, beside):
    for axis in (0, 1):
        sites = ndimage.convolve1d(sites, [beside, 1, beside], axis, mode="constant")
    return sites


def teach_stencils(level, shallow):
    """By pixel of these tiles, the stencil of its site, if the smooth models win there."""
    known = differences(windows(np.where(level.known[..., None], level.samples, np.nan)))
    moments, counts = np.zeros((*level.scores.shape[:2], 12, 12)), np.zeros(level.scores.shape[:2])
    for y, x in np.ndindex(counts.shape):
        site = known[16 * y :, 16 * x :][:16, :16]
        count = np.isfinite(site).all(axis=(2, 3)).sum()
        rows = (site[1::4] if count > 160 else site).reshape(-1, 12)
        rows = rows[np.isfinite(rows).all(axis=1)]
        if rows.any():
            counts[y, x] = count
            moments[y, x] = counts[y, x] * rows.T @ rows / np.sum(rows**2)
    moments, counts = with_neighbours(moments, 0.7), with_neighbours(counts, 0.7)
    scores = with_neighbours(level.scores, 0.3)
    probes = with_neighbours(1.0 * (level.scores[..., 0] > 0), 0.3)

    stencils = {}
    for pixel in map(tuple, np.argwhere(shallow)):
        site = pixel[0] // 16, pixel[1] // 16
        rough, smooth = scores[site][:2].min(), scores[site][2:].min()
        share = FITTED["stencil_rate"] * (FITTED["stencil_onset"] - smooth / rough) if rough else 0
        if share > FIXED["least_stencil_share"] and counts[site] > FIXED["stencil_windows"]:
            ridge = FIXED["stencil_ridge"] * counts[site] / 12
            weights = np.linalg.solve(moments[site] + ridge * np.eye(12), np.ones(12))
            share = min(share, 1) * (1 - FIXED["stencil_windows"] / counts[site])
            tolerance = FITTED["stencil_tolerance"] * smooth / probes[site] / level.values.shape[-1]
            stencils[pixel] = Stencil(
                weights / weights.sum(), 1 - (1 - share) ** (1 / 6), tolerance
            )
    return stencils


def follow_stencil(level, pixel, stencil):
    around = np.s_[pixel[0] - 2 : pixel[0] + 3, pixel[1] - 2 : pixel[1] + 3]
    if level.known[around].shape != (5, 5):
        return 0
    change = differences(level.values[around].reshape(25, -1).T) @ stencil.weights
    missing = 1.0 * ~level.known[around].ravel()
    damping = 1 + np.abs(stencil.weights) @ (missing[13:] + missing[11::-1]) / 4
    return stencil.step / damping * change / (1 + change**2 / stencil.tolerance)
