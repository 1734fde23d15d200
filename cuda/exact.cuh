// The ring that holds every Clifford+T amplitude, in 64-bit integers that never wrap.
#pragma once

#include "types.cuh"

// (a + b√2 + i(c + d√2))·2^exponent. The integers are not all even, unless every field is zero.
struct Exact {
    i64 a, b, c, d, exponent;
};

// The exponent of a number whose integers did not fit. It spreads as a NaN does, except that zero
// times it is zero, since it stands for something finite.
constexpr i64 OVERFLOWED = 1LL << 62;

__device__ inline Exact overflowed() { return {1, 0, 0, 0, OVERFLOWED}; }

__device__ inline bool is_zero(Exact x) { return (x.a | x.b | x.c | x.d) == 0; }

// The least n such that every integer is below 2^n in magnitude.
__device__ inline int bit_length(Exact x) {
    return 64 - __clzll(llabs(x.a) | llabs(x.b) | llabs(x.c) | llabs(x.d));
}

// Moves the integers' common power of two into the exponent.
__device__ inline Exact normalised(Exact x) {
    if (is_zero(x)) return {};
    const int twos = __ffsll(x.a | x.b | x.c | x.d) - 1;
    return {x.a >> twos, x.b >> twos, x.c >> twos, x.d >> twos, x.exponent + twos};
}

__device__ inline Exact operator+(Exact x, Exact y) {
    if (is_zero(x)) return y;
    if (is_zero(y)) return x;
    if (x.exponent == OVERFLOWED || y.exponent == OVERFLOWED) return overflowed();
    const Exact high = x.exponent > y.exponent ? x : y;
    const Exact low = x.exponent > y.exponent ? y : x;
    const i64 gap = high.exponent - low.exponent;
    if (bit_length(high) + gap > 62 || bit_length(low) > 62) return overflowed();
    const i64 scale = 1LL << gap;
    return normalised({high.a * scale + low.a, high.b * scale + low.b, high.c * scale + low.c,
                       high.d * scale + low.d, low.exponent});
}

__device__ inline Exact operator*(Exact x, Exact y) {
    if (is_zero(x) || is_zero(y)) return {};
    if (x.exponent == OVERFLOWED || y.exponent == OVERFLOWED) return overflowed();
    // Each integer below is at most six products, which takes three more bits.
    if (bit_length(x) + bit_length(y) > 60) return overflowed();
    return normalised({x.a * y.a - x.c * y.c + 2 * (x.b * y.b - x.d * y.d),
                       x.a * y.b + x.b * y.a - x.c * y.d - x.d * y.c,
                       x.a * y.c + x.c * y.a + 2 * (x.b * y.d + x.d * y.b),
                       x.a * y.d + x.d * y.a + x.b * y.c + x.c * y.b,
                       x.exponent + y.exponent});
}
