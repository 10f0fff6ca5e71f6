/* One vector type, `vreal`, as wide as the compiler's target allows.
 *
 * The build sets SPH_DOUBLE (0 or 1) and SPH_NDIM (2 or 3). Arithmetic operators work
 * on `vreal` as they are; everything else that the engine needs is here.
 */
#ifndef SPHINPAINT_SIMD_H
#define SPHINPAINT_SIMD_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#if SPH_DOUBLE
typedef double real;
typedef int64_t lane_int;
#define MANTISSA_BITS 52
#define real_sqrt sqrt
#define real_pow pow
#define BY_PRECISION(name) name##d
#else
typedef float real;
typedef int32_t lane_int;
#define MANTISSA_BITS 23
#define real_sqrt sqrtf
#define real_pow powf
#define BY_PRECISION(name) name##s
#endif

/* Adding this pushes the fraction out of the mantissa. */
#define ROUNDER ((real)(3 * ((lane_int)1 << (MANTISSA_BITS - 1))))

#if defined(VECTOR_BYTES) /* Set by hand, to try a width that the processor lacks. */
#elif defined(__AVX512F__)
#define VECTOR_BYTES 64
#define X86(op) BY_PRECISION(_mm512_##op##_p)
#elif defined(__AVX2__)
#define VECTOR_BYTES 32
#define X86(op) BY_PRECISION(_mm256_##op##_p)
#elif defined(__SSE2__)
#define VECTOR_BYTES 16
#define X86(op) BY_PRECISION(_mm_##op##_p)
#else
#define VECTOR_BYTES 16
#endif

#ifdef X86
#include <immintrin.h>
#endif

#define LANES ((int)(VECTOR_BYTES / sizeof(real)))
typedef real vreal __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(real))));
typedef lane_int vint __attribute__((vector_size(VECTOR_BYTES)));

static inline vreal splat(real x) { return x - (vreal){0}; }

/* Lane by lane, a < b ? yes : no. */
static inline vreal if_less(vreal a, vreal b, vreal yes, vreal no)
{
    vint less = (vint)(a < b);
    return (vreal)(((vint)yes & less) | ((vint)no & ~less));
}

/* Bit i is set where lane i has a < b. */
static inline unsigned lanes_less(vreal a, vreal b)
{
#if defined(X86) && VECTOR_BYTES == 64
    return (SPH_DOUBLE ? _mm512_cmp_pd_mask((__m512d)a, (__m512d)b, _CMP_LT_OQ)
                       : _mm512_cmp_ps_mask((__m512)a, (__m512)b, _CMP_LT_OQ));
#elif defined(X86)
    return X86(movemask)((vreal)(a < b));
#else
    unsigned bits = 0;
    for (int i = 0; i < LANES; i++) bits |= (unsigned)(a[i] < b[i]) << i;
    return bits;
#endif
}

/* Lane i is x where bit i is set, and 0 elsewhere. */
static inline vreal keep_lanes(unsigned bits, vreal x)
{
    vint bit;
    for (int i = 0; i < LANES; i++) bit[i] = (lane_int)1 << i;
    return (vreal)((vint)x & (vint)((bit & (lane_int)bits) == bit));
}

/* A set of bits in each lane. */
static inline vint all_bits(void) { return ~(vint){0}; }

static inline vint intersect_if_less(vreal a, vreal b, vint sets, int bits)
{
    return sets & ((lane_int)bits | ~(vint)(a < b));
}

/* Bit i is set where lane i has any. */
static inline unsigned lanes_with_bits(vint sets)
{
    return lanes_less(splat(0), (vreal)((vint)(sets != 0) & (vint)splat(1)));
}

#ifdef X86
static inline vreal vmin(vreal a, vreal b) { return X86(min)(a, b); }
static inline vreal vmax(vreal a, vreal b) { return X86(max)(a, b); }
static inline vreal vsqrt(vreal x) { return X86(sqrt)(x); }
#else
static inline vreal vmin(vreal a, vreal b) { return if_less(a, b, a, b); }
static inline vreal vmax(vreal a, vreal b) { return if_less(b, a, a, b); }
static inline vreal vsqrt(vreal x)
{
    for (int i = 0; i < LANES; i++) ((real *)&x)[i] = real_sqrt(((real *)&x)[i]);
    return x;
}
#endif

/* Roots that may be off in the last bits, where exact ones take longer. */
#if defined(X86) && VECTOR_BYTES == 64 && !SPH_DOUBLE
static inline vreal inverse_root(vreal x)
{
    vreal rough = _mm512_rsqrt14_ps(x);
    return rough * (1.5f - 0.5f * x * rough * rough);
}

static inline vreal vroot(vreal x)
{
    vreal inverse = _mm512_rsqrt14_ps(x + 1e-30f), rough = x * inverse;
    return rough + (x - rough * rough) * (0.5f * inverse);
}
#elif defined(X86) && VECTOR_BYTES == 32 && !SPH_DOUBLE
static inline vreal inverse_root(vreal x)
{
    vreal rough = _mm256_rsqrt_ps(x);
    return rough + (0.5f * rough) * (1.0f - x * rough * rough);
}
#define vroot vsqrt
#else
static inline vreal inverse_root(vreal x) { return 1 / vsqrt(x); }
#define vroot vsqrt
#endif

/* Vectors that a loop works on side by side, so that one's latency hides the other's. */
#define GROUP (LANES < 16 ? 2 : 1)

/* exp(-x) for 0 <= x <= 8.04, as the eighth power of a polynomial. */
static inline vreal decay(vreal x)
{
#if SPH_DOUBLE /* Chebyshev's series about x = 4; relative error 1e-14. */
    static const real terms[] = {
        0.6065306597126332, 0.6065306597126333, 0.30326532985636495,
        0.10108844328544828, 0.02527211081915354, 0.005054422163977884,
        0.0008424037309458553, 0.00012034338881603464, 1.504264417908512e-05,
        1.6714100811725163e-06, 1.6811493588480034e-07, 1.527580076209922e-08};
    x = 0.5 - x / 8;
#else /* Interpolated at Chebyshev's nodes; relative error 2e-5. */
    static const real terms[] = {
        1.0f, -0.124995946f, 0.00780647238f, -0.000322248052f, 9.35330409e-06f, -1.55256696e-07f};
#endif
    /* Two terms at a time, since the latency of this chain bounds its callers. */
    int term = sizeof(terms) / sizeof(real) - 2;
    vreal sum = terms[term] + terms[term + 1] * x;
    while ((term -= 2) >= 0) sum = sum * (x * x) + (terms[term] + terms[term + 1] * x);
    for (int i = 0; i < 3; i++) sum *= sum;
    return sum;
}

static inline vreal vround(vreal x) { return (x + ROUNDER) - ROUNDER; }

/* x to the power of y, to a few units of the last place. Both x and the result must be normal. */
static inline vreal vpow(vreal x, vreal y)
{
    const lane_int unit = (lane_int)1 << MANTISSA_BITS; /* of the exponent */
    const real ln2 = 0.6931471805599453;
    /* x is 2 ** whole times a number near 1, whose logarithm is 2 atanh(z). */
    vint whole = ((vint)x - (vint)splat(0.7071067811865476)) >> MANTISSA_BITS;
    vreal near = (vreal)((vint)x - whole * unit), z = (near - 1) / (near + 1), sum = splat(0);
    for (int odd = SPH_DOUBLE ? 19 : 7; odd > 0; odd -= 2) sum = sum * (z * z) + 1 / (real)odd;
    vreal power = y * ((vreal)(whole + (vint)splat(ROUNDER)) - ROUNDER + z * sum * (2 / ln2));
    vreal rest = (power - vround(power)) * ln2;
    sum = splat(1);
    for (int n = SPH_DOUBLE ? 13 : 7; n > 0; n--) sum = 1 + sum * (rest * (1 / (real)n));
    return (vreal)((vint)sum + ((vint)(power + ROUNDER) - (vint)splat(ROUNDER)) * unit);
}

static inline vreal load(const real *first) { return *(const vreal *)first; }
static inline void store(real *first, vreal x) { *(vreal *)first = x; }

/* For a value that two instructions use. GCC would have each of them load it. */
static inline vreal load_once(const vreal *place)
{
    vreal x = *place;
#ifdef X86
    __asm__("" : "+v"(x));
#endif
    return x;
}

static inline real *lanes(vreal *x) { return (real *)x; }

/* Half a vector's worth, each twice. */
static inline vreal load_doubled(const real *first)
{
    vreal x;
    for (int i = 0; i < LANES; i++) x[i] = first[i / 2];
    return x;
}

/* Four columns of a table that has a row for each lane. */
static inline void load_columns(const real *first, int stride, vreal *columns)
{
#if defined(X86) && VECTOR_BYTES == 32 && !SPH_DOUBLE
    vreal rows[4];
    for (int i = 0; i < 4; i++)
        rows[i] = _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(first + i * stride)),
                                       _mm_loadu_ps(first + (i + 4) * stride), 1);
    vreal low = X86(unpacklo)(rows[0], rows[1]), next_low = X86(unpacklo)(rows[2], rows[3]);
    vreal high = X86(unpackhi)(rows[0], rows[1]), next_high = X86(unpackhi)(rows[2], rows[3]);
    columns[0] = X86(shuffle)(low, next_low, 0x44);
    columns[1] = X86(shuffle)(low, next_low, 0xee);
    columns[2] = X86(shuffle)(high, next_high, 0x44);
    columns[3] = X86(shuffle)(high, next_high, 0xee);
#else
    for (int i = 0; i < 4; i++)
        for (int lane = 0; lane < LANES; lane++) lanes(columns + i)[lane] = first[lane * stride + i];
#endif
}

typedef int vint32 __attribute__((vector_size(LANES * sizeof(int)), aligned(sizeof(int))));

static inline int *integer_lanes(vint32 *x) { return (int *)x; }
static inline vreal as_reals(vint32 x) { return __builtin_convertvector(x, vreal); }
static inline vreal load_integers(const int *first) { return as_reals(*(const vint32 *)first); }

/* Of each integer, this many bits from bit `shift` on. */
static inline vreal load_field(const int *first, int shift, int bits)
{
    return as_reals(*(const vint32 *)first >> shift & ((1 << bits) - 1));
}

/* For each byte, the numbers of the bits that are set, a byte each. */
#define PLACED(b, i) (((b) >> i & 1) * i##ULL << 8 * __builtin_popcount((b) & ((1 << i) - 1)))
#define SET_1(b) (PLACED(b, 1) | PLACED(b, 2) | PLACED(b, 3) | PLACED(b, 4) | PLACED(b, 5) \
                  | PLACED(b, 6) | PLACED(b, 7))
#define SET_4(b) SET_1(b), SET_1(b + 1), SET_1(b + 2), SET_1(b + 3)
#define SET_16(b) SET_4(b), SET_4(b + 4), SET_4(b + 8), SET_4(b + 12)
#define SET_64(b) SET_16(b), SET_16(b + 16), SET_16(b + 32), SET_16(b + 48)

/* Append first + i for each lane i among the bits, without a branch. Returns the new end.
 * Up to eight more entries are overwritten. */
static inline int *append_lanes(int *end, int first, unsigned bits)
{
#if defined(X86) && VECTOR_BYTES >= 32
    static const uint64_t set_bits[256] = {SET_64(0), SET_64(64), SET_64(128), SET_64(192)};
    for (int lane = 0; lane < LANES; lane += 8) {
        unsigned set = bits >> lane & 255;
        __m256i numbers = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(set_bits + set)));
        numbers = _mm256_add_epi32(numbers, _mm256_set1_epi32(first + lane));
        _mm256_storeu_si256((__m256i *)end, numbers);
        end += __builtin_popcount(set);
    }
#else
    for (int lane = 0; lane < LANES; lane++) {
        *end = first + lane;
        end += bits >> lane & 1;
    }
#endif
    return end;
}

static inline real largest_lane(vreal x)
{
    real *lane = lanes(&x);
    for (int half = LANES / 2; half; half /= 2)
        for (int i = 0; i < half; i++) lane[i] = lane[i] > lane[i + half] ? lane[i] : lane[i + half];
    return lane[0];
}

static inline vreal widen_bytes(const int8_t *first)
{
#if defined(X86) && VECTOR_BYTES == 32 && !SPH_DOUBLE
    return _mm256_cvtepi32_ps(_mm256_cvtepi8_epi32(_mm_loadl_epi64((const __m128i *)first)));
#elif defined(X86) && VECTOR_BYTES == 32
    int32_t four;
    memcpy(&four, first, 4);
    return _mm256_cvtepi32_pd(_mm_cvtepi8_epi32(_mm_cvtsi32_si128(four)));
#else
    vreal wide;
    for (int i = 0; i < LANES; i++) lanes(&wide)[i] = first[i];
    return wide;
#endif
}

static inline real lane_sum(vreal x)
{
    real sum = 0;
    for (int i = 0; i < LANES; i++) sum += lanes(&x)[i];
    return sum;
}

/* Bit i of 64 is set if byte bytes[i] of the word has the bit bits[i]. */
#if defined(X86) && VECTOR_BYTES >= 32
#define CAN_PICK_BITS 1
static inline uint64_t pick_bits(uint64_t word, const uint8_t *bytes, const uint8_t *bits)
{
    uint64_t picked = 0;
    for (int first = 0; first < 64; first += 32) {
        __m256i bit = _mm256_loadu_si256((const __m256i *)(bits + first));
        __m256i byte = _mm256_shuffle_epi8(
            _mm256_set1_epi64x(word), _mm256_loadu_si256((const __m256i *)(bytes + first)));
        uint32_t found = _mm256_movemask_epi8(_mm256_cmpeq_epi8(byte & bit, bit));
        picked |= (uint64_t)found << first;
    }
    return picked;
}
#else
#define CAN_PICK_BITS 0 /* A loop would gain nothing. */
#define pick_bits(word, bytes, bits) 0
#endif

#endif
