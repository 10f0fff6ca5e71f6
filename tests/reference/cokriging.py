"""Cokriging of a (channel, y, x) cube with NaNs, by dense algebra and a direct sparse solve."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from sphinpaint import inpaint_sph


def conditional(covariance, row):
    """A row with its expected values in its gaps, and the covariance of those."""
    gaps, known = np.isnan(row), ~np.isnan(row)
    slopes = np.linalg.solve(covariance[np.ix_(known, known)], covariance[np.ix_(known, gaps)]).T
    filled, doubt = row.copy(), np.zeros_like(covariance)
    filled[gaps] = slopes @ row[known]
    doubt[np.ix_(gaps, gaps)] = (covariance[gaps] - slopes @ covariance[known])[:, gaps]
    return filled, doubt


def em_round(covariance, rows, tails=8):
    filled, doubts = map(
        np.array, zip(*(conditional(covariance, row) for row in rows), strict=True)
    )
    lengths = (filled * np.linalg.solve(covariance, filled.T).T).sum(axis=1)
    weights = (tails + np.isfinite(rows).sum(axis=1)) / (tails + lengths)
    return filled.T * weights @ filled / weights.sum() + doubts.mean(axis=0)


def covariance_of(rows, rounds=30):
    rows = rows[np.isfinite(rows).any(axis=1)]
    found = np.diag(np.nanmean(rows**2, axis=0))
    for _ in range(rounds):
        found = em_round(found, rows)
        found += np.diag(np.diag(found)) * 0.3 * rows.shape[1] / len(rows)
    return found


def joint_solution(cube, of_steps, of_values, spacing):
    """The least energy over the gaps, in any number of axes. Pixels that nothing knows stay NaN."""
    is_seen = np.isfinite(cube).any(axis=0)
    numbers, laplacian = np.arange(is_seen.size).reshape(is_seen.shape), 0
    pixels = sparse.eye_array(is_seen.size, format="csr")
    for axis, step in enumerate(spacing):
        starts, stops = np.delete(numbers, -1, axis).ravel(), np.delete(numbers, 0, axis).ravel()
        both = is_seen.flat[starts] & is_seen.flat[stops]
        differences = (pixels[starts[both]] - pixels[stops[both]]) / step
        laplacian = laplacian + differences.T @ differences
    energy = (sparse.kron(of_steps, laplacian) + sparse.kron(of_values, pixels)).tocsr()
    unknown, solution = (np.isnan(cube) & is_seen).ravel(), cube.ravel().copy()
    pull = (energy @ np.nan_to_num(solution))[unknown]
    solution[unknown] = spsolve(energy[unknown][:, unknown].tocsc(), -pull)
    return solution.reshape(cube.shape)


def cokrige(cube):
    """The whole method, for a cube in which each pixel is known somewhere."""
    centred = cube - np.nanmedian(cube, axis=(1, 2), keepdims=True)
    scales = np.nanquantile(np.abs(centred), 0.9, axis=(1, 2), keepdims=True)
    centred /= scales
    rows = centred.reshape(len(cube), -1).T
    moments = covariance_of(np.column_stack([rows, np.ones(len(rows))]))
    centred -= (moments[-1, :-1] / moments[-1, -1])[:, None, None]
    steps = centred[:, 2:] - centred[:, :-2], centred[:, :, 2:] - centred[:, :, :-2]
    steps = np.vstack([step.reshape(len(cube), -1).T for step in steps]) / 2**0.35
    of_steps = np.linalg.inv(covariance_of(steps))
    joint = joint_solution(centred, of_steps, 0.1 * np.linalg.inv(moments)[:-1, :-1], (1, 1))
    predicted = joint - np.tensordot(of_steps / np.diag(of_steps)[:, None], joint, 1)
    return np.array([
        scale * guess + inpaint_sph(plane - scale * guess, guide=guess, guide_scale=0.3, clip=False)
        for plane, guess, scale in zip(cube, predicted, scales, strict=True)
    ])  # fmt: skip
