"""What a pass is asked to do, and the variogram and metric that each of its blocks gets."""


from .._native.matrices cimport Matrix, clear_matrix
from .._native.simd cimport FIRST_AXIS, real, real_sqrt, splat, vmax, vmin, vreal
from .batch cimport MODELS, Batch, Model, Probe, Profile, Shape
from .level cimport Level
from .neighbours cimport Walks
from .smoothness cimport MISFITS, weigh_models
from .steering cimport TENSOR_WINDOW, coherence, read_tensor
from .windows cimport Sites

cdef enum:
    ANY_ORDER = -1

cdef struct Tuning:
    # `Tuning`, in tuning.py, explains these.
    Probe probes[MODELS]
    Model models[MODELS]
    Model pilot
    real surprise
    real probed_guidance
    real faintness
    real window
    real window_growth
    real softening_rates[4]
    real nugget_rates[4]
    real roundness_rates[4]

cdef struct Pass:
    const Level* level
    const Tuning* tuning
    Profile profile
    int order
    int rank  # the directions that order 1 must span
    Walks walks
    Sites misfits
    Sites tensors
    int kinds  # a bit for each that the pass takes
    int measured  # and for each round which the tensors were taken earlier in this level
    int neighbours
    int shift  # 1 moves the blocks by a cell along each axis
    bint is_pilot
    bint loosens  # whether smooth blocks are marked for relaxing
    bint remembers  # whether the cells' present values keep a share

cdef struct Choice:
    Shape shape
    Matrix stretch
    vreal overshoot
    vreal memory
    vreal ease


cdef inline void take_roots(Tuning* tuning) noexcept nogil:
    """These span many magnitudes, so `choose` blends their roots."""
    cdef Model* model
    cdef int number
    for number in range(MODELS + 1):
        model = &tuning.models[number] if number < MODELS else &tuning.pilot
        model.nugget = real_sqrt(real_sqrt(model.nugget))
        model.slope, model.overshoot = real_sqrt(model.slope), real_sqrt(model.overshoot)


cdef inline vreal growth(const real* rates, const vreal* traits) noexcept nogil:
    """About exp(rates . traits)."""
    cdef vreal x = 1 + splat(0.25) * (rates[0] * traits[0] + rates[1] * traits[1]
                                      + rates[2] * traits[2] + rates[3] * traits[3])
    x = vmax(x, splat(0.3))
    return (x * x) * (x * x)


cdef inline void choose(const Pass* job, const Batch* batch, Choice* choice) noexcept nogil:
    """Blend the models for each block, and steer the result."""
    cdef Shape* shape = &choice.shape
    cdef Matrix* stretch = &choice.stretch
    cdef const Tuning* tuning = job.tuning
    cdef const Model* models = &tuning.pilot if job.is_pilot else tuning.models
    cdef vreal shares[MISFITS]
    cdef vreal traits[4]
    cdef vreal roundness = splat(0), overshoot = splat(0), radius
    cdef int model, a
    shares[0] = shares[MODELS] = splat(1)
    if not job.is_pilot:
        traits[3] = weigh_models(batch, tuning.probes, &job.misfits, tuning.surprise, shares)
        traits[3] -= splat(0.3)
    shape.softening = shape.nugget = shape.slope = shape.guidance = splat(0)
    choice.memory = choice.ease = splat(0)
    for model in range(1 if job.is_pilot else MODELS):
        shape.softening += shares[model] * models[model].softening
        shape.nugget += shares[model] * models[model].nugget
        shape.slope += shares[model] * models[model].slope
        shape.guidance += shares[model] * models[model].guidance
        roundness += shares[model] * models[model].roundness
        choice.memory += shares[model] * models[model].memory
        choice.ease += shares[model] * models[model].ease
        overshoot += shares[model] * models[model].overshoot

    clear_matrix(stretch)
    if job.tensors.entries != NULL and not job.is_pilot:
        radius = tuning.window + tuning.window_growth * batch.distance
        radius = vmin(radius, splat(4 * TENSOR_WINDOW))
        traits[1] = read_tensor(batch, &job.tensors, radius, tuning.faintness, stretch) - splat(0.3)
        traits[0] = coherence(stretch) - splat(0.5)
        traits[2] = 1 / vmax(batch.distance, splat(1)) - splat(0.4)
        shape.softening *= growth(tuning.softening_rates, traits)
        shape.nugget *= growth(tuning.nugget_rates, traits)
        roundness *= growth(tuning.roundness_rates, traits)
    for a in range(FIRST_AXIS, 3):
        stretch.m[a][a] += roundness
    shape.nugget *= shape.nugget
    shape.nugget = shape.nugget * shape.nugget + splat(3e-6) * (1 + shape.softening)
    shape.slope *= shape.slope
    shape.guidance *= shares[MODELS]
    shape.guidance *= shape.guidance
    choice.overshoot = splat(0) if job.order == 0 else overshoot * overshoot
