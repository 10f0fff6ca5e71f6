# Many ellipses of an image at once. Down a column, their windows share most rows.

from libc.stdint cimport uint64_t

from .._native.bitmap cimport Bitmap, as_bitmap, word_index
from .._native.memory cimport DONE, Buffer, Status, idx
from .._native.platform cimport lowest_one
from .._native.simd cimport NDIM
from .ellipses cimport WINDOW_RADIUS, Moments, add_plane, clear_moments, ellipse_of, quad, read_rows
from .neighbours cimport Model, read_model

cdef enum:
    SHAPED_ROWS = 16

cdef struct Shaping:
    Model model
    Bitmap particles


cdef inline void shape_column(const Shaping* job, idx top, idx x, idx height) noexcept nogil:
    cdef const Model* model = &job.model
    cdef quad rows[2 * WINDOW_RADIUS + SHAPED_ROWS]
    cdef Moments moments[SHAPED_ROWS]
    cdef idx listed[SHAPED_ROWS]
    cdef idx i, y, count = 0
    for y in range(top, top + height):
        listed[count] = y
        count += job.particles.words[word_index(&job.particles, 0, y, x)] >> (x & 63) & (
            model.ellipses[y * model.known.shape[2] + x] == 0
        )
    if not count:
        return
    read_rows(&model.known, 0, listed[0], x, listed[count - 1] - listed[0] + 1, model.window, rows)
    # In two loops, so that one's roots and divisions overlap.
    for i in range(count):
        clear_moments(&moments[i])
        add_plane(&moments[i], rows + listed[i] - listed[0], model.window, 0)
    for i in range(count):
        model.ellipses[listed[i] * model.known.shape[2] + x] = ellipse_of(
            &moments[i], &model.known, model.spacing
        )


cdef Status shape_rows(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Shaping* job = <Shaping*>data
    cdef idx y, column, top = task * SHAPED_ROWS
    cdef idx height = min(<idx>SHAPED_ROWS, job.particles.shape[1] - top)
    cdef uint64_t columns
    for column in range(job.particles.row_words):
        columns = 0
        for y in range(top, top + height):
            columns |= job.particles.words[word_index(&job.particles, 0, y, 64 * column)]
        while columns:
            shape_column(job, top, 64 * column + lowest_one(columns), height)
            columns &= columns - 1
    return DONE


def shape_particles(model, particles, int threads):
    """Store these particles' ellipses in the model."""
    cdef Shaping job
    read_model(&job.model, model, NULL, &window)
    job.particles = as_bitmap(particles, False, False)
    if NDIM == 2:
        run(shape_rows, &job, (job.particles.shape[1] - 1) // SHAPED_ROWS + 1, threads)
