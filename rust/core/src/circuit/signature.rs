//! Checking the arguments of a gate's call.

use super::CircuitError;
use crate::error::count;

/// The arguments that a gate takes, be it from the table or from a definition.
#[derive(Clone, Copy)]
pub struct Signature {
    pub num_angles: usize,
    pub num_qubits: usize,
    /// Whether more qubits than `num_qubits` are welcome, as controls.
    pub variadic: bool,
}

impl Signature {
    /// Checks a call whose qubits include `num_controls` further controls.
    pub fn check(
        self,
        name: &str,
        num_angles: usize,
        num_qubits: usize,
        num_controls: usize,
    ) -> Result<(), CircuitError> {
        let needed = self.num_qubits.saturating_add(num_controls);
        let (expected, found) = if num_angles != self.num_angles {
            (count(self.num_angles, "angle"), num_angles)
        } else if num_qubits < needed || (num_qubits > needed && !self.variadic) {
            let least = if self.variadic { "at least " } else { "" };
            let controls = if num_controls > 0 { " with its controls" } else { "" };
            (format!("{least}{}{controls}", count(needed, "qubit")), num_qubits)
        } else {
            return Ok(());
        };
        Err(CircuitError::WrongCount { name: name.to_owned(), expected, found })
    }

    /// How many of `num_qubits` are controls that the name does not account for.
    pub fn further_controls(self, num_qubits: usize) -> usize {
        if self.variadic { 0 } else { num_qubits - self.num_qubits }
    }
}
