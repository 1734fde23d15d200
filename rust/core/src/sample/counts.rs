//! Counting shots without keeping them.

use std::ops::Range;

use rayon::prelude::*;

use super::Sampler;
use crate::bits::{Batch, Bits, SparseBits};
use crate::error::Error;
use crate::evaluate::Engine;

impl Sampler {
    /// How many of the shots with these numbers pass the post-selection, and how many of those have
    /// a 1 in a column from `first_observable` on.
    #[doc(hidden)]
    pub fn count(
        &mut self,
        numbers: Range<u64>,
        first_observable: usize,
        engine: Engine,
    ) -> Result<(u64, u64), Error> {
        let len = numbers.end.saturating_sub(numbers.start);
        self.judge(len as usize, 0, engine)?;
        let observables = SparseBits::of(first_observable..self.width);
        let wrong =
            |chunk: &Batch| chunk.rows().iter().filter(|row| observables.meets(row)).count();
        let (seed, round) = (self.seed, self.model()?.clifford.round());
        let (mut passed, mut errors) = (0, 0);
        for first in numbers.clone().step_by(round) {
            let now = (numbers.end - first).min(round as u64);
            let share = now as f64 / len as f64;
            let (chunks, _) = self.model()?.draw(seed, first..first + now, true, share, engine)?;
            passed += chunks.iter().map(|chunk| chunk.rows().len() as u64).sum::<u64>();
            errors += chunks.par_iter().map(wrong).sum::<usize>() as u64;
        }
        Ok((passed, errors))
    }
}
