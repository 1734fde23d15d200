//! Drawing shots of a noisy or dynamic circuit.
//!
//! A circuit with its measurements deferred goes in. Its Clifford gates are then removed
//! ([`probes`]), which leaves each error as a sparse set of flips: of outputs, and of the signs of
//! rotations. Most outputs turn out to be parities of errors and fair coins ([`split`]). The others
//! belong to small components, and are drawn in [`step`]s from diagrams whose parameters are those
//! signs and the outcomes so far.
//!
//! Every random number belongs to one shot, so shot number `i` of a seed is the same whatever the
//! threads, and however the shots are divided among calls.

mod compress;
mod dice;
mod effort;
mod flips;
mod model;
mod noise;
mod paths;
mod plan;
mod probes;
mod records;
mod route;
mod signs;
mod split;
mod step;
mod weights;

use rayon::prelude::*;

use super::Method;
use super::block::check_question;
use crate::bits::{Basis, Batch, BitVec, Bits, Parity, Rows, SparseBits};
use crate::circuit::Deferred;
use crate::error::Error;
use crate::estimate::Estimate;
use crate::evaluate::Engine;
use effort::Effort;
use model::Model;
use probes::Probes;
use records::Records;

/// The most shots under way at a time, unless they have more than [`ROUND_WORDS`] words.
const ROUND: usize = 1 << 18;
const ROUND_WORDS: usize = 1 << 22;
/// The noiseless shots that vote on the reference.
const VOTERS: usize = 255;

/// What a shot consists of.
#[derive(Clone, Copy, Debug)]
pub enum Outputs<'a> {
    /// The classical bits if the circuit measures, and otherwise all its qubits.
    Measurements,
    /// These qubits, measured at the end.
    Qubits(&'a [usize]),
    /// The detectors and then the observables.
    Detectors {
        /// Whether each is the plain parity, and not its difference from the noiseless circuit's.
        raw: bool,
        /// A shot is dropped if any of these detectors is 1.
        postselect: &'a [usize],
    },
}

/// Any circuit, compiled for sampling.
pub struct NoisySampler {
    model: Model,
    records: Records,
    postselected: BitVec,
    seed: u64,
    drawn: u64,
}

impl NoisySampler {
    /// A sampler of the circuit on one basis state.
    pub fn new(
        circuit: &Deferred,
        input: Rows,
        outputs: Outputs,
        method: Method,
        seed: u64,
        engine: Engine,
    ) -> Result<Self, Error> {
        if method == Method::Metropolis {
            return Err(Error::invalid(
                "metropolis needs a circuit with no noise, reset or measurement before its end; \
                 use auto, gates or marginals",
            ));
        }
        let qubits = if let Outputs::Qubits(qubits) = outputs { qubits } else { &[] };
        check_question(circuit.qubits.len(), input, qubits)?;
        let postselected = outputs.postselected(circuit)?;
        let mut effort = Effort::new(circuit.ops.len() + circuit.faults.len(), engine.context);
        let (parities, records) = outputs.parities(circuit);
        let probes = Probes::new(circuit, input.row(0), &parities, &mut effort)?;
        let mut model = Model::new(probes, method, &mut effort, engine.context)?;
        if let Outputs::Detectors { raw: false, .. } = outputs {
            let reference = reference(&mut model, engine)?;
            model.origin.xor(&reference);
        }
        Ok(Self { model, records, postselected, seed, drawn: 0 })
    }

    /// The bits in a shot.
    pub fn width(&self) -> usize {
        self.model.num_outputs
    }

    /// The number of the next shot in the seed's sequence.
    pub fn position(&self) -> u64 {
        self.drawn
    }

    /// Goes on from this shot of the seed's sequence.
    pub fn seek(&mut self, position: u64) {
        self.drawn = position;
    }

    /// What this many shots would take.
    pub fn estimate(&mut self, shots: usize) -> Estimate {
        let bytes = shots as f64 * (8.0 + 1.2 * self.width() as f64);
        self.model.expect(shots) + Estimate { bytes, ..Estimate::default() }
    }

    /// Those of the next `shots` shots that pass the post-selection. If the call fails, none is
    /// used up.
    pub fn sample(&mut self, shots: usize, engine: Engine) -> Result<Batch, Error> {
        self.estimate(shots).approve(engine.context)?;
        let round = ROUND.min(ROUND_WORDS / self.model.stride()).max(64);
        let mut all = Batch::zeros(0, self.width());
        for offset in (0..shots).step_by(round) {
            let len = round.min(shots - offset);
            let run = (self.seed, self.drawn.wrapping_add(offset as u64), len);
            let share = len as f64 / shots as f64;
            let mut chunks = self.model.draw(run, true, &self.postselected, share, engine)?;
            chunks.par_iter_mut().for_each(|chunk| self.records.restore(chunk));
            chunks.iter().for_each(|chunk| all.extend(chunk.rows()));
        }
        self.drawn = self.drawn.wrapping_add(shots as u64);
        Ok(all)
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
        let (mut chosen, count) = (BitVec::default(), circuit.detectors.len());
        let Self::Detectors { postselect, .. } = self else { return Ok(chosen) };
        for &detector in postselect {
            if detector >= count {
                let message = format!("detector {detector} is out of range for {count} detectors");
                return Err(Error::invalid(message));
            }
            if !chosen.contains(detector) {
                chosen.toggle(detector);
            }
        }
        Ok(chosen)
    }
}

/// The outputs of the noiseless circuit. One that is random even there counts as 1 only if it
/// usually is, unless it is a parity of earlier ones. So every parity that is certain comes out
/// right.
fn reference(model: &mut Model, engine: Engine) -> Result<BitVec, Error> {
    let voters = if model.has_steps() { VOTERS } else { 1 };
    model.expect(voters).approve(engine.context)?;
    let chunks = model.draw((0, 0, voters), false, &BitVec::default(), 1.0, engine)?;
    let shots: Vec<_> =
        chunks.iter().flat_map(|c| c.rows().iter()).map(BitVec::from_words).collect();
    let changes: Basis<BitVec> = shots.iter().map(|shot| shot.plus(&shots[0])).collect();
    let mut reference = shots[0].clone();
    for (output, change) in changes.iter() {
        let ones = shots.iter().filter(|shot| shot.contains(output)).count();
        if reference.contains(output) != (4 * ones > 3 * voters) {
            reference.xor(change);
        }
    }
    Ok(reference)
}

#[cfg(test)]
mod tests;
