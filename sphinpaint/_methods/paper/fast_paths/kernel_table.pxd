"""A short cut to a leaf's weights in an image, where `support_table` has found its supports.

For each support there is a layer of the kernel's values by offset. A leaf's pixels have only a
few supports between them, so picking among those layers is cheaper than any kernel.
"""

from ...._native.kernels cimport KERNELS, Kernel, kernel_value
from ...._native.memory cimport idx
from ...._native.simd cimport (
    GROUP, LANES, NDIM, if_less, lanes, lanes_less, load, real, splat, store, vmax, vreal,
)
from ..neighbours cimport Model, Search
from ..pixel_group cimport PixelGroup, Vectors
from .offsets cimport square_at


cdef extern from *:
    """
    #define LAYER_SIZE (SPH_NDIM == 2 ? (TABLE_SIZE / 16 + 1) * 16 : 1)
    """
    enum:
        LAYER_SIZE

cdef enum:
    WIDEST_LAYER = 16
    # Across a leaf the distance to the fifth particle changes by less than 5.
    MOST_LAYERS = 6
    USUAL_LAYERS = 4

cdef struct KernelTables:
    # Must start as zeros. Only the pages that hold a kernel in use are ever touched.
    real layers[KERNELS][WIDEST_LAYER + 1][LAYER_SIZE]
    bint is_ready[KERNELS]


cdef inline void tabulate_kernel(Kernel kernel, real* layers) noexcept nogil:
    """Fill zeroed layers, for the supports from 0 to WIDEST_LAYER."""
    cdef vreal squares, support2
    cdef idx v
    cdef int lane, support
    for v in range(LAYER_SIZE // LANES):
        for lane in range(LANES):
            lanes(&squares)[lane] = square_at(v * LANES + lane)
        for support in range(1, WIDEST_LAYER + 1):
            support2 = splat(support * support)
            if lanes_less(squares, support2):
                store(layers + support * LAYER_SIZE + v * LANES, if_less(
                    squares, support2, kernel_value(kernel, squares * (1 / support2)), splat(0)
                ))


cdef inline void use_kernel_table(Model* model, KernelTables* tables) noexcept:
    """Give a model its kernel's table. The GIL keeps two calls from filling one table."""
    cdef int kernel = model.kernel
    if NDIM == 2 and model.support_table != NULL:
        if not tables.is_ready[kernel]:
            tabulate_kernel(model.kernel, tables.layers[kernel][0])
        model.kernel_table, tables.is_ready[kernel] = tables.layers[kernel][0], True


cdef inline void look_up_layers(
    const Search* search, PixelGroup* group, int first, int count
) noexcept nogil:
    """Look up the order 0 weights of pixels that have one of the `count` widest supports."""
    cdef int lowest = max(<int>search.widest + 1 - count, 0), layer, v
    cdef const real* layers = search.model.kernel_table + (
        lowest * LAYER_SIZE + search.leaf_entry + first
    )
    cdef Vectors* weights = group.weights[0]
    cdef const int* members = group.members
    cdef const int* entries = search.table_entry
    cdef const real* areas = search.area
    cdef const real* place
    cdef vreal chosen[GROUP][MOST_LAYERS]
    cdef vreal weight, gap, area
    cdef idx j
    for v in range(GROUP):
        for layer in range(count):
            gap = group.fits[v].support - splat(lowest + layer)
            chosen[v][layer] = vmax(1 - gap * gap, splat(0))
    for j in range(group.count):
        place, area = layers + entries[members[j]], splat(areas[members[j]])
        for v in range(GROUP):
            weight = chosen[v][0] * load(place + v * LANES)
            for layer in range(1, count):
                weight += chosen[v][layer] * load(place + layer * LAYER_SIZE + v * LANES)
            weights[j].v[v] = weight * area


cdef inline void look_up_kernel(const Search* search, PixelGroup* group, int first) noexcept nogil:
    cdef unsigned narrow = 0
    cdef int v
    for v in range(GROUP):
        narrow |= group.fits[v].wanted & lanes_less(
            group.fits[v].support, splat(search.widest + 1 - USUAL_LAYERS)
        )
    if narrow:
        look_up_layers(search, group, first, MOST_LAYERS)
    else:
        look_up_layers(search, group, first, USUAL_LAYERS)
