//! Sampling qubit by qubit: the paper's repeated weak simulation.
//!
//! One doubled diagram for each qubit serves every shot. The next bit after a prefix B is 0 with
//! the conditional probability P(B‖0) / P(B); the paper's pseudocode leaves out the division.

use super::source::{NOMINAL_SHOTS, Source};
use super::throws::Throws;
use crate::bits::{Batch, Bits};
use crate::error::Error;
use crate::estimate::Estimate;
use crate::evaluate::{Engine, Reduction};
use crate::monitor::Monitor;
use crate::number::Wide;
use crate::tasks::block::{Block, drawing_seconds};

/// What one shot takes for one qubit, beside its probabilities.
const SECONDS_PER_SHOT: f64 = 6e-8;

pub struct Marginals {
    block: Block,
    /// The probability of each prefix, longest first.
    prefixes: Vec<Reduction>,
    shots: usize,
}

/// The rows for a prefix of this length: both ways to end each shot's, but each only once.
fn rows(length: usize, shots: usize) -> usize {
    shots.saturating_mul(2).min(1 << length.min(60))
}

impl Marginals {
    pub fn new(block: &Block) -> Self {
        Self { block: block.clone(), prefixes: Vec::new(), shots: NOMINAL_SHOTS }
    }
}

impl Source for Marginals {
    fn grow(&mut self, monitor: &Monitor) -> Result<bool, Error> {
        let width = self.block.asked.len();
        let length = width - self.prefixes.len();
        if length > 0 {
            let marginal = self.block.prefix(length).marginal(monitor)?;
            self.prefixes.push(Reduction::new(marginal, width, rows(length, self.shots)));
        }
        Ok(length > 0)
    }

    fn expect(&mut self, shots: usize) -> Estimate {
        self.shots = shots;
        let width = self.block.asked.len();
        for (length, prefix) in (1..=width).rev().zip(&mut self.prefixes) {
            prefix.expect(rows(length, shots));
        }
        let draws = Estimate::of_seconds(SECONDS_PER_SHOT * shots as f64 * width as f64);
        self.prefixes.iter().map(Reduction::estimate).sum::<Estimate>() + draws
    }

    fn compiling_seconds(&self) -> f64 {
        2.0 * drawing_seconds(&self.block.ops) * self.block.asked.len() as f64
    }

    fn draw(&mut self, dice: &mut Throws, share: f64, engine: Engine) -> Result<Batch, Error> {
        let per_second = share / self.expect(self.shots).seconds;
        let mut strings = Batch::zeros(dice.shots(), self.prefixes.len());
        for (qubit, prefix) in self.prefixes.iter_mut().rev().enumerate() {
            let seconds = prefix.estimate().seconds + SECONDS_PER_SHOT * self.shots as f64;
            let mut pairs = strings.clone();
            pairs.iter_mut().for_each(|row| row[qubit / 64].toggle(qubit % 64));
            pairs.extend(strings.rows());
            let joint = prefix.evaluate(pairs.rows(), |p| p, per_second * seconds, engine)?;
            let (ones, zeros) = joint.split_at(dice.shots());
            for (((row, &one), &zero), uniform) in
                strings.iter_mut().zip(ones).zip(zeros).zip(dice.uniform())
            {
                let bit = uniform < Wide::share(one, zero).unwrap_or(0.5);
                row[qubit / 64] |= u64::from(bit) << (qubit % 64);
            }
        }
        Ok(strings)
    }
}
