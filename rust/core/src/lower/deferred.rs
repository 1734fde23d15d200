//! Lowers a noisy or dynamic circuit to gates and errors alone, by deferring its measurements.

use std::sync::Arc;

use smallvec::SmallVec;

use super::control::Lowering;
use super::pauli_targets::{Ancillas, coupling};
use crate::bits::{BitVec, Bits, Parity, SparseBits};
use crate::circuit::classical::{FIRST_SCRATCH_CLBIT, is_scratch};
use crate::circuit::limits::MAX_OPS;
use crate::circuit::{Channel, Circuit, CircuitError};
use crate::error::Error;
use crate::synthesis::Op;

/// Gates and errors on wires that all start in |0⟩, and are all measured at the end.
#[derive(Clone, Debug, Default)]
pub struct Deferred {
    /// The number of wires. Qubit k starts on wire k.
    pub num_wires: usize,
    /// The gates, up to a global phase.
    pub ops: Vec<Op>,
    /// The noise, in order.
    pub faults: Vec<Fault>,
    /// The wire on which each qubit ends.
    pub qubits: Vec<u32>,
    /// Each classical bit at the end, as a parity of wires. Any after the circuit's own are there
    /// for the detectors and observables alone.
    pub clbits: Vec<Parity<SparseBits>>,
    /// Whether anything is measured.
    pub measures: bool,
    /// Each detector, as a parity of classical bits.
    pub detectors: Vec<SparseBits>,
    /// Each observable, likewise.
    pub observables: Vec<SparseBits>,
}

impl Deferred {
    /// A parity of classical bits, as one of wires.
    pub fn on_wires(&self, clbits: &SparseBits) -> Parity<SparseBits> {
        let bits = || clbits.ones().map(|clbit| &self.clbits[clbit]);
        let mask = Bits::of(bits().flat_map(|bit| bit.mask.ones()));
        Parity { mask, constant: bits().fold(false, |sum, bit| sum ^ bit.constant) }
    }
}

/// A place where errors can happen.
#[derive(Clone, Debug)]
pub struct Fault {
    /// How many gates come before it.
    pub time: usize,
    /// The channel's targets.
    pub wires: SmallVec<[u32; 2]>,
    /// What can happen.
    pub channel: Arc<Channel>,
}

/// What will be read of a deferred circuit.
#[derive(PartialEq)]
enum Purpose {
    Bits,
    Detectors,
    /// Its qubits, as they would be without the measurements at these times.
    State(BitVec),
}

impl Circuit {
    /// The circuit with every measurement at its end.
    pub fn deferred(&self) -> Result<Deferred, CircuitError> {
        // Paulis that do not commute are still measured, one after the other.
        self.defer(Purpose::Detectors).map(|(deferred, _)| deferred)
    }

    /// The same for a reader of its `detectors` and observables, or else of its bits and qubits. The
    /// latter gets just the circuit's own bits, and the parities of those.
    pub(crate) fn deferred_for(&self, detectors: bool) -> Result<Deferred, Error> {
        let (deferred, compatibility) =
            self.defer(if detectors { Purpose::Detectors } else { Purpose::Bits })?;
        compatibility.map(|()| deferred)
    }

    /// The same for a reader of its qubits, and of some parities of its bits. As in a unitary circuit,
    /// the final measurements are left out, unless those read them.
    pub(crate) fn deferred_for_state(&self, read: &[SparseBits]) -> Result<Deferred, Error> {
        Ok(self.defer(Purpose::State(self.unread_measurements(read)))?.0)
    }

    fn defer(&self, purpose: Purpose) -> Result<(Deferred, Result<(), Error>), CircuitError> {
        self.check_bound()?;
        let (mut lowering, mut ancillas) = (Lowering::new(self), Ancillas::new());
        let mut targets =
            self.pauli_targets().iter().filter(|_| purpose == Purpose::Detectors).peekable();
        for time in 0..=self.instructions().len() {
            while let Some(target) = targets.next_if(|target| target.time == time) {
                let wire = lowering.out.qubits[target.qubit];
                let ancilla =
                    ancillas.entry(target.observable).or_insert_with(|| lowering.new_wire());
                lowering.out.ops.extend(coupling(target.letter, wire, *ancilla));
            }
            let is_unread = matches!(&purpose, Purpose::State(unread) if unread.contains(time));
            if time < self.instructions().len() && lowering.liveness.matters(time) && !is_unread {
                lowering.instruction(time, self.instruction(time));
            }
            if lowering.out.ops.len() > MAX_OPS {
                return Err(CircuitError::TooManyOps);
            }
        }
        let Lowering { mut out, scratch, .. } = lowering;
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
        let compatibility = out.read_ancillas(&ancillas);
        Ok((out, compatibility))
    }
}
