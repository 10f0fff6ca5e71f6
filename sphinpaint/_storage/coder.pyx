"""The entropy coding of format version 2. doc/file_format.rst is the specification."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t, uint8_t
from libc.string cimport memset

from .._native.memory cimport OUT_OF_MEMORY, address, check, idx, release
from .mixture cimport Channel
from .positions cimport COARSEST, Positions, code_row, grid_of
from .range_coder cimport CERTAIN, LEAST_RANGE, READ_AHEAD, Stream, code_bit, code_plain, move_byte
from .values cimport Samples, code_sample

coarsest_grid = COARSEST


def label_grids(grids):
    """Write each pixel's grid into an array of bytes."""
    cdef uint8_t* labels = <uint8_t*>address(grids, 1)
    cdef idx y, x, width = grids.shape[1]
    for y in range(grids.shape[0]):
        for x in range(width):
            labels[y * width + x] = grid_of(y, x)


cdef class Coder:
    """Each method writes its arguments; or, given a source, reads them, arrays in place."""

    cdef Stream stream
    cdef bytes source

    def __init__(self, bytes source=None):
        self.source = source
        self.stream.width = <uint32_t>-1
        if source is not None:
            self.stream.source, self.stream.length = source, len(source)
            for _ in range(1 + READ_AHEAD):
                move_byte(&self.stream)

    def __dealloc__(self):
        release(&self.stream.output, 1)

    cdef int checkpoint(self) except -1:
        if self.stream.failed and self.source is not None:
            raise ValueError("it is inconsistent: it ends before all that it declares")
        if self.stream.failed:
            check(OUT_OF_MEMORY)
        return PyErr_CheckSignals()

    def plain(self, uint64_t number, int bits):
        number = code_plain(&self.stream, number, bits)
        self.checkpoint()
        return number

    def plain_bytes(self, array):
        cdef uint8_t* data = <uint8_t*>address(array, 1)
        cdef idx i
        for i in range(len(array)):
            data[i] = code_plain(&self.stream, data[i], 8)
            self.checkpoint()

    def positions(self, known, sums, radii, grids):
        """Code the samples' positions.

        `grids` has each one's number, samples, pixels and units; `sums` is zeroed space.
        """
        cdef Positions job
        cdef idx y
        cdef int i, grid
        memset(&job, 0, sizeof(job))
        job.known = <uint8_t*>address(known, 1)
        job.height, job.width = known.shape
        for i in range(2):
            job.crowdings[i].sums = <uint16_t*>address(sums[i], 2)
            job.crowdings[i].radius = radii[i]
        for grid, job.samples, job.pixels, units in grids:
            job.crowdings[0].unit, job.crowdings[1].unit = units
            for y in range(0, job.height if job.samples else 0, 1 << grid // 2):
                code_row(&self.stream, &job, grid, y)
                self.checkpoint()
            if job.samples:
                raise ValueError("it is inconsistent: it has fewer samples than it declares")

    def values(self, rows, columns, row_starts, codes, levels, channels):
        """Code the samples' values.

        All arrays are int32; `channels` has each one's width and sameness.
        """
        cdef Samples samples = Samples(
            <int*>address(rows, 4), <int*>address(columns, 4), <int*>address(row_starts, 4),
            <int*>address(codes, 4), <int*>address(levels, 4), <Channel*>address(channels, 4),
            len(channels),
        )
        cdef int number
        for number in range(len(codes)):
            code_sample(&self.stream, &samples, number)
            self.checkpoint()

    def orders(self, order_map, missing):
        """Code a bit for each missing pixel, by how often it was 1 beside the same four bits."""
        cdef uint8_t* bits = <uint8_t*>address(order_map, 1)
        cdef const uint8_t* coded = <uint8_t*>address(missing, 1)
        cdef idx y, x, pixel, width = missing.shape[1]
        cdef int64_t counts[16][2]
        cdef int64_t* seen
        cdef int64_t odds
        cdef int context
        memset(counts, 0, sizeof(counts))
        for y in range(missing.shape[0]):
            for x in range(width):
                pixel = y * width + x
                if not coded[pixel]:
                    continue
                context = bits[pixel - 1] if x else 0
                if y:
                    context |= (bits[pixel - width - 1] if x else 0) << 1 | bits[pixel - width] << 2
                    context |= (bits[pixel - width + 1] if x + 1 < width else 0) << 3
                seen = counts[context]
                odds = CERTAIN * (seen[1] + 1) // (seen[0] + seen[1] + 2)
                bits[pixel] = code_bit(&self.stream, bits[pixel], max(odds, 1))
                seen[bits[pixel]] += 1
            self.checkpoint()

    def finish(self):
        """Return all the bytes. A source must have been used up."""
        if self.source is not None:
            if self.stream.position != self.stream.length + READ_AHEAD:
                raise ValueError("it is inconsistent: it is longer than all that it declares")
            return self.source
        # The interval holds a number whose lower three bytes are zero.
        self.stream.offset += LEAST_RANGE - 1
        move_byte(&self.stream)
        self.checkpoint()
        return (<char*>self.stream.output.data)[:self.stream.position]
