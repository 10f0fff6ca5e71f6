"""What a sample would cost in a coded file, and the rounded value that is best for the price."""

from libc.math cimport INFINITY, floor, log2

from .._native.bitmap cimport Point, box_around, collect, flat_index
from .._native.memory cimport idx
from .._native.simd cimport real
from .._storage.mixture cimport (
    Channel, Mixture, NEIGHBOURS, Neighbours, admit, mass_below, mix, whole_mass,
)
from .canvas cimport Canvas
from .cells cimport separation2

cdef struct Pricing:
    double bit  # the error that one bit is worth
    const float* place_bits  # by pixel
    const double* steps  # by channel; NULL if nothing is priced
    const Channel* channels


cdef inline void find_neighbours(Canvas* canvas, const Point* at, Neighbours* near) noexcept nogil:
    """Find the samples near a place, numbered by their pixels."""
    cdef idx leaf = at.at[1] // 4 * canvas.level_shape[0][1] + at.at[2] // 4
    cdef idx i, found = collect(
        &canvas.model.known, box_around(at.at, <idx>canvas.widest[0][leaf] + 1), &canvas.points
    )
    cdef const Point* points = <Point*>canvas.points.data
    canvas.out_of_memory |= found < 0
    near.count = 0
    for i in range(found):
        if points[i].at[1] != at.at[1] or points[i].at[2] != at.at[2]:
            admit(near, flat_index(canvas.model.known.shape, points[i].at),
                  separation2(at.at, points[i].at[1], points[i].at[2]))


cdef inline int code_at(
    const Canvas* canvas, const Pricing* pricing, idx pixel, idx channel
) noexcept nogil:
    return <int>floor(
        canvas.values[pixel * canvas.channels + channel] / pricing.steps[channel] + 0.5
    )


cdef inline double bits_of(const Mixture* mixture, int code) noexcept nogil:
    cdef double mass = mass_below(mixture, code + 1) - mass_below(mixture, code)
    return log2(whole_mass(mixture) / mass)


cdef inline int best_code(
    const Mixture* mixture, double ideal, double bits_per_miss, int usual
) noexcept nogil:
    """Choose the best of the four codes nearest to the ideal and the usual one."""
    cdef int nearest = <int>floor(ideal + 0.5)
    cdef int i, code, best = nearest, towards = 1 if ideal > nearest else -1
    cdef double cost, least = INFINITY
    for i in range(5):
        code = usual if i == 4 else nearest + (i + 1) // 2 * (towards if i % 2 else -towards)
        cost = bits_per_miss * (code - ideal) * (code - ideal)
        if cost < least and (i == 0 or code != best):
            cost += bits_of(mixture, code)
            if cost < least:
                best, least = code, cost
    return best


cdef inline double price(
    Canvas* canvas, const Pricing* pricing, const Point* at, real* shift, const real* stiffness
) noexcept nogil:
    """Return a sample's bits as an error.

    A shift (or NULL) first becomes the best that rounds it.
    """
    if pricing.steps == NULL:
        return 0
    cdef idx channel, pixel = flat_index(canvas.model.known.shape, at.at)
    cdef double step, value, bits = pricing.place_bits[pixel]
    cdef int codes[NEIGHBOURS]
    cdef int unlike[NEIGHBOURS]
    cdef int i, code
    cdef Neighbours near
    cdef Mixture mixture
    find_neighbours(canvas, at, &near)
    for i in range(NEIGHBOURS):
        codes[i] = unlike[i] = 0
    for channel in range(canvas.channels):
        for i in range(near.count):
            codes[i] = code_at(canvas, pricing, near.number[i], channel)
        mix(&mixture, &pricing.channels[channel], &near, codes, unlike)
        if shift == NULL:
            code = code_at(canvas, pricing, pixel, channel)
        else:
            step, value = pricing.steps[channel], canvas.values[pixel * canvas.channels + channel]
            code = best_code(
                &mixture, (value + shift[channel]) / step,
                stiffness[channel] * step * step / pricing.bit, codes[0],
            )
            shift[channel] = code * step - value
        bits += bits_of(&mixture, code)
        for i in range(0 if channel else near.count):
            unlike[i] = abs(codes[i] - code)
    return pricing.bit * bits
