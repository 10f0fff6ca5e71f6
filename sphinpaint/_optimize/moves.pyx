"""The optimisers' inner loops, built once for each instruction set and precision."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from .._methods.paper.fast_paths.tables cimport Tables, tabulate
from .._methods.paper.neighbours cimport leaf_size
from .._native.memory cimport DONE, Status, address, check, idx
from .._native.platform cimport clock_seconds, moment_is_over
from .._native.simd cimport real
from .._storage.mixture cimport Channel
from .canvas cimport Canvas, close_canvas, forget_leaves, read_canvas
from .densify cimport Ranking, add_worst, update_errors, winner
from .estimates cimport estimate_leaves, list_rows
from .pricing cimport Pricing
from .refine cimport Refinement, commit, record_errors, try_move

leaf_side = leaf_size(2)

cdef Tables tables
tabulate(&tables)


cdef class CanvasOwner:
    cdef Canvas canvas
    cdef object source  # keeps the arrays alive

    def __init__(self, source):
        self.source = source
        read_canvas(&self.canvas, source, &tables)

    def __dealloc__(self):
        close_canvas(&self.canvas)


cdef class Densifier(CanvasOwner):
    cdef Ranking ranking
    cdef object arrays

    def start(self, errors, cell_errors, winners):
        """Take zeroed arrays for the Ranking, and evaluate the whole canvas."""
        self.arrays = errors, cell_errors, winners
        self.ranking = Ranking(
            <int64_t*>address(errors, 8), <int64_t*>address(cell_errors, 8),
            <int*>address(winners, 4), len(winners), -1,
        )
        cdef idx node, row
        cdef Status status
        for node in range(self.ranking.size - 1, 0, -1):
            self.ranking.winners[node] = winner(&self.ranking, 2 * node)
        for row in range(0, self.canvas.level_shape[0][0], 8):
            with nogil:
                list_rows(&self.canvas, row, row + 8)
                status = update_errors(&self.canvas, &self.ranking)
            check(status)
            PyErr_CheckSignals()

    def add(self, idx most, chosen):
        """Add len(chosen) pixels a step, for a moment or up to `most`. Returns how many."""
        cdef int* scratch = <int*>address(chosen, 4)
        cdef idx added = 0, per_step = len(chosen)
        cdef double started = clock_seconds()
        cdef Status status = DONE
        with nogil:
            while status == DONE and added < most and not moment_is_over(started):
                status = add_worst(
                    &self.canvas, &self.ranking, scratch, min(per_step, most - added), &added
                )
        check(status)
        return added


cdef class Refiner(CanvasOwner):
    cdef Refinement job
    cdef object arrays, prices, check_stop

    def start(self, leaf_errors, errors, uses, check_stop):
        """Evaluate the whole canvas. `check_stop` is called every moment, and may raise.

        The errors are by leaf, summed and singly. `uses` is by pixel, and must be zeroed.
        """
        self.arrays = leaf_errors, bytearray(2 * self.canvas.channels * sizeof(real))
        self.check_stop = check_stop
        self.job.canvas, self.job.leaf_errors = &self.canvas, <double*>address(leaf_errors, 8)
        self.job.shift = <real*>address(self.arrays[1], 1)
        self.job.stiffness = self.job.shift + self.canvas.channels
        cdef real* each_error = <real*>address(errors, sizeof(real))
        cdef double* each_use = <double*>address(uses, 8)
        cdef Status status
        cdef idx row
        for row in range(0, self.canvas.level_shape[0][0], 8):
            with nogil:
                list_rows(&self.canvas, row, row + 8)
                self.canvas.uses = each_use
                status = estimate_leaves(&self.canvas, -1)
                self.canvas.uses = NULL
                if status == DONE:
                    commit(&self.job, NULL)
                    record_errors(&self.canvas, each_error)
                forget_leaves(&self.canvas)
            check(status)
            check_stop()

    def set_prices(self, double bit, place_bits, steps, channels):
        """Set the prices of bits, after which the values stay multiples of the steps."""
        self.prices = place_bits, steps, channels
        self.job.pricing = Pricing(
            bit, <float*>address(place_bits, 4), <double*>address(steps, 8),
            <Channel*>address(channels, 4),
        )

    def try_moves(self, positions, movers, destinations, bint near, least_gains, double leniency):
        """Try positions[movers[i]] at destinations[i], for each i, updating `positions`."""
        cdef int* position = <int*>address(positions, 4)
        cdef const int* mover = <int*>address(movers, 4)
        cdef const int* destination = <int*>address(destinations, 4)
        cdef const double* least_gain = <double*>address(least_gains, 8)
        cdef idx done = 0, count = len(movers)
        cdef double started
        cdef Status status = DONE
        while done < count:
            with nogil:
                started = clock_seconds()
                while status == DONE and done < count and not moment_is_over(started):
                    status = try_move(
                        &self.job, position + mover[done], destination[done], near,
                        least_gain[done], leniency,
                    )
                    done += 1
            check(status)
            self.check_stop()
