// CUDA C++ on the host: what the kernels need of the language, and a way to run a block.
#pragma once

#include <cuda.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <functional>

#define __global__
#define __device__
#define __launch_bounds__(threads)
// One block runs at a time.
#define __shared__ static

struct Dim {
    unsigned x, y;
};

inline Dim threadIdx, blockIdx, blockDim;

using std::max;
using std::min;

inline int __popc(unsigned x) { return __builtin_popcount(x); }
inline int __popcll(unsigned long long x) { return __builtin_popcountll(x); }
inline int __clz(int x) { return x == 0 ? 32 : __builtin_clz(x); }
inline int __clzll(long long x) { return x == 0 ? 64 : __builtin_clzll(x); }
inline int __ffsll(long long x) { return __builtin_ffsll(x); }
inline double __longlong_as_double(long long x) { return __builtin_bit_cast(double, x); }
inline long long __double_as_longlong(double x) { return __builtin_bit_cast(long long, x); }

void __syncthreads(int line = __builtin_LINE());

constexpr unsigned MAX_THREADS = 1024;

// Runs `thread` once for each thread of the grid, and reports a bad address or a divergent barrier.
CUresult run_grid(Dim grid, Dim block, const std::function<void()>& thread);
