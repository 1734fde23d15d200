//! Circuits: their gates, measurements and channels.
//!
//! A [`Circuit`] is a flat list of instructions, each of them checked on entry. Its gates are rows
//! of one table, [`GATES`], under any number of further controls and possibly inverted;
//! definitions, loops and powers are already expanded. [`Circuit::unitary`] lowers it to five kinds
//! of [`Op`], with Qiskit's matrices and global phases. [`Circuit::deferred`] does so for a noisy
//! or dynamic one.

pub(crate) mod channel;
pub(crate) mod classical;
mod compose;
mod error;
pub(crate) mod formula;
mod gates;
pub(crate) mod hint;
mod instruction;
pub mod limits;
mod listing;
pub(crate) mod matrix;
pub(crate) mod origin;
pub(crate) mod signature;
pub(crate) mod symbols;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use crate::paths::circuit::*;
pub use channel::Channel;
pub use error::CircuitError;
pub use formula::Formula;
pub use gates::{GATES, Gate};
pub use instruction::{Action, Condition, Instruction};
pub use origin::Convention;

use classical::Annotations;
use limits::{MAX_DEPTH, MAX_GATES, MAX_QUBITS};
use matrix::GateMatrix;
use origin::Origin;
use symbols::Unbound;

pub(crate) const FIRST_ANCILLA: usize = 1 << 20;

/// A quantum circuit.
///
/// An instruction is a 24-byte record that points into shared pools of qubits and angles, so that
/// none allocates, and a run of them is inverted or repeated without touching the pools.
#[derive(Clone, Debug, Default)]
pub struct Circuit {
    num_qubits: usize,
    /// Hidden qubits that noise acts through. They are numbered from [`FIRST_ANCILLA`].
    num_ancillas: usize,
    num_clbits: usize,
    num_scratch_clbits: usize,
    records: Vec<Record>,
    qubits: Vec<u32>,
    angles: Vec<f64>,
    unbound: Unbound,
    conditions: Vec<Condition>,
    /// The condition that a classical bit is 1, for those that have one.
    bit_tests: FxHashMap<usize, u32>,
    /// Each use of a channel, with the classical bit that it acts on.
    noise: Vec<(Arc<Channel>, Option<u32>)>,
    annotations: Annotations,
    open_ifs: Vec<OpenIf>,
    origin: Option<Arc<Origin>>,
}

#[derive(Clone, Copy, Debug)]
struct OpenIf {
    /// The place of its `if` among the instructions.
    start: usize,
    in_else: bool,
}

#[derive(Clone, Copy, Debug)]
struct Record {
    kind: StoredAction,
    /// Zero if the instruction did not come from a file.
    line: u32,
    first_qubit: u32,
    num_qubits: u32,
    first_angle: u32,
}

/// An [`Action`], with indices in place of references.
#[derive(Clone, Copy, Debug)]
enum StoredAction {
    Gate { row: u8, inverse: bool },
    Measure { clbit: u32 },
    Set { clbit: u32, value: bool },
    Reset,
    Noise { index: u32 },
    If { condition: u32 },
    Else,
    EndIf,
}

impl Circuit {
    /// An empty circuit.
    pub fn new(num_qubits: usize) -> Result<Self, CircuitError> {
        let mut circuit = Self::default();
        circuit.require_qubits(num_qubits)?;
        Ok(circuit)
    }

    /// The number of qubits.
    pub fn num_qubits(&self) -> usize {
        self.num_qubits
    }

    /// The number of classical bits.
    pub fn num_clbits(&self) -> usize {
        self.num_clbits
    }

    /// The number of gates, leaving out measurements, resets and global phases.
    pub fn num_gates(&self) -> usize {
        let is_gate = |r: &&Record| matches!(r.kind, StoredAction::Gate { .. }) && r.num_qubits > 0;
        self.records.iter().filter(is_gate).count()
    }

    /// The instructions, in order.
    pub fn instructions(&self) -> impl ExactSizeIterator<Item = Instruction<'_>> {
        (0..self.records.len()).map(|time| self.instruction(time))
    }

    #[inline]
    pub(crate) fn instruction(&self, time: usize) -> Instruction<'_> {
        let record = &self.records[time];
        let action = match record.kind {
            StoredAction::Gate { row, inverse } => {
                let gate = Gate::of_row(row);
                let angles = &self.angles[record.first_angle as usize..][..gate.num_angles()];
                Action::Gate { gate, angles, inverse }
            }
            StoredAction::Measure { clbit } => Action::Measure { clbit },
            StoredAction::Set { clbit, value } => Action::Set { clbit, value },
            StoredAction::Reset => Action::Reset,
            StoredAction::Noise { index } => {
                let (channel, clbit) = &self.noise[index as usize];
                Action::Noise { channel, clbit: *clbit }
            }
            StoredAction::If { condition } => Action::If(&self.conditions[condition as usize]),
            StoredAction::Else => Action::Else,
            StoredAction::EndIf => Action::EndIf,
        };
        let qubits = &self.qubits[record.first_qubit as usize..][..record.num_qubits as usize];
        Instruction { action, qubits, line: (record.line > 0).then_some(record.line) }
    }

    /// Appends the gate of [`GATES`] with this name. Controls come first among `qubits`.
    pub fn push(
        &mut self,
        name: &str,
        angles: &[f64],
        qubits: &[usize],
    ) -> Result<(), CircuitError> {
        self.push_controlled(name, angles, qubits, 0)
    }

    /// Appends a gate under `num_controls` further controls, which lead `qubits`.
    pub fn push_controlled(
        &mut self,
        name: &str,
        angles: &[f64],
        qubits: &[usize],
        num_controls: usize,
    ) -> Result<(), CircuitError> {
        let gate = Gate::named(name).ok_or_else(|| hint::unknown_gate(name, []))?;
        gate.signature().check(name, angles.len(), qubits.len(), num_controls)?;
        self.push_gate(gate, angles, qubits)
    }

    /// Appends a measurement in the Z basis, adding classical bits up to `clbit` if need be.
    pub fn measure(&mut self, qubit: usize, clbit: usize) -> Result<(), CircuitError> {
        self.check_qubits(&[qubit])?;
        self.prepare_write(clbit)?;
        self.record(StoredAction::Measure { clbit: clbit as u32 }, &[], &[qubit])
    }

    /// Appends a reset to |0⟩.
    pub fn reset(&mut self, qubit: usize) -> Result<(), CircuitError> {
        self.record(StoredAction::Reset, &[], &[qubit])
    }

    /// Makes what follows, up to the matching [`end_if`](Self::end_if), depend on `condition`.
    pub fn begin_if(&mut self, condition: Condition) -> Result<(), CircuitError> {
        condition.clbits().try_for_each(|clbit| self.require_clbit(clbit))?;
        self.conditions.try_reserve(1)?;
        self.open_block(self.conditions.len() as u32)?;
        self.conditions.push(condition);
        Ok(())
    }

    fn open_block(&mut self, condition: u32) -> Result<(), CircuitError> {
        if self.open_ifs.len() >= MAX_DEPTH {
            return Err(CircuitError::TooDeep);
        }
        self.record(StoredAction::If { condition }, &[], &[])?;
        self.open_ifs.push(OpenIf { start: self.records.len() - 1, in_else: false });
        Ok(())
    }

    /// Starts the other branch of the innermost open `if`.
    pub fn begin_else(&mut self) -> Result<(), CircuitError> {
        match self.open_ifs.last_mut() {
            Some(OpenIf { in_else: in_else @ false, .. }) => *in_else = true,
            _ => return Err(CircuitError::NoOpenIf),
        }
        self.record(StoredAction::Else, &[], &[])
    }

    /// Closes the innermost open `if`.
    pub fn end_if(&mut self) -> Result<(), CircuitError> {
        self.open_ifs.pop().ok_or(CircuitError::NoOpenIf)?;
        self.record(StoredAction::EndIf, &[], &[])
    }

    /// Opens the other branch of the `if` that the last instruction closed.
    pub fn reopen_as_else(&mut self) -> Result<(), CircuitError> {
        let mut depth = 0;
        let start = self.records.iter().rposition(|record| {
            depth += i32::from(matches!(record.kind, StoredAction::EndIf));
            depth -= i32::from(matches!(record.kind, StoredAction::If { .. }));
            depth <= 0 || depth == 1 && matches!(record.kind, StoredAction::Else)
        });
        let start = start.ok_or(CircuitError::NoOpenIf)?;
        match (self.records[start].kind, self.records.last_mut()) {
            (StoredAction::If { .. }, Some(Record { kind: kind @ StoredAction::EndIf, .. })) => {
                *kind = StoredAction::Else
            }
            _ => return Err(CircuitError::NoOpenIf),
        }
        self.open_ifs.push(OpenIf { start, in_else: true });
        Ok(())
    }

    /// Whether a block is still open.
    pub fn is_inside_if(&self) -> bool {
        !self.open_ifs.is_empty()
    }

    /// Adds classical bits until there are at least `count`.
    pub fn require_clbits(&mut self, count: usize) -> Result<(), CircuitError> {
        if count > MAX_QUBITS {
            return Err(CircuitError::TooWide("classical bits"));
        }
        self.num_clbits = self.num_clbits.max(count);
        Ok(())
    }

    /// Checks that `qubits` exist and differ.
    pub fn check_qubits(&self, qubits: &[usize]) -> Result<(), CircuitError> {
        let exists = |qubit: usize| {
            qubit < self.num_qubits || qubit.wrapping_sub(FIRST_ANCILLA) < self.num_ancillas
        };
        if let Some(&qubit) = qubits.iter().find(|&&qubit| !exists(qubit)) {
            return Err(CircuitError::QubitOutOfRange { qubit, num_qubits: self.num_qubits });
        }
        repeated(qubits).map_or(Ok(()), |qubit| Err(CircuitError::RepeatedQubit(qubit)))
    }

    pub(crate) fn require_qubits(&mut self, count: usize) -> Result<(), CircuitError> {
        if count > MAX_QUBITS {
            return Err(CircuitError::TooWide("qubits"));
        }
        self.num_qubits = self.num_qubits.max(count);
        Ok(())
    }

    pub(crate) fn num_ancillas(&self) -> usize {
        self.num_ancillas
    }

    pub(crate) fn require_ancillas(&mut self, count: usize) {
        self.num_ancillas = self.num_ancillas.max(count);
    }

    /// Appends a channel on `qubits` and then `clbit`, which must have been declared.
    pub(crate) fn push_noise(
        &mut self,
        channel: &Arc<Channel>,
        qubits: &[usize],
        clbit: Option<usize>,
    ) -> Result<(), CircuitError> {
        channel.check_targets(qubits.len() + usize::from(clbit.is_some()))?;
        clbit.map_or(Ok(()), |clbit| self.prepare_write(clbit))?;
        self.noise.try_reserve(1)?;
        self.record(StoredAction::Noise { index: self.noise.len() as u32 }, &[], qubits)?;
        self.noise.push((Arc::clone(channel), clbit.map(|clbit| clbit as u32)));
        Ok(())
    }

    /// Appends a gate whose signature has been checked.
    pub(crate) fn push_gate(
        &mut self,
        gate: &'static Gate,
        angles: &[f64],
        qubits: &[usize],
    ) -> Result<(), CircuitError> {
        if let Some(&angle) = angles.iter().find(|angle| !angle.is_finite()) {
            return Err(CircuitError::AngleNotFinite(angle));
        }
        gate.matrix(angles).map_or(Ok(()), GateMatrix::check)?;
        self.record(StoredAction::Gate { row: gate.row(), inverse: false }, angles, qubits)
    }

    fn record(
        &mut self,
        kind: StoredAction,
        angles: &[f64],
        qubits: &[usize],
    ) -> Result<(), CircuitError> {
        self.check_qubits(qubits)?;
        let pooled = (self.qubits.len() + qubits.len()).max(self.angles.len() + angles.len());
        if self.records.len() >= MAX_GATES || pooled > 4 * MAX_GATES {
            return Err(CircuitError::TooLong);
        }
        self.records.try_reserve(1)?;
        self.qubits.try_reserve(qubits.len())?;
        self.angles.try_reserve(angles.len())?;
        self.records.push(Record {
            kind,
            line: 0,
            first_qubit: self.qubits.len() as u32,
            num_qubits: qubits.len() as u32,
            first_angle: self.angles.len() as u32,
        });
        self.qubits.extend(qubits.iter().map(|&qubit| qubit as u32));
        self.angles.extend_from_slice(angles);
        Ok(())
    }

    /// Raises the product of the gates from `start` on to a power other than zero.
    pub(crate) fn raise(&mut self, start: usize, power: i64) -> Result<(), CircuitError> {
        let run = start..self.records.len();
        if power < 0 {
            self.records[start..].reverse();
            for record in &mut self.records[start..] {
                if let StoredAction::Gate { inverse, .. } = &mut record.kind {
                    *inverse = !*inverse;
                }
            }
        }
        let added = run.len().saturating_mul(power.unsigned_abs() as usize - 1);
        self.records.try_reserve(added)?;
        while self.records.len() < run.end + added {
            self.records.extend_from_within(run.clone());
        }
        Ok(())
    }
}

/// Circuits are equal if they have the same bits and instructions, wherever those came from.
impl PartialEq for Circuit {
    fn eq(&self, other: &Self) -> bool {
        if self.symbols().len() + other.symbols().len() > 0 {
            return self.to_string() == other.to_string();
        }
        (self.num_qubits, self.num_clbits) == (other.num_qubits, other.num_clbits)
            && (self.detectors(), self.observables()) == (other.detectors(), other.observables())
            && self.pauli_targets() == other.pauli_targets()
            && (self.instructions().map(|i| (i.action, i.qubits)))
                .eq(other.instructions().map(|i| (i.action, i.qubits)))
    }
}

/// A qubit that is listed twice, if any.
pub(crate) fn repeated(qubits: &[usize]) -> Option<usize> {
    if qubits.len() <= 8 {
        return (1..qubits.len()).find(|&i| qubits[..i].contains(&qubits[i])).map(|i| qubits[i]);
    }
    let mut sorted = qubits.to_vec();
    sorted.sort_unstable();
    sorted.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0])
}
