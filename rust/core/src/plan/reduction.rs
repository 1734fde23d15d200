//! A diagram with its price for a batch.

use std::sync::Arc;

use super::refusal::NEVER_SECONDS;
use crate::contract::TreeContraction;

use super::tree_search::{self, DiagramSearch};

use super::{Cost, Decomposer, Prospect, Request, SubtreeCost, prices};
use crate::bits::{Basis, BitVec, Bits, Parity, Rows};
use crate::context::{Device, memory};
use crate::diagram::Dense;
use crate::error::Error;
use crate::evaluate::CHUNK;

use crate::rewrite::{Simplified, simplify};
use crate::scalar::{KeptEntries, ParametricScalar};

/// The size of a piece that is made, evaluated and dropped.
pub const PIECE_BYTES: f64 = 2e6;
/// The size of a whole scalar that is kept because several chunks will use it.
pub const KEPT_BYTES: f64 = 4e7;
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
    pub device: Device,
    /// The search for trees, until it ends. The cost means nothing before then.
    search: Option<Box<DiagramSearch>>,
    /// What the search found for the method that lost, with trees or without.
    pub(super) runner_up: Option<SubtreeCost>,
    /// What stands in for the scalar if the diagram has tensors: its best tree, and the root's table
    /// once that has been made.
    pub tree: Option<Box<TreeContraction>>,
    pub table: Option<KeptEntries>,
}

impl Reduction {
    /// Estimates the diagram for about `batch` rows. Nothing is decomposed yet.
    pub fn new(diagram: Simplified, num_params: usize, batch: usize, device: Device) -> Self {
        let mut reduction = Self::unpriced(diagram, num_params, batch, device);
        reduction.cost = reduction.price(reduction.batch);
        reduction
    }

    fn unpriced(diagram: Simplified, num_params: usize, batch: usize, device: Device) -> Self {
        Self {
            diagram,
            num_params,
            batch: batch.max(1) as f64,
            cost: SubtreeCost { evaluate: f64::INFINITY, ..SubtreeCost::default() },
            kept: None,
            rtol: None,
            device,
            search: None,
            runner_up: None,
            tree: None,
            table: None,
        }
    }

    fn price(&self, batch: f64) -> SubtreeCost {
        match &self.tree {
            Some(tree) => SubtreeCost::tree(tree, batch, self.device),
            None if self.diagram.has_tensors() => {
                SubtreeCost { evaluate: f64::INFINITY, has_tree: true, ..Default::default() }
            }
            None => Decomposer::streaming(self.device).cost(&self.diagram, batch),
        }
    }

    /// The same with a search for trees, if the job is dear enough for one. A
    /// [`Candidate`](super::Candidate) runs that, or else [`settle`](Self::settle) must.
    pub fn searching(
        diagram: Simplified,
        num_params: usize,
        batch: usize,
        request: Request,
    ) -> Self {
        Self::priced_if_quick(diagram, num_params, batch, request.device()).with_search(request)
    }

    fn priced_if_quick(
        diagram: Simplified,
        num_params: usize,
        batch: usize,
        device: Device,
    ) -> Self {
        let price = if tree_search::is_small(&diagram) { Self::new } else { Self::unpriced };
        price(diagram, num_params, batch, device)
    }

    /// [`new`](Self::new) for just these rows, whose common parities become constants.
    pub fn for_rows(diagram: Simplified, rows: Rows, device: Device) -> Self {
        Self::specialised(diagram, rows, device, Self::new)
    }

    /// The same for [`searching`](Self::searching).
    pub fn searching_for_rows(diagram: Simplified, rows: Rows, request: Request) -> Self {
        let reduction = Self::specialised(diagram, rows, request.device(), Self::priced_if_quick);
        match reduction.is_cheap() {
            true => Self { rtol: request.settings.rtol, ..reduction },
            false => reduction.with_search(request),
        }
    }

    fn specialised(
        mut diagram: Simplified,
        rows: Rows,
        device: Device,
        price: fn(Simplified, usize, usize, Device) -> Self,
    ) -> Self {
        let specialised = |diagram: &mut Simplified| match diagram {
            Simplified::Dense(graph) => specialise(graph, rows),
            Simplified::Sparse(_) => false,
        };
        // A few rows span little, and their span is found at once.
        let is_few = rows.len() <= 2 * rows.width();
        if !is_few && tree_search::is_small(&diagram) {
            let mut general = Self::new(diagram, rows.width(), rows.len(), device);
            if general.is_cheap() || !specialised(&mut general.diagram) {
                return general;
            }
            diagram = general.diagram;
        } else {
            specialised(&mut diagram);
        }
        price(diagram, rows.width(), rows.len(), device)
    }

    /// Whether a row takes so little that nothing is worth trying on it.
    fn is_cheap(&self) -> bool {
        self.nanos() < prices::DEAR_ROW * self.batch
    }

    fn with_search(mut self, request: Request) -> Self {
        let nanos = self.nanos();
        if nanos > request.break_even(tree_search::first_round(self.diagram.t_count())) {
            self.search =
                Some(DiagramSearch::new(&self.diagram, self.batch, nanos, request).into());
        }
        Self { rtol: request.settings.rtol, ..self }
    }

    /// The next step of the search, while that goes on.
    pub fn prospect(&self, request: Request) -> Option<Prospect> {
        let search = self.search.as_ref()?;
        let mut prospect = search.prospect(request).unwrap_or(Prospect::FREE);
        prospect.most = search.nanos();
        prospect.least.nanos = prospect.least.nanos.max(prices::LOOKUP * self.batch);
        Some(prospect)
    }

    /// Takes that step.
    pub fn search(&mut self, request: Request) -> Result<(), Error> {
        if let Some(search) = self.search.as_mut().filter(|it| it.prospect(request).is_some()) {
            return search.advance(&self.diagram, request);
        }
        let Some(search) = self.search.take() else { return Ok(()) };
        if self.diagram.has_tensors() {
            self.tree = search.whole_tree().map(Box::new);
            self.cost = self.price(self.batch);
            return Ok(());
        }
        let [without, with] = search.costs();
        let is_guided = search.guide(&mut self.diagram, request)?;
        self.runner_up = if is_guided { without } else { with };
        if is_guided || self.nanos().is_infinite() {
            self.cost = self.price(self.batch);
        }
        // Where no method could ever end, the estimate is that of the nearest.
        let is_nearer = |tree: &SubtreeCost| tree.nanos() < self.nanos() && !is_guided;
        if let Some(tree) = with.filter(is_nearer).filter(|_| self.nanos() > 1e9 * NEVER_SECONDS) {
            self.runner_up = Some(std::mem::replace(&mut self.cost, tree));
        }
        Ok(())
    }

    /// Ends the search with no tree.
    pub fn abandon_search(&mut self) {
        self.search = None;
        self.cost = self.price(self.batch);
    }

    /// Searches to the end.
    pub fn settle(&mut self, request: Request) -> Result<(), Error> {
        while self.search.is_some() {
            self.search(request)?;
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
        self.cost.evaluate > prices::DEAR_ROW * self.batch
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
