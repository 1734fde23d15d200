//! What things cost. The times are rough, in nanoseconds on one core; they only rank alternatives
//! and tell minutes from days. They are constants, so that no result depends on a clock.

use std::ops::Add;

use crate::bits::Bits;
use crate::contract::{Plan, Step};
use crate::diagram::Graph;
use crate::estimate::Estimate;
use crate::scalar::{Chain, Table};

/// How many assignments are evaluated together, and so share the making of a table.
pub const CHUNK: usize = 1 << 16;

/// Making, simplifying and storing one term, beside what grows with the square of its size.
const TERM: f64 = 3000.0;
/// Computing one entry of a table that fits in the cache.
pub(super) const ENTRY: f64 = 0.6;
/// Computing one of a table whose rank is above [`CACHED_RANK`].
const FAR_ENTRY: f64 = 2.0;
const CACHED_RANK: u8 = 15;
/// Reading a small table for one assignment.
pub(super) const LOOKUP: f64 = 1.5;
/// Reading a large one.
const FAR_LOOKUP: f64 = 40.0;
/// The bytes of a node with its subterms, apart from its steps.
const NODE_BYTES: f64 = 350.0;
/// log₂ of the terms that one more T spider typically costs.
pub(super) const ALPHA: f64 = 0.33;

/// The price of a subtree.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cost {
    /// Its terms.
    pub terms: f64,
    /// The memory to keep it.
    pub bytes: f64,
    /// The memory that it needs for a moment, kept or not.
    pub scratch: f64,
    /// The time to build all of it.
    pub reduce: f64,
    /// The time to build the parts that some assignment of the batch enters.
    pub entered: f64,
    /// The time to evaluate the batch.
    pub evaluate: f64,
}

impl Cost {
    /// The time for a batch that is known beforehand.
    pub fn nanos(&self) -> f64 {
        self.entered + self.evaluate
    }

    /// The estimate for building the whole scalar and keeping it.
    pub fn of_keeping(&self) -> Estimate {
        Estimate { terms: self.terms, seconds: self.reduce / 1e9, bytes: self.bytes + self.scratch }
    }

    /// One step of the decomposition on a graph of this size.
    pub(super) fn step(vertices: usize) -> Self {
        let nanos = TERM + (vertices * vertices) as f64;
        Self { bytes: NODE_BYTES, reduce: nanos, entered: nanos, ..Self::default() }
    }

    /// A small table that takes `work` entries to make.
    pub(super) fn table(steps: usize, work: f64, batch: f64) -> Self {
        let evaluate = ENTRY * work * (batch / CHUNK as f64).max(1.0) + LOOKUP * batch;
        let bytes = (steps * size_of::<Step>()) as f64;
        Self { terms: 1.0, bytes, evaluate, ..Self::default() }
    }

    /// A contraction that is kept as a lookup or as a chain.
    pub(super) fn contraction<B: Bits>(plan: &Plan<B>, batch: f64) -> Self {
        let (steps, largest) = (plan.steps.len() as f64, f64::from(plan.max_rank()).exp2());
        let bytes = steps * size_of::<Step>() as f64;
        let base = Self { terms: 1.0, bytes, scratch: 32.0 * largest, ..Self::default() };
        let entry = if plan.max_rank() <= CACHED_RANK { ENTRY } else { FAR_ENTRY };
        let run = entry * plan.work() + 12.0 * steps;
        if plan.signs.is_empty() {
            let bytes = bytes + 16.0 * (plan.index.len() as f64).exp2();
            return Self { bytes, reduce: run, entered: run, evaluate: FAR_LOOKUP * batch, ..base };
        }
        let side_by_side = plan.max_rank() <= Chain::<B>::MAX_VECTOR_RANK;
        Self { evaluate: run * if side_by_side { batch.max(8.0) } else { batch }, ..base }
    }

    /// A guess from the size of a graph alone, if each T spider costs 2^`alpha` terms.
    pub(super) fn guess(graph: &impl Graph, alpha: f64, batch: f64) -> Self {
        let in_table = ALPHA * table_rank(batch) as f64;
        let terms =
            (log_terms(graph, &graph.vertices(), alpha) - in_table).clamp(0.0, 1000.0).exp2();
        (Self::step(20) + Self::table(12, table_work(batch) / 2.0, batch)).times(terms, terms)
    }

    /// `all` copies of this, of which the batch enters `entered`.
    pub(super) fn times(self, all: f64, entered: f64) -> Self {
        Self {
            terms: self.terms * all,
            bytes: self.bytes * all,
            scratch: self.scratch,
            reduce: self.reduce * all,
            entered: self.entered * entered,
            evaluate: self.evaluate * entered,
        }
    }
}

impl Add for Cost {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            terms: self.terms + other.terms,
            bytes: self.bytes + other.bytes,
            scratch: self.scratch.max(other.scratch),
            reduce: self.reduce + other.reduce,
            entered: self.entered + other.entered,
            evaluate: self.evaluate + other.evaluate,
        }
    }
}

/// log₂ of the terms for these vertices, at `alpha` for a T spider and 1 for any other angle.
pub(super) fn log_terms<G: Graph>(graph: &G, vertices: &G::Bits, alpha: f64) -> f64 {
    let phases = vertices.ones().map(|v| graph.phase(v)).filter(|phase| !phase.is_clifford());
    phases.map(|phase| if phase.is_t() { alpha } else { 1.0 }).sum()
}

/// The most entries that a small table may take to make. Past about the cost of using a table, two
/// smaller ones are cheaper.
pub(super) fn table_work(batch: f64) -> f64 {
    (2.0 * TERM + LOOKUP * batch.min(CHUNK as f64)) / ENTRY
}

/// The spiders that are sure to fit in a small table.
pub(super) fn table_rank(batch: f64) -> usize {
    (table_work(batch).log2() as usize - 1).min(Table::<u64>::MAX_RANK)
}

/// log₂ of how much dearer two halves of a batch are than the whole, from 0 to 1.
pub(super) fn halving_penalty(batch: f64) -> f64 {
    let per_spider = |batch: f64| {
        let rank = (table_work(batch).log2() - 1.0).min(Table::<u64>::MAX_RANK as f64);
        (TERM + ENTRY * rank.exp2() + LOOKUP * batch).log2() - ALPHA * rank
    };
    (1.0 + per_spider(batch / 2.0) - per_spider(batch)).clamp(0.0, 1.0)
}
