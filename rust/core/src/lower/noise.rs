//! Pauli noise, as a program holds it.

use std::sync::Arc;

use itertools::Itertools;
use smallvec::SmallVec;

use super::{Operation, Program};
use crate::bits::{Bits, SparseBits};
use crate::circuit::Channel;

/// Errors that exclude each other: the probability of each, and the bits that it flips.
pub type Errors = Vec<(f64, SparseBits)>;

/// A channel on some wires.
#[derive(Debug)]
pub struct Noise {
    pub wires: SmallVec<[u32; 2]>,
    pub channel: Arc<PauliChannel>,
}

/// Pauli errors of which at most one happens.
#[derive(Debug)]
pub struct PauliChannel {
    /// Bit 2k of an error is an X on the k-th wire, and bit 2k + 1 a Z.
    pub errors: Errors,
    pub chain: Option<Chain>,
}

/// A channel's place in a chain of correlated errors, in which each acts only if no earlier one did.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Chain {
    Start,
    Continue,
}

impl PauliChannel {
    pub fn new(channel: &Channel) -> Self {
        let bits = |letters: &str| {
            let parts = letters.chars().flat_map(|it| ["XY".contains(it), "ZY".contains(it)]);
            Bits::of(parts.positions(|is_there| is_there))
        };
        let chain = if channel.continues_chain() { Chain::Continue } else { Chain::Start };
        Self {
            errors: channel.errors().map(|(p, letters)| (p, bits(letters))).collect(),
            chain: channel.is_correlated().then_some(chain),
        }
    }

    /// The operation that applies it to these wires.
    pub fn on(self: Arc<Self>, wires: impl IntoIterator<Item = u32>) -> Operation {
        Operation::Noise(Arc::new(Noise { wires: wires.into_iter().collect(), channel: self }))
    }
}

impl Program {
    /// Its channels, in order.
    pub fn noise(&self) -> impl Iterator<Item = &Noise> {
        self.operations.iter().filter_map(Operation::noise)
    }

    pub fn is_noisy(&self) -> bool {
        self.noise().next().is_some()
    }

    pub fn without_noise(&self) -> Self {
        self.with_operations(self.operations.iter().filter(|it| it.noise().is_none()).cloned())
    }

    /// The independent sources of noise, where each wire of each channel has a bit for X and then one
    /// for Z, from the `first` bit on. Also the end of those bits.
    pub fn errors_as_bits(&self, mut first: usize) -> (Vec<Errors>, usize) {
        let sources = sources(self.noise().map(|noise| {
            let shifted =
                |(p, bits): &(f64, SparseBits)| (*p, Bits::of(bits.ones().map(|bit| first + bit)));
            let errors = noise.channel.errors.iter().map(shifted).collect();
            first += 2 * noise.wires.len();
            (noise, errors)
        }));
        (sources, first)
    }

    /// For each pair of those bits: the place of its channel among the operations, and its wire.
    pub fn error_targets(&self) -> impl Iterator<Item = (usize, usize)> {
        let channels = self.operations.iter().enumerate().filter(|it| it.1.noise().is_some());
        channels.flat_map(|(time, noise)| noise.wires().map(move |wire| (time, wire)))
    }
}

/// The independent sources among some channels, each of which comes with what its errors flip. A
/// chain of correlated errors is one source.
pub(super) fn sources<'a>(channels: impl Iterator<Item = (&'a Noise, Errors)>) -> Vec<Errors> {
    // The first source is the latest chain, and `quiet` the probability that it has not acted.
    let (mut sources, mut quiet) = (vec![Errors::new()], 1.0);
    for (noise, errors) in channels {
        let Some(chain) = noise.channel.chain else {
            sources.push(errors);
            continue;
        };
        if chain == Chain::Start {
            let ended = std::mem::take(&mut sources[0]);
            sources.push(ended);
            quiet = 1.0;
        }
        for (probability, flips) in errors {
            sources[0].push((quiet * probability, flips));
            quiet *= 1.0 - probability;
        }
    }
    sources
}
