//! Reducing for a batch that is known: each piece of the tree is made, evaluated and dropped.

use std::sync::Arc;

use super::tree::{fold_in_parallel, within_guards};
use super::{Engine, by_chunks};
use crate::bits::{Basis, BitVec, Bits, Parity, Rows};
use crate::decompose::{CHUNK, Cost, Decomposer, Job};
use crate::diagram::{Dense, Graph};
use crate::error::Error;
use crate::estimate::Estimate;
use crate::number::Wide;
use crate::rewrite::{Simplified, simplify};
use crate::scalar::{Operation, ParametricScalar};

/// The size of a piece that is made, evaluated and dropped.
const PIECE_BYTES: f64 = 2e6;
/// The size of a whole scalar that is kept because several chunks will use it.
const KEPT_BYTES: f64 = 4e7;
/// The time per row from which it pays to look for equal rows, and for parities that never change.
const WORTH_A_LOOK: f64 = 500.0;

/// A diagram that is ready to be evaluated, as a kept scalar if that is small, or else piece by
/// piece for each batch.
pub struct Reduction {
    diagram: Simplified,
    num_params: usize,
    batch: f64,
    cost: Cost,
    kept: Option<Arc<ParametricScalar>>,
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
    pub fn estimate(&self) -> Estimate {
        let Cost { terms, bytes, scratch, .. } = self.cost;
        let held = if self.is_kept() { bytes } else { PIECE_BYTES };
        Estimate { terms, seconds: self.cost.nanos() / 1e9, bytes: held + scratch }
    }

    /// Plans for another number of rows, unless the scalar that is kept will do.
    pub fn expect(&mut self, batch: usize) {
        let batch = batch.max(1) as f64;
        if self.kept.is_some() && batch <= 8.0 * self.batch {
            let evaluate = self.cost.evaluate * batch / self.batch;
            self.cost = Cost { reduce: 0.0, entered: 0.0, evaluate, ..self.cost };
        } else if batch != self.batch {
            (self.cost, self.kept) = (Decomposer::streaming().cost(&self.diagram, batch), None);
        }
        self.batch = batch;
    }

    /// The value for each row, passed through `convert`.
    pub fn evaluate<T: Copy + Send>(
        &mut self,
        rows: Rows,
        convert: impl Fn(Wide) -> T + Sync,
        mut share: f64,
        engine: Engine,
    ) -> Result<Vec<T>, Error> {
        if self.kept.is_none() && self.is_kept() && !rows.is_empty() {
            let building = share * self.cost.entered / self.cost.nanos();
            self.kept = engine.build(
                self.diagram.clone(),
                self.num_params,
                self.batch,
                building,
                KEPT_BYTES,
            )?;
            share -= building;
            if self.kept.is_none() {
                // The estimate was far too low. From now on the diagram is streamed.
                self.cost =
                    Cost { terms: self.cost.terms.max(2.0), bytes: f64::INFINITY, ..self.cost };
            }
        }
        let large = Some(self.cost).filter(|cost| !is_one_piece(cost, PIECE_BYTES));
        let is_dear = self.cost.evaluate > WORTH_A_LOOK * self.batch;
        by_chunks(rows, share, convert, |chunk, share| {
            let evaluate = |rows: Rows| match (&self.kept, &self.diagram) {
                (Some(scalar), _) => engine.backend.evaluate(scalar, rows, share, engine.context),
                (None, Simplified::Dense(graph)) => engine.stream(graph, large, rows, share),
                (None, Simplified::Sparse(_)) => unreachable!("a single contraction is kept"),
            };
            if !is_dear {
                return evaluate(chunk);
            }
            let (distinct, positions) = chunk.distinct();
            let values = evaluate(distinct.rows())?;
            Ok(positions.into_iter().map(|at| values[at]).collect())
        })
    }

    fn is_kept(&self) -> bool {
        let room = if self.batch >= CHUNK as f64 { KEPT_BYTES } else { PIECE_BYTES };
        matches!(self.diagram, Simplified::Sparse(_)) || is_one_piece(&self.cost, room)
    }
}

/// Whether to build all of a subtree at once: it is small, and few branches would go unused.
fn is_one_piece(cost: &Cost, room: f64) -> bool {
    cost.terms <= 1.0 || cost.bytes <= room && cost.reduce <= 2.0 * cost.nanos()
}

impl Engine<'_> {
    /// The scalar of a diagram, or `None` if the estimate was far too low for `room`.
    fn build(
        self,
        diagram: Simplified,
        num_params: usize,
        batch: f64,
        share: f64,
        room: f64,
    ) -> Result<Option<Arc<ParametricScalar>>, Error> {
        let max_terms = (room / 400.0) as u64;
        let root = Decomposer::streaming().build(diagram, batch, share, max_terms, self.context)?;
        Ok(root.map(|root| Arc::new(ParametricScalar { num_params, root, inexact_gate: None })))
    }

    /// The value of a graph, whose cost may be `known` already.
    fn stream(
        self,
        graph: &Dense<BitVec>,
        known: Option<Cost>,
        rows: Rows,
        share: f64,
    ) -> Result<Vec<Wide>, Error> {
        self.context.monitor.check()?;
        within_guards(graph.factor(), rows, |rows| {
            let mut graph = graph.clone();
            if rows.len() <= 2 * rows.width() {
                specialise(&mut graph, rows);
            }
            if rows.is_empty() || graph.factor().is_zero {
                self.context.monitor.advance(share);
                return Ok(vec![Wide::ZERO; rows.len()]);
            }
            let job = Job::new(graph, rows.len() as f64, share);
            let cost = known.unwrap_or_else(|| Decomposer::streaming().estimate(&job));
            if !is_one_piece(&cost, PIECE_BYTES)
                && let Some((operation, parts)) =
                    Decomposer::streaming().divide(job.clone().expecting(&cost))
            {
                return self.stream_parts(&parts, operation, rows);
            }
            let room = if cost.terms <= 1.0 { f64::INFINITY } else { 8.0 * PIECE_BYTES };
            let piece = Simplified::Dense(job.graph.clone());
            match self.build(piece, rows.width(), job.batch, 0.0, room)? {
                Some(scalar) => self.backend.evaluate(&scalar, rows, share, self.context),
                None => {
                    let (operation, parts) =
                        Decomposer::streaming().divide(job).expect("it has many terms");
                    self.stream_parts(&parts, operation, rows)
                }
            }
        })
    }

    fn stream_parts(
        self,
        parts: &[Job<BitVec>],
        operation: Operation,
        rows: Rows,
    ) -> Result<Vec<Wide>, Error> {
        if parts.is_empty() {
            return Ok(vec![Wide::ZERO; rows.len()]);
        }
        let evaluate = |part: &Job<BitVec>| self.stream(&part.graph, None, rows, part.share);
        fold_in_parallel(parts, &evaluate, operation, self.context)
    }
}

/// Restricts a graph to the affine span of the rows, and simplifies what that unblocks.
///
/// On the span, the parameters at the basis's pivots decide all the others.
pub(crate) fn specialise(graph: &mut Dense<BitVec>, rows: Rows) {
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
