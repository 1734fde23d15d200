//! A product of Pauli strings, each of which a bit switches on, as a sum over paths.
//!
//! Sorting Π P^h into X^x·Z^z gives a sign wherever a Z comes after an X on the same qubit, which is an
//! edge between the two bits. On |0…0⟩ it leaves the basis state Σ h·x.

use crate::bits::{BitVec, Bits};
use crate::diagram::{Dense, Graph};
use crate::pauli::Pauli;

/// The product so far.
#[derive(Default)]
pub struct PauliProduct {
    /// For each qubit, the vertices whose bits add up to its value.
    pub qubits: Vec<BitVec>,
}

impl PauliProduct {
    /// Applies a string after all those so far, if the bit of the vertex `v` is 1. Its phase is left
    /// to the caller.
    pub fn apply(&mut self, graph: &mut Dense<BitVec>, v: usize, pauli: &Pauli<BitVec>) {
        let width = pauli.x.last().max(pauli.z.last()).map_or(0, |last| last + 1);
        self.qubits.resize(self.qubits.len().max(width), BitVec::default());
        graph.toggle_between(&Bits::of([v]), &pauli.z.sum_of(&self.qubits));
        pauli.x.ones().for_each(|qubit| self.qubits[qubit].toggle(v));
    }
}
