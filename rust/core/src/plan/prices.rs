//! The cost model: what each kind of work takes, in nanoseconds on one core.
//!
//! The figures are rough. They rank alternatives and tell minutes from days, and
//! `bench/estimates.py` compares them with runs. They are constants, so that no result depends on a
//! clock. With a GPU the host's work costs the same, and the device's has the prices in [`gpu`].

use crate::context::Device;
use crate::contract::{JoinSize, MAX_BATCHED_RANK, Step, TreeContraction, max_rank, work};
use crate::lower::{Block, Program, ProgramSize};
use crate::number::power_of_two;

/// Making, simplifying and storing one term, beside what grows with the square of its size.
pub const TERM: f64 = 3000.0;
/// Computing one entry of a table that fits in the cache.
pub const ENTRY: f64 = 0.6;
/// Reading a small table for one assignment.
pub const LOOKUP: f64 = 1.5;
/// Reading a large one.
pub const FAR_LOOKUP: f64 = 40.0;
/// Making a row, and putting its value to use.
pub const ROW: f64 = 30.0;
/// From this time per row, it pays to look for equal rows, and for parities that never change.
pub const DEAR_ROW: f64 = 500.0;
/// One term of ⟨ψ|P|ψ⟩ over a list of amplitudes.
pub const PAULI_TERM: f64 = 3.0;
/// Finding one rotation's angle from the values of symbols, and its sine and cosine.
pub const ANGLE: f64 = 60.0;
/// Drawing one choice for one shot from weights that are known.
pub const DRAW: f64 = 25.0;
/// Giving one shot an error, a byte of coins, or a word of its row.
pub const FLIP: f64 = 10.0;
/// Drawing one shot's outcome from a probability that is known, or handling a word of its row.
pub const SPLIT: f64 = 3.0;
/// Finding the task of some shots that are alike, and starting and ending one such task.
pub const GROUP: f64 = 25.0;
pub const TASK: f64 = 80.0;
/// Copying one Pauli, or multiplying two.
pub const PAULI_PRODUCT: f64 = 20.0;
/// Setting up one join of a tree, and the least that one shot takes for each of its wires.
pub const FORK: f64 = 1000.0;
pub const LEAF: f64 = 300.0;
/// One complex multiplication and addition in a plain loop, and in a matrix product.
pub const COMPLEX_TERM: f64 = 1.5;
pub const PRODUCT_TERM: f64 = 0.3;
/// Handing over one byte of the shots.
pub const RESULT_BYTE: f64 = 0.5;
/// Keeping one weight for later shots.
pub const REMEMBER: f64 = 300.0;
/// Writing, sending and reading one byte of a scalar.
pub const SEND: f64 = 10.0;
/// How many times as long an evaluation takes if its numbers carry their errors.
pub const TRACKING: f64 = 40.0;
/// A byte of a large table that the system must first map and clear.
pub const FRESH_BYTE: f64 = 1.0;
/// One join of a tree, beside its entries.
pub const JOIN: f64 = 300.0;
/// The linear algebra of one join, which is done once for any batch.
pub const COMPILE: f64 = 12_000.0;

/// Taking a cache line of a state vector from memory to a tile, and back.
pub const SWEEP: f64 = 6.5;
/// Multiplying one in a tile by entries of a table.
pub const DIAGONAL: f64 = 0.9;
/// Clearing a byte of a state vector.
pub const STATE_BYTE: f64 = 0.3;
/// Reading one of its amplitudes in turn, and drawing a shot from it.
pub const READ: f64 = 0.6;
pub const STATE_DRAW: f64 = 150.0;

/// A pilot run that is long enough to meet a circuit's rarer errors.
pub const PILOT_WITH_ERRORS: f64 = 1e7;
/// Compiling a sampler for each number of faults, and taking their pilot shots.
pub const STRATA: f64 = 1e8;

/// What a GTX 1650 would take, going by its 128 GB/s and its 46·10⁹ FP64 operations a second. Nothing
/// has been timed on it. A better card is quicker, but a plan must not depend on the card.
pub mod gpu {
    /// An entry of a small table, which is written once and read half as often.
    pub const ENTRY: f64 = 0.2;
    /// Reading one, which fetches 32 bytes.
    pub const LOOKUP: f64 = 0.25;
    /// An entry of a step along a line.
    pub const STEP_ENTRY: f64 = 0.35;
    /// A complex multiplication.
    pub const MULTIPLICATION: f64 = 0.09;
    /// One stage of a pass, for an entry: ten butterflies.
    pub const STAGE: f64 = 0.45;
    /// The host's part in a launch.
    pub const LAUNCH: f64 = 15_000.0;
}

/// The prices of making an entry of a small table, and of reading one.
pub fn small_table(device: Device) -> (f64, f64) {
    if device.has_gpu_prices { (gpu::ENTRY, gpu::LOOKUP) } else { (ENTRY, LOOKUP) }
}

/// The bytes of a node with its subterms, apart from its steps.
pub const NODE_BYTES: f64 = 350.0;
/// About the bytes that the allocator has at hand, with no need of fresh pages.
pub const REUSED_BYTES: f64 = 6e7;
/// The bytes of a table's entry.
pub const ENTRY_BYTES: f64 = 16.0;

/// Drawing and simplifying a program's gates.
pub fn drawing(program: &Program) -> f64 {
    drawing_of(program.operations.len())
}

/// The same for so many.
pub fn drawing_of(ops: usize) -> f64 {
    2e4 + 500.0 * ops as f64
}

/// Planning a job again, for another lowering with so many gates. Only a hard job comes to that,
/// and its planning takes far longer than drawing it. With rotations in place of `blocks`, the
/// diagram is far larger still.
pub fn replanning(gates: usize, blocks: bool) -> f64 {
    (if blocks { 2e9 } else { 1e8 }) + 30.0 * drawing_of(gates)
}

/// Estimating a decomposition that is too large to follow to its leaves.
pub const LARGE_ESTIMATE: f64 = 2.5e8;

/// Drawing and simplifying a sum over the paths of so many Pauli operators.
pub fn path_sum(operators: usize) -> f64 {
    let size = operators as f64;
    2e4 + 20.0 * size * size + 0.02 * size * size * size
}

/// Cutting the diagram of so many rotations from that of one more.
pub fn pruning(rotations: usize) -> f64 {
    2e4 + 4.0 * (rotations as f64).powi(2)
}

/// Simplifying what is left of a diagram of so many rotations, and finding its price.
pub fn pricing(rotations: usize) -> f64 {
    4.0 * search(rotations)
}

/// Splitting a program into components, beside what is linear in its length.
pub fn splitting(size: &ProgramSize) -> f64 {
    size.rotations as f64 * (2 * size.rotations + size.errors) as f64
}

/// Following the stabilisers through a program in the order of its gates.
pub fn tracing(size: &ProgramSize) -> f64 {
    100.0 * (size.gates + size.errors) as f64 + 20.0 * size.wires as f64 * size.live_wires as f64
}

/// Finding a tree over a program's wires.
pub fn wire_tree(size: &ProgramSize) -> f64 {
    3000.0 * (size.gates + size.errors) as f64
}

/// Searching for an order of measurements, with so many orders under way.
pub fn ordering(measurements: usize, rotations: usize, beam: usize) -> f64 {
    let each = beam as f64 * (1500.0 + 8.0 * measurements as f64);
    measurements as f64 * each + 500.0 * rotations as f64
}

/// Finding coordinates for the strings of so many bits that an amplitude allows.
pub fn support(bits: usize) -> f64 {
    5.0 * bits as f64 * bits as f64
}

/// One rotation of a dense state of so many qubits.
pub fn rotation(width: usize) -> f64 {
    8.0 + 0.3 * power_of_two(width.min(900) as i64)
}

/// The same for one of many shots that are batched in the lanes of a vector.
pub fn batched_rotation(width: usize) -> f64 {
    1.0 + 0.2 * power_of_two(width.min(900) as i64)
}

/// Fusing a program's gates, and scheduling the blocks.
pub fn fusing(program: &Program) -> f64 {
    5e4 + 400.0 * program.operations.len() as f64
}

/// Applying a matrix on so many qubits to a cache line of a tile.
pub fn matrix(targets: usize, is_real: bool) -> f64 {
    match targets {
        ..=2 => (0.3 + 0.16 * power_of_two(targets as i64 + i64::from(!is_real))).max(DIAGONAL),
        _ => 1.0 + 0.5 * power_of_two(targets as i64),
    }
}

/// The same for a block. Each control that is not on the lanes spares half of the lines.
pub fn block(block: &Block) -> f64 {
    let whole =
        if block.is_diagonal() { DIAGONAL } else { matrix(block.targets().len(), block.is_real()) };
    whole / power_of_two(block.num_controls.saturating_sub(3) as i64)
}

/// Readying a pass whose block has so many entries.
pub fn kernel(entries: usize) -> f64 {
    1500.0 + 20.0 * entries as f64
}

/// Searching once for an order of contraction, or following one path of a decomposition.
pub fn search(vertices: usize) -> f64 {
    100.0 * vertices as f64 * vertices.min(200) as f64
}

/// One run of a contraction. Past rank 15 its tables have left the cache.
pub fn steps(steps: &[Step]) -> f64 {
    let entry = if max_rank(steps) <= 15 { ENTRY } else { 2.0 };
    entry * work(steps) + 12.0 * steps.len() as f64
}

/// So many runs of a contraction, which a GPU takes side by side.
pub fn runs(all: &[Step], runs: f64, device: Device) -> f64 {
    if !device.has_gpu_prices {
        return runs * steps(all);
    }
    let launches = 1 + all.iter().filter(|step| step.rank > 12).count();
    (gpu::STEP_ENTRY * work(all) * runs + gpu::LAUNCH * launches as f64).min(runs * steps(all))
}

/// The first round of a search for a tree with so many leaves.
pub fn first_search(leaves: usize) -> f64 {
    3e4 * leaves as f64
}

/// One join: reading the operands, the product, and the pass over the result.
#[inline(always)]
fn sized_join(JoinSize { operands, result, multiplications }: JoinSize) -> f64 {
    let count = |rank: usize| power_of_two(rank as i64);
    let pass = 4.0 + 1.2 * result.saturating_sub(17).min(7) as f64;
    JOIN + 0.5 * (count(operands[0]) + count(operands[1]))
        + 0.3 * count(multiplications)
        + pass * count(result)
}

/// So many steps of a tape at one node: summed as written, and as products between three passes.
#[inline(always)]
fn tape_joins([u, v]: [usize; 2], result: usize, steps: usize) -> [f64; 2] {
    let count = |rank: usize| power_of_two(rank as i64);
    let term = 1.5 + 0.3 * result.saturating_sub(15).min(7) as f64;
    let alone = 20.0 + 4.0 * count(u.min(v)) + term * count(u + v) + 0.3 * count(result);
    let batched = 1.5 * alone + 3.0 * (count(u) + count(v) + count(result));
    let written = match steps > 1 && u.max(v).max(result) <= MAX_BATCHED_RANK {
        true => batched * steps.div_ceil(4) as f64,
        false => alone * steps as f64,
    };
    [written, (8.0 * (JOIN + count(u) + count(v)) + join([u, v], result)) * steps as f64]
}

/// The cheaper of those.
#[inline(always)]
pub fn tape_join(operands: [usize; 2], result: usize, steps: usize) -> f64 {
    let [written, product] = tape_joins(operands, result, steps);
    written.min(product)
}

pub fn is_summed_as_written(operands: [usize; 2], result: usize, steps: usize) -> bool {
    let [written, product] = tape_joins(operands, result, steps);
    written <= product
}

/// Applying a Pauli or its rotation to a state vector of so many qubits.
pub fn pauli_pass(width: usize) -> f64 {
    20.0 + 0.5 * (width.min(900) as f64).exp2()
}

/// So many runs of a join. A GPU takes them together, and leaves them to the host if they are small.
fn joins(size: JoinSize, runs: f64, device: Device) -> f64 {
    if !device.has_gpu_prices {
        return runs * sized_join(size);
    }
    let (count, stages) = (|rank| power_of_two(rank as i64), size.result.div_ceil(10) as f64);
    let each = gpu::LOOKUP / 2.0 * (count(size.operands[0]) + count(size.operands[1]))
        + gpu::MULTIPLICATION * count(size.multiplications)
        + gpu::STAGE * stages * count(size.result);
    (gpu::LAUNCH * (1.0 + stages) + runs * each).min(runs * sized_join(size))
}

/// A join of which only the ranks are known, so that it is priced with no batch index.
#[inline(always)]
pub fn join(operands: [usize; 2], result: usize) -> f64 {
    let multiplications = (operands[0] + operands[1] + result) / 2;
    sized_join(JoinSize { operands, result, multiplications })
}

/// One run of a tree for so many rows.
pub fn tree(tree: &TreeContraction, rows: f64, device: Device) -> f64 {
    let tensor =
        |(entries, passes, tables): (f64, f64, f64)| entries * (3.0 + passes + 2.0 * tables);
    let leaves =
        JOIN * tree.network.len() as f64 + tree.tensor_sizes(rows).map(tensor).sum::<f64>();
    let lookups = if tree.tabulates { 0.0 } else { 10.0 * rows * tree.network.len() as f64 };
    leaves + lookups + tree.joins(rows).map(|(size, runs)| joins(size, runs, device)).sum::<f64>()
}
