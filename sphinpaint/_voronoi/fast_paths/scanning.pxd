"""A short cut for shallow gaps in an image on a square grid: each pixel scans the rows of bits
round it for its nearest known one. The known pixels cost nothing.
"""

from libc.stdint cimport uint64_t, uint8_t

from ..._native.bitmap cimport Bitmap, bits_from, word_index
from ..._native.memory cimport Buffer, DONE, Status, idx
from ..._native.platform cimport lowest_one, shared_add, zeros_above


cdef enum:
    DEEPEST_SCAN = 15
    SCAN_ROWS_PER_TASK = 16
    # A key sorts by the squared distance, then in raster order: it holds both offsets in 6 bits.
    KEY_BITS = 6
    MIDDLE = 32

cdef struct Scan:
    Bitmap known
    Bitmap pixels
    int limit2
    int* labels
    int* areas
    bint is_shared
    bint too_deep
    const int* touching  # the least key for each of the 512 patterns of 3 × 3 pixels, or -1
    const uint8_t* stamps  # for `stamping`


cdef inline int scan_key(int dy, int dx) noexcept nogil:
    return ((dy * dy + dx * dx << KEY_BITS) + dy + MIDDLE << KEY_BITS) + dx + MIDDLE


cdef inline void tabulate_touching(int* touching) noexcept nogil:
    cdef int pattern, bit
    touching[0] = -1
    for pattern in range(1, 512):
        bit = lowest_one(pattern)
        touching[pattern] = min(<unsigned>scan_key(bit // 3 - 1, bit % 3 - 1),
                                <unsigned>touching[pattern & (pattern - 1)])


cdef inline int row_key(uint64_t line, int dy) noexcept nogil:
    """Return the key of the nearest sample in a row of bits that is centred on the pixel."""
    cdef int left = zeros_above(line << (63 - MIDDLE) | <uint64_t>1 << 32)
    cdef int right = lowest_one(line >> MIDDLE | <uint64_t>1 << 31)
    return scan_key(dy, -left if left <= right else right)


cdef inline int scan_rows(const Bitmap* known, idx y, idx x) noexcept nogil:
    cdef int step, best = row_key(bits_from(known, 0, y, x - MIDDLE), 0)
    for step in range(1, DEEPEST_SCAN + 1):
        if step * step > best >> 2 * KEY_BITS:
            break
        best = min(best, row_key(bits_from(known, 0, y - step, x - MIDDLE), -step),
                   row_key(bits_from(known, 0, y + step, x - MIDDLE), step))
    return best


cdef inline void count_area(const Scan* job, idx label, int pixels) noexcept nogil:
    if job.is_shared:
        shared_add(job.areas + label, pixels)
    else:
        job.areas[label] += pixels


cdef inline bint assign_pixel(const Scan* job, idx y, idx x, int key) noexcept nogil:
    """Assign a pixel to its nearest known one, and tell whether that was near enough."""
    if key >> 2 * KEY_BITS > job.limit2:
        return False
    cdef idx width = job.known.shape[2]
    cdef idx label = (y + (key >> KEY_BITS & 63) - MIDDLE) * width + x + (key & 63) - MIDDLE
    if job.labels != NULL:
        job.labels[y * width + x] = label
    if job.areas != NULL:
        count_area(job, label, 1)
    return True


cdef inline bint scan_half_word(const Scan* job, idx y, idx start, uint64_t pixels) noexcept nogil:
    cdef uint64_t lines[3]
    cdef int x, key
    for x in range(3):
        lines[x] = bits_from(&job.known, 0, y - 1 + x, start - 1)
    while pixels:
        x, pixels = lowest_one(pixels), pixels & (pixels - 1)
        key = job.touching[lines[0] >> x & 7 | (lines[1] >> x & 7) << 3 | (lines[2] >> x & 7) << 6]
        if key < 0:
            key = scan_rows(&job.known, y, start + x)
        if not assign_pixel(job, y, start + x, key):
            return False
    return True


cdef inline Status scan_task(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef Scan* job = <Scan*>data
    cdef idx y, half, first = task * SCAN_ROWS_PER_TASK
    cdef uint64_t pixels
    for y in range(first, min(first + SCAN_ROWS_PER_TASK, job.known.shape[1])):
        for half in range(0 if job.too_deep else 2 * job.pixels.row_words):
            pixels = job.pixels.words[word_index(&job.pixels, 0, y, 32 * half)]
            pixels = pixels >> 32 * (half % 2) & 0xffffffffULL
            if pixels and not scan_half_word(job, y, 32 * half, pixels):
                job.too_deep = True
                break
    return DONE
