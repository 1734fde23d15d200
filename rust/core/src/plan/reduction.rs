//! A diagram with its price for a batch.

use std::sync::Arc;

use super::choice::RunnerUp;
use super::knuth::best_schedule;
use super::trees::{self, DiagramSearch};
use super::weighted::WeightedSum;
use super::{Cost, Decomposer, SubtreeCost, prices};
use crate::bits::{Basis, BitVec, Bits, Parity, Rows};
use crate::context::{Context, memory};
use crate::diagram::{Dense, Graph};
use crate::error::Error;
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
const FEWER_LAYERS: &str =
    "use fewer layers or qubits, since each unit of cut-rank doubles the time and memory";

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
    /// The relative error that each value must be within, if any.
    pub rtol: Option<f64>,
    /// The search for trees, until it ends. The cost means nothing before then.
    search: Option<Box<DiagramSearch>>,
    /// What the search found for the way that lost, with trees or without.
    rival: Option<SubtreeCost>,
    /// What stands in for the scalar if the diagram has tensors.
    pub weighted: Option<Box<WeightedSum>>,
}

impl Reduction {
    /// Estimates the diagram for about `batch` rows. Nothing is decomposed yet.
    pub fn new(diagram: Simplified, num_params: usize, batch: usize) -> Self {
        let mut reduction = Self::unpriced(diagram, num_params, batch);
        reduction.cost = reduction.price(reduction.batch);
        reduction
    }

    fn unpriced(diagram: Simplified, num_params: usize, batch: usize) -> Self {
        let weighted = match &diagram {
            Simplified::Dense(graph) if diagram.has_tensors() => {
                Some(Box::new(WeightedSum::new(graph.factor().clone())))
            }
            _ => None,
        };
        Self {
            diagram,
            num_params,
            batch: batch.max(1) as f64,
            cost: SubtreeCost { evaluate: f64::INFINITY, ..SubtreeCost::default() },
            kept: None,
            rtol: None,
            search: None,
            rival: None,
            weighted,
        }
    }

    fn price(&self, batch: f64) -> SubtreeCost {
        match &self.weighted {
            Some(sum) => sum.cost(batch),
            None => Decomposer::streaming().cost(&self.diagram, batch),
        }
    }

    /// The same with a search for trees, if the job is dear enough for one. A
    /// [`Candidate`](super::Candidate) runs that, or else [`settle`](Self::settle) must.
    pub fn searching(diagram: Simplified, num_params: usize, batch: usize) -> Self {
        Self::priced_if_quick(diagram, num_params, batch).with_search()
    }

    fn priced_if_quick(diagram: Simplified, num_params: usize, batch: usize) -> Self {
        let price = if trees::is_small(&diagram) { Self::new } else { Self::unpriced };
        price(diagram, num_params, batch)
    }

    /// [`new`](Self::new) for just these rows, whose common parities become constants.
    pub fn for_rows(diagram: Simplified, rows: Rows) -> Self {
        Self::specialised(diagram, rows, Self::new)
    }

    /// The same for [`searching`](Self::searching).
    pub fn searching_for_rows(diagram: Simplified, rows: Rows) -> Self {
        let reduction = Self::specialised(diagram, rows, Self::priced_if_quick);
        if reduction.is_cheap() { reduction } else { reduction.with_search() }
    }

    fn specialised(
        mut diagram: Simplified,
        rows: Rows,
        price: fn(Simplified, usize, usize) -> Self,
    ) -> Self {
        let specialised = |diagram: &mut Simplified| match diagram {
            Simplified::Dense(graph) => specialise(graph, rows),
            Simplified::Sparse(_) => false,
        };
        // A few rows span little, and their span is found at once.
        let is_few = rows.len() <= 2 * rows.width();
        if !is_few && trees::is_small(&diagram) {
            let mut general = Self::new(diagram, rows.width(), rows.len());
            if general.is_cheap() || !specialised(&mut general.diagram) {
                return general;
            }
            diagram = general.diagram;
        } else {
            specialised(&mut diagram);
        }
        price(diagram, rows.width(), rows.len())
    }

    /// Whether a row takes so little that nothing is worth trying on it.
    fn is_cheap(&self) -> bool {
        self.nanos() < WORTH_A_LOOK * self.batch
    }

    fn with_search(mut self) -> Self {
        let nanos = self.nanos();
        if nanos > trees::least_stake(self.diagram.t_count()) {
            self.search = Some(Box::new(DiagramSearch::new(&self.diagram, self.batch, nanos)));
        }
        self
    }

    /// While the search goes on: a time that the job must pass for its next step to be worth taking.
    pub fn stake(&self) -> Option<f64> {
        let floor = prices::LOOKUP * self.batch;
        Some(self.search.as_ref()?.stake().unwrap_or(0.0).max(floor))
    }

    /// Takes that step.
    pub fn search(&mut self, context: &Context) -> Result<(), Error> {
        if let Some(search) = self.search.as_mut().filter(|search| search.stake().is_some()) {
            return search.advance(&self.diagram, context);
        }
        let Some(search) = self.search.take() else { return Ok(()) };
        if let Some(sum) = &mut self.weighted {
            sum.tree = search.whole_tree();
            self.cost = sum.cost(self.batch);
            return Ok(());
        }
        let [without, with] = search.costs();
        let is_guided = search.guide(&mut self.diagram, context)?;
        self.rival = if is_guided { without } else { with };
        if is_guided || self.nanos().is_infinite() {
            self.cost = self.price(self.batch);
        }
        Ok(())
    }

    /// Ends the search with no tree.
    pub fn abandon_search(&mut self) {
        self.search = None;
        self.cost = self.price(self.batch);
    }

    /// Searches to the end.
    pub fn settle(&mut self, context: &Context) -> Result<(), Error> {
        while self.search.is_some() {
            self.search(context)?;
        }
        Ok(())
    }

    /// The diagram, as far as it has been specialised.
    pub fn diagram(&self) -> &Simplified {
        &self.diagram
    }

    /// What evaluating the expected batch will take.
    pub fn cost(&self) -> Cost {
        let SubtreeCost { terms, bytes, scratch, .. } = self.cost;
        if self.rtol.is_some() {
            // The whole scalar is built, and its numbers carry their errors.
            let nanos = self.cost.reduce + prices::TRACKING * self.nanos();
            return Cost {
                terms,
                nanos,
                kept: 0.0,
                scratch: bytes + 3.0 * scratch + 1e3 * self.batch.min(CHUNK as f64),
            };
        }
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
            (self.cost, self.kept) = (self.price(batch), None);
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
        if self.cost.terms <= 1.0
            || self.cost.has_tree
            || memory::fits(kept + 2.0 * threads as f64 * scratch)
        {
            return threads;
        }
        (((memory::Limit::current().usable() - kept) / (2.0 * scratch)) as usize).clamp(1, threads)
    }

    /// Says how the diagram is evaluated. If `in_full`, the other way is priced too.
    pub(super) fn diagnosis(&self, in_full: bool) -> Diagnosis {
        let (method, rank) = match (self.cost.terms > 1.0, self.cost.rank) {
            (false, rank) if self.cost.has_tree => ("contraction along a tree", rank),
            (true, rank) if self.cost.has_tree => ("contraction along a tree, in slices", rank),
            (false, None) if self.diagram.t_count() == 0 => ("Clifford rewriting alone", None),
            (false, None) => ("small tables", None),
            (false, rank) => ("contraction", rank),
            (true, None) => ("decomposition", None),
            (true, rank) => ("decomposition into contractions", rank),
        };
        let cut_rank =
            rank.filter(|_| self.cost.terms <= 1.0 || self.cost.has_tree).map(usize::from);
        let mut found = Diagnosis { method, cut_rank, runner_up: None, advice: None };
        let second = |method, cost: SubtreeCost| {
            let bound = Some(Cost { nanos: cost.nanos(), ..cost.of_keeping() });
            let bound =
                bound.map(|all| if cost.terms > 1.0 { Cost::of_nanos(all.nanos) } else { all });
            Some(RunnerUp { method, bound, is_complete: true })
        };
        if in_full && self.cost.has_tree {
            found.runner_up = self.rival.and_then(|cost| second("a line or a decomposition", cost));
            found.advice = Some(FEWER_LAYERS.into());
        } else if in_full && self.cost.terms > 1.0 {
            let (best, angles) = match &self.diagram {
                Simplified::Dense(graph) => whole_contraction(graph, self.batch),
                Simplified::Sparse(graph) => whole_contraction(&**graph, self.batch),
            };
            let best =
                best.into_iter().chain(self.rival).min_by(|a, b| a.nanos().total_cmp(&b.nanos()));
            found.cut_rank = best.and_then(|cost| cost.rank).map(usize::from);
            found.runner_up = best.and_then(|cost| second("contraction", cost));
            found.advice = Some(match angles {
                _ if best.is_some_and(|cost| cost.nanos() < self.nanos()) => {
                    format!("give it the memory for a contraction; or {FEWER_LAYERS}")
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
            found.advice = Some(FEWER_LAYERS.into());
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

/// Restricts a graph to the affine span of the rows, and simplifies what that unblocks. It is false
/// if the graph is left as it was.
///
/// On the span, the parameters at the basis's pivots decide all the others. A graph that has a tree
/// is left alone, since fusing its spiders could take away one that is to be sliced. So is one that
/// has tensors.
pub fn specialise(graph: &mut Dense<BitVec>, rows: Rows) -> bool {
    let origin =
        rows.iter().next().filter(|_| graph.guides().is_empty() && graph.tensors().is_empty());
    let Some(origin) = origin.map(BitVec::from_words) else { return false };
    let mut span = Basis::default();
    for row in rows.iter() {
        span.insert(BitVec::from_words(row).plus(&origin));
        if span.rank() == rows.width() {
            return false;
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
    true
}
