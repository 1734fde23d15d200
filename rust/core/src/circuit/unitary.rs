//! Lowers a circuit to the five operations that a diagram is built from.

use super::limits::MAX_OPS;
use super::synthesis::Synthesis;
use super::{Action, Circuit, CircuitError, Instruction};
use crate::phase::Phase;

/// An elementary operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// Hadamard.
    H(u32),
    /// NOT.
    X(u32),
    /// Controlled NOT, with the control first.
    Cx(u32, u32),
    /// Controlled Z.
    Cz(u32, u32),
    /// diag(1, e^(iα)), with α not zero.
    Phase(u32, Phase),
}

impl Op {
    /// The adjoint.
    pub fn inverse(self) -> Self {
        match self {
            Self::Phase(qubit, alpha) => Self::Phase(qubit, -alpha),
            involution => involution,
        }
    }
}

/// A circuit's matrix: e^(i·`phase`) times `ops`, applied in order.
#[derive(Clone, Debug, PartialEq)]
pub struct Unitary {
    /// The circuit's own qubits.
    pub num_qubits: usize,
    /// Further qubits, numbered after those, which start in |0⟩ and return to it.
    pub num_scratch: usize,
    /// The operations.
    pub ops: Vec<Op>,
    /// The global phase.
    pub phase: Phase,
    /// The first gate that needs a phase that is no multiple of π/4, or a global phase that is no
    /// multiple of π/8.
    pub inexact_gate: Option<String>,
    /// For each classical bit, the qubit last measured into it. Empty if nothing is measured.
    pub measured: Vec<Option<u32>>,
}

impl Circuit {
    /// The circuit without its final measurements. A dynamic circuit is an error.
    pub fn unitary(&self) -> Result<Unitary, CircuitError> {
        let mut unitary = Unitary {
            num_qubits: self.num_qubits,
            num_scratch: 0,
            ops: Vec::new(),
            phase: Phase::ZERO,
            inexact_gate: None,
            measured: self.final_measurements()?,
        };
        let mut synthesis = Synthesis::new(self.num_qubits as u32);
        for instruction in self.instructions() {
            let Action::Gate { gate, angles, inverse } = instruction.action else { continue };
            gate.lower(&mut synthesis, angles, instruction.qubits);
            if inverse {
                synthesis.invert();
            }
            if unitary.inexact_gate.is_none() && !is_exact(&synthesis) {
                unitary.inexact_gate = Some(describe(instruction));
            }
            if unitary.ops.len() + synthesis.ops.len() > MAX_OPS {
                return Err(CircuitError::TooManyOps);
            }
            unitary.ops.try_reserve(synthesis.ops.len())?;
            unitary.ops.extend_from_slice(&synthesis.ops);
            unitary.phase += synthesis.global_phase;
        }
        unitary.num_scratch = synthesis.width as usize - self.num_qubits;
        Ok(unitary)
    }

    /// [`Unitary::measured`], provided that no measurement is followed by a gate on its qubit.
    fn final_measurements(&self) -> Result<Vec<Option<u32>>, CircuitError> {
        let mut measured = Vec::new();
        let mut measurement_of: Vec<Option<Instruction>> = Vec::new();
        for instruction in self.instructions() {
            match instruction.action {
                Action::Measure { clbit } => {
                    measured.resize(self.num_clbits, None);
                    measurement_of.resize(self.num_qubits, None);
                    let qubit = instruction.qubits[0];
                    measured[clbit as usize] = Some(qubit);
                    measurement_of[qubit as usize].get_or_insert(instruction);
                }
                Action::Gate { .. } => {
                    let earlier = |&qubit: &u32| *measurement_of.get(qubit as usize)?;
                    if let Some(measurement) = instruction.qubits.iter().find_map(earlier) {
                        let (first, second) = (describe(measurement), describe(instruction));
                        return Err(CircuitError::Dynamic(format!(
                            "{first}, followed by {second},"
                        )));
                    }
                }
                _ => return Err(CircuitError::Dynamic(describe(instruction))),
            }
        }
        Ok(measured)
    }
}

fn is_exact(gate: &Synthesis) -> bool {
    let is_eighth = |phase: Phase| phase.as_eighths().is_some();
    is_eighth(gate.global_phase + gate.global_phase)
        && gate.ops.iter().all(|op| !matches!(*op, Op::Phase(_, alpha) if !is_eighth(alpha)))
}

fn describe(instruction: Instruction) -> String {
    let text = super::hint::abridged(&instruction.to_string());
    match instruction.line {
        Some(line) => format!("'{text}' on line {line}"),
        None => format!("'{text}'"),
    }
}
