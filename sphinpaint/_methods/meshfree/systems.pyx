"""The balls' kriging systems: what their likelihood needs, and their blend at some places."""

from libc.math cimport log, sqrt
from libc.stdlib cimport free

from ..._native.memory cimport Buffer, DONE, OUT_OF_MEMORY, Status, address, check, idx
from ..._native.simd cimport LANES, lanes, splat, vmax, vmin, vreal
from ..._native.team cimport run
from ..kriging.batch cimport Batch, make_batch, system_row
from ..kriging.system cimport solve_weights
from ..steered.learning.model_selection cimport determinant_root, residual_squares
from .balls cimport Ball, Point, SAMPLES
from .blending cimport Blend, Solved, add_ball
from .loading cimport Field, Lanes, Model, factorise_balls
from .places cimport Box, Node, box_of, build, find, touches

import numpy as np

cdef enum:
    PROBES_PER_TASK = 32

cdef struct Whitening:
    Field field
    const Ball* balls
    const Model* models
    idx count
    double* log_determinants
    double* grams

cdef struct Blending:
    Field field
    Batch* batch
    Point* places
    Node* nodes
    Blend* blends
    int* found  # the places of each lane's ball, one list after another
    int* ends[LANES]
    bint finds_std


cdef Field field_of(points, columns) except *:
    return Field(
        <Point*>address(points, sizeof(Point)), <double*>address(columns, sizeof(double)),
        columns.shape[1], min(len(points), SAMPLES),
    )


cdef void write_grams(const Batch* batch, double* grams) noexcept nogil:
    cdef idx one, other, j, lane, size = batch.size, columns = batch.channels
    cdef vreal total
    for one in range(columns):
        for other in range(columns):
            total = splat(0)
            for j in range(1, size):
                total += system_row(batch, size + one)[j] * system_row(batch, size + other)[j]
            for lane in range(batch.count):
                grams[(lane * columns + one) * columns + other] = lanes(&total)[lane]


cdef Status whiten_some(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef const Whitening* job = <Whitening*>data
    cdef Batch* batch = make_batch(SAMPLES, job.field.column_count, 0, scratch)
    cdef idx lane, first = task * PROBES_PER_TASK, stop = min(first + PROBES_PER_TASK, job.count)
    cdef Lanes chosen
    cdef vreal roots
    if batch == NULL:
        return OUT_OF_MEMORY
    while first < stop:
        chosen.count = min(stop - first, <idx>LANES)
        for lane in range(chosen.count):
            chosen.balls[lane] = job.balls + first + lane
            chosen.models[lane] = job.models + first + lane
        factorise_balls(batch, &job.field, &chosen)
        roots = determinant_root(batch)
        for lane in range(chosen.count):
            job.log_determinants[first + lane] = (batch.size - 1) * log(lanes(&roots)[lane])
        write_grams(batch, job.grams + first * batch.channels * batch.channels)
        first += LANES
    return DONE


def whiten(points, columns, balls, models, int threads):
    """Return log det(K) and v' inverse(K) v for each ball, where v are its columns' differences."""
    log_determinants = np.empty(len(balls))
    grams = np.empty((len(balls), columns.shape[1], columns.shape[1]))
    cdef Whitening job = Whitening(
        field_of(points, columns), <Ball*>address(balls, sizeof(Ball)),
        <Model*>address(models, sizeof(Model)), len(balls),
        <double*>address(log_determinants, sizeof(double)), <double*>address(grams, sizeof(double)),
    )
    run(whiten_some, &job, (job.count + PROBES_PER_TASK - 1) // PROBES_PER_TASK, threads)
    return log_determinants, grams


cdef void blend_lanes(Blending* job, const Lanes* chosen) noexcept nogil:
    cdef Batch* batch = job.batch
    cdef vreal sills, lowest = splat(0), highest = splat(0)
    cdef Solved solved
    cdef int* found = job.found
    cdef int j, lane, count
    factorise_balls(batch, &job.field, chosen)
    sills = residual_squares(batch, 0) / splat(max(batch.size - 1, 1))
    solve_weights(batch, 0)
    for j in range(batch.size):
        lowest, highest = vmin(lowest, batch.values[j]), vmax(highest, batch.values[j])
    for lane in range(chosen.count):
        solved = Solved(
            batch, lane, chosen.balls[lane], chosen.models[lane], lanes(&lowest)[lane],
            lanes(&highest)[lane], lanes(&sills)[lane],
        )
        while found < job.ends[lane]:
            count = min(job.ends[lane] - found, <idx>LANES)
            add_ball(&solved, job.places, found, count, job.finds_std, job.blends)
            found += count


cdef void blend_balls(
    Blending* job, int place_count, const Ball* balls, idx count, const Model* models,
    const idx* model_numbers,
) noexcept nogil:
    """Solve each ball that holds a place. They are added in order, so that any parts agree."""
    cdef Box box = box_of(job.places, place_count)
    cdef int* start = job.found
    cdef Lanes chosen
    cdef idx number
    build(job.nodes, 0, job.places, 0, place_count, box)
    chosen.count = 0
    for number in range(count):
        if not touches(balls + number, &box):
            continue
        job.ends[chosen.count] = find(job.nodes, 0, job.places, balls + number, start)
        if job.ends[chosen.count] > start:
            chosen.balls[chosen.count] = balls + number
            chosen.models[chosen.count] = models + model_numbers[number]
            start = job.ends[chosen.count]
            chosen.count += 1
        if chosen.count == LANES:
            blend_lanes(job, &chosen)
            chosen.count, start = 0, job.found
    if chosen.count:
        blend_lanes(job, &chosen)


def blend(points, values, balls, models, model_numbers, places, bint finds_std):
    """Return the values and the deviations at places, by their numbers. This reorders `places`."""
    cdef idx i, ball_count = len(balls), count = len(places)
    nodes, blends = np.empty((2 * count, sizeof(Node)), np.uint8), np.zeros((count, 3))
    found, result = np.empty(LANES * count + 1, np.intc), np.empty((2, count))
    cdef const Ball* first_ball = <Ball*>address(balls, sizeof(Ball))
    cdef const Model* first_model = <Model*>address(models, sizeof(Model))
    cdef const idx* numbers = <idx*>address(model_numbers, sizeof(idx))
    cdef double* written = <double*>address(result, sizeof(double))
    cdef Buffer space = Buffer(NULL, 0)
    cdef Blending job
    job.field, job.finds_std = field_of(points, values), finds_std
    job.places, job.nodes = <Point*>address(places, sizeof(Point)), <Node*>address(nodes, 1)
    job.blends = <Blend*>address(blends, sizeof(double))
    job.found = <int*>address(found, sizeof(int))
    job.batch = make_batch(SAMPLES, 1, 0, &space)
    check(OUT_OF_MEMORY if job.batch == NULL else DONE)
    with nogil:
        blend_balls(&job, count, first_ball, ball_count, first_model, numbers)
        for i in range(count):
            written[job.places[i].number] = job.blends[i].value
            written[count + job.places[i].number] = sqrt(
                max(job.blends[i].squares, 0.0) / job.blends[i].weight
            )
    free(space.data)
    return result
