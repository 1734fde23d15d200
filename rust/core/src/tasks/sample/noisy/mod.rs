//! Drawing shots of a noisy or dynamic circuit.
//!
//! A circuit with its measurements deferred goes in, and passes through three stages.
//!
//! 1. *Taking it apart.* Its Clifford gates are removed ([`probes`], [`compress`]), which leaves each
//!    error as a sparse set of flips: of outputs, and of the [`signs`] of rotations. Most outputs
//!    turn out to be parities of errors and fair coins. The others belong to small components
//!    ([`split`]).
//! 2. *Planning.* Each component gets a [`route`], which a [`plan`] cuts into steps. A step's
//!    [`weights`] come from a diagram ([`paths`]) whose parameters are the signs and the outcomes so
//!    far.
//! 3. *Drawing.* The [`model`] gives each shot its [`noise`] and its coins, and then takes each
//!    [`step`].

mod alias;
mod compress;
mod effort;
mod flips;
mod model;
mod noise;
mod paths;
mod plan;
mod probes;
mod records;
mod reference;
mod route;
mod signs;
mod split;
mod step;
mod weights;

use std::ops::Range;

use rayon::prelude::*;

use super::dice::Dice;
use super::{Compiled, Method, Outputs, Shots};
use crate::bits::{BitVec, Bits, Parity, Rows, SparseBits};
use crate::circuit::Deferred;
use crate::error::{Error, count};
use crate::estimate::Estimate;
use crate::evaluate::Engine;
use effort::Effort;
use model::Model;
use probes::Probes;
use records::Records;
use reference::reference;

pub struct Noisy {
    model: Model,
    records: Records,
    postselected: BitVec,
}

impl Noisy {
    pub fn new(
        circuit: &Deferred,
        input: Rows,
        outputs: Outputs,
        method: Method,
        engine: Engine,
    ) -> Result<Self, Error> {
        if method == Method::Metropolis {
            return Err(Error::invalid(
                "metropolis needs a circuit with no noise, reset or measurement before its end; \
                 use auto, gates or marginals",
            ));
        }
        let postselected = outputs.postselected(circuit)?;
        let mut effort = Effort::new(circuit.ops.len() + circuit.faults.len(), engine.context);
        let (parities, records) = outputs.parities(circuit);
        let probes = Probes::new(circuit, input.row(0), &parities, &mut effort)?;
        let mut model = Model::new(probes, method, &mut effort, engine.context)?;
        if let Outputs::Detectors { raw: false, .. } = outputs {
            let reference = reference(&mut model, engine)?;
            model.origin.xor(&reference);
        }
        Ok(Self { model, records, postselected })
    }
}

impl Compiled for Noisy {
    fn width(&self) -> usize {
        self.model.num_outputs
    }

    fn round(&self) -> usize {
        self.model.round()
    }

    fn expect(&mut self, shots: usize) -> Estimate {
        self.model.expect(shots)
    }

    fn draw(
        &mut self,
        seed: Dice,
        numbers: Range<u64>,
        shots: &mut Shots,
        share: f64,
        engine: Engine,
    ) -> Result<(), Error> {
        let mut chunks = self.model.draw(seed, numbers, true, &self.postselected, share, engine)?;
        chunks.par_iter_mut().for_each(|chunk| self.records.restore(chunk));
        chunks.iter().for_each(|chunk| shots.rows.extend(chunk.rows()));
        Ok(())
    }
}

impl Outputs<'_> {
    /// What is drawn, as parities of wires, and how to get the outputs from that.
    fn parities(self, circuit: &Deferred) -> (Vec<Parity<SparseBits>>, Records) {
        let qubit = |qubit: usize| Parity::linear(Bits::of([circuit.qubits[qubit] as usize]));
        let on_wires = |clbits: &SparseBits| circuit.on_wires(clbits);
        let parities = match self {
            Self::Measurements if circuit.measures => {
                let (drawn, records) = Records::new(circuit.clbits.len(), &circuit.detectors);
                return (drawn.iter().map(on_wires).collect(), records);
            }
            Self::Measurements => (0..circuit.qubits.len()).map(qubit).collect(),
            Self::Qubits(qubits) => qubits.iter().copied().map(qubit).collect(),
            Self::Detectors { .. } => {
                circuit.detectors.iter().chain(&circuit.observables).map(on_wires).collect()
            }
        };
        (parities, Records::default())
    }

    fn postselected(self, circuit: &Deferred) -> Result<BitVec, Error> {
        let (mut chosen, declared) = (BitVec::default(), circuit.detectors.len());
        let Self::Detectors { postselect, .. } = self else { return Ok(chosen) };
        for &detector in postselect {
            if detector >= declared {
                let declared = count(declared, "detector");
                let message =
                    format!("detector {detector} is out of range: the circuit has {declared}");
                return Err(Error::invalid(message));
            }
            if !chosen.contains(detector) {
                chosen.toggle(detector);
            }
        }
        Ok(chosen)
    }
}

#[cfg(test)]
mod tests;
