//! Noise as parameters that are summed over, with the errors' probabilities as weights.
//!
//! Each channel is split into independent mechanisms, and those that act alike are merged, so a
//! diagram has a spider for each distinct effect. A channel that cannot be split becomes a chain
//! of tensors, along which a bit says whether one of its errors has happened yet.

use std::sync::Arc;

use num::complex::Complex64;
use rustc_hash::FxHashMap;

use super::{Effect, Effects, Program, independent};
use crate::bits::{Bits, SparseBits};
use crate::context::Monitor;
use crate::error::Error;

/// A weight for each value of some parameters, which are summed over. Several tensors may share one.
#[derive(Clone, Debug)]
pub struct Tensor {
    /// From one to 24 different parameters. The first is the lowest bit of a weight's place.
    pub indices: Vec<usize>,
    pub weights: Arc<[Complex64]>,
}

/// X and Z on a wire, each under a parity of parameters, after so many operations.
pub struct Insertion {
    pub time: usize,
    pub wire: usize,
    pub x: SparseBits,
    pub z: SparseBits,
}

/// What parameters do to a program.
#[derive(Default)]
pub struct SummedNoise {
    /// In order of time. They do not reach an output that is known.
    pub insertions: Vec<Insertion>,
    /// For each output, the parameters that flip it besides.
    pub flips: Vec<SparseBits>,
    pub tensors: Vec<Tensor>,
}

impl SummedNoise {
    /// All of a program's noise, with parameters from the `first` on.
    pub fn new(
        program: &Program,
        effects: &Effects,
        first: usize,
        monitor: &Monitor,
    ) -> Result<Self, Error> {
        let (mut mechanisms, mut chains) = (Vec::<Effect>::new(), Vec::new());
        let mut places = FxHashMap::default();
        for source in &effects.sources {
            monitor.check()?;
            let Some(split) = independent(source) else {
                chains.push(source);
                continue;
            };
            for new in split {
                let at = *places.entry(new.flips.clone()).or_insert(mechanisms.len());
                match mechanisms.get_mut(at) {
                    Some(old) => old.probability += new.probability * (1.0 - 2.0 * old.probability),
                    None => mechanisms.push(new),
                }
            }
        }

        let insertion = |(time, wire)| Insertion {
            time,
            wire,
            x: SparseBits::default(),
            z: SparseBits::default(),
        };
        let mut noise = Self {
            insertions: program.error_targets().map(insertion).collect(),
            flips: vec![SparseBits::default(); program.outputs.len()],
            tensors: Vec::new(),
        };
        let mut params = first..;
        let mut fresh = || params.next().expect("the range is endless");
        for mechanism in &mechanisms {
            let (param, p) = (fresh(), mechanism.probability);
            noise.apply(mechanism, param, effects);
            noise.weigh(vec![param], &[1.0 - p, p]);
        }
        for errors in chains {
            let mut has_acted = fresh();
            noise.weigh(vec![has_acted], &[1.0, 0.0]);
            for error in errors {
                let (param, next, p) = (fresh(), fresh(), error.probability);
                noise.apply(error, param, effects);
                noise.weigh(vec![has_acted, param, next], &[1.0, 0.0, 0.0, 0.0, 0.0, 1.0, p, 0.0]);
                has_acted = next;
            }
            let total: f64 = errors.iter().map(|error| error.probability).sum();
            noise.weigh(vec![has_acted], &[1.0 - total, 1.0]);
        }
        noise.insertions.retain(|it| !(it.x.is_empty() && it.z.is_empty()));
        Ok(noise)
    }

    /// An error that negates no rotation just flips outputs. Any other is put where it happens, which
    /// keeps the diagram as local as the circuit.
    fn apply(&mut self, error: &Effect, param: usize, effects: &Effects) {
        let (rotations, outputs) = effects.split(&error.flips);
        for bit in error.paulis.ones().filter(|_| !rotations.is_empty()) {
            let Insertion { x, z, .. } = &mut self.insertions[bit / 2];
            [x, z][bit % 2].toggle(param);
        }
        for output in outputs.ones() {
            if rotations.is_empty() || effects.known[effects.num_rotations + output].is_some() {
                self.flips[output].toggle(param);
            }
        }
    }

    fn weigh(&mut self, indices: Vec<usize>, weights: &[f64]) {
        self.tensors
            .push(Tensor { indices, weights: weights.iter().map(Complex64::from).collect() });
    }
}
