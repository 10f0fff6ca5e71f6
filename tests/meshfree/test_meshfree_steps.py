"""The compiled steps of the meshfree engine equal their plain versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import meshfree as reference
from scipy.spatial.distance import cdist

from sphinpaint._methods.meshfree import cover as covers
from sphinpaint._methods.meshfree import tree
from sphinpaint._methods.meshfree.learning import learn
from sphinpaint._methods.meshfree.records import as_points


def clustered(rng, ndim, count):
    positions = rng.normal(size=(ndim, count)) ** 3
    cover = covers.Cover(covers.SortedPoints.of(positions, np.ones(ndim)), None)
    return cover, cover.sorted_points.averaged(np.sin(positions[0]) + 0.05 * rng.normal(size=count))


@pytest.mark.parametrize(("ndim", "count"), [(1, 60), (2, 5), (2, 700), (3, 300)])
def test_the_tree(rng, monkeypatch, ndim, count):
    monkeypatch.setattr(covers, "_POINTS_PER_TASK", 200)
    cover = clustered(rng, ndim, count)[0]
    points, spacing = cover.points["at"][:, 3 - ndim :], cover.points["spacing"]
    assert_array_equal(spacing[spacing > 1e-6], reference.spacings(points)[spacing > 1e-6])
    expected = list(reference.balls(points, spacing, np.zeros(ndim)))
    for most in 32, 48:  # a probe's samples, and all
        assert {
            tuple(ball["centre"][3 - ndim :]): sorted(ball["samples"][: min(count, most)])
            for ball in cover.balls
        } == {tuple(centre): sorted(samples[:most]) for centre, _, samples in expected}
    ball = cover.balls[-1:]
    distances = np.sort(cdist(ball["centre"], cover.points["at"][ball["samples"][0, :count]])[0])
    assert_allclose(tree.median_distances(cover.points, ball), distances[len(distances) // 2])


@pytest.mark.parametrize(("ndim", "count"), [(1, 60), (2, 5), (2, 6), (2, 300), (3, 100)])
def test_the_likelihood_and_the_blend(instruction_set, rng, ndim, count):
    cover, values = clustered(rng, ndim, count)
    points, columns = cover.points["at"], np.column_stack([values, rng.random(count)])
    models = learn(cover, columns[:, :1], columns[:, :0]).models
    found = cover.systems.whiten(cover.points, columns, cover.probes, models, 32, False, 1)
    for ball, model, *ours in zip(cover.probes, models, *found, strict=True):
        own = ball["samples"][: min(count, 32)]
        for pair in zip(ours, reference.whitened(points[own], columns[own], model), strict=True):
            assert_allclose(*pair, rtol=1e-3, atol=1e-3)

    places, nearest = rng.normal(size=(ndim, 203)) ** 3 / 8, cover.neighbourhoods[1]
    found = cover.systems.blend(
        cover.points, columns, cover.balls, models, nearest, places, True, 3
    )
    for ours, own in zip(found.swapaxes(0, 1), columns.T, strict=True):
        expected = reference.blended(
            points, own, cover.balls, models[nearest], as_points(places)["at"]
        )
        assert_allclose(ours, expected, rtol=1e-3, atol=1e-4)
