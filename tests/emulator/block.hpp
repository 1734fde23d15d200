// CUDA C++ on the host: what the kernels need of the language, and a way to run a block.
#pragma once

#include <cuda.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <functional>

#define __global__
#define __device__
#define __launch_bounds__(threads)
// One block runs at a time.
#define __shared__ static
#define TALLY(place) tally(place)

struct Dim {
    unsigned x, y;
};

inline Dim threadIdx, blockIdx, blockDim, gridDim;

using std::max;
using std::min;

inline int __popc(unsigned x) { return __builtin_popcount(x); }
inline int __popcll(unsigned long long x) { return __builtin_popcountll(x); }
inline int __clz(int x) { return x == 0 ? 32 : __builtin_clz(x); }
inline int __clzll(long long x) { return x == 0 ? 64 : __builtin_clzll(x); }
inline int __ffs(int x) { return __builtin_ffs(x); }
inline int __ffsll(long long x) { return __builtin_ffsll(x); }
inline int __double2hiint(double x) { return __builtin_bit_cast(long long, x) >> 32; }
inline int __double2loint(double x) { return __builtin_bit_cast(long long, x); }
inline double __hiloint2double(unsigned high, unsigned low) {
    return __builtin_bit_cast(double, (unsigned long long)high << 32 | low);
}
inline void atomicMax(int* address, int value) { *address = max(*address, value); }

void __syncthreads(int line = __builtin_LINE());
// These two take a whole warp.
bool __all_sync(unsigned lanes, bool predicate, int line = __builtin_LINE());
inline void __syncwarp(int line = __builtin_LINE()) { __all_sync(~0u, true, line); }

// Counting: how often a warp goes from one `TALLY` to the next, which is as often as its busiest
// lane does. Place 0 is the start of a kernel and its end.
constexpr int PLACES = 16;
using Passages = unsigned long long[PLACES][PLACES];
extern "C" Passages passages;
extern "C" bool is_counting;
void tally(int place);

constexpr unsigned MAX_THREADS = 1024;

// Runs `thread` once for each thread of the grid, and reports a bad address or a divergent barrier.
CUresult run_grid(Dim grid, Dim block, const std::function<void()>& thread);
