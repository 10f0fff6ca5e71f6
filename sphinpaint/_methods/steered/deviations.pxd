"""The standard deviations of a batch of blocks, from systems that are not steered."""

from libc.math cimport NAN

from ..._native.bitmap cimport flat_index
from ..._native.matrices cimport clear_matrix, dot, reciprocal
from ..._native.memory cimport idx
from ..._native.simd cimport CORNERS, FIRST_AXIS, if_less, lanes, splat, vmax, vreal, vroot
from ..kriging.batch cimport Batch, MOST_NEIGHBOURS, cell_of
from ..kriging.cholesky cimport factorise
from ..kriging.system cimport fill_system
from .blocks cimport Blocks, reach_blocks, write_cells
from .constants cimport VarianceShares
from .job cimport SolveJob
from .learning.anisotropy cimport apply_anisotropy
from .learning.local_model cimport LocalModel, blend_candidates
from .learning.model_selection cimport (
    Evidence, PROBED, SCORES, all_residual_squares, determinant_root, pool_scores, weigh_scores,
)
from .learning.roughness cimport pooled_roughness
from .learning.variance cimport (
    chance_of_noise, channel_variance, deviation, unit_variances, variogram_size,
)
from .pyramid.level cimport parent_along


cdef inline vreal parents_variance(
    const SolveJob* job, const Batch* batch, idx channel
) noexcept nogil:
    """Read the variance of each block's parent, which is 0 unless a wide gap is near."""
    cdef vreal found = splat(0)
    cdef idx at[3]
    cdef int lane, a
    for lane in range(batch.count if job.parent != NULL else 0):
        for a in range(3):
            at[a] = parent_along(job.level, a, cell_of(batch, a)[lane])
        lanes(&found)[lane] = job.parent.deviations[
            flat_index(job.parent.shape, at) * batch.channels + channel
        ]
    return if_less(splat(0), found, found * found, splat(0))


cdef inline void find_deviations(const SolveJob* job, Batch* batch, Blocks* blocks) noexcept nogil:
    cdef const VarianceShares* shares = &job.parameters.variance_shares
    cdef vreal scores[SCORES]
    cdef Evidence evidence
    cdef LocalModel local
    cdef int a, corner
    pool_scores(batch, &job.scores, scores)
    weigh_scores(batch, job.parameters, scores, &evidence)
    blend_candidates(job.parameters, &evidence, &local)
    clear_matrix(&local.anisotropy)
    for a in range(FIRST_AXIS, 3):
        local.anisotropy.m[a][a] = splat(1)
    # The farther the samples, the more can happen that they do not show.
    cdef vreal cells = vmax(vroot(dot(batch.position[0], batch.position[0])), splat(1))
    cdef vreal growth = vroot(vroot(cells * splat(1 << job.level.number)))
    apply_anisotropy(batch, &local.anisotropy, job.parameters.fixed.least_metric_scale)
    cdef vreal nugget = fill_system(batch, &job.profile, &local.variogram)
    factorise(batch, nugget)

    cdef vreal to[MOST_NEIGHBOURS * CORNERS]
    cdef vreal steps[CORNERS][3]
    cdef vreal variances[CORNERS]
    cdef unsigned wanted[CORNERS]
    reach_blocks(job, batch, blocks, &local, steps, wanted, to)
    unit_variances(batch, to, variances)
    cdef vreal size, floor, found, squares = all_residual_squares(batch)
    cdef vreal root = determinant_root(batch)
    cdef vreal pooled = evidence.least_score * reciprocal(scores[PROBED] * root)
    cdef vreal noisiness = chance_of_noise(batch, job.parameters, squares * root)
    cdef idx channel
    for channel in range(batch.channels):
        size = variogram_size(batch, shares, &evidence, channel, pooled, squares)
        size += shares.roughness * pooled_roughness(batch, &job.roughness, channel)
        floor = job.parameters.fixed.inherited_variance * parents_variance(job, batch, channel)
        floor += shares.noise * noisiness * channel_variance(batch, channel)
        for corner in range(CORNERS):
            found = deviation(variances[corner], growth * size, nugget, floor)
            found = if_less(splat(0), batch.found, found, splat(NAN))
            write_cells(job, blocks, corner, wanted[corner], channel, found, splat(0))
