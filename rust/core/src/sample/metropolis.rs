//! Approximate sampling by Markov chains, after Bravyi et al., arXiv:1808.00128.

use super::flips::LinearMap;
use super::route::{Attempts, Route};
use super::support::Support;
use crate::bits::{Batch, Bits, SparseBits};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::number::Wide;
use crate::plan::{Cost, Reduction, Request, prices};
use crate::rewrite::Simplified;
use crate::sample::Acceptance;

/// The steps of each chain.
const STEPS: usize = 256;
/// A string with less than 2^−this of the mean probability has none but rounding error.
const NEGLIGIBLE: i64 = 60;

/// One chain for each shot, all side by side, on the strings that pass the guards.
///
/// Proposals alternate between flipping one coordinate, which climbs towards a peak, and a fresh
/// uniform string, which crosses strings of probability zero.
pub struct Metropolis {
    support: Support,
    outputs: LinearMap,
    amplitude: Reduction,
    acceptance: Acceptance,
}

impl Metropolis {
    /// For the diagram of ⟨p|ψ⟩, whose first bits flip these outputs.
    pub fn new(
        amplitude: Simplified,
        width: usize,
        outputs: &[SparseBits],
        request: Request,
    ) -> Self {
        let support = Support::new(width, &amplitude.guards(), &[]);
        let amplitude = Reduction::new(amplitude, width, request.shots() * STEPS, request.device());
        Self {
            support,
            outputs: LinearMap::new(outputs),
            amplitude,
            acceptance: Acceptance::default(),
        }
    }

    fn weigh(
        &mut self,
        coordinates: &Batch,
        share: f64,
        engine: Engine,
    ) -> Result<Vec<Wide>, Error> {
        let strings = self.support.strings(coordinates);
        self.amplitude.evaluate(strings.rows(), &Wide::norm_sqr, share / (STEPS + 1) as f64, engine)
    }
}

impl Route for Metropolis {
    fn expect(&mut self, shots: usize) {
        self.amplitude.expect(shots.saturating_mul(STEPS));
    }

    fn cost(&self) -> Cost {
        self.amplitude.cost() + Cost::of_nanos(prices::ROW * self.amplitude.batch)
    }

    fn reductions(&self) -> Vec<&Reduction> {
        vec![&self.amplitude]
    }

    fn draw(&mut self, shots: &mut Attempts, share: f64, engine: Engine) -> Result<(), Error> {
        let dimension = self.support.dimension;
        let mut current = self.support.uniform(shots);
        let mut weights = self.weigh(&current, share, engine)?;
        for step in 0..STEPS {
            let mut proposal = self.support.uniform(shots);
            if step % 2 == 1 && dimension > 0 {
                proposal = current.clone();
                for (row, uniform) in proposal.iter_mut().zip(shots.uniforms()) {
                    let coordinate = (uniform * dimension as f64) as usize;
                    row[coordinate / 64].toggle(coordinate % 64);
                }
            }
            let offers = proposal
                .rows()
                .iter()
                .zip(self.weigh(&proposal, share, engine)?)
                .zip(shots.uniforms());
            for ((row, weight), ((offered_row, offered), uniform)) in
                current.iter_mut().zip(&mut weights).zip(offers)
            {
                // The same as uniform < offered / weight.
                if Wide::share(offered, *weight).is_none_or(|share| uniform * (1.0 - share) < share)
                {
                    row.copy_from_slice(offered_row);
                    *weight = offered;
                    self.acceptance.accepted += 1;
                }
            }
            self.acceptance.proposed += shots.generators.len() as u64;
        }
        if weights.iter().any(|weight| weight.parts().1 < -(dimension as i64) - NEGLIGIBLE) {
            return Err(Error::invalid(
                "a Metropolis chain found no outcome whose probability is not zero, because the \
                 distribution is too peaked; use method=\"auto\", which is exact",
            ));
        }
        self.outputs.add_each(self.support.strings(&current).rows(), &mut shots.rows);
        Ok(())
    }

    fn take_acceptance(&mut self) -> Acceptance {
        std::mem::take(&mut self.acceptance)
    }
}
