//! Lowers a noisy or dynamic circuit to gates and channels alone, by deferring its measurements.

use super::Program;
use super::classical_control::Deferral;
use super::pauli_targets::{Ancillas, coupling, read_ancillas};
use crate::bits::{BitVec, Bits, Parity, SparseBits};
use crate::circuit::classical::{FIRST_SCRATCH_CLBIT, is_scratch};
use crate::circuit::limits::MAX_OPS;
use crate::circuit::{Circuit, CircuitError};
use crate::error::{Error, count};

/// Where a circuit's classical results are in its program.
#[derive(Default)]
pub struct ClassicalBits {
    /// Each classical bit at the end, as a parity of wires. Any after the circuit's own are there
    /// for the detectors and observables alone.
    pub clbits: Vec<Parity<SparseBits>>,
    /// Whether anything is measured.
    pub measures: bool,
    /// Each detector and each observable, as a parity of classical bits.
    pub detectors: Vec<SparseBits>,
    pub observables: Vec<SparseBits>,
}

impl ClassicalBits {
    /// A parity of classical bits, as one of wires.
    pub fn on_wires(&self, clbits: &SparseBits) -> Parity<SparseBits> {
        sum_of(&self.clbits, clbits)
    }

    /// The detectors and then the observables, as parities of wires.
    pub fn checks(&self) -> impl Iterator<Item = Parity<SparseBits>> {
        self.detectors.iter().chain(&self.observables).map(|parity| self.on_wires(parity))
    }
}

/// The sum of the `chosen` parities.
pub(super) fn sum_of(parities: &[Parity<SparseBits>], chosen: &SparseBits) -> Parity<SparseBits> {
    let terms = || chosen.ones().map(|at| &parities[at]);
    let mask = Bits::of(terms().flat_map(|term| term.mask.ones()));
    Parity { mask, constant: terms().fold(false, |sum, term| sum ^ term.constant) }
}

/// What will be read of a deferred circuit.
#[derive(PartialEq)]
pub(super) enum Purpose {
    Bits,
    Detectors,
    /// Its qubits, as they would be without the measurements at these times.
    State(BitVec),
}

impl Circuit {
    /// The program of any circuit, on |0…0⟩ and with no outputs, for a reader of its `detectors` and
    /// observables, or else of its bits and qubits. The latter gets just the circuit's own bits.
    pub(crate) fn deferred_for(&self, detectors: bool) -> Result<(Program, ClassicalBits), Error> {
        let purpose = if detectors { Purpose::Detectors } else { Purpose::Bits };
        let (program, classical, compatibility) = self.defer(purpose)?;
        compatibility.map(|()| (program, classical))
    }

    /// The same for a reader of its qubits, and of some parities of its bits. As in a unitary circuit,
    /// the final measurements are left out, unless those read them.
    pub(crate) fn deferred_for_state(
        &self,
        read: &[SparseBits],
    ) -> Result<(Program, ClassicalBits), Error> {
        let (program, classical, _) = self.defer(Purpose::State(self.unread_measurements(read)))?;
        Ok((program, classical))
    }

    /// The classical bits of a unitary circuit, whose qubits are its program's wires.
    pub(crate) fn final_bits(&self) -> Result<ClassicalBits, CircuitError> {
        let bit = |qubit: Option<u32>| Parity::linear(Bits::of(qubit.map(|it| it as usize)));
        let clbits = Vec::from_iter(self.final_measurements()?.into_iter().map(bit));
        Ok(ClassicalBits { measures: !clbits.is_empty(), clbits, ..ClassicalBits::default() })
    }

    /// Checks that these are numbers of detectors.
    pub(crate) fn check_detectors(&self, numbers: &[usize]) -> Result<(), Error> {
        let declared = self.detectors().len();
        numbers.iter().find(|&&it| it >= declared).map_or(Ok(()), |detector| {
            let declared = count(declared, "detector");
            let message =
                format!("detector {detector} is out of range: the circuit has {declared}");
            Err(Error::invalid(message))
        })
    }

    /// The last result says whether the observables' Pauli targets leave the other outputs alone.
    pub(super) fn defer(
        &self,
        purpose: Purpose,
    ) -> Result<(Program, ClassicalBits, Result<(), Error>), CircuitError> {
        self.check_bound()?;
        let (mut deferral, mut ancillas) = (Deferral::new(self), Ancillas::new());
        let mut targets =
            self.pauli_targets().iter().filter(|_| purpose == Purpose::Detectors).peekable();
        for time in 0..=self.instructions().len() {
            while let Some(target) = targets.next_if(|target| target.time == time) {
                let wire = deferral.program.qubits[target.qubit] as u32;
                let ancilla =
                    ancillas.entry(target.observable).or_insert_with(|| deferral.new_wire());
                deferral.program.extend(coupling(target.letter, wire, *ancilla));
            }
            let is_unread = matches!(&purpose, Purpose::State(unread) if unread.contains(time));
            if time < self.instructions().len() && deferral.liveness.matters(time) && !is_unread {
                deferral.instruction(time, self.instruction(time));
            }
            if deferral.num_gates() > MAX_OPS {
                return Err(CircuitError::TooManyOps);
            }
        }
        let Deferral { mut program, classical: mut out, scratch, .. } = deferral;
        (out.detectors, out.observables) = (self.detectors().to_vec(), self.observables().to_vec());
        for parities in [&mut out.detectors, &mut out.observables] {
            parities.retain(|parity| {
                purpose != Purpose::Bits || !parity.last().is_some_and(is_scratch)
            });
            for parity in parities.iter_mut().filter(|parity| parity.last().is_some_and(is_scratch))
            {
                let (mut own, copies) =
                    (SparseBits::default(), parity.above(FIRST_SCRATCH_CLBIT - 1));
                for clbit in copies.ones() {
                    own.toggle(out.clbits.len());
                    out.clbits.push(scratch[clbit - FIRST_SCRATCH_CLBIT].clone());
                }
                parity.xor(&copies);
                parity.xor(&own);
            }
        }
        let compatibility = read_ancillas(&mut program, &mut out, &ancillas);
        Ok((program, out, compatibility))
    }
}
