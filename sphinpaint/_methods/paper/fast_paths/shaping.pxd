"""Many ellipses of an image at once, a vector of neighbours in a row at a time.

The window's weights are a product, so the moments are sums down the columns and then along the
row. They are only as precise as the build, so `find_ellipse` decides wherever that could matter.
"""

from libc.stdint cimport uint64_t

from ...._native.bitmap cimport Bitmap, bits_from, word_index
from ...._native.memory cimport Buffer, DONE, Status, idx
from ...._native.platform cimport lowest_one, zeros_above
from ...._native.simd cimport (
    LANES, keep_lanes, lanes_less, load, real, splat, store, vmax, vreal, vround, vsqrt,
)
from ..ellipses cimport (
    Ellipse, FEWEST_IN_WINDOW, METRIC_STEPS, RIDGE, WINDOW_RADIUS, find_ellipse, packed_entry,
)
from ..neighbours cimport Model


cdef enum:
    SHAPED_ROWS = 32
    SHAPED_MARGIN = 16  # whole vectors that cover the window's radius
    SHAPED_COLUMNS = 64 + 2 * SHAPED_MARGIN

cdef struct Shaping:
    Model model
    Bitmap particles
    real weights[SHAPED_MARGIN][3]  # by distance along one axis: w, w x and w x²


cdef inline void spread_bits(const Bitmap* known, idx y, idx x, real* row) noexcept nogil:
    """Spread a word's pixels and their margins into a row of zeros and ones."""
    cdef uint64_t bits
    cdef idx start
    cdef int half, v
    for half in range(2):
        start = x - SHAPED_MARGIN + half * SHAPED_COLUMNS // 2
        bits = bits_from(known, 0, y, start) if start < known.shape[2] else 0
        for v in range(SHAPED_COLUMNS // 2 // LANES):
            store(row, keep_lanes(bits >> v * LANES, splat(1)))
            row += LANES


cdef inline void weigh_line(
    const Shaping* job, const real* middle, idx step, vreal* sums
) noexcept nogil:
    """Find the weighted sums of the values times 1, x and x², along one axis of the window."""
    cdef vreal ahead, behind
    cdef int x
    sums[0], sums[1], sums[2] = load(middle), splat(0), splat(0)
    for x in range(1, WINDOW_RADIUS + 1):
        ahead, behind = load(middle + x * step), load(middle - x * step)
        sums[0] += (ahead + behind) * job.weights[x][0]
        sums[1] += (ahead - behind) * job.weights[x][1]
        sums[2] += (ahead + behind) * job.weights[x][2]


cdef inline unsigned estimate_metrics(
    const Shaping* job, const real* down, real* entries
) noexcept nogil:
    """Write yy, yx and xx, 64 apart, in steps. Returns the lanes in which they are certain."""
    cdef vreal plain[3]
    cdef vreal linear[3]
    cdef vreal square[3]
    weigh_line(job, down, 1, plain)
    weigh_line(job, down + SHAPED_COLUMNS, 1, linear)
    weigh_line(job, down + 2 * SHAPED_COLUMNS, 1, square)
    cdef vreal aspect = splat(job.model.spacing[1] / job.model.spacing[2]), inverse = 1 / aspect
    cdef vreal yy = (square[0] * plain[0] - linear[0] * linear[0]) * aspect
    cdef vreal xx = (plain[2] * plain[0] - plain[1] * plain[1]) * inverse
    cdef vreal yx = linear[1] * plain[0] - linear[0] * plain[1], ridge = (yy + xx) * splat(RIDGE)
    cdef vreal[3] metric = [xx + ridge, -yx, yy + ridge]
    cdef vreal scale = splat(METRIC_STEPS) / vsqrt(metric[0] * metric[2] - yx * yx)
    # A generous bound, from the size of the terms that have cancelled.
    cdef vreal error = splat(1e-5) * scale * plain[0] * (square[0] * aspect + plain[2] * inverse)
    cdef vreal whole, rest
    # No weight exceeds 1, so the window holds at least as many particles as they sum to.
    cdef unsigned certain = lanes_less(splat(FEWEST_IN_WINDOW), plain[0])
    cdef int i
    for i in range(3):
        whole = vround(metric[i] * scale)
        rest = metric[i] * scale - whole
        certain &= lanes_less(vmax(rest, -rest) + error, splat(0.5))
        store(entries + 64 * i, whole)
    return certain


cdef inline void shape_word(
    const Shaping* job, const real* known, idx y, idx x, uint64_t particles
) noexcept nogil:
    """Find the ellipses of one word's particles. `known` is their row, as zeros and ones."""
    cdef const Model* model = &job.model
    cdef real down[3][SHAPED_COLUMNS]  # by the power of y
    cdef real entries[3][64]
    cdef vreal sums[3]
    cdef uint64_t certain = 0
    cdef idx[3] at = [0, y, x]
    cdef int first = lowest_one(particles) // LANES
    cdef int stop = (63 - zeros_above(particles)) // LANES + 1, v, i
    for v in range(first, stop + 2 * SHAPED_MARGIN // LANES):
        weigh_line(job, known + v * LANES, SHAPED_COLUMNS, sums)
        for i in range(3):
            store(down[i] + v * LANES, sums[i])
    for v in range(first, stop):
        if particles >> v * LANES & (1 << LANES) - 1:
            certain |= <uint64_t>estimate_metrics(
                job, down[0] + SHAPED_MARGIN + v * LANES, entries[0] + v * LANES
            ) << v * LANES
    cdef Ellipse* row = model.ellipses + y * model.known.shape[2] + x
    cdef uint64_t doubtful = particles & ~certain
    particles &= certain
    while particles:
        i, particles = lowest_one(particles), particles & (particles - 1)
        row[i] = (packed_entry(<int>entries[0][i], 1, 1) | packed_entry(<int>entries[1][i], 2, 1)
                  | packed_entry(<int>entries[2][i], 2, 2))
    while doubtful:
        at[2], doubtful = x + lowest_one(doubtful), doubtful & (doubtful - 1)
        row[at[2] - x] = find_ellipse(&model.known, at, model.window, model.spacing)


cdef inline Status shape_rows(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Shaping* job = <Shaping*>data
    cdef real known[SHAPED_ROWS + 2 * SHAPED_MARGIN][SHAPED_COLUMNS]
    cdef idx y, column, row, spread, top = task * SHAPED_ROWS
    cdef uint64_t particles
    for column in range(job.particles.row_words):
        spread = 0
        for y in range(min(<idx>SHAPED_ROWS, job.particles.shape[1] - top)):
            particles = job.particles.words[word_index(&job.particles, 0, top + y, 64 * column)]
            if not particles:
                continue
            for row in range(max(spread, y), y + 2 * WINDOW_RADIUS + 1):
                spread_bits(&job.model.known, top + row - WINDOW_RADIUS, 64 * column, known[row])
            spread = y + 2 * WINDOW_RADIUS + 1
            shape_word(job, known[y + WINDOW_RADIUS], top + y, 64 * column, particles)
    return DONE
