"""The tables that each extension with the paper's method sets up when it is imported."""

from libc.stdint cimport uint8_t

from ..ellipses cimport Window, tabulate_window
from ..neighbours cimport Model, read_model
from .kernel_table cimport KernelTables, use_kernel_table
from .offsets cimport TABLE_SIZE
from .support_table cimport tabulate_supports

cdef struct Tables:
    Window window
    uint8_t supports[TABLE_SIZE]
    KernelTables kernels


cdef inline void tabulate(Tables* tables) noexcept:
    tabulate_window(&tables.window)
    tabulate_supports(tables.supports)


cdef inline int read_model_with_tables(Model* model, source, Tables* tables) except -1:
    """View a Python `PaperModel`, and give it the tables if they hold for its settings."""
    read_model(model, source, &tables.window)
    if source.ellipses is None and source.min_neighbors == 5 and max(source.spacing) == 1:
        model.support_table = tables.supports
        use_kernel_table(model, &tables.kernels)
    return 0
