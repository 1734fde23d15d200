//! The public views of a lowered circuit. Their fields are fixed, so the tasks use a [`Program`].

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::defer::Purpose;
use super::{ClassicalBits, Lowering, Operation, Program};
use crate::bits::{Parity, SparseBits};
use crate::circuit::{Action, Channel, Circuit, CircuitError};
use crate::phase::Phase;
use crate::synthesis::Op;

/// A circuit's matrix: e^(i·`phase`) times `ops`, applied in order.
#[derive(Clone, Debug, PartialEq)]
pub struct Unitary {
    /// The circuit's own qubits.
    pub num_qubits: usize,
    /// Further qubits, numbered after those, which start in |0⟩ and return to it.
    pub num_scratch: usize,
    /// The operations.
    pub ops: Vec<Op>,
    /// The operations of each gate that uses scratch qubits. Between these, they are all in |0⟩.
    pub scratch_spans: Vec<Range<usize>>,
    /// The global phase.
    pub phase: Phase,
    /// The first gate that needs a phase that is no multiple of π/4, or a global phase that is no
    /// multiple of π/8.
    pub inexact_gate: Option<String>,
    /// For each classical bit, the qubit last measured into it. Empty if nothing is measured.
    pub measured: Vec<Option<u32>>,
}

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
        super::defer::sum_of(&self.clbits, clbits)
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

impl Circuit {
    /// The circuit without its final measurements, and without the resets of qubits that nothing
    /// has touched, which are taken to start in |0⟩. A noisy or dynamic circuit is an error.
    pub fn unitary(&self) -> Result<Unitary, CircuitError> {
        self.check_bound()?;
        let measured = self.final_measurements()?;
        let (program, inexact) = self.lower_gates(Lowering::Gates(self.scratch_strategies().0))?;
        Ok(Unitary {
            measured,
            inexact_gate: inexact.map(|time| self.describe(self.instruction(time))),
            ..Unitary::of(&program)
        })
    }

    /// The circuit with every measurement at its end.
    pub fn deferred(&self) -> Result<Deferred, CircuitError> {
        // Paulis that do not commute are still measured, one after the other.
        let (program, classical, _) = self.defer(Purpose::Detectors)?;
        let ClassicalBits { clbits, measures, detectors, observables } = classical;
        let mut channels = self.instructions().filter_map(|step| match step.action {
            Action::Noise { channel, .. } => Some(Arc::clone(channel)),
            _ => None,
        });
        let (mut ops, mut faults) = (Vec::new(), Vec::new());
        for operation in &program.operations {
            let wires = match operation {
                Operation::Noise(noise) => noise.wires.clone(),
                Operation::Probe(probe) => probe.0.iter().map(|it| it.0 as u32).collect(),
                _ => {
                    ops.extend(operation.gate());
                    continue;
                }
            };
            faults.extend(channels.next().map(|channel| Fault { time: ops.len(), wires, channel }));
        }
        let qubits = program.qubits.iter().map(|&wire| wire as u32).collect();
        let num_wires = program.num_wires;
        Ok(Deferred { num_wires, ops, faults, qubits, clbits, measures, detectors, observables })
    }
}

impl Unitary {
    /// Its gates as a program, with no marks.
    pub(crate) fn program(&self) -> Program {
        let Self { num_qubits: num_wires, num_scratch, phase, .. } = *self;
        let operations = self.ops.iter().copied().map(Operation::Gate).collect();
        Program { num_wires, num_scratch, phase, operations, ..Program::default() }
    }

    pub(super) fn of(program: &Program) -> Self {
        let (mut ops, mut scratch_spans, mut start) = (Vec::new(), Vec::new(), 0);
        for operation in &program.operations {
            match operation {
                Operation::BeginScratch => start = ops.len(),
                Operation::EndScratch => scratch_spans.push(start..ops.len()),
                _ => ops.extend(operation.gate()),
            }
        }
        let Program { num_wires: num_qubits, num_scratch, phase, .. } = *program;
        let (inexact_gate, measured) = (None, Vec::new());
        Self { num_qubits, num_scratch, ops, scratch_spans, phase, inexact_gate, measured }
    }
}
