// What the kernels read of a scalar, as the core's `gpu/encode.rs` writes it.
#pragma once

#include "complex.cuh"

// A step of a contraction. Entry i of the next table is u·T[source(i)] ± v·T[source(i) ^ shift],
// with the minus if `sign & i` has odd weight. For a spider u is 1, and for a gadget 2 − v.
struct alignas(16) Step {
    Complex v;
    u32 shift, sign, dropped;
    u8 rank, grows, is_gadget;

    __device__ Complex u() const { return is_gadget ? Complex{2 - v.re, -v.im} : Complex{1, 0}; }

    // The entries that read different sources. If the step grows, as many again read the same.
    __device__ u32 sources() const { return 1u << rank >> grows; }

    // The old index that entry `index` reads, if that is below `sources()`.
    __device__ u32 source(u32 index) const { return index + (index & -dropped); }
};

// Reads a parity of an assignment and moves past it. It is a count of pairs, each a position in
// the assignment and a mask over the word there.
__device__ inline u32 read_parity(const u64*& at, const u64* assignment) {
    u64 selected = 0;
#pragma unroll 1
    for (u32 left = *at++; left > 0; left--, at += 2) {
        TALLY(1);
        selected ^= assignment[at[0]] & at[1];
    }
    return __popcll(selected) & 1;
}
