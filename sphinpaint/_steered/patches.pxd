"""Patches: the steered method's data.

A patch is a local model of the image round a node of a lattice. The lattice's stride is 2, 4,
8, ... pixels, the smallest at which the node has enough particles nearby. Patches are fitted
a batch at a time, one in each lane.
"""

from .._native.bitmap cimport Point
from .._native.kernels cimport Kernel
from .._native.matrices cimport Matrix
from .._native.memory cimport Buffer, idx, reserve_aligned, take
from .._native.simd cimport LANES, real, vreal
from .layers cimport Layer


cdef enum:
    MOST_NEIGHBOURS = 64

cdef enum Trend:
    LEVEL  # order 0
    PLANE  # order 1
    DAMPED

cdef struct Settings:
    # One pass of the steered method. `Tuning`, in model.py, explains the constants.
    Kernel kernel
    Trend trend
    bint steer
    bint final
    int neighbours
    int planned  # the most neighbours that any pass takes
    idx enough
    real support
    real least_nugget
    real window
    real roundness
    real faintness
    real roughness
    real nugget
    real nugget_growth
    real softening
    real softening_decay
    real damping
    real pilot_nugget
    real relaxation
    real shore
    real memory
    real spacing[3]
    idx shape[3]
    idx channels

cdef struct Level:
    int shift  # of the stride
    const Layer* layer
    bint last

cdef struct Batch:
    int count
    Point nodes[LANES]  # the pixel just after each node, which lies on a corner
    # By neighbour, nearest first. A patch may have fewer than the others.
    int size
    vreal present[MOST_NEIGHBOURS]
    vreal offset[MOST_NEIGHBOURS][3]  # from the node, in units of the spacing
    const real* sources[MOST_NEIGHBOURS][LANES]
    vreal* values  # by channel and neighbour; less `base`
    # The model: base + slope . x + the sum of values kernel(|stretch (x - offset)|).
    vreal* base
    vreal* slope  # by channel and axis, for each step
    vreal* low
    vreal* high
    Matrix stretch
    vreal soft2
    # On the way there.
    vreal distance  # the neighbours' mean
    vreal variance
    vreal planarity  # the share of that variance which a plane explains
    vreal texture
    vreal rank
    vreal* system


cdef inline Batch* make_batch(const Settings* settings, Buffer* buffer) noexcept nogil:
    cdef idx per_channel = settings.channels * sizeof(vreal), most = settings.neighbours
    cdef idx head = (sizeof(Batch) // 64 + 1) * 64, system = most * most * sizeof(vreal)
    cdef char* space = reserve_aligned(buffer, head + (MOST_NEIGHBOURS + 6) * per_channel + system)
    if space == NULL:
        return NULL
    cdef Batch* batch = <Batch*>take(&space, head)
    batch.values = <vreal*>take(&space, MOST_NEIGHBOURS * per_channel)
    batch.base = <vreal*>take(&space, per_channel)
    batch.slope = <vreal*>take(&space, 3 * per_channel)
    batch.low = <vreal*>take(&space, per_channel)
    batch.high = <vreal*>take(&space, per_channel)
    batch.system = <vreal*>take(&space, system)
    return batch


cdef inline real node_shift(const Settings* settings, int axis) noexcept nogil:
    """From a node to the pixel after it. A signal's nodes lie on its one row."""
    return 0.5 if settings.shape[axis] > 1 else 0
