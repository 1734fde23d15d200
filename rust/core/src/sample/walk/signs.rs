//! How the noise reaches a component: through a few *sign bits*, the parameters of its diagrams.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::bits::{Basis, BitVec, Bits, SparseBits};
use crate::lower::Component;
use crate::pauli::transposed;
use crate::sample::route::Setting;

/// The ways in which errors can negate the rotations of one component.
pub struct Signs {
    /// The bits of a shot that say whether some rotations are negated. That settles the others.
    pub bits: Vec<usize>,
    /// For each rotation, the parity of those that negates it.
    pub masks: Vec<BitVec>,
    pub variety: Variety,
}

impl Signs {
    pub fn new(component: &Component, setting: &Setting) -> Self {
        let bits =
            component.rotations.iter().map(|rotation| setting.sign_bit(rotation)).collect_vec();
        let negated =
            bits.iter().enumerate().filter_map(|(at, &bit)| Some((bit?, at))).collect_vec();
        let all = SparseBits::of(negated.iter().map(|pair| pair.0));
        let (mut patterns, mut basis, mut rate) = (FxHashSet::default(), Basis::default(), 0.0);
        for (more, flips) in setting.noise.errors().take_while(|_| !negated.is_empty()) {
            let pattern = flips.and(&all);
            rate += if pattern.is_empty() { 0.0 } else { more };
            if !pattern.is_empty() && patterns.insert(pattern.clone()) {
                let rotation = |bit| negated[negated.partition_point(|pair| pair.0 < bit)].1;
                basis.insert(BitVec::of(pattern.ones().map(rotation)));
            }
        }
        // A post-selection leaves shots with fewer errors.
        let rate = rate.min(-(-setting.share_with(&all)).ln_1p());
        Self {
            bits: basis.iter().filter_map(|(pivot, _)| bits[pivot]).collect(),
            masks: transposed(basis.iter().map(|(_, pattern)| pattern), bits.len()),
            variety: Variety { patterns: patterns.len() as f64, rate },
        }
    }

    /// The number of sign bits.
    pub fn len(&self) -> usize {
        self.bits.len()
    }
}

/// Enough to guess how many different values the sign bits take in a run of shots.
#[derive(Clone, Copy)]
pub struct Variety {
    /// The different things that single errors do, and how many do one in an average shot.
    patterns: f64,
    rate: f64,
}

impl Variety {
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
