"""Which of the kernels in kernels.pxd a call has asked for."""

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
