"""One pass of kriging from similar patches, tile by tile and patch by patch."""

import numpy as np

GAP, SAMPLE, FAR = 1, 2, 4
REACH = 16


def corner(centre, side, shape):
    return np.clip(np.subtract(centre, side // 2), 0, np.subtract(shape, side))


def patch(array, at, side):
    return array[at[0] : at[0] + side, at[1] : at[1] + side]


def ranked_matches(values, is_sample, at, side):
    """The 64 best corners, and their distances."""
    found = []
    for shift in np.mgrid[1 - REACH : REACH, -REACH:REACH].reshape(2, -1).T:
        other = at + shift
        if (other >= 0).all() and (other + side <= values.shape).all():
            misfit = (patch(values, other, side) - patch(values, at, side))[is_sample]
            distance = np.mean(misfit**2) - 0.8 * np.mean(misfit) ** 2
            found.append((distance * (1 + 0.4 * np.hypot(*shift) / REACH), tuple(other)))
    distances, corners = zip(*sorted(found)[:64], strict=True)
    return corners, np.array(distances)


def krige_tile(values, nuggets, flags, centre, sums):
    is_wide = np.count_nonzero(patch(flags, corner(centre, 12, flags.shape), 12) & FAR) > 5
    side = 12 if is_wide else 8
    at = corner(centre, side, flags.shape)
    is_gap, is_sample = (patch(flags, at, side) & flag > 0 for flag in (GAP, SAMPLE))
    if not is_gap.any() or is_sample.sum() < 3:
        return
    corners, distances = ranked_matches(values, is_sample, at, side)
    shares = 1 / (distances / distances[-1] + 0.5) ** 2
    rows = np.array([patch(values, each, side).ravel() for each in corners])
    rows -= rows.mean(axis=1, keepdims=True)
    rows -= np.average(rows, axis=0, weights=shares)
    covariance = np.cov(rows.T, aweights=shares, bias=True)
    covariance += 0.3 * np.trace(covariance) / side**2
    nugget = 1 / np.mean(1 / patch(nuggets, at, side)[is_gap])
    covariance += np.diag(1e-5 * np.diag(covariance) + nugget)

    budget = 10_000
    for member, row in zip(corners[:32], rows, strict=False):
        gaps, known = (patch(flags, member, side).ravel() & flag > 0 for flag in (GAP, SAMPLE))
        if budget <= 0 or not gaps.any() or known.sum() < 3:
            continue
        budget -= known.sum() ** 2
        inverse = np.linalg.inv(covariance[known][:, known])
        weights, own = covariance[:, known] @ inverse, np.diag(covariance)
        variances = np.maximum(own - np.sum(weights * covariance[:, known], axis=1), 1e-5 * own)
        variances *= (6 + row[known] @ inverse @ row[known]) / (6 + known.sum())
        terms = (weights @ row[known] - row) / variances, 1 / variances, 1
        for total, term in zip(sums, terms, strict=True):
            patch(total, member, side)[...] += (term * gaps).reshape(side, side)


def one_pass(values, nuggets, flags, first_centre):
    """The sums of the weighted steps, of the precisions, and of the estimates."""
    sums = np.zeros((3, *values.shape))
    for y in range(first_centre[0], values.shape[0] + 4, 8):
        for x in range(first_centre[1], values.shape[1] + 4, 8):
            krige_tile(values, nuggets, flags, (y, x), sums)
    return sums
