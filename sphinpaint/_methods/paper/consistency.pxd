"""The paper's first-order weights, and the weighted sums of either order.

Order 1 weighs w_j (1 + (p_j - m)' inverse(C) (q - m)), with m and C the neighbours' weighted
mean and covariance. That gives the value at q of the plane fitted with the weights w. It is
the kernel (2.8) that the system (2.12) gives, with the positions centred on m.
"""

from ..._native.matrices cimport (
    Matrix, dot, estimated_rank, invert_on_span, multiply, reciprocal, trace,
)
from ..._native.memory cimport DONE, IMPRECISE, Status, idx
from ..._native.simd cimport (
    FIRST_AXIS, GROUP, IS_DOUBLE, LANES, NDIM, if_less, lanes, lanes_less, real, splat, vreal,
)
from .neighbours cimport Search, leaf_centre
from .pixel_group cimport Fit, PixelGroup, Vectors, lane_of
from .weights cimport find_weights, offset_from, recentre


cdef inline void add_planes(
    const Search* search, PixelGroup* group, const Matrix* inverse, bint correction
) noexcept nogil:
    """Give the order 1 weights sum 1 and first moment 0; or correct them towards that."""
    cdef const Vectors* weights = group.weights[0]
    cdef Vectors* linear = group.weights[1]
    cdef vreal level[GROUP]
    cdef vreal total[GROUP]
    cdef vreal slope[GROUP][3]
    cdef vreal defect[3]
    cdef vreal origin[3]
    cdef vreal offset[3]
    cdef vreal weight
    cdef Fit* fit
    cdef idx j
    cdef int a, v
    leaf_centre(search, origin)
    for v in range(GROUP):
        fit, level[v], total[v] = &group.fits[v], splat(1), splat(0)
        for a in range(FIRST_AXIS, 3):
            defect[a] = splat(0)
        if correction:
            subtract_achieved(search, group, v, &level[v], defect)
        for a in range(FIRST_AXIS, 3):
            defect[a] -= level[v] * fit.mean[a]
        multiply(&inverse[v], defect, slope[v])
        for a in range(FIRST_AXIS, 3):
            level[v] -= slope[v][a] * (fit.pixels[a] - origin[a] + fit.mean[a])
    for j in range(group.count):
        offset_from(search, group.members[j], origin, offset)
        for v in range(GROUP):
            weight = level[v]
            for a in range(FIRST_AXIS, 3):
                weight += slope[v][a] * offset[a]
            weight *= weights[j].v[v]
            if correction:
                weight = linear[j].v[v] + weight * group.fits[v].scale[0]
            linear[j].v[v] = weight
            total[v] += weight
    for v in range(GROUP):
        group.fits[v].scale[1] = reciprocal(total[v])


cdef inline void subtract_achieved(
    const Search* search, PixelGroup* group, int v, vreal* level, vreal* defect
) noexcept nogil:
    """Scale the order 1 weights, and take their sum and first moment off the targets."""
    cdef vreal offset[3]
    cdef vreal weight
    cdef idx j
    cdef int a
    for j in range(group.count):
        weight = group.weights[1][j].v[v] * group.fits[v].scale[1]
        group.weights[1][j].v[v] = weight
        offset_from(search, group.members[j], group.fits[v].pixels, offset)
        level[0] -= weight
        for a in range(FIRST_AXIS, 3):
            defect[a] -= weight * offset[a]


cdef inline void lift_unresolved(const Search* search, PixelGroup* group, int v) noexcept nogil:
    """Raise the floor of the weights where even float64 cannot see the covariance's thin axis."""
    cdef Fit* fit = &group.fits[v]
    cdef vreal resolved = estimated_rank(&fit.covariance, splat(1e-14) * trace(&fit.covariance))
    if fit.doubtful & lanes_less(resolved, fit.rank):
        recentre(search, group, v, if_less(resolved, fit.rank, splat(1e-7), splat(0)))


cdef inline Status fit_planes(const Search* search, PixelGroup* group) noexcept nogil:
    """Derive the order 1 weights. IMPRECISE if float32 cannot resolve a fit."""
    cdef Matrix inverse[GROUP]
    cdef vreal noise
    cdef Fit* fit
    cdef int v, step, corrections = 0
    for v in range(GROUP):
        fit = &group.fits[v]
        if IS_DOUBLE and NDIM == 2 and fit.doubtful:
            lift_unresolved(search, group, v)
        invert_on_span(&fit.covariance, fit.rank, &inverse[v])
        if fit.doubtful:
            corrections = 3  # for the rounding error of a nearly singular fit
            # Rounding grows with how far the plane reaches beyond the neighbours' spread.
            noise = splat(5e-5) * (trace(&fit.covariance) + dot(fit.mean, fit.mean) + 1)
            if not IS_DOUBLE and fit.doubtful & lanes_less(
                estimated_rank(&fit.covariance, noise), fit.rank
            ):
                return IMPRECISE
    add_planes(search, group, inverse, False)
    for step in range(corrections):
        # So far the weights' sum may be anything, even negative, and must not be divided by.
        for v in range(GROUP):
            group.fits[v].scale[1] = splat(1) if step else group.fits[v].scale[0]
        add_planes(search, group, inverse, True)
    return DONE


cdef inline Status weigh_group(
    Search* search, PixelGroup* group, int first, unsigned wanted, int order
) noexcept nogil:
    """Find the weights up to this order for the `wanted` lanes, from pixel `first` on."""
    group.order = order
    cdef Status status = find_weights(search, group, first, wanted)
    return fit_planes(search, group) if status == DONE and order == 1 else status


cdef inline real weight_of(const PixelGroup* group, int order, idx j, int lane) noexcept nogil:
    cdef vreal scale = group.fits[lane // LANES].scale[order]
    return lane_of(&group.weights[order][j], lane) * lanes(&scale)[lane % LANES]


cdef inline void add_weighted(
    const Search* search, const PixelGroup* group, int order, const real* values, idx stride,
    bint relative, Vectors* result,
) noexcept nogil:
    """Add the weighted values to the result; or if `relative`, their differences from it."""
    cdef vreal total[GROUP]
    cdef vreal value
    cdef idx j
    cdef int v
    for v in range(GROUP):
        total[v] = splat(0)
    for j in range(group.count):
        value = splat(values[search.pixel[group.members[j]] * stride])
        for v in range(GROUP):
            total[v] += group.weights[order][j].v[v] * (
                value - result.v[v] if relative else value
            )
    for v in range(GROUP):
        total[v] *= group.fits[v].scale[order]
        result.v[v] = result.v[v] + total[v] if relative else total[v]


cdef inline void interpolate(
    const Search* search, const PixelGroup* group, int order, const real* values, idx stride,
    Vectors* result,
) noexcept nogil:
    """Find the weighted sum of values that lie `stride` apart, one for each pixel."""
    if order == 1 and group.fits[0].doubtful | group.fits[GROUP - 1].doubtful:
        # Large weights of both signs would magnify the rounding of the values' common part.
        add_weighted(search, group, 0, values, stride, False, result)
        add_weighted(search, group, 1, values, stride, True, result)
    else:
        add_weighted(search, group, order, values, stride, False, result)
