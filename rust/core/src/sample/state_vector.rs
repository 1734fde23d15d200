//! Sampling from the state vector of a program with no noise.

use super::cumulative::{GuideTable, normalise};
use super::flips::LinearMap;
use super::route::{Attempts, Route};
use crate::bits::{Batch, SparseBits};
use crate::context::parallel;
use crate::dense::{GROUP_QUBITS, StateVector};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::plan::{Cost, Fused, prices};

/// A shot picks a group of neighbouring amplitudes from a list, and then one of those. So the state is
/// all that takes much memory.
pub struct FromState {
    fused: Fused,
    outputs: LinearMap,
    num_measured: usize,
    /// The state, and the probability of each group or an earlier one, once a shot has needed them.
    found: Option<(StateVector, Vec<f64>)>,
    shots: usize,
}

impl FromState {
    /// For a program whose first wires flip these outputs.
    pub fn new(fused: Fused, outputs: &[SparseBits], shots: usize) -> Self {
        let num_measured = outputs.len();
        Self { fused, outputs: LinearMap::new(outputs), num_measured, found: None, shots }
    }
}

impl Route for FromState {
    fn expect(&mut self, shots: usize) {
        self.shots = shots;
    }

    fn cost(&self) -> Cost {
        let (making, amplitudes) = (self.fused.cost(), self.fused.num_amplitudes());
        let once =
            if self.found.is_none() { making.nanos + prices::READ * amplitudes } else { 0.0 };
        let kept = making.bytes() + 8.0 * amplitudes / f64::from(1 << GROUP_QUBITS);
        Cost { nanos: once + self.nanos_of_more(1.0), ..Cost::of_kept(kept) }
    }

    fn nanos_of_more(&self, times: f64) -> f64 {
        prices::STATE_DRAW * times * self.shots as f64
    }

    fn table_width(&self) -> Option<usize> {
        Some(self.fused.width())
    }

    fn draw(&mut self, shots: &mut Attempts, share: f64, engine: Engine) -> Result<(), Error> {
        let (state, cumulative) = match &mut self.found {
            Some(found) => {
                engine.context.monitor.advance(share);
                &*found
            }
            None => {
                let state = self.fused.run(share, engine.context)?;
                let mut sums = state.group_weights(engine.context)?;
                (1..sums.len()).for_each(|at| sums[at] += sums[at - 1]);
                normalise(&mut sums)?;
                self.found.insert((state, sums))
            }
        };
        let guide = GuideTable::new(cumulative, shots.generators.len());
        let (coarse, fine) = (shots.uniforms(), shots.uniforms());
        let mut strings = vec![0; coarse.len()];
        parallel::try_for_each(
            strings.chunks_mut(4096).zip((0..).step_by(4096)),
            |(part, first)| {
                for (string, at) in part.iter_mut().zip(first..) {
                    let index = state.choose(guide.choose(cumulative, coarse[at]), fine[at]);
                    *string = state.wires(index) % (1 << self.num_measured);
                }
                engine.context.monitor.check()
            },
        )?;
        self.outputs
            .add_each(Batch::from_words(self.num_measured, strings)?.rows(), &mut shots.rows);
        Ok(())
    }
}
