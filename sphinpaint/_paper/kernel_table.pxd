"""A short cut to a leaf's weights in an image, where `support_table` has found its supports.

For each support there is a layer of the kernel's values by offset. A leaf's pixels have only a
few supports between them, so picking among those layers is cheaper than any kernel.
"""

from .._native.kernels cimport Kernel, kernel_value
from .._native.memory cimport idx
from .._native.simd cimport LANES, if_less, lanes, lanes_less, real, splat, store, vreal
from .offsets cimport TABLE_SIZE, square_at


cdef extern from *:
    """
    #define LAYER_SIZE ((TABLE_SIZE / 16 + 1) * 16)
    """
    enum:
        LAYER_SIZE

cdef enum:
    WIDEST_LAYER = 16
    # Across a leaf the distance to the fifth particle changes by less than 5.
    MOST_LAYERS = 6
    USUAL_LAYERS = 4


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
