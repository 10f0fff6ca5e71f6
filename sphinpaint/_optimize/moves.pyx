"""The optimisers' inner loops, built once for each instruction set and precision."""

from libc.stdint cimport uint8_t

from .._paper.ellipses cimport Window, tabulate_window
from .._paper.kernel_table cimport KernelTables, use_kernel_table
from .._paper.neighbours cimport leaf_size
from .._paper.offsets cimport TABLE_SIZE
from .._paper.support_table cimport tabulate_supports
from .canvas cimport Canvas, close_canvas, read_canvas

leaf_side = leaf_size(2)

cdef uint8_t support_table[TABLE_SIZE]
tabulate_supports(support_table)
cdef KernelTables kernel_tables
cdef Window window
tabulate_window(&window)


cdef class CanvasOwner:
    cdef Canvas canvas
    cdef object source  # keeps the arrays alive

    def __init__(self, source):
        self.source = source
        read_canvas(&self.canvas, source, support_table, &window)
        use_kernel_table(&self.canvas.model, &kernel_tables)

    def __dealloc__(self):
        close_canvas(&self.canvas)


include "densify.pxi"
include "refine.pxi"
