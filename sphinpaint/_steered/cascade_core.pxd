"""What a build of cascade_core.pyx offers. The methods of cascade.pyx explain the steps."""

from libc.stdint cimport int8_t

from .._native.bitmap cimport Bitmap
from .._native.kernel_names cimport Kernel
from .._native.memory cimport Buffer, idx


# Only the core knows what these hold.
cdef extern from *:
    "struct Cells; struct Solving;"

cdef struct Cells "Cells"
cdef struct Solving "Solving"

cdef struct Owner:
    # What keeps a level's arrays alive, and how to ask it for more bytes.
    void* level
    void* (*zeros)(void* level, idx size) except NULL
    void* (*scratch)(void* level, idx size) except NULL

cdef struct Image:
    # Here and below, a `void*` is an array of the build's precision.
    void* values
    idx channels
    void* guide
    idx guides
    Bitmap known
    Bitmap wanted

cdef struct Shares:
    # See `Plan`.
    double least
    double sparse
    double thin
    double solid

cdef struct Method:
    const void* constants
    Kernel kernel
    double support
    double least_nugget
    int order  # or -1 for any
    int rank
    double spacing[3]
    bint finds_std
    int first_level

cdef struct Reach:
    const int8_t* offsets  # by walk, step and axis
    idx steps
    Buffer* room  # to lay them out in
    int neighbours

cdef struct Pass:
    int kinds
    int shift
    bint is_pilot
    bint keeps_draft

cdef struct Core:
    idx real_size
    idx cells_size
    idx solving_size
    void (*own)(Cells*, Owner, int threads) noexcept
    void (*view_image)(Cells*, Image) noexcept
    void (*view_particles)(Cells*, void* particles, idx record, Bitmap shore) noexcept
    void* (*values)(Cells*, idx* shape) noexcept
    int (*plan)(Cells*, Shares, int shore, bint is_top, bint* has_others) except -1
    int (*coarsen)(Cells*, Cells* child) except -1
    int (*merge)(Cells*, Cells* child, bint is_everywhere) except -1
    void (*blank)(Cells*) noexcept
    int (*prepare_sources)(Cells*, idx margin) except -1
    int (*upsample)(
        Cells*, Cells* parent, bint cubic, double gain, double sharpness, double* spread
    ) except -1
    int (*relax)(Cells*, double* weights, double step, double sharpness) except -1
    int (*clip)(Cells*, void* bounds) except -1
    void (*start)(Solving*, Method) noexcept
    int (*probe)(Solving*, Cells*, Cells* parent, Reach, int site_shift) except -1
    int (*teach_stencils)(Solving*, Cells*, int rounds) except -1
    int (*measure)(Solving*, Cells*, int kinds) except -1
    int (*solve)(Solving*, Cells*, Reach, Pass) except -1
