"""One level of the pyramid: a grid of cells, each 2ⁿ pixels along x. Positions count in those.

Along a thick axis a cell is at least twice as long. The level above keeps such an axis as it is,
and halves the others, so its cells come nearer to cubes. The x axis is never thick.

A build for two axes takes z as planes that are filled apart. They can have no guide or deviations.
"""

from libc.stdint cimport uint64_t, uint8_t

from ...._native.bitmap cimport Bitmap
from ...._native.memory cimport idx
from ...._native.simd cimport FIRST_AXIS, real
from .strips cimport Reach, along, word_at


cdef enum Kind:
    # Of a tile of solved cells. It decides which passes they take.
    LONE  # above level 0: too few samples lie round it to show a deviation
    SPARSE  # few samples lie round it
    RIM  # in level 0: it lies beside a gap that is too wide for this level
    DEEP  # some cell has no sample within two
    NARROW  # some cell touches no sample
    SCATTERED  # the samples round it are too seldom side by side to show gradients
    SHALLOW
    KINDS

cdef struct Level:
    int number  # n
    bint is_top
    idx shape[3]
    real spacing[3]  # the sides of a cell
    bint is_thick[3]
    idx channels
    real* values  # by cell and channel: the fill at the cell's centre, or NaN
    real* deviations  # likewise, if they are asked for; 0 where none is found
    # By cell: the mean of its samples, then their mean offset from its centre. In level 0 this is
    # the image, and has no offsets.
    real* particles
    idx record  # the length of a cell's entry there
    # The guide, by cell and each of its channels: its mean over the cell, and over the samples.
    idx guides  # 0 without one
    real* cell_guide
    real* sample_guide
    Bitmap known  # by a sample
    Bitmap inland  # those whose sample touches no gap; in level 0, only if some gap needs it
    bint has_inland  # whether there are any
    Bitmap wanted  # whether the result depends on the cell's value
    Bitmap solved  # the wanted cells that get a system; the others take the level above
    Bitmap by_kind[<int>KINDS]  # those again
    Bitmap pseudo_samples  # the wanted cells far from any sample, which stand in for samples
    # Those to be relaxed: in level 0 those in smooth data; else all that touch no sample.
    Bitmap relaxed
    real* relaxation_weight  # in level 0, by block: how far
    real* stencils  # in level 0, by site, for the relaxed cells of shallow tiles; or NULL
    # By tall strip: a bit for each kind solved; whether cells need the level above; and relaxing.
    uint8_t* solves
    uint8_t* upsamples
    uint8_t* relaxes
    uint8_t* merges  # likewise: a bit for each half that takes the samples of the level below
    # A byte for each cell, with a margin, so that a search checks no bounds: 1 for a sample.
    uint8_t* is_sample
    idx margin[3]
    idx padded_shape[3]


cdef inline idx cells_within(const Level* level, int axis, idx distance) noexcept nogil:
    """Count the cells that a distance spans along an axis."""
    return <idx>(distance / level.spacing[axis] + 0.5) if level.is_thick[axis] else distance


cdef inline Reach reach_of(const Level* level, idx distance) noexcept nogil:
    return Reach(cells_within(level, 0, distance), cells_within(level, 1, distance), distance)


cdef inline idx child_along(const Level* level, int axis, idx parent, int half) noexcept nogil:
    """Find the cell in one half of a parent. Along a thick axis, one cell fills both halves."""
    return parent if axis < FIRST_AXIS or level.is_thick[axis] else 2 * parent + half


cdef inline idx parent_along(const Level* level, int axis, idx cell) noexcept nogil:
    return cell if axis < FIRST_AXIS or level.is_thick[axis] else cell >> 1


cdef inline uint64_t taken_from_parent(
    const Level* level, idx z, idx y, idx column, bint is_deviation
) noexcept nogil:
    """Flag the cells of a word that get their values, or deviations, from the level above."""
    cdef uint64_t word = word_at(&level.wanted, z, y, column)
    word &= ~word_at(&level.solved, z, y, column)
    return word | word_at(&level.by_kind[<int>LONE], z, y, column) if is_deviation else word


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
    cdef idx row = (at[0] >> along(0, 1)) * ((level.shape[1] + 1) >> 1) + (at[1] >> 1)
    return level.relaxation_weight + row * ((level.shape[2] + 1) >> 1) + (at[2] >> 1)
