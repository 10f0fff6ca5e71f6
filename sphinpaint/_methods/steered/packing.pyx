"""From the dictionaries of parameters.py to the struct of constants.pxd, which holds only reals."""

from libc.math cimport sqrt

from ..._native.simd cimport real
from .constants cimport CandidateVariogram, MODELS, Parameters, Roots, SmoothnessModel

import numpy as np


cdef Roots roots_of(real nugget, real drift_variance, real overshoot) noexcept:
    return Roots(sqrt(sqrt(nugget)), sqrt(drift_variance), sqrt(overshoot))


def pack(constants, int ndim, dtype):
    """Pack the constants for this many axes into an array that a build of this dtype can read."""
    cdef Parameters parameters
    cdef const SmoothnessModel* model
    cdef const CandidateVariogram* candidate
    cdef int number
    parameters.fitted, parameters.fixed = constants["fitted"], constants["fixed"]
    parameters.variance_shares = constants["variance_shares"][ndim]
    parameters.candidates = list(constants["candidates"].values())
    parameters.models = [*constants["models"].values(), constants["pilot"]]
    for number in range(MODELS + 1):
        model = &parameters.models[number]
        parameters.roots[number] = roots_of(model.nugget, model.drift_variance, model.overshoot)
        if number < MODELS:
            candidate = &parameters.candidates[number]
            parameters.candidate_roots[number] = roots_of(
                candidate.nugget, candidate.drift_variance, model.overshoot
            )
    return np.frombuffer((<char*>&parameters)[:sizeof(parameters)], np.float64).astype(dtype)
