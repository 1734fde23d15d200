// A contraction that runs once for each assignment.
//
// A *team* of gridDim.x·blockDim.x lanes shares out the entries of one assignment's tables. While
// they are small, a block has several teams and takes many steps, with a barrier after each. A step
// with a large table is a launch of its own, over as many blocks as it can fill.

#include "step.cuh"

// Steps between rescalings. A step cannot shrink a table by more than rounding error, 2^−53, nor
// grow it by more than 4.
constexpr u32 RESCALE_EVERY = 16;

// The steps follow, and then for each the position of the parity that negates its v.
struct alignas(16) Chain {
    // The one entry of the first table.
    Complex scale;
    i64 exponent;
    // The position of parities that must have these values, or else nothing will load the result.
    u32 guards, values;
    u32 num_guards, num_steps;
    // The entries in its largest table.
    u32 capacity, slot;
};

// What an assignment has in front of its two tables.
struct alignas(16) Scaling {
    i64 exponent;
    // The highest `magnitude` in the table that is to be rescaled.
    int largest;
};

// Runs the steps from `first` to `end` under each of `count` assignments of `stride` words. The
// last step's launch stores the result in slots[slot][assignment].
extern "C" __global__ void __launch_bounds__(BLOCK)
run_chain(const u64* piece, const Chain* chain, i64 first, i64 end, const u64* assignments,
          i64 stride, i64 count, Complex* scratch, Wide* slots) {
    const i64 own = i64(blockIdx.y) * blockDim.y + threadIdx.y, row = min(own, count - 1);
    const u32 lane = blockIdx.x * blockDim.x + threadIdx.x, lanes = gridDim.x * blockDim.x;
    const u64* assignment = assignments + row * stride;
    const Step* steps = reinterpret_cast<const Step*>(chain + 1);
    const u64* signs = reinterpret_cast<const u64*>(steps + chain->num_steps);

    // An idle team still meets the others at each barrier.
    bool is_live = own < count;
    const u64* guard = piece + chain->guards;
    for (u32 at = 0; at < chain->num_guards; at++) {
        is_live &= read_parity(guard, assignment) == (chain->values >> at & 1);
    }
    const bool leads = is_live && lane == 0;

    scratch += row * (1 + 2 * i64(chain->capacity));
    Scaling* scaling = reinterpret_cast<Scaling*>(scratch);
    const auto table = [=](i64 at) { return scratch + 1 + at % 2 * chain->capacity; };
    if (first == 0 && leads) {
        *scaling = {chain->exponent, 0};
        *table(0) = chain->scale;
    }

    for (u32 at = first; at < end; at++) {
        __syncthreads();
        if (!is_live) continue;
        const Step step = steps[at];
        const u64* sign = piece + signs[at];
        Complex u = step.u(), v = negated_if(step.v, read_parity(sign, assignment));

        // One step measures its table, the next rescales as it reads, and the third tidies up.
        const u32 turn = at % RESCALE_EVERY;
        if (turn == 0 && scaling->largest > 0) {
            const int shift = scaling->largest - 1023;
            u = u * power_of_two(-shift);
            v = v * power_of_two(-shift);
            if (leads) scaling->exponent += shift;
        }
        if (turn == 1 && leads) scaling->largest = 0;

        const Complex* old = table(at);
        Complex* next = table(at + 1);
        const u32 half = step.sources();
        int largest = 0;
        for (u32 index = lane; index < half; index += lanes) {
            const u32 from = step.source(index);
            const Complex a = u * old[from], b = old[from ^ step.shift];
            for (u32 to = index; to < 1u << step.rank; to += half) {
                next[to] = add_product(a, v, negated_if(b, __popc(to & step.sign)));
                largest = max(largest, magnitude(next[to]));
            }
        }
        if (turn == RESCALE_EVERY - 1 && largest > 0) atomicMax(&scaling->largest, largest);
    }

    // The last table has one entry, which the leader itself has written.
    if (end == chain->num_steps && own < count && lane == 0) {
        slots[chain->slot * count + row] =
            is_live ? wide(*table(end), scaling->exponent) : Wide{0, 0, ZERO_EXPONENT};
    }
}
