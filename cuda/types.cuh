// NVRTC has no <stdint.h>.
#pragma once

using u8 = unsigned char;
using u32 = unsigned int;
using i64 = long long;
using u64 = unsigned long long;

// The most threads in a block. The host's `BLOCK` must match.
constexpr int BLOCK = 128;
constexpr int WARP = 32;

// Marks a place whose visits `bench/gpu_count.py` counts. Every loop of `tree.cu` must have one.
#ifndef TALLY
#define TALLY(place)
#endif
