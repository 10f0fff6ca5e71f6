"""Two filters, and bridging, searching and voting on the arrays of a `Level` of pyramid.py."""

from libc.stdint cimport uint8_t

from ..._native.memory cimport address
from ..._native.simd cimport real
from ..._native.team cimport run
from .bridges cimport Bridging, bridge_row, set_directions
from .differences cimport Differences, difference_row
from .level cimport Level
from .search cimport BAND, Search, search_band
from .smoothing cimport Smoothing, smooth_row
from .voting cimport Vote, vote_row


cdef Level as_level(level) except *:
    height, width, depth = level.features.shape
    return Level(
        height, width, depth, <real*>address(level.features, sizeof(real)),
        <real*>address(level.means, sizeof(real)),
        <real*>address(level.mean_shares, sizeof(real)), <uint8_t*>address(level.is_source, 1),
        <int*>address(level.matches, 4),
    )


def smooth(values, taps, int step, results, box, int threads):
    """Write this box of the results."""
    cdef Smoothing job
    cdef int i
    job.values = <real*>address(values, sizeof(real))
    job.height, job.width = values.shape[:2]
    job.depth, job.count, job.step = values.size // (job.height * job.width), len(taps), step
    for i in range(job.count):
        job.taps[i] = taps[i]
    job.results = <real*>address(results, sizeof(real))
    job.top, job.left, job.right = box[0].start, box[1].start, box[1].stop
    run(smooth_row, &job, box[0].stop - job.top, threads)


def differences(colours, known, int lag, results, int threads):
    """Write the differences at this lag into `results`, which must hold zeros."""
    height, width, channels = colours.shape
    cdef Differences job = Differences(
        <real*>address(colours, sizeof(real)), <uint8_t*>address(known, 1), height, width, channels,
        lag, <real*>address(results, sizeof(real)),
    )
    run(difference_row, &job, job.height, threads)


def bridged(level, int reach, int threads):
    """Return the level's features, with bridges across its hole."""
    results = level.features.copy()
    cdef Bridging job
    job.level, job.hole, job.reach = as_level(level), <uint8_t*>address(level.hole, 1), reach
    job.results = <real*>address(results, sizeof(real))
    set_directions(&job)
    run(bridge_row, &job, job.level.height, threads)
    return results


def search(level, int number, int radius, real seam_cost, real length_cost, int threads):
    """Improve the level's matches in one pass."""
    rows, columns = level.box
    previous = level.matches.copy()
    cdef Search job = Search(
        as_level(level), <int*>address(previous, 4), <int*>address(level.sources, 4),
        len(level.sources), rows.start, rows.stop, columns.start, columns.stop, number, radius,
        seam_cost, length_cost,
    )
    run(search_band, &job, (job.bottom - job.top + BAND - 1) // BAND, threads)


def vote(level, window, wanted, results, int threads):
    """Write the wanted pixels of the level's box into `results`."""
    cdef Vote job
    job.level, job.window = as_level(level), window
    job.weights = <real*>address(level.weights, sizeof(real))
    job.wanted, job.results = <uint8_t*>address(wanted, 1), <real*>address(results, sizeof(real))
    job.top, job.left, job.columns = level.box[0].start, level.box[1].start, wanted.shape[1]
    run(vote_row, &job, wanted.shape[0], threads)
