# Building each layer of particles from the one below.

from .._native.bitmap cimport Box, Point, bit_of, collect, point_at, word_index
from .._native.memory cimport DONE, OUT_OF_MEMORY, Buffer, Status, idx
from .layers cimport Layer, absorb, read_layer, table_row

cdef enum:
    ROWS_PER_MERGE = 16

cdef struct Merge:
    Layer child
    Layer parent


cdef Status merge_rows(void* job, idx task, Buffer* scratch) noexcept nogil:
    cdef Layer* child = &(<Merge*>job).child
    cdef Layer* parent = &(<Merge*>job).parent
    cdef idx* shape = parent.cells.shape
    cdef idx row, i, count
    cdef Point cell
    cdef Point* points
    cdef Box box
    cdef int a
    for row in range(task * ROWS_PER_MERGE, min((task + 1) * ROWS_PER_MERGE, shape[0] * shape[1])):
        cell = point_at(shape, row * shape[2])
        for a in range(3):
            box.start[a], box.stop[a] = 2 * cell.at[a], 2 * (cell.at[a] + 1 if a < 2 else shape[2])
        count = collect(&child.cells, box, scratch)
        if count < 0:
            return OUT_OF_MEMORY
        points = <Point*>scratch.data
        for i in range(count):
            cell.at[2] = points[i].at[2] // 2
            if parent.table == NULL:
                parent.cells.words[word_index(
                    &parent.cells, cell.at[0], cell.at[1], cell.at[2]
                )] |= bit_of(cell.at[2])
            else:
                absorb(parent, table_row(parent, cell.at), child, points[i].at)
    return DONE


def merge(child, parent, image, int threads):
    """Mark the parent layer's occupied cells; or, once it has a table of zeros, fill that."""
    cdef Merge job
    read_layer(&job.child, child, image)
    read_layer(&job.parent, parent, image)
    cdef idx rows = job.parent.cells.shape[0] * job.parent.cells.shape[1]
    run(merge_rows, &job, (rows - 1) // ROWS_PER_MERGE + 1, threads)
