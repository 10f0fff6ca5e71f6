/* `vbytes`: sixteen small whole numbers. */
#ifndef SPHINPAINT_BYTES_H
#define SPHINPAINT_BYTES_H

#include <stdint.h>
#include <string.h>

typedef uint8_t vbytes __attribute__((vector_size(16), aligned(1)));

static inline vbytes load_bytes(const uint8_t *first)
{
    vbytes x;
    memcpy(&x, first, sizeof x);
    return x;
}

static inline void store_bytes(uint8_t *first, vbytes x) { memcpy(first, &x, sizeof x); }
static inline vbytes splat_bytes(uint8_t x) { return x - (vbytes){0}; }
static inline vbytes add_bytes(vbytes a, vbytes b) { return a + b; }

/* Adds 1 where a and b are equal. */
static inline vbytes tally_equal(vbytes tally, vbytes a, vbytes b)
{
    return tally - (vbytes)(a == b);
}

/* Byte i is x where bit i is set, and 0 elsewhere. */
static inline vbytes keep_bytes(unsigned bits, vbytes x)
{
    typedef uint64_t halves __attribute__((vector_size(16)));
    const uint64_t spread = 0x0101010101010101;
    const vbytes bit = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    vbytes all = (vbytes)(halves){(bits & 255) * spread, (bits >> 8 & 255) * spread};
    return x & (vbytes)((all & bit) == bit);
}

#if defined(__SSE2__)
#include <emmintrin.h>
static inline vbytes min_bytes(vbytes a, vbytes b)
{
    return (vbytes)_mm_min_epu8((__m128i)a, (__m128i)b);
}

static inline vbytes max_bytes(vbytes a, vbytes b)
{
    return (vbytes)_mm_max_epu8((__m128i)a, (__m128i)b);
}

static inline int largest_byte(vbytes x)
{
    x = max_bytes(x, (vbytes)_mm_srli_si128((__m128i)x, 8));
    x = max_bytes(x, (vbytes)_mm_srli_si128((__m128i)x, 4));
    x = max_bytes(x, (vbytes)_mm_srli_si128((__m128i)x, 2));
    return max_bytes(x, (vbytes)_mm_srli_si128((__m128i)x, 1))[0];
}

static inline int sum_bytes(vbytes x)
{
    __m128i halves = _mm_sad_epu8((__m128i)x, _mm_setzero_si128());
    return _mm_cvtsi128_si32(halves) + _mm_extract_epi16(halves, 4);
}

/* For bytes below 128. */
static inline int any_less(vbytes a, vbytes b)
{
    return _mm_movemask_epi8(_mm_cmpgt_epi8((__m128i)b, (__m128i)a)) != 0;
}
#elif defined(__aarch64__)
#include <arm_neon.h>
#define min_bytes vminq_u8
#define max_bytes vmaxq_u8
#define largest_byte vmaxvq_u8
#define sum_bytes vaddlvq_u8
#define any_less(a, b) (vmaxvq_u8(vcltq_u8(a, b)) != 0)
#else
#define BYTEWISE(value) \
    { vbytes result; for (int i = 0; i < 16; i++) result[i] = (value); return result; }
static inline vbytes min_bytes(vbytes a, vbytes b) BYTEWISE(a[i] < b[i] ? a[i] : b[i])
static inline vbytes max_bytes(vbytes a, vbytes b) BYTEWISE(a[i] > b[i] ? a[i] : b[i])

static inline int largest_byte(vbytes x)
{
    int largest = 0;
    for (int i = 0; i < 16; i++) largest = largest > x[i] ? largest : x[i];
    return largest;
}

static inline int sum_bytes(vbytes x)
{
    int sum = 0;
    for (int i = 0; i < 16; i++) sum += x[i];
    return sum;
}

static inline int any_less(vbytes a, vbytes b) { return largest_byte((vbytes)(a < b)) != 0; }
#endif

#endif
