"""Setting up and factorising the kriging systems of some balls, one in each lane."""

from ..._native.kernels cimport MATERN0
from ..._native.memory cimport idx
from ..._native.simd cimport FIRST_AXIS, LANES, lanes, splat, vreal
from ..kriging.batch cimport Batch
from ..kriging.cholesky cimport factorise
from ..kriging.system cimport fill_system
from ..kriging.variogram cimport Profile, Variogram
from .balls cimport Ball, Point

cdef struct Model:
    double metric[3][3]  # turns an offset into units in which the variogram is round
    double smoothing_radius
    double nugget

cdef struct Field:
    const Point* points
    const double* columns  # by point: its value, and then any covariates
    idx column_count
    int size  # the samples of each ball

cdef struct Lanes:
    int count
    const Ball* balls[LANES]
    const Model* models[LANES]


cdef inline void apply_metric(
    const Model* model, const vreal* offset, vreal* result
) noexcept nogil:
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        result[a] = splat(0)
        for b in range(FIRST_AXIS, 3):
            result[a] += splat(model.metric[a][b]) * offset[b]


cdef inline void load_ball(
    Batch* batch, int lane, const Field* field, const Ball* ball, const Model* model
) noexcept nogil:
    cdef const double* first = field.columns + ball.samples[0] * field.column_count
    cdef const double* at
    cdef double total
    cdef idx j, a, b, column
    for j in range(field.size):
        at = field.points[ball.samples[j]].at
        for a in range(FIRST_AXIS, 3):
            total = 0
            for b in range(FIRST_AXIS, 3):
                total += model.metric[a][b] * (at[b] - ball.centre[b])
            lanes(&batch.position[j][a])[lane] = total
    for column in range(field.column_count):
        lanes(batch.base + column)[lane] = first[column]
        for j in range(field.size):
            lanes(batch.values + column * field.size + j)[lane] = (
                field.columns[ball.samples[j] * field.column_count + column] - first[column]
            )


cdef inline void factorise_balls(
    Batch* batch, const Field* field, const Lanes* chosen
) noexcept nogil:
    cdef Profile cone = Profile(MATERN0, 1, 1e-7)
    cdef Variogram variogram = Variogram(splat(0), splat(0), splat(1), splat(0), splat(0))
    cdef int j, lane, own
    batch.count, batch.size, batch.found = chosen.count, field.size, splat(field.size)
    for j in range(field.size):
        batch.present[j] = splat(1)
    for lane in range(LANES):
        own = min(lane, chosen.count - 1)
        load_ball(batch, lane, field, chosen.balls[own], chosen.models[own])
        lanes(&variogram.smoothing_radius)[lane] = chosen.models[own].smoothing_radius
        lanes(&variogram.nugget)[lane] = chosen.models[own].nugget
    factorise(batch, fill_system(batch, &cone, &variogram))
