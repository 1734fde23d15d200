//! What a shot consists of, as parities of a program's wires.

use super::model::Selection;
use super::records::Records;
use crate::bits::{Bits, Parity, SparseBits};
use crate::error::{Error, count};
use crate::lower::{Deferred, Unitary};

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

impl Outputs<'_> {
    /// The parities of a unitary circuit, which has no detectors.
    pub(super) fn of_unitary(self, circuit: &Unitary) -> Vec<Parity<SparseBits>> {
        let bit = |qubit: Option<usize>| Parity::linear(Bits::of(qubit));
        match self {
            Self::Qubits(qubits) => qubits.iter().copied().map(Some).map(bit).collect(),
            _ if circuit.measured.is_empty() => {
                (0..circuit.num_qubits).map(Some).map(bit).collect()
            }
            _ => circuit.measured.iter().map(|qubit| bit(qubit.map(|q| q as usize))).collect(),
        }
    }

    /// What is drawn, as parities of wires, and how to get the outputs from that.
    pub(super) fn of_deferred(self, circuit: &Deferred) -> (Vec<Parity<SparseBits>>, Records) {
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

    pub(super) fn selection(self, circuit: &Deferred) -> Result<Selection, Error> {
        let (mut chosen, declared) = (SparseBits::default(), circuit.detectors.len());
        let Self::Detectors { postselect, raw } = self else { return Ok(Selection::default()) };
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
        Ok(Selection { postselected: chosen, is_relative: !raw, faults: None })
    }
}
