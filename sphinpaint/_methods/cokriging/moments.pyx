"""The E step for a Student distribution about zero, on rows with gaps. Each lane has one row.

With the precision P, a row's missing entries m and its known entries z (zero at m):

    expected values = -inverse(P[m, m]) (P z)[m], and their covariance is inverse(P[m, m])
    weight = (tails + known entries) / (tails + the filled row's squared Mahalanobis length)
"""

from libc.stdint cimport uint8_t
from libc.string cimport memset

from ..._native.memory cimport Buffer, DONE, OUT_OF_MEMORY, Status, address, idx, reserve_aligned
from ..._native.simd cimport LANES, lanes, load, real, splat, store, vreal
from ..._native.team cimport run
from .combination cimport MOST_CHANNELS, Matrix, combination

import numpy as np

cdef enum:
    ROWS_PER_TASK = 256


cdef struct Expectation:
    const real* rows  # NaN at the gaps
    idx count
    idx channels
    Matrix precision
    real tails
    # These three are summed by task, and the first two hold only their lower triangles.
    real* products  # of the filled rows, weighted
    real* doubts  # the covariances of the missing entries
    real* weights
    real* variances  # by row and channel: the diagonal of that covariance


cdef struct Rows:
    # One in each lane.
    real filled[LANES][MOST_CHANNELS]
    uint8_t gaps[LANES][MOST_CHANNELS]
    int gap_count[LANES]
    int size  # the most gaps


cdef inline vreal* triangle_row(vreal* triangle, idx row) noexcept nogil:
    return triangle + row * (row + 1) // 2


cdef void read_rows(const Expectation* job, idx first, int count, Rows* rows) noexcept nogil:
    cdef idx lane, channel
    cdef real value
    rows.size = 0
    for lane in range(LANES):
        rows.gap_count[lane] = 0
        memset(rows.filled[lane], 0, job.precision.vectors * sizeof(vreal))
        for channel in range(job.channels if lane < count else 0):
            value = job.rows[(first + lane) * job.channels + channel]
            rows.filled[lane][channel] = value if value == value else 0
            rows.gaps[lane][rows.gap_count[lane]] = channel
            rows.gap_count[lane] += value != value
        rows.size = max(rows.size, rows.gap_count[lane])


cdef void fill_triangle(
    const Expectation* job, const Rows* rows, const uint8_t* all_channels, vreal* triangle
) noexcept nogil:
    """Gather P[m, m], with a last row for (P z)[m] and z' P z. Spare gaps get the identity."""
    cdef real pull[MOST_CHANNELS]
    cdef vreal* last = triangle_row(triangle, rows.size)
    cdef vreal* row
    cdef const real* source
    cdef real length
    cdef idx lane, i, j
    memset(triangle, 0, (last - triangle + rows.size + 1) * sizeof(vreal))
    for lane in range(LANES):
        for i in range(job.precision.vectors):
            store(pull + i * LANES, combination(
                job.precision, i, all_channels, rows.filled[lane], job.channels
            ))
        length = 0
        for i in range(job.channels):
            length += pull[i] * rows.filled[lane][i]
        lanes(last + rows.size)[lane] = length
        for i in range(rows.gap_count[lane]):
            row = triangle_row(triangle, i)
            source = job.precision.rows + rows.gaps[lane][i] * job.precision.vectors * LANES
            for j in range(i + 1):
                lanes(row + j)[lane] = source[rows.gaps[lane][j]]
            lanes(last + i)[lane] = pull[rows.gaps[lane][i]]
        for i in range(rows.gap_count[lane], rows.size):
            lanes(triangle_row(triangle, i) + i)[lane] = 1


cdef void sweep(vreal* triangle, idx size) noexcept nogil:
    """Sweep a symmetric matrix on its first `size` pivots, which negates and inverts that block."""
    cdef vreal column[MOST_CHANNELS + 1]
    cdef vreal inverse, factor
    cdef vreal* row
    cdef idx k, i, j
    for k in range(size):
        for i in range(size + 1):
            column[i] = triangle_row(triangle, max(i, k))[min(i, k)]
        inverse = 1 / column[k]
        for i in range(size + 1):
            row, factor = triangle_row(triangle, i), column[i] * inverse
            for j in range(i + 1):
                row[j] -= factor * column[j]
        for i in range(size + 1):
            triangle_row(triangle, max(i, k))[min(i, k)] = column[i] * inverse
        triangle_row(triangle, k)[k] = -inverse


cdef void add_moments(
    const Expectation* job, idx task, int count, Rows* rows, vreal* triangle
) noexcept nogil:
    cdef idx lane, i, j, width = job.precision.vectors * LANES
    cdef real* products = job.products + task * job.channels * width
    cdef real* doubts = job.doubts + task * job.channels * width
    cdef vreal* last = triangle_row(triangle, rows.size)
    cdef real weights[LANES]
    cdef vreal total
    for lane in range(LANES):
        weights[lane] = job.tails + job.channels - rows.gap_count[lane]
        weights[lane] /= job.tails + max(lanes(last + rows.size)[lane], 0)
        if lane < count:
            job.weights[task] += weights[lane]
        for i in range(rows.gap_count[lane]):
            rows.filled[lane][rows.gaps[lane][i]] = -lanes(last + i)[lane]
            for j in range(i + 1):
                doubts[rows.gaps[lane][i] * width + rows.gaps[lane][j]] -= (
                    lanes(triangle_row(triangle, i) + j)[lane]
                )
    for i in range(job.channels):
        for j in range(i // LANES + 1):
            total = load(products + i * width + j * LANES)
            for lane in range(LANES):
                total += splat(weights[lane] * rows.filled[lane][i]) * load(
                    rows.filled[lane] + j * LANES
                )
            store(products + i * width + j * LANES, total)


cdef Status expect_rows(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef const Expectation* job = <Expectation*>data
    cdef idx entries = (job.channels + 1) * (job.channels + 2) // 2
    cdef vreal* triangle = <vreal*>reserve_aligned(scratch, entries * sizeof(vreal))
    if triangle == NULL:
        return OUT_OF_MEMORY
    cdef Rows rows
    cdef uint8_t all_channels[MOST_CHANNELS]
    cdef idx i, lane, first = task * ROWS_PER_TASK
    cdef idx stop = min(first + ROWS_PER_TASK, job.count)
    for i in range(job.channels):
        all_channels[i] = i
    while first < stop:
        read_rows(job, first, min(stop - first, <idx>LANES), &rows)
        fill_triangle(job, &rows, all_channels, triangle)
        sweep(triangle, rows.size)
        if job.variances == NULL:
            add_moments(job, task, min(stop - first, <idx>LANES), &rows, triangle)
        for lane in range(LANES if job.variances != NULL else 0):
            for i in range(rows.gap_count[lane]):
                job.variances[(first + lane) * job.channels + rows.gaps[lane][i]] = (
                    -lanes(triangle_row(triangle, i) + i)[lane]
                )
        first += LANES
    return DONE


cdef Expectation expectation_of(rows, padded) except *:
    return Expectation(
        <real*>address(rows, sizeof(real)), len(rows), len(padded),
        Matrix(<real*>address(padded, sizeof(real)), padded.shape[1] // LANES),
        0, NULL, NULL, NULL, NULL,
    )


def expected_covariance(rows, padded, double tails, int threads):
    """Return the rows' covariance, as expected under this precision. Its upper triangle is junk."""
    cdef Expectation job = expectation_of(rows, padded)
    tasks = (job.count + ROWS_PER_TASK - 1) // ROWS_PER_TASK
    products, doubts = np.zeros((2, tasks, *padded.shape))
    weights = np.zeros(tasks)
    job.tails, job.weights = tails, <real*>address(weights, sizeof(real))
    job.products = <real*>address(products, sizeof(real))
    job.doubts = <real*>address(doubts, sizeof(real))
    run(expect_rows, &job, tasks, threads)
    total = products.sum(axis=0) / weights.sum() + doubts.sum(axis=0) / len(rows)
    return total[:, :len(padded)]


def conditional_variances(rows, padded, int threads):
    """Return the variance of each missing entry given its row's known ones, and 0 for those."""
    cdef Expectation job = expectation_of(rows, padded)
    variances = np.zeros(rows.shape)
    job.variances = <real*>address(variances, sizeof(real))
    run(expect_rows, &job, (job.count + ROWS_PER_TASK - 1) // ROWS_PER_TASK, threads)
    return variances
