"""A start for the coarsest level, which joins the shores of a hole where they look alike.

Through each pixel run lines in many directions. A line counts if the features vary little along
it, on both shores together, but much across it: then an edge or a wire probably follows it.
"""

from libc.math cimport acos, cos, sin
from libc.stdint cimport uint8_t

from ..._native.memory cimport Buffer, DONE, Status, idx
from ..._native.simd cimport (
    LANES, keep_lanes, lane_sum, load, real, real_sqrt, splat, vreal,
)
from .level cimport Level


cdef enum:
    DIRECTIONS = 16
    BESIDE = 3  # parallel lines on either side
    INLAND = 3  # samples on either shore
    SAMPLE_COUNT = 2 * INLAND * (2 * BESIDE + 1)

cdef struct Bridging:
    Level level
    const uint8_t* hole
    int reach  # the farthest that a shore may be
    real directions[DIRECTIONS][2]
    real* results  # like the features

cdef struct Line:
    idx y
    idx x
    real down
    real across
    int ends[2]  # the steps to the two shores; the second is negative


cdef inline int rounded(real offset) noexcept nogil:
    return <int>(offset + <real>128.5) - 128  # no bridge is that long


cdef inline void set_directions(Bridging* job) noexcept nogil:
    cdef int n
    cdef double half_turn = acos(-1)  # standard C has no M_PI
    for n in range(DIRECTIONS):
        job.directions[n][0] = sin(n * half_turn / DIRECTIONS)
        job.directions[n][1] = cos(n * half_turn / DIRECTIONS)


cdef inline int steps_to_shore(const Bridging* job, const Line* line, int sign) noexcept nogil:
    """Return the signed steps along a line to the first pixel outside the hole, or 0."""
    cdef idx row, column
    cdef int step
    for step in range(1, job.reach + 1):
        row = line.y + rounded(sign * step * line.down)
        column = line.x + rounded(sign * step * line.across)
        if not (0 <= row < job.level.height and 0 <= column < job.level.width):
            break
        if not job.hole[row * job.level.width + column]:
            return sign * step
    return 0


cdef inline const real* features_at(
    const Level* level, const Line* line, int along, int beside
) noexcept nogil:
    cdef int row = line.y + rounded(along * line.down + beside * line.across)
    cdef int column = line.x + rounded(along * line.across - beside * line.down)
    row, column = min(max(row, 0), level.height - 1), min(max(column, 0), level.width - 1)
    return level.features + (row * level.width + column) * level.depth


cdef inline real likeness(const Bridging* job, const Line* line) noexcept nogil:
    """Return the variance of the shores' features, over that along the parallel lines."""
    cdef const Level* level = &job.level
    cdef const real* origin = features_at(level, line, line.ends[0], 0)
    cdef vreal value, own, total, squares = splat(0), lines = splat(0), whole = splat(0)
    cdef idx vector, first
    cdef int beside, k
    for vector in range((level.depth + LANES - 1) // LANES):
        first, total = vector * LANES, splat(0)
        for beside in range(-BESIDE, BESIDE + 1):
            own = splat(0)
            for k in range(2 * INLAND):
                value = load(features_at(level, line, inland(line, k), beside) + first)
                value = keep_lanes(
                    (1 << min(level.depth - first, <idx>LANES)) - 1, value - load(origin + first)
                )
                own += value
                squares += value * value
            lines += own * own / splat(2 * INLAND)
            total += own
        whole += total * total / splat(SAMPLE_COUNT)
    cdef real noise = 0.003 * SAMPLE_COUNT
    return (max(lane_sum(squares - whole), 0) + noise) / (max(lane_sum(squares - lines), 0) + noise)


cdef inline int inland(const Line* line, int sample) noexcept nogil:
    """Return the steps to one of a line's samples, which alternate between its shores."""
    return line.ends[1] - sample // 2 if sample % 2 else line.ends[0] + sample // 2


cdef inline void bridge(const Bridging* job, idx y, idx x) noexcept nogil:
    cdef const Level* level = &job.level
    cdef real* result = job.results + (y * level.width + x) * level.depth
    cdef const real* sample
    cdef double weight, share, weights = 2.0 ** 12  # the smooth fill counts as a likeness of 2
    cdef Line line
    cdef int n, k, span
    cdef idx i
    line.y, line.x = y, x
    for n in range(DIRECTIONS):
        line.down, line.across = job.directions[n][0], job.directions[n][1]
        line.ends[0] = steps_to_shore(job, &line, 1)
        line.ends[1] = steps_to_shore(job, &line, -1) if line.ends[0] else 0
        if not line.ends[1]:
            continue
        span = line.ends[0] - line.ends[1]
        weight = likeness(job, &line) / real_sqrt(max(1.0, 2.0 * span / job.reach))
        weight *= weight * weight
        weight *= weight
        weight *= weight  # the twelfth power
        weights += weight
        for i in range(level.depth):
            result[i] *= 1 - weight / weights
        for k in range(2 * INLAND):
            sample = features_at(level, &line, inland(&line, k), 0)
            share = weight / weights * abs(line.ends[1 - k % 2]) / (span * INLAND)
            for i in range(level.depth):
                result[i] += <real>share * sample[i]


cdef inline Status bridge_row(void* data, idx y, Buffer* _scratch) noexcept nogil:
    cdef const Bridging* job = <Bridging*>data
    cdef idx x
    for x in range(job.level.width):
        if job.hole[y * job.level.width + x]:
            bridge(job, y, x)
    return DONE
