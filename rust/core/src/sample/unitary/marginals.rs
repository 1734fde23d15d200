//! Sampling qubit by qubit: the paper's repeated weak simulation.
//!
//! One doubled diagram for each qubit serves every shot. The next bit after a prefix B is 0 with
//! the conditional probability P(B‖0) / P(B); the paper's pseudocode leaves out the division.

use super::route::{NOMINAL_SHOTS, Route};
use super::streams::Streams;
use crate::bits::{Batch, Bits};
use crate::context::Monitor;
use crate::error::Error;
use crate::evaluate::Engine;
use crate::lower::LightCone;
use crate::number::Wide;
use crate::plan::{Cost, Reduction, prices};

/// What one shot takes for one qubit, beside its two probabilities.
const NANOS_PER_SHOT: f64 = 2.0 * prices::ROW;

pub struct Marginals {
    cone: LightCone,
    /// The probability of each prefix, longest first.
    prefixes: Vec<Reduction>,
    shots: usize,
}

/// The rows for a prefix of this length: both ways to end each shot's, but each only once.
fn rows(length: usize, shots: usize) -> usize {
    shots.saturating_mul(2).min(1 << length.min(60))
}

impl Marginals {
    pub fn new(cone: &LightCone) -> Self {
        Self { cone: cone.clone(), prefixes: Vec::new(), shots: NOMINAL_SHOTS }
    }
}

impl Route for Marginals {
    fn grow(&mut self, monitor: &Monitor) -> Result<bool, Error> {
        let width = self.cone.asked.len();
        let length = width - self.prefixes.len();
        if length > 0 {
            let marginal = self.cone.prefix(length).marginal(monitor)?;
            self.prefixes.push(Reduction::new(marginal, width, rows(length, self.shots)));
        }
        Ok(length > 0)
    }

    fn expect(&mut self, shots: usize) {
        self.shots = shots;
        let width = self.cone.asked.len();
        for (length, prefix) in (1..=width).rev().zip(&mut self.prefixes) {
            prefix.expect(rows(length, shots));
        }
    }

    fn cost(&self) -> Cost {
        let draws = NANOS_PER_SHOT * self.shots as f64 * self.cone.asked.len() as f64;
        self.prefixes.iter().map(Reduction::cost).sum::<Cost>() + Cost::of_nanos(draws)
    }

    fn reductions(&self) -> Vec<&Reduction> {
        self.prefixes.iter().collect()
    }

    fn compiling_nanos(&self) -> f64 {
        2.0 * prices::drawing(&self.cone.ops) * self.cone.asked.len() as f64
    }

    fn draw(&mut self, streams: &mut Streams, share: f64, engine: Engine) -> Result<Batch, Error> {
        let per_nano = share / self.cost().nanos;
        let mut strings = Batch::zeros(streams.shots(), self.prefixes.len());
        for (qubit, prefix) in self.prefixes.iter_mut().rev().enumerate() {
            let nanos = prefix.nanos() + NANOS_PER_SHOT * self.shots as f64;
            let mut pairs = strings.clone();
            pairs.iter_mut().for_each(|row| row[qubit / 64].toggle(qubit % 64));
            pairs.extend(strings.rows());
            let joint = prefix.evaluate(pairs.rows(), |p| p, per_nano * nanos, engine)?;
            let (ones, zeros) = joint.split_at(streams.shots());
            for (((row, &one), &zero), uniform) in
                strings.iter_mut().zip(ones).zip(zeros).zip(streams.uniform())
            {
                let bit = uniform < Wide::share(one, zero).unwrap_or(0.5);
                row[qubit / 64] |= u64::from(bit) << (qubit % 64);
            }
        }
        Ok(strings)
    }
}
