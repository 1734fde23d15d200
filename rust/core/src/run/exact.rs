//! Exact values, if their integers fit in memory.

use crate::bits::Rows;
use crate::context::Context;
use crate::error::Error;
use crate::evaluate::ExactValues;
use crate::scalar::ParametricScalar;

impl ParametricScalar {
    /// The exact value for each assignment. Every angle must be a multiple of π/4.
    pub fn evaluate_exact(&self, rows: Rows, context: &Context) -> Result<ExactValues, Error> {
        self.exact_phase()?;
        self.statistics().of_evaluating_exactly(rows.len()).approve(context)?;
        self.exact_values(rows, context)
    }
}
