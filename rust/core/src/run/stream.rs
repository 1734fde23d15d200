//! Reducing for a batch that is known: each piece of the tree is made, evaluated and dropped.

use std::sync::Arc;

use crate::bits::{BitVec, Rows};
use crate::context::Device;
use crate::diagram::{Dense, Graph};
use crate::error::Error;
use crate::evaluate::{Engine, by_chunks, fold_values, within_guards};
use crate::number::Wide;
use crate::plan::{
    Decomposer, KEPT_BYTES, PIECE_BYTES, Reduction, Subproblem, SubtreeCost, is_one_piece,
    specialise,
};
use crate::rewrite::Simplified;
use crate::scalar::{Operation, ParametricScalar};

/// A decomposition recurses once for each step.
const STACK_BYTES: usize = 32 << 20;

impl Reduction {
    /// The value for each row, passed through `convert`.
    pub fn evaluate<T: Copy + Send>(
        &mut self,
        rows: Rows,
        convert: &(dyn Fn(Wide) -> T + Sync),
        mut share: f64,
        engine: Engine,
    ) -> Result<Vec<T>, Error> {
        if self.diagram().has_tensors() {
            if self.rtol.is_some() {
                return Err(Error::invalid(
                    "rtol needs a circuit of gates with angles, and no noise",
                ));
            }
            return self.evaluate_weighted(rows, convert, share, engine);
        }
        if let Some(rtol) = self.rtol {
            let within =
                |rows: Rows, share| self.evaluate_within(rtol, rows, share, engine.context);
            return by_chunks(rows, share, convert, &within);
        }
        let threads = self.max_threads();
        if threads < rayon::current_num_threads() {
            let fewer =
                rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
            let fewer = fewer.build().map_err(|error| Error::Backend(error.to_string()))?;
            return fewer.install(|| self.evaluate(rows, convert, share, engine));
        }
        let stream = Stream { engine, device: self.device };
        if self.kept.is_none() && self.is_kept() && !rows.is_empty() {
            let building = share * self.cost.entered / self.cost.nanos();
            self.kept = stream.build(
                self.diagram().clone(),
                self.num_params,
                self.batch,
                building,
                // A sparse diagram cannot be streamed.
                if matches!(self.diagram(), Simplified::Sparse(_)) {
                    f64::INFINITY
                } else {
                    KEPT_BYTES
                },
            )?;
            share -= building;
            if self.kept.is_none() {
                // The estimate was far too low. From now on the diagram is streamed.
                self.cost = SubtreeCost {
                    terms: self.cost.terms.max(2.0),
                    bytes: f64::INFINITY,
                    ..self.cost
                };
            }
        }
        let large = Some(self.cost).filter(|cost| !is_one_piece(cost, stream.piece_bytes()));
        let is_dear = self.is_dear();
        by_chunks(rows, share, convert, &|chunk, share| {
            let evaluate = |rows: Rows| match (&self.kept, self.diagram()) {
                (Some(scalar), _) => engine.values(scalar, rows, share),
                (None, Simplified::Dense(graph)) => stream.stream(graph, large, rows, share),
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
}

/// What runs the pieces, and what they are planned for.
#[derive(Clone, Copy)]
struct Stream<'a> {
    engine: Engine<'a>,
    device: Device,
}

impl Stream<'_> {
    fn decomposer(self) -> Decomposer {
        Decomposer::streaming(self.device)
    }

    fn piece_bytes(self) -> f64 {
        self.engine.backend.piece_scale() * PIECE_BYTES
    }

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
        let root = self.decomposer().build(diagram, batch, share, max_terms, self.engine)?;
        Ok(root.map(|root| Arc::new(ParametricScalar { num_params, root, inexact_gate: None })))
    }

    /// The value of a graph, whose cost may be `known` already.
    fn stream(
        self,
        graph: &Dense<BitVec>,
        known: Option<SubtreeCost>,
        rows: Rows,
        share: f64,
    ) -> Result<Vec<Wide>, Error> {
        self.engine.context.monitor.check()?;
        within_guards(graph.factor(), rows, |rows| {
            let mut graph = graph.clone();
            if rows.len() <= 2 * rows.width() {
                specialise(&mut graph, rows);
            }
            if rows.is_empty() || graph.factor().is_zero {
                self.engine.context.monitor.advance(share);
                return Ok(vec![Wide::ZERO; rows.len()]);
            }
            let problem = Subproblem::new(graph, rows.len() as f64, share);
            let cost = known.unwrap_or_else(|| self.decomposer().estimate(&problem));
            if !is_one_piece(&cost, self.piece_bytes())
                && let Some((operation, parts)) =
                    self.decomposer().divide(problem.clone().expecting(&cost))
            {
                return self.stream_parts(&parts, operation, rows);
            }
            let room = if cost.terms <= 1.0 { f64::INFINITY } else { 8.0 * self.piece_bytes() };
            let piece = Simplified::Dense(problem.graph.clone());
            // A tree's time may all go into its table. Any other piece is built in a moment.
            let building = if cost.has_tree { share * cost.entered / cost.nanos() } else { 0.0 };
            match self.build(piece, rows.width(), problem.batch, building, room)? {
                Some(scalar) => self.engine.values(&scalar, rows, share - building),
                None => {
                    let (operation, parts) =
                        self.decomposer().divide(problem).expect("it has many terms");
                    self.stream_parts(&parts, operation, rows)
                }
            }
        })
    }

    fn stream_parts(
        self,
        parts: &[Subproblem<BitVec>],
        operation: Operation,
        rows: Rows,
    ) -> Result<Vec<Wide>, Error> {
        if parts.is_empty() {
            return Ok(vec![Wide::ZERO; rows.len()]);
        }
        let evaluate = |part: &Subproblem<BitVec>| self.stream(&part.graph, None, rows, part.share);
        let in_turn = parts.iter().any(Subproblem::is_guided);
        fold_values(parts, &evaluate, operation, in_turn, self.engine.context)
    }
}
