// The parallel sum and product.
#pragma once

#include "types.cuh"

// Combines element(0), …, element(length − 1) and returns the result to lane 0.
//
// A block is blockDim.y teams of blockDim.x lanes, and each team has a sequence of its own, so
// short sequences fill a block as well as long ones do. A team may have any number of lanes. Every
// thread of the block must make the call, with a length of 0 if its team has no work.
template <class T, class Element, class Combine>
__device__ T reduce(i64 length, T identity, Element element, Combine combine) {
    __shared__ T partials[BLOCK];
    const int lane = threadIdx.x;
    const int self = threadIdx.y * blockDim.x + lane;

    T partial = identity;
    for (i64 at = lane; at < length; at += blockDim.x) partial = combine(partial, element(at));
    partials[self] = partial;

    // Each round folds the upper half onto the lower. An odd element out waits in the middle.
    for (int live = blockDim.x; live > 1;) {
        const int half = (live + 1) / 2;
        __syncthreads();
        if (lane + half < live) partials[self] = combine(partials[self], partials[self + half]);
        live = half;
    }
    return partials[self];
}
