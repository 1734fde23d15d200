//! How the noise reaches a component: through a few *sign bits*, the parameters of its diagrams.

use rustc_hash::FxHashSet;

use crate::bits::{Basis, BitVec, Bits};
use crate::error::Error;
use crate::lower::{Component, Heisenberg, Meter};
use crate::pauli::transposed;

/// The ways in which errors can negate the rotations of one component.
#[derive(Default)]
pub struct Signs {
    /// Sign bit k says whether the rotation at the k-th pivot is negated. That settles the others.
    basis: Basis<BitVec>,
    /// What single errors do.
    patterns: FxHashSet<BitVec>,
    /// How many errors negate something in an average shot.
    rate: f64,
}

impl Signs {
    /// One for each component.
    pub fn of_each(
        components: &[Component],
        operators: &Heisenberg,
        meter: &mut Meter,
    ) -> Result<Vec<Self>, Error> {
        let mut places = vec![None; operators.angles.len()];
        for (owner, component) in components.iter().enumerate() {
            for (at, rotation) in component.rotations.iter().enumerate() {
                places[rotation.operator] = Some((owner, at));
            }
        }
        let mut all: Vec<Self> = components.iter().map(|_| Self::default()).collect();
        for (probability, flips) in operators.noise.iter().flatten() {
            let mut negated: Vec<_> =
                flips.ones().filter_map(|operator| *places.get(operator)?).collect();
            negated.sort_unstable();
            for run in negated.chunk_by(|a, b| a.0 == b.0) {
                let (signs, pattern) = (&mut all[run[0].0], BitVec::of(run.iter().map(|r| r.1)));
                signs.rate += probability;
                if signs.patterns.insert(pattern.clone()) {
                    meter.spend(signs.len() * (1 + pattern.words().len() / 16))?;
                    signs.basis.insert(pattern);
                }
            }
        }
        Ok(all)
    }

    /// The number of sign bits.
    pub fn len(&self) -> usize {
        self.basis.rank()
    }

    /// For each sign bit, the operator whose sign it is.
    pub fn operators(&self, component: &Component) -> Vec<usize> {
        self.basis.iter().map(|(pivot, _)| component.rotations[pivot].operator).collect()
    }

    /// For each rotation, the parity of sign bits that negates it.
    pub fn masks(&self, component: &Component) -> Vec<BitVec> {
        transposed(self.basis.iter().map(|(_, pattern)| pattern), component.rotations.len())
    }

    pub fn variety(&self) -> Variety {
        Variety { patterns: self.patterns.len() as f64, rate: self.rate }
    }
}

/// Enough to guess how many different values the sign bits take in a run of shots.
#[derive(Clone, Copy)]
pub struct Variety {
    patterns: f64,
    rate: f64,
}

impl Variety {
    /// The same errors, if they negate something in just this share of the shots.
    pub fn thinned(self, share: f64) -> Self {
        Self { rate: self.rate.min(-(-share).ln_1p()), ..self }
    }

    /// The shots with w errors are a Poisson share of all, and show at most C(patterns, w) values.
    pub fn among(self, shots: f64) -> f64 {
        let (mut share, mut choices) = ((-self.rate).exp(), 1.0);
        let mut repeats = 0.0;
        for w in 1..32 {
            repeats += (shots * share - choices).max(0.0);
            share *= self.rate / f64::from(w);
            choices *= (self.patterns + 1.0 - f64::from(w)).max(0.0) / f64::from(w);
        }
        (shots - repeats).max(1.0)
    }
}
