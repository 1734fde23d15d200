//! Evaluation: a scalar and a batch of assignments go in, and one number per assignment comes out.
//!
//! The CPU cuts the tree into *tiles*, within which plain doubles suffice, and a tile into *passes*
//! whose tables fit in the cache. Each pass sweeps the batch 512 assignments at a time, bit-sliced.
//! The shape of every sum is fixed by the tree, so no result depends on the number of threads.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod plain;
mod planes;
mod portable;
mod subterms;
mod sweep;
mod tile;
mod tree;

use std::sync::Arc;

use num::complex::Complex64;

pub use plain::ExactValues;
pub(crate) use tree::{Values, fold_values, within_guards};

use crate::bits::Rows;
use crate::context::parallel;
use crate::context::{Context, Device, Precision, memory};
use crate::contract::{Contracted, Contraction};
use crate::error::Error;
use crate::number::Wide;
use crate::scalar::ParametricScalar;

/// How many assignments are evaluated together, and so share the making of a table.
pub(crate) const CHUNK: usize = 1 << 16;

/// Something that evaluates scalars.
pub trait Backend: Sync {
    /// The value for each row, which has one bit for each parameter. The call is this `share` of
    /// its job.
    fn evaluate(
        &self,
        scalar: &Arc<ParametricScalar>,
        rows: Rows,
        share: f64,
        context: &Context,
    ) -> Result<Vec<Wide>, Error>;

    /// How many times larger than the CPU's it wants the pieces of a scalar that is streamed.
    #[doc(hidden)]
    fn piece_scale(&self) -> f64 {
        1.0
    }

    /// What to plan for.
    #[doc(hidden)]
    fn device(&self) -> Device {
        Device::default()
    }

    /// Runs a large contraction, unless it leaves that to the CPU.
    #[doc(hidden)]
    fn contract(&self, _: Contraction, _: &Context) -> Result<Option<Contracted>, Error> {
        Ok(None)
    }
}

/// The vectorised back end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cpu;

impl Backend for Cpu {
    fn evaluate(
        &self,
        scalar: &Arc<ParametricScalar>,
        rows: Rows,
        share: f64,
        context: &Context,
    ) -> Result<Vec<Wide>, Error> {
        tree::evaluate(scalar.root(), rows, share, Engine::on_cpu(context))
    }
}

/// A back end, with single precision wherever the CPU has that.
#[doc(hidden)]
pub struct InSingle<B>(pub B);

impl<B: Backend> Backend for InSingle<B> {
    fn evaluate(
        &self,
        scalar: &Arc<ParametricScalar>,
        rows: Rows,
        share: f64,
        context: &Context,
    ) -> Result<Vec<Wide>, Error> {
        self.0.evaluate(scalar, rows, share, context)
    }

    fn piece_scale(&self) -> f64 {
        self.0.piece_scale()
    }

    fn device(&self) -> Device {
        self.0.device().with_precision(Precision::Single)
    }

    fn contract(&self, work: Contraction, context: &Context) -> Result<Option<Contracted>, Error> {
        self.0.contract(work, context)
    }
}

/// A back end and the settings for using it. This is all that a task knows of either.
#[derive(Clone, Copy)]
pub struct Engine<'a> {
    /// What evaluates scalars.
    pub backend: &'a dyn Backend,
    /// The settings.
    pub context: &'a Context,
}

impl<'a> Engine<'a> {
    pub(crate) fn on_cpu(context: &'a Context) -> Self {
        Self { backend: &Cpu, context }
    }

    pub(crate) fn precision(self) -> Precision {
        self.backend.device().precision
    }

    /// The value of a scalar for each assignment.
    pub fn evaluate(
        self,
        scalar: &Arc<ParametricScalar>,
        rows: Rows,
    ) -> Result<Vec<Complex64>, Error> {
        rows.expect_width(scalar.num_params(), "parameter")?;
        let round = |value| self.context.monitor.round(value);
        by_chunks(rows, 1.0, round, &|chunk, share| self.values(scalar, chunk, share))
    }

    /// The same for one chunk. Where the scalar has large contractions, the CPU walks its tree: it
    /// has the back end run those, and looks up the tables that are not worth sending.
    pub(crate) fn values(self, scalar: &Arc<ParametricScalar>, rows: Rows, share: f64) -> Values {
        let size = scalar.root().size();
        if size.runs_tree || size.largest_kept > CHUNK as u64 {
            return tree::evaluate(scalar.root(), rows, share, self);
        }
        self.backend.evaluate(scalar, rows, share, self.context)
    }

    /// What the back end makes of a large contraction, which is this `share` of its job.
    pub(crate) fn delegate(
        self,
        work: Contraction,
        share: f64,
    ) -> Result<Option<Contracted>, Error> {
        let outcome = self.backend.contract(work, self.context)?;
        Ok(outcome.inspect(|_| self.context.monitor.advance(share)))
    }
}

impl ParametricScalar {
    /// The value for each assignment, on the CPU.
    pub fn evaluate(&self, rows: Rows, context: &Context) -> Result<Vec<Complex64>, Error> {
        rows.expect_width(self.num_params(), "parameter")?;
        let round = |value| context.monitor.round(value);
        by_chunks(rows, 1.0, round, &|chunk, share| {
            tree::evaluate(self.root(), chunk, share, Engine::on_cpu(context))
        })
    }
}

/// Runs `evaluate` on chunks of equal size, each with its part of `share`, and joins the results.
/// So memory beyond the results does not grow with the batch.
pub(crate) fn by_chunks<T: Copy + Send>(
    rows: Rows,
    share: f64,
    convert: impl Fn(Wide) -> T + Sync,
    evaluate: &(dyn Fn(Rows, f64) -> Values + Sync),
) -> Result<Vec<T>, Error> {
    let len =
        rows.len().div_ceil((rows.len() / CHUNK).max(1)).next_multiple_of(planes::LANES).max(1);
    let chunks: Vec<Rows> = rows.chunks(len).collect();
    if let [chunk] = chunks[..] {
        // The results take the place of the values. Fresh pages would cost as much as a few leaves.
        return Ok(evaluate(chunk, share)?.into_iter().map(convert).collect());
    }
    let share = share / chunks.len() as f64;
    let mut results = memory::filled(convert(Wide::ZERO), rows.len())?;
    let fill = |(results, chunk): (&mut [T], Rows)| -> Result<(), Error> {
        let values = evaluate(chunk, share)?;
        results.iter_mut().zip(values).for_each(|(result, value)| *result = convert(value));
        Ok(())
    };
    parallel::try_for_each(results.chunks_mut(len).zip(chunks), fill)?;
    Ok(results)
}
