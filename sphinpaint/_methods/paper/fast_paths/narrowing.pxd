"""Shortlists of the particles that can be a neighbour of some pixel in a box.

Deep in a hole, thousands of particles on its rim are about equally far, so a guess of the support
keeps too many. But any few particles that are enough to end a search bound the support everywhere.
The square of that bound is convex, so it stays below a plane through the box's corners; and each
particle's squared distance stays above its tangent plane. Comparing the planes leaves a thin arc.
"""

from ...._native.bitmap cimport Box
from ...._native.memory cimport Buffer, idx, reserve_aligned, take
from ...._native.platform cimport lowest_one
from ...._native.simd cimport (
    CORNERS, FIRST_AXIS, LANES, append_lanes, keep_lanes, lanes, lanes_less, largest_lane, load,
    real, real_sqrt, splat, store, vmax, vmin, vreal, vsqrt,
)
from ..collinearity cimport Span, empty_span, extend
from ..neighbours cimport Search
from ..particles cimport (
    PARTICLE_COLUMNS, Particles, column_bytes, copy_particle, distance_slope, lay_out_particles,
    squared_distance,
)

cdef struct Shortlist:
    idx count
    int* pooled  # indices into the pool
    Particles particles
    real* squares  # working space

cdef struct Bound:
    # In a box, support² <= level + slope (pixel - centre).
    vreal centre[3]
    real half_side[3]
    real level
    real slope[3]
    real widest  # support

cdef enum:
    CORNER_VECTORS = 4  # at most

cdef extern from *:
    """
    #define UNBOUNDED 1e30f
    """
    const real UNBOUNDED


cdef inline bint lay_out_shortlist(Shortlist* listed, Buffer* buffer, idx capacity) noexcept nogil:
    cdef idx column = column_bytes(capacity)
    cdef char* space = reserve_aligned(buffer, (PARTICLE_COLUMNS + 2) * column)
    if space == NULL:
        return False
    listed.pooled = <int*>take(&space, column)
    listed.squares = <real*>take(&space, column)
    lay_out_particles(&listed.particles, &space, column)
    return True


cdef inline void pad(Shortlist* listed) noexcept nogil:
    """Fill the last vector with particles that are too far to be kept."""
    cdef idx i
    cdef int a, b
    for i in range(listed.count, listed.count + (-listed.count & LANES - 1)):
        for a in range(FIRST_AXIS, 3):
            listed.particles.position[a][i] = 1e17
            for b in range(FIRST_AXIS, a + 1):
                listed.particles.metric[a][b][i] = a == b


cdef inline void list_pool(const Search* search, Shortlist* listed) noexcept nogil:
    cdef idx i
    listed.count, listed.particles = search.pool_size, search.pool
    listed.pooled, listed.squares = search.spare, <real*>search.table_entry
    for i in range(listed.count):
        listed.pooled[i] = i
    pad(listed)


cdef inline real measure_centre(
    const Shortlist* listed, const Bound* bound, bint circular
) noexcept nogil:
    """Store the squared distances to the box's centre. Returns the least."""
    cdef Particles particles = listed.particles
    cdef vreal offset[3]
    cdef vreal square, least = splat(UNBOUNDED)
    cdef idx v
    for v in range((listed.count + LANES - 1) // LANES):
        square = squared_distance(&particles, v * LANES, False, circular, bound.centre, offset)
        store(listed.squares + v * LANES, square)
        least = vmin(least, square)
    return -largest_lane(-least)


cdef inline bint measure_corners(
    const Search* search, const Shortlist* listed, const Bound* bound, bint circular,
    vreal* farthest,
) noexcept nogil:
    """Find the squared distance from each corner within which enough particles lie, if any do."""
    cdef vreal corners[CORNER_VECTORS][3]
    cdef vreal offset[3]
    cdef Span span = empty_span()
    cdef real nearest = real_sqrt(measure_centre(listed, bound, circular))
    cdef real inner = -1, outer, step = 0.25
    cdef idx first, index, taken = 0
    cdef unsigned ring
    cdef bint is_new
    cdef int a, v
    for v in range((CORNERS + LANES - 1) // LANES):
        farthest[v] = splat(0)
        for a in range(FIRST_AXIS, 3):
            corners[v][a] = bound.centre[a] - bound.half_side[a] + keep_lanes(
                far_corners(a) >> v * LANES, splat(2 * bound.half_side[a])
            )
    # Ring by ring, which is nearly as good as nearest first.
    while inner < UNBOUNDED / 16:
        outer, first = (nearest + step) * (nearest + step), 0
        while first < listed.count:
            ring = lanes_less(load(listed.squares + first), splat(outer))
            ring &= ~lanes_less(load(listed.squares + first), splat(inner))
            while ring:
                index, ring = first + lowest_one(ring), ring & (ring - 1)
                is_new = span.rank < search.model.rank and extend(
                    &span, search.points[listed.pooled[index]].at
                )
                if is_new or taken < search.model.min_neighbors:
                    taken += 1
                    for v in range((CORNERS + LANES - 1) // LANES):
                        farthest[v] = vmax(farthest[v], squared_distance(
                            &listed.particles, index, True, circular, corners[v], offset
                        ))
                if taken >= search.model.min_neighbors and span.rank >= search.model.rank:
                    return True
            first += LANES
        inner, step = outer, 2 * step
    return False


cdef inline unsigned far_corners(int axis) noexcept nogil:
    """Return a bit for each corner at the upper end of an axis."""
    return 0xaa if axis == 2 else 0xcc if axis == 1 else 0xf0


cdef inline void bound_supports(
    const Search* search, const Shortlist* listed, const Box* box, bint circular, Bound* bound
) noexcept nogil:
    cdef vreal limits[CORNER_VECTORS]
    cdef real excess, widest2 = 0
    cdef int a, v, corner
    for a in range(FIRST_AXIS, 3):
        bound.half_side[a], bound.slope[a] = <real>(box.stop[a] - 1 - box.start[a]) / 2, 0
        bound.centre[a] = splat(box.start[a] - search.tile.start[a] + bound.half_side[a])
    if not measure_corners(search, listed, bound, circular, limits):
        bound.level = bound.widest = UNBOUNDED
        return
    for v in range((CORNERS + LANES - 1) // LANES):
        # A support is at most 1 more; the rest allows for rounding.
        limits[v] = vsqrt(limits[v]) * splat(1 + 1e-5) + splat(1.01)
        limits[v] *= limits[v]
    for a in range(FIRST_AXIS, 3):
        for corner in range(CORNERS):
            bound.slope[a] += side_of(corner, a) * lanes(limits)[corner]
        bound.slope[a] /= CORNERS * max(bound.half_side[a], <real>0.5)
    bound.level = 0
    for corner in range(CORNERS):
        excess = lanes(limits)[corner]
        widest2 = max(widest2, excess)
        for a in range(FIRST_AXIS, 3):
            excess -= side_of(corner, a) * bound.slope[a] * bound.half_side[a]
        bound.level = max(bound.level, excess)
    bound.widest = real_sqrt(widest2)


cdef inline real side_of(int corner, int axis) noexcept nogil:
    return 1 if far_corners(axis) >> corner & 1 else -1


cdef inline void narrow(
    const Shortlist* listed, const Bound* bound, bint circular, Shortlist* kept
) noexcept nogil:
    """Find `kept.pooled`, as indices into `listed`."""
    cdef Particles particles = listed.particles
    cdef vreal offset[3]
    cdef vreal least, tilt
    cdef idx first = 0, count = listed.count
    cdef int* end = kept.pooled
    cdef int a
    while first < count:
        least = squared_distance(&particles, first, False, circular, bound.centre, offset)
        for a in range(FIRST_AXIS, 3):
            tilt = distance_slope(&particles, first, circular, offset, a) + bound.slope[a]
            least -= vmax(tilt, -tilt) * bound.half_side[a]
        end = append_lanes(end, first, lanes_less(least, splat(bound.level)))
        first += LANES
    kept.count = end - kept.pooled


cdef inline void shorten(
    const Search* search, const Shortlist* listed, const Box* box, bint circular, bint is_leaf,
    Shortlist* kept,
) noexcept nogil:
    """Keep those that a box inside the listed one needs. A leaf's get no columns of their own."""
    cdef Particles source = listed.particles, copy = kept.particles
    cdef Bound bound
    cdef idx i, index
    bound_supports(search, listed, box, circular, &bound)
    narrow(listed, &bound, circular, kept)
    for i in range(kept.count):
        index = kept.pooled[i]
        kept.pooled[i] = listed.pooled[index]
        if not is_leaf:
            copy_particle(&source, index, circular, &copy, i)
    if not is_leaf:
        pad(kept)
