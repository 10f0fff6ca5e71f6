"""One level of the pyramid: a grid of cells, each 2ⁿ pixels a side. Positions count in cells."""

from libc.stdint cimport uint8_t

from ...._native.bitmap cimport Bitmap
from ...._native.memory cimport idx
from ...._native.simd cimport FIRST_AXIS, real


cdef enum Kind:
    # Of a tile of solved cells. It decides which passes they take.
    SPARSE  # few samples lie round it
    DEEP  # some cell has no sample within two
    NARROW  # some cell touches no sample
    SCATTERED  # the samples round it are too seldom side by side to show gradients
    SHALLOW
    KINDS

cdef struct Level:
    int number  # n
    bint is_top
    idx shape[3]
    idx channels
    real* values  # by cell and channel: the fill at the cell's centre, or NaN
    # By cell: the mean of its samples, then their mean offset from its centre. In level 0 this is
    # the image, and has no offsets.
    real* particles
    idx record  # the length of a cell's entry there
    # The guide, by cell and each of its channels: its mean over the cell, and over the samples.
    idx guides  # 0 without one
    real* cell_guide
    real* sample_guide
    Bitmap known  # by a sample
    Bitmap shore  # above level 0, those whose sample lies beside a gap
    bint has_inland  # whether some sample may not
    Bitmap wanted  # whether the result depends on the cell's value
    Bitmap solved  # the wanted cells that get a system; the others take the level above
    Bitmap by_kind[<int>KINDS]  # those again
    Bitmap pseudo_samples  # the wanted cells far from any sample, which stand in for samples
    # Those to be relaxed: in level 0 those in smooth data; else all that touch no sample.
    Bitmap relaxed
    real* relaxation_weight  # in level 0, by block: how far
    real* stencils  # in level 0, by site, for the relaxed cells of shallow tiles; or NULL
    # By tall strip: a bit for each kind solved; whether other cells are wanted; and relaxed ones.
    uint8_t* solves
    uint8_t* upsamples
    uint8_t* relaxes
    # A byte for each cell, with a margin, so that a search checks no bounds: 1 for a sample.
    uint8_t* is_sample
    idx margin[3]
    idx padded_shape[3]


cdef inline real* particle_at(const Level* level, idx cell) noexcept nogil:
    return level.particles + cell * level.record


cdef inline idx offset_place(const Level* level, int axis) noexcept nogil:
    """Return where a particle holds its offset along an axis."""
    return level.channels + axis - FIRST_AXIS


cdef inline real* values_at(const Level* level, idx z, idx y, idx x) noexcept nogil:
    return level.values + ((z * level.shape[1] + y) * level.shape[2] + x) * level.channels


cdef inline uint8_t* is_sample_at(const Level* level, idx z, idx y, idx x) noexcept nogil:
    return level.is_sample + (z * level.padded_shape[1] + y) * level.padded_shape[2] + x


cdef inline unsigned first_half(int axis) noexcept nogil:
    """Return the bits of a block's cells, in raster order, that come first along an axis."""
    return 0x0f if axis == 0 else 0x33 if axis == 1 else 0x55


cdef inline real* relaxation_weight_at(const Level* level, const idx* at) noexcept nogil:
    cdef idx row = (at[0] >> 1) * ((level.shape[1] + 1) >> 1) + (at[1] >> 1)
    return level.relaxation_weight + row * ((level.shape[2] + 1) >> 1) + (at[2] >> 1)
