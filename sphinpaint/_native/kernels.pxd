"""The six smoothing kernels, as functions of r = distance / support: (2.23) to (2.28).

Constant factors are left out: every use divides them away.
"""

from .simd cimport IS_DOUBLE, decay, splat, vmax, vreal, vsqrt


cdef enum Kernel:
    GAUSSIAN
    MATERN0
    MATERN2
    LUCY
    CUBIC
    WENDLAND

cdef enum:
    KERNELS = 6


cdef inline Kernel kernel_named(str name) except *:
    return {
        "gaussian": GAUSSIAN, "matern0": MATERN0, "matern2": MATERN2, "lucy": LUCY,
        "cubic": CUBIC, "wendland": WENDLAND,
    }[name]


cdef inline vreal kernel_value(Kernel kernel, vreal r2) noexcept nogil:
    """Return the kernel at r². It means nothing beyond r = 1."""
    if kernel == GAUSSIAN:
        return decay(splat(5.09) * r2)
    cdef vreal r = vsqrt(r2)
    if kernel == MATERN0:
        return decay(splat(6.52) * r)
    if kernel == MATERN2:
        return (1 + splat(8.04) * r) * decay(splat(8.04) * r)
    # A neighbour at the very rim keeps a weight, whatever the rounding.
    cdef vreal gap = vmax(1 - r, splat(1e-17 if IS_DOUBLE else 1e-5))
    cdef vreal gap3 = gap * gap * gap
    if kernel == LUCY:
        return (1 + 3 * r) * gap3
    if kernel == WENDLAND:
        return ((35 * r + 18) * r + 3) * gap3 * gap3
    cdef vreal core = vmax(0.5 - r, splat(0))
    return gap3 - 4 * core * core * core
