// Evaluation of a `ParametricScalar`, whose tree the core has cut into fragments of stack code.
// `gpu/code.rs` defines the instructions.
//
// A block takes one fragment and each threadIdx.x one assignment, so a warp reads the same
// instruction at once and parts only at a guard. A contraction of high rank is too much for one
// thread: its block has one assignment and blockDim.y lanes, which all run the code, therefore take
// the same branches, and share out the entries.

#include "wide.cuh"

enum Op : u8 { RETURN, STORE, LOAD, SCOPE, GUARD, CONSTANT, FACTOR, ADD, MULTIPLY, LOOKUP, CHAIN };

constexpr int STACK_DEPTH = 16;

// A fragment's code, read under one assignment.
struct Reader {
    const u64* at;
    const u64* assignment;
    // The values of the parameters that the last SCOPE defined, if it defined any.
    bool in_scope;
    u64 scope;

    __device__ u64 word() { return *at++; }

    __device__ double real() { return __longlong_as_double(word()); }

    __device__ Wide number() {
        const double re = real(), im = real();
        return {re, im, i64(word())};
    }

    __device__ u32 parity() {
        if (in_scope) return __popcll(word() & scope) & 1;
        u64 selected = 0;
        for (u64 left = word(); left > 0; left--) {
            const u64 position = word();
            selected ^= word() & assignment[position];
        }
        return __popcll(selected) & 1;
    }

    // The number whose bits, lowest first, are the next `count` parities.
    __device__ u64 parities(u64 count) {
        u64 bits = 0;
        for (u64 bit = 0; bit < count; bit++) bits |= u64(parity()) << bit;
        return bits;
    }
};

// One assignment's table in a contraction.
struct Entries {
    Wide* first;
    i64 spacing;

    __device__ Wide& operator[](u32 index) const { return first[index * spacing]; }
};

// The core's `Step`, which says what the fields mean.
struct Step {
    double cos, sin;
    u32 shift, sign, dropped;
    u8 rank, grows, is_gadget;

    // The old index that entry `index` reads.
    __device__ u32 source(u32 index) const {
        const u32 kept = index & ~(u32(grows) << rank >> 1);
        return kept + (kept & -dropped);
    }

    __device__ Wide entry(Entries table, u32 index, u32 negated) const {
        const u32 from = source(index);
        const Wide a = table[from], other = table[from ^ shift];
        const Wide b = (__popc(index & sign) ^ negated) & 1 ? -other : other;
        const Wide turn = {cos, sin, 0};
        return is_gadget ? a + b + turn * (a + -b) : a + turn * b;
    }
};

__device__ inline Step read_step(Reader& code) {
    const double cos = code.real(), sin = code.real();
    const u64 masks = code.word(), rest = code.word();
    return {cos,       sin,            u32(masks),     u32(masks >> 32),
            u32(rest), u8(rest >> 32), u8(rest >> 40), u8(rest >> 48)};
}

// Lone threads may have parted at a guard, so they must not meet at a barrier.
__device__ inline void wait_for_lanes() {
    if (blockDim.y > 1) __syncthreads();
}

__device__ inline Wide contract(Reader& code, u64 num_steps, Entries table, Entries next) {
    if (threadIdx.y == 0) table[0] = {1, 0, 0};
    wait_for_lanes();
    for (; num_steps > 0; num_steps--) {
        const Step step = read_step(code);
        const u32 negated = code.parity();
        for (u32 index = threadIdx.y; index < 1u << step.rank; index += blockDim.y) {
            next[index] = step.entry(table, index, negated);
        }
        wait_for_lanes();
        const Entries spent = table;
        table = next;
        next = spent;
    }
    // Lane 0 alone delivers the value, and it may already be starting the next contraction.
    return threadIdx.y == 0 ? table[0] : Wide{};
}

// Runs the fragment at code[starts[blockIdx.x]] under each of `count` assignments.
//
// An assignment is `stride` words. Fragments pass values to later launches in
// slots[slot][assignment]. `scratch` has two tables of `capacity` entries for each fragment and
// assignment.
extern "C" __global__ void __launch_bounds__(BLOCK)
run_fragments(const u64* program, const u64* starts, const u64* assignments, i64 stride, i64 count,
              Wide* slots, Wide* scratch, i64 capacity, Wide* results) {
    const i64 assignment = i64(blockIdx.y) * blockDim.x + threadIdx.x;
    if (assignment >= count) return;

    Reader code = {program + starts[blockIdx.x], assignments + assignment * stride, false, 0};
    // The top of the stack stays in registers, and a leaf's factor never touches the rest.
    Wide top = {}, below[STACK_DEPTH];
    int depth = 0;
    const auto push = [&](Wide value) {
        below[depth++] = top;
        top = value;
    };

    while (true) {
        const u64 instruction = code.word();
        const u64 operand = instruction >> 8;
        switch (Op(instruction & 0xff)) {
            case RETURN:
                if (threadIdx.y == 0) results[assignment] = top;
                return;
            case STORE:
                if (threadIdx.y == 0) slots[operand * count + assignment] = top;
                return;
            case LOAD:
                push(slots[operand * count + assignment]);
                break;
            case SCOPE:
                code.in_scope = false;
                code.scope = code.parities(operand);
                code.in_scope = operand > 0;
                break;
            case GUARD:
                if (code.parity() != (operand & 1)) {
                    push({0, 0, ZERO_EXPONENT});
                    code.at += operand >> 1;
                }
                break;
            case CONSTANT:
                push(code.number());
                break;
            case FACTOR: {
                u32 eighths = 0;
                for (u64 left = operand; left > 0; left--) {
                    const u32 k = code.word();
                    const u32 a = code.parity();
                    eighths += k != 0 ? k * a : 4 * (a & code.parity());
                }
                top = rotated(top, eighths) * code.number();
                break;
            }
            case ADD:
                top = below[--depth] + top;
                break;
            case MULTIPLY:
                top = below[--depth] * top;
                break;
            case LOOKUP: {
                const u64* table = program + code.word();
                const u64* entry = table + 1 + 2 * code.parities(operand);
                push(wide(__longlong_as_double(entry[0]), __longlong_as_double(entry[1]), *table));
                break;
            }
            case CHAIN: {
                // Neighbouring threads get neighbouring entries, be they lanes or assignments.
                const bool has_lanes = blockDim.y > 1;
                const i64 spacing = has_lanes ? 1 : count;
                Wide* first = scratch + 2 * capacity * count * blockIdx.x +
                              (has_lanes ? 2 * capacity : 1) * assignment;
                Wide* second = first + capacity * spacing;
                push(contract(code, operand, {first, spacing}, {second, spacing}));
                break;
            }
        }
    }
}
