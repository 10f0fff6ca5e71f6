"""The vector type of bytes.h."""

from libc.stdint cimport uint8_t


cdef extern from "bytes.h" nogil:
    ctypedef struct vbytes:
        pass
    vbytes load_bytes(const uint8_t* first)
    void store_bytes(uint8_t* first, vbytes x)
    vbytes splat_bytes(uint8_t x)
    vbytes add_bytes(vbytes a, vbytes b)
    vbytes tally_equal(vbytes tally, vbytes a, vbytes b)
    vbytes keep_bytes(unsigned bits, vbytes x)
    vbytes min_bytes(vbytes a, vbytes b)
    vbytes max_bytes(vbytes a, vbytes b)
    int largest_byte(vbytes x)
    int sum_bytes(vbytes x)
    bint any_less(vbytes a, vbytes b)
