// Contraction along a tree: each join is a batched matrix product, and then a Clifford operator on
// its table. `gpu/joins.rs` says what to launch.
//
// A node has several *variants* of its table, one after the other, since its leaves' signs differ
// from one assignment to another. A launch makes all of them.

#include "complex.cuh"
#include "reduce.cuh"

// A table's power of two, and the highest `magnitude` among its entries.
struct alignas(16) Gauge {
    i64 exponent;
    int largest;

    // The power of two that brings its entries back to about 1.
    __device__ int excess() const { return largest > 0 ? largest - 1023 : 0; }
};

// Products.

// Takes the lowest `count` bits off `number`.
__device__ inline u32 take_bits(u64& number, int count) {
    const u32 bits = number & ((1ULL << count) - 1);
    number >>= count;
    return bits;
}

// A thread reads an entry of U once for this many columns, as a power of two.
constexpr int COLUMN_BITS = 2;

// W[batch][column][row] = Σ U[batch][inner][row] · V[batch][column][inner], where the bytes of
// `shape` are log₂ of those four dimensions and of `parts`. Variant j of W is made from the variants
// u_which[j] and v_which[j], or from variant j where there is no such list.
//
// With few results and long sums, each sum is split into that many parts, which come last in W's
// index. A thread adds the terms from `first` to `end` of its part to what earlier launches have
// left. The threads are numbered from `skipped`, and there are `count` variants.
extern "C" __global__ void __launch_bounds__(BLOCK)
multiply_tables(const Complex* u_tables, const Gauge* u_gauges, const u32* u_which,
                const Complex* v_tables, const Gauge* v_gauges, const u32* v_which, u64 shape,
                u64 count, u64 skipped, u64 first, u64 end, Complex* w, Gauge* gauges) {
    const int batches = take_bits(shape, 8), rows = take_bits(shape, 8);
    const int columns = take_bits(shape, 8), inners = take_bits(shape, 8), parts = shape;

    // A warp reads neighbouring rows, and the warps of a block share them.
    const int own = min(columns, COLUMN_BITS), low_rows = min(rows, 5);
    const int low_parts = min(parts, 5 - low_rows), low_columns = min(columns - own, 2);
    u64 thread = skipped + u64(blockIdx.x) * BLOCK + threadIdx.x;
    u32 row = take_bits(thread, low_rows), part = take_bits(thread, low_parts);
    u32 column = take_bits(thread, low_columns) << own;
    row |= take_bits(thread, rows - low_rows) << low_rows;
    column |= take_bits(thread, columns - own - low_columns) << (own + low_columns);
    part |= take_bits(thread, parts - low_parts) << low_parts;
    const u64 batch = take_bits(thread, batches), variant = thread;
    if (variant >= count) return;

    const u64 from_u = u_which ? u_which[variant] : variant;
    const u64 from_v = v_which ? v_which[variant] : variant;
    const Complex* u = u_tables + ((from_u << batches | batch) << (inners + rows)) + row;
    const Complex* v = v_tables + (((from_v << batches | batch) << columns | column) << inners);

    Complex sums[1 << COLUMN_BITS] = {};
    for (u32 term = first; term < end; term++) {
        const u32 inner = term << parts | part;
        const Complex entry = u[inner << rows];
#pragma unroll
        for (u32 at = 0; at < 1 << COLUMN_BITS; at++) {
            if (at < 1u << own) sums[at] = add_product(sums[at], entry, v[at << inners | inner]);
        }
    }

    const Gauge a = u_gauges[from_u], b = v_gauges[from_v];
    const int excess = min(max(a.excess() + b.excess(), -1000), 1000);
    w += (((variant << batches | batch) << columns | column) << rows | row) << parts | part;
#pragma unroll
    for (u32 at = 0; at < 1 << COLUMN_BITS; at++) {
        if (at >= 1u << own) break;
        Complex& result = w[u64(at) << (rows + parts)];
        const Complex scaled = sums[at] * power_of_two(-excess);
        result = first == 0 ? scaled : result + scaled;
    }
    if ((batch | row | column | part) == 0) gauges[variant] = {a.exponent + b.exponent + excess, 0};
}

// Sums each of `count` runs of `length` parts. A team takes a run.
extern "C" __global__ void __launch_bounds__(BLOCK)
add_parts(const Complex* parts, i64 length, i64 count, Complex* sums) {
    const i64 run = i64(blockIdx.x) * blockDim.y + threadIdx.y;
    const auto part = [=](i64 at) { return parts[run * length + at]; };
    const Complex sum =
        reduce(run < count ? length : 0, Complex{}, part, [](Complex x, Complex y) { return x + y; });
    if (run < count && threadIdx.x == 0) sums[run] = sum;
}

// Clifford operators.
//
// Any is a permutation with phases, a Walsh–Hadamard transform on some bits, and another such
// permutation. A block does the three on a tile in shared memory. If more bits are transformed than
// a tile has, there are several stages.

constexpr int TILE_BITS = 10, BLOCK_BITS = 7;
static_assert(BLOCK == 1 << BLOCK_BITS);

// The core's `Point`: an address, its slot, and a quadratic form of the slot, modulo 4.
struct alignas(16) Point {
    u32 address, slot, partners, quarters;

    __device__ Point operator+(Point other) const {
        return {address ^ other.address, slot ^ other.slot, partners ^ other.partners,
                quarters + other.quarters + 2 * __popc(partners & other.slot)};
    }
};

// x·i^quarters.
__device__ inline Complex turned(Complex x, u32 quarters) {
    const Complex swapped = {negated_if(x, 1).im, x.re};
    return negated_if(quarters & 1 ? swapped : x, quarters >> 1);
}

// Gives `visit` this thread's share of a tile: each entry's address, its slot and its phase.
//
// `points` has an origin and then `rank` directions, of which the first span a tile. The bits of the
// tile's number that are left over choose the variant.
template <class Visit>
__device__ inline void traverse(const Point* points, int rank, Visit visit) {
    u64 tile = blockIdx.x;
    Point first = *points++;
    u32 chosen = take_bits(tile, rank - TILE_BITS) << TILE_BITS | threadIdx.x;
    for (; chosen != 0; chosen &= chosen - 1) first = first + points[__ffs(chosen) - 1];
#pragma unroll
    for (int step = 1; step <= 1 << (TILE_BITS - BLOCK_BITS); step++) {
        visit(tile << rank | first.address, first.slot % (1 << TILE_BITS), first.quarters);
        if (step < 1 << (TILE_BITS - BLOCK_BITS)) first = first + points[BLOCK_BITS + __ffs(step) - 1];
    }
}

// One stage, on `count` tables of this rank. It transforms the slots' bits from `low` up to `high`.
// If the rank is below a tile's, the directions go on into the variants. The last stage is given
// the gauges to fill.
extern "C" __global__ void __launch_bounds__(BLOCK)
transform_tables(const Complex* from, const Point* reads, const Point* writes, i64 rank, i64 low,
                 i64 high, u64 count, Complex* to, Gauge* gauges) {
    __shared__ Complex tile[1 << TILE_BITS];
    const int directions = max(int(rank), TILE_BITS);
    const u64 size = count << rank;
    traverse(reads, directions, [&](u64 address, u32 slot, u32 quarters) {
        tile[slot] = address < size ? turned(from[address], quarters) : Complex{};
    });
    for (u32 bit = 1 << low; bit < 1u << high; bit *= 2) {
        __syncthreads();
        for (u32 pair = threadIdx.x; pair < 1 << (TILE_BITS - 1); pair += BLOCK) {
            const u32 slot = pair + (pair & -bit);
            const Complex a = tile[slot], b = tile[slot | bit];
            tile[slot] = a + b;
            tile[slot | bit] = a + negated_if(b, 1);
        }
    }
    __syncthreads();
    traverse(writes, directions, [&](u64 address, u32 slot, u32 quarters) {
        if (address >= size) return;
        to[address] = turned(tile[slot], quarters);
        if (!gauges) return;
        // Looking first spares nearly all the atomic operations.
        int* largest = &gauges[address >> rank].largest;
        const int own = magnitude(tile[slot]);
        if (own > *static_cast<volatile int*>(largest)) atomicMax(largest, own);
    });
}
