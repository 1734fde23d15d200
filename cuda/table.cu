// Exact evaluation of a table of subterms, after Sutcliffe and Kissinger, "Fast Classical
// Simulation of Quantum Circuits via Parametric Rewriting in the ZX-Calculus".
//
// A row is a phase pair 1 + e^(iΨ) + e^(iΦ) − e^(i(Ψ+Φ)), where Ψ = α + π·(a parity of the
// parameters) and Φ = β + π·(another). A term is a constant times the product of its rows, and the
// scalar is the sum of the terms.

#include "exact.cuh"
#include "reduce.cuh"

// The integers of 2·ω^k, for ω = e^(iπ/4).
__device__ const signed char DOUBLED_ROOTS[8][4] = {
    {2, 0, 0, 0},  {0, 1, 0, 1},   {0, 0, 2, 0},  {0, -1, 0, 1},
    {-2, 0, 0, 0}, {0, -1, 0, -1}, {0, 0, -2, 0}, {0, 1, 0, -1},
};

// 1 + ω^psi + ω^phi − ω^(psi + phi).
__device__ inline Exact phase_pair(u32 psi, u32 phi) {
    const auto part = [=](int j) -> i64 {
        return DOUBLED_ROOTS[0][j] + DOUBLED_ROOTS[psi % 8][j] + DOUBLED_ROOTS[phi % 8][j] -
               DOUBLED_ROOTS[(psi + phi) % 8][j];
    };
    return normalised({part(0), part(1), part(2), part(3), -1});
}

// ω^phase·√2^power.
__device__ inline Exact term_constant(u32 phase, i64 power) {
    const signed char* root = DOUBLED_ROOTS[phase % 8];
    const i64 odd = power & 1;
    return Exact{root[0], root[1], root[2], root[3], -1} * Exact{1 - odd, odd, 0, 0, power >> 1};
}

// Writes each term's value under each assignment to values[assignment][term].
//
// A team takes a term and its lanes take the rows; blockIdx.y is the assignment. The rows are
// column-major, so that neighbouring lanes read neighbouring addresses. `constants` has the columns
// flag, 4α/π and 4β/π. `masks` has `stride` columns for Ψ's parameters, 64 to a word, then as many
// for Φ's. An assignment is `stride` words.
extern "C" __global__ void __launch_bounds__(BLOCK)
multiply_subterms(const u8* constants, const u64* masks, const u8* phases, const i64* sqrt2_powers,
                  i64 num_terms, i64 width, const u64* assignments, i64 stride, Exact* values) {
    const i64 term = i64(blockIdx.x) * blockDim.y + threadIdx.y;
    const i64 num_rows = num_terms * width;
    const u64* assignment = assignments + blockIdx.y * stride;
    const Exact one = {1, 0, 0, 0, 0};

    const auto subterm = [=](i64 at) {
        const i64 row = term * width + at;
        const bool is_dummy = constants[row] == 0;
        if (is_dummy) return one;
        u64 psi = 0, phi = 0;
        for (i64 word = 0; word < stride; word++) {
            psi ^= masks[word * num_rows + row] & assignment[word];
            phi ^= masks[(stride + word) * num_rows + row] & assignment[word];
        }
        return phase_pair(constants[num_rows + row] + 4 * __popcll(psi),
                          constants[2 * num_rows + row] + 4 * __popcll(phi));
    };

    const bool exists = term < num_terms;
    const Exact product =
        reduce(exists ? width : 0, one, subterm, [](Exact x, Exact y) { return x * y; });
    if (exists && threadIdx.x == 0) {
        values[blockIdx.y * num_terms + term] =
            product * term_constant(phases[term], sqrt2_powers[term]);
    }
}

// Adds the sum of values[assignment][·] to totals[assignment]. A team takes an assignment.
extern "C" __global__ void __launch_bounds__(BLOCK)
add_terms(const Exact* values, i64 num_terms, i64 num_assignments, Exact* totals) {
    const i64 assignment = i64(blockIdx.x) * blockDim.y + threadIdx.y;
    const auto term = [=](i64 at) { return values[assignment * num_terms + at]; };

    const bool exists = assignment < num_assignments;
    const Exact sum =
        reduce(exists ? num_terms : 0, Exact{}, term, [](Exact x, Exact y) { return x + y; });
    if (exists && threadIdx.x == 0) totals[assignment] = totals[assignment] + sum;
}
