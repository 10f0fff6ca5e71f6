"""The steps of conjugate gradients for the joint problem, on its unknown entries alone.

The gradient of the energy at a pixel p, whose channels are the vector u[p], is

    of_values u[p] + the sum over its neighbours q of weight(p, q) of_steps (u[p] - u[q])

The unknowns are listed pixel by pixel, so a step costs in proportion to their number.
"""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from ..._native.bitmap cimport Point, point_at
from ..._native.memory cimport Buffer, DONE, Status, address, idx
from ..._native.simd cimport LANES, load, real, splat, store, vreal
from ..._native.team cimport Task, run
from .combination cimport MOST_CHANNELS, Matrix, combination

import numpy as np

cdef enum:
    PIXELS_PER_TASK = 1024


cdef struct Joint:
    idx shape[3]
    idx pixels
    idx channels
    real weights[3]  # by axis
    Matrix of_steps
    Matrix of_values
    real inverse_diagonal[MOST_CHANNELS]  # the preconditioner
    uint8_t all_channels[MOST_CHANNELS]
    const uint8_t* missing  # by channel and pixel
    real* planes  # likewise; during the steps, of_steps times the direction, by pixel and channel
    uint8_t* counts  # by pixel: its unknowns
    const uint8_t* is_seen  # by pixel: whether any channel knows it
    int64_t* firsts  # by task: its first unknown
    double* sums  # by task
    real factor  # of the step in hand
    # By unknown.
    uint8_t* channel
    real* solution
    real* residual
    real* direction
    real* response


cdef struct Neighbours:
    int count
    idx pixel[6]
    real weight[6]


cdef inline idx task_stop(const Joint* joint, idx task) noexcept nogil:
    return min((task + 1) * PIXELS_PER_TASK, joint.pixels)


cdef inline void move_on(const Joint* joint, Point* point) noexcept nogil:
    cdef int a
    point.at[2] += 1
    for a in range(2, 0, -1):
        if point.at[a] == joint.shape[a]:
            point.at[a], point.at[a - 1] = 0, point.at[a - 1] + 1


cdef inline void find_neighbours(
    const Joint* joint, idx pixel, const Point* point, Neighbours* found
) noexcept nogil:
    """List the adjacent pixels that some channel knows."""
    cdef idx stride = 1
    cdef int a, side
    found.count = 0
    for a in range(2, -1, -1):
        for side in range(-1, 2, 2):
            if 0 <= point.at[a] + side < joint.shape[a] and joint.is_seen[pixel + side * stride]:
                found.pixel[found.count] = pixel + side * stride
                found.weight[found.count] = joint.weights[a]
                found.count += 1
        stride *= joint.shape[a]


cdef Status count_unknowns(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Joint* joint = <Joint*>data
    cdef uint8_t* counts = joint.counts
    cdef const uint8_t* missing
    cdef idx channel, pixel, total = 0, start = task * PIXELS_PER_TASK
    cdef idx stop = task_stop(joint, task)
    for channel in range(joint.channels):
        missing = joint.missing + channel * joint.pixels
        for pixel in range(start, stop):
            counts[pixel] += missing[pixel]
    for pixel in range(start, stop):
        if not joint.is_seen[pixel]:
            counts[pixel] = 0
        total += counts[pixel]
    joint.firsts[task + 1] = total
    return DONE


cdef Status begin(void* data, idx task, Buffer* _scratch) noexcept nogil:
    """List the unknowns, with the values that the planes have there and the negative gradient."""
    cdef const Joint* joint = <Joint*>data
    cdef real values[MOST_CHANNELS]
    cdef real steps[MOST_CHANNELS]
    cdef real gradient[MOST_CHANNELS]
    cdef const real* plane
    cdef Neighbours around
    cdef Point point = point_at(joint.shape, task * PIXELS_PER_TASK)
    cdef idx pixel, c, i, unknown = joint.firsts[task]
    cdef double size = 0
    for pixel in range(task * PIXELS_PER_TASK, task_stop(joint, task)):
        if joint.counts[pixel]:
            find_neighbours(joint, pixel, &point, &around)
            for c in range(joint.channels):
                plane = joint.planes + c * joint.pixels
                values[c], steps[c] = plane[pixel], 0
                for i in range(around.count):
                    steps[c] += around.weight[i] * (plane[pixel] - plane[around.pixel[i]])
            for i in range(joint.of_steps.vectors):
                store(gradient + i * LANES,
                      combination(joint.of_steps, i, joint.all_channels, steps, joint.channels)
                      + combination(joint.of_values, i, joint.all_channels, values, joint.channels))
            for c in range(joint.channels):
                if joint.missing[c * joint.pixels + pixel]:
                    joint.channel[unknown], joint.solution[unknown] = c, values[c]
                    joint.residual[unknown] = -gradient[c]
                    size += gradient[c] * gradient[c] * joint.inverse_diagonal[c]
                    unknown += 1
        move_on(joint, &point)
    joint.sums[task] = size
    return DONE


cdef Status turn(void* data, idx task, Buffer* _scratch) noexcept nogil:
    """Find the next direction, which keeps `factor` of the last, and multiply it by of_steps."""
    cdef const Joint* joint = <Joint*>data
    cdef real product[MOST_CHANNELS]
    cdef real* direction = joint.direction
    cdef real kept = joint.factor
    cdef idx pixel, i, count, unknown = joint.firsts[task]
    for i in range(unknown, joint.firsts[task + 1]):
        direction[i] *= kept
        direction[i] += joint.residual[i] * joint.inverse_diagonal[joint.channel[i]]
    for pixel in range(task * PIXELS_PER_TASK, task_stop(joint, task)):
        count = joint.counts[pixel]
        if count:
            for i in range(joint.of_steps.vectors):
                store(product + i * LANES, combination(
                    joint.of_steps, i, joint.channel + unknown, direction + unknown, count
                ))
            memcpy(joint.planes + pixel * joint.channels, product, joint.channels * sizeof(real))
            unknown += count
    return DONE


cdef Status respond(void* data, idx task, Buffer* _scratch) noexcept nogil:
    """Find how the gradient changes along the direction, and sum the energy's curvature."""
    cdef const Joint* joint = <Joint*>data
    cdef real change[MOST_CHANNELS]
    cdef const real* products
    cdef Neighbours around
    cdef Point point = point_at(joint.shape, task * PIXELS_PER_TASK)
    cdef idx pixel, i, j, count, unknown = joint.firsts[task]
    cdef vreal total, own
    cdef real curvature
    cdef double all_curvature = 0
    for pixel in range(task * PIXELS_PER_TASK, task_stop(joint, task)):
        count = joint.counts[pixel]
        if count:
            find_neighbours(joint, pixel, &point, &around)
            for i in range(joint.of_steps.vectors):
                total = combination(
                    joint.of_values, i, joint.channel + unknown, joint.direction + unknown, count
                )
                products = joint.planes + i * LANES
                own = load(products + pixel * joint.channels)
                for j in range(around.count):
                    total += around.weight[j] * (
                        own - load(products + around.pixel[j] * joint.channels)
                    )
                store(change + i * LANES, total)
            curvature = 0
            for i in range(unknown, unknown + count):
                joint.response[i] = change[joint.channel[i]]
                curvature += joint.direction[i] * change[joint.channel[i]]
            all_curvature += curvature
            unknown += count
        move_on(joint, &point)
    joint.sums[task] = all_curvature
    return DONE


cdef Status descend(void* data, idx task, Buffer* _scratch) noexcept nogil:
    """Go `factor` times the direction, and sum the size of the preconditioned residual."""
    cdef const Joint* joint = <Joint*>data
    cdef real* residual = joint.residual
    cdef real step = joint.factor
    cdef double size = 0
    cdef idx i
    for i in range(joint.firsts[task], joint.firsts[task + 1]):
        joint.solution[i] += step * joint.direction[i]
        residual[i] -= step * joint.response[i]
    for i in range(joint.firsts[task], joint.firsts[task + 1]):
        size += residual[i] * residual[i] * joint.inverse_diagonal[joint.channel[i]]
    joint.sums[task] = size
    return DONE


cdef Status write_solution(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Joint* joint = <Joint*>data
    cdef idx pixel, i, unknown = joint.firsts[task]
    for pixel in range(task * PIXELS_PER_TASK, task_stop(joint, task)):
        for i in range(unknown, unknown + joint.counts[pixel]):
            joint.planes[joint.channel[i] * joint.pixels + pixel] = joint.solution[i]
        unknown += joint.counts[pixel]
    return DONE


cdef class JointProblem:
    """`planes` is (channel, z, y, x), with a vector's room after it. The steps overwrite it."""

    cdef Joint joint
    cdef list arrays
    cdef object sums
    cdef int threads
    cdef readonly idx unknowns

    def __init__(self, planes, missing, is_seen, of_steps, of_values, weights, int threads):
        cdef Joint* joint = &self.joint
        joint.channels, joint.pixels, self.threads = len(planes), is_seen.size, threads
        for axis in range(3):
            joint.shape[axis], joint.weights[axis] = is_seen.shape[axis], <double>weights[axis]
        for channel in range(joint.channels):
            diagonal = 2 * sum(weights) * of_steps[channel, channel] + of_values[channel, channel]
            joint.inverse_diagonal[channel] = 1 / <double>diagonal
            joint.all_channels[channel] = channel
        self.sums = np.zeros((joint.pixels + PIXELS_PER_TASK - 1) // PIXELS_PER_TASK)
        firsts = np.zeros(len(self.sums) + 1, np.int64)
        self.arrays = [planes, missing, is_seen, of_steps, of_values, firsts]
        joint.of_steps = Matrix(<real*>address(of_steps, sizeof(real)), of_steps.shape[1] // LANES)
        joint.of_values = Matrix(<real*>address(of_values, sizeof(real)), joint.of_steps.vectors)
        joint.planes = <real*>address(planes, sizeof(real))
        joint.missing, joint.is_seen = <uint8_t*>address(missing, 1), <uint8_t*>address(is_seen, 1)
        joint.firsts, joint.sums = <int64_t*>address(firsts, 8), <double*>address(self.sums, 8)
        joint.counts = <uint8_t*>self.zeros(joint.pixels, np.uint8)
        self.over_pixels(count_unknowns, 0)
        self.unknowns = np.cumsum(firsts, out=firsts)[len(self.sums)]
        joint.channel = <uint8_t*>self.zeros(self.unknowns, np.uint8)
        joint.solution = <real*>self.zeros(4 * self.unknowns, planes.dtype)
        joint.residual = joint.solution + self.unknowns
        joint.direction = joint.residual + self.unknowns
        joint.response = joint.direction + self.unknowns

    cdef void* zeros(self, idx count, dtype) except NULL:
        array = np.zeros(count + 1, dtype)
        self.arrays.append(array)
        return address(array, array.itemsize)

    cdef object over_pixels(self, Task task, double factor):
        self.joint.factor = factor
        run(task, &self.joint, len(self.sums), self.threads)
        return float(self.sums.sum())

    def begin(self):
        """Start from the planes, and return the size of the preconditioned residual."""
        size = self.over_pixels(begin, 0)
        memset(self.joint.planes, 0, self.joint.pixels * self.joint.channels * sizeof(real))
        return size

    def turn(self, double kept):
        """Take the next direction, and return the energy's curvature along it."""
        self.over_pixels(turn, kept)
        return self.over_pixels(respond, 0)

    def descend(self, double step):
        """Take a step along the direction, and return the size of the preconditioned residual."""
        return self.over_pixels(descend, step)

    def write_solution(self):
        """Write the unknowns into the planes."""
        self.over_pixels(write_solution, 0)


cdef struct Mixing:
    Matrix matrix
    idx channels
    idx pixels
    real* planes


cdef Status mix_pixels(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Mixing* job = <Mixing*>data
    cdef vreal values[MOST_CHANNELS]
    cdef vreal total
    cdef const real* row
    cdef idx i, j, size, first = task * PIXELS_PER_TASK
    while first < min((task + 1) * PIXELS_PER_TASK, job.pixels):
        size = min(job.pixels - first, <idx>LANES) * sizeof(real)
        for j in range(job.channels):
            values[j] = splat(0)
            memcpy(&values[j], job.planes + j * job.pixels + first, size)
        for i in range(job.channels):
            total, row = splat(0), job.matrix.rows + i * job.matrix.vectors * LANES
            for j in range(job.channels):
                total += row[j] * values[j]
            memcpy(job.planes + i * job.pixels + first, &total, size)
        first += LANES
    return DONE


def mix(padded, planes, int threads):
    """Multiply each pixel's channels by a matrix, in place."""
    cdef Mixing job = Mixing(
        Matrix(<real*>address(padded, sizeof(real)), padded.shape[1] // LANES), len(planes),
        planes[0].size, <real*>address(planes, sizeof(real)),
    )
    run(mix_pixels, &job, (job.pixels - 1) // PIXELS_PER_TASK + 1, threads)
