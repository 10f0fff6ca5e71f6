"""The second part of a patch's model: kernels that pass through what the trend leaves.

Solve (K + nugget I) a + b = f with sum(a) = 0, where K holds the kernel between each pair of
neighbours. This is ordinary kriging. Unlike a plain weighted mean, it discounts neighbours
that cluster or hide behind others.
"""

from libc.math cimport INFINITY

from .._native.kernels cimport MATERN0, Kernel, kernel_value
from .._native.matrices cimport dot, multiply, reciprocal, scale_matrix
from .._native.memory cimport idx
from .._native.simd cimport FIRST_AXIS, decay, if_less, real, splat, vclip, vmax, vmin, vreal, vsqrt
from .patches cimport MOST_NEIGHBOURS, PLANE, Batch, Settings


cdef inline vreal covariance(
    Kernel kernel, const vreal* p, const vreal* q, vreal soft2
) noexcept nogil:
    """The kernel between two stretched positions, with its peak rounded off."""
    cdef vreal r2 = soft2
    cdef int a
    for a in range(FIRST_AXIS, 3):
        r2 += (p[a] - q[a]) * (p[a] - q[a])
    if kernel == MATERN0:
        # It does best with an endless support, where only the cone at its peak is left.
        return 1 - vsqrt(r2)
    return kernel_value(kernel, vmin(r2, splat(1)))


cdef inline vreal by_texture(const Batch* batch, real rate) noexcept nogil:
    """exp(rate texture), held within exp(±4)."""
    return decay(vclip(4 - rate * batch.texture, 0, 8)) / decay(splat(4))


cdef inline void stretch_offsets(Batch* batch, const Settings* settings) noexcept nogil:
    """Move the neighbours to the patch's metric, in units of the support."""
    cdef vreal stretched[3]
    cdef vreal distance = splat(0), count = splat(0)
    cdef int a, j
    for j in range(batch.size):
        multiply(&batch.stretch, batch.offset[j], stretched)
        distance += vsqrt(dot(stretched, stretched))
        count += batch.present[j]
    distance = vmax(distance * reciprocal(count), splat(0.1))
    cdef vreal scale = 1 / (settings.support * distance)
    scale_matrix(&batch.stretch, scale, &batch.stretch)
    cdef vreal soft = scale * settings.softening * by_texture(batch, -settings.softening_decay)
    batch.soft2 = soft * soft
    for j in range(batch.size):
        multiply(&batch.stretch, batch.offset[j], stretched)
        for a in range(FIRST_AXIS, 3):
            batch.offset[j][a] = stretched[a]


cdef inline void fill_system(Batch* batch, Kernel kernel) noexcept nogil:
    cdef vreal* row
    cdef vreal soft2 = batch.soft2
    cdef int i, j
    for i in range(batch.size):
        row = batch.system + i * batch.size
        for j in range(i + 1):
            # Absent neighbours come last, so their rows hold all their pairs.
            row[j] = batch.present[i] * covariance(kernel, batch.offset[i], batch.offset[j], soft2)


cdef inline void factorise(Batch* batch, vreal nugget) noexcept nogil:
    """Cholesky's L in place, with the diagonal inverted.

    A neighbour that is absent, or that the others determine already, gets a zero there and
    drops out. That also tames the kernels that are not positive definite.
    """
    cdef vreal* system = batch.system
    cdef vreal* row
    cdef vreal* other
    cdef vreal pivot, first, second
    cdef idx i, j, k, size = batch.size
    for j in range(size):
        row = system + j * size
        pivot = row[j] + nugget
        for k in range(j):
            pivot -= row[k] * row[k]
        pivot = batch.present[j] * if_less(
            nugget / 2, pivot, 1 / vsqrt(vmax(pivot, nugget / 2)), splat(0)
        )
        row[j] = pivot
        i = j + 1
        while i < size:
            # Two rows at a time, to share the loads. An odd last row is done twice.
            other = system + min(i + 1, size - 1) * size
            first, second = system[i * size + j], other[j]
            for k in range(j):
                first -= system[i * size + k] * row[k]
                second -= other[k] * row[k]
            system[i * size + j], other[j] = first * pivot, second * pivot
            i += 2


cdef inline void solve_lower(const Batch* batch, vreal* x) noexcept nogil:
    cdef const vreal* row
    cdef vreal total
    cdef idx i, k
    for i in range(batch.size):
        row, total = batch.system + i * batch.size, x[i]
        for k in range(i):
            total -= row[k] * x[k]
        x[i] = total * row[i]


cdef inline void solve_upper(const Batch* batch, vreal* x) noexcept nogil:
    cdef const vreal* row
    cdef vreal solved
    cdef idx i, k
    for i in range(batch.size - 1, -1, -1):
        row = batch.system + i * batch.size
        x[i] = solved = x[i] * row[i]
        for k in range(i):
            x[k] -= row[k] * solved


cdef inline void fit_kernels(Batch* batch, const Settings* settings) noexcept nogil:
    """Replace `values` by the kernels' coefficients, and add the constant to `base`."""
    cdef vreal ones[MOST_NEIGHBOURS]
    cdef vreal* values
    cdef vreal level, norm2 = splat(0)
    # Only an undamped plane may leave the range of its neighbours.
    cdef vreal margin = splat(INFINITY if settings.trend == PLANE else 0)
    cdef idx channel
    cdef int j
    stretch_offsets(batch, settings)
    if settings.kernel == MATERN0:  # the default, as a constant, for a loop without branches
        fill_system(batch, MATERN0)
    else:
        fill_system(batch, settings.kernel)
    cdef real nugget = settings.nugget if settings.steer else settings.pilot_nugget
    factorise(batch, nugget * by_texture(batch, settings.nugget_growth) + settings.least_nugget)
    for j in range(batch.size):
        ones[j] = splat(1)
    solve_lower(batch, ones)
    for j in range(batch.size):
        norm2 += ones[j] * ones[j]
    for channel in range(settings.channels):
        values, level = batch.values + channel * MOST_NEIGHBOURS, splat(0)
        solve_lower(batch, values)
        for j in range(batch.size):
            level += ones[j] * values[j]
        level *= reciprocal(norm2)
        for j in range(batch.size):
            values[j] -= level * ones[j]
        solve_upper(batch, values)
        batch.low[channel] += batch.base[channel] - margin
        batch.high[channel] += batch.base[channel] + margin
        batch.base[channel] += level
