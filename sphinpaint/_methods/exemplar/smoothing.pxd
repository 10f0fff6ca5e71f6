"""A separable filter of a (y, x, feature) image. Beyond the borders, the nearest repeats."""

from libc.string cimport memcpy

from ..._native.memory cimport Buffer, DONE, OUT_OF_MEMORY, Status, idx, reserve_aligned
from ..._native.simd cimport real
from .level cimport SIDE

cdef struct Smoothing:
    const real* values
    idx height
    idx width
    idx depth
    real taps[SIDE]
    int count  # of taps
    int step  # 2 halves the image
    real* results
    idx top  # the rows and columns of the results to write
    idx left
    idx right


cdef inline void add_scaled(real* sums, const real* terms, real factor, idx count) noexcept nogil:
    cdef idx i
    for i in range(count):
        sums[i] += factor * terms[i]


cdef inline Status smooth_row(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef const Smoothing* job = <Smoothing*>data
    cdef idx i, row, depth = job.depth, y = job.top + task, before = (job.count - 1) // 2
    cdef idx first = job.step * job.left - before, wanted = job.step * (job.right - job.left)
    cdef idx columns = wanted + job.count - 1
    cdef idx start = max(-first, 0), stop = min(columns, job.width - first)
    cdef real* down = <real*>reserve_aligned(scratch, 2 * columns * depth * sizeof(real))
    if down == NULL:
        return OUT_OF_MEMORY
    cdef real* across = down + columns * depth
    for i in range(2 * columns * depth):
        down[i] = 0
    for i in range(job.count):
        row = min(max(job.step * y - before + i, 0), job.height - 1)
        add_scaled(
            down + start * depth, job.values + (row * job.width + first + start) * depth,
            job.taps[i], (stop - start) * depth,
        )
    for i in range(start * depth - 1, -1, -1):
        down[i] = down[i + depth]
    for i in range(stop * depth, columns * depth):
        down[i] = down[i - depth]
    cdef real* results = job.results + (y * ((job.width - 1) // job.step + 1) + job.left) * depth
    for i in range(job.count):
        add_scaled(across, down + i * depth, job.taps[i], wanted * depth)
    if job.step == 1:
        memcpy(results, across, wanted * depth * sizeof(real))
        return DONE
    cdef idx x, feature
    for feature in range(depth):
        for x in range(job.right - job.left):
            results[x * depth + feature] = across[job.step * x * depth + feature]
    return DONE
