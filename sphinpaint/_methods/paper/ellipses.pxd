"""A particle's ellipse, from the weighted covariance C (4.7) of the particles round it.

The squared distance from the particle is d' M d, with M proportional to the inverse of
C + RIDGE trace(C) I and of unit determinant. M is rounded to multiples of 1/64, so that
squared distances are exact and every processor finds the same neighbours. M takes the place of
G' G in (4.6) and (4.9); doc/method.rst says why.
"""

from libc.math cimport exp, pow, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from ..._native.bitmap cimport Bitmap, word_index
from ..._native.matrices cimport scalar_cofactor
from ..._native.memory cimport idx
from ..._native.platform cimport lowest_one
from ..._native.simd cimport FIRST_AXIS, NDIM, load_field, real, splat, vreal


cdef extern from *:
    """
    #define WINDOW_RADIUS (SPH_NDIM == 2 ? 12 : 4)
    #define WINDOW_PARTS (SPH_NDIM == 2 ? 3 : 1)
    typedef double quad __attribute__((vector_size(32), aligned(8)));
    #define part_of(sums, number) (sums)[number]
    #if SPH_NDIM == 2
    typedef uint32_t Ellipse;
    #else
    typedef uint64_t Ellipse;
    #endif
    #define RIDGE 0.125
    #define MAX_STRETCH (SPH_NDIM == 2 ? 1.8 : 2.25)
    """
    enum:
        WINDOW_RADIUS  # the paper's 25 × 25; in a volume, about as many voxels
        WINDOW_PARTS  # of a row, each of PART_BITS pixels
    ctypedef uint64_t Ellipse  # the metric's entries, ENTRY_BITS each
    ctypedef double quad  # four, in one vector
    double part_of(quad sums, int number) nogil
    const double RIDGE  # caps the ratio of the axes at 3
    const double MAX_STRETCH  # bounds the longest semi-axis and 1 / the shortest, after rounding

cdef enum:
    FEWEST_IN_WINDOW = 15
    METRIC_STEPS = 64
    ENTRY_BITS = 10
    PART_BITS = 9

cdef struct Moments:
    double count
    double total
    double first[3]
    double second[3][3]

cdef struct Window:
    double weights[25][3]  # along one axis: w, w x and w x²
    # For each pattern of a part of a row: the sums of w, w x and w x², and of its particles.
    double rows[3][512][4]


cdef inline void tabulate_window(Window* window) noexcept nogil:
    """Tabulate the Gaussian weights of a window, which end at its corners, into a zeroed struct."""
    cdef int x, part, pattern, power
    cdef double* sums
    for x in range(-WINDOW_RADIUS, WINDOW_RADIUS + 1):
        for power in range(3):
            window.weights[x + WINDOW_RADIUS][power] = pow(x, power) * exp(
                -5.09 * x * x / (NDIM * pow(WINDOW_RADIUS + 0.5, 2))
            )
    for part in range(WINDOW_PARTS):
        for pattern in range(1, 1 << PART_BITS):
            x = part * PART_BITS + lowest_one(pattern) - WINDOW_RADIUS
            sums = window.rows[part][pattern]
            memcpy(sums, window.rows[part][pattern & (pattern - 1)], sizeof(quad))
            for power in range(3 if x <= WINDOW_RADIUS else 0):
                sums[power] += window.weights[x + WINDOW_RADIUS][power]
            sums[3] += x <= WINDOW_RADIUS


cdef inline int entry_shift(int a, int b) noexcept nogil:
    a, b = max(a, b) - FIRST_AXIS, min(a, b) - FIRST_AXIS
    return ENTRY_BITS * (a * (a + 1) // 2 + b)


cdef inline int metric_steps(Ellipse ellipse, int a, int b) noexcept nogil:
    cdef int stored = <int>(ellipse >> entry_shift(a, b))
    return (stored & (1 << ENTRY_BITS) - 1) - (1 << (ENTRY_BITS - 1))


cdef inline real metric_entry(Ellipse ellipse, int a, int b) noexcept nogil:
    return <real>metric_steps(ellipse, a, b) / <real>METRIC_STEPS


cdef inline vreal steps_of(const Ellipse* first, int a, int b) noexcept nogil:
    """Return `metric_steps` for a vector of an image's ellipses."""
    cdef vreal stored = load_field(<const int*>first, entry_shift(a, b), ENTRY_BITS)
    return stored - splat(1 << (ENTRY_BITS - 1))


cdef inline vreal squares_in(const Ellipse* first, real y, vreal x) noexcept nogil:
    """Return the squared lengths of offsets in a vector of an image's ellipses, in metric steps."""
    return (steps_of(first, 1, 1) * (y * y) + steps_of(first, 2, 1) * (x * (y + y))
            + steps_of(first, 2, 2) * (x * x))


cdef inline Ellipse packed_entry(int steps, int a, int b) noexcept nogil:
    return <Ellipse>(steps + (1 << (ENTRY_BITS - 1))) << entry_shift(a, b)


cdef inline Ellipse pack_metric(double[3][3] c) noexcept nogil:
    """Pack the metric for a covariance into one word that is never zero."""
    cdef double cofactors[3][3]
    cdef double determinant = 0, spread = c[0][0] + c[1][1] + c[2][2]
    cdef int a, b, steps
    for a in range(FIRST_AXIS, 3):
        c[a][a] += RIDGE * spread
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, 3):
            cofactors[a][b] = scalar_cofactor(c, a, b)
        determinant += c[a][FIRST_AXIS] * cofactors[a][FIRST_AXIS]
    cdef double scale = METRIC_STEPS * (
        1 / sqrt(determinant) if NDIM == 2 else pow(determinant, -2.0 / 3)
    )
    cdef Ellipse ellipse = 0
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, a + 1):
            steps = <int>(cofactors[a][b] * scale + 512.5) - 512  # rounded, whatever the sign
            ellipse |= packed_entry(steps, a, b)
    return ellipse


cdef inline void read_rows(
    const Bitmap* known, idx z, idx y, idx x, const Window* window, quad* rows
) noexcept nogil:
    """Find the sums along each row of a pixel's window."""
    cdef idx number, top = y - WINDOW_RADIUS, left = x - WINDOW_RADIUS, stride = known.row_words
    cdef const uint64_t* word = known.words + word_index(known, z, top, left)
    # Beyond a border, a word that is there is read instead, and masked.
    cdef idx low = left < 0, high = (left >> 6) + 1 < stride, shift = left & 63
    cdef uint64_t inside = ~<uint64_t>0 << -left if low else ~<uint64_t>0 >> (0 if high else shift)
    cdef uint64_t pattern
    cdef quad row
    cdef int part
    for number in range(2 * WINDOW_RADIUS + 1):
        pattern = 0
        if <size_t>(top + number) < <size_t>known.shape[1]:
            pattern = word[number * stride + high] << 1 << (63 - shift)
            pattern = inside & (pattern | word[number * stride + low] >> shift)
        row = (<quad*>window.rows[0][pattern & 511])[0]
        for part in range(1, WINDOW_PARTS):
            row += (<quad*>window.rows[part][pattern >> part * PART_BITS & 511])[0]
        rows[number] = row


cdef inline void add_plane(
    Moments* moments, const quad* rows, const Window* window, idx z
) noexcept nogil:
    cdef quad pair, weighted = rows[WINDOW_RADIUS], plain = weighted
    cdef quad linear = (<quad*>window.rows[0][0])[0], square = linear
    cdef const double* weights
    cdef int y
    for y in range(1, WINDOW_RADIUS + 1):
        weights = window.weights[WINDOW_RADIUS + y]
        pair = rows[WINDOW_RADIUS + y] + rows[WINDOW_RADIUS - y]
        plain += pair
        weighted += pair * weights[0]
        linear += (rows[WINDOW_RADIUS + y] - rows[WINDOW_RADIUS - y]) * weights[1]
        square += pair * weights[2]
    cdef double weight = window.weights[WINDOW_RADIUS + z][0]
    weighted, linear = weighted * weight, linear * weight
    moments.count += part_of(plain, 3)
    moments.total += part_of(weighted, 0)
    moments.first[1] += part_of(linear, 0)
    moments.first[2] += part_of(weighted, 1)
    moments.second[1][1] += part_of(square, 0) * weight
    moments.second[2][1] += part_of(linear, 1)
    moments.second[2][2] += part_of(weighted, 2)
    if NDIM == 3:
        moments.first[0] += part_of(weighted, 0) * z
        moments.second[0][0] += part_of(weighted, 0) * z * z
        moments.second[1][0] += part_of(linear, 0) * z
        moments.second[2][0] += part_of(weighted, 1) * z


cdef inline void clear_moments(Moments* moments) noexcept nogil:
    cdef int a
    moments.count = moments.total = 0
    for a in range(3):
        moments.first[a] = moments.second[a][0] = moments.second[a][1] = moments.second[a][2] = 0


cdef inline Ellipse ellipse_of(
    const Moments* moments, const Bitmap* known, const real* spacing
) noexcept nogil:
    # A signal has no directions to prefer.
    cdef bint is_round = moments.count < FEWEST_IN_WINDOW or known.shape[1] == 1
    cdef double c[3][3]
    cdef double entry
    cdef int a, b
    c[0][0] = 0
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, a + 1):
            # The metric does not depend on the covariance's scale.
            entry = moments.second[a][b] * moments.total - moments.first[a] * moments.first[b]
            c[a][b] = c[b][a] = <double>(a == b) if is_round else entry * spacing[a] * spacing[b]
    return pack_metric(c)


cdef inline Ellipse find_ellipse(
    const Bitmap* known, const idx* at, const Window* window, const real* spacing
) noexcept nogil:
    cdef quad rows[2 * WINDOW_RADIUS + 1]
    cdef Moments moments
    cdef idx z, depth = WINDOW_RADIUS if NDIM == 3 else 0
    clear_moments(&moments)
    for z in range(max(-depth, -at[0]), min(depth + 1, known.shape[0] - at[0])):
        read_rows(known, at[0] + z, at[1], at[2], window, rows)
        add_plane(&moments, rows, window, z)
    return ellipse_of(&moments, known, spacing)
