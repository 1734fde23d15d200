//! Circuits made from other circuits.

use super::classical::{FIRST_SCRATCH_CLBIT, is_scratch};
use super::{Action, Circuit, CircuitError, Condition, StoredAction};
use crate::bits::{Bits, SparseBits};
use crate::error::{Error, count};

impl Circuit {
    /// The adjoint of a circuit that has nothing but gates.
    pub fn inverse(&self) -> Result<Self, Error> {
        let is_gate = |action| matches!(action, Action::Gate { .. });
        if let Some(other) = self.instructions().find(|step| !is_gate(step.action)) {
            let cause = self.describe(other);
            return Err(Error::invalid(format!(
                "{cause} is no gate, so the circuit has no inverse"
            )));
        }
        let mut inverse = Self { annotations: Default::default(), ..self.clone() };
        inverse.forget_origin();
        inverse.raise(0, -1)?;
        Ok(inverse)
    }

    /// This circuit and then `other`, whose qubit k is `qubits[k]` here. Classical bits and
    /// observables keep their numbers, and its detectors come after these.
    pub fn compose(&self, other: &Self, qubits: &[usize]) -> Result<Self, Error> {
        if qubits.len() != other.num_qubits {
            let (theirs, given) = (count(other.num_qubits, "qubit"), qubits.len());
            return Err(Error::invalid(format!("the other circuit has {theirs}, but got {given}")));
        }
        self.check_qubits(qubits)?;
        let mut both = self.clone();
        both.append(other, qubits)?;
        Ok(both)
    }

    pub(crate) fn append(&mut self, other: &Self, qubits: &[usize]) -> Result<(), CircuitError> {
        self.require_clbits(other.num_clbits)?;
        self.require_ancillas(other.num_ancillas);
        self.declare_all(other);
        let place = |qubit: usize| qubits.get(qubit).copied().unwrap_or(qubit);
        let offset = self.add_scratch_clbits(other.num_scratch_clbits)? - FIRST_SCRATCH_CLBIT;
        let here = |clbit: usize| if is_scratch(clbit) { clbit + offset } else { clbit };
        let mut targets = other.pauli_targets().iter().peekable();
        for time in 0..=other.records.len() {
            while let Some(target) = targets.next_if(|target| target.time == time) {
                self.include_pauli(target.observable, target.letter, place(target.qubit))?;
            }
            let Some(record) = other.records.get(time) else { break };
            let step = other.instruction(time);
            let on = Vec::from_iter(step.qubits.iter().map(|&qubit| place(qubit as usize)));
            match step.action {
                Action::Gate { angles, .. } => {
                    self.record(record.kind, angles, &on)?;
                    self.attach(other.formulas(time));
                }
                Action::Reset => self.record(StoredAction::Reset, &[], &on)?,
                Action::Measure { clbit } => self.measure(on[0], here(clbit as usize))?,
                Action::Set { clbit, value } => self.set(here(clbit as usize), value)?,
                Action::Noise { channel, clbit } => {
                    self.push_noise(channel, &on, clbit.map(|clbit| here(clbit as usize)))?;
                }
                Action::If(condition) => self.begin_if(renamed(condition, &here))?,
                Action::Else => self.begin_else()?,
                Action::EndIf => self.end_if()?,
            }
        }
        let clbits = |parity: &SparseBits| Vec::from_iter(parity.ones().map(here));
        other.detectors().iter().try_for_each(|parity| self.add_detector(&clbits(parity)))?;
        let mut observables = other.observables().iter().enumerate();
        observables.try_for_each(|(k, parity)| self.include_in_observable(k, &clbits(parity)))
    }
}

fn renamed(condition: &Condition, name: &impl Fn(usize) -> usize) -> Condition {
    let each = |parts: &[Condition]| parts.iter().map(|part| renamed(part, name)).collect();
    match condition {
        Condition::Equals { clbits, value } => {
            let clbits = clbits.iter().map(|&clbit| name(clbit as usize) as u32).collect();
            Condition::Equals { clbits, value: value.clone() }
        }
        Condition::Not(inner) => Condition::Not(Box::new(renamed(inner, name))),
        Condition::All(parts) => Condition::All(each(parts)),
        Condition::Any(parts) => Condition::Any(each(parts)),
    }
}
