// Complex floating point that cannot overflow or underflow: the core's `Wide`, on the device.
#pragma once

#include "types.cuh"

// (re + i·im)·2^exponent.
struct Wide {
    double re, im;
    i64 exponent;
};

// The exponent of zero, so low that it never wins an alignment.
constexpr i64 ZERO_EXPONENT = -(1LL << 61);

// 2^exponent, flushed to zero below the normal range and infinite above it.
__device__ inline double power_of_two(i64 exponent) {
    return __longlong_as_double((min(max(exponent, -1023LL), 1024LL) + 1023) << 52);
}

// (re + i·im)·2^exponent, rescaled so that the larger part is in [1, 2).
__device__ inline Wide wide(double re, double im, i64 exponent) {
    const i64 unsigned_bits = ~0ULL >> 1;
    const i64 magnitude =
        max(__double_as_longlong(re) & unsigned_bits, __double_as_longlong(im) & unsigned_bits);
    const i64 shift = (magnitude >> 52) - 1023;
    const double scale = power_of_two(-shift);
    return {re * scale, im * scale, magnitude == 0 ? ZERO_EXPONENT : exponent + shift};
}

__device__ inline Wide operator-(Wide x) { return {-x.re, -x.im, x.exponent}; }

__device__ inline Wide operator+(Wide x, Wide y) {
    const i64 exponent = max(x.exponent, y.exponent);
    const double p = power_of_two(x.exponent - exponent), q = power_of_two(y.exponent - exponent);
    return wide(x.re * p + y.re * q, x.im * p + y.im * q, exponent);
}

__device__ inline Wide operator*(Wide x, Wide y) {
    return wide(x.re * y.re - x.im * y.im, x.re * y.im + x.im * y.re, x.exponent + y.exponent);
}

// x·ω^eighths, for ω = e^(iπ/4). Only an odd power costs any arithmetic.
__device__ inline Wide rotated(Wide x, u32 eighths) {
    constexpr double SQRT_HALF = 0.70710678118654752440;
    if (eighths & 1) x = {(x.re - x.im) * SQRT_HALF, (x.re + x.im) * SQRT_HALF, x.exponent};
    if (eighths & 2) x = {-x.im, x.re, x.exponent};
    return eighths & 4 ? -x : x;
}
