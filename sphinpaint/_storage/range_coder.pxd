"""A binary range coder. One function serves both directions, so each model is written once."""

from libc.stdint cimport int64_t, uint32_t, uint64_t, uint8_t

from .._native.memory cimport Buffer, idx, reserve


cdef enum:
    CERTAIN = 1 << 16  # as a probability
    LEAST_RANGE = 1 << 24
    READ_AHEAD = 3  # bytes that a decoder takes beyond the end, as zeros

cdef struct Stream:
    const uint8_t* source  # NULL while encoding
    idx length  # of the source
    Buffer output
    idx position
    uint32_t width
    uint64_t offset  # the interval's lower end; while decoding, the message's lead over it
    bint failed  # the source or the memory has run out


cdef inline void move_byte(Stream* stream) noexcept nogil:
    cdef idx carried = stream.position
    cdef uint8_t* output
    if stream.source != NULL:
        stream.failed |= stream.position >= stream.length + READ_AHEAD
        stream.offset = <uint32_t>(stream.offset << 8)
        if stream.position < stream.length:
            stream.offset |= stream.source[stream.position]
    elif stream.failed or not reserve(&stream.output, stream.position + 1):
        stream.failed = True
    else:
        output = <uint8_t*>stream.output.data
        while stream.offset >> 32 and carried:
            carried -= 1
            output[carried] += 1
            if output[carried]:
                break
        output[stream.position] = <uint8_t>(stream.offset >> 24)
        stream.offset = <uint32_t>(stream.offset << 8)
    stream.position += 1


cdef inline bint code_bit(Stream* stream, bint bit, int64_t probability) noexcept nogil:
    """Write `bit`, or read one. The probability of a 1 lies strictly between 0 and CERTAIN."""
    cdef uint32_t ones = <uint64_t>stream.width * probability >> 16
    if stream.source != NULL:
        bit = stream.offset < ones
    if bit:
        stream.width = ones
    else:
        stream.width -= ones
        stream.offset = stream.offset + ones if stream.source == NULL else stream.offset - ones
    while stream.width < LEAST_RANGE:
        move_byte(stream)
        stream.width <<= 8
    return bit


cdef inline uint64_t code_plain(Stream* stream, uint64_t number, int bits) noexcept nogil:
    """Code a number from its highest bit on, each as likely 0 as 1."""
    cdef uint64_t result = 0
    cdef int place
    for place in range(bits - 1, -1, -1):
        result = result << 1 | code_bit(stream, number >> place & 1, CERTAIN // 2)
    return result
