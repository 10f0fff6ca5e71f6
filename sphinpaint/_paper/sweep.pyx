"""The paper's method over a whole array: as a fill, or as the rows of a matrix.

`build` is any build of sweep_core.pyx. Floating arrays must have its precision.
"""

from libc.stdint cimport int64_t

from .._native.bitmap cimport Bitmap, Point, as_bitmap, collect, tile_box, tile_count
from .._native.cores cimport table_of
from .._native.memory cimport Buffer, DONE, OUT_OF_MEMORY, address, check, idx, release
from .collinearity cimport Span, empty_span, extend
from .model_view cimport view_model
from .sweep_core cimport Core, Request


cdef Request request(const Core* core, model, wanted, int threads) except *:
    # With uneven spacing, distances measured from another corner would round another way.
    may_halve = max(model.spacing) == 1 and model.known.is_clustered
    return Request(
        view_model(model, core.ellipse_size), as_bitmap(model.particles, True, False),
        as_bitmap(wanted, False, False), may_halve, threads,
    )


def fill_paper(build, model, wanted, image, int order, low, high, int threads):
    """Write the wanted pixels of `image`, each channel clipped to [low, high].

    Returns whether some need float64, or the uncounted areas. Their first channel is then NaN.
    """
    cdef const Core* core = <Core*>table_of(build, "sweep")
    return <bint>core.fill(
        request(core, model, wanted, threads), order, address(image, core.real_size),
        image.shape[3], address(low, core.real_size), address(high, core.real_size),
    )


def append_rows(build, model, wanted, row_ends, columns, order0, order1, int threads):
    """Write each wanted pixel's weights from row_ends[pixel] on, and advance that.

    Columns are flat pixel indices. Without `columns` this only counts.
    """
    cdef const Core* core = <Core*>table_of(build, "sweep")
    core.append_rows(
        request(core, model, wanted, threads), <int64_t*>address(row_ends, 8),
        <int*>address(columns, 4), address(order0, core.real_size), address(order1, core.real_size),
    )


def fill_close(build, model, wanted, image, bounds, int threads):
    """Write the wanted pixels whose support is small, and take them out of `wanted`."""
    cdef const Core* core = <Core*>table_of(build, "sweep")
    core.fill_close(
        view_model(model, core.ellipse_size), as_bitmap(wanted, False, False),
        address(image, core.real_size), image.shape[3], address(bounds, core.real_size), threads,
    )


def shape_particles(build, model, particles, int threads):
    """Store these particles' ellipses in the model."""
    cdef const Core* core = <Core*>table_of(build, "sweep")
    core.shape_particles(
        view_model(model, core.ellipse_size), as_bitmap(particles, False, False), threads
    )


def spanned_directions(members, int most):
    """The dimension of the space that a bitmap's members span, counted up to `most`."""
    cdef Bitmap bits = as_bitmap(members, False, False)
    cdef idx[3] rows = [1, 16, bits.shape[2]]
    cdef Buffer points = Buffer(NULL, 0)
    cdef Span span = empty_span()
    cdef idx number, i, found = 0
    for number in range(tile_count(bits.shape, rows)):
        found = collect(&bits, tile_box(bits.shape, rows, number), &points)
        for i in range(found):
            extend(&span, (<Point*>points.data)[i].at)
        if found < 0 or span.rank >= most:
            break
    release(&points, 1)
    check(OUT_OF_MEMORY if found < 0 else DONE)
    return span.rank
