"""The paper's neighbours and order 0 weights, for a group of vectors of pixels.

h is the smallest whole number with enough neighbours, not all on one line, nearer than h.
Order 0: w_j = kernel(d_j / h) V_j, scaled to sum to 1.
"""

from .._native.kernels cimport GAUSSIAN, MATERN0, Kernel, kernel_value
from .._native.matrices cimport (
    Matrix, add_outer, clear_matrix, estimated_rank, reciprocal, scale_matrix, trace,
)
from .._native.memory cimport DONE, OUT_OF_MEMORY, Status, idx, reserve_aligned, take
from .._native.platform cimport lowest_one
from .._native.simd cimport (
    FIRST_AXIS, GROUP, IS_DOUBLE, LANES, NDIM, all_bits, if_less, intersect_if_less, keep_lanes,
    keep_smallest, lanes, lanes_less, lanes_with_bits, largest_lane, load, real, splat, vint, vmax, vmin,
    vreal, vround, vsqrt, widen_bytes,
)
from .collinearity cimport Span, empty_span, extend
from .kernel_table cimport LAYER_SIZE, MOST_LAYERS, USUAL_LAYERS, WIDEST_LAYER
from .neighbours cimport Search, is_circular, leaf_centre, locate_pixels, widen
from .particles cimport squared_distance


cdef struct Group:
    vreal v[GROUP]

cdef struct Fit:
    # One vector of pixels.
    vreal pixels[3]
    vreal support  # h; 0 in lanes that were not asked for
    vreal mean[3]  # relative to the pixel
    Matrix covariance
    vreal rank
    vreal scale[2]  # by order: 1 / the sum of the weights
    unsigned wanted
    unsigned doubtful  # lanes with a nearly singular covariance

cdef struct Stencil:
    Fit fits[GROUP]
    int order
    real widest  # support
    # The particles that some pixel has as a neighbour.
    idx count
    int* members  # indices into the pool
    Group* weights[2]  # by order, unscaled; 0 for a pixel whose neighbour this is not
    # Working space.
    Group* distance2
    Group* smallest


cdef inline real lane_of(const Group* group, int lane) noexcept nogil:
    return (<real*>group)[lane]


cdef inline bint lay_out_stencil(Search* search, Stencil* stencil) noexcept nogil:
    cdef idx column = (search.near_count + 1) * sizeof(Group)
    cdef char* space = reserve_aligned(&search.buffers[2], 5 * column)
    if space == NULL:
        return False
    stencil.weights[0] = <Group*>take(&space, column)
    stencil.weights[1] = <Group*>take(&space, column)
    stencil.distance2 = <Group*>take(&space, column)
    stencil.smallest = <Group*>take(&space, column)
    stencil.members = <int*>take(&space, column)
    return True


cdef inline vreal support_beyond(const Search* search, vreal distance2) noexcept nogil:
    """The smallest whole number above a distance, or the limit."""
    cdef vreal whole = vround(vsqrt(distance2))
    return vmin(if_less(distance2, whole * whole, whole, whole + 1),
                splat(search.model.max_support))


cdef inline void support_from_kth(
    const Search* search, Stencil* stencil, vreal* smallest, idx k
) noexcept nogil:
    cdef Group* distances2 = stencil.distance2
    cdef vreal offset[3]
    cdef vreal distance2
    cdef idx j
    cdef int v
    for j in range(GROUP * k):
        smallest[j] = splat(1e30)
    for j in range(search.near_count):
        for v in range(GROUP):
            distance2 = squared_distance(
                &search.pool, search.near[j], True, is_circular(search), stencil.fits[v].pixels,
                offset,
            )
            distances2[j].v[v] = distance2
            # With many to find, it pays to skip those that are too far.
            if k <= 5 or lanes_less(distance2, smallest[v * k + k - 1]):
                keep_smallest(smallest + v * k, k, distance2)
    for v in range(GROUP):
        stencil.fits[v].support = keep_lanes(
            stencil.fits[v].wanted, support_beyond(search, smallest[v * k + k - 1])
        )


cdef inline void support_from_nearest(const Search* search, Stencil* stencil) noexcept nogil:
    cdef vreal registers[10]
    cdef idx k = min(search.model.min_neighbors, search.near_count + 1)
    if k == 5:  # the default, as a constant that the compiler can unroll
        support_from_kth(search, stencil, registers, 5)
    else:
        support_from_kth(search, stencil, <vreal*>stencil.smallest, k)


cdef inline bint within_reach(const Search* search, Stencil* stencil) noexcept nogil:
    stencil.widest = largest_lane(vmax(stencil.fits[0].support, stencil.fits[GROUP - 1].support))
    return stencil.widest <= search.reach


cdef inline void offset_from(
    const Search* search, int member, const vreal* origin, vreal* offset
) noexcept nogil:
    cdef int a
    for a in range(FIRST_AXIS, 3):
        offset[a] = splat(search.pool.position[a][member]) - origin[a]


cdef inline void list_members(const Search* search, Stencil* stencil) noexcept nogil:
    cdef vreal support2[GROUP]
    cdef int* members = stencil.members
    cdef idx j, count = 0
    cdef unsigned inside
    cdef int v
    for v in range(GROUP):
        support2[v] = stencil.fits[v].support * stencil.fits[v].support
    for j in range(search.near_count):
        members[count], inside = search.near[j], 0
        for v in range(GROUP):
            inside |= lanes_less(stencil.distance2[j].v[v], support2[v])
        count += inside != 0
    stencil.count = count


cdef inline void apply_kernel(
    const Search* search, Stencil* stencil, Kernel kernel, bint circular
) noexcept nogil:
    """The order 0 weights under the present supports."""
    cdef Group* weights = stencil.weights[0]
    cdef const int* members = stencil.members
    cdef vreal support2[GROUP]
    cdef vreal scale[GROUP]
    cdef vreal offset[3]
    cdef vreal distance2, weight
    cdef idx j
    cdef int v
    for v in range(GROUP):
        support2[v] = stencil.fits[v].support * stencil.fits[v].support
        scale[v] = 1 / vmax(support2[v], splat(1))
    for j in range(stencil.count):
        for v in range(GROUP):
            distance2 = squared_distance(
                &search.pool, members[j], True, circular, stencil.fits[v].pixels, offset
            )
            weight = kernel_value(kernel, distance2 * scale[v]) * search.area[members[j]]
            weights[j].v[v] = if_less(distance2, support2[v], weight, splat(0))


cdef inline void look_up_layers(
    const Search* search, Stencil* stencil, int first, int count
) noexcept nogil:
    """The same, for pixels whose supports are among the `count` widest of the leaf."""
    cdef int lowest = max(<int>search.widest + 1 - count, 0), layer, v
    cdef const real* layers = search.model.kernel_table + (
        lowest * LAYER_SIZE + search.leaf_entry + first
    )
    cdef Group* weights = stencil.weights[0]
    cdef const int* members = stencil.members
    cdef const int* entries = search.table_entry
    cdef const real* areas = search.area
    cdef const real* place
    cdef vreal chosen[GROUP][MOST_LAYERS]
    cdef vreal weight, gap, area
    cdef idx j
    for v in range(GROUP):
        for layer in range(count):
            gap = stencil.fits[v].support - splat(lowest + layer)
            chosen[v][layer] = vmax(1 - gap * gap, splat(0))
    for j in range(stencil.count):
        place, area = layers + entries[members[j]], splat(areas[members[j]])
        for v in range(GROUP):
            weight = chosen[v][0] * load(place + v * LANES)
            for layer in range(1, count):
                weight += chosen[v][layer] * load(place + layer * LAYER_SIZE + v * LANES)
            weights[j].v[v] = weight * area


cdef inline void look_up_kernel(const Search* search, Stencil* stencil, int first) noexcept nogil:
    cdef unsigned narrow = 0
    cdef int v
    for v in range(GROUP):
        narrow |= stencil.fits[v].wanted & lanes_less(
            stencil.fits[v].support, splat(search.widest + 1 - USUAL_LAYERS)
        )
    if narrow:
        look_up_layers(search, stencil, first, MOST_LAYERS)
    else:
        look_up_layers(search, stencil, first, USUAL_LAYERS)


cdef inline unsigned sum_weights(const Search* search, Stencil* stencil) noexcept nogil:
    """Returns 0 if, in an image, no pixel's neighbours can lie on one line."""
    cdef vreal total[GROUP]
    cdef vint lines[GROUP]
    cdef vreal weight
    cdef unsigned flat = 0
    cdef idx j
    cdef int v
    for v in range(GROUP):
        total[v], lines[v] = splat(0), all_bits()
    for j in range(stencil.count):
        for v in range(GROUP):
            weight = stencil.weights[0][j].v[v]
            total[v] += weight
            lines[v] = intersect_if_less(
                splat(0), weight, lines[v], search.lines[stencil.members[j]]
            )
    for v in range(GROUP):
        stencil.fits[v].scale[0] = reciprocal(total[v])
        flat |= lanes_with_bits(lines[v]) & stencil.fits[v].wanted
    return flat


cdef inline void sum_moments(const Search* search, Stencil* stencil) noexcept nogil:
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
    for j in range(stencil.count):
        offset_from(search, stencil.members[j], origin, offset)
        for v in range(GROUP):
            weight = stencil.weights[0][j].v[v]
            total[v] += weight
            add_outer(&moments[v], weight, offset)
            for a in range(FIRST_AXIS, 3):
                mean[v][a] += weight * offset[a]
    for v in range(GROUP):
        fit = &stencil.fits[v]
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


cdef inline void recentre(const Search* search, Stencil* stencil, int v) noexcept nogil:
    """Sum a small covariance again, about the mean, so that nothing cancels."""
    cdef Fit* fit = &stencil.fits[v]
    cdef Group* weights = stencil.weights[0]
    cdef vreal centre[3]
    cdef vreal offset[3]
    cdef vreal weight
    cdef Matrix covariance
    cdef idx j
    cdef int a
    clear_matrix(&covariance)
    for a in range(FIRST_AXIS, 3):
        centre[a] = fit.pixels[a] + fit.mean[a]
    for j in range(stencil.count):
        weight = weights[j].v[v] * fit.scale[0]
        if IS_DOUBLE:
            # A floor keeps the fit solvable when only a neighbour at the rim is off the line.
            weight = vmax(weight, if_less(splat(0), weight, splat(1e-12), splat(0)))
        weights[j].v[v] = weight
        offset_from(search, stencil.members[j], centre, offset)
        add_outer(&covariance, weight, offset)
        for a in range(FIRST_AXIS, 3):
            fit.mean[a] += weight * offset[a]
    scale_matrix(&covariance, splat(1), &fit.covariance)
    fit.scale[0] = splat(1)
    fit.rank = estimated_rank(&covariance, splat(1e-4) * (trace(&covariance) + 1))


cdef inline void compute_kernel(const Search* search, Stencil* stencil) noexcept nogil:
    cdef Kernel kernel = search.model.kernel
    # The commonest cases are constants, for loops without branches.
    if is_circular(search) and kernel == GAUSSIAN:
        apply_kernel(search, stencil, GAUSSIAN, True)
    elif is_circular(search) and kernel == MATERN0:
        apply_kernel(search, stencil, MATERN0, True)
    else:
        apply_kernel(search, stencil, kernel, is_circular(search))


cdef inline unsigned sum_neighbours(const Search* search, Stencil* stencil) noexcept nogil:
    """Returns the pixels whose neighbours may lie on one line."""
    cdef unsigned flat = 0
    cdef Fit* fit
    cdef int v
    if NDIM == 2 and stencil.order == 0 and not sum_weights(search, stencil):
        return 0
    sum_moments(search, stencil)
    for v in range(GROUP):
        fit = &stencil.fits[v]
        if fit.doubtful:
            recentre(search, stencil, v)
            flat |= (fit.doubtful & lanes_less(fit.rank, splat(search.model.rank))) << (v * LANES)
    return flat


cdef inline bint grow_to_span(const Search* search, Stencil* stencil, int lane) noexcept nogil:
    """Grow one pixel's support until its neighbours span enough directions. True if it grew."""
    cdef Fit* fit = &stencil.fits[lane // LANES]
    cdef real* support = lanes(&fit.support) + lane % LANES
    cdef real distance2, nearest2, before = support[0]
    cdef Span span, trial
    cdef idx j
    while True:
        span = empty_span()
        for j in range(search.near_count):
            if lane_of(&stencil.distance2[j], lane) < support[0] * support[0]:
                extend(&span, search.points[search.near[j]].at)
                if span.rank == search.model.rank:
                    break
        lanes(&fit.rank)[lane % LANES] = span.rank
        if span.rank >= search.model.rank or support[0] >= search.model.max_support:
            return support[0] > before
        nearest2 = 1e30
        for j in range(search.near_count):
            distance2, trial = lane_of(&stencil.distance2[j], lane), span
            if distance2 < nearest2 and extend(&trial, search.points[search.near[j]].at):
                nearest2 = distance2
        support[0] = largest_lane(support_beyond(search, splat(nearest2)))


cdef inline bint grow_flat(const Search* search, Stencil* stencil, unsigned flat) noexcept nogil:
    cdef bint grew = False
    while flat:
        grew |= grow_to_span(search, stencil, lowest_one(flat))
        flat &= flat - 1
    return grew


cdef inline Status find_weights(
    Search* search, Stencil* stencil, int first, unsigned wanted
) noexcept nogil:
    cdef real step = 4
    cdef Status status = DONE
    cdef int v
    for v in range(GROUP):
        locate_pixels(search, first + v * LANES, stencil.fits[v].pixels)
        stencil.fits[v].wanted = (wanted >> (v * LANES)) & ((1 << LANES) - 1)
    if search.shortlisted:
        if not lay_out_stencil(search, stencil):
            return OUT_OF_MEMORY
        stencil.members, stencil.count = search.near, search.near_count
        stencil.widest = search.widest
        for v in range(GROUP):
            stencil.fits[v].support = widen_bytes(search.support + first + v * LANES)
        if NDIM == 2 and search.model.kernel_table != NULL and search.widest <= WIDEST_LAYER:
            look_up_kernel(search, stencil, first)
        else:
            compute_kernel(search, stencil)
        if not sum_neighbours(search, stencil):
            return DONE
        status = widen(search, search.reach)

    while status == DONE:
        if not lay_out_stencil(search, stencil):
            return OUT_OF_MEMORY
        support_from_nearest(search, stencil)
        while within_reach(search, stencil):
            list_members(search, stencil)
            compute_kernel(search, stencil)
            if not grow_flat(search, stencil, sum_neighbours(search, stencil)):
                return DONE
        status = widen(search, min(stencil.widest, search.reach + step))
        step *= 2
    return status
