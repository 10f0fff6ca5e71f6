"""The paper's neighbours and order 0 weights, for a group of vectors of pixels.

h is the smallest whole number with enough neighbours, not all on one line, nearer than h.
Order 0 is Shepard's interpolation (2.4): w_j = kernel(d_j / h) V_j, scaled to sum to 1.
"""

from ..._native.kernels cimport GAUSSIAN, Kernel, MATERN0, kernel_value
from ..._native.matrices cimport (
    Matrix, add_outer, clear_matrix, estimated_rank, reciprocal, scale_matrix, trace,
)
from ..._native.memory cimport DONE, OUT_OF_MEMORY, Status, idx
from ..._native.platform cimport lowest_one
from ..._native.simd cimport (
    FIRST_AXIS, GROUP, IS_DOUBLE, LANES, NDIM, all_bits, if_less, intersect_if_less, keep_lanes,
    keep_smallest, lanes, lanes_less, lanes_with_bits, largest_lane, real, splat, vint, vmax, vmin,
    vreal, vround, vsqrt, widen_bytes,
)
from .collinearity cimport Span, empty_span, extend
from .fast_paths.kernel_table cimport WIDEST_LAYER, look_up_kernel
from .neighbours cimport Search, is_circular, leaf_centre, locate_pixels, widen
from .particles cimport squared_distance
from .pixel_group cimport Fit, PixelGroup, Vectors, lane_of, lay_out_group


cdef inline vreal support_beyond(const Search* search, vreal distance2) noexcept nogil:
    """Return the smallest whole number above a distance, or the limit."""
    cdef vreal whole = vround(vsqrt(distance2))
    return vmin(if_less(distance2, whole * whole, whole, whole + 1),
                splat(search.model.max_support))


cdef inline void support_from_kth(
    const Search* search, PixelGroup* group, vreal* smallest, idx k
) noexcept nogil:
    cdef Vectors* distances2 = group.distance2
    cdef vreal offset[3]
    cdef vreal distance2
    cdef idx j
    cdef int v
    for j in range(GROUP * k):
        smallest[j] = splat(1e30)
    for j in range(search.near_count):
        for v in range(GROUP):
            distance2 = squared_distance(
                &search.pool, search.near[j], True, is_circular(search), group.fits[v].pixels,
                offset,
            )
            distances2[j].v[v] = distance2
            # With many to find, it pays to skip those that are too far.
            if k <= 5 or lanes_less(distance2, smallest[v * k + k - 1]):
                keep_smallest(smallest + v * k, k, distance2)
    for v in range(GROUP):
        group.fits[v].support = keep_lanes(
            group.fits[v].wanted, support_beyond(search, smallest[v * k + k - 1])
        )


cdef inline void support_from_nearest(const Search* search, PixelGroup* group) noexcept nogil:
    cdef vreal registers[10]
    cdef idx k = min(search.model.min_neighbors, search.near_count + 1)
    if k == 5:  # the default, as a constant that the compiler can unroll
        support_from_kth(search, group, registers, 5)
    else:
        support_from_kth(search, group, <vreal*>group.smallest, k)


cdef inline bint within_reach(const Search* search, PixelGroup* group) noexcept nogil:
    group.widest = largest_lane(vmax(group.fits[0].support, group.fits[GROUP - 1].support))
    return group.widest <= search.reach


cdef inline void offset_from(
    const Search* search, int member, const vreal* origin, vreal* offset
) noexcept nogil:
    cdef int a
    for a in range(FIRST_AXIS, 3):
        offset[a] = splat(search.pool.position[a][member]) - origin[a]


cdef inline void list_members(const Search* search, PixelGroup* group) noexcept nogil:
    cdef vreal support2[GROUP]
    cdef int* members = group.members
    cdef idx j, count = 0
    cdef unsigned inside
    cdef int v
    for v in range(GROUP):
        support2[v] = group.fits[v].support * group.fits[v].support
    for j in range(search.near_count):
        members[count], inside = search.near[j], 0
        for v in range(GROUP):
            inside |= lanes_less(group.distance2[j].v[v], support2[v])
        count += inside != 0
    group.count = count


cdef inline void apply_kernel(
    const Search* search, PixelGroup* group, Kernel kernel, bint circular
) noexcept nogil:
    """Find the order 0 weights under the present supports."""
    cdef Vectors* weights = group.weights[0]
    cdef const int* members = group.members
    cdef vreal support2[GROUP]
    cdef vreal scale[GROUP]
    cdef vreal offset[3]
    cdef vreal distance2, weight
    cdef idx j
    cdef int v
    for v in range(GROUP):
        support2[v] = group.fits[v].support * group.fits[v].support
        scale[v] = 1 / vmax(support2[v], splat(1))
    for j in range(group.count):
        for v in range(GROUP):
            distance2 = squared_distance(
                &search.pool, members[j], True, circular, group.fits[v].pixels, offset
            )
            weight = kernel_value(kernel, distance2 * scale[v]) * search.area[members[j]]
            weights[j].v[v] = if_less(distance2, support2[v], weight, splat(0))


cdef inline unsigned sum_weights(const Search* search, PixelGroup* group) noexcept nogil:
    """Sum each pixel's weights, and flag the pixels whose neighbours may lie on one line."""
    cdef vreal total[GROUP]
    cdef vint lines[GROUP]
    cdef vreal weight
    cdef unsigned flat = 0
    cdef idx j
    cdef int v
    for v in range(GROUP):
        total[v], lines[v] = splat(0), all_bits()
    for j in range(group.count):
        for v in range(GROUP):
            weight = group.weights[0][j].v[v]
            total[v] += weight
            lines[v] = intersect_if_less(
                splat(0), weight, lines[v], search.lines[group.members[j]]
            )
    for v in range(GROUP):
        group.fits[v].scale[0] = reciprocal(total[v])
        flat |= lanes_with_bits(lines[v]) & group.fits[v].wanted
    return flat


cdef inline void sum_moments(const Search* search, PixelGroup* group) noexcept nogil:
    cdef vreal total[GROUP]
    cdef vreal mean[GROUP][3]
    cdef Matrix moments[GROUP]
    cdef vreal origin[3]
    cdef vreal offset[3]
    cdef vreal weight
    cdef Fit* fit
    cdef idx j
    cdef int a, v
    leaf_centre(search, origin)
    for v in range(GROUP):
        total[v] = splat(0)
        clear_matrix(&moments[v])
        for a in range(FIRST_AXIS, 3):
            mean[v][a] = splat(0)
    for j in range(group.count):
        offset_from(search, group.members[j], origin, offset)
        for v in range(GROUP):
            weight = group.weights[0][j].v[v]
            total[v] += weight
            add_outer(&moments[v], weight, offset)
            for a in range(FIRST_AXIS, 3):
                mean[v][a] += weight * offset[a]
    for v in range(GROUP):
        fit = &group.fits[v]
        fit.scale[0] = reciprocal(total[v])
        scale_matrix(&moments[v], fit.scale[0], &fit.covariance)
        for a in range(FIRST_AXIS, 3):
            mean[v][a] *= fit.scale[0]
            fit.mean[a] = mean[v][a] + (origin[a] - fit.pixels[a])
        add_outer(&fit.covariance, splat(-1), mean[v])
        fit.rank = estimated_rank(
            &fit.covariance, splat(1e-3) * (trace(&moments[v]) * fit.scale[0] + 1)
        )
        fit.doubtful = fit.wanted & lanes_less(fit.rank, splat(search.model.rank))


cdef inline void recentre(
    const Search* search, PixelGroup* group, int v, vreal floor
) noexcept nogil:
    """Sum a small covariance again, about the mean, so that nothing cancels."""
    cdef Fit* fit = &group.fits[v]
    cdef Vectors* weights = group.weights[0]
    cdef vreal centre[3]
    cdef vreal offset[3]
    cdef vreal weight
    cdef Matrix covariance
    cdef idx j
    cdef int a
    clear_matrix(&covariance)
    for a in range(FIRST_AXIS, 3):
        centre[a] = fit.pixels[a] + fit.mean[a]
    for j in range(group.count):
        weight = weights[j].v[v] * fit.scale[0]
        if IS_DOUBLE:
            # A floor keeps the fit solvable when only a neighbour at the rim is off the line.
            weight = vmax(weight, if_less(splat(0), weight, floor, splat(0)))
        weights[j].v[v] = weight
        offset_from(search, group.members[j], centre, offset)
        add_outer(&covariance, weight, offset)
        for a in range(FIRST_AXIS, 3):
            fit.mean[a] += weight * offset[a]
    scale_matrix(&covariance, splat(1), &fit.covariance)
    fit.scale[0] = splat(1)


cdef inline void compute_kernel(const Search* search, PixelGroup* group) noexcept nogil:
    cdef Kernel kernel = search.model.kernel
    # The commonest cases are constants, for loops without branches.
    if is_circular(search) and kernel == GAUSSIAN:
        apply_kernel(search, group, GAUSSIAN, True)
    elif is_circular(search) and kernel == MATERN0:
        apply_kernel(search, group, MATERN0, True)
    else:
        apply_kernel(search, group, kernel, is_circular(search))


cdef inline unsigned sum_neighbours(const Search* search, PixelGroup* group) noexcept nogil:
    """Sum the moments of each pixel's neighbours, and flag those that may lie on one line."""
    cdef unsigned flat = 0
    cdef Fit* fit
    cdef int v
    if NDIM == 2 and group.order == 0 and not sum_weights(search, group):
        return 0
    sum_moments(search, group)
    for v in range(GROUP):
        fit = &group.fits[v]
        if fit.doubtful:
            recentre(search, group, v, splat(1e-12))
            fit.rank = estimated_rank(&fit.covariance, splat(1e-4) * (trace(&fit.covariance) + 1))
            flat |= (fit.doubtful & lanes_less(fit.rank, splat(search.model.rank))) << (v * LANES)
    return flat


cdef inline Span span_of(const Search* search, const PixelGroup* group, int lane) noexcept nogil:
    """Find what one pixel's neighbours span, up to the rank that is asked for."""
    cdef vreal supports = group.fits[lane // LANES].support
    cdef real support = lanes(&supports)[lane % LANES]
    cdef Span span = empty_span()
    cdef idx j
    for j in range(search.near_count):
        if lane_of(&group.distance2[j], lane) < support * support:
            extend(&span, search.points[search.near[j]].at)
            if span.rank == search.model.rank:
                break
    return span


cdef inline unsigned grow_beyond(const Search* search, PixelGroup* group, Span span) noexcept nogil:
    """Let each pixel reach a particle outside a span that is too flat. Returns those that grew."""
    cdef vreal nearest2[GROUP]
    cdef vreal least
    cdef Span trial
    cdef Fit* fit
    cdef unsigned grown = 0
    cdef idx j
    cdef int v
    for v in range(GROUP):
        nearest2[v] = splat(1e30)
    for j in range(search.near_count):
        trial = span
        if extend(&trial, search.points[search.near[j]].at):
            for v in range(GROUP):
                nearest2[v] = vmin(nearest2[v], group.distance2[j].v[v])
    for v in range(GROUP):
        fit = &group.fits[v]
        least = keep_lanes(fit.wanted, support_beyond(search, nearest2[v]))
        grown |= lanes_less(fit.support, least) << v * LANES
        fit.support = vmax(fit.support, least)
    return grown


cdef inline bint grow_flat(const Search* search, PixelGroup* group, unsigned flat) noexcept nogil:
    """Grow the supports whose neighbours span too few directions. True if any grew."""
    cdef unsigned grown = 0
    cdef Span span
    cdef int lane
    while flat:
        lane, flat = lowest_one(flat), flat & (flat - 1)
        span = span_of(search, group, lane)
        lanes(&group.fits[lane // LANES].rank)[lane % LANES] = span.rank
        if span.rank < search.model.rank:
            grown |= grow_beyond(search, group, span)
            flat &= ~grown
    return grown != 0


cdef inline Status find_weights(
    Search* search, PixelGroup* group, int first, unsigned wanted
) noexcept nogil:
    cdef real step = 4
    cdef Status status = DONE
    cdef int v
    for v in range(GROUP):
        locate_pixels(search, first + v * LANES, group.fits[v].pixels)
        group.fits[v].wanted = (wanted >> (v * LANES)) & ((1 << LANES) - 1)
    if search.shortlisted:
        if not lay_out_group(search, group):
            return OUT_OF_MEMORY
        group.members, group.count = search.near, search.near_count
        group.widest = search.widest
        for v in range(GROUP):
            group.fits[v].support = widen_bytes(search.support + first + v * LANES)
        if NDIM == 2 and search.model.kernel_table != NULL and search.widest <= WIDEST_LAYER:
            look_up_kernel(search, group, first)
        else:
            compute_kernel(search, group)
        if not sum_neighbours(search, group):
            return DONE
        status = widen(search, search.reach)

    while status == DONE:
        if not lay_out_group(search, group):
            return OUT_OF_MEMORY
        support_from_nearest(search, group)
        while within_reach(search, group):
            list_members(search, group)
            compute_kernel(search, group)
            if not grow_flat(search, group, sum_neighbours(search, group)):
                return DONE
        status = widen(search, min(group.widest, search.reach + step))
        step *= 2
    return status
