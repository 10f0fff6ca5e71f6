"""Letting the samples choose among the models, from rough to smooth.

In each site, one probe finds how badly each model explains the samples there: their generalised
variance under it, which is what restricted maximum likelihood minimises. A block pools the
probes round it, and weighs each model by its prior and a steep power of that misfit.

One model is probed again with the guide, if there is one. The guide is trusted where it lowers
the misfit, so one that has nothing to do with the image does little harm.
"""

from .._native.kernels cimport MATERN0
from .._native.matrices cimport reciprocal
from .._native.memory cimport idx
from .._native.simd cimport (
    FIRST_AXIS, if_less, lanes, real, real_pow, splat, vmax, vmin, vreal, vroot,
)
from .batch cimport MODELS, ROUGH_MODELS, Batch, Probe, Profile, Shape, cell_of
from .kriging cimport factorise, fill_system, system_row
from .windows cimport Sites, site_at, sum_windows


cdef enum:
    POOLED_SITES = 3
    MISFITS = MODELS + 1  # the last is with the guide
    EDGE_MODEL = 1


cdef inline vreal misfit(Batch* batch, const Probe* probe, real guidance) noexcept nogil:
    cdef Profile cone = Profile(MATERN0, 1, 0)
    cdef Shape shape = Shape(
        splat(probe.softening), splat(probe.nugget), splat(probe.slope), splat(guidance)
    )
    cdef vreal squares = splat(0), count = splat(0), roots = splat(1), pivot, residual, own
    cdef idx j, channel
    cdef int lane
    factorise(batch, fill_system(batch, &cone, &shape))
    for j in range(1, batch.size):
        pivot = system_row(batch, j)[j]
        # The root keeps the product in range.
        roots *= if_less(splat(0), pivot, vroot(pivot), splat(1))
        count += batch.present[j]
    for channel in range(batch.channels):
        own = splat(0)
        for j in range(1, batch.size):
            residual = system_row(batch, batch.size + channel)[j]
            own += residual * residual
        squares += own
    cdef vreal share = reciprocal(count)
    for lane in range(batch.count):
        lanes(&roots)[lane] = real_pow(lanes(&roots)[lane], -4 * lanes(&share)[lane])
    return squares * share * roots


cdef inline void record_misfits(
    Batch* batch, const Probe* probes, real guidance, Sites* sites
) noexcept nogil:
    cdef vreal scale = 1 / batch.distance, found
    cdef int a, j, lane, model
    for j in range(batch.size):
        for a in range(FIRST_AXIS, 3):
            batch.position[j][a] *= scale
    cdef idx guides = batch.guides
    for model in range(MODELS + (guides != 0)):
        batch.guides = guides * (model == MODELS)
        found = misfit(batch, &probes[EDGE_MODEL if model == MODELS else model], guidance)
        for lane in range(batch.count):
            site_at(
                sites, MISFITS, cell_of(batch, 0)[lane] >> sites.shift,
                cell_of(batch, 1)[lane] >> sites.shift, cell_of(batch, 2)[lane] >> sites.shift,
            )[model] = lanes(&found)[lane]


cdef inline vreal weigh_models(
    const Batch* batch, const Probe* probes, const Sites* sites, real surprise,
    vreal* shares,
) noexcept nogil:
    """Each model's share. Returns how far the block stands out from the probes, from 0 to 1.

    After the shares comes the trust in the guide, from 0 to 1.
    """
    cdef vreal least, total = splat(0)
    cdef int model
    sum_windows(
        batch, sites, POOLED_SITES, MISFITS, splat(POOLED_SITES << sites.shift >> 1), shares
    )
    cdef vreal doubt = shares[MODELS] * reciprocal(shares[EDGE_MODEL])
    doubt *= doubt
    shares[MODELS] = reciprocal(1 + doubt * doubt)
    # A block that varies far more than the probes lies on an edge that they have missed.
    cdef vreal unexplained = vmax(batch.variance - surprise * shares[0], splat(0))
    cdef vreal prominence = batch.variance * reciprocal(batch.variance + 2 * shares[0])
    for model in range(MODELS):
        shares[model] += splat(0.05 * (model >= ROUGH_MODELS) + 1e-6) * unexplained
        shares[model] /= splat(probes[model].prior)
        least = vmin(least, shares[model]) if model else shares[0]
    for model in range(MODELS):
        shares[model] = least / shares[model]
        # Where nothing varies, or a wild value has overflowed, the roughest is safe.
        shares[model] = if_less(
            splat(0.01), shares[model], shares[model], splat(0.01 * (model == 0))
        )
        shares[model] *= shares[model]
        shares[model] *= shares[model]
        shares[model] *= shares[model]
        total += shares[model]
    total = 1 / total
    for model in range(MODELS):
        shares[model] *= total
    return if_less(splat(0), prominence, prominence, splat(0))
