# Smoothing the inside of holes.
#
# Deep in a hole each patch sees only the nearest shore, and patches disagree. There every pixel
# is replaced, a few times over and axis by axis, by the mean over a radius that grows with the
# depth. That is the mean value property of a harmonic function. The windows are symmetric, so
# planes stay planes. The radii are smoothed along with the image.

from libc.stdint cimport uint8_t

from .._native.bitmap cimport Point, flat_index, point_at
from .._native.memory cimport DONE, OUT_OF_MEMORY, Buffer, Status, idx, reserve
from .._native.simd cimport FIRST_AXIS, real

cdef enum:
    BUNDLE = 16  # adjacent lines that are read together, to use whole cache lines
    RELAXATION_ROUNDS = 3

cdef struct Relaxation:
    idx shape[3]
    idx channels
    real* image
    real* radii  # by pixel, in steps of the finest axis
    real* low
    real* high
    const uint8_t* deep  # by tile: whether a radius there is above 0
    idx tile_side
    idx tiles[3]
    int axis
    real step


cdef inline void limit_radii(const real* values, real* radii, idx length) noexcept nogil:
    """Keep each window clear of the line's ends, and of the NaNs beyond max_distance."""
    cdef idx i, room = 0
    for i in range(length):
        radii[i] = min(radii[i], room)
        room = room + 1 if values[i] == values[i] else 0
    room = 0
    for i in range(length - 1, -1, -1):
        radii[i] = min(radii[i], room)
        room = room + 1 if values[i] == values[i] else 0


cdef inline void average_line(
    real* values, const real* radii, idx length, double* sums
) noexcept nogil:
    cdef double origin = 0, part
    cdef idx i, whole
    for i in range(length):
        if radii[i] > 0:
            origin = values[i]
            break
    sums[0] = sums[1] = 0  # sums[i + 1] covers the values before i
    for i in range(length):
        sums[i + 2] = sums[i + 1] + (values[i] - origin if values[i] == values[i] else 0)
    sums[length + 2] = sums[length + 1]
    for i in range(length):
        if radii[i] > 0:
            whole = <idx>radii[i]
            part = radii[i] - whole
            values[i] = origin + (
                (1 - part) * (sums[i + whole + 2] - sums[i - whole + 1])
                + part * (sums[i + whole + 3] - sums[i - whole])
            ) / (2.0 * radii[i] + 1)


cdef inline Status relax_bundle(
    const Relaxation* job, idx first, idx stride, idx length, idx width, Buffer* scratch
) noexcept nogil:
    """Smooth `width` lines, which start at consecutive pixels from `first` on."""
    cdef idx i, line, plane, planes = job.channels + 1
    if not (reserve(&scratch[0], (planes * width + 1) * length * sizeof(real))
            and reserve(&scratch[1], (length + 3) * sizeof(double))):
        return OUT_OF_MEMORY
    cdef real* radii = <real*>scratch[0].data
    cdef real* lines = radii + length  # by line, then the channels and the radii, then place
    cdef real* pixel
    for i in range(length):
        for line in range(width):
            pixel = job.image + (first + i * stride + line) * job.channels
            for plane in range(job.channels):
                lines[(line * planes + plane) * length + i] = pixel[plane]
            lines[(line * planes + job.channels) * length + i] = (
                job.radii[first + i * stride + line]
            )
    for line in range(width):
        for i in range(length):
            radii[i] = lines[(line * planes + job.channels) * length + i] / job.step
        limit_radii(lines + line * planes * length, radii, length)
        for plane in range(planes):
            average_line(
                lines + (line * planes + plane) * length, radii, length, <double*>scratch[1].data
            )
    for i in range(length):
        for line in range(width):
            if job.radii[first + i * stride + line] > 0:
                pixel = job.image + (first + i * stride + line) * job.channels
                for plane in range(job.channels):
                    pixel[plane] = min(max(
                        lines[(line * planes + plane) * length + i], job.low[plane]
                    ), job.high[plane])
                job.radii[first + i * stride + line] = (
                    lines[(line * planes + job.channels) * length + i]
                )
    return DONE


cdef Status relax_lines(void* data, idx task, Buffer* scratch) noexcept nogil:
    """Smooth one bundle of lines, over just the stretch that their windows cover."""
    cdef const Relaxation* job = <Relaxation*>data
    cdef int a, axis = job.axis
    cdef idx bundles[3]
    cdef idx tile[3]
    bundle_shape(job, bundles)
    cdef Point origin = point_at(bundles, task)
    origin.at[2] *= BUNDLE
    cdef idx width = 1 if axis == 2 else min(BUNDLE, job.shape[2] - origin.at[2])
    cdef idx stride = 1 if axis == 2 else job.shape[2] * (job.shape[1] if axis == 0 else 1)
    cdef idx first = flat_index(job.shape, origin.at), start = job.shape[axis], stop = 0
    cdef idx along, i, line, reach
    cdef real radius
    for a in range(3):
        tile[a] = origin.at[a] // job.tile_side
    for along in range(job.tiles[axis]):
        tile[axis] = along
        if not job.deep[flat_index(job.tiles, tile)]:
            continue
        for i in range(along * job.tile_side, min((along + 1) * job.tile_side, job.shape[axis])):
            radius = 0
            for line in range(width):
                radius = max(radius, job.radii[first + i * stride + line])
            if radius > 0:
                reach = <idx>(radius / job.step) + 1
                start, stop = min(start, i - reach), max(stop, i + reach + 1)
    start, stop = max(start, 0), min(stop, job.shape[axis])
    if start >= stop:
        return DONE
    return relax_bundle(job, first + start * stride, stride, stop - start, width, scratch)


cdef inline idx bundle_shape(const Relaxation* job, idx* shape) noexcept nogil:
    """Returns the number of bundles."""
    shape[0], shape[1], shape[2] = job.shape[0], job.shape[1], (job.shape[2] - 1) // BUNDLE + 1
    shape[job.axis] = 1
    return shape[0] * shape[1] * shape[2]


cdef int relax(Relaxation* job, const real* spacing, int threads) except -1:
    cdef idx bundles[3]
    cdef int _round, axis
    for _round in range(RELAXATION_ROUNDS):
        for axis in range(FIRST_AXIS, 3):
            job.axis, job.step = axis, spacing[axis]
            if job.shape[axis] > 2:
                run(relax_lines, job, bundle_shape(job, bundles), threads)
    return 0
