"""The optimisers' steps on a Python `Canvas`. Any build of moves_core.pyx carries them out."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport calloc, free

from .._native.cores cimport table_of
from .._native.memory cimport DONE, OUT_OF_MEMORY, Status, address, check, idx
from .._native.platform cimport clock_seconds, moment_is_over
from .._paper.model_view cimport view_model
from .moves_core cimport Board, CanvasView, Core


cdef enum:
    ROWS = 8  # of leaves, that are evaluated between two looks for a Ctrl-C


cdef class CanvasOwner:
    cdef const Core* core
    cdef Board* board
    cdef idx rows
    cdef object canvas, arrays  # kept alive

    def __init__(self, canvas):
        self.canvas, self.rows = canvas, len(canvas.listed)
        self.core = <Core*>table_of(canvas.build, "moves")
        self.board = <Board*>calloc(1, self.core.board_size)
        check(OUT_OF_MEMORY if self.board == NULL else DONE)
        cdef idx size = self.core.real_size
        self.core.open(self.board, CanvasView(
            view_model(canvas.model, self.core.ellipse_size),
            -1 if canvas.order == "mixed" else canvas.order, canvas.target.shape[3],
            address(canvas.target, size), address(canvas.values, size),
            <int*>address(canvas.labels, 4), address(canvas.supports, size),
            <uint8_t*>address(canvas.listed, 1),
        ))
        for widest in canvas.widest:
            self.core.add_level(self.board, address(widest, size), widest.shape[0], widest.shape[1])

    def __dealloc__(self):
        if self.board != NULL:
            self.core.close(self.board)
        free(self.board)


cdef class Densifier(CanvasOwner):
    def start(self, errors, cell_errors, winners):
        """Take zeroed arrays for the Ranking, and evaluate the whole canvas."""
        self.arrays = errors, cell_errors, winners
        self.core.start_ranking(
            self.board, <int64_t*>address(errors, 8), <int64_t*>address(cell_errors, 8),
            <int*>address(winners, 4), len(winners),
        )
        cdef idx row
        cdef Status status
        for row in range(0, self.rows, ROWS):
            with nogil:
                status = self.core.rank_rows(self.board, row, row + ROWS)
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
                status = self.core.add(self.board, scratch, min(per_step, most - added), &added)
        check(status)
        return added


cdef class Refiner(CanvasOwner):
    cdef object prices, check_stop

    def start(self, leaf_errors, errors, uses, check_stop):
        """Evaluate the whole canvas. `check_stop` is called every moment, and may raise.

        The errors are by leaf, summed and singly. `uses` is by pixel, and must be zeroed.
        """
        by_channel = bytearray(2 * self.canvas.target.shape[3] * self.core.real_size)
        self.arrays, self.check_stop = (leaf_errors, by_channel), check_stop
        self.core.start_refining(
            self.board, <double*>address(leaf_errors, 8), address(by_channel, 1)
        )
        cdef void* each_error = address(errors, self.core.real_size)
        cdef double* each_use = <double*>address(uses, 8)
        cdef Status status
        cdef idx row
        for row in range(0, self.rows, ROWS):
            with nogil:
                status = self.core.evaluate_rows(self.board, row, row + ROWS, each_error, each_use)
            check(status)
            check_stop()

    def set_prices(self, double bit, place_bits, steps, channels):
        """From now on, keep the values multiples of the steps, and count their bits."""
        self.prices = place_bits, steps, channels
        self.core.set_prices(
            self.board, bit, <float*>address(place_bits, 4), <double*>address(steps, 8),
            <int*>address(channels, 4),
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
                    status = self.core.move(
                        self.board, position + mover[done], destination[done], near,
                        least_gain[done], leniency,
                    )
                    done += 1
            check(status)
            self.check_stop()
