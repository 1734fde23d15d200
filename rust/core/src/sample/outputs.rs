//! What a shot consists of, as parities of a program's wires.

use itertools::Itertools;

use super::model::Selection;
use super::records::Records;
use crate::bits::{Bits, Parity, SparseBits};
use crate::circuit::Circuit;
use crate::error::Error;
use crate::lower::ClassicalBits;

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
    /// What is drawn, as parities of wires, and how to get the outputs from that. The circuit's qubits
    /// end on these `wires`.
    pub(super) fn parities(
        self,
        wires: &[usize],
        classical: &ClassicalBits,
    ) -> (Vec<Parity<SparseBits>>, Records) {
        let qubit = |qubit: usize| Parity::linear(Bits::of([wires[qubit]]));
        let parities = match self {
            Self::Measurements if classical.measures => {
                let (drawn, records) = Records::new(classical.clbits.len(), &classical.detectors);
                return (drawn.iter().map(|clbits| classical.on_wires(clbits)).collect(), records);
            }
            Self::Measurements => (0..wires.len()).map(qubit).collect(),
            Self::Qubits(qubits) => qubits.iter().copied().map(qubit).collect(),
            Self::Detectors { .. } => classical.checks().collect(),
        };
        (parities, Records::default())
    }

    pub(super) fn selection(self, circuit: &Circuit) -> Result<Selection, Error> {
        let Self::Detectors { postselect, raw } = self else { return Ok(Selection::default()) };
        circuit.check_detectors(postselect)?;
        let postselected = Bits::of(postselect.iter().copied().sorted_unstable().dedup());
        Ok(Selection { postselected, is_relative: !raw, faults: None })
    }
}
