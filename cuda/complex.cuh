// Complex floating point: plain, and with a power of two of its own.
#pragma once

#include "types.cuh"

struct alignas(16) Complex {
    double re, im;
};

__device__ inline Complex operator+(Complex x, Complex y) { return {x.re + y.re, x.im + y.im}; }

// sum + x·y, in four operations.
__device__ inline Complex add_product(Complex sum, Complex x, Complex y) {
    return {fma(x.re, y.re, fma(-x.im, y.im, sum.re)), fma(x.re, y.im, fma(x.im, y.re, sum.im))};
}

__device__ inline Complex operator*(Complex x, Complex y) {
    return {fma(x.re, y.re, -x.im * y.im), fma(x.re, y.im, x.im * y.re)};
}

__device__ inline Complex operator*(Complex x, double y) { return {x.re * y, x.im * y}; }

// −x if `count` is odd. Flipping the bits leaves the scarce FP64 units alone.
__device__ inline Complex negated_if(Complex x, u32 count) {
    const auto flip = [=](double part) {
        return __hiloint2double(__double2hiint(part) ^ count << 31, __double2loint(part));
    };
    return {flip(x.re), flip(x.im)};
}

// The biased exponent of the larger part. It is 0 for zero, and for what is too small to be normal.
__device__ inline int magnitude(Complex x) {
    return max(__double2hiint(x.re) >> 20 & 0x7ff, __double2hiint(x.im) >> 20 & 0x7ff);
}

// 2^exponent, flushed to zero below the normal range. The exponent must be below 1024.
__device__ inline double power_of_two(i64 exponent) {
    return __hiloint2double(int(max(exponent, -1023LL) + 1023) << 20, 0);
}

// (re + i·im)·2^exponent: the core's `Wide`, which cannot overflow or underflow.
struct Wide {
    double re, im;
    i64 exponent;

    __device__ Complex mantissa() const { return {re, im}; }
};

// The exponent of zero, so low that it never wins an alignment.
constexpr i64 ZERO_EXPONENT = -(1LL << 61);

// x·2^exponent, rescaled so that the larger part is in [1, 2).
__device__ inline Wide wide(Complex x, i64 exponent) {
    const int shift = magnitude(x) - 1023;
    const Complex scaled = x * power_of_two(-shift);
    return {scaled.re, scaled.im, shift == -1023 ? ZERO_EXPONENT : exponent + shift};
}

__device__ inline Wide operator+(Wide x, Wide y) {
    const i64 exponent = max(x.exponent, y.exponent);
    const double p = power_of_two(x.exponent - exponent), q = power_of_two(y.exponent - exponent);
    return wide({fma(x.re, p, y.re * q), fma(x.im, p, y.im * q)}, exponent);
}

__device__ inline Wide operator*(Wide x, Wide y) {
    return wide(x.mantissa() * y.mantissa(), x.exponent + y.exponent);
}
