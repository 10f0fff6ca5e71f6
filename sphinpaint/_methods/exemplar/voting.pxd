"""Voting: a pixel becomes the weighted mean of what the matches of the patches over it propose.

A match proposes its own pixel, shifted by a share of the difference of the two patches' means.
"""

from libc.stdint cimport uint8_t

from ..._native.memory cimport Buffer, DONE, Status, idx
from ..._native.simd cimport LANES, lanes, load, real, splat, vreal
from .level cimport Level, NO_MATCH, RADIUS, SIDE

cdef struct Vote:
    Level level
    const real* weights  # by patch
    real window[SIDE]  # along each axis of a patch
    const uint8_t* wanted  # the pixels of a box
    idx top
    idx left
    idx columns
    real* results  # for that box


cdef inline void vote_on(const Vote* job, idx y, idx x, real* result) noexcept nogil:
    cdef const Level* level = &job.level
    cdef idx row, column, patch, match, source, v, i, first, depth = level.depth
    cdef vreal total, shift
    cdef real weight, weights
    for v in range((depth + LANES - 1) // LANES):
        total, shift, weights, first = splat(0), splat(0), 0, v * LANES
        for row in range(max(y - RADIUS, 0), min(y + RADIUS + 1, level.height)):
            for column in range(max(x - RADIUS, 0), min(x + RADIUS + 1, level.width)):
                patch = row * level.width + column
                match = level.matches[patch]
                if match == NO_MATCH:
                    continue
                weight = job.window[row - y + RADIUS] * job.window[column - x + RADIUS]
                weight *= job.weights[patch]
                weights += weight
                source = match + y * level.width + x - patch
                total += weight * load(level.features + source * depth + first)
                shift += weight * (
                    load(level.means + patch * depth + first)
                    - load(level.means + match * depth + first)
                )
        total += load(level.mean_shares + first) * shift
        for i in range(min(<idx>LANES, depth - first)):
            result[first + i] = lanes(&total)[i] / weights


cdef inline Status vote_row(void* data, idx row, Buffer* _scratch) noexcept nogil:
    cdef const Vote* job = <Vote*>data
    cdef idx column, place
    for column in range(job.columns):
        place = row * job.columns + column
        if job.wanted[place]:
            vote_on(job, job.top + row, job.left + column, job.results + place * job.level.depth)
    return DONE
