"""How likely each code of a sample is, given those of its neighbours. All in integers.

There is a narrow peak at each neighbour's code, and a wide one at their mean. Both widen
where the neighbours disagree.
"""

from libc.stdint cimport int64_t
from libc.stdlib cimport llabs


cdef enum:
    NEIGHBOURS = 10
    PARTS = 16  # of a code, in positions and widths
    WHOLE_PEAK = 1 << 17

cdef struct Neighbours:
    # The nearest first.
    int count
    int number[NEIGHBOURS]
    int64_t distance2[NEIGHBOURS]

cdef struct Channel:
    int width  # of the wide peak, where the neighbours agree
    int sameness  # the narrow peaks' share is (2 sameness + 1) / 16

cdef struct Mixture:
    int count
    int64_t weight[NEIGHBOURS + 1]
    int64_t centre[NEIGHBOURS + 1]
    int64_t width[NEIGHBOURS + 1]


cdef inline bint could_admit(const Neighbours* near, int64_t distance2) noexcept nogil:
    return near.count < NEIGHBOURS or distance2 < near.distance2[NEIGHBOURS - 1]


cdef inline void admit(Neighbours* near, int number, int64_t distance2) noexcept nogil:
    """Keep the nearest; of equals, those that came first."""
    if not could_admit(near, distance2):
        return
    near.count = min(near.count + 1, NEIGHBOURS)
    cdef int i = near.count - 1
    while i and near.distance2[i - 1] > distance2:
        near.number[i], near.distance2[i] = near.number[i - 1], near.distance2[i - 1]
        i -= 1
    near.number[i], near.distance2[i] = number, distance2


cdef inline void mix(
    Mixture* mixture, const Channel* channel, const Neighbours* near, const int* codes,
    const int* unlike,
) noexcept nogil:
    """Mix the peaks that predict a code.

    `unlike` is how far each neighbour's first channel is from this sample's, or zeros.
    """
    cdef int i, last = near.count
    mixture.count = last + 1 if last else 0
    if last == 0:
        return
    cdef int64_t closeness, total = 0, mean = 0, spread = 0, blur = near.distance2[last - 1] // 16
    for i in range(last):
        closeness = 64 * (near.distance2[0] + blur) // (near.distance2[i] + blur)
        mixture.weight[i] = closeness * (closeness + 64) // (32 * (1 + unlike[i])) + 1
        mixture.centre[i] = PARTS * codes[i]
        total += mixture.weight[i]
        mean += mixture.weight[i] * mixture.centre[i]
    mean //= total
    for i in range(last):
        spread += mixture.weight[i] * llabs(mixture.centre[i] - mean)
    spread //= total
    for i in range(last):
        mixture.weight[i] *= 2 * channel.sameness + 1
        mixture.width[i] = 1 + (2 * channel.width + spread) // 8
    mixture.weight[last], mixture.centre[last] = total * (15 - 2 * channel.sameness), mean
    mixture.width[last] = channel.width + spread


cdef inline int64_t mass_below(const Mixture* mixture, int code) noexcept nogil:
    """Return the mass below a code, which rises with every code so that none is impossible."""
    cdef int64_t lead, tail, mass = code
    cdef int i
    for i in range(mixture.count):
        lead = PARTS * code - PARTS // 2 - mixture.centre[i]
        tail = (mixture.width[i] << 16) // (mixture.width[i] + llabs(lead))
        tail = tail * tail >> 16
        tail = tail * tail >> 16
        mass += mixture.weight[i] * (tail if lead < 0 else WHOLE_PEAK - tail)
    return mass


cdef inline int64_t whole_mass(const Mixture* mixture) noexcept nogil:
    """Return the mass of all the peaks, had the codes no bounds."""
    cdef int64_t mass = 1
    cdef int i
    for i in range(mixture.count):
        mass += mixture.weight[i] * WHOLE_PEAK
    return mass
