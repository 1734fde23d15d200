//! Evaluating a diagram in pieces. A worker decomposes its subdiagram and keeps none of it.

use super::cut::{Divisible, piece_count};
use super::request::EVALUATE_DIAGRAMS;
use super::values::{Evaluable, Workload};
use crate::bits::{BitVec, Rows};
use crate::context::{Device, Monitor};
use crate::diagram::Graph;
use crate::error::Error;
use crate::evaluate::{Engine, Values};
use crate::number::Wide;
use crate::plan::{
    Decomposer, Reduction, Request, Settings, Subproblem, slice_for_workers, specialise,
};
use crate::rewrite::Simplified;
use crate::scalar::Operation;
use crate::store::{Reader, Writer};

/// A slice compiles its tree anew, so none is made for workers that takes less than this.
const SLICE_NANOS: f64 = 1e8;

impl Reduction {
    /// [`evaluate`](Self::evaluate), on the context's workers if it has any.
    pub fn spread<T: Copy + Send>(
        &mut self,
        rows: Rows,
        convert: &(dyn Fn(Wide) -> T + Sync),
        share: f64,
        engine: Engine,
    ) -> Result<Vec<T>, Error> {
        let Some(workers) =
            engine.context.workers.as_deref().filter(|_| !self.diagram().has_tensors())
        else {
            return self.evaluate(rows, convert, share, engine);
        };
        if self.rtol.is_some() {
            return Err(Error::invalid("rtol cannot be used with an executor or a checkpoint"));
        }
        let mut diagram = self.diagram().clone();
        if let Simplified::Dense(graph) = &mut diagram {
            specialise(graph, rows);
            let count = piece_count(self.nanos()).min((self.nanos() / SLICE_NANOS) as usize);
            let settings = Settings { device: self.device, ..Settings::default() };
            slice_for_workers(
                graph,
                count.max(1),
                self.batch,
                Request::with(settings, engine.context),
            )?;
        }
        let cost = Decomposer::streaming(self.device).cost(&diagram, rows.len().max(1) as f64);
        let workload = Workload {
            prepare: cost.entered,
            evaluate: cost.evaluate,
            has_terms: cost.terms > 1.0,
        };
        let root = |rows| Subdiagram::root(&diagram, rows, self.device);
        workload.spread(root, rows, convert, share, workers, &engine.context.monitor)
    }
}

/// A diagram with the factors of all the steps above it, and the run of rows that it is for.
pub struct Subdiagram<'a> {
    diagram: Simplified,
    rows: Rows<'a>,
    weight: f64,
    device: Device,
}

impl<'a> Subdiagram<'a> {
    pub fn root(diagram: &Simplified, rows: Rows<'a>, device: Device) -> Self {
        Self { diagram: diagram.clone(), rows, weight: 1.0, device }
    }
}

impl Divisible for Subdiagram<'_> {
    fn weight(&self) -> f64 {
        self.weight
    }

    fn divide(&self) -> Option<(Operation, Vec<Self>)> {
        let Simplified::Dense(graph) = &self.diagram else { return None };
        let batch = entering(&self.diagram, self.rows).count() as f64;
        let (operation, mut problems) = Decomposer::streaming(self.device)
            .divide(Subproblem::new(graph.clone(), batch, 1.0))?;
        if operation == Operation::Product {
            // Only the first has the factor. A guard is its own square, so the others may have those.
            for problem in &mut problems[1..] {
                graph
                    .factor()
                    .guards()
                    .for_each(|guard| problem.graph.factor_mut().mul_guard(&guard));
            }
        }
        let part = |problem: Subproblem<BitVec>| Self {
            diagram: Simplified::Dense(problem.graph),
            weight: problem.share,
            ..*self
        };
        let is_needed = |part: &Self| {
            operation == Operation::Product || entering(&part.diagram, self.rows).next().is_some()
        };
        Some((operation, problems.into_iter().map(part).filter(is_needed).collect()))
    }
}

impl Evaluable for Subdiagram<'_> {
    const TAG: u8 = EVALUATE_DIAGRAMS;

    fn write(&self, request: &mut Writer, _: &Monitor) -> Result<(), Error> {
        request.simplified(&self.diagram);
        Ok(())
    }
}

/// A worker's side. The rows that a guard stops are left out before anything is planned.
pub fn perform(request: &mut Reader, rows: Rows, engine: Engine) -> Values {
    let diagram = request.simplified(rows.width())?;
    let positions: Vec<usize> = entering(&diagram, rows).collect();
    let (live, mut values) = (rows.select(&positions), vec![Wide::ZERO; rows.len()]);
    if !positions.is_empty() {
        let mut reduction = Reduction::for_rows(diagram, live.rows(), engine.backend.device());
        let found = reduction.evaluate(live.rows(), &|value| value, 0.0, engine)?;
        positions.into_iter().zip(found).for_each(|(at, value)| values[at] = value);
    }
    Ok(values)
}

/// The positions of the rows that pass a diagram's guards.
fn entering(diagram: &Simplified, rows: Rows) -> impl Iterator<Item = usize> {
    let guards = diagram.guards();
    (0..rows.len()).filter(move |&at| guards.iter().all(|guard| !guard.value(rows.row(at))))
}
