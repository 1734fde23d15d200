//! What a circuit holds, as its readers see it.

use std::sync::Arc;

use num::BigUint;

use super::{Channel, Gate};

/// One step of a circuit.
#[derive(Clone, Copy, Debug)]
pub struct Instruction<'a> {
    /// What it does.
    pub action: Action<'a>,
    /// The qubits it acts on. A gate's targets come last, and all before them are controls.
    /// Those from 2^20 on are hidden ones, through which a channel acts that is no Pauli channel.
    pub qubits: &'a [u32],
    /// The line of the file that it came from.
    pub line: Option<u32>,
}

/// What an [`Instruction`] does.
///
/// Classical bits from 2^20 on are scratch ones. They start at 0 like the others, hold a program's
/// local variables and intermediate values, and are in no shot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action<'a> {
    /// Applies a gate.
    Gate {
        /// Its row of the table.
        gate: &'static Gate,
        /// Its angles in radians, as they were given, or NaN for one that depends on symbols.
        angles: &'a [f64],
        /// Whether it is the adjoint that is applied.
        inverse: bool,
    },
    /// Measures the qubit in the Z basis.
    Measure {
        /// The classical bit that takes the outcome.
        clbit: u32,
    },
    /// Gives a classical bit a known value.
    Set {
        /// The bit.
        clbit: u32,
        /// The value.
        value: bool,
    },
    /// Returns the qubit to |0⟩.
    Reset,
    /// Applies at most one of a channel's errors. Inside an `if`, its only target is a scratch bit.
    Noise {
        /// The errors and their probabilities.
        channel: &'a Arc<Channel>,
        /// A last target after the qubits, which an X flips.
        clbit: Option<u32>,
    },
    /// Opens a block that runs if the condition holds at this point. Blocks nest.
    If(&'a Condition),
    /// Switches to the block that runs if the condition did not hold.
    Else,
    /// Closes the block.
    EndIf,
}

/// A statement about classical bits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Condition {
    /// Some bits spell a number.
    Equals {
        /// The bits, least significant first.
        clbits: Vec<u32>,
        /// The number. One that is too large for the bits never matches.
        value: BigUint,
    },
    /// The condition does not hold.
    Not(Box<Condition>),
    /// Every condition holds.
    All(Vec<Condition>),
    /// At least one condition holds.
    Any(Vec<Condition>),
}

impl Condition {
    /// That one bit has this value.
    pub(crate) fn bit(clbit: usize, value: bool) -> Self {
        Self::Equals { clbits: vec![clbit as u32], value: u8::from(value).into() }
    }

    /// The bits that are read.
    pub(crate) fn clbits(&self) -> Box<dyn Iterator<Item = usize> + '_> {
        match self {
            Self::Equals { clbits, .. } => Box::new(clbits.iter().map(|&clbit| clbit as usize)),
            Self::Not(inner) => inner.clbits(),
            Self::All(parts) | Self::Any(parts) => Box::new(parts.iter().flat_map(Self::clbits)),
        }
    }
}
