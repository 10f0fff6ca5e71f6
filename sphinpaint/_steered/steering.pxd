"""A patch's metric, from the structure tensor J of the previous pass's image.

Offsets are multiplied by J / (trace J + faintness) + roundness I, which shrinks distances
along edges. Both constants are relative to the patch's own contrast.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t
from libc.string cimport memset

from .._native.bitmap cimport Box, Point, flat_index, point_at
from .._native.kernels cimport GAUSSIAN, kernel_value
from .._native.matrices cimport Matrix, clear_matrix, reciprocal, scale_matrix, squared_norm, trace
from .._native.memory cimport Buffer, idx, reserve_aligned, take
from .._native.simd cimport (
    FIRST_AXIS, LANES, NDIM, if_less, lanes, load, real, splat, store, vmin, vreal, vsqrt,
)
from .patches cimport Batch, Settings


cdef extern from *:
    """
    #define WINDOW_CELLS (SPH_NDIM == 2 ? 3 : 2)
    #define TENSOR_ENTRIES (SPH_NDIM == 2 ? 4 : 8) /* a triangle, padded for vectors */
    #define ROW_VECTORS ((2 * WINDOW_CELLS * TENSOR_ENTRIES + LANES - 1) / LANES)
    """
    enum:
        WINDOW_CELLS  # on each side of a node
        TENSOR_ENTRIES
        ROW_VECTORS

cdef enum:
    STRIP = 16  # samples along a row of cells that are measured together

cdef struct Tensor:
    real entries[TENSOR_ENTRIES]

cdef struct Field:
    # The mean tensor of each cell of a lattice round a tile, worked out when first needed.
    const real* image
    int shift
    int sample_shift  # a cell is sampled 2 or 4 times along each axis
    int strip_shift  # cells in a strip
    idx first[3]
    idx shape[3]
    Tensor* tensors
    uint8_t* ready  # by strip


cdef inline int entry_index(int a, int b) noexcept nogil:
    """Of row a, column b <= a."""
    return (a - FIRST_AXIS) * (a - FIRST_AXIS + 1) // 2 + b - FIRST_AXIS


cdef inline bint open_field(
    Field* field, const real* image, const Box* nodes, int shift, Buffer* buffer
) noexcept nogil:
    cdef int a
    field.image, field.shift, field.first[0], field.shape[0] = image, shift, 0, 1
    field.sample_shift = min(shift, 2)
    field.strip_shift = 4 - field.sample_shift
    for a in range(FIRST_AXIS, 3):
        field.first[a] = nodes.start[a] - WINDOW_CELLS
        field.shape[a] = nodes.stop[a] - nodes.start[a] - 1 + 2 * WINDOW_CELLS
    field.shape[2] = ((field.shape[2] >> field.strip_shift) + 1) << field.strip_shift
    cdef idx cells = field.shape[0] * field.shape[1] * field.shape[2]
    cdef char* space = reserve_aligned(buffer, cells * (sizeof(Tensor) + 1) + sizeof(vreal))
    if space == NULL:
        return False
    field.tensors = <Tensor*>take(&space, cells * sizeof(Tensor))
    field.ready = <uint8_t*>memset(space, 0, cells >> field.strip_shift)
    return True


cdef inline const real* sample_strip(
    const Field* field, const Settings* settings, const idx* at, idx channel, real* buffer
) noexcept nogil:
    """A strip's samples from `at` on, with the image's border repeated."""
    cdef idx inside[3]
    cdef idx i, step = (<idx>1) << (field.shift - field.sample_shift), last = settings.shape[2] - 1
    inside[0] = inside[2] = 0
    for i in range(FIRST_AXIS, 2):
        inside[i] = min(max(at[i], 0), settings.shape[i] - 1)
    cdef const real* row = field.image + flat_index(settings.shape, inside) * settings.channels
    if step == settings.channels == 1 and 0 <= at[2] and at[2] + STRIP + 1 <= last:
        return row + at[2]
    cdef idx x = at[2], channels = settings.channels
    if 0 <= x and x + (STRIP + 1) * step <= last:
        row += x * channels + channel
        for i in range(STRIP + 2):
            buffer[i] = row[i * step * channels]
    elif x + (STRIP + 1) * step < 0 or x > last:
        memset(buffer, 0, (STRIP + 2) * sizeof(real))
    else:
        for i in range(STRIP + 2):
            buffer[i] = row[min(max(x + i * step, 0), last) * channels + channel]
    return buffer


cdef inline void add_gradients(
    const Field* field, const Settings* settings, idx* at, idx channel, real* products
) noexcept nogil:
    """Add the products of central differences along a strip, whose left neighbour is `at`."""
    cdef real buffers[5][STRIP + 2]
    cdef const real* after[3]
    cdef const real* before[3]
    cdef idx step = (<idx>1) << (field.shift - field.sample_shift)
    cdef int a, b, i
    before[2] = sample_strip(field, settings, at, channel, buffers[4])
    after[2] = before[2] + 2
    for a in range(FIRST_AXIS, 2):
        at[a] -= step
        before[a] = sample_strip(field, settings, at, channel, buffers[a]) + 1
        at[a] += 2 * step
        after[a] = sample_strip(field, settings, at, channel, buffers[2 + a]) + 1
        at[a] -= step
    cdef vreal gradient[3]
    cdef real* place
    for i in range(STRIP // LANES):
        for a in range(FIRST_AXIS, 3):
            gradient[a] = load(after[a] + i * LANES) - load(before[a] + i * LANES)
            # Pixels beyond max_distance are NaN, and count as level.
            gradient[a] = if_less(gradient[a], splat(INFINITY), gradient[a], splat(0))
            for b in range(FIRST_AXIS, a + 1):
                place = products + entry_index(a, b) * STRIP + i * LANES
                store(place, load(place) + gradient[a] * gradient[b])


cdef inline bint is_inside(const Settings* settings, int axis, idx at, idx step) noexcept nogil:
    """Whether a sample stands for any of the image's pixels."""
    return axis < FIRST_AXIS or 0 <= at < settings.shape[axis] + step // 2


cdef inline void average_cells(
    Field* field, const Settings* settings, const real* products, int samples, idx strip
) noexcept nogil:
    cdef Tensor* tensors = field.tensors + (strip << field.strip_shift)
    cdef real span = (<idx>2) << (field.shift - field.sample_shift), scale, total
    cdef int a, b, cell, i
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, a + 1):
            scale = 1 / ((1 << NDIM * field.sample_shift)
                         * span * settings.spacing[a] * span * settings.spacing[b])
            for cell in range(STRIP // samples):
                total = 0
                for i in range(samples):
                    total += products[entry_index(a, b) * STRIP + cell * samples + i]
                tensors[cell].entries[entry_index(a, b)] = total * scale
    for cell in range(STRIP // samples):
        for i in range(entry_index(2, 2) + 1, TENSOR_ENTRIES):
            tensors[cell].entries[i] = 0


cdef inline void measure_strip(Field* field, const Settings* settings, idx strip) noexcept nogil:
    cdef real products[TENSOR_ENTRIES * STRIP]
    cdef Point cell = point_at(field.shape, strip << field.strip_shift)
    cdef idx samples = 1 << field.sample_shift
    cdef idx step = (<idx>1) << (field.shift - field.sample_shift)
    cdef idx at[3]
    cdef idx z, y, i, channel
    cdef int a
    memset(products, 0, sizeof(products))
    for a in range(FIRST_AXIS, 3):
        cell.at[a] = (cell.at[a] + field.first[a]) * samples * step + step // 2
    for z in range(samples if NDIM == 3 else 1):
        for y in range(samples):
            at[0], at[1], at[2] = cell.at[0] + z * step, cell.at[1] + y * step, cell.at[2] - step
            if not (is_inside(settings, 0, at[0], step) and is_inside(settings, 1, at[1], step)):
                continue
            for channel in range(settings.channels):
                add_gradients(field, settings, at, channel, products)

    if cell.at[2] < 0 or cell.at[2] + STRIP * step > settings.shape[2]:
        for i in range(STRIP):
            if not is_inside(settings, 2, cell.at[2] + i * step, step):
                for a in range(TENSOR_ENTRIES):
                    products[a * STRIP + i] = 0
    # As a constant, so that the loops unroll.
    if samples == 2:
        average_cells(field, settings, products, 2, strip)
    else:
        average_cells(field, settings, products, 4, strip)
    field.ready[strip] = True


cdef inline void sum_window(
    Field* field, const Settings* settings, const idx* node, const real* weights, Tensor* result
) noexcept nogil:
    cdef idx corner[3]
    cdef idx z, y, x, row, strip
    cdef vreal columns[ROW_VECTORS]
    cdef const real* entries
    cdef real weight
    cdef int a
    corner[0] = 0
    for a in range(FIRST_AXIS, 3):
        corner[a] = (node[a] >> field.shift) - WINDOW_CELLS - field.first[a]
    for x in range(ROW_VECTORS):
        columns[x] = splat(0)
    for z in range(2 * WINDOW_CELLS if NDIM == 3 else 1):
        for y in range(2 * WINDOW_CELLS):
            row = flat_index(field.shape, corner) + (z * field.shape[1] + y) * field.shape[2]
            for strip in range(row >> field.strip_shift,
                               ((row + 2 * WINDOW_CELLS - 1) >> field.strip_shift) + 1):
                if not field.ready[strip]:
                    measure_strip(field, settings, strip)
    for z in range(2 * WINDOW_CELLS if NDIM == 3 else 1):
        for y in range(2 * WINDOW_CELLS):
            row = flat_index(field.shape, corner) + (z * field.shape[1] + y) * field.shape[2]
            entries, weight = field.tensors[row].entries, weights[y]
            if NDIM == 3:
                weight *= weights[z]
            for x in range(ROW_VECTORS):
                columns[x] += weight * load(entries + x * LANES)
    for a in range(entry_index(2, 2) + 1):
        weight = 0
        for x in range(2 * WINDOW_CELLS):
            weight += weights[x] * lanes(columns)[x * TENSOR_ENTRIES + a]
        result.entries[a] = weight


cdef inline void sum_tensors(Batch* batch, const Settings* settings, Field* field) noexcept nogil:
    """Set each patch's stretch to the structure tensor round its node."""
    cdef vreal by_cell[WINDOW_CELLS]
    cdef vreal r, total = splat(0)
    cdef real weights[2 * WINDOW_CELLS]
    cdef Tensor tensor
    cdef int a, b, lane
    for a in range(WINDOW_CELLS):
        r = splat((a + 0.5) * ((<idx>1) << field.shift)) / (settings.window * batch.distance)
        by_cell[a] = kernel_value(GAUSSIAN, vmin(r * r, splat(1)))
        total += 2 * by_cell[a]
    for a in range(WINDOW_CELLS):
        by_cell[a] /= total
    for lane in range(batch.count):
        if not lanes(&batch.present[0])[lane]:
            continue
        for a in range(WINDOW_CELLS):
            weights[WINDOW_CELLS + a] = weights[WINDOW_CELLS - 1 - a] = lanes(&by_cell[a])[lane]
        sum_window(field, settings, batch.nodes[lane].at, weights, &tensor)
        for a in range(FIRST_AXIS, 3):
            for b in range(FIRST_AXIS, a + 1):
                lanes(&batch.stretch.m[a][b])[lane] = tensor.entries[entry_index(a, b)]
                lanes(&batch.stretch.m[b][a])[lane] = tensor.entries[entry_index(a, b)]


cdef inline void find_stretch(Batch* batch, const Settings* settings, Field* field) noexcept nogil:
    """Set each patch's stretch, scaled to a norm of 1, and its texture."""
    cdef Matrix* stretch = &batch.stretch
    cdef vreal contrast = batch.variance / (batch.distance * batch.distance)
    cdef int a
    clear_matrix(stretch)
    if settings.steer:
        sum_tensors(batch, settings, field)
    cdef vreal energy = trace(stretch)
    scale_matrix(stretch, reciprocal(energy + settings.faintness * contrast), stretch)

    # Each of the three runs from 0 to 1.
    cdef vreal coherence = ((NDIM * squared_norm(stretch) - trace(stretch) * trace(stretch))
                            * splat(1.0 / (NDIM - 1)))
    cdef vreal roughness = energy * reciprocal(energy + settings.roughness * contrast)
    batch.texture = (2 * roughness - coherence - batch.planarity) * splat(0.5 * settings.steer)

    for a in range(FIRST_AXIS, 3):
        stretch.m[a][a] += settings.roundness
    scale_matrix(stretch, 1 / vsqrt(squared_norm(stretch)), stretch)
