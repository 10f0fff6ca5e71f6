"""Particles at several scales.

In layer n, the particles of each cell of 2ⁿ pixels a side are merged into a heavier one, at
their centre of mass and with their mean value. Layer 0 is the known pixels themselves.
"""

from .._native.bitmap cimport Bitmap, as_bitmap, flat_index, rank_of
from .._native.memory cimport address, idx
from .._native.simd cimport FIRST_AXIS, real


cdef enum:
    # A merged particle is a row of a table. For order 1 it ends with sums of squares: for each
    # axis, of that coordinate times each coordinate and each channel.
    MASS = 0
    CENTRE = 1  # from the cell's corner
    VALUES = 4

cdef struct Layer:
    Bitmap cells
    int shift  # n
    const real* image
    idx channels
    real* table  # NULL in layer 0
    idx row_length
    bint has_moments


cdef inline int read_layer(Layer* layer, source, image) except -1:
    """View a Python `Layer` of a (z, y, x, channel) image."""
    layer.shift, layer.channels = source.shift, image.shape[3]
    layer.cells = as_bitmap(source.cells, False, source.table is not None)
    layer.image = <real*>address(image, sizeof(real))
    layer.table = <real*>address(source.table, sizeof(real))
    layer.row_length = 0 if source.table is None else source.table.shape[1]
    layer.has_moments = layer.row_length > VALUES + layer.channels
    return 0


cdef inline real* table_row(const Layer* layer, const idx* cell) noexcept nogil:
    return layer.table + rank_of(&layer.cells, cell) * layer.row_length


cdef inline const real* values_at(const Layer* layer, const idx* cell) noexcept nogil:
    if layer.table == NULL:
        return layer.image + flat_index(layer.cells.shape, cell) * layer.channels
    return table_row(layer, cell) + VALUES


cdef inline real centre_in_cell(const Layer* layer, const real* values, int axis) noexcept nogil:
    return 0 if layer.table == NULL else values[CENTRE - VALUES + axis]


cdef inline idx moment_index(const Layer* layer, int axis, idx other) noexcept nogil:
    """Counted from the values. `other` is an axis, or 3 plus a channel."""
    return layer.channels + axis * (3 + layer.channels) + other


cdef inline void absorb(
    const Layer* parent, real* row, const Layer* child, const idx* cell
) noexcept nogil:
    """Add a particle of the layer below to a merged one, by Chan's update."""
    cdef const real* values = values_at(child, cell)
    cdef real* merged = row + VALUES
    cdef real mass = 1 if child.table == NULL else values[MASS - VALUES]
    cdef real share = mass / (row[MASS] + mass)
    cdef real offset[3]
    cdef idx other, index
    cdef int a
    for a in range(3):
        offset[a] = (((cell[a] & 1) << child.shift) + centre_in_cell(child, values, a)
                     - row[CENTRE + a])
    if parent.has_moments:
        for a in range(FIRST_AXIS, 3):
            for other in range(3 + parent.channels):
                index = moment_index(parent, a, other)
                merged[index] += row[MASS] * share * offset[a] * (
                    offset[other] if other < 3 else values[other - 3] - merged[other - 3]
                )
                if child.has_moments:
                    merged[index] += values[index]
    row[MASS] += mass
    for a in range(FIRST_AXIS, 3):
        row[CENTRE + a] += share * offset[a]
    for other in range(parent.channels):
        merged[other] += share * (values[other] - merged[other])
