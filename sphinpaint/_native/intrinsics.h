/* The x86 intrinsics, in as few headers as will do: all of immintrin.h is slow to compile. */

#ifndef __AVX2__
#include <emmintrin.h>
#elif !defined(__clang__) && __GNUC__ >= 9 && __GNUC__ <= 15 && !defined(_IMMINTRIN_H_INCLUDED)
/* In these versions of GCC, the parts ask for nothing but this guard. */
#define _IMMINTRIN_H_INCLUDED
#include <smmintrin.h>
#include <avxintrin.h>
#include <avx2intrin.h>
#ifdef __AVX512F__
#include <avx512fintrin.h>
#endif
#undef _IMMINTRIN_H_INCLUDED
#else
#include <immintrin.h>
#endif
