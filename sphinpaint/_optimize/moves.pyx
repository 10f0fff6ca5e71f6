"""The optimisers' inner loops, built once for each instruction set and precision."""

from .canvas cimport Canvas, close_canvas, read_canvas
from .shortlist cimport TABLE_SIZE, tabulate_supports, vbytes


cdef vbytes support_table[TABLE_SIZE]
tabulate_supports(support_table)


cdef class CanvasOwner:
    cdef Canvas canvas
    cdef object source  # keeps the arrays alive

    def __init__(self, source):
        self.source = source
        read_canvas(&self.canvas, source, support_table)

    def __dealloc__(self):
        close_canvas(&self.canvas)


include "densify.pxi"
include "refine.pxi"
