//! What a scalar asks of whatever evaluates it, found in one walk over its tree.

use super::Estimate;
use super::prices::{self, ENTRY, ENTRY_BYTES, FAR_LOOKUP, LOOKUP};
use crate::bits::Bits;
use crate::context::Device;
use crate::contract::{Step, max_rank, work};
use crate::evaluate::CHUNK;
use crate::scalar::{Body, Node, ParametricScalar, TreeLeaf};

/// What each thread holds for a parameter: a bit plane for each of a few blocks.
const PARAM_BYTES: f64 = 256.0;

/// Totals and maxima over a tree.
#[derive(Clone, Copy, Debug, Default)]
pub struct TreeStatistics {
    /// The longest path, where a list of n nodes counts as 1 + ⌈log₂ n⌉, since it is combined by
    /// halves.
    pub depth: usize,
    /// A bound on the power of √2 that the factors below the root give any term.
    pub spread: u64,
    /// About the bytes that it takes when it is saved.
    pub bytes: f64,
    terms: f64,
    params: f64,
    /// The entries that are computed once for each chunk of a batch.
    entries_per_chunk: f64,
    nanos_per_row: f64,
    /// In exact arithmetic: one run of every contraction, and of just the chains.
    exact_nanos: f64,
    exact_nanos_per_row: f64,
    /// The entries of those same runs, and the most that one of them holds.
    operations: f64,
    operations_per_row: f64,
    most_entries: f64,
    /// The tables of the chains, in floating point.
    scratch: Scratch,
    /// Those of every contraction, in exact arithmetic.
    exact_scratch: Scratch,
}

/// Memory that leaves need while they run.
#[derive(Clone, Copy, Debug, Default)]
struct Scratch {
    total: f64,
    largest: f64,
    /// The most for a tree. Those run one at a time.
    alone: f64,
}

impl Scratch {
    /// Two tables of the highest rank among `steps`.
    fn add(&mut self, steps: &[Step], entry_bytes: f64) {
        let bytes = 2.0 * entry_bytes * f64::from(max_rank(steps)).exp2();
        (self.total, self.largest) = (self.total + bytes, self.largest.max(bytes));
    }

    /// Each thread runs a leaf, and may start another while it waits for help with that.
    fn peak(self) -> f64 {
        self.alone + self.total.min(2.0 * rayon::current_num_threads() as f64 * self.largest)
    }
}

impl ParametricScalar {
    /// What the scalar asks of an evaluator.
    pub(crate) fn statistics(&self) -> TreeStatistics {
        let (terms, params) = (self.num_terms() as f64, self.num_params as f64);
        let mut statistics = TreeStatistics { terms, params, ..TreeStatistics::default() };
        statistics.spread = statistics.visit(&self.root, 0);
        statistics
    }
}

impl TreeStatistics {
    /// About what it takes to evaluate this many rows.
    pub fn nanos(&self, rows: usize) -> f64 {
        let chunks = rows.div_ceil(CHUNK) as f64;
        ENTRY * self.entries_per_chunk * chunks + self.nanos_per_row * rows as f64
    }

    /// The memory that evaluation takes whatever the batch, and the time for one row.
    pub fn of_evaluating(&self) -> Estimate {
        let threads = self.terms.min(rayon::current_num_threads() as f64);
        let bytes = self.scratch.peak() + threads * PARAM_BYTES * self.params;
        Estimate { terms: self.terms, seconds: self.nanos(1) / 1e9, bytes }
    }

    /// The same for the exact values of this many rows, which makes even kept tables again.
    pub fn of_evaluating_exactly(&self, rows: usize) -> Estimate {
        let values = rows as f64 * exact_bytes(self.spread as f64);
        let seconds = (self.exact_nanos + self.exact_nanos_per_row * rows as f64) / 1e9;
        Estimate { terms: self.terms, seconds, bytes: self.exact_scratch.peak() + values }
    }

    /// The same in floating point of so many bits, which goes the way that exact arithmetic does. A
    /// product takes a microsecond, and the square of its words.
    pub fn of_evaluating_widely(&self, rows: usize, bits: u64) -> Estimate {
        let (words, entries) =
            (bits as f64 / 64.0, self.operations + self.operations_per_row * rows as f64);
        let bytes = (self.most_entries + 64.0 * rows as f64) * (130.0 + 16.0 * words);
        Estimate {
            terms: self.terms,
            seconds: entries * (1000.0 + 10.0 * words * words) / 1e9,
            bytes,
        }
    }

    /// Counts a node in, and gives the spread of its body.
    fn visit<B: Bits>(&mut self, node: &Node<B>, depth: usize) -> u64 {
        self.depth = self.depth.max(depth);
        self.bytes += (6 + 8 * node.factor().subterms.len()) as f64;
        match node.body() {
            Body::Sum(terms) => self.visit_all(terms, depth, u64::max),
            Body::Product(parts) => self.visit_all(parts, depth, u64::saturating_add),
            Body::Substitute(_, inner) => {
                self.visit_all(std::slice::from_ref(&**inner), depth, u64::max)
            }
            Body::Table(table) => {
                self.leaf(&table.steps, LOOKUP);
                self.entries_per_chunk += work(&table.steps);
                0
            }
            Body::Lookup(lookup) => {
                self.leaf(&lookup.table.steps, FAR_LOOKUP);
                self.bytes += size_of_val(&lookup.kept.entries[..]) as f64;
                0
            }
            Body::Chain(chain) => {
                self.leaf(&chain.steps, prices::steps(&chain.steps));
                self.exact_nanos_per_row += exact_nanos(&chain.steps);
                self.operations_per_row += work(&chain.steps);
                self.scratch.add(&chain.steps, ENTRY_BYTES);
                0
            }
            Body::Tree(tree) => {
                self.tree(tree);
                0
            }
        }
    }

    fn visit_all<B: Bits>(
        &mut self,
        nodes: &[Node<B>],
        depth: usize,
        combine: fn(u64, u64) -> u64,
    ) -> u64 {
        let depth = depth + 1 + nodes.len().next_power_of_two().ilog2() as usize;
        let spread = |node: &Node<B>| {
            self.visit(node, depth).saturating_add(node.factor().sqrt2.unsigned_abs())
        };
        nodes.iter().map(spread).fold(0, combine)
    }

    fn tree<B>(&mut self, TreeLeaf { contraction, kept, .. }: &TreeLeaf<B>) {
        let (legs, nanos) =
            (contraction.network.len() as f64, prices::tree(contraction, 1.0, Device::default()));
        let entries = contraction.peak_entries(CHUNK as f64);
        self.bytes += legs * (16.0 + legs / 14.0);
        // An exact product takes about ten nanoseconds for each byte of a factor.
        self.exact_nanos += 10.0 * exact_bytes(legs) * nanos;
        self.exact_scratch.alone = self.exact_scratch.alone.max(exact_bytes(legs) * entries);
        (self.operations, self.most_entries) =
            (self.operations + nanos, self.most_entries.max(entries));
        if let Some(kept) = kept {
            self.bytes += size_of_val(&kept.entries[..]) as f64;
            self.nanos_per_row += FAR_LOOKUP;
        } else {
            self.nanos_per_row += nanos;
            self.operations_per_row += nanos;
            self.exact_nanos_per_row += 10.0 * exact_bytes(legs) * nanos;
            self.scratch.alone = self.scratch.alone.max(ENTRY_BYTES * entries);
        }
    }

    /// Counts in a contraction that takes so long for each row.
    fn leaf(&mut self, steps: &[Step], nanos: f64) {
        self.bytes += 10.0 * steps.len() as f64;
        self.nanos_per_row += nanos;
        self.exact_nanos += exact_nanos(steps);
        self.operations += work(steps);
        self.operations_per_row += 2.0;
        self.most_entries = self.most_entries.max(2.0 * f64::from(max_rank(steps)).exp2());
        self.exact_scratch.add(steps, exact_bytes(steps.len() as f64));
    }
}

/// An exact entry takes about a nanosecond for each of its bytes.
fn exact_nanos(steps: &[Step]) -> f64 {
    exact_bytes(steps.len() as f64) * work(steps)
}

/// The size of four integers of this many bits.
fn exact_bytes(bits: f64) -> f64 {
    128.0 + bits / 2.0
}
