"""The short cuts of `scanning` and `stamping`, for Python."""

from libc.stdint cimport uint8_t

from ..._native.bitmap cimport as_bitmap, tile_count
from ..._native.memory cimport address, idx
from ..._native.team cimport run
from .scanning cimport DEEPEST_SCAN, SCAN_ROWS_PER_TASK, Scan, scan_task, tabulate_touching
from .stamping cimport (
    SHEET_HEIGHT, SHEET_WIDTH, STAMP_BYTES, STAMP_RADIUS, stamp_tile, tabulate_stamps,
)

cdef int touching[512]
tabulate_touching(touching)
cdef uint8_t stamps[2 * STAMP_BYTES]
tabulate_stamps(stamps)


cdef Scan start_scan(known, pixels, double limit, int threads, labels, areas) except *:
    return Scan(
        as_bitmap(known), as_bitmap(pixels),
        <int>min(limit * limit, DEEPEST_SCAN * DEEPEST_SCAN), <int*>address(labels, 4),
        <int*>address(areas, 4), threads > 1, False, &touching[0], &stamps[0],
    )


def scan(known, pixels, double limit, int threads, *, labels=None, areas=None):
    """Assign these missing pixels. False, and unfinished, if one is deep or beyond `limit`."""
    cdef Scan job = start_scan(known, pixels, limit, threads, labels, areas)
    run(scan_task, &job, (job.known.shape[1] - 1) // SCAN_ROWS_PER_TASK + 1, threads)
    return not job.too_deep


def stamp(known, double limit, int threads, areas):
    """Add up all missing pixels. False, and unfinished, if one is deep or beyond `limit`."""
    cdef Scan job = start_scan(known, known, limit, threads, None, areas)
    cdef idx[3] sheet = [1, SHEET_HEIGHT, SHEET_WIDTH]
    if limit < STAMP_RADIUS + 1:
        return False
    run(stamp_tile, &job, tile_count(job.known.shape, sheet), threads)
    return not job.too_deep
