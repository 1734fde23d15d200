//! The price of a subtree of a decomposition, and the sizes of table that the prices favour.

use std::ops::Add;

use super::Cost;
use super::prices::{self, ENTRY, ENTRY_BYTES, FAR_LOOKUP, LOOKUP, NODE_BYTES, TERM};
use crate::bits::Bits;
use crate::context::{Device, memory};
use crate::contract::{Schedule, Step, TreeContraction};
use crate::diagram::Graph;
use crate::evaluate::CHUNK;
use crate::scalar::{Chain, Table};

/// log₂ of the terms that one more T spider typically costs.
pub const ALPHA: f64 = 0.33;

/// The price of a subtree, in nanoseconds and bytes, whether it is kept or made for one batch.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SubtreeCost {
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
    /// The highest rank of a large contraction in it, if it has any.
    pub rank: Option<u8>,
    /// Whether any is along a tree.
    pub has_tree: bool,
}

impl SubtreeCost {
    /// The time for a batch that is known beforehand.
    pub fn nanos(&self) -> f64 {
        self.entered + self.evaluate
    }

    /// The cost of building the whole scalar and keeping it.
    pub fn of_keeping(&self) -> Cost {
        Cost { terms: self.terms, nanos: self.reduce, kept: self.bytes, scratch: self.scratch }
    }

    /// Whether keeping and running it fit in memory, and running it in a GPU's if there is one.
    pub(super) fn fits(&self, device: Device) -> bool {
        memory::fits(self.of_keeping().bytes()) && device.holds(self.scratch)
    }

    /// One step of the decomposition on a graph of this size.
    pub(super) fn step(vertices: usize) -> Self {
        let nanos = TERM + (vertices * vertices) as f64;
        Self { bytes: NODE_BYTES, reduce: nanos, entered: nanos, ..Self::default() }
    }

    /// A small table that takes `work` entries to make.
    pub(super) fn table(steps: usize, work: f64, batch: f64, device: Device) -> Self {
        let (entry, lookup) = prices::small_table(device);
        let evaluate = entry * work * (batch / CHUNK as f64).max(1.0) + lookup * batch;
        let bytes = (steps * size_of::<Step>()) as f64;
        Self { terms: 1.0, bytes, evaluate, ..Self::default() }
    }

    /// A contraction that is kept as a lookup or as a chain.
    pub(super) fn contraction<B: Bits>(schedule: &Schedule<B>, batch: f64, device: Device) -> Self {
        let (steps, largest) = (schedule.steps.len() as f64, f64::from(schedule.max_rank()).exp2());
        let bytes = steps * size_of::<Step>() as f64;
        let (scratch, rank) = (2.0 * ENTRY_BYTES * largest, Some(schedule.max_rank()));
        let base = Self { terms: 1.0, bytes, scratch, rank, ..Self::default() };
        if schedule.signs.is_empty() {
            let run = prices::runs(&schedule.steps, 1.0, device);
            let bytes = bytes + ENTRY_BYTES * (schedule.index.len() as f64).exp2();
            return Self { bytes, reduce: run, entered: run, evaluate: FAR_LOOKUP * batch, ..base };
        }
        let side_by_side = schedule.max_rank() <= Chain::<B>::MAX_VECTOR_RANK;
        let runs = if side_by_side { batch.max(8.0) } else { batch };
        Self { evaluate: prices::runs(&schedule.steps, runs, device), ..base }
    }

    /// A contraction along a tree.
    pub fn tree(tree: &TreeContraction, batch: f64, device: Device) -> Self {
        let (legs, rows) = (tree.network.len() as f64, batch.min(CHUNK as f64));
        let largest_tensor = tree.tensor_sizes(rows).map(|size| size.0).fold(0.0, f64::max);
        let scratch = ENTRY_BYTES * (tree.peak_entries(rows) + 2.0 * largest_tensor);
        let run = prices::tree(tree, rows, device)
            + prices::FRESH_BYTE * (scratch - prices::REUSED_BYTES).max(0.0);
        let setup = prices::COMPILE * legs;
        let base = Self {
            terms: 1.0,
            bytes: legs * (1000.0 + legs / 8.0),
            scratch,
            rank: Some(tree.max_rank() as u8),
            has_tree: true,
            ..Self::default()
        };
        if tree.tabulates {
            let bytes = base.bytes + ENTRY_BYTES * (tree.index().len() as f64).exp2();
            let (reduce, evaluate) = (setup + run, FAR_LOOKUP * batch);
            return Self { bytes, reduce, entered: reduce, evaluate, ..base };
        }
        Self { reduce: setup, entered: setup, evaluate: run * batch / rows, ..base }
    }

    /// A guess from the size of a graph alone, if each T spider costs 2^`alpha` terms.
    pub(super) fn guess(graph: &impl Graph, alpha: f64, batch: f64, device: Device) -> Self {
        let in_table = ALPHA * table_rank(batch) as f64;
        let terms =
            (log_terms(graph, &graph.vertices(), alpha) - in_table).clamp(0.0, 1000.0).exp2();
        (Self::step(20) + Self::table(12, table_work(batch) / 2.0, batch, device))
            .times(terms, terms)
    }

    /// `all` copies of this, of which the batch enters `entered`.
    pub(super) fn times(self, all: f64, entered: f64) -> Self {
        Self {
            terms: self.terms * all,
            bytes: self.bytes * all,
            reduce: self.reduce * all,
            entered: self.entered * entered,
            evaluate: self.evaluate * entered,
            ..self
        }
    }
}

impl Add for SubtreeCost {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            terms: self.terms + other.terms,
            bytes: self.bytes + other.bytes,
            scratch: self.scratch.max(other.scratch),
            reduce: self.reduce + other.reduce,
            entered: self.entered + other.entered,
            evaluate: self.evaluate + other.evaluate,
            rank: self.rank.max(other.rank),
            has_tree: self.has_tree || other.has_tree,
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
