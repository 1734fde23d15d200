//! Sampling qubit by qubit: the paper's repeated weak simulation.
//!
//! One doubled diagram for each qubit serves every shot. The next bit after a prefix B is 0 with
//! the conditional probability P(B‖0) / P(B); the paper's pseudocode leaves out the division.

use super::{Dice, HOPELESS_SECONDS, Hopeless, NOMINAL_SHOTS, Source, redraw};
use crate::bits::{Batch, BitVec, Bits, Rows};
use crate::decompose::Estimate;
use crate::error::Error;
use crate::evaluate::{Engine, Reduction};
use crate::monitor::Monitor;
use crate::tasks::block::{Block, drawing_seconds};

pub struct Marginals {
    /// The probability of each prefix, longest first.
    prefixes: Vec<Reduction>,
    shots: usize,
}

/// The rows for a prefix of this length: both ways to end each shot's, but each only once.
fn rows(length: usize, shots: usize) -> usize {
    (2 * shots).min(1 << length.min(60))
}

impl Marginals {
    /// Gives up once the estimate passes `budget`.
    pub fn compile(
        block: &Block,
        budget: f64,
        monitor: &Monitor,
    ) -> Result<Option<Box<dyn Source>>, Error> {
        let mut this = Self { prefixes: Vec::new(), shots: NOMINAL_SHOTS };
        let (mut total, width) = (Estimate::default(), block.asked.len());
        for length in (1..=width).rev() {
            let reduction = Reduction::new(
                block.prefix(length).marginal(monitor)?,
                width,
                rows(length, NOMINAL_SHOTS),
            );
            total = total
                + this.estimate(&reduction)
                + Estimate::of_seconds(2.0 * drawing_seconds(&block.ops));
            if total.seconds > budget {
                return Ok(None);
            }
            if total.seconds > HOPELESS_SECONDS {
                return Ok(Some(Box::new(Hopeless(total))));
            }
            this.prefixes.push(reduction);
        }
        Ok(Some(Box::new(this)))
    }

    fn estimate(&self, prefix: &Reduction) -> Estimate {
        prefix.estimate() + Estimate::of_seconds(6e-8 * self.shots as f64)
    }
}

impl Source for Marginals {
    fn expect(&mut self, shots: usize) -> Estimate {
        self.shots = shots;
        for (length, prefix) in (1..).zip(self.prefixes.iter_mut().rev()) {
            prefix.expect(rows(length, shots));
        }
        self.prefixes.iter().map(|prefix| self.estimate(prefix)).sum()
    }

    fn draw(&mut self, dice: &mut Dice, share: f64, engine: Engine) -> Result<Batch, Error> {
        let seconds: Vec<f64> =
            self.prefixes.iter().map(|prefix| self.estimate(prefix).seconds).collect();
        let per_second = share / seconds.iter().sum::<f64>();
        let mut strings = Batch::zeros(dice.shots(), self.prefixes.len());
        for (qubit, (prefix, seconds)) in self.prefixes.iter_mut().zip(seconds).rev().enumerate() {
            let weigh = |pairs: Rows| {
                prefix.evaluate(pairs, |probability| probability, per_second * seconds, engine)
            };
            redraw(&mut strings, &BitVec::of([qubit]), dice, weigh)?;
        }
        Ok(strings)
    }
}
