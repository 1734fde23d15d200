//! Values to a relative error, in as wide an arithmetic as each needs.

use crate::bits::Rows;
use crate::context::Context;
use crate::error::Error;
use crate::evaluate::Engine;
use crate::number::{Exactly, TrackedBig, TrackedDoubles, Tracking, Wide};
use crate::phase::Phase;
use crate::plan::{Decomposer, Reduction};
use crate::scalar::ParametricScalar;

/// The widest arithmetic that is tried. It tells any double from 0 with a thousand bits to spare.
const MAX_BITS: u64 = 2200;

impl Reduction {
    /// The value for each row, to a relative error of `rtol`.
    ///
    /// All are found in double precision, with their errors. Those that fall short are found again
    /// with the bits that they lack, and at least twice as many. No precision shows that a value is
    /// 0, so if the angles allow it, exact arithmetic comes second instead.
    pub(super) fn evaluate_within(
        &self,
        rtol: f64,
        rows: Rows,
        share: f64,
        context: &Context,
    ) -> Result<Vec<Wide>, Error> {
        let (diagram, num_params) = (self.diagram().clone(), self.num_params);
        let root = Decomposer::streaming(self.device).build(
            diagram,
            self.batch,
            0.0,
            u64::MAX,
            Engine::on_cpu(context),
        )?;
        let root = root.expect("there is no limit");
        let scalar = ParametricScalar { num_params, root, inexact_gate: None };

        let mut found = scalar.judged(TrackedDoubles, rtol, rows, share, context)?;
        let mut bits = 53;
        loop {
            let short: Vec<usize> = (0..rows.len()).filter(|&at| found[at].1 > 0.0).collect();
            let Some(lacking) = short.iter().map(|&at| found[at].1).min_by(f64::total_cmp) else {
                return Ok(found.into_iter().map(|value| value.0).collect());
            };
            let again = rows.select(&short);
            let better = if scalar.root.body().is_exact() {
                let values = scalar.unrounded(again.rows(), context)?;
                values.into_iter().map(|value| (value, 0.0)).collect()
            } else if bits < MAX_BITS {
                bits = (bits + lacking.min(200.0) as u64 + 16).max(2 * bits).min(MAX_BITS);
                scalar.statistics().of_evaluating_widely(short.len(), bits).approve(context)?;
                scalar.judged(&TrackedBig::new(bits), rtol, again.rows(), 0.0, context)?
            } else {
                return Err(Error::TooExpensive(format!(
                    "a value cannot be told from 0 even with {MAX_BITS} bits, so it has no relative \
                     error; leave it out, or leave out rtol"
                )));
            };
            short.into_iter().zip(better).for_each(|(at, value)| found[at] = value);
        }
    }
}

impl ParametricScalar {
    /// The value for each row, and the bits by which it falls short.
    fn judged(
        &self,
        arithmetic: impl Tracking,
        rtol: f64,
        rows: Rows,
        share: f64,
        context: &Context,
    ) -> Result<Vec<(Wide, f64)>, Error> {
        let values = self.values_in(arithmetic, Phase::ZERO, rows, share, context)?;
        Ok(values.iter().map(|value| value.judged(rtol)).collect())
    }

    /// The exact value for each row, rounded once. Only the root's phase may be any angle.
    fn unrounded(&self, rows: Rows, context: &Context) -> Result<Vec<Wide>, Error> {
        self.statistics().of_evaluating_exactly(rows.len()).approve(context)?;
        let phase = self.root.factor().phase;
        let values = self.values_in(Exactly, phase, rows, 0.0, context)?;
        Ok(values.iter().map(|value| value.to_wide() * phase.exp().into()).collect())
    }
}
