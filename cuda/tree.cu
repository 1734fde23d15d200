// Evaluation of a `ParametricScalar`, whose tree the core has cut into fragments of code.
// `gpu/assemble.rs` defines the instructions.
//
// Two kernels make a piece's tables, and the third runs its fragments. There a thread takes one
// assignment, and a warp never parts: a guard turns the terms below it into zeros, and they are
// skipped only if it rules out all 32.

#include "step.cuh"

// Parities.
//
// An instruction needs up to 32 parities of the parameters in scope. That is a linear map, so it is
// the XOR of one entry for each five-bit digit of the scope: the method of the Four Russians. A
// digit's entries are one cache line, which a warp reads at once.

constexpr int DIGIT_BITS = 5, MAX_DIGITS = 13;

// Four neighbouring entries of a digit.
struct alignas(16) Quad {
    u32 entries[4];
};

// `columns` has the parities that each parameter enters, five parameters for each of `count` digits.
extern "C" __global__ void __launch_bounds__(BLOCK)
make_digits(const u32* columns, i64 count, Quad* digits) {
    TALLY(2);
    const u32 quad = blockIdx.x * BLOCK + threadIdx.x, digit = quad >> (DIGIT_BITS - 2);
    if (digit >= count) return;
    columns += DIGIT_BITS * digit;
    u32 first = 0;
    for (int bit = 2; bit < DIGIT_BITS; bit++) first ^= quad >> (bit - 2) & 1 ? columns[bit] : 0;
    const u32 low = columns[0], high = columns[1];
    digits[quad] = {first, first ^ low, first ^ high, first ^ low ^ high};
}

struct Scope {
    u32 entries[MAX_DIGITS];

    __device__ void set(u64 parameters) {
#pragma unroll
        for (int digit = 0; digit < MAX_DIGITS; digit++) {
            entries[digit] = parameters >> DIGIT_BITS * digit & (WARP - 1);
        }
    }

    // There are 4, 8 or 13 digits.
    __device__ u32 parities(const u32* digits, u32 count) const {
        const auto some = [&](int first, int end) {
            u32 sum = 0;
#pragma unroll
            for (int digit = first; digit < end; digit++) {
                sum ^= (digits + WARP * digit)[entries[digit]];
            }
            return sum;
        };
        u32 sum = some(0, 4);
        if (count > 4) sum ^= some(4, 8);
        if (count > 8) {
            TALLY(3);
            sum ^= some(8, MAX_DIGITS);
        }
        return sum;
    }
};

// The leaves' tables.

struct alignas(16) Recipe {
    // The one entry of the first table.
    Complex scale;
    // The position of its steps, in words, and their number.
    u32 steps, num_steps;
    // Where the first table goes, and where the second. They take turns from there.
    u32 even, odd;
};

// Fills `next` from `table`. Where the step grows, each pair of loads gives two entries.
template <bool is_gadget>
__device__ inline void absorb(const Step& step, const Complex* table, Complex* next) {
    const u32 half = step.sources();
    const Complex u = step.u(), v = step.v, upper_v = negated_if(v, __popc(step.sign & half));
#pragma unroll 1
    for (u32 index = threadIdx.x; index < half; index += WARP) {
        TALLY(4 + is_gadget);
        const u32 from = step.source(index);
        const Complex a = is_gadget ? u * table[from] : table[from];
        const Complex b = negated_if(table[from ^ step.shift], __popc(index & step.sign));
        next[index] = add_product(a, v, b);
        if (step.grows) next[index + half] = add_product(a, upper_v, b);
    }
}

// Follows `count` recipes, each with the warp of one threadIdx.y.
extern "C" __global__ void __launch_bounds__(BLOCK)
make_tables(const u64* piece, const Recipe* recipes, i64 count, Complex* tables) {
    TALLY(6);
    const u32 own = blockIdx.x * blockDim.y + threadIdx.y;
    if (own >= count) return;
    const Recipe recipe = recipes[own];
    const Step* steps = reinterpret_cast<const Step*>(piece + recipe.steps);
    Complex *table = tables + recipe.even, *next = tables + recipe.odd;
    if (threadIdx.x == 0) *table = recipe.scale;
#pragma unroll 1
    for (u32 at = 0; at < recipe.num_steps; at++) {
        TALLY(7);
        const Step step = steps[at];
        __syncwarp();
        step.is_gadget ? absorb<true>(step, table, next) : absorb<false>(step, table, next);
        Complex* spent = table;
        table = next;
        next = spent;
    }
}

// Fragments.

enum Op : u8 { TERM, KEPT_TERM, FACTOR, SCOPE, EXPONENT, LOAD, PUSH, ADD, MULTIPLY, STORE, RETURN };

constexpr int STACK_DEPTH = 16, COUNTERS = 18;
// A counter is a power of ω, or has this bit if a guard has made it zero.
constexpr u32 DEAD = 1u << 31;

struct alignas(16) Instruction {
    Op op;
    u8 from, to, rank;
    u32 operand;
    // Sets of its parities.
    u32 ones, twos, fours, signs, guards, values;

    // `counter` times its subterms.
    __device__ u32 count(u32 counter, u32 parities) const {
        counter += __popc(parities & ones) + 2 * __popc(parities & twos) +
                   4 * __popc(parities & (fours ^ (parities >> 1 & signs)));
        return (parities ^ values) & guards ? DEAD : counter;
    }
};

constexpr double ROOT_HALF = 0.70710678118654752440;

// ω^k for ω = e^(iπ/4), and then zero.
__device__ const Complex ROTORS[9] = {
    {1, 0},  {ROOT_HALF, ROOT_HALF},   {0, 1},  {-ROOT_HALF, ROOT_HALF},
    {-1, 0}, {-ROOT_HALF, -ROOT_HALF}, {0, -1}, {ROOT_HALF, -ROOT_HALF},
};

__device__ inline Complex rotor(u32 counter) { return ROTORS[min(counter & (DEAD | 7), 8u)]; }

// Runs the fragment at code[starts[blockIdx.y]] under the assignments from `first` to `end`, of
// `count` in all. An assignment is `stride` words. Fragments pass values to later launches in
// slots[slot][assignment].
extern "C" __global__ void __launch_bounds__(BLOCK)
run_fragments(const u64* piece, const Instruction* code, const u64* starts, const u32* digits,
              i64 num_digits, const Complex* tables, const u64* assignments, i64 stride, i64 first,
              i64 end, i64 count, Wide* slots, Wide* results) {
    TALLY(8);
    const i64 own = first + blockIdx.x * BLOCK + threadIdx.x;
    if (own - threadIdx.x % WARP >= end) return;
    // The spare lanes of the last warp repeat its last assignment.
    const i64 row = min(own, end - 1);
    const u64* assignment = assignments + row * stride;
    Scope scope;
    scope.set(*assignment);

    // The value so far is top + sum·2^exponent. Terms go into the plain sum.
    Wide top = {0, 0, ZERO_EXPONENT}, below[STACK_DEPTH];
    Complex sum = {0, 0};
    i64 exponent = 0;
    u32 counters[COUNTERS] = {}, depth = 0;

    const auto advance = [&](u32 instructions) {
        code += instructions;
        digits += instructions * u32(WARP * num_digits);
    };
    for (advance(starts[blockIdx.y]);; advance(1)) {
        const Instruction now = *code;
        u32 counter = counters[now.from];
        if (now.op <= FACTOR) {
            const u32 parities = scope.parities(digits, num_digits);
            counter = now.count(counter, parities);
            if (now.op != FACTOR) {
                TALLY(9);
                const Complex* area = now.op == TERM ? tables : (const Complex*)piece;
                const u32 entry = now.operand + (parities & ((1u << now.rank) - 1));
                sum = add_product(sum, area[entry], rotor(counter));
            } else {
                TALLY(10);
                counters[now.to] = counter;
                if (__all_sync(~0u, counter & DEAD)) advance(now.operand);
            }
        } else if (now.op == SCOPE) {
            const u64* parity = piece + now.operand;
            u64 parameters = 0;
#pragma unroll 1
            for (u32 bit = 0; bit < now.rank; bit++) {
                TALLY(11);
                parameters |= u64(read_parity(parity, assignment)) << bit;
            }
            TALLY(12);
            scope.set(parameters);
        } else if (now.op == LOAD) {
            TALLY(13);
            const Wide value = slots[now.operand * count + row];
            const Complex turned = value.mantissa() * rotor(counter);
            top = top + Wide{turned.re, turned.im, counter & DEAD ? ZERO_EXPONENT : value.exponent};
        } else {
            TALLY(14);
            top = top + wide(sum, exponent);
            sum = {0, 0};
            if (now.op >= STORE) {
                if (own < end) (now.op == STORE ? slots + now.operand * count : results)[own] = top;
                return;
            }
            TALLY(15);
            if (now.op == EXPONENT) {
                exponent = i64(piece[now.operand]);
            } else if (now.op == PUSH) {
                below[depth++] = top;
                top = {0, 0, ZERO_EXPONENT};
            } else {
                const Wide other = below[--depth];
                top = now.op == ADD ? other + top : other * top;
            }
        }
    }
}
