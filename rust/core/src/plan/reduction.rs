//! A diagram with its price for a batch.

use std::sync::Arc;

use super::choice::RunnerUp;
use super::knuth::best_schedule;
use super::{Cost, Decomposer, SubtreeCost};
use crate::bits::{Basis, BitVec, Bits, Parity, Rows};
use crate::context::memory;
use crate::diagram::{Dense, Graph};
use crate::evaluate::CHUNK;
use crate::phase::Phase;
use crate::rewrite::{Simplified, simplify};
use crate::scalar::ParametricScalar;

/// The size of a piece that is made, evaluated and dropped.
pub const PIECE_BYTES: f64 = 2e6;
/// The size of a whole scalar that is kept because several chunks will use it.
pub const KEPT_BYTES: f64 = 4e7;
/// The time per row from which it pays to look for equal rows, and for parities that never change.
const WORTH_A_LOOK: f64 = 500.0;

/// A diagram that is ready to be evaluated, as a kept scalar if that is small, or else piece by
/// piece for each batch.
pub struct Reduction {
    diagram: Simplified,
    pub num_params: usize,
    /// The rows that it is priced for.
    pub batch: f64,
    pub cost: SubtreeCost,
    /// The scalar, once it has been built to keep.
    pub kept: Option<Arc<ParametricScalar>>,
}

impl Reduction {
    /// Estimates the diagram for about `batch` rows. Nothing is decomposed yet.
    pub fn new(diagram: Simplified, num_params: usize, batch: usize) -> Self {
        let batch = batch.max(1) as f64;
        let cost = Decomposer::streaming().cost(&diagram, batch);
        Self { diagram, num_params, batch, cost, kept: None }
    }

    /// The same for just these rows, whose common parities become constants.
    pub fn for_rows(mut diagram: Simplified, rows: Rows) -> Self {
        // A few rows span little, and their span is found at once.
        let is_few = rows.len() <= 2 * rows.width();
        if !is_few {
            let general = Self::new(diagram, rows.width(), rows.len());
            if general.cost.nanos() < WORTH_A_LOOK * general.batch {
                return general;
            }
            diagram = general.diagram;
        }
        if let Simplified::Dense(graph) = &mut diagram {
            specialise(graph, rows);
        }
        Self::new(diagram, rows.width(), rows.len())
    }

    /// The diagram, as far as it has been specialised.
    pub fn diagram(&self) -> &Simplified {
        &self.diagram
    }

    /// What evaluating the expected batch will take.
    pub fn cost(&self) -> Cost {
        let SubtreeCost { terms, bytes, scratch, .. } = self.cost;
        let (kept, piece) = if self.is_kept() { (bytes, 0.0) } else { (0.0, PIECE_BYTES) };
        Cost { terms, nanos: self.nanos(), kept, scratch: scratch + piece }
    }

    /// Just the time.
    pub fn nanos(&self) -> f64 {
        self.cost.nanos()
    }

    /// Prices the diagram for another number of rows. A scalar that is kept already serves up to
    /// eight times the rows that it was built for; past that, larger tables repay building anew.
    pub fn expect(&mut self, batch: usize) {
        let batch = batch.max(1) as f64;
        if self.kept.is_some() && batch <= 8.0 * self.batch {
            let evaluate = self.cost.evaluate * batch / self.batch;
            self.cost = SubtreeCost { reduce: 0.0, entered: 0.0, evaluate, ..self.cost };
        } else if batch != self.batch {
            (self.cost, self.kept) = (Decomposer::streaming().cost(&self.diagram, batch), None);
        }
        self.batch = batch;
    }

    /// Whether equal rows are worth finding.
    pub fn is_dear(&self) -> bool {
        self.cost.evaluate > WORTH_A_LOOK * self.batch
    }

    /// The most threads that can work on it in the memory that there is. Each runs a contraction,
    /// and may start another while it waits for help with that.
    pub fn max_threads(&self) -> usize {
        let Cost { kept, scratch, .. } = self.cost();
        let threads = rayon::current_num_threads();
        if self.cost.terms <= 1.0 || memory::fits(kept + 2.0 * threads as f64 * scratch) {
            return threads;
        }
        (((memory::Limit::current().usable() - kept) / (2.0 * scratch)) as usize).clamp(1, threads)
    }

    /// Says how the diagram is evaluated. If `in_full`, the other way is priced too.
    pub(super) fn diagnosis(&self, in_full: bool) -> Diagnosis {
        let (method, rank) = match (self.cost.terms > 1.0, self.cost.rank) {
            (false, None) if self.diagram.t_count() == 0 => ("Clifford rewriting alone", None),
            (false, None) => ("small tables", None),
            (false, rank) => ("contraction", rank),
            (true, None) => ("decomposition", None),
            (true, rank) => ("decomposition into contractions", rank),
        };
        let cut_rank = rank.filter(|_| self.cost.terms <= 1.0).map(usize::from);
        let mut found = Diagnosis { method, cut_rank, runner_up: None, advice: None };
        let second = |method, cost: SubtreeCost| {
            let bound = Some(Cost { nanos: cost.nanos(), ..cost.of_keeping() });
            let bound =
                bound.map(|all| if cost.terms > 1.0 { Cost::of_nanos(all.nanos) } else { all });
            Some(RunnerUp { method, bound, is_complete: true })
        };
        if in_full && self.cost.terms > 1.0 {
            let (best, angles) = match &self.diagram {
                Simplified::Dense(graph) => whole_contraction(graph, self.batch),
                Simplified::Sparse(graph) => whole_contraction(&**graph, self.batch),
            };
            found.cut_rank = best.and_then(|cost| cost.rank).map(usize::from);
            found.runner_up = best.and_then(|cost| second("contraction", cost));
            found.advice = Some(match angles {
                _ if best.is_some_and(|cost| cost.nanos() < self.nanos()) => {
                    "give it the memory for a contraction".into()
                }
                0 => "use fewer T gates, since every five of them take four times as long".into(),
                _ => format!(
                    "use fewer rotations, since each of the {angles} that are no multiple of π/4 \
                     can double the time"
                ),
            });
        } else if in_full && rank.is_some() {
            let sums = Decomposer { contracts: false, ..Decomposer::streaming() };
            found.runner_up = second("decomposition", sums.cost(&self.diagram, self.batch));
            found.advice = Some(
                "use fewer layers or qubits, since each unit of cut-rank doubles the time and memory"
                    .into(),
            );
        }
        found
    }

    /// Whether the whole scalar is built and kept.
    pub fn is_kept(&self) -> bool {
        let room = if self.batch >= CHUNK as f64 { KEPT_BYTES } else { PIECE_BYTES };
        matches!(self.diagram, Simplified::Sparse(_)) || is_one_piece(&self.cost, room)
    }
}

/// Whether to build all of a subtree at once: it is small, and few branches would go unused.
pub fn is_one_piece(cost: &SubtreeCost, room: f64) -> bool {
    cost.terms <= 1.0 || cost.bytes <= room && cost.reduce <= 2.0 * cost.nanos()
}

/// How a diagram is evaluated, and why.
pub(super) struct Diagnosis {
    pub method: &'static str,
    pub cut_rank: Option<usize>,
    pub runner_up: Option<RunnerUp>,
    pub advice: Option<String>,
}

/// The cost of contracting all of a graph in any amount of memory, and how many of its angles are
/// no multiple of π/4.
fn whole_contraction(graph: &impl Graph, batch: f64) -> (Option<SubtreeCost>, usize) {
    let angles = graph.vertices_where(|phase: Phase| phase.as_eighths().is_none()).len();
    (best_schedule(graph, batch, 0.0, false).map(|best| best.1), angles)
}

/// Restricts a graph to the affine span of the rows, and simplifies what that unblocks.
///
/// On the span, the parameters at the basis's pivots decide all the others.
pub fn specialise(graph: &mut Dense<BitVec>, rows: Rows) {
    let Some(origin) = rows.iter().next().map(BitVec::from_words) else { return };
    let mut span = Basis::default();
    for row in rows.iter() {
        span.insert(BitVec::from_words(row).plus(&origin));
        if span.rank() == rows.width() {
            return;
        }
    }
    let origin = span.residue(origin);
    graph.substitute(|mask| Parity {
        mask: Bits::of(
            span.iter().filter(|(_, vector)| mask.dot(vector.words())).map(|(pivot, _)| pivot),
        ),
        constant: mask.dot(origin.words()),
    });
    simplify(graph, &BitVec::default());
}
