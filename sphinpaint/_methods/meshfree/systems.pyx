"""The balls' kriging systems: what their likelihood needs, and their blend at some places."""

from libc.math cimport log, sqrt
from libc.string cimport memset

from ..._native.memory cimport (
    Buffer, DONE, OUT_OF_MEMORY, Status, address, idx, reserve_aligned, take,
)
from ..._native.simd cimport LANES, lanes, splat, vreal
from ..._native.team cimport run
from ..kriging.batch cimport Batch, make_batch, system_row
from ..kriging.system cimport solve_weights
from ..steered.learning.model_selection cimport determinant_root, residual_squares
from .balls cimport Ball, Point, SAMPLES
from .blending cimport Solution, Solved, add_ball, blend_length, read_solutions
from .loading cimport Field, Lanes, Model, factorise_balls
from .places cimport Box, PlaceTree, find, leaves_for, plant

import numpy as np

cdef enum:
    PROBES_PER_TASK = 16

cdef struct Whitening:
    Field field
    const Ball* balls
    idx ball_count
    const Model* models  # by trial and ball
    idx count
    double* log_determinants
    double* grams
    bint is_diagonal  # whether each column is multiplied with itself alone

cdef struct Blending:
    Field field
    const Ball* balls
    idx ball_count
    const Model* models
    const idx* model_numbers  # by ball
    const double* places  # by coordinate and place
    idx count
    idx tasks
    bint finds_std
    double* results  # by channel and place: the values, then any deviations

cdef struct Part:
    # What one task has of the places.
    PlaceTree tree
    Batch* batch
    vreal* sills  # these two are by channel
    Solution* solutions
    vreal* blends  # by vector
    int* found  # the vectors of each lane's ball, one list after another
    int* ends[LANES]


cdef Field field_of(points, columns, int samples) except *:
    return Field(
        <Point*>address(points, sizeof(Point)), <double*>address(columns, sizeof(double)),
        columns.shape[1], min(len(points), samples),
    )


cdef void write_grams(const Batch* batch, bint is_diagonal, double* grams) noexcept nogil:
    cdef idx one, other, j, lane, size = batch.size, columns = batch.channels
    cdef idx width = 1 if is_diagonal else columns
    cdef const vreal* row
    cdef vreal total
    for one in range(columns):
        for other in range(width):
            total, row = splat(0), system_row(batch, size + (one if is_diagonal else other))
            for j in range(1, size):
                total += system_row(batch, size + one)[j] * row[j]
            for lane in range(batch.count):
                grams[(lane * columns + one) * width + other] = lanes(&total)[lane]


cdef Status whiten_some(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef const Whitening* job = <Whitening*>data
    cdef Batch* batch = make_batch(job.field.size, job.field.column_count, 0, scratch)
    cdef idx lane, first = task * PROBES_PER_TASK, stop = min(first + PROBES_PER_TASK, job.count)
    cdef idx width = 1 if job.is_diagonal else job.field.column_count
    cdef Lanes chosen
    cdef vreal roots
    if batch == NULL:
        return OUT_OF_MEMORY
    while first < stop:
        chosen.count = min(stop - first, <idx>LANES)
        for lane in range(chosen.count):
            chosen.balls[lane] = job.balls + (first + lane) % job.ball_count
            chosen.models[lane] = job.models + first + lane
        factorise_balls(batch, &job.field, &chosen)
        roots = determinant_root(batch)
        for lane in range(chosen.count):
            job.log_determinants[first + lane] = (batch.size - 1) * log(lanes(&roots)[lane])
        write_grams(batch, job.is_diagonal, job.grams + first * batch.channels * width)
        first += LANES
    return DONE


def whiten(points, columns, balls, models, int samples, bint is_diagonal, int threads):
    """Return log det(K) and v' inverse(K) v for each model, whose last axis goes by ball.

    v are the differences of the columns, at the ball's first samples.
    """
    log_determinants = np.empty(models.shape)
    grams = np.empty((*models.shape, columns.shape[1], 1 if is_diagonal else columns.shape[1]))
    cdef Whitening job = Whitening(
        field_of(points, columns, samples), <Ball*>address(balls, sizeof(Ball)), len(balls),
        <Model*>address(models, sizeof(Model)), models.size,
        <double*>address(log_determinants, sizeof(double)), <double*>address(grams, sizeof(double)),
        is_diagonal,
    )
    run(whiten_some, &job, (job.count + PROBES_PER_TASK - 1) // PROBES_PER_TASK, threads)
    return log_determinants, grams


cdef void blend_lanes(const Blending* job, const Part* part, const Lanes* chosen) noexcept nogil:
    cdef idx channel, length = blend_length(job.field.column_count, job.finds_std)
    cdef Solved solved
    cdef int* found = part.found
    cdef int lane, freedom = max(job.field.size - 1, 1)
    factorise_balls(part.batch, &job.field, chosen)
    for channel in range(job.field.column_count):
        part.sills[channel] = residual_squares(part.batch, channel) / splat(freedom)
        solve_weights(part.batch, channel)
    for lane in range(chosen.count):
        solved = Solved(
            part.batch, lane, chosen.balls[lane], chosen.models[lane], part.solutions, job.finds_std
        )
        read_solutions(&solved, part.sills)
        while found < part.ends[lane]:
            add_ball(&solved, part.tree.vectors[found[0]], part.blends + found[0] * length)
            found += 1


cdef void blend_balls(const Blending* job, Part* part) noexcept nogil:
    """Solve each ball that holds a place. They are added in order, so that any parts agree."""
    cdef int* start = part.found
    cdef const Ball* ball
    cdef Lanes chosen
    cdef idx number
    chosen.count = 0
    for number in range(job.ball_count):
        ball = job.balls + number
        part.ends[chosen.count] = find(&part.tree, 1, ball, start)
        if part.ends[chosen.count] > start:
            chosen.balls[chosen.count] = ball
            chosen.models[chosen.count] = job.models + job.model_numbers[number]
            start = part.ends[chosen.count]
            chosen.count += 1
        if chosen.count == LANES:
            blend_lanes(job, part, &chosen)
            chosen.count, start = 0, part.found
    if chosen.count:
        blend_lanes(job, part, &chosen)


cdef bint make_part(const Blending* job, idx vectors, Buffer* scratch, Part* part) noexcept nogil:
    cdef idx channels = job.field.column_count, leaves = leaves_for(vectors)
    cdef idx blends = vectors * blend_length(channels, job.finds_std) * sizeof(vreal)
    part.batch = make_batch(SAMPLES, channels, 0, scratch)
    cdef char* space = reserve_aligned(
        scratch + 1,
        blends + vectors * (3 * sizeof(vreal) + LANES * sizeof(int)) + 2 * leaves * sizeof(Box)
        + channels * (sizeof(vreal) + sizeof(Solution)),
    )
    if part.batch == NULL or space == NULL:
        return False
    part.blends = <vreal*>memset(take(&space, blends), 0, blends)
    part.sills = <vreal*>take(&space, channels * sizeof(vreal))
    part.tree.vectors = <vreal(*)[3]>take(&space, 3 * vectors * sizeof(vreal))
    part.tree.boxes, part.tree.leaves = <Box*>take(&space, 2 * leaves * sizeof(Box)), leaves
    part.solutions = <Solution*>take(&space, channels * sizeof(Solution))
    part.found = <int*>space
    return True


cdef Status blend_part(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef const Blending* job = <Blending*>data
    cdef idx first = task * job.count // job.tasks
    cdef idx count = (task + 1) * job.count // job.tasks - first
    cdef Part part
    if not make_part(job, (count + LANES - 1) // LANES, scratch, &part):
        return OUT_OF_MEMORY
    plant(&part.tree, job.places + first, job.count, count)
    blend_balls(job, &part)
    cdef idx row, i, length = blend_length(job.field.column_count, job.finds_std)
    cdef double found
    for row in range(length - 1):
        for i in range(count):
            found = lanes(part.blends + i // LANES * length + 1 + row)[i % LANES]
            if row >= job.field.column_count:
                found = sqrt(max(found, 0.0))
            job.results[row * job.count + first + i] = found
    return DONE


def blend(points, columns, balls, models, model_numbers, places, bint finds_std, int threads):
    """Return the values at places, then any deviations, by channel. Places are by coordinate."""
    cdef idx count = places.shape[1]
    results = np.empty((1 + finds_std, columns.shape[1], count))
    if len(places) == 1:
        places = np.vstack([np.zeros(count), places])
    cdef Blending job = Blending(
        field_of(points, columns, SAMPLES), <Ball*>address(balls, sizeof(Ball)), len(balls),
        <Model*>address(models, sizeof(Model)), <idx*>address(model_numbers, sizeof(idx)),
        <double*>address(places, sizeof(double)), count, min(threads, count), finds_std,
        <double*>address(results, sizeof(double)),
    )
    run(blend_part, &job, job.tasks, threads)
    return results
