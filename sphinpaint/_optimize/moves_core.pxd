"""What a build of moves_core.pyx offers to moves.pyx."""

from libc.stdint cimport int64_t, uint8_t

from .._native.memory cimport Status, idx
from .._paper.model_view cimport ModelView


# A `Canvas` and the optimiser's state, which only the core can read.
cdef extern from *:
    "struct Board;"

cdef struct Board "Board"

cdef struct CanvasView:
    # See `Canvas`. Here and below, a `void*` is an array of the build's precision.
    ModelView model
    int order  # or -1 for mixed
    idx channels
    void* target
    void* values
    int* labels
    void* supports
    uint8_t* listed

cdef struct Core:
    idx real_size
    idx ellipse_size
    idx board_size
    void (*open)(Board*, CanvasView) noexcept
    void (*add_level)(Board*, void* widest, idx rows, idx columns) noexcept
    void (*close)(Board*) noexcept
    # Densification.
    void (*start_ranking)(
        Board*, int64_t* errors, int64_t* cell_errors, int* winners, idx size
    ) noexcept
    Status (*rank_rows)(Board*, idx start, idx stop) noexcept nogil
    Status (*add)(Board*, int* chosen, idx count, idx* added) noexcept nogil
    # Refinement.
    void (*start_refining)(Board*, double* leaf_errors, void* by_channel) noexcept
    Status (*evaluate_rows)(Board*, idx start, idx stop, void* errors, double* uses) noexcept nogil
    void (*set_prices)(Board*, double bit, float* place_bits, double* steps, int* channels) noexcept
    Status (*move)(
        Board*, int* position, int destination, bint near, double least_gain, double leniency
    ) noexcept nogil
