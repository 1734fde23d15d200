//! The cost model: what each kind of work takes, in nanoseconds on one core.
//!
//! The figures are rough. They rank alternatives and tell minutes from days, and
//! `bench/estimates.py` compares them with runs. They are constants, so that no result depends on a
//! clock. A GPU is charged the same, since the host still reduces and makes every table for it.

use crate::contract::{Step, max_rank, work};
use crate::synthesis::Op;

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
/// One term of ⟨ψ|P|ψ⟩ over a list of amplitudes.
pub const PAULI_TERM: f64 = 3.0;
/// Drawing one choice for one shot from weights that are known.
pub const DRAW: f64 = 25.0;
/// Giving one shot an error, a byte of coins, or a word of its row.
pub const FLIP: f64 = 10.0;
/// Keeping one weight for later shots.
pub const REMEMBER: f64 = 300.0;
/// Writing, sending and reading one byte of a scalar.
pub const SEND: f64 = 10.0;

/// The bytes of a node with its subterms, apart from its steps.
pub const NODE_BYTES: f64 = 350.0;
/// The bytes of a table's entry.
pub const ENTRY_BYTES: f64 = 16.0;

/// Drawing and simplifying these gates.
pub fn drawing(ops: &[Op]) -> f64 {
    2e4 + 500.0 * ops.len() as f64
}

/// Drawing and simplifying a sum over the paths of so many Pauli operators.
pub fn path_sum(operators: usize) -> f64 {
    let size = operators as f64;
    1e5 + 20.0 * size * size + 0.02 * size * size * size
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
