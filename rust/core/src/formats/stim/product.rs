//! Products of Paulis, and how to make one look like a single Z.

use std::collections::BTreeMap;

use crate::circuit::{Circuit, CircuitError};

/// A power of i times one letter of `IXYZ` on each of some qubits.
#[derive(Default)]
pub struct PauliProduct {
    pub letters: BTreeMap<usize, char>,
    quarter_turns: u8,
}

impl PauliProduct {
    /// The product of factors, each a qubit, a letter and whether it is negated, from left to
    /// right.
    pub fn of(factors: impl IntoIterator<Item = (usize, char, bool)>) -> Self {
        let mut product = Self::default();
        for (qubit, letter, negated) in factors {
            let (letter, turns) = match (product.letters.remove(&qubit), letter) {
                (None, _) => (Some(letter), 0),
                (Some('X'), 'Y') => (Some('Z'), 1),
                (Some('Y'), 'Z') => (Some('X'), 1),
                (Some('Z'), 'X') => (Some('Y'), 1),
                (Some('Y'), 'X') => (Some('Z'), 3),
                (Some('Z'), 'Y') => (Some('X'), 3),
                (Some('X'), 'Z') => (Some('Y'), 3),
                _ => (None, 0),
            };
            product.letters.extend(letter.map(|letter| (qubit, letter)));
            product.quarter_turns = (product.quarter_turns + turns + 2 * u8::from(negated)) % 4;
        }
        product
    }

    pub fn is_hermitian(&self) -> bool {
        self.quarter_turns.is_multiple_of(2)
    }

    pub fn is_negative(&self) -> bool {
        self.quarter_turns == 2
    }

    /// The qubit on which [`enter`](Self::enter) leaves the Z, unless the product is ±1.
    pub fn root(&self) -> Option<usize> {
        self.letters.keys().next().copied()
    }

    /// Appends Clifford gates that turn the product into Z on its root.
    pub fn enter(&self, circuit: &mut Circuit) -> Result<(), CircuitError> {
        self.turn(circuit, "sx")?;
        self.gather(circuit)
    }

    /// Appends their inverse.
    pub fn leave(&self, circuit: &mut Circuit) -> Result<(), CircuitError> {
        self.gather(circuit)?;
        self.turn(circuit, "sxdg")
    }

    /// H swaps X and Z, and √X takes Y to Z.
    pub fn turn(&self, circuit: &mut Circuit, for_y: &str) -> Result<(), CircuitError> {
        self.letters.iter().try_for_each(|(&qubit, letter)| match letter {
            'X' => circuit.push("h", &[], &[qubit]),
            'Y' => circuit.push(for_y, &[], &[qubit]),
            _ => Ok(()),
        })
    }

    /// Adds the other qubits and the sign to the root. It is its own inverse.
    fn gather(&self, circuit: &mut Circuit) -> Result<(), CircuitError> {
        let Some(root) = self.root() else { return Ok(()) };
        for &qubit in self.letters.keys().skip(1) {
            circuit.push("cx", &[], &[qubit, root])?;
        }
        if self.is_negative() { circuit.push("x", &[], &[root]) } else { Ok(()) }
    }
}
