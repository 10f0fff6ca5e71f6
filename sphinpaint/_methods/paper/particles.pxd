"""Particles in columns, and the distances from them, each in its own metric."""

from ..._native.memory cimport idx, take
from ..._native.simd cimport FIRST_AXIS, load, load_or_splat, real, splat, vmax, vreal, vsqrt

cdef struct Particles:
    real* position[3]
    real* metric[3][3]  # the lower triangle, doubled off the diagonal; unset for circular kernels

cdef extern from *:
    enum:
        PARTICLE_COLUMNS "(SPH_NDIM == 2 ? 5 : 9)"


cdef inline idx column_bytes(idx capacity) noexcept nogil:
    """Return a column's size, with room to read its end as a whole vector and to append one."""
    return (capacity // 16 + 2) * 16 * sizeof(real)


cdef inline void lay_out_particles(Particles* particles, char** space, idx column) noexcept nogil:
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        particles.position[a] = <real*>take(space, column)
        for b in range(FIRST_AXIS, a + 1):
            particles.metric[a][b] = <real*>take(space, column)


cdef inline void copy_particle(
    const Particles* source, idx index, bint circular, const Particles* copy, idx place
) noexcept nogil:
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        copy.position[a][place] = source.position[a][index]
        for b in range(FIRST_AXIS, FIRST_AXIS if circular else a + 1):
            copy.metric[a][b][place] = source.metric[a][b][index]


cdef inline vreal squared_distance(
    const Particles* particles, idx index, bint one_particle, bint circular, const vreal* target,
    vreal* offset,
) noexcept nogil:
    """Return the squared distance from one particle, or from a vector of them from `index` on."""
    cdef vreal total, row
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        row = offset[a] = load_or_splat(particles.position[a], index, one_particle) - target[a]
        if not circular:
            row *= load_or_splat(particles.metric[a][a], index, one_particle)
            for b in range(FIRST_AXIS, a):
                row += load_or_splat(particles.metric[a][b], index, one_particle) * offset[b]
        total = row * offset[a] if a == FIRST_AXIS else total + row * offset[a]
    return total


cdef inline vreal distance_slope(
    const Particles* particles, idx index, bint circular, const vreal* offset, int axis
) noexcept nogil:
    """Return how fast a vector of squared distances falls as their target moves along an axis."""
    cdef vreal slope = offset[axis] + offset[axis]
    cdef int a
    if not circular:
        slope *= load(particles.metric[axis][axis] + index)
        for a in range(FIRST_AXIS, 3):
            if a != axis:
                slope += load(particles.metric[max(a, axis)][min(a, axis)] + index) * offset[a]
    return slope


cdef inline vreal box_radius(
    const Particles* particles, idx index, bint circular, const real* sides
) noexcept nogil:
    """Bound the distance from a box's centre to its corners, for a vector of particles."""
    cdef vreal factor, total = splat(0)
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, a + 1):
            factor = splat(a == b) if circular else load(particles.metric[a][b] + index)
            total += vmax(factor, -factor) * (sides[a] * sides[b])
    return vsqrt(total) * splat(0.5) + splat(0.01)
